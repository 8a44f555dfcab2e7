//! Deriving a step's edits from a function as it stands.

use super::facts::Facts;
use super::scope::Exports;
use super::state::State;
use crate::primitives::kinds::EditKind;
use crate::primitives::{StepInputs, Terms};
use rewright_datalog::{Datum, Pass, Program};
use rewright_ir::{Diagnostic, Function, Globals, Value};
use std::cell::Ref;

/// One fact of an edit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edit {
    pub kind: EditKind,
    /// That of its clause.
    pub line: u32,
    /// Those that it lacks are 0.
    pub columns: [Datum; 5],
}

/// The facts of a function. They serve one step after another, for as long as it is not changed.
pub struct Snapshot<'a> {
    /// With users' relations. None for the library that this thread has.
    program: Option<&'a Program>,
    pub(super) state: State,
}

/// The edits of `pass` that are of the module, or else of a function, by kind and then by line.
pub(super) fn edits_of(facts: &Facts<'_>, pass: &Pass, of_module: bool) -> Vec<Edit> {
    let mut edits = Vec::new();
    for &(kind, relation) in &pass.edits {
        let kind = EditKind::ALL[kind];
        if kind.is_of_module() == of_module {
            edits.extend(facts.rows(relation).iter().map(|row| {
                let columns = [1, 2, 3, 4, 5].map(|at| *row.get(at).unwrap_or(&0));
                Edit { kind, line: row[0] as u32, columns }
            }));
        }
    }
    edits
}

impl EditKind {
    pub fn is_of_module(self) -> bool {
        self >= EditKind::WaitFor
    }
}

impl<'a> Snapshot<'a> {
    /// `distinct` has the pairs of instructions that users say never touch the same memory.
    pub fn new(
        program: Option<&'a Program>,
        function: &Function,
        distinct: Vec<(Value, Value)>,
    ) -> Snapshot<'a> {
        let mut snapshot = Snapshot::given(program, Some(function), None);
        snapshot.state.indexes.trust(distinct);
        snapshot
    }

    /// Of a function, or with none, of the module.
    pub(super) fn given(
        program: Option<&'a Program>,
        function: Option<&Function>,
        given: Option<Exports>,
    ) -> Snapshot<'a> {
        let mut state = match program {
            Some(program) => State::for_program(program, function),
            None => State::for_steps(function),
        };
        state.given = given;
        Snapshot { program, state }
    }

    pub(super) fn facts<'s>(&'s self, function: &'s Function, globals: &'s Globals) -> Facts<'s> {
        self.state.facts_by(self.program.or(self.state.library()), function, globals)
    }

    /// What `pass` would do to the function. It must be the first time that it is asked.
    pub fn edits(
        &mut self,
        pass: &Pass,
        inputs: StepInputs,
        function: &Function,
        globals: &Globals,
    ) -> Result<Vec<Edit>, Diagnostic> {
        self.state.indexes.step = Some(inputs);
        let edits = edits_of(&self.facts(function, globals), pass, false);
        self.state.check().map(|()| edits)
    }

    /// What the data of the edits stand for.
    pub fn terms(&self) -> Ref<'_, Terms> {
        self.state.indexes.terms.borrow()
    }
}
