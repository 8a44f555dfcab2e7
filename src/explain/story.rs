//! Compiling a program while following every instruction.

use super::history::History;
use super::listing::Lister;
use super::names::focus;
use super::observe::lock;
use super::profile::{Profile, row_of};
use super::report::{Explanation, FunctionReport};
use super::snapshot::Snapshot;
use crate::pipeline::StageId;
use crate::run::Watch;
use crate::{Compiler, Error, Program, Stats};
use rewright_ir::{Diagnostic, Function, Globals, Map, Module, Set, Symbol};
use rewright_rewriting::Tally;
use rewright_rewriting::trace::{Trace, Tracer, Wish};
use rewright_targets::code::Code;
use rewright_targets::{Target, list_function};
use std::sync::{Mutex, PoisonError};

pub struct Story {
    pub history: History,
    pub stats: Stats,
    pub functions: Vec<FunctionReport>,
    /// Each pictured function as it came in, and after each step.
    pub snapshots: Map<Symbol, Vec<Snapshot>>,
}

struct Narrator<'a> {
    compiler: &'a Compiler,
    focus: Option<Symbol>,
    pictured: &'a Set<Symbol>,
    state: Mutex<State<'a>>,
}

struct State<'a> {
    story: Story,
    lister: Lister<'a>,
    stage: StageId,
}

impl Story {
    /// Having `profile` shows that the program compiles, so no error will need a true location.
    pub fn new(
        compiler: &Compiler,
        program: &Program,
        focus: Option<Symbol>,
        profile: Profile,
        pictured: &Set<Symbol>,
    ) -> Result<Story, Diagnostic> {
        let mut module = program.0.clone();
        module.globals.line_tables = false;
        if let Some(symbol) = focus.filter(|_| profile.emitted.is_empty()) {
            return Err(Diagnostic::in_file(
                &module.globals.file,
                format!("`{}` gets no code: it is unused or inlined", module.globals.name(symbol)),
                "explain its caller, or keep it with --disable inline",
            ));
        }
        let Profile { mut stats, .. } = profile;
        stats.rules.iter_mut().for_each(|row| (row.wins, row.uses) = (0, Some(0)));
        let (history, functions) = (History::new(&module.globals), Vec::new());
        let mut story = Story { history, stats, functions, snapshots: Map::default() };
        for function in &mut module.functions {
            story.history.follow(function, None, &Trace::default());
            if pictured.contains(&function.symbol) {
                let first = Snapshot::of_function(function, &module.globals);
                story.snapshots.insert(function.symbol, vec![first]);
            }
        }
        let state = State { story, lister: Lister::new(compiler), stage: compiler.pipeline.emit };
        let narrator = Narrator { compiler, focus, pictured, state: Mutex::new(state) };
        compiler.run_watched(&mut module, Some(&narrator), |run, module| run.generate(module))?;
        Ok(narrator.state.into_inner().unwrap_or_else(PoisonError::into_inner).story)
    }
}

impl Narrator<'_> {
    fn is_in_focus(&self, function: Symbol) -> bool {
        self.focus.is_none_or(|focus| focus == function)
    }

    /// Counts what a step did, and pictures its result.
    fn note(
        &self,
        state: &mut State<'_>,
        function: Symbol,
        (tally, trace): (Tally, Trace),
        picture: impl FnOnce() -> Snapshot,
    ) {
        if !self.is_in_focus(function) {
            return;
        }
        let Story { stats, snapshots, .. } = &mut state.story;
        for (&rule, counts) in &tally.rules {
            row_of(stats, self.compiler, rule).into_iter().for_each(|row| row.wins += counts.wins);
        }
        for row in stats.rules.iter_mut().filter(|row| tally.merges.contains_key(&row.name)) {
            (row.wins, row.uses) = (row.applications, Some(row.applications));
        }
        for used in trace.with_premises(trace.uses.iter().map(|&(_, used)| used)) {
            if let Some(row) = row_of(stats, self.compiler, trace.applications[used].rule) {
                *row.uses.get_or_insert(0) += 1;
            }
        }
        if let Some(snapshots) = snapshots.get_mut(&function) {
            let stop = tally.stops.keys().max().copied();
            snapshots.push(Snapshot { stage: Some(state.stage), stop, trace, ..picture() });
        }
    }
}

fn take(tally: &mut Tally) -> (Tally, Trace) {
    let trace = tally.tracer.finish();
    (std::mem::take(tally), trace)
}

impl Watch for Narrator<'_> {
    fn start(&self, stage: StageId, function: Option<Symbol>) -> Tracer {
        lock(&self.state).stage = stage;
        // Until selection any function matters, since it may be inlined.
        let matters = |&function: &Symbol| {
            stage != self.compiler.pipeline.select.0 || self.is_in_focus(function)
        };
        function.filter(matters).map_or_else(Tracer::default, |function| {
            let picture = self.pictured.contains(&function);
            Tracer::new(Wish { applications: true, decisions: true, picture, ..Wish::default() })
        })
    }

    fn after_function(&self, function: &mut Function, globals: &Globals, tally: &mut Tally) {
        let (state, done) = (&mut *lock(&self.state), take(tally));
        state.lister.note_losers(&state.story.history, state.stage, &done.1);
        state.story.history.follow(function, Some(state.stage), &done.1);
        self.note(state, function.symbol, done, || Snapshot::of_function(function, globals));
    }

    fn after_module(&self, module: &mut Module) {
        for function in &mut module.functions {
            self.after_function(function, &module.globals, &mut Tally::default());
        }
    }

    fn after_code(&self, code: &mut Code, target: &Target<'_>, tally: &mut Tally) {
        let (state, done) = (&mut *lock(&self.state), take(tally));
        if !self.is_in_focus(code.symbol) {
            return;
        }
        if state.stage == self.compiler.pipeline.select.0 {
            let selected = state.story.history.follow_selection(code, state.stage, &done.1);
            state.lister.note_selection(&selected, &done.1);
        } else {
            state.story.history.follow_code(code, state.stage, &done.1);
        }
        self.note(state, code.symbol, done, || Snapshot::of_code(code, target));
    }

    fn finished(
        &self,
        code: &Code,
        labels: &[Symbol],
        target: &Target<'_>,
    ) -> Result<(), Diagnostic> {
        if self.is_in_focus(code.symbol) {
            let State { story, lister, .. } = &mut *lock(&self.state);
            let listing = list_function(code, labels, target)?;
            story.functions.push(FunctionReport {
                name: target.globals.name(code.symbol).to_owned(),
                instructions: lister.instructions(&story.history, target.globals, listing),
            });
        }
        Ok(())
    }
}

impl Compiler {
    /// Compiles `program`, and says how each instruction came about: in one function, or in all.
    pub fn explain(&self, program: &Program, function: Option<&str>) -> Result<Explanation, Error> {
        let focus = focus(program, function)?;
        let profile = Profile::new(self, program, focus)?;
        let story = Story::new(self, program, focus, profile, &Set::default())?;
        Ok(Explanation { functions: story.functions, stats: story.stats })
    }
}
