//! What an instruction does beside computing its results from its operands.

use super::form::{Form, Transfer};
use rewright_terms::{Term, TermKind, Verb};
use std::ops::BitOr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Divide,
    ReadStack,
    Load,
    Store,
    /// It passes control on, moves the stack pointer, or orders accesses to memory.
    Other,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Actions(u8);

impl Action {
    pub const ALL: [Action; 5] =
        [Action::Divide, Action::ReadStack, Action::Load, Action::Store, Action::Other];
}

impl Actions {
    /// Those of its own transfers, without what its modes add.
    pub fn of(form: &Form) -> Actions {
        let is_other = |transfer: &&Transfer| {
            matches!(
                transfer,
                Transfer::Stack(_) | Transfer::Return | Transfer::Trap | Transfer::Fence
            )
        };
        let others = form.transfers.iter().filter(is_other).map(|_| Action::Other);
        let parts = form.transfers.iter().flat_map(Transfer::terms).flat_map(Term::walk);
        let all = parts.filter_map(|part| match part.kind {
            TermKind::Apply(Verb::Pure(operator)) => {
                operator.is_division().then_some(Action::Divide)
            }
            TermKind::Apply(Verb::Load) => Some(Action::Load),
            TermKind::Apply(Verb::Store) => Some(Action::Store),
            TermKind::Apply(_) => Some(Action::Other),
            TermKind::Stack => Some(Action::ReadStack),
            _ => None,
        });
        all.chain(others).map(Actions::only).fold(Actions::default(), BitOr::bitor)
    }

    #[inline(always)]
    pub fn only(action: Action) -> Actions {
        Actions(1 << action as u8)
    }

    #[inline(always)]
    pub fn has(self, action: Action) -> bool {
        self.0 & Actions::only(action).0 != 0
    }

    #[inline(always)]
    pub fn iter(mut self) -> impl Iterator<Item = Action> {
        std::iter::from_fn(move || {
            let next = Action::ALL.get(self.0.trailing_zeros() as usize)?;
            self.0 &= self.0 - 1;
            Some(*next)
        })
    }
}

impl BitOr for Actions {
    type Output = Actions;

    fn bitor(self, other: Actions) -> Actions {
        Actions(self.0 | other.0)
    }
}
