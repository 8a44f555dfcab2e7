//! The order in which a clause's conditions are tried: tests as soon as they can be, then atoms that
//! share a variable with what came before. So the order in which they are written does not matter.

use super::clause::{Atom, Clause, Condition, Formula, Variable};
use super::{Datum, Relation, Tuple, shipped};
use cranelift_entity::EntitySet;
use rewright_ir::Diagnostic;

/// A set of columns whose contents a search is given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Known(u8);

#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// Its place in the body.
    pub condition: usize,
    /// The columns of an atom, or the sides of an equation, that have values by now.
    pub known: Known,
}

#[derive(Clone, Debug)]
pub struct Plan {
    /// The relation of the first step, if that reads only the facts that the last round added.
    pub news: Option<Relation>,
    pub steps: Vec<Step>,
}

/// What trying a condition next would cost, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cost {
    Test,
    Join,
    /// A search by literals alone.
    Selection,
    Scan,
    /// Trying a query on every candidate.
    Enumeration,
}

impl Known {
    pub fn of(columns: impl IntoIterator<Item = bool>) -> Known {
        Known(columns.into_iter().enumerate().map(|(at, known)| u8::from(known) << at).sum())
    }

    pub fn has(self, column: usize) -> bool {
        self.0 >> column & 1 == 1
    }

    /// The order of columns in an index that serves this search: the known ones first.
    pub fn order(self, columns: usize) -> impl Iterator<Item = usize> {
        let those = move |known: bool| (0..columns).filter(move |&at| self.has(at) == known);
        those(true).chain(those(false))
    }

    pub fn arrange(self, fact: &[Datum]) -> Tuple {
        self.order(fact.len()).map(|column| fact[column]).collect()
    }

    /// The simplest search with the same [order](Known::order).
    pub fn index(self) -> Known {
        if self.0 & self.0.wrapping_add(1) == 0 { Known(0) } else { self }
    }
}

struct Planner<'c> {
    clause: &'c Clause,
    bound: EntitySet<Variable>,
}

impl Plan {
    pub fn all(clause: &Clause) -> Result<Vec<Plan>, Diagnostic> {
        let derived =
            clause.body.iter().enumerate().filter_map(|(at, condition)| match condition {
                Condition::Holds(Atom { relation: relation @ Relation::Derived(_), .. }) => {
                    Some(Some((at, *relation)))
                }
                _ => None,
            });
        let plan = |first| Planner { clause, bound: EntitySet::new() }.plan(first);
        [None].into_iter().chain(derived).map(plan).collect()
    }
}

impl Planner<'_> {
    fn plan(mut self, first: Option<(usize, Relation)>) -> Result<Plan, Diagnostic> {
        let body = &self.clause.body;
        let mut waiting: Vec<usize> = (0..body.len()).collect();
        let mut steps = Vec::new();
        let mut next = first.map(|first| first.0);
        while let Some(condition) = next.take().or_else(|| self.cheapest(&waiting)) {
            waiting.retain(|&other| other != condition);
            steps.push(Step { condition, known: self.take(&body[condition]) });
        }
        let unbound = self.clause.variables.iter().filter(|entry| !self.bound.contains(entry.0));
        match unbound.min_by_key(|(_, data)| data.name.is_empty()) {
            Some((_, data)) => Err(self.clause.source.error(
                data.span,
                format!("variable `{}` is unbound", data.name),
                "mention it in an atom of the body that is not negated, or equate it with a formula",
            )),
            None => Ok(Plan { news: first.map(|first| first.1), steps }),
        }
    }

    fn cheapest(&self, waiting: &[usize]) -> Option<usize> {
        let costs = waiting.iter().filter_map(|&at| Some((self.cost(&self.clause.body[at])?, at)));
        costs.min().map(|(_, at)| at)
    }

    /// None if the condition cannot be tried yet.
    fn cost(&self, condition: &Condition) -> Option<Cost> {
        let can_take = |side: &Formula, other: &Formula| {
            self.is_ready(other) && (matches!(side, Formula::Variable(..)) || self.is_ready(side))
        };
        let is_test = match condition {
            Condition::Holds(atom) => return Some(self.atom_cost(atom)),
            Condition::Lacks(atom) => atom.args.iter().flatten().all(|&v| self.bound.contains(v)),
            Condition::Equal([left, right]) => can_take(left, right) || can_take(right, left),
            Condition::Test(formula) => self.is_ready(formula),
        };
        is_test.then_some(Cost::Test)
    }

    fn atom_cost(&self, atom: &Atom) -> Cost {
        let mut bound = atom.args.iter().flatten().filter(|&&v| self.bound.contains(v));
        match bound.clone().count() {
            count if count == atom.args.len() => Cost::Test,
            _ if shipped::query(atom.relation).is_some() => Cost::Enumeration,
            0 => Cost::Scan,
            _ if bound.all(|&variable| self.is_literal(variable)) => Cost::Selection,
            _ => Cost::Join,
        }
    }

    fn is_literal(&self, variable: Variable) -> bool {
        self.clause.body.iter().any(|condition| {
            matches!(condition, Condition::Equal([Formula::Variable(v, _), Formula::Number(..) | Formula::Name(..)]) if *v == variable)
        })
    }

    fn is_ready(&self, formula: &Formula) -> bool {
        match formula {
            Formula::Variable(variable, _) => self.bound.contains(*variable),
            _ => formula.operands().iter().all(|operand| self.is_ready(operand)),
        }
    }

    /// Binds the variables of `condition`, and says which of its parts were known before.
    fn take(&mut self, condition: &Condition) -> Known {
        match condition {
            Condition::Holds(atom) | Condition::Lacks(atom) => {
                let is_bound = |arg: &Option<Variable>| arg.is_some_and(|v| self.bound.contains(v));
                let known = Known::of(atom.args.iter().map(is_bound));
                self.bound.extend(atom.args.iter().flatten().copied());
                known
            }
            Condition::Equal(sides) => {
                let known = Known::of(sides.iter().map(|side| self.is_ready(side)));
                self.bound.extend(sides.iter().filter_map(|side| match side {
                    Formula::Variable(variable, _) => Some(*variable),
                    _ => None,
                }));
                known
            }
            Condition::Test(_) => Known::default(),
        }
    }
}
