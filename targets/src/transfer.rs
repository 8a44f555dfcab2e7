//! Register transfers (RTL): what an instruction does once it has the machine's own registers.

use crate::machine::{Machine, Register};
use rewright_ir::{Operator, Scalar, Symbol, Type};
use rewright_terms::Verb;
use smallvec::SmallVec;

/// A value computed from the machine's state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Rtl {
    /// The low part of a register.
    Register(Register, Type),
    Constant(Scalar),
    Symbol(Symbol),
    /// Whether the flags say that this comparison holds.
    Condition(Operator),
    /// A load here has one operand, its address.
    Apply(Verb, Type, Vec<Rtl>),
}

/// A change to the machine's state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Effect {
    Set(Register, Rtl),
    /// An address and a value.
    Store(Rtl, Rtl),
    /// The flags come to decide comparisons of two values: those listed, or all.
    Compare(Rtl, Rtl, Option<Vec<Operator>>),
    Branch(Rtl),
    Jump,
    Goto(Rtl),
    Call(Rtl),
    Return,
    Trap,
    Fence,
}

impl Rtl {
    pub fn int(ty: Type, number: i64) -> Rtl {
        Rtl::Constant(Scalar::from_signed(ty, number.into()))
    }

    pub fn pure<const N: usize>(operator: Operator, ty: Type, operands: [Rtl; N]) -> Rtl {
        Rtl::Apply(Verb::Pure(operator), ty, operands.into())
    }

    pub fn load(ty: Type, address: Rtl) -> Rtl {
        Rtl::Apply(Verb::Load, ty, vec![address])
    }

    /// The address `offset` bytes from the pointer in `base`.
    pub fn offset(base: Register, pointer: Type, offset: i64) -> Rtl {
        let base = Rtl::Register(base, pointer);
        if offset == 0 {
            base
        } else {
            Rtl::pure(Operator::Add, pointer, [base, Rtl::int(pointer, offset)])
        }
    }

    pub fn ty(&self, pointer: Type) -> Type {
        match self {
            Rtl::Register(_, ty) | Rtl::Apply(_, ty, _) => *ty,
            Rtl::Constant(value) => value.ty(),
            Rtl::Symbol(_) => pointer,
            Rtl::Condition(_) => Type::I1,
        }
    }

    /// Whether this or any value inside it passes `test`.
    pub fn any(&self, test: &impl Fn(&Rtl) -> bool) -> bool {
        test(self)
            || matches!(self, Rtl::Apply(_, _, operands) if operands.iter().any(|operand| operand.any(test)))
    }

    /// Folds constants, and puts a sum in the form that addresses have: one constant, added last.
    /// The operands are taken to be simplified already.
    pub fn simplify(&mut self) {
        let Rtl::Apply(Verb::Pure(operator), ty, operands) = self else { return };
        let (operator, ty) = (*operator, *ty);
        let constants: Option<SmallVec<[Scalar; 3]>> = operands.iter().map(Rtl::constant).collect();
        if let Some(Ok(folded)) = constants.map(|constants| operator.apply(ty, &constants)) {
            *self = Rtl::Constant(folded);
            return;
        }
        let offset = match (operator, &mut operands[..]) {
            (Operator::Add, [left, right]) => {
                if left.constant().is_some() {
                    std::mem::swap(left, right);
                }
                let inner = left.take_offset() + right.take_offset();
                match right.constant() {
                    Some(constant) => {
                        *self = operands.swap_remove(0);
                        inner + constant.signed()
                    }
                    None => inner,
                }
            }
            (Operator::Sub, [left, Rtl::Constant(constant)]) => {
                let offset = left.take_offset() - constant.signed();
                *self = operands.swap_remove(0);
                offset
            }
            _ => return,
        };
        let offset = Scalar::from_signed(ty, offset);
        if offset.unsigned() != 0 {
            let rest = std::mem::replace(self, Rtl::Constant(offset));
            *self = Rtl::pure(Operator::Add, ty, [rest, Rtl::Constant(offset)]);
        }
    }

    fn constant(&self) -> Option<Scalar> {
        if let Rtl::Constant(constant) = self { Some(*constant) } else { None }
    }

    /// Removes the constant from a sum, and gives it.
    fn take_offset(&mut self) -> i128 {
        let Rtl::Apply(Verb::Pure(Operator::Add), _, operands) = self else { return 0 };
        let Some(offset) = operands[1].constant() else { return 0 };
        *self = operands.swap_remove(0);
        offset.signed()
    }

    pub fn show(&self, machine: &Machine) -> String {
        match self {
            Rtl::Register(register, ty) => format!("{}.{ty}", machine.registers[*register].name),
            Rtl::Constant(value) => value.signed().to_string(),
            Rtl::Symbol(_) => "@s".to_owned(),
            Rtl::Condition(operator) => format!("{operator}(flags)"),
            Rtl::Apply(verb, ty, operands) => {
                let operands: Vec<String> =
                    operands.iter().map(|operand| operand.show(machine)).collect();
                format!("{}.{ty}({})", verb.name(), operands.join(", "))
            }
        }
    }
}

/// The values in an effect, borrowed as the effect is.
macro_rules! values {
    ($effect:expr) => {
        match $effect {
            Effect::Store(first, second) | Effect::Compare(first, second, _) => {
                [Some(first), Some(second)]
            }
            Effect::Set(_, value)
            | Effect::Branch(value)
            | Effect::Goto(value)
            | Effect::Call(value) => [Some(value), None],
            Effect::Jump | Effect::Return | Effect::Trap | Effect::Fence => [None, None],
        }
        .into_iter()
        .flatten()
    };
}

impl Effect {
    pub fn values(&self) -> impl Iterator<Item = &Rtl> {
        values!(self)
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut Rtl> {
        values!(self)
    }

    /// The effect as a description would state it.
    pub fn show(&self, machine: &Machine) -> String {
        let show = |value: &Rtl| value.show(machine);
        match self {
            Effect::Set(register, value) => {
                format!("{} <- {}", machine.registers[*register].name, show(value))
            }
            Effect::Store(address, value) => format!("store({}, {})", show(address), show(value)),
            Effect::Compare(left, right, _) => {
                format!("flags <- compare({}, {})", show(left), show(right))
            }
            Effect::Branch(condition) => format!("br({}, L, _)", show(condition)),
            Effect::Jump => "jump(L)".to_owned(),
            Effect::Goto(address) => format!("goto({})", show(address)),
            Effect::Call(callee) => format!("call({})", show(callee)),
            Effect::Return => "return".to_owned(),
            Effect::Trap => "trap".to_owned(),
            Effect::Fence => "fence".to_owned(),
        }
    }
}
