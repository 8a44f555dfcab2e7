//! Calls in formulas, other than of the built-in functions. Each becomes an atom with a new variable
//! for its result, so the evaluators need know nothing of them.

use super::{Reader, name_formula};
use crate::language::{Atom, Condition, Datum, Formula, Function, Relation, Sort, Term, Variable};
use rewright_ir::{Diagnostic, Op, Operator, Shape, Span};
use rewright_syntax::{Expr, ExprKind, Name};

impl Reader<'_, '_> {
    /// The result of a constructor, or the last column of a relation that is given the others.
    pub(super) fn application(
        &mut self,
        name: Name<'_>,
        expr: &Expr<'_>,
    ) -> Result<Variable, Diagnostic> {
        let (program, args, span) = (self.program, &expr.args[..], expr.span);
        let relation = program.find_at(self.source, span, name.text);
        let relation = relation.filter(|&it| program[it].fields.len() == args.len() + 1);
        let operator = Operator::from_name(name.text).filter(|it| {
            it.arity() == args.len() || it.shape() == Shape::Convert && args.len() == 2
        });
        let own = relation.filter(|&it| program[it].is_derived() && !program[it].is_edit);
        let result = match (program.constructor(name.text, args.len()), operator) {
            _ if let Some(own) =
                own.filter(|&it| !program.is_library(it) || program[it].is_private()) =>
            {
                self.applied(own, &[], args, span)?
            }
            (Some(constructor), _) => self.applied(constructor, &[], args, span)?,
            (None, Some(operator)) => {
                let (operands, ty) = args.split_at(operator.arity());
                let opcode = Term::Constant(Op::Pure(operator).code() as Datum);
                let term = self.built("apply", &[opcode], operands, span)?;
                match ty {
                    [] => term,
                    _ => self.built("typed", &[Term::Variable(term)], ty, span)?,
                }
            }
            _ if let ("call", [target, arguments @ ..]) = (name.text, args) => {
                let call = self.built("call", &[], std::slice::from_ref(target), span)?;
                arguments.iter().try_fold(call, |call, argument| {
                    let argument = std::slice::from_ref(argument);
                    self.built("with_argument", &[Term::Variable(call)], argument, span)
                })?
            }
            _ => match relation.filter(|&it| !program[it].is_edit) {
                Some(relation) => self.applied(relation, &[], args, span)?,
                None => return Err(self.no_function(name, args.len())),
            },
        };
        let Some(suffix) = expr.suffix else { return Ok(result) };
        let ty = Expr::new(ExprKind::Text(suffix.text), Vec::new(), suffix.span);
        self.built("typed", &[Term::Variable(result)], &[ty], span)
    }

    fn no_function(&self, name: Name<'_>, operands: usize) -> Diagnostic {
        let functions = Function::ALL.map(|(_, name, arity)| format!("{name}/{arity}")).join(", ");
        let remedy = format!(
            "give each atom a condition of its own, or leave out its last column to use it as a function; the other functions are {functions}, and those that make terms"
        );
        let cause = format!(
            "this cannot stand here in a clause: `{}` is no function of {operands} operands",
            name.text
        );
        self.source.error(name.span, cause, self.program.suggest(name.text, &remedy))
    }

    /// The same as [`Reader::applied`], for a constructor that some syntax stands for.
    fn built(
        &mut self,
        name: &str,
        first: &[Term],
        rest: &[Expr<'_>],
        span: Span,
    ) -> Result<Variable, Diagnostic> {
        let constructor =
            self.program.constructor(name, first.len() + rest.len()).ok_or_else(|| {
                self.source.error(span, "no term can be made here", "name a value of the program")
            })?;
        self.applied(constructor, first, rest, span)
    }

    /// Adds the condition `relation(first…, rest…, result)`.
    fn applied(
        &mut self,
        relation: Relation,
        first: &[Term],
        rest: &[Expr<'_>],
        span: Span,
    ) -> Result<Variable, Diagnostic> {
        let (declaration, mut args) = (&self.program[relation], first.to_vec());
        for (arg, sort) in rest.iter().zip(declaration.sorts().skip(first.len())) {
            args.push(self.argument(arg, Some(sort), false)?);
        }
        let result =
            self.hidden(declaration.sorts().last().filter(|_| !declaration.has_twin()), span);
        args.push(Term::Variable(result));
        self.body.push(Condition::Holds(Atom { relation, args, span, is_call: true }));
        Ok(result)
    }

    /// A variable of `sort`, which is wider than another, that stands for `expr`.
    pub(super) fn widened(&mut self, expr: &Expr<'_>, sort: Sort) -> Result<Variable, Diagnostic> {
        let span = expr.span;
        let formula = match (expr.kind, &expr.args[..]) {
            (ExprKind::Call(Name { text: "choose", .. }), [condition, then, otherwise]) => {
                let mut args = vec![self.formula(condition)?];
                for side in [then, otherwise] {
                    args.push(Formula::Variable(self.widened(side, sort)?, side.span));
                }
                Formula::Function(Function::Choose, args, span)
            }
            _ => {
                let narrow = Formula::Variable(self.narrow(expr)?, span);
                Formula::Function(Function::Widen, vec![narrow], span)
            }
        };
        Ok(self.holding(formula, Some(sort), span))
    }

    fn narrow(&mut self, expr: &Expr<'_>) -> Result<Variable, Diagnostic> {
        let span = expr.span;
        match expr.kind {
            ExprKind::Float(number) => {
                self.built("float", &[Term::Constant(number.to_bits() as Datum)], &[], span)
            }
            ExprKind::Text(name) | ExprKind::Symbol(name) => {
                let name = self.holding(name_formula(name, span), Some(Sort::NAME), span);
                self.built("address_of", &[Term::Variable(name)], &[], span)
            }
            _ => Ok(match self.formula(expr)? {
                Formula::Variable(variable, _) => variable,
                formula => self.holding(formula, None, span),
            }),
        }
    }
}
