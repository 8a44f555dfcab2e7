//! Telling from a rule's form whether it may be a refinement and no equality.
//!
//! A right rule's replacement gives only what its pattern may give. So the two are equal unless the
//! pattern has a choice of results, which takes a conversion that is out of range, a computed NaN, or
//! an `i1` loaded from a byte that is neither 0 nor 1. Faults give no choice of result, and extraction
//! runs a load or a division only where the source could have faulted in it.

use crate::Rule;
use crate::form::is_same;
use rewright_ir::Operator::{self, *};
use rewright_ir::Type;
use rewright_syntax::Infix;
use rewright_terms::{Term, TermKind, TypeSet, Verb};

/// A rule with more choices of types than this is not searched for a harmful one.
const MAX_INSTANCES: usize = 4096;

/// How much a rule's result can show of which NaN a term gives.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exposure {
    Hidden,
    /// The result is then a NaN too.
    AsNan,
    AsBits,
}

/// False only if the rule, provided that it is right, is an equality.
pub(super) fn may_refine(rule: &Rule) -> bool {
    chooses_conversion(rule) || chooses_nan(rule) || chooses_truth(rule)
}

fn operator(term: &Term) -> Option<Operator> {
    if let TermKind::Apply(Verb::Pure(operator)) = term.kind { Some(operator) } else { None }
}

fn computes_nan(term: &Term) -> bool {
    matches!(operator(term), Some(FAdd | FSub | FMul | FDiv | Sqrt | FpTrunc | FpExt))
}

/// Whether there is a conversion to an integer, other than one at the root that is given the same
/// number on both sides.
fn chooses_conversion(rule: &Rule) -> bool {
    fn unextended(term: &Term) -> &Term {
        let term = term.bare();
        if operator(term) == Some(FpExt) { unextended(&term.args[0]) } else { term }
    }
    let converts = |term: &Term| matches!(operator(term), Some(FpToSi | FpToUi));
    let (old, new) = (rule.pattern.bare(), &rule.replacement);
    let is_kept = converts(old)
        && old.kind == new.kind
        && is_same(unextended(&old.args[0]), unextended(&new.args[0]));
    !is_kept && old.walk().any(converts)
}

fn chooses_nan(rule: &Rule) -> bool {
    let new = &rule.replacement;
    match exposure(&rule.pattern, &rule.pattern, Exposure::AsNan) {
        Exposure::Hidden => false,
        // Saturation itself declines to fold arithmetic to a NaN.
        Exposure::AsNan if new.is_static && !computes_nan(rule.pattern.bare()) => {
            !matches!(new.kind, TermKind::Float(_))
        }
        Exposure::AsNan => !gives_any_nan(rule, new, true),
        Exposure::AsBits => true,
    }
}

/// The greatest exposure of any NaN that is computed in `term`, which has the exposure `own`.
fn exposure(pattern: &Term, term: &Term, own: Exposure) -> Exposure {
    let of_operand = |index: usize| match (&term.kind, operator(term), index) {
        (&TermKind::Bind(var), ..) => {
            let recurs = pattern.walk().any(|other| other.kind == TermKind::Var(var));
            if recurs { Exposure::AsBits } else { own }
        }
        (_, Some(FNeg | FAbs | Select), _) | (_, Some(CopySign), 0) => own,
        (_, Some(Bitcast | CopySign) | None, _) => Exposure::AsBits,
        _ => Exposure::Hidden,
    };
    let here = if computes_nan(term) { own } else { Exposure::Hidden };
    let operands = term.args.iter().enumerate();
    operands.map(|(index, arg)| exposure(pattern, arg, of_operand(index))).fold(here, Ord::max)
}

/// Whether `term` may give any NaN wherever it gives one.
fn gives_any_nan(rule: &Rule, term: &Term, is_root: bool) -> bool {
    let inner = |index: usize| gives_any_nan(rule, &term.args[index], false);
    match (&term.kind, operator(term)) {
        (TermKind::Float(_), _) | (_, Some(SiToFp | UiToFp)) => true,
        _ if term.is_static && !is_root => false,
        (&TermKind::Var(var), _) => {
            let mut bound = rule.pattern.walk().filter(|old| old.kind == TermKind::Bind(var));
            bound.any(|old| computes_nan(old.bare()))
        }
        (_, Some(FNeg)) => inner(0),
        (_, Some(Select)) => inner(1) && inner(2),
        // A conversion is left out where its two types are the same.
        (_, Some(FpExt | FpTrunc)) => {
            let vanishes =
                |types: &[Type]| term.ty.resolve(types) == term.args[0].ty.resolve(types);
            inner(0) || !may_apply_at(rule, vanishes)
        }
        _ => computes_nan(term),
    }
}

/// Whether the pattern may load an `i1` from a byte that the rule also accesses at another type.
/// Without that, the rule cannot tell a bad byte from a good one.
fn chooses_truth(rule: &Rule) -> bool {
    let accessed = |term: &Term| match term.kind {
        TermKind::Apply(Verb::Load) => Some(term.ty),
        TermKind::Apply(Verb::Store) => Some(term.args[1].ty),
        _ => None,
    };
    let accesses = || rule.pattern.walk().chain(rule.replacement.walk()).filter_map(accessed);
    rule.pattern.walk().filter(|term| term.kind == TermKind::Apply(Verb::Load)).any(|load| {
        let is_mixed = |types: &[Type]| {
            load.ty.resolve(types) == Type::I1 && accesses().any(|ty| ty.resolve(types) != Type::I1)
        };
        accesses().any(|ty| ty != load.ty) && may_apply_at(rule, is_mixed)
    })
}

/// False only if the rule applies at no types that are `wanted`.
fn may_apply_at(rule: &Rule, wanted: impl Fn(&[Type]) -> bool) -> bool {
    let ranges = rule.typing.ranges.values().map(|range| range.iter().count());
    let is_open = |types: &[Type]| rule.guards.iter().all(|guard| number(guard, types) != Some(0));
    ranges.fold(1, usize::saturating_mul) > MAX_INSTANCES
        || rule.typing.instances(TypeSet::ANY).any(|types| wanted(&types) && is_open(&types))
}

/// The value of a formula, if the types alone decide it.
fn number(term: &Term, types: &[Type]) -> Option<i128> {
    match term.kind {
        _ if term.ty.resolve(types) != Type::I128 => None,
        TermKind::Integer(number) => Some(number),
        TermKind::Bits(of) => Some(of.resolve(types).bits().into()),
        TermKind::Infix(infix) => match [0, 1].map(|index| number(&term.args[index], types)) {
            [Some(0), _] | [_, Some(0)] if infix == Infix::And => Some(0),
            [left, right] => infix.apply(left?, right?),
        },
        _ => None,
    }
}
