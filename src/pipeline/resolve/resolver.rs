//! What resolving any line needs: its rules, its settings and its label.

use super::lines::KEYWORDS;
use super::names::{Steps, step_names};
use super::prices::Prices;
use crate::pipeline::aliases::{self, Form};
use crate::pipeline::peepholes::PEEPHOLE;
use crate::pipeline::{Rewriting, RuleList, StageId};
use cranelift_entity::PrimaryMap;
use rewright_ir::{Diagnostic, Set, Source, Span};
use rewright_passes::{Setting, Settings};
use rewright_rewriting::Budget;
use rewright_ruleset::{RuleId, RuleSet};
use rewright_syntax::schedule::Line;
use rewright_syntax::{Name, suggest};
use rewright_targets::MACHINE_STEPS;

pub(super) const NODES: Setting = Setting { name: "nodes", default: 300 };
pub(super) const MATCHES: Setting = Setting { name: "matches", default: 400 };
pub(super) const ROUNDS: Setting = Setting { name: "rounds", default: 8 };

pub(super) struct Resolver<'a> {
    pub source: &'a Source,
    pub rules: &'a RuleSet,
    pub steps: Steps<'a>,
    pub disabled_rules: Set<RuleId>,
    pub disabled_steps: &'a [String],
    /// Users' rules that the schedule does not place. They join every `saturate`.
    pub unplaced: Vec<RuleId>,
    pub has_saturated: bool,
    pub prices: Prices,
    /// The equalities of the `saturate` lines so far that `select` is to have too.
    pub joined: Vec<RuleId>,
    pub disabled_machine_steps: Vec<String>,
    pub unplaced_peepholes: Vec<RuleId>,
    pub peepholes: Vec<(usize, StageId, RuleList)>,
    pub rule_lists: PrimaryMap<RuleList, Vec<RuleId>>,
    pub labels: PrimaryMap<StageId, (String, u32)>,
}

