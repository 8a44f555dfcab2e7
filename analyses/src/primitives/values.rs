//! Primitives about what values compute.

use super::cells::kinds::MarkKind;
use super::cells::{Decode, Encode};
use super::subject::Subject;
use super::terms::Mixer;
use cranelift_entity::EntityRef;
use rewright_datalog::Datum;
use rewright_ir::text::op_name;
use rewright_ir::{Op, Operator, Param, Passing, Scalar, Symbol, Type, Value};
use std::hash::{Hash, Hasher};

impl<'a> Subject<'a> {
    /// 127 for what is no value.
    #[inline(always)]
    pub fn code(&self, value: Datum) -> usize {
        Value::decode(value, self.bounds()).map_or(127, |value| self.function[value].op.code())
    }

    /// `sgt(a, b)` is also a fact of `slt`, and `add(a, b)` is one in each order. `mirror` is
    /// [`Operator::swapped`], which generated code knows in advance.
    #[inline(always)]
    pub fn operands(
        &self,
        wanted: Operator,
        mirror: Option<Operator>,
        value: Datum,
    ) -> [Option<[Datum; 3]>; 2] {
        let Some(data) = Value::decode(value, self.bounds()).map(|value| &self.function[value])
        else {
            return [None; 2];
        };
        let Op::Pure(operator) = data.op else { return [None; 2] };
        if operator != wanted && Some(operator) != mirror {
            return [None; 2];
        }
        let arg = |at: usize| if at < wanted.arity() { data.args[at].datum() } else { 0 };
        let (a, b, c) = (arg(0), arg(1), arg(2));
        match operator == wanted {
            true => [Some([a, b, c]), (mirror == Some(wanted) && a != b).then_some([b, a, c])],
            false => [Some([b, a, c]), None],
        }
    }

    pub fn value(&self, _: Value) -> bool {
        true
    }

    #[inline(always)]
    fn ty(&self, value: Value) -> Option<Type> {
        Some(self.function[value].ty).filter(|&ty| ty != Type::Void)
    }

    pub fn type_name(&self, value: Value) -> Option<Datum> {
        Some(self.name(self.ty(value)?.name()))
    }

    #[inline(always)]
    pub fn type_kind(&self, value: Value) -> Option<usize> {
        Some(self.ty(value)? as usize)
    }

    #[inline(always)]
    pub fn width(&self, value: Value) -> Option<u32> {
        Some(self.ty(value)?.bits())
    }

    #[inline(always)]
    pub fn pure(&self, value: Value) -> bool {
        matches!(self.function[value].op, Op::Pure(_))
    }

    pub fn opcode_name(&self, value: Value) -> Option<Datum> {
        Some(self.name(op_name(self.function[value].op)))
    }

    #[inline(always)]
    pub fn opcode_kind(&self, value: Value) -> Option<usize> {
        Some(self.function[value].op.code())
    }

