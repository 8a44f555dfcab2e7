//! The register transfers of an instruction whose registers are allocated.

use super::inst::{Inst, Operand};
use crate::machine::{Machine, Transfer};
use crate::transfer::{Effect, Rtl};
use rewright_ir::Scalar;
use rewright_terms::{Term, TermKind, Verb};

impl Inst {
    /// The effects of an allocated instruction, apart from what its form clobbers.
    pub fn effects(&self, machine: &Machine) -> Vec<Effect> {
        self.effects_where(machine, |_| true)
    }

    /// Those of the transfers that are `wanted`.
    pub(crate) fn effects_where(
        &self,
        machine: &Machine,
        wanted: impl Fn(&&Transfer) -> bool,
    ) -> Vec<Effect> {
        let value = |term: &Term| self.value(machine, term);
        let effect = |transfer: &Transfer| match transfer {
            Transfer::Assign(var, term) => match self.operand(*var) {
                Operand::Register(register) => Effect::Set(*register, value(term)),
                other => unreachable!("{other:?} has not been allocated"),
            },
            Transfer::Stack(term) => Effect::Set(machine.convention.stack, value(term)),
            Transfer::Effect(term) => match term.kind {
                TermKind::Apply(Verb::Store) => {
                    Effect::Store(value(&term.args[0]), value(&term.args[1]))
                }
                TermKind::Apply(Verb::Branch) => Effect::Branch(value(&term.args[0])),
                TermKind::Apply(Verb::Goto) => Effect::Goto(value(&term.args[0])),
                TermKind::Apply(Verb::Call) => Effect::Call(value(&term.args[0])),
                _ => Effect::Jump,
            },
            Transfer::Flags(left, right, only) => {
                Effect::Compare(value(left), value(right), only.clone())
            }
            Transfer::Return => Effect::Return,
            Transfer::Trap => Effect::Trap,
            Transfer::Fence => Effect::Fence,
            Transfer::Yield(_) | Transfer::Condition(_) => {
                unreachable!("a mode is not an instruction")
            }
        };
        machine.forms[self.form].transfers.iter().filter(wanted).map(effect).collect()
    }

    fn value(&self, machine: &Machine, term: &Term) -> Rtl {
        let ty = term.fixed_type();
        match term.kind {
            TermKind::Var(var) => match self.operand(var) {
                Operand::Register(register) => Rtl::Register(*register, ty),
                Operand::Constant(bits) => Rtl::Constant(Scalar::new(ty, (*bits).into())),
                Operand::Symbol(symbol) => Rtl::Symbol(*symbol),
                Operand::Nested(mode) => match &machine.forms[mode.form].transfers[0] {
                    Transfer::Yield(inner) => mode.value(machine, inner),
                    Transfer::Condition(operator) => Rtl::Condition(*operator),
                    other => unreachable!("{other:?} is not a mode's"),
                },
                other => unreachable!("{other:?} has not been allocated"),
            },
            TermKind::Stack => Rtl::Register(machine.convention.stack, ty),
            TermKind::Integer(number) => Rtl::Constant(Scalar::from_signed(ty, number)),
            TermKind::Float(number) => {
                Rtl::Constant(Scalar::from_float(ty, number).unwrap_or(Scalar::new(ty, 0)))
            }
            TermKind::Apply(Verb::Load) => Rtl::load(ty, self.value(machine, &term.args[0])),
            TermKind::Apply(verb) => {
                Rtl::Apply(verb, ty, term.args.iter().map(|arg| self.value(machine, arg)).collect())
            }
            _ => unreachable!("the loader admits nothing else in a transfer"),
        }
    }
}
