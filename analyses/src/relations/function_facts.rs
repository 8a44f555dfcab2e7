//! The library's and users' relations, of one function.

use crate::evaluation::{ModuleFacts, State};
use rewright_datalog::{Database, Program, Relation};
use rewright_ir::{Diagnostic, Function, Globals};
use std::borrow::Cow;

/// Facts are derived as they are asked for. A clause that reaches a limit leaves some out, and
/// [`FunctionFacts::check`] then gives the error.
pub struct FunctionFacts<'a> {
    program: &'a Program,
    pub function: Cow<'a, Function>,
    pub globals: &'a Globals,
    state: State,
}

impl<'a> FunctionFacts<'a> {
    /// The function must be compact. Of the relations that read the module, only `asked` can be searched.
    pub fn new(
        program: &'a Program,
        asked: &[Relation],
        function: Cow<'a, Function>,
        globals: &'a Globals,
    ) -> Result<FunctionFacts<'a>, Diagnostic> {
        let state = ModuleFacts::state_for(program, asked, &function, globals)?;
        Ok(FunctionFacts { program, function, globals, state })
    }

    /// Its clauses are told what those of `module` were, if that is for a step.
    pub fn told_as(mut self, module: &ModuleFacts<'_>) -> FunctionFacts<'a> {
        self.state.indexes.step = module.step_inputs().cloned();
        self
    }

    pub fn with<T>(&self, read: impl FnOnce(Database<'_>) -> T) -> T {
        let _timer = crate::clock::start("relations");
        read(Database {
            program: self.program,
            host: &self.state.facts_by(Some(self.program), &self.function, self.globals),
        })
    }

    pub fn check(&self) -> Result<(), Diagnostic> {
        self.state.check()
    }

    /// Lets `read` search the facts of a function, and fails if a clause reaches a limit.
    pub fn read<T>(
        program: &Program,
        asked: &[Relation],
        function: &Function,
        globals: &Globals,
        read: impl FnOnce(Database<'_>) -> T,
    ) -> Result<T, Diagnostic> {
        let facts = FunctionFacts::new(program, asked, Cow::Borrowed(function), globals)?;
        let result = facts.with(read);
        facts.check().map(|()| result)
    }
}
