//! Matching a pattern, modulo commutativity, against an e-graph or a function.

mod diagnose;
mod guards;
mod instructions;
mod shapes;
mod subject;
mod views;

pub use diagnose::Mismatch;
pub use shapes::Shapes;
pub use subject::{Ids, Terms, Visit};

use crate::{
    Binding, Environment, FunctionGuard, SpellingId, Term, TermKind, TypeRef, TypeSet, Typing, Var,
    Verb, ViewId,
};
use cranelift_entity::EntityRef;
use egg::Id;
use instructions::{InstructionTest, ORDER, displacement};
use rewright_datalog::{Column, Datum, Question, Tuple};
use rewright_ir::{Globals, KnownBits, NoWrap, Scalar, Symbol, Type};
use smallvec::{SmallVec, smallvec};
use std::borrow::Cow;
use std::ops::{ControlFlow, Range};
use views::ViewTest;

/// The most terms that a pattern may have.
const MAX_CELLS: usize = 48;

/// A place for one matched term. The root is in cell 0.
type Cell = u8;

#[derive(Clone, Copy, Debug)]
enum Test {
    /// Tries each application of the verb, putting its operands in cells from the given one on.
    Applies(Verb, Option<Verb>, Cell),
    View(ViewTest),
    HasShape(Shapes),
    HasType(TypeSet),
    SameType(Cell),
    Same(Cell),
    Integer(i128),
    Float(f64),
    NoWrap(NoWrap),
    Instruction(InstructionTest),
}

/// A pattern, compiled to a list of tests.
#[derive(Clone, Debug)]
pub struct Matcher {
    /// The verb at the root, unless the whole pattern is a leaf.
    pub root: Option<Verb>,
    /// The root's first two operands, or the root itself if it is a leaf, need one of these shapes.
    pub needs: [Shapes; 2],
    /// The views that stand in those places. Their shapes are known only once all their cases are.
    pub needed_views: [Option<ViewId>; 2],
    /// The types that the root's first operand may have.
    pub(crate) first_types: TypeSet,
    /// Whether the root's first two operands are one variable.
    pub(crate) has_twins: bool,
    /// How many levels of verbs the pattern has.
    pub height: usize,
    tests: Vec<(Cell, Test)>,
    variables: SmallVec<[Option<Cell>; 8]>,
    types: SmallVec<[Option<Cell>; 8]>,
    /// The names of functions, and literal strings.
    texts: Vec<Vec<u8>>,
    /// The cell of the first `phi`, and how many edges it has.
    join: Option<(Cell, u8)>,
    /// Whether an address `add(a, 1)` matches any that is evidently one past `a`.
    displaces: bool,
    /// How many views the pattern has.
    views: u8,
}

/// What the variables stand for in one match.
pub struct Match<'a, T> {
    pub terms: &'a T,
    cells: &'a [Id; MAX_CELLS],
    matcher: &'a Matcher,
    types: SmallVec<[Type; 8]>,
    /// What the guards have bound so far.
    bound: Vec<(Var, Bound)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Bound {
    Value(Id),
    Number(Datum),
}

impl Matcher {
    /// Compiles `pattern`, unless it is too large. `shapes` are what each variable can stand for.
    pub fn new(pattern: &Term, shapes: &[Shapes], typing: &Typing) -> Option<Matcher> {
        Matcher::compile(pattern, shapes, typing, false)
    }

    /// The same, for a pattern that is never tried on an e-graph. Its addresses are matched by their
    /// distance, so that one about `a` and `add(a, 1)` also matches `add(p, 4)` and `add(p, 5)`.
    pub fn displacing(pattern: &Term, shapes: &[Shapes], typing: &Typing) -> Option<Matcher> {
        Matcher::compile(pattern, shapes, typing, true)
    }

