//! Learning rules from what saturation does, as Fraser and Wendt's HOP learned them from PO.
//!
//! A [`Survey`] applies the rules so far greedily, and records what saturation still finds after them.
//! A [`Learner`] makes proved rules of that. A survey of other programs measures the rules.
//!
//! This crate is internal: only the `rewright` crate offers a stable API.

mod example;
mod generalize;
mod literal;
mod polish;
mod reductions;
mod trial;
mod vocabulary;

pub use example::{Example, Tree, Widths, value_name};
pub use generalize::{Lesson, Teacher};
pub use literal::Checked;
pub use trial::{conform, notable};

use rayon::prelude::*;
use reductions::{Rewrite, rewrites};
use rewright_ir::{Diagnostic, Function, Globals, Map, Op, Set};
use rewright_rewriting::{Budget, Tally, optimize, rewrite_with_facts};
use rewright_ruleset::{RuleIndex, RuleSet};
use rewright_terms::Verb;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// How many examples of one shape are generalized, at most.
const ATTEMPTS: usize = 8;

/// How one greedy pass of some rules compares with saturation.
#[derive(Debug, Default)]
pub struct Survey {
    /// How many reductions saturation makes.
    pub reductions: u64,
    /// How many it still makes after the pass, by the verb at their root.
    pub missed: BTreeMap<Verb, u64>,
    /// What saturation saves, and what the pass saves, in the costs of operators.
    pub saturation_saves: f64,
    pub pass_saves: f64,
    /// What each rule of the pass did.
    pub tally: Tally,
    remaining: Map<Rewrite, u64>,
}

impl Survey {
    /// Surveys one function where the schedule is about to saturate it with `rules`.
    pub fn new(
        function: &Function,
        globals: &Globals,
        (rules, budget): (&RuleIndex<'_>, Budget),
        pass: &RuleIndex<'_>,
    ) -> Result<Survey, Diagnostic> {
        let saturated = |function: &Function, rules: &RuleIndex<'_>| {
            let mut function = function.clone();
            function.compact();
            optimize(&mut function, globals, rules, budget, &mut Tally::default())?;
            function.compact();
            Ok::<Function, Diagnostic>(function)
        };
        // Dead and repeated values go with no rule at all, so neither side is credited with them.
        let no_rules = rules.set.index([]);
        let plain = saturated(function, &no_rules)?;
        let (mut passed, mut survey) = (function.clone(), Survey::default());
        rewrite_with_facts(&mut passed, globals, pass, budget, &mut survey.tally)?;
        let passed = saturated(&passed, &no_rules)?;
        let all = rewrites(&plain, globals, rules, budget)?;
        survey.reductions = all.iter().filter(|rewrite| rewrite.is_reduction).count() as u64;
        for rewrite in rewrites(&passed, globals, rules, budget)? {
            if rewrite.is_reduction {
                *survey.missed.entry(rewrite.verb).or_default() += 1;
            }
            *survey.remaining.entry(rewrite).or_default() += 1;
        }
        let before = cost(&plain, rules.set);
        survey.saturation_saves = before - cost(&saturated(function, rules)?, rules.set);
        survey.pass_saves = before - cost(&passed, rules.set);
        Ok(survey)
    }

    pub fn absorb(&mut self, other: Survey) {
        self.reductions += other.reductions;
        self.saturation_saves += other.saturation_saves;
        self.pass_saves += other.pass_saves;
        self.tally.absorb(other.tally);
        for (verb, count) in other.missed {
            *self.missed.entry(verb).or_default() += count;
        }
        for (rewrite, count) in other.remaining {
            *self.remaining.entry(rewrite).or_default() += count;
        }
    }
}

fn cost(function: &Function, costs: &RuleSet) -> f64 {
    let verb = |op: Op| match op {
        Op::Pure(operator) => Some(Verb::Pure(operator)),
        Op::Load(_) => Some(Verb::Load),
        _ => None,
    };
    let blocks = function.blocks.values();
    let exits = blocks.clone().filter(|block| block.terminator.edges.len() > 1);
    let insts = blocks.flat_map(|block| &block.insts).filter_map(|&inst| verb(function[inst].op));
    insts.chain(exits.map(|_| Verb::Branch)).map(|verb| f64::from(costs.cost(verb))).sum()
}

