//! Davidson's optimizer of object code, which knows instructions only by their register transfers.
//!
//! `share` and `hoist` work on virtual registers. `combine` works on the machine's own, so that it
//! sees copies, spills and the frame.

mod compose;
mod flags;
mod footprint;
mod hoist;
mod known;
mod listing;
mod merge;
mod rename;
mod share;
mod virtuals;

use crate::code::Code;
use crate::{MachineStep, Phase, Target};
pub use footprint::Footprint;
use listing::Listing;

pub const SHARE: MachineStep = MachineStep {
    name: "share",
    summary: "Computes once what selection made several times, and drops unused instructions.",
    phase: Phase::Virtual,
    settings: &[],
    run: |code, target, _| {
        share::share(code, target);
        Ok(())
    },
};

pub const HOIST: MachineStep = MachineStep {
    name: "hoist",
    summary: "Moves constants, addresses and other invariant instructions out of loops that have registers to spare.",
    phase: Phase::Virtual,
    settings: &[hoist::RESERVE],
    run: |code, target, settings| {
        hoist::hoist(code, target, settings.get(hoist::RESERVE));
        Ok(())
    },
};

pub const COMBINE: MachineStep = MachineStep {
    name: "combine",
    summary: "Replaces linked instructions by one that is cheaper, propagates copies, and drops what changes nothing.",
    phase: Phase::Physical,
    settings: &[],
    run: |code, target, _| {
        combine(code, target);
        Ok(())
    },
};

fn combine(code: &mut Code, target: &Target<'_>) {
    let cfg = code.cfg();
    let mut listing = Listing::take(code, target);
    listing.find_liveness(code, &cfg);
    code.order.iter().for_each(|&block| listing.merge_in(block));
    let changed = listing.use_known(code, &cfg);
    if !changed.is_empty() {
        listing.find_liveness(code, &cfg);
        changed.into_iter().for_each(|block| listing.merge_in(block));
    }
    listing.put_back(code);
}
