//! Views: families of terms that patterns match by meaning, however they are spelled.

use crate::{Term, TermKind, TypeRef, Typing};
use cranelift_entity::{EntityRef, entity_impl};
use egg::Id;
use rewright_ir::Span;

/// The most operands that a view may have.
pub const MAX_VIEW_OPERANDS: usize = 4;

/// How far below a view a change is taken to matter. Its cases may see further.
pub const VIEW_HEIGHT: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ViewId(u32);
entity_impl!(ViewId, "view");

/// One of the ways in which values have been recognized as views.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct SpellingId(u32);
entity_impl!(SpellingId, "spelling");

#[derive(Debug)]
pub struct View {
    pub id: ViewId,
    pub name: String,
    /// The variables of the meaning are these, in order.
    pub operands: Vec<ViewOperand>,
    pub meaning: Term,
    pub typing: Typing,
}

#[derive(Clone, Copy, Debug)]
pub struct ViewOperand {
    pub ty: TypeRef,
    pub is_constant: bool,
}

/// The operands with which a value is a view, and how much of the program that takes in.
#[derive(Clone, Copy, Debug)]
pub struct Spelling {
    /// Those that the view lacks are zero.
    pub operands: [Id; MAX_VIEW_OPERANDS],
    pub extent: Extent,
}

/// How many operators were matched, and what they cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Extent {
    pub cost: f32,
    pub operators: u32,
}

impl SpellingId {
    pub const FIRST: SpellingId = SpellingId(0);
}

impl PartialEq for View {
    fn eq(&self, other: &View) -> bool {
        self.id == other.id
    }
}

impl Term {
    /// The view that the term is, beneath whatever is around it.
    pub fn view(&self) -> Option<&View> {
        if let TermKind::View(view) = &self.bare().kind { Some(view) } else { None }
    }

    /// Puts its meaning in place of each view. Types must have been inferred.
    pub fn unfold_views(&mut self) {
        self.args.iter_mut().for_each(Term::unfold_views);
        let TermKind::View(view) = &self.kind else { return };
        let declared = view.operands.iter().map(|it| it.ty).chain([view.meaning.ty]);
        let pairs: Vec<(TypeRef, TypeRef)> =
            declared.zip(self.args.iter().map(|it| it.ty).chain([self.ty])).collect();
        let own = |ty: TypeRef| pairs.iter().find(|pair| pair.0 == ty).map_or(ty, |pair| pair.1);
        *self = substitute(&view.meaning, &self.args, &own, self.span);
    }
}

/// A meaning with `operands` for its variables, as if it were written at `span`.
pub(crate) fn substitute(
    term: &Term,
    operands: &[Term],
    renumber: &impl Fn(TypeRef) -> TypeRef,
    span: Span,
) -> Term {
    if let TermKind::Var(var) = term.kind {
        return operands[var.index()].clone();
    }
    let args = term.args.iter().map(|arg| substitute(arg, operands, renumber, span));
    let args: Vec<Term> = args.collect();
    let is_static = args.iter().all(|arg| arg.is_static);
    Term { kind: term.kind.clone(), ty: renumber(term.ty), args, is_static, span }
}
