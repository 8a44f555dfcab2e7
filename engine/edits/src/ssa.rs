//! Putting variables in SSA form, for any step that assigns one in several places.

use crate::substitution::Substitution;
use cranelift_entity::{PrimaryMap, SecondaryMap};
use rewright_analyses::{Cfg, Definitions, Dominators, Reaching, Variable};
use rewright_ir::{Block, Function, Op, Type, Value};

/// Records reads and assignments. Blocks may come in any order, but each must be finished, in the
/// order of its instructions, before the next starts.
#[derive(Default)]
pub struct Variables {
    states: PrimaryMap<Variable, State>,
    assigned: Vec<(Variable, (Block, Value))>,
    read: Vec<(Variable, Block)>,
    /// What stands for each of `read` until [`Variables::finish`].
    placeholders: Vec<Value>,
}

struct State {
    ty: Type,
    /// The latest block to touch the variable, and what it holds there.
    current: Option<(Block, Value)>,
    /// Its latest entry in [`Variables::assigned`].
    assignment: Option<usize>,
}

impl Variables {
    pub fn declare(&mut self, ty: Type) -> Variable {
        self.states.push(State { ty, current: None, assignment: None })
    }

    pub fn assign(&mut self, variable: Variable, block: Block, value: Value) {
        let state = &mut self.states[variable];
        state.current = Some((block, value));
        match state.assignment.filter(|&index| self.assigned[index].1.0 == block) {
            Some(index) => self.assigned[index].1.1 = value,
            None => {
                state.assignment = Some(self.assigned.len());
                self.assigned.push((variable, (block, value)));
            }
        }
    }

    /// What the variable holds at this point of `block`: undefined if nothing was assigned.
    pub fn read(&mut self, function: &mut Function, variable: Variable, block: Block) -> Value {
        let state = &mut self.states[variable];
        if let Some((_, value)) = state.current.filter(|current| current.0 == block) {
            return value;
        }
        let placeholder = function.create(Op::Param, state.ty, &[]);
        state.current = Some((block, placeholder));
        self.read.push((variable, block));
        self.placeholders.push(placeholder);
        placeholder
    }

    /// Adds the block parameters that reads need, and applies `substitution` along with its own.
    /// Only reachable blocks may have touched a variable.
    pub fn finish(self, function: &mut Function, cfg: &Cfg, substitution: &mut Substitution) {
        let dominators = Dominators::new(cfg);
        let definitions =
            Definitions::new(cfg, &dominators, self.states.len(), &self.assigned, &self.read);
        let mut params = SecondaryMap::<_, Option<Value>>::new();
        for &block in cfg.order() {
            for &(site, variable) in definitions.merges(block) {
                params[site] = Some(function.add_param(block, self.states[variable].ty));
            }
        }
        let value = |function: &mut Function, variable, reaching| match reaching {
            Reaching::Nothing => function.leaf(Op::Undef, self.states[variable].ty),
            Reaching::Assigned(value) => value,
            Reaching::Merged(site) => params[site].expect("a merge that is read has a parameter"),
        };
        for (&(variable, block), &placeholder) in self.read.iter().zip(&self.placeholders) {
            substitution.replace(
                placeholder,
                value(function, variable, definitions.entering(variable, block)),
            );
        }
        for &block in cfg.order() {
            for index in 0..function[block].terminator.edges.len() {
                for &(_, variable) in
                    definitions.merges(function[block].terminator.edges[index].target)
                {
                    let arg = value(function, variable, definitions.leaving(variable, block));
                    function[block].terminator.edges[index].args.push(arg);
                }
            }
        }
        substitution.apply(function);
    }
}
