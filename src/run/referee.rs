//! Deciding on the merges and other edits of one step on one function, and counting them.

use super::Watch;
use rewright_ir::Set;
use rewright_rewriting::Tally;
use rewright_targets::{EditAccount, Machine, Merge, Referee};
use std::sync::{Mutex, PoisonError};

pub struct StepReferee<'a> {
    pub machine: &'a Machine,
    pub disabled: &'a Set<String>,
    pub watch: Option<&'a dyn Watch>,
    pub tally: Mutex<&'a mut Tally>,
}

impl Referee for StepReferee<'_> {
    fn admits(&self, merge: &Merge<'_>) -> bool {
        let name = merge.name(self.machine);
        let mut tally = self.tally.lock().unwrap_or_else(PoisonError::into_inner);
        let is_admitted = !self.disabled.contains(&name)
            && tally.tracer.admits_merge(&name, merge.location, None, || merge.sides(self.machine));
        if is_admitted {
            self.watch.inspect(|watch| watch.merged(&name, merge));
            tally.edits += 1;
            *tally.merges.entry(name).or_default() += 1;
        }
        is_admitted
    }

    fn admits_edit(&self, account: Option<EditAccount<'_>>) -> bool {
        let mut tally = self.tally.lock().unwrap_or_else(PoisonError::into_inner);
        let is_admitted = account.is_none_or(|EditAccount { step, clause, location, sides }| {
            tally.tracer.admits_merge(&step.name, location, Some((&step.file, clause)), sides)
        });
        tally.edits += u64::from(is_admitted);
        is_admitted
    }
}
