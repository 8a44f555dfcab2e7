//! Stratification, and the choice of a strategy for each stratum.
//!
//! A clause of a relation over the module that reads a function moves to that relation's *share*,
//! which each function derives for itself. The shares' union is then an input of the module.

use super::planner::Planner;
use crate::language::{
    Callee, Clause, Code, Condition, Kind, Known, Opcodes, Plan, Program, Reads, Relation,
};
use crate::language::{Merge, Rule, Sort, Strategy, Stratum, StratumId};
use cranelift_entity::{EntityRef, SecondaryMap};
use petgraph::algo::{astar, tarjan_scc};
use petgraph::graphmap::DiGraphMap;
use rewright_ir::Diagnostic;
use std::sync::Arc;

type Graph = DiGraphMap<Relation, (), rustc_hash::FxBuildHasher>;

/// The clauses of each relation, as they are evaluated.
type Clauses = SecondaryMap<Relation, Vec<Arc<Clause>>>;

/// The graph of `nodes`, in which each leads to those of them that its clauses read.
fn graph(
    nodes: &[Relation],
    clauses: &Clauses,
    keeps: impl Fn(Relation, Relation) -> bool,
) -> Graph {
    let mut graph = Graph::default();
    nodes.iter().for_each(|&node| _ = graph.add_node(node));
    for &head in nodes {
        for atom in clauses[head].iter().flat_map(|clause| clause.atoms()) {
            if graph.contains_node(atom.relation) && keeps(head, atom.relation) {
                graph.add_edge(head, atom.relation, ());
            }
        }
    }
    graph
}

/// Each after those that it leads to, with whether it is a cycle.
fn components(graph: &Graph) -> impl Iterator<Item = (Vec<Relation>, bool)> {
    tarjan_scc(graph).into_iter().map(|mut members| {
        members.sort_unstable();
        let is_cycle = members.len() > 1 || graph.contains_edge(members[0], members[0]);
        (members, is_cycle)
    })
}

impl Program {
    /// Orders and plans anew all relations but a sealed library's, once a file's clauses are in.
    pub fn stratify(&mut self) -> Result<(), Diagnostic> {
        let open: Vec<Relation> =
            self.relations.keys().skip(self.sealed.0).filter(|&it| self[it].is_derived()).collect();
        open.iter().for_each(|&relation| self.relations[relation].code = Code::default());
        self.strata = self.strata.values().take(self.sealed.1).cloned().collect();
        self.infer_reads(&open);
        let clauses = self.separate_shares(&open)?;
        let whole = graph(&open, &clauses, |_, _| true);
        let mut stages = SecondaryMap::<Relation, u32>::new();
        for (members, _) in components(&whole) {
            self.check_monotone(&whole, &members, &clauses)?;
            let stage_of = |it: Relation| {
                if self.is_library(it) && self[it].is_derived() {
                    self.stratum(it).stage
                } else {
                    stages[it]
                }
            };
            let read = members.iter().flat_map(|&it| &clauses[it]).flat_map(|it| it.atoms());
            let has_share = members.iter().any(|&it| self.relations[it].share_of.is_some());
            let stage =
                read.map(|atom| stage_of(atom.relation)).max().unwrap_or(0) + u32::from(has_share);
            members.iter().for_each(|&member| stages[member] = stage);
        }
        self.find_cycles(&open, &clauses)?;
        let cut = graph(&open, &clauses, |head, read| self.relations[head].share != Some(read));
        for (members, is_recursive) in components(&cut) {
            let (stored, queries) = members.iter().partition(|&&it| self[it].kind == Kind::Stored);
            let is_running = |it: &&Relation| self[**it].merges() == [Merge::Running];
            if let Some(&running) = members.iter().find(is_running).filter(|_| is_recursive) {
                let (source, span) =
                    self.relations[running].origin.as_ref().expect("it is declared");
                let remedy = "derive the amounts in a relation that does not read the totals";
                return Err(source.error(*span, "a running total cannot depend on itself", remedy));
            }
            let stratum = Stratum {
                stored,
                queries,
                is_recursive,
                strategy: Strategy::Keyed,
                stage: stages[members[0]],
            };
            self.plan_stratum(stratum, &clauses)?;
        }
        self.survey_steps();
        Ok(())
    }

    fn reads_of(&self, clause: &Clause) -> Reads {
        clause.atoms().fold(Reads::default(), |all, atom| all | self.reads(atom.relation))
    }

