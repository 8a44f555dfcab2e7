//! From a merge that the combiner made to the text of a peephole that makes it, and others like it.
//!
//! What the merge only passes along becomes a variable. The replacement is the pattern's transfers,
//! substituted into one another, and the guards are what that substitution needs. Which constants
//! and operands the machine allows is left to the recognizer, so no guard speaks of that.

use super::matcher::is_operand;
use super::views::{extended, narrowed};
use crate::code::footprint::Footprint;
use crate::machine::{Machine, Register, RegisterSet};
use crate::merge::Merge;
use crate::transfer::{Effect, Rtl};
use rewright_ir::{Operator, Shape, Type};
use rewright_terms::Verb;

/// Machines tend to offer these in the same forms, so what is seen of one is learned for all.
const FAMILY: [Operator; 6] =
    [Operator::Add, Operator::Sub, Operator::Mul, Operator::And, Operator::Or, Operator::Xor];

/// The text of something in the pattern, and of the same in the replacement.
type Sides = [String; 2];

/// A register that the pattern has assigned.
struct Assigned {
    register: Register,
    name: String,
    /// The instruction that did.
    by: usize,
    value: Rtl,
    /// The value, and its address if it is a load, as the replacement computes them.
    text: String,
    address: Option<String>,
}

struct Writer<'a> {
    machine: &'a Machine,
    /// Whether types are written, or left open.
    is_typed: bool,
    /// The registers that tie instructions together where none reads another's result.
    anchors: RegisterSet,
    has_two_accesses: bool,
    /// The instruction that is being written.
    current: usize,
    assigned: Vec<Assigned>,
    /// The names of anchors and addresses.
    named: Vec<(Rtl, String)>,
    used_names: Vec<String>,
    guards: Vec<String>,
    /// The comparisons that `C` ranges over, if the flags are tested.
    conditions: Option<Shape>,
    /// The operator that `OP` stands for.
    operator: Option<Operator>,
    is_in_address: bool,
    /// Whether the instruction has several transfers, which may share an operand.
    is_joint: bool,
}

/// Peepholes for `merge`, each without its name, the most general first. They are yet to be proved.
pub fn generalize(merge: &Merge<'_>, machine: &Machine) -> Vec<String> {
    let mut insts = live_effects(merge, machine);
    let is_linked = agree_on_types(&mut insts, merge, machine);
    let anchors = if is_linked && !merge.after.is_empty() {
        RegisterSet::default()
    } else {
        anchors(merge, machine)
    };
    let accesses =
        merge.before.iter().filter(|inst| accesses_memory(&Footprint::of(inst, machine)));
    let has_two_accesses = !is_linked && accesses.count() > 1;
    let write = |is_typed: bool| {
        let (assigned, named, used_names, guards, conditions) = Default::default();
        let writer = Writer {
            machine,
            is_typed,
            anchors,
            has_two_accesses,
            current: 0,
            assigned,
            named,
            used_names,
            guards,
            conditions,
            operator: None,
            is_in_address: false,
            is_joint: false,
        };
        writer.rule(&insts, merge)
    };
    // A type that is left open is never one of these.
    let is_rare = |part: &Rtl| matches!(part.ty(machine.layout.pointer), Type::F80 | Type::F128);
    let needs_types = insts.iter().flatten().flat_map(Effect::values).any(|it| it.any(&is_rare));
    [false, true].into_iter().skip(needs_types.into()).filter_map(write).collect()
}

/// The transfers of each instruction, without the side effects that nothing needs.
fn live_effects(merge: &Merge<'_>, machine: &Machine) -> Vec<Vec<Effect>> {
    let (mut registers, mut flags) = (merge.live_registers, merge.are_flags_live);
    let mut insts = Vec::new();
    for inst in merge.before.iter().rev() {
        let (mut effects, footprint) = (inst.effects(machine), Footprint::of(inst, machine));
        let is_live = |effect: &Effect| match effect {
            Effect::Set(register, _) => registers.contains(*register),
            Effect::Compare(..) => flags,
            _ => true,
        };
        if effects.iter().any(is_live) {
            effects.retain(is_live)
        } else {
            effects.truncate(1)
        }
        registers = registers.without(footprint.writes) | footprint.reads;
        flags = flags && !footprint.changes_flags || !footprint.tests.is_empty();
        insts.insert(0, effects);
    }
    insts
}

