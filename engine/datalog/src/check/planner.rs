//! Join ordering: formulas as soon as they can be tried, then atoms with one answer, then atoms that
//! share a variable with what came before. Equals keep the order in which they are written.

use crate::language::{
    Aggregate, Aggregator, Atom, Callee, Clause, Condition, Element, Formula, Kind, Known,
};
use crate::language::{Opcodes, Output, Plan, Program, Relation, Sort, Step, Term, Variable};
use cranelift_entity::EntitySet;
use rewright_ir::{Diagnostic, Op};
use std::sync::Arc;

/// What trying a condition next would cost, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cost {
    Formula,
    Single,
    Join,
    /// A join that needs an index of a relation which is not kept that way.
    Indexed,
    /// A search by literals alone.
    Selection,
    Scan,
    /// Trying a query on every combination of candidates.
    Enumeration,
}

/// How an atom can be tried.
enum Way {
    /// With these columns as inputs.
    Search { callee: Callee, inputs: Known, is_many: bool },
    /// After this column has been given every value of its type.
    After(usize),
}

#[derive(Clone)]
pub struct Planner<'c> {
    program: &'c Program,
    clause: &'c Arc<Clause>,
    bound: EntitySet<Variable>,
    /// The queries that may not be tried on every input in advance, being under way themselves.
    pub unfinished: &'c [Relation],
    /// Whether wildcards get values.
    pub binds_wildcards: bool,
    /// The most that any step so far costs.
    pub worst: Cost,
    /// If it is kept: for each step, the index of its condition, and what is bound before it.
    pub trail: Option<Vec<(usize, EntitySet<Variable>)>>,
}

