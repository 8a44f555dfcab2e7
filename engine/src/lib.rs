//! The mechanism of optimization: the rule language, saturation, extraction, placement, and the
//! appliers that carry out what analyses derive.
//!
//! This crate is internal: only the `rewright` crate offers a stable API. It knows no particular
//! rule or machine.

pub mod steps;
