//! Taking one module through the pipeline, with its functions in parallel.

use super::limits::{Growth, Progress, repeat};
use super::referee::StepReferee;
use super::{Record, Watch};
use crate::Compiler;
use crate::pipeline::{Action, Rewriting, RuleList, Selection, Stage, StageId};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use rayon::prelude::*;
use rewright_analyses::{Hooks, ModuleFacts, Resources, clock, forget, take_failure};
use rewright_datalog::{Hook, Relation};
use rewright_ir::{
    Definition, Diagnostic, Function, Globals, Linkage, Module, Symbol, Type, verify_function,
};
use rewright_legalize::{soften, split_misaligned, split_wide};
use rewright_passes::{Context, Facts, MachineFacts, Report, Runner};
use rewright_rewriting::{
    SelectionRules, Tally, optimize, remove_unused, rewrite_before_saturating, rewrite_with_facts,
};
use rewright_ruleset::RuleIndex;
use rewright_targets::code::Code;
use rewright_targets::{
    Spellings, Target, apply_peepholes, emit_function, emit_module, run_step, select,
};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub struct Run<'a> {
    compiler: &'a Compiler,
    pub(super) indices: PrimaryMap<RuleList, RuleIndex<'a>>,
    facts: MachineFacts,
    pub(super) resources: Arc<Resources>,
    /// The relations over the module that guards and hooks read.
    of_module: Vec<Relation>,
    record: Mutex<Record>,
    growth: Mutex<SecondaryMap<Symbol, Growth>>,
    pub watch: Option<&'a dyn Watch>,
}

impl Stage {
    fn needs_module(&self) -> bool {
        match &self.action {
            Action::Step(step, _) => matches!(step.runner, Runner::Module(_)),
            Action::Text(step, _) => step.needs_module(),
            Action::Repeat(_, body) => body.iter().any(Stage::needs_module),
            _ => false,
        }
    }
}

impl Action {
    fn repeats(&self, other: &Action) -> bool {
        match (self, other) {
            (Action::Step(a, own), Action::Step(b, others)) => a.name == b.name && own == others,
            (Action::Text(a, own), Action::Text(b, others)) => Arc::ptr_eq(a, b) && own == others,
            _ => false,
        }
    }
}

