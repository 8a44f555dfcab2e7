//! Sets of verbs and kinds of leaf.

use crate::Verb;
use rewright_ir::{Operator, Scalar};
use std::ops::BitOr;

/// A set of verbs and kinds of leaf, by which most patterns are ruled out without matching.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shapes([u64; 2]);

impl Shapes {
    /// Everything has this shape.
    pub const ANYTHING: Shapes = Shapes::bit(Verb::COUNT);
    pub const CONSTANT: Shapes = Shapes::bit(Verb::COUNT + 1);
    pub const SYMBOL: Shapes = Shapes::bit(Verb::COUNT + 2);
    pub const SLOT: Shapes = Shapes::bit(Verb::COUNT + 3);

    /// The constants that most patterns with a number want.
    const ZERO: Shapes = Shapes::bit(Verb::COUNT + 4);
    const ONE: Shapes = Shapes::bit(Verb::COUNT + 5);
    const ALL_ONES: Shapes = Shapes::bit(Verb::COUNT + 6);

    pub(crate) const COUNT: usize = Verb::COUNT + 7;

    /// Every pure operator.
    pub const OPERATORS: Shapes = {
        let all = (1u128 << Verb::COUNT) - (1 << (Verb::COUNT - Operator::ALL.len()));
        Shapes([all as u64, (all >> 64) as u64])
    };

    const fn bit(index: usize) -> Shapes {
        let mut words = [0; 2];
        words[index / 64] = 1 << (index % 64);
        Shapes(words)
    }

    /// All the shapes of a constant.
    pub fn constant(value: Scalar) -> Shapes {
        let own = |is: bool, shape: Shapes| if is { shape } else { Shapes::CONSTANT };
        Shapes::ANYTHING
            | Shapes::CONSTANT
            | own(value.unsigned() == 0, Shapes::ZERO)
            | own(value.unsigned() == 1, Shapes::ONE)
            | own(value.signed() == -1, Shapes::ALL_ONES)
    }

    /// What a constant must look like to be `number`.
    pub(super) fn number(number: i128) -> Shapes {
        match number {
            0 => Shapes::ZERO,
            1 => Shapes::ONE,
            -1 => Shapes::ALL_ONES,
            _ => Shapes::CONSTANT,
        }
    }

    pub fn verb(verb: Verb) -> Shapes {
        Shapes::bit(verb.index())
    }

    pub fn either_way(verb: Verb) -> Shapes {
        Shapes::verb(verb) | Shapes::verb(verb.swapped().unwrap_or(verb))
    }

    /// The number of each, which is below [`Shapes::COUNT`].
    #[inline]
    pub(crate) fn indices(self) -> impl Iterator<Item = usize> {
        let mut rest = u128::from(self.0[0]) | u128::from(self.0[1]) << 64;
        std::iter::from_fn(move || {
            let lowest = (rest != 0).then(|| rest.trailing_zeros() as usize)?;
            rest &= rest - 1;
            Some(lowest)
        })
    }

    pub fn without(self, other: Shapes) -> Shapes {
        Shapes([self.0[0] & !other.0[0], self.0[1] & !other.0[1]])
    }

    #[inline]
    pub fn meets(self, other: Shapes) -> bool {
        self.0[0] & other.0[0] | self.0[1] & other.0[1] != 0
    }
}

impl BitOr for Shapes {
    type Output = Shapes;

    fn bitor(self, other: Shapes) -> Shapes {
        Shapes([self.0[0] | other.0[0], self.0[1] | other.0[1]])
    }
}
