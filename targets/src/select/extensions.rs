//! Redundant extension elimination: drops the extension of a value that is extended already, as a
//! description's `upper` line, an instruction's `gives` or the calling convention says. That of a block
//! parameter first moves to the edges that need it, if those are taken less often.

use crate::code::{Body, Code, Exit, Inst, Item, Operand, Virtual};
use crate::machine::{Aim, Machine};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntitySet, SecondaryMap};
use rewright_ir::{Block, Map, Operator, Type};
use smallvec::SmallVec;

/// How many block parameters the search for the edges that need an extension goes through.
const MAX_PARAMETERS: usize = 8;

/// An extension moves only to edges that are taken at most this often, compared with its own block.
const LEAST_SAVING: f32 = 0.5;

/// A type, and the operator that extends it to fill a register.
type Manner = (Type, Operator);

pub(super) fn drop_redundant(
    code: &mut Code,
    delivered: &[(Virtual, Operator)],
    machine: &Machine,
    aim: Aim,
) {
    let mut extended: Map<Manner, EntitySet<Virtual>> = Map::default();
    let mut sources: SecondaryMap<Virtual, PackedOption<Virtual>> = SecondaryMap::new();
    let mut arrivals: Option<Arrivals> = None;
    let mut all = Vec::new();
    for (block, data) in code.blocks.iter() {
        for (index, item) in data.items.iter().enumerate() {
            all.extend(
                plain(&item.body)
                    .and_then(|it| extension(it, machine))
                    .map(|it| (block, index, it)),
            );
        }
    }
    // The hottest go first, since moving one serves the others of its parameter too.
    all.sort_by(|a, b| code.blocks[b.0].frequency.total_cmp(&code.blocks[a.0].frequency));
    for &(_, _, (_, _, manner)) in &all {
        extended.entry(manner).or_insert_with(|| extended_values(code, delivered, machine, manner));
    }
    for (block, index, (to, from, manner)) in all {
        let Some(values) = extended.get_mut(&manner) else { continue };
        // Where every instruction keeps the extension, so do the copies and reloads of a parameter.
        if aim == Aim::Time && machine.upper == Some(manner) && !values.contains(from) {
            let arrivals = arrivals.get_or_insert_with(|| Arrivals::new(code));
            arrivals.extend_early(code, (block, index), (to, from), values, machine);
        }
        if values.contains(from) {
            sources[to] = from.into();
        }
    }
    if sources.is_empty() {
        return;
    }
    for block in code.blocks.values_mut() {
        block.items.retain(|item| {
            let found = plain(&item.body).and_then(|inst| extension(inst, machine));
            found.is_none_or(|(to, ..)| sources[to].is_none())
        });
    }
    let origin =
        |value| std::iter::successors(Some(value), |&value| sources[value].expand()).last();
    code.map_reads(|value| origin(value).unwrap_or(value));
}

/// For each block parameter, the blocks that jump to it and the index of its argument.
struct Arrivals(SecondaryMap<Virtual, SmallVec<[(Block, usize); 2]>>);

impl Arrivals {
    fn new(code: &Code) -> Arrivals {
        let mut arrivals = Arrivals(SecondaryMap::new());
        for (block, data) in code.blocks.iter() {
            if let Exit::Jump(target, _) = data.exit {
                for (index, &param) in code.blocks[target].params.iter().enumerate() {
                    arrivals.0[param].push((block, index));
                }
            }
        }
        arrivals
    }

