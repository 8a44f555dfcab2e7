//! Davidson's recognizer: finding the instruction that has some register transfers as its effect.

use crate::code::{Inst, Operand, Operands};
use crate::machine::{
    Aim, Form, FormId, FormIndex, FormKey, Machine, Register, RegisterSet, Role, Shape, Transfer,
    verb_of,
};
use crate::transfer::{Effect, Rtl};
use cranelift_entity::EntityRef;
use rewright_ir::{Globals, Operator, Scalar, Type};
use rewright_terms::{Term, TermKind, Var, Verb};
use smallvec::{SmallVec, smallvec};
use std::sync::PoisonError;

/// What an instruction may change beside what it is wanted for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dead {
    pub registers: RegisterSet,
    pub flags: bool,
}

type Bound = SmallVec<[Operand; 4]>;

struct Recognizer<'a> {
    machine: &'a Machine,
    globals: &'a Globals,
    aim: Aim,
    /// Whether any register, constant or symbol will do, so that only the shape is tried.
    is_lax: bool,
    /// Whether several effects are sought, of which one may need an offset of zero.
    is_joint: bool,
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
        let is_joint = effects.len() > 1;
        let recognizer = Recognizer { machine: self, globals, aim, is_lax: false, is_joint };
        let shape = self.shape(effects);
        let by_shape = &self.form_index.by_shape;
        if let Some(forms) = by_shape.read().unwrap_or_else(PoisonError::into_inner).get(&shape) {
            return recognizer.best_of(forms, effects, dead);
        }
        let lax = Recognizer { is_lax: true, ..recognizer };
        let candidates = candidates(&self.form_index, effects.first()?, self.layout.pointer);
        let forms: Box<[FormId]> =
            candidates.filter(|&form| lax.could_have(form, effects)).collect();
        let best = recognizer.best_of(&forms, effects, dead);
        by_shape.write().unwrap_or_else(PoisonError::into_inner).insert(shape, forms);
        best
    }

    fn shape(&self, effects: &[Effect]) -> Shape {
        let mut shape = Shape::new();
        for effect in effects {
            shape.push(match effect {
                Effect::Set(register, _) => u8::from(*register == self.convention.stack),
                Effect::Store(..) => 2,
                Effect::Compare(..) => 3,
                Effect::Branch(_) => 4,
                Effect::Jump => 5,
                Effect::Goto(_) => 6,
                Effect::Call(_) => 7,
                Effect::Return => 8,
                Effect::Trap => 9,
                Effect::Fence => 10,
            });
            effect.values().for_each(|value| self.add_shape(value, &mut shape));
        }
        shape
    }

    fn add_shape(&self, value: &Rtl, shape: &mut Shape) {
        let (kind, detail) = match value {
            Rtl::Register(register, ty) => {
                (u8::from(*register == self.convention.stack), *ty as u8)
            }
            Rtl::Constant(constant) => (2, constant.ty() as u8),
            Rtl::Symbol(_) => (3, 0),
            Rtl::Condition(comparison) => (4, *comparison as u8),
            Rtl::Apply(verb, ty, _) => (5 + verb.index() as u8, *ty as u8),
        };
        shape.extend([kind, detail]);
        if let Rtl::Apply(_, _, operands) = value {
            operands.iter().for_each(|operand| self.add_shape(operand, shape));
        }
    }
}

/// The instructions that have a transfer with the same key as `effect`.
fn candidates(index: &FormIndex, effect: &Effect, pointer: Type) -> impl Iterator<Item = FormId> {
    let keys: SmallVec<[FormKey; 3]> = match effect {
        Effect::Set(_, Rtl::Apply(verb, ty, _)) => {
            let verbs = [None, Some(*verb)]
                .into_iter()
                .chain(verb.swapped().filter(|mirror| mirror != verb).map(Some));
            verbs.map(|verb| FormKey::Set(*ty, verb)).collect()
        }
        Effect::Set(_, value) => smallvec![FormKey::Set(value.ty(pointer), None)],
        Effect::Store(_, value) => smallvec![FormKey::Store(value.ty(pointer))],
        Effect::Compare(left, ..) => smallvec![FormKey::Compare(left.ty(pointer))],
        Effect::Branch(_) => smallvec![FormKey::Control(Verb::Branch)],
        Effect::Jump => smallvec![FormKey::Control(Verb::Jump)],
        Effect::Goto(_) => smallvec![FormKey::Control(Verb::Goto)],
        Effect::Call(_) => smallvec![FormKey::Control(Verb::Call)],
        Effect::Return | Effect::Trap | Effect::Fence => smallvec![FormKey::Other],
    };
    keys.into_iter().filter_map(|key| index.by_key.get(&key)).flatten().copied()
}

