//! Davidson's recognizer: finding the instruction that has some register transfers as its effect.

use crate::Aim;
use crate::code::{Inst, Operand, Operands};
use crate::machine::{Form, FormId, Machine, Register, RegisterSet, Role, Transfer};
use crate::transfer::{Effect, Rtl};
use cranelift_entity::EntityRef;
use rewright_engine::term::{Term, TermKind, Var, Verb};
use rewright_ir::{Globals, Map, Scalar, Type};
use smallvec::{SmallVec, smallvec};

/// What an instruction may change beside what it is wanted for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dead {
    pub registers: RegisterSet,
    pub flags: bool,
}

/// The outline of a transfer: its kind, and the type and top verb of its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Outline {
    Set(Type, Option<Verb>),
    Store(Type),
    Compare(Type),
    Control(Verb),
    Other,
}

/// The instructions, by the outline of each of their transfers.
#[derive(Debug, Default)]
pub struct Catalogue(Map<Outline, Vec<FormId>>);

impl Catalogue {
    pub fn new(machine: &Machine) -> Catalogue {
        let mut catalogue = Catalogue::default();
        for (id, form) in machine.forms.iter().filter(|(_, form)| !form.template.is_empty()) {
            for transfer in &form.transfers {
                let outline = match transfer {
                    Transfer::Assign(_, value) | Transfer::Stack(value) => {
                        Outline::Set(value.fixed_type(), verb_of(value))
                    }
                    Transfer::Effect(effect) => match verb_of(effect) {
                        Some(Verb::Store) => Outline::Store(effect.args[1].fixed_type()),
                        verb => verb.map_or(Outline::Other, Outline::Control),
                    },
                    Transfer::Flags(left, ..) => Outline::Compare(left.fixed_type()),
                    Transfer::Return | Transfer::Trap | Transfer::Fence => Outline::Other,
                    Transfer::Yield(_) | Transfer::Condition(_) => continue,
                };
                catalogue.0.entry(outline).or_default().push(id);
            }
        }
        catalogue
    }

    fn candidates(&self, effect: &Effect, pointer: Type) -> impl Iterator<Item = FormId> {
        let outlines: SmallVec<[Outline; 3]> = match effect {
            Effect::Set(_, Rtl::Apply(verb, ty, _)) => {
                let verbs = [None, Some(*verb)]
                    .into_iter()
                    .chain(verb.swapped().filter(|mirror| mirror != verb).map(Some));
                verbs.map(|verb| Outline::Set(*ty, verb)).collect()
            }
            Effect::Set(_, value) => smallvec![Outline::Set(value.ty(pointer), None)],
            Effect::Store(_, value) => smallvec![Outline::Store(value.ty(pointer))],
            Effect::Compare(left, ..) => smallvec![Outline::Compare(left.ty(pointer))],
            Effect::Branch(_) => smallvec![Outline::Control(Verb::Branch)],
            Effect::Jump => smallvec![Outline::Control(Verb::Jump)],
            Effect::Goto(_) => smallvec![Outline::Control(Verb::Goto)],
            Effect::Call(_) => smallvec![Outline::Control(Verb::Call)],
            Effect::Return | Effect::Trap | Effect::Fence => smallvec![Outline::Other],
        };
        outlines.into_iter().filter_map(|outline| self.0.get(&outline)).flatten().copied()
    }
}

fn verb_of(term: &Term) -> Option<Verb> {
    if let TermKind::Apply(verb) = term.kind { Some(verb) } else { None }
}

type Bound = SmallVec<[Operand; 4]>;

struct Recognizer<'a> {
    machine: &'a Machine,
    globals: &'a Globals,
    aim: Aim,
}

impl Machine {
    /// The smallest instruction with exactly `effects`, where the flags hold nothing.
    pub fn recognize(&self, effects: &[Effect], globals: &Globals) -> Option<Inst> {
        self.recognize_where(effects, Dead { flags: true, ..Dead::default() }, Aim::Size, globals)
    }

    /// The cheapest instruction that has `effects`, and otherwise changes only what is `dead`.
    pub fn recognize_where(
        &self,
        effects: &[Effect],
        dead: Dead,
        aim: Aim,
        globals: &Globals,
    ) -> Option<Inst> {
        let recognizer = Recognizer { machine: self, globals, aim };
        let candidates = self.catalogue.candidates(effects.first()?, self.layout.pointer);
        recognizer
            .cheapest(candidates.filter_map(|form| recognizer.instruction(form, effects, dead)))
    }
}

