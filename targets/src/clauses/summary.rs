//! The cells that a line of allocated code reads and writes, as the data of facts.

use super::data::{Bounds, Decode, Encode, type_numbered};
use crate::code::footprint::{self, Base, Footprint, Memory, MemoryOperand};
use crate::code::{Body, Code, CodeBlock, Inst};
use crate::machine::{Actions, Class, Machine, Register, RegisterSet, Registers};
use cranelift_entity::{EntityRef, PrimaryMap};
use rewright_datalog::{Datum, TOP};
use rewright_ir::{Map, Type};
use std::cell::RefCell;

/// A register, a constant or some memory. Equal ones have equal bits: from the lowest, a [`Tag`], a
/// type, a number that says which register or base, and an offset or the number of a constant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cell(u64);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Tag {
    Nothing,
    Register,
    Constant,
    Place,
    /// Whatever a pointer can reach, which no spill is.
    Reachable,
    Anywhere,
}

/// The bits of the number of a base.
const BASE_BITS: u32 = 24;

/// Symbols are numbered after all the registers that there can be.
const FIRST_SYMBOL: usize = Registers::MAX_CLASSES * Registers::MAX_IN_CLASS;

#[derive(Clone, Copy, Debug, Default)]
pub struct Summary {
    pub reads: i64,
    pub writes: i64,
    pub tests: i64,
    pub loads: Cell,
    pub stores: Cell,
    /// Its destination and source, if it only moves a value and perhaps changes the flags.
    pub moves: [Cell; 2],
    pub changes_flags: bool,
    pub actions: Actions,
}

/// What one allocated function does with the machine's registers.
pub struct Roles {
    /// What its spills are addressed from.
    pub base: Register,
    /// The registers that hold values, and so can stand in for one another.
    pub ordinary: RegisterSet,
    /// Those that are always live.
    pub reserved: RegisterSet,
    /// Those that can be changed without having been saved.
    pub expendable: RegisterSet,
    pub lost_in_calls: RegisterSet,
    whole_types: PrimaryMap<Class, Type>,
    constants: RefCell<Map<u64, u32>>,
}

impl Cell {
    fn new(tag: Tag, ty: Type, number: usize, detail: u32) -> Cell {
        Cell(
            tag as u64
                | (ty as u64) << 3
                | (number as u64) << 7
                | u64::from(detail) << (7 + BASE_BITS),
        )
    }

    fn of_memory(memory: Memory) -> Cell {
        match memory {
            Memory::Nothing => Cell(Tag::Nothing as u64),
            Memory::At(place) => Cell::of_place(place).unwrap_or(Cell(Tag::Reachable as u64)),
            Memory::Reachable => Cell(Tag::Reachable as u64),
            Memory::Anywhere => Cell(Tag::Anywhere as u64),
        }
    }

    fn of_place(MemoryOperand { base, offset, ty }: MemoryOperand) -> Option<Cell> {
        let base = match base {
            Base::Register(register) => register.index(),
            Base::Symbol(symbol) => FIRST_SYMBOL + symbol.index(),
        };
        (base >> BASE_BITS == 0).then(|| Cell::new(Tag::Place, ty, base, offset as u32))
    }

    #[inline(always)]
    fn is(self, tag: Tag) -> bool {
        self.0 & 7 == tag as u64
    }

    #[inline(always)]
    pub fn if_any(self) -> Option<Cell> {
        (self.0 != 0).then_some(self)
    }

    #[inline(always)]
    fn typed_number(self, tag: Tag) -> Option<(u32, Type)> {
        let ty = self.is(tag).then(|| type_numbered((self.0 >> 3 & 15) as Datum))??;
        Some(((self.0 >> 7) as u32 & ((1 << BASE_BITS) - 1), ty))
    }

    #[inline(always)]
    pub fn register(self) -> Option<(Register, Type)> {
        self.typed_number(Tag::Register).map(|(number, ty)| (Register::from_bits(number), ty))
    }

