//! Steps on the IR: running those that are text, and the two sequential algorithms that are not.
//!
//! This crate is internal: only the `rewright` crate offers a stable API.

mod lower_switches;
mod monitor;
mod order;
mod step;
mod text;

pub use lower_switches::LOWER_SWITCHES;
pub use monitor::{Monitor, Round};
pub use rewright_edits::Effect;
pub use step::{Context, MachineFacts, Runner, Setting, Settings, Step};
pub use text::{Facts, Report, TextStep};

/// The steps that are written in Rust.
pub const STEPS: &[Step] = &[order::STEP, LOWER_SWITCHES];
