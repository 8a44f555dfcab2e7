//! Program analyses: what is true of a function or a module. They are the `.rules` files beside this
//! crate, which its build script translates to Rust. Here are the primitives that they stand on, and
//! the indexes that steps read their facts through.
//!
//! This crate is internal: only the `rewright` crate offers a stable API. It knows nothing of
//! e-graphs or machines, and changes no function. Functions must be
//! [compact](rewright_ir::Function::compact).

// `ascent` gives the wildcards in rules names such as `__1`.
#![allow(clippy::just_underscores_and_digits)]

mod cfg;
pub mod clock;
mod containers;
mod control_flow;
mod evaluation;
mod library;
mod memory;
mod primitives;
mod relations;
mod values;

pub use cfg::Cfg;
pub use containers::dense;
pub use containers::lists::Lists;
pub use control_flow::dominators::Dominators;
pub use control_flow::frequencies::Frequencies;
pub use control_flow::loops::{Loop, Loops};
pub use evaluation::{
    Edit, Environment, ModuleFacts, ModuleInputs, Snapshot, forget, take_failure,
};
pub use library::{FILES, Library};
pub use memory::aliases::{Aliases, Iterations};
pub use memory::memory_ssa::{MemoryVersions, Version};
pub use primitives::kinds::{EditKind, ModeKind, PromiseKind};
pub use primitives::{Head, Node, Position, Resources, StepInputs, Term, Terms};
pub use relations::{FunctionFacts, Hooks, Speller};
pub use values::constants::Constants;
pub use values::reaching_definitions::{Definitions, Reaching, Site, Variable};
pub use values::transfer::transfer;
