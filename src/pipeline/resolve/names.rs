//! The names of steps, and what `--disable` and `disable` lines turn off.

use crate::pipeline::aliases;
use rewright_ir::{Diagnostic, Set, Source};
use rewright_passes::{STEPS, TextStep};
use rewright_ruleset::{RuleId, RuleSet};
use rewright_syntax::schedule::Line;
use rewright_syntax::suggest;
use rewright_targets::{MACHINE_STEPS, Machine, MachineLibrary, Merge};
use std::sync::Arc;

/// The steps that are text.
#[derive(Clone, Copy)]
pub struct Steps<'a> {
    pub on_ir: &'a [Arc<TextStep>],
    pub on_code: &'a MachineLibrary,
}

pub(super) fn step_names(text: Steps<'_>) -> impl Iterator<Item = &str> {
    let on_machine_code = MACHINE_STEPS.iter().map(|step| step.name);
    let in_rust = STEPS.iter().map(|step| step.name).chain(on_machine_code).chain(aliases::names());
    let passes = text.on_ir.iter().map(|step| &step.pass).chain(text.on_code.steps());
    passes.map(|pass| pass.name.as_str()).chain(in_rust.map(|name| name as &str))
}

/// Adds the names on the schedule's `disable` lines to `given`, and gives the other lines.
pub(super) fn take_disabled<'a>(
    source: &Source,
    rules: &RuleSet,
    steps: Steps<'_>,
    machine: &Machine,
    mut lines: Vec<Line<'a>>,
    given: &[String],
) -> Result<(Vec<String>, Vec<Line<'a>>), Diagnostic> {
    let mut all = given.to_vec();
    for line in lines.extract_if(.., |line| line.step.text == "disable") {
        if let Some((name, _)) = line.settings.first() {
            return Err(source.error(name.span, "`disable` has no settings", "remove it"));
        }
        for name in line.rules {
            let text = name.text.to_owned();
            disabled_rules(rules, steps, machine, std::slice::from_ref(&text))
                .map_err(|error| source.error(name.span, &error.cause, &error.remedy))?;
            all.push(text);
        }
    }
    Ok((all, lines))
}

pub(super) fn disabled_rules(
    rules: &RuleSet,
    steps: Steps<'_>,
    machine: &Machine,
    names: &[String],
) -> Result<Set<RuleId>, Diagnostic> {
    let mut disabled = Set::default();
    for name in names {
        if Merge::is_name(name) {
            check_merge("--disable", name, machine)?;
            continue;
        }
        let named = rules.named(name);
        if named.is_none()
            && !step_names(steps).chain(["saturate", "greedy"]).any(|step| step == name)
        {
            let remedy = suggest(
                name,
                rules.names().chain(step_names(steps)),
                "--stats lists the names in use",
            );
            return Err(Diagnostic::in_file(
                "--disable",
                format!("there is no rule, group or step called `{name}`"),
                remedy,
            ));
        }
        disabled.extend(named.into_iter().flatten());
    }
    Ok(disabled)
}

/// Refuses the name of a merge, given to `flag`, that no instructions of the machine could have.
pub fn check_merge(flag: &str, name: &str, machine: &Machine) -> Result<(), Diagnostic> {
    let mnemonics = machine.mnemonics();
    let Some(word) = Merge::unknown_word(name, &mnemonics) else { return Ok(()) };
    let cause = format!("there is no merge `{name}`, since {} has no `{word}`", machine.file);
    Err(Diagnostic::in_file(flag, cause, "--stats lists the merges that are made"))
}
