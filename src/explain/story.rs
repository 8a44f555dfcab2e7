//! Compiling a program while following every instruction.

use super::history::{Change, Clause, Event, EventId, History};
use super::listing::Lister;
use super::names::{Place, focus};
use super::observe::lock;
use super::profile::{Profile, row_of};
use super::report::{Explanation, FunctionReport};
use super::snapshot::Snapshot;
use crate::pipeline::StageId;
use crate::run::{STEPS_GROUP, Watch};
use crate::{Compiler, Error, Program, Stats};
use rewright_analyses::{Edit, EditKind};
use rewright_ir::{Diagnostic, Function, Globals, Location, Map, Module, Op, Set, Symbol, Value};
use rewright_passes::{Effect, Monitor, Round};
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
    /// For spelling edits.
    relations: &'a rewright_datalog::Program,
    state: Mutex<State<'a>>,
}

struct State<'a> {
    story: Story,
    lister: Lister<'a>,
    stage: StageId,
    round: Option<Editing>,
}

/// The round of a step that is under way.
struct Editing {
    function: Symbol,
    is_added: bool,
    events: Map<Edit, EventId>,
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
        for row in &mut stats.rules {
            row.wins = if row.group == STEPS_GROUP { row.wins } else { 0 };
            row.uses = Some(row.wins);
        }
        let (history, functions) = (History::new(&module.globals), Vec::new());
        let mut story = Story { history, stats, functions, snapshots: Map::default() };
        for function in &mut module.functions {
            story.history.follow(function, None, &Trace::default());
            if pictured.contains(&function.symbol) {
                let first = Snapshot::of_function(function, &module.globals);
                story.snapshots.insert(function.symbol, vec![first]);
            }
        }
        let (lister, relations) = (Lister::new(compiler), compiler.rules.relations.clone());
        let state = Mutex::new(State { story, lister, stage: compiler.pipeline.emit, round: None });
        let narrator =
            Narrator { compiler, focus, pictured, relations: relations.program(), state };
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

impl Monitor for Narrator<'_> {
    fn derived(&self, round: Round<'_>, edits: &mut Vec<Edit>) {
        let Some(function) = round.function else { return };
        let (state, mut events) = (&mut *lock(&self.state), Map::default());
        let (history, Round { pass, is_added, .. }) = (&mut state.story.history, round);
        for edit in edits.iter() {
            let place = Place { file: pass.file.clone(), line: edit.line };
            let clause = Clause { step: pass.name.clone(), place };
            if edit.kind == EditKind::Inline {
                let call = u32::try_from(edit.columns[0]).ok().map(Value::from_bits);
                let callee = call.and_then(|call| function.callee(call));
                history
                    .inlined
                    .entry(function.symbol)
                    .or_default()
                    .extend(callee.zip(Some(clause)));
            } else if edit.kind != EditKind::Delete {
                let change = Change::Edit(clause, round.spell(self.relations, |it| it.edit(edit)));
                events.insert(*edit, history.events.push(Event { stage: state.stage, change }));
            }
        }
        state.round = Some(Editing { function: function.symbol, is_added, events });
    }

    fn relocate(&self, edit: &Edit, effect: Effect, location: Location) -> Location {
        let State { story: Story { history, .. }, round, .. } = &mut *lock(&self.state);
        let Some((round, &event)) = round.as_ref().and_then(|it| Some((it, it.events.get(edit)?)))
        else {
            return location;
        };
        match effect {
            Effect::Made | Effect::Changed => return history.edit(location, event),
            // Building SSA would otherwise be in the chain of every use of a variable.
            Effect::Replaced(Op::Load(_) | Op::Param) if !round.is_added => {}
            Effect::Replaced(_) => history.replace(round.function, location, event),
        }
        location
    }
}

impl Watch for Narrator<'_> {
    fn monitor(&self) -> Option<&dyn Monitor> {
        Some(self)
    }

    fn start(&self, stage: StageId, function: Option<Symbol>) -> Tracer {
        lock(&self.state).stage = stage;
        // Until selection any function matters, since it may be inlined.
        let matters = |&function: &Symbol| {
            stage != self.compiler.pipeline.select.id || self.is_in_focus(function)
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

    fn after_module(&self, module: &mut Module, _: &mut Tally) {
        for function in &mut module.functions {
            self.after_function(function, &module.globals, &mut Tally::default());
        }
    }

    fn after_code(&self, code: &mut Code, target: &Target<'_>, tally: &mut Tally) {
        let (state, done) = (&mut *lock(&self.state), take(tally));
        if !self.is_in_focus(code.symbol) {
            return;
        }
        if state.stage == self.compiler.pipeline.select.id {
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
