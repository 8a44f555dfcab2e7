//! Block placement: orders blocks so that the likely path falls through, after following branch
//! chains, and reverses branches to suit.

mod tails;

use super::step::{MachineStep, Phase};
use crate::clauses;
use crate::code::{Code, Exit, Inst};
use crate::machine::Aim;
use crate::recognize::Dead;
use crate::target::Target;
use crate::transfer::{Effect, Rtl};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntitySet, SecondaryMap};
use rewright_ir::{Block, Type};
use rewright_terms::Verb;
use tails::COLD;

/// A loop is aligned if its back edge is taken this often for each call.
const HOT_LOOP: f32 = 3.0;

/// Falling through saves a whole jump, but only the taking of a branch.
const JUMP_BONUS: f32 = 1.01;

/// Blocks that are merged whole give their predecessors a common exit, for the next round to merge.
const MERGING_ROUNDS: usize = 3;

pub const STEP: MachineStep = MachineStep {
    name: "layout",
    phase: Phase::Physical,
    run: Some(|code, target, settings| {
        let follow_chains = |code: &mut Code| clauses::run(STEP.name, code, target, settings);
        follow_chains(code)?;
        match target.aim {
            Aim::Time => tails::copy_dispatches(code),
            Aim::Size => {
                for _ in 0..MERGING_ROUNDS {
                    if !tails::merge(code, target) {
                        break;
                    }
                    follow_chains(code)?;
                }
            }
        }
        order_blocks(code);
        tails::copy_returns(code, target);
        reverse_branches(code, target);
        if target.aim == Aim::Time {
            align_loops(code);
        }
        Ok(())
    }),
};

/// How often each edge that could fall through is taken.
fn edges(code: &Code) -> Vec<(f32, Block, Block)> {
    let mut edges = Vec::new();
    for &block in &code.order {
        let frequency = code.blocks[block].frequency;
        match code.blocks[block].exit {
            Exit::Jump(target, _) => edges.push((frequency * JUMP_BONUS, block, target)),
            Exit::Branch { taken, otherwise, probability, .. } => {
                edges.extend([
                    (frequency * probability, block, taken),
                    (frequency * (1.0 - probability), block, otherwise),
                ]);
            }
            _ => {}
        }
    }
    edges
}

/// Pettis and Hansen's method: joins blocks into chains along the most frequent edges first.
fn order_blocks(code: &mut Code) {
    let mut rank: SecondaryMap<Block, usize> = SecondaryMap::new();
    // For a block at one end of a chain, the block at the other.
    let mut other_end: SecondaryMap<Block, PackedOption<Block>> = SecondaryMap::new();
    for (index, &block) in code.order.iter().enumerate() {
        (rank[block], other_end[block]) = (index, block.into());
    }
    let mut edges = edges(code);
    edges.sort_by(|a, b| {
        b.0.total_cmp(&a.0).then((rank[a.1], rank[a.2]).cmp(&(rank[b.1], rank[b.2])))
    });
    let mut next: SecondaryMap<Block, PackedOption<Block>> = SecondaryMap::new();
    let mut follows = EntitySet::new();
    let is_cold = |block: Block| code.blocks[block].frequency < COLD;
    for (_, from, to) in edges {
        let (Some(head), Some(tail)) = (other_end[from].expand(), other_end[to].expand()) else {
            continue;
        };
        // Two blocks that make up a loop stay in an order that ends with its test.
        let breaks_loop =
            rank[to] <= rank[from] && !matches!(code.blocks[from].exit, Exit::Jump(..));
        if next[from].is_none()
            && !follows.contains(to)
            && head != to
            && !breaks_loop
            && (is_cold(to) || !is_cold(from))
        {
            next[from] = to.into();
            follows.insert(to);
            (other_end[head], other_end[tail]) = (tail.into(), head.into());
        }
    }
    let chain = |head: Block| std::iter::successors(Some(head), |&block| next[block].expand());
    let mut heads: Vec<Block> =
        code.order.iter().copied().filter(|&block| !follows.contains(block)).collect();
    heads.sort_by_cached_key(|&head| {
        (chain(head).all(is_cold), chain(head).map(|block| rank[block]).min())
    });
    code.order = heads.into_iter().flat_map(chain).collect();
}

fn reverse_branches(code: &mut Code, target: &Target<'_>) {
    for (index, &block) in code.order.iter().enumerate() {
        let next = code.order.get(index + 1).copied();
        let Exit::Branch { inst, taken, otherwise, probability } = &mut code.blocks[block].exit
        else {
            continue;
        };
        let gains = next == Some(*taken) || next != Some(*otherwise) && *probability < 0.5;
        if let Some(reversed) = gains.then(|| reversed(inst, target)).flatten() {
            *inst = reversed;
            std::mem::swap(taken, otherwise);
            *probability = 1.0 - *probability;
        }
    }
}

/// The branch that is taken exactly when `branch` is not, if the machine has one.
fn reversed(branch: &Inst, target: &Target<'_>) -> Option<Inst> {
    let [Effect::Branch(condition)] = &branch.effects(target.machine)[..] else { return None };
    let opposite = match condition {
        Rtl::Condition(operator) => Rtl::Condition(operator.negated()?),
        Rtl::Apply(Verb::Pure(operator), ty, operands) => {
            Rtl::Apply(Verb::Pure(operator.negated()?), *ty, operands.clone())
        }
        truth => {
            Rtl::pure(rewright_ir::Operator::Eq, Type::I1, [truth.clone(), Rtl::int(Type::I1, 0)])
        }
    };
    target.machine.recognize_where(
        &[Effect::Branch(opposite)],
        Dead { registers: target.machine.convention.scratch.into_iter().collect(), flags: false },
        target.aim,
        target.globals,
    )
}

fn align_loops(code: &mut Code) {
    let mut position: SecondaryMap<Block, usize> = SecondaryMap::new();
    code.order.iter().enumerate().for_each(|(index, &block)| position[block] = index);
    for (frequency, from, to) in edges(code) {
        let head = &mut code.blocks[to];
        head.is_aligned |= position[to] <= position[from]
            && frequency >= HOT_LOOP
            && 2.0 * frequency >= head.frequency;
    }
}