    fn infer_reads(&mut self, open: &[Relation]) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &relation in open {
                let (declaration, clauses) = (&self[relation], &self.relations[relation].clauses);
                let mut reads =
                    clauses.iter().fold(Reads::default(), |all, it| all | self.reads_of(it));
                if declaration.kind == Kind::Stored {
                    reads = reads | Reads::TABLES;
                }
                if declaration.is_merged() && self.sealed.0 > 0 {
                    reads = reads | Reads::LATTICE;
                }
                // It may depend on a setting, so its facts serve no other step.
                if declaration.is_private() {
                    reads = reads | Reads::SYMBOLS;
                }
                if declaration.is_universal {
                    reads = reads.without(Reads::PLACES | Reads::GRAPH) | Reads::VALUES;
                }
                if declaration.is_module {
                    reads = Reads::MODULE;
                }
                changed |=
                    std::mem::replace(&mut self.relations[relation].code.reads, reads) != reads;
            }
        }
    }

    fn separate_shares(&mut self, open: &[Relation]) -> Result<Clauses, Diagnostic> {
        let mut clauses = Clauses::new();
        for &relation in open {
            for clause in self.relations[relation].clauses.clone() {
                let (reads, share) = (self.reads_of(&clause), self.relations[relation].share);
                let is_local = share.is_none() && self.reads(relation).needs_function()
                    || reads.needs_function();
                let has_sets =
                    |it: Relation| self[it].is_module && self[it].sorts().any(|sort| sort.is_set);
                let crossing = clause
                    .atoms()
                    .chain([&clause.head])
                    .find(|atom| is_local && has_sets(atom.relation));
                if let Some(atom) = crossing {
                    let remedy = "pass the members one by one, in a relation over the module that has no set";
                    return Err(clause.source.error(
                        atom.span,
                        "a set cannot pass between a function and the module",
                        remedy,
                    ));
                }
                let Some(share) = share.filter(|_| is_local) else {
                    clauses[relation].push(clause);
                    continue;
                };
                if clauses[share].is_empty() {
                    let link = Clause::forwarding(
                        &clause.source,
                        clause.span,
                        [relation, share],
                        self[relation].sorts(),
                    );
                    clauses[relation].push(Arc::new(link));
                }
                let own = &mut self.relations[share].code.reads;
                *own = *own | reads | Reads::VALUES;
                clauses[share].push(clause);
            }
        }
        Ok(clauses)
    }

    /// Each relation is complete before anything negates it. Only a lattice may aggregate what is
    /// still growing, since it keeps the best result.
    fn check_monotone(
        &self,
        graph: &Graph,
        members: &[Relation],
        clauses: &Clauses,
    ) -> Result<(), Diagnostic> {
        fn offence(
            condition: &Condition,
            is_own: &impl Fn(Relation) -> bool,
            may_aggregate: bool,
        ) -> Option<(Relation, rewright_ir::Span, bool)> {
            match condition {
                Condition::Lacks(atom) if is_own(atom.relation) => {
                    Some((atom.relation, atom.span, true))
                }
                Condition::Aggregate(inner) if may_aggregate => {
                    inner.body.iter().find_map(|it| offence(it, is_own, true))
                }
                Condition::Aggregate(_) => condition
                    .atoms()
                    .into_iter()
                    .find(|it| is_own(it.relation))
                    .map(|it| (it.relation, it.span, false)),
                _ => None,
            }
        }
        for (&head, clause) in
            members.iter().flat_map(|head| clauses[*head].iter().map(move |it| (head, it)))
        {
            let may_aggregate = self[clause.head.relation].is_merged();
            let is_own = |relation: Relation| members.contains(&relation);
            let Some((read, span, is_negated)) =
                clause.body.iter().find_map(|it| offence(it, &is_own, may_aggregate))
            else {
                continue;
            };
            let back =
                astar(graph, read, |at| at == head, |_| 1, |_| 0).into_iter().flat_map(|it| it.1);
            let back = back.map(|it| self[it].name.as_str()).collect::<Vec<_>>().join(" -> ");
            let (name, source) = (&self[head].name, &clause.source);
            return Err(match is_negated {
                true => source.error(
                    span,
                    format!("negation through recursion: {name} -> !{back}"),
                    "a relation must be complete before it is negated: derive its opposite instead",
                ),
                false => source.error(
                    span,
                    format!("an aggregate through recursion: {name} -> {back}"),
                    "make the head a lattice, which keeps the best result as the facts grow",
                ),
            });
        }
        Ok(())
    }

    /// Every cycle of queries must pass through one with a limit.
    fn find_cycles(&mut self, open: &[Relation], clauses: &Clauses) -> Result<(), Diagnostic> {
        let queries: Vec<Relation> =
            open.iter().copied().filter(|&it| self[it].kind != Kind::Stored).collect();
        let unlimited = graph(&queries, clauses, |_, read| self[read].limit.is_none());
        if let Some((members, _)) = components(&unlimited).find(|it| it.1) {
            let (source, span) =
                self.relations[members[0]].origin.as_ref().expect("a query is declared");
            let cause =
                format!("the query `{}` is recursive, and has no limit", self[members[0]].name);
            return Err(source.error(
                *span,
                cause,
                "add `limit 100 else true`, or `else false`: the answer that is safe",
            ));
        }
        for (members, _) in components(&graph(&queries, clauses, |_, _| true)).filter(|it| it.1) {
            for &member in &members {
                self.relations[member].code.cycle = self[member].limit.map(|_| members[0]);
            }
        }
        Ok(())
    }

    fn plan_stratum(&mut self, mut stratum: Stratum, clauses: &Clauses) -> Result<(), Diagnostic> {
        let id = StratumId::new(self.strata.len());
        let mut planned: Vec<(Relation, Vec<Plan>, Vec<Rule>)> = Vec::new();
        let mut is_keyed = stratum.stored.len() <= u8::MAX.into()
            && stratum.stored.iter().all(|&it| self[it].is_dense());
        for &relation in stratum.queries.iter().chain(&stratum.stored) {
            let (given, mut plans) = (
                if let Kind::Query(inputs) = self[relation].kind {
                    inputs
                } else {
                    Known::first(1)
                },
                Vec::new(),
            );
            let is_query = self[relation].kind != Kind::Stored;
            for clause in &clauses[relation] {
                if is_query || is_keyed {
                    let mut planner = Planner::new(self, clause);
                    planner.unfinished = &stratum.queries;
                    plans.push(planner.plan(given, None)?);
                    is_keyed &= is_query || planner.is_local();
                }
            }
            for step in plans.iter().flat_map(|plan| &plan.steps) {
                step.searches(&mut |callee| {
                    is_keyed &=
                        !matches!(callee, Callee::Index(read, _) if stratum.stored.contains(&read))
                });
            }
            planned.push((relation, plans, Vec::new()));
        }
        if !is_keyed {
            stratum.strategy =
                if stratum.is_recursive { Strategy::Fixpoint } else { Strategy::Direct };
            for (relation, plans, rules) in &mut planned[stratum.queries.len()..] {
                plans.clear();
                *rules = clauses[*relation]
                    .iter()
                    .map(|it| self.rule(it, &stratum))
                    .collect::<Result<_, _>>()?;
            }
        }
        for (relation, plans, rules) in planned {
            let given = if let Kind::Query(inputs) = self[relation].kind {
                inputs
            } else {
                Known::first(1)
            };
            let subject = given.pick(self[relation].sorts()).position(|sort| sort == Sort::VALUE);
            let dispatch =
                subject.filter(|_| plans.iter().any(|plan| plan.opcodes != Opcodes::ALL));
            let merges = self[relation].merges();
            let code = &mut self.relations[relation].code;
            code.merges = merges;
            (code.plans, code.rules, code.dispatch, code.stratum) = (plans, rules, dispatch, id);
        }
        self.strata.push(stratum);
        Ok(())
    }

    fn rule(&self, clause: &Arc<Clause>, stratum: &Stratum) -> Result<Rule, Diagnostic> {
        let plan = |first| {
            let mut planner = Planner::new(self, clause);
            planner.unfinished = &stratum.queries;
            planner.plan(Known::default(), first)
        };
        let is_growing = |it: &Condition| matches!(it, Condition::Holds(atom) if stratum.stored.contains(&atom.relation));
        let starts = (0..clause.body.len()).filter(|&at| is_growing(&clause.body[at]));
        let mut others = clause.body.iter().filter(|it| !is_growing(it)).flat_map(Condition::atoms);
        Ok(Rule {
            whole: plan(None)?,
            incremental: starts.map(|first| plan(Some(first))).collect::<Result<_, _>>()?,
            is_repeated: others.any(|it| {
                stratum.stored.contains(&it.relation) || stratum.queries.contains(&it.relation)
            }),
        })
    }
}