impl<'a> Run<'a> {
    pub fn new(compiler: &'a Compiler, module: &mut Module) -> Result<Run<'a>, Diagnostic> {
        // Functions change in parallel and cannot add symbols, so whatever they may call is declared now.
        rewright_targets::declare_support(&mut module.globals, &compiler.machine);
        let program = compiler.rules.relations.loaded().or(compiler.analyses.interpreted());
        for name in program.into_iter().flat_map(|program| program.symbols_in_terms()) {
            module.globals.declare(name);
        }
        let callees = Arc::new(compiler.rules.declare_callees(module));
        let mut indices: PrimaryMap<RuleList, RuleIndex<'a>> = compiler
            .pipeline
            .rule_lists
            .values()
            .map(|rules| {
                compiler
                    .rules
                    .index_without(rules.iter().copied(), &compiler.pipeline.disabled_cases)
            })
            .collect();
        let native = compiler.machine.native();
        for stage in &compiler.pipeline.lowering {
            if let Action::Greedy(directed) | Action::Split { library: directed, .. } = stage.action
            {
                indices[directed.rules].native.clone_from(&native);
            }
        }
        let Selection { opening, equalities, lowering, .. } = compiler.pipeline.select;
        for list in [opening, equalities.rules, lowering.rules] {
            indices[list].native.clone_from(&native);
        }
        indices.values_mut().for_each(|index| index.exact = compiler.options.exact.as_ref());
        indices.values_mut().for_each(|index| index.set_callees(&callees));
        let of_module = compiler.rules.relations.loaded().map(|program| {
            let hooks =
                [Hook::NoAlias, Hook::Inline].into_iter().filter_map(|hook| program.hook(hook));
            program.module_inputs(indices.values().flat_map(RuleIndex::asked).chain(hooks))
        });
        let facts = compiler.machine.facts(&module.globals);
        Ok(Run {
            compiler,
            of_module: of_module.unwrap_or_default(),
            indices,
            resources: Arc::new(facts.resources(&compiler.rules.costs)),
            facts,
            record: Mutex::default(),
            growth: Mutex::default(),
            watch: None,
        })
    }

    /// It must be called on the threads that did the work.
    pub fn into_record(self) -> Record {
        let mut record = self.record.into_inner().unwrap_or_else(PoisonError::into_inner);
        rayon::broadcast(|_| clock::take()).into_iter().for_each(|it| record.add_readings(it));
        record
    }

    /// Whether the library's analyses or steps have been changed.
    pub(super) fn is_doubted(&self) -> bool {
        self.compiler.analyses.is_changed()
    }

    /// Runs the steps before `select`.
    pub fn optimize(&self, module: &mut Module) -> Result<(), Diagnostic> {
        self.on_module(&self.compiler.pipeline.optimizing, module).map(drop)
    }

    /// Runs the rest, which uses up the module's functions, and gives the assembly.
    pub fn generate(&self, module: &mut Module) -> Result<String, Diagnostic> {
        let functions = self.lower(module)?;
        let (target, emit) = (self.compiler.target(&module.globals), self.compiler.pipeline.emit);
        let mut labels: SecondaryMap<Symbol, Vec<Symbol>> = SecondaryMap::new();
        for (label, data) in module.globals.symbols.iter() {
            if let Definition::Label { function } = data.definition {
                labels[function].push(label);
            }
        }
        let spellings = self.spellings(&module.globals);
        let assembly = self.in_parallel(functions, |function, record| {
            let code = self.machine_code(function, &target, &spellings, record)?;
            self.watch
                .map(|watch| watch.finished(&code, &labels[code.symbol], &target))
                .transpose()?;
            record.time(emit, |_| emit_function(&code, &labels[code.symbol], &target))
        })?;
        Ok(emit_module(assembly, &target))
    }

    /// The same as [`Run::generate`], short of writing the code out.
    pub fn finished_code(&self, module: &mut Module) -> Result<Vec<Code>, Diagnostic> {
        let functions = self.lower(module)?;
        let target = self.compiler.target(&module.globals);
        let spellings = self.spellings(&module.globals);
        self.in_parallel(functions, |function, record| {
            self.machine_code(function, &target, &spellings, record)
        })
    }

    pub fn selection_rules(&self) -> SelectionRules<'_> {
        let Selection { opening, equalities, offered, lowering, .. } =
            self.compiler.pipeline.select;
        SelectionRules {
            opening: &self.indices[opening],
            equalities: &self.indices[equalities.rules],
            budget: equalities.budget,
            offered: &self.indices[offered],
            lowering: &self.indices[lowering.rules],
        }
    }

    pub fn spellings(&self, globals: &Globals) -> Spellings {
        let Selection { id, equalities, .. } = self.compiler.pipeline.select;
        let tracer = self.watch.map(|watch| watch.start_spelling(id)).unwrap_or_default();
        let mut tally = Tally::default();
        tally.tracer = tracer;
        let (machine, rules) = (&self.compiler.machine, &self.indices[equalities.rules]);
        let spellings = Spellings::derive(machine, rules, equalities.budget, &mut tally);
        self.watch.inspect(|watch| watch.after_spelling(globals, &mut tally));
        spellings
    }

    /// Makes the functions fit for selection, and takes those that are to be emitted.
    pub fn lower(&self, module: &mut Module) -> Result<Vec<Function>, Diagnostic> {
        let symbols = &mut module.globals.symbols;
        module.functions.retain(|function| symbols[function.symbol].linkage != Linkage::Borrowed);
        for data in symbols.values_mut().filter(|data| data.linkage == Linkage::Borrowed) {
            (data.linkage, data.definition) = (Linkage::Public, Definition::External);
        }
        self.on_module(&self.compiler.pipeline.lowering, module)?;
        Ok(std::mem::take(&mut module.functions))
    }

    /// False facts can leave selection no way to cover what the machine does have.
    fn doubting(&self, error: Diagnostic) -> Diagnostic {
        if !self.is_doubted() {
            return error;
        }
        let doubt =
            "a changed analysis may give false facts: `rewright run --check` names the first";
        let remedy = format!("{}. Or {doubt}", error.remedy);
        Diagnostic::at_line(&error.file, error.line, &error.cause, remedy)
    }

