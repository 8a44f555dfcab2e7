//! Defining the strings that rules make. Functions are rewritten in parallel and cannot add symbols,
//! so a step that may want some is first tried on copies.

use super::stages::Run;
use crate::pipeline::{Action, Rewriting, Stage};
use rewright_ir::{Diagnostic, Module};
use rewright_rewriting::{define_string, missing_strings};
use rewright_ruleset::Rule;

/// How many new strings may each be made from the last.
const MAX_TRIALS: usize = 8;

impl Run<'_> {
    /// The greedy parts of `stage` that have a rule which may make a string in this module.
    pub(super) fn makers_of_strings(&self, stage: &Stage) -> Vec<Rewriting> {
        match stage.action {
            Action::Repeat(_, ref body) => {
                body.iter().flat_map(|stage| self.makers_of_strings(stage)).collect()
            }
            Action::Saturate { directed, .. }
            | Action::Greedy(directed)
            | Action::Split { library: directed, .. } => {
                let index = &self.indices[directed.rules];
                let may_match =
                    |rule: &Rule| rule.matched_calls().all(|name| index.callees.may_call(name));
                let mut makers = index.makers_of_strings.iter().map(|&id| &index.set.rules[id]);
                makers.any(may_match).then_some(directed).into_iter().collect()
            }
            _ => Vec::new(),
        }
    }

    pub(super) fn define_strings(
        &self,
        stage: &Stage,
        module: &mut Module,
    ) -> Result<(), Diagnostic> {
        for Rewriting { rules, budget } in self.makers_of_strings(stage) {
            for _ in 0..MAX_TRIALS {
                let missing =
                    self.in_parallel(module.functions.iter().collect(), |function, _| {
                        missing_strings(function, &module.globals, &self.indices[rules], budget)
                    })?;
                if missing.iter().all(Vec::is_empty) {
                    break;
                }
                missing
                    .iter()
                    .flatten()
                    .for_each(|text| _ = define_string(&mut module.globals, text));
                self.publish_module_facts(module)?;
            }
        }
        Ok(())
    }
}
