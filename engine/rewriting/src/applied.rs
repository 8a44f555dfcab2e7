//! The nodes that a pattern has matched.

use egg::Id;
use rewright_terms::{Match, Verb};

/// One node that a pattern matched, as the pattern spells it.
#[derive(Clone, Copy, Debug)]
pub struct Applied {
    pub verb: Verb,
    pub class: Id,
    /// Those past the verb's arity mean nothing.
    pub operands: [Id; 3],
}

impl Applied {
    /// All that `found` matched, each before its operands.
    pub fn all<T>(found: &Match<'_, T>) -> Vec<Applied> {
        let applied = |(verb, class, given): (Verb, Id, &[Id])| {
            let mut operands = [class; 3];
            operands[..given.len()].copy_from_slice(given);
            Applied { verb, class, operands }
        };
        found.applications().map(applied).collect()
    }

    pub(crate) fn operands(&self) -> &[Id] {
        &self.operands[..self.verb.arity()]
    }
}
