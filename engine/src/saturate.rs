//! Equality saturation: applying rules to an e-graph until nothing changes or the budget ends.
//!
//! Each round searches only the classes that the last one changed, and those above them.

use crate::graph::{Graph, Head, Node};
use crate::rules::{Part, PartId, Plan, RuleId, RuleIndex};
use crate::tally::{Budget, Stop, Tally};
use crate::term::{Terms, Verb};
use cranelift_entity::EntityRef;
use egg::Id;
use rewright_ir::Diagnostic;
use smallvec::SmallVec;
use std::ops::ControlFlow;

struct Saturation<'g, 'a, 'r> {
    graph: &'g mut Graph<'a>,
    rules: &'r RuleIndex<'r>,
    tally: Tally,
    most_matches: u64,
    most_nodes: u64,
    stop: Stop,
}

/// A match, waiting for the search to end.
struct Pending<'r> {
    rule: RuleId,
    class: Id,
    plan: Plan<'r>,
}

/// Saturates `graph`. It fails only if a rule is caught making different constants equal.
pub fn saturate(
    graph: &mut Graph<'_>,
    rules: &RuleIndex<'_>,
    budget: Budget,
    tally: &mut Tally,
) -> Result<Stop, Diagnostic> {
    let size = graph.size();
    let mut work: Vec<Id> = graph.classes().collect();
    let mut saturation = Saturation {
        graph,
        rules,
        tally: Tally::default(),
        most_matches: Budget::share(budget.matches, size),
        most_nodes: size as u64 + Budget::share(budget.nodes, size),
        stop: Stop::Saturated,
    };
    for round in 0..budget.rounds {
        let pending = saturation.search(&work);
        if round > 0 {
            saturation.join_commuted(&work);
        }
        saturation.apply(pending)?;
        work = saturation.changed_classes();
        if work.is_empty() || saturation.stop == Stop::Nodes {
            break;
        }
    }
    let stop = saturation.stop.max(if work.is_empty() { Stop::Saturated } else { Stop::Rounds });
    saturation.tally.stopped(stop);
    tally.absorb(saturation.tally);
    Ok(stop)
}

impl<'r> Saturation<'_, '_, 'r> {
    fn search(&mut self, work: &[Id]) -> Vec<Pending<'r>> {
        let mut pending = Vec::new();
        let (graph, rules) = (&*self.graph, self.rules);
        for &class in work {
            for (verb, operands) in graph.applications(class) {
                let _ = rules.patterns.at_application(graph, verb, operands, |id, operands| {
                    let rule = &rules.set.rules[id];
                    let _ = rule.matcher.search(graph, class, operands, &mut |found| {
                        let Some(plan) = rule.plan(found) else { return ControlFlow::Continue(()) };
                        let counts = self.tally.of(id);
                        if counts.matches >= self.most_matches {
                            self.stop = self.stop.max(Stop::Matches);
                            return ControlFlow::Break(());
                        }
                        counts.matches += 1;
                        pending.push(Pending { rule: id, class, plan });
                        ControlFlow::Continue(())
                    });
                    ControlFlow::Continue(())
                });
            }
        }
        pending
    }

    /// Joins `op(a, b)` with `op(b, a)`, where both have come about through unions.
    fn join_commuted(&mut self, work: &[Id]) {
        let graph = &*self.graph;
        let twins = |&class: &Id| {
            let swapped =
                graph.nodes(class).iter().filter_map(|node| graph.egraph.lookup(node.swapped()?));
            swapped.filter(move |&twin| twin != class).map(move |twin| (class, twin))
        };
        for (class, twin) in work.iter().flat_map(twins).collect::<Vec<_>>() {
            self.graph.egraph.union(class, twin);
        }
    }

    fn apply(&mut self, pending: Vec<Pending<'r>>) -> Result<(), Diagnostic> {
        let mut suspect = None;
        for Pending { rule, class, plan } in pending {
            let before = self.graph.size();
            if before as u64 >= self.most_nodes {
                self.stop = Stop::Nodes;
                break;
            }
            let built = self.build(&plan, rule, class);
            let joined = self.graph.egraph.union(class, built);
            let counts = self.tally.of(rule);
            counts.applications += u64::from(joined);
            counts.nodes += (self.graph.size() - before) as u64;
            suspect = joined.then_some(rule).or(suspect);
            if self.graph.egraph.analysis.contradiction.is_some() {
                break;
            }
        }
        if !self.graph.egraph.analysis.touched.is_empty() {
            self.graph.egraph.rebuild();
        }
        match (self.graph.egraph.analysis.contradiction, suspect) {
            (Some((a, b)), Some(rule)) => {
                let rule = &self.rules.set.rules[rule];
                let cause = format!(
                    "applying rule `{}` made {} equal to {}, so some rule is wrong",
                    rule.name,
                    a.signed(),
                    b.signed()
                );
                Err(rule.error(
                    cause,
                    "correct or disable the rule that does not hold for all operands",
                ))
            }
            _ => Ok(()),
        }
    }

    fn build(&mut self, plan: &Plan<'_>, rule: RuleId, root: Id) -> Id {
        let mut built: SmallVec<[Id; 8]> = SmallVec::new();
        for part in plan.parts.values() {
            let node = match part {
                Part::Existing(id) => {
                    built.push(*id);
                    continue;
                }
                Part::Constant(value) => {
                    Node::new(Head::Constant(value.unsigned() as u64), value.ty(), &[])
                }
                Part::Apply { verb, ty, operands, .. } => {
                    // A store replaces the store that it was matched at, and no other.
                    let head = match verb {
                        Verb::Store => self.graph.nodes(root)[0].head,
                        _ => Head::Apply(*verb, None.into()),
                    };
                    let operands: SmallVec<[Id; 3]> =
                        operands.iter().map(|part: &PartId| built[part.index()]).collect();
                    Node::new(head, *ty, &operands)
                }
                Part::Library { .. } => unreachable!("directed rules are applied greedily"),
            };
            built.push(self.graph.add(Node { rule: rule.into(), ..node }));
        }
        built[built.len() - 1]
    }

    /// The classes at which some pattern may match anew.
    fn changed_classes(&mut self) -> Vec<Id> {
        let touched = std::mem::take(&mut self.graph.egraph.analysis.touched);
        let egraph = &self.graph.egraph;
        let mut seen = vec![false; self.graph.size()];
        let mut unseen = |id: Id| {
            let class = egraph.find(id);
            (!std::mem::replace(&mut seen[usize::from(class)], true)).then_some(class)
        };
        let mut work: Vec<Id> = touched.into_iter().filter_map(&mut unseen).collect();
        let mut level = 0..work.len();
        for _ in 0..self.rules.height {
            for index in level.clone() {
                work.extend(egraph[work[index]].parents().filter_map(&mut unseen));
            }
            level = level.end..work.len();
        }
        work.sort_unstable();
        work
    }
}
