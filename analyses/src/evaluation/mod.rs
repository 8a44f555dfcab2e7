//! Running the analyses: on generated code where their text is as shipped, and else on the interpreter.

mod facts;
mod merged;
mod modules;
mod scope;
mod snapshot;
mod state;

pub(crate) use facts::Facts;
pub use modules::{ModuleFacts, ModuleInputs};
pub(crate) use scope::epoch;
pub use scope::{Environment, forget, take_failure};
pub use snapshot::{Edit, Snapshot};
pub(crate) use state::{State, consult, no_function, no_globals};
