//! Running the steps of a plan.

use super::formula::{datum, number};
use super::host::{Growing, Host, Progress};
use crate::language::{
    Aggregator, Callee, Clause, Datum, Element, Kind, Known, Output, Plan, Program,
};
use crate::language::{Relation, Step, Term, Tuple, Variable};
use crate::store::{Collector, Dense, Flow, Layout, Limit, Rows, Store, Table};
use cranelift_entity::EntityRef;
use rewright_ir::Set;
use smallvec::{SmallVec, smallvec};
use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

/// The most rows that one question, or the clauses of one stratum, may try in one function.
const MAX_TRIES: usize = 100_000_000;

/// Room for the columns of a fact.
type Columns = [Datum; Known::MOST_COLUMNS];
type Visit<'v> = &'v mut dyn FnMut(&[Datum]) -> Flow;
type Then<'t> = &'t mut dyn FnMut(&mut [Datum]) -> Flow;

pub struct Machine<'a> {
    pub program: &'a Program,
    pub host: &'a dyn Host,
    pub store: &'a Store,
    pub progress: &'a Progress,
}

#[inline(always)]
fn get(term: Term, variables: &[Datum]) -> Datum {
    match term {
        Term::Variable(variable) => variables[variable.index()],
        Term::Constant(constant) => constant,
    }
}

#[inline(always)]
pub fn gather<'c>(terms: &[Term], variables: &[Datum], room: &'c mut Columns) -> &'c [Datum] {
    terms.iter().zip(&mut *room).for_each(|(&term, cell)| *cell = get(term, variables));
    &room[..terms.len()]
}

