//! What an instruction does beside computing its results from its operands.

use super::data::Action;
use crate::code::{Inst, Operand};
use crate::machine::{Machine, Transfer};
use rewright_terms::{Term, TermKind, Verb};

#[derive(Clone, Copy, Debug, Default)]
pub struct Actions(u8);

impl Actions {
    pub fn only(action: Action) -> Actions {
        Actions(1 << action as u8)
    }

    pub fn of(inst: &Inst, machine: &Machine) -> Actions {
        let mut actions = Actions::default();
        actions.add_inst(inst, machine);
        actions
    }

    #[inline(always)]
    pub fn has(self, action: Action) -> bool {
        self.0 >> action as u8 & 1 != 0
    }

    #[inline(always)]
    pub fn iter(mut self) -> impl Iterator<Item = Action> {
        use Action::*;
        std::iter::from_fn(move || {
            let next =
                [Divide, ReadStack, Load, Store, Other].get(self.0.trailing_zeros() as usize)?;
            self.0 &= self.0 - 1;
            Some(*next)
        })
    }

    fn add(&mut self, action: Action) {
        self.0 |= Actions::only(action).0;
    }

    fn add_inst(&mut self, inst: &Inst, machine: &Machine) {
        for transfer in &machine.forms[inst.form].transfers {
            transfer.terms().for_each(|term| self.add_term(term));
            if let Transfer::Stack(_) | Transfer::Return | Transfer::Trap | Transfer::Fence =
                transfer
            {
                self.add(Action::Other);
            }
        }
        for operand in &inst.operands {
            if let Operand::Nested(inner) = operand {
                self.add_inst(inner, machine);
            }
        }
    }

    fn add_term(&mut self, term: &Term) {
        match term.kind {
            TermKind::Apply(Verb::Pure(operator)) if operator.is_division() => {
                self.add(Action::Divide)
            }
            TermKind::Apply(Verb::Pure(_)) => {}
            TermKind::Apply(Verb::Load) => self.add(Action::Load),
            TermKind::Apply(Verb::Store) => self.add(Action::Store),
            TermKind::Apply(_) => self.add(Action::Other),
            TermKind::Stack => self.add(Action::ReadStack),
            _ => {}
        }
        term.args.iter().for_each(|arg| self.add_term(arg));
    }
}
