//! The queries of `alias.rules`.

use crate::evaluation::{Facts, State};
use crate::library::id;
use crate::primitives::Encode;
use crate::primitives::kinds::ModeKind;
pub use crate::primitives::kinds::{DependenceKind as Dependence, TripsKind as Iterations};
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

    /// Whether `inst` may read or write what `access` reaches.
    pub fn may_alias(&self, inst: Value, access: Value, iterations: Iterations) -> bool {
        self.may_write(inst, access, iterations) || self.may_read(inst, access, iterations)
    }

    /// Whether `inst` may write what the load `access` goes on to read, or the bytes that any other
    /// `access` writes. Volatile accesses must keep their order whatever this says.
    pub fn may_write(&self, inst: Value, access: Value, iterations: Iterations) -> bool {
        let is_load = matches!(self.function[access].op, Op::Load(_));
        self.writes(
            inst,
            access,
            iterations,
            if is_load { Dependence::Flow } else { Dependence::Any },
        )
    }

    pub fn writes(
        &self,
        inst: Value,
        access: Value,
        iterations: Iterations,
        dependence: Dependence,
    ) -> bool {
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

    /// Whether `inst` may read what `access` has written or read.
    pub fn may_read(&self, inst: Value, access: Value, iterations: Iterations) -> bool {
        let (mode, dependence) = (ModeKind::Read.datum(), Dependence::Flow.datum());
        let ask = |facts: &Facts<'_>| {
            facts.ask_may_touch(inst.datum(), mode, access.datum(), iterations.datum(), dependence)
        };
        self.facts().timed(id::MAY_TOUCH, ask).is_some()
    }
}
