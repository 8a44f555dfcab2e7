//! From a match to the instructions that replace it, or the reason why there are none.

use super::lines::{Function, Live};
use super::matcher::{Bound, Match};
use super::placement::{Home, raise, sink};
use super::realize::{Wanted, realize};
use super::views::{Upper, as_extension, extended};
use crate::code::Inst;
use crate::code::footprint::Footprint;
use crate::machine::{Register, RegisterSet};
use crate::transfer::{Effect, Rtl};
use cranelift_entity::EntityRef;
use rewright_ir::{Globals, Operator, Scalar, Shape, Symbol, Type};
use rewright_ruleset::peephole::{Destination, Leaf, RegisterKind, RegisterVar, Test, Transfer};
use rewright_terms::{Environment, Term, TermKind, Var, Verb};
use smallvec::{SmallVec, smallvec};

/// A replacement that is to be cheaper must save this much, so that rounding decides nothing.
const LEAST_GAIN: f32 = 1e-3;

pub struct Replacement {
    /// The lines that go, in order.
    pub members: SmallVec<[usize; 8]>,
    pub home: usize,
    pub insts: Vec<Inst>,
}

/// Why a match is not replaced. The later ones came nearer.
pub enum Refusal {
    Conversions,
    /// This line stands between the instructions.
    Obstructed(usize),
    /// This line also changes a register, or else the flags, which the pattern does not state.
    SideEffect(usize, Option<Register>),
    Guard(usize),
    /// More is asked of the flags than `only` lists.
    Conditions,
    Undefined,
    NoTemporary(RegisterVar),
    /// The replacement does not leave in this register's upper bits what later code may need.
    UpperBits(Register),
    NoInstruction(Vec<Wanted>),
    Unchanged,
    /// What the replacement costs, and what the pattern does.
    Dearer(f32, f32),
}

/// A match at one place.
struct Site<'s, 'a> {
    function: &'s Function<'a>,
    found: &'s Match<'a>,
    types: &'s [Type],
    live: Live,
    temporaries: Vec<(RegisterVar, Register)>,
}

pub fn replace<'a>(function: &Function<'a>, found: &Match<'a>) -> Result<Replacement, Refusal> {
    let (typing, members) = (&found.rule.typing, found.members());
    let mut types: SmallVec<[Type; 8]> = smallvec![Type::Void; typing.ranges.len()];
    for bound in &found.bound {
        if let Bound::Type(var, ty) = *bound {
            types[var.index()] = ty;
        }
    }
    if !typing.complete(&mut types) {
        return Err(Refusal::Conversions);
    }
    let at = |home: Home| {
        members.iter().try_for_each(|&member| check_side_effects(found, member))?;
        let site =
            Site { function, found, types: &types, live: home.live, temporaries: Vec::new() };
        Ok(Replacement { members: members.clone(), home: home.at, insts: site.insts(&members)? })
    };
    let sunk = sink(function, found, &members).map_err(Refusal::Obstructed).and_then(at);
    match sunk {
        Ok(_) | Err(Refusal::Unchanged) => sunk,
        Err(_) => raise(function, found, &members).map_or(sunk, at),
    }
}

fn check_side_effects(found: &Match<'_>, at: usize) -> Result<(), Refusal> {
    let line = &found.lines[at];
    let (mut registers, mut flags) = (line.footprint.writes, line.footprint.changes_flags);
    for view in found.stated(at) {
        match view.effect {
            Effect::Set(register, _) => {
                registers = registers.without([register].into_iter().collect())
            }
            Effect::Compare(..) => flags = false,
            _ => {}
        }
    }
    match (registers & line.after.registers).iter().next() {
        None if !flags || line.after.flags.is_empty() => Ok(()),
        register => Err(Refusal::SideEffect(at, register)),
    }
}

