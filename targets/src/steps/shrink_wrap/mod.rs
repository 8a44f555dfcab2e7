//! Shrink-wrapping: moves the prologue off the paths through a function that need no frame.
//!
//! The allocator has already put values in preserved registers and spill slots. In the blocks that
//! go without a frame, free registers stand in for those, and `combine` then drops most of the copies.

mod substitutes;

use super::step::{MachineStep, Phase};
use crate::code::footprint::Footprint;
use crate::code::{Body, Code, CodeBlock, Exit, Item};
use crate::machine::{Aim, Machine, RegisterSet, Role};
use crate::target::Target;
use cranelift_entity::EntitySet;
use rewright_analyses::Cfg;
use rewright_ir::{Block, Map};
use substitutes::Substitutes;

/// The most copies of the prologue.
const MAX_PROLOGUES: usize = 3;

/// The most instructions in a block that is copied, because it is reached both with a frame and without.
const MAX_COPIED: usize = 4;

/// The greatest share of calls that may still build the frame.
const MAX_FRAMED: f32 = 0.95;

pub const STEP: MachineStep = MachineStep {
    name: "shrink-wrap",
    phase: Phase::Virtual,
    run: Some(|code, target, _| {
        code.frame.may_be_late = target.aim == Aim::Time && !code.frame.is_dynamic;
        Ok(())
    }),
};

/// The blocks that can do without a frame, and lead to a return that way.
struct FramelessRegion {
    members: Vec<Block>,
    inside: EntitySet<Block>,
    /// All the blocks that can be reached once there is a frame.
    framed: EntitySet<Block>,
    touched: RegisterSet,
}

/// Marks the blocks that start without a frame, and gives those of them that are to build it.
pub(super) fn wrap(code: &mut Code, target: &Target<'_>) -> Option<Vec<Block>> {
    let machine = target.machine;
    let region = FramelessRegion::find(code, machine)?;
    let entrances = region.entrances(code);
    let framed_share: f32 = entrances.iter().map(|entrance| entrance.1).sum();
    if !(1..=MAX_PROLOGUES).contains(&entrances.len()) || framed_share > MAX_FRAMED {
        return None;
    }
    let substitutes = Substitutes::choose(code, &region.members, region.touched, target)?;
    let copies: Vec<Item> =
        substitutes.hand_back()?.into_iter().map(|body| Item::new(body, code.location)).collect();
    let mut renamed: Vec<CodeBlock> = region
        .members
        .iter()
        .map(|&block| substitutes.apply(&code.blocks[block]))
        .collect::<Option<_>>()?;
    let mut added: Map<Block, Block> = Map::default();
    for &(block, frequency) in &entrances {
        let (items, exit) = (copies.clone(), Exit::Jump(block, Vec::new()));
        let prologue = CodeBlock { items, exit, frequency, is_bare: true, ..CodeBlock::default() };
        added.insert(block, code.blocks.push(prologue));
    }
    for &block in region.members.iter().filter(|&&block| region.framed.contains(block)) {
        added.insert(block, code.blocks.push(CodeBlock::default()));
    }
    for next in renamed.iter_mut().flat_map(|block| block.exit.successors_mut()) {
        let end = region.destination(code, *next);
        *next = *added.get(&end).unwrap_or(&end);
    }
    for (member, block) in region.members.iter().zip(renamed) {
        code.blocks[*added.get(member).unwrap_or(member)] = CodeBlock { is_bare: true, ..block };
    }
    let with_added =
        |block: &Block| added.get(block).into_iter().chain([block]).copied().collect::<Vec<_>>();
    code.order = code.order.iter().flat_map(with_added).collect();
    code.drop_unreachable();
    Some(entrances.iter().map(|entrance| added[&entrance.0]).collect())
}

impl FramelessRegion {
    fn find(code: &Code, machine: &Machine) -> Option<FramelessRegion> {
        let entry = code.order[0];
        registers_without_frame(&code.blocks[entry], machine)?;
        let mut touched: Map<Block, RegisterSet> = Map::default();
        for &block in &code.order {
            let registers = registers_without_frame(&code.blocks[block], machine);
            touched.extend(registers.map(|registers| (block, registers)));
        }
        let cfg = code.cfg();
        let needy = code.order.iter().copied().filter(|block| !touched.contains_key(block));
        let framed = closure(needy, |block| cfg.successors(block), |_| true);
        let may_be_bare = |block: Block| {
            touched.contains_key(&block) && (!framed.contains(block) || is_short_tail(code, block))
        };
        let reached = closure([entry], |block| cfg.successors(block), may_be_bare);
        let useful = returning(code, &cfg, &reached);
        let members: Vec<Block> =
            code.order.iter().copied().filter(|&block| useful.contains(block)).collect();
        let touched =
            members.iter().fold(RegisterSet::default(), |all, block| all | touched[block]);
        useful.contains(entry).then_some(FramelessRegion {
            members,
            inside: useful,
            framed,
            touched,
        })
    }

