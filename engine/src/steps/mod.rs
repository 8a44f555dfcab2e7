//! The analysis-driven steps that a schedule can name. Each applies what a Datalog program derives.

mod branches;
pub(crate) mod builder;
mod counted_loops;
mod dead_code;
mod dead_stores;
mod expand_memory;
mod inline;
mod loops;
mod merge_accesses;
mod motion;
mod partial_redundancy;
mod promote;
mod propagate;
mod queries;
mod rotate;
mod simplify;
mod sink_stores;
mod ssa;
mod step;
mod strength;
mod substitution;
mod summarize;
mod switches;
mod tail_recursion;
mod thread_jumps;
mod widen;

pub use queries::ANSWER_QUERIES;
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
    merge_accesses::STEP,
    summarize::STEP,
    inline::INLINE_ALWAYS,
    inline::INLINE,
    dead_code::DEAD_SYMBOLS,
    ANSWER_QUERIES,
    tail_recursion::STEP,
    branches::MERGE_TESTS,
    branches::IF_CONVERT,
    rotate::STEP,
    counted_loops::UNROLL,
    counted_loops::FILL_AND_COPY,
    counted_loops::EMPTY_LOOPS,
    motion::HOIST,
    partial_redundancy::STEP,
    sink_stores::STEP,
    widen::STEP,
    strength::REDUCE_STRENGTH,
    strength::REPLACE_TESTS,
    motion::SINK,
    motion::ORDER,
    LOWER_SWITCHES,
];
