//! The interface of a step on machine code.

use crate::code::Code;
use crate::target::Target;
use rewright_ir::Diagnostic;

/// When a step can run. A schedule lists steps in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// On SSA form with virtual registers.
    Virtual,
    /// The one step that every schedule needs, and gets if it does not list it.
    Allocation,
    /// On the machine's own registers.
    Physical,
}

/// The settings that a line of a schedule gives, by name.
pub type Settings = [(String, u32)];

pub type Runner = fn(&mut Code, &Target<'_>, &Settings) -> Result<(), Diagnostic>;

/// A step that Rewright ships.
#[derive(Debug)]
pub struct MachineStep {
    pub name: &'static str,
    pub phase: Phase,
    /// None if it is all text, in `rules/passes/machine/`.
    pub run: Option<Runner>,
}
