//! Register allocation: posing the problem, and putting the answer into the code.

mod problem;

use crate::Target;
use crate::code::{Body, Code, Inst, Item, Operand};
use crate::machine::{Class, Machine, Register};
use crate::transfer::{Effect, Rtl};
use cranelift_entity::PrimaryMap;
use problem::Problem;
use regalloc2::checker::Checker;
use regalloc2::{self as ra, Allocation, Edit, InstOrEdit, Output, RegallocOptions};
use rewright_ir::{Diagnostic, Location, Type};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Allocator {
    /// regalloc2's.
    #[default]
    Backtracking,
}

/// Replaces virtual registers by the machine's, and separates each test of the flags from the
/// instruction that sets them.
pub fn allocate(code: &mut Code, target: &Target<'_>) -> Result<(), Diagnostic> {
    let machine = target.machine;
    let register_types = code.register_types(machine);
    let problem = Problem::new(code, machine, &register_types);
    let output = solve(&problem, target).map_err(|why| {
        let cause =
            format!("cannot allocate registers for `{}`: {why}", target.globals.name(code.symbol));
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
                    push(transport(from, to, &register_types, target)?, location);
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

fn solve(problem: &Problem, target: &Target<'_>) -> Result<Output, String> {
    let options = RegallocOptions { validate_ssa: target.verify, ..RegallocOptions::default() };
    let output = match target.allocator {
        Allocator::Backtracking => {
            ra::run(problem, &problem.environment, &options).map_err(|error| error.to_string())?
        }
    };
    if target.verify {
        let mut checker = Checker::new(problem, &problem.environment);
        checker.prepare(&output);
        checker.run().map_err(|errors| format!("the checker found {errors:?}"))?;
    }
    Ok(output)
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