impl<'c> Planner<'c> {
    pub fn new(program: &'c Program, clause: &'c Arc<Clause>) -> Planner<'c> {
        let bound = EntitySet::new();
        Planner {
            program,
            clause,
            bound,
            unfinished: &[],
            binds_wildcards: false,
            worst: Cost::Formula,
            trail: None,
        }
    }

    pub(super) fn is_local(&self) -> bool {
        self.worst <= Cost::Join
    }

    /// The plan for when the `given` columns of the head are known. It starts with the condition
    /// of index `first`, if there is one.
    pub fn plan(&mut self, given: Known, first: Option<usize>) -> Result<Plan, Diagnostic> {
        let Clause { head, body, .. } = &**self.clause;
        let inputs = given.pick(&head.args).map(|&arg| self.output(arg)).collect();
        let subject = given.pick(head.args.iter().zip(self.program[head.relation].sorts()));
        let subject = subject.filter(|it| it.1 == Sort::VALUE).map(|it| *it.0).next();
        let steps = self.steps(body, first)?;
        self.require(given.rest(&head.args).filter_map(|arg| arg.variable()))?;
        let opcodes = body.iter().fold(u128::MAX, |all, it| all & self.opcodes(it, subject).0);
        let (clause, outputs) =
            (Arc::clone(self.clause), given.rest(&head.args).copied().collect());
        Ok(Plan { clause, inputs, steps, outputs, opcodes: Opcodes(opcodes) })
    }

    /// Those that `subject` may have if the condition holds.
    fn opcodes(&self, condition: &Condition, subject: Option<Term>) -> Opcodes {
        let Condition::Holds(atom) = condition else { return Opcodes::ALL };
        let declaration = &self.program[atom.relation];
        match (&declaration.kind, &atom.args[..]) {
            (_, args) if subject.is_none() || args.first().copied() != subject => Opcodes::ALL,
            (&Kind::Operator(operator), _) => {
                let both = [Some(operator), operator.swapped()].into_iter().flatten();
                Opcodes(both.fold(0, |all, it| all | Opcodes::only(Op::Pure(it).code()).0))
            }
            (Kind::Primitive { .. }, &[_, Term::Constant(code @ 0..)])
                if declaration.name == "opcode" =>
            {
                Opcodes::only(code as usize)
            }
            (&Kind::Primitive { opcodes, .. }, _) => opcodes,
            _ => Opcodes::ALL,
        }
    }

    fn require(&self, variables: impl Iterator<Item = Variable>) -> Result<(), Diagnostic> {
        let unbound =
            variables.filter(|&it| !self.bound.contains(it)).map(|it| &self.clause.variables[it]);
        let Some(data) = unbound.min_by_key(|data| (data.name.is_empty(), data.name == "_")) else {
            return Ok(());
        };
        Err(self.clause.source.error(
            data.span,
            format!("variable `{}` is unbound", data.name),
            "mention it in an atom of the body that is not negated and does not need it as an input, or equate it with a formula",
        ))
    }

    fn steps(&mut self, body: &[Condition], first: Option<usize>) -> Result<Vec<Step>, Diagnostic> {
        let (mut waiting, mut steps): (Vec<usize>, _) = ((0..body.len()).collect(), Vec::new());
        let mut next = first.map(|first| (Cost::Join, first));
        while let Some((cost, at)) = next.take().or_else(|| {
            let ready = waiting.iter().filter_map(|&at| Some((self.cost(&body[at], body)?, at)));
            ready.min_by_key(|&next| (self.is_for_head(&body[next.1]), next))
        }) {
            self.worst = self.worst.max(cost);
            let before = self.trail.is_some().then(|| self.bound.clone());
            if self.take(&body[at], first == Some(at), &mut steps)? {
                waiting.retain(|&other| other != at);
            }
            if let Some((trail, before)) = self.trail.as_mut().zip(before) {
                trail.resize(steps.len(), (at, before));
            }
        }
        self.require(waiting.iter().flat_map(|&at| self.needs(&body[at])))?;
        Ok(steps)
    }

    /// Whether it is a call in the head. That is not worth making until the body has held.
    fn is_for_head(&self, condition: &Condition) -> bool {
        let head = self.clause.head.span;
        matches!(condition, Condition::Holds(atom) if atom.is_call && head.start <= atom.span.start && atom.span.end <= head.end)
    }

    /// The variables for lack of which the condition may be stuck.
    fn needs(&self, condition: &Condition) -> Vec<Variable> {
        match condition {
            Condition::Holds(atom) | Condition::Lacks(atom) => {
                let needed = match self.program[atom.relation].kind {
                    Kind::Query(inputs) if matches!(condition, Condition::Holds(_)) => inputs,
                    _ => Known::first(atom.args.len()),
                };
                needed.pick(&atom.args).filter_map(|arg| arg.variable()).collect()
            }
            Condition::Aggregate(inner) => inner.shared.clone(),
            _ => condition.formulas().into_iter().flat_map(Formula::variables).collect(),
        }
    }

    fn is_known(&self, term: Term) -> bool {
        term.variable().is_none_or(|variable| self.bound.contains(variable))
    }

    fn is_ready(&self, formula: &Formula) -> bool {
        match formula {
            Formula::Variable(variable, _) => self.bound.contains(*variable),
            _ => formula.operands().iter().all(|operand| self.is_ready(operand)),
        }
    }

    /// None if the condition cannot be tried yet.
    fn cost(&self, condition: &Condition, body: &[Condition]) -> Option<Cost> {
        let can_take = |side: &Formula, other: &Formula| {
            self.is_ready(other) && (matches!(side, Formula::Variable(..)) || self.is_ready(side))
        };
        let is_given = |arg: &Term| {
            self.is_known(*arg) || arg.variable().is_some_and(|it| self.clause.is_wildcard(it))
        };
        match condition {
            Condition::Holds(Atom { is_call: true, args, .. })
                if !args[..args.len() - 1].iter().all(is_given) =>
            {
                None
            }
            Condition::Holds(atom) => Some(self.way(atom, body)?.0),
            Condition::Lacks(atom) => self
                .way(atom, body)
                .filter(|_| atom.args.iter().all(is_given))
                .map(|_| Cost::Single),
            Condition::Equal([left, right]) => {
                (can_take(left, right) || can_take(right, left)).then_some(Cost::Formula)
            }
            Condition::Test(formula) => self.is_ready(formula).then_some(Cost::Formula),
            Condition::Member(item, set) => self
                .is_ready(set)
                .then_some(if self.bound.contains(*item) { Cost::Formula } else { Cost::Join }),
            Condition::Aggregate(inner) => {
                inner.shared.iter().all(|&it| self.bound.contains(it)).then_some(Cost::Single)
            }
        }
    }

    fn way(&self, atom: &Atom, body: &[Condition]) -> Option<(Cost, Way)> {
        let (relation, declaration) = (atom.relation, &self.program[atom.relation]);
        let known = Known::of(atom.args.iter().map(|&arg| self.is_known(arg)));
        let is_literal = |arg: &Term| {
            arg.variable().is_none_or(|variable| {
                body.iter().any(|it| matches!(it, Condition::Equal([Formula::Variable(v, _), Formula::Name(..)]) if *v == variable))
            })
        };
        let direct = |callee, inputs, is_many| {
            Some((
                if is_many { Cost::Join } else { Cost::Single },
                Way::Search { callee, inputs, is_many },
            ))
        };
        let indexed = |least: Cost| {
            let cost = match known.count() {
                0 => Cost::Scan,
                _ if known.pick(&atom.args).all(is_literal) => Cost::Selection,
                _ => least,
            };
            Some((
                cost,
                Way::Search {
                    callee: Callee::Index(relation, known),
                    inputs: known,
                    is_many: true,
                },
            ))
        };
        let inputs = match declaration.kind {
            Kind::Stored if declaration.is_dense() && known.has(0) => {
                return direct(Callee::Row(relation), Known::first(1), false);
            }
            Kind::Stored if known.covers(Known::first(declaration.keys())) => {
                let keys = Known::first(declaration.keys());
                return direct(Callee::Index(relation, keys), keys, false);
            }
            // An index would cost more than the scan.
            Kind::Stored
                if declaration.is_dense()
                    && known.pick(&atom.args).all(|arg| arg.variable().is_none()) =>
            {
                let (callee, inputs) =
                    (Callee::Index(relation, Known::default()), Known::default());
                return Some((
                    indexed(Cost::Scan)?.0,
                    Way::Search { callee, inputs, is_many: true },
                ));
            }
            Kind::Stored => {
                return indexed(if declaration.is_dense() { Cost::Indexed } else { Cost::Join });
            }
            Kind::Operator(operator) if known.has(0) => {
                let way = direct(
                    Callee::Operator(operator),
                    Known::first(1),
                    operator.swapped() == Some(operator),
                );
                return way.map(|(_, way)| (Cost::Single, way));
            }
            Kind::Operator(_) => Known::first(1),
            Kind::Primitive { ref modes, .. } => {
                let usable = modes.iter().filter(|mode| known.covers(mode.inputs));
                match usable
                    .min_by_key(|mode| (mode.is_many, std::cmp::Reverse(mode.inputs.count())))
                {
                    Some(mode) => {
                        return direct(Callee::Primitive(mode.entry), mode.inputs, mode.is_many);
                    }
                    None => modes[0].inputs,
                }
            }
            Kind::Query(inputs) if known.covers(inputs) => {
                return direct(Callee::Query(relation), inputs, !declaration.is_single());
            }
            Kind::Query(inputs) => inputs,
            Kind::Reserved => return None,
        };
        let missing: Vec<(usize, Sort)> = declaration
            .sorts()
            .enumerate()
            .filter(|it| inputs.has(it.0) && !known.has(it.0))
            .collect();
        let is_finite = |sort: Sort| {
            sort.is_dense() || sort == Sort::NAME || !self.program.members(sort).is_empty()
        };
        if !missing.iter().all(|it| is_finite(it.1)) {
            return None;
        }
        if inputs.count() == 1
            && !self.unfinished.contains(&relation)
            && !known.pick(&atom.args).all(is_literal)
        {
            return indexed(Cost::Indexed);
        }
        let cost = match missing[..] {
            [(_, Sort { element: Element::Declared(_), .. })] => Cost::Join,
            [_] if inputs.count() == 1 => Cost::Scan,
            _ => Cost::Enumeration,
        };
        Some((cost, Way::After(missing[0].0)))
    }

    /// Adds the steps of a condition, and says whether that is all of it.
    fn take(
        &mut self,
        condition: &Condition,
        is_first: bool,
        steps: &mut Vec<Step>,
    ) -> Result<bool, Diagnostic> {
        let step = match condition {
            Condition::Holds(atom) => return Ok(self.search(atom, is_first, steps)),
            Condition::Lacks(atom) => {
                let (mut inner, mut search) =
                    (Planner { binds_wildcards: false, ..self.clone() }, Vec::new());
                while !inner.search(atom, false, &mut search) {}
                self.worst = self.worst.max(self.way(atom, &[]).map_or(Cost::Formula, |way| way.0));
                if let [Step::Whether(true, only)] = &mut search[..] {
                    search = std::mem::take(only);
                }
                Step::Whether(false, search)
            }
            Condition::Equal(
                [Formula::Variable(variable, _), other] | [other, Formula::Variable(variable, _)],
            ) if !self.bound.contains(*variable) => {
                self.bound.insert(*variable);
                Step::Bind(*variable, other.clone())
            }
            Condition::Equal(sides) => {
                Step::Test(Formula::Infix(rewright_syntax::Infix::Equal, Box::new(sides.clone())))
            }
            Condition::Test(formula) => Step::Test(formula.clone()),
            Condition::Member(item, set) if self.bound.insert(*item) => {
                Step::Member(*item, set.clone())
            }
            Condition::Member(item, set) => Step::Contains(*item, set.clone()),
            Condition::Aggregate(inner) => self.aggregate(inner)?,
        };
        steps.push(step);
        Ok(true)
    }

    fn search(&mut self, atom: &Atom, is_first: bool, steps: &mut Vec<Step>) -> bool {
        let whole = || Way::Search {
            callee: Callee::Index(atom.relation, Known::default()),
            inputs: Known::default(),
            is_many: true,
        };
        match if is_first { whole() } else { self.way(atom, &[]).expect("the atom has a cost").1 } {
            Way::After(column) => {
                let variable = atom.args[column].variable().expect("a constant is known");
                self.bound.insert(variable);
                steps.push(Step::Each(variable, self.clause.sort(variable).element));
                false
            }
            Way::Search { callee, inputs, is_many } => {
                let outputs: Vec<Output> =
                    inputs.rest(&atom.args).map(|&arg| self.output(arg)).collect();
                let binds = outputs.iter().any(|output| matches!(output, Output::Bind(_)));
                let inputs = inputs.pick(&atom.args).copied().collect();
                let search = Step::Search { callee, inputs, outputs, is_many };
                // What binds nothing need be found only once.
                steps.push(if is_many && !binds && !is_first {
                    Step::Whether(true, vec![search])
                } else {
                    search
                });
                true
            }
        }
    }

    fn output(&mut self, term: Term) -> Output {
        match term {
            _ if self.is_known(term) => Output::Check(term),
            Term::Variable(variable)
                if self.binds_wildcards || !self.clause.is_wildcard(variable) =>
            {
                self.bound.insert(variable);
                Output::Bind(variable)
            }
            _ => Output::Ignore,
        }
    }

    fn aggregate(&mut self, written: &Aggregate) -> Result<Step, Diagnostic> {
        let Aggregate { aggregator, terms, .. } = written.clone();
        let mut inner = Planner { binds_wildcards: aggregator == Aggregator::Sum, ..self.clone() };
        let steps = inner.steps(&written.body, None)?;
        inner.require(terms.iter().copied())?;
        let may_repeat = |step: &Step| {
            matches!(step, Step::Search { callee: Callee::Query(_), is_many: true, .. })
        };
        let distinct = match aggregator {
            Aggregator::Count => Some(terms.clone()),
            Aggregator::Sum if steps.iter().any(may_repeat) => {
                Some(inner.bound.iter().filter(|&it| !self.bound.contains(it)).collect())
            }
            _ => None,
        };
        self.worst = inner.worst;
        Ok(Step::Aggregate {
            aggregator,
            result: self.output(Term::Variable(written.result)),
            terms,
            distinct,
            steps,
        })
    }
}
