//! The text of the steps on machine code: as shipped, or with a user's changes.

use rewright_datalog::{Bundle, Pass, Program, Relation, Relations};
use rewright_ir::{Diagnostic, Source};
use std::sync::{Arc, LazyLock};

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
    pub(crate) program: Option<Arc<Program>>,
    /// Whether some of it is a user's, so that what it does to the code is verified.
    pub(crate) is_doubted: bool,
    has_added: bool,
}

impl MachineLibrary {
    /// It runs on generated code alone.
    pub const SHIPPED: MachineLibrary =
        MachineLibrary { program: None, is_doubted: false, has_added: false };

    /// `changed` has files that are new or replace the shipped one of their path. Those are
    /// interpreted, and with `interprets_all`, so is the rest.
    pub fn new(
        changed: Vec<(String, Source)>,
        interprets_all: bool,
    ) -> Result<MachineLibrary, Diagnostic> {
        let is_doubted = !changed.is_empty();
        let program = (is_doubted || interprets_all).then(|| BUNDLE.load(changed, interprets_all));
        Ok(MachineLibrary {
            program: program.transpose()?.map(Arc::new),
            is_doubted,
            has_added: false,
        })
    }

    /// Its relations, for users' files to add to. `is_reserved` tells the names that they may not take.
    pub fn relations(&self, is_reserved: fn(&str) -> bool) -> Relations {
        Relations::of_library(self.program.clone(), &BUNDLE, is_reserved)
    }

    /// The same with what users' files have added to those [relations](MachineLibrary::relations).
    pub fn with_added(self, added: Option<&Program>) -> Result<MachineLibrary, Diagnostic> {
        let library = match added {
            Some(program) => MachineLibrary {
                program: Some(Arc::new(program.clone())),
                is_doubted: true,
                has_added: true,
            },
            None => self,
        };
        if let Some(Pass { name, file, line, .. }) = library.steps().find(|it| !it.needs.is_empty())
        {
            let cause = format!("`{name}` is a step on machine code, and so cannot need another");
            return Err(Diagnostic::at_line(file, *line, cause, "order the steps in a schedule"));
        }
        Ok(library)
    }

    /// Those that are text. Of two with one name, the later hides the earlier.
    pub fn steps(&self) -> impl DoubleEndedIterator<Item = &Pass> {
        let shipped = SHIPPED_STEPS.iter().filter(|_| self.program.is_none());
        shipped.chain(self.program.iter().flat_map(|it| it.steps()))
    }

    /// Those of users' files.
    pub fn added_steps(&self) -> impl Iterator<Item = &Pass> {
        self.program.iter().filter(|_| self.has_added).flat_map(|it| it.added_steps())
    }

    /// The text of the step called `name`.
    pub fn step(&self, name: &str) -> Option<&Pass> {
        self.steps().rfind(|step| step.name == name)
    }
}
