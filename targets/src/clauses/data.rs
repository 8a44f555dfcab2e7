//! What the columns of facts about machine code hold, and conversions to and from their data.

use crate::code::Virtual;
use crate::machine::{Action, Register};
use cranelift_entity::entity_impl;
use rewright_datalog::Datum;
use rewright_ir::Type;

#[allow(dead_code)]
mod generated {
    use super::{Bounds, Datum, Decode, Encode};
    include!(concat!(env!("OUT_DIR"), "/enumerations.rs"));
}

pub use generated::{AimKind, EditKind, KindKind as Kind, RoleKind};

/// A `Value`: an item or the exit of a block, numbered in the order of emission.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Line(u32);
entity_impl!(Line, "line");

/// A `Block`, by its place in that order.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockNumber(u32);
entity_impl!(BlockNumber, "block");

/// A value in a register transfer. Equal ones have one number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TermId(u32);
entity_impl!(TermId, "term");

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct EffectsId(u32);
entity_impl!(EffectsId, "effects");

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct InstructionId(u32);
entity_impl!(InstructionId, "instruction");

/// What says whether a number is that of something.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub lines: usize,
    pub blocks: usize,
}

pub trait Encode {
    fn datum(self) -> Datum;
}

pub trait Decode: Sized {
    /// None for `top()`.
    fn decode(datum: Datum, bounds: Bounds) -> Option<Self>;
}

/// Clauses cannot make up a member of an opaque type, so only `top()` is out of bounds there.
macro_rules! numbered {
    ($bounds:ident: $($ty:ident < $count:expr),*) => {$(
        impl Encode for $ty {
            #[inline(always)]
            fn datum(self) -> Datum {
                Datum::from(self.as_u32())
            }
        }

        impl Decode for $ty {
            #[inline(always)]
            #[allow(unused_variables)]
            fn decode(datum: Datum, $bounds: Bounds) -> Option<$ty> {
                ((datum as u64) < $count as u64).then(|| $ty::from_bits(datum as u32))
            }
        }
    )*};
}

numbered!(bounds: Line < bounds.lines, BlockNumber < bounds.blocks, Virtual < u32::MAX, Register < u32::MAX,
    TermId < u32::MAX, EffectsId < u32::MAX, InstructionId < u32::MAX);

impl Encode for i64 {
    #[inline(always)]
    fn datum(self) -> Datum {
        self
    }
}

impl Decode for i64 {
    #[inline(always)]
    fn decode(datum: Datum, _: Bounds) -> Option<i64> {
        Some(datum)
    }
}

impl Encode for Type {
    #[inline(always)]
    fn datum(self) -> Datum {
        self as Datum
    }
}

impl Decode for Type {
    #[inline(always)]
    fn decode(datum: Datum, _: Bounds) -> Option<Type> {
        type_numbered(datum)
    }
}

impl Encode for Action {
    #[inline(always)]
    fn datum(self) -> Datum {
        self as Datum
    }
}

impl Decode for Action {
    #[inline(always)]
    fn decode(datum: Datum, _: Bounds) -> Option<Action> {
        Action::ALL.get(datum as usize).copied()
    }
}

/// None for `void`.
#[inline(always)]
pub fn type_numbered(datum: Datum) -> Option<Type> {
    Type::ALL.get((datum as usize).wrapping_sub(1)).copied()
}

rewright_datalog::answer_traits!();

#[test]
fn the_text_numbers_types_and_actions_as_the_rust_does() {
    let bounds = Bounds { lines: 0, blocks: 0 };
    for ty in Type::ALL {
        let declared = generated::TypeKind::decode(ty.datum(), bounds).unwrap();
        assert_eq!(format!("{declared:?}"), format!("{ty:?}"));
    }
    for action in Action::ALL {
        let declared = generated::ActionKind::decode(action.datum(), bounds).unwrap();
        assert_eq!(format!("{declared:?}"), format!("{action:?}"));
    }
}
