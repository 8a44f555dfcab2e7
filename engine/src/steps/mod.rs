//! The analysis-driven steps that a schedule can name. Each applies what a Datalog program derives.

mod builder;
mod dead_code;
mod expand_memory;
mod inline;
mod promote;
mod simplify;
mod ssa;
mod step;
mod substitution;

pub use inline::inline;
pub use step::{Context, MachineFacts, Runner, Setting, Settings, Step};

/// Every step, in the order in which the manual lists them.
pub const STEPS: &[Step] = &[
    promote::STEP,
    expand_memory::STEP,
    simplify::STEP,
    dead_code::DEAD_CODE,
    inline::INLINE_ALWAYS,
    inline::INLINE,
    dead_code::DEAD_SYMBOLS,
];
