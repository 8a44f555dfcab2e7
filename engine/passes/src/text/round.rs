//! One round of a step on one function.

use super::step::{Report, TextStep};
use crate::monitor::Round;
use crate::step::Context;
use rewright_analyses::{Edit, EditKind, Snapshot, StepInputs, clock, take_failure};
use rewright_datalog::Program;
use rewright_edits::{Bodies, Failure, Relocate, Target, apply};
use rewright_ir::{Diagnostic, Function, Globals, verify_function};
use std::sync::Arc;

/// How often a step may ask to run again.
pub const MOST_ROUNDS: u32 = 100;

/// What `--stats` lists the time of each step's clauses as.
const ANALYSES: [(&str, &[&str]); 19] = [
    ("promotion", &["promote"]),
    ("shortcuts", &["simplify"]),
    ("decisions", &["propagate", "thread-jumps"]),
    ("needed", &["dead-code"]),
    ("dead_stores", &["dead-stores"]),
    ("bytes", &["merge-accesses"]),
    ("tail-calls", &["tail-recursion"]),
    ("diamonds", &["if-convert", "merge-tests"]),
    ("rotation", &["rotate"]),
    ("idioms", &["unroll", "fill-and-copy", "empty-loops"]),
    ("invariants", &["hoist"]),
    ("redundancy", &["partial-redundancy"]),
    ("residents", &["sink-stores"]),
    ("widening", &["widen"]),
    ("linear", &["reduce-strength", "replace-tests"]),
    ("sinking", &["sink"]),
    ("summaries", &["summarize", "summarize-effects"]),
    ("integration", &["inline", "inline-always"]),
    ("references", &["dead-symbols"]),
];

/// One run of a step, as a line of a schedule asks for it.
#[derive(Clone, Copy)]
pub struct Run<'a, 'p> {
    pub step: &'a TextStep,
    pub settings: &'a [(String, u32)],
    pub context: &'a Context<'a, 'p>,
}

impl<'a, 'p> Run<'a, 'p> {
    /// The most values and blocks that the step may bring a function to. A user's is interpreted, and
    /// may be running away.
    pub fn budget(self, function: &Function) -> usize {
        (1 << if self.step.is_added { 16 } else { 20 }) + 32 * function.values.len()
    }

    pub fn of_need(self, step: &'a TextStep) -> Run<'a, 'p> {
        Run { step, settings: &[], ..self }
    }

