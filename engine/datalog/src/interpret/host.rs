//! What the interpreter needs of whoever runs it.

use crate::language::{Datum, Entry, Known, Plan, Relation, Tuple};
use crate::store::{Flow, MOST_GOALS, Store};
use rewright_ir::{Map, Operator};
use std::cell::{Cell, RefCell};
use std::rc::Rc;

/// The program that facts are about, and the relations that have code of their own.
pub trait Host {
    fn store(&self) -> &Store;
    fn progress(&self) -> &Progress;
    /// What the facts are about, for errors.
    fn subject(&self) -> String;
    /// Fills the table of a stored relation, in whichever way.
    fn derive(&self, relation: Relation);
    /// Writes the answer of a primitive that has at most one, and says whether there is one.
    fn one(&self, entry: Entry, inputs: &[Datum], outputs: &mut [Datum]) -> bool;
    fn many(&self, entry: Entry, inputs: &[Datum], visit: &mut dyn FnMut(&[Datum]) -> Flow)
    -> Flow;
    /// Visits the answers of a query that [is compiled](crate::language::Code::is_compiled).
    fn ask(
        &self,
        query: Relation,
        inputs: &[Datum],
        visit: &mut dyn FnMut(&[Datum]) -> Flow,
    ) -> Flow;
    /// The operands of a value that applies `operator`, in each order that does.
    fn operands(&self, operator: Operator, value: Datum) -> [Option<[Datum; 3]>; 2];
    /// 127 for what is no value.
    fn opcode(&self, value: Datum) -> usize;
    fn values(&self) -> usize;
    fn blocks(&self) -> usize;
    /// The first value of each block.
    fn starts(&self) -> Vec<u32>;
    /// The names of the symbols that the function mentions, or of all in the module.
    fn symbols(&self) -> Vec<Datum>;
    /// The datum of the symbol that has this name.
    fn symbol(&self, name: &str) -> Option<Datum>;
    /// What the schedule gives the running step for this setting, if anything.
    fn setting(&self, name: &str) -> Option<u32>;
    /// The limit of a query that takes it from a setting.
    fn limit(&self, setting: &str, default: u32) -> u32 {
        self.setting(setting).map_or(default, |given| given.clamp(1, MOST_GOALS))
    }
    /// The text of a datum of this opaque type, if only the host knows it.
    fn spell(&self, _type: &str, _: Datum) -> Option<String> {
        None
    }
    /// Is told of the answers that an interpreted query has given.
    fn answered(&self, query: Relation, answers: u64);
}

/// A relation of a stratum that is being derived, in each order of columns by which it is searched.
pub(super) struct Growing {
    pub indexes: Vec<(Known, datafrog::Variable<(Tuple, Tuple)>)>,
    /// For a lattice, what each key has reached. The indexes also hold what it has outgrown.
    pub best: Option<RefCell<Map<Tuple, Tuple>>>,
    pub keys: usize,
}

/// The plan of each search that has been made from outside.
type Searches = Map<(Relation, Known), Option<Rc<Plan>>>;

/// What the interpreter keeps between calls.
#[derive(Default)]
pub struct Progress {
    /// How many rows the present question or stratum has tried.
    pub(super) tries: Cell<usize>,
    pub(super) searches: RefCell<Searches>,
    pub(super) growing: RefCell<Map<Relation, Rc<Growing>>>,
}

impl Progress {
    pub(super) fn anew<T>(&self, work: impl FnOnce() -> T) -> T {
        let outer = self.tries.take();
        let result = work();
        self.tries.set(outer);
        result
    }
}
