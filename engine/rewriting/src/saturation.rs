//! Equality saturation: applying rules to an e-graph until nothing changes or the budget ends.
//!
//! Each round searches only the nodes that the last one added, and above each class that it changed,
//! the patterns tall enough to reach down to the change.

use crate::budget::{Budget, Claim, Meter, Stop};
use crate::egraph::{Graph, Head, Node};
use crate::tally::Tally;
use crate::trace::Tracer;
use crate::viewed::{Rebuilt, Viewed};
use cranelift_entity::EntityRef;
use egg::Id;
use rewright_ir::{Diagnostic, Operator};
use rewright_ruleset::{Part, PartId, Plan, RuleId, RuleIndex};
use rewright_terms::{Terms, VIEW_HEIGHT, Verb};
use smallvec::SmallVec;
use std::ops::ControlFlow;

struct Saturation<'g, 'a, 'r> {
    graph: &'g mut Graph<'a>,
    rules: &'r RuleIndex<'r>,
    tally: Tally,
    tracer: &'g mut Tracer,
    meter: Meter,
    /// Nodes of this age or more have not been searched.
    unsearched: u32,
    /// The classes that have gained a node this round, or a constant operand, and are otherwise as they were.
    grown: Vec<Id>,
    /// Whether a union has been made that neither these nor the graph's touched classes tell of.
    is_stale: bool,
}

/// A class to search, with the least height of a pattern that may match anew at its old nodes.
type Work = (Id, u8);

/// A match, waiting for the search to end.
struct Pending<'r> {
    rule: RuleId,
    class: Id,
    plan: Plan<'r>,
    claim: Claim,
}

/// The matches of one round.
struct Queue<'q, 'a, 'r> {
    graph: &'q Graph<'a>,
    rules: &'r RuleIndex<'r>,
    tally: &'q mut Tally,
    tracer: &'q mut Tracer,
    meter: &'q mut Meter,
    pending: Vec<Pending<'r>>,
}

/// Saturates `graph`. It fails only if a rule is caught making different constants equal.
pub fn saturate(
    graph: &mut Graph<'_>,
    rules: &RuleIndex<'_>,
    budget: Budget,
    tally: &mut Tally,
) -> Result<Stop, Diagnostic> {
    saturate_from(graph, [rules, rules], budget, tally)
}

/// The same, but the first round tries only the `opening` rules.
pub(crate) fn saturate_from<'r>(
    graph: &mut Graph<'_>,
    [opening, rules]: [&'r RuleIndex<'r>; 2],
    budget: Budget,
    tally: &mut Tally,
) -> Result<Stop, Diagnostic> {
    let size = graph.size();
    let mut work: Vec<Work> = graph.classes().map(|class| (class, 0)).collect();
    let mut saturation = Saturation {
        graph,
        rules: opening,
        tally: Tally::default(),
        tracer: &mut tally.tracer,
        meter: Meter::new(budget, size),
        unsearched: 0,
        grown: Vec::new(),
        is_stale: false,
    };
    for round in 0..budget.rounds {
        let pending = saturation.search(&work);
        saturation.rules = rules;
        if round > 0 {
            saturation.join_commuted(&work);
        }
        saturation.apply(pending)?;
        work = saturation.changed_classes();
        if work.is_empty() || !saturation.meter.take_round(saturation.graph.size()) {
            break;
        }
    }
    saturation.meter.run_out(if work.is_empty() { Stop::Saturated } else { Stop::Rounds });
    saturation.tally.stopped(&saturation.meter);
    saturation.tracer.saturated(saturation.graph, rules);
    let (counted, stop) = (saturation.tally, saturation.meter.stop);
    tally.absorb(counted);
    Ok(stop)
}

