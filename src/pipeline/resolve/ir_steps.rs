//! Resolving the lines above `select`.

use super::lines::{LIBRARY_GROUP, SELECT_GROUPS, WIDE_GROUP, implicit};
use super::resolver::{MATCHES, NODES, ROUNDS, Resolver};
use crate::pipeline::aliases::Form;
use crate::pipeline::{Action, Stage};
use rewright_ir::Diagnostic;
use rewright_passes::STEPS;
use rewright_rewriting::Budget;
use rewright_ruleset::RuleId;
use rewright_syntax::schedule::Line;
use rewright_terms::Verb;
use std::sync::Arc;

impl Resolver<'_> {
    pub(super) fn stages(&mut self, lines: &[Line<'_>]) -> Result<Vec<Stage>, Diagnostic> {
        let mut stages = Vec::new();
        for line in lines {
            stages.extend(self.users_first(line)?);
            let id = self.label(line);
            let action = self.action(line)?;
            stages.extend((!self.is_disabled(line, Form::Ir)).then_some(Stage { id, action }));
        }
        Ok(stages)
    }

    /// A step that takes away calls, fills or copies would pre-empt the unplaced rules that match
    /// them, so those go first.
    fn users_first(&mut self, line: &Line<'_>) -> Result<Option<Stage>, Diagnostic> {
        let matches = |rule: &RuleId, verbs: &[Verb]| {
            let mut parts = self.rules.rules[*rule].pattern.walk();
            parts.any(|part| part.verb().is_some_and(|verb| verbs.contains(&verb)))
        };
        let taken: &[Verb] = match line.step.text {
            "inline" => &[Verb::Call],
            "expand-memory" => &[Verb::Copy, Verb::Move, Verb::Fill],
            "greedy" if self.listed_rules(line)?.iter().any(|it| matches(it, &[Verb::Call])) => {
                &[Verb::Call]
            }
            _ => return Ok(None),
        };
        let rules: Vec<RuleId> =
            self.unplaced.iter().copied().filter(|it| matches(it, taken)).collect();
        let line = implicit("greedy");
        if rules.is_empty() || self.is_disabled(&line, Form::Ir) {
            return Ok(None);
        }
        let rewriting = self.rewriting(rules, self.budget(&line, &[])?);
        Ok(Some(Stage { id: self.label(&line), action: Action::Greedy(rewriting) }))
    }

    pub(super) fn action(&mut self, line: &Line<'_>) -> Result<Action, Diagnostic> {
        if let Some((count, body)) = &line.repeated {
            return Ok(Action::Repeat(*count, self.stages(body)?));
        }
        Ok(match line.step.text {
            "saturate" => {
                self.has_saturated = true;
                let budget = self.budget(line, &[NODES, MATCHES, ROUNDS])?;
                let all = self.unplaced.iter().copied().chain(self.listed_rules(line)?);
                let (directed, mut equalities): (Vec<RuleId>, Vec<RuleId>) =
                    all.partition(|&rule| self.rules.rules[rule].is_directed());
                if !self.is_disabled(line, Form::Ir) {
                    self.share_with_selection(&mut equalities);
                }
                Action::Saturate {
                    directed: self.rewriting(directed, budget),
                    equalities: self.rewriting(equalities, budget),
                }
            }
            "greedy" => {
                let (mut rules, budget) =
                    (self.listed_rules(line)?, self.budget(line, &[NODES, MATCHES])?);
                self.put_users_first(&mut rules);
                Action::Greedy(self.rewriting(rules, budget))
            }
            "split" => self.plain_settings(line, &[]).map(|_| self.split())?,
            name if let Some(step) = self.steps.on_ir.iter().rfind(|it| it.pass.name == name) => {
                Action::Text(Arc::clone(step), self.text_settings(line, &step.pass.settings)?)
            }
            name => {
                let step = STEPS
                    .iter()
                    .find(|step| step.name == name)
                    .ok_or_else(|| self.misplaced(line))?;
                Action::Step(step, self.plain_settings(line, step.settings)?)
            }
        })
    }

    pub(super) fn split(&mut self) -> Action {
        // The directed rules among `expand` and a description's cannot join the saturation of `select`.
        let mut directed: Vec<RuleId> =
            SELECT_GROUPS[1..].iter().rev().flat_map(|name| self.group(name)).collect();
        directed.retain(|&rule| self.rules.rules[rule].is_directed());
        directed.extend(self.group(LIBRARY_GROUP));
        let (mut library, mut wide) = (directed, self.group(WIDE_GROUP));
        self.put_users_first(&mut library);
        self.put_users_first(&mut wide);
        Action::Split {
            library: self.rewriting(library, Budget::LOWERING),
            wide: self.rewriting(wide, Budget::LOWERING),
        }
    }
}
