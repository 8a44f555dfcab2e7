//! What every trial shares: the symbols, the operand values, and the record that a trial leaves.

use super::values::{Random, Rows};
use crate::code::Inst;
use crate::library::MachineLibrary;
use crate::machine::{Aim, Machine, Register, RegisterSet, Transfer};
use crate::recognize::Dead;
use crate::target::{Allocator, Target};
use crate::transfer::{Effect, Rtl};
use rewright_ir::{
    Chunk, Data, Definition, Diagnostic, Globals, Module, Operator, Shape, Symbol, Type,
};
use rewright_terms::TypeSet;

/// The room below the arena, for a return address or a red zone.
pub const STACK_BYTES: i64 = 256;

/// How many of the widest values the arena holds.
const ARENA_CELLS: u32 = 8;

/// The most conditions that are tested after one instruction. Each doubles the code that does so.
pub const MAX_CONDITIONS: usize = 7;

pub struct Fixture<'a> {
    pub machine: &'a Machine,
    pub globals: Globals,
    pub rows: Rows,
    /// The memory that operands lie in. The stack pointer starts here too.
    pub arena: Symbol,
    /// Data that is not at a fixed distance from the code.
    pub far: Symbol,
    pub thread: Symbol,
    /// A near and a far name for where jumps and calls go.
    pub landings: [Symbol; 2],
    /// The size of the widest value.
    pub cell_bytes: u32,
    pub arena_bytes: u32,
    /// A record is the arena, these registers, and a word that tells the way that control took.
    pub slots: Vec<Slot>,
    pub path_offset: u32,
    /// The record as it is before any operand is set.
    pub background: Vec<u8>,
    /// One of each pair of opposite conditions that a branch can test, with that branch.
    conditions: Vec<(Operator, Inst)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub register: Register,
    pub ty: Type,
    pub offset: u32,
}

/// Defines `name` as data that the other half of the program can name too.
pub fn define(globals: &mut Globals, name: &str, definition: Definition) -> Symbol {
    let symbol = globals.declare(name);
    let data = &mut globals.symbols[symbol];
    (data.definition, data.preemptible, data.align) =
        (definition, false, 2 * globals.layout.pointer.bytes());
    symbol
}

pub fn data(chunks: Vec<Chunk>) -> Definition {
    Definition::Data(Data { read_only: false, chunks })
}

pub fn zeros(bytes: u32) -> Definition {
    data(vec![Chunk::Zeros(bytes.into())])
}

impl<'a> Fixture<'a> {
    pub fn new(machine: &'a Machine, random: &mut Random) -> Fixture<'a> {
        let (registers, convention, pointer) =
            (&machine.registers, &machine.convention, machine.layout.pointer);
        let cell_bytes = registers
            .held_types()
            .iter()
            .fold(1, |most, ty| ty.bytes().next_power_of_two().max(most));
        let arena_bytes = ARENA_CELLS * cell_bytes;
        let special: RegisterSet = convention.link.into_iter().chain([convention.stack]).collect();
        let mut end = arena_bytes;
        let slot = |register: Register| {
            let ty =
                registers.widest(registers[register].class, TypeSet::VALUES).unwrap_or(pointer);
            let offset = end.next_multiple_of(ty.bytes().next_power_of_two());
            end = offset + ty.bytes();
            Slot { register, ty, offset }
        };
        let slots = (machine.allocatable() | special).iter().map(slot).collect();
        let path_offset = end.next_multiple_of(pointer.bytes());
        let record_bytes = path_offset + pointer.bytes();
        let mut globals = Module::new(&machine.file, machine.layout).globals;
        let work = define(&mut globals, "check_work", zeros(STACK_BYTES as u32 + record_bytes));
        let arena = define(
            &mut globals,
            "check_arena",
            Definition::Alias { target: work, offset: STACK_BYTES },
        );
        let [far, thread] =
            ["check_far", "check_thread"].map(|name| define(&mut globals, name, zeros(cell_bytes)));
        let landing = define(&mut globals, "check_landing", Definition::Function);
        let alias = Definition::Alias { target: landing, offset: 0 };
        let landings = [landing, define(&mut globals, "check_far_landing", alias)];
        globals.symbols[thread].thread_local = true;
        globals.symbols[far].preemptible = true;
        globals.symbols[landings[1]].preemptible = true;
        let conditions = conditions(machine, &globals);
        let (rows, background) =
            (Rows::new(machine, random), (0..record_bytes).map(|_| random.word() as u8).collect());
        Fixture {
            machine,
            globals,
            rows,
            arena,
            far,
            thread,
            landings,
            cell_bytes,
            arena_bytes,
            slots,
            path_offset,
            background,
            conditions,
        }
    }

    pub fn target<'g>(&'g self, globals: &'g Globals) -> Target<'g> {
        Target {
            library: &MachineLibrary::SHIPPED,
            machine: self.machine,
            globals,
            aim: Aim::Size,
            allocator: Allocator::Lru,
            verify: false,
            referee: None,
        }
    }

    /// The symbols whose addresses a program writes out first.
    pub fn reported(&self) -> [Symbol; 4] {
        [self.arena, self.far, self.landings[0], self.landings[1]]
    }

    /// The conditions that are tested after a comparison of this shape.
    pub fn conditions(&self, shape: Option<Shape>) -> impl Iterator<Item = &(Operator, Inst)> {
        self.conditions
            .iter()
            .filter(move |known| Some(known.0.shape()) == shape)
            .take(MAX_CONDITIONS)
    }

    /// The registers that an operand of type `ty` may have.
    pub fn registers_for(&self, ty: Type) -> impl Iterator<Item = Register> {
        self.machine
            .allocatable()
            .iter()
            .filter(move |&register| self.machine.registers.holds(register, ty))
    }

    /// The instruction for `effect`, which may also change the flags and the scratch register.
    pub fn find(&self, effect: Effect, globals: &Globals) -> Result<Inst, Diagnostic> {
        let dead =
            Dead { registers: self.machine.convention.scratch.into_iter().collect(), flags: true };
        let found =
            self.machine.recognize_where(std::slice::from_ref(&effect), dead, Aim::Size, globals);
        found.ok_or_else(|| {
            self.machine.lacks(&format!(
                "instruction for `{}`, which checking needs",
                effect.show(self.machine)
            ))
        })
    }
}

fn conditions(machine: &Machine, globals: &Globals) -> Vec<(Operator, Inst)> {
    let mut conditions: Vec<(Operator, Inst)> = Vec::new();
    for form in machine.forms.values() {
        if let [Transfer::Condition(operator)] = form.transfers[..]
            && !conditions
                .iter()
                .any(|known| known.0 == operator || Some(known.0) == operator.negated())
        {
            let branch = [Effect::Branch(Rtl::Condition(operator))];
            let found = machine.recognize_where(&branch, Dead::default(), Aim::Size, globals);
            conditions.extend(found.map(|inst| (operator, inst)));
        }
    }
    conditions
}
