//! Running the steps on the IR one at a time, each on the whole module, with a pause between them.
//!
//! The result is that of the usual order, unless a limit cuts a `repeat` short: here its limits are
//! always those of the module, and never those of one function.

use super::limits::{Progress, repeat};
use super::stages::{Run, module_size};
use crate::pipeline::{Action, Pipeline, Stage, StageId};
use rewright_ir::{Diagnostic, Module};

/// A place in the schedule.
#[derive(Clone, Copy, Debug)]
pub struct Between {
    /// The step that has just changed the module. With none, it is as it was read.
    pub after: Option<StageId>,
    pub before: StageId,
}

type Visit<'a> = dyn FnMut(&Module, Between) -> Result<(), Diagnostic> + 'a;

struct Walk<'a, 'r> {
    run: &'a Run<'r>,
    visit: &'a mut Visit<'a>,
    last_change: Option<StageId>,
    is_visited: bool,
}

pub fn walk<'a>(
    run: &'a Run<'_>,
    pipeline: &Pipeline,
    module: &mut Module,
    visit: &'a mut Visit<'a>,
) -> Result<(), Diagnostic> {
    let mut walk = Walk { run, visit, last_change: None, is_visited: false };
    walk.stages(&pipeline.optimizing, module)?;
    walk.stages(&pipeline.lowering, module)?;
    walk.pause(module, pipeline.select.id)
}

impl Walk<'_, '_> {
    fn stages(&mut self, stages: &[Stage], module: &mut Module) -> Result<Progress, Diagnostic> {
        let mut progress = Progress::default();
        for stage in stages {
            progress += match &stage.action {
                Action::Repeat(count, body) => {
                    let size = module_size(module);
                    let trip = || self.stages(body, module).map(|trip| (trip, module_size(module)));
                    repeat(*count, size, trip)?.0
                }
                _ => self.step(stage, module)?,
            };
        }
        Ok(progress)
    }

    fn step(&mut self, stage: &Stage, module: &mut Module) -> Result<Progress, Diagnostic> {
        self.pause(module, stage.id)?;
        let progress = self.run.on_module(std::slice::from_ref(stage), module)?;
        // What the steps that it needs have done does not count as its progress.
        let has_needs = matches!(&stage.action, Action::Text(step, _)
            if step.needs.iter().any(|it| it.is_added || self.run.is_doubted()));
        if progress.changed || has_needs {
            (self.last_change, self.is_visited) = (Some(stage.id), false);
        }
        Ok(progress)
    }

    fn pause(&mut self, module: &Module, before: StageId) -> Result<(), Diagnostic> {
        if std::mem::replace(&mut self.is_visited, true) {
            return Ok(());
        }
        self.run.publish_module_facts(module)?;
        (self.visit)(module, Between { after: self.last_change, before })
    }
}
