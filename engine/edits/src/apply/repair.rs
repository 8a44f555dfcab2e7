//! Restoring SSA form, where edits have assigned variables or cloned blocks.

use super::editor::{Editor, Pseudo};
use cranelift_entity::SecondaryMap;
use rewright_analyses::{Cfg, Variable};
use rewright_ir::Value;

impl Editor<'_> {
    /// Every use of a cloned value becomes a use of whichever of it and its clones was defined last.
    pub fn repair_ssa(self) {
        let Editor { function, mut variables, mut substitution, pseudos, copies, .. } = self;
        if copies.is_empty() && self.variable_ids.is_empty() {
            return substitution.apply(function);
        }
        let mut used_as = SecondaryMap::<Value, Option<Variable>>::new();
        let mut defines = SecondaryMap::<Value, Option<Variable>>::new();
        for &(original, copy) in &copies {
            let variable =
                *used_as[original].get_or_insert_with(|| variables.declare(function[original].ty));
            (defines[original], defines[copy]) = (Some(variable), Some(variable));
        }
        let cfg = Cfg::new(function);
        for &block in cfg.order() {
            let mut data = std::mem::take(&mut function[block]);
            for &value in data.params.iter().chain(&data.insts) {
                for index in 0..if copies.is_empty() { 0 } else { function[value].args.len() } {
                    if let Some(variable) = used_as[function[value].args[index]] {
                        function[value].args[index] = variables.read(function, variable, block);
                    }
                }
                match pseudos[value] {
                    Pseudo::Read(variable) => {
                        substitution.replace(value, variables.read(function, variable, block))
                    }
                    Pseudo::Assign(variable) => {
                        variables.assign(variable, block, function[value].args[0])
                    }
                    Pseudo::Copy => substitution.replace(value, function[value].args[0]),
                    _ => {}
                }
                defines[value].inspect(|&variable| variables.assign(variable, block, value));
            }
            for used in data.terminator.uses_mut() {
                if let Some(variable) = used_as[*used] {
                    *used = variables.read(function, variable, block);
                }
            }
            data.insts.retain(|&inst| pseudos[inst] == Pseudo::None);
            function[block] = data;
        }
        variables.finish(function, &cfg, &mut substitution);
    }
}
