//! The order within a block that needs the fewest registers (Chow 3.1.3).

use cranelift_entity::SecondaryMap;
use rewright_ir::{Block, Function, Map, Op, Value};
use smallvec::SmallVec;

pub struct Evaluation<'a> {
    function: &'a Function,
    uses: SecondaryMap<Value, u32>,
    /// The place of each instruction in the block at hand; stale for other blocks.
    places: SecondaryMap<Value, (Option<Block>, usize)>,
}

/// An instruction with the operands that are computed just before it, for it alone.
struct Tree {
    /// The place of its first instruction.
    start: usize,
    /// Sethi and Ullman's count of the registers that it takes.
    need: u32,
    /// The places of those operands, neediest first.
    operands: SmallVec<[usize; 3]>,
}

impl<'a> Evaluation<'a> {
    pub fn new(function: &'a Function) -> Evaluation<'a> {
        let mut uses = rewright_ir::table(function.values.len());
        function.values.values().flat_map(|data| &data.args).for_each(|&arg| uses[arg] += 1);
        function
            .blocks
            .values()
            .flat_map(|data| data.terminator.uses())
            .for_each(|arg| uses[arg] += 1);
        Evaluation { function, uses, places: rewright_ir::table(function.values.len()) }
    }

    /// The instructions of `block` in a better order, if there is one.
    pub fn reordered(&mut self, block: Block) -> Option<Vec<Value>> {
        let insts = &self.function[block].insts;
        if insts.len() < 2 {
            return None;
        }
        let order = self.neediest_first(insts);
        Some(self.updates_last(block, order)).filter(|order| order != insts)
    }

    fn neediest_first(&self, insts: &[Value]) -> Vec<Value> {
        let function = self.function;
        let mut trees: Vec<Tree> = Vec::with_capacity(insts.len());
        for (place, &inst) in insts.iter().enumerate() {
            let mut tree = Tree { start: place, need: 1, operands: SmallVec::new() };
            let is_own = |operand: Value| {
                let op = function[operand].op;
                self.uses[operand] == 1
                    && matches!(op, Op::Pure(_) | Op::Load(_))
                    && !op.has_effect()
                    && function[inst].args.contains(&operand)
            };
            while let Some(before) =
                tree.start.checked_sub(1).filter(|&before| is_own(insts[before]))
            {
                tree.operands.insert(0, before);
                tree.start = trees[before].start;
            }
            tree.operands.sort_by_key(|&operand| std::cmp::Reverse(trees[operand].need));
            let needs =
                tree.operands.iter().zip(0..).map(|(&operand, held)| trees[operand].need + held);
            tree.need = needs.max().unwrap_or(1);
            trees.push(tree);
        }
        // Last to first: each instruction, then its operands from the last to be computed.
        let (mut order, mut end) = (Vec::with_capacity(insts.len()), insts.len());
        let mut pending = Vec::new();
        while let Some(root) = end.checked_sub(1) {
            pending.push(root);
            while let Some(place) = pending.pop() {
                order.push(insts[place]);
                pending.extend(&trees[place].operands);
            }
            end = trees[root].start;
        }
        order.reverse();
        order
    }

    /// Delays `x op constant` until `x` is finished with or the result is needed, so that the two
    /// need not be held at once: the addition of `*p++ = 0` follows the store.
    fn updates_last(&mut self, block: Block, order: Vec<Value>) -> Vec<Value> {
        let function = self.function;
        let updated = |inst: Value| match (function[inst].op, &function[inst].args[..]) {
            (Op::Pure(operator), &[operand, by])
                if !operator.is_comparison() && function.is_speculable(inst) =>
            {
                (function[by].op.is_leaf() && !function[operand].op.is_leaf()).then_some(operand)
            }
            _ => None,
        };
        if !order.iter().any(|&inst| updated(inst).is_some()) {
            return order;
        }
        // From the end, `places` holds the last use of each value, and `due` the first.
        let mut due = Map::<Value, usize>::default();
        let mut keys = vec![0; order.len()];
        for (place, &inst) in order.iter().enumerate().rev() {
            let last = updated(inst)
                .map(|operand| self.places[operand])
                .filter(|last| last.0 == Some(block));
            // Odd keys are the instructions that stay; an even one falls between two of them.
            // Nothing may come between a call and its results, so they share a key.
            let is_result = |earlier: &&Value| matches!(function[**earlier].op, Op::Result(_));
            let own = 2 * (place - order[..=place].iter().rev().take_while(is_result).count()) + 1;
            keys[place] = last.map_or(own, |(_, last)| {
                own.max((last + 1).min(due.get(&inst).map_or(usize::MAX, |&first| first & !1)))
            });
            for &arg in &function[inst].args {
                if self.places[arg].0 != Some(block) || self.places[arg].1 < keys[place] {
                    self.places[arg] = (Some(block), keys[place]);
                }
                if updated(arg).is_some() {
                    due.entry(arg)
                        .and_modify(|first| *first = keys[place].min(*first))
                        .or_insert(keys[place]);
                }
            }
        }
        let mut keyed: Vec<(usize, Value)> = keys.into_iter().zip(order).collect();
        keyed.sort_by_key(|keyed| keyed.0);
        keyed.into_iter().map(|keyed| keyed.1).collect()
    }
}
