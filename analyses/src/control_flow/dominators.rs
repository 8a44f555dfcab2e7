//! The dominator tree, built from `idom` of `dominance.rules`, and numbered for quick questions.

use super::cache::GraphCache;
use crate::Cfg;
use crate::containers::lists::Lists;
use crate::evaluation::{Facts, consult, no_function, no_globals};
use crate::library::id;
use crate::primitives::{Decode, Encode};
use cranelift_entity::EntityRef;
use cranelift_entity::packed_option::PackedOption;
use rewright_ir::{Block, Diagnostic};
use std::ops::Range;
use std::sync::Arc;

/// The dominator tree. An unreachable block stands alone.
#[derive(Clone, Debug)]
pub struct Dominators {
    nodes: Arc<[Node]>,
    children: Arc<Lists<Block, Block>>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Node {
    parent: PackedOption<Block>,
    depth: u32,
    /// The subtree is numbered `first..first + size` in preorder.
    first: u32,
    size: u32,
}

const REMEDY: &str = "correct the changed clauses; `rewright run --check` and `rewright facts --why` name the one at fault";

impl Dominators {
    pub fn new(cfg: &Cfg) -> Dominators {
        thread_local!(static LAST: GraphCache<Dominators> = const { GraphCache::new() });
        let _timer = crate::clock::start("dominators");
        let derive = || {
            let (ordered, blocks) = cfg.ordered();
            consult(&ordered, no_function(), no_globals(), |facts| {
                Dominators::read(facts, cfg, &blocks)
            })
        };
        LAST.with(|last| last.get(cfg, derive))
    }

    /// `blocks` are those of `cfg` that the blocks of the facts stand for.
    fn read(facts: &Facts<'_>, cfg: &Cfg, blocks: &[Block]) -> Result<Dominators, Diagnostic> {
        let mut nodes = vec![Node { size: 1, ..Node::default() }; cfg.block_count()];
        for (number, block) in blocks.iter().enumerate().skip(1) {
            let parent = facts
                .ask_idom(number.datum())
                .and_then(|[parent]| Block::decode(parent, facts.subject.bounds()));
            let missing = || {
                facts.error(id::IDOM, format!("`idom` gives b{number} no earlier block"), REMEDY)
            };
            nodes[block.index()].parent = blocks
                [parent.filter(|parent| parent.index() < number).ok_or_else(missing)?.index()]
            .into();
        }
        let tree = Dominators::number(nodes, cfg, blocks);
        // A tree is true if no edge avoids its target's parent.
        for &block in blocks.iter().filter(|_| facts.program.is_some()) {
            let parent = tree.immediate(block).unwrap_or(cfg.entry());
            if let Some(before) =
                cfg.predecessors(block).iter().find(|&&before| !tree.dominates(parent, before))
            {
                return Err(facts.error(
                    id::IDOM,
                    format!("`idom({parent}, {block})` does not hold by way of {before}"),
                    REMEDY,
                ));
            }
        }
        Ok(tree)
    }

    /// In `order`, each block follows its parent.
    fn number(mut nodes: Vec<Node>, cfg: &Cfg, order: &[Block]) -> Dominators {
        let edges: Vec<(Block, Block)> = cfg
            .blocks()
            .filter_map(|block| Some((nodes[block.index()].parent.expand()?, block)))
            .collect();
        for block in order.iter().rev() {
            if let Some(parent) = nodes[block.index()].parent.expand() {
                nodes[parent.index()].size += nodes[block.index()].size;
            }
        }
        let children = Lists::new(nodes.len(), &edges);
        for &block in order {
            let parent = nodes[block.index()];
            let mut first = parent.first + 1;
            for child in &children[block] {
                let node = &mut nodes[child.index()];
                *node = Node { depth: parent.depth + 1, first, ..*node };
                first += node.size;
            }
        }
        for block in cfg.blocks().filter(|&block| !cfg.is_reachable(block)) {
            nodes[block.index()].first = (nodes.len() + block.index()) as u32;
        }
        Dominators { nodes: nodes.into(), children: children.into() }
    }

    pub fn immediate(&self, block: Block) -> Option<Block> {
        self.nodes[block.index()].parent.expand()
    }

    /// A block dominates itself.
    pub fn dominates(&self, a: Block, b: Block) -> bool {
        let (a, b) = (&self.nodes[a.index()], &self.nodes[b.index()]);
        b.first.wrapping_sub(a.first) < a.size
    }

    /// The blocks that `block` immediately dominates, ascending.
    pub fn children(&self, block: Block) -> &[Block] {
        &self.children[block]
    }

    /// The entry's is 0.
    pub fn depth(&self, block: Block) -> u32 {
        self.nodes[block.index()].depth
    }

    /// The place of `block` in a preorder walk of the tree.
    pub fn preorder(&self, block: Block) -> u32 {
        self.nodes[block.index()].first
    }

    /// The preorder numbers of the blocks that `block` dominates.
    pub fn subtree(&self, block: Block) -> Range<u32> {
        let node = &self.nodes[block.index()];
        node.first..node.first + node.size
    }
}
