//! Clauses, as they are once their names are resolved.

use super::{Datum, Function, Relation, Sort};
use cranelift_entity::{PrimaryMap, entity_impl};
use rewright_ir::{Source, Span};
use rewright_syntax::Infix;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(u32);
entity_impl!(Variable, "variable");

#[derive(Clone, Debug)]
pub struct VariableData {
    /// `_` for a wildcard, and empty if it holds an argument that is a formula.
    pub name: String,
    /// Its first mention.
    pub span: Span,
    pub sort: Option<Sort>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    Variable(Variable),
    Constant(Datum),
}

/// An argument that is a formula has a variable of its own, and a condition that says what that equals.
#[derive(Clone, Debug)]
pub struct Atom {
    pub relation: Relation,
    pub args: Vec<Term>,
    pub span: Span,
    /// It was written as a function, so it waits for all its columns but the last.
    pub is_call: bool,
}

#[derive(Clone, Debug)]
pub enum Formula {
    Variable(Variable, Span),
    Number(Datum, Span),
    /// A member of an enumeration, or a name, with the datum that it has unless it is a symbol's.
    Name(String, Datum, Span),
    /// A setting of the step, with its default.
    Setting(String, Datum, Span),
    Infix(Infix, Box<[Formula; 2]>),
    Function(Function, Vec<Formula>, Span),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aggregator {
    Count,
    Sum,
    Min,
    Max,
}

#[derive(Clone, Debug)]
pub struct Aggregate {
    pub result: Variable,
    pub aggregator: Aggregator,
    pub terms: Vec<Variable>,
    pub body: Vec<Condition>,
    /// The variables that it shares with the rest of the clause.
    pub shared: Vec<Variable>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Condition {
    Holds(Atom),
    Lacks(Atom),
    /// If one side is a variable with no value yet, this gives it the other's.
    Equal([Formula; 2]),
    Test(Formula),
    /// `x in s`
    Member(Variable, Formula),
    Aggregate(Aggregate),
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub source: Arc<Source>,
    /// From its head to its full stop.
    pub span: Span,
    pub head: Atom,
    pub body: Vec<Condition>,
    pub variables: PrimaryMap<Variable, VariableData>,
}

impl Term {
    pub fn variable(self) -> Option<Variable> {
        if let Term::Variable(variable) = self { Some(variable) } else { None }
    }
}

impl Aggregator {
    pub fn named(name: &str) -> Option<Aggregator> {
        use Aggregator::*;
        let all = [("count", Count), ("sum", Sum), ("min", Min), ("max", Max)];
        all.into_iter().find(|row| row.0 == name).map(|row| row.1)
    }

    /// The result for no terms.
    #[inline(always)]
    pub fn start(self) -> Option<i128> {
        matches!(self, Aggregator::Count | Aggregator::Sum).then_some(0)
    }

    /// The result with one more term.
    #[inline(always)]
    pub fn add(self, total: Option<i128>, term: Datum) -> Option<i128> {
        let term = i128::from(term);
        Some(total.map_or(term, |total| match self {
            Aggregator::Count => total + 1,
            Aggregator::Sum => total + term,
            Aggregator::Min => total.min(term),
            Aggregator::Max => total.max(term),
        }))
    }
}

impl Condition {
    /// Its atoms, with those inside an aggregate.
    pub fn atoms(&self) -> Vec<&Atom> {
        match self {
            Condition::Holds(atom) | Condition::Lacks(atom) => vec![atom],
            Condition::Aggregate(inner) => inner.body.iter().flat_map(Condition::atoms).collect(),
            _ => Vec::new(),
        }
    }

    /// Its formulas, likewise.
    pub fn formulas(&self) -> Vec<&Formula> {
        match self {
            Condition::Equal(sides) => sides.iter().collect(),
            Condition::Test(formula) | Condition::Member(_, formula) => vec![formula],
            Condition::Aggregate(inner) => {
                inner.body.iter().flat_map(Condition::formulas).collect()
            }
            _ => Vec::new(),
        }
    }
}

impl Clause {
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.body.iter().flat_map(Condition::atoms)
    }

    pub fn sort(&self, variable: Variable) -> Sort {
        self.variables[variable].sort.unwrap_or(Sort::INT)
    }

    pub fn is_wildcard(&self, variable: Variable) -> bool {
        self.variables[variable].name == "_"
    }

    /// `head :- body.`, in which both are over the same new variables.
    pub fn forwarding(
        source: &Arc<Source>,
        span: Span,
        [head, body]: [Relation; 2],
        sorts: impl Iterator<Item = Sort>,
    ) -> Clause {
        let variable = |sort| VariableData { name: String::new(), span, sort: Some(sort) };
        let variables: PrimaryMap<Variable, VariableData> = sorts.map(variable).collect();
        let args = || variables.keys().map(Term::Variable).collect();
        let [head, body] =
            [head, body].map(|relation| Atom { relation, args: args(), span, is_call: false });
        let (source, body) = (Arc::clone(source), vec![Condition::Holds(body)]);
        Clause { source, span, head, body, variables }
    }
}

impl Formula {
    /// Whether it names a member of an enumeration, whose datum is far below any name's.
    pub fn is_member(&self) -> bool {
        matches!(self, Formula::Name(_, datum, _) if *datum <= u32::MAX.into())
    }

    pub fn operands(&self) -> &[Formula] {
        match self {
            Formula::Infix(_, sides) => &sides[..],
            Formula::Function(_, args, _) => args,
            _ => &[],
        }
    }

    /// Each mention of a variable, in order.
    pub fn variables(&self) -> Vec<Variable> {
        match self {
            Formula::Variable(variable, _) => vec![*variable],
            _ => self.operands().iter().flat_map(Formula::variables).collect(),
        }
    }

    pub fn span(&self) -> Span {
        match self {
            Formula::Infix(_, sides) => sides[0].span().to(sides[1].span()),
            Formula::Variable(_, span)
            | Formula::Number(_, span)
            | Formula::Name(_, _, span)
            | Formula::Setting(_, _, span)
            | Formula::Function(_, _, span) => *span,
        }
    }
}
