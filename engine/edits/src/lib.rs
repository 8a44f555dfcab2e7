//! Edits: applying those that a step derives, writing instructions, and constructing and repairing SSA.
//!
//! This crate is internal: only the `rewright` crate offers a stable API.

mod apply;
mod builder;
mod inline;
mod module;
mod ssa;
mod substitution;

pub use apply::{Effect, Failure, Relocate, Target, apply};
pub use builder::{Builder, int_like};
pub use inline::Bodies;
pub use module::apply_to_module;
