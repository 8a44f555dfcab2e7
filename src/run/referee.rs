//! Deciding on the merges of one step on one function, and counting them.

use rewright_ir::Set;
use rewright_targets::{Machine, Merge, Referee};
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

pub struct StepReferee<'a> {
    machine: &'a Machine,
    disabled: &'a Set<String>,
    counts: Mutex<BTreeMap<String, u64>>,
}

impl<'a> StepReferee<'a> {
    pub fn new(machine: &'a Machine, disabled: &'a Set<String>) -> StepReferee<'a> {
        StepReferee { machine, disabled, counts: Mutex::default() }
    }

    /// How often each merge was made.
    pub fn into_counts(self) -> BTreeMap<String, u64> {
        self.counts.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Referee for StepReferee<'_> {
    fn admits(&self, merge: &Merge<'_>) -> bool {
        let name = merge.name(self.machine);
        let is_admitted = !self.disabled.contains(&name);
        if is_admitted {
            *self.counts.lock().unwrap_or_else(PoisonError::into_inner).entry(name).or_default() +=
                1;
        }
        is_admitted
    }
}
