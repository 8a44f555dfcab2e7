//! Discovering rules by superoptimization: searching for cheaper equals of the expressions in programs.
//!
//! A [`Harvest`] gathers small expressions, and sorts them by shape into [`Topic`]s. An [`Explorer`]
//! searches each topic apart from the others, and gives proved rules with what they would save.
//!
//! This crate is internal: only the `rewright` crate offers a stable API. It knows no rule or machine.

mod bank;
mod constants;
mod cut;
mod enumerate;
mod explore;
mod harvest;
mod prices;
mod samples;
mod search;
mod specimen;
mod synthesize;
mod templates;
mod trees;

pub use cut::{MAX_OPERATORS, is_searchable};
pub use enumerate::Refusal;
pub use explore::{Discovery, Explorer};
pub use harvest::{Harvest, Topic, WEIGHT_UNIT};
pub use prices::{Judge, Machine, Prices};
pub use specimen::Optimizer;
pub use templates::{Operand, Template};
