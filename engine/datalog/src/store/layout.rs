//! How a relation is stored, and gathering its facts into that form.

use super::{Dense, Rows, Sets};
use crate::language::{Datum, Known, Merge, TOP};
use std::rc::Rc;
use std::sync::Arc;

#[derive(Clone)]
pub enum Table {
    Dense(Rc<Dense>),
    Rows(Arc<Rows>),
}

/// The columns of a relation that merge, which are its last.
#[derive(Clone, Copy, Debug)]
pub struct Layout<'a> {
    pub merges: &'a [Merge],
    /// A union with more members than this is everything.
    pub limit: u32,
}

/// The facts of one relation, as they are found.
pub struct Collector<'a> {
    layout: Layout<'a>,
    sets: &'a Sets,
    dense: Option<Dense>,
    cells: Vec<Datum>,
    count: usize,
}

impl Table {
    pub fn facts(&self) -> usize {
        match self {
            Table::Dense(dense) => dense.facts().count(),
            Table::Rows(rows) => rows.len(),
        }
    }
}

impl Layout<'_> {
    /// The join, in the merging column of this index.
    #[inline(always)]
    pub fn join(&self, sets: &Sets, column: usize, a: Datum, b: Datum) -> Datum {
        match self.merges[column] {
            Merge::Min => a.min(b),
            Merge::Max | Merge::Running => a.max(b),
            Merge::And => a & b,
            Merge::Or => a | b,
            _ if a == b => a,
            Merge::Flat => TOP,
            Merge::Union => self.bounded(sets, column, sets.union(a, b)),
            Merge::Intersect => sets.intersection(a, b),
        }
    }

    #[inline(always)]
    fn bounded(&self, sets: &Sets, column: usize, set: Datum) -> Datum {
        let may_exceed = self.merges[column] == Merge::Union && self.limit != u32::MAX;
        if may_exceed && sets.members(set).is_some_and(|count| count > self.limit.into()) {
            TOP
        } else {
            set
        }
    }

    /// Joins `columns` into the row for `key`, and says whether it changed.
    #[inline(always)]
    pub fn add<const N: usize>(
        &self,
        sets: &Sets,
        table: &Dense,
        key: Datum,
        mut columns: [Datum; N],
    ) -> bool {
        for (at, column) in columns.iter_mut().enumerate() {
            *column = self.bounded(sets, at, *column);
        }
        table.merge(key, &columns, |at, a, b| self.join(sets, at, a, b))
    }

    /// Applies the limit to the merging columns of one fact.
    pub fn bound(&self, sets: &Sets, columns: &mut [Datum]) {
        columns.iter_mut().enumerate().for_each(|(at, it)| *it = self.bounded(sets, at, *it));
    }

    /// Joins `other` into `own`, and says whether that changed.
    #[inline(always)]
    pub fn absorb(&self, sets: &Sets, own: &mut [Datum], other: &[Datum]) -> bool {
        let mut changed = false;
        for (at, own) in own.iter_mut().enumerate() {
            let joined = self.join(sets, at, *own, other[at]);
            changed |= std::mem::replace(own, joined) != joined;
        }
        changed
    }
}

impl<'a> Collector<'a> {
    /// `dense` is the empty table of a dense relation.
    pub fn new(layout: Layout<'a>, sets: &'a Sets, dense: Option<Dense>) -> Collector<'a> {
        Collector { layout, sets, dense, cells: Vec::new(), count: 0 }
    }

    #[inline]
    pub fn add(&mut self, fact: &[Datum]) {
        let (layout, sets, start) = (self.layout, self.sets, self.cells.len());
        self.cells.extend_from_slice(fact);
        layout.bound(sets, &mut self.cells[start + fact.len() - layout.merges.len()..]);
        match &self.dense {
            Some(dense) => {
                dense.merge(fact[0], &self.cells[1..], |at, a, b| layout.join(sets, at, a, b));
                self.cells.clear();
            }
            None => self.count += 1,
        }
    }

    /// How many rows are held, of which some may be alike.
    pub fn held(&self) -> usize {
        self.count
    }

    /// Merges the rows that are alike.
    pub fn condense(&mut self) {
        let rows = self.rows();
        (self.cells, self.count) = (rows.iter().flatten().copied().collect(), rows.len());
    }

    fn rows(&self) -> Rows {
        Rows::sorted(&self.cells, self.count, Known::default(), |own, other| {
            let keys = own.len() - self.layout.merges.len();
            let is_alike = own[..keys] == other[..keys];
            is_alike && (self.layout.absorb(self.sets, &mut own[keys..], &other[keys..]), true).1
        })
    }

    pub fn finish(mut self) -> Table {
        if let Some(dense) = self.dense {
            return Table::Dense(Rc::new(dense));
        } else if self.count == 0 {
            return Table::Rows(Rows::none());
        }
        let keys = self.cells.len() / self.count - self.layout.merges.len();
        let rows = Rows::in_order(std::mem::take(&mut self.cells), self.count, keys);
        let rows = rows.unwrap_or_else(|cells| Collector { cells, dense: None, ..self }.rows());
        let is_running = self.layout.merges == [Merge::Running];
        Table::Rows(Arc::new(if is_running { rows.accumulated() } else { rows }))
    }
}
