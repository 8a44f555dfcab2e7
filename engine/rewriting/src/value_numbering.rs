//! Value numbering, for greedy rules about loads: they can tell that a load and a store have one
//! address only if that is one value.

use rewright_analyses::{Aliases, Dominators, MemoryVersions, Version};
use rewright_ir::{AccessKind, Block, Function, Map, Op, Type, Value, Values};

/// An instruction, with the memory that it reads if it is a load, and whether it is `indexed`.
type Computation = (Op, Type, Values, Option<Version>, bool);

fn writes_bytes(op: Op) -> bool {
    matches!(op, Op::Store(_) | Op::MemCopy(_) | Op::MemMove(_) | Op::MemSet(_))
}

pub(crate) struct Numbering {
    dominators: Dominators,
    /// Of the plain loads that the function had at the start.
    versions: Map<Value, Version>,
    /// The latest instruction that computes each thing, and its block.
    latest: Map<Computation, (Value, Block)>,
}

impl Numbering {
    pub fn new(function: &Function, aliases: &Aliases<'_>, dominators: Dominators) -> Numbering {
        let all = MemoryVersions::new(aliases);
        let loads = function.insts().map(|(_, inst)| inst).filter(|&inst| {
            matches!(function[inst].op, Op::Load(access) if access.kind == AccessKind::Plain)
        });
        let versions = loads.map(|load| (load, all.of(load))).collect();
        Numbering { dominators, versions, latest: Map::default() }
    }

    /// The store, fill or copy that is the last write that may have changed what `load` reads, if there is one.
    pub fn store_before(&self, function: &Function, load: Value) -> Option<Value> {
        match *self.versions.get(&load)? {
            Version::After(write) if writes_bytes(function[write].op) => Some(write),
            _ => None,
        }
    }

    /// An equal instruction that dominates `inst`. If there is none, `inst` must stay in `block`.
    pub fn earlier(&mut self, function: &Function, inst: Value, block: Block) -> Option<Value> {
        let (data, version) = (&function[inst], self.versions.get(&inst).copied());
        if version.is_none() && !matches!(data.op, Op::Pure(_)) {
            return None;
        }
        let key = (data.op, data.ty, data.args.clone(), version, data.is_indexed);
        let latest = self.latest.entry(key).or_insert((inst, block));
        if !self.dominators.dominates(latest.1, block) {
            *latest = (inst, block);
        }
        Some(latest.0).filter(|&earlier| earlier != inst)
    }
}
