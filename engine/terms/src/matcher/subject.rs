//! What patterns are matched against.

use super::Shapes;
use crate::{FunctionGuard, Spelling, SpellingId, Verb, ViewId};
use egg::Id;
use rewright_datalog::{Datum, Question};
use rewright_ir::{Block, Globals, KnownBits, NoWrap, Scalar, Symbol, Type};
use smallvec::SmallVec;
use std::borrow::Cow;
use std::ops::{ControlFlow, Range};

pub type Ids = SmallVec<[Id; 4]>;

/// What is called with the bound columns of each fact.
pub type Visit<'v> = &'v mut dyn FnMut(&[Datum]) -> ControlFlow<()>;

/// Whatever patterns can be matched against. An [`Id`] names a value or a class of equal ones.
pub trait Terms {
    fn globals(&self) -> &Globals;
    fn ty(&self, id: Id) -> Type;
    fn constant(&self, id: Id) -> Option<Scalar>;
    fn symbol(&self, id: Id) -> Option<Symbol>;
    fn known_bits(&self, id: Id) -> KnownBits;
    fn loop_depth(&self, id: Id) -> u32;
    fn shapes(&self, id: Id) -> Shapes;
    /// Each way of computing `id`, with its operands.
    fn applications(&self, id: Id) -> impl Iterator<Item = (Verb, [Id; 3])>;

    fn no_wrap(&self, _id: Id) -> NoWrap {
        NoWrap::default()
    }

    fn is_used_once(&self, _id: Id) -> bool {
        false
    }

    /// Whether a relation holds, if that is known. `given` has the number of an [`Id`] for each value.
    fn answer(&self, _question: &Question, _given: &[Datum]) -> Option<bool> {
        None
    }

    /// Visits the bound columns of each fact that has `given`. Values are numbered as there.
    fn search(&self, _question: &Question, _given: &[Datum], _visit: Visit<'_>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// What a replacement must use for a value that a guard has bound, if it can use anything.
    fn usable(&self, id: Id) -> Option<Id> {
        Some(id)
    }

    /// The callee and the arguments, if `id` is a direct call.
    fn call(&self, _id: Id) -> Option<(Symbol, Ids)> {
        None
    }

    /// Whether a call of `name` from here does what the C library says.
    fn is_builtin(&self, _name: &str) -> bool {
        false
    }

    fn function_is(&self, _guard: &FunctionGuard) -> bool {
        false
    }

    fn is_unused(&self, _id: Id) -> bool {
        false
    }

    /// The last effect before the effect `id` in its block.
    fn previous_effect(&self, _id: Id) -> Option<Id> {
        None
    }

    /// The block and the argument on each edge to it, if `id` is a block parameter.
    fn incoming(&self, _id: Id) -> Option<(Block, Ids)> {
        None
    }

    /// The constant bytes from the address `id` to the end of its object.
    fn bytes(&self, _id: Id) -> Option<Cow<'_, [u8]>> {
        None
    }

    /// `to - from`, if that is evidently constant.
    fn distance(&self, _from: Id, _to: Id) -> Option<Scalar> {
        None
    }

    /// The ways in which `id` is `view`.
    fn spellings(&self, _view: ViewId, _id: Id) -> Range<SpellingId> {
        SpellingId::FIRST..SpellingId::FIRST
    }

    fn spelling(&self, _id: SpellingId) -> Spelling {
        unreachable!("there are no spellings here")
    }

    /// The constant, if a case has computed it. It need not be in the program, and has another
    /// [`Id`] if it is.
    fn computed(&self, _id: Id) -> Option<Scalar> {
        None
    }

    fn is_same(&self, a: Id, b: Id) -> bool {
        let equals = |a: Id, b: Id| self.computed(a).is_some_and(|it| self.constant(b) == Some(it));
        a == b || equals(a, b) || equals(b, a)
    }
}