/// Whether `plan` folds arithmetic to a NaN. Any other would do as well, and some rule may give
/// one, so this is no equality.
fn chooses_nan(verb: Verb, plan: &Plan<'_>) -> bool {
    use Operator::*;
    matches!(verb, Verb::Pure(FAdd | FSub | FMul | FDiv | Sqrt | FpExt | FpTrunc))
        && matches!(plan.parts.last(), Some((_, Part::Constant(value))) if value.float().is_ok_and(f64::is_nan))
}

impl<'a, 'r> Queue<'_, 'a, 'r> {
    /// `operands` are those of `node`, in the order that the pattern wants.
    fn try_rule(
        &mut self,
        viewed: &Viewed<'_, Graph<'a>>,
        id: RuleId,
        (class, node): (Id, &Node),
        operands: [Id; 3],
    ) {
        let (graph, rules, Some(verb)) = (self.graph, self.rules, node.verb()) else { return };
        let rule = &rules.set.rules[id];
        let is_native = || rules.native.contains(&(verb, node.ty, graph.ty(node.operands[0])));
        if rule.is_fallback && is_native() {
            return;
        }
        let (start, mut visits) = (self.tracer.clock(), self.meter.visits());
        let _ = rule.matcher.search_within(viewed, class, operands, &mut visits, &mut |found| {
            self.tracer.sighted(|| viewed.applied(&found));
            match rule.plan(found).filter(|plan| !chooses_nan(verb, plan)) {
                Some(plan) => self.push(id, class, plan, is_native),
                None => ControlFlow::Continue(()),
            }
        });
        self.meter.searched(visits);
        self.tracer.charge(id, start);
    }

    /// It breaks if the rule has no budget left.
    fn push(
        &mut self,
        rule: RuleId,
        class: Id,
        plan: Plan<'r>,
        is_native: impl FnOnce() -> bool,
    ) -> ControlFlow<()> {
        let counts = self.tally.of(rule);
        let claim = self.meter.claim(&self.rules.set.rules[rule], is_native);
        if !self.meter.take_match(claim, counts.matches, &plan) {
            return ControlFlow::Break(());
        }
        counts.matches += 1;
        self.pending.push(Pending { rule, class, plan, claim });
        self.tracer.queued(self.graph);
        ControlFlow::Continue(())
    }
}

