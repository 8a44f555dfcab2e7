//! Running the steps on machine code that are written as clauses.
//!
//! | Module | Job |
//! |---|---|
//! | `data` | What the columns of facts hold |
//! | `def_use`, `summary` | What an instruction does, to virtual registers and to the machine's cells |
//! | `listing` | A snapshot of a function as numbered lines |
//! | `compose` | Composing register transfers, and recognizing the result |
//! | `primitives`, `facts` | What clauses read, and the two evaluators' view of it |
//! | `edit`, `editor`, `verify` | Reading the edits that were derived, applying them, and checking the result |
//! | `rounds` | Doing all that for one step, as often as it asks |

mod compose;
mod data;
mod def_use;
mod edit;
mod editor;
mod facts;
mod listing;
mod primitives;
mod rounds;
mod summary;
mod verify;

pub use rounds::run;
pub use summary::Roles;
