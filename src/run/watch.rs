//! Looking on while the pipeline runs.

use crate::pipeline::StageId;
use rewright_ir::{Diagnostic, Function, Globals, Module, Symbol};
use rewright_passes::Monitor;
use rewright_rewriting::trace::Tracer;
use rewright_rewriting::{Budget, Tally};
use rewright_ruleset::RuleIndex;
use rewright_targets::code::Code;
use rewright_targets::{Merge, Target};

/// Is told of each step. A watched compilation runs on one thread, so the order of calls is fixed.
/// A watcher may take the tally, and may change locations but nothing else.
pub trait Watch: Sync {
    /// A step is about to run on one function, or on the module. Gives where it is to report.
    fn start(&self, stage: StageId, function: Option<Symbol>) -> Tracer;

    /// What is shown the edits of the steps that are text.
    fn monitor(&self) -> Option<&dyn Monitor> {
        None
    }

    /// A function is about to be saturated with these rules.
    fn before_saturating(
        &self,
        _: &Function,
        _: &Globals,
        _: &RuleIndex<'_>,
        _: Budget,
    ) -> Result<(), Diagnostic> {
        Ok(())
    }

    /// The equalities of `select` are about to be applied to the patterns of the instructions.
    fn start_spelling(&self, _: StageId) -> Tracer {
        Tracer::default()
    }

    fn after_spelling(&self, _: &Globals, _: &mut Tally) {}

    fn after_function(&self, _: &mut Function, _: &Globals, _: &mut Tally) {}

    fn after_module(&self, _module: &mut Module, _: &mut Tally) {}

    /// Selection or a later step has run.
    fn after_code(&self, _: &mut Code, _: &Target<'_>, _: &mut Tally) {}

    /// The combiner is making this merge.
    fn merged(&self, _name: &str, _: &Merge<'_>) {}

    /// The code is about to be written out.
    fn finished(&self, _: &Code, _labels: &[Symbol], _: &Target<'_>) -> Result<(), Diagnostic> {
        Ok(())
    }
}
