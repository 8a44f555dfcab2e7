//! Block parameters, as patterns see them: the edges that lead to each block, and where values are
//! defined.

use cranelift_entity::SecondaryMap;
use rewright_analyses::{Cfg, Dominators};
use rewright_ir::{Block, Function, Op, Terminator, Value, Values};
use rewright_terms::MAX_EDGES;
use smallvec::SmallVec;
use std::cell::OnceCell;

/// A block, and the index of one of its edges.
pub(super) type Way = (Block, u32);

pub(super) struct Joins<'a> {
    cfg: &'a Cfg,
    dominators: OnceCell<Dominators>,
    /// For the blocks that have parameters.
    ways: SecondaryMap<Block, SmallVec<[Way; 2]>>,
    /// The block of each value that has been passed, and for a parameter its index.
    homes: SecondaryMap<Value, Option<(Block, u32)>>,
}

impl<'a> Joins<'a> {
    pub fn new(function: &Function, cfg: &'a Cfg) -> Joins<'a> {
        let (ways, homes) = (SecondaryMap::new(), rewright_ir::table(function.values.len()));
        let mut joins = Joins { cfg, dominators: OnceCell::new(), ways, homes };
        function.blocks.keys().for_each(|block| joins.link(function, block));
        joins
    }

    fn link(&mut self, function: &Function, block: Block) {
        for (target, index) in function[block].terminator.successors().zip(0..) {
            if !function[target].params.is_empty() {
                self.ways[target].push((block, index));
            }
        }
    }

    /// Notes that `block` no longer ends with `old`.
    pub fn relink(&mut self, function: &Function, block: Block, old: &Terminator) {
        old.successors().for_each(|target| self.ways[target].retain(|way| way.0 != block));
        self.link(function, block);
    }

    pub fn define(&mut self, value: Value, block: Block, index: usize) {
        self.homes[value] = Some((block, index as u32));
    }

    pub fn ways(&self, block: Block) -> &[Way] {
        &self.ways[block]
    }

    pub fn home(&self, value: Value) -> Option<Block> {
        self.homes[value].map(|home| home.0)
    }

    /// The block of `param`, and what each edge passes to it. Along an edge that retreats, a name
    /// would stand for the value of another trip, so only leaves are shown there.
    pub fn incoming(&self, function: &Function, param: Value) -> Option<(Block, Values)> {
        let (block, index) = self.homes[param].filter(|_| function[param].op == Op::Param)?;
        let ways = Some(self.ways(block)).filter(|ways| (2..=MAX_EDGES).contains(&ways.len()))?;
        let argument = |&(from, edge): &Way| {
            let argument = function[from].terminator.edges[edge as usize].args[index as usize];
            (from < block || function[argument].op.is_leaf()).then_some(argument)
        };
        Some((block, ways.iter().map(argument).collect::<Option<_>>()?))
    }

    /// Whether `value` can be used at the end of what `block` holds so far.
    pub fn reaches(&self, function: &Function, value: Value, block: Block) -> bool {
        let dominators = || self.dominators.get_or_init(|| Dominators::new(self.cfg));
        function[value].op.is_leaf()
            || self
                .home(value)
                .is_some_and(|home| home == block || dominators().dominates(home, block))
    }
}
