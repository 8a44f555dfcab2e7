//! What a compilation did, as `--stats` writes it.

use serde::Serialize;
use std::collections::BTreeMap;

/// What the steps and rules of one compilation did. Everything but the times is deterministic.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The time of all steps. Reading the program is not counted.
    pub seconds: f64,
    /// The part of that which analyses took.
    pub analysis_seconds: f64,
    /// The seconds of each analysis, with what it is the first to need. Guards and hooks are `relations`.
    /// One that only steps ask has 0, since it is timed with them.
    pub analyses: BTreeMap<String, f64>,
    /// Each relation that was derived, and each query that a step or the interpreter asked.
    pub relations: BTreeMap<String, RelationStats>,
    /// Each line of the schedule, in order.
    pub steps: Vec<StepStats>,
    /// Each rule that matched, or in an explanation was tried, in order of name. A step that has
    /// derived edits is among them, in the group `steps`: its matches are those edits, and its
    /// applications the ones that were made.
    pub rules: Vec<RuleStats>,
    /// After a simulation, the sums over the code as it is written.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub code: Option<CodeStats>,
    /// After a simulation, the sums over the instructions that ran.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub executed: Option<CodeStats>,
    /// The share of each function in `executed`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub executed_by_function: BTreeMap<String, CodeStats>,
}

/// What one relation came to, over all steps and functions.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct RelationStats {
    /// How many facts were stored, or answers given.
    pub facts: u64,
    /// The time of its clauses and of the queries that they ask. Relations that depend on each other
    /// are timed as the first that was needed.
    pub seconds: f64,
}

/// What one line of the schedule did, over all functions.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct StepStats {
    /// The step, with the groups that it names.
    pub name: String,
    /// Its line in the schedule; 0 for a step that the schedule left implicit.
    pub line: u32,
    /// The time that it took, summed over threads.
    pub seconds: f64,
    /// How many times it ran: once for each function or module, and repetition.
    pub runs: u64,
    /// For a step that is text, how many edits it made.
    pub edits: u64,
    /// For a rewriting step, how many runs ended for each reason: `saturated`, or the budget of
    /// `rounds`, `matches` or `nodes`.
    pub stops: BTreeMap<String, u64>,
    /// For a step that extracts, if exact extraction was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<ExactStats>,
}

/// How the default extractor did beside the solver. Costs are weighted by estimated frequency.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ExactStats {
    /// How often a function was extracted.
    pub extractions: u64,
    /// How many of those the solver did not finish within the time limit.
    pub unfinished: u64,
    /// What the default extractor's choices cost.
    pub default_cost: f64,
    /// What the solver's cost. If it finished, no choices cost less.
    pub exact_cost: f64,
}

/// What one rule did, over all steps and functions.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct RuleStats {
    /// The rule's name.
    pub name: String,
    /// Its group's name.
    pub group: String,
    /// How often its pattern matched and its guards held.
    pub matches: u64,
    /// How many of those matches changed something.
    pub applications: u64,
    /// How many nodes it added.
    pub nodes: u64,
    /// How many of those extraction chose. Those of `select` are counted only by
    /// [`Compiler::explain`](crate::Compiler::explain), which alone gives `uses` and `seconds`.
    pub wins: u64,
    /// How many steps ran out of budget chiefly through it.
    pub overruns: u64,
    /// How many of its applications the steps' results rest on, even if no node of theirs is left.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uses: Option<u64>,
    /// The time spent matching its pattern and evaluating its guards.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
}

/// Sums over machine instructions, by the costs in the description.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CodeStats {
    /// How many there are.
    pub instructions: u64,
    /// The sum of their `time`.
    pub cost: f64,
    /// The sum of their `size`.
    pub bytes: f64,
}
