//! One Datalog with two evaluators. [`generate`] translates a program to Rust, for a build script,
//! and a [`Database`] interprets one. Both follow the same plans over the same [tables](store), so
//! either can read what the other derived.
//!
//! Nothing is computed until something asks, and then only what the answer depends on. The caller
//! declares and implements the primitives, so this crate knows no analysis.
//!
//! This crate is internal: only the `rewright` crate offers a stable API.

mod bundle;
mod check;
mod explain;
pub mod generate;
mod interpret;
mod language;
mod lazy;
mod miss;
mod question;
pub mod store;
pub mod support;

pub use bundle::{Bundle, Shipped};
pub use check::skip_declaration;
pub use explain::{Derivation, Fact, FactId, Premise, Way};
pub use interpret::{Database, Host, Progress};
pub use language::{Aggregator, Callee, Datum, Element, Entry, Function, Hook, Kind, Known, Merge};
pub use language::{
    Definition, Pass, Program, Reads, Relation, Sort, Strategy, TOP, Tuple, name_of_text,
};
pub use lazy::Relations;
pub use miss::Miss;
pub use question::{Column, Question};
