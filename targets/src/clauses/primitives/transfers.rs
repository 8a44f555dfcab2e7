//! The register transfers of allocated instructions: reading, composing and recognizing them.

use super::subject::{Recipe, Subject, cost_datum};
use crate::clauses::compose::{Composer, Effects, Live, mirror};
use crate::clauses::data::{EffectsId, InstructionId, Line, TermId};
use crate::code::Inst;
use crate::code::footprint::Conditions;
use crate::machine::{Register, RegisterSet};
use crate::transfer::{Effect, Rtl};
use rewright_datalog::Datum;
use rewright_ir::{Scalar, Type};
use rewright_terms::Verb;
use smallvec::SmallVec;
use std::cell::Ref;

/// The most compositions in one set of effects, since each can double the size of a transfer.
const MOST_STEPS: u8 = 7;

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

    fn keep(&self, recipe: Recipe) -> Option<EffectsId> {
        Some(self.arena.effects.borrow_mut().push(recipe))
    }

    /// The steps of a recipe that has these parts, unless they are too many.
    fn steps(&self, parts: &[EffectsId]) -> Option<u8> {
        let own = |&part: &EffectsId| match self.arena.effects.borrow()[part] {
            Recipe::Composition(_, steps) | Recipe::WithoutLoads(.., steps) => steps,
            _ => 0,
        };
        Some(1 + parts.iter().map(own).sum::<u8>()).filter(|&steps| steps <= MOST_STEPS)
    }

    /// It adds the instructions that they come from to `sources`.
    fn make(&self, effects: EffectsId, sources: &mut SmallVec<[&'a Inst; 4]>) -> Option<Effects> {
        let recipe = self.arena.effects.borrow()[effects];
        match recipe {
            Recipe::Line(line, asked) => {
                let (inst, summary) = self.listing.inst(line).zip(self.listing.summary(line))?;
                sources.push(inst);
                Some(self.composer().effects(inst, summary, Conditions(asked as u64)))
            }
            Recipe::Assignment(to, value) => {
                Some(Effects::assignment(to, self.term(value).clone()))
            }
            Recipe::Composition([earlier, later], _) => {
                self.composer().compose(self.make(earlier, sources)?, self.make(later, sources)?)
            }
            Recipe::WithoutLoads(all, contents, _) => self
                .make(all, sources)?
                .without_loads(&self.term(contents), self.type_of(contents)?),
        }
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
        self.allocated(line).filter(|_| self.call(line).is_none())?;
        self.keep(Recipe::Line(line, if self.changes_flags(line) { asked } else { 0 }))
    }

    pub fn assignment(&self, to: Register, value: TermId) -> Option<EffectsId> {
        self.keep(Recipe::Assignment(to, value))
    }

    pub fn compose(&self, earlier: EffectsId, later: EffectsId) -> Option<EffectsId> {
        self.keep(Recipe::Composition([earlier, later], self.steps(&[earlier, later])?))
    }

    pub fn substitute_loads(&self, effects: EffectsId, contents: TermId) -> Option<EffectsId> {
        self.keep(Recipe::WithoutLoads(effects, contents, self.steps(&[effects])?))
    }

    pub fn recognize(
        &self,
        effects: EffectsId,
        registers: i64,
        flags: i64,
    ) -> Option<InstructionId> {
        let (registers, mut sources) = (RegisterSet::from_bits(registers), SmallVec::new());
        let live = Live { registers, flags: flags != 0 };
        let mut found = self.composer().recognize(self.make(effects, &mut sources)?, live)?;
        found.live.registers = registers & self.listing.target.machine.registers.all();
        let refused = &self.listing.history.refused;
        let merge = || (sources.into_iter().cloned().collect(), found.inst.clone());
        (refused.is_empty() || !refused.contains(&merge()))
            .then(|| self.arena.instructions.borrow_mut().push(found))
    }

    pub fn price(&self, instruction: InstructionId) -> Option<i64> {
        let found = &self.arena.instructions.borrow()[instruction];
        Some(cost_datum(found.inst.as_ref().map_or(0.0, |inst| self.listing.target.cost(inst))))
    }
}