    fn compile(
        pattern: &Term,
        shapes: &[Shapes],
        typing: &Typing,
        displaces: bool,
    ) -> Option<Matcher> {
        let (bare, root) = (pattern.bare(), pattern.verb());
        let operands = match root {
            None if pattern.view().is_none() => std::slice::from_ref(bare),
            Some(Verb::Call | Verb::Phi) => &[],
            _ => &bare.args[..],
        };
        let displaced = |term: &Term| displaces.then(|| displacement(pattern, term))?;
        let need = |index: usize| {
            let operand = operands.get(index).filter(|arg| displaced(arg).is_none());
            operand.map_or(Shapes::ANYTHING, |arg| shape(arg, shapes))
        };
        let mut matcher = Matcher {
            root,
            needs: [need(0), need(1)],
            needed_views: [0, 1].map(|index| Some(operands.get(index)?.view()?.id)),
            first_types: match operands.first().map(|first| first.ty) {
                Some(TypeRef::Var(var)) => typing.ranges[var],
                Some(TypeRef::Fixed(ty)) if ty != Type::Void => TypeSet::of(&[ty]),
                _ => TypeSet::ANY,
            },
            has_twins: matches!(operands, [a, b, ..] if matches!(a.kind, TermKind::Var(_)) && a.kind == b.kind),
            views: 0,
            height: height(pattern),
            tests: Vec::new(),
            variables: smallvec![None; shapes.len()],
            types: smallvec![None; typing.ranges.len()],
            texts: Vec::new(),
            join: None,
            displaces,
        };
        // Breadth first, so that cheap tests near the root come before deep searches.
        let (mut cells, mut distant) = (vec![(pattern, None)], Vec::new());
        let mut next = 0;
        while let Some(&(term, parent_type)) = cells.get(next) {
            let (cell, free) = (next as Cell, cells.len() as Cell);
            next += 1;
            if let Some(displacement) = displaced(term) {
                distant.push((cell, displacement));
                continue;
            }
            cells.extend(parts(term).map(|arg| (arg, Some(term))));
            if cells.len() > MAX_CELLS {
                return None;
            }
            matcher.add_view_test(term, cell, free);
            matcher.add_type_test(term.bare().ty, parent_type, cell, typing);
            matcher.add_tests(term, cell, free, shapes);
        }
        for (cell, (base, number)) in distant {
            let test = InstructionTest::Past(matcher.variables[base.index()]?, number);
            matcher.tests.push((cell, Test::Instruction(test)));
        }
        let has_spare_cells = cells.len() + usize::from(matcher.views) <= ORDER;
        (matcher.join.is_none() && matcher.views == 0 || has_spare_cells).then_some(matcher)
    }

    fn add_type_test(&mut self, ty: TypeRef, parent: Option<&Term>, cell: Cell, typing: &Typing) {
        let keeps_type = |parent: &Term| match parent.bare().kind {
            TermKind::Apply(Verb::Pure(operator)) => {
                operator.arity() == 2 && !operator.is_comparison()
            }
            _ => false,
        };
        if parent.is_some_and(|parent| parent.ty == ty && keeps_type(parent)) {
            return;
        }
        let test = match ty {
            TypeRef::Fixed(Type::Void) => return,
            TypeRef::Fixed(ty) => Test::HasType(TypeSet::of(&[ty])),
            TypeRef::Var(var) => match *self.types[var.index()].get_or_insert(cell) {
                first if first == cell => Test::HasType(typing.ranges[var]),
                first => Test::SameType(first),
            },
        };
        self.tests.push((cell, test));
    }

    fn add_tests(&mut self, term: &Term, cell: Cell, free: Cell, shapes: &[Shapes]) {
        let test = match term.kind {
            TermKind::Var(var) | TermKind::Bind(var) => match self.variables[var.index()] {
                Some(first) => Some(Test::Same(first)),
                None => {
                    self.variables[var.index()] = Some(cell);
                    Some(shapes[var.index()])
                        .filter(|shape| !shape.meets(Shapes::ANYTHING))
                        .map(Test::HasShape)
                }
            },
            TermKind::Stack => Some(Test::HasShape(Shapes::SLOT)),
            TermKind::Integer(number) => Some(Test::Integer(number)),
            TermKind::Float(number) => Some(Test::Float(number)),
            TermKind::NoWrap(flags) => Some(Test::NoWrap(flags)),
            TermKind::Apply(verb) if cell != 0 && verb != Verb::Phi => {
                Some(Test::Applies(verb, verb.swapped(), free))
            }
            _ => None,
        };
        self.tests.extend(test.map(|test| (cell, test)));
        if let Some(inner) = term.wrapped() {
            self.add_tests(inner, cell, free, shapes);
        }
        self.add_instruction_tests(term, cell, free);
    }

    /// What something must look like for the whole pattern to match it.
    pub fn shapes(&self) -> Shapes {
        match self.root {
            Some(verb) => Shapes::either_way(verb),
            None if self.root_view().is_some() => Shapes::ANYTHING,
            None => self.needs[0],
        }
    }

    /// The verbs that a match may take in.
    pub fn verbs(&self) -> Shapes {
        let of_test = |&(_, test): &(Cell, Test)| match test {
            Test::Applies(verb, ..) => Shapes::either_way(verb),
            Test::View(_) => Shapes::OPERATORS,
            _ => Shapes::default(),
        };
        self.tests.iter().map(of_test).fold(self.shapes().without(Shapes::ANYTHING), |a, b| a | b)
    }

    /// Whether the pattern gives `var` a value.
    pub fn binds(&self, var: Var) -> bool {
        self.variables[var.index()].is_some()
    }

