//! What became of a step on machine code: where it made edits, or else why it made none.

use super::{Finding, MAX_ALIKE, Verdict, WhyNot};
use crate::explain::names::{Place, Step};
use crate::explain::observe::observe;
use crate::pipeline::StageId;
use crate::{Compiler, Emit, Program};
use rewright_datalog::Pass;
use rewright_ir::{Diagnostic, Symbol};
use rewright_rewriting::trace::Wish;

pub(super) fn why_not(
    compiler: &Compiler,
    program: &Program,
    pass: &Pass,
    focus: Option<Symbol>,
) -> Result<WhyNot, Diagnostic> {
    let own = compiler.pipeline.machine.iter().filter(|step| step.1 == pass.name);
    let stages: Vec<StageId> = own.map(|step| step.0).collect();
    let is_wanted =
        |at: StageId, function| stages.contains(&at) && (focus.is_none() || focus == function);
    let wish = |at, function| {
        is_wanted(at, function).then(|| Wish { applications: true, ..Wish::default() })
    };
    let mut findings = Vec::new();
    observe(compiler, program, Emit::Assembly, wish, |seen| {
        let edits = seen.trace.merges.iter().map(|edit| {
            (
                Place::of_location(seen.globals, edit.location),
                format!("{} => {}", edit.before, edit.after),
            )
        });
        // The edits of the shipped text are only counted.
        let counted = (seen.trace.merges.is_empty()
            && seen.tally.edits > 0
            && is_wanted(seen.stage, seen.function))
        .then(|| (None, format!("{} in all", seen.tally.edits)));
        findings.extend(edits.chain(counted).map(|(source, change)| Finding {
            verdict: Verdict::Applied,
            function: seen.function.map(|symbol| seen.globals.name(symbol).to_owned()),
            step: Some(Step::of(compiler, seen.stage)),
            source,
            text: format!("it made edits: {change}"),
        }));
    })?;
    if findings.is_empty() {
        let (verdict, text) = if !stages.is_empty() {
            (Verdict::Absent, "it ran, and none of its clauses derived an edit")
        } else if compiler.pipeline.disabled_machine_steps.contains(&pass.name) {
            (Verdict::Disabled, "it is turned off by `--disable`, or by the schedule")
        } else {
            (Verdict::NotScheduled, "the schedule does not name it")
        };
        findings.push(Finding {
            verdict,
            function: None,
            step: None,
            source: None,
            text: text.to_owned(),
        });
    }
    let omitted = findings.len().saturating_sub(MAX_ALIKE);
    findings.truncate(MAX_ALIKE);
    let place = Place { file: pass.file.clone(), line: pass.line };
    Ok(WhyNot { rule: pass.name.clone(), place, findings, omitted, noun: "step" })
}
