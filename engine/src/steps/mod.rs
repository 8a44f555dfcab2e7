//! The analysis-driven steps that a schedule can name. Each applies what a Datalog program derives.

mod step;

pub use step::{Context, MachineFacts, Runner, Setting, Settings, Step};

/// Every step, in the order in which the manual lists them.
pub const STEPS: &[Step] = &[];
