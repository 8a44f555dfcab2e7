//! The lines of a schedule: their aliases, and what a user's files add that none of them names.

use crate::pipeline::aliases::{self, Form};
use crate::pipeline::peepholes::PEEPHOLE;
use rewright_ir::{Diagnostic, Set, Source, Span};
use rewright_passes::TextStep;
use rewright_ruleset::{RuleId, RuleSet};
use rewright_syntax::Name;
use rewright_syntax::schedule::{self, Line};
use std::sync::Arc;

/// The groups that every `select` saturates with, and those of `split`.
pub(super) const SELECT_GROUPS: [&str; 3] = ["fold", "expand", "machine"];
pub(super) const LIBRARY_GROUP: &str = "library";
pub(super) const WIDE_GROUP: &str = "wide";

/// The group that `select` adds under a schedule that saturates.
pub(super) const ALTERNATIVES_GROUP: &str = "alternatives";

pub(super) const KEYWORDS: [&str; 7] =
    ["saturate", "greedy", "repeat", "split", "select", "aim", "disable"];

/// The lines of a schedule, with each alias replaced by the name of its step.
pub fn read_schedule(source: &Source) -> Result<Vec<Line<'_>>, Diagnostic> {
    let (mut lines, mut form) = (schedule::parse(source)?, Form::Ir);
    for line in &mut lines {
        replace_aliases(source, line, form)?;
        if line.step.text == "select" {
            form = Form::MachineCode;
        }
    }
    Ok(lines)
}

fn replace_aliases(source: &Source, line: &mut Line<'_>, form: Form) -> Result<(), Diagnostic> {
    let Name { text: name, span } = line.step;
    match aliases::find(name) {
        Some((_, own)) if own == form && name == PEEPHOLE && !line.rules.is_empty() => {}
        Some((step, own)) if own == form => line.step.text = step,
        Some((_, Form::Ir)) => {
            return Err(source.error(
                span,
                format!("`{name}` works on the IR"),
                "move it above `select`",
            ));
        }
        Some((_, Form::MachineCode)) => {
            let cause = format!("`{name}` works on machine code");
            return Err(source.error(span, cause, "move it below `select`"));
        }
        None => {}
    }
    let mut repeated = line.repeated.iter_mut().flat_map(|repeated| &mut repeated.1);
    repeated.try_for_each(|line| replace_aliases(source, line, form))
}

/// A user's step that the schedule does not name, and that no other needs, runs before the last
/// saturation, or with none, before the code is lowered.
pub fn place_added_steps<'a>(
    source: &Source,
    steps: &'a [Arc<TextStep>],
    lines: &mut Vec<Line<'a>>,
) -> Result<(), Diagnostic> {
    fn has(line: &Line<'_>, step: &str) -> bool {
        line.step.text == step || line.repeated.iter().flat_map(|it| &it.1).any(|it| has(it, step))
    }
    let first = |steps: &[&str]| lines.iter().position(|line| steps.iter().any(|it| has(line, it)));
    let end = first(&["select"]).unwrap_or(lines.len());
    let last_saturation = lines[..end].iter().rposition(|line| has(line, "saturate"));
    let place = last_saturation.or(first(&["lower-switches", "split", "select"])).unwrap_or(end);
    let mut unplaced = Vec::new();
    for TextStep { pass, .. } in steps.iter().map(Arc::as_ref).filter(|it| it.is_added) {
        let name = pass.name.as_str();
        if KEYWORDS.contains(&name) || aliases::find(name).is_some() {
            let cause = format!("`{name}` means something else in {}", source.name);
            return Err(Diagnostic::at_line(
                &pass.file,
                pass.line,
                cause,
                "give the step another name",
            ));
        }
        let is_needed = steps.iter().any(|it| it.is_added && it.pass.needs.contains(&pass.name));
        if !is_needed && !lines[..end].iter().any(|line| has(line, name)) {
            unplaced.push(implicit(name));
        }
    }
    lines.splice(place..place, unplaced);
    Ok(())
}

pub(super) fn implicit(step: &str) -> Line<'_> {
    Line {
        step: Name { text: step, span: Span::default() },
        rules: Vec::new(),
        settings: Vec::new(),
        repeated: None,
    }
}

pub fn unplaced_rules(rules: &RuleSet, lines: &[Line<'_>]) -> Vec<RuleId> {
    let mut named: Set<&str> = SELECT_GROUPS[1..]
        .iter()
        .copied()
        .chain([ALTERNATIVES_GROUP, LIBRARY_GROUP, WIDE_GROUP])
        .collect();
    let mut pending: Vec<&Line<'_>> = lines.iter().filter(|it| it.step.text != PEEPHOLE).collect();
    while let Some(line) = pending.pop() {
        named.extend(line.rules.iter().map(|name| name.text));
        pending.extend(line.repeated.iter().flat_map(|repeated| &repeated.1));
    }
    let users = rules.rules.iter().filter(|(_, rule)| rule.is_added() && rule.peephole.is_none());
    users
        .filter(|(_, rule)| {
            !named.contains(&*rules.groups[rule.group]) && !named.contains(&*rule.name)
        })
        .map(|(id, _)| id)
        .collect()
}