/// Takes the view of each result in which it has the type that is read. Says whether any is read.
fn agree_on_types(insts: &mut [Vec<Effect>], merge: &Merge<'_>, machine: &Machine) -> bool {
    let (pointer, mut is_linked) = (machine.layout.pointer, false);
    for reader in 1..insts.len() {
        let (above, below) = insts.split_at_mut(reader);
        let mut seen = RegisterSet::default();
        for (effects, inst) in above.iter_mut().zip(merge.before).rev() {
            for effect in effects {
                let Effect::Set(register, value) = effect else { continue };
                let read = below[0]
                    .iter()
                    .flat_map(Effect::values)
                    .find_map(|it| type_read(it, *register));
                let Some(read) = read.filter(|_| !seen.contains(*register)) else { continue };
                seen.insert(*register);
                is_linked = true;
                let ty = value.ty(pointer);
                match (&mut below[0][..], machine.promise(&machine.forms[inst.form], ty)) {
                    ([Effect::Set(_, Rtl::Register(_, copied))], _) if ty < read => *copied = ty,
                    (_, Some(by)) if ty < read => *value = extended(by, read, value),
                    _ if read < ty
                        && let Some((narrow, _)) = narrowed(value, read, pointer) =>
                    {
                        *value = narrow
                    }
                    _ => {}
                }
            }
        }
    }
    is_linked
}

fn type_read(value: &Rtl, register: Register) -> Option<Type> {
    match value {
        Rtl::Register(read, ty) => (*read == register).then_some(*ty),
        Rtl::Apply(_, _, operands) => operands.iter().find_map(|it| type_read(it, register)),
        _ => None,
    }
}

fn accesses_memory(footprint: &Footprint) -> bool {
    footprint.loads.is_some() || footprint.stores.is_some()
}

/// The registers that are read twice, or changed from their own value; all, if nothing is left.
fn anchors(merge: &Merge<'_>, machine: &Machine) -> RegisterSet {
    let (mut read, mut anchors) = (RegisterSet::default(), RegisterSet::default());
    for footprint in merge.before.iter().map(|inst| Footprint::of(inst, machine)) {
        let stepped =
            if accesses_memory(&footprint) { RegisterSet::default() } else { footprint.writes };
        anchors = anchors | footprint.reads & (read | stepped);
        read = read | footprint.reads;
    }
    if merge.after.is_empty() { read } else { anchors }
}