impl Site<'_, '_> {
    fn insts(mut self, members: &[usize]) -> Result<Vec<Inst>, Refusal> {
        let Match { rule, peephole, lines, target, .. } = self.found;
        let old = || members.iter().filter_map(|&at| lines[at].inst());
        self.choose_temporaries(members)?;
        if let Some(guard) = rule.guards.iter().position(|guard| !guard.holds(&self)) {
            return Err(Refusal::Guard(guard));
        }
        if peephole
            .conditions
            .as_ref()
            .is_some_and(|listed| self.live.flags.list().iter().any(|it| !listed.contains(it)))
        {
            return Err(Refusal::Conditions);
        }
        // If no instruction extended its result by itself, the operands were what did so.
        let keeps_upper = members.iter().zip(old()).all(|(&at, inst)| {
            let is_copy = |effect: &Effect| matches!(effect, Effect::Set(_, Rtl::Register(..)));
            target.machine.forms[inst.form].keeps_upper || is_copy(&lines[at].views[0].effect)
        });
        let (mut live, mut insts) = (self.live, Vec::new());
        for wanted in self.wanted()?.into_iter().rev() {
            let Some(inst) = realize(self.function, &wanted, live, keeps_upper) else {
                return Err(Refusal::NoInstruction(wanted));
            };
            if let Some(inst) = inst {
                live =
                    self.function.with_reserved(live.before(&Footprint::of(&inst, target.machine)));
                insts.insert(0, inst);
            }
        }
        let cost: f32 = insts.iter().map(|inst| target.cost(inst)).sum();
        let old_cost: f32 = old().map(|inst| target.cost(inst)).sum();
        if old().eq(&insts) {
            Err(Refusal::Unchanged)
        } else if peephole.must_be_cheaper && cost >= old_cost - LEAST_GAIN {
            Err(Refusal::Dearer(cost, old_cost))
        } else {
            Ok(insts)
        }
    }

    fn choose_temporaries(&mut self, members: &[usize]) -> Result<(), Refusal> {
        let Match { peephole, lines, target, .. } = self.found;
        let named: RegisterSet =
            peephole.registers.keys().filter_map(|it| self.found.register(it)).collect();
        let footprints = members.iter().map(|&at| &lines[at].footprint);
        let used =
            footprints.fold(named | self.live.registers, |all, it| all | it.reads | it.writes);
        let mut free =
            (self.function.roles.expendable & self.function.roles.ordinary).without(used);
        for Transfer { destination, values } in peephole.transfers() {
            if let Destination::Register(var) = *destination
                && peephole.registers[var].kind == RegisterKind::Temporary
                && self.register(var).is_none()
            {
                let ty = values[0].ty.resolve(self.types);
                let register = free.iter().find(|&it| target.machine.registers.holds(it, ty));
                let register = register.ok_or(Refusal::NoTemporary(var))?;
                free = free.without([register].into_iter().collect());
                self.temporaries.push((var, register));
            }
        }
        Ok(())
    }

    fn register(&self, var: RegisterVar) -> Option<Register> {
        let temporary = || self.temporaries.iter().find(|it| it.0 == var).map(|it| it.1);
        self.found.register(var).or_else(temporary)
    }

    /// The transfers of each instruction of the replacement, with what their upper bits must be.
    fn wanted(&self) -> Result<Vec<Vec<Wanted>>, Refusal> {
        let transfers = |inst: &rewright_ruleset::peephole::Instruction| {
            inst.transfers.iter().map(|transfer| self.transfer(transfer)).collect()
        };
        let all: Option<Vec<Vec<Wanted>>> =
            self.found.peephole.replacement.iter().map(transfers).collect();
        let (mut all, results) = (all.ok_or(Refusal::Undefined)?, self.results());
        let pointer = self.found.target.machine.layout.pointer;
        // Going up: the widest read of each register's value, and the results that are yet to be found.
        let mut reads: Vec<(Register, Type)> = Vec::new();
        let mut owed: Vec<(Register, Type, Upper)> = Vec::new();
        for &result in results.iter().rev().filter(|result| self.live.registers.contains(result.0))
        {
            owed.extend(owed.iter().all(|later| later.0 != result.0).then_some(result));
        }
        for inst in all.iter_mut().rev() {
            for Wanted { effect, extension } in inst.iter_mut() {
                let Effect::Set(register, value) = effect else { continue };
                let (register, ty) = (*register, value.ty(pointer));
                let is_read_wider = reads.iter().any(|read| read.0 == register && read.1 > ty);
                reads.retain(|read| read.0 != register);
                let alike =
                    results.iter().filter(|it| is_read_wider && (it.0, it.1) == (register, ty));
                for (_, stated, upper) in
                    owed.extract_if(.., |it| it.0 == register).chain(alike.copied())
                {
                    match upper {
                        Upper::Junk => {}
                        Upper::Extended(by)
                            if stated == ty && *extension.get_or_insert(by) == by => {}
                        _ => return Err(Refusal::UpperBits(register)),
                    }
                }
            }
            inst.iter()
                .flat_map(|it| it.effect.values())
                .for_each(|value| add_reads(value, &mut reads));
        }
        owed.iter()
            .find(|owed| owed.2 != Upper::Junk)
            .map_or(Ok(all), |it| Err(Refusal::UpperBits(it.0)))
    }

