//! Dominance and loops on random graphs, irreducible and disconnected ones included.

use crate::seeded;
use cranelift_entity::EntityRef;
use proptest::prelude::*;
use rewright_analyses::{Cfg, Dominators, Loops};
use rewright_ir::Block;

/// Mostly short forward edges, which make deep dominator trees.
pub fn graphs() -> impl Strategy<Value = Cfg> {
    let step = prop_oneof![6 => 1..3usize, 1 => 0..40usize];
    prop::collection::vec(prop::collection::vec(step, 0..4), 1..30).prop_map(|steps| {
        let count = steps.len();
        Cfg::from_successors(
            steps.iter().enumerate().map(|(from, steps)| {
                steps.iter().map(move |step| Block::new((from + step) % count))
            }),
        )
    })
}

/// The blocks that `from` reaches without touching `avoid`.
pub fn reached(cfg: &Cfg, from: Block, avoid: Option<Block>) -> Vec<Block> {
    let (mut seen, mut pending) = (Vec::new(), vec![from]);
    while let Some(block) = pending.pop() {
        if Some(block) != avoid && !seen.contains(&block) {
            seen.push(block);
            pending.extend(cfg.successors(block));
        }
    }
    seen
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_dominator_cuts_a_block_off_from_the_entry(cfg in graphs()) {
        let dominators = Dominators::new(&cfg);
        for &a in cfg.order() {
            let above = cfg.order().iter().filter(|&&c| c != a && dominators.dominates(c, a));
            prop_assert_eq!(dominators.depth(a) as usize, above.count());
            let without = reached(&cfg, cfg.entry(), Some(a));
            for &b in cfg.order() {
                prop_assert_eq!(dominators.dominates(a, b), !without.contains(&b));
            }
        }
    }

    #[test]
    fn a_loop_is_what_reaches_a_back_edge(cfg in graphs()) {
        let dominators = Dominators::new(&cfg);
        let loops = Loops::new(&cfg);
        for &block in cfg.order() {
            let mut depth = 0;
            for &header in cfg.order() {
                let onward = reached(&cfg, block, Some(header));
                let inside = cfg.predecessors(header).iter().any(|&latch| {
                    dominators.dominates(header, latch) && (block == header || onward.contains(&latch))
                });
                let found = loops.headed_by(header);
                prop_assert_eq!(found.is_some_and(|own| loops.contains(own, block)), inside);
                prop_assert_eq!(found.is_some_and(|own| loops.blocks(own).contains(&block)), inside);
                depth += u32::from(inside);
            }
            prop_assert_eq!(loops.depth(block), depth);
        }
    }
}
