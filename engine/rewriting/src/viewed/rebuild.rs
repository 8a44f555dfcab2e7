//! The rules whose whole pattern is a view, which ask for its cheapest form.

use super::{MAX_VISITS, Viewed, each};
use crate::applied::Applied;
use egg::Id;
use rewright_ruleset::{Plan, Rebuilder, Rebuilders, RuleId, RuleIndex};
use rewright_terms::{Shapes, Spelling, SpellingId, Terms};
use std::ops::ControlFlow;

/// A cheaper form of a view, by a rule whose whole pattern that is.
pub(crate) struct Rebuilt<'r> {
    pub rule: RuleId,
    pub plan: Plan<'r>,
    /// How much cheaper it is.
    pub gain: f32,
    /// What it replaces, if that is traced.
    pub applied: Vec<Applied>,
}

impl<T: Terms> Viewed<'_, T> {
    /// For each view that `id` is with two operators or more, the cheapest replacement by the rules
    /// that `admits` lets through, if that is cheaper than any spelling of it.
    pub(crate) fn rebuild<'r>(
        &self,
        rules: &'r RuleIndex<'r>,
        id: Id,
        admits: impl Fn(RuleId) -> bool,
    ) -> Vec<Rebuilt<'r>> {
        let mut all = Vec::new();
        let is_computation = |&operand: &Id| self.terms.shapes(operand).meets(Shapes::OPERATORS);
        let mut applications = self.terms.applications(id);
        if rules.rebuilders.is_empty()
            || !applications.any(|(verb, it)| it[..verb.arity()].iter().any(is_computation))
        {
            return all;
        }
        for rebuilders in &rules.rebuilders {
            let spellings = each(self.recognize(rebuilders.view, id));
            all.extend(
                spellings.filter_map(|it| self.cheapest(rules, rebuilders, id, it, &admits)),
            );
        }
        all
    }

    fn cheapest<'r>(
        &self,
        rules: &'r RuleIndex<'r>,
        rebuilders: &Rebuilders,
        id: Id,
        spelling: SpellingId,
        admits: &impl Fn(RuleId) -> bool,
    ) -> Option<Rebuilt<'r>> {
        let Spelling { operands, extent } = self.spelling(spelling);
        if extent.operators < 2 && !rebuilders.looks_further {
            return None;
        }
        let last = rules.set.views[rebuilders.view.as_u32() as usize].operands.len() - 1;
        let last = self.constant(operands[last]).map(|it| [it.signed(), it.unsigned() as i128]);
        let (mut least, mut best) = (extent.cost, None);
        let shapes = self.shapes(operands[0]);
        for &Rebuilder { rule, needs, number, least_cost } in &rebuilders.rules {
            if least_cost >= least
                || !needs.meets(shapes)
                || number.is_some_and(|number| last.is_none_or(|it| !it.contains(&number)))
            {
                continue;
            }
            let (data, visits) = (&rules.set.rules[rule], &mut { MAX_VISITS });
            if extent.operators < 2 && data.matcher.is_one_view() {
                continue;
            }
            let _ = data.matcher.search_spelling(self, id, spelling, visits, &mut |found| {
                let applied = if self.is_traced { self.applied(&found) } else { Vec::new() };
                let inner = found.extent(&rules.set.costs).cost - extent.cost;
                let Some(plan) = data.plan(found) else { return ControlFlow::Continue(()) };
                let cost = plan.cost(&rules.set.costs) - inner;
                if cost < least && admits(rule) {
                    (least, best) =
                        (cost, Some(Rebuilt { rule, plan, gain: extent.cost - cost, applied }));
                }
                ControlFlow::Continue(())
            });
        }
        best
    }
}
