//! Renumbering a function, so that tables indexed by its blocks and values are dense and ordered.

use crate::{Block, BlockData, CallId, Function, Op, Slot, Value, ValueData};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap};

impl Function {
    /// The reachable blocks in reverse postorder, with a block's first successor as early as can be.
    pub fn reverse_postorder(&self) -> Vec<Block> {
        let mut order = Vec::with_capacity(self.blocks.len());
        let mut seen = EntitySet::with_capacity(self.blocks.len());
        seen.insert(self.entry());
        let edges = |block: Block| self[block].terminator.edges.iter();
        let mut path = vec![(self.entry(), edges(self.entry()))];
        while let Some((block, remaining)) = path.last_mut() {
            match remaining.next_back() {
                Some(edge) if seen.insert(edge.target) => {
                    path.push((edge.target, edges(edge.target)))
                }
                Some(_) => {}
                None => {
                    order.push(*block);
                    path.pop();
                }
            }
        }
        order.reverse();
        order
    }

    /// Drops unreachable blocks and the values, slots and signatures that nothing lists. Afterwards
    /// blocks are numbered in reverse postorder, and a value is numbered after its operands.
    pub fn compact(&mut self) {
        let order = self.reverse_postorder();
        let mut new_block = SecondaryMap::with_default(self.entry());
        for (index, &block) in order.iter().enumerate() {
            new_block[block] = Block::new(index);
        }
        let hollow = Function::new(self.symbol, Default::default());
        let mut old = std::mem::replace(self, hollow);
        self.signature = std::mem::take(&mut old.signature);
        self.location = old.location;
        self.leaves.reserve(old.leaves.len());
        self.calls.reserve(old.calls.len());
        self.values = PrimaryMap::with_capacity(old.values.len());
        self.blocks = PrimaryMap::with_capacity(order.len());
        let values = SecondaryMap::with_capacity(old.values.len());
        let mut mover = Mover {
            old,
            new: self,
            values,
            slots: SecondaryMap::new(),
            calls: SecondaryMap::new(),
        };
        for block in order {
            let mut data = std::mem::take(&mut mover.old.blocks[block]);
            mover.move_block(&mut data);
            data.terminator.edges.iter_mut().for_each(|edge| edge.target = new_block[edge.target]);
            mover.new.blocks.push(data);
        }
    }
}

struct Mover<'a> {
    old: Function,
    new: &'a mut Function,
    values: SecondaryMap<Value, PackedOption<Value>>,
    slots: SecondaryMap<Slot, PackedOption<Slot>>,
    calls: SecondaryMap<CallId, PackedOption<CallId>>,
}

impl Mover<'_> {
    fn move_block(&mut self, block: &mut BlockData) {
        for value in block.params.iter_mut().chain(&mut block.insts) {
            let old = &mut self.old[*value];
            let mut data = ValueData { args: std::mem::take(&mut old.args), ..*old };
            data.args.iter_mut().for_each(|arg| *arg = self.operand(*arg));
            if let Op::Call(call) = &mut data.op {
                let kept = self.calls[*call].expand().unwrap_or_else(|| {
                    self.new.calls.push(std::mem::take(&mut self.old.calls[*call]))
                });
                self.calls[*call] = kept.into();
                *call = kept;
            }
            let moved = self.new.values.push(data);
            self.values[*value] = moved.into();
            *value = moved;
        }
        block.terminator.uses_mut().for_each(|arg| *arg = self.operand(*arg));
    }

    fn operand(&mut self, value: Value) -> Value {
        if let Some(moved) = self.values[value].expand() {
            return moved;
        }
        let ValueData { mut op, ty, .. } = self.old[value];
        assert!(op.is_leaf(), "{value} is used where it is not defined");
        if let Op::Slot(slot) = &mut op {
            let kept = self.slots[*slot].expand();
            let kept = kept.unwrap_or_else(|| self.new.slots.push(self.old.slots[*slot]));
            self.slots[*slot] = kept.into();
            *slot = kept;
        }
        let moved = self.new.leaf(op, ty);
        self.values[value] = moved.into();
        moved
    }
}
