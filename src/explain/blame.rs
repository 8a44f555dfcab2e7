//! Finding what one step did to a module that makes a check fail.

use super::culprit::{Culprit, least};
use super::edit_search::{Outcome, find_edit};
use super::observe::{Observer, Seen};
use crate::Compiler;
use crate::pipeline::{Action, Stage};
use crate::run::Watch;
use rewright_ir::{Module, Set};
use rewright_rewriting::trace::{Gate, Wish};
use rewright_ruleset::{Provenance, RuleId};
use std::sync::Arc;

/// The edit or the application of a rule, if `stage` has such. The check passes of `before`.
pub fn blame_stage(
    compiler: &Compiler,
    before: &Module,
    stage: &Stage,
    mut passes: impl FnMut(&Module) -> bool,
) -> Option<Culprit> {
    let mut trial = |watch: &dyn Watch| {
        let mut module = before.clone();
        match compiler.run_stage(&mut module, stage, watch) {
            Ok(()) if passes(&module) => Outcome::Passes,
            Ok(()) => Outcome::Fails,
            Err(_) => Outcome::Broken,
        }
    };
    if let Action::Text(..) = stage.action {
        return find_edit(compiler, &|_, _| true, trial);
    }
    let mut attempt = |counted: &Option<Set<RuleId>>, limit: u64| {
        let (gate, mut last) = (Arc::new(Gate::new(counted.clone(), Set::default(), limit)), None);
        let wish =
            |_, _| Some(Wish { applications: true, gate: Some(gate.clone()), ..Wish::default() });
        let see = |seen: Seen<'_>| last = Culprit::of_rule(compiler, &seen).or(last.take());
        let passes = trial(&Observer::new(wish, see)) == Outcome::Passes;
        (passes, gate.count(), last)
    };
    // A sound rule can be the one that makes the result of a wrong one the cheapest.
    let users = compiler.rules.rules.iter().filter(|it| it.1.provenance == Provenance::User);
    let choices = [Some(users.map(|it| it.0).collect()), None];
    let counted = choices.iter().find(|counted| attempt(counted, 0).0)?;
    let (passes, count, _) = attempt(counted, u64::MAX);
    let limit = (!passes).then(|| least(count, |limit| !attempt(counted, limit).0))?;
    attempt(counted, limit).2
}