    fn machine_code(
        &self,
        function: Function,
        target: &Target<'_>,
        spellings: &Spellings,
        record: &mut Record,
    ) -> Result<Code, Diagnostic> {
        let (stage, rules) = (self.compiler.pipeline.select.id, self.selection_rules());
        let mut code = record.time(stage, |tally| {
            self.start(stage, Some(function.symbol), tally);
            let mut code = select(function, target, spellings, rules, tally)
                .map_err(|error| self.doubting(error))?;
            self.watch.inspect(|watch| watch.after_code(&mut code, target, tally));
            Ok::<Code, Diagnostic>(code)
        })?;
        let steps = &self.compiler.pipeline.machine;
        for (position, (stage, step, settings)) in steps.iter().enumerate() {
            self.peepholes(position, &mut code, target, record);
            record.time(*stage, |tally| {
                self.start(*stage, Some(code.symbol), tally);
                let referee = StepReferee {
                    machine: target.machine,
                    disabled: &self.compiler.pipeline.disabled_merges,
                    watch: self.watch,
                    tally: Mutex::new(tally),
                };
                run_step(
                    step,
                    &mut code,
                    &Target { referee: Some(&referee), ..*target },
                    settings,
                )?;
                self.watch.inspect(|watch| watch.after_code(&mut code, target, tally));
                Ok::<(), Diagnostic>(())
            })?;
        }
        self.peepholes(steps.len(), &mut code, target, record);
        Ok(code)
    }

    /// Applies the peepholes that are due once `position` steps on machine code have run.
    fn peepholes(
        &self,
        position: usize,
        code: &mut Code,
        target: &Target<'_>,
        record: &mut Record,
    ) {
        let Compiler { pipeline, rules, .. } = self.compiler;
        for &(_, stage, list) in pipeline.peepholes.iter().filter(|step| step.0 == position) {
            record.time(stage, |tally| {
                self.start(stage, Some(code.symbol), tally);
                apply_peepholes(code, target, rules, &pipeline.rule_lists[list], tally);
                self.watch.inspect(|watch| watch.after_code(code, target, tally));
            });
        }
    }

    fn start(&self, stage: StageId, function: Option<Symbol>, tally: &mut Tally) {
        if let Some(watch) = self.watch {
            tally.tracer = watch.start(stage, function);
        }
    }

    /// Does `work` on each item, and gives the results in order, or the first error in that order.
    pub(super) fn in_parallel<T: Send, R: Send>(
        &self,
        items: Vec<T>,
        work: impl Fn(T, &mut Record) -> Result<R, Diagnostic> + Sync,
    ) -> Result<Vec<R>, Diagnostic> {
        let one = |item: T| {
            let mut record = Record::new(self.compiler.pipeline.labels.len());
            forget();
            let result = work(item, &mut record);
            forget();
            self.keep(record);
            take_failure().and(result)
        };
        items.into_par_iter().with_max_len(1).map(one).collect::<Vec<_>>().into_iter().collect()
    }

    fn keep(&self, record: Record) {
        lock(&self.record).absorb(record);
    }

    /// Each function goes through a whole run of function steps at once, while it is in the cache.
    pub(super) fn on_module(
        &self,
        stages: &[Stage],
        module: &mut Module,
    ) -> Result<Progress, Diagnostic> {
        let mut progress = Progress::default();
        let asks = |stage: &Stage| {
            !self.of_module.is_empty()
                && !matches!(stage.action, Action::Step(..) | Action::Text(..))
        };
        let waits = |stage: &Stage| asks(stage) || !self.makers_of_strings(stage).is_empty();
        for run in stages.chunk_by(|a, b| !a.needs_module() && !b.needs_module() && !waits(b)) {
            self.publish_module_facts(module)?;
            self.define_strings(&run[0], module)?;
            match &run[0].action {
                _ if !run[0].needs_module() => {
                    let functions: Vec<&mut Function> = module.functions.iter_mut().collect();
                    let each = self.in_parallel(functions, |function, record| {
                        self.on_function(
                            run,
                            function,
                            &module.globals,
                            record,
                            &mut Facts::default(),
                        )
                    })?;
                    each.into_iter().for_each(|one| progress += one);
                }
                Action::Repeat(count, body) => {
                    let (repeated, runaway) = repeat(*count, module_size(module), || {
                        self.on_module(body, module).map(|trip| (trip, module_size(module)))
                    })?;
                    lock(&self.record).cut_short(run[0].id, runaway);
                    progress += repeated;
                }
                _ => progress.changed |= self.module_step(&run[0], module)?,
            }
        }
        Ok(progress)
    }

