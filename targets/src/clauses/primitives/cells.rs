//! The registers, flags and memory that lines use. No line has any until registers are allocated.

use super::subject::Subject;
use crate::clauses::data::{Line, RoleKind};
use crate::clauses::summary::Cell;
use crate::code::Operand;
use crate::machine::{Register, RegisterSet, Role};
use rewright_ir::Type;

impl Subject<'_> {
    #[inline(always)]
    pub fn registers(&self, role: RoleKind) -> Option<i64> {
        Some(RegisterSet::to_bits(match role {
            RoleKind::Ordinary => self.listing.roles().ordinary,
            RoleKind::Reserved => self.listing.roles().reserved,
            RoleKind::Preserved => self.listing.target.machine.convention.preserved,
        }))
    }

    #[inline(always)]
    pub fn bit(&self, register: Register) -> Option<i64> {
        Some(1 << register.as_u32().min(63))
    }

    pub fn members(&self, bits: i64) -> impl Iterator<Item = Register> + use<> {
        (RegisterSet::from_bits(bits) & self.listing.target.machine.registers.all()).iter()
    }

    #[inline(always)]
    pub fn whole_type(&self, register: Register) -> Option<Type> {
        Some(self.listing.roles().whole_type(register, self.listing.target.machine))
    }

    #[inline(always)]
    pub fn reads(&self, line: Line) -> Option<i64> {
        Some(self.listing.summary(line)?.reads)
    }

    #[inline(always)]
    pub fn writes(&self, line: Line) -> Option<i64> {
        Some(self.listing.summary(line)?.writes)
    }

    pub fn assigns(&self, line: Line) -> Option<i64> {
        let (inst, mut results) =
            (self.listing.summary(line).and(self.listing.inst(line))?, RegisterSet::default());
        inst.visit(self.listing.target.machine, &mut |variable, operand| {
            if let (Role::Register { read: false, .. }, Operand::Register(result)) =
                (variable.role, operand)
            {
                results.insert(*result);
            }
        });
        Some(results.to_bits())
    }

    #[inline(always)]
    pub fn tests(&self, line: Line) -> Option<i64> {
        Some(self.listing.summary(line)?.tests)
    }

    #[inline(always)]
    pub fn changes_flags(&self, line: Line) -> bool {
        self.listing.summary(line).is_some_and(|summary| summary.changes_flags)
    }

    #[inline(always)]
    pub fn loads(&self, line: Line) -> Option<Cell> {
        self.listing.summary(line)?.loads.if_any()
    }

    #[inline(always)]
    pub fn stores(&self, line: Line) -> Option<Cell> {
        self.listing.summary(line)?.stores.if_any()
    }

    #[inline(always)]
    pub fn moves(&self, line: Line) -> Option<(Cell, Cell)> {
        let [to, from] = self.listing.summary(line)?.moves;
        Some((to.if_any()?, from))
    }

    #[inline(always)]
    pub fn register(&self, cell: Cell) -> Option<(Register, Type)> {
        cell.register()
    }

    #[inline(always)]
    pub fn constant(&self, cell: Cell) -> bool {
        cell.is_constant()
    }

    #[inline(always)]
    pub fn place(&self, cell: Cell) -> Option<(i64, i64, Type)> {
        cell.place()
    }

    #[inline(always)]
    pub fn anywhere(&self, cell: Cell) -> bool {
        cell.is_anywhere()
    }

    #[inline(always)]
    pub fn spills(&self) -> Option<(i64, i64, i64)> {
        let (frame, base) = (&self.listing.code.frame, self.listing.roles().base);
        Some((
            base.as_u32().into(),
            frame.locals.into(),
            i64::from(frame.locals) + i64::from(frame.spills),
        ))
    }
}
