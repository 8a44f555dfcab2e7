//! Forms: instructions and the alternatives of modes, each at one choice of types.

use super::cost::Cost;
use super::registers::{Register, RegisterSet};
use super::template::Template;
use cranelift_entity::{PrimaryMap, entity_impl};
use rewright_ir::{Diagnostic, Operator, Source, Span, Type};
use rewright_terms::{Term, TermKind, Var, Verb};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FormId(u32);
entity_impl!(FormId, "form");

/// A set of ways to write an operand.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Mode(u32);
entity_impl!(Mode, "mode");

#[derive(Clone, Debug, Default)]
pub struct ModeData {
    pub name: String,
    pub alternatives: Vec<FormId>,
    /// The alternatives with side effects, which are unfolded into whatever uses the mode.
    pub(crate) stepping: Vec<Form>,
}

#[derive(Clone, Debug)]
pub struct Form {
    pub template: Template,
    pub variables: PrimaryMap<Var, Variable>,
    /// They all read the state as it was before any of them.
    pub transfers: Vec<Transfer>,
    pub guards: Vec<Term>,
    pub clobbers: RegisterSet,
    /// Whether the flags are left in a state that no transfer describes.
    pub clobbers_flags: bool,
    /// The result is extended only if every register operand of its type is.
    pub keeps_upper: bool,
    pub traits: Traits,
    pub cost: Cost,
    pub source: Arc<Source>,
    pub span: Span,
}

/// What a description may say of an instruction beside its transfers and costs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traits {
    /// A narrow result is extended by this operator to fill its register.
    pub gives: Option<Operator>,
    /// How many bytes away, either way, the label may be.
    pub reach: Option<u32>,
    /// What is written must not share a register with what is only read, as in a sequence.
    pub is_apart: bool,
    /// One of its modes had a side effect, which is now among its transfers.
    pub steps: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Variable {
    pub role: Role,
    /// For a register that is both read and written, the type that is read.
    pub ty: Type,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Register {
        fixed: Option<Register>,
        read: bool,
        written: bool,
    },
    /// A register that the instruction uses within itself.
    Temporary,
    Constant,
    Symbol,
    Label,
    Mode(Mode),
    /// What a condition tests. Until registers are allocated, its operand is the instruction that
    /// sets the flags, so that nothing can come between the two.
    Flags,
    /// The memory that loads read, which has no operand.
    Memory,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Transfer {
    /// `d <- value`
    Assign(Var, Term),
    /// An assignment to the stack pointer.
    Stack(Term),
    /// A `store`, `br`, `jump`, `goto` or `call`.
    Effect(Term),
    /// `flags <- compare(a, b)`, with the comparisons that the flags then decide, if not all.
    Flags(Term, Term, Option<Vec<Operator>>),
    Return,
    Trap,
    Fence,
    /// The value of a mode's alternative.
    Yield(Term),
    /// An alternative that tests the flags, as `slt(flags)`.
    Condition(Operator),
}

impl Form {
    /// Whether the form is several instructions, so that it may write a register before it has
    /// read the others.
    pub fn is_sequence(&self) -> bool {
        self.traits.is_apart || self.traits.steps || self.template.is_sequence()
    }

    /// The destination, the source and the operator, if all that the form does is to extend an operand.
    pub fn extension(&self) -> Option<(Var, Var, Operator)> {
        let ([Transfer::Assign(to, value)] | [Transfer::Assign(to, value), Transfer::Flags(..)]) =
            &self.transfers[..]
        else {
            return None;
        };
        match (&value.kind, value.args.first().map(|it| &it.kind)) {
            (
                &TermKind::Apply(Verb::Pure(operator @ (Operator::ZExt | Operator::SExt))),
                Some(&TermKind::Var(from)),
            ) => Some((*to, from, operator)),
            _ => None,
        }
    }

    pub fn changes_flags(&self) -> bool {
        self.clobbers_flags
            || self.transfers.iter().any(|transfer| matches!(transfer, Transfer::Flags(..)))
    }

    pub fn error(&self, cause: &str, remedy: &str) -> Diagnostic {
        self.source.error(self.span, cause, remedy)
    }
}

impl Transfer {
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let (first, second) = match self {
            Transfer::Assign(_, term)
            | Transfer::Stack(term)
            | Transfer::Effect(term)
            | Transfer::Yield(term) => (Some(term), None),
            Transfer::Flags(left, right, _) => (Some(left), Some(right)),
            _ => (None, None),
        };
        first.into_iter().chain(second)
    }

    /// Whether this can fault only where one of `wanted` does, so that it is safe to have it too.
    pub fn faults_only_with(&self, wanted: &[&Transfer]) -> bool {
        let divides = |term: &Term| matches!(term.kind, TermKind::Apply(Verb::Pure(operator)) if operator.is_division());
        let among_wanted = |test: &dyn Fn(&Term) -> bool| {
            wanted.iter().flat_map(|wanted| wanted.terms()).any(|term| has_part(term, test))
        };
        let is_own_risk = |part: &Term| match part.kind {
            TermKind::Apply(Verb::Load) => !among_wanted(&|other| is_alike(part, other)),
            _ => divides(part) && !among_wanted(&divides),
        };
        !self.terms().any(|term| has_part(term, &is_own_risk))
    }

    pub(crate) fn map_terms(&self, map: impl Fn(&Term) -> Term) -> Transfer {
        match self {
            Transfer::Assign(var, term) => Transfer::Assign(*var, map(term)),
            Transfer::Stack(term) => Transfer::Stack(map(term)),
            Transfer::Effect(term) => Transfer::Effect(map(term)),
            Transfer::Yield(term) => Transfer::Yield(map(term)),
            Transfer::Flags(left, right, only) => {
                Transfer::Flags(map(left), map(right), only.clone())
            }
            other => other.clone(),
        }
    }
}

fn has_part(term: &Term, test: &dyn Fn(&Term) -> bool) -> bool {
    test(term) || term.args.iter().any(|arg| has_part(arg, test))
}

/// Whether two terms differ only in where they are written.
fn is_alike(first: &Term, second: &Term) -> bool {
    (&first.kind, first.ty) == (&second.kind, second.ty)
        && first.args.iter().zip(&second.args).all(|(a, b)| is_alike(a, b))
}
