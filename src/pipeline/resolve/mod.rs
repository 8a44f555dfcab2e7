//! Giving the names in a schedule their meaning.

mod code_steps;
mod ir_steps;
mod lines;
mod names;
mod prices;
mod resolver;
mod selection;

pub use lines::{place_added_steps, read_schedule, unplaced_rules};
pub use names::{Steps, check_merge};

use super::peepholes::unplaced_peepholes;
use super::{Action, Pipeline, Stage};
use lines::implicit;
use names::{disabled_rules, take_disabled};
use prices::Prices;
use resolver::Resolver;
use rewright_ir::{Diagnostic, Source};
use rewright_passes::{LOWER_SWITCHES, Settings};
use rewright_ruleset::RuleSet;
use rewright_syntax::Name;
use rewright_syntax::schedule::Line;
use rewright_targets::{Aim, Machine, Merge};

/// There is no code without it, so it always runs before selection.
const ANSWER_QUERIES: &str = "answer-queries";

impl Pipeline {
    pub fn resolve(
        source: &Source,
        rules: &RuleSet,
        steps: Steps<'_>,
        machine: &Machine,
        disabled: &[String],
    ) -> Result<Pipeline, Diagnostic> {
        let mut lines = read_schedule(source)?;
        place_added_steps(source, steps.on_ir, &mut lines)?;
        let (disabled, lines) = take_disabled(source, rules, steps, machine, lines, disabled)?;
        let disabled = &disabled[..];
        let (rule_lists, labels) = Default::default();
        let disabled_rules = disabled_rules(rules, steps, machine, disabled)?;
        let unplaced = unplaced_rules(rules, &lines);
        let (aims, lines): (Vec<Line<'_>>, Vec<Line<'_>>) =
            lines.into_iter().partition(|line| line.step.text == "aim");
        let aim = aims.last().map_or(Ok(Aim::Time), |line| aim(source, line))?;
        let mut resolver = Resolver {
            source,
            rules,
            steps,
            disabled_rules,
            disabled_steps: disabled,
            unplaced,
            has_saturated: false,
            prices: Prices::new(rules, machine, aim),
            joined: Vec::new(),
            disabled_machine_steps: Vec::new(),
            unplaced_peepholes: unplaced_peepholes(rules, &lines),
            peepholes: Vec::new(),
            rule_lists,
            labels,
        };
        let (before, after) = lines.split_at(
            lines.iter().position(|line| line.step.text == "select").unwrap_or(lines.len()),
        );

        let mut optimizing = resolver.stages(before)?;
        if !resolver.has_saturated && !resolver.unplaced.is_empty() {
            optimizing.extend(resolver.stages(&[implicit("saturate")])?);
        }
        let queries = implicit(ANSWER_QUERIES);
        let queries = Stage { id: resolver.label(&queries), action: resolver.action(&queries)? };
        let switches = Stage {
            id: resolver.label(&implicit(LOWER_SWITCHES.name)),
            action: Action::Step(&LOWER_SWITCHES, Settings::default()),
        };
        let split = Stage { id: resolver.label(&implicit("split")), action: resolver.split() };
        let line = after.first().cloned().unwrap_or_else(|| implicit("select"));
        let (directed, select) = (resolver.directed_selection(&line)?, resolver.selection(&line)?);
        let machine = resolver.machine_steps(after.get(1..).unwrap_or_default())?;
        let emit = resolver.label(&implicit("emit"));
        let mut disabled_cases = std::mem::take(&mut resolver.disabled_rules);
        disabled_cases.retain(|&rule| rules.rules[rule].case_of.is_some());
        let Resolver { rule_lists, labels, peepholes, disabled_machine_steps, .. } = resolver;
        Ok(Pipeline {
            aim,
            optimizing,
            lowering: directed.into_iter().chain([queries, switches, split]).collect(),
            select,
            machine,
            disabled_machine_steps,
            disabled_cases,
            peepholes,
            disabled_merges: disabled.iter().filter(|name| Merge::is_name(name)).cloned().collect(),
            emit,
            rule_lists,
            labels,
        })
    }
}

fn aim(source: &Source, line: &Line<'_>) -> Result<Aim, Diagnostic> {
    match (&line.rules[..], line.settings.is_empty()) {
        ([Name { text: "time", .. }], true) => Ok(Aim::Time),
        ([Name { text: "size", .. }], true) => Ok(Aim::Size),
        _ => Err(source.error(
            line.step.span,
            "cannot read this aim",
            "write `aim time` or `aim size`",
        )),
    }
}
