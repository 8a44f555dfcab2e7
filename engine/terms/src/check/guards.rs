//! Checking a guard that asks a relation, and may bind variables.

use crate::{
    Binding, Builtin, FunctionGuard, Role, Scope, Term, TermKind, TypeRef, TypeSet, Var,
    is_function,
};
use rewright_datalog::{Column, Datum, Program, Question, Sort};
use rewright_ir::{Diagnostic, Type};
use rewright_syntax::{Expr, ExprKind, Name};

/// How many guards of one rule may bind. Each nests a search in the last.
const MAX_BINDING_GUARDS: usize = 32;

/// How often `expr` names the variable `name`.
fn occurrences(expr: &Expr<'_>, name: &str) -> usize {
    use ExprKind::{Constant, Name, Symbol};
    let is_it = matches!(expr.kind, Name(text) | Constant(text) | Symbol(text) if text == name);
    usize::from(is_it) + expr.args.iter().map(|arg| occurrences(arg, name)).sum::<usize>()
}

impl<'a> Scope<'a> {
    /// Whether any of `guards` has a column that it might bind.
    pub fn may_bind(&self, guards: &[Expr<'a>]) -> bool {
        let has_new_name =
            |guard: &Expr<'a>| guard.args.iter().any(|arg| self.new_name(arg).is_some());
        guards.iter().any(|guard| self.atom(guard).is_some() && has_new_name(guard))
    }

    /// A rule's guards. One that is a bare atom binds its new names, if the rule uses them again:
    /// a name that stands only once is more likely a slip.
    pub fn guards(
        &mut self,
        guards: &[Expr<'a>],
        replacement: &[Expr<'a>],
    ) -> Result<Vec<Term>, Diagnostic> {
        let mut terms: Vec<Term> = Vec::with_capacity(guards.len());
        for (index, guard) in guards.iter().enumerate() {
            let Some((program, name)) =
                self.atom(guard).filter(|_| self.may_bind(&guards[index..=index]))
            else {
                terms.push(self.number(guard)?);
                continue;
            };
            if terms.iter().filter(|term| !term.binders().is_empty()).count() == MAX_BINDING_GUARDS
            {
                let cause = format!("more than {MAX_BINDING_GUARDS} guards bind variables");
                return Err(self.error(guard, cause, "join the relations in a clause"));
            }
            let rest = || guards[index..].iter().chain(replacement);
            let recurs =
                |name: &&str| rest().map(|expr| occurrences(expr, name)).sum::<usize>() > 1;
            let new = guard.args.iter().filter_map(|arg| self.new_name(arg));
            let new: Vec<&str> = new.filter(recurs).collect();
            let (kind, args) = self.question(program, guard, name, Role::Formula, &new)?;
            let ty = TypeRef::Var(self.fixed_type(Type::I128));
            terms.push(Term { kind, ty, args, is_static: true, span: guard.span });
        }
        Ok(terms)
    }

    /// The relation that `guard` asks, if that is all that it does.
    fn atom(&self, guard: &Expr<'a>) -> Option<(&'a Program, Name<'a>)> {
        let (ExprKind::Call(name), None) = (guard.kind, guard.suffix) else { return None };
        let is_other = is_function(name.text)
            || self.is_host(name.text)
            || self.reads_string(guard)
            || self.operators.iter().any(|operator| operator.name == name.text);
        if is_other { None } else { Some((self.program_with(name.text)?, name)) }
    }

    /// The program, if it has such a relation. The library is not read for a name that is the language's own.
    pub(super) fn program_with(&self, name: &str) -> Option<&'a Program> {
        let is_own = is_function(name)
            || name == Builtin::UsedOnce.name()
            || FunctionGuard::NAMES.contains(&name)
            || self.is_host(name);
        let program = if is_own { self.relations?.loaded()? } else { self.relations?.program() };
        program.find(name).map(|_| program)
    }

    fn new_name(&self, expr: &Expr<'a>) -> Option<&'a str> {
        let ExprKind::Name(text) = expr.kind else { return None };
        (text != "_" && self.find(text).is_none()).then_some(text)
    }

    /// The variable that `expr` names, which must not be a plain number.
    pub(super) fn bound(&self, expr: &Expr<'a>) -> Result<Var, Diagnostic> {
        let var = self.variable(expr)?;
        if self.variables[var].binding != Binding::Number {
            return Ok(var);
        }
        let name = self.variables[var].name.text;
        let cause = format!("type mismatch: `{name}` is a plain number, but a value is needed");
        Err(self.error(expr, cause, "use a variable of the pattern, or of a Value column"))
    }

    /// The term for a column that binds `name`.
    fn new_variable(
        &mut self,
        expr: &Expr<'a>,
        name: &'a str,
        sort: Sort,
    ) -> Result<Term, Diagnostic> {
        let (binding, ty) = match sort {
            Sort::INT => (Binding::Number, self.fixed_type(Type::I128)),
            _ => (Binding::Related, self.fresh_type(TypeSet::VALUES)),
        };
        if self.find(name).is_none() {
            self.bind(Name { text: name, span: expr.span }, binding, ty)?;
        }
        match (sort, expr.suffix) {
            (Sort::INT, Some(suffix)) => {
                let remedy = "remove the suffix, or put it where the number is used";
                Err(self.source.error(suffix.span, "a plain number has no type", remedy))
            }
            (Sort::INT, None) => self.check(expr, Role::Formula, ty),
            _ => self.bound(expr).and_then(|_| self.check(expr, Role::Replacement, ty)),
        }
    }

    /// An atom, which binds the names in `new`.
    pub(super) fn question(
        &mut self,
        program: &Program,
        expr: &Expr<'a>,
        name: Name<'a>,
        place: Role,
        new: &[&str],
    ) -> Result<(TermKind, Vec<Term>), Diagnostic> {
        if place != Role::Formula {
            let cause = format!("`{}` is a relation, so it has no value", name.text);
            return Err(self.error(expr, cause, "ask it in a guard, after `if`"));
        }
        let relation = program.resolve(self.source, name, expr)?;
        let (mut columns, mut operands, mut binders) = (Vec::new(), Vec::new(), Vec::new());
        for (arg, sort) in expr.args.iter().zip(program[relation].sorts()) {
            columns.push(match (arg.kind, sort) {
                (ExprKind::Name("_"), _) => Column::Anything,
                (ExprKind::Name(text), Sort::VALUE | Sort::INT) if new.contains(&text) => {
                    binders.push((arg, text, sort));
                    if sort == Sort::INT { Column::BoundNumber } else { Column::BoundValue }
                }
                (ExprKind::Name(text), Sort::VALUE | Sort::INT) if self.find(text).is_none() => {
                    let remedy = "write `_` for anything. Only a guard that is a bare atom binds a name, and the rule must then use it";
                    return Err(self.error(arg, format!("`{text}` is not bound by the pattern"), remedy));
                }
                (ExprKind::Text(text), Sort::NAME) => Column::Name(text.to_owned()),
                (ExprKind::Text(text), _) if let Some(member) = program.members(sort).iter().position(|it| it == text) => {
                    Column::Member(member as Datum)
                }
                (ExprKind::Symbol(text), Sort::NAME) if self.find(text).is_none() => {
                    Column::Name(text.to_owned())
                }
                (_, Sort::VALUE) => {
                    let own = self.variables[self.bound(arg)?].ty;
                    operands.push(self.check(arg, Role::Replacement, own)?);
                    Column::Value
                }
                (_, Sort::INT) => {
                    operands.push(self.number(arg)?);
                    Column::Number
                }
                _ => {
                    let cause = format!("type mismatch: this column is of type {}", program.sort_name(sort));
                    let remedy = "a pattern binds only values: write `_` or a name in quotes, or ask in a clause";
                    return Err(self.error(arg, cause, remedy));
                }
            });
        }
        // These come last, since the given columns are needed to find the facts.
        for (arg, name, sort) in binders {
            operands.push(self.new_variable(arg, name, sort)?);
        }
        let question = Question {
            name: name.text.to_owned(),
            relation,
            is_shipped: program.is_library(relation),
            columns,
        };
        if !program.can_search(relation, question.known()) {
            let remedy = format!("give each + column of `{}`", program.signature(relation));
            return Err(self.error(
                expr,
                format!("the query `{}` lacks an input", name.text),
                remedy,
            ));
        }
        Ok((TermKind::Relation(Box::new(question)), operands))
    }
}
