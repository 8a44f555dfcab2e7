//! Typed terms: the patterns, guards and replacements of rules, and the transfers of instructions.
//! Here they are checked, evaluated and matched.
//!
//! This crate is internal: only the `rewright` crate offers a stable API.

mod calls;
mod check;
mod costs;
mod formula;
mod host;
mod index;
mod matcher;
mod strings;
mod typing;
mod view;

pub use calls::{Callee, FunctionGuard};
pub use check::{Role, Scope, UserOperator, Variable};
pub use costs::Costs;
pub use formula::{Builtin, Environment};
pub use host::HostFunction;
pub use index::PatternIndex;
pub use matcher::{Ids, Match, Matcher, Mismatch, Shapes, Terms, Visit};
pub use strings::{StringFunction, quote};
pub use typing::{TypeRef, TypeSet, TypeVar, Typing};
pub use view::{Extent, MAX_VIEW_OPERANDS, Spelling, SpellingId, VIEW_HEIGHT, View, ViewId};

use cranelift_entity::entity_impl;
use rewright_datalog::Question;
use rewright_ir::{NoWrap, Operator, Span, Type};
use rewright_syntax::Infix;
use std::sync::Arc;

/// The most edges that a `phi` may have. A pattern is tried on every order of them.
pub const MAX_EDGES: usize = 4;

/// A variable of one rule or instruction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(u32);
entity_impl!(Var, "var");

/// What a variable may stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    Value,
    Constant,
    Symbol,
    Label,
    Memory,
    /// A value that a guard binds. Unlike a pattern's, it need not be defined at the match.
    Related,
    /// A plain number that a guard binds.
    Number,
}

/// What a term can do with its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Verb {
    Pure(Operator),
    /// `load(address, memory)`
    Load,
    /// `store(address, value)`. As an operand, it is the memory that the store leaves.
    Store,
    /// `br(condition, then, otherwise)`
    Branch,
    /// `jump(label)`
    Jump,
    /// `goto(address)`
    Goto,
    /// `call(callee)`, without its arguments, which the calling convention places.
    Call,
    /// `cmpxchg(address, expected, new)`
    CompareSwap,
    /// `memcpy(to, from, length)`. Only rules have this verb and those below.
    Copy,
    /// `memmove(to, from, length)`
    Move,
    /// `memset(to, byte, length)`
    Fill,
    /// A block parameter. Its terms have an operand for each edge, which the verb does not count.
    Phi,
}

const EFFECTS: [(Verb, &str, usize); 11] = [
    (Verb::Load, "load", 2),
    (Verb::Store, "store", 2),
    (Verb::Branch, "br", 3),
    (Verb::Jump, "jump", 1),
    (Verb::Goto, "goto", 1),
    (Verb::Call, "call", 1),
    (Verb::CompareSwap, "cmpxchg", 3),
    (Verb::Copy, "memcpy", 3),
    (Verb::Move, "memmove", 3),
    (Verb::Fill, "memset", 3),
    (Verb::Phi, "phi", 0),
];

impl Verb {
    pub const COUNT: usize = EFFECTS.len() + Operator::ALL.len();

    pub fn all() -> impl Iterator<Item = Verb> {
        EFFECTS.iter().map(|effect| effect.0).chain(Operator::ALL.iter().copied().map(Verb::Pure))
    }

    /// The verb's place in [`Verb::all`].
    pub fn index(self) -> usize {
        match self {
            Verb::Load => 0,
            Verb::Store => 1,
            Verb::Branch => 2,
            Verb::Jump => 3,
            Verb::Goto => 4,
            Verb::Call => 5,
            Verb::CompareSwap => 6,
            Verb::Copy => 7,
            Verb::Move => 8,
            Verb::Fill => 9,
            Verb::Phi => 10,
            Verb::Pure(operator) => EFFECTS.len() + operator as usize,
        }
    }

    /// The verb whose name is reserved, in rules and descriptions alike.
    pub fn from_name(name: &str) -> Option<Verb> {
        let reserved = &EFFECTS[..Verb::Copy.index()];
        let effect = || reserved.iter().find(|effect| effect.1 == name).map(|effect| effect.0);
        Operator::from_name(name).map(Verb::Pure).or_else(effect)
    }

