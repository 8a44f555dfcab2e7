//! Resolving the lines below `select`.

use super::lines::{KEYWORDS, implicit};
use super::resolver::Resolver;
use crate::pipeline::MachineStage;
use crate::pipeline::aliases::{self, Form};
use crate::pipeline::machine_steps::{ALLOCATE, unplaced_steps};
use crate::pipeline::peepholes::{PEEPHOLE, peephole_places};
use rewright_ir::Diagnostic;
use rewright_syntax::schedule::Line;
use rewright_targets::{MACHINE_STEPS, MachineLibrary, Phase};

impl Resolver<'_> {
    pub(super) fn machine_steps(
        &mut self,
        lines: &[Line<'_>],
    ) -> Result<Vec<MachineStage>, Diagnostic> {
        let library = self.steps.on_code;
        let is_taken = |name: &str| {
            let is_rust = MACHINE_STEPS
                .iter()
                .any(|step| step.name == name && MachineLibrary::SHIPPED.step(name).is_none());
            is_rust || KEYWORDS.contains(&name) || aliases::find(name).is_some()
        };
        if let Some(pass) = library.steps().find(|pass| is_taken(&pass.name)) {
            let cause = format!("`{}` means something else in {}", pass.name, self.source.name);
            return Err(Diagnostic::at_line(
                &pass.file,
                pass.line,
                cause,
                "give the step another name",
            ));
        }
        let mut lines = lines.to_vec();
        let (place, added) =
            unplaced_steps(library, &lines.iter().map(|line| line.step.text).collect::<Vec<_>>());
        lines.splice(place..place, added.into_iter().map(implicit));
        if !self.unplaced_peepholes.is_empty() {
            let names: Vec<&str> = lines.iter().map(|line| line.step.text).collect();
            peephole_places(&names).into_iter().for_each(|at| lines.insert(at, implicit(PEEPHOLE)));
        }
        let (mut steps, mut is_allocated) = (Vec::new(), false);
        for line in &lines {
            let (name, text) = (line.step.text, library.step(line.step.text));
            let shipped =
                MACHINE_STEPS.iter().find(|step| step.name == name).map(|step| step.phase);
            // A user's step suits either kind of register.
            let either = text.map(|_| if is_allocated { Phase::Physical } else { Phase::Virtual });
            let phase = shipped.or(either).or((name == PEEPHOLE).then_some(Phase::Physical));
            let phase = phase.ok_or_else(|| self.misplaced(line))?;
            if is_allocated && phase <= Phase::Allocation {
                let cause = format!("`{name}` cannot run once registers are allocated");
                return Err(self.source.error(line.step.span, cause, "move it up, or remove it"));
            }
            if phase == Phase::Physical && !is_allocated {
                steps.push((self.label(&implicit(ALLOCATE)), ALLOCATE.to_owned(), Vec::new()));
            }
            is_allocated |= phase >= Phase::Allocation;
            if name == PEEPHOLE {
                self.peephole_step(line, steps.len())?;
                continue;
            }
            let settings = self.text_settings(line, text.map_or(&[], |pass| &pass.settings))?;
            if phase == Phase::Allocation || !self.is_disabled(line, Form::MachineCode) {
                steps.push((self.label(line), name.to_owned(), settings));
            } else {
                self.disabled_machine_steps.push(name.to_owned());
            }
        }
        if !is_allocated {
            steps.push((self.label(&implicit(ALLOCATE)), ALLOCATE.to_owned(), Vec::new()));
        }
        Ok(steps)
    }

    /// A line that names no peepholes is for those that the schedule does not place.
    fn peephole_step(&mut self, line: &Line<'_>, position: usize) -> Result<(), Diagnostic> {
        self.settings(line, &[])?;
        let mut rules = self.listed_rules(line)?;
        rules.extend(self.unplaced_peepholes.iter().filter(|_| line.rules.is_empty()));
        let mut seen = self.disabled_rules.clone();
        rules.retain(|&rule| seen.insert(rule));
        if !self.is_disabled(line, Form::MachineCode) {
            let stage = (position, self.label(line), self.rule_lists.push(rules));
            self.peepholes.push(stage);
        }
        Ok(())
    }
}
