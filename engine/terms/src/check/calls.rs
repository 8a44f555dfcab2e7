//! Checking calls, and the guards that ask about functions.

use super::{Checked, Role, Scope};
use crate::{Callee, FunctionGuard, TermKind, TypeSet, TypeVar};
use rewright_syntax::{Expr, ExprKind};

/// The name of the function, if `expr` is `call("name", …)` or `builtin("name", …)`.
pub(super) fn called<'a>(expr: &Expr<'a>) -> Option<&'a str> {
    let ExprKind::Text(name) = expr.args.first()?.kind else { return None };
    (expr.calls("call") || expr.calls("builtin")).then_some(name)
}

impl<'a> Scope<'a> {
    pub(super) fn function_call(
        &mut self,
        expr: &Expr<'a>,
        name: &str,
        place: Role,
        ty: TypeVar,
    ) -> Checked {
        self.apply_suffix(expr, ty)?;
        self.types.admit_void(ty);
        let (mut args, mut fixed) = (Vec::new(), None);
        for arg in &expr.args[1..] {
            let is_marked = arg.calls("variadic") && !self.is_host("variadic");
            if is_marked && (place == Role::Pattern || fixed.replace(args.len()).is_some()) {
                let remedy = "use it once in a replacement's call, around the unnamed arguments";
                return Err(self.error(arg, "`variadic` cannot stand here", remedy));
            }
            for arg in if is_marked { &arg.args[..] } else { std::slice::from_ref(arg) } {
                let ty = self.fresh_type(TypeSet::VALUES);
                args.push(self.check(arg, place, ty)?);
            }
        }
        let callee = Callee { name: name.to_owned(), is_builtin: expr.calls("builtin"), fixed };
        Ok((TermKind::Library(Box::new(callee)), args))
    }

    pub(super) fn function_guard(&mut self, expr: &Expr<'a>, place: Role, ty: TypeVar) -> Checked {
        self.computed(expr, place, ty)?;
        let guard = match &expr.args[..] {
            [] if expr.calls("has_builtins") => FunctionGuard::HasBuiltins,
            [Expr { kind: ExprKind::Text(name), .. }] if expr.calls("is_pure") => {
                FunctionGuard::IsPure((*name).to_owned())
            }
            [Expr { kind: ExprKind::Text(name), .. }] if expr.calls("calls_nothing") => {
                FunctionGuard::CallsNothing((*name).to_owned())
            }
            _ => {
                let remedy = "write `is_pure(\"f\")`, `calls_nothing(\"f\")` or `has_builtins()`";
                return Err(self.error(expr, "this guard has the wrong operands", remedy));
            }
        };
        Ok((TermKind::Function(guard), Vec::new()))
    }
}
