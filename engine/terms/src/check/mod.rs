//! Turning expressions into terms: resolving names, and inferring and checking types.

mod calls;
mod guards;
mod operators;
mod sides;
mod strings;
mod verbs;
mod views;

pub use operators::UserOperator;

use crate::formula::BUILTINS;
use crate::typing::Unifier;
use crate::{
    Binding, Builtin, FunctionGuard, HostFunction, Term, TermKind, TypeRef, TypeSet, TypeVar,
    Typing, Var, Verb, View,
};
use calls::called;
use cranelift_entity::PrimaryMap;
use rewright_datalog::Relations;
use rewright_ir::{Diagnostic, NoWrap, Operator, Source, Span, Type};
use rewright_syntax::{Expr, ExprKind, Name, suggest};
use sides::FORMS;
use std::sync::Arc;
use strings::is_string_function;

/// The part of a rule that an expression is, which decides what it may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Pattern,
    Replacement,
    /// A guard, or anything else that must be known once the pattern has matched.
    Formula,
}

#[derive(Clone, Debug)]
pub struct Variable<'a> {
    pub name: Name<'a>,
    pub binding: Binding,
    pub ty: TypeVar,
    pub mode: Option<Name<'a>>,
}

/// The variables and types of one rule or instruction, while it is read.
pub struct Scope<'a> {
    pub(super) source: &'a Source,
    pub(super) pointer: Type,
    /// The relations that a rule's guards may ask.
    pub relations: Option<&'a Relations>,
    /// The name that stands for the stack pointer, in an instruction.
    pub stack: Option<String>,
    pub hosts: &'a [HostFunction],
    pub operators: &'a [UserOperator],
    pub views: &'a [Arc<View>],
    pub variables: PrimaryMap<Var, Variable<'a>>,
    /// Whether this is a rewrite rule, which has forms that a transfer lacks.
    pub(super) is_rule: bool,
    pub(super) is_ordered: bool,
    /// The variables that `string` has matched.
    pub(super) strings: Vec<Var>,
    named_types: Vec<(&'a str, TypeVar)>,
    pub(super) types: Unifier,
}

pub(super) type Checked = Result<(TermKind, Vec<Term>), Diagnostic>;

