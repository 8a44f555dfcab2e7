//! The text of the analyses and passes: as shipped, or with a user's changes.

use cranelift_entity::EntityRef;
use rewright_datalog::{Bundle, Pass, Program, Relation, Relations};
use rewright_ir::{Diagnostic, Source};
use std::sync::Arc;

/// The path and text of each shipped analysis and pass.
pub const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/files.rs"));

const BUNDLE: Bundle = Bundle {
    primitives: include_str!("primitives.rules"),
    files: FILES,
    relations: SHIPPED,
    is_machine: false,
};

#[allow(dead_code)]
mod shipped {
    use rewright_datalog::Shipped;
    include!(concat!(env!("OUT_DIR"), "/shipped.rs"));
}

pub(crate) use shipped::{SHIPPED, STORED, STORED_BY_ANALYSES, id};

/// The default is as shipped, and runs on generated code alone.
#[derive(Clone, Debug, Default)]
pub struct Library {
    /// Only if some of it is interpreted.
    pub(crate) program: Option<Arc<Program>>,
    is_changed: bool,
}

impl Library {
    /// `changed` has files that are new or replace the shipped one of their path. Those are
    /// interpreted, and with `interprets_all`, so is the rest.
    pub fn new(
        changed: Vec<(String, Source)>,
        interprets_all: bool,
    ) -> Result<Library, Diagnostic> {
        let is_changed = !changed.is_empty();
        let program = (is_changed || interprets_all)
            .then(|| BUNDLE.load(changed, interprets_all))
            .transpose()?;
        Ok(Library { program: program.map(Arc::new), is_changed })
    }

    /// Whether its facts may be false.
    pub fn is_changed(&self) -> bool {
        self.is_changed
    }

    pub fn steps(&self) -> Vec<Pass> {
        let shipped = || include!(concat!(env!("OUT_DIR"), "/steps.rs"));
        self.program.as_ref().map_or_else(shipped, |program| program.steps().cloned().collect())
    }

    /// Its program, if any of it is interpreted.
    pub fn interpreted(&self) -> Option<&Program> {
        self.program.as_deref()
    }

    /// The name of a relation of this library, or of `program`, which was made from it.
    pub fn name<'a>(&'a self, program: Option<&'a Program>, relation: Relation) -> &'a str {
        program
            .or(self.program.as_deref())
            .map_or_else(|| SHIPPED[relation.index()].name, |it| &it[relation].name)
    }

    /// Its relations, for users' files to add to. `is_reserved` tells the names that they may not take.
    pub fn relations(&self, is_reserved: fn(&str) -> bool) -> Relations {
        Relations::of_library(self.program.clone(), &BUNDLE, is_reserved)
    }
}
