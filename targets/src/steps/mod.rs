//! The steps that a schedule can name after `select`, and those of them that are Rust.

mod allocate;
mod frame;
mod layout;
mod shrink_wrap;
mod step;
mod tail_calls;

pub use step::{MachineStep, Phase};

/// A step that is all text, in `rules/passes/machine/`.
macro_rules! text {
    ($name:literal, $phase:ident, $settings:expr, $summary:literal) => {
        MachineStep {
            name: $name,
            summary: $summary,
            phase: Phase::$phase,
            settings: $settings,
            run: |code, target, settings| crate::clauses::run($name, code, target, settings),
        }
    };
}

/// Every step, in the order in which the manual lists them.
pub const MACHINE_STEPS: &[MachineStep] = &[
    text!(
        "share",
        Virtual,
        &[],
        "Computes once what selection made several times, and drops unused instructions."
    ),
    text!(
        "hoist",
        Virtual,
        &[rewright_passes::Setting { name: "reserve", default: 1 }],
        "Moves constants, addresses and other invariant instructions out of loops that have registers to spare."
    ),
    text!(
        "tail-calls",
        Virtual,
        &[],
        "Has a function that ends with a call give up its frame first, and jump."
    ),
    shrink_wrap::STEP,
    allocate::STEP,
    text!(
        "combine",
        Physical,
        &[],
        "Replaces linked instructions by one that is cheaper, propagates copies, and drops what changes nothing."
    ),
    layout::STEP,
];
