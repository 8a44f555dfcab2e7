//! `qsort` and `bsearch`, which pause whenever they need the program to compare two elements.

use super::{Answer, Body, Memory, NOTHING, Reply, give};
use crate::{Scalar, Type};
use std::cmp::Ordering;
use std::ops::Range;

/// A binary search that waits for one comparison. Sorting searches for each element's place in turn.
pub struct Callback {
    pointer: Type,
    compare: u64,
    array: u64,
    size: u64,
    key: u64,
    candidates: Range<u64>,
    /// When sorting, the indices of the elements that are not in place; the first is the key.
    unsorted: Option<Range<u64>>,
}

pub(super) fn find(name: &str) -> Option<Body> {
    Some(match name {
        "qsort" => |call| {
            let [array, count, size, compare] = call.words()?;
            call.memory.bytes_mut(array, count.saturating_mul(size))?;
            let (pointer, unsorted) = (call.libc.pointer, Some(0..count));
            let sort =
                Callback { pointer, compare, array, size, key: array, candidates: 0..0, unsorted };
            if count < 2 || size == 0 { NOTHING } else { Box::new(sort).proceed(call.memory) }
        },
        "bsearch" => |call| {
            let [key, array, count, size, compare] = call.words()?;
            let (pointer, candidates) = (call.libc.pointer, 0..count);
            Box::new(Callback { pointer, compare, array, size, key, candidates, unsorted: None })
                .proceed(call.memory)
        },
        _ => return None,
    })
}

impl Callback {
    /// The address of the function to call.
    pub fn function(&self) -> u64 {
        self.compare
    }

    pub fn arguments(&self) -> [Scalar; 2] {
        [self.key, self.element(self.middle())].map(|at| Scalar::new(self.pointer, at.into()))
    }

    /// Goes on with the `int` that the function gave.
    pub fn resume(
        mut self: Box<Self>,
        result: Scalar,
        memory: &mut Memory,
    ) -> Result<Reply, super::Fault> {
        match result.signed().cmp(&0) {
            Ordering::Equal if self.unsorted.is_none() => return give(self.arguments()[1]),
            Ordering::Less => self.candidates.end = self.middle(),
            _ => self.candidates.start = self.middle() + 1,
        }
        self.proceed(memory)
    }

    fn middle(&self) -> u64 {
        self.candidates.start.midpoint(self.candidates.end)
    }

    fn element(&self, index: u64) -> u64 {
        self.array.wrapping_add(index.wrapping_mul(self.size))
    }

    fn proceed(mut self: Box<Self>, memory: &mut Memory) -> Answer {
        if self.candidates.is_empty() {
            let Some(unsorted) = self.unsorted.clone() else {
                return give(Scalar::new(self.pointer, 0));
            };
            let (place, next) = (self.element(self.candidates.start), unsorted.start + 1);
            memory.bytes_mut(place, self.element(next) - place)?.rotate_right(self.size as usize);
            if next == unsorted.end {
                return NOTHING;
            }
            self.key = self.element(next);
            (self.candidates, self.unsorted) = (0..next, Some(next..unsorted.end));
        }
        Ok(Reply::Callback(self))
    }
}