impl<'a> Scope<'a> {
    pub fn new(source: &'a Source, pointer: Type) -> Scope<'a> {
        let (variables, named_types, types) = Default::default();
        Scope {
            source,
            pointer,
            relations: None,
            stack: None,
            hosts: &[],
            operators: &[],
            views: &[],
            is_rule: false,
            is_ordered: false,
            strings: Vec::new(),
            variables,
            named_types,
            types,
        }
    }

    pub fn fresh_type(&mut self, range: TypeSet) -> TypeVar {
        self.types.fresh(range)
    }

    pub fn fixed_type(&mut self, ty: Type) -> TypeVar {
        self.types.fresh(TypeSet::of(&[ty]))
    }

    /// Makes two types the same, unless they cannot be.
    pub fn try_unify(&mut self, a: TypeVar, b: TypeVar) {
        self.types.unify(a, b);
    }

    /// The type that `name` stands for. A capitalized name is a type variable.
    pub fn named_type(&mut self, name: Name<'a>) -> Result<TypeVar, Diagnostic> {
        let fixed = match name.text {
            "ptr" => Some(self.pointer),
            "int" => Some(self.pointer.min(Type::I32)),
            other => Type::from_name(other),
        };
        if let Some(ty) = fixed {
            return Ok(self.fixed_type(ty));
        }
        if !name.text.starts_with(|first: char| first.is_ascii_uppercase()) {
            let remedy = "use one of the IR's types, ptr, int, or a capital for a type variable";
            return Err(self.source.error(
                name.span,
                format!("unknown type `{}`", name.text),
                remedy,
            ));
        }
        let known = self.named_types.iter().find(|named| named.0 == name.text).map(|named| named.1);
        Ok(known.unwrap_or_else(|| {
            let ty = self.types.fresh(TypeSet::VALUES);
            self.named_types.push((name.text, ty));
            ty
        }))
    }

    pub fn find(&self, name: &str) -> Option<Var> {
        self.variables.iter().find(|(_, variable)| variable.name.text == name).map(|(var, _)| var)
    }

    /// The variable called `name`, which is made if it is new.
    pub fn bind(
        &mut self,
        name: Name<'a>,
        binding: Binding,
        ty: TypeVar,
    ) -> Result<Var, Diagnostic> {
        let Some(var) = self.find(name.text) else {
            return Ok(self.variables.push(Variable { name, binding, ty, mode: None }));
        };
        if binding != Binding::Value {
            self.variables[var].binding = binding;
        }
        self.unify(name.span, ty, self.variables[var].ty)?;
        Ok(var)
    }

    /// A variable that no source can name.
    pub(super) fn hidden_variable(&mut self, span: Span, ty: TypeVar) -> Var {
        let name = Name { text: "(_)", span };
        self.variables.push(Variable { name, binding: Binding::Value, ty, mode: None })
    }

    pub(super) fn is_host(&self, name: &str) -> bool {
        self.hosts.iter().any(|host| host.name == name)
    }

    /// The types at which the terms apply, and a function that renumbers their type variables to
    /// match, for [`Term::map_types`].
    pub fn finish(&self) -> (Typing, impl Fn(TypeRef) -> TypeRef + use<>) {
        self.types.finish()
    }

    /// A guard, or another formula whose value is read as a plain number.
    pub fn number(&mut self, expr: &Expr<'a>) -> Result<Term, Diagnostic> {
        let ty = self.types.fresh(TypeSet::VALUES);
        let term = self.check(expr, Role::Formula, ty)?;
        self.default_to_number(&term);
        Ok(term)
    }

    // A type that no variable gives, as in `ult(a + b, 64)`, is that of plain numbers.
    fn default_to_number(&mut self, term: &Term) {
        if let TypeRef::Var(ty) = term.ty {
            let root = self.types.root(ty);
            let linked = self.types.links.iter().flat_map(|link| [link.from, link.to]);
            let linked =
                linked.filter_map(|ty| if let TypeRef::Var(var) = ty { Some(var) } else { None });
            let mut given = (self.variables.values().map(|variable| variable.ty))
                .chain(self.named_types.iter().map(|named| named.1))
                .chain(linked);
            if !given.any(|other| self.types.root(other) == root) {
                self.types.restrict(root, TypeSet::of(&[Type::I128]));
            }
        }
        term.args.iter().for_each(|arg| self.default_to_number(arg));
    }

    /// `expr` as a term of type `ty`.
    pub fn check(&mut self, expr: &Expr<'a>, place: Role, ty: TypeVar) -> Result<Term, Diagnostic> {
        if let (Some(suffix), false) = (expr.suffix, matches!(expr.kind, ExprKind::Call(_))) {
            let pinned = self.named_type(suffix)?;
            self.unify(expr.span, ty, pinned)?;
        }
        let (kind, args) = match expr.kind {
            ExprKind::Integer(number) => {
                self.restrict(
                    expr.span,
                    ty,
                    TypeSet::INTEGERS,
                    "write a float with a point, as in 1.0",
                )?;
                (TermKind::Integer(number), Vec::new())
            }
            ExprKind::Float(number) => {
                self.restrict(expr.span, ty, TypeSet::FLOATS, "write an integer without a point")?;
                (TermKind::Float(number), Vec::new())
            }
            ExprKind::Text(text) if self.is_rule && place != Role::Formula => {
                self.text(expr, text, ty)?
            }
            ExprKind::Text(_) => {
                return Err(self.error(expr, "text cannot stand here", "remove the quotes"));
            }
            ExprKind::Infix(infix) => {
                self.computed(expr, place, ty)?;
                (TermKind::Infix(infix), self.numbers(&expr.args)?)
            }
            ExprKind::Call(name) => self.call(expr, name, place, ty)?,
            _ if place == Role::Pattern => self.binder(expr, ty)?,
            ExprKind::Name(text @ "nothing") if self.is_rule && self.find(text).is_none() => {
                self.effect(expr, ty).map(|()| (TermKind::Nothing, Vec::new()))?
            }
            _ => (self.reference(expr, place, ty)?, Vec::new()),
        };
        let is_static = match kind {
            TermKind::Var(var) => self.variables[var].binding == Binding::Constant,
            TermKind::Apply(Verb::Pure(_)) | TermKind::View(_) => {
                args.iter().all(|arg| arg.is_static)
            }
            TermKind::Integer(_) | TermKind::Float(_) | TermKind::Relation(_) => true,
            TermKind::Builtin(_) | TermKind::Infix(_) | TermKind::Bits(_) => true,
            TermKind::Host(_) | TermKind::Number(_) => true,
            TermKind::OfString(_) | TermKind::Function(_) => true,
            _ => false,
        };
        Ok(Term { kind, ty: TypeRef::Var(ty), args, is_static, span: expr.span })
    }

    fn binder(&mut self, expr: &Expr<'a>, ty: TypeVar) -> Checked {
        let name = |text: &'a str| Name { text, span: expr.span };
        let kind = match expr.kind {
            ExprKind::Name("_") => TermKind::Anything,
            ExprKind::Name(text) if self.stack.as_deref() == Some(text) => {
                self.pin(expr.span, ty, self.pointer)?;
                TermKind::Stack
            }
            ExprKind::Name(text) => TermKind::Var(self.bind(name(text), Binding::Value, ty)?),
            ExprKind::Constant(text) => {
                TermKind::Var(self.bind(name(text), Binding::Constant, ty)?)
            }
            ExprKind::Symbol(text) => {
                self.pin(expr.span, ty, self.pointer)?;
                TermKind::Var(self.bind(name(text), Binding::Symbol, ty)?)
            }
            ExprKind::InMode(text, mode) => {
                let var = self.bind(name(text), Binding::Value, ty)?;
                self.variables[var].mode = Some(mode);
                TermKind::Var(var)
            }
            ExprKind::Bind(text) => {
                let var = self.bind(name(text), Binding::Value, ty)?;
                return Ok((
                    TermKind::Bind(var),
                    vec![self.check(&expr.args[0], Role::Pattern, ty)?],
                ));
            }
            _ => unreachable!("`check` handles the rest"),
        };
        Ok((kind, Vec::new()))
    }

    fn reference(
        &mut self,
        expr: &Expr<'a>,
        place: Role,
        ty: TypeVar,
    ) -> Result<TermKind, Diagnostic> {
        let var = self.variable(expr)?;
        let Variable { name, binding, ty: own, .. } = self.variables[var];
        if binding == Binding::Number {
            return self.computed(expr, place, ty).map(|()| TermKind::Number(var));
        }
        if place == Role::Formula && binding != Binding::Constant {
            let cause =
                format!("`{}` is not a constant, so its value is not known here", name.text);
            let remedy = match binding {
                Binding::Related => format!("bind its number with `const({}, n)`", name.text),
                _ => format!("match it as `#{}`", name.text),
            };
            return Err(self.error(expr, cause, remedy));
        }
        self.unify(expr.span, ty, own)?;
        Ok(TermKind::Var(var))
    }

    pub(super) fn variable(&self, expr: &Expr<'a>) -> Result<Var, Diagnostic> {
        let (ExprKind::Name(text) | ExprKind::Constant(text) | ExprKind::Symbol(text)) = expr.kind
        else {
            return Err(self.error(
                expr,
                "only a variable can stand here",
                "bind one in the pattern, as in `x @ add(a, b)`",
            ));
        };
        self.find(text).ok_or_else(|| {
            self.error(
                expr,
                format!("`{text}` is not bound by the pattern"),
                "use only the pattern's variables",
            )
        })
    }

    fn call(&mut self, expr: &Expr<'a>, name: Name<'a>, place: Role, ty: TypeVar) -> Checked {
        if self.is_rule && place != Role::Formula {
            if let Some(function) = called(expr) {
                return self.function_call(expr, function, place, ty);
            }
            if name.text == "call" || FORMS.contains(&name.text) && !self.is_host(name.text) {
                return self.form(expr, name, place, ty);
            }
        }
        if let Some(verb) = Verb::from_name(name.text) {
            return self.apply(expr, verb, place, ty);
        }
        if let Some(operator) = self.operators.iter().find(|it| it.name == name.text) {
            return self.user_operator(expr, name, operator, place, ty);
        }
        if let Some(view) = self.view_named(name.text, place) {
            return self.view(expr, name, view, place, ty);
        }
        self.apply_suffix(expr, ty)?;
        if self.reads_string(expr) {
            return self.string_function(expr, place, ty);
        }
        if let Some(host) = self.hosts.iter().find(|host| host.name == name.text) {
            self.computed(expr, place, ty)?;
            self.arity(expr, name, host.arity..=host.arity)?;
            return Ok((TermKind::Host(host.clone()), self.numbers(&expr.args)?));
        }
        match name.text {
            "nsw" | "nuw" => self.no_wrap(expr, name, place, ty),
            "bits" => {
                self.computed(expr, place, ty)?;
                self.arity(expr, name, 1..=1)?;
                let of = match expr.args[0].as_name() {
                    Some(name) if self.find(name.text).is_none() => self.named_type(name)?,
                    _ => self.variables[self.bound(&expr.args[0])?].ty,
                };
                Ok((TermKind::Bits(TypeRef::Var(of)), Vec::new()))
            }
            _ => match BUILTINS.iter().find(|builtin| builtin.1 == name.text) {
                None if is_string_function(name.text) && self.is_rule && place != Role::Formula => {
                    Err(self.not_a_string(expr))
                }
                // This name is not reserved, so a relation may have it.
                Some((Builtin::UsedOnce, _)) | None
                    if let Some(program) = self.program_with(name.text) =>
                {
                    let question = self.question(program, expr, name, place, &[])?;
                    self.computed(expr, place, ty).map(|()| question)
                }
                Some(&(builtin, _)) => self.builtin(expr, name, builtin, place, ty),
                None if FunctionGuard::NAMES.contains(&name.text) && self.is_rule => {
                    self.function_guard(expr, place, ty)
                }
                None => {
                    let known = Verb::all()
                        .map(Verb::name)
                        .filter(|it| *it != name.text)
                        .chain(BUILTINS.map(|builtin| builtin.1));
                    let relations = self.relations.into_iter().flat_map(|it| it.program().names());
                    let known = known.map(|name| name as &str).chain(relations);
                    let known = known.chain(self.operators.iter().map(|it| it.name.as_str()));
                    let known = known.chain(self.views.iter().map(|it| it.name.as_str()));
                    let remedy =
                        suggest(name.text, known, "the manual's page on rules lists them all");
                    Err(self.error(
                        expr,
                        format!("unknown operator or function `{}`", name.text),
                        remedy,
                    ))
                }
            },
        }
    }

    fn no_wrap(&mut self, expr: &Expr<'a>, name: Name<'a>, place: Role, ty: TypeVar) -> Checked {
        use Operator::{Add, Mul, Shl, Sub};
        self.arity(expr, name, 1..=1)?;
        let inner = self.check(&expr.args[0], place, ty)?;
        let can_wrap =
            matches!(inner.bare().kind, TermKind::Apply(Verb::Pure(Add | Sub | Mul | Shl)));
        if place == Role::Formula || !can_wrap {
            let cause = format!(
                "`{}` marks an add, sub, mul or shl in a pattern or replacement",
                name.text
            );
            return Err(self.error(
                expr,
                cause,
                format!("write it like `{}(add(x, y))`", name.text),
            ));
        }
        let flags = NoWrap { signed: name.text == "nsw", unsigned: name.text == "nuw" };
        Ok((TermKind::NoWrap(flags), vec![inner]))
    }

    fn builtin(
        &mut self,
        expr: &Expr<'a>,
        name: Name<'a>,
        builtin: Builtin,
        place: Role,
        ty: TypeVar,
    ) -> Checked {
        use Builtin::*;
        self.computed(expr, place, ty)?;
        self.arity(
            expr,
            name,
            match builtin {
                Shared => 0..=0,
                Signed | Unsigned => 1..=2,
                _ => 1..=1,
            },
        )?;
        if matches!(builtin, Pow2 | Log2 | Signed | Unsigned | Shared) {
            return Ok((TermKind::Builtin(builtin), self.numbers(&expr.args)?));
        }
        let operand = &expr.args[0];
        let Variable { binding, ty: own, .. } = self.variables[self.bound(operand)?];
        if matches!(builtin, Local | Thread | Preemptible | Alignment) && binding != Binding::Symbol
        {
            return Err(self.error(
                operand,
                format!("`{}` asks about a symbol", name.text),
                "match one as `@name`",
            ));
        }
        if matches!(builtin, Zeros | Ones) {
            self.unify(expr.span, ty, own)?;
        }
        Ok((TermKind::Builtin(builtin), vec![self.check(operand, Role::Replacement, own)?]))
    }

    pub(super) fn numbers(&mut self, exprs: &[Expr<'a>]) -> Result<Vec<Term>, Diagnostic> {
        exprs.iter().map(|expr| self.number(expr)).collect()
    }

    pub(super) fn computed(
        &mut self,
        expr: &Expr<'a>,
        place: Role,
        ty: TypeVar,
    ) -> Result<(), Diagnostic> {
        if place == Role::Pattern {
            let remedy =
                "name operators, as in `add(x, y)`; to test a constant, match `#k` and add `if …`";
            return Err(self.error(expr, "a pattern cannot compute", remedy));
        }
        self.restrict(expr.span, ty, TypeSet::INTEGERS, "convert it with sitofp or bitcast")
    }

    pub(super) fn arity(
        &self,
        expr: &Expr<'a>,
        name: Name<'a>,
        allowed: std::ops::RangeInclusive<usize>,
    ) -> Result<(), Diagnostic> {
        let given = expr.args.len();
        if allowed.contains(&given) {
            return Ok(());
        }
        let wanted = given.clamp(*allowed.start(), *allowed.end());
        let cause = format!(
            "`{}` takes {wanted} operand{}, not {given}",
            name.text,
            if wanted == 1 { "" } else { "s" }
        );
        Err(self.error(
            expr,
            cause,
            if given < wanted { "add the missing one" } else { "remove the extra one" },
        ))
    }

    pub(super) fn apply_suffix(&mut self, expr: &Expr<'a>, ty: TypeVar) -> Result<(), Diagnostic> {
        let Some(suffix) = expr.suffix else { return Ok(()) };
        let pinned = self.named_type(suffix)?;
        self.unify(expr.span, ty, pinned)
    }

    pub(super) fn pin(&mut self, span: Span, var: TypeVar, ty: Type) -> Result<(), Diagnostic> {
        self.restrict(span, var, TypeSet::of(&[ty]), "convert it with zext, sext or trunc")
    }

    pub(super) fn restrict(
        &mut self,
        span: Span,
        ty: TypeVar,
        range: TypeSet,
        remedy: &str,
    ) -> Result<(), Diagnostic> {
        if self.types.restrict(ty, range) {
            Ok(())
        } else {
            Err(self.mismatch(span, ty, range, remedy))
        }
    }

    pub(super) fn unify(
        &mut self,
        span: Span,
        needed: TypeVar,
        found: TypeVar,
    ) -> Result<(), Diagnostic> {
        if self.types.unify(needed, found) {
            return Ok(());
        }
        let remedy = "make the types agree, or convert with zext, sext, trunc or bitcast";
        Err(self.mismatch(span, needed, self.types.range(found), remedy))
    }

    fn mismatch(&self, span: Span, needed: TypeVar, found: TypeSet, remedy: &str) -> Diagnostic {
        let cause =
            format!("type mismatch: this is {found}, but {} is needed", self.types.range(needed));
        self.source.error(span, cause, remedy)
    }

    pub(super) fn error(
        &self,
        expr: &Expr<'a>,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Diagnostic {
        self.source.error(expr.span, cause, remedy)
    }
}
