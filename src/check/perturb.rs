//! Variants of a program that differ only in what it may not count on: where its objects are, and
//! what they hold at first. What it does differently in those, a correct step may change too.

use cranelift_entity::EntityRef;
use rewright_ir::{Access, Function, Module, Op, Slot, Type, Value};

#[derive(Clone, Copy)]
pub struct Perturbation {
    /// Every byte of what is uninitialized.
    fill: u8,
    /// The bytes that are left between objects.
    pub gap: u64,
    reverses_slots: bool,
}

/// The interpreter itself fills with zeros. These give a negative number and a positive one.
pub const PERTURBATIONS: [Perturbation; 2] = [
    Perturbation { fill: 0xa5, gap: 8, reverses_slots: false },
    Perturbation { fill: 0x5a, gap: 21, reverses_slots: true },
];

impl Perturbation {
    pub fn apply(self, module: &Module) -> Module {
        let mut module = module.clone();
        // Data lies above code, in which each symbol takes room.
        (0..self.gap).for_each(|at| _ = module.globals.declare(&format!("rewright.gap.{at}")));
        let pointer = module.globals.layout.pointer;
        for function in &mut module.functions {
            self.fill_objects(function, pointer);
            self.move_slots(function);
            for data in function.values.values_mut().filter(|it| it.op == Op::Undef) {
                let mask = u64::MAX >> 64u32.saturating_sub(data.ty.bits());
                data.op = Op::Const(u64::from_le_bytes([self.fill; 8]) & mask);
            }
        }
        module
    }

    fn fill_objects(self, function: &mut Function, pointer: Type) {
        let byte = function.int(Type::I8, self.fill.into());
        let fill = |function: &mut Function, address: Value, size: Value| {
            function.create(Op::MemSet(Access::aligned(1)), Type::Void, &[address, byte, size])
        };
        for block in function.blocks.keys() {
            let mut insts = Vec::new();
            for slot in function.slots.keys().filter(|_| block.index() == 0) {
                let size = function.int(pointer, function.slots[slot].size as i64);
                let address = function.leaf(Op::Slot(slot), pointer);
                insts.push(fill(function, address, size));
            }
            for inst in std::mem::take(&mut function[block].insts) {
                insts.push(inst);
                if let Op::Alloca { .. } = function[inst].op {
                    let size = function[inst].args[0];
                    insts.push(fill(function, inst, size));
                }
            }
            function[block].insts = insts;
        }
    }

    fn move_slots(self, function: &mut Function) {
        function.slots.values_mut().for_each(|slot| slot.size += self.gap);
        if !self.reverses_slots {
            return;
        }
        function.slots = function.slots.values().rev().copied().collect();
        for data in function.values.values_mut() {
            if let Op::Slot(slot) = &mut data.op {
                *slot = Slot::new(function.slots.len() - 1 - slot.index());
            }
        }
    }
}
