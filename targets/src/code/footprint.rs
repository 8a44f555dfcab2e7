//! The registers, flags and memory that an allocated instruction reads and writes, in a form that is
//! cheap to compare.

use super::inst::{Inst, Operand};
use crate::machine::{Machine, Register, RegisterSet, Role, Transfer};
use rewright_ir::{Operator, Scalar, Symbol, Type};
use rewright_terms::{Term, TermKind, Verb};
use std::ops::BitOr;

/// A set of comparisons that are asked of the flags.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Conditions(pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    Register(Register),
    Symbol(Symbol),
}

/// Some bytes at a known distance from a register or a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MemoryOperand {
    pub base: Base,
    pub offset: i32,
    pub ty: Type,
}

/// The memory that an instruction reads, or that it writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Memory {
    #[default]
    Nothing,
    At(MemoryOperand),
    /// Whatever a pointer can reach, which no spill is.
    Reachable,
    Anywhere,
}

/// A source or destination that takes no computing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell {
    Register(Register, Type),
    Constant(u64, Type),
    Symbol(Symbol),
    Memory(MemoryOperand),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Footprint {
    pub reads: RegisterSet,
    pub writes: RegisterSet,
    pub tests: Conditions,
    pub loads: Memory,
    pub stores: Memory,
    pub changes_flags: bool,
    /// Whether it does something that no cell stands for, as a fence does.
    is_special: bool,
    /// Its destination and source, if it only moves a value and perhaps changes the flags.
    pub moves: Option<(Cell, Cell)>,
}

impl Conditions {
    fn of(comparison: Operator) -> Conditions {
        Conditions(1 << (comparison as u32 - Operator::Eq as u32))
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn list(self) -> Vec<Operator> {
        let comparisons = Operator::ALL.iter().copied().filter(|operator| operator.is_comparison());
        comparisons.filter(|&operator| Conditions::of(operator).0 & self.0 != 0).collect()
    }
}

impl FromIterator<Operator> for Conditions {
    fn from_iter<I: IntoIterator<Item = Operator>>(comparisons: I) -> Conditions {
        comparisons.into_iter().map(Conditions::of).fold(Conditions::default(), BitOr::bitor)
    }
}

impl BitOr for Conditions {
    type Output = Conditions;

    fn bitor(self, other: Conditions) -> Conditions {
        Conditions(self.0 | other.0)
    }
}

impl Memory {
    pub fn is_some(self) -> bool {
        self != Memory::Nothing
    }

    fn add(&mut self, more: Memory) {
        *self = if !self.is_some() || *self == more { more } else { Memory::Anywhere };
    }
}

impl Footprint {
    pub fn of(inst: &Inst, machine: &Machine) -> Footprint {
        let form = &machine.forms[inst.form];
        let mut footprint = Footprint {
            writes: form.clobbers,
            changes_flags: form.clobbers_flags,
            ..Footprint::default()
        };
        footprint.add_operands(inst, machine);
        let mut moves = 0;
        for transfer in &form.transfers {
            let view = |term| View { machine, inst, term };
            transfer.terms().for_each(|term| footprint.add_term(view(term)));
            let (to, from) = match transfer {
                Transfer::Flags(..) => {
                    footprint.changes_flags = true;
                    continue;
                }
                Transfer::Assign(var, value) => match *inst.operand(*var) {
                    Operand::Register(to) => (Some(Cell::Register(to, value.fixed_type())), value),
                    _ => (None, value),
                },
                Transfer::Effect(term) if term.kind == TermKind::Apply(Verb::Store) => {
                    let place = view(&term.args[0]).place(term.args[1].fixed_type());
                    footprint.stores.add(place.map_or(Memory::Reachable, Memory::At));
                    (place.map(Cell::Memory), &term.args[1])
                }
                Transfer::Effect(_) => continue,
                Transfer::Stack(_) => {
                    footprint.writes.insert(machine.convention.stack);
                    footprint.is_special = true;
                    continue;
                }
                _ => {
                    footprint.is_special = true;
                    continue;
                }
            };
            moves += 1;
            footprint.moves =
                to.filter(|_| moves == 1).and_then(|to| Some((to, view(from).cell()?)));
        }
        // Far spills are reached through the scratch register.
        if machine.convention.scratch.is_some_and(|scratch| footprint.reads.contains(scratch)) {
            for memory in [&mut footprint.loads, &mut footprint.stores] {
                *memory = if memory.is_some() { Memory::Anywhere } else { Memory::Nothing };
            }
            footprint.moves = None;
        }
        if footprint.is_special {
            footprint.fix();
        }
        footprint
    }

