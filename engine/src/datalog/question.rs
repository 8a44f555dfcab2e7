//! Relations as the guards of rules.

use super::plan::Known;
use super::shipped::SHIPPED;
use super::{Database, Datum, Relation, Tuple};
use crate::syntax::Infix;
use crate::term::{Term, TermKind, TypeRef};
use rewright_ir::Type;
use std::ops::ControlFlow;

/// What a guard such as `callee(c, @abs)` asks.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Question {
    pub name: String,
    pub relation: Relation,
    pub columns: Vec<Column>,
}

/// What a guard puts in a column. The term has an operand for each value and each number.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Column {
    Anything,
    Name(String),
    Value,
    Number,
}

impl Question {
    /// The columns for which the term has operands.
    pub fn given(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter().filter(|column| matches!(column, Column::Value | Column::Number))
    }

    /// Whether some fact has `given` in those columns.
    pub(crate) fn holds(&self, database: &Database<'_>, given: &[Datum]) -> bool {
        let mut given = given.iter().copied();
        let key = self.columns.iter().filter_map(|column| match column {
            Column::Anything => None,
            Column::Name(name) => Some(database.subject.name(name)),
            Column::Value | Column::Number => given.next(),
        });
        let key: Tuple = key.collect();
        let known = Known::of(self.columns.iter().map(|column| *column != Column::Anything));
        database.search(self.relation, known, &key, &mut |_| ControlFlow::Break(())).is_break()
    }

    /// Each tuple of which [`Question::holds`] is true.
    pub(super) fn answers(&self, database: &Database<'_>) -> Vec<Tuple> {
        let answer = |fact: Tuple| {
            let mut given = Tuple::new();
            for (column, datum) in self.columns.iter().zip(fact) {
                match column {
                    Column::Name(name) if database.subject.name(name) != datum => return None,
                    Column::Value | Column::Number => given.push(datum),
                    _ => {}
                }
            }
            Some(given)
        };
        database.facts(self.relation).into_iter().filter_map(answer).collect()
    }

    /// Conditions on plain numbers that are true whenever the guard with these `operands` holds.
    /// None if the relation has no stated meaning.
    pub fn meaning(&self, operands: &[Term]) -> Option<Vec<Term>> {
        use Infix::{BitAnd, Equal, GreaterOrEqual, LessOrEqual, NotEqual};
        let Relation::Shipped(row) = self.relation else { return None };
        let mut given = operands.iter().cloned();
        let columns = self.columns.iter().map(|column| match column {
            Column::Value | Column::Number => given.next(),
            _ => None,
        });
        let columns: Vec<Option<Term>> = columns.collect();
        let span = operands.first()?.span;
        let term = |kind, args| {
            Some(Term { kind, ty: TypeRef::Fixed(Type::I128), args, is_static: true, span })
        };
        let (at, zero) = (|at: usize| columns[at].clone(), || term(TermKind::Integer(0), vec![]));
        let infix =
            |a: Option<Term>, infix, b: Option<Term>| term(TermKind::Infix(infix), vec![a?, b?]);
        let conditions = match SHIPPED[row].name {
            "const" => vec![infix(at(0), Equal, at(1))],
            "nonnegative" => vec![infix(at(0), GreaterOrEqual, zero())],
            "nonzero" => vec![infix(at(0), NotEqual, zero())],
            "range" => vec![infix(at(0), GreaterOrEqual, at(1)), infix(at(0), LessOrEqual, at(2))],
            "known_bits" => vec![
                infix(infix(at(0), BitAnd, at(1)), Equal, zero()),
                infix(infix(at(0), BitAnd, at(2)), Equal, at(2)),
            ],
            _ => return None,
        };
        Some(conditions.into_iter().flatten().collect())
    }
}
