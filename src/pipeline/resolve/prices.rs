//! Comparing the sides of a rule, by the table of costs and by the machine's instructions.

use rewright_ir::{Map, Type};
use rewright_ruleset::{Rule, RuleSet};
use rewright_targets::{Aim, Machine};
use rewright_terms::{Costs, Term, TermKind, TypeRef, Verb};

/// By what part of itself the table may understate a cost. That of a division is only ever rough.
const MARGIN: f32 = 0.5;
const DIVISION_MARGIN: f32 = 1.0;

pub(super) struct Prices {
    generic: Costs,
    /// What the machine asks for an operator at each type, counted in additions.
    own: Map<Verb, Vec<(Type, f32)>>,
}

/// The operators that one side of `rule` computes at run time.
fn operators(side: &Term, is_pattern: bool) -> impl Iterator<Item = (Verb, TypeRef)> {
    side.walk().filter_map(move |part| match part.kind {
        TermKind::Apply(verb) if is_pattern || !part.is_static => Some((verb, part.ty)),
        _ => None,
    })
}

/// How much more the replacement costs than the pattern.
fn growth(rule: &Rule, cost: impl Fn(Verb, TypeRef) -> f32) -> f32 {
    let sum =
        |side, is_pattern| operators(side, is_pattern).map(|it| cost(it.0, it.1)).sum::<f32>();
    sum(&rule.replacement, false) - sum(&rule.pattern, true)
}

impl Prices {
    pub fn new(rules: &RuleSet, machine: &Machine, aim: Aim) -> Prices {
        Prices { generic: rules.costs.clone(), own: machine.operator_costs(aim) }
    }

    /// A view may stand for any number of operators.
    pub fn shortens(&self, rule: &Rule) -> bool {
        rule.matcher.views().next().is_some() || growth(rule, |verb, _| self.generic.of(verb)) < 0.0
    }

    /// Whether both sides have the same operators, so that no costs tell them apart.
    pub fn only_rearranges(rule: &Rule) -> bool {
        let [mut old, mut new] = [(&rule.pattern, true), (&rule.replacement, false)]
            .map(|(side, is_pattern)| operators(side, is_pattern).collect::<Vec<_>>());
        old.sort_by_key(|it| it.0);
        new.sort_by_key(|it| it.0);
        old == new
    }

    /// Whether `saturate` might commit to a replacement that is dearer on this machine, since it
    /// brings in an operator that costs far more there than the table says.
    pub fn misjudge(&self, rule: &Rule) -> bool {
        let excess = |verb: Verb, ty: TypeRef| self.excess(rule, verb, ty);
        operators(&rule.replacement, false).any(|(verb, ty)| excess(verb, ty) > 0.0)
            && growth(rule, excess) > 0.0
            && growth(rule, |verb, ty| self.generic.of(verb) + excess(verb, ty)) > 0.0
    }

    /// The most that the table understates, at any type that the rule covers.
    fn excess(&self, rule: &Rule, verb: Verb, ty: TypeRef) -> f32 {
        let covers = |own: &&(Type, f32)| match ty {
            TypeRef::Fixed(ty) => ty == own.0,
            TypeRef::Var(var) => rule.typing.ranges[var].contains(own.0),
        };
        let is_word =
            |own: &&(Type, f32)| own.0.bits() >= rule.pointer.bits().min(32) && own.0.bits() <= 64;
        let prices = self.own.get(&verb).into_iter().flatten().filter(covers).filter(is_word);
        let price = prices.map(|own| own.1).fold(0.0, f32::max);
        // A `cost` line that makes an operator cheap asks for it, and is not taken for a mistake.
        let stated = self.generic.highest(verb);
        let divides = matches!(verb, Verb::Pure(operator) if operator.is_division());
        let margin = stated * if divides { DIVISION_MARGIN } else { MARGIN };
        if price > stated + margin.max(1.0) { price - self.generic.of(verb) } else { 0.0 }
    }
}
