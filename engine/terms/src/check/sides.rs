//! Checking the two sides of a rule: sequences of effects, and the forms that only rules have.

use super::calls::called;
use super::{Checked, Role, Scope};
use crate::{MAX_EDGES, Term, TermKind, TypeRef, TypeSet, TypeVar, Verb};
use rewright_ir::{Diagnostic, Type};
use rewright_syntax::{Expr, ExprKind, Name};

/// The functions that may stand on either side of a rule. Their names are not reserved.
pub(super) const FORMS: [&str; 7] =
    ["builtin", "unused", "string", "phi", "memcpy", "memmove", "memset"];

fn is_write(expr: &Expr<'_>) -> bool {
    let writes = [Verb::Store, Verb::Copy, Verb::Move, Verb::Fill];
    writes.iter().any(|verb| expr.calls(verb.name())) || expr.kind == ExprKind::Name("nothing")
}

impl<'a> Scope<'a> {
    /// The left side of a rule. A call that an effect replaces must have no use.
    pub fn pattern(
        &mut self,
        items: &[Expr<'a>],
        replacement: &[Expr<'a>],
    ) -> Result<Term, Diagnostic> {
        self.is_rule = true;
        let ty = self.fresh_type(TypeSet::ANY);
        let drops_result = replacement.last().is_some_and(is_write);
        let pattern = self.sequence(items, Role::Pattern, ty, drops_result)?;
        let is_one_store = matches!(replacement, [only] if only.calls("store"));
        self.is_ordered = match pattern.bare().kind {
            TermKind::Apply(Verb::Copy | Verb::Move | Verb::Fill) => true,
            TermKind::Apply(Verb::Store) if items.len() > 1 || !is_one_store => true,
            _ => pattern.walk().any(|term| term.callee().is_some()),
        };
        Ok(pattern)
    }

    /// The right side of a rule, or in the role of a pattern, something else like its left.
    pub fn counterpart(
        &mut self,
        items: &[Expr<'a>],
        place: Role,
        pattern: &Term,
    ) -> Result<Term, Diagnostic> {
        let TypeRef::Var(ty) = pattern.ty else { unreachable!("types are still being inferred") };
        self.sequence(items, place, ty, self.types.range(ty) == TypeSet::VOID)
    }

    /// Whether the rule matches a call or changes the list of effects. Its replacement then runs in
    /// order where its pattern ends, and a load in that reads memory as it is there.
    pub fn is_ordered(&self) -> bool {
        self.is_ordered
    }

    fn sequence(
        &mut self,
        items: &[Expr<'a>],
        place: Role,
        ty: TypeVar,
        drops_result: bool,
    ) -> Result<Term, Diagnostic> {
        let mut whole: Option<Term> = None;
        for (index, item) in items.iter().enumerate() {
            let is_last = index + 1 == items.len();
            let is_call = called(item).is_some();
            let is_effect = is_call || is_write(item) || item.calls("unused");
            if !is_effect && items.len() > 1 && (!is_last || place == Role::Pattern) {
                let remedy = "put stores, fills, copies and calls in a sequence";
                return Err(self.error(item, "this is not an effect", remedy));
            }
            let ty = if is_last { ty } else { self.fixed_type(Type::Void) };
            let term = if is_call && (drops_result || !is_last) {
                let (kind, args) = self.unused(item, place, ty)?;
                Term { kind, ty: TypeRef::Var(ty), args, is_static: false, span: item.span }
            } else {
                self.check(item, place, ty)?
            };
            whole = Some(match whole {
                None => term,
                Some(earlier) => Term {
                    kind: TermKind::Then,
                    ty: term.ty,
                    is_static: false,
                    span: earlier.span.to(term.span),
                    args: vec![earlier, term],
                },
            });
        }
        Ok(whole.expect("a side has an item"))
    }

    fn unused(&mut self, call: &Expr<'a>, place: Role, ty: TypeVar) -> Checked {
        self.effect(call, ty)?;
        let is_open = place == Role::Pattern || call.suffix.is_some();
        let result = self.fresh_type(if is_open { TypeSet::ANY } else { TypeSet::VOID });
        Ok((TermKind::Unused, vec![self.check(call, place, result)?]))
    }

    pub(super) fn effect(&mut self, expr: &Expr<'a>, ty: TypeVar) -> Result<(), Diagnostic> {
        let remedy = "an effect has no value, and can only replace an effect";
        self.restrict(expr.span, ty, TypeSet::VOID, remedy)
    }

    /// One of [`FORMS`], or a `call` that names no function.
    pub(super) fn form(
        &mut self,
        expr: &Expr<'a>,
        name: Name<'a>,
        place: Role,
        ty: TypeVar,
    ) -> Checked {
        match (name.text, &expr.args[..]) {
            ("call" | "builtin", _) => {
                let remedy = format!("write it like `{}(\"pow\", x, y)`", name.text);
                Err(self.error(expr, "a rule must name the function that is called", remedy))
            }
            ("unused", [call]) if called(call).is_some() => self.unused(call, place, ty),
            ("unused", _) => {
                let remedy = "write it like `unused(call(\"puts\", s))`";
                Err(self.error(expr, "`unused` takes one call", remedy))
            }
            ("string", _) => self.string(expr, place, ty),
            ("phi", args) => {
                self.arity(expr, name, 2..=MAX_EDGES)?;
                self.apply_suffix(expr, ty)?;
                self.restrict(expr.span, ty, TypeSet::VALUES, "a block parameter is a value")?;
                let arms = args.iter().map(|arg| self.check(arg, place, ty));
                Ok((TermKind::Apply(Verb::Phi), arms.collect::<Result<_, _>>()?))
            }
            ("memcpy", _) => self.apply(expr, Verb::Copy, place, ty),
            ("memmove", _) => self.apply(expr, Verb::Move, place, ty),
            _ => self.apply(expr, Verb::Fill, place, ty),
        }
    }
}