    /// Whether the pattern decides the type `ty`.
    pub fn decides(&self, ty: TypeRef) -> bool {
        match ty {
            TypeRef::Fixed(_) => true,
            TypeRef::Var(var) => self.types[var.index()].is_some(),
        }
    }

    /// Calls `found` for each match at `id`, which [`Matcher::root`] computes from `operands`.
    pub fn search<T: Terms>(
        &self,
        terms: &T,
        id: Id,
        operands: [Id; 3],
        found: &mut impl FnMut(Match<'_, T>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.search_within(terms, id, operands, &mut { u64::MAX }, found)
    }

    /// The same, but it counts `visits` down for each application below the root, and ends at zero.
    pub fn search_within<T: Terms>(
        &self,
        terms: &T,
        id: Id,
        operands: [Id; 3],
        visits: &mut u64,
        found: &mut impl FnMut(Match<'_, T>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut cells = [id; MAX_CELLS];
        cells[1..4].copy_from_slice(&operands);
        self.run(&self.tests, terms, &mut cells, visits, found)
    }

    fn run<T: Terms>(
        &self,
        tests: &[(Cell, Test)],
        terms: &T,
        cells: &mut [Id; MAX_CELLS],
        visits: &mut u64,
        found: &mut impl FnMut(Match<'_, T>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        for (index, &(cell, test)) in tests.iter().enumerate() {
            let id = cells[usize::from(cell)];
            let passes = match test {
                Test::Applies(wanted, mirror, _)
                    if !terms
                        .shapes(id)
                        .meets(Shapes::verb(wanted) | Shapes::verb(mirror.unwrap_or(wanted))) =>
                {
                    false
                }
                Test::Applies(wanted, mirror, first) => {
                    let first = usize::from(first);
                    for (verb, operands) in terms.applications(id) {
                        let Some(left) = visits.checked_sub(1) else {
                            return ControlFlow::Break(());
                        };
                        *visits = left;
                        if verb == wanted {
                            cells[first..][..verb.arity()]
                                .copy_from_slice(&operands[..verb.arity()]);
                            self.run(&tests[index + 1..], terms, cells, visits, found)?;
                        }
                        if Some(verb) == mirror && (verb != wanted || operands[0] != operands[1]) {
                            (cells[first], cells[first + 1]) = (operands[1], operands[0]);
                            self.run(&tests[index + 1..], terms, cells, visits, found)?;
                        }
                    }
                    false
                }
                Test::View(test) => {
                    let Range { start, end } = terms.spellings(test.view, id);
                    for spelling in (start.as_u32()..end.as_u32()).map(SpellingId::from_u32) {
                        let Some(left) = visits.checked_sub(1) else {
                            return ControlFlow::Break(());
                        };
                        *visits = left;
                        test.fill(terms, spelling, cells);
                        self.run(&tests[index + 1..], terms, cells, visits, found)?;
                    }
                    false
                }
                Test::Instruction(test) => {
                    return self.run_instruction_test((cell, test), terms, cells, &mut |cells| {
                        self.run(&tests[index + 1..], terms, cells, visits, found)
                    });
                }
                Test::HasShape(shapes) => terms.shapes(id).meets(shapes),
                Test::HasType(types) => types.contains(terms.ty(id)),
                Test::SameType(other) => terms.ty(id) == terms.ty(cells[usize::from(other)]),
                Test::Same(other) => terms.is_same(id, cells[usize::from(other)]),
                Test::Integer(number) => terms.constant(id).is_some_and(|value| {
                    value.signed() == number || u128::try_from(number) == Ok(value.unsigned())
                }),
                Test::Float(number) => terms
                    .constant(id)
                    .is_some_and(|value| Scalar::from_float(value.ty(), number) == Ok(value)),
                Test::NoWrap(wanted) => {
                    let flags = terms.no_wrap(id);
                    flags.signed >= wanted.signed && flags.unsigned >= wanted.unsigned
                }
            };
            if !passes {
                return ControlFlow::Continue(());
            }
        }
        let type_in = |cell: &Option<Cell>| {
            cell.map_or(Type::Void, |cell| terms.ty(cells[usize::from(cell)]))
        };
        let mut types = SmallVec::new();
        self.types.iter().for_each(|cell| types.push(type_in(cell)));
        found(Match { terms, cells, matcher: self, types, bound: Vec::new() })
    }
}

impl Binding {
    /// What something must look like for a variable to stand for it.
    pub fn shapes(self) -> Shapes {
        match self {
            Binding::Constant => Shapes::CONSTANT,
            Binding::Symbol => Shapes::SYMBOL,
            _ => Shapes::ANYTHING,
        }
    }
}

/// The terms that get the next cells: the operands of `term`, and then the effects before it.
fn parts(term: &Term) -> impl Iterator<Item = &Term> {
    term.bare().args.iter().chain(term.args.first().filter(|_| term.kind == TermKind::Then))
}

fn shape(term: &Term, shapes: &[Shapes]) -> Shapes {
    match term.bare().kind {
        TermKind::Apply(verb) => Shapes::either_way(verb),
        TermKind::Library(_) => Shapes::verb(Verb::Call),
        TermKind::Var(var) => shapes[var.index()],
        TermKind::Integer(number) => Shapes::number(number),
        TermKind::Float(_) => Shapes::CONSTANT,
        TermKind::Stack => Shapes::SLOT,
        _ => Shapes::ANYTHING,
    }
}

fn height(term: &Term) -> usize {
    let below = term.args.iter().map(height).max().unwrap_or(0);
    match term.kind {
        TermKind::Apply(_) | TermKind::Library(_) => below + 1,
        TermKind::View(_) => (below + 1).max(crate::VIEW_HEIGHT),
        _ => below,
    }
}

impl<T> Match<'_, T> {
    /// What `var` stands for, if the pattern or a guard has bound it to a value.
    pub fn get(&self, var: Var) -> Option<Id> {
        match self.matcher.variables[var.index()] {
            Some(cell) => Some(self.cells[usize::from(cell)]),
            None if let Some(Bound::Value(id)) = self.bound_to(var) => Some(id),
            None => None,
        }
    }

    fn bound_to(&self, var: Var) -> Option<Bound> {
        self.bound.iter().find(|bound| bound.0 == var).map(|bound| bound.1)
    }

    /// Each application that the pattern matched, as the pattern spells it: its verb, its class and
    /// its operands. Those of a call or a `phi` are left to [`Terms`].
    pub fn applications(&self) -> impl Iterator<Item = (Verb, Id, &[Id])> {
        let inner = self.matcher.tests.iter().filter_map(|&(cell, test)| match test {
            Test::Applies(verb, _, first) => Some((verb, cell, first)),
            _ if cell == 0 => None,
            Test::Instruction(InstructionTest::Calls { .. }) => Some((Verb::Call, cell, cell)),
            Test::Instruction(InstructionTest::Joins { .. }) => Some((Verb::Phi, cell, cell)),
            _ => None,
        });
        self.matcher.root.map(|verb| (verb, 0, 1)).into_iter().chain(inner).map(
            |(verb, cell, first)| {
                (
                    verb,
                    self.cells[usize::from(cell)],
                    &self.cells[usize::from(first)..][..verb.arity()],
                )
            },
        )
    }

    /// Decides the remaining type variables; see [`Typing::complete`].
    pub fn complete_types(&mut self, typing: &Typing) -> bool {
        typing.complete(&mut self.types)
    }
}

impl<T: Terms> Match<'_, T> {
    /// What a replacement must use for `var`, if it can use anything.
    pub fn operand(&self, var: Var) -> Option<Id> {
        let id = self.get(var)?;
        if self.matcher.binds(var) { Some(id) } else { self.terms.usable(id) }
    }

