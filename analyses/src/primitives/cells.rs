//! Conversions between the IR's types and the data in columns.

use cranelift_entity::EntityRef;
use rewright_datalog::{Datum, TOP};
use rewright_ir::{AliasTag, AliasType, Block, Function, Globals, Symbol, Type, Value};

/// The enumerations that the text declares.
#[allow(dead_code)]
pub mod kinds {
    use super::{Bounds, Datum, Decode, Encode};
    include!(concat!(env!("OUT_DIR"), "/enumerations.rs"));
}

/// A place between instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Point {
    After(Value),
    Entering(Block),
}

/// Some bytes of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    /// Those at which an instruction uses a pointer.
    Operand {
        owner: Value,
        pointer: Value,
    },
    /// Some in what a pointer points into.
    Through(Value, Option<AliasTag>),
    InSymbol(Symbol, Option<AliasTag>),
    /// Any that have escaped.
    Anywhere(Option<AliasTag>),
}

/// What says whether a number is that of something.
#[derive(Clone, Copy)]
pub struct Bounds<'a> {
    pub function: &'a Function,
    pub globals: &'a Globals,
    pub blocks: usize,
}

pub trait Encode {
    fn datum(self) -> Datum;
}

pub trait Decode: Sized {
    /// None for `top()`, and for a name that is no symbol's.
    fn decode(datum: Datum, bounds: Bounds<'_>) -> Option<Self>;
}

macro_rules! entities {
    ($($ty:ident: |$bounds:ident| $count:expr;)*) => {$(
        impl Encode for $ty {
            #[inline(always)]
            fn datum(self) -> Datum {
                self.as_u32().into()
            }
        }

        impl Decode for $ty {
            #[inline(always)]
            fn decode(datum: Datum, $bounds: Bounds<'_>) -> Option<$ty> {
                ((datum as usize) < $count).then(|| $ty::from_bits(datum as u32))
            }
        }
    )*};
}

entities! {
    Value: |bounds| bounds.function.values.len();
    Block: |bounds| bounds.blocks;
    Symbol: |bounds| bounds.globals.symbols.len();
    AliasTag: |bounds| bounds.globals.alias_tags.len();
    AliasType: |bounds| bounds.globals.alias_types.len();
}

macro_rules! numbers {
    ($($ty:ident)*) => {$(
        impl Encode for $ty {
            #[inline(always)]
            fn datum(self) -> Datum {
                self as Datum
            }
        }

        impl Decode for $ty {
            #[inline(always)]
            fn decode(datum: Datum, _: Bounds<'_>) -> Option<$ty> {
                datum.try_into().ok()
            }
        }
    )*};
}

#[allow(clippy::unnecessary_cast, clippy::useless_conversion)]
const _: () = {
    numbers!(i64 u64 u32 usize);
};

impl<T: Encode> Encode for Option<T> {
    #[inline(always)]
    fn datum(self) -> Datum {
        self.map_or(TOP, T::datum)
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
    fn decode(datum: Datum, _: Bounds<'_>) -> Option<Type> {
        Type::ALL.get(usize::try_from(datum).ok()?.checked_sub(1)?).copied()
    }
}

impl Encode for Point {
    #[inline(always)]
    fn datum(self) -> Datum {
        match self {
            Point::After(value) => 2 * value.datum(),
            Point::Entering(block) => 2 * block.datum() + 1,
        }
    }
}

impl Decode for Point {
    #[inline(always)]
    fn decode(datum: Datum, bounds: Bounds<'_>) -> Option<Point> {
        match datum & 1 {
            0 => Value::decode(datum >> 1, bounds).map(Point::After),
            _ => Block::decode(datum >> 1, bounds).map(Point::Entering),
        }
    }
}

/// A location is its kind and two numbers of so many bits.
const PART: u32 = 30;

impl Encode for Location {
    #[inline(always)]
    fn datum(self) -> Datum {
        let tagged = |tag: Option<AliasTag>| tag.map_or(0, |tag| tag.datum() + 1);
        let (kind, high, low) = match self {
            Location::Operand { owner, pointer } => (0, owner.datum(), pointer.datum()),
            Location::Through(pointer, tag) => (1, tagged(tag), pointer.datum()),
            Location::InSymbol(symbol, tag) => (2, tagged(tag), symbol.datum()),
            Location::Anywhere(tag) => (3, tagged(tag), 0),
        };
        (kind << PART | high) << PART | low
    }
}

impl Decode for Location {
    #[inline(always)]
    fn decode(datum: Datum, _: Bounds<'_>) -> Option<Location> {
        let [high, low] = [datum >> PART, datum].map(|part| part as usize & ((1 << PART) - 1));
        let tag = high.checked_sub(1).map(AliasTag::new);
        Some(match datum >> (2 * PART) {
            0 => Location::Operand { owner: Value::new(high), pointer: Value::new(low) },
            1 => Location::Through(Value::new(low), tag),
            2 => Location::InSymbol(Symbol::new(low), tag),
            3 => Location::Anywhere(tag),
            _ => return None,
        })
    }
}

rewright_datalog::answer_traits!();
