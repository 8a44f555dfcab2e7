//! The register transfers of allocated instructions: reading, composing and recognizing them.

use super::subject::{Subject, cost_datum};
use crate::clauses::compose::{Composer, Effects, Live, mirror};
use crate::clauses::data::{EffectsId, InstructionId, Line, TermId};
use crate::code::Inst;
use crate::code::footprint::Conditions;
use crate::machine::{Register, RegisterSet};
use crate::transfer::{Effect, Rtl};
use rewright_datalog::Datum;
use rewright_ir::{Scalar, Type};
use rewright_terms::Verb;
use std::cell::Ref;

impl<'a> Subject<'a> {
    fn composer(&self) -> Composer<'a> {
        let target = self.listing.target;
        Composer { target, machine: target.machine, roles: self.listing.roles() }
    }

    fn allocated(&self, line: Line) -> Option<&'a Inst> {
        self.listing.inst(line).filter(|_| self.listing.code.is_allocated)
    }

    fn transfers(&self, line: Line) -> impl Iterator<Item = Effect> + use<> {
        let machine = self.listing.target.machine;
        self.allocated(line).map(|inst| inst.effects(machine)).unwrap_or_default().into_iter()
    }

    fn intern(&self, value: Rtl) -> TermId {
        let (terms, numbers) = &mut *self.arena.terms.borrow_mut();
        *numbers.entry(value).or_insert_with_key(|value| terms.push(value.clone()))
    }

    fn term(&self, term: TermId) -> Ref<'a, Rtl> {
        Ref::map(self.arena.terms.borrow(), |terms| &terms.0[term])
    }

    fn operands(&self, term: TermId) -> Vec<TermId> {
        let operands =
            if let Rtl::Apply(_, _, all) = &*self.term(term) { all.clone() } else { Vec::new() };
        operands.into_iter().map(|operand| self.intern(operand)).collect()
    }

    fn keep(&self, effects: Effects) -> Option<EffectsId> {
        Some(self.arena.effects.borrow_mut().push(effects))
    }

    pub fn sets(&self, line: Line) -> impl Iterator<Item = (Register, TermId)> + use<'a> {
        let subject = *self;
        self.transfers(line).filter_map(move |effect| match effect {
            Effect::Set(register, value) => Some((register, subject.intern(value))),
            _ => None,
        })
    }

    pub fn puts(&self, line: Line) -> impl Iterator<Item = (TermId, TermId)> + use<'a> {
        let subject = *self;
        self.transfers(line).filter_map(move |effect| match effect {
            Effect::Store(address, value) => Some((subject.intern(address), subject.intern(value))),
            _ => None,
        })
    }

    pub fn compares(&self, line: Line) -> Option<(TermId, TermId, i64)> {
        self.transfers(line).find_map(|effect| {
            let Effect::Compare(left, right, only) = effect else { return None };
            let decided = only.map_or(-1, |only| only.into_iter().collect::<Conditions>().0 as i64);
            Some((self.intern(left), self.intern(right), decided))
        })
    }

    pub fn register_read(&self, term: TermId) -> Option<(Register, Type)> {
        if let Rtl::Register(register, ty) = *self.term(term) { Some((register, ty)) } else { None }
    }

    pub fn reading(&self, register: Register, ty: Type) -> Option<TermId> {
        Some(self.intern(Rtl::Register(register, ty)))
    }

    pub fn number(&self, term: TermId) -> Option<(Type, i64)> {
        let Rtl::Constant(number) = *self.term(term) else { return None };
        Some((number.ty(), number.signed().try_into().ok()?)).filter(|it| it.0.is_int())
    }

    pub fn numeral(&self, ty: Type, number: i64) -> Option<TermId> {
        ty.is_int().then(|| self.intern(Rtl::Constant(Scalar::from_signed(ty, number.into()))))
    }

    pub fn load(&self, term: TermId) -> Option<TermId> {
        let is_load = matches!(*self.term(term), Rtl::Apply(Verb::Load, ..));
        is_load.then(|| self.operands(term)[0])
    }

    pub fn operation(&self, term: TermId) -> Option<Datum> {
        if let Rtl::Apply(verb, ..) = *self.term(term) {
            Some(self.name(verb.name()))
        } else {
            None
        }
    }

    pub fn operand(&self, term: TermId) -> impl Iterator<Item = (i64, TermId)> + use<> {
        (0..).zip(self.operands(term))
    }

    pub fn part(&self, term: TermId) -> impl Iterator<Item = TermId> + use<'a> {
        let (subject, mut pending) = (*self, vec![term]);
        std::iter::from_fn(move || {
            pending.pop().inspect(|&part| pending.extend(subject.operands(part)))
        })
    }

    pub fn type_of(&self, term: TermId) -> Option<Type> {
        Some(self.composer().ty(&self.term(term)))
    }

    pub fn can_mirror(&self, line: Line) -> bool {
        self.allocated(line).and_then(|inst| mirror(inst, self.listing.target.machine)).is_some()
    }

    pub fn effects(&self, line: Line, asked: i64) -> Option<EffectsId> {
        let summary = self.listing.summary(line)?;
        let inst = self.listing.inst(line).filter(|_| self.call(line).is_none())?;
        let asked = if summary.changes_flags { asked } else { 0 };
        let state = || {
            let effects = self.composer().effects(line, inst, summary, Conditions(asked as u64));
            self.arena.effects.borrow_mut().push(effects)
        };
        Some(*self.arena.of_lines.borrow_mut().entry((line, asked)).or_insert_with(state))
    }

    pub fn assignment(&self, to: Register, value: TermId) -> Option<EffectsId> {
        self.keep(Effects::assignment(to, self.term(value).clone()))
    }

    pub fn compose(&self, earlier: EffectsId, later: EffectsId) -> Option<EffectsId> {
        let all = self.arena.effects.borrow();
        let joint = self.composer().compose(&all[earlier], &all[later])?;
        drop(all);
        self.keep(joint)
    }

    pub fn substitute_loads(&self, effects: EffectsId, contents: TermId) -> Option<EffectsId> {
        let ty = self.type_of(contents)?;
        let changed =
            self.arena.effects.borrow()[effects].without_loads(&self.term(contents), ty)?;
        self.keep(changed)
    }

    pub fn recognize(
        &self,
        effects: EffectsId,
        registers: i64,
        flags: i64,
    ) -> Option<InstructionId> {
        let registers =
            RegisterSet::from_bits(registers) & self.listing.target.machine.registers.all();
        let (live, effects) =
            (Live { registers, flags: flags != 0 }, &self.arena.effects.borrow()[effects]);
        let (found, refused) =
            (self.composer().recognize(effects, live)?, &self.listing.history.refused);
        let before =
            || effects.lines.iter().filter_map(|&line| self.listing.inst(line).cloned()).collect();
        let is_refused = !refused.is_empty() && refused.contains(&(before(), found.inst.clone()));
        (!is_refused).then(|| self.arena.instructions.borrow_mut().push(found))
    }

    pub fn price(&self, instruction: InstructionId) -> Option<i64> {
        let found = &self.arena.instructions.borrow()[instruction];
        Some(cost_datum(found.inst.as_ref().map_or(0.0, |inst| self.listing.target.cost(inst))))
    }
}