    /// That of the step, unless it is the library's and no monitor is to search its facts.
    pub fn program(self) -> Option<&'p Program> {
        let searched = self.context.monitor.and_then(|it| it.program_for(&self.step.pass));
        searched.or(self.context.program.filter(|_| self.step.is_added))
    }

    pub fn inputs(self, round: u32) -> StepInputs {
        let (settings, resources) = (self.settings.to_vec(), Arc::clone(self.context.resources));
        StepInputs { settings, round, resources, requested: None, levels: None }
    }

    pub fn timer(self) -> clock::Timer {
        let mut all = ANALYSES.iter();
        let is_own = |it: &&(&str, &[&str])| it.1.contains(&self.step.pass.name.as_str());
        clock::start_as(|| all.find(is_own).map_or("steps", |it| it.0))
    }

    /// The edits, and whether the step is to run again if they change anything.
    pub fn derive(
        self,
        snapshot: &mut Snapshot<'_>,
        inputs: StepInputs,
        function: &Function,
        globals: &Globals,
    ) -> Result<(Vec<Edit>, bool), Diagnostic> {
        let _timer = self.timer();
        let mut edits = snapshot.edits(&self.step.pass, inputs, function, globals)?;
        let mut again = false;
        while edits.pop_if(|edit| edit.kind == EditKind::Again).is_some() {
            again = true;
        }
        self.show(snapshot, Some(function), globals, &mut edits);
        Ok((edits, again))
    }

    pub fn show(
        self,
        snapshot: &Snapshot<'_>,
        function: Option<&Function>,
        globals: &Globals,
        edits: &mut Vec<Edit>,
    ) {
        if let Some(monitor) = self.context.monitor {
            let TextStep { pass, is_added, .. } = self.step;
            monitor
                .derived(Round { pass, is_added: *is_added, function, globals, snapshot }, edits);
        }
    }

    /// Makes the edits, and leaves the function compact.
    pub fn apply(
        self,
        snapshot: &Snapshot<'_>,
        mut edits: Vec<Edit>,
        function: &mut Function,
        (globals, bodies, budget): (&Globals, Bodies<'_>, usize),
    ) -> Result<Report, Diagnostic> {
        take_failure()?;
        let (pass, derived) = (&self.step.pass, edits.len() as u64);
        let size = |function: &Function| (function.values.len(), function.blocks.len());
        let before = size(function);
        let monitor = self.context.monitor;
        let mut relocate =
            monitor.map(|it| |edit: &Edit, effect, old| it.relocate(edit, effect, old));
        let relocate = relocate.as_mut().map(|it| it as Relocate<'_>);
        let is_capped = match apply(
            Target { function, globals, bodies, budget, relocate },
            &snapshot.terms(),
            &mut edits,
        ) {
            Ok(()) => false,
            Err(Failure::OverBudget) if self.step.is_added => {
                let name = globals.name(function.symbol);
                let cause = format!(
                    "step `{}` would make `{name}` larger than {budget} values and blocks",
                    pass.name
                );
                let remedy = "bound what it clones, inlines or inserts, and see that it leaves its own output alone";
                return Err(Diagnostic::at_line(&pass.file, pass.line, cause, remedy));
            }
            Err(Failure::OverBudget) => (edits.clear(), true).1,
            Err(Failure::Fault { edit, cause, remedy }) => {
                let name = globals.name(function.symbol);
                let cause =
                    format!("step `{}` cannot make this edit in `{name}`: {cause}", pass.name);
                return Err(Diagnostic::at_line(&pass.file, edit.line, cause, remedy));
            }
        };
        monitor.inspect(|it| it.made(&edits, is_capped));
        let changed = edits.iter().any(|edit| edit.kind != EditKind::KeepFlags);
        if changed && (self.context.verifies || self.step.is_added) {
            verify_function(function, globals).map_err(|error| self.broke(error))?;
        }
        if changed || size(function) != before {
            function.compact();
        }
        Ok(Report { changed, derived, made: edits.len() as u64, is_capped })
    }

    /// The end of a step that has used up its rounds, on a function or on the module.
    pub fn unsettled(self, report: Report, function: Option<&str>) -> Result<Report, Diagnostic> {
        if !self.step.is_added {
            return Ok(Report { is_capped: true, ..report });
        }
        let (pass, subject) = (&self.step.pass, function.map(|name| format!("`{name}`")));
        let cause = format!(
            "step `{}` still changes {} after {MOST_ROUNDS} rounds, and asks for another",
            pass.name,
            subject.as_deref().unwrap_or("the module")
        );
        let remedy =
            "see that its clauses do not match what they made, or bound `again` by `round`";
        Err(Diagnostic::at_line(&pass.file, pass.line, cause, remedy))
    }

    pub fn broke(self, error: Diagnostic) -> Diagnostic {
        let pass = &self.step.pass;
        let cause = format!("step `{}` broke the IR: {}", pass.name, error.cause);
        let remedy = match (self.step.is_added, self.context.is_doubted) {
            (true, _) => &error.remedy,
            (_, true) => {
                "a changed analysis or pass may be wrong: `rewright run --check` names the first false fact"
            }
            _ => "this is a fault in Rewright: please report it, and meanwhile --disable the step",
        };
        let place = format!("{cause} ({}:{})", error.file, error.line);
        Diagnostic::at_line(&pass.file, pass.line, place, remedy)
    }
}
