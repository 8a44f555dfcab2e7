//! A relation as sorted rows.

use crate::language::{Datum, Known};
use std::sync::{Arc, OnceLock};

/// The facts in order, and a copy in each other order by which they have been searched.
#[derive(Debug, Default)]
pub struct Rows {
    cells: Vec<Datum>,
    width: usize,
    count: usize,
    index: OnceLock<Box<(Known, Rows)>>,
}

impl PartialEq for Rows {
    fn eq(&self, other: &Rows) -> bool {
        (self.count, &self.cells) == (other.count, &other.cells)
    }
}

impl Rows {
    /// `count` rows, sorted by the columns of `first` and then by all. Adjacent ones are given to
    /// `absorb`, which says whether the earlier now stands for both.
    pub(super) fn sorted(
        cells: &[Datum],
        count: usize,
        first: Known,
        mut absorb: impl FnMut(&mut [Datum], &[Datum]) -> bool,
    ) -> Rows {
        let width = cells.len().checked_div(count).unwrap_or(0);
        let mut order: Vec<&[Datum]> = (0..count).map(|at| &cells[at * width..][..width]).collect();
        if first.is_prefix() {
            order.sort_unstable();
        } else {
            order
                .sort_unstable_by(|a, b| first.pick(*a).cmp(first.pick(*b)).then_with(|| a.cmp(b)));
        }
        let mut rows = Rows { cells: Vec::with_capacity(cells.len()), width, ..Rows::default() };
        for row in order {
            if rows.count == 0 || !absorb(&mut rows.cells[(rows.count - 1) * width..], row) {
                rows.cells.extend_from_slice(row);
                rows.count += 1;
            }
        }
        rows
    }

    /// The cells as they stand, if each row comes after the one before it in its first `keys`.
    pub(super) fn in_order(
        cells: Vec<Datum>,
        count: usize,
        keys: usize,
    ) -> Result<Rows, Vec<Datum>> {
        let width = cells.len() / count;
        let key = |row: usize| &cells[row * width..][..keys];
        match (1..count).all(|row| key(row - 1) < key(row)) {
            true => Ok(Rows { cells, width, count, index: OnceLock::new() }),
            false => Err(cells),
        }
    }

    /// Most relations of most functions have no facts, so they share this.
    pub(super) fn none() -> Arc<Rows> {
        thread_local!(static NONE: Arc<Rows> = Arc::default());
        NONE.with(Arc::clone)
    }

    /// Adds to the last column of each row those of the earlier rows that have the same first.
    pub(super) fn accumulated(mut self) -> Rows {
        for start in (1..self.count).map(|row| row * self.width) {
            if self.cells[start] == self.cells[start - self.width] {
                let last = start + self.width - 1;
                self.cells[last] = self.cells[last].saturating_add(self.cells[start - 1]);
            }
        }
        self
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    #[inline(always)]
    fn row(&self, at: usize) -> &[Datum] {
        &self.cells[at * self.width..][..self.width]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Datum]> {
        (0..self.count).map(|at| self.row(at))
    }

    fn ordered_by(&self, known: Known) -> &Rows {
        let mut last = self;
        loop {
            let (by, rows) = &**last.index.get_or_init(|| {
                Box::new((known, Rows::sorted(&self.cells, self.count, known, |_, _| false)))
            });
            if *by == known {
                return rows;
            }
            last = rows;
        }
    }

    /// The rows whose `known` columns hold `key`.
    #[inline(always)]
    pub fn search<const KEY: usize>(
        &self,
        known: Known,
        key: [Datum; KEY],
    ) -> impl Iterator<Item = &[Datum]> {
        let (rows, range) = self.range(known, &key);
        range.map(|at| rows.row(at))
    }

    /// The same, for a key of any length.
    pub fn search_any(
        &self,
        known: Known,
        key: &[Datum],
    ) -> impl Iterator<Item = &[Datum]> + use<'_> {
        let (rows, range) = self.range(known, key);
        range.map(|at| rows.row(at))
    }

    #[inline(always)]
    fn range(&self, known: Known, key: &[Datum]) -> (&Rows, std::ops::Range<usize>) {
        let rows = if known.is_prefix() || self.count == 0 { self } else { self.ordered_by(known) };
        let compare = |at: usize| match known.is_prefix() {
            true => rows.row(at)[..key.len()].cmp(key),
            false => known.pick(rows.row(at)).cmp(key),
        };
        let first_from = |mut low: usize, mut high: usize, is_before: &dyn Fn(usize) -> bool| {
            while low < high {
                let middle = low + (high - low) / 2;
                if is_before(middle) { low = middle + 1 } else { high = middle }
            }
            low
        };
        let start = first_from(0, rows.count, &|at| compare(at).is_lt());
        // Most keys have few rows, so their end is sought by doubling.
        let mut reach = 1;
        while start + reach <= rows.count && compare(start + reach - 1).is_eq() {
            reach *= 2;
        }
        let end = first_from(start + reach / 2, rows.count.min(start + reach - 1), &|at| {
            compare(at).is_eq()
        });
        (rows, start..end)
    }
}
