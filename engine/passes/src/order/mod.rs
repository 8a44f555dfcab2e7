//! Evaluation order: sorts the instructions of each block so that they need few registers.

mod analysis;

use crate::step::{Runner, Step};
use analysis::Evaluation;
use rewright_ir::{Block, Function, Value};

pub(crate) const STEP: Step = Step { name: "order", settings: &[], runner: Runner::Function(run) };

fn run(function: &mut Function) -> bool {
    let mut evaluation = Evaluation::new(function);
    let orders: Vec<(Block, Vec<Value>)> = function
        .blocks
        .keys()
        .filter_map(|block| Some((block, evaluation.reordered(block)?)))
        .collect();
    let changed = !orders.is_empty();
    orders.into_iter().for_each(|(block, insts)| function[block].insts = insts);
    changed
}
