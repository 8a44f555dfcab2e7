//! Matching a peephole's pattern, from its last instruction up, with backtracking.

use super::lines::{Freedom, Line};
use super::views::View;
use crate::machine::Register;
use crate::target::Target;
use crate::transfer::{Effect, Rtl};
use rewright_ir::{Operator, Scalar, Type};
use rewright_ruleset::Rule;
use rewright_ruleset::peephole::{Destination, Leaf, OperandVar, Peephole};
use rewright_ruleset::peephole::{RegisterKind, RegisterVar, Transfer};
use rewright_terms::{Binding, Term, TermKind, TypeRef, TypeVar, Var, Verb};
use smallvec::SmallVec;

/// How far apart the first and the last instruction of a match may be.
pub const WINDOW: usize = 16;

/// How many terms may be compared in trying one rule at one line.
const MAX_COMPARISONS: u32 = 5000;

/// A value plus a constant, which may be zero. Neither need be a part of any instruction.
#[derive(Clone, Copy, PartialEq)]
pub struct Sum<'a> {
    pub base: &'a Rtl,
    pub offset: Scalar,
}

/// A variable, with what it stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum Bound<'a> {
    Type(TypeVar, Type),
    Register(RegisterVar, Register),
    Operand(OperandVar, Sum<'a>),
    Constant(Var, Scalar),
    Symbol(Var, rewright_ir::Symbol),
}

pub struct Match<'a> {
    pub rule: &'a Rule,
    pub peephole: &'a Peephole,
    pub target: &'a Target<'a>,
    pub lines: &'a [Line],
    pub bound: SmallVec<[Bound<'a>; 16]>,
    /// The view that each transfer has matched and its line, the last instruction's first.
    pub matched: SmallVec<[(usize, &'a View); 8]>,
}

/// How far a search came.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Progress {
    pub instructions: usize,
    /// How many of the pattern's operators and stores were found, over all attempts.
    pub operators: u32,
}

struct Search<'a, 'f> {
    found: Match<'a>,
    accept: &'f mut dyn FnMut(&Match<'a>) -> bool,
    comparisons_left: u32,
    progress: Progress,
}

/// What is left to match.
type Then<'t, 'a, 'f> = &'t dyn Fn(&mut Search<'a, 'f>) -> bool;

/// Offers each match that ends at the last of `lines` to `accept`, until that takes one.
pub fn search<'a>(
    rule: &'a Rule,
    lines: &'a [Line],
    target: &'a Target<'a>,
    accept: &mut dyn FnMut(&Match<'a>) -> bool,
) -> Progress {
    let Some(peephole) = rule.peephole.as_deref() else { return Progress::default() };
    let (bound, matched, progress) = Default::default();
    let found = Match { rule, peephole, target, lines, bound, matched };
    let mut search = Search { found, accept, comparisons_left: MAX_COMPARISONS, progress };
    search.transfers(peephole.pattern.len() - 1, 0, lines.len() - 1);
    search.progress
}

impl<'a> Sum<'a> {
    pub fn of(value: &'a Rtl, pointer: Type) -> Sum<'a> {
        match value {
            Rtl::Apply(Verb::Pure(Operator::Add), _, sum) if let Rtl::Constant(offset) = sum[1] => {
                Sum { base: &sum[0], offset }
            }
            _ => Sum { base: value, offset: Scalar::new(value.ty(pointer), 0) },
        }
    }

    pub fn value(self) -> Rtl {
        match self.offset.unsigned() {
            0 => self.base.clone(),
            _ => Rtl::pure(
                Operator::Add,
                self.offset.ty(),
                [self.base.clone(), Rtl::Constant(self.offset)],
            ),
        }
    }
}

impl<'a> Match<'a> {
    pub fn register(&self, var: RegisterVar) -> Option<Register> {
        if let RegisterKind::Named(number) = self.peephole.registers[var].kind {
            return Some(Register::from_u32(number));
        }
        self.bound.iter().find_map(|bound| match *bound {
            Bound::Register(own, register) if own == var => Some(register),
            _ => None,
        })
    }

    pub fn operand(&self, var: OperandVar) -> Option<Sum<'a>> {
        self.bound.iter().find_map(|bound| match *bound {
            Bound::Operand(own, value) if own == var => Some(value),
            _ => None,
        })
    }

    /// The lines that are matched, in order.
    pub fn members(&self) -> SmallVec<[usize; 8]> {
        let mut members: SmallVec<[usize; 8]> = self.matched.iter().rev().map(|it| it.0).collect();
        members.dedup();
        members
    }