    /// Makes this the footprint of something that has effects of its own on memory.
    pub fn fix(&mut self) {
        (self.stores, self.moves) = (Memory::Anywhere, None);
    }

    fn add_operands(&mut self, inst: &Inst, machine: &Machine) {
        let form = &machine.forms[inst.form];
        if let [Transfer::Condition(comparison)] = form.transfers[..] {
            self.tests = self.tests | Conditions::of(comparison);
        }
        for (variable, operand) in form.variables.values().zip(&inst.operands) {
            match (variable.role, operand) {
                (_, Operand::Nested(mode)) => self.add_operands(mode, machine),
                (Role::Register { read, written, .. }, &Operand::Register(register)) => {
                    if read {
                        self.reads.insert(register);
                    }
                    if written {
                        self.writes.insert(register);
                    }
                }
                (_, &Operand::Register(temporary)) => self.writes.insert(temporary),
                _ => {}
            }
        }
    }

    fn add_term(&mut self, view: View<'_>) {
        let view = view.through_modes();
        match view.term.kind {
            TermKind::Stack => self.reads.insert(view.machine.convention.stack),
            TermKind::Apply(Verb::Load) => {
                let place = view.arg(0).place(view.term.fixed_type());
                self.loads.add(place.map_or(Memory::Reachable, Memory::At));
            }
            TermKind::Apply(Verb::CompareSwap) => self.is_special = true,
            _ => {}
        }
        (0..view.term.args.len()).for_each(|index| self.add_term(view.arg(index)));
    }
}

/// A term of a form, with the operands of one instruction.
#[derive(Clone, Copy)]
struct View<'a> {
    machine: &'a Machine,
    inst: &'a Inst,
    term: &'a Term,
}

impl<'a> View<'a> {
    fn arg(self, index: usize) -> View<'a> {
        View { term: &self.term.args[index], ..self }
    }

    fn through_modes(mut self) -> View<'a> {
        while let TermKind::Var(var) = self.term.kind
            && let Operand::Nested(inst) = self.inst.operand(var)
            && let [Transfer::Yield(term)] = &self.machine.forms[inst.form].transfers[..]
        {
            (self.inst, self.term) = (inst, term);
        }
        self
    }

    fn cell(self) -> Option<Cell> {
        let view = self.through_modes();
        let ty = view.term.fixed_type();
        match view.term.kind {
            TermKind::Var(var) => match *view.inst.operand(var) {
                Operand::Register(register) => Some(Cell::Register(register, ty)),
                Operand::Constant(bits) => Some(Cell::Constant(bits, ty)),
                Operand::Symbol(symbol) => Some(Cell::Symbol(symbol)),
                _ => None,
            },
            TermKind::Stack => Some(Cell::Register(view.machine.convention.stack, ty)),
            TermKind::Integer(number) => {
                Some(Cell::Constant(Scalar::from_signed(ty, number).unsigned() as u64, ty))
            }
            TermKind::Apply(Verb::Load) => view.arg(0).place(ty).map(Cell::Memory),
            _ => None,
        }
    }

    /// The place of a `ty` at this address.
    fn place(self, ty: Type) -> Option<MemoryOperand> {
        let view = self.through_modes();
        if view.term.kind == TermKind::Apply(Verb::Pure(Operator::Add)) {
            let Cell::Constant(bits, of) = view.arg(1).cell()? else { return None };
            let place = view.arg(0).place(ty)?;
            let distance = i32::try_from(Scalar::new(of, bits.into()).signed()).ok()?;
            return Some(MemoryOperand { offset: place.offset.checked_add(distance)?, ..place });
        }
        let base = match view.cell()? {
            Cell::Register(register, _) => Base::Register(register),
            Cell::Symbol(symbol) => Base::Symbol(symbol),
            _ => return None,
        };
        Some(MemoryOperand { base, offset: 0, ty })
    }
}