    /// If `from` is a parameter that only cold edges pass unextended, repeats its extension on those.
    fn extend_early(
        &self,
        code: &mut Code,
        (home, item): (Block, usize),
        (to, from): (Virtual, Virtual),
        extended: &mut EntitySet<Virtual>,
        machine: &Machine,
    ) {
        let (mut params, mut edges, mut next) = (vec![from], Vec::new(), 0);
        while let Some(&param) = params.get(next).filter(|_| next < MAX_PARAMETERS) {
            next += 1;
            for &(block, index) in &self.0[param] {
                let Exit::Jump(_, args) = &code.blocks[block].exit else { continue };
                let arg = args[index];
                if self.0[arg].is_empty() || code.virtuals[arg] != code.virtuals[from] {
                    edges.extend((!extended.contains(arg)).then_some((block, index, arg)));
                } else if !extended.contains(arg) && !params.contains(&arg) {
                    params.push(arg);
                }
            }
        }
        let frequency: f32 = edges.iter().map(|edge| code.blocks[edge.0].frequency).sum();
        let is_cheaper = frequency < LEAST_SAVING * code.blocks[home].frequency;
        let Body::Inst(model) = &code.blocks[home].items[item].body else { return };
        // An instruction with a second result or a temporary would need more new registers.
        let form = &machine.forms[model.form];
        if form.variables.len() > 2 || self.0[from].is_empty() || next < params.len() || !is_cheaper
        {
            return;
        }
        let model = model.clone();
        for (block, index, arg) in edges {
            let (wide, mut inst) = (code.virtuals.push(code.virtuals[to]), model.clone());
            inst.visit_mut(machine, &mut |_, operand| {
                if let Operand::Virtual { read, written } = operand {
                    *read = read.map(|_| arg).into();
                    *written = written.map(|_| wide).into();
                }
            });
            let data = &mut code.blocks[block];
            data.items.push(Item::new(Body::Inst(inst), data.exit_location));
            if let Exit::Jump(_, args) = &mut data.exit {
                args[index] = wide;
            }
            extended.insert(wide);
        }
        extended.extend(params);
    }
}

fn plain(body: &Body) -> Option<&Inst> {
    if let Body::Inst(inst) = body { Some(inst) } else { None }
}

/// The destination, source and manner of an instruction that only extends a register.
fn extension(inst: &Inst, machine: &Machine) -> Option<(Virtual, Virtual, Manner)> {
    let form = &machine.forms[inst.form];
    let (to, from, operator) = form.extension()?;
    let value = form.transfers[0].terms().next()?;
    // Users may rely on zeros above the result, where its source has copies of the sign.
    if (operator, machine.promise(form, value.fixed_type()))
        == (Operator::SExt, Some(Operator::ZExt))
    {
        return None;
    }
    match (inst.operand(to), inst.plain_operand(machine, from)) {
        (Operand::Virtual { written, .. }, Operand::Virtual { read, .. }) => {
            Some((written.expand()?, read.expand()?, (value.args[0].fixed_type(), operator)))
        }
        _ => None,
    }
}

/// The values that are extended in this manner on every path.
fn extended_values(
    code: &Code,
    delivered: &[(Virtual, Operator)],
    machine: &Machine,
    (ty, operator): Manner,
) -> EntitySet<Virtual> {
    let mut extended = EntitySet::new();
    let is_wanted =
        |&&(value, given): &&(Virtual, Operator)| (code.virtuals[value], given) == (ty, operator);
    extended.extend(delivered.iter().filter(is_wanted).map(|delivery| delivery.0));
    // Those that are extended only if the key is.
    let mut dependents: SecondaryMap<Virtual, SmallVec<[Virtual; 2]>> = SecondaryMap::new();
    for block in code.blocks.values() {
        extended.extend(block.params.iter().copied().filter(|&param| code.virtuals[param] == ty));
        for inst in block.items.iter().filter_map(|item| plain(&item.body)) {
            let form = &machine.forms[inst.form];
            if machine.promise(form, ty) != Some(operator) {
                continue;
            }
            let results = inst.operands.iter().filter_map(|operand| match operand {
                Operand::Virtual { written, .. } => {
                    written.expand().filter(|&value| code.virtuals[value] == ty)
                }
                _ => None,
            });
            for result in results {
                extended.insert(result);
                inst.visit(machine, &mut |variable, operand| {
                    if let (Operand::Virtual { read, .. }, true) =
                        (operand, form.keeps_upper && variable.ty == ty)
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
