//! Where facts are kept, and the data structures that both evaluators use.

mod dense;
mod layout;
mod recursion;
mod rows;
mod sets;
mod solver;

pub use dense::Dense;
pub use layout::{Collector, Layout, Table};
pub use recursion::{Limit, MOST_GOALS};
pub use rows::Rows;
pub use sets::Sets;
pub use solver::{Member, Order};

use crate::language::{Datum, Relation};
use cranelift_entity::EntityRef;
use recursion::Recursion;
use rewright_ir::Diagnostic;
use solver::Solver;
use std::cell::{Cell, OnceCell};
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;

/// Whether a search is to go on.
pub type Flow = ControlFlow<()>;

#[derive(Default)]
struct Slot {
    dense: OnceCell<Rc<Dense>>,
    rows: OnceCell<Arc<Rows>>,
}

/// The facts of one function, or of the module. Each relation is derived when it is first read.
pub struct Store {
    slots: Box<[Slot]>,
    pub sets: Rc<Sets>,
    solver: Solver,
    pub recursion: Recursion,
    /// How many relations are filled.
    filled: Cell<u32>,
    failure: OnceCell<Diagnostic>,
}

impl Store {
    /// For the relations numbered below `relations`.
    pub fn new(relations: usize, sets: Rc<Sets>) -> Store {
        let slots = std::iter::repeat_with(Slot::default).take(relations).collect();
        let (solver, recursion, filled, failure) = Default::default();
        Store { slots, sets, solver, recursion, filled, failure }
    }

    #[inline(always)]
    pub fn dense(&self, relation: Relation) -> Option<&Dense> {
        self.slots[relation.index()].dense.get().map(Rc::as_ref)
    }

    #[inline(always)]
    pub fn rows(&self, relation: Relation) -> Option<&Rows> {
        self.slots[relation.index()].rows.get().map(Arc::as_ref)
    }

    pub fn table(&self, relation: Relation) -> Option<Table> {
        let Slot { dense, rows } = &self.slots[relation.index()];
        dense.get().cloned().map(Table::Dense).or_else(|| rows.get().cloned().map(Table::Rows))
    }

    /// A dense relation may also be given rows, for searches that are not by its key.
    pub fn put(&self, relation: Relation, table: Table) {
        self.filled.set(self.filled.get() + 1);
        let slot = &self.slots[relation.index()];
        match table {
            Table::Dense(dense) => _ = slot.dense.set(dense),
            Table::Rows(rows) => _ = slot.rows.set(rows),
        }
    }

    pub fn filled(&self) -> u32 {
        self.filled.get()
    }

    /// The merging columns of a dense relation for one key. `WIDTH` is one more than their number.
    #[inline(always)]
    pub fn read<'t, const WIDTH: usize>(
        &self,
        table: &'t Dense,
        key: Datum,
    ) -> Option<&'t [Cell<Datum>; WIDTH]> {
        let row = table.row::<WIDTH>(key)?;
        self.note(table, key, &row[0]).then_some(row)
    }

    /// The same, where their number is not known in advance.
    #[inline]
    pub fn read_any<'t>(&self, table: &'t Dense, key: Datum) -> Option<&'t [Cell<Datum>]> {
        let row = table.any_row(key)?;
        self.note(table, key, &row[0]).then_some(&row[1..])
    }

    /// Whether the row has a fact. If that may yet change, whatever is being evaluated depends on it.
    #[inline(always)]
    fn note(&self, table: &Dense, key: Datum, mark: &Cell<Datum>) -> bool {
        if table.is_growing.get() {
            self.solver.depend(table, key, mark);
        }
        dense::has_fact(mark)
    }

    /// Derives the facts of a recursive stratum of dense relations, whose tables are in place.
    /// `evaluate` applies the clauses of a member to a key, and says whether that changed its row.
    /// It gives the member that does not settle, if there is one.
    #[inline(always)]
    pub fn solve(
        &self,
        members: &[Member<'_>],
        order: Order,
        evaluate: impl FnMut(usize, Datum) -> bool,
    ) -> Option<usize> {
        self.solver.solve(members, order, evaluate)
    }

    /// Notes that a limit was reached. From then on, facts may be missing.
    pub fn fail(&self, error: Diagnostic) {
        _ = self.failure.set(error);
    }

    #[inline]
    pub fn failure(&self) -> Option<&Diagnostic> {
        self.failure.get()
    }
}
