//! Lowering: from the trees of [`syntax`](crate::syntax) to Rewright's IR, with types checked on
//! the way. It sees no tokens, and asks the parser only for the metadata nodes that it needs.

mod abi;
mod addresses;
mod aggregates;
mod arithmetic;
mod atomics;
mod calls;
mod context;
pub mod data;
mod data_layout;
mod emit;
mod function;
pub mod inline_assembly;
mod intrinsics;
mod locals;
mod memory;
mod metadata;
mod operands;
mod passes;
mod phis;
mod relocatable;
mod symbols;
mod terminators;
mod types;
mod value;
mod vectors;
mod wide_integers;

pub use context::ModuleContext;
pub use data_layout::DataLayout;
pub use function::FunctionLowering;
pub use metadata::module_flags;
pub use passes::builtins::forbid_recursive_builtins;