    /// The views of the line `at` that are matched.
    pub fn stated(&self, at: usize) -> impl Iterator<Item = &'a View> {
        self.matched.iter().filter(move |matched| matched.0 == at).map(|matched| matched.1)
    }

    /// False if the variable already stands for something else.
    fn bind(&mut self, new: Bound<'a>) -> bool {
        let is_same_variable = |old: &&Bound<'a>| match (**old, new) {
            (Bound::Type(a, _), Bound::Type(b, _)) => a == b,
            (Bound::Register(a, _), Bound::Register(b, _)) => a == b,
            (Bound::Operand(a, _), Bound::Operand(b, _)) => a == b,
            (Bound::Constant(a, _), Bound::Constant(b, _)) => a == b,
            (Bound::Symbol(a, _), Bound::Symbol(b, _)) => a == b,
            _ => false,
        };
        self.bound.iter().find(is_same_variable).map(|old| *old == new).unwrap_or_else(|| {
            self.bound.push(new);
            true
        })
    }

    fn bind_type(&mut self, term: &Term, ty: Type) -> bool {
        match term.ty {
            TypeRef::Fixed(wanted) => wanted == ty,
            TypeRef::Var(var) => {
                self.rule.typing.ranges[var].contains(ty) && self.bind(Bound::Type(var, ty))
            }
        }
    }

    fn bind_register(&mut self, var: RegisterVar, register: Register) -> bool {
        self.register(var)
            .map_or_else(|| self.bind(Bound::Register(var, register)), |it| it == register)
    }

    fn bind_constant(&mut self, term: &Term, value: Scalar) -> bool {
        match term.kind {
            TermKind::Var(var) if self.rule.variables[var].1 == Binding::Constant => {
                self.bind(Bound::Constant(var, value))
            }
            TermKind::Integer(number) => {
                value.signed() == number || u128::try_from(number) == Ok(value.unsigned())
            }
            TermKind::Float(number) => Scalar::from_float(value.ty(), number) == Ok(value),
            _ => false,
        }
    }
}

/// Whether `value` depends on registers alone, and cannot fault.
pub fn is_operand(value: &Rtl) -> bool {
    !value.any(&|part| match part {
        Rtl::Apply(Verb::Pure(operator), ..) => operator.is_division(),
        Rtl::Apply(..) | Rtl::Condition(_) => true,
        _ => false,
    })
}

impl<'a, 'f> Search<'a, 'f> {
    /// Runs `matching`, and undoes what it bound if it fails.
    fn attempt(&mut self, matching: impl FnOnce(&mut Self) -> bool) -> bool {
        let lengths = (self.found.bound.len(), self.found.matched.len());
        matching(self) || {
            self.found.bound.truncate(lengths.0);
            self.found.matched.truncate(lengths.1);
            false
        }
    }

