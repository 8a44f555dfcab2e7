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
