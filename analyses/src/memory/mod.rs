//! What steps ask about memory.

pub mod aliases;
pub mod memory_ssa;