    /// Matches the pattern's instruction `index` at the line `at`, from its transfer `next` on, and
    /// then the instructions above it.
    fn transfers(&mut self, index: usize, next: usize, at: usize) -> bool {
        let (pattern, lines) = (&self.found.peephole.pattern, self.found.lines);
        let is_taken = |found: &Match<'a>, view: &View| {
            found.stated(at).any(|taken| taken.transfer == view.transfer)
        };
        if let Some(transfer) = pattern[index].transfers.get(next) {
            return lines[at].views.iter().any(|view| {
                !is_taken(&self.found, view)
                    && self.attempt(|search| {
                        search.found.matched.push((at, view));
                        search.transfer(transfer, &view.effect, &|it| {
                            it.transfers(index, next + 1, at)
                        })
                    })
            });
        }
        let may_be_unstated =
            |view: &View| matches!(view.effect, Effect::Set(..) | Effect::Compare(..));
        if !lines[at].views.iter().all(|view| may_be_unstated(view) || is_taken(&self.found, view))
        {
            return false;
        }
        self.progress.instructions = self.progress.instructions.max(pattern.len() - index);
        let Some(above) = index.checked_sub(1) else { return (self.accept)(&self.found) };
        let window = ((lines.len() - 1).saturating_sub(WINDOW)..at).rev();
        let mut window = window.take_while(|&line| lines[line].freedom != Freedom::Fixed);
        window.any(|line| self.transfers(above, 0, line))
    }

    fn transfer(
        &mut self,
        wanted: &'a Transfer,
        effect: &'a Effect,
        then: Then<'_, 'a, 'f>,
    ) -> bool {
        let terms = &wanted.values;
        match (wanted.destination, effect) {
            (Destination::Register(var), Effect::Set(register, value)) => {
                self.found.bind_register(var, *register) && self.value(&terms[0], value, then)
            }
            (Destination::Memory, Effect::Store(address, value)) => {
                self.progress.operators += 1;
                self.value(&terms[1], value, &|it| it.address(&terms[0], address, then))
            }
            (Destination::Flags, Effect::Compare(left, right, _)) => {
                self.progress.operators += 1;
                self.value(&terms[0], left, &|it| it.value(&terms[1], right, then))
            }
            (Destination::Branch, Effect::Branch(value))
            | (Destination::Goto, Effect::Goto(value)) => {
                self.progress.operators += 1;
                self.value(&terms[0], value, then)
            }
            _ => false,
        }
    }

    /// Any address is `add(b, #k)`, if need be with `k` zero, and is `add(a, 8)` for some `a`.
    fn address(&mut self, term: &'a Term, address: &'a Rtl, then: Then<'_, 'a, 'f>) -> bool {
        if self.attempt(|search| search.value(term, address, then)) {
            return true;
        }
        let (TermKind::Apply(Verb::Pure(Operator::Add)), [base, offset]) =
            (&term.kind, &term.args[..])
        else {
            return false;
        };
        let (found, pointer) = (&mut self.found, term.fixed_type());
        let sum = Sum::of(address, pointer);
        match (found.peephole.leaf(base), &offset.kind) {
            (Some(&Leaf::Operand(var)), &TermKind::Integer(number)) => {
                let offset = Scalar::from_signed(pointer, sum.offset.signed().wrapping_sub(number));
                is_operand(address)
                    && found.bind(Bound::Operand(var, Sum { offset, ..sum }))
                    && then(self)
            }
            _ => {
                sum.base == address
                    && found.bind_constant(offset, sum.offset)
                    && self.value(base, address, then)
            }
        }
    }

    fn value(&mut self, term: &'a Term, value: &'a Rtl, then: Then<'_, 'a, 'f>) -> bool {
        let Some(left) = self.comparisons_left.checked_sub(1) else { return false };
        self.comparisons_left = left;
        let (pointer, found) = (self.found.target.machine.layout.pointer, &mut self.found);
        if !found.bind_type(term, value.ty(pointer)) {
            return false;
        }
        let is_match = match (found.peephole.leaf(term), &term.kind, value) {
            (Some(Leaf::Register(var)), _, Rtl::Register(register, _)) => {
                found.bind_register(*var, *register)
            }
            (Some(Leaf::Operand(var)), ..) => {
                is_operand(value) && found.bind(Bound::Operand(*var, Sum::of(value, pointer)))
            }
            (Some(Leaf::Condition(wanted)), _, Rtl::Condition(comparison)) => wanted == comparison,
            (Some(Leaf::Load(address)), _, Rtl::Apply(Verb::Load, _, operands)) => {
                self.progress.operators += 1;
                return self.address(address, &operands[0], then);
            }
            (None, _, Rtl::Constant(constant)) => found.bind_constant(term, *constant),
            (None, TermKind::Var(var), Rtl::Symbol(symbol)) => {
                found.rule.variables[*var].1 == Binding::Symbol
                    && found.bind(Bound::Symbol(*var, *symbol))
            }
            (None, TermKind::Apply(wanted), Rtl::Apply(verb, _, operands)) => {
                return self.application((*wanted, &term.args), (*verb, operands), then);
            }
            _ => false,
        };
        is_match && then(self)
    }

    /// Operands may be exchanged where that means the same, and `sub(x, k)` is `add(x, -k)`.
    fn application(
        &mut self,
        (wanted, terms): (Verb, &'a [Term]),
        (verb, values): (Verb, &'a [Rtl]),
        then: Then<'_, 'a, 'f>,
    ) -> bool {
        use Operator::{Add, Sub};
        self.progress.operators += u32::from(wanted == verb);
        let swapped = |search: &mut Self| {
            search.value(&terms[0], &values[1], &|it| it.value(&terms[1], &values[0], then))
        };
        let negated = |search: &mut Self| match (wanted, verb, values) {
            (Verb::Pure(Add), Verb::Pure(Sub), [left, Rtl::Constant(right)])
            | (Verb::Pure(Sub), Verb::Pure(Add), [left, Rtl::Constant(right)]) => {
                let negation = Scalar::new(right.ty(), right.unsigned().wrapping_neg());
                search.found.bind_constant(&terms[1], negation)
                    && search.value(&terms[0], left, then)
            }
            _ => false,
        };
        wanted == verb && self.attempt(|search| search.values(terms, values, then))
            || wanted.swapped() == Some(verb) && self.attempt(swapped)
            || negated(self)
    }

    fn values(&mut self, terms: &'a [Term], values: &'a [Rtl], then: Then<'_, 'a, 'f>) -> bool {
        match terms.split_first().zip(values.split_first()) {
            Some(((term, terms), (value, values))) => {
                self.value(term, value, &|search| search.values(terms, values, then))
            }
            None => then(self),
        }
    }
}
