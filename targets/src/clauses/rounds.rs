//! Running a step: each round derives edits from a snapshot, and applies them.

use super::data::EditKind;
use super::edit::{self, Derived, Edit};
use super::editor::Editor;
use super::facts::{Facts, outlasts_round};
use super::listing::{History, Listing, Round};
use super::primitives::{Arena, Subject};
use super::verify::undefined_use;
use crate::code::Code;
use crate::library::STORED;
use crate::merge::{EditAccount, mnemonic};
use crate::target::Target;
use cranelift_entity::EntityRef;
use rewright_datalog::store::Store;
use rewright_datalog::{Pass, Progress, Relation};
use rewright_ir::Diagnostic;
use std::rc::Rc;

/// The most rounds of a step, in all its phases.
const MOST_ROUNDS: u32 = 100;

struct Runner<'a> {
    step: &'a Pass,
    target: &'a Target<'a>,
    settings: &'a [(String, u32)],
    round: Round,
    rounds_left: u32,
}

/// Runs the step called `name`, if the library has its text, with the settings that a schedule gives.
pub fn run(
    name: &str,
    code: &mut Code,
    target: &Target<'_>,
    settings: &[(String, u32)],
) -> Result<(), Diagnostic> {
    let Some(step) = target.library.step(name) else { return Ok(()) };
    let (round, mut history) = (Round { phase: 1, number: 1 }, History::default());
    let mut runner = Runner { step, target, settings, round, rounds_left: MOST_ROUNDS };
    loop {
        let listing = Listing::new(code, target, &history);
        let Some(Derived { edits, again, next_phase }) = runner.next_edits(&listing)? else {
            return Ok(());
        };
        history.summaries = listing.summaries.into_inner().unwrap_or_default();
        let refusals = history.refused.len();
        let (mut editor, mut changed) =
            (Editor::new(code, target, &mut history, runner.round), false);
        for edit in edits {
            changed |=
                editor.allows(&edit) && runner.is_admitted(&edit, &editor) && editor.apply(edit);
        }
        editor.finish();
        if changed && (target.verify || target.library.is_doubted) {
            runner.verify(&Listing::new(code, target, &history))?;
        }
        // A merge that was refused leaves room for the next best.
        if !runner.advance(again && (changed || history.refused.len() > refusals), next_phase) {
            return Ok(());
        }
    }
}

impl Runner<'_> {
    /// Goes on to the next round, and says whether there is one.
    fn advance(&mut self, again: bool, next_phase: bool) -> bool {
        let Round { phase, number } = self.round;
        self.round = match again {
            true => Round { phase, number: number + 1 },
            false => Round { phase: phase + 1, number: 1 },
        };
        self.rounds_left -= 1;
        (again || next_phase) && self.rounds_left > 0
    }

    /// Goes on to the first round that has edits, if any does.
    fn next_edits(&mut self, listing: &Listing<'_>) -> Result<Option<Derived>, Diagnostic> {
        let (program, settings) = (self.target.library.program.as_deref(), self.settings);
        let (arena, relations) =
            (&Arena::default(), program.map_or(STORED, |it| it.relations.len()));
        let (mut store, progress) = (Store::new(relations, Rc::default()), &Progress::default());
        loop {
            let subject = Subject { listing, arena, round: self.round };
            let derived = edit::derive(
                &Facts { subject, store: &store, progress, settings, program },
                self.step,
            )?;
            if !derived.edits.is_empty() {
                return Ok(Some(derived));
            } else if !self.advance(false, derived.next_phase) {
                return Ok(None);
            }
            let next = Store::new(relations, Rc::clone(&store.sets));
            for relation in (0..relations).map(Relation::new) {
                if let Some(table) =
                    store.table(relation).filter(|_| outlasts_round(relation, program))
                {
                    next.put(relation, table);
                }
            }
            store = next;
        }
    }

    /// The editor itself puts a merge to the referee.
    fn is_admitted(&self, edit: &Edit, editor: &Editor<'_>) -> bool {
        let Some(referee) = self.target.referee.filter(|_| edit.kind != EditKind::Merge) else {
            return true;
        };
        let (location, sides) = (editor.location(edit.at), &|| editor.sides(edit));
        let account = EditAccount { step: self.step, clause: edit.clause, location, sides };
        referee.admits_edit(self.target.library.is_doubted.then_some(account))
    }

    fn verify(&self, listing: &Listing<'_>) -> Result<(), Diagnostic> {
        let Some(line) = undefined_use(listing) else { return Ok(()) };
        let (Pass { name, file, line: start, .. }, target) = (self.step, self.target);
        let user = listing.inst(line).map_or("a jump or return".to_owned(), |inst| {
            format!("`{}`", mnemonic(inst, target.machine))
        });
        let function = target.globals.name(listing.code.symbol);
        let cause = format!(
            "step `{name}` broke the code of @{function}: {user} uses a value that is not computed before it"
        );
        let remedy =
            "delete only what has no use, and keep each instruction where it dominates its uses";
        Err(Diagnostic::at_line(file, *start, cause, remedy))
    }
}
