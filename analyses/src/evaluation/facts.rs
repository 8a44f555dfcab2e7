//! The facts of one function or module, as both evaluators see them.

use super::scope::Shape;
use crate::clock;
use crate::library::SHIPPED;
use crate::primitives::{Encode, Notation, Subject};
use cranelift_entity::EntityRef;
use rewright_datalog::store::{Dense, Flow, Rows, Store, Table};
use rewright_datalog::{Database, Datum, Entry, Host, Program, Progress, Relation};
use rewright_ir::{Diagnostic, Op, Operator};
use std::sync::Arc;

/// It has a method `ask_NAME` for each shipped query.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub subject: Subject<'a>,
    pub store: &'a Store,
    pub(super) progress: &'a Progress,
    pub(super) shape: &'a Shape,
    /// What deriving a table is timed as, if the caller does not time it.
    pub(super) analysis: Option<&'static str>,
    /// None if everything runs on generated code.
    pub program: Option<&'a Program>,
    /// The tables that come from the module, or from all its functions.
    pub(super) given: &'a [(Relation, Arc<Rows>)],
}

#[allow(warnings, clippy::all)]
mod compiled {
    use super::super::merged::{Key, Merged};
    use super::Facts;
    use crate::containers::dense;
    use crate::library::id;
    use crate::primitives::{Answer, Decode, Maybe};
    use ascent::ascent_run;
    use rewright_datalog::store::{Collector, Dense, Flow, Layout, Limit, Order, Table};
    use rewright_datalog::support::*;
    use rewright_datalog::{
        Aggregator, Database, Datum, Entry, Function, Host, Known, Merge, Relation, TOP, Tuple,
    };
    use rewright_ir::{Operator, Set};
    use rewright_syntax::Infix;
    use smallvec::SmallVec;
    use std::ops::ControlFlow::{Break, Continue};
    use std::rc::Rc;

    include!(concat!(env!("OUT_DIR"), "/compiled.rs"));
}

impl<'a> Facts<'a> {
    #[inline(always)]
    pub fn dense(&self, relation: Relation) -> &'a Dense {
        match self.store.dense(relation) {
            Some(table) => table,
            None => self.derived(relation).dense(relation).expect("its declaration is as shipped"),
        }
    }

    #[inline(always)]
    pub fn rows(&self, relation: Relation) -> &'a Rows {
        match self.store.rows(relation) {
            Some(table) => table,
            None => self.derived(relation).rows(relation).expect("its declaration is as shipped"),
        }
    }

    #[cold]
    fn derived(&self, relation: Relation) -> &'a Store {
        self.derive(relation);
        self.store
    }

    /// The interpreter, if it is the one to answer for `relation`.
    #[inline(always)]
    fn interpreted(&self, relation: Relation) -> Option<Database<'_>> {
        let program = self.program.filter(|program| !program.code(relation).is_compiled)?;
        Some(Database { program, host: self })
    }

    /// Counts and times a question that a step asks.
    #[inline(always)]
    pub fn timed<T>(&self, query: Relation, ask: impl FnOnce(&Self) -> Option<T>) -> Option<T> {
        if !clock::is_wound() {
            return ask(self);
        }
        let _timer = clock::start_question(query);
        let answer = ask(self);
        clock::count(query, (answer.is_some() && self.interpreted(query).is_none()).into());
        answer
    }

    /// An error at the declaration of a relation of the library.
    pub fn error(&self, relation: Relation, cause: String, remedy: &str) -> Diagnostic {
        let cause = format!("{cause}, in {}", Host::subject(self));
        match self.program.and_then(|program| program.relations[relation].origin.as_ref()) {
            Some((source, span)) => source.error(*span, cause, remedy),
            None => Diagnostic::in_file(SHIPPED[relation.index()].file, cause, remedy),
        }
    }

    #[cold]
    fn unsettled(&self, relation: Relation) {
        let cause = format!("`{}` does not settle", SHIPPED[relation.index()].name);
        self.store.fail(self.error(relation, cause, "check the changed clauses that it reads"));
    }

    fn is_of_graph(&self, relation: Relation) -> bool {
        self.program.map_or_else(
            || SHIPPED[relation.index()].is_of_graph,
            |it| it.reads(relation).is_of_graph_alone(),
        )
    }

    /// Whether the facts of `relation` come from outside: a function's from the module, or the reverse.
    fn is_given(&self, relation: Relation) -> bool {
        match (self.program, self.subject.blocks == 0) {
            (None, true) => SHIPPED[relation.index()].is_share,
            (None, false) => self.given.iter().any(|it| it.0 == relation),
            (Some(program), true) => program.relations[relation].share_of.is_some(),
            (Some(program), false) => program[relation].is_module,
        }
    }

    fn derive_stratum(&self, relation: Relation) {
        let timer = (clock::start_relation(relation), self.analysis.map(clock::start));
        match self.interpreted(relation) {
            Some(database) => database.derive(relation),
            None => self.derive_compiled(relation),
        }
        drop(timer);
        if clock::is_wound() {
            let shipped = || {
                SHIPPED[relation.index()].stratum.iter().map(|&it| Relation::numbered(it)).collect()
            };
            let members: Vec<Relation> =
                self.program.map_or_else(shipped, |it| it.stratum(relation).stored.clone());
            members.into_iter().for_each(|it| {
                clock::count(it, self.store.table(it).map_or(0, |table| table.facts() as u64))
            });
        }
    }
}