    /// Each assignment of the pattern in order, with its type and its upper bits.
    fn results(&self) -> Vec<(Register, Type, Upper)> {
        let mut results: Vec<(Register, Type, Upper)> = Vec::new();
        for at in self.found.members() {
            let earlier = results.len();
            for view in self.found.stated(at) {
                let Effect::Set(register, value) = &view.effect else { continue };
                let ty = value.ty(self.found.target.machine.layout.pointer);
                // A copy of all of a register passes on whatever is above the value.
                let is_whole = |from: Register| {
                    self.found.lines[at].views[0].effect
                        == Effect::Set(
                            *register,
                            Rtl::Register(from, self.function.whole_type(from)),
                        )
                };
                let source = match *value {
                    Rtl::Register(from, _) if is_whole(from) => {
                        results[..earlier].iter().rfind(|it| it.0 == from)
                    }
                    _ => None,
                };
                let upper =
                    source.filter(|source| source.1 == ty).map_or(view.upper, |source| source.2);
                results.push((*register, ty, upper));
            }
        }
        results
    }

    fn transfer(&self, transfer: &Transfer) -> Option<Wanted> {
        let value = |index: usize| self.value(&transfer.values[index]);
        let effect = match transfer.destination {
            Destination::Register(var) => Effect::Set(self.register(var)?, value(0)?),
            Destination::Memory => Effect::Store(value(0)?, value(1)?),
            Destination::Flags => Effect::Compare(value(0)?, value(1)?, None),
            Destination::Branch => Effect::Branch(value(0)?),
            Destination::Goto => Effect::Goto(value(0)?),
        };
        Some(Wanted { effect, extension: None })
    }

    fn value(&self, term: &Term) -> Option<Rtl> {
        let ty = term.ty.resolve(self.types);
        Some(match (self.found.peephole.leaf(term), &term.kind) {
            _ if term.is_static => Rtl::Constant(term.evaluate(self)?),
            (Some(Leaf::Register(var)), _) => Rtl::Register(self.register(*var)?, ty),
            (Some(Leaf::Operand(var)), _) => self.found.operand(*var)?.value(),
            (Some(Leaf::Load(address)), _) => Rtl::load(ty, self.value(address)?),
            (Some(Leaf::Condition(comparison)), _) => Rtl::Condition(*comparison),
            (_, TermKind::Var(var)) => Rtl::Symbol(self.symbol(*var)?),
            (_, TermKind::Apply(verb @ Verb::Pure(operator))) => {
                let operands: Option<Vec<Rtl>> =
                    term.args.iter().map(|arg| self.value(arg)).collect();
                let (mut operands, from) = (operands?, term.args[0].ty.resolve(self.types));
                match (operator, &operands[0]) {
                    _ if operator.shape() == Shape::Convert && from == ty => {
                        operands.swap_remove(0)
                    }
                    (Operator::Trunc, Rtl::Register(register, _)) if ty != Type::I1 => {
                        Rtl::Register(*register, ty)
                    }
                    (Operator::ZExt | Operator::SExt, inner) if as_extension(inner).is_some() => {
                        extended(*operator, ty, inner)
                    }
                    _ => Rtl::Apply(*verb, ty, operands),
                }
            }
            _ => return None,
        })
    }

    fn passes(&self, test: Test) -> Option<bool> {
        Some(match test {
            Test::Dead(var) => !self.live.registers.contains(self.register(var)?),
            Test::DeadFlags => self.live.flags.is_empty(),
            Test::Same(a, b) => self.register(a)? == self.register(b)?,
            Test::Mentions(operand, var) => {
                let register = self.register(var)?;
                let is_it =
                    |part: &Rtl| matches!(part, Rtl::Register(read, _) if *read == register);
                self.found.operand(operand)?.base.any(&is_it)
            }
        })
    }
}

fn add_reads(value: &Rtl, reads: &mut Vec<(Register, Type)>) {
    match value {
        Rtl::Register(register, ty) => reads.push((*register, *ty)),
        Rtl::Apply(_, _, operands) => operands.iter().for_each(|operand| add_reads(operand, reads)),
        _ => {}
    }
}

impl Environment for Site<'_, '_> {
    fn types(&self) -> &[Type] {
        self.types
    }

    fn globals(&self) -> &Globals {
        self.found.target.globals
    }

    fn constant(&self, var: Var) -> Option<Scalar> {
        let bound = self.found.bound.iter().find_map(|bound| match *bound {
            Bound::Constant(own, value) if own == var => Some(value),
            _ => None,
        });
        match self.found.peephole.leaves.get(&var) {
            Some(Leaf::Test(test)) => self.passes(*test).map(Scalar::from_bool),
            _ => bound,
        }
    }

    fn symbol(&self, var: Var) -> Option<Symbol> {
        self.found.bound.iter().find_map(|bound| match *bound {
            Bound::Symbol(own, symbol) if own == var => Some(symbol),
            _ => None,
        })
    }
}
