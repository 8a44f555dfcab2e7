//! The queries of `alias.rules`.

use crate::evaluation::{Facts, State};
use crate::library::id;
use crate::primitives::Encode;
use crate::primitives::kinds::DependenceKind as Dependence;
pub use crate::primitives::kinds::TripsKind as Iterations;
use rewright_ir::{Function, Globals, Op, Value};

/// In each query, `access` is a load or store, or a copy or fill, which stands for its target.
pub struct Aliases<'a> {
    pub(crate) function: &'a Function,
    globals: &'a Globals,
    state: State,
}

impl<'a> Aliases<'a> {
    pub fn new(function: &'a Function, globals: &'a Globals) -> Aliases<'a> {
        let mut state = State::of(function);
        state.analysis = Some("aliases");
        Aliases { function, globals, state }
    }

    /// Takes it on trust that the instructions of each pair never touch the same memory.
    pub fn with_distinct(mut self, pairs: impl IntoIterator<Item = (Value, Value)>) -> Aliases<'a> {
        self.state.indexes.trust(pairs);
        self
    }

    #[inline(always)]
    pub(crate) fn facts(&self) -> Facts<'_> {
        self.state.facts(self.function, self.globals)
    }

    /// Whether `inst` may write what the load `access` goes on to read, or the bytes that any other
    /// `access` writes. Volatile accesses must keep their order whatever this says.
    pub fn may_write(&self, inst: Value, access: Value, iterations: Iterations) -> bool {
        let is_load = matches!(self.function[access].op, Op::Load(_));
        let dependence = if is_load { Dependence::Flow } else { Dependence::Any };
        let ask = |facts: &Facts<'_>| {
            facts.ask_may_change(
                inst.datum(),
                access.datum(),
                iterations.datum(),
                dependence.datum(),
            )
        };
        self.facts().timed(id::MAY_CHANGE, ask).is_some()
    }
}
