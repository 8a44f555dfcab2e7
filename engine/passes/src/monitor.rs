//! Watching the edits of the steps that are text, and withholding them.

use rewright_analyses::{Edit, Snapshot, Speller};
use rewright_datalog::{Pass, Program};
use rewright_edits::Effect;
use rewright_ir::{Function, Globals, Location};

/// One round of a step, on one function or on the module's symbols, before any of its edits is made.
#[derive(Clone, Copy)]
pub struct Round<'a> {
    pub pass: &'a Pass,
    /// Whether the step comes from a `--rules` file.
    pub is_added: bool,
    pub function: Option<&'a Function>,
    pub globals: &'a Globals,
    pub snapshot: &'a Snapshot<'a>,
}

/// Steps that have one run on one thread. A round that is left with edits lasts from `derived` to
/// `made`, or to an error. One on the module encloses those on its functions.
pub trait Monitor: Sync {
    /// The library with users' relations, if the facts of this step are to be searched.
    fn program_for(&self, _: &Pass) -> Option<&Program> {
        None
    }

    /// It may take out edits, and those are not made.
    fn derived(&self, round: Round<'_>, edits: &mut Vec<Edit>);

    /// Gives a location to an instruction that an edit has touched.
    fn relocate(&self, _: &Edit, _: Effect, location: Location) -> Location {
        location
    }

    /// These edits were made. With `is_capped`, none was, since the function would grow too large.
    fn made(&self, _: &[Edit], _is_capped: bool) {}
}

impl Round<'_> {
    /// `read` may search the facts only if [`Monitor::program_for`] gave this program.
    pub fn spell<T>(self, program: &Program, read: impl FnOnce(Speller<'_>) -> T) -> T {
        let Round { function, globals, snapshot, .. } = self;
        snapshot.with(program, function, globals, |database| {
            read(Speller { database, function, globals })
        })
    }

    /// That of the instruction, or the end of the block, which an edit names first.
    pub fn location(self, edit: &Edit) -> Location {
        self.function.map(|it| self.snapshot.location(edit, it)).unwrap_or_default()
    }
}
