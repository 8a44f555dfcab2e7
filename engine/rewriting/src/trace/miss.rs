//! How near a rule came to matching, and what stopped it.

use super::lineage::id_of;
use super::spell::{Speller, number};
use super::{Applied, Trace, Tracing};
use crate::egraph::Graph;
use crate::viewed::Viewed;
use egg::Id;
use rewright_ir::{Location, Source};
use rewright_ruleset::{Plan, Rule, RuleId, RuleIndex, RuleSet};
use rewright_terms::{Binding, Costs, Environment, Match, Matcher, Mismatch, Term, Terms};
use std::cmp::Reverse;
use std::ops::ControlFlow;

/// How many misses a trace keeps.
const MAX_MISSES: usize = 16;

/// The progress of a pattern that matches. Each later hurdle adds one.
pub(super) const MATCHED: u32 = 100;

/// Why a plan cannot replace what a rule has matched, if there is a reason.
pub(super) type Obstacle<'a> = &'a dyn Fn(&Rule, &[Applied], &Plan<'_>) -> Option<&'static str>;

#[derive(Clone, Debug)]
pub struct Miss {
    pub rule: RuleId,
    pub location: Location,
    /// The term at which the rule was tried.
    pub subject: String,
    pub reason: Reason,
    /// Greater for a nearer miss.
    pub progress: u32,
}

/// Parts of the rule are quoted from its file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason {
    Pattern {
        part: String,
        found: String,
    },
    Type {
        part: String,
        found: String,
        wanted: String,
    },
    /// A variable that the pattern repeats stands for two values.
    Differs {
        part: String,
        first: String,
        second: String,
    },
    /// The part has the right form, but for `cause`.
    Unfit {
        part: String,
        cause: &'static str,
    },
    Conversions,
    Guard {
        guard: String,
        bindings: String,
    },
    Replacement {
        bindings: String,
    },
    /// The replacement cannot stand there.
    Obstructed {
        replacement: String,
        cause: &'static str,
    },
    /// The value is a constant, at which no rule is tried.
    Constant,
    /// The rule is a fallback, and the machine has the operator.
    Native,
    /// The code around a peephole's match forbids its replacement, as this says.
    Blocked(String),
    /// The machine has no instruction for these transfers.
    NoInstruction(String),
    /// A peephole would give the instructions that are there.
    Unchanged,
    /// This peephole was applied instead.
    Preempted(RuleId),
    /// Peepholes have been applied here too often.
    Exhausted {
        replacement: String,
    },
    /// Nothing in the rule itself is against it.
    Matches {
        replacement: String,
    },
}

pub(super) fn keep(trace: &mut Trace, miss: Option<Miss>) {
    let Some(miss) = miss else { return };
    trace.misses.push(miss);
    trace.misses.sort_by_key(|miss| Reverse(miss.progress));
    trace.misses.truncate(MAX_MISSES);
}

pub(super) fn in_graph(tracing: &mut Tracing, graph: &Graph<'_>, rules: &RuleIndex<'_>) {
    let Tracing { wish, trace, lineage, .. } = tracing;
    if wish.suspects.is_empty() {
        return;
    }
    let sites = lineage.sites(graph);
    let viewed = Viewed::new(graph, rules, false);
    let speller = Speller { terms: &viewed, site: &|class| sites.get(&class).copied() };
    let nodes =
        graph.classes().flat_map(|class| graph.nodes(class).iter().map(move |n| (class, n)));
    for (class, node) in nodes {
        let Some(verb) = node.verb() else { continue };
        let root = Applied { verb, class, operands: node.operands };
        let is_native = rules.native.contains(&(verb, node.ty, graph.ty(node.operands[0])));
        // A directed rule is tried greedily, and what stops it is noted there.
        for &rule in wish.suspects.iter().filter(|&&rule| !rules.set.rules[rule].is_directed()) {
            let location = lineage.location(id_of(node));
            let mut miss = nearest(&speller, rules.set, rule, root, location, &|_, _, _| None);
            if let Some(miss @ Miss { reason: Reason::Matches { .. }, .. }) = &mut miss {
                if graph.constant(class).is_some() {
                    (miss.reason, miss.progress) = (Reason::Constant, miss.progress - 1);
                } else if rules.set.rules[rule].is_fallback && is_native {
                    (miss.reason, miss.progress) = (Reason::Native, miss.progress - 1);
                }
            }
            keep(trace, miss);
        }
    }
}

/// How near the rule comes at `root`, if it is about that verb at all.
pub(super) fn nearest<T: Terms>(
    speller: &Speller<'_, T>,
    rules: &RuleSet,
    id: RuleId,
    root: Applied,
    location: Location,
    obstacle: Obstacle<'_>,
) -> Option<Miss> {
    let rule = &rules.rules[id];
    if let Some(wanted) = rule.pattern.bare().callee() {
        let (terms, (callee, _)) = (speller.terms, speller.terms.call(root.class)?);
        (terms.globals().name(callee) == wanted.name).then_some(())?;
    }
    let [a, b, c] = root.operands;
    let orders = [(Some(root.verb), [a, b, c]), (root.verb.swapped(), [b, a, c])];
    let is_view = |view| !speller.terms.spellings(view, root.class).is_empty();
    let wanted = match rule.matcher.root_view() {
        Some(view) => is_view(view).then_some(root.verb)?,
        None => rule.matcher.root?,
    };
    let orders = orders.into_iter().filter(|order| order.0 == Some(wanted));
    let attempts = orders.filter_map(|(_, operands)| {
        attempt(speller, (rule, &rules.costs), root.class, operands, obstacle)
    });
    let (progress, reason, matched) = attempts.min_by_key(|attempt| Reverse(attempt.0))?;
    let subject = speller
        .matched(matched.as_deref().filter(|_| rule.matcher.root.is_some()).unwrap_or(&[root]));
    Some(Miss { rule: id, location, subject, reason, progress })
}

