//! Running the program as it was read, and again after each step that changes it. A false fact that
//! a step has used is gone from that step's output, so the final IR alone would not show it.

use super::behaviour::Behaviour;
use super::checker::{Checker, Origin, Stop};
use super::claims::Analyses;
use super::invocation::Invocation;
use super::reference::{Comparison, Reference};
use super::report;
use crate::Compiler;
use crate::explain::blame_stage;
use crate::pipeline::{Action, StageId};
use crate::run::Between;
use rewright_ir::{Diagnostic, Module};

struct Walk<'a> {
    compiler: &'a Compiler,
    invocation: Invocation<'a>,
    /// What the program is to do, and the module that was last seen to do that.
    past: Option<(Reference, Module)>,
    warning: Option<Diagnostic>,
}

/// Fails at the first false fact, or the first step that changes what the program does. The result
/// is a warning about the first run that could be checked only in part.
pub fn each_step<'a>(
    compiler: &'a Compiler,
    mut module: Module,
    invocation: Invocation<'a>,
) -> Result<Option<Diagnostic>, Diagnostic> {
    let mut walk = Walk { compiler, invocation, past: None, warning: None };
    compiler.run_stepwise(&mut module, |module, between| walk.visit(module, between))?;
    Ok(walk.warning)
}

impl Walk<'_> {
    fn visit(&mut self, module: &Module, between: Between) -> Result<(), Diagnostic> {
        let (place, given) = (describe(self.compiler, between), self.invocation.options.step_limit);
        let limit = self.past.as_ref().map_or(given, |past| past.0.limit(&self.invocation));
        let origin = between.after.map_or(Origin::Source, |_| Origin::Step);
        let behaviour = match self.check_facts(module, origin, limit, &place) {
            Ok(behaviour) => behaviour,
            // A wrong step can make a program undefined, and so make facts false that are not to blame.
            Err(error) => {
                if let Some(stage) = between.after.filter(|&it| self.is_users(it)) {
                    let found = self.invocation.run(module, limit, |it, argv| it.run_main(argv));
                    self.check_behaviour(stage, &found)?;
                }
                return Err(error);
            }
        };
        between.after.map(|stage| self.check_behaviour(stage, &behaviour)).transpose()?;
        if let Some(fault) = behaviour.ending.error() {
            let cause = format!("{place}, only part of the run was checked: {}", fault.cause);
            let remedy = fault.remedy.clone();
            self.warning.get_or_insert(Diagnostic::at_line(&fault.file, fault.line, cause, remedy));
        }
        let is_better = |old: &Reference| {
            old.behaviour.ending.is_cut_short() && !behaviour.ending.is_cut_short()
        };
        let kept = self.past.take().map(|past| past.0).filter(|old| !is_better(old));
        self.past =
            Some((kept.unwrap_or_else(|| Reference::new(module, behaviour)), module.clone()));
        Ok(())
    }

    fn is_users(&self, stage: StageId) -> bool {
        let mut stages = self.compiler.pipeline.stages();
        stages.any(|it| {
            it.id == stage && matches!(&it.action, Action::Text(step, _) if step.is_added)
        })
    }

    /// Gives what the run did, unless a fact was false.
    fn check_facts(
        &mut self,
        module: &Module,
        origin: Origin,
        limit: Option<u64>,
        place: &str,
    ) -> Result<Behaviour, Diagnostic> {
        let analyses = Analyses::new(self.compiler, module);
        let mut checker = Checker::new(module, origin, &analyses);
        let behaviour =
            self.invocation.run(module, limit, |it, argv| it.observe_main(argv, &mut checker));
        match checker.stop.take() {
            Some(Stop::False { function, refutation, clause }) => {
                Err(report::false_fact(function, &module.globals, place, refutation, clause))
            }
            Some(Stop::Failed(error)) => Err(error),
            None => Ok(behaviour),
        }
    }

    fn check_behaviour(&mut self, stage: StageId, found: &Behaviour) -> Result<(), Diagnostic> {
        let Walk { compiler, invocation, past: Some((reference, before)), warning } = self else {
            return Ok(());
        };
        let step = name(compiler, stage);
        match reference.compare(found, invocation) {
            Comparison::Same => Ok(()),
            Comparison::Excused(difference) => {
                warning
                    .get_or_insert_with(|| report::doubtful(&before.globals, &step, &difference));
                Ok(())
            }
            Comparison::Different(difference) => {
                let passes = |module: &Module| {
                    let limit = reference.limit(invocation);
                    let found = invocation.run(module, limit, |it, argv| it.run_main(argv));
                    !matches!(reference.compare(&found, invocation), Comparison::Different(_))
                };
                let stage = compiler.pipeline.stages().find(|it| it.id == stage);
                let culprit = stage.and_then(|stage| blame_stage(compiler, before, stage, passes));
                Err(report::changed_behaviour(&before.globals, &step, &difference, culprit))
            }
        }
    }
}

fn name(compiler: &Compiler, stage: StageId) -> String {
    let (label, line) = &compiler.pipeline.labels[stage];
    let name = label.split(' ').next().unwrap_or_default();
    match line {
        0 => format!("`{name}`"),
        _ => format!("`{name}` ({}:{line})", compiler.schedule.name),
    }
}

fn describe(compiler: &Compiler, Between { after, before }: Between) -> String {
    let origin = after.map_or("as read".to_owned(), |it| format!("after {}", name(compiler, it)));
    format!("{origin} and before {}", name(compiler, before))
}
