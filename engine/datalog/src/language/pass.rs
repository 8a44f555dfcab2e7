//! What a `step` line declares.

use super::Relation;
use rewright_ir::{Source, Span};
use std::sync::Arc;

/// A step whose clauses derive edits. The first column of an edit is the line of its clause.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pass {
    pub name: String,
    pub file: String,
    pub line: u32,
    /// Whether it is a `machine step`.
    pub is_machine: bool,
    /// Each with its default.
    pub settings: Vec<(String, u32)>,
    /// The steps that run first, to give the code the form that this one expects.
    pub needs: Vec<String>,
    /// Each edit that it derives, by its place among [`Program::edits`], and the facts of that.
    pub edits: Vec<(usize, Relation)>,
    /// What every function must first derive, for the relations over the module that it needs.
    pub shares: Vec<Relation>,
    /// The relations over the module that it reads in a function. One that is no more than the
    /// functions' shares put together comes with that share.
    pub module_inputs: Vec<(Relation, Option<Relation>)>,
}

/// The text from a `step` line to the next, or to the end of its file.
#[derive(Clone, Debug)]
pub struct Section {
    pub pass: Pass,
    pub source: Arc<Source>,
    pub extent: Span,
}

impl Section {
    /// The full name of a relation that is declared in it.
    pub(crate) fn qualify(&self, name: &str) -> String {
        format!("{}/{name}", self.pass.name)
    }

    pub(crate) fn setting(&self, name: &str) -> Option<u32> {
        self.pass.settings.iter().find(|setting| setting.0 == name).map(|setting| setting.1)
    }
}
