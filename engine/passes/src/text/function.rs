//! Running a step that reads and changes one function alone.

use super::round::{MOST_ROUNDS, Run};
use super::step::{Report, TextStep};
use crate::step::Context;
use rewright_analyses::Snapshot;
use rewright_datalog::Relation;
use rewright_edits::Bodies;
use rewright_ir::{Diagnostic, Function, Globals};

/// What the library's steps have derived of a function since it last changed.
#[derive(Default)]
pub struct Facts<'a> {
    snapshot: Option<Snapshot<'a>>,
    /// The first edit of each step that has found nothing to do.
    idle: Vec<Relation>,
}

impl Facts<'_> {
    /// It must be called whenever anything else may have changed the function.
    pub fn forget(&mut self) {
        self.snapshot = None;
        self.idle.clear();
    }
}

impl TextStep {
    /// It is given a compact function, and leaves one. What the steps that it needs do to that does
    /// not count as a change, or a `repeat` that undoes it would never settle.
    pub fn on_function<'a>(
        &self,
        settings: &[(String, u32)],
        context: &Context<'_, 'a>,
        function: &mut Function,
        globals: &Globals,
        facts: &mut Facts<'a>,
    ) -> Result<Report, Diagnostic> {
        Run { step: self, settings, context }.on_function(function, globals, facts)
    }
}

impl<'a> Run<'_, 'a> {
    fn on_function(
        self,
        function: &mut Function,
        globals: &Globals,
        facts: &mut Facts<'a>,
    ) -> Result<Report, Diagnostic> {
        let (mut report, budget) = (Report::default(), self.budget(function));
        for round in 1..=MOST_ROUNDS {
            for need in &self.step.needs {
                let done = self.of_need(need).on_function(function, globals, facts)?;
                report += Report { changed: false, ..done };
            }
            let Some(&(_, key)) = self.step.pass.edits.first() else { return Ok(report) };
            // The facts of any other depend on more than the function.
            let shares = self.settings.is_empty() && self.program().is_none();
            if shares && facts.idle.contains(&key) {
                return Ok(report);
            }
            let kept = facts.snapshot.take_if(|_| shares);
            let mut snapshot = kept.unwrap_or_else(|| {
                Snapshot::new(
                    self.program(),
                    function,
                    self.context.hooks.distinct(function, globals),
                )
            });
            let (edits, again) =
                self.derive(&mut snapshot, self.inputs(round), function, globals)?;
            if edits.is_empty() {
                if shares {
                    facts.idle.push(key);
                    facts.snapshot = Some(snapshot);
                }
                return Ok(report);
            }
            facts.forget();
            let done =
                self.apply(&snapshot, edits, function, (globals, Bodies::default(), budget))?;
            report += done;
            if !(again && done.changed) {
                return Ok(report);
            }
        }
        self.unsettled(report, Some(globals.name(function.symbol)))
    }
}
