//! Register allocation: states the problem, runs the chosen allocator, and rewrites the code with
//! its registers, copies, spills and rematerialized constants.

mod lru;
mod occupancy;
mod parallel_moves;
mod priority;
mod problem;
mod ranges;
mod resolution;
mod splitting;
mod webs;

use super::frame;
use super::step::{MachineStep, Phase};
use crate::code::{Body, Code, Inst, Item, Operand, Virtual};
use crate::machine::{Class, Machine, Register, Role, Transfer};
use crate::target::{Allocator, Target};
use crate::transfer::{Effect, Rtl};
use cranelift_entity::PrimaryMap;
use problem::{Problem, Solution};
use regalloc2::checker::Checker;
use regalloc2::{self as ra, Allocation, Edit, InstOrEdit, RegallocOptions};
use rewright_ir::{Diagnostic, Location, Map, Type};

/// A constant that takes longer than this to make is kept in memory instead.
const MAX_REMAKE_TIME: f32 = 2.5;

pub const STEP: MachineStep = MachineStep {
    name: "allocate",
    phase: Phase::Allocation,
    run: Some(|code, target, _| {
        allocate(code, target)?;
        code.is_allocated = true;
        frame::build(code, target)
    }),
};

/// The bodies that define constants; see [`constants`].
type Constants = Map<Virtual, Body>;

/// Replaces virtual registers by the machine's, and separates each test of the flags from the
/// instruction that sets them.
fn allocate(code: &mut Code, target: &Target<'_>) -> Result<(), Diagnostic> {
    let machine = target.machine;
    let register_types = code.register_types(machine);
    let constants = constants(code, target);
    let is_constant = code.virtuals.keys().map(|value| constants.contains_key(&value)).collect();
    let problem = Problem::new(code, target, &register_types, is_constant);
    let Solution { output, constants: constant_slots } =
        solve(&problem, target).map_err(|why| {
            let cause = format!(
                "cannot allocate registers for `{}`: {why}",
                target.globals.name(code.symbol)
            );
            target.globals.error(
                code.location,
                cause,
                format!("check that {} leaves enough registers for each instruction", machine.file),
            )
        })?;
    code.frame.spills = output.num_spillslots as u32 * machine.layout.pointer.bytes();
    for (number, &block) in code.order.iter().enumerate() {
        let data = &mut code.blocks[block];
        let mut old = std::mem::take(&mut data.items).into_iter();
        let mut location = Location::default();
        for event in output.block_insts_and_edits(&problem, ra::Block::new(number)) {
            let mut push =
                |body: Body, location: Location| data.items.push(Item::new(body, location));
            let inst = match event {
                InstOrEdit::Inst(inst) => inst,
                InstOrEdit::Edit(&Edit::Move { from, to }) => {
                    let constant = |place: Allocation| constant_slots.get(&place.as_stack()?);
                    let body = match (constant(from), constant(to)) {
                        (Some(value), _) => remake(&constants[value], to, machine),
                        (_, Some(_)) => None,
                        _ => Some(transport(from, to, &register_types, target)?),
                    };
                    body.into_iter().for_each(|body| push(body, location));
                    continue;
                }
            };
            let mut allocations = output.inst_allocs(inst).iter();
            let mut item = old.next();
            location = item.as_ref().map_or(data.exit_location, |item| item.location);
            let inst = match item.as_mut().map(|item| &mut item.body) {
                Some(Body::Incoming(operand) | Body::SetStack(operand)) => {
                    assign(operand, &mut allocations, machine);
                    None
                }
                Some(Body::Enter(_) | Body::Undefined(_)) => continue,
                Some(body) => body.inst_mut(),
                None => data.exit.inst_mut(),
            };
            if let Some(setter) = inst.and_then(|inst| assign_all(inst, &mut allocations, machine))
            {
                push(Body::Inst(setter), location);
            }
            data.items.extend(item);
        }
        data.params.clear();
        if let crate::code::Exit::Jump(_, args) = &mut data.exit {
            args.clear();
        }
    }
    Ok(())
}

/// The values that one cheap instruction makes from nothing, wherever it stands. The flags are never
/// in use where an allocator adds one.
fn constants(code: &Code, target: &Target<'_>) -> Constants {
    let (machine, mut constants) = (target.machine, Constants::default());
    for item in
        code.blocks.values().flat_map(|block| &block.items).filter(|_| !code.frame.is_dynamic)
    {
        let result = match &item.body {
            Body::Undefined(Operand::Virtual { written, .. }) => written.expand(),
            Body::Inst(inst) if !item.is_volatile => constant_result(inst, machine),
            _ => None,
        };
        constants.extend(result.map(|result| (result, item.body.clone())));
    }
    constants
}

