//! What a search takes from a machine: the price of a function, and what its instructions compute.

use crate::run::Run;
use rewright_analyses::forget;
use rewright_discover::{Operand, Template, is_searchable};
use rewright_ir::{Function, Map, Scalar, Type};
use rewright_learn::Tree;
use rewright_rewriting::{SelectionRules, Tally};
use rewright_targets::code::CodeBlock;
use rewright_targets::machine::{Form, Role, Transfer};
use rewright_targets::{Machine, Spellings, Target, select};
use rewright_terms::{Term, TermKind, Var, Verb};

/// The most operands of a template, and the most templates for one part of a transfer.
const MAX_OPERANDS: usize = 4;
const MAX_READINGS: usize = 64;

pub struct Selector<'a> {
    target: Target<'a>,
    spellings: Spellings,
    rules: SelectionRules<'a>,
}

impl<'a> Selector<'a> {
    pub fn new(run: &'a Run<'_>, target: Target<'a>) -> Selector<'a> {
        Selector { spellings: run.spellings(target.globals), rules: run.selection_rules(), target }
    }

    /// What the instructions cost that `select` chooses, unless it needs `split` first.
    pub fn price(&self, function: Function) -> Option<f32> {
        let Target { machine, aim, .. } = self.target;
        let widest = machine.layout.pointer.bits();
        function.values.values().all(|value| value.ty.bits() <= widest).then_some(())?;
        forget();
        let code =
            select(function, &self.target, &self.spellings, self.rules, &mut Tally::default())
                .ok()?;
        let of_block = |block: &CodeBlock| {
            let insts = (0..=block.items.len()).filter_map(|index| block.inst(index));
            insts.map(|inst| inst.cost(machine).toward(aim)).sum::<f32>()
        };
        Some(code.blocks.values().map(of_block).sum())
    }
}

/// A way to read a part of a transfer as a tree.
#[derive(Clone, Default)]
struct Reading {
    operands: Vec<Operand>,
    /// What the variables of the form in hand have been taken for.
    bound: Map<Var, Tree>,
    /// The parts that have been read, and not yet used.
    stack: Vec<Tree>,
}

/// What each instruction computes from registers and constants, if that takes several operators.
pub fn templates(machine: &Machine) -> Vec<Template> {
    let mut all = Vec::new();
    for form in machine.forms.values() {
        for transfer in &form.transfers {
            let Transfer::Assign(_, value) = transfer else { continue };
            for Reading { operands, mut stack, .. } in
                read(machine, form, value, Reading::default())
            {
                let tree = stack.pop().filter(|tree| tree.verbs().count() > 1);
                all.extend(tree.map(|tree| Template { tree, operands }));
            }
        }
    }
    all.sort_unstable();
    all.dedup();
    all
}

/// Each way to go on from `reading` with `term` on its stack. A mode is read as each of its alternatives.
fn read(machine: &Machine, form: &Form, term: &Term, mut reading: Reading) -> Vec<Reading> {
    let ty = term.fixed_type();
    if !(Type::I1..=Type::I64).contains(&ty) {
        return Vec::new();
    }
    let tree = match term.kind {
        TermKind::Integer(number) => Tree::Constant(Scalar::from_signed(ty, number)),
        TermKind::Var(var) if let Some(tree) = reading.bound.get(&var) => tree.clone(),
        TermKind::Var(var) => {
            let operand = match form.variables[var].role {
                Role::Register { .. } if reading.operands.len() < MAX_OPERANDS => {
                    Operand::Register(ty)
                }
                Role::Constant if reading.operands.len() < MAX_OPERANDS => Operand::Constant(ty),
                Role::Mode(mode) => {
                    let outer = std::mem::take(&mut reading.bound);
                    let forms =
                        machine.modes[mode].alternatives.iter().map(|&id| &machine.forms[id]);
                    let readings = forms.flat_map(|inner| match &inner.transfers[..] {
                        [Transfer::Yield(value)] if value.fixed_type() == ty => {
                            read(machine, inner, value, reading.clone())
                        }
                        _ => Vec::new(),
                    });
                    let resume = |mut inner: Reading| {
                        inner.bound.clone_from(&outer);
                        inner.bound.extend(inner.stack.last().map(|tree| (var, tree.clone())));
                        inner
                    };
                    return readings.take(MAX_READINGS).map(resume).collect();
                }
                _ => return Vec::new(),
            };
            reading.operands.push(operand);
            reading.bound.entry(var).or_insert(Tree::Value(reading.operands.len() - 1)).clone()
        }
        TermKind::Apply(verb @ Verb::Pure(operator)) if is_searchable(operator) => {
            let mut readings = vec![reading];
            for arg in &term.args {
                let further = readings.into_iter().flat_map(|it| read(machine, form, arg, it));
                readings = further.take(MAX_READINGS).collect();
            }
            for Reading { stack, .. } in &mut readings {
                let operands = stack.split_off(stack.len() - term.args.len());
                stack.push(Tree::Apply(verb, ty, operands));
            }
            return readings;
        }
        _ => return Vec::new(),
    };
    reading.stack.push(tree);
    vec![reading]
}
