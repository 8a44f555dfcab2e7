//! Joining a function's computed jumps into the one that the IR allows.

use super::builder::Builder;
use super::types::Held;
use crate::verify::Dominators;
use crate::{Access, Block, Edge, Exit, Map, Symbol, Terminator, Value};
use cranelift_entity::SecondaryMap;
use cranelift_entity::packed_option::PackedOption;

/// A slot through which a value passes, and how to reach it.
type Home = (Value, Access);

impl Builder<'_> {
    /// The shared jump seems to lead from every site to every label, so values that crossed one of
    /// the old edges cross in slots, for promotion to sort out.
    pub fn funnel_indirect_jumps(&mut self) {
        let is_site =
            |block: &Block| matches!(self.function[*block].terminator.exit, Exit::Indirect(_));
        if self.function.blocks.keys().filter(is_site).count() < 2 {
            return;
        }
        self.function.compact();
        let shared = self.function.add_block();
        let address = self.function.add_param(shared, self.pointer);
        let mut jump = Terminator { args: [address][..].into(), ..Terminator::default() };
        let mut labels = Vec::new();
        let mut homes: Map<Symbol, Vec<Home>> = Map::default();
        for site in self.function.blocks.keys() {
            let Exit::Indirect(listed) = self.function[site].terminator.exit.clone() else {
                continue;
            };
            let old = std::mem::take(&mut self.function[site].terminator);
            for (label, edge) in listed.into_iter().zip(old.edges) {
                let homes = homes.entry(label).or_insert_with(|| {
                    let (landing, homes) = self.landing(edge.target);
                    labels.push(label);
                    jump.edges.push(Edge::new(landing, &[]));
                    homes
                });
                self.block = site;
                homes.iter().zip(edge.args).for_each(|(&home, arg)| self.save(home, arg));
            }
            let onward = Terminator::jump(Edge::new(shared, &old.args));
            self.function[site].terminator = Terminator { location: old.location, ..onward };
        }
        self.function[shared].terminator = Terminator { exit: Exit::Indirect(labels), ..jump };
        self.restore_dominance();
    }

    fn save(&mut self, (slot, access): Home, value: Value) {
        self.store(Held::exact(self.ty(value)), access, slot, value);
    }

    fn reload(&mut self, (slot, access): Home, like: Value) -> Value {
        self.load(Held::exact(self.ty(like)), access, slot)
    }

    /// A block that jumps to `target` with arguments from slots.
    fn landing(&mut self, target: Block) -> (Block, Vec<Home>) {
        self.block = self.function.add_block();
        let params = self.function[target].params.clone();
        let homes: Vec<Home> = params.iter().map(|&param| self.temporary(self.ty(param))).collect();
        let args: Vec<Value> =
            homes.iter().zip(params).map(|(&home, param)| self.reload(home, param)).collect();
        self.terminate(Terminator::jump(Edge::new(target, &args)));
        (self.block, homes)
    }

    fn restore_dominance(&mut self) {
        let tree = Dominators::new(&self.function);
        let mut defined_in: SecondaryMap<Value, PackedOption<Block>> = SecondaryMap::new();
        for (block, data) in &self.function.blocks {
            data.params
                .iter()
                .chain(&data.insts)
                .for_each(|&value| defined_in[value] = block.into());
        }
        let mut homes: Map<Value, Home> = Map::default();
        for &block in &tree.blocks {
            let insts = std::mem::take(&mut self.function[block].insts);
            let mut reach = |build: &mut Self, value: &mut Value| {
                let Some(origin) = defined_in[*value].expand() else { return };
                if tree.dominates(origin, block) {
                    return;
                }
                let home = *homes.entry(*value).or_insert_with(|| {
                    let home = build.temporary(build.ty(*value));
                    build.block = origin;
                    build.save(home, *value);
                    home
                });
                build.block = block;
                *value = build.reload(home, *value);
            };
            for &inst in &insts {
                let mut args = std::mem::take(&mut self.function[inst].args);
                args.iter_mut().for_each(|arg| reach(self, arg));
                self.function[inst].args = args;
            }
            let mut terminator = std::mem::take(&mut self.function[block].terminator);
            terminator.uses_mut().for_each(|arg| reach(self, arg));
            self.function[block].terminator = terminator;
            self.function[block].insts.extend(insts);
        }
    }
}