type Attempt = (u32, Reason, Option<Vec<Applied>>);

fn attempt<T: Terms>(
    speller: &Speller<'_, T>,
    (rule, costs): (&Rule, &Costs),
    class: Id,
    operands: [Id; 3],
    obstacle: Obstacle<'_>,
) -> Option<Attempt> {
    let terms = speller.terms;
    let written = (&rule.matcher, &rule.pattern, &*rule.source);
    if let Some((progress, reason)) = mismatch(speller, written, class, operands) {
        return Some((progress, reason, None));
    }
    let mut best: Option<Attempt> = None;
    let _ = rule.matcher.search(terms, class, operands, &mut |found| {
        let matched = Applied::all(&found);
        let extent = rule.matcher.root_view().map(|_| found.extent(costs));
        let obstacle = |rule: &Rule, matched: &[Applied], plan: &Plan<'_>| match extent {
            Some(it) if it.operators < 2 => Some("the view is spelled with a single operator"),
            Some(it) if plan.cost(costs) >= it.cost => Some("it is no cheaper than what is there"),
            _ => obstacle(rule, matched, plan),
        };
        let (hurdles, reason) = after_matching(speller, rule, found, &obstacle);
        if best.as_ref().is_none_or(|best| best.0 < MATCHED + hurdles) {
            best = Some((MATCHED + hurdles, reason, Some(matched)));
        }
        ControlFlow::Continue(())
    });
    best
}

/// How far a pattern gets and which part of it fails, unless it matches.
pub(super) fn mismatch<T: Terms>(
    speller: &Speller<'_, T>,
    (matcher, pattern, source): (&Matcher, &Term, &Source),
    class: Id,
    operands: [Id; 3],
) -> Option<(u32, Reason)> {
    let terms = speller.terms;
    let failure = matcher.diagnose(pattern, terms, class, operands)?;
    let part = quote(source, failure.part);
    let reason = match failure.mismatch {
        Mismatch::Shape => Reason::Pattern { part, found: speller.definition(failure.found) },
        Mismatch::Because(cause) => Reason::Unfit { part, cause },
        Mismatch::Type(wanted) => {
            let found = terms.ty(failure.found).to_string();
            Reason::Type { part, found, wanted: wanted.to_string() }
        }
        Mismatch::Differs(first) => {
            let (first, second) = (speller.name(first), speller.name(failure.found));
            Reason::Differs { part, first, second }
        }
    };
    Some(((failure.progress * MATCHED as f32) as u32, reason))
}

/// How many hurdles a match clears, and what then becomes of it.
fn after_matching<T: Terms>(
    speller: &Speller<'_, T>,
    rule: &Rule,
    mut found: Match<'_, T>,
    obstacle: Obstacle<'_>,
) -> (u32, Reason) {
    let mut best = (0, Reason::Conversions);
    found.try_guards(&rule.guards, &rule.typing, |found, held| {
        // Of the attempts that get equally far, the first is shown.
        if best.0 <= held as u32 || held == rule.guards.len() {
            let outcome = after_guards(speller, rule, found, held, obstacle);
            if outcome.0 > best.0 {
                best = outcome;
            }
        }
        let is_settled = matches!(best.1, Reason::Matches { .. });
        if is_settled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    best
}

/// The same, for one attempt at the guards, of which `held` did.
fn after_guards<T: Terms>(
    speller: &Speller<'_, T>,
    rule: &Rule,
    found: &Match<'_, T>,
    held: usize,
    obstacle: Obstacle<'_>,
) -> (u32, Reason) {
    let bindings = |term: &Term| {
        let variables = rule.variables.iter().filter(|&(var, _)| term.mentions(var));
        let shown = variables.filter_map(|(var, (name, binding))| {
            if *binding == Binding::Number {
                return Some(format!("{name} is {}", found.number(var)?));
            }
            let id =
                found.get(var).filter(|_| !matches!(binding, Binding::Label | Binding::Memory))?;
            let value = speller.terms.constant(id).map(number).or_else(|| speller.text(id));
            let value = value.unwrap_or_else(|| speller.definition(id));
            let is_missing = held == rule.guards.len() && found.operand(var).is_none();
            Some(format!(
                "{name} is {value}{}",
                if is_missing { ", which is not defined here" } else { "" }
            ))
        });
        shown.collect::<Vec<_>>().join(", ")
    };
    let hurdles = 1 + held as u32;
    if let Some(guard) = rule.guards.get(held) {
        return (
            hurdles,
            Reason::Guard { guard: quote(&rule.source, guard), bindings: bindings(guard) },
        );
    }
    if rule.case_of.is_some() {
        let cause = "a case replaces nothing, and only serves the rules that match its view";
        return (
            hurdles,
            Reason::Obstructed { replacement: quote(&rule.source, &rule.replacement), cause },
        );
    }
    match rule.replace(found) {
        Some(plan) => {
            let (replacement, matched) = (speller.plan(&plan), Applied::all(found));
            match obstacle(rule, &matched, &plan) {
                Some(cause) => (hurdles + 1, Reason::Obstructed { replacement, cause }),
                None => (hurdles + 2, Reason::Matches { replacement }),
            }
        }
        None => (hurdles, Reason::Replacement { bindings: bindings(&rule.replacement) }),
    }
}

pub(super) fn quote(source: &Source, term: &Term) -> String {
    let text = source.text.get(term.span.start as usize..term.span.end as usize);
    text.unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
}
