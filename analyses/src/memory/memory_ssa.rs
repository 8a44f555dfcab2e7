//! The versions of memory that `availability.rules` derives.

use super::aliases::Aliases;
use crate::evaluation::Facts;
use crate::library::id;
use crate::primitives::{Decode, Encode, Point};
use cranelift_entity::SecondaryMap;
use rewright_datalog::Datum;
use rewright_ir::{Block, Op, Value};

/// Since when a location has been unchanged, on every path to a load of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Version {
    /// Since this instruction, which dominates the load, last ran.
    After(Value),
    /// Since this block, which dominates the load, was last entered.
    Entering(Block),
    /// The location is never written.
    Constant,
}

/// Where a changed library gives no version, `own` is one that nothing else has.
fn version(facts: &Facts<'_>, answer: Option<[Datum; 1]>, own: Value) -> Version {
    match answer.map(|[point]| Point::decode(point, facts.subject.bounds())) {
        Some(Some(Point::After(write))) => Version::After(write),
        Some(Some(Point::Entering(block))) => Version::Entering(block),
        Some(None) => Version::Constant,
        None => Version::After(own),
    }
}

impl Aliases<'_> {
    /// Whether `load` dominates `at`, and would give the same again just before it.
    pub fn is_available(&self, load: Value, at: Value) -> bool {
        self.facts()
            .timed(id::AVAILABLE, |facts| facts.ask_available(load.datum(), at.datum()))
            .is_some()
    }
}

/// The version of memory that each plain load reads.
pub struct MemoryVersions(SecondaryMap<Value, Version>);

impl MemoryVersions {
    pub fn new(aliases: &Aliases<'_>) -> MemoryVersions {
        let (_timer, facts) = (crate::clock::start("versions"), aliases.facts());
        let mut versions = SecondaryMap::with_default(Version::Constant);
        versions.resize(aliases.function.values.len());
        for (load, _) in
            aliases.function.values.iter().filter(|(_, data)| matches!(data.op, Op::Load(_)))
        {
            let answer =
                facts.timed(id::AVAILABLE_SINCE, |facts| facts.ask_available_since(load.datum()));
            versions[load] = version(&facts, answer, load);
        }
        MemoryVersions(versions)
    }

    pub fn of(&self, load: Value) -> Version {
        self.0[load]
    }
}
