//! What extraction chose for each need, what it passed over, and which applications each rests on.

use super::instructions::{self, Sought};
use super::lineage::{Forest, Lineage, given_node, node_of};
use super::spell::Speller;
use super::{ApplicationId, Applied, Picture, Trace, Tracing};
use crate::egraph::{Flow, Graph};
use crate::extract::{Cover, Need, Tiler, floats};
use egg::Id;
use rewright_ir::{Block, Function, Location, Map, Set};
use rewright_ruleset::RuleId;

/// How many levels of operands with no anchor are looked into.
const MAX_DEPTH: u32 = 5;

/// A tiler that can say what its tiles are.
pub trait Describe: Tiler {
    /// Whether an ordinary compilation counts the rules' wins.
    const COUNTS_WINS: bool;

    /// The nodes that `tile` covers, each before its operands, given the classes that it needs.
    fn covered(
        &self,
        graph: &Graph<'_>,
        class: Id,
        tile: &Self::Tile,
        needs: &[Id],
    ) -> Vec<Applied>;

    /// The number of the description's form, if the tile is one.
    fn form(&self, _tile: &Self::Tile) -> Option<u32> {
        None
    }

    /// The patterns of the forms with these numbers.
    fn patterns(&self, _forms: &[u32]) -> Vec<Sought<'_>> {
        Vec::new()
    }
}

/// How one need was met.
#[derive(Clone, Debug)]
pub struct Decision {
    /// The instruction at which it is met.
    pub location: Location,
    pub class: Id,
    pub chosen: Outcome,
    /// The cheapest is first.
    pub losers: Vec<Outcome>,
    /// The decisions, by index, for those operands that are computed for its sake alone.
    pub operands: Vec<usize>,
    /// The instructions that the choice covers.
    pub inputs: Vec<Location>,
}

/// One way to meet a need.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub term: String,
    pub form: Option<u32>,
    /// For one run of its block, with the operands that have no anchor. A loser's differs from the
    /// winner's by what choosing it would do to the cost of the whole function.
    pub cost: f64,
    /// The applications that made it, without their premises.
    pub applications: Vec<ApplicationId>,
}

/// A place at which needs are met.
#[derive(Clone, Copy)]
struct Spot {
    block: Block,
    location: Location,
    /// The source's node for the instruction.
    node: Option<Id>,
}

struct Review<'a, D: Describe> {
    trace: &'a mut Trace,
    lineage: &'a Lineage,
    forest: Forest,
    speller: Speller<'a, Graph<'a>>,
    flow: &'a Flow,
    tiler: &'a D,
    cover: &'a mut Cover<D::Tile>,
    decided: Map<Need, usize>,
    /// The node that stands for each class, at the last place to need it.
    winners: Map<Id, Id>,
    chosen: Set<Id>,
}

/// Fills in the trace, and gives the rule of each chosen node that a rule made.
pub(super) fn review<D: Describe>(
    tracing: &mut Tracing,
    function: &Function,
    graph: &Graph<'_>,
    flow: &Flow,
    tiler: &D,
    cover: &mut Cover<D::Tile>,
) -> Vec<RuleId> {
    let Tracing { trace, lineage, wish, .. } = tracing;
    let sites = lineage.sites(graph);
    let speller = Speller { terms: graph, site: &|class| sites.get(&class).copied() };
    trace.instruction_misses =
        instructions::nearest(&speller, lineage, &tiler.patterns(&wish.forms));
    let (decided, winners, chosen) = Default::default();
    let forest = lineage.forest(graph);
    let mut review =
        Review { trace, lineage, forest, speller, flow, tiler, cover, decided, winners, chosen };
    let (vanished, roots) = review.walk(function);
    vanished.into_iter().for_each(|spot| review.trace_to_winner(spot));
    let Review { forest, chosen, .. } = review;
    for application in trace.applications.values_mut() {
        application.class = application.class.map(|class| graph.egraph.find(class));
    }
    if wish.picture {
        let is_chosen = |node: Id| chosen.contains(&forest.eldest(node));
        trace.picture = Some(Picture::new(graph, lineage, &sites, &is_chosen, roots));
    }
    let creators = chosen.iter().filter_map(|&node| lineage.creator(node));
    creators.map(|creator| trace.applications[creator].rule).collect()
}

