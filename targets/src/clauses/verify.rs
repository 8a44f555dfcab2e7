//! Checking that code over virtual registers is still in SSA form, which the allocators rely on.

use super::data::Line;
use super::def_use::{Definition, Touch};
use super::listing::Listing;
use cranelift_entity::EntityRef;

/// The first line that uses a value which is not computed on every path to it.
pub fn undefined_use(listing: &Listing<'_>) -> Option<Line> {
    let index = listing.def_use()?;
    (0..listing.lines.len()).map(Line::new).find(|&line| {
        let own = listing.entry(line).block;
        let dominates =
            |block| listing.dominators().dominates(listing.block(block), listing.block(own));
        let mut used = index.touches(line).iter().filter(|touch| touch.1 != Touch::Writes);
        used.any(|(value, _)| match index.definitions[value.index()] {
            Definition::Missing => true,
            Definition::Result(other) if listing.entry(other).block == own => other >= line,
            Definition::Result(other) => !dominates(listing.entry(other).block),
            Definition::Parameter(block) => !dominates(block),
        })
    })
}
