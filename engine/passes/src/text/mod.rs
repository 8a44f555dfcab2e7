//! Running a step that is text: deriving its edits from a snapshot, and applying them, in rounds.

mod function;
mod module;
mod round;
mod step;

pub use function::Facts;
pub use step::{Report, TextStep};
