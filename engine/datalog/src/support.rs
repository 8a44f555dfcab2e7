//! The small helpers that generated code calls.

use crate::interpret::Database;
use crate::language::{Datum, Relation};
use std::ops::ControlFlow::Break;

#[inline(always)]
pub fn or_nothing<I: Iterator>(mut items: Option<I>) -> impl Iterator<Item = I::Item> {
    std::iter::from_fn(
        #[inline(always)]
        move || items.as_mut()?.next(),
    )
}

#[inline(always)]
pub fn now<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[inline(always)]
pub fn either_order(
    [mut next, mut last]: [Option<[Datum; 3]>; 2],
) -> impl Iterator<Item = [Datum; 3]> {
    std::iter::from_fn(
        #[inline(always)]
        move || std::mem::replace(&mut next, last.take()),
    )
}

#[inline]
pub fn array<const N: usize>(answer: &[Datum]) -> [Datum; N] {
    std::array::from_fn(|at| answer[at])
}

#[inline(never)]
pub fn first_answer<const N: usize>(
    database: Database<'_>,
    query: Relation,
    inputs: &[Datum],
) -> Option<[Datum; N]> {
    let mut found = None;
    _ = database.ask(query, inputs, &mut |answer| {
        found = Some(array(answer));
        Break(())
    });
    found
}

/// Declares the traits `Answer` and `Maybe` over the `Encode` that is in scope. Each host has its own
/// of that, since only a trait's crate may implement it for the types of a third.
#[macro_export]
macro_rules! answer_traits {
    () => {
        /// The outputs of a primitive.
        pub trait Answer<const COLUMNS: usize> {
            fn columns(self) -> [Datum; COLUMNS];
        }

        impl<T: Encode> Answer<1> for T {
            #[inline(always)]
            fn columns(self) -> [Datum; 1] {
                [self.datum()]
            }
        }

        impl<A: Encode, B: Encode> Answer<2> for (A, B) {
            #[inline(always)]
            fn columns(self) -> [Datum; 2] {
                [self.0.datum(), self.1.datum()]
            }
        }

        impl<A: Encode, B: Encode, C: Encode> Answer<3> for (A, B, C) {
            #[inline(always)]
            fn columns(self) -> [Datum; 3] {
                [self.0.datum(), self.1.datum(), self.2.datum()]
            }
        }

        /// What a primitive with at most one answer returns.
        pub trait Maybe<const COLUMNS: usize> {
            fn answer(self) -> Option<[Datum; COLUMNS]>;
        }

        impl Maybe<0> for bool {
            #[inline(always)]
            fn answer(self) -> Option<[Datum; 0]> {
                self.then_some([])
            }
        }

        impl<const COLUMNS: usize, T: Answer<COLUMNS>> Maybe<COLUMNS> for Option<T> {
            #[inline(always)]
            fn answer(self) -> Option<[Datum; COLUMNS]> {
                self.map(T::columns)
            }
        }
    };
}
