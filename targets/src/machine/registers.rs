//! Registers, their classes and their spellings.

use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use rewright_ir::Type;
use rewright_terms::TypeSet;
use std::ops::{BitAnd, BitOr, Index};

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Register(u32);
entity_impl!(Register, "register");

/// Registers that can stand in for one another.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Class(u32);
entity_impl!(Class, "class");

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RegisterSet(u128);

#[derive(Clone, Debug)]
pub struct RegisterData {
    pub name: String,
    pub class: Class,
    /// Its place in its class.
    pub number: usize,
    /// How it is written when it holds these types. Otherwise it is written as its name.
    pub spellings: Vec<(TypeSet, String)>,
}

#[derive(Clone, Debug)]
pub struct ClassData {
    pub name: String,
    pub holds: TypeSet,
    pub members: Vec<Register>,
}

#[derive(Clone, Debug, Default)]
pub struct Registers {
    pub registers: PrimaryMap<Register, RegisterData>,
    pub classes: PrimaryMap<Class, ClassData>,
}

impl Registers {
    /// These limits are the register allocator's.
    pub const MAX_CLASSES: usize = 3;
    pub const MAX_IN_CLASS: usize = 40;

    pub fn find(&self, name: &str) -> Option<Register> {
        self.registers.iter().find(|(_, data)| data.name == name).map(|(register, _)| register)
    }

    pub fn find_class(&self, name: &str) -> Option<Class> {
        self.classes.iter().find(|(_, data)| data.name == name).map(|(class, _)| class)
    }

    pub fn class_for(&self, ty: Type) -> Option<Class> {
        self.classes.iter().find(|(_, data)| data.holds.contains(ty)).map(|(class, _)| class)
    }

    pub fn holds(&self, register: Register, ty: Type) -> bool {
        self.classes[self[register].class].holds.contains(ty)
    }

    /// Every type that some register holds.
    pub fn held_types(&self) -> TypeSet {
        self.classes.values().fold(TypeSet::default(), |types, class| types | class.holds)
    }

    /// The widest type that `class` holds among `types`.
    pub fn widest(&self, class: Class, types: TypeSet) -> Option<Type> {
        (self.classes[class].holds & types).iter().max_by_key(|ty| ty.bits())
    }

    pub fn all(&self) -> RegisterSet {
        self.registers.keys().collect()
    }

    pub fn spelling(&self, register: Register, ty: Type) -> &str {
        let data = &self[register];
        data.spellings
            .iter()
            .rev()
            .find(|spelling| spelling.0.contains(ty))
            .map_or(&data.name, |spelling| &spelling.1)
    }
}

impl Index<Register> for Registers {
    type Output = RegisterData;

    fn index(&self, register: Register) -> &RegisterData {
        &self.registers[register]
    }
}

impl RegisterSet {
    /// A bit for each register. Those from the 64th on share the last.
    #[inline]
    pub fn to_bits(self) -> i64 {
        self.0 as i64 | i64::from(self.0 >> 64 != 0) << 63
    }

    /// All that `bits` may stand for, which can be more than a machine has.
    pub fn from_bits(bits: i64) -> RegisterSet {
        RegisterSet(i128::from(bits) as u128)
    }

    pub fn contains(self, register: Register) -> bool {
        self.0 >> register.index() & 1 != 0
    }

    pub fn insert(&mut self, register: Register) {
        self.0 |= 1 << register.index();
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn without(self, other: RegisterSet) -> RegisterSet {
        RegisterSet(self.0 & !other.0)
    }

    pub fn iter(self) -> impl Iterator<Item = Register> {
        let rests = std::iter::successors(Some(self.0), |&bits| Some(bits & bits.wrapping_sub(1)));
        rests.take_while(|&bits| bits != 0).map(|bits| Register(bits.trailing_zeros()))
    }
}

impl FromIterator<Register> for RegisterSet {
    fn from_iter<I: IntoIterator<Item = Register>>(registers: I) -> RegisterSet {
        RegisterSet(registers.into_iter().fold(0, |bits, register| bits | 1 << register.index()))
    }
}

impl BitOr for RegisterSet {
    type Output = RegisterSet;

    fn bitor(self, other: RegisterSet) -> RegisterSet {
        RegisterSet(self.0 | other.0)
    }
}

impl BitAnd for RegisterSet {
    type Output = RegisterSet;

    fn bitand(self, other: RegisterSet) -> RegisterSet {
        RegisterSet(self.0 & other.0)
    }
}
