//! What a match asks to be built. A plan is complete before anything changes, so a rule whose
//! constants turn out undefined leaves no trace.

use crate::Rule;
use cranelift_entity::{PrimaryMap, entity_impl};
use egg::Id;
use rewright_ir::{NoWrap, Operator, Scalar, Shape, Type};
use rewright_terms::{Callee, Costs, Environment, Match, Term, TermKind, Terms, Verb};
use smallvec::{SmallVec, smallvec};
use std::ops::ControlFlow;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct PartId(u32);
entity_impl!(PartId, "part");

#[derive(Clone, Debug)]
pub enum Part<'r> {
    Existing(Id),
    /// At most 64 bits wide.
    Constant(Scalar),
    Apply {
        verb: Verb,
        ty: Type,
        operands: SmallVec<[PartId; 4]>,
        no_wrap: NoWrap,
    },
    Library {
        callee: &'r Callee,
        ty: Type,
        operands: SmallVec<[PartId; 4]>,
        is_unused: bool,
    },
    /// The address of a constant with these bytes, and a zero.
    String(Vec<u8>),
    /// A new parameter of the block that has `like`, with what to pass on each edge, in their order.
    Parameter {
        like: Id,
        ty: Type,
        arms: Vec<Plan<'r>>,
    },
    Nothing,
}

/// A replacement's parts, each after its operands, and effects in their order. The last is the whole.
#[derive(Clone, Debug, Default)]
pub struct Plan<'r> {
    pub parts: PrimaryMap<PartId, Part<'r>>,
}

impl Rule {
    /// What replaces `found`, if the rule applies at its types and its guards hold. Where they bind
    /// variables, it is for the first facts with which they hold and the replacement is defined.
    pub fn plan<T: Terms>(&self, mut found: Match<'_, T>) -> Option<Plan<'_>> {
        if !self.has_questions {
            let applies = found.complete_types(&self.typing)
                && self.guards.iter().all(|guard| guard.holds(&found));
            return applies.then(|| self.replace(&found))?;
        }
        let mut plan = None;
        found.try_guards(&self.guards, &self.typing, |found, held| {
            plan = (held == self.guards.len()).then(|| self.replace(found)).flatten();
            if plan.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        plan
    }

    /// The replacement for a match whose guards hold, if it is defined.
    pub fn replace<T: Terms>(&self, found: &Match<'_, T>) -> Option<Plan<'_>> {
        let mut plan = Plan { parts: PrimaryMap::with_capacity(6) };
        plan.add(&self.replacement, found)?;
        Some(plan)
    }
}

impl Part<'_> {
    pub fn operands(&self) -> &[PartId] {
        match self {
            Part::Apply { operands, .. } | Part::Library { operands, .. } => operands,
            _ => &[],
        }
    }
}

impl<'r> Plan<'r> {
    /// How many instructions and parameters it makes.
    pub fn size(&self) -> u64 {
        let size = |part: &Part<'_>| match part {
            Part::Apply { .. } | Part::Library { .. } => 1,
            Part::Parameter { arms, .. } => 1 + arms.iter().map(Plan::size).sum::<u64>(),
            _ => 0,
        };
        self.parts.values().map(size).sum()
    }

    /// What its operators cost.
    pub fn cost(&self, costs: &Costs) -> f32 {
        let cost = |part: &Part<'_>| match part {
            Part::Apply { verb, .. } => costs.of(*verb),
            _ => 0.0,
        };
        self.parts.values().map(cost).sum()
    }

    fn add<T: Terms>(&mut self, term: &'r Term, found: &Match<'_, T>) -> Option<PartId> {
        let ty = term.ty.resolve(found.types());
        // A pair stays one, so that rules can take it apart again.
        if term.is_static && term.kind != TermKind::Apply(Verb::Pure(Operator::Pair)) {
            return self.constant(term.evaluate(found)?);
        }
        match term.kind {
            TermKind::Apply(Verb::Phi) => return self.parameter(term, found),
            TermKind::Text(_) | TermKind::Prefix => {
                return Some(self.parts.push(Part::String(term.new_string(found)?)));
            }
            _ => {}
        }
        let operands: SmallVec<_> =
            term.args.iter().map(|arg| self.add(arg, found)).collect::<Option<_>>()?;
        let part = match &term.kind {
            TermKind::Var(var) => {
                let id = found.get(*var)?;
                match found.terms.computed(id) {
                    Some(value) => Part::Constant(value),
                    None => Part::Existing(found.operand(*var)?),
                }
            }
            TermKind::NoWrap(promised) => {
                if let Part::Apply { no_wrap, .. } = &mut self.parts[operands[0]] {
                    no_wrap.signed |= promised.signed;
                    no_wrap.unsigned |= promised.unsigned;
                }
                return Some(operands[0]);
            }
            TermKind::Apply(Verb::Pure(operator))
                if operator.shape() == Shape::Convert
                    && term.args[0].ty.resolve(found.types()) == ty =>
            {
                return Some(operands[0]);
            }
            TermKind::Apply(verb) => {
                Part::Apply { verb: *verb, ty, operands, no_wrap: NoWrap::default() }
            }
            TermKind::Library(callee) => Part::Library { callee, ty, operands, is_unused: false },
            TermKind::Unused => {
                if let Part::Library { is_unused, .. } = &mut self.parts[operands[0]] {
                    *is_unused = true;
                }
                return Some(operands[0]);
            }
            TermKind::Then => return Some(operands[1]),
            TermKind::Nothing => Part::Nothing,
            _ => return None,
        };
        Some(self.parts.push(part))
    }

    fn parameter<T: Terms>(&mut self, phi: &'r Term, found: &Match<'_, T>) -> Option<PartId> {
        let (like, edges) = found.join()?;
        let mut arms = vec![Plan::default(); phi.args.len()];
        for (arm, edge) in phi.args.iter().zip(edges) {
            arms[edge].add(arm, found)?;
        }
        Some(self.parts.push(Part::Parameter { like, ty: phi.ty.resolve(found.types()), arms }))
    }

    fn constant(&mut self, value: Scalar) -> Option<PartId> {
        let ty = value.ty();
        if ty.bits() <= 64 {
            return Some(self.parts.push(Part::Constant(value)));
        }
        let half = ty.half()?;
        let low = self.constant(Scalar::new(half, value.unsigned()))?;
        let high = self.constant(Scalar::new(half, value.unsigned() >> half.bits()))?;
        let (verb, no_wrap) = (Verb::Pure(Operator::Pair), NoWrap::default());
        Some(self.parts.push(Part::Apply { verb, ty, operands: smallvec![low, high], no_wrap }))
    }
}