fn constant_result(inst: &Inst, machine: &Machine) -> Option<Virtual> {
    let form = &machine.forms[inst.form];
    let [Transfer::Assign(var, _)] = form.transfers[..] else { return None };
    let (mut registers, mut reads_state) = (0, false);
    inst.visit(machine, &mut |variable, operand| {
        registers += u32::from(matches!(operand, Operand::Virtual { .. }));
        reads_state |= matches!(
            variable.role,
            Role::Memory
                | Role::Register { read: true, .. }
                | Role::Register { fixed: Some(_), .. }
        );
    });
    let is_cheap = form.clobbers.is_empty() && inst.cost(machine).time <= MAX_REMAKE_TIME;
    match inst.operand(var) {
        Operand::Virtual { written, .. } if registers == 1 && !reads_state && is_cheap => {
            written.expand()
        }
        _ => None,
    }
}

fn remake(body: &Body, to: Allocation, machine: &Machine) -> Option<Body> {
    let (Body::Inst(inst), Some(physical)) = (body, to.as_reg()) else { return None };
    let mut inst = inst.clone();
    for operand in
        inst.operands.iter_mut().filter(|operand| matches!(operand, Operand::Virtual { .. }))
    {
        *operand = Operand::Register(problem::register(machine, physical));
    }
    Some(Body::Inst(inst))
}

fn solve(problem: &Problem, target: &Target<'_>) -> Result<Solution, String> {
    let solution = if target.allocator == Allocator::Backtracking {
        let options = RegallocOptions { validate_ssa: target.verify, ..RegallocOptions::default() };
        let output =
            ra::run(problem, &problem.environment, &options).map_err(|error| error.to_string())?;
        Solution { output, constants: Map::default() }
    } else {
        let mut ranges = ranges::Ranges::new(problem);
        let (mut occupancy, webs) = (occupancy::Occupancy::new(&ranges), webs::Webs::new(&ranges));
        if target.allocator == Allocator::Priority {
            priority::colour(&mut ranges, &mut occupancy, &webs);
        }
        lru::assign(&mut ranges, &mut occupancy)?;
        resolution::resolve(&ranges, &occupancy, &webs)
    };
    if target.verify {
        let mut checker = Checker::new(problem, &problem.environment);
        checker.prepare(&solution.output);
        checker.run().map_err(|errors| format!("the checker found {errors:?}"))?;
    }
    Ok(solution)
}

/// Gives `inst` its registers, and takes out the instruction that sets the flags for it.
fn assign_all<'a>(
    inst: &mut Inst,
    allocations: &mut impl Iterator<Item = &'a Allocation>,
    machine: &Machine,
) -> Option<Inst> {
    inst.visit_mut(machine, &mut |_, operand| assign(operand, allocations, machine));
    inst.take_flags_setter(machine)
}

fn assign<'a>(
    operand: &mut Operand,
    allocations: &mut impl Iterator<Item = &'a Allocation>,
    machine: &Machine,
) {
    if let Operand::Virtual { read, written } = *operand {
        let last = allocations.nth(usize::from(read.is_some() && written.is_some()));
        let physical = last
            .and_then(|allocation| allocation.as_reg())
            .expect("every operand is given a register");
        *operand = Operand::Register(problem::register(machine, physical));
    }
}

fn transport(
    from: Allocation,
    to: Allocation,
    types: &PrimaryMap<Class, Type>,
    target: &Target<'_>,
) -> Result<Body, Diagnostic> {
    let machine = target.machine;
    let place = |allocation: Allocation| -> Result<Register, u32> {
        let offset = || allocation.index() as u32 * machine.layout.pointer.bytes();
        allocation.as_reg().map(|physical| problem::register(machine, physical)).ok_or_else(offset)
    };
    Ok(match (place(from), place(to)) {
        (Ok(from), Ok(to)) => {
            let ty = types[machine.registers[to].class];
            let copy =
                machine.recognize(&[Effect::Set(to, Rtl::Register(from, ty))], target.globals);
            Body::Inst(copy.ok_or_else(|| {
                machine.lacks(&format!("instruction that copies a register of type {ty}"))
            })?)
        }
        (Ok(from), Err(offset)) => Body::Spill(from, offset),
        (Err(offset), Ok(to)) => Body::Reload(to, offset),
        (Err(_), Err(_)) => unreachable!("allocators move between slots through a register"),
    })
}