impl<D: Describe> Review<'_, D> {
    /// Decides every need. Gives the instructions at which none is met, and the skeleton's classes.
    fn walk(&mut self, function: &Function) -> (Vec<Spot>, Vec<Id>) {
        let (mut vanished, mut roots) = (Vec::new(), Vec::new());
        for (block, data) in function.blocks.iter() {
            for &inst in &data.insts {
                let node = self.lineage.of_value(inst);
                let spot = Spot { block, location: function[inst].location, node };
                if !floats(function[inst].op) {
                    roots.extend(self.decide_all(self.cover.inst_needs(inst).to_vec(), spot));
                } else if let Some(need) = self.cover.anchored_at(inst) {
                    self.decide(need, spot);
                } else {
                    vanished.push(spot);
                }
            }
            let (location, node) = (data.terminator.location, self.lineage.of_exit(block));
            let needs = self.cover.exit_needs(block).to_vec();
            roots.extend(self.decide_all(needs, Spot { block, location, node }));
        }
        (vanished, roots)
    }

    fn decide_all(&mut self, needs: Vec<Need>, spot: Spot) -> Vec<Id> {
        self.decide_operands(&needs, spot);
        needs.iter().map(|&need| self.cover.class(need)).collect()
    }

    fn decide_operands(&mut self, needs: &[Need], spot: Spot) -> Vec<usize> {
        let mut decisions = Vec::new();
        for &need in needs {
            if self.cover.is_rematerialized(need) {
                decisions.extend(self.decide(need, spot));
            } else if self.cover.chosen(need).is_none() {
                self.note_winner(self.cover.class(need), &[]);
            }
        }
        decisions
    }

    fn decide(&mut self, need: Need, spot: Spot) -> Option<usize> {
        if let Some(&index) = self.decided.get(&need) {
            return Some(index);
        }
        let (graph, class) = (self.speller.terms, self.cover.class(need));
        let candidate = self.cover.chosen(need)?;
        let needs = self.cover.candidate(candidate).2.to_vec();
        let operands = self.decide_operands(&needs, spot);
        let covered = self.covered(class, candidate);
        let inputs = self.note_winner(class, &covered);
        let weight = f64::from(self.tiler.weight(graph, self.flow, spot.block, class));
        let below: f64 =
            operands.iter().map(|&index| self.trace.decisions[index].chosen.cost).sum();
        let cost = f64::from(self.cover.candidate(candidate).1) / weight + below;
        let chosen = self.outcome(class, candidate, cost, spot);
        let mut losers: Vec<Outcome> = (self.cover.alternatives(need).into_iter())
            .map(|(rival, excess)| self.outcome(class, rival, cost + excess / weight, spot))
            .collect();
        losers.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let location = spot.location;
        self.trace.uses.extend(chosen.applications.iter().map(|&used| (location, used)));
        let folds = self.folds(class, &covered, location);
        self.trace.uses.extend(folds.into_iter().map(|used| (location, used)));
        self.decided.insert(need, self.trace.decisions.len());
        self.trace.decisions.push(Decision { location, class, chosen, losers, operands, inputs });
        Some(self.trace.decisions.len() - 1)
    }

    /// The applications at `location` that worked out the constants which a choice uses.
    fn folds(&self, class: Id, covered: &[Applied], location: Location) -> Vec<ApplicationId> {
        let graph = self.speller.terms;
        let fold = |&class: &Id| {
            let creator = self.lineage.creator(given_node(graph, class)?)?;
            let applied = &self.trace.applications[creator];
            let is_fold = graph.egraph.find(applied.class?) == class;
            (is_fold && applied.location == location).then_some(creator)
        };
        covered.iter().flat_map(Applied::operands).chain([&class]).filter_map(fold).collect()
    }

    /// Marks the nodes that are chosen for `class`, and gives their instructions.
    fn note_winner(&mut self, class: Id, covered: &[Applied]) -> Vec<Location> {
        let graph = self.speller.terms;
        let operands = covered.iter().flat_map(Applied::operands).chain([&class]);
        let given = operands.filter_map(|&class| Some((class, given_node(graph, class)?)));
        let computed = covered.iter().map(|applied| (applied.class, node_of(graph, applied)));
        for (class, node) in given.chain(computed.clone()) {
            self.winners.insert(class, node);
            self.chosen.insert(self.forest.eldest(node));
        }
        let sites = computed.filter_map(|(class, _)| (self.speller.site)(class));
        sites.map(|site| site.location).collect()
    }

    /// Finds out how an instruction that is gone came to be whatever stands for its class.
    fn trace_to_winner(&mut self, spot: Spot) {
        let graph = self.speller.terms;
        let Some(node) = spot.node else { return };
        let class = graph.egraph.find(node);
        if let Some(winner) = given_node(graph, class).or(self.winners.get(&class).copied()) {
            let path = self.forest.path(node, winner);
            self.trace.uses.extend(path.into_iter().map(|used| (spot.location, used)));
        }
    }

    fn covered(&self, class: Id, candidate: u32) -> Vec<Applied> {
        let (tile, _, needs) = self.cover.candidate(candidate);
        let needs: Vec<Id> = needs.iter().map(|&need| self.cover.class(need)).collect();
        self.tiler.covered(self.speller.terms, class, tile, &needs)
    }

    fn outcome(&self, class: Id, candidate: u32, cost: f64, spot: Spot) -> Outcome {
        let graph = self.speller.terms;
        let mut nodes = Vec::new();
        let term = self.spell(class, candidate, 0, &mut nodes);
        let mut applications: Vec<ApplicationId> = nodes
            .iter()
            .filter_map(|&node| self.lineage.creator(self.forest.eldest(node)))
            .collect();
        if let (Some(source), Some(&root)) = (spot.node, nodes.first())
            && graph.egraph.find(source) == class
        {
            applications.extend(self.forest.path(source, root));
        }
        Outcome {
            term,
            form: self.tiler.form(self.cover.candidate(candidate).0),
            cost,
            applications,
        }
    }

    /// Writes a candidate down to values that have anchors, and lists its nodes, outermost first.
    fn spell(&self, class: Id, candidate: u32, depth: u32, nodes: &mut Vec<Id>) -> String {
        let covered = self.covered(class, candidate);
        nodes.extend(covered.iter().map(|applied| node_of(self.speller.terms, applied)));
        let mut inner: Map<Id, String> = Map::default();
        for &need in self.cover.candidate(candidate).2 {
            if let Some(chosen) = self.cover.chosen(need)
                && self.cover.is_rematerialized(need)
                && depth < MAX_DEPTH
            {
                let class = self.cover.class(need);
                inner.insert(class, self.spell(class, chosen, depth + 1, nodes));
            }
        }
        let leaf = |id: Id| inner.get(&id).cloned().unwrap_or_else(|| self.speller.name(id));
        if covered.is_empty() { leaf(class) } else { self.speller.tree(&covered, false, &leaf) }
    }
}
