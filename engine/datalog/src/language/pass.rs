//! What a `step` line declares.

use super::{Program, Relation};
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

impl Program {
    /// The steps that it can run. Of two with one name, the later hides the earlier.
    pub fn steps(&self) -> impl DoubleEndedIterator<Item = &Pass> {
        self.sections.iter().map(|it| &it.pass).filter(|it| it.is_machine == self.is_machine)
    }

    fn sections_of(&self, source: &Source) -> impl Iterator<Item = &Section> {
        self.sections.iter().filter(move |section| std::ptr::eq(&*section.source, source))
    }

    pub(crate) fn section(&self, source: &Source, span: Span) -> Option<&Section> {
        self.sections_of(source).find(|it| (it.extent.start..it.extent.end).contains(&span.start))
    }

    /// Whether the text at `span` is for this program. A user's file may have steps of both kinds,
    /// and what stands above them all is about the IR.
    pub(crate) fn owns(&self, source: &Source, span: Span) -> bool {
        match self.section(source, span) {
            Some(section) => section.pass.is_machine == self.is_machine,
            None => !self.is_machine || self.sealed.0 == 0,
        }
    }

    /// What `name` means at `span`: a relation or edit of that step, or else a relation of another
    /// step in the file, or else one that is declared outside steps.
    pub(crate) fn find_at(&self, source: &Source, span: Span, name: &str) -> Option<Relation> {
        let within = |section: &Section| self.find(&section.qualify(name));
        let beside = || self.sections_of(source).filter_map(within).find(|&it| !self[it].is_edit);
        self.section(source, span).and_then(within).or_else(beside).or_else(|| self.find(name))
    }

    /// The constructor of this name that takes so many operands.
    pub(crate) fn constructor(&self, name: &str, operands: usize) -> Option<Relation> {
        self.find(&format!("{name}({operands})"))
    }
}