/// Gives variables their values, and says whether the others agree.
#[inline(always)]
pub fn accept(
    outputs: &[Output],
    found: impl IntoIterator<Item = Datum>,
    variables: &mut [Datum],
) -> bool {
    outputs.iter().zip(found).all(|(output, datum)| match *output {
        Output::Bind(variable) => (variables[variable.index()] = datum, true).1,
        Output::Check(term) => get(term, variables) == datum,
        Output::Ignore => true,
    })
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program, host: &'a dyn Host) -> Machine<'a> {
        Machine { program, host, store: host.store(), progress: host.progress() }
    }

    /// Visits the rest of the head for each solution.
    #[inline]
    pub fn plan(&self, plan: &Plan, inputs: &[Datum], visit: Visit<'_>) -> Flow {
        self.solutions(plan, inputs, &mut |variables| {
            visit(gather(&plan.outputs, variables, &mut Columns::default()))
        })
    }

    #[inline]
    pub fn solutions(&self, plan: &Plan, inputs: &[Datum], then: Then<'_>) -> Flow {
        let (mut few, mut many);
        let variables: &mut [Datum] = match plan.clause.variables.len() {
            ..=20 => (few = [0; 20], &mut few).1,
            count => (many = vec![0; count], &mut many).1,
        };
        match accept(&plan.inputs, inputs.iter().copied(), variables) {
            true => self.run(&plan.clause, &plan.steps, variables, then),
            false => Continue(()),
        }
    }

    /// Visits what each clause of a query or keyed relation gives.
    #[inline]
    pub fn clauses(&self, relation: Relation, inputs: &[Datum], visit: Visit<'_>) -> Flow {
        let code = self.program.code(relation);
        let opcode = code.dispatch.map_or(0, |subject| self.host.opcode(inputs[subject]));
        code.plans
            .iter()
            .filter(|plan| plan.opcodes.has(opcode))
            .try_for_each(|plan| self.plan(plan, inputs, visit))
    }

    /// Counts a row against the limit.
    #[inline(always)]
    pub fn tick(&self, clause: &Clause) -> Flow {
        let tries = self.progress.tries.get() + 1;
        self.progress.tries.set(tries);
        if tries > MAX_TRIES {
            self.runaway(
                clause,
                &format!("{MAX_TRIES} rows tried"),
                "join its atoms by shared variables",
            );
            return Break(());
        }
        Continue(())
    }

    #[cold]
    pub fn runaway(&self, clause: &Clause, limit: &str, remedy: &str) {
        let (head, subject) = (clause.source.slice(clause.head.span), self.host.subject());
        let cause = format!("the clause for `{head}` reached the limit of {limit}, in {subject}");
        self.store.fail(clause.source.error(clause.head.span, cause, remedy));
    }

    pub fn run(
        &self,
        clause: &Clause,
        steps: &[Step],
        variables: &mut [Datum],
        then: Then<'_>,
    ) -> Flow {
        let (host, sets) = (self.host, &*self.store.sets);
        for (at, step) in steps.iter().enumerate() {
            let mut each = |variable: Variable,
                            candidates: &mut dyn Iterator<Item = Datum>,
                            variables: &mut [Datum]| {
                for candidate in candidates {
                    self.tick(clause)?;
                    variables[variable.index()] = candidate;
                    self.run(clause, &steps[at + 1..], variables, then)?;
                }
                Continue(())
            };
            let passes = match step {
                Step::Test(formula) => {
                    number(host, formula, variables).is_some_and(|truth| truth != 0)
                }
                Step::Bind(variable, formula) => datum(host, formula, variables)
                    .map(|datum| variables[variable.index()] = datum)
                    .is_some(),
                Step::Search { callee, inputs, outputs, is_many: false } => {
                    self.one(*callee, inputs, outputs, variables)
                }
                Step::Search { callee, inputs, outputs, is_many: true } => {
                    let room = &mut Columns::default();
                    return self.many(*callee, gather(inputs, variables, room), &mut |found| {
                        self.tick(clause)?;
                        match accept(outputs, found.iter().copied(), variables) {
                            true => self.run(clause, &steps[at + 1..], variables, then),
                            false => Continue(()),
                        }
                    });
                }
                Step::Each(variable, element) => {
                    return each(*variable, &mut self.everything(*element), variables);
                }
                Step::Member(variable, set) => {
                    return each(
                        *variable,
                        &mut sets.each(datum(host, set, variables).unwrap_or(0)),
                        variables,
                    );
                }
                Step::Contains(item, set) => datum(host, set, variables)
                    .is_some_and(|set| sets.contains(set, variables[item.index()])),
                Step::Whether(wanted, inner) => {
                    self.run(clause, inner, variables, &mut |_| Break(())).is_break() == *wanted
                }
                Step::Aggregate { .. } => self.aggregate(clause, step, variables),
            };
            if !passes {
                return Continue(());
            }
        }
        then(variables)
    }

    fn everything(&self, element: Element) -> impl Iterator<Item = Datum> + use<> {
        let (count, listed) = match element {
            Element::Value => (self.host.values(), Vec::new()),
            Element::Block => (self.host.blocks(), Vec::new()),
            Element::Name => (0, self.host.symbols()),
            Element::Declared(id) => (self.program.types[id].members.len(), Vec::new()),
            Element::Int => unreachable!("no plan tries every number"),
        };
        (0..count as Datum).chain(listed)
    }

    #[inline(never)]
    fn aggregate(&self, clause: &Clause, step: &Step, variables: &mut [Datum]) -> bool {
        let Step::Aggregate { aggregator, result, terms, distinct, steps } = step else {
            return false;
        };
        let (mut seen, mut total) = (Set::<Tuple>::default(), aggregator.start());
        _ = self.run(clause, steps, variables, &mut |variables| {
            let key =
                |listed: &Vec<Variable>| listed.iter().map(|it| variables[it.index()]).collect();
            if distinct.as_ref().is_none_or(|listed| seen.insert(key(listed))) {
                total = Aggregator::add(*aggregator, total, variables[terms[0].index()]);
            }
            Continue(())
        });
        total
            .and_then(|total| total.try_into().ok())
            .is_some_and(|total| accept(&[*result], [total], variables))
    }

    #[inline(always)]
    fn one(
        &self,
        callee: Callee,
        inputs: &[Term],
        outputs: &[Output],
        variables: &mut [Datum],
    ) -> bool {
        if let Callee::Row(relation) = callee
            && let Some(table) = self.dense(relation)
        {
            let row = self.store.read_any(table, get(inputs[0], variables));
            return row
                .is_some_and(|row| accept(outputs, row.iter().map(|cell| cell.get()), variables));
        }
        let (room, found) = (&mut Columns::default(), &mut Columns::default());
        let inputs = gather(inputs, variables, room);
        let has_answer = match callee {
            Callee::Primitive(entry) => self.host.one(entry, inputs, found),
            _ => {
                let keep = &mut |answer: &[Datum]| {
                    let _: () = found.iter_mut().zip(answer).for_each(|(to, from)| *to = *from);
                    Break(())
                };
                self.many(callee, inputs, keep).is_break()
            }
        };
        has_answer && accept(outputs, found.iter().copied(), variables)
    }

    /// None while semi-naive iteration derives it.
    #[inline(always)]
    fn dense(&self, relation: Relation) -> Option<&'a Dense> {
        self.store.dense(relation).or_else(|| {
            self.growing(relation).is_none().then(|| self.host.derive(relation))?;
            self.store.dense(relation)
        })
    }

    pub fn growing(&self, relation: Relation) -> Option<Rc<Growing>> {
        self.progress.growing.borrow().get(&relation).cloned()
    }

    fn many(&self, callee: Callee, inputs: &[Datum], visit: Visit<'_>) -> Flow {
        let (relation, known) = match callee {
            Callee::Operator(operator) => {
                return self
                    .host
                    .operands(operator, inputs[0])
                    .iter()
                    .flatten()
                    .try_for_each(|it| visit(it));
            }
            Callee::Primitive(entry) => return self.host.many(entry, inputs, visit),
            Callee::Query(query) if self.program.code(query).is_compiled => {
                return self.host.ask(query, inputs, visit);
            }
            Callee::Query(query) => return self.interpret(query, inputs, visit),
            Callee::Row(relation) => (relation, Known::first(1)),
            Callee::Index(relation, known) => (relation, known),
        };
        let mut visit =
            |fact: &[Datum]| visit(&known.rest(fact).copied().collect::<SmallVec<Columns>>());
        match self.store.rows(relation).is_none().then(|| self.growing(relation)).flatten() {
            Some(growing) => growing.search(known, inputs, &mut visit),
            None => self.rows(relation).search_any(known, inputs).try_for_each(visit),
        }
    }

    /// A complete relation of any kind, as rows.
    pub fn rows(&self, relation: Relation) -> &'a Rows {
        if self.store.table(relation).is_none() && self.program[relation].kind == Kind::Stored {
            self.host.derive(relation);
        }
        if self.store.rows(relation).is_none() {
            self.store.put(relation, self.list(relation));
        }
        self.store.rows(relation).expect("the rows have been put")
    }

    fn list(&self, relation: Relation) -> Table {
        let (declaration, layout) =
            (&self.program[relation], Layout { merges: &[], limit: u32::MAX });
        let mut rows = Collector::new(layout, &self.store.sets, None);
        let (callee, given, is_many) = match &declaration.kind {
            Kind::Operator(operator) => (Callee::Operator(*operator), Known::first(1), true),
            Kind::Primitive { modes, .. } => {
                (Callee::Primitive(modes[0].entry), modes[0].inputs, modes[0].is_many)
            }
            Kind::Query(inputs) => (Callee::Query(relation), *inputs, true),
            _ => (Callee::Row(relation), Known::first(1), false),
        };
        let (column, width) = (given.0.trailing_zeros() as usize, declaration.fields.len());
        let outputs: Vec<Output> =
            (0..width - 1).map(|at| Output::Bind(Variable::new(at))).collect();
        for input in self.everything(declaration.fields[column].sort.element) {
            let mut add = |others: &[Datum]| {
                let mut fact = Tuple::from_slice(&others[..width - 1]);
                fact.insert(column, input);
                rows.add(&fact);
                Continue(())
            };
            let found = &mut Columns::default();
            if is_many {
                _ = self.many(callee, &[input], &mut add);
            } else if self.one(callee, &[Term::Constant(input)], &outputs, found) {
                _ = add(found);
            }
        }
        rows.finish()
    }

    /// Visits the answers of a query, by its clauses.
    pub fn interpret(&self, query: Relation, inputs: &[Datum], visit: Visit<'_>) -> Flow {
        let (declaration, cycle) = (&self.program[query], self.program.code(query).cycle);
        let visit = &mut |answer: &[Datum]| (self.host.answered(query, 1), visit(answer)).1;
        if let Some((cycle, goals)) = cycle.zip(declaration.limit) {
            let setting = declaration.limit_setting.as_ref();
            let goals = setting.map_or(goals, |it| self.host.limit(it, goals));
            let limit = Limit { query, cycle, goals, otherwise: declaration.otherwise };
            if !declaration.is_first {
                let answers = self
                    .store
                    .recursion
                    .tabled(limit, inputs, &|it| self.add_answers(query, inputs, it));
                return answers.iter().try_for_each(|answer| visit(answer));
            }
            let answer = self.store.recursion.depth_first(limit, || self.single(query, inputs));
            return answer
                .unwrap_or(limit.otherwise.then(SmallVec::new))
                .map_or(Continue(()), |it| visit(&it));
        }
        match declaration.is_single() {
            true => self.single(query, inputs).map_or(Continue(()), |answer| visit(&answer)),
            false => self.clauses(query, inputs, visit),
        }
    }

    #[inline(always)]
    fn single(&self, query: Relation, inputs: &[Datum]) -> Option<SmallVec<[Datum; 6]>> {
        let mut found: Option<SmallVec<[Datum; 6]>> = None;
        let merges = &self.program.code(query).merges;
        _ = self.clauses(query, inputs, &mut |answer| {
            match &mut found {
                Some(own) => {
                    _ = Layout { merges, limit: u32::MAX }.absorb(&self.store.sets, own, answer)
                }
                None => found = Some(SmallVec::from_slice(answer)),
            }
            if merges.is_empty() { Break(()) } else { Continue(()) }
        });
        found
    }

    fn add_answers(&self, query: Relation, inputs: &[Datum], answers: &mut Vec<Tuple>) -> bool {
        let before = answers.clone();
        if self.program[query].is_single() {
            let layout = Layout { merges: &self.program.code(query).merges, limit: u32::MAX };
            match (self.single(query, inputs), answers.first_mut()) {
                (Some(new), Some(own)) => _ = layout.absorb(&self.store.sets, own, &new),
                (new, _) => answers.extend(new.map(|it| Tuple::from_slice(&it))),
            }
        } else {
            _ = self.clauses(query, inputs, &mut |answer| {
                answers.push(Tuple::from_slice(answer));
                Continue(())
            });
            answers.sort_unstable();
            answers.dedup();
        }
        before != *answers
    }
}

impl Growing {
    pub fn index(&self, known: Known) -> &datafrog::Variable<(Tuple, Tuple)> {
        &self.indexes.iter().find(|index| index.0 == known).expect("every search has an index").1
    }

    /// Whether a fact of a lattice has not been outgrown.
    pub fn is_current(&self, fact: &[Datum]) -> bool {
        self.best
            .as_ref()
            .is_none_or(|best| best.borrow()[&fact[..self.keys]][..] == fact[self.keys..])
    }

    fn search(&self, known: Known, key: &[Datum], visit: Visit<'_>) -> Flow {
        let index = self.index(known);
        let (old, recent) = (index.stable.borrow(), index.recent.borrow());
        let mut found: SmallVec<[&Tuple; 8]> = smallvec![];
        for batch in old.iter().chain([&*recent]) {
            let start = batch.partition_point(|entry| entry.0[..] < *key);
            found.extend(
                batch[start..].iter().take_while(|entry| entry.0[..] == *key).map(|entry| &entry.1),
            );
        }
        found.into_iter().filter(|fact| self.is_current(fact)).try_for_each(|fact| visit(fact))
    }
}
