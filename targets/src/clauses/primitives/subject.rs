//! What the facts are about, and the primitives about the function and the machine as a whole.

use crate::clauses::compose::Instruction;
use crate::clauses::data::{AimKind, Bounds, EffectsId, InstructionId, Line, TermId};
use crate::clauses::listing::{Listing, Round};
use crate::machine::{Aim, Register};
use crate::transfer::Rtl;
use cranelift_entity::PrimaryMap;
use rewright_datalog::{Datum, name_of_text};
use rewright_ir::{Map, Type};
use std::cell::RefCell;

/// A cost of 1 in a description is this in a clause.
const COST_UNIT: f32 = 10_000.0;

#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub listing: &'a Listing<'a>,
    pub arena: &'a Arena,
    pub round: Round,
}

/// What the members of opaque types stand for, in one snapshot.
#[derive(Default)]
pub struct Arena {
    pub(super) terms: RefCell<(PrimaryMap<TermId, Rtl>, Map<Rtl, TermId>)>,
    pub(super) effects: RefCell<PrimaryMap<EffectsId, Recipe>>,
    pub instructions: RefCell<PrimaryMap<InstructionId, Instruction>>,
}

/// How to make some effects. Most are wanted once, so they are made only to be recognized.
#[derive(Clone, Copy)]
pub(super) enum Recipe {
    /// With the comparisons that are asked of its flags.
    Line(Line, i64),
    Assignment(Register, TermId),
    /// With how many steps it takes in all.
    Composition([EffectsId; 2], u8),
    WithoutLoads(EffectsId, TermId, u8),
}

pub(super) fn cost_datum(cost: f32) -> i64 {
    (cost * COST_UNIT + 0.5) as i64
}

impl Subject<'_> {
    #[inline(always)]
    pub fn bounds(&self) -> Bounds {
        self.listing.bounds()
    }

    pub(super) fn name(&self, text: &str) -> Datum {
        let symbol = self.listing.target.globals.find(text);
        symbol.map_or_else(|| name_of_text(text), |symbol| symbol.as_u32().into())
    }

    #[inline(always)]
    pub fn phase(&self) -> Option<i64> {
        Some(self.round.phase.into())
    }

    #[inline(always)]
    pub fn round(&self) -> Option<i64> {
        Some(self.round.number.into())
    }

    pub fn aim(&self) -> Option<AimKind> {
        Some(if self.listing.target.aim == Aim::Time { AimKind::Time } else { AimKind::Size })
    }

    pub fn function(&self) -> Option<Datum> {
        Some(self.listing.code.symbol.as_u32().into())
    }

    pub fn frame_bytes(&self) -> Option<i64> {
        let frame = &self.listing.code.frame;
        Some(i64::from(frame.locals) + i64::from(frame.variadic))
    }

    pub fn dynamic_frame(&self) -> bool {
        self.listing.code.frame.is_dynamic
    }

    pub fn copy_cost(&self) -> Option<i64> {
        let Listing { history, target, .. } = self.listing;
        Some(cost_datum(*history.copy_cost.get_or_init(|| target.copy_cost())))
    }

    pub fn class_size(&self, class: i64) -> Option<i64> {
        let machine = self.listing.target.machine;
        let class = machine.registers.classes.values().nth(class.try_into().ok()?)?;
        let allocatable = machine.allocatable();
        Some(class.members.iter().filter(|&&member| allocatable.contains(member)).count() as i64)
    }

    pub fn twofold_access(&self) -> bool {
        self.listing.target.machine.form_index.has_twofold_access
    }

    pub fn upper(&self) -> Option<Type> {
        self.listing.target.machine.upper.map(|upper| upper.0)
    }

    pub fn integer(&self, ty: Type) -> bool {
        ty.is_int()
    }

    #[inline(always)]
    pub fn bits(&self, ty: Type) -> Option<i64> {
        Some(ty.bits().into())
    }
}