    /// Where an edge to `block` leads, past an empty block that it has for itself outside the region.
    fn destination(&self, code: &Code, block: Block) -> Block {
        match &code.blocks[block] {
            CodeBlock { items, exit: Exit::Jump(next, _), .. }
                if items.is_empty() && !self.holds(block) && !self.holds(*next) =>
            {
                *next
            }
            _ => block,
        }
    }

    fn holds(&self, block: Block) -> bool {
        self.inside.contains(block)
    }

    /// The blocks that the region leads to, and how often.
    fn entrances(&self, code: &Code) -> Vec<(Block, f32)> {
        let mut entrances: std::collections::BTreeMap<Block, f32> = Default::default();
        for &member in &self.members {
            for next in code.blocks[member].exit.successors() {
                if !self.holds(next) {
                    let frequency = code.blocks[member].frequency.min(code.blocks[next].frequency);
                    *entrances.entry(self.destination(code, next)).or_default() += frequency;
                }
            }
        }
        entrances.into_iter().collect()
    }
}

/// The blocks of `among` that lead to a return without leaving it.
fn returning(code: &Code, cfg: &Cfg, among: &EntitySet<Block>) -> EntitySet<Block> {
    let returns = code.order.iter().copied().filter(|&block| code.blocks[block].exit.returns());
    closure(returns, |block| cfg.predecessors(block), |block| among.contains(block))
}

/// The blocks that `admits`, reached from `starts` through others that it admits.
fn closure<'a>(
    starts: impl IntoIterator<Item = Block>,
    neighbours: impl Fn(Block) -> &'a [Block],
    admits: impl Fn(Block) -> bool,
) -> EntitySet<Block> {
    let (mut found, mut pending) = (EntitySet::new(), Vec::from_iter(starts));
    while let Some(block) = pending.pop() {
        if admits(block) && found.insert(block) {
            pending.extend_from_slice(neighbours(block));
        }
    }
    found
}

fn is_short_tail(code: &Code, block: Block) -> bool {
    let is_short = |block: Block| code.blocks[block].items.len() <= MAX_COPIED;
    let last = if let Exit::Jump(next, _) = code.blocks[block].exit { next } else { block };
    is_short(block) && is_short(last) && code.blocks[last].exit.returns()
}

/// The registers that `block` touches, if it could run with no frame and with others for those
/// that are preserved.
fn registers_without_frame(block: &CodeBlock, machine: &Machine) -> Option<RegisterSet> {
    let (exit, passed) = match &block.exit {
        Exit::Goto(..) => return None,
        Exit::Branch { inst, .. } => (Some(inst), &[][..]),
        Exit::Leave(inst, passed) => (Some(inst), &passed[..]),
        Exit::Return(passed) => (None, &passed[..]),
        Exit::Jump(..) | Exit::Stop => (None, &[][..]),
    };
    let mut named: RegisterSet = passed.iter().map(|passed| passed.register).collect();
    let mut touched = named;
    let mut insts = Vec::from_iter(exit);
    for item in &block.items {
        match item.body {
            Body::Inst(ref inst) => insts.push(inst),
            Body::Spill(register, _) | Body::Reload(register, _) => touched.insert(register),
            _ => return None,
        }
    }
    for inst in insts {
        let Footprint { reads, writes, .. } = Footprint::of(inst, machine);
        touched = touched | reads | writes;
        named = named | machine.forms[inst.form].clobbers;
        inst.visit(machine, &mut |variable, _| {
            if let Role::Register { fixed: Some(register), .. } = variable.role {
                named.insert(register);
            }
        });
    }
    let is_free = (named & machine.convention.preserved).is_empty()
        && !touched.contains(machine.convention.stack);
    (is_free && block.labels.is_empty()).then_some(touched)
}
