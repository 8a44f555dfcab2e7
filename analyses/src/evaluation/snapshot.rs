//! Deriving a step's edits from a function as it stands.

use super::facts::Facts;
use super::scope::Exports;
use super::state::{State, no_function};
use crate::primitives::kinds::EditKind;
use crate::primitives::{Head, Position, StepInputs, Terms};
use cranelift_entity::EntityRef;
use rewright_datalog::{Database, Datum, Pass, Program};
use rewright_ir::{Block, Diagnostic, Function, Globals, Location, Value};
use std::cell::Ref;

/// One fact of an edit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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

    /// Lets `read` spell the data, and search the facts too if it was made with this program.
    pub fn with<T>(
        &self,
        program: &Program,
        function: Option<&Function>,
        globals: &Globals,
        read: impl FnOnce(Database<'_>) -> T,
    ) -> T {
        read(Database { program, host: &self.facts(function.unwrap_or(no_function()), globals) })
    }

    /// That of the instruction, or the end of the block, which an edit names first.
    pub fn location(&self, edit: &Edit, function: &Function) -> Location {
        let (terms, first) = (self.terms(), edit.columns[0]);
        let of_value = |value: Value| function.values.get(value).map(|it| it.location);
        let of_label = |label: Datum| {
            let block = match terms.node(label).map(|node| node.head) {
                Some(Head::Clone(it, _) | Head::Landing(it) | Head::Edge(it, _)) => it,
                _ => Block::from_bits(label.try_into().ok()?),
            };
            function.blocks.get(block).map(|it| it.terminator.location)
        };
        let of_point = || match terms.position(first)? {
            Position::Start => None,
            Position::Entering(block) => of_label(block.index() as Datum),
            Position::Before(value) | Position::After(value) => of_value(value),
            Position::Leaving(label) | Position::Along(label, _) => of_label(label),
        };
        let own = match edit.kind {
            EditKind::Pass | EditKind::Assign | EditKind::Insert => of_point(),
            kind if (EditKind::Redirect..=EditKind::Join).contains(&kind) => of_label(first),
            _ => first.try_into().ok().map(Value::from_bits).and_then(of_value),
        };
        own.filter(|&it| it != Location::default()).unwrap_or(function.location)
    }

    /// What the data of the edits stand for.
    pub fn terms(&self) -> Ref<'_, Terms> {
        self.state.indexes.terms.borrow()
    }
}
