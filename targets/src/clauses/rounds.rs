//! Running a step: each round derives edits from a snapshot, and applies them.
//!
//! A step has as many phases as its setting `phases` says. Each goes on while it changes something, for
//! at most as many rounds as the setting `rounds` says. Both are 1 in a step that does not declare them.

use super::edit::{self, Edit};
use super::editor::Editor;
use super::facts::{Facts, outlasts_round};
use super::listing::{History, Listing, Round};
use super::primitives::{Arena, Subject};
use super::verify::undefined_use;
use crate::code::Code;
use crate::library::STORED;
use crate::merge::mnemonic;
use crate::target::Target;
use cranelift_entity::EntityRef;
use rewright_datalog::store::Store;
use rewright_datalog::{Pass, Progress, Relation};
use rewright_ir::Diagnostic;
use rewright_passes::Settings;
use std::rc::Rc;

/// The most phases, and the most rounds of each, whatever the settings say.
const MOST: u32 = 100;

struct Runner<'a> {
    step: &'a Pass,
    target: &'a Target<'a>,
    settings: &'a Settings,
}

/// Runs the step called `name`, if the library has its text.
pub fn run(
    name: &str,
    code: &mut Code,
    target: &Target<'_>,
    settings: &Settings,
) -> Result<(), Diagnostic> {
    let Some(step) = target.library.step(name) else { return Ok(()) };
    let (runner, mut history) = (Runner { step, target, settings }, History::default());
    let (phases, rounds) = (runner.setting("phases"), runner.setting("rounds"));
    let mut round = Round { phase: 1, number: 1 };
    while round.phase <= phases {
        let listing = Listing::new(code, target, &history);
        let edits = runner.next_edits(&listing, &mut round, phases)?;
        if edits.is_empty() {
            break;
        }
        history.summaries = listing.summaries.into_inner().unwrap_or_default();
        let refusals = history.refused.len();
        let (mut editor, mut changed) = (Editor::new(code, target, &mut history, round), false);
        for edit in edits {
            changed |= editor.allows(&edit) && editor.apply(edit);
        }
        editor.finish();
        if changed && (target.verify || target.library.is_doubted) {
            runner.verify(&Listing::new(code, target, &history))?;
        }
        round = match (changed || history.refused.len() > refusals) && round.number < rounds {
            true => Round { number: round.number + 1, ..round },
            false => Round { phase: round.phase + 1, number: 1 },
        };
    }
    Ok(())
}

impl Runner<'_> {
    fn setting(&self, name: &str) -> u32 {
        let given = self.settings.0.iter().find(|given| given.0.name == name).map(|given| given.1);
        let default = || self.step.settings.iter().find(|it| it.0 == name).map(|it| it.1);
        given.or_else(default).unwrap_or(1).min(MOST)
    }

    /// The edits of `round`, or else of the first round of the first later phase that has any.
    fn next_edits(
        &self,
        listing: &Listing<'_>,
        round: &mut Round,
        phases: u32,
    ) -> Result<Vec<Edit>, Diagnostic> {
        let (program, settings) = (self.target.library.program.as_ref(), self.settings);
        let (arena, relations) =
            (&Arena::default(), program.map_or(STORED, |it| it.relations.len()));
        let (mut store, progress) = (Store::new(relations, Rc::default()), &Progress::default());
        loop {
            let subject = Subject { listing, arena, round: *round };
            let edits = edit::derive(
                &Facts { subject, store: &store, progress, settings, program },
                self.step,
            )?;
            if !edits.is_empty() || round.phase == phases {
                return Ok(edits);
            }
            *round = Round { phase: round.phase + 1, number: 1 };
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
