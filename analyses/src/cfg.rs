//! The control-flow graph that the other analyses read.

use crate::containers::lists::Lists;
use cranelift_entity::EntityRef;
use rewright_ir::{Block, Function};
use std::cell::RefCell;
use std::sync::Arc;

const UNREACHABLE: u32 = u32::MAX;

const NEARBY: usize = 256;

/// A graph whose entry is block 0. A neighbour is listed once, however many edges join the two.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cfg(Arc<Graph>);

#[derive(Debug, PartialEq, Eq)]
struct Graph {
    successors: Lists<Block, Block>,
    predecessors: Lists<Block, Block>,
    order: Vec<Block>,
    ranks: Vec<u32>,
}

impl Cfg {
    pub fn new(function: &Function) -> Cfg {
        let _timer = crate::clock::start("cfg");
        thread_local!(static LAST: RefCell<Option<Cfg>> = const { RefCell::new(None) });
        let successors = function.blocks.values().map(|block| block.terminator.successors());
        LAST.with_borrow_mut(|last| {
            last.take_if(|last| !last.is_of(function));
            last.get_or_insert_with(|| Cfg::from_successors(successors)).clone()
        })
    }

    fn is_of(&self, function: &Function) -> bool {
        self.block_count() == function.blocks.len()
            && function.blocks.iter().all(|(block, data)| {
                let (known, mut count) = (self.successors(block), 0);
                if data.terminator.successors().eq(known.iter().copied()) {
                    return true;
                }
                // A repeated edge is looked for only nearby, which keeps a large switch linear.
                data.terminator.successors().all(|next| {
                    count += usize::from(known.get(count) == Some(&next));
                    known[..count].iter().rev().take(NEARBY).any(|&earlier| earlier == next)
                }) && count == known.len()
            })
    }

    /// The graph in which block `i` leads to the blocks of item `i`. They may be numbered in any
    /// order, and some may be unreachable.
    pub fn from_successors(
        successors: impl IntoIterator<Item = impl IntoIterator<Item = Block>>,
    ) -> Cfg {
        let successors = successors.into_iter();
        let mut edges = Vec::with_capacity(2 * successors.size_hint().0);
        let mut last_source = vec![None; successors.size_hint().0];
        let mut count = 0;
        for targets in successors {
            let source = Block::new(count);
            count += 1;
            for target in targets {
                last_source.resize(last_source.len().max(target.index() + 1), None);
                if last_source[target.index()].replace(source) != Some(source) {
                    edges.push((source, target));
                }
            }
        }
        let successors = Lists::new(count, &edges);
        let order = reverse_postorder(&successors, count);
        let mut ranks = vec![UNREACHABLE; count];
        for (rank, block) in order.iter().enumerate() {
            ranks[block.index()] = rank as u32;
        }
        edges.retain(|edge| ranks[edge.0.index()] != UNREACHABLE);
        edges.iter_mut().for_each(|edge| *edge = (edge.1, edge.0));
        Cfg(Arc::new(Graph { successors, predecessors: Lists::new(count, &edges), order, ranks }))
    }

    pub fn entry(&self) -> Block {
        Block::new(0)
    }

    pub fn block_count(&self) -> usize {
        self.0.ranks.len()
    }

    pub fn blocks(&self) -> impl DoubleEndedIterator<Item = Block> + use<> {
        (0..self.block_count()).map(Block::new)
    }

    /// The reachable blocks that lead to `block`, ascending.
    pub fn predecessors(&self, block: Block) -> &[Block] {
        &self.0.predecessors[block]
    }

    /// In the order of the first edge to each.
    pub fn successors(&self, block: Block) -> &[Block] {
        &self.0.successors[block]
    }

    /// The reachable blocks in reverse postorder.
    pub fn order(&self) -> &[Block] {
        &self.0.order
    }

    pub fn is_reachable(&self, block: Block) -> bool {
        self.rank(block) != UNREACHABLE
    }

    /// Whether the edge goes against [`Cfg::order`]. Every cycle has such an edge.
    pub fn retreats(&self, from: Block, to: Block) -> bool {
        self.rank(to) <= self.rank(from)
    }

    /// Whether each block but the entry follows one that leads to it, as clauses expect.
    pub(crate) fn is_ordered(&self) -> bool {
        self.blocks()
            .skip(1)
            .all(|block| self.predecessors(block).first().is_some_and(|&first| first < block))
    }

    /// A graph in reverse postorder, and the block here that each of its own stands for. Being
    /// [ordered](Cfg::is_ordered) would give the same facts, but with blocks that split edges coming
    /// last, in quadratic time.
    pub(crate) fn ordered(&self) -> (Cfg, Vec<Block>) {
        let runs_forward = |block: Block| {
            self.successors(block).iter().all(|&next| next > block || self.retreats(block, next))
        };
        if self.is_ordered() && self.blocks().all(runs_forward) {
            return (self.clone(), self.blocks().collect());
        }
        let ranked = |block: &Block| {
            self.successors(*block).iter().map(|&next| Block::new(self.rank(next) as usize))
        };
        (Cfg::from_successors(self.order().iter().map(ranked)), self.order().to_vec())
    }

    /// The place of `block` in [`Cfg::order`].
    pub(crate) fn rank(&self, block: Block) -> u32 {
        self.0.ranks[block.index()]
    }
}

fn reverse_postorder(successors: &Lists<Block, Block>, count: usize) -> Vec<Block> {
    let mut order = Vec::with_capacity(count);
    let mut seen = vec![false; count];
    let entry = Block::new(0);
    seen[0] = true;
    let mut path = Vec::with_capacity(count);
    path.push((entry, successors[entry].iter()));
    while let Some((block, remaining)) = path.last_mut() {
        match remaining.rfind(|next| !seen[next.index()]) {
            Some(&next) => {
                seen[next.index()] = true;
                path.push((next, successors[next].iter()));
            }
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}
