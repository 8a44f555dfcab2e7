//! Why a clause gives no fact: the condition at which its nearest attempt fails.
//!
//! Longer and longer prefixes of its plan are solved, until one has no solution. If what then fails
//! is an atom that a step or a user defines, the clauses of that are tried in the same way.

use crate::check::Planner;
use crate::interpret::Database;
use crate::language::{Atom, Clause, Condition, Datum, Formula, Known, Plan, Sort, Step, Term};
use crate::language::{Tuple, Variable};
use cranelift_entity::{EntityRef, EntitySet};
use rewright_ir::Span;
use rewright_syntax::Parser;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

/// How many relations deep a failure is followed, and for how many attempts at each.
const MOST_DEPTH: u32 = 3;
const MOST_ATTEMPTS: usize = 12;

#[derive(Clone, Debug)]
pub struct Miss {
    pub clause: Arc<Clause>,
    /// As it is written.
    pub condition: String,
    /// Whether that is an atom which must hold.
    pub is_atom: bool,
    /// The named variables that had values by then.
    pub bindings: Vec<(String, Sort, Datum)>,
    /// How many conditions held before it, with those of its cause.
    pub progress: u32,
    /// Why the atom does not hold, by the clause for it that comes nearest.
    pub cause: Option<Box<Miss>>,
}

impl Database<'_> {
    /// None if the clause has a solution.
    pub fn nearest_miss(self, clause: &Arc<Clause>) -> Option<Miss> {
        self.miss(clause, Known::default(), &[], MOST_DEPTH)
    }

    fn miss(
        self,
        clause: &Arc<Clause>,
        given: Known,
        inputs: &[Datum],
        depth: u32,
    ) -> Option<Miss> {
        let mut planner = Planner::new(self.program, clause);
        planner.trail = Some(Vec::new());
        let (plan, trail) = (planner.plan(given, None).ok()?, planner.trail?);
        let (mut attempts, mut held) = (self.attempts(&plan, 0, inputs), 0);
        // With none, the head does not fit what is asked.
        attempts.first()?;
        while let further = self.attempts(&plan, held + 1, inputs)
            && !further.is_empty()
        {
            (attempts, held) = (further, held + 1);
            (held < plan.steps.len()).then_some(())?;
        }
        let (condition, bound) = (&clause.body[trail[held].0], &trail[held].1);
        let atom = if let Condition::Holds(atom) = condition { Some(atom) } else { None };
        let cause =
            |variables: &[Datum]| self.cause(atom?, bound, variables, depth.checked_sub(1)?);
        let caused = attempts.iter().rev().map(|variables| (variables, cause(variables)));
        let (variables, cause) = caused.max_by_key(|it| it.1.as_ref().map(|it| it.progress))?;
        let is_named = |it: &Variable| !matches!(&*clause.variables[*it].name, "" | "_");
        let binding = |it: Variable| {
            (clause.variables[it].name.clone(), clause.sort(it), variables[it.index()])
        };
        let is_test = |step: &&Step| !matches!(step, Step::Bind(..) | Step::Each(..));
        Some(Miss {
            clause: Arc::clone(clause),
            condition: written(clause, condition),
            is_atom: atom.is_some(),
            bindings: bound.iter().filter(is_named).map(binding).collect(),
            progress: plan.steps[..held].iter().filter(is_test).count() as u32
                + cause.as_ref().map_or(0, |it| it.progress),
            cause: cause.map(Box::new),
        })
    }

    /// The variables of some solutions of the first `steps`.
    fn attempts(self, plan: &Plan, steps: usize, inputs: &[Datum]) -> Vec<Vec<Datum>> {
        let mut found = Vec::new();
        let mut prefix = plan.clone();
        prefix.steps.truncate(steps);
        _ = self.solutions(&prefix, inputs, &mut |variables| {
            found.push(variables.to_vec());
            if found.len() < MOST_ATTEMPTS { Continue(()) } else { Break(()) }
        });
        found
    }

    fn cause(
        self,
        atom: &Atom,
        bound: &EntitySet<Variable>,
        variables: &[Datum],
        depth: u32,
    ) -> Option<Miss> {
        let (program, declaration) = (self.program, &self.program[atom.relation]);
        if declaration.is_module || program.is_library(atom.relation) && !declaration.is_private() {
            return None;
        }
        let datum = |term: &Term| match *term {
            Term::Variable(it) => bound.contains(it).then(|| variables[it.index()]),
            Term::Constant(constant) => Some(constant),
        };
        let keys = atom.args[..declaration.keys()].iter().map(datum);
        let (given, inputs): (Known, Tuple) =
            (Known::of(keys.clone().map(|it| it.is_some())), keys.flatten().collect());
        let clauses = program.relations[atom.relation].clauses.iter().rev();
        clauses.filter_map(|it| self.miss(it, given, &inputs, depth)).max_by_key(|it| it.progress)
    }
}

/// The text that a condition stems from. Reading a clause makes several of one, and adds some for
/// the head.
fn written(clause: &Clause, condition: &Condition) -> String {
    fn start(formula: &Formula) -> Span {
        formula.operands().last().map_or_else(|| formula.span(), start)
    }
    let own = match condition {
        Condition::Holds(atom) | Condition::Lacks(atom) => atom.span,
        Condition::Equal([_, it]) | Condition::Test(it) | Condition::Member(_, it) => start(it),
        Condition::Aggregate(inner) => inner.span,
    };
    let whole = parts(clause).into_iter().find(|it| (it.start..it.end).contains(&own.start));
    let span = whole.filter(|it| it.start > clause.head.span.start).unwrap_or(own);
    clause.source.slice(span).split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The head and each condition.
fn parts(clause: &Clause) -> Vec<Span> {
    let Ok(mut parser) = Parser::within(&clause.source, clause.span) else { return Vec::new() };
    let (mut parts, mut part, mut depth) = (Vec::new(), None::<Span>, 0);
    while !parser.at_end() {
        let token = parser.take();
        match token.text {
            "for" if depth == 0 => break,
            "." if parser.at_end() => {}
            "," | ":-" if depth == 0 => parts.extend(part.take()),
            text => {
                depth +=
                    i32::from(matches!(text, "(" | "{")) - i32::from(matches!(text, ")" | "}"));
                part = Some(part.map_or(token.span, |it| it.to(token.span)));
            }
        }
    }
    parts.into_iter().chain(part).collect()
}
