//! What code is generated for: the machine, the module's symbols, and the options.

use crate::code::Inst;
use crate::library::MachineLibrary;
use crate::machine::{Aim, Machine};
use crate::merge::{Merge, Referee};
use crate::transfer::{Effect, Rtl};
use rewright_ir::{Diagnostic, Globals};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Allocator {
    /// regalloc2's.
    Backtracking,
    /// Chow's priority-based colouring.
    #[default]
    Priority,
    /// Davidson's assigner.
    Lru,
}

/// What code is being generated for, and how.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub machine: &'a Machine,
    pub library: &'a MachineLibrary,
    pub globals: &'a Globals,
    pub aim: Aim,
    pub allocator: Allocator,
    /// Whether to run the independent checks, which are slow.
    pub verify: bool,
    /// Without one, every merge is made.
    pub referee: Option<&'a dyn Referee>,
}

impl Target<'_> {
    /// Whether `merge` may be made. Ask last of all: if it may, it is counted as made.
    pub fn admits(&self, merge: &Merge<'_>) -> bool {
        self.referee.is_none_or(|referee| referee.admits(merge))
    }

    pub(crate) fn cost(&self, inst: &Inst) -> f32 {
        inst.cost(self.machine).toward(self.aim)
    }

    /// The instruction for an effect that the description cannot do without.
    pub(crate) fn plain(&self, effect: Effect) -> Result<Inst, Diagnostic> {
        let inst = self.machine.recognize(std::slice::from_ref(&effect), self.globals);
        inst.ok_or_else(|| {
            self.machine.lacks(&format!("instruction for `{}`", effect.show(self.machine)))
        })
    }

    /// What it costs to copy a pointer from one register to another.
    pub(crate) fn copy_cost(&self) -> f32 {
        let (machine, pointer) = (self.machine, self.machine.layout.pointer);
        let mut registers = machine.allocatable().iter();
        let copy = registers.find(|&register| machine.registers.holds(register, pointer)).and_then(
            |register| {
                let copy = Effect::Set(register, Rtl::Register(register, pointer));
                machine.recognize(&[copy], self.globals)
            },
        );
        copy.map_or(0.0, |copy| self.cost(&copy))
    }
}
