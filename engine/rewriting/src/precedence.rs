//! The directed rules of a `saturate` step. They replace for good, so the shipped ones must leave
//! alone what a user's rule is about.

use crate::applied::Applied;
use crate::budget::{Budget, Meter};
use crate::egraph::{Flow, Graph, Purpose};
use crate::greedy::{Restraint, rewrite_restrained, rewrite_with_facts};
use crate::saturation::saturate;
use crate::tally::Tally;
use crate::uses::remove_unused;
use crate::viewed::Viewed;
use cranelift_entity::{EntitySet, SecondaryMap};
use egg::Id;
use rewright_analyses::Hooks;
use rewright_ir::{Diagnostic, Function, Globals, Map, Op, Set, Value};
use rewright_ruleset::RuleIndex;
use std::ops::ControlFlow;

/// How much taller than a pattern the source's form of what it matches is taken to be.
const SLACK: usize = 2;

/// Applies the `directed` rules greedily, before saturation with `equalities`. The user's go over
/// the function first, and the others then spare what the user's equalities will match.
pub fn rewrite_before_saturating(
    function: &mut Function,
    globals: &Globals,
    [directed, equalities]: [&RuleIndex<'_>; 2],
    budget: Budget,
    tally: &mut Tally,
) -> Result<bool, Diagnostic> {
    if !directed.has_shipped {
        return rewrite_with_facts(function, globals, directed, budget, tally);
    }
    let mut changed = false;
    if let Some(added) = &directed.added {
        changed = rewrite_with_facts(function, globals, added, budget, tally)?;
    }
    if changed {
        function.compact();
        remove_unused(function);
    }
    let mut restraint = Restraint { has_refined: changed, spared: EntitySet::new() };
    if let Some(added) = &equalities.added {
        restraint.spared = claimed(function, globals, [equalities, added], budget)?;
    }
    Ok(rewrite_restrained(function, globals, directed, budget, tally, &restraint)? || changed)
}

/// The instructions that the `added` rules match, in any form that `equalities` give them.
fn claimed(
    function: &Function,
    globals: &Globals,
    [equalities, added]: [&RuleIndex<'_>; 2],
    budget: Budget,
) -> Result<EntitySet<Value>, Diagnostic> {
    let (flow, hooks) = (Flow::new(function, globals), Hooks::new(&added.set.relations));
    let mut graph = Graph::with_hooks(function, globals, &flow, Purpose::Optimize, &hooks);
    hooks.finish()?;
    graph.derive_facts(function, equalities)?;
    saturate(&mut graph, equalities, budget, &mut Tally::default())?;
    let matches = operands_of_matches(&graph, added, Meter::new(budget, function.values.len()));
    let mut depths: SecondaryMap<Value, usize> = SecondaryMap::new();
    let mut pending: Vec<(Value, usize, &Set<Id>)> = Vec::new();
    let depth = added.height + SLACK;
    for (block, data) in &function.blocks {
        for &inst in &data.insts {
            let is_floating = matches!(function[inst].op, Op::Pure(_) | Op::Load(_));
            let class = graph.effect(inst).or(is_floating.then(|| graph.class(inst)));
            pending.extend(class.and_then(|it| matches.get(&it)).map(|ends| (inst, depth, ends)));
        }
        if let Some(ends) = graph.exit(block).and_then(|class| matches.get(&class)) {
            pending.extend(data.terminator.args.iter().map(|&arg| (arg, depth, ends)));
        }
    }
    let mut all = EntitySet::new();
    while let Some((value, depth, ends)) = pending.pop() {
        if depths[value] < depth {
            depths[value] = depth;
            all.insert(value);
            let is_inner = |&&arg: &&Value| {
                matches!(function[arg].op, Op::Pure(_) | Op::Load(_))
                    && !ends.contains(&graph.class(arg))
            };
            pending.extend(
                function[value].args.iter().filter(is_inner).map(|&it| (it, depth - 1, ends)),
            );
        }
    }
    Ok(all)
}

/// For each class at which one of `rules` applies, the classes at which its pattern ends.
fn operands_of_matches(
    graph: &Graph<'_>,
    rules: &RuleIndex<'_>,
    mut meter: Meter,
) -> Map<Id, Set<Id>> {
    let mut matches: Map<Id, Set<Id>> = Map::default();
    let viewed = Viewed::new(graph, rules, true);
    let ends = |matched: &[Applied]| -> Vec<Id> {
        let operands = matched.iter().flat_map(Applied::operands).copied();
        operands.filter(|&end| matched.iter().all(|inner| inner.class != end)).collect()
    };
    for class in graph.classes() {
        for rebuilt in viewed.rebuild(rules, class, |_| true) {
            matches.entry(class).or_default().extend(ends(&rebuilt.applied));
        }
        for node in graph.nodes(class) {
            let Some(verb) = node.verb() else { continue };
            let _ = rules.patterns.at_application(graph, verb, node.operands, |id, operands| {
                let (rule, mut visits) = (&rules.set.rules[id], meter.visits());
                let _ = rule.matcher.search_within(
                    &viewed,
                    class,
                    operands,
                    &mut visits,
                    &mut |found| {
                        let ends = ends(&viewed.applied(&found));
                        if rule.plan(found).is_none() {
                            return ControlFlow::Continue(());
                        }
                        matches.entry(class).or_default().extend(ends);
                        ControlFlow::Break(())
                    },
                );
                meter.searched(visits);
                ControlFlow::Continue(())
            });
        }
    }
    matches
}
