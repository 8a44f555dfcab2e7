//! The analysis-driven steps that a schedule can name. Each applies what a Datalog program derives.

mod builder;
mod dead_code;
mod dead_stores;
mod expand_memory;
mod inline;
mod promote;
mod propagate;
mod simplify;
mod ssa;
mod step;
mod substitution;
mod summarize;
mod switches;
mod thread_jumps;

pub use step::{Context, MachineFacts, Runner, Setting, Settings, Step};
pub use switches::LOWER_SWITCHES;

/// Every step, in the order in which the manual lists them.
pub const STEPS: &[Step] = &[
    promote::STEP,
    expand_memory::STEP,
    simplify::STEP,
    propagate::STEP,
    thread_jumps::STEP,
    dead_code::DEAD_CODE,
    dead_stores::STEP,
    summarize::STEP,
    inline::INLINE_ALWAYS,
    inline::INLINE,
    dead_code::DEAD_SYMBOLS,
    LOWER_SWITCHES,
];
