//! What the facts are about, and the indexes that let primitives search it backwards.

use super::cells::{Bounds, Encode};
use super::inputs::StepInputs;
use super::terms::Terms;
use crate::cfg::Cfg;
use crate::containers::lists::Lists;
use rewright_datalog::{Datum, name_of_text};
use rewright_ir::{Block, Function, Globals, Map, Symbol, Value};
use std::cell::{OnceCell, RefCell};

/// A function, or with an empty one, a bare graph or the module.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub function: &'a Function,
    pub globals: &'a Globals,
    pub cfg: &'a Cfg,
    pub blocks: usize,
    pub indexes: &'a Indexes,
}

/// Each is made when it is first needed.
#[derive(Default)]
pub struct Indexes {
    /// The block that lists each value, and where among its parameters or instructions.
    homes: OnceCell<Vec<(u32, u32)>>,
    ways_in: OnceCell<Lists<Block, (Block, u32)>>,
    pub(super) operand_uses: OnceCell<Lists<Value, (Value, u32)>>,
    /// Each block whose terminator uses a value, and the parameter if it is an edge that does.
    pub(super) exit_uses: OnceCell<Lists<Value, (Block, Option<Value>)>>,
    pub terms: RefCell<Terms>,
    pub step: Option<StepInputs>,
    /// Where each chunk of a symbol's data ends.
    pub(super) chunk_ends: RefCell<Map<Symbol, Vec<u64>>>,
    /// The instructions that users have said never touch the same memory, in both orders and sorted.
    pub(super) trusted: Vec<(Value, Value)>,
}

impl Indexes {
    pub fn trust(&mut self, pairs: impl IntoIterator<Item = (Value, Value)>) {
        self.trusted.extend(pairs.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]));
        self.trusted.sort_unstable();
    }
}

impl<'a> Subject<'a> {
    #[inline(always)]
    pub fn bounds(&self) -> Bounds<'a> {
        Bounds { function: self.function, globals: self.globals, blocks: self.blocks }
    }

    pub(super) fn name(&self, text: &str) -> Datum {
        self.globals.find(text).map_or_else(|| name_of_text(text), Symbol::datum)
    }

    #[inline(always)]
    pub(super) fn home(&self, value: Value) -> Option<(Block, usize)> {
        let homes = self.indexes.homes.get_or_init(|| {
            let mut homes = vec![(u32::MAX, 0); self.function.values.len()];
            for (block, data) in &self.function.blocks {
                for list in [&data.params, &data.insts] {
                    list.iter()
                        .zip(0..)
                        .for_each(|(it, at)| homes[it.as_u32() as usize] = (block.as_u32(), at));
                }
            }
            homes
        });
        let (block, index) = homes[value.as_u32() as usize];
        (block != u32::MAX).then_some((Block::from_bits(block), index as usize))
    }

    /// From reachable blocks only.
    #[inline(always)]
    pub fn ways_in(&self, block: Block) -> impl Iterator<Item = (Block, u32)> + use<'a> {
        let all = self.indexes.ways_in.get_or_init(|| {
            let mut ways = Vec::with_capacity(2 * self.blocks);
            for (block, data) in
                self.function.blocks.iter().filter(|it| self.cfg.is_reachable(it.0))
            {
                ways.extend(
                    data.terminator.successors().zip(0..).map(|(next, at)| (next, (block, at))),
                );
            }
            Lists::new(self.blocks, &ways)
        });
        all[block].iter().copied()
    }
}
