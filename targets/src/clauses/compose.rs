//! Symbolic simulation: the joint effect of several instructions, and an instruction that has it.

use super::summary::{Roles, Summary};
use crate::code::footprint::Conditions;
use crate::code::{Inst, Operand};
use crate::machine::{Machine, Register, RegisterSet, Role, Transfer};
use crate::recognize::Dead;
use crate::target::Target;
use crate::transfer::{Effect, Rtl};
use rewright_ir::{Operator, Scalar, Type};
use rewright_terms::Verb;
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug)]
pub struct Live {
    pub registers: RegisterSet,
    pub flags: bool,
}

/// Register transfers that all happen at once.
#[derive(Clone, Debug, Default)]
pub struct Effects {
    list: Vec<Effect>,
    /// The registers that are changed, whether or not a transfer says how.
    writes: i64,
    changes_flags: bool,
    /// Dropped extensions rely on how a result fills its register. This says that they would be
    /// content with a result that is extended only if the operands are.
    may_keep_upper: bool,
}

/// What the recognizer found.
#[derive(Clone, Debug)]
pub struct Instruction {
    /// None if nothing is left to do.
    pub inst: Option<Inst>,
    /// What it was told to leave alone.
    pub live: Live,
}

#[derive(Clone, Copy)]
pub struct Composer<'a> {
    pub target: &'a Target<'a>,
    pub machine: &'a Machine,
    pub roles: &'a Roles,
}

impl Effects {
    /// Registers from the 64th on share a bit of `writes`, so for those only transfers can tell.
    fn changes(&self, register: Register) -> bool {
        let sets = |effect: &Effect| matches!(effect, Effect::Set(to, _) if *to == register);
        match register.as_u32() {
            number @ ..63 => self.writes >> number & 1 != 0,
            _ => self.list.iter().any(sets),
        }
    }

    pub fn assignment(to: Register, value: Rtl) -> Effects {
        let writes = RegisterSet::from_iter([to]).to_bits();
        Effects { list: vec![Effect::Set(to, value)], writes, ..Effects::default() }
    }

    /// The same, with `contents` for whatever they load. None if that is of another type.
    pub fn without_loads(self, contents: &Rtl, ty: Type) -> Option<Effects> {
        let mut effects = Effects { may_keep_upper: false, ..self };
        let mut values = effects.list.iter_mut().flat_map(Effect::values_mut);
        values.try_for_each(|value| replace_loads(value, contents, ty))?;
        drop(values);
        Some(effects)
    }
}