impl<'r> Saturation<'_, '_, 'r> {
    fn search(&mut self, work: &[Work]) -> Vec<Pending<'r>> {
        let Saturation { graph, rules, tally, tracer, meter, unsearched, .. } = self;
        let (graph, rules) = (&**graph, *rules);
        let unsearched = std::mem::replace(unsearched, graph.size() as u32);
        let viewed = Viewed::new(graph, rules, tracer.is_recording());
        let mut queue = Queue { graph, rules, tally, tracer, meter, pending: Vec::new() };
        for &(class, height) in work {
            for node in graph.useful_nodes(class) {
                let Some(verb) = node.verb() else { continue };
                let height = if node.age >= unsearched { 0 } else { height };
                let _ =
                    rules.patterns.reaching(height, graph, verb, node.operands, |id, operands| {
                        queue.try_rule(&viewed, id, (class, node), operands);
                        ControlFlow::Continue(())
                    });
            }
            if usize::from(height) <= VIEW_HEIGHT {
                for Rebuilt { rule, plan, applied, .. } in viewed.rebuild(rules, class, |_| true) {
                    queue.tracer.sighted(|| applied);
                    let _ = queue.push(rule, class, plan, || true);
                }
            }
        }
        viewed.into_cases().into_iter().for_each(|case| queue.tally.of(case).matches += 1);
        queue.pending
    }

    /// Joins `op(a, b)` with `op(b, a)`, where both have come about through unions.
    fn join_commuted(&mut self, work: &[Work]) {
        let graph = &*self.graph;
        let twins = |&(class, _): &Work| {
            let swapped =
                graph.nodes(class).iter().filter_map(|node| graph.egraph.lookup(node.swapped()?));
            swapped.filter(move |&twin| twin != class).map(move |twin| (class, twin))
        };
        for (class, twin) in
            work.iter().filter(|work| work.1 <= 1).flat_map(twins).collect::<Vec<_>>()
        {
            self.graph.egraph.union(class, twin);
        }
    }

    fn apply(&mut self, pending: Vec<Pending<'r>>) -> Result<(), Diagnostic> {
        let mut suspect = None;
        for Pending { rule, class, plan, claim } in pending {
            let before = self.graph.size();
            if !self.meter.affords_nodes(claim, 1) {
                self.tracer.skipped();
                continue;
            }
            if !self.tracer.admits(rule) {
                continue;
            }
            let built = self.build(&plan, rule, class);
            self.tracer.built(self.graph, rule, &plan, built);
            let joined = self.join(class, built, usize::from(built) >= before);
            let counts = self.tally.of(rule);
            counts.applications += u64::from(joined);
            let added = (self.graph.size() - before) as u64;
            counts.nodes += added;
            self.meter.take_nodes(claim, added);
            suspect = joined.then_some(rule).or(suspect);
            if self.graph.egraph.analysis.contradiction.is_some() {
                break;
            }
        }
        let is_stale = std::mem::take(&mut self.is_stale) || !self.grown.is_empty();
        if is_stale || !self.graph.egraph.analysis.touched.is_empty() {
            self.graph.rebuild();
        }
        if let Some(relations) = &mut self.graph.relations {
            relations.update(&self.graph.egraph)?;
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

    fn join(&mut self, class: Id, built: Id, is_new: bool) -> bool {
        let before = self.graph.facts(class).inherited();
        // Patterns see no node of a constant, so its many users have nothing new to find.
        if self.graph.facts(built).constant.is_some() {
            let egraph = &mut self.graph.egraph;
            let is_news = egraph.find(class) != egraph.find(built);
            self.grown.extend(egraph[class].parents().filter(|_| is_news));
            let touched = egraph.analysis.touched.len();
            egraph.union(class, built);
            egraph.analysis.touched.truncate(touched);
            self.is_stale |= is_news;
            return is_news;
        }
        let joined = self.graph.egraph.union(class, built);
        let (after, egraph) = (*self.graph.facts(class), &mut self.graph.egraph);
        if joined && is_new && after.constant.is_none() && after.inherited() == before {
            self.grown.extend(egraph.analysis.touched.pop());
            egraph.analysis.touched.pop_if(|last| *last == built);
        }
        joined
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
                _ => unreachable!("directed rules are applied greedily"),
            };
            built.push(self.graph.add(Node { rule: rule.into(), ..node }));
        }
        built[built.len() - 1]
    }

    /// The classes at which some pattern may match anew.
    fn changed_classes(&mut self) -> Vec<Work> {
        let mut level = std::mem::take(&mut self.graph.egraph.analysis.touched);
        let egraph = &self.graph.egraph;
        let mut seen = vec![false; self.graph.size()];
        let mut work = Vec::new();
        for height in 0..=self.rules.height.max(1) as u8 {
            // A pattern sees a new node only if it has a verb at that node's level.
            if height == 1 {
                level.append(&mut self.grown);
            }
            let first = work.len();
            let verbs = self.rules.verbs_by_height.get(usize::from(height)).copied();
            let may_be_matched = |class: &Id| {
                height <= 1 || verbs.is_some_and(|verbs| self.graph.shapes(*class).meets(verbs))
            };
            for class in level.drain(..).map(|id| egraph.find(id)).filter(may_be_matched) {
                if !std::mem::replace(&mut seen[usize::from(class)], true) {
                    work.push((class, height));
                }
            }
            if usize::from(height) >= self.rules.height.max(1) {
                break;
            }
            level.extend(work[first..].iter().flat_map(|&(class, _)| egraph[class].parents()));
        }
        work.sort_unstable();
        work
    }
}
