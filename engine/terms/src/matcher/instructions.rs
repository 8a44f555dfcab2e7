//! The tests that only a function can answer, and no e-graph: those of calls, strings, the order of
//! effects, block parameters and adjacent addresses.

use super::{Cell, MAX_CELLS, Match, Matcher, Terms, Test};
use crate::{MAX_EDGES, Term, TermKind, Var, Verb};
use egg::Id;
use rewright_ir::{Operator, Scalar};
use std::ops::ControlFlow::{self, Continue};

/// The cell that numbers the order in which a pattern's `phi`s take their block's edges.
pub(super) const ORDER: usize = MAX_CELLS - 1;

/// Each index is into [`Matcher::texts`].
#[derive(Clone, Copy, Debug)]
pub(super) enum InstructionTest {
    /// It calls this function. So many arguments go in the cells from `first` on.
    Calls {
        name: u8,
        first: Cell,
        count: u8,
    },
    IsBuiltin(u8),
    IsUnused,
    /// An effect comes before it in its block, and goes in this cell.
    Follows(Cell),
    IsString,
    IsText(u8),
    /// It is a parameter with so many edges: of the same block as `like`, unless that is itself.
    Joins {
        like: Cell,
        first: Cell,
        count: u8,
    },
    /// It is an address so far past the one in this cell.
    Past(Cell, i128),
}

/// The permutation of `count` things that has this number.
fn permutation(count: usize, mut number: usize) -> [usize; MAX_EDGES] {
    let mut order = std::array::from_fn(|index| index);
    for index in 0..count {
        order.swap(index, index + number % (count - index));
        number /= count - index;
    }
    order
}

/// The address of `term`, if it is an access.
fn address(term: &Term) -> Option<&Term> {
    let is_access =
        matches!(term.kind, TermKind::Apply(verb) if verb == Verb::Load || verb.writes());
    is_access.then(|| &term.args[0])
}

/// `a` and the number, if `term` is an address `add(a, NUMBER)` and `pattern` also accesses `a`.
pub(super) fn displacement(pattern: &Term, term: &Term) -> Option<(Var, i128)> {
    let (TermKind::Apply(Verb::Pure(Operator::Add)), [base, number]) = (&term.kind, &term.args[..])
    else {
        return None;
    };
    let (&TermKind::Var(var), &TermKind::Integer(number)) = (&base.kind, &number.kind) else {
        return None;
    };
    let addresses = || pattern.walk().filter_map(address);
    let is_displaced = addresses().any(|address| std::ptr::eq(address, term))
        && addresses().any(|address| address.kind == base.kind);
    is_displaced.then_some((var, number))
}

impl Matcher {
    /// Adds the tests for the top of `term`. Its operands have the cells from `first` on.
    pub(super) fn add_instruction_tests(&mut self, term: &Term, cell: Cell, first: Cell) {
        use InstructionTest::*;
        let (count, text) = (term.args.len() as u8, self.texts.len() as u8);
        let mut add = |test: InstructionTest| self.tests.push((cell, Test::Instruction(test)));
        match &term.kind {
            TermKind::Library(callee) => {
                add(Calls { name: text, first, count });
                callee.is_builtin.then(|| add(IsBuiltin(text)));
                self.texts.push(callee.name.clone().into_bytes());
            }
            TermKind::Text(bytes) => {
                add(IsText(text));
                self.texts.push([bytes, &[0][..]].concat());
            }
            TermKind::Unused => add(IsUnused),
            TermKind::String => add(IsString),
            TermKind::Then => add(Follows(first + term.bare().args.len() as Cell)),
            TermKind::Apply(Verb::Phi) => {
                add(Joins { like: self.join.get_or_insert((cell, count)).0, first, count });
            }
            _ => {}
        }
    }

    /// Calls `go_on` for each way in which what is in `cell` passes `test`.
    #[inline(never)]
    pub(super) fn run_instruction_test<T: Terms>(
        &self,
        (cell, test): (Cell, InstructionTest),
        terms: &T,
        cells: &mut [Id; MAX_CELLS],
        go_on: &mut dyn FnMut(&mut [Id; MAX_CELLS]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let id = cells[usize::from(cell)];
        let text = |index: u8| &self.texts[usize::from(index)][..];
        let passes = match test {
            InstructionTest::Calls { name, first, count } => terms
                .call(id)
                .filter(|(callee, _)| terms.globals().name(*callee).as_bytes() == text(name))
                .filter(|(_, args)| args.len() == count.into())
                .map(|(_, args)| cells[first.into()..][..args.len()].copy_from_slice(&args))
                .is_some(),
            InstructionTest::IsBuiltin(name) => {
                str::from_utf8(text(name)).is_ok_and(|name| terms.is_builtin(name))
            }
            InstructionTest::IsUnused => terms.is_unused(id),
            InstructionTest::Follows(earlier) => {
                terms.previous_effect(id).map(|it| cells[usize::from(earlier)] = it).is_some()
            }
            InstructionTest::IsString => terms.bytes(id).is_some(),
            InstructionTest::IsText(index) => {
                terms.bytes(id).is_some_and(|bytes| bytes.starts_with(text(index)))
            }
            InstructionTest::Past(base, number) => terms
                .distance(cells[usize::from(base)], id)
                .is_some_and(|distance| distance == Scalar::from_signed(distance.ty(), number)),
            InstructionTest::Joins { like, first, count } => {
                let Some((block, args)) = terms.incoming(id) else { return Continue(()) };
                let orders = match terms.incoming(cells[usize::from(like)]) {
                    _ if args.len() != count.into() => 0..0,
                    _ if like == cell => 0..(1..=args.len()).product(),
                    Some((other, _)) if other == block => {
                        usize::from(cells[ORDER])..usize::from(cells[ORDER]) + 1
                    }
                    _ => 0..0,
                };
                for number in orders {
                    cells[ORDER] = number.into();
                    for (arm, &edge) in
                        permutation(args.len(), number)[..args.len()].iter().enumerate()
                    {
                        cells[usize::from(first) + arm] = args[edge];
                    }
                    go_on(cells)?;
                }
                false
            }
        };
        if passes { go_on(cells) } else { Continue(()) }
    }
}

impl<T> Match<'_, T> {
    /// A block parameter that the pattern matched, and which of its edges each arm of a `phi` is.
    pub fn join(&self) -> Option<(Id, [usize; MAX_EDGES])> {
        let (cell, count) = self.matcher.join?;
        Some((self.cells[usize::from(cell)], permutation(count.into(), self.cells[ORDER].into())))
    }
}