impl Resolver<'_> {
    /// What `line` gives the settings that a step in text has `declared`.
    pub(super) fn text_settings(
        &self,
        line: &Line<'_>,
        declared: &[(String, u32)],
    ) -> Result<Vec<(String, u32)>, Diagnostic> {
        self.refuse_rules(line)?;
        let names: Vec<&str> = declared.iter().map(|it| it.0.as_str()).collect();
        let given = self.given_settings(line, &names)?.into_iter();
        Ok(given.map(|(at, n)| (names[at].to_owned(), n)).collect())
    }

    pub(super) fn misplaced(&self, line: &Line<'_>) -> Diagnostic {
        let name = line.step.text;
        let (cause, remedy) = match () {
            () if MACHINE_STEPS.iter().any(|step| step.name == name) || self.steps.on_code.step(name).is_some() => {
                (format!("`{name}` works on machine code"), "move it below `select`".to_owned())
            }
            () if step_names(self.steps).chain(KEYWORDS).any(|known| known == name) => (
                format!("`{name}` cannot stand here"),
                "`select`, `aim` and `disable` stand outside `repeat`, and steps on the IR above `select`"
                    .to_owned(),
            ),
            () if self.rules.named(name).into_iter().flatten().any(|id| self.is_peephole(id)) => (
                format!("`{name}` names peepholes, not a step"),
                format!("write `peephole {name}` below `select`"),
            ),
            () if self.rules.named(name).is_some() => (
                format!("`{name}` names rules, not a step"),
                format!("write `saturate {name}` or `greedy {name}`"),
            ),
            () => (
                format!("unknown step `{name}`"),
                suggest(
                    name,
                    step_names(self.steps).chain(KEYWORDS),
                    "the manual's page on schedules lists the steps",
                ),
            ),
        };
        self.source.error(line.step.span, cause, remedy)
    }

    pub(super) fn is_disabled(&self, line: &Line<'_>, form: Form) -> bool {
        // A user's rule or group may have an alias for its name, and then the name means only that.
        let is_alias = |name: &str| {
            aliases::find(name) == Some((line.step.text, form)) && self.rules.named(name).is_none()
        };
        self.disabled_steps.iter().any(|name| name == line.step.text || is_alias(name))
    }

    /// The first rule that matches wins, so what a user adds to a shipped group leads that group.
    pub(super) fn put_users_first(&self, rules: &mut [RuleId]) {
        let all = &self.rules.rules;
        let groups = rules.chunk_by_mut(|&a, &b| all[a].group == all[b].group);
        groups.for_each(|group| group.sort_by_key(|&rule| !all[rule].is_added()));
    }

    pub(super) fn group(&self, name: &str) -> Vec<RuleId> {
        let group = self.rules.find_group(name);
        self.rules
            .rules
            .iter()
            .filter(|(_, rule)| Some(rule.group) == group && rule.peephole.is_none())
            .map(|(id, _)| id)
            .collect()
    }

    fn is_peephole(&self, rule: RuleId) -> bool {
        self.rules.rules[rule].peephole.is_some()
    }

    /// A group may hold both peepholes and rules on the IR, and a step takes its own kind.
    pub(super) fn listed_rules(&self, line: &Line<'_>) -> Result<Vec<RuleId>, Diagnostic> {
        let mut all = Vec::new();
        for name in &line.rules {
            let named = self.rules.named(name.text).ok_or_else(|| {
                let remedy = suggest(name.text, self.rules.names(), "load its file with --rules");
                self.source.error(
                    name.span,
                    format!("there is no group or rule called `{}`", name.text),
                    remedy,
                )
            })?;
            let (wants_peepholes, count) = (line.step.text == PEEPHOLE, all.len());
            all.extend(named.iter().filter(|&&rule| self.is_peephole(rule) == wants_peepholes));
            if all.len() == count && !named.is_empty() {
                let (kind, remedy) = match wants_peepholes {
                    true => ("no peephole", "name it on a `saturate` or `greedy` line"),
                    false => ("only peepholes", "name it on a `peephole` line, below `select`"),
                };
                return Err(self.source.error(
                    name.span,
                    format!("`{}` names {kind}", name.text),
                    remedy,
                ));
            }
        }
        Ok(all)
    }

    pub(super) fn rewriting(&mut self, mut rules: Vec<RuleId>, budget: Budget) -> Rewriting {
        let mut seen = self.disabled_rules.clone();
        rules.retain(|&rule| seen.insert(rule));
        let known = self.rule_lists.iter().find(|list| *list.1 == rules).map(|list| list.0);
        Rewriting { rules: known.unwrap_or_else(|| self.rule_lists.push(rules)), budget }
    }

    pub(super) fn budget(
        &self,
        line: &Line<'_>,
        allowed: &[Setting],
    ) -> Result<Budget, Diagnostic> {
        let settings = self.settings(line, allowed)?;
        Ok(Budget::new(settings.get(NODES), settings.get(MATCHES), settings.get(ROUNDS)))
    }

    /// The settings of a step that takes no rules.
    pub(super) fn plain_settings(
        &self,
        line: &Line<'_>,
        allowed: &[Setting],
    ) -> Result<Settings, Diagnostic> {
        self.refuse_rules(line).and_then(|()| self.settings(line, allowed))
    }

    fn refuse_rules(&self, line: &Line<'_>) -> Result<(), Diagnostic> {
        match line.rules.first() {
            Some(extra) => {
                let remedy =
                    "put each step on a line of its own, and write settings like `budget=40`";
                Err(self.source.error(
                    extra.span,
                    format!("`{}` takes no rules", line.step.text),
                    remedy,
                ))
            }
            None => Ok(()),
        }
    }

    pub(super) fn settings(
        &self,
        line: &Line<'_>,
        allowed: &[Setting],
    ) -> Result<Settings, Diagnostic> {
        let given =
            self.given_settings(line, &allowed.iter().map(|it| it.name).collect::<Vec<_>>())?;
        Ok(Settings(given.into_iter().map(|(at, value)| (allowed[at], value)).collect()))
    }

    /// Each by its place among `names`, the last first.
    fn given_settings(
        &self,
        line: &Line<'_>,
        names: &[&str],
    ) -> Result<Vec<(usize, u32)>, Diagnostic> {
        let find = |&(name, value): &(Name<'_>, u32)| {
            let setting =
                names.iter().position(|&setting| setting == name.text).ok_or_else(|| {
                    let remedy = if names.is_empty() {
                        "remove it".to_owned()
                    } else {
                        format!("use one of: {}", names.join(", "))
                    };
                    self.source.error(
                        name.span,
                        format!("`{}` has no setting `{}`", line.step.text, name.text),
                        remedy,
                    )
                })?;
            Ok((setting, value))
        };
        line.settings.iter().rev().map(find).collect()
    }

    pub(super) fn label(&mut self, line: &Line<'_>) -> StageId {
        let words: Vec<&str> =
            [&line.step].into_iter().chain(&line.rules).map(|name| name.text).collect();
        let number =
            if line.step.span == Span::default() { 0 } else { self.source.line(line.step.span) };
        self.labels.push((words.join(" "), number))
    }
}
