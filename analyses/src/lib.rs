//! What is true of a program, as Datalog: one `ascent` program to a file.
//!
//! This crate is internal: only the `rewright` crate offers a stable API. It knows nothing of
//! e-graphs or machines, and changes no function. Functions must be
//! [compact](rewright_ir::Function::compact).

mod calls;
mod cfg;
mod copies;
mod dense;
mod dominators;
mod frequencies;
mod frontiers;
mod integration;
mod lattice;
mod lists;
mod loops;
mod needed;
mod offsets;
mod paths;
mod promotion;
mod reaching;
mod references;
mod shortcuts;
mod versions;

pub use cfg::Cfg;
pub use copies::copies;
pub use dominators::Dominators;
pub use frequencies::Frequencies;
pub use integration::{Budgets, Integration};
pub use loops::{Loop, Loops};
pub use needed::needed_values;
pub use offsets::{Address, Offsets};
pub use promotion::{Piece, Promotion};
pub use reaching::{Definitions, Reaching, Site, Variable};
pub use references::needed_symbols;
pub use shortcuts::{Endings, agrees_with_first, continuations, edge_taken, relays};
pub use versions::{MemoryVersions, Version};
