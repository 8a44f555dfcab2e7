//! What a search finds to be to blame.

use super::names::{Place, Step};
use super::observe::Seen;
use crate::Compiler;
use serde::Serialize;

/// One application of a rule, or one edit of a step.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Culprit {
    /// The rule's name, or the step's.
    pub rule: String,
    /// Where the rule or the clause is written.
    pub place: Place,
    /// The function that it changed. It is empty for an edit of the module's symbols, and for a
    /// change to the pattern of an instruction.
    pub function: String,
    /// The step that applied it.
    pub step: Step,
    /// The line of the program.
    pub source: Option<Place>,
    /// What it matched, and what it made of that; or the edit.
    pub change: String,
    /// For an edit, the round that it was made in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub round: Option<EditRound>,
}

/// The edits that a step made to one function at once.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct EditRound {
    /// Whether no edit could be singled out. The culprit is then the step itself.
    pub is_whole: bool,
    /// An edit of each other clause that took part, with its place. The mistake may be in those.
    pub others: Vec<(Place, String)>,
}

impl Culprit {
    /// The last application in a step that a gate counted.
    pub(super) fn of_rule(compiler: &Compiler, seen: &Seen<'_>) -> Option<Culprit> {
        let one = seen.trace.applications.values().rev().find(|one| one.ordinal.is_some())?;
        let rule = &compiler.rules.rules[one.rule];
        Some(Culprit {
            rule: rule.name.clone(),
            place: Place::of_span(&rule.source, rule.span),
            function: seen.function.map_or("", |it| seen.globals.name(it)).to_owned(),
            step: Step::of(compiler, seen.stage),
            source: Place::of_location(seen.globals, one.location),
            change: format!("{} => {}", one.before, one.after),
            round: None,
        })
    }
}

/// A number at which `fails` begins to hold, given that it does at `most` and does not at 0.
pub(super) fn least(most: u64, mut fails: impl FnMut(u64) -> bool) -> u64 {
    let (mut good, mut bad) = (0, most);
    while good + 1 < bad {
        let middle = good.midpoint(bad);
        if fails(middle) { bad = middle } else { good = middle }
    }
    bad
}
