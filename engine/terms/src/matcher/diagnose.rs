//! Finding the part of a pattern that keeps it from matching.

use super::instructions::{InstructionTest, displacement};
use super::{MAX_CELLS, Matcher, Terms, Test, parts};
use crate::{Term, TypeSet};
use egg::Id;
use std::ops::ControlFlow;

/// The test at which the most promising attempt to match ends.
pub struct Failure<'p> {
    pub part: &'p Term,
    /// What stands where the pattern has `part`.
    pub found: Id,
    pub mismatch: Mismatch,
    /// The fraction of the tests that pass.
    pub progress: f32,
}

pub enum Mismatch {
    Shape,
    /// One of these types is needed.
    Type(TypeSet),
    /// This value is needed, since the variable stands for it elsewhere.
    Differs(Id),
    /// The form is right, but for this.
    Because(&'static str),
}

impl Matcher {
    /// Why [`Matcher::search`] finds nothing, if it does not. `pattern` is what was compiled.
    pub fn diagnose<'p>(
        &self,
        pattern: &'p Term,
        terms: &impl Terms,
        id: Id,
        operands: [Id; 3],
    ) -> Option<Failure<'p>> {
        let mut start = [id; MAX_CELLS];
        start[1..4].copy_from_slice(&operands);
        let mut reached = start;
        let passed = (0..self.tests.len()).find(|&last| {
            let run = self.run(
                &self.tests[..=last],
                terms,
                &mut start.clone(),
                &mut { u64::MAX },
                &mut |found| {
                    reached = *found.cells;
                    ControlFlow::Break(())
                },
            );
            run.is_continue()
        })?;
        let (cell, test) = self.tests[passed];
        let mismatch = match test {
            Test::HasType(types) => Mismatch::Type(types),
            Test::SameType(other) => {
                Mismatch::Type(TypeSet::of(&[terms.ty(reached[usize::from(other)])]))
            }
            Test::Same(other) => Mismatch::Differs(reached[usize::from(other)]),
            Test::Instruction(InstructionTest::IsBuiltin(_)) => Mismatch::Because(
                "the module defines the function itself, or builtins are turned off",
            ),
            Test::Instruction(InstructionTest::IsUnused) => Mismatch::Because("the result is used"),
            Test::Instruction(InstructionTest::Follows(_)) => {
                Mismatch::Because("no effect comes before it in its block")
            }
            _ => Mismatch::Shape,
        };
        Some(Failure {
            part: self.part_in(pattern, usize::from(cell)),
            found: reached[usize::from(cell)],
            mismatch,
            progress: passed as f32 / self.tests.len() as f32,
        })
    }

    /// Cells are given out breadth first.
    fn part_in<'p>(&self, pattern: &'p Term, cell: usize) -> &'p Term {
        let mut all = vec![pattern];
        for next in 0..cell {
            if !self.displaces || displacement(pattern, all[next]).is_none() {
                all.extend(parts(all[next]));
            }
        }
        all[cell]
    }
}