impl Recognizer<'_> {
    fn could_have(&self, id: FormId, effects: &[Effect]) -> bool {
        let form = &self.machine.forms[id];
        let mut bound: Bound = smallvec![Operand::None; form.variables.len()];
        effects.len() <= form.transfers.len()
            && effects.iter().all(|effect| {
                form.transfers
                    .iter()
                    .any(|transfer| self.transfer(form, transfer, effect, &mut bound))
            })
    }

    fn best_of(&self, forms: &[FormId], effects: &[Effect], dead: Dead) -> Option<Inst> {
        // Each effect takes the first transfer that suits it, so two alike are tried in both orders.
        let is_twofold =
            matches!(effects, [a, b, ..] if std::mem::discriminant(a) == std::mem::discriminant(b));
        self.cheapest(forms.iter().filter_map(|&form| {
            let backward = || self.instruction(form, effects.iter().rev(), dead);
            self.instruction(form, effects.iter(), dead).or_else(|| is_twofold.then(backward)?)
        }))
    }

    fn cheapest(&self, insts: impl Iterator<Item = Inst>) -> Option<Inst> {
        let cost = |inst: &Inst| inst.cost(self.machine).toward(self.aim);
        insts.min_by(|a, b| cost(a).total_cmp(&cost(b)))
    }

    fn instruction<'e>(
        &self,
        id: FormId,
        effects: impl Iterator<Item = &'e Effect>,
        dead: Dead,
    ) -> Option<Inst> {
        let form = &self.machine.forms[id];
        if form.clobbers_flags && !dead.flags || !form.clobbers.without(dead.registers).is_empty() {
            return None;
        }
        let mut bound: Bound = smallvec![Operand::None; form.variables.len()];
        let mut unwanted: SmallVec<[&Transfer; 4]> = form.transfers.iter().collect();
        let mut wanted: SmallVec<[&Transfer; 4]> = SmallVec::new();
        for effect in effects {
            let index = unwanted.iter().position(|transfer| {
                attempt(&mut bound, |bound| self.transfer(form, transfer, effect, bound))
            })?;
            wanted.push(unwanted.remove(index));
        }
        for (var, variable) in form.variables.iter() {
            if let (Role::Register { fixed: Some(register), read: false, .. }, Operand::None) =
                (variable.role, &bound[var.index()])
            {
                bound[var.index()] = Operand::Register(register);
            }
        }
        let harmless = unwanted.iter().all(|transfer| match transfer {
            _ if !transfer.faults_only_with(&wanted) => false,
            Transfer::Flags(..) => dead.flags,
            Transfer::Assign(var, _) => matches!(bound[var.index()], Operand::Register(register) if dead.registers.contains(register)),
            _ => false,
        });
        self.complete(id, bound).filter(|inst| harmless && self.has_room(inst))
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

    /// Whether no two results share a register, and a sequence changes none that it still needs.
    fn has_room(&self, inst: &Inst) -> bool {
        let form = &self.machine.forms[inst.form];
        let (mut only_read, mut changed, mut collides) =
            (RegisterSet::default(), form.clobbers, false);
        inst.visit(self.machine, &mut |variable, operand| match (variable.role, operand) {
            (Role::Register { written: false, .. }, Operand::Register(register)) => {
                only_read.insert(*register)
            }
            (_, Operand::Register(register)) => {
                collides |= changed.contains(*register);
                changed.insert(*register);
            }
            _ => {}
        });
        !collides && ((only_read & changed).is_empty() || !form.is_sequence())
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
                (decides || self.is_lax)
                    && self.term(form, a, left, bound)
                    && self.term(form, b, right, bound)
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
                self.is_lax || Scalar::from_signed(ty, *number) == *constant
            }
            (TermKind::Float(number), Rtl::Constant(constant)) => {
                self.is_lax || Scalar::from_float(ty, *number) == Ok(*constant)
            }
            (TermKind::Apply(Verb::Pure(Operator::Add)), Rtl::Register(..)) if self.is_joint => {
                self.term(form, &term.args[0], value, bound)
                    && self.term(form, &term.args[1], &Rtl::int(ty, 0), bound)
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
        self.is_lax || bind(&mut bound[var.index()], operand)
    }

    /// A test that binds nothing, and that most alternatives of a mode fail.
    fn could_be(&self, form: &Form, term: &Term, value: &Rtl) -> bool {
        let suits = match (&term.kind, value) {
            (TermKind::Var(var), _) => match form.variables[*var].role {
                Role::Register { .. } => matches!(value, Rtl::Register(..)),
                Role::Constant => matches!(value, Rtl::Constant(_)),
                Role::Symbol => matches!(value, Rtl::Symbol(_)),
                _ => true,
            },
            (TermKind::Apply(wanted), Rtl::Apply(verb, _, operands)) => {
                let fits = |arg: &Term, operand: &Rtl| self.could_be(form, arg, operand);
                let args = || term.args.iter();
                wanted == verb && args().zip(operands).all(|(arg, operand)| fits(arg, operand))
                    || wanted.swapped() == Some(*verb)
                        && args()
                            .zip(operands.iter().rev())
                            .all(|(arg, operand)| fits(arg, operand))
            }
            (TermKind::Apply(_), _) => self.is_joint,
            (TermKind::Stack, _) => matches!(value, Rtl::Register(..)),
            _ => true,
        };
        suits && term.fixed_type() == value.ty(self.machine.layout.pointer)
    }

    fn alternative(&self, id: FormId, value: &Rtl) -> Option<Inst> {
        let form = &self.machine.forms[id];
        if matches!(&form.transfers[0], Transfer::Yield(term) if !self.could_be(form, term, value))
        {
            return None;
        }
        let mut bound: Bound = smallvec![Operand::None; form.variables.len()];
        let matches = match &form.transfers[0] {
            Transfer::Yield(term) => self.term(form, term, value, &mut bound),
            Transfer::Condition(operator) => *value == Rtl::Condition(*operator),
            _ => false,
        };
        match (matches, self.is_lax) {
            (false, _) => None,
            (true, true) => Some(Inst { form: id, operands: bound }),
            (true, false) => self.complete(id, bound),
        }
    }

    // The stack pointer stands only where a description names it.
    fn register(&self, form: &Form, var: Var, register: Register, bound: &mut Bound) -> bool {
        let variable = form.variables[var];
        let Role::Register { fixed, .. } = variable.role else { return false };
        register != self.machine.convention.stack
            && (self.is_lax
                || fixed.is_none_or(|fixed| fixed == register)
                    && self.machine.registers.holds(register, variable.ty)
                    && bind(&mut bound[var.index()], Operand::Register(register)))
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
        bound.iter().map(|operand| matches!(operand, Operand::None)).collect();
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
