//! What became of an instruction of the description: where it was chosen, and else how near it came.

use super::{Finding, Verdict, WhyNot, comparison, mismatch, nearest};
use crate::explain::names::{Place, Step};
use crate::explain::observe::{Seen, observe};
use crate::{Compiler, Emit, Program};
use rewright_ir::{Diagnostic, Location, Symbol};
use rewright_rewriting::trace::{Outcome, Reason, Wish};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// None if the machine has no such mnemonic.
pub(super) fn why_not(
    compiler: &Compiler,
    program: &Program,
    name: &str,
    focus: Option<Symbol>,
) -> Result<Option<WhyNot>, Diagnostic> {
    let named = compiler.machine.forms_named(name);
    let Some(last) = named.last().map(|&id| &compiler.machine.forms[id]) else { return Ok(None) };
    let forms: Vec<u32> = named.iter().map(|id| id.as_u32()).collect();
    let wish = |stage, function| {
        let is_selection = stage == compiler.pipeline.select.id;
        let is_later = compiler.pipeline.machine.iter().any(|step| step.0 == stage);
        ((is_selection || is_later) && (focus.is_none() || focus == function)).then(|| Wish {
            applications: true,
            decisions: is_selection,
            forms: forms.clone(),
            ..Wish::default()
        })
    };
    let mut best: BTreeMap<(Option<Symbol>, Option<Place>), (Finding, u32)> = BTreeMap::new();
    let (assembly, _) = observe(compiler, program, Emit::Assembly, wish, |seen| {
        for (location, verdict, progress, text) in examine(&seen, name, &forms) {
            let source = Place::of_location(seen.globals, location);
            let key = (seen.function, source.clone());
            if best.get(&key).is_none_or(|(it, most)| {
                (verdict, Reverse(progress)) < (it.verdict, Reverse(*most))
            }) {
                let function = seen.function.map(|symbol| seen.globals.name(symbol).to_owned());
                let step = Some(Step::of(compiler, seen.stage));
                best.insert(key, (Finding { verdict, function, step, source, text }, progress));
            }
        }
    })?;
    let mut all: Vec<(Finding, u32)> = best.into_values().collect();
    let is_emitted = focus.is_none()
        && assembly.lines().any(|line| line.split_whitespace().next() == Some(name));
    let general = if is_emitted && all.iter().all(|it| it.0.verdict != Verdict::Applied) {
        Some((
            Verdict::Applied,
            "a step after `select` made it, such as for a copy, a frame or a jump",
        ))
    } else {
        all.is_empty().then_some((
            Verdict::Absent,
            "`select` met the outermost operator of none of its spellings",
        ))
    };
    all.extend(general.map(|(verdict, text)| {
        (Finding { verdict, function: None, step: None, source: None, text: text.to_owned() }, 0)
    }));
    let ((findings, omitted), place) = (nearest(all), Place::of_span(&last.source, last.span));
    Ok(Some(WhyNot { rule: name.to_owned(), place, findings, omitted, noun: "instruction" }))
}

/// Each finding of one step, with its progress.
fn examine(seen: &Seen<'_>, name: &str, forms: &[u32]) -> Vec<(Location, Verdict, u32, String)> {
    let is_own = |outcome: &&Outcome| outcome.form.is_some_and(|form| forms.contains(&form));
    let mut all = Vec::new();
    for decision in &seen.trace.decisions {
        let (at, chosen) = (decision.location, &decision.chosen);
        if is_own(&chosen) {
            all.push((at, Verdict::Applied, 0, format!("it was selected for {}", chosen.term)));
        } else if let Some(loser) = decision.losers.iter().find(is_own) {
            all.push((
                at,
                Verdict::Lost,
                1,
                format!("it matches, but {}", comparison(chosen, loser)),
            ));
        }
    }
    for merged in &seen.trace.merges {
        if merged.name.split("=>").nth(1).is_some_and(|made| made.split('+').any(|it| it == name)) {
            let text = format!("it was made: {} => {}", merged.before, merged.after);
            all.push((merged.location, Verdict::Applied, 0, text));
        }
    }
    for miss in &seen.trace.instruction_misses {
        let (verdict, text) = match &miss.reason {
            Reason::Matches { .. } => (
                Verdict::Lost,
                "it matches, but the chosen code has no use for that value, or an operand cannot be had in its mode there".to_owned(),
            ),
            Reason::Guard { guard, .. } => (Verdict::Guard, format!("the guard `{guard}` fails")),
            reason => (Verdict::Pattern, mismatch(reason)),
        };
        let progress = if verdict == Verdict::Lost { 0 } else { miss.progress };
        all.push((miss.location, verdict, progress, format!("at {}, {text}", miss.subject)));
    }
    all
}
