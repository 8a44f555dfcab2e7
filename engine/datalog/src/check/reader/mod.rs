//! Resolving the names of a clause.

use super::typing;
use crate::language::{Aggregate, Aggregator, Atom, Clause, Condition, Formula, Function, Kind};
use crate::language::{Known, Program, Sort, TOP, Term, Variable, VariableData, name_of_text};
use cranelift_entity::{EntityRef, PrimaryMap};
use rewright_ir::{Diagnostic, Source, Span};
use rewright_syntax::{Expr, ExprKind, Infix, Macros, Name, Row};
use std::sync::Arc;

mod applications;

pub(super) const CLAUSE_FORM: &str =
    "write `head(x) :- atom(x, y), !other(y), y > 0.`, with a full stop at the end";

/// A condition, before its names are resolved.
pub(super) enum Written<'a> {
    Plain(Expr<'a>),
    Member([Expr<'a>; 2]),
    Aggregate { result: Expr<'a>, word: Name<'a>, terms: Vec<Expr<'a>>, body: Vec<Written<'a>> },
}

pub(super) struct Reader<'r, 'a> {
    program: &'r Program,
    source: &'a Arc<Source>,
    macros: &'r Macros<'a>,
    row: &'r Row<'a>,
    variables: PrimaryMap<Variable, VariableData>,
    /// The variables that can be named here. An aggregate's own go out of it.
    scope: Vec<Variable>,
    body: Vec<Condition>,
}

impl<'r, 'a> Reader<'r, 'a> {
    pub fn new(
        program: &'r Program,
        source: &'a Arc<Source>,
        macros: &'r Macros<'a>,
        row: &'r Row<'a>,
    ) -> Reader<'r, 'a> {
        let (variables, scope, body) = Default::default();
        Reader { program, source, macros, row, variables, scope, body }
    }

    pub fn clause(
        mut self,
        head: &Expr<'a>,
        body: &[Written<'a>],
        span: Span,
    ) -> Result<Clause, Diagnostic> {
        let mut head = self.conditions(body, |reader| reader.atom(&reader.expand(head)?, false))?;
        if self.program[head.relation].is_edit {
            head.args[0] = Term::Constant(self.source.line(span).into());
        }
        let given = if let Kind::Query(inputs) = self.program[head.relation].kind {
            inputs
        } else {
            Known::default()
        };
        let Reader { program, source, variables, body, .. } = self;
        let mut clause = Clause { source: Arc::clone(source), span, head, body, variables };
        if given
            .rest(&clause.head.args)
            .filter_map(|arg| arg.variable())
            .any(|it| clause.is_wildcard(it))
        {
            return Err(source.error(
                clause.head.span,
                "`_` is unbound in a head",
                "name a variable",
            ));
        }
        typing::check(program, &mut clause)?;
        Ok(clause)
    }

    fn expand(&self, expr: &Expr<'a>) -> Result<Expr<'a>, Diagnostic> {
        self.macros.expand(self.source, expr, self.row)
    }

    /// Adds the conditions to the body. What is inside aggregates is read last, after `then`, so that
    /// it finds every variable that it shares.
    fn conditions<T>(
        &mut self,
        written: &[Written<'a>],
        then: impl FnOnce(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        let mut postponed = Vec::new();
        for condition in written {
            match condition {
                Written::Plain(expr) => {
                    let condition = self.condition(&self.expand(expr)?)?;
                    self.body.push(condition);
                }
                Written::Member([item, set]) => {
                    let (item, set) = (self.variable_for(item)?, self.formula(&self.expand(set)?)?);
                    self.body.push(Condition::Member(item, set));
                }
                Written::Aggregate { result, word, terms, body } => {
                    postponed.push((self.variable_for(result)?, *word, terms, body));
                }
            }
        }
        let outcome = then(self)?;
        for (result, word, terms, body) in postponed {
            self.aggregate(result, word, terms, body)?;
        }
        Ok(outcome)
    }

    fn aggregate(
        &mut self,
        result: Variable,
        word: Name<'a>,
        terms: &[Expr<'a>],
        body: &[Written<'a>],
    ) -> Result<(), Diagnostic> {
        let aggregator = Aggregator::named(word.text).ok_or_else(|| {
            self.source.error(
                word.span,
                format!("unknown aggregate `{}`", word.text),
                "use count, sum, min or max",
            )
        })?;
        if aggregator != Aggregator::Count && terms.len() > 1 {
            let remedy = "give one formula before the colon";
            return Err(self.source.error(
                terms[1].span,
                format!("`{}` takes one term", word.text),
                remedy,
            ));
        }
        let (outer, visible, first_own) =
            (std::mem::take(&mut self.body), self.scope.len(), self.variables.len());
        let terms = self.conditions(body, |reader| {
            terms.iter().map(|term| reader.variable_for(term)).collect::<Result<Vec<_>, _>>()
        })?;
        let body = std::mem::replace(&mut self.body, outer);
        self.scope.truncate(visible);
        let mentioned = body.iter().flat_map(mentions).chain(terms.iter().copied());
        let shared = mentioned.filter(|variable| variable.index() < first_own).collect();
        self.body.push(Condition::Aggregate(Aggregate {
            result,
            aggregator,
            terms,
            body,
            shared,
            span: word.span,
        }));
        Ok(())
    }

    /// The variable that `expr` is, or a new one that equals it.
    fn variable_for(&mut self, expr: &Expr<'a>) -> Result<Variable, Diagnostic> {
        Ok(match self.formula(&self.expand(expr)?)? {
            Formula::Variable(variable, _) => variable,
            formula => self.holding(formula, None, expr.span),
        })
    }

    fn is_atom(&self, expr: &Expr<'_>) -> bool {
        matches!(expr.kind, ExprKind::Call(name) if Function::named(name.text).is_none()
            || self.program.find_at(self.source, name.span, name.text).is_some())
    }

    fn condition(&mut self, expr: &Expr<'_>) -> Result<Condition, Diagnostic> {
        Ok(match (expr.kind, &expr.args[..]) {
            _ if self.is_atom(expr) => Condition::Holds(self.atom(expr, true)?),
            (ExprKind::Infix(Infix::Equal), [zero, negated])
                if zero.kind == ExprKind::Integer(0) && self.is_atom(negated) =>
            {
                Condition::Lacks(self.atom(negated, false)?)
            }
            (ExprKind::Infix(Infix::Equal), [left, right]) => {
                Condition::Equal([self.formula(left)?, self.formula(right)?])
            }
            _ => Condition::Test(self.formula(expr)?),
        })
    }

    /// Only an atom that `binds` its variables can say more of them, by a suffix or a number.
    fn atom(&mut self, expr: &Expr<'_>, binds: bool) -> Result<Atom, Diagnostic> {
        let ExprKind::Call(name) = expr.kind else {
            return Err(self.source.error(expr.span, "expected an atom", CLAUSE_FORM));
        };
        let program = self.program;
        let mut relation = program.resolve(self.source, name, expr)?;
        let mut last_is_open = false;
        if let Kind::Primitive { twin: Some(twin), .. } = program[relation].kind {
            let members = program.members(program[twin].fields[expr.args.len() - 1].sort);
            match expr.args[expr.args.len() - 1].kind {
                ExprKind::Text(text) if members.iter().any(|member| member == text) => {
                    relation = twin
                }
                ExprKind::Name(_) => last_is_open = true,
                _ => {}
            }
        }
        let mut args = Vec::new();
        args.extend(program[relation].is_edit.then(|| self.wildcard(Some(Sort::INT), expr.span)));
        for (arg, sort) in expr.args.iter().zip(program[relation].sorts().skip(args.len())) {
            let is_open = last_is_open && args.len() + 1 == expr.args.len();
            args.push(self.argument(arg, Some(sort).filter(|_| !is_open), binds)?);
        }
        if let Some(suffix) = expr.suffix {
            let is_typed = binds
                && !program.is_machine
                && program[relation].sorts().next() == Some(Sort::VALUE);
            if !is_typed || rewright_ir::Type::from_name(suffix.text).is_none() {
                let remedy = "pin a value's type with a condition such as `type(v, \"i32\")`";
                return Err(self.source.error(
                    suffix.span,
                    "this suffix cannot stand here",
                    remedy,
                ));
            }
            // As in a rule, the suffix of a comparison is the type of its operands.
            let typed = usize::from(
                matches!(program[relation].kind, Kind::Operator(o) if o.is_comparison()),
            );
            if let Term::Variable(value) = args[typed] {
                self.variables[value].name.retain(|_| expr.args[typed].kind != ExprKind::Name("_"));
                self.describe(value, "type", name_formula(suffix.text, suffix.span));
            }
        }
        Ok(Atom { relation, args, span: expr.span, is_call: false })
    }

    fn argument(
        &mut self,
        arg: &Expr<'_>,
        sort: Option<Sort>,
        binds: bool,
    ) -> Result<Term, Diagnostic> {
        if arg.kind == ExprKind::Name("_") {
            return Ok(self.wildcard(sort, arg.span));
        }
        if let Some(wide) =
            sort.filter(|&it| self.program.narrower(it).is_some() && !arg.calls("top"))
        {
            return self.widened(arg, wide).map(Term::Variable);
        }
        Ok(Term::Variable(match (self.formula(arg)?, sort) {
            (Formula::Variable(variable, _), None) => variable,
            (Formula::Variable(variable, span), Some(sort)) => {
                let found = *self.variables[variable].sort.get_or_insert(sort);
                typing::require(self.program, self.source, span, found, sort)?;
                variable
            }
            (Formula::Number(number, _), Some(Sort::INT)) => return Ok(Term::Constant(number)),
            (Formula::Function(Function::Top, ..), _) => return Ok(Term::Constant(TOP)),
            (Formula::Name(text, _, span), Some(sort))
                if !self.program.members(sort).is_empty() =>
            {
                return typing::member(self.program, self.source, span, &text, sort)
                    .map(Term::Constant);
            }
            (Formula::Number(..) | Formula::Name(..), Some(Sort::VALUE))
                if self.program.is_machine =>
            {
                let cause = "type mismatch: in machine code a `Value` is an instruction, and has no literal";
                return Err(self.source.error(arg.span, cause, "name a variable"));
            }
            (literal @ (Formula::Number(..) | Formula::Name(..)), Some(Sort::VALUE)) if binds => {
                let value = self.hidden(sort, arg.span);
                let is_number = matches!(literal, Formula::Number(..));
                self.describe(value, if is_number { "equals" } else { "symbol" }, literal);
                value
            }
            (Formula::Number(..) | Formula::Name(..), Some(Sort::VALUE)) => {
                let cause =
                    "type mismatch: a literal stands for a value only in an atom that must hold";
                let remedy = "give that atom a relation of its own, and use or negate that";
                return Err(self.source.error(arg.span, cause, remedy));
            }
            (formula, _) => self.holding(formula, sort, arg.span),
        }))
    }

    /// Adds the condition `primitive(value, literal)`.
    fn describe(&mut self, value: Variable, primitive: &str, literal: Formula) {
        let relation =
            self.program.find_in_library(primitive).expect("the primitives describe values");
        let span = self.variables[value].span;
        let second = self.holding(literal, Some(self.program[relation].fields[1].sort), span);
        let args = vec![Term::Variable(value), Term::Variable(second)];
        self.body.push(Condition::Holds(Atom { relation, args, span, is_call: false }));
    }

    fn holding(&mut self, formula: Formula, sort: Option<Sort>, span: Span) -> Variable {
        let variable = self.hidden(sort, span);
        self.body.push(Condition::Equal([Formula::Variable(variable, span), formula]));
        variable
    }

    fn wildcard(&mut self, sort: Option<Sort>, span: Span) -> Term {
        Term::Variable(self.variables.push(VariableData { name: "_".to_owned(), span, sort }))
    }

    fn hidden(&mut self, sort: Option<Sort>, span: Span) -> Variable {
        self.variables.push(VariableData { name: String::new(), span, sort })
    }

    fn formula(&mut self, expr: &Expr<'_>) -> Result<Formula, Diagnostic> {
        let (source, span) = (self.source, expr.span);
        let refused =
            |remedy: &str| source.error(span, "this cannot stand here in a clause", remedy);
        let built_in =
            |name: Name<'_>| Function::named(name.text).filter(|it| it.arity() == expr.args.len());
        Ok(match expr.kind {
            ExprKind::Call(name) => match built_in(name).filter(|_| expr.suffix.is_none()) {
                Some(function) => {
                    let args = expr.args.iter().map(|arg| self.formula(arg));
                    Formula::Function(function, args.collect::<Result<_, _>>()?, span)
                }
                None => Formula::Variable(self.application(name, expr)?, span),
            },
            _ if expr.suffix.is_some() => {
                return Err(refused("put a space after the full stop, or use `type(v, \"i32\")`"));
            }
            ExprKind::Name("_") => return Err(refused("name a variable")),
            ExprKind::Name(name)
                if let Some(section) = self.program.section(source, span)
                    && let Some(default) = section.setting(name) =>
            {
                Formula::Setting(name.to_owned(), default.into(), span)
            }
            ExprKind::Name(name) => {
                let known =
                    self.scope.iter().copied().find(|&known| self.variables[known].name == name);
                let variable = known.unwrap_or_else(|| {
                    let new = self.variables.push(VariableData {
                        name: name.to_owned(),
                        span,
                        sort: None,
                    });
                    self.scope.push(new);
                    new
                });
                Formula::Variable(variable, span)
            }
            ExprKind::Integer(number) => {
                let too_large = |_| refused("keep numbers within 64 bits, with a sign");
                Formula::Number(number.try_into().map_err(too_large)?, span)
            }
            ExprKind::Text(name) | ExprKind::Symbol(name) => name_formula(name, span),
            ExprKind::Infix(infix) => {
                let sides = [self.formula(&expr.args[0])?, self.formula(&expr.args[1])?];
                Formula::Infix(infix, Box::new(sides))
            }
            ExprKind::Constant(_) => return Err(refused("match a constant with `const(k, n)`")),
            _ => return Err(refused("write a variable, a whole number or a name in quotes")),
        })
    }
}

fn name_formula(text: &str, span: Span) -> Formula {
    Formula::Name(text.to_owned(), name_of_text(text), span)
}

/// The variables of a condition, but for an aggregate's own.
fn mentions(condition: &Condition) -> Vec<Variable> {
    match condition {
        Condition::Holds(atom) | Condition::Lacks(atom) => {
            atom.args.iter().filter_map(|arg| arg.variable()).collect()
        }
        Condition::Aggregate(inner) => [&inner.shared[..], &[inner.result]].concat(),
        Condition::Member(item, set) => [set.variables(), vec![*item]].concat(),
        _ => condition.formulas().into_iter().flat_map(Formula::variables).collect(),
    }
}