impl Host for Facts<'_> {
    fn store(&self) -> &Store {
        self.store
    }

    fn progress(&self) -> &Progress {
        self.progress
    }

    fn subject(&self) -> String {
        match (self.subject.own_symbol(), self.subject.blocks) {
            (Some(symbol), _) => format!("@{}", self.subject.globals.name(symbol)),
            (None, 0) => "the module".to_owned(),
            (None, blocks) => format!("a graph of {blocks} blocks"),
        }
    }

    fn derive(&self, relation: Relation) {
        if self.is_given(relation) {
            let given = self.given.iter().find(|it| it.0 == relation);
            return self
                .store
                .put(relation, Table::Rows(given.map(|it| Arc::clone(&it.1)).unwrap_or_default()));
        }
        if !self.is_of_graph(relation) {
            return self.derive_stratum(relation);
        }
        debug_assert!(self.shape.cfg.is_ordered());
        let kept =
            self.shape.tables.borrow().iter().find(|it| it.0 == relation).map(|it| it.1.clone());
        match kept {
            Some(table) => self.store.put(relation, table),
            None => {
                self.derive_stratum(relation);
                self.shape
                    .tables
                    .borrow_mut()
                    .extend(self.store.table(relation).map(|table| (relation, table)));
            }
        }
    }

    fn one(&self, entry: Entry, inputs: &[Datum], outputs: &mut [Datum]) -> bool {
        self.primitive_one(entry, inputs, outputs)
    }

    fn many(
        &self,
        entry: Entry,
        inputs: &[Datum],
        visit: &mut dyn FnMut(&[Datum]) -> Flow,
    ) -> Flow {
        self.primitive_many(entry, inputs, visit)
    }

    fn ask(
        &self,
        query: Relation,
        inputs: &[Datum],
        visit: &mut dyn FnMut(&[Datum]) -> Flow,
    ) -> Flow {
        self.ask_compiled(query, inputs, visit)
    }

    fn operands(&self, operator: Operator, value: Datum) -> [Option<[Datum; 3]>; 2] {
        self.subject.operands(operator, operator.swapped(), value)
    }

    fn opcode(&self, value: Datum) -> usize {
        self.subject.code(value)
    }

    fn values(&self) -> usize {
        self.subject.function.values.len()
    }

    fn blocks(&self) -> usize {
        self.subject.blocks
    }

    fn starts(&self) -> Vec<u32> {
        let (mut starts, mut next) = (vec![0; self.subject.blocks], 0);
        for (start, data) in starts.iter_mut().zip(self.subject.function.blocks.values()) {
            *start = next;
            let own = data.insts.last().or(data.params.last()).copied().into_iter();
            next = own
                .chain(data.terminator.uses())
                .map(|value| value.as_u32() + 1)
                .fold(next, u32::max);
        }
        starts
    }

    fn symbols(&self) -> Vec<Datum> {
        let Some(own) = self.subject.own_symbol() else {
            return (0..self.subject.globals.symbols.len() as Datum).collect();
        };
        let named = self.subject.function.values.values().filter_map(|data| match data.op {
            Op::Symbol(symbol) if symbol != own => Some(symbol),
            _ => None,
        });
        named.chain([own]).map(Encode::datum).collect()
    }

    fn symbol(&self, name: &str) -> Option<Datum> {
        self.subject.globals.find(name).map(Encode::datum)
    }

    #[inline]
    fn setting(&self, name: &str) -> Option<u32> {
        self.subject.setting(name)
    }

    fn spell(&self, ty: &str, datum: Datum) -> Option<String> {
        let terms = self.subject.indexes.terms.borrow();
        let notation = Notation::new(&terms, self.subject.function, self.subject.globals);
        match ty {
            "Term" => Some(notation.term(datum)),
            "Label" => Some(notation.label(datum)),
            "Point" => Some(notation.point(datum)),
            _ => None,
        }
    }

    fn answered(&self, query: Relation, answers: u64) {
        clock::count(query, answers);
    }
}
