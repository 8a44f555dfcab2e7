//! [`Viewed`] as what patterns match: the terms beneath it, and the constants that cases compute.

use super::{FIRST_COMPUTED, Viewed, is_computed};
use egg::Id;
use rewright_datalog::{Datum, Question};
use rewright_ir::{Block, Globals, KnownBits, NoWrap, Scalar, Symbol, Type};
use rewright_terms::{
    FunctionGuard, Ids, Shapes, Spelling, SpellingId, Terms, Verb, ViewId, Visit,
};
use std::borrow::Cow;
use std::ops::{ControlFlow, Range};

/// `id`, if it is the program's own.
fn own(id: Id) -> Option<Id> {
    (!is_computed(id)).then_some(id)
}

impl<T: Terms> Terms for Viewed<'_, T> {
    fn spellings(&self, view: ViewId, id: Id) -> Range<SpellingId> {
        self.recognize(view, id)
    }

    fn spelling(&self, id: SpellingId) -> Spelling {
        self.memo.borrow().spellings[id]
    }

    fn computed(&self, id: Id) -> Option<Scalar> {
        let index = usize::from(id).checked_sub(FIRST_COMPUTED)?;
        Some(self.memo.borrow().constants[index])
    }

    fn ty(&self, id: Id) -> Type {
        self.computed(id).map_or_else(|| self.terms.ty(id), Scalar::ty)
    }

    fn constant(&self, id: Id) -> Option<Scalar> {
        self.computed(id).or_else(|| self.terms.constant(id))
    }

    fn known_bits(&self, id: Id) -> KnownBits {
        self.computed(id).map_or_else(|| self.terms.known_bits(id), KnownBits::exactly)
    }

    fn loop_depth(&self, id: Id) -> u32 {
        if is_computed(id) { 0 } else { self.terms.loop_depth(id) }
    }

    fn shapes(&self, id: Id) -> Shapes {
        self.computed(id).map_or_else(|| self.terms.shapes(id), Shapes::constant)
    }

    fn is_used_once(&self, id: Id) -> bool {
        !is_computed(id) && self.terms.is_used_once(id)
    }

    fn answer(&self, question: &Question, given: &[Datum]) -> Option<bool> {
        self.terms.answer(question, given)
    }

    fn search(&self, question: &Question, given: &[Datum], visit: Visit<'_>) -> ControlFlow<()> {
        self.terms.search(question, given, visit)
    }

    fn globals(&self) -> &Globals {
        self.terms.globals()
    }

    fn symbol(&self, id: Id) -> Option<Symbol> {
        self.terms.symbol(own(id)?)
    }

    fn applications(&self, id: Id) -> impl Iterator<Item = (Verb, [Id; 3])> {
        let (id, most) = own(id).map_or((Id::default(), 0), |id| (id, usize::MAX));
        self.terms.applications(id).take(most)
    }

    fn no_wrap(&self, id: Id) -> NoWrap {
        own(id).map(|id| self.terms.no_wrap(id)).unwrap_or_default()
    }

    fn usable(&self, id: Id) -> Option<Id> {
        self.terms.usable(id)
    }

    fn call(&self, id: Id) -> Option<(Symbol, Ids)> {
        self.terms.call(own(id)?)
    }

    fn is_builtin(&self, name: &str) -> bool {
        self.terms.is_builtin(name)
    }

    fn function_is(&self, guard: &FunctionGuard) -> bool {
        self.terms.function_is(guard)
    }

    fn is_unused(&self, id: Id) -> bool {
        self.terms.is_unused(id)
    }

    fn previous_effect(&self, id: Id) -> Option<Id> {
        self.terms.previous_effect(own(id)?)
    }

    fn incoming(&self, id: Id) -> Option<(Block, Ids)> {
        self.terms.incoming(own(id)?)
    }

    fn bytes(&self, id: Id) -> Option<Cow<'_, [u8]>> {
        self.terms.bytes(own(id)?)
    }

    fn distance(&self, from: Id, to: Id) -> Option<Scalar> {
        self.terms.distance(own(from)?, own(to)?)
    }
}