impl Composer<'_> {
    /// A line's effects. Of the flags, they hold only what is `asked` of them; of a narrow result,
    /// also the extension that the instruction `gives`.
    pub fn effects(&self, inst: &Inst, summary: &Summary, asked: Conditions) -> Effects {
        let is_wanted =
            |transfer: &&Transfer| !asked.is_empty() || !matches!(transfer, Transfer::Flags(..));
        let (form, mut list) =
            (&self.machine.forms[inst.form], inst.effects_where(self.machine, is_wanted));
        for effect in &mut list {
            match effect {
                Effect::Compare(left, _, wanted) => {
                    left.simplify();
                    *wanted = Some(asked.list());
                }
                Effect::Set(to, value) => {
                    value.simplify();
                    let (ty, whole) = (self.ty(value), self.whole_type(*to));
                    if let Some(extension) = form.traits.gives
                        && ty.is_int()
                        && ty < whole
                        && !self.is_upper(ty)
                    {
                        *value = Rtl::pure(extension, whole, [value.clone()]);
                    }
                }
                _ => {}
            }
        }
        let is_whole_copy = matches!(summary.moves.map(|cell| cell.register()), [Some((to, _)), Some((_, ty))]
            if ty.bits() >= self.whole_type(to).bits());
        let Summary { writes, changes_flags, .. } = *summary;
        let may_keep_upper = form.keeps_upper || is_whole_copy;
        Effects { list, writes, changes_flags, may_keep_upper }
    }

    /// The effects of `earlier` and then `later`, which must get nothing from it but registers.
    pub fn compose(&self, earlier: Effects, mut later: Effects) -> Option<Effects> {
        later.list.iter_mut().try_for_each(|effect| self.substitute_in(effect, &earlier.list))?;
        for effect in earlier.list {
            let lasts = match effect {
                Effect::Set(register, _) => !later.changes(register),
                Effect::Compare(..) => !later.changes_flags,
                _ => true,
            };
            later.list.extend(lasts.then_some(effect));
        }
        later.writes |= earlier.writes;
        later.changes_flags |= earlier.changes_flags;
        later.may_keep_upper &= earlier.may_keep_upper;
        Some(later)
    }

    /// The cheapest way to have those of `effects` that change something `live`, and to change
    /// nothing else that is.
    pub fn recognize(&self, effects: Effects, live: Live) -> Option<Instruction> {
        let matters = |effect: &Effect| match effect {
            Effect::Set(to, Rtl::Register(from, ty))
                if to == from && *ty == self.whole_type(*to) =>
            {
                false
            }
            Effect::Set(register, _) => live.registers.contains(*register),
            Effect::Compare(..) => live.flags,
            _ => true,
        };
        let mut list = effects.list;
        list.retain(matters);
        let inst = match list.is_empty() {
            true => None,
            false => Some(self.realize(list, live, effects.may_keep_upper)?),
        };
        Some(Instruction { inst, live })
    }

    fn whole_type(&self, register: Register) -> Type {
        self.roles.whole_type(register, self.machine)
    }

    /// Whether every instruction extends a result of this type.
    fn is_upper(&self, ty: Type) -> bool {
        self.machine.upper.is_some_and(|upper| upper.0 == ty)
    }

    fn substitute_in(&self, effect: &mut Effect, earlier: &[Effect]) -> Option<()> {
        // A copy takes on the type of what it copies, since the rest of the register is junk.
        if let Effect::Set(_, value @ Rtl::Register(..)) = effect
            && let Some(assigned) = assigned(value, earlier)
            && self.ty(assigned).bits() < self.ty(value).bits()
        {
            *value = assigned.clone();
            return Some(());
        }
        effect.values_mut().try_for_each(|value| self.substitute(value, earlier))
    }

    fn substitute(&self, value: &mut Rtl, earlier: &[Effect]) -> Option<()> {
        if let Rtl::Apply(_, _, operands) = value {
            operands.iter_mut().try_for_each(|operand| self.substitute(operand, earlier))?;
            value.simplify();
        } else if let Some(assigned) = assigned(value, earlier) {
            *value = self.read_as(assigned, self.ty(value))?;
        }
        Some(())
    }

    /// What is read, at the type `wanted`, from a register that was given `value`.
    fn read_as(&self, value: &Rtl, wanted: Type) -> Option<Rtl> {
        let given = self.ty(value);
        if given == wanted {
            return Some(value.clone());
        }
        if given.bits() < wanted.bits() {
            let (_, extension) = self.machine.upper.filter(|upper| upper.0 == given)?;
            let mut extended = Rtl::pure(extension, wanted, [value.clone()]);
            extended.simplify();
            return Some(extended);
        }
        match value {
            Rtl::Register(register, _) => Some(Rtl::Register(*register, wanted)),
            Rtl::Constant(bits) if given.is_int() => {
                Some(Rtl::Constant(Scalar::new(wanted, bits.unsigned())))
            }
            Rtl::Apply(Verb::Load, _, address) => Some(Rtl::load(wanted, address[0].clone())),
            Rtl::Apply(verb @ Verb::Pure(Operator::ZExt | Operator::SExt), _, narrow) => {
                if self.ty(&narrow[0]) < wanted {
                    Some(Rtl::Apply(*verb, wanted, narrow.clone()))
                } else {
                    self.read_as(&narrow[0], wanted)
                }
            }
            _ => None,
        }
    }

    pub fn ty(&self, value: &Rtl) -> Type {
        value.ty(self.machine.layout.pointer)
    }

    fn realize(&self, mut effects: Vec<Effect>, live: Live, may_keep_upper: bool) -> Option<Inst> {
        let is_single = effects.len() == 1;
        for effect in &mut effects {
            // Copies are described only for whole registers.
            if let Effect::Set(to, value) = effect
                && let Rtl::Register(from, ty) = *value
            {
                match self.machine.upper {
                    Some((narrow, extension)) if ty == narrow => {
                        *value = Rtl::pure(extension, self.whole_type(*to), [value.clone()]);
                    }
                    _ if is_single => *value = Rtl::Register(from, self.whole_type(*to)),
                    _ => {}
                }
            }
        }
        let stated = self.stated(&effects, live, may_keep_upper);
        stated.or_else(|| self.with_free_extension(effects, live))
    }

    /// An instruction that has `effects` because it extends its narrow results anyway.
    fn with_free_extension(&self, mut effects: Vec<Effect>, live: Live) -> Option<Inst> {
        let mut needed: SmallVec<[(Type, Operator); 2]> = SmallVec::new();
        for effect in &mut effects {
            if let Effect::Set(_, value) = effect
                && let Rtl::Apply(
                    Verb::Pure(extension @ (Operator::ZExt | Operator::SExt)),
                    ty,
                    inner,
                ) = value
                && matches!(inner[0], Rtl::Apply(..))
                && (*extension, self.machine.upper) != (Operator::SExt, Some((*ty, Operator::ZExt)))
            {
                needed.push((self.ty(&inner[0]), *extension));
                *value = inner.remove(0);
            }
        }
        let inst = (!needed.is_empty()).then(|| self.stated(&effects, live, false))??;
        let form = &self.machine.forms[inst.form];
        let is_promised = |&(ty, extension): &_| self.machine.promise(form, ty) == Some(extension);
        (!form.keeps_upper && needed.iter().all(is_promised)).then_some(inst)
    }

    fn stated(&self, effects: &[Effect], live: Live, may_keep_upper: bool) -> Option<Inst> {
        let Composer { machine, target, roles } = self;
        let registers = roles.expendable.without(live.registers);
        let dead = Dead { registers, flags: !live.flags };
        let inst = machine.recognize_where(effects, dead, target.aim, target.globals)?;
        let must_extend = |effect: &Effect| matches!(effect, Effect::Set(_, value) if self.is_upper(self.ty(value)));
        (may_keep_upper
            || !machine.forms[inst.form].keeps_upper
            || !effects.iter().any(must_extend))
        .then_some(inst)
    }
}