/// The rules learned so far.
#[derive(Debug, Default)]
pub struct Learner {
    topics: BTreeMap<String, Topic>,
}

/// What has been made of the rewrites of one shape.
#[derive(Debug, Default)]
struct Topic {
    /// The rewrites of the latest survey, the commonest first.
    rewrites: Vec<Rewrite>,
    /// How often surveys have seen the shape.
    count: u64,
    tried: Set<Example>,
    lessons: Vec<Lesson>,
}

/// A proved rule, to be written as `rule NAME: TEXT`.
#[derive(Clone, Copy, Debug)]
pub struct Learned<'a> {
    /// A start for its name, which other rules may share.
    pub stem: &'a str,
    pub text: &'a str,
}

impl Learner {
    /// Learns what the surveyed pass left to saturation, and says whether any rule came of it.
    pub fn study(&mut self, survey: Survey, teacher: &Teacher<'_>) -> Result<bool, Diagnostic> {
        let mut remaining: Vec<(Rewrite, u64)> = survey.remaining.into_iter().collect();
        remaining.sort_by_cached_key(|(rewrite, count)| (Reverse(*count), format!("{rewrite:?}")));
        for (rewrite, count) in remaining {
            if let Some(first) = rewrite.examples.first() {
                let topic = self.topics.entry(first.shape(Widths::Any)).or_default();
                topic.count += count;
                topic.rewrites.push(rewrite);
            }
        }
        let before = self.rules().len();
        let topics: Vec<&mut Topic> = self.topics.values_mut().collect();
        topics.into_par_iter().with_max_len(1).try_for_each(|topic| topic.study(teacher))?;
        Ok(self.rules().len() > before)
    }

    /// The rules in the order in which a greedy pass is to try them: the cheapest result first.
    pub fn rules(&self) -> Vec<Learned<'_>> {
        let mut topics: Vec<&Topic> = self.topics.values().collect();
        topics.sort_by_key(|topic| Reverse(topic.count));
        // Extraction chooses between equal forms by what they share. The commoner one is the normal form.
        let mut lessons: Vec<&Lesson> = Vec::new();
        for lesson in topics.into_iter().flat_map(|topic| &topic.lessons) {
            if !lessons.iter().any(|commoner| commoner.reverses(lesson)) {
                lessons.push(lesson);
            }
        }
        lessons.sort_by(|a, b| {
            let by_cost = a.cost.total_cmp(&b.cost).then(b.gain.total_cmp(&a.gain));
            by_cost.then((a.guards, &a.text).cmp(&(b.guards, &b.text)))
        });
        lessons.dedup_by_key(|lesson| &lesson.text);
        lessons
            .into_iter()
            .map(|lesson| Learned { stem: &lesson.stem, text: &lesson.text })
            .collect()
    }
}

impl Topic {
    fn study(&mut self, teacher: &Teacher<'_>) -> Result<(), Diagnostic> {
        let rewrites = std::mem::take(&mut self.rewrites);
        let siblings: Vec<&Example> = rewrites.iter().flat_map(|one| &one.examples).collect();
        for Rewrite { examples, .. } in &rewrites {
            let covers = |lesson: &Lesson| examples.iter().any(|one| teacher.covers(lesson, one));
            if self.tried.len() == ATTEMPTS
                || self.lessons.iter().any(covers)
                || !self.tried.insert(examples[0].clone())
            {
                continue;
            }
            let attempts =
                examples.iter().flat_map(|one| [(one, Widths::Any), (one, Widths::Seen)]);
            let mut lessons =
                attempts.map(|(one, widths)| teacher.generalize(one, &siblings, widths));
            self.lessons.extend(lessons.find_map(Result::transpose).transpose()?);
        }
        Ok(())
    }
}