    #[inline(always)]
    pub fn all_operands(&self, value: Value) -> impl Iterator<Item = (usize, Value)> + use<'a> {
        self.function[value].args.iter().copied().enumerate()
    }

    #[inline(always)]
    pub fn operand(&self, value: Value, index: usize) -> Option<Value> {
        self.function[value].args.get(index).copied()
    }

    #[inline(always)]
    pub fn bit_pattern(&self, value: Value) -> Option<Datum> {
        let Op::Const(bits) = self.function[value].op else { return None };
        let spare = 64u32.checked_sub(self.width(value)?)?;
        Some((bits << spare) as Datum >> spare)
    }

    #[inline(always)]
    pub fn integer(&self, value: Value) -> Option<Datum> {
        let (bits, ty) = (self.bit_pattern(value)?, self.function[value].ty);
        ty.is_int().then_some(if ty == Type::I1 { bits & 1 } else { bits })
    }

    pub fn equals(&self, value: Value) -> impl Iterator<Item = Datum> + use<> {
        let constant = self.function.as_constant(value).filter(|constant| constant.ty().is_int());
        let [signed, unsigned] =
            [constant.map(|it| it.signed() as Datum), constant.map(|it| it.unsigned() as Datum)];
        signed.into_iter().chain(unsigned.filter(|_| unsigned != signed))
    }

    pub fn evaluate(&self, value: Value, first: Datum, second: Datum) -> Option<Datum> {
        let data = &self.function[value];
        let Op::Pure(operator) = data.op else { return None };
        let ty = self.function[data.args[0]].ty;
        let operands = [first, second].map(|bits| Scalar::from_signed(ty, bits.into()));
        let result = operator.apply(data.ty, operands.get(..data.args.len())?).ok()?;
        (data.ty.bits() <= 64).then_some(result.signed() as Datum)
    }

    #[inline(always)]
    pub fn symbol_of(&self, value: Value) -> Option<Symbol> {
        if let Op::Symbol(symbol) = self.function[value].op { Some(symbol) } else { None }
    }

    #[inline(always)]
    pub fn slot(&self, value: Value) -> Option<u64> {
        if let Op::Slot(slot) = self.function[value].op {
            Some(self.function.slots[slot].size)
        } else {
            None
        }
    }

    #[inline(always)]
    pub fn overlay(&self, value: Value) -> Option<u32> {
        let Op::Slot(slot) = self.function[value].op else { return None };
        Some(self.function.slots[slot].overlay?.0)
    }

    /// The function's parameters are its first values.
    #[inline(always)]
    pub fn parameter(&self, value: Value) -> Option<usize> {
        Some(value.index()).filter(|&index| index < self.function.signature.params.len())
    }

    #[inline(always)]
    pub fn load(&self, value: Value) -> Option<Value> {
        matches!(self.function[value].op, Op::Load(_)).then(|| self.function[value].args[0])
    }

    #[inline(always)]
    pub fn call(&self, value: Value) -> Option<Value> {
        matches!(self.function[value].op, Op::Call(_)).then(|| self.function[value].args[0])
    }

    #[inline(always)]
    pub fn callee(&self, value: Value) -> Option<Symbol> {
        self.symbol_of(self.call(value)?)
    }

    #[inline(always)]
    pub fn arguments(&self, call: Value) -> impl Iterator<Item = (usize, Value)> + use<'a> {
        let data = &self.function[call];
        (if let Op::Call(_) = data.op { &data.args[1..] } else { &[] }).iter().copied().enumerate()
    }

    pub fn argument(&self, call: Value, index: usize) -> Option<Value> {
        self.call(call).and_then(|_| self.operand(call, index.checked_add(1)?))
    }

    /// Of a parameter of the function, or the result of a call.
    #[inline]
    pub fn marked(&self, value: Value, mark: MarkKind) -> bool {
        let param = match self.function[value].op {
            Op::Call(call) => self.function.calls[call].results.first(),
            _ => self.function.signature.params.get(value.index()),
        };
        param.is_some_and(|param| has_mark(param, mark))
    }

    #[inline(always)]
    pub fn argument_marked(&self, call: Value, index: usize, mark: MarkKind) -> bool {
        let Op::Call(call) = self.function[call].op else { return false };
        let signature = &self.function.calls[call];
        signature.params.get(index).is_some_and(|param| match mark {
            MarkKind::Variadic => signature.fixed.is_some_and(|fixed| index >= fixed),
            _ => has_mark(param, mark),
        })
    }

    pub fn own_symbol(&self) -> Option<Symbol> {
        (!self.function.blocks.is_empty()).then_some(self.function.symbol)
    }

    pub fn result_count(&self) -> Option<usize> {
        Some(self.function.signature.results.len())
    }

    pub fn variadic(&self) -> bool {
        self.function.signature.fixed.is_some()
    }

    /// The size of the object of which a parameter gets its own copy.
    pub fn copied_bytes(&self, value: Value) -> Option<u32> {
        let passing = self.function.signature.params.get(value.index())?.passing;
        if let Passing::ByValue { size, .. } = passing { Some(size) } else { None }
    }

    /// What a call passes, and how many results it expects, and which.
    pub fn call_signature(&self, value: Value) -> Option<(Datum, usize, Datum)> {
        let Op::Call(call) = self.function[value].op else { return None };
        let signature = &self.function.calls[call];
        Some((digest(&signature.params), signature.results.len(), digest(&signature.results)))
    }

    /// What the function takes, and its first so many results.
    pub fn own_signature(&self, results: usize) -> Option<(Datum, Datum)> {
        let signature = &self.function.signature;
        Some((digest(&signature.params), digest(signature.results.get(..results)?)))
    }
}

/// A hash of the types of some parameters, and of how they are passed.
fn digest(params: &[Param]) -> Datum {
    let mut mixer = Mixer::default();
    params.iter().for_each(|param| (param.ty, param.passing).hash(&mut mixer));
    (mixer.finish() >> 1) as Datum
}

#[inline(always)]
fn has_mark(param: &Param, mark: MarkKind) -> bool {
    match mark {
        MarkKind::Noalias => param.noalias,
        MarkKind::ByValue => matches!(param.passing, Passing::ByValue { .. }),
        MarkKind::ResultAddress => param.passing == Passing::ResultAddress,
        MarkKind::Variadic => false,
    }
}
