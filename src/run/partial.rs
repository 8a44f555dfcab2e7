//! Running a part of the schedule.

use super::stages::Run;
use crate::pipeline::{Action, Stage};
use rewright_analyses::StepInputs;
use rewright_ir::{Diagnostic, Module};
use rewright_passes::TextStep;
use std::sync::Arc;

impl Run<'_> {
    /// Takes `module` as far as the first round of `step`, and gives what the step is told there. If
    /// it is not among `stages`, they all run.
    pub fn until(
        &self,
        stages: &[Stage],
        step: &TextStep,
        module: &mut Module,
    ) -> Result<StepInputs, Diagnostic> {
        let name = &step.pass.name;
        let first = stages.iter().position(|stage| stage.runs(name)).unwrap_or(stages.len());
        self.on_module(&stages[..first], module)?;
        match stages.get(first) {
            Some(Stage { action: Action::Repeat(_, body), .. }) => self.until(body, step, module),
            Some(&Stage { id, action: Action::Text(ref outer, ref settings) }) => {
                let need = |it| Stage { id, action: Action::Text(Arc::clone(it), Vec::new()) };
                let needs: Vec<Stage> = outer.needs.iter().map(need).collect();
                let inputs = self.until(&needs, step, module)?;
                let is_own = outer.pass.name == *name;
                Ok(if is_own {
                    StepInputs { settings: settings.clone(), ..inputs }
                } else {
                    inputs
                })
            }
            _ => {
                Ok(StepInputs { round: 1, resources: self.resources.clone(), ..Default::default() })
            }
        }
    }
}
