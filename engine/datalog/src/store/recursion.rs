//! Recursive queries: counting their goals against their limit, and tabling their answers.

use crate::language::{Datum, Relation, Tuple};
use rewright_ir::Map;
use std::cell::{Cell, RefCell};

/// The highest `limit`. A query may nest as deeply as its limit, on the thread's stack.
pub const MOST_GOALS: u32 = 2000;

/// What a recursive query's declaration says.
#[derive(Clone, Copy)]
pub struct Limit {
    pub query: Relation,
    /// Queries that ask each other have the same.
    pub cycle: Relation,
    pub goals: u32,
    /// Whether a goal beyond the limit holds.
    pub otherwise: bool,
}

#[derive(Default)]
struct Goal {
    answers: Vec<Tuple>,
    /// The last pass that came to it.
    pass: u32,
    is_under_way: bool,
    was_read_early: bool,
}

#[derive(Default)]
struct Tabling {
    goals: Map<(Relation, Tuple), Goal>,
    pass: u32,
    /// Whether a goal gained an answer after another had relied on its earlier ones.
    is_stale: bool,
}

/// The state of the question that is being answered.
#[derive(Default)]
pub struct Recursion {
    /// Its cycle of queries, and how many more goals it may have.
    fuel: Cell<Option<(Relation, u32)>>,
    tabling: RefCell<Option<Box<Tabling>>>,
}

impl Recursion {
    /// Does `work` as if no question were under way.
    #[inline(always)]
    pub fn apart<T>(&self, work: impl FnOnce() -> T) -> T {
        let outer = (self.fuel.take(), self.tabling.take());
        let result = work();
        self.fuel.set(outer.0);
        self.tabling.replace(outer.1);
        result
    }

    #[inline(always)]
    fn is_within(&self, limit: Limit) -> bool {
        self.fuel.get().is_some_and(|fuel| fuel.0 == limit.cycle)
    }

    /// Counts a goal, unless the limit is reached.
    #[inline(always)]
    fn admits(&self, limit: Limit) -> bool {
        let left = self.fuel.get().map_or(limit.goals, |fuel| fuel.1);
        self.fuel.set(Some((limit.cycle, left.saturating_sub(1))));
        left > 0
    }

    /// A goal of a `first` query, which is searched depth first. None beyond the limit.
    #[inline(always)]
    pub fn depth_first<T>(&self, limit: Limit, evaluate: impl Fn() -> T) -> Option<T> {
        let outer = (!self.is_within(limit)).then(|| (self.fuel.take(), self.tabling.take()));
        let result = self.admits(limit).then(evaluate);
        if let Some((fuel, tabling)) = outer {
            self.fuel.set(fuel);
            self.tabling.replace(tabling);
        }
        result
    }

    /// A goal of any other query. `evaluate` adds to its answers, and says whether they changed.
    /// A goal that leads back to itself gets the answers so far, and passes go on until none grows.
    pub fn tabled(
        &self,
        limit: Limit,
        inputs: &[Datum],
        evaluate: &dyn Fn(&mut Vec<Tuple>) -> bool,
    ) -> Vec<Tuple> {
        if self.is_within(limit) && self.tabling.borrow().is_some() {
            return self.visit(limit, inputs, evaluate);
        }
        let fuel = self.fuel.get().filter(|fuel| fuel.0 == limit.cycle);
        let (answers, left) = self.apart(|| {
            self.fuel.set(fuel.or(Some((limit.cycle, limit.goals))));
            self.tabling.replace(Some(Box::default()));
            loop {
                self.with_table(|table| table.pass += 1);
                let answers = self.visit(limit, inputs, evaluate);
                let is_proved = answers.first().is_some_and(Tuple::is_empty);
                let is_stale = self.with_table(|table| std::mem::take(&mut table.is_stale));
                if is_proved || !is_stale {
                    return (answers, self.fuel.get());
                } else if self.with_table(|table| table.pass) > limit.goals {
                    return (
                        if limit.otherwise { vec![Tuple::new()] } else { answers },
                        self.fuel.get(),
                    );
                }
            }
        });
        fuel.inspect(|_| self.fuel.set(left));
        answers
    }

    fn with_table<T>(&self, work: impl FnOnce(&mut Tabling) -> T) -> T {
        work(self.tabling.borrow_mut().get_or_insert_default())
    }

    fn visit(
        &self,
        limit: Limit,
        inputs: &[Datum],
        evaluate: &dyn Fn(&mut Vec<Tuple>) -> bool,
    ) -> Vec<Tuple> {
        let key = (limit.query, Tuple::from_slice(inputs));
        let (mut answers, is_known) = self.with_table(|table| {
            if !table.goals.contains_key(&key) && !self.admits(limit) {
                return (Vec::from_iter(limit.otherwise.then(Tuple::new)), true);
            }
            let goal = table.goals.entry(key.clone()).or_default();
            let is_known = std::mem::replace(&mut goal.pass, table.pass) == table.pass;
            goal.was_read_early = is_known && (goal.was_read_early || goal.is_under_way);
            goal.is_under_way |= !is_known;
            (goal.answers.clone(), is_known)
        });
        if !is_known {
            let changed = evaluate(&mut answers);
            self.with_table(|table| {
                let goal = table.goals.entry(key).or_default();
                table.is_stale |= changed && goal.was_read_early;
                (goal.answers, goal.is_under_way) = (answers.clone(), false);
            });
        }
        answers
    }
}
