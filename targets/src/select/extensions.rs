//! Dropping extensions of values that their instructions have extended already, as a description's
//! `upper` line says.

use crate::code::{Body, Code, Exit, Inst, Operand, Virtual};
use crate::machine::{Machine, Transfer};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntitySet, SecondaryMap};
use rewright_engine::term::{TermKind, Verb};
use rewright_ir::{Operator, Type};
use smallvec::SmallVec;

pub(super) fn drop_redundant(code: &mut Code, machine: &Machine) {
    let Some((ty, operator)) = machine.upper else { return };
    let insts =
        || code.blocks.values().flat_map(|block| &block.items).filter_map(|item| plain(&item.body));
    if !insts().any(|inst| extension(inst, machine, ty, operator).is_some()) {
        return;
    }
    let extended = extended_values(code, machine, ty);
    let mut sources: SecondaryMap<Virtual, PackedOption<Virtual>> = SecondaryMap::new();
    for block in code.blocks.values_mut() {
        block.items.retain(|item| {
            match plain(&item.body).and_then(|inst| extension(inst, machine, ty, operator)) {
                Some((to, from)) if extended.contains(from) => {
                    sources[to] = from.into();
                    false
                }
                _ => true,
            }
        });
    }
    code.map_reads(|value| sources[value].expand().unwrap_or(value));
}

fn plain(body: &Body) -> Option<&Inst> {
    if let Body::Inst(inst) = body { Some(inst) } else { None }
}

/// The destination and source of an instruction that only extends a register of type `ty`.
fn extension(
    inst: &Inst,
    machine: &Machine,
    ty: Type,
    operator: Operator,
) -> Option<(Virtual, Virtual)> {
    let [Transfer::Assign(to, value)] = &machine.forms[inst.form].transfers[..] else {
        return None;
    };
    let operand = value.args.first().filter(|operand| {
        operand.fixed_type() == ty && value.kind == TermKind::Apply(Verb::Pure(operator))
    })?;
    let TermKind::Var(from) = operand.kind else { return None };
    match (inst.operand(*to), inst.plain_operand(machine, from)) {
        (Operand::Virtual { written, .. }, Operand::Virtual { read, .. }) => {
            written.expand().zip(read.expand())
        }
        _ => None,
    }
}

/// The values of type `ty` that come, on every path, from instructions that extend them.
fn extended_values(code: &Code, machine: &Machine, ty: Type) -> EntitySet<Virtual> {
    let mut extended = EntitySet::new();
    // Those that are extended only if the key is.
    let mut dependents: SecondaryMap<Virtual, SmallVec<[Virtual; 2]>> = SecondaryMap::new();
    for block in code.blocks.values() {
        extended.extend(block.params.iter().copied().filter(|&param| code.virtuals[param] == ty));
        for inst in block.items.iter().filter_map(|item| plain(&item.body)) {
            let results = inst.operands.iter().filter_map(|operand| match operand {
                Operand::Virtual { written, .. } => {
                    written.expand().filter(|&value| code.virtuals[value] == ty)
                }
                _ => None,
            });
            for result in results {
                extended.insert(result);
                inst.visit(machine, &mut |_, operand| {
                    if let (Operand::Virtual { read, .. }, true) =
                        (operand, machine.forms[inst.form].keeps_upper)
                    {
                        read.map(|source| dependents[source].push(result));
                    }
                });
            }
        }
        if let Exit::Jump(target, args) = &block.exit {
            args.iter()
                .zip(&code.blocks[*target].params)
                .for_each(|(&arg, &param)| dependents[arg].push(param));
        }
    }
    let mut unextended: Vec<Virtual> =
        code.virtuals.keys().filter(|&value| !extended.contains(value)).collect();
    while let Some(value) = unextended.pop() {
        unextended
            .extend(dependents[value].iter().filter(|&&dependent| extended.remove(dependent)));
    }
    extended
}
