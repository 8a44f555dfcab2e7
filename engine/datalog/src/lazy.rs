//! A program that is read only if some file needs it.

use crate::bundle::Bundle;
use crate::language::Program;
use std::sync::{Arc, OnceLock};

/// The library, and the relations of users' files. Most compilations have none of those, and run on
/// generated code alone, without the library's text ever being parsed.
#[derive(Clone)]
pub struct Relations {
    program: OnceLock<Program>,
    library: Arc<dyn Fn() -> Program + Send + Sync>,
}

impl Relations {
    /// Starts from `loaded`, or else from `bundle` as it is shipped. `is_reserved` tells the names
    /// that users' relations may not take.
    pub fn of_library(
        loaded: Option<Arc<Program>>,
        bundle: &'static Bundle,
        is_reserved: fn(&str) -> bool,
    ) -> Relations {
        let library = move || {
            let shipped =
                || bundle.load(Vec::new(), false).expect("it was checked when it was built");
            let mut program = loaded.as_deref().cloned().unwrap_or_else(shipped);
            program.seal(is_reserved);
            program.stratify().expect("the hooks have no clauses yet");
            program
        };
        Relations { program: OnceLock::new(), library: Arc::new(library) }
    }

    pub fn program(&self) -> &Program {
        self.program.get_or_init(|| (self.library)())
    }

    pub fn program_mut(&mut self) -> &mut Program {
        self.program();
        self.program.get_mut().expect("it has just been read")
    }

    /// The program, if anything has needed it.
    pub fn loaded(&self) -> Option<&Program> {
        self.program.get()
    }
}

impl std::fmt::Debug for Relations {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Relations").finish_non_exhaustive()
    }
}
