//! The steps that a schedule can name after `select`, and those of them that are Rust.

mod allocate;
mod frame;
mod layout;
mod shrink_wrap;
mod step;
mod tail_calls;

pub use step::{MachineStep, Phase};

use crate::clauses;
use crate::code::Code;
use crate::target::Target;
use rewright_ir::Diagnostic;
use step::Settings;

/// Every shipped step, in the order in which the manual lists them.
pub const MACHINE_STEPS: &[MachineStep] = &[
    MachineStep { name: "share", phase: Phase::Virtual, run: None },
    MachineStep { name: "hoist", phase: Phase::Virtual, run: None },
    MachineStep { name: "tail-calls", phase: Phase::Virtual, run: None },
    shrink_wrap::STEP,
    allocate::STEP,
    MachineStep { name: "combine", phase: Phase::Physical, run: None },
    layout::STEP,
];

/// Runs the step called `name`, whether it is shipped or a user's.
pub fn run_step(
    name: &str,
    code: &mut Code,
    target: &Target<'_>,
    settings: &Settings,
) -> Result<(), Diagnostic> {
    match MACHINE_STEPS.iter().find(|step| step.name == name).and_then(|step| step.run) {
        Some(run) => run(code, target, settings),
        None => clauses::run(name, code, target, settings),
    }
}
