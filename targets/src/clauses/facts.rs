//! The facts of one round of a step, as both evaluators see them.

use super::primitives::Subject;
use crate::library::SHIPPED;
use cranelift_entity::EntityRef;
use rewright_datalog::store::{Dense, Flow, Rows, Store};
use rewright_datalog::{Database, Datum, Entry, Host, Program, Progress, Relation};
use rewright_ir::{Diagnostic, Operator};

/// It has a method `ask_NAME` for each shipped query.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub subject: Subject<'a>,
    pub store: &'a Store,
    pub progress: &'a Progress,
    pub settings: &'a [(String, u32)],
    /// None if everything runs on generated code.
    pub program: Option<&'a Program>,
}

#[allow(warnings, clippy::all)]
mod compiled {
    use super::super::data::{Answer, Decode, Maybe};
    use super::Facts;
    use crate::library::id;
    use rewright_datalog::store::*;
    use rewright_datalog::support::*;
    use rewright_datalog::*;
    use rewright_ir::Set;
    use rewright_syntax::Infix;
    use std::ops::ControlFlow::{Break, Continue};
    use std::rc::Rc;

    include!(concat!(env!("OUT_DIR"), "/compiled.rs"));
}

/// Whether the facts of `relation` depend on the code alone, and not on the round.
pub fn outlasts_round(relation: Relation, program: Option<&Program>) -> bool {
    match program {
        Some(program) => program.reads(relation).is_of_graph_alone(),
        None => SHIPPED[relation.index()].is_of_graph,
    }
}

impl<'a> Facts<'a> {
    #[inline(always)]
    pub fn dense(&self, relation: Relation) -> &'a Dense {
        self.table(relation, Store::dense)
    }

    #[inline(always)]
    pub fn rows(&self, relation: Relation) -> &'a Rows {
        self.table(relation, Store::rows)
    }

    #[inline(always)]
    fn table<T>(&self, relation: Relation, get: fn(&Store, Relation) -> Option<&T>) -> &'a T {
        get(self.store, relation).unwrap_or_else(|| {
            self.derive(relation);
            get(self.store, relation).expect("its declaration is as shipped")
        })
    }

    /// The interpreter, if it is the one to answer for `relation`.
    #[inline(always)]
    fn interpreted(&self, relation: Relation) -> Option<Database<'_>> {
        let program = self.program?;
        (!program.code(relation).is_compiled).then_some(Database { program, host: self })
    }

    #[cold]
    fn unsettled(&self, relation: Relation) {
        let shipped = &SHIPPED[relation.index()];
        let cause = format!("`{}` does not settle, in {}", shipped.name, Host::subject(self));
        self.store.fail(Diagnostic::in_file(
            shipped.file,
            cause,
            "check the changed clauses that it reads",
        ));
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
        let listing = self.subject.listing;
        format!("@{}", listing.target.globals.name(listing.code.symbol))
    }

    #[cold]
    fn derive(&self, relation: Relation) {
        match self.interpreted(relation) {
            Some(database) => database.derive(relation),
            None => self.derive_compiled(relation),
        }
    }

    fn one(&self, entry: Entry, inputs: &[Datum], outputs: &mut [Datum]) -> bool {
        self.primitive_one(entry, inputs, outputs)
    }

    fn many(&self, entry: Entry, inputs: &[Datum], each: &mut dyn FnMut(&[Datum]) -> Flow) -> Flow {
        self.primitive_many(entry, inputs, each)
    }

    fn ask(
        &self,
        query: Relation,
        inputs: &[Datum],
        each: &mut dyn FnMut(&[Datum]) -> Flow,
    ) -> Flow {
        self.ask_compiled(query, inputs, each)
    }

    // The IR's operators are no relations here.
    fn operands(&self, _: Operator, _: Datum) -> [Option<[Datum; 3]>; 2] {
        [None; 2]
    }

    fn opcode(&self, _: Datum) -> usize {
        0
    }

    fn values(&self) -> usize {
        self.subject.bounds().lines
    }

    fn blocks(&self) -> usize {
        self.subject.bounds().blocks
    }

    fn starts(&self) -> Vec<u32> {
        (0..self.blocks())
            .map(|block| self.subject.listing.span(EntityRef::new(block)).start)
            .collect()
    }

    fn symbols(&self) -> Vec<Datum> {
        let callees =
            (0..self.values()).filter_map(|line| self.subject.callee(EntityRef::new(line)));
        let mut all: Vec<Datum> = callees.chain(self.subject.function()).collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    fn symbol(&self, name: &str) -> Option<Datum> {
        Some(self.subject.listing.target.globals.find(name)?.as_u32().into())
    }

    fn setting(&self, name: &str) -> Option<u32> {
        self.settings.iter().find(|given| given.0 == name).map(|given| given.1)
    }

    fn answered(&self, _: Relation, _: u64) {}
}
