//! Applying rewrite rules: by equality saturation in an e-graph and extraction, or greedily.
//!
//! This crate is internal: only the `rewright` crate offers a stable API.
//! It knows no particular rule or machine.

mod applied;
mod budget;
pub mod egraph;
pub mod extract;
mod greedy;
mod indexing;
mod offers;
mod operator_tiles;
mod placement;
mod precedence;
mod rule_tests;
mod saturate;
mod saturation;
mod selection;
mod spelling;
mod tally;
pub mod trace;
mod uses;
mod value_numbering;
mod viewed;

pub use budget::{Budget, Ceiling, Stop};
pub use egg::Id;
pub use greedy::{define_string, missing_strings, rewrite_greedily, rewrite_with_facts};
pub use offers::{Offered, can_be_offered};
pub use operator_tiles::{Operators, Tile};
pub use precedence::rewrite_before_saturating;
pub use rule_tests::run_rule_test;
pub use saturate::optimize;
pub use saturation::saturate;
pub use selection::SelectionRules;
pub use spelling::other_spellings;
pub use tally::{RuleCounts, Tally};
pub use uses::remove_unused;
pub use viewed::Viewed;
