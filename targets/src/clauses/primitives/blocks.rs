//! The control-flow graph, with the dominators and loops that the analyses find in it.

use super::subject::Subject;
use crate::clauses::data::BlockNumber;
use crate::code::Exit;
use rewright_analyses::{Loop, Loops};
use rewright_ir::Block;

/// The frequency of a block that runs once in each call.
const ONCE: f64 = 1e6;

/// It leaves room in a column for sums of products with costs.
const MOST_FREQUENT: i64 = 1 << 50;

impl<'a> Subject<'a> {
    #[inline(always)]
    fn numbered<I: Iterator<Item = Block>>(
        &self,
        blocks: I,
    ) -> impl Iterator<Item = BlockNumber> + use<'a, I> {
        let listing = self.listing;
        blocks.map(|block| listing.number(block))
    }

    #[inline(always)]
    fn headed_by(&self, header: BlockNumber) -> Option<(&'a Loops, Loop)> {
        let loops = self.listing.loops()?;
        Some((loops, loops.headed_by(self.listing.block(header))?))
    }

    #[inline(always)]
    pub fn edited(&self, block: BlockNumber) -> Option<(i64, i64)> {
        let round = self.listing.history.edited[self.listing.block(block)];
        (round.phase > 0).then_some((round.phase.into(), round.number.into()))
    }

    #[inline(always)]
    pub fn edge(&self, from: BlockNumber) -> impl Iterator<Item = BlockNumber> + use<'a> {
        self.numbered(self.listing.data(from).exit.targets())
    }

    #[inline(always)]
    pub fn predecessors(&self, to: BlockNumber) -> impl Iterator<Item = BlockNumber> + use<'a> {
        self.numbered(self.listing.cfg().predecessors(self.listing.block(to)).iter().copied())
    }

    pub fn branch(&self, block: BlockNumber) -> Option<(BlockNumber, BlockNumber)> {
        let Exit::Branch { taken, otherwise, .. } = self.listing.data(block).exit else {
            return None;
        };
        Some((self.listing.number(taken), self.listing.number(otherwise)))
    }

    pub fn frequency(&self, block: BlockNumber) -> Option<i64> {
        Some(
            ((f64::from(self.listing.data(block).frequency) * ONCE + 0.5) as i64)
                .min(MOST_FREQUENT),
        )
    }

    pub fn idom(&self, block: BlockNumber) -> Option<BlockNumber> {
        let above = self.listing.dominators().immediate(self.listing.block(block))?;
        Some(self.listing.number(above))
    }

    pub fn dominates(&self, a: BlockNumber, b: BlockNumber) -> bool {
        a == b || self.listing.dominators().dominates(self.listing.block(a), self.listing.block(b))
    }

    #[inline(always)]
    pub fn is_header(&self, block: BlockNumber) -> bool {
        self.headed_by(block).is_some()
    }

    pub fn outer_loop(&self, header: BlockNumber) -> Option<BlockNumber> {
        let (loops, own) = self.headed_by(header)?;
        Some(self.listing.number(loops.header(loops.parent(own)?)))
    }

    pub fn loop_blocks(&self, header: BlockNumber) -> impl Iterator<Item = BlockNumber> + use<'a> {
        let blocks = self.headed_by(header).map_or(&[][..], |(loops, own)| loops.blocks(own));
        self.numbered(blocks.iter().copied())
    }
}