    /// What `operands` put in the given columns of `question`.
    fn given(&self, question: &Question, operands: &[Term]) -> Option<Tuple> {
        let given =
            question.given().zip(operands).map(|(column, term)| match (column, &term.kind) {
                (Column::Value, &TermKind::Var(var)) => Some(usize::from(self.get(var)?) as Datum),
                _ => term.number(self)?.try_into().ok(),
            });
        given.collect()
    }
}

impl<T: Terms> Environment for Match<'_, T> {
    fn types(&self) -> &[Type] {
        &self.types
    }

    fn globals(&self) -> &Globals {
        self.terms.globals()
    }

    fn constant(&self, var: Var) -> Option<Scalar> {
        self.terms.constant(self.get(var)?)
    }

    fn symbol(&self, var: Var) -> Option<Symbol> {
        self.terms.symbol(self.get(var)?)
    }

    fn number(&self, var: Var) -> Option<i128> {
        if let Bound::Number(number) = self.bound_to(var)? { Some(number.into()) } else { None }
    }

    fn known_bits(&self, var: Var) -> Option<KnownBits> {
        Some(self.terms.known_bits(self.get(var)?))
    }

    fn loop_depth(&self, var: Var) -> u32 {
        self.get(var).map_or(0, |id| self.terms.loop_depth(id))
    }

    fn is_used_once(&self, var: Var) -> bool {
        self.get(var).is_some_and(|id| self.terms.is_used_once(id))
    }

    fn bytes(&self, var: Var) -> Option<Cow<'_, [u8]>> {
        self.terms.bytes(self.get(var)?)
    }

    fn function_is(&self, guard: &FunctionGuard) -> bool {
        self.terms.function_is(guard)
    }

    fn answer(&self, question: &Question, operands: &[Term]) -> Option<bool> {
        self.terms.answer(question, &self.given(question, operands)?)
    }
}
