//! The types of values.

use std::fmt;

/// The type of a value. A pointer is an integer of the target's width.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Type {
    /// No value: the type of a store, or of a call that returns nothing.
    #[default]
    Void,
    /// A truth value. In memory it is a byte that holds 0 or 1.
    I1,
    I8,
    I16,
    I32,
    I64,
    I128,
    F32,
    F64,
    /// The x87 extended format.
    F80,
    /// IEEE binary128.
    F128,
}

impl Type {
    /// Every type that a value can have.
    pub const ALL: [Type; 10] = {
        use Type::*;
        [I1, I8, I16, I32, I64, I128, F32, F64, F80, F128]
    };

    pub fn name(self) -> &'static str {
        match self {
            Type::Void => "void",
            Type::I1 => "i1",
            Type::I8 => "i8",
            Type::I16 => "i16",
            Type::I32 => "i32",
            Type::I64 => "i64",
            Type::I128 => "i128",
            Type::F32 => "f32",
            Type::F64 => "f64",
            Type::F80 => "f80",
            Type::F128 => "f128",
        }
    }

    pub fn from_name(name: &str) -> Option<Type> {
        Type::ALL.into_iter().find(|ty| ty.name() == name)
    }

    /// The integer type of exactly `bits` bits.
    pub fn int(bits: u32) -> Option<Type> {
        Type::ALL.into_iter().find(|ty| ty.is_int() && ty.bits() == bits)
    }

    pub const fn bits(self) -> u32 {
        match self {
            Type::Void => 0,
            Type::I1 => 1,
            Type::I8 => 8,
            Type::I16 => 16,
            Type::I32 | Type::F32 => 32,
            Type::I64 | Type::F64 => 64,
            Type::F80 => 80,
            Type::I128 | Type::F128 => 128,
        }
    }

    /// How many bytes a load or store of this type touches.
    pub const fn bytes(self) -> u32 {
        self.bits().div_ceil(8)
    }

    pub const fn is_int(self) -> bool {
        matches!(self, Type::I1 | Type::I8 | Type::I16 | Type::I32 | Type::I64 | Type::I128)
    }

    pub const fn is_float(self) -> bool {
        matches!(self, Type::F32 | Type::F64 | Type::F80 | Type::F128)
    }

    /// The integer type of half this one's width.
    pub fn half(self) -> Option<Type> {
        Type::int(self.bits() / 2).filter(|_| self.is_int())
    }

    /// A number with every bit of this type set.
    pub const fn mask(self) -> u128 {
        const MASKS: [u128; Type::ALL.len() + 1] = {
            let (mut masks, mut index) = ([0; _], 0);
            while index < Type::ALL.len() {
                masks[Type::ALL[index] as usize] = u128::MAX >> (128 - Type::ALL[index].bits());
                index += 1;
            }
            masks
        };
        MASKS[self as usize]
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}
