//! What is true of a program, as Datalog: one `ascent` program to a file.
//!
//! This crate is internal: only the `rewright` crate offers a stable API. It knows nothing of
//! e-graphs or machines, and changes no function. Functions must be
//! [compact](rewright_ir::Function::compact).

// `ascent` gives the wildcards in rules names such as `__1`.
#![allow(clippy::just_underscores_and_digits)]

mod alias_tags;
mod aliases;
mod calls;
mod cfg;
pub mod clock;
mod conditions;
mod constants;
mod copies;
mod dead_stores;
mod decisions;
mod dense;
mod dominators;
mod effects;
mod escapes;
mod footprints;
mod frequencies;
mod frontiers;
mod initializers;
mod integration;
mod knowledge;
mod lattice;
mod lists;
mod liveness;
mod loops;
mod needed;
mod offsets;
mod origins;
mod paths;
mod post_dominators;
mod promotion;
mod range;
mod reaching;
mod references;
mod shortcuts;
mod sparse;
mod summaries;
mod unavailability;
mod versions;

pub use aliases::{Aliases, Iterations};
pub use cfg::Cfg;
pub use constants::Constants;
pub use copies::copies;
pub use dead_stores::dead_stores;
pub use decisions::{Decisions, Thread, threads};
pub use dominators::Dominators;
pub use frequencies::Frequencies;
pub use integration::{Budgets, Integration};
pub use liveness::Liveness;
pub use loops::{Loop, Loops};
pub use needed::needed_values;
pub use offsets::{Address, Offsets};
pub use post_dominators::PostDominators;
pub use promotion::{Piece, Promotion};
pub use reaching::{Definitions, Reaching, Site, Variable};
pub use references::needed_symbols;
pub use shortcuts::{Endings, agrees_with_first, continuations, edge_taken, relays};
pub use summaries::{Summaries, allocator_wrappers};
pub use versions::{Availability, MemoryVersions, Version};
