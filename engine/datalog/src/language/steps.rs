//! The steps of a program, and what a name means within one.

use super::{Atom, Condition, Formula, Pass, Program, Relation, Section, Term};
use rewright_ir::{Source, Span};

impl Program {
    /// The steps that it can run. Of two with one name, the later hides the earlier.
    pub fn steps(&self) -> impl DoubleEndedIterator<Item = &Pass> {
        self.sections.iter().map(|it| &it.pass).filter(|it| it.is_machine == self.is_machine)
    }

    /// The steps that are not the library's.
    pub fn added_steps(&self) -> impl Iterator<Item = &Pass> {
        let added = self.sections[self.library_sections..].iter().map(|it| &it.pass);
        added.filter(|it| it.is_machine == self.is_machine)
    }

    /// Notes what each step needs of the module, once the clauses are planned.
    pub(crate) fn survey_steps(&mut self) {
        for at in self.library_sections..self.sections.len() {
            let edits = || self.sections[at].pass.edits.iter().map(|edit| edit.1);
            let mut shares = self.needed_by(edits());
            shares.retain(|&it| self.relations[it].share_of.is_some());
            let inputs = self.module_inputs(edits().filter(|&it| !self[it].is_module));
            let inputs = inputs.into_iter().map(|input| {
                let is_plain = !self[input].is_merged()
                    && self.code(input).rules.len() == 1
                    && !self.stratum(input).is_recursive;
                let share = self.relations[input].share;
                let is_all = |&it: &Relation| {
                    self.code(it).all_plans().next().is_some()
                        && self.module_inputs([it]).is_empty()
                };
                (input, share.filter(|it| is_plain && is_all(it)))
            });
            let inputs = inputs.collect();
            (self.sections[at].pass.shares, self.sections[at].pass.module_inputs) =
                (shares, inputs);
        }
    }

    /// The symbols that clauses put into terms, which the module may have yet to declare.
    pub fn symbols_in_terms(&self) -> impl Iterator<Item = &str> {
        let address = self.constructor("address_of", 1);
        self.relations.values().flat_map(|it| &it.clauses).flat_map(move |clause| {
            clause.body.iter().filter_map(move |condition| match condition {
                Condition::Equal([Formula::Variable(name, _), Formula::Name(text, ..)]) => {
                    let takes = |it: &Atom| {
                        Some(it.relation) == address && it.args[0] == Term::Variable(*name)
                    };
                    clause.atoms().any(takes).then_some(text.as_str())
                }
                _ => None,
            })
        })
    }

    /// Whether a file that has been declared has a `machine step`.
    pub fn has_machine_step(&self, source: &Source) -> bool {
        self.sections_of(source).any(|section| section.pass.is_machine)
    }

    fn sections_of(&self, source: &Source) -> impl Iterator<Item = &Section> {
        self.sections.iter().filter(move |section| std::ptr::eq(&*section.source, source))
    }

    pub(crate) fn section(&self, source: &Source, span: Span) -> Option<&Section> {
        self.sections_of(source).find(|it| (it.extent.start..it.extent.end).contains(&span.start))
    }

    /// Whether the text at `span` is for this program. A user's file may have steps of both kinds,
    /// and what stands above them all is about the IR.
    pub fn owns(&self, source: &Source, span: Span) -> bool {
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
