//! Tests of the rule language, the engine and the shipped rules.

mod random;
mod rewriting;
mod support;
