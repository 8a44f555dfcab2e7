//! Checking the terms that speak of constant strings.

use super::{Checked, Role, Scope};
use crate::strings::unescape;
use crate::{StringFunction, TermKind, TypeVar};
use rewright_ir::Diagnostic;
use rewright_syntax::{Expr, ExprKind};

const FUNCTIONS: [(&str, StringFunction, usize); 5] = [
    ("size", StringFunction::Size, 1),
    ("length", StringFunction::Length, 1),
    ("byte", StringFunction::Byte, 2),
    ("find", StringFunction::Find, 2),
    ("mismatch", StringFunction::Mismatch, 2),
];

pub(super) fn is_string_function(name: &str) -> bool {
    name == "prefix" || FUNCTIONS.iter().any(|function| function.0 == name)
}

impl<'a> Scope<'a> {
    pub(super) fn text(&mut self, expr: &Expr<'a>, text: &str, ty: TypeVar) -> Checked {
        self.pin(expr.span, ty, self.pointer)?;
        let remedy = r"the escapes are \n, \r, \t, \0, \\ and \x with two digits; \x22 is a quote";
        let bytes = unescape(text)
            .ok_or_else(|| self.error(expr, "this string has an unknown escape", remedy))?;
        Ok((TermKind::Text(bytes), Vec::new()))
    }

    /// `string(s)`
    pub(super) fn string(&mut self, expr: &Expr<'a>, place: Role, ty: TypeVar) -> Checked {
        let (Role::Pattern, [name @ Expr { kind: ExprKind::Name(_), .. }]) =
            (place, &expr.args[..])
        else {
            let remedy = "write `string(s)` in the pattern, and `s` elsewhere";
            return Err(self.error(expr, "`string` gives a name to a constant string", remedy));
        };
        self.pin(expr.span, ty, self.pointer)?;
        let inner = self.check(name, place, ty)?;
        if let TermKind::Var(var) = inner.kind {
            self.strings.push(var);
        }
        Ok((TermKind::String, vec![inner]))
    }

    fn is_string(&self, expr: &Expr<'a>) -> bool {
        let var = expr.as_name().and_then(|name| self.find(name.text));
        var.is_some_and(|var| self.strings.contains(&var))
    }

    /// These functions' names are not reserved: they mean this only of what `string` has matched.
    pub(super) fn reads_string(&self, expr: &Expr<'a>) -> bool {
        matches!(expr.kind, ExprKind::Call(name) if is_string_function(name.text))
            && expr.args.first().is_some_and(|first| self.is_string(first))
    }

    pub(super) fn not_a_string(&self, expr: &Expr<'a>) -> Diagnostic {
        self.error(expr, "this needs a constant string", "match one as `string(s)`, and use `s`")
    }

    pub(super) fn string_function(&mut self, expr: &Expr<'a>, place: Role, ty: TypeVar) -> Checked {
        let ExprKind::Call(name) = expr.kind else { return Err(self.not_a_string(expr)) };
        let known = FUNCTIONS.into_iter().find(|function| function.0 == name.text);
        let arity = known.map_or(2, |function| function.2);
        self.arity(expr, name, arity..=arity)?;
        self.computed(expr, place, ty)?;
        let kind = match known {
            Some((_, function, _)) => TermKind::OfString(function),
            None if place == Role::Replacement => {
                self.pin(expr.span, ty, self.pointer).map(|()| TermKind::Prefix)?
            }
            None => return Err(self.error(expr, "a guard cannot make a string", "use `byte`")),
        };
        let strings = if kind == TermKind::OfString(StringFunction::Mismatch) { 2 } else { 1 };
        let mut args = Vec::new();
        for arg in &expr.args[..strings] {
            if !self.is_string(arg) {
                return Err(self.not_a_string(arg));
            }
            let pointer = self.fixed_type(self.pointer);
            args.push(self.check(arg, Role::Replacement, pointer)?);
        }
        args.extend(self.numbers(&expr.args[strings..])?);
        Ok((kind, args))
    }
}
