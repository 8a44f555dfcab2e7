//! The other spellings of a machine's patterns, which the equalities of `select` give.

use crate::machine::{Machine, Pattern, PatternId};
use cranelift_entity::{PrimaryMap, entity_impl};
use rewright_ir::Type;
use rewright_rewriting::extract::Goal;
use rewright_rewriting::{Budget, Tally, other_spellings};
use rewright_ruleset::RuleIndex;
use rewright_terms::{Matcher, PatternIndex, Term, TermKind, Verb};
use std::borrow::Cow;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct SpellingId(u32);
entity_impl!(SpellingId, "spelling");

/// It binds the same variables as the pattern's own matcher.
#[derive(Debug)]
pub(super) struct Spelling {
    pub pattern: PatternId,
    pub matcher: Matcher,
}

#[derive(Debug, Default)]
pub struct Spellings {
    pub(super) all: PrimaryMap<SpellingId, Spelling>,
    /// By goal, and then by type.
    indices: Vec<Vec<PatternIndex<SpellingId>>>,
}

/// The part of a pattern to be respelled: the whole, or the value that it stores or branches on.
fn value_position(term: &Term) -> Option<usize> {
    match term.kind {
        TermKind::Apply(Verb::Store) => Some(1),
        TermKind::Apply(Verb::Branch) => Some(0),
        _ => None,
    }
}

fn value(term: &Term) -> &Term {
    value_position(term).map_or(term, |at| &term.args[at])
}

/// One operator on unknowns is spelled as the IR spells it.
fn is_compound(term: &Term) -> bool {
    let is_pure = |term: &Term| matches!(term.kind, TermKind::Apply(Verb::Pure(_)));
    let is_known = |(at, arg): (usize, &Term)| {
        is_pure(arg)
            || matches!(arg.kind, TermKind::Integer(_))
            || term.args[..at].iter().any(|other| other.kind == arg.kind)
    };
    is_pure(term) && term.args.iter().enumerate().any(is_known)
}

impl Spellings {
    pub fn derive(
        machine: &Machine,
        rules: &RuleIndex<'_>,
        budget: Budget,
        tally: &mut Tally,
    ) -> Spellings {
        let mut spellings = Spellings::default();
        if rules.is_empty() {
            return spellings;
        }
        // A comparison with a constant is found under each of its conditions as it is.
        let is_worthwhile = |it: &(PatternId, &Pattern)| {
            it.1.matcher.height > usize::from(it.1.condition.is_some())
        };
        let terms = machine.patterns.all.iter().filter(is_worthwhile);
        let terms = terms.filter_map(|(id, pattern)| Some((id, pattern.term(&machine.forms)?)));
        let terms: Vec<(PatternId, Cow<'_, Term>)> =
            terms.filter(|it| is_compound(value(&it.1))).collect();
        let values: Vec<&Term> = terms.iter().map(|it| value(&it.1)).collect();
        let others = other_spellings(&values, machine.layout, rules, budget, tally);
        for ((id, term), others) in terms.iter().zip(others) {
            for mut other in others {
                if let Some(at) = value_position(term) {
                    let mut whole = term.clone().into_owned();
                    whole.args[at] = other;
                    other = whole;
                }
                spellings.add(machine, *id, &other);
            }
        }
        spellings
    }

    fn add(&mut self, machine: &Machine, id: PatternId, term: &Term) {
        let pattern = &machine.patterns.all[id];
        let form = &machine.forms[pattern.form];
        let binds_all = |matcher: &Matcher| {
            form.variables.keys().all(|var| matcher.binds(var) == pattern.matcher.binds(var))
        };
        let Some(matcher) = machine.patterns.matcher(form, pattern.goal, term).filter(binds_all)
        else {
            return;
        };
        let (goal, ty) = (usize::from(pattern.goal.0), term.fixed_type() as usize);
        self.indices.resize_with(self.indices.len().max(goal + 1), Vec::new);
        let by_type = &mut self.indices[goal];
        by_type.resize_with(by_type.len().max(ty + 1), PatternIndex::default);
        by_type[ty].insert(self.all.next_key(), &matcher);
        self.all.push(Spelling { pattern: id, matcher });
    }

    pub(super) fn index(&self, goal: Goal, ty: Type) -> Option<&PatternIndex<SpellingId>> {
        self.indices.get(usize::from(goal.0))?.get(ty as usize)
    }

    /// The pattern's own matcher, and then the others.
    pub(super) fn matchers<'a>(
        &'a self,
        machine: &'a Machine,
        id: PatternId,
    ) -> impl Iterator<Item = &'a Matcher> {
        let others = self.all.values().filter(move |it| it.pattern == id).map(|it| &it.matcher);
        [&machine.patterns.all[id].matcher].into_iter().chain(others)
    }
}
