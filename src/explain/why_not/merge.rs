//! What became of a merge. The combiner reports only those that it finds, so this can say where one
//! was made, and else what was made of the same instructions.

use super::{Finding, MAX_ALIKE, Verdict, WhyNot};
use crate::explain::names::{Place, Step};
use crate::explain::observe::observe;
use crate::pipeline::{COMBINE, StageId, check_merge};
use crate::{Compiler, Emit, Program};
use rewright_ir::{Diagnostic, Symbol};
use rewright_rewriting::trace::Wish;
use std::collections::BTreeSet;

pub(super) fn why_not(
    compiler: &Compiler,
    program: &Program,
    name: &str,
    focus: Option<Symbol>,
) -> Result<WhyNot, Diagnostic> {
    check_merge("--why-not", name, &compiler.machine)?;
    let mut steps = compiler.pipeline.labels.iter().filter(|(_, label)| label.0 == COMBINE);
    let line = steps.next().map(|(_, label)| label.1);
    let wish = |at: StageId, function: Option<Symbol>| {
        (compiler.pipeline.labels[at].0 == COMBINE && (focus.is_none() || focus == function))
            .then(|| Wish { applications: true, ..Wish::default() })
    };
    let (mut findings, mut rivals) = (Vec::new(), BTreeSet::new());
    let left = |name: &str| name.split("=>").next().map(str::to_owned);
    observe(compiler, program, Emit::Assembly, wish, |seen| {
        for merged in &seen.trace.merges {
            if merged.name == name {
                findings.push(Finding {
                    verdict: Verdict::Applied,
                    function: seen.function.map(|symbol| seen.globals.name(symbol).to_owned()),
                    step: Some(Step::of(compiler, seen.stage)),
                    source: Place::of_location(seen.globals, merged.location),
                    text: format!("it was made: {} => {}", merged.before, merged.after),
                });
            } else if left(&merged.name) == left(name) {
                rivals.insert(merged.name.clone());
            }
        }
    })?;
    let (verdict, text) = if compiler.pipeline.disabled_merges.contains(name) {
        (Verdict::Disabled, "it is turned off by `--disable`, or by the schedule".to_owned())
    } else if line.is_none() {
        (Verdict::NotScheduled, format!("`{COMBINE}` does not run"))
    } else if rivals.is_empty() {
        let text = "no such instructions can be brought together into one that is cheaper; \
                    write it as a peephole to be told what stops each";
        (Verdict::Absent, text.to_owned())
    } else {
        (
            Verdict::Preempted,
            format!("such instructions were merged only by {}", Vec::from_iter(rivals).join(", ")),
        )
    };
    if findings.is_empty() {
        findings.push(Finding { verdict, function: None, step: None, source: None, text });
    }
    let omitted = findings.len().saturating_sub(MAX_ALIKE);
    findings.truncate(MAX_ALIKE);
    let place = Place { file: compiler.schedule.name.clone(), line: line.unwrap_or(1) };
    Ok(WhyNot { rule: name.to_owned(), place, findings, omitted, noun: "rule" })
}
