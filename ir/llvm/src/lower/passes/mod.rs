//! Passes over freshly lowered IR. They use what only the importer knows, or establish what the IR
//! requires and LLVM does not.

pub mod builtins;
pub mod cleanups;
pub mod indirect_branches;
pub mod no_wrap;
pub mod stack_colouring;
