//! What `explain` says of each instruction.

use super::history::Mark;
use super::names::{Place, Step};
use crate::Stats;
use serde::Serialize;

/// How a program's code came about. It prints as a listing, without the statistics.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// In the order of the assembly.
    pub functions: Vec<FunctionReport>,
    /// The statistics of those functions, with each rule's time and uses, and its wins in selection.
    pub stats: Stats,
}

/// How one function's code came about.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FunctionReport {
    /// The function's name.
    pub name: String,
    /// Its instructions, as they are emitted.
    pub instructions: Vec<Instruction>,
}

/// One instruction of the description, as it is emitted.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Instruction {
    /// The label before it, if it has one.
    pub label: Option<String>,
    /// Its assembly, with `;` between the parts of a sequence.
    pub text: String,
    /// The line of the program that it serves.
    pub source: Option<Place>,
    /// The line of the description that states it.
    pub description: Place,
    /// The time that the description gives it and its modes.
    pub time: f32,
    /// The bytes that the description gives it and its modes.
    pub size: f32,
    /// The rules and steps that led to it, in order.
    pub chain: Vec<Link>,
    /// Whether so many instructions went into it that the chain leaves the remotest out.
    pub is_chain_cut: bool,
    /// What could have stood in its place: selection's, then those of earlier steps.
    pub alternatives: Vec<Alternative>,
    #[serde(skip)]
    pub(super) mark: Option<Mark>,
}

/// One change on the way from the source to an instruction.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Link {
    /// The step that made the change.
    pub step: Step,
    /// The rule, the merge, or the step whose clause derived the edit. None for a step in Rust.
    pub rule: Option<String>,
    /// Where the rule or the clause is written. A merge is written nowhere.
    pub place: Option<Place>,
    /// What changed. Values have the numbers that they had when the step began.
    pub change: String,
}

/// A way to compute a value that extraction passed over.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Alternative {
    /// The step that chose.
    pub step: Step,
    /// What it would have computed.
    pub term: String,
    /// In selection, the text of its instruction or mode, with `_` for each operand.
    pub instruction: Option<String>,
    /// In selection, the line of the description.
    pub description: Option<Place>,
    /// The rules that made it and that the winner does not rest on.
    pub rules: Vec<String>,
    /// The winner's cost, plus what choosing this would have added for each run of its block.
    pub cost: f64,
    /// What won.
    pub winner: String,
    /// The cost of that, with the operands that are computed for its sake alone.
    pub winner_cost: f64,
}
