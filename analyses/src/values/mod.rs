//! What is known of values: constants, known bits and reaching definitions.

pub mod constants;
pub mod reaching_definitions;
pub mod transfer;