impl Recognizer<'_> {
    fn cheapest(&self, insts: impl Iterator<Item = Inst>) -> Option<Inst> {
        let cost = |inst: &Inst| inst.cost(self.machine).toward(self.aim);
        insts.min_by(|a, b| cost(a).total_cmp(&cost(b)))
    }

    fn instruction(&self, id: FormId, effects: &[Effect], dead: Dead) -> Option<Inst> {
        let form = &self.machine.forms[id];
        if form.clobbers_flags && !dead.flags || !form.clobbers.without(dead.registers).is_empty() {
            return None;
        }
        let mut bound: Bound = smallvec![Operand::None; form.variables.len()];
        let mut unwanted: SmallVec<[&Transfer; 4]> = form.transfers.iter().collect();
        for effect in effects {
            let index = unwanted.iter().position(|transfer| {
                attempt(&mut bound, |bound| self.transfer(form, transfer, effect, bound))
            })?;
            unwanted.remove(index);
        }
        for (var, variable) in form.variables.iter() {
            if let (Role::Register { fixed: Some(register), read: false, .. }, Operand::None) =
                (variable.role, &bound[var.index()])
            {
                bound[var.index()] = Operand::Register(register);
            }
        }
        let harmless = unwanted.iter().all(|transfer| match transfer {
            Transfer::Flags(..) => dead.flags,
            Transfer::Assign(var, _) => matches!(bound[var.index()], Operand::Register(register) if dead.registers.contains(register)),
            _ => false,
        });
        self.complete(id, bound)
            .filter(|inst| harmless && (!form.is_sequence() || self.reads_in_time(inst)))
    }

    /// The instruction, if every variable has its operand and the guards hold.
    fn complete(&self, id: FormId, operands: Bound) -> Option<Inst> {
        let form = &self.machine.forms[id];
        let needs_none = |role: Role| matches!(role, Role::Label | Role::Flags | Role::Memory);
        let whole = form
            .variables
            .values()
            .zip(&operands)
            .all(|(variable, operand)| needs_none(variable.role) || *operand != Operand::None);
        let seen = Operands { form, operands: &operands, globals: self.globals };
        (whole && form.guards.iter().all(|guard| guard.holds(&seen)))
            .then_some(Inst { form: id, operands })
    }

    /// Whether a sequence changes no register that another of its operands still needs.
    fn reads_in_time(&self, inst: &Inst) -> bool {
        let (mut only_read, mut changed) =
            (RegisterSet::default(), self.machine.forms[inst.form].clobbers);
        inst.visit(self.machine, &mut |variable, operand| match (variable.role, operand) {
            (Role::Register { written: false, .. }, Operand::Register(register)) => {
                only_read.insert(*register)
            }
            (_, Operand::Register(register)) => changed.insert(*register),
            _ => {}
        });
        (only_read & changed).is_empty()
    }

    fn transfer(
        &self,
        form: &Form,
        transfer: &Transfer,
        effect: &Effect,
        bound: &mut Bound,
    ) -> bool {
        match (transfer, effect) {
            (Transfer::Assign(var, term), Effect::Set(register, value)) => {
                self.register(form, *var, *register, bound) && self.term(form, term, value, bound)
            }
            (Transfer::Stack(term), Effect::Set(register, value)) => {
                *register == self.machine.convention.stack && self.term(form, term, value, bound)
            }
            (Transfer::Flags(a, b, given), Effect::Compare(left, right, wanted)) => {
                let decides = match (given, wanted) {
                    (Some(given), Some(wanted)) => {
                        wanted.iter().all(|operator| given.contains(operator))
                    }
                    _ => given.is_none(),
                };
                decides && self.term(form, a, left, bound) && self.term(form, b, right, bound)
            }
            (Transfer::Effect(term), _) => match (verb_of(term), effect) {
                (Some(Verb::Store), Effect::Store(address, value)) => {
                    self.term(form, &term.args[1], value, bound)
                        && self.term(form, &term.args[0], address, bound)
                }
                (Some(Verb::Branch), Effect::Branch(value))
                | (Some(Verb::Goto), Effect::Goto(value))
                | (Some(Verb::Call), Effect::Call(value)) => {
                    self.term(form, &term.args[0], value, bound)
                }
                (verb, _) => (verb, effect) == (Some(Verb::Jump), &Effect::Jump),
            },
            (Transfer::Return, Effect::Return)
            | (Transfer::Trap, Effect::Trap)
            | (Transfer::Fence, Effect::Fence) => true,
            _ => false,
        }
    }

    fn term(&self, form: &Form, term: &Term, value: &Rtl, bound: &mut Bound) -> bool {
        let ty = term.fixed_type();
        if ty != value.ty(self.machine.layout.pointer) {
            return false;
        }
        match (&term.kind, value) {
            (TermKind::Var(var), _) => self.variable(form, *var, value, bound),
            (TermKind::Stack, Rtl::Register(register, _)) => {
                *register == self.machine.convention.stack
            }
            (TermKind::Integer(number), Rtl::Constant(constant)) => {
                Scalar::from_signed(ty, *number) == *constant
            }
            (TermKind::Float(number), Rtl::Constant(constant)) => {
                Scalar::from_float(ty, *number) == Ok(*constant)
            }
            (TermKind::Apply(wanted), Rtl::Apply(verb, _, operands)) => {
                let direct = |bound: &mut Bound| {
                    term.args
                        .iter()
                        .zip(operands)
                        .all(|(arg, operand)| self.term(form, arg, operand, bound))
                };
                let swapped = |bound: &mut Bound| {
                    term.args
                        .iter()
                        .zip(operands.iter().rev())
                        .all(|(arg, operand)| self.term(form, arg, operand, bound))
                };
                wanted == verb && attempt(bound, direct)
                    || wanted.swapped() == Some(*verb) && attempt(bound, swapped)
            }
            _ => false,
        }
    }

    fn variable(&self, form: &Form, var: Var, value: &Rtl, bound: &mut Bound) -> bool {
        let operand = match (form.variables[var].role, value) {
            (Role::Register { .. }, Rtl::Register(register, _)) => {
                return self.register(form, var, *register, bound);
            }
            (Role::Constant, Rtl::Constant(constant)) => {
                Operand::Constant(constant.unsigned() as u64)
            }
            (Role::Symbol, Rtl::Symbol(symbol)) => Operand::Symbol(*symbol),
            (Role::Mode(mode), _) => {
                let alternatives = self.machine.modes[mode].alternatives.iter();
                let Some(inst) =
                    self.cheapest(alternatives.filter_map(|&id| self.alternative(id, value)))
                else {
                    return false;
                };
                Operand::Nested(Box::new(inst))
            }
            _ => return false,
        };
        bind(&mut bound[var.index()], operand)
    }

    fn alternative(&self, id: FormId, value: &Rtl) -> Option<Inst> {
        let form = &self.machine.forms[id];
        let mut bound: Bound = smallvec![Operand::None; form.variables.len()];
        let matches = match &form.transfers[0] {
            Transfer::Yield(term) => self.term(form, term, value, &mut bound),
            Transfer::Condition(operator) => *value == Rtl::Condition(*operator),
            _ => false,
        };
        if matches { self.complete(id, bound) } else { None }
    }

    // The stack pointer stands only where a description names it.
    fn register(&self, form: &Form, var: Var, register: Register, bound: &mut Bound) -> bool {
        let variable = form.variables[var];
        matches!(variable.role, Role::Register { fixed, .. } if fixed.is_none_or(|fixed| fixed == register))
            && register != self.machine.convention.stack
            && self.machine.registers.holds(register, variable.ty)
            && bind(&mut bound[var.index()], Operand::Register(register))
    }
}

fn bind(slot: &mut Operand, operand: Operand) -> bool {
    if *slot == Operand::None {
        *slot = operand;
        return true;
    }
    *slot == operand
}

/// Runs `matching`, and unbinds what it bound if it fails.
fn attempt(bound: &mut Bound, matching: impl FnOnce(&mut Bound) -> bool) -> bool {
    let was_free: SmallVec<[bool; 16]> =
        bound.iter().map(|operand| *operand == Operand::None).collect();
    let matched = matching(bound);
    if !matched {
        bound
            .iter_mut()
            .zip(was_free)
            .filter(|(_, free)| *free)
            .for_each(|(operand, _)| *operand = Operand::None);
    }
    matched
}