    /// The number of its base, its offset and its type.
    #[inline(always)]
    pub fn place(self) -> Option<(i64, i64, Type)> {
        let offset = (self.0 >> (7 + BASE_BITS)) as i32;
        self.typed_number(Tag::Place).map(|(base, ty)| (base.into(), offset.into(), ty))
    }

    pub fn is_constant(self) -> bool {
        self.is(Tag::Constant)
    }

    pub fn is_anywhere(self) -> bool {
        self.is(Tag::Anywhere)
    }
}

impl Encode for Cell {
    #[inline(always)]
    fn datum(self) -> Datum {
        self.0 as Datum
    }
}

impl Decode for Cell {
    #[inline(always)]
    fn decode(datum: Datum, _: Bounds) -> Option<Cell> {
        (datum != TOP).then_some(Cell(datum as u64))
    }
}

impl Roles {
    pub fn new(code: &Code, machine: &Machine) -> Roles {
        let (convention, all) = (&machine.convention, machine.registers.all());
        let base = convention.frame.filter(|_| code.frame.is_dynamic).unwrap_or(convention.stack);
        let values = machine.allocatable().without([base].into_iter().collect());
        let scratch: RegisterSet = convention.scratch.into_iter().collect();
        // Registers that share a bit cannot be told apart, so they are left as they are.
        let has_crowd = machine.registers.registers.len() > 64;
        let crowd = RegisterSet::from_bits(i64::from(has_crowd) << 63) & all;
        let whole_types = code.register_types(machine);
        Roles {
            base,
            ordinary: values.without(crowd),
            reserved: all.without(values | scratch) | crowd,
            expendable: (values.without(convention.preserved) | scratch).without(crowd),
            lost_in_calls: (values | scratch)
                .without(machine.surviving_calls(|it| whole_types[it])),
            whole_types,
            constants: RefCell::default(),
        }
    }

    /// The type at which `register` is copied and spilled.
    #[inline(always)]
    pub fn whole_type(&self, register: Register, machine: &Machine) -> Type {
        self.whole_types[machine.registers[register].class]
    }

    /// Of the line at `index`, which may be the exit.
    pub fn summarize(&self, block: &CodeBlock, index: usize, machine: &Machine) -> Summary {
        let Some(inst) = block.inst(index) else { return Summary::default() };
        let mut footprint = Footprint::of(inst, machine);
        match block.items.get(index).map(|item| (&item.body, item.is_volatile)) {
            Some((Body::Call(call), _)) => {
                call.arguments.iter().for_each(|passed| footprint.reads.insert(passed.register));
                footprint.writes = footprint.writes | self.lost_in_calls;
                footprint.changes_flags = true;
                footprint.fix();
                if !call.returns_twice {
                    footprint.stores = Memory::Reachable;
                }
            }
            Some((_, true)) => footprint.fix(),
            _ => {}
        }
        self.pack(&footprint, inst, machine)
    }

    fn pack(&self, footprint: &Footprint, inst: &Inst, machine: &Machine) -> Summary {
        let moves = footprint.moves.and_then(|(to, from)| Some([self.cell(to)?, self.cell(from)?]));
        Summary {
            reads: footprint.reads.to_bits(),
            writes: footprint.writes.to_bits(),
            tests: footprint.tests.0 as i64,
            loads: Cell::of_memory(footprint.loads),
            stores: Cell::of_memory(footprint.stores),
            moves: moves.unwrap_or_default(),
            changes_flags: footprint.changes_flags,
            actions: inst.actions(machine),
        }
    }

    fn cell(&self, cell: footprint::Cell) -> Option<Cell> {
        Some(match cell {
            footprint::Cell::Register(register, ty) => {
                Cell::new(Tag::Register, ty, register.index(), 0)
            }
            footprint::Cell::Memory(place) => Cell::of_place(place)?,
            footprint::Cell::Symbol(symbol) => {
                Cell::new(Tag::Constant, Type::Void, 0, symbol.as_u32())
            }
            footprint::Cell::Constant(bits, ty) => {
                let constants = &mut *self.constants.borrow_mut();
                let next = constants.len() as u32;
                Cell::new(Tag::Constant, ty, 0, *constants.entry(bits).or_insert(next))
            }
        })
    }
}
