//! Machine descriptions, and the code generator that works from them alone.
//!
//! This crate is internal: only the `rewright` crate offers a stable API. Its Rust knows no
//! particular machine.
//!
//! Each module uses only those above it in this list.
//!
//! | Module | Job |
//! |---|---|
//! | `shipped`, `catalog` | The embedded descriptions; those that go by name |
//! | `machine` | A loaded description: registers, instruction forms and the calling convention |
//! | `load` | The reader of `.machine` files |
//! | `transfer` | Register transfers (RTL) |
//! | `code` | A function as machine instructions |
//! | `recognize` | From register transfers to the instruction that has them |
//! | `merge` | The names of merges, and who is asked before one is made |
//! | `facts` | What the steps on the IR may know of a machine |
//! | `library` | The text of the steps on machine code |
//! | `target` | The machine, the module's symbols and the options of one compilation |
//! | `select` | Instruction selection |
//! | `clauses` | Running that text: its primitives and edits |
//! | `steps` | The steps on machine code, from CSE through register allocation to block layout |
//! | `peephole` | Applying `peephole` rules, and making them from merges |
//! | `relax` | Branch relaxation |
//! | `emit` | Assembly text |
//! | `simulate` | The simulator |
//! | `check` | Differential testing of a description against its machine |

mod catalog;
pub mod check;
mod clauses;
pub mod code;
mod emit;
mod facts;
mod library;
mod load;
pub mod machine;
mod merge;
mod peephole;
mod recognize;
mod relax;
mod select;
mod shipped;
pub mod simulate;
mod steps;
mod target;
pub mod transfer;

pub use catalog::Catalog;
pub use emit::{Assembly, Listed, emit_function, emit_module, list_function};
pub use library::MachineLibrary;
pub use machine::{Aim, Machine};
pub use merge::{EditAccount, Merge, Referee};
pub use peephole::{apply_peepholes, generalize};
pub use recognize::Dead;
pub use select::{Spellings, declare_support, select};
pub use shipped::{FRAGMENTS, MACHINES, SUPPORT};
pub use steps::{MACHINE_STEPS, MachineStep, Phase, run_step};
pub use target::{Allocator, Target};
