//! Matching a view: trying each way in which a value has been recognized as one.

use super::instructions::ORDER;
use super::{Cell, MAX_CELLS, Match, Matcher, Terms, Test};
use crate::{Costs, Extent, SpellingId, Term, ViewId};
use cranelift_entity::EntityRef;
use egg::Id;
use std::ops::ControlFlow;

#[derive(Clone, Copy, Debug)]
pub(super) struct ViewTest {
    pub view: ViewId,
    /// So many operands go in the cells from `first` on.
    first: Cell,
    count: u8,
    /// The cell that numbers the spelling.
    note: Cell,
}

impl ViewTest {
    pub fn fill(self, terms: &impl Terms, spelling: SpellingId, cells: &mut [Id; MAX_CELLS]) {
        let operands = terms.spelling(spelling).operands;
        for (cell, operand) in
            cells[self.first.into()..].iter_mut().zip(operands).take(self.count.into())
        {
            *cell = operand;
        }
        cells[usize::from(self.note)] = spelling.index().into();
    }
}

impl Matcher {
    pub(super) fn add_view_test(&mut self, term: &Term, cell: Cell, first: Cell) {
        let Some(view) = term.view() else { return };
        self.views += 1;
        let (count, note) = (view.operands.len() as u8, (ORDER as Cell).saturating_sub(self.views));
        self.tests.push((cell, Test::View(ViewTest { view: view.id, first, count, note })));
    }

    /// The view that the whole pattern is.
    pub fn root_view(&self) -> Option<ViewId> {
        if let Some((0, Test::View(test))) = self.tests.first() { Some(test.view) } else { None }
    }

    /// Whether the pattern is a view, and looks no further.
    pub fn is_one_view(&self) -> bool {
        self.root.is_none()
            && self.views == 1
            && self.tests.iter().all(|it| !matches!(it.1, Test::Applies(..)))
    }

    /// Every view in the pattern.
    pub fn views(&self) -> impl Iterator<Item = ViewId> {
        self.view_tests().map(|test| test.view)
    }

    fn view_tests(&self) -> impl Iterator<Item = &ViewTest> {
        let tests = self.tests.iter().filter_map(|(_, test)| match test {
            Test::View(test) => Some(test),
            _ => None,
        });
        tests.take(self.views.into())
    }

    /// Calls `found` for each match at `id` in which the [root](Matcher::root_view) is `spelling`.
    pub fn search_spelling<T: Terms>(
        &self,
        terms: &T,
        id: Id,
        spelling: SpellingId,
        visits: &mut u64,
        found: &mut impl FnMut(Match<'_, T>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let [(_, Test::View(root)), rest @ ..] = &self.tests[..] else {
            return ControlFlow::Continue(());
        };
        let mut cells = [id; MAX_CELLS];
        root.fill(terms, spelling, &mut cells);
        self.run(rest, terms, &mut cells, visits, found)
    }
}

impl<T: Terms> Match<'_, T> {
    /// What each view of the pattern has matched, outermost first.
    pub fn spellings(&self) -> impl Iterator<Item = SpellingId> {
        let noted = |test: &ViewTest| SpellingId::new(self.cells[usize::from(test.note)].into());
        self.matcher.view_tests().map(noted)
    }

    /// All that has been matched, taken as a tree.
    pub fn extent(&self, costs: &Costs) -> Extent {
        let own = self.applications().map(|it| Extent { cost: costs.of(it.0), operators: 1 });
        let inner = self.spellings().map(|it| self.terms.spelling(it).extent);
        own.chain(inner).fold(Extent::default(), |a, b| Extent {
            cost: a.cost + b.cost,
            operators: a.operators.saturating_add(b.operators),
        })
    }
}