/// What `effects` assign to `value`, if that is a register.
fn assigned<'e>(value: &Rtl, effects: &'e [Effect]) -> Option<&'e Rtl> {
    let Rtl::Register(read, _) = value else { return None };
    effects.iter().find_map(|effect| match effect {
        Effect::Set(register, assigned) if register == read => Some(assigned),
        _ => None,
    })
}

fn replace_loads(value: &mut Rtl, contents: &Rtl, ty: Type) -> Option<()> {
    match value {
        Rtl::Apply(Verb::Load, loaded, _) => (*loaded == ty).then(|| *value = contents.clone()),
        Rtl::Apply(_, _, operands) => {
            operands.iter_mut().try_for_each(|it| replace_loads(it, contents, ty))
        }
        _ => Some(()),
    }
}

/// The instruction that asks the same of flags whose comparison has its operands exchanged.
pub fn mirror(inst: &Inst, machine: &Machine) -> Option<Inst> {
    let mut mirrored = inst.clone();
    for (variable, operand) in
        machine.forms[inst.form].variables.values().zip(&mut mirrored.operands)
    {
        let (Role::Mode(mode), Operand::Nested(inner)) = (variable.role, operand) else { continue };
        if let [Transfer::Condition(comparison)] = machine.forms[inner.form].transfers[..] {
            let wanted = [Transfer::Condition(comparison.swapped()?)];
            let mut alternatives = machine.modes[mode].alternatives.iter().copied();
            inner.form = alternatives.find(|&form| machine.forms[form].transfers == wanted)?;
        } else {
            **inner = mirror(inner, machine)?;
        }
    }
    Some(mirrored)
}
