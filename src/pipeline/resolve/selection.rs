//! Resolving the `select` line, whose e-graph also has the equalities of every `saturate`.

use super::lines::{ALTERNATIVES_GROUP, SELECT_GROUPS, implicit};
use super::prices::Prices;
use super::resolver::{MATCHES, NODES, ROUNDS, Resolver};
use crate::pipeline::{Action, Selection, Stage};
use rewright_ir::Diagnostic;
use rewright_rewriting::Budget;
use rewright_ruleset::{Rule, RuleId};
use rewright_syntax::schedule::Line;
use rewright_terms::Verb;

/// Whether an equality means in `select` what it means before. There the graph has volatile accesses
/// among its loads and stores, and a relation would see the parameters that the convention makes.
fn suits_selection(rule: &Rule) -> bool {
    rule.pattern.verb() != Some(Verb::Load)
        && rule.pattern.walk().all(|part| part.verb() != Some(Verb::Store))
        && rule.questions().next().is_none()
}

impl Resolver<'_> {
    /// Notes the equalities of a `saturate` for `select`, and takes out those that only it can judge.
    pub(super) fn share_with_selection(&mut self, equalities: &mut Vec<RuleId>) {
        equalities.retain(|&id| {
            let rule = &self.rules.rules[id];
            let is_shared = suits_selection(rule);
            self.joined.extend(is_shared.then_some(id));
            !is_shared || !self.prices.misjudge(rule)
        });
    }

    /// The directed rules that a `select` line names cannot join its saturation, so they go first.
    pub(super) fn directed_selection(
        &mut self,
        line: &Line<'_>,
    ) -> Result<Option<Stage>, Diagnostic> {
        let (mut rules, offered) = (self.listed_rules(line)?, self.offered());
        rules.extend(self.group(ALTERNATIVES_GROUP));
        rules.retain(|rule| self.rules.rules[*rule].is_directed() && !offered.contains(rule));
        Ok((!rules.is_empty()).then(|| Stage {
            id: self.label(&implicit("greedy")),
            action: Action::Greedy(self.rewriting(rules, Budget::LOWERING)),
        }))
    }

    /// The directed rules that give an instruction another form, and do not replace it.
    fn offered(&self) -> Vec<RuleId> {
        let mut rules = self.group(ALTERNATIVES_GROUP);
        rules.retain(|&id| rewright_rewriting::can_be_offered(&self.rules.rules[id]));
        rules
    }

    pub(super) fn selection(&mut self, line: &Line<'_>) -> Result<Selection, Diagnostic> {
        self.settings(line, &[])?;
        let (all, joined) = (&self.rules.rules, std::mem::take(&mut self.joined));
        let mut named = self.listed_rules(line)?;
        let mut alternatives = self.group(ALTERNATIVES_GROUP);
        alternatives.retain(|id| !joined.is_empty() || named.contains(id) || all[*id].is_added());
        let mut offered = self.offered();
        offered.retain(|rule| alternatives.contains(rule));
        alternatives.retain(|&id| !all[id].is_directed());
        named.retain(|&id| !all[id].is_directed() && !alternatives.contains(&id));

        // What a shipped rule shortens or rearranges, `saturate` has dealt with already.
        let is_open = |&id: &RuleId| {
            all[id].is_added()
                || !self.prices.shortens(&all[id]) && !Prices::only_rearranges(&all[id])
                || self.prices.misjudge(&all[id])
        };
        let opening =
            joined.iter().copied().filter(is_open).chain(alternatives.iter().copied()).collect();
        let spelling = named.iter().copied().filter(|&id| suits_selection(&all[id]));
        let equalities = joined.iter().copied().chain(alternatives).chain(spelling).collect();
        let groups = SELECT_GROUPS.iter().flat_map(|name| self.group(name));
        let users = joined.iter().copied().filter(|&id| all[id].is_added());
        let lowering =
            groups.filter(|&id| !all[id].is_directed()).chain(named).chain(users).collect();
        let budget = Budget::new(NODES.default, MATCHES.default, ROUNDS.default);
        Ok(Selection {
            id: self.label(line),
            opening: self.rewriting(opening, budget).rules,
            equalities: self.rewriting(equalities, budget),
            offered: self.rewriting(offered, budget).rules,
            lowering: self.rewriting(lowering, Budget::LOWERING),
        })
    }
}
