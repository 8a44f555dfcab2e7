//! The version of memory that each load reads.

use crate::{Cfg, Dominators};
use cranelift_entity::SecondaryMap;
use rewright_ir::{Block, Function, Globals, Op, Value};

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

pub struct MemoryVersions(SecondaryMap<Value, Version>);

impl MemoryVersions {
    pub fn new(function: &Function, _: &Globals, cfg: &Cfg, _: &Dominators) -> MemoryVersions {
        let mut loads = SecondaryMap::with_default(Version::Constant);
        let mut leaving = SecondaryMap::with_default(Version::Constant);
        for &block in cfg.order() {
            let mut version = match *cfg.predecessors(block) {
                [only] => leaving[only],
                _ => Version::Entering(block),
            };
            for &inst in &function[block].insts {
                if let Op::Load(_) = function[inst].op {
                    loads[inst] = version;
                }
                if function[inst].op.has_effect() {
                    version = Version::After(inst);
                }
            }
            leaving[block] = version;
        }
        MemoryVersions(loads)
    }

    pub fn of(&self, load: Value) -> Version {
        self.0[load]
    }
}
