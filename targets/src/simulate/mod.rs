//! Running finished code by its register transfers, with no assembler and no processor.

pub(crate) mod arithmetic;
mod convention;
pub(crate) mod decode;
mod libgcc;
pub(crate) mod processor;
mod program;
mod run;

pub use program::Executable;
pub(crate) use program::statements;

use crate::machine::Cost;
use rewright_ir::Symbol;
use std::ops::AddAssign;

/// The sums over some instructions, as the description states their costs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Totals {
    /// Each instruction in the text of a sequence counts.
    pub instructions: u64,
    pub time: f64,
    pub bytes: f64,
}

/// How a run ended, and what it executed outside the C library.
#[derive(Clone, Debug)]
pub struct Execution {
    pub status: i32,
    pub executed: Totals,
    /// The share of each function, in the order of the code.
    pub functions: Vec<(Symbol, Totals)>,
}

impl Totals {
    fn of(instructions: u64, cost: Cost) -> Totals {
        Totals { instructions, time: cost.time.into(), bytes: cost.size.into() }
    }

    fn times(self, count: u64) -> Totals {
        let (instructions, factor) = (self.instructions * count, count as f64);
        Totals { instructions, time: self.time * factor, bytes: self.bytes * factor }
    }
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Totals) {
        self.instructions += other.instructions;
        self.time += other.time;
        self.bytes += other.bytes;
    }
}
