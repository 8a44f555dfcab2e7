//! The types of columns, and the ways in which a column can merge.

use cranelift_entity::entity_impl;
use smallvec::SmallVec;
use std::hash::{DefaultHasher, Hash, Hasher};

/// A number, or the number of a value, a block, a name or a set, as its column says.
pub type Datum = i64;
pub type Tuple = SmallVec<[Datum; 4]>;

/// `top()`: where two things have met in a flat column, and the set of everything.
pub const TOP: Datum = Datum::MIN;

/// A type that `enum` or `opaque` declares.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeId(u32);
entity_impl!(TypeId, "type");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Element {
    /// An instruction, a parameter, a constant, or the address of a symbol or slot.
    Value,
    Block,
    Int,
    /// The name of a symbol, type or operator.
    Name,
    Declared(TypeId),
}

/// What a column holds: an element, or a set of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sort {
    pub element: Element,
    pub is_set: bool,
}

/// The join of a lattice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Merge {
    Min,
    Max,
    And,
    Or,
    Flat,
    Union,
    Intersect,
    /// No join, but a running total: over the rows that share the first column, in order.
    Running,
}

impl TypeId {
    pub(crate) const FIRST: TypeId = TypeId(0);
}

impl Sort {
    pub const VALUE: Sort = Sort::of(Element::Value);
    pub const BLOCK: Sort = Sort::of(Element::Block);
    pub const INT: Sort = Sort::of(Element::Int);
    pub const NAME: Sort = Sort::of(Element::Name);

    pub const fn of(element: Element) -> Sort {
        Sort { element, is_set: false }
    }

    pub fn member(self) -> Sort {
        Sort::of(self.element)
    }

    pub fn set(self) -> Sort {
        Sort { is_set: true, ..self }
    }

    /// Whether its members are numbered from 0, in the order of the function.
    pub fn is_dense(self) -> bool {
        matches!(self, Sort::VALUE | Sort::BLOCK)
    }

    pub fn is_ordered(self) -> bool {
        self.is_dense() || self == Sort::INT
    }
}

impl Merge {
    pub const ALL: [Merge; 8] = {
        use Merge::*;
        [Min, Max, And, Or, Flat, Union, Intersect, Running]
    };

    pub fn name(self) -> &'static str {
        ["min", "max", "and", "or", "flat", "union", "intersect", "running"][self as usize]
    }

    pub fn suits(self, sort: Sort) -> bool {
        match self {
            Merge::Min | Merge::Max => sort.is_ordered(),
            Merge::And | Merge::Or | Merge::Running => sort == Sort::INT,
            Merge::Flat => !sort.is_set,
            Merge::Union | Merge::Intersect => sort.is_set,
        }
    }
}

/// The datum of a name that no symbol has. A hash needs no table that threads would have to share,
/// and it lies above every symbol's index.
pub fn name_of_text(text: &str) -> Datum {
    let mut hasher = DefaultHasher::new();
    text.hash(&mut hasher);
    (hasher.finish() >> 2 | 1 << 62) as Datum
}
