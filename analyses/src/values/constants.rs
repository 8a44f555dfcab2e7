//! What `constants.rules` derives, in the IR's types.

use super::transfer::known_bits;
use crate::evaluation::State;
use crate::library::id;
use crate::primitives::Encode;
use rewright_ir::{Function, Globals, KnownBits, Value};

/// What holds of each value wherever it is defined. The function may gain values meanwhile.
pub struct Constants<'a> {
    globals: &'a Globals,
    state: State,
}

impl<'a> Constants<'a> {
    pub fn new(function: &Function, globals: &'a Globals) -> Constants<'a> {
        let (_timer, state) = (crate::clock::start("constants"), State::of(function));
        state.facts(function, globals).dense(id::STATE);
        Constants { globals, state }
    }

    /// Takes in what flows round loops and through joins, so for a block parameter it is more
    /// than its uses could work out.
    pub fn known_bits(&self, function: &Function, value: Value) -> KnownBits {
        known_bits(
            function[value].ty,
            self.state.facts(function, self.globals).ask_known_here(value.datum()),
        )
    }
}
