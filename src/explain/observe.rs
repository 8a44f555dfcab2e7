//! Compiling a program while being handed the trace of each step.

use crate::pipeline::{Action, Rewriting, Selection, Stage, StageId};
use crate::run::{Record, Watch};
use crate::{Compiler, Emit, Program};
use rewright_ir::{Diagnostic, Function, Globals, Module, Symbol, text};
use rewright_rewriting::trace::{Trace, Tracer, Wish};
use rewright_rewriting::{Budget, Tally};
use rewright_targets::Target;
use rewright_targets::code::Code;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// One run of one step.
pub struct Seen<'a> {
    pub stage: StageId,
    /// None for a step on the whole module.
    pub function: Option<Symbol>,
    pub globals: &'a Globals,
    /// How many instructions the step has left in the function.
    pub size: usize,
    pub tally: Tally,
    pub trace: Trace,
    pub time: Duration,
}

pub struct Observer<W, S> {
    wish: W,
    see: Mutex<S>,
    started: Mutex<Option<(StageId, Instant)>>,
}

/// A step that applies rules.
pub struct RuleStage {
    pub id: StageId,
    pub rewritings: Vec<Rewriting>,
    /// Whether there would still be code if it applied none.
    pub is_optional: bool,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Compiles a copy of `program`. `wish` says what to trace in each step, and `see` gets the result.
pub fn observe(
    compiler: &Compiler,
    program: &Program,
    emit: Emit,
    wish: impl Fn(StageId, Option<Symbol>) -> Option<Wish> + Sync,
    see: impl FnMut(Seen<'_>) + Send,
) -> Result<(String, Record), Diagnostic> {
    compile_watched(compiler, program, emit, &Observer::new(wish, see))
}

pub fn compile_watched(
    compiler: &Compiler,
    program: &Program,
    emit: Emit,
    watch: &dyn Watch,
) -> Result<(String, Record), Diagnostic> {
    compiler.run_watched(&mut program.0.clone(), Some(watch), |run, module| match emit {
        Emit::Ir => Ok(text::print(module)),
        Emit::Assembly => run.generate(module),
    })
}

impl<W, S: FnMut(Seen<'_>)> Observer<W, S> {
    pub fn new(wish: W, see: S) -> Observer<W, S> {
        Observer { wish, see: Mutex::new(see), started: Mutex::default() }
    }

    fn finish(&self, function: Option<Symbol>, globals: &Globals, size: usize, mut tally: Tally) {
        let Some((stage, start)) = lock(&self.started).take() else { return };
        let (trace, time) = (tally.tracer.finish(), start.elapsed());
        lock(&self.see)(Seen { stage, function, globals, size, tally, trace, time });
    }
}

impl<W, S> Watch for Observer<W, S>
where
    W: Fn(StageId, Option<Symbol>) -> Option<Wish> + Sync,
    S: FnMut(Seen<'_>) + Send,
{
    fn start(&self, stage: StageId, function: Option<Symbol>) -> Tracer {
        let wish = (self.wish)(stage, function);
        *lock(&self.started) = wish.is_some().then(|| (stage, Instant::now()));
        wish.map(Tracer::new).unwrap_or_default()
    }

    // Only a search for a wrong rule cares what rules do to the description.
    fn start_spelling(&self, stage: StageId) -> Tracer {
        let is_gated = (self.wish)(stage, None).is_some_and(|wish| wish.gate.is_some());
        if is_gated { self.start(stage, None) } else { Tracer::default() }
    }

    fn after_spelling(&self, globals: &Globals, tally: &mut Tally) {
        self.finish(None, globals, 0, std::mem::take(tally));
    }

    fn after_function(&self, function: &mut Function, globals: &Globals, tally: &mut Tally) {
        self.finish(Some(function.symbol), globals, function.inst_count(), std::mem::take(tally));
    }

    fn after_module(&self, module: &mut Module, tally: &mut Tally) {
        self.finish(None, &module.globals, 0, std::mem::take(tally));
    }

    fn after_code(&self, code: &mut Code, target: &Target<'_>, tally: &mut Tally) {
        let size = code.blocks.values().map(|block| block.items.len() + 1).sum();
        self.finish(Some(code.symbol), target.globals, size, std::mem::take(tally));
    }
}

/// Every step of the schedule that applies rules.
pub fn rule_stages(compiler: &Compiler) -> Vec<RuleStage> {
    let pipeline = &compiler.pipeline;
    let Selection { id, equalities, offered, lowering, .. } = pipeline.select;
    let rewritings = vec![lowering, equalities, Rewriting { rules: offered, ..equalities }];
    let mut stages = vec![RuleStage { id, rewritings, is_optional: false }];
    for &(_, id, rules) in &pipeline.peepholes {
        // Peepholes have a budget of their own, which is no setting.
        let rewritings = vec![Rewriting { rules, budget: Budget::LOWERING }];
        stages.push(RuleStage { id, rewritings, is_optional: true });
    }
    for &Stage { id, ref action } in pipeline.stages() {
        let (rewritings, is_optional) = match *action {
            Action::Saturate { directed, equalities } => (vec![directed, equalities], true),
            Action::Greedy(rewriting) => (vec![rewriting], true),
            Action::Split { library, wide } => (vec![library, wide], false),
            Action::Repeat(..) | Action::Step(..) | Action::Text(..) => continue,
        };
        stages.push(RuleStage { id, rewritings, is_optional });
    }
    stages
}
