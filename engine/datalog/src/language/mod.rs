//! What a program is made of, from its declarations to its plans.

mod clause;
mod function;
mod pass;
mod plan;
mod program;
mod relation;
mod sort;
mod steps;

pub use clause::{
    Aggregate, Aggregator, Atom, Clause, Condition, Formula, Term, Variable, VariableData,
};
pub use function::Function;
pub use pass::{Pass, Section};
pub use plan::{Callee, Code, Output, Plan, Rule, Step, Strategy, Stratum, StratumId};
pub use program::{Definition, Hook, Program, TypeData};
pub use relation::{Declaration, Entry, Field, Kind, Known, Mode, Opcodes, Reads, Relation};
pub use sort::{Datum, Element, Merge, Sort, TOP, Tuple, TypeId, name_of_text};
