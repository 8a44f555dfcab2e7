//! The ways in which a pattern may see an instruction's transfers.
//!
//! A result is in the low bits of its register, so one instruction can be described at several
//! types: a copy of a whole register also copies each narrower value, and an addition that clears
//! the upper half is also a zero extension. Each view says what it leaves unsaid.

use crate::code::Inst;
use crate::machine::{Machine, Register};
use crate::transfer::{Effect, Rtl};
use rewright_ir::{Operator, Scalar, Type};
use rewright_terms::Verb;

pub struct View {
    pub effect: Effect,
    /// Which of the instruction's transfers this is.
    pub transfer: usize,
    pub upper: Upper,
}

/// What later code may take the bits above a result to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Upper {
    Junk,
    Extended(Operator),
    /// Those of a wider value, which the view does not show.
    Significant,
}

/// For each transfer, the description's own view comes first.
pub fn views(inst: &Inst, machine: &Machine, whole: &dyn Fn(Register) -> Type) -> Vec<View> {
    let mut all = Vec::new();
    for (transfer, effect) in inst.effects(machine).into_iter().enumerate() {
        let Effect::Set(register, value) = effect else {
            all.push(View { effect, transfer, upper: Upper::Junk });
            continue;
        };
        let (ty, whole) = (value.ty(machine.layout.pointer), whole(register));
        let form = &machine.forms[inst.form];
        let promise = machine.promise(form, ty).filter(|_| ty.is_int());
        // Later code may rely on an extension that depends on the operands, but a rule may not.
        let certain = promise.filter(|_| !form.keeps_upper);
        let held = machine.registers.classes[machine.registers[register].class].holds;
        let others = held.iter().filter(|other| *other != ty && other.is_int() == ty.is_int());
        let mut others: Vec<Type> = others.filter(|&other| other <= whole).collect();
        others.reverse();
        let mut add = |value: Rtl, upper: Upper| {
            let is_whole = value.ty(machine.layout.pointer) >= whole;
            let upper = if is_whole { Upper::Junk } else { upper };
            all.push(View { effect: Effect::Set(register, value), transfer, upper });
        };
        add(value.clone(), promise.map_or(Upper::Junk, Upper::Extended));
        for other in others {
            let view = match certain {
                Some(by) if other > ty => Some((extended(by, other, &value), Upper::Extended(by))),
                _ if other > ty => None,
                _ => narrowed(&value, other, machine.layout.pointer).map(|(narrow, by)| {
                    let fills = |by: &Operator| ty >= whole || certain == Some(*by);
                    (narrow, by.filter(fills).map_or(Upper::Significant, Upper::Extended))
                }),
            };
            view.into_iter().for_each(|(value, upper)| add(value, upper));
        }
    }
    all
}

/// The operator and the operand, if `value` is an extension.
pub fn as_extension(value: &Rtl) -> Option<(Operator, &Rtl)> {
    match value {
        Rtl::Apply(Verb::Pure(by @ (Operator::ZExt | Operator::SExt)), _, narrow) => {
            Some((*by, &narrow[0]))
        }
        _ => None,
    }
}

/// `value`, extended to `ty` in one step.
pub fn extended(by: Operator, ty: Type, value: &Rtl) -> Rtl {
    let (by, narrow) = match as_extension(value) {
        Some((inner, narrow)) if inner == by || inner == Operator::ZExt => (inner, narrow),
        _ => (by, value),
    };
    let mut extended = Rtl::pure(by, ty, [narrow.clone()]);
    extended.simplify();
    extended
}

/// The low part of `value`, where that takes no computing, and any extension that gives the rest.
pub fn narrowed(value: &Rtl, ty: Type, pointer: Type) -> Option<(Rtl, Option<Operator>)> {
    match (value, as_extension(value)) {
        (Rtl::Register(register, _), _) => Some((Rtl::Register(*register, ty), None)),
        (Rtl::Constant(bits), _) if ty.is_int() && ty != Type::I1 => {
            Some((Rtl::Constant(Scalar::new(ty, bits.unsigned())), None))
        }
        (_, Some((by, narrow))) if narrow.ty(pointer) == ty => Some((narrow.clone(), Some(by))),
        (_, Some((by, narrow))) if narrow.ty(pointer) < ty => {
            Some((extended(by, ty, narrow), Some(by)))
        }
        _ => None,
    }
}