    pub fn name(self) -> &'static str {
        match self {
            Verb::Pure(operator) => operator.name(),
            _ => EFFECTS[self.index()].1,
        }
    }

    pub fn arity(self) -> usize {
        match self {
            Verb::Pure(operator) => operator.arity(),
            _ => EFFECTS[self.index()].2,
        }
    }

    /// Whether this is a store, a copy or a fill.
    pub fn writes(self) -> bool {
        matches!(self, Verb::Store | Verb::Copy | Verb::Move | Verb::Fill)
    }

    /// See [`Operator::swapped`].
    pub fn swapped(self) -> Option<Verb> {
        match self {
            Verb::Pure(operator) => operator.swapped().map(Verb::Pure),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub kind: TermKind,
    /// A plain number, as in a guard, is an `i128`. Labels, memory and effects are `void`.
    pub ty: TypeRef,
    pub args: Vec<Term>,
    /// Whether the term's value is known once its pattern has matched.
    pub is_static: bool,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TermKind {
    /// `_`
    Anything,
    /// A variable; what it may stand for is its [`Binding`].
    Var(Var),
    /// A plain number that a guard binds. Like a literal, it takes the type that is needed.
    Number(Var),
    /// `x @ pattern`
    Bind(Var),
    /// The stack pointer, in an instruction.
    Stack,
    Integer(i128),
    Float(f64),
    Apply(Verb),
    View(Arc<View>),
    /// `nsw(term)` or `nuw(term)`: asked of an instruction in a pattern, and promised in a replacement.
    NoWrap(NoWrap),
    /// A call of a named function, with its arguments.
    Library(Box<Callee>),
    /// `unused(call)`: a call as an effect, whose result nothing uses.
    Unused,
    /// `earlier; last`
    Then,
    /// `nothing`: no effect at all.
    Nothing,
    /// `"text"`: the address of these constant bytes, and a zero.
    Text(Vec<u8>),
    /// `string(s)`: the address of constant bytes.
    String,
    /// `prefix(s, n)`: the address of a new constant, with the first bytes of another and a zero.
    Prefix,
    OfString(StringFunction),
    Function(FunctionGuard),
    Builtin(Builtin),
    Host(HostFunction),
    Infix(Infix),
    /// A guard that asks a relation.
    Relation(Box<Question>),
    /// `bits(T)`
    Bits(TypeRef),
}

/// Whether rules give `name(…)` a meaning of their own.
pub fn is_function(name: &str) -> bool {
    // Files that are older than `used_once` may have given its name another meaning.
    let is_builtin =
        formula::BUILTINS.iter().any(|builtin| builtin.1 == name && builtin.0 != Builtin::UsedOnce);
    Verb::from_name(name).is_some() || is_builtin || ["nsw", "nuw", "bits"].contains(&name)
}

impl Term {
    /// The term and all terms inside it, outermost first.
    pub fn walk(&self) -> impl Iterator<Item = &Term> {
        let mut pending: smallvec::SmallVec<[&Term; 16]> = smallvec::smallvec![self];
        std::iter::from_fn(move || {
            let term = pending.pop()?;
            term.args.iter().rev().for_each(|arg| pending.push(arg));
            Some(term)
        })
    }

    pub fn mentions(&self, var: Var) -> bool {
        matches!(self.kind, TermKind::Var(v) | TermKind::Bind(v) | TermKind::Number(v) if v == var)
            || self.args.iter().any(|arg| arg.mentions(var))
    }

    /// The variables that a guard binds, a term for each of those columns.
    pub fn binders(&self) -> &[Term] {
        match &self.kind {
            TermKind::Relation(question) => &self.args[question.given().count()..],
            _ => &[],
        }
    }

    /// The term beneath any `x @`, `nsw(…)` and the like around it. Of a sequence, it is the last.
    pub fn bare(&self) -> &Term {
        self.wrapped().map_or(self, Term::bare)
    }

    fn wrapped(&self) -> Option<&Term> {
        use TermKind::{Bind, NoWrap, String, Then, Unused};
        self.args
            .last()
            .filter(|_| matches!(self.kind, Bind(_) | NoWrap(_) | String | Then | Unused))
    }

    /// What the term does, beneath whatever is around it.
    pub fn verb(&self) -> Option<Verb> {
        match self.bare().kind {
            TermKind::Apply(verb) => Some(verb),
            TermKind::Library(_) => Some(Verb::Call),
            _ => None,
        }
    }

    pub fn callee(&self) -> Option<&Callee> {
        if let TermKind::Library(callee) = &self.kind { Some(callee) } else { None }
    }

    /// The items of a sequence, in order. Any other term is its own only item.
    pub fn items(&self) -> Vec<&Term> {
        match self.kind {
            TermKind::Then => self.args.iter().flat_map(Term::items).collect(),
            _ => vec![self],
        }
    }

    pub fn map_types(&mut self, map: &impl Fn(TypeRef) -> TypeRef) {
        self.ty = map(self.ty);
        if let TermKind::Bits(ty) = &mut self.kind {
            *ty = map(*ty);
        }
        self.args.iter_mut().for_each(|arg| arg.map_types(map));
    }

    /// A copy in which each type variable is the type that `types` gives it.
    pub fn instantiate(&self, types: &[Type]) -> Term {
        let mut copy = self.clone();
        copy.map_types(&|ty| TypeRef::Fixed(ty.resolve(types)));
        copy
    }

    /// The type of a term that has no type variables.
    pub fn fixed_type(&self) -> Type {
        self.ty.resolve(&[])
    }
}
