//! Checking the declaration of a view, and its uses.

use super::{Checked, Role, Scope};
use crate::view::ViewOperand;
use crate::{
    Binding, MAX_VIEW_OPERANDS, Term, TermKind, TypeRef, TypeSet, TypeVar, Verb, View, ViewId,
};
use rewright_ir::{Diagnostic, Operator, Shape};
use rewright_syntax::{Expr, ExprKind, Name};
use smallvec::SmallVec;
use std::sync::Arc;

/// Whether the operator is defined for all operands, and leaves no choice of result.
fn is_plain(operator: Operator) -> bool {
    use Operator::{SExt, Trunc, ZExt};
    match operator.shape() {
        Shape::IntUnary | Shape::IntBinary | Shape::IntCompare => !operator.is_division(),
        shape => shape == Shape::Select || matches!(operator, Trunc | ZExt | SExt),
    }
}

impl<'a> Scope<'a> {
    /// Checks `view NAME(OPERANDS) = MEANING`.
    pub fn declare_view(
        mut self,
        id: ViewId,
        name: Name<'a>,
        operands: &[Expr<'a>],
        meaning: &Expr<'a>,
    ) -> Result<View, Diagnostic> {
        self.check_free(name, "give the view another name")?;
        self.arity(
            &Expr::new(meaning.kind, operands.into(), name.span),
            name,
            1..=MAX_VIEW_OPERANDS,
        )?;
        for operand in operands {
            let is_new = |text: &str| text != "_" && self.find(text).is_none();
            if !matches!(operand.kind, ExprKind::Name(it) | ExprKind::Constant(it) if is_new(it)) {
                let remedy = "give each a name of its own, as in `x`, `#k` or `#k.i8`";
                return Err(self.error(operand, "this cannot name an operand", remedy));
            }
            let ty = self.fresh_type(TypeSet::INTEGERS);
            self.check(operand, Role::Pattern, ty)?;
        }
        let ty = self.fresh_type(TypeSet::INTEGERS);
        let mut meaning = self.check(meaning, Role::Replacement, ty)?;
        let (typing, renumber) = self.finish();
        meaning.map_types(&renumber);
        meaning.unfold_views();
        let operand = |it: &super::Variable<'_>| ViewOperand {
            ty: renumber(TypeRef::Var(it.ty)),
            is_constant: it.binding == Binding::Constant,
        };
        let operands: Vec<ViewOperand> = self.variables.values().map(operand).collect();
        let is_open = |ty: TypeRef| {
            matches!(ty, TypeRef::Var(_))
                && ty != meaning.ty
                && operands.iter().all(|operand| operand.ty != ty)
        };
        for term in meaning.walk() {
            let (cause, remedy) = match term.kind {
                _ if is_open(term.ty) => (
                    "the operands do not decide the type of this",
                    "pin it with a suffix, as in `zext.i32(x)`",
                ),
                TermKind::Var(_) | TermKind::Integer(_) => continue,
                TermKind::Apply(Verb::Pure(operator)) if is_plain(operator) => continue,
                _ => (
                    "this cannot be a view's meaning",
                    "apply operators on integers, other than division, to the operands and to numbers",
                ),
            };
            return Err(self.source.error(term.span, cause, remedy));
        }
        Ok(View { id, name: name.text.to_owned(), operands, meaning, typing })
    }

    /// A shipped view takes no name from a user's function, or from a relation where one can stand.
    pub(super) fn view_named(&self, name: &str, place: Role) -> Option<&'a Arc<View>> {
        let view = self.views.iter().rfind(|view| view.name == name)?;
        let is_relation = place == Role::Formula && self.program_with(name).is_some();
        (!self.is_host(name) && !is_relation).then_some(view)
    }

    pub(super) fn view(
        &mut self,
        expr: &Expr<'a>,
        name: Name<'a>,
        view: &Arc<View>,
        place: Role,
        ty: TypeVar,
    ) -> Checked {
        self.arity(expr, name, view.operands.len()..=view.operands.len())?;
        let types: SmallVec<[TypeRef; 4]> = view.operands.iter().map(|it| it.ty).collect();
        let (mut args, _) =
            self.instance(expr, (&view.typing, &types, view.meaning.ty), place, ty)?;
        let constants = args.iter_mut().zip(&view.operands).filter(|it| it.1.is_constant);
        for (arg, _) in constants.filter(|_| place == Role::Pattern) {
            self.match_constant(arg)?;
        }
        Ok((TermKind::View(Arc::clone(view)), args))
    }

    /// What a view gives for a constant need not be in the program, so nothing may look into it.
    fn match_constant(&mut self, arg: &mut Term) -> Result<(), Diagnostic> {
        match arg.kind {
            TermKind::Var(var) => self.variables[var].binding = Binding::Constant,
            TermKind::Integer(_) => {}
            _ => {
                let remedy = "match it with `#k`, a number or `_`";
                return Err(self.source.error(arg.span, "this operand is a constant", remedy));
            }
        }
        arg.is_static = true;
        Ok(())
    }
}