    /// Derives afresh what the module's functions are to read of it.
    pub fn publish_module_facts(&self, module: &Module) -> Result<(), Diagnostic> {
        if self.of_module.is_empty() {
            return Ok(());
        }
        let program = self.compiler.rules.relations.program();
        ModuleFacts::new(program, &self.of_module, &module.functions, &module.globals)?
            .publish(&self.of_module)
    }

    fn module_step(&self, stage: &Stage, module: &mut Module) -> Result<bool, Diagnostic> {
        let mut record = Record::default();
        let changed = record.time(stage.id, |tally| {
            self.start(stage.id, None, tally);
            let changed = match &stage.action {
                Action::Text(step, settings) => {
                    self.in_context(tally, |context| step.on_module(settings, context, module))?
                }
                Action::Step(step, settings) if let Runner::Module(run) = step.runner => {
                    let changed = run(module, settings, &self.facts);
                    let functions = module.functions.par_iter_mut();
                    let tidied =
                        functions.map(|it| self.tidy_if(changed, stage.id, it, &module.globals));
                    tidied.collect::<Vec<_>>().into_iter().try_for_each(|it| it.map(drop))?;
                    changed
                }
                _ => false,
            };
            failure_on_any_thread()?;
            self.watch.inspect(|watch| watch.after_module(module, tally));
            Ok(changed)
        });
        self.keep(record);
        changed
    }

    fn on_function(
        &self,
        stages: &[Stage],
        function: &mut Function,
        globals: &Globals,
        record: &mut Record,
        facts: &mut Facts<'a>,
    ) -> Result<Progress, Diagnostic> {
        let mut progress = Progress::default();
        // The steps that have found nothing to do in the function as it is now.
        let mut idle: Vec<&Action> = Vec::new();
        for stage in stages {
            let done = match &stage.action {
                Action::Repeat(count, body) => {
                    let (repeated, runaway) = repeat(*count, function.values.len(), || {
                        let trip = self.on_function(body, function, globals, record, facts);
                        trip.map(|trip| (trip, function.values.len()))
                    })?;
                    record.cut_short(stage.id, runaway);
                    repeated
                }
                _ => record.time(stage.id, |tally| {
                    self.start(stage.id, Some(function.symbol), tally);
                    let matches = tally.matches();
                    let changed = match idle.iter().any(|earlier| earlier.repeats(&stage.action)) {
                        true => Ok(false),
                        false if let Action::Text(step, settings) = &stage.action => self
                            .in_context(tally, |context| {
                                step.on_function(settings, context, function, globals, facts)
                            }),
                        false => {
                            facts.forget();
                            self.function_step(stage, function, globals, tally)
                        }
                    };
                    let work = tally.matches() - matches;
                    self.watch.inspect(|watch| watch.after_function(function, globals, tally));
                    changed.map(|changed| Progress { changed, work })
                })?,
            };
            if done.changed {
                idle.clear()
            } else {
                idle.push(&stage.action)
            }
            progress += done;
        }
        Ok(progress)
    }

