//! What peepholes and the combiner report. They have no e-graph, so they spell their own changes.

use super::{Application, Miss, Tracer, Tracing, miss};
use rewright_ir::Location;
use rewright_ruleset::RuleId;
use std::sync::atomic::Ordering;

/// A merge that the combiner made, or an edit by a user's step, which has the name of that.
#[derive(Clone, Debug)]
pub struct Merged {
    pub name: String,
    pub location: Location,
    /// For an edit, the file and line of its clause.
    pub clause: Option<(String, u32)>,
    pub before: String,
    pub after: String,
}

impl Tracer {
    /// The rules whose nearest matches are wanted.
    pub fn suspects(&self) -> &[RuleId] {
        self.0.as_ref().map_or(&[], |tracing| &tracing.wish.suspects)
    }

    pub fn missed(&mut self, miss: Miss) {
        if let Some(tracing) = &mut self.0 {
            miss::keep(&mut tracing.trace, Some(miss));
        }
    }

    /// Whether a peephole may be applied. If so, it is recorded with the sides that `spell` gives.
    pub fn admits_peephole(
        &mut self,
        rule: RuleId,
        location: Location,
        spell: impl FnOnce() -> [String; 2],
    ) -> bool {
        let is_admitted = self.admits(rule);
        if let Some(Tracing { trace, ordinal, .. }) = self.recording().filter(|_| is_admitted) {
            let ([before, after], premises, inputs) = (spell(), Vec::new(), Vec::new());
            let (class, ordinal) = (None, *ordinal);
            let made =
                Application { rule, location, before, after, class, ordinal, premises, inputs };
            trace.uses.push((location, trace.applications.push(made)));
        }
        is_admitted
    }

    /// The same for a merge.
    pub fn admits_merge(
        &mut self,
        name: &str,
        location: Location,
        clause: Option<(&str, u32)>,
        spell: impl FnOnce() -> [String; 2],
    ) -> bool {
        let Some(Tracing { wish, trace, .. }) = self.recording() else { return true };
        let gate = wish.merge_gate.as_ref();
        if gate.is_some_and(|gate| gate.count.fetch_add(1, Ordering::Relaxed) >= gate.limit) {
            return false;
        }
        let [before, after] = spell();
        let clause = clause.map(|(file, line)| (file.to_owned(), line));
        trace.merges.push(Merged { name: name.to_owned(), location, clause, before, after });
        true
    }
}
