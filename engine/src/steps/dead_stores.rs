//! Removes stores that make no difference.

use super::{Context, Runner, Step};
use rewright_analyses::{Aliases, Cfg};
use rewright_ir::{Function, Globals, Op, Value};

pub(super) const STEP: Step = Step {
    name: "dead-stores",
    summary: "Removes stores that are overwritten, are never read, or store what is there already.",
    settings: &[],
    runner: Runner::Function(|function, globals, context| {
        dead_stores(function, globals, context, &[])
    }),
};

/// The `dead-stores` step, given pairs of instructions that never touch the same memory.
pub fn dead_stores(
    function: &mut Function,
    globals: &Globals,
    _: &Context<'_>,
    distinct: &[(Value, Value)],
) -> bool {
    if !function.values.values().any(|value| {
        matches!(value.op, Op::Store(_) | Op::MemCopy(_) | Op::MemMove(_) | Op::MemSet(_))
    }) {
        return false;
    }
    let aliases = Aliases::new(function, globals).with_distinct(distinct.iter().copied());
    let dead = rewright_analyses::dead_stores(&aliases, &Cfg::new(function));
    for block in function.blocks.values_mut() {
        block.insts.retain(|&inst| !dead.contains(inst));
    }
    !dead.is_empty()
}