impl Writer<'_> {
    fn rule(mut self, insts: &[Vec<Effect>], merge: &Merge<'_>) -> Option<String> {
        let (mut pattern, mut replacement) = (Vec::new(), Vec::new());
        let mut is_kept = Vec::new();
        for (index, effects) in insts.iter().enumerate() {
            (self.current, self.is_joint) = (index, effects.len() > 1);
            let mut transfers = Vec::new();
            for effect in effects {
                let [old, new] = self.transfer(effect)?;
                let mut later = insts[index + 1..].iter().flatten();
                let stays =
                    !merge.after.is_empty()
                        && match effect {
                            Effect::Set(register, _) => merge.live_registers.contains(*register)
                                && !later.any(
                                    |it| matches!(it, Effect::Set(other, _) if other == register),
                                ),
                            _ => true,
                        };
                is_kept.extend(matches!(effect, Effect::Set(..)).then_some(stays));
                transfers.push(old);
                replacement.extend(stays.then_some(new));
            }
            pattern.push(transfers.join(", "));
        }
        self.guard_results(&is_kept, merge);
        let replacement =
            if replacement.is_empty() { "nothing".to_owned() } else { replacement.join(", ") };
        self.guards.push("cheaper()".to_owned());
        let mut text = format!(
            "{}\n    => {replacement}\n    if {}",
            pattern.join("; "),
            self.guards.join(", ")
        );
        if self.operator.is_some() {
            text = format!("{text}\n    for OP in {}", FAMILY.map(Operator::name).join(", "));
        }
        if let Some(shape) = self.conditions {
            let names = Operator::ALL.iter().filter(|it| it.shape() == shape).map(|it| it.name());
            text = format!("{text}\n    for C in {}", names.collect::<Vec<_>>().join(", "));
        }
        Some(text)
    }

    /// A result that is dropped must be dead or overwritten, and two that stay need two registers.
    fn guard_results(&mut self, is_kept: &[bool], merge: &Merge<'_>) {
        let mut guards = Vec::new();
        for (index, Assigned { name, register, .. }) in self.assigned.iter().enumerate() {
            let later = self.assigned.iter().zip(is_kept).skip(index + 1).filter(|it| *it.1);
            let later = later.map(|it| &it.0.name);
            if is_kept[index] {
                guards.extend(later.map(|other| format!("{name} != {other}")));
            } else if !(merge.after.is_empty() && merge.live_registers.contains(*register)) {
                let overwritten = later.map(|other| format!(" || {name} == {other}"));
                guards.push(format!("dead({name}){}", overwritten.collect::<String>()));
            }
        }
        guards.into_iter().for_each(|guard| self.guard(guard));
    }

    fn guard(&mut self, guard: String) {
        if !self.guards.contains(&guard) {
            self.guards.push(guard);
        }
    }

    fn transfer(&mut self, effect: &Effect) -> Option<Sides> {
        Some(match effect {
            Effect::Set(register, value) => {
                let (sides, address) = match value {
                    Rtl::Apply(Verb::Load, ty, address) => {
                        let address = self.address(&address[0])?;
                        (
                            self.call("load", Some(*ty), std::slice::from_ref(&address)),
                            Some(address[1].clone()),
                        )
                    }
                    _ => (self.value(value, true)?, None),
                };
                let is_anchor = |named: &&(Rtl, String)| matches!(named.0, Rtl::Register(own, _) if own == *register);
                let stepped = self
                    .named
                    .iter()
                    .find(is_anchor)
                    .filter(|_| address.is_none() && self.anchors.contains(*register));
                let name =
                    stepped.map(|named| named.1.clone()).unwrap_or_else(|| self.fresh("rstuv"));
                let transfer = sides.clone().map(|value| format!("{name} <- {value}"));
                let ([_, text], value) = (sides, value.clone());
                self.assigned.push(Assigned {
                    register: *register,
                    name,
                    by: self.current,
                    value,
                    text,
                    address,
                });
                transfer
            }
            Effect::Store(address, value) => {
                let operands = [self.address(address)?, self.value(value, true)?];
                self.call("store", None, &operands)
            }
            Effect::Compare(left, right, _) => {
                let operands = [self.value(left, true)?, self.value(right, false)?];
                self.call("flags <- compare", None, &operands)
            }
            Effect::Branch(condition) => {
                self.value(condition, false)?.map(|it| format!("br({it}, L, _)"))
            }
            Effect::Goto(address) => self.value(address, false)?.map(|it| format!("goto({it})")),
            _ => return None,
        })
    }

    fn address(&mut self, address: &Rtl) -> Option<Sides> {
        let (base, offset) = match address {
            Rtl::Apply(Verb::Pure(Operator::Add), _, sum) if matches!(sum[1], Rtl::Constant(_)) => {
                (&sum[0], true)
            }
            _ => (address, false),
        };
        if self.has_two_accesses && (offset || matches!(base, Rtl::Register(..))) {
            let (base, constant) = (self.value(base, false)?, self.fresh("kji"));
            return Some(self.call("add", None, &[base, [format!("#{constant}"), constant]]));
        }
        if !self.is_passed_along(address) {
            let outer = std::mem::replace(&mut self.is_in_address, true);
            let sides = self.value(address, false);
            self.is_in_address = outer;
            return sides;
        }
        let name = self.name_of(address, "apq");
        self.keep_apart(0, |assigned| format!("!mentions({name}, {assigned})"));
        Some([name.clone(), name])
    }

    /// `needs_type` says that nothing around the value decides its type.
    fn value(&mut self, value: &Rtl, needs_type: bool) -> Option<Sides> {
        let ty = Some(value.ty(self.machine.layout.pointer)).filter(|_| needs_type);
        let name = match value {
            _ if self.is_passed_along(value) => {
                let name =
                    if self.is_joint { self.name_of(value, "xyzw") } else { self.fresh("xyzw") };
                self.keep_apart(0, |assigned| format!("!mentions({name}, {assigned})"));
                name
            }
            Rtl::Register(register, read) if let Some(index) = self.source(*register) => {
                return self.result(index, *read, ty);
            }
            Rtl::Register(register, _) => {
                let name = self.name_of(&Rtl::Register(*register, Type::Void), "bcde");
                self.keep_apart(0, |assigned| format!("{name} != {assigned}"));
                name
            }
            Rtl::Condition(comparison) => {
                self.conditions = Some(comparison.shape());
                return Some(["C(flags)"; 2].map(str::to_owned));
            }
            Rtl::Apply(Verb::Load, _, address) => {
                let address = self.address(&address[0])?;
                return Some(self.call("load", ty, &[address]));
            }
            Rtl::Apply(Verb::Pure(operator), _, operands) => {
                let changes_type = operator.is_comparison() || operator.shape() == Shape::Convert;
                let operands = operands.iter().enumerate();
                let operands =
                    operands.map(|(index, it)| self.value(it, changes_type && index == 0));
                let operands: Vec<Sides> = operands.collect::<Option<_>>()?;
                let is_open = !self.is_in_address
                    && self.anchors.is_empty()
                    && FAMILY.contains(operator)
                    && self.operator.get_or_insert(*operator) == operator;
                return Some(self.call(
                    if is_open { "OP" } else { operator.name() },
                    ty.filter(|_| !operator.is_comparison()),
                    &operands,
                ));
            }
            _ => return None,
        };
        Some([0; 2].map(|_| self.typed(&name, ty)))
    }

    /// A read, at the type `read`, of what an earlier instruction assigned.
    fn result(&mut self, index: usize, read: Type, ty: Option<Type>) -> Option<Sides> {
        let Assigned { name, value, text, address, .. } = &self.assigned[index];
        let given = value.ty(self.machine.layout.pointer);
        let sides = match address {
            _ if given == read => [self.typed(name, ty), text.clone()],
            Some(address) if read < given && self.is_typed => {
                [format!("{name}.{read}"), format!("load.{read}({address})")]
            }
            _ => return None,
        };
        let name = name.clone();
        self.keep_apart(index + 1, |assigned| format!("{name} != {assigned}"));
        Some(sides)
    }

    /// The assignment, by an earlier instruction, that gives `register` its value.
    fn source(&self, register: Register) -> Option<usize> {
        self.assigned.iter().rposition(|it| it.register == register && it.by < self.current)
    }

    fn is_passed_along(&self, value: &Rtl) -> bool {
        let matters = |part: &Rtl| matches!(*part, Rtl::Register(it, _) if self.anchors.contains(it) || self.source(it).is_some());
        is_operand(value) && !value.any(&matters)
    }

    /// Guards a read against the assignments of earlier instructions, from the one at `first` on.
    fn keep_apart(&mut self, first: usize, guard: impl Fn(&str) -> String) {
        let earlier = self.assigned[first..].iter().filter(|it| it.by < self.current);
        let guards: Vec<String> = earlier.map(|assigned| guard(&assigned.name)).collect();
        guards.into_iter().for_each(|guard| self.guard(guard));
    }

    fn call(&self, function: &str, ty: Option<Type>, operands: &[Sides]) -> Sides {
        [0, 1].map(|side| {
            let operands: Vec<&str> = operands.iter().map(|operand| &*operand[side]).collect();
            format!("{}({})", self.typed(function, ty), operands.join(", "))
        })
    }

    fn typed(&self, name: &str, ty: Option<Type>) -> String {
        ty.filter(|_| self.is_typed).map_or(name.to_owned(), |ty| format!("{name}.{ty}"))
    }

    fn name_of(&mut self, value: &Rtl, letters: &str) -> String {
        let known = self.named.iter().find(|named| named.0 == *value).map(|named| named.1.clone());
        known.unwrap_or_else(|| {
            let name = self.fresh(letters);
            self.named.push((value.clone(), name.clone()));
            name
        })
    }

    /// A name that is new, and no register's.
    fn fresh(&mut self, letters: &str) -> String {
        let numbered = (1..).map(|number| format!("{}_{number}", &letters[..1]));
        let mut names = letters.chars().map(String::from).chain(numbered);
        let is_free = |name: &String| {
            !self.used_names.contains(name) && self.machine.registers.find(name).is_none()
        };
        let name = names.find(is_free).expect("there is no end of numbers");
        self.used_names.push(name.clone());
        name
    }
}
