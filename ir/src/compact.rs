//! Renumbering a function, so that tables indexed by its blocks and values are dense and ordered.

use crate::{Block, BlockData, CallId, Function, Op, Signature, Slot, SlotData, Value, ValueData};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap};

impl Function {
    /// The reachable blocks in reverse postorder, with a block's first successor as early as can be.
    pub fn reverse_postorder(&self) -> Vec<Block> {
        let mut order = Vec::with_capacity(self.blocks.len());
        let mut seen = EntitySet::with_capacity(self.blocks.len());
        seen.insert(self.entry());
        let edges = |block: Block| self[block].terminator.edges.iter();
        let mut path = Vec::with_capacity(self.blocks.len());
        path.push((self.entry(), edges(self.entry())));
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
        new_block.resize(self.blocks.len());
        for (index, &block) in order.iter().enumerate() {
            new_block[block] = Block::new(index);
        }
        let old = Old {
            values: std::mem::take(&mut self.values),
            slots: std::mem::take(&mut self.slots),
            calls: std::mem::take(&mut self.calls),
        };
        self.calls.reserve(old.calls.len());
        self.values.reserve(old.values.len());
        let mut old_blocks =
            std::mem::replace(&mut self.blocks, PrimaryMap::with_capacity(order.len()));
        let values = crate::table(old.values.len());
        let (slots, calls) = (crate::table(old.slots.len()), crate::table(old.calls.len()));
        let mut mover = Mover { old, new: self, values, slots, calls, slot_leaves: Vec::new() };
        for block in order {
            let mut data = std::mem::take(&mut old_blocks[block]);
            mover.move_block(&mut data);
            data.terminator.edges.iter_mut().for_each(|edge| edge.target = new_block[edge.target]);
            mover.new.blocks.push(data);
        }
        let Mover { values, slot_leaves, .. } = mover;
        // Only a slot's leaf changes its key, so the others need not be hashed again.
        self.leaves.retain(|&(op, ty), leaf| {
            let keeps_key =
                |&moved: &Value| !matches!(op, Op::Slot(_)) && self.values[moved].ty == ty;
            let moved = values[*leaf].expand().filter(keeps_key);
            moved.map(|moved| *leaf = moved).is_some()
        });
        let key = |leaf: Value| (self.values[leaf].op, self.values[leaf].ty);
        self.leaves.extend(slot_leaves.into_iter().map(|leaf| (key(leaf), leaf)));
    }
}

struct Old {
    values: PrimaryMap<Value, ValueData>,
    slots: PrimaryMap<Slot, SlotData>,
    calls: PrimaryMap<CallId, Signature>,
}

struct Mover<'a> {
    old: Old,
    slot_leaves: Vec<Value>,
    new: &'a mut Function,
    values: SecondaryMap<Value, PackedOption<Value>>,
    slots: SecondaryMap<Slot, PackedOption<Slot>>,
    calls: SecondaryMap<CallId, PackedOption<CallId>>,
}

impl Mover<'_> {
    fn move_block(&mut self, block: &mut BlockData) {
        for value in block.params.iter_mut().chain(&mut block.insts) {
            let old = &mut self.old.values[*value];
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
        self.values[value].expand().unwrap_or_else(|| self.move_leaf(value))
    }

    fn move_leaf(&mut self, value: Value) -> Value {
        let ValueData { mut op, ty, .. } = self.old.values[value];
        assert!(op.is_leaf(), "{value} is used where it is not defined");
        if let Op::Slot(slot) = &mut op {
            let kept = self.slots[*slot].expand();
            let kept = kept.unwrap_or_else(|| self.new.slots.push(self.old.slots[*slot]));
            self.slots[*slot] = kept.into();
            *slot = kept;
            self.slot_leaves.push(self.new.values.next_key());
        }
        let moved = self.new.values.push(ValueData::new(op, ty, &[]));
        self.values[value] = moved.into();
        moved
    }
}
