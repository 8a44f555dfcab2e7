//! Instruction selection: saturate, extract the cheapest cover by the description's patterns, and
//! write it out as instructions over virtual registers.

mod block_order;
mod describe;
mod extensions;
mod lower;
mod spellings;
mod tiles;
mod write;

pub use lower::declare_support;
pub use spellings::Spellings;

use crate::code::Code;
use crate::target::Target;
use cranelift_entity::SecondaryMap;
use rewright_ir::{Block, Diagnostic, Exit, Function, Location, Op, Type, Value};
use rewright_rewriting::egraph::{Flow, Graph, Purpose};
use rewright_rewriting::extract::{Cover, Uncovered};
use rewright_rewriting::{Offered, SelectionRules, Tally};

/// Selects instructions for a compact function that has no switch and no wide integer.
pub fn select(
    mut function: Function,
    target: &Target<'_>,
    spellings: &Spellings,
    rules: SelectionRules<'_>,
    tally: &mut Tally,
) -> Result<Code, Diagnostic> {
    split_edges(&mut function);
    let lowered = lower::lower(&mut function, target.machine, target.globals)?;
    check_types(&function, target)?;
    let flow = Flow::new(&function, target.globals);
    let mut attempt = |has_equals: bool| {
        let mut graph = Graph::new(&function, target.globals, &flow, Purpose::Select);
        graph.derive_facts(&function, rules.lowering)?;
        tally.tracer.entered(&function, &graph);
        let offered = match has_equals {
            true => rules.add_equals(&function, &mut graph, tally)?,
            false => Offered::default(),
        };
        rules.lower(&mut graph, tally)?;
        let tiler = tiles::Instructions::new(target, spellings, &graph, offered);
        let cover = Cover::new(&function, &graph, &flow, &tiler);
        Ok::<_, Diagnostic>(cover.map(|cover| (graph, tiler, cover)))
    };
    // Equalities that explode can crowd the source's own forms out of their classes.
    let covered = match attempt(true)? {
        Err(_) if !rules.opening.is_empty() => attempt(false)?,
        covered => covered,
    };
    let (graph, tiler, mut cover) =
        covered.map_err(|uncovered| no_instruction(&function, uncovered, target))?;
    tally.covered(&cover);
    tally.distance += cover.solve_exactly(rules.lowering.exact)?;
    tally.extracted(&function, &graph, &flow, &tiler, &mut cover);
    let (mut code, extended) = write::write(&function, &lowered, &graph, &flow, &cover, target)?;
    extensions::drop_redundant(&mut code, &extended, target.machine, target.aim);
    Ok(code)
}

/// Gives a block of its own to each edge on which values may have to be moved or a label defined.
fn split_edges(function: &mut Function) {
    let mut arrivals: SecondaryMap<Block, u32> = SecondaryMap::new();
    for block in function.blocks.values() {
        block.terminator.successors().for_each(|target| arrivals[target] += 1);
    }
    let count = function.blocks.len();
    for block in function.blocks.keys() {
        if function[block].terminator.exit != Exit::Jump {
            for index in 0..function[block].terminator.edges.len() {
                let edge = &function[block].terminator.edges[index];
                if arrivals[edge.target] > 1 || !edge.args.is_empty() {
                    function.split_edge(block, index);
                }
            }
        }
    }
    if function.blocks.len() > count {
        function.compact();
    }
}

/// Checks that a register can hold each value that the skeleton gives.
fn check_types(function: &Function, target: &Target<'_>) -> Result<(), Diagnostic> {
    let held = target.machine.registers.held_types();
    let given = function.blocks.values().flat_map(|block| block.params.iter().chain(&block.insts));
    let mut given = given
        .map(|&value| &function[value])
        .filter(|data| !matches!(data.op, Op::Pure(_) | Op::Load(_)));
    match given.find(|data| data.ty != Type::Void && !held.contains(data.ty)) {
        Some(data) => Err(unsupported(
            function,
            data.location,
            format!("no register for {}", data.ty),
            target,
        )),
        None => Ok(()),
    }
}

fn no_instruction(function: &Function, uncovered: Uncovered, target: &Target<'_>) -> Diagnostic {
    let terminator = &function[uncovered.block].terminator;
    let types = |args: &[Value]| {
        args.iter().map(|&arg| function[arg].ty.name()).collect::<Vec<_>>().join(", ")
    };
    let Some(data) = uncovered.inst.map(|inst| &function[inst]) else {
        let what = format!(
            "no instructions for the jump or return on ({})",
            types(&terminator.uses().collect::<Vec<_>>())
        );
        return unsupported(function, terminator.location, what, target);
    };
    let name = match data.op {
        Op::Pure(operator) => operator.name(),
        Op::Load(_) => "load",
        Op::Store(_) => "store",
        Op::Call(_) => "call",
        Op::CompareSwap => "cmpxchg",
        _ => "a change of the stack pointer",
    };
    let result = if data.ty == Type::Void { String::new() } else { format!(".{}", data.ty) };
    unsupported(
        function,
        data.location,
        format!("no instructions for `{name}{result}` of ({})", types(&data.args)),
        target,
    )
}

fn unsupported(
    function: &Function,
    location: Location,
    what: String,
    target: &Target<'_>,
) -> Diagnostic {
    let cause = format!(
        "{} has {what}, which `{}` needs",
        target.machine.file,
        target.globals.name(function.symbol)
    );
    let remedy = "avoid the operation, or add an instruction or an `expand` rule for it";
    let location = if location == Location::default() { function.location } else { location };
    target.globals.error(location, cause, remedy.to_owned())
}