    fn function_step(
        &self,
        stage: &Stage,
        function: &mut Function,
        globals: &Globals,
        tally: &mut Tally,
    ) -> Result<bool, Diagnostic> {
        let greedy = |rewriting: Rewriting, function: &mut Function, tally: &mut Tally| {
            let rules = &self.indices[rewriting.rules];
            if rules.is_empty() {
                return Ok(false);
            }
            self.growing(function, |function, room| {
                let budget = rewriting.budget.adding_at_most(room, function.values.len());
                let changed = match &stage.action {
                    Action::Saturate { equalities, .. } => {
                        let both = [rules, &self.indices[equalities.rules]];
                        rewrite_before_saturating(function, globals, both, budget, tally)?
                    }
                    _ => rewrite_with_facts(function, globals, rules, budget, tally)?,
                };
                self.tidy_if(changed, stage.id, function, globals)
            })
        };
        let (first, changed) = match &stage.action {
            Action::Greedy(rewriting) => return greedy(*rewriting, function, tally),
            Action::Saturate { directed, equalities } => {
                let first = greedy(*directed, function, tally)?;
                if first {
                    remove_unused(function);
                }
                let changed = self.growing(function, |function, room| {
                    // Few of the nodes that saturation adds are extracted, so any room will do.
                    let (rules, mut budget) = (&self.indices[equalities.rules], equalities.budget);
                    if room == 0 {
                        budget.nodes = 0;
                    }
                    if let Some(watch) = self.watch {
                        watch.before_saturating(function, globals, rules, budget)?;
                    }
                    let changed = optimize(function, globals, rules, budget, tally)?;
                    self.tidy_if(changed, stage.id, function, globals)
                })?;
                return Ok(first || changed);
            }
            Action::Split { library, wide } => {
                let mut first = split_misaligned(function, globals.layout);
                first |= greedy(*library, function, tally)?;
                if self.compiler.machine.registers.class_for(Type::F128).is_none() {
                    first |= soften(function, Type::F128);
                }
                (
                    first,
                    split_wide(function, globals, &self.indices[wide.rules], wide.budget, tally),
                )
            }
            Action::Step(step, _) if let Runner::Function(run) = step.runner => {
                (false, run(function))
            }
            _ => (false, false),
        };
        Ok(self.tidy_if(changed, stage.id, function, globals)? || first)
    }

    /// Gives `rewrite` the room that rules have left in `function`, and notes what it takes.
    fn growing(
        &self,
        function: &mut Function,
        rewrite: impl FnOnce(&mut Function, u64) -> Result<bool, Diagnostic>,
    ) -> Result<bool, Diagnostic> {
        let room = lock(&self.growth)[function.symbol].room(function.values.len());
        let changed = rewrite(function, room);
        lock(&self.growth)[function.symbol].rewritten(function.values.len());
        changed
    }

    /// Runs a step that is text, and says whether it changed anything.
    fn in_context(
        &self,
        tally: &mut Tally,
        step: impl FnOnce(&Context<'_, 'a>) -> Result<Report, Diagnostic>,
    ) -> Result<bool, Diagnostic> {
        let Compiler { rules, analyses, options, .. } = self.compiler;
        let (hooks, is_doubted) = (Hooks::new(&rules.relations), analyses.is_changed());
        let report = step(&Context {
            resources: &self.resources,
            program: rules.relations.loaded(),
            hooks: &hooks,
            verifies: options.verify || is_doubted,
            is_doubted,
            monitor: self.watch.and_then(Watch::monitor),
        });
        let report = hooks.finish().and(report)?;
        tally.capped += u64::from(report.is_capped);
        tally.edits += report.made;
        tally.derived_edits += report.derived;
        Ok(report.changed)
    }

    fn tidy_if(
        &self,
        changed: bool,
        stage: StageId,
        function: &mut Function,
        globals: &Globals,
    ) -> Result<bool, Diagnostic> {
        if changed { self.tidy(stage, function, globals).map(|()| true) } else { Ok(false) }
    }

    /// Makes a changed function compact again.
    fn tidy(
        &self,
        stage: StageId,
        function: &mut Function,
        globals: &Globals,
    ) -> Result<(), Diagnostic> {
        take_failure()?;
        let is_doubted = self.compiler.analyses.is_changed();
        if self.compiler.options.verify || is_doubted {
            verify_function(function, globals).map_err(|error| {
                let cause = format!("step `{}` broke the IR: {}", self.compiler.pipeline.labels[stage].0, error.cause);
                let remedy = match is_doubted {
                    true => "a changed analysis may give false facts: `rewright run --check` names the first",
                    false => "this is a fault in Rewright: please report it, and meanwhile --disable the step",
                };
                Diagnostic::at_line(&error.file, error.line, cause, remedy)
            })?;
        }
        function.compact();
        Ok(())
    }
}

/// What went wrong in an analysis. Which thread met it is chance, so the choice is by its text.
pub(super) fn failure_on_any_thread() -> Result<(), Diagnostic> {
    let errors = rayon::broadcast(|_| take_failure().err()).into_iter().flatten();
    errors.min_by_key(Diagnostic::to_string).map_or(Ok(()), Err)
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn module_size(module: &Module) -> usize {
    module.functions.iter().map(|function| function.values.len()).sum()
}
