//! What terms say of functions.

/// The function that a term calls.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Callee {
    pub name: String,
    /// Whether it must be the C library's function of that name.
    pub is_builtin: bool,
    /// If the term says that it is variadic, how many arguments are named.
    pub fixed: Option<usize>,
}

/// What a guard can ask about functions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FunctionGuard {
    /// `is_pure("f")`: a call uses no memory, not even `errno`.
    IsPure(String),
    /// `calls_nothing("f")`: the module defines it, without any call.
    CallsNothing(String),
    /// `has_builtins()`: the function being rewritten may count on the C library.
    HasBuiltins,
}

impl FunctionGuard {
    pub(super) const NAMES: [&str; 3] = ["is_pure", "calls_nothing", "has_builtins"];
}
