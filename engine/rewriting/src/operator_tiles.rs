//! Extraction for the IR: the tiles are its own operators, at the costs that rule files give.

use crate::egraph::{Flow, Graph, Node};
use crate::extract::{Goal, Offer, Position, Tiler};
use crate::trace::{Applied, Describe};
use cranelift_entity::EntityRef;
use egg::{Id, Language};
use rewright_ir::{Block, Type, Value};
use rewright_ruleset::RuleSet;
use rewright_terms::{Environment, Match, Term, TermKind, Terms, UserOperator, Var, Verb};
use std::cmp::Reverse;
use std::ops::ControlFlow;

/// How much less a value costs for each loop that it could be hoisted out of.
const INVARIANT_DISCOUNT: f32 = 0.25;

/// A declared operator with more type variables than this has no tile.
const MAX_TYPES: usize = 8;

/// How many nodes the search for a declared operator may visit, at one node.
const MAX_VISITS: u64 = 512;

/// Tiles that are the IR's own operators, and those that a user has declared.
pub struct Operators<'r>(pub &'r RuleSet);

#[derive(Clone, Copy)]
pub struct Tile {
    pub node: Node,
    /// For a load, the one in the source that it stands for.
    pub(crate) load: Option<Value>,
    /// If the tile is a declared operator with `node` for its root: its index, and its types.
    pub(crate) declared: Option<(u16, [Type; MAX_TYPES])>,
}

/// Calls `found` for the matches of `operator` at `node`.
fn search(
    operator: &UserOperator,
    graph: &Graph<'_>,
    class: Id,
    node: &Node,
    mut found: impl FnMut(&Match<'_, Graph<'_>>) -> ControlFlow<()>,
) {
    let orders = [Some(*node), node.swapped()].into_iter().flatten();
    let _ = orders.filter(|node| node.verb() == operator.matcher.root).try_for_each(|node| {
        let visits = &mut { MAX_VISITS };
        operator.matcher.search_within(graph, class, node.operands, visits, &mut |mut one| {
            if one.complete_types(&operator.typing) {
                found(&one)
            } else {
                ControlFlow::Continue(())
            }
        })
    });
}

fn operands<T>(operator: &UserOperator, found: &Match<'_, T>) -> impl Iterator<Item = Id> {
    (0..operator.operands.len()).filter_map(|index| found.get(Var::new(index)))
}

/// Whether the meaning can be written out wherever its operands are.
fn has_tile(operator: &UserOperator) -> bool {
    let is_awkward =
        |term: &Term| matches!(term.kind, TermKind::Apply(Verb::Pure(it)) if it.is_division());
    operator.typing.ranges.len() <= MAX_TYPES && !operator.meaning.walk().any(is_awkward)
}

impl Operators<'_> {
    fn offer_declared(
        &self,
        graph: &Graph<'_>,
        class: Id,
        node: Node,
        offers: &mut Vec<Offer<Tile>>,
    ) {
        for (operator, index) in self.0.operators.iter().zip(0..=u16::MAX) {
            search(operator, graph, class, &node, |found| {
                let mut types = [Type::Void; MAX_TYPES];
                types.iter_mut().zip(found.types()).for_each(|(to, &from)| *to = from);
                if has_tile(operator) && operands(operator, found).all(|it| it != class) {
                    offers.push(Offer {
                        tile: Tile { node, load: None, declared: Some((index, types)) },
                        cost: operator.cost,
                        operands: operands(operator, found).map(|it| (it, Goal::VALUE)).collect(),
                    });
                    return ControlFlow::Break(());
                }
                ControlFlow::Continue(())
            });
        }
    }
}

impl Tiler for Operators<'_> {
    type Tile = Tile;

    fn offer(&self, position: &Position<'_>, class: Id, _: Goal, offers: &mut Vec<Offer<Tile>>) {
        let graph = position.graph;
        if let Some(&node) = graph.leaf(class) {
            return offers.push(Offer {
                tile: Tile { node, load: None, declared: None },
                cost: 0.0,
                operands: Default::default(),
            });
        }
        let first = offers.len();
        for &node in graph.nodes(class) {
            let Some(verb) =
                node.verb().filter(|&verb| position.permits(verb, class, node.children()))
            else {
                continue;
            };
            let load = (verb == Verb::Load)
                .then(|| position.source_load(node.ty, node.children()))
                .flatten();
            let values = node.children().iter().filter(|&&operand| graph.ty(operand) != Type::Void);
            let operands = values.map(|&operand| (operand, Goal::VALUE)).collect();
            self.offer_declared(graph, class, node, offers);
            let tile = Tile { node, load, declared: None };
            offers.push(Offer { tile, cost: self.0.cost(verb), operands });
        }
        // At equal cost the newest form wins, so a rule that only normalizes has its way.
        offers[first..].sort_by_key(|offer| Reverse(offer.tile.node.age));
    }

    fn rematerializes(&self, graph: &Graph<'_>, class: Id) -> bool {
        graph.leaf(class).is_some()
    }

    fn weight(&self, graph: &Graph<'_>, flow: &Flow, block: Block, class: Id) -> f32 {
        let hoistable = flow.loops.depth(block).saturating_sub(graph.facts(class).depth).min(4);
        flow.weight(block) * (0..hoistable).map(|_| INVARIANT_DISCOUNT).product::<f32>()
    }
}

impl Describe for Operators<'_> {
    const COUNTS_WINS: bool = true;

    fn covered(&self, graph: &Graph<'_>, class: Id, tile: &Tile, needs: &[Id]) -> Vec<Applied> {
        if let Some((index, _)) = tile.declared {
            let (operator, mut all) = (&self.0.operators[usize::from(index)], Vec::new());
            search(operator, graph, class, &tile.node, |found| {
                all = Applied::all(found);
                let is_chosen = operands(operator, found).eq(needs.iter().copied());
                if is_chosen { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
            return all;
        }
        let operands = tile.node.operands;
        tile.node.verb().map(|verb| Applied { verb, class, operands }).into_iter().collect()
    }
}
