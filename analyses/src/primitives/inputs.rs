//! What a step is told, beside the program.

use cranelift_entity::SecondaryMap;
use rewright_ir::{Set, Symbol, Type, Value};
use std::sync::Arc;

/// What steps may count on. The caller derives it from a description and the table of costs.
#[derive(Clone, Debug, Default)]
pub struct Resources {
    /// For integers, then for floats.
    pub registers: [u32; 2],
    /// How many of those keep their values across a call.
    pub preserved: [u32; 2],
    /// The factors by which an address can scale an index at no cost.
    pub index_scales: Vec<u64>,
    /// The types of which one instruction selects between two values.
    pub selects: Vec<Type>,
    /// Whether some instruction takes a minimum, a maximum or an absolute value of integers.
    pub has_extremes: bool,
    /// By opcode.
    pub costs: Vec<u32>,
}

/// What one run of a step is told.
#[derive(Clone, Debug, Default)]
pub struct StepInputs {
    /// Those that the schedule gives.
    pub settings: Vec<(String, u32)>,
    /// From 1.
    pub round: u32,
    pub resources: Arc<Resources>,
    /// The calls that the `inline` hook holds of, each with its caller.
    pub requested: Option<Arc<Set<(Symbol, Value)>>>,
    /// A function is visited after those of lower levels.
    pub levels: Option<Arc<SecondaryMap<Symbol, u32>>>,
}
