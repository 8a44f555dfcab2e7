//! The text of the steps on machine code: as shipped, or with a user's changes.

use rewright_datalog::{Bundle, Pass, Program, Relation};
use rewright_ir::{Diagnostic, Source};
use std::sync::LazyLock;

#[allow(dead_code)]
mod shipped {
    use rewright_datalog::Shipped;
    include!(concat!(env!("OUT_DIR"), "/shipped.rs"));
}

pub(crate) use shipped::{SHIPPED, STORED, id};

const BUNDLE: Bundle = Bundle {
    primitives: include_str!("clauses/primitives.rules"),
    files: rewright_rules::MACHINE_PASSES,
    relations: SHIPPED,
    is_machine: true,
};

static SHIPPED_STEPS: LazyLock<Vec<Pass>> =
    LazyLock::new(|| include!(concat!(env!("OUT_DIR"), "/steps.rs")));

#[derive(Clone, Debug)]
pub struct MachineLibrary {
    /// Only if some of it is interpreted.
    pub(crate) program: Option<Program>,
    /// Whether some of it is a user's, so that what it does to the code is verified.
    pub(crate) is_doubted: bool,
}

impl MachineLibrary {
    /// It runs on generated code alone.
    pub const SHIPPED: MachineLibrary = MachineLibrary { program: None, is_doubted: false };

    /// `changed` has files that are new or replace the shipped one of their path. Those are
    /// interpreted, and with `interprets_all`, so is the rest.
    pub fn new(
        changed: Vec<(String, Source)>,
        interprets_all: bool,
    ) -> Result<MachineLibrary, Diagnostic> {
        let is_doubted = !changed.is_empty();
        let program = (is_doubted || interprets_all).then(|| BUNDLE.load(changed, interprets_all));
        Ok(MachineLibrary { program: program.transpose()?, is_doubted })
    }

    /// The text of the step called `name`.
    pub fn step(&self, name: &str) -> Option<&Pass> {
        match &self.program {
            Some(program) => program.steps().rfind(|step| step.name == name),
            None => SHIPPED_STEPS.iter().find(|step| step.name == name),
        }
    }
}
