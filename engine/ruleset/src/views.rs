//! Views and their cases: reading them, and indexing them for matching.

use crate::{Rule, RuleId, RuleSet};
use cranelift_entity::{EntityRef, SecondaryMap};
use rewright_ir::{Diagnostic, Set, Shape};
use rewright_syntax::{Macros, Parser, Row};
use rewright_terms::{Matcher, PatternIndex, Scope, Shapes, Term, TermKind, Verb, ViewId};
use std::sync::Arc;

const VIEW_FORM: &str = "write `view NAME(x, #k) = MEANING`";

/// The cases of one view.
#[derive(Clone, Debug, Default)]
pub struct Cases {
    /// Those whose whole pattern is not a view.
    pub patterns: PatternIndex<RuleId>,
    pub conversions: Vec<Conversion>,
    /// Whether any of those starts from another view.
    pub converts_others: bool,
    /// What a value must look like for any of them to match it.
    pub shapes: Shapes,
}

/// A case whose whole pattern is a view.
#[derive(Clone, Copy, Debug)]
pub struct Conversion {
    pub case: RuleId,
    pub from: ViewId,
    /// What the first operand of that must look like.
    pub needs: Shapes,
}

/// A rule whose whole pattern is a view.
#[derive(Clone, Copy, Debug)]
pub struct Rebuilder {
    pub rule: RuleId,
    /// What the first operand must look like.
    pub needs: Shapes,
    /// What the last must be.
    pub number: Option<i128>,
    /// It gains nothing on a spelling that costs no more than this.
    pub least_cost: f32,
}

/// Those of one view.
#[derive(Clone, Debug)]
pub struct Rebuilders {
    pub view: ViewId,
    pub rules: Vec<Rebuilder>,
    /// Whether any of them looks into the view's operands.
    pub looks_further: bool,
}

pub type ViewIndex = SecondaryMap<ViewId, Cases>;

impl RuleSet {
    /// Reads what follows the word `view`.
    pub(super) fn read_view<'a>(
        &mut self,
        parser: &mut Parser<'a>,
        macros: &Macros<'a>,
    ) -> Result<(), Diagnostic> {
        let (source, name) = (parser.source, parser.word("a name for the view")?);
        let operands = parser.parenthesized(Parser::expr)?;
        parser.expect("=", VIEW_FORM)?;
        let meaning = macros.expand(source, &parser.expr()?, &Row::default())?;
        let mut scope = Scope::new(source, self.pointer);
        scope.views = &self.views;
        let view = scope.declare_view(ViewId::new(self.views.len()), name, &operands, &meaning)?;
        self.views.push(Arc::new(view));
        Ok(())
    }

    /// The cases of every view, less those that are `disabled`.
    pub(super) fn index_cases(&self, disabled: &Set<RuleId>) -> ViewIndex {
        let cases = self.rules.iter().filter(|(id, _)| !disabled.contains(id));
        let cases: Vec<(ViewId, RuleId, &Matcher)> =
            cases.filter_map(|(id, rule)| Some((rule.case_of?, id, &rule.matcher))).collect();
        let (mut index, mut has_grown) = (ViewIndex::new(), true);
        while std::mem::take(&mut has_grown) {
            for &(view, _, matcher) in &cases {
                let own = matcher.root_view().map_or(matcher.shapes(), |root| index[root].shapes);
                let old = index[view].shapes;
                index[view].shapes = old | own;
                has_grown |= old | own != old;
            }
        }
        for (view, id, matcher) in cases {
            let needs = needs(matcher, &index);
            match matcher.root_view() {
                Some(from) => {
                    index[view].conversions.push(Conversion { case: id, from, needs: needs[0] });
                    index[view].converts_others |= from != view;
                }
                None => index[view].patterns.insert_needing(id, matcher, needs),
            }
        }
        index
    }
}

/// What the operands of the pattern's root must look like.
pub(super) fn needs(matcher: &Matcher, views: &ViewIndex) -> [Shapes; 2] {
    [0, 1].map(|at| matcher.needed_views[at].map_or(matcher.needs[at], |view| views[view].shapes))
}

impl Rebuilders {
    pub(super) fn insert(
        all: &mut Vec<Rebuilders>,
        view: ViewId,
        id: RuleId,
        set: &RuleSet,
        cases: &ViewIndex,
    ) {
        let rule = &set.rules[id];
        let cost = |term: &Term| match term.kind {
            TermKind::Apply(verb @ Verb::Pure(operator))
                if !term.is_static && operator.shape() != Shape::Convert =>
            {
                set.cost(verb)
            }
            _ => 0.0,
        };
        let is_one_view = rule.matcher.is_one_view();
        let least_cost = if is_one_view { rule.replacement.walk().map(cost).sum() } else { -1.0 };
        let number = rule.pattern.bare().args.last().and_then(|last| match last.kind {
            TermKind::Integer(number) => Some(number),
            _ => None,
        });
        let at = all.iter().position(|it| it.view == view).unwrap_or_else(|| {
            all.push(Rebuilders { view, rules: Vec::new(), looks_further: false });
            all.len() - 1
        });
        all[at].rules.push(Rebuilder {
            rule: id,
            needs: needs(&rule.matcher, cases)[0],
            number,
            least_cost,
        });
        all[at].looks_further |= !is_one_view;
    }
}

/// The view that `case` recognizes, if it has the form of a case.
pub(super) fn check_case(case: &Rule) -> Result<ViewId, Diagnostic> {
    let whole = &case.replacement;
    let TermKind::View(view) = &whole.kind else {
        let remedy = "write `case NAME: PATTERN => VIEW(OPERANDS)`, or make it a `rule`";
        return Err(case.source.error(whole.span, "a case must give a view", remedy));
    };
    for (arg, operand) in whole.args.iter().zip(&view.operands) {
        let (cause, remedy) = match arg.kind {
            _ if arg.is_static => continue,
            _ if operand.is_constant => ("this operand must be a constant", "use a formula"),
            TermKind::Var(_) => continue,
            _ => ("a case makes no new value", "use a variable of the pattern, or a formula"),
        };
        return Err(case.source.error(arg.span, cause, remedy));
    }
    let reads_memory = case.pattern.walk().any(|it| it.kind == TermKind::Apply(Verb::Load));
    if case.is_directed() || case.has_questions || reads_memory {
        let cause = format!("case `{}` is not about values alone", case.name);
        return Err(case.error(cause, "match pure operators, with guards that ask no relation"));
    }
    Ok(view.id)
}
