//! What is true of a program, as Datalog: one `ascent` program to a file.
//!
//! This crate is internal: only the `rewright` crate offers a stable API. It knows nothing of
//! e-graphs or machines, and changes no function. Functions must be
//! [compact](rewright_ir::Function::compact).

mod cfg;
mod dominators;
mod frequencies;
mod lattice;
mod lists;
mod loops;
mod paths;
mod versions;

pub use cfg::Cfg;
pub use dominators::Dominators;
pub use frequencies::Frequencies;
pub use loops::{Loop, Loops};
pub use versions::{MemoryVersions, Version};
