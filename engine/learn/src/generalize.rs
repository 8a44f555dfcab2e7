//! From one example to the most general rule that can be proved.
//!
//! Each constant of the pattern becomes a variable, and each of the replacement a formula that fits
//! the example. Trials show where the result holds, and guards are chosen that admit as much of that
//! as they can and nothing else. The prover has the last word, and its counterexamples join the trials.

use crate::example::{Draft, Example, Tree, Widths};
use crate::trial::{Case, Types};
use crate::vocabulary;
use fastrand::Rng;
use fixedbitset::FixedBitSet;
use rewright_ir::{Diagnostic, Globals, Source};
use rewright_prove::{Unproved, Verdict};
use rewright_ruleset::{Provenance, Rule, RuleSet};
use rewright_terms::{TypeSet, Verb};

/// How many cases near the example are tried.
const VARIATIONS: usize = 300;

/// How many other examples of the same shape are.
const SIBLINGS: usize = 60;

/// How many choices of formulas are tried, for each constant and in all.
const FORMULAS_EACH: usize = 8;
const FORMULAS_IN_ALL: usize = 32;

const MAX_GUARDS: usize = 4;

/// How often a rule may be refuted and mended.
const REFUTATIONS: usize = 4;

/// What generalizing needs to know.
pub struct Teacher<'a> {
    /// The rules of saturation, for their costs.
    pub costs: &'a RuleSet,
    pub globals: &'a Globals,
    pub prover: &'a rewright_prove::Options,
}

/// A proved rule.
#[derive(Clone, Debug)]
pub struct Lesson {
    /// What follows the rule's name.
    pub text: String,
    /// A start for its name.
    pub stem: String,
    /// What the replacement costs, and how much less than the pattern that is.
    pub cost: f32,
    pub gain: f32,
    pub guards: usize,
    /// The verbs of its pattern and of its replacement.
    verbs: [Vec<Verb>; 2],
    shape: (Widths, String),
    /// With a variable for every constant, as [`Case`] expects.
    rule: Rule,
}

/// A guard, and the cases that it admits.
type Guard = (String, FixedBitSet);

impl Lesson {
    /// Whether the two rules save nothing, and each may undo the other.
    pub fn reverses(&self, other: &Lesson) -> bool {
        let ([from, to], [other_from, other_to]) = (&self.verbs, &other.verbs);
        self.gain == 0.0 && from != to && from == other_to && to == other_from
    }
}

impl Teacher<'_> {
    /// Whether `lesson` applies to `example`.
    pub fn covers(&self, lesson: &Lesson, example: &Example) -> bool {
        example.shape(lesson.shape.0) == lesson.shape.1
            && Case::seen(&lesson.rule, example, self.globals).admits(&lesson.rule)
    }

    /// What `lesson` makes of the pattern of `example`, if it applies.
    pub fn apply(&self, lesson: &Lesson, example: &Example) -> Option<Tree> {
        let (widths, shape) = &lesson.shape;
        shape.strip_prefix(&example.pattern_shape(*widths))?.starts_with(" =>").then_some(())?;
        let case = Case::seen(&lesson.rule, example, self.globals);
        case.admits(&lesson.rule).then_some(())?;
        case.instantiate(&lesson.rule, &lesson.rule.replacement)
    }

    /// A rule that makes the rewrite of `example`. It fails only if the solver cannot be run.
    pub fn generalize(
        &self,
        example: &Example,
        siblings: &[&Example],
        widths: Widths,
    ) -> Result<Option<Lesson>, Diagnostic> {
        let draft = Draft::new(example, widths);
        let Some(base) = self.load(&draft.text()) else { return Ok(None) };
        let seen = Case::seen(&base, example, self.globals);
        if !seen.admits(&base) || !seen.agrees(&base, example, &mut Rng::with_seed(0)) {
            return Ok(None);
        }
        let instances: Vec<Types> = base.typing.instances(TypeSet::ANY).collect();
        let shape = example.shape(widths);
        let siblings = siblings.iter().filter(|other| other.shape(widths) == shape).take(SIBLINGS);
        let mut cases: Vec<Case<'_>> =
            siblings.map(|other| Case::seen(&base, other, self.globals)).collect();
        cases.retain(|case| case.admits(&base));
        let mut random = Rng::with_seed(0);
        cases.extend((0..VARIATIONS).map(|_| seen.vary(&base, &instances, &mut random)));
        let (choices, guards) =
            (self.choices(&draft, &base, &seen), self.guards(&draft, &base, &seen));
        for _ in 0..=REFUTATIONS {
            let Some(best) = most_general(&choices, &guards, &cases) else { break };
            let (Some(rule), Some(text)) = (self.load(&best.text()), self.polish(&best)) else {
                break;
            };
            let Some(polished) = self.load(&text) else { break };
            match self.prove(&polished)? {
                Verdict::Proved => {
                    return Ok(Some(self.lesson(&best, text, (widths, shape), rule)));
                }
                Verdict::Refuted(found) => {
                    let mut inputs = found.inputs;
                    let constants = example.pattern.constants().into_iter().enumerate();
                    // A constant that the text spells out is not among the prover's inputs.
                    let pinned =
                        constants.map(|(at, value)| (crate::example::constant_name(at), value));
                    inputs.extend(pinned.map(|(name, value)| (name.to_owned(), value)));
                    cases.extend(
                        instances.iter().filter_map(|at| seen.refuting(&base, at, &inputs)),
                    );
                }
                _ => break,
            }
        }
        Ok(None)
    }

    /// It fails only if the solver cannot be run.
    pub fn prove(&self, rule: &Rule) -> Result<Verdict, Diagnostic> {
        match rewright_prove::prove([rule], self.prover).remove(0).verdict {
            Verdict::Tested { reason: Unproved::NoSolver(why), .. } => {
                let solver = self.prover.solver.display().to_string();
                Err(Diagnostic::in_file(&solver, why, rewright_solver::NO_SOLVER_REMEDY))
            }
            verdict => Ok(verdict),
        }
    }

    pub(crate) fn lesson(
        &self,
        draft: &Draft<'_>,
        text: String,
        shape: (Widths, String),
        rule: Rule,
    ) -> Lesson {
        let Example { pattern, replacement, .. } = draft.example;
        let verbs: Vec<&str> = pattern.verbs().map(|verb| verb.name()).take(3).collect();
        let cost = replacement.cost(self.costs);
        let (gain, guards) = (pattern.cost(self.costs) - cost, draft.guards.len());
        let (stem, verbs) =
            (verbs.join("-"), [pattern, replacement].map(|tree| tree.verbs().collect()));
        Lesson { text, stem, cost, gain, guards, verbs, shape, rule }
    }

    /// The rule with this text after its name.
    pub fn load(&self, text: &str) -> Option<Rule> {
        let mut set = RuleSet::new(self.costs.pointer);
        set.load(Source::new("learned", format!("rule learned: {text}")), Provenance::User).ok()?;
        set.rules.into_iter().next().map(|(_, rule)| rule)
    }

    /// The rule of `draft`, unless it has other type variables than `base`.
    fn variant(&self, draft: &Draft<'_>, base: &Rule) -> Option<Rule> {
        self.load(&draft.text()).filter(|rule| rule.typing.ranges.len() == base.typing.ranges.len())
    }

    /// The replacements whose formulas give the constants that were seen.
    fn choices<'e>(
        &self,
        draft: &Draft<'e>,
        base: &Rule,
        seen: &Case<'_>,
    ) -> Vec<(Draft<'e>, Rule)> {
        let mut choices = vec![draft.clone()];
        for (hole, value) in draft.example.replacement.constants().into_iter().enumerate() {
            let with = |draft: &Draft<'e>, formula: &String| {
                let mut draft = draft.clone();
                draft.formulas[hole].clone_from(formula);
                draft
            };
            let fits = |formula: &String| {
                self.variant(&with(draft, formula), base).is_some_and(|rule| {
                    seen.admits(&rule) && seen.results(&rule, draft.example)[hole] == Some(value)
                })
            };
            let formulas = vocabulary::formulas(draft, value).into_iter().filter(fits);
            let formulas: Vec<String> = formulas.take(FORMULAS_EACH).collect();
            let extended = formulas
                .iter()
                .flat_map(|formula| choices.iter().map(|draft| with(draft, formula)));
            choices = extended.take(FORMULAS_IN_ALL).collect();
        }
        let loaded = |draft: Draft<'e>| self.variant(&draft, base).map(|rule| (draft, rule));
        choices.into_iter().filter_map(loaded).collect()
    }

    /// The guards that hold of the example, each with a rule that has it alone.
    fn guards(&self, draft: &Draft<'_>, base: &Rule, seen: &Case<'_>) -> Vec<(String, Rule)> {
        let holding = |guard: String| {
            let mut draft = draft.clone();
            draft.guards.push(guard.clone());
            self.variant(&draft, base).filter(|rule| seen.admits(rule)).map(|rule| (guard, rule))
        };
        vocabulary::guards(draft).into_iter().filter_map(holding).collect()
    }
}

/// The choice of formulas and guards that is right in the most cases, and admits none where it is wrong.
fn most_general<'e>(
    choices: &[(Draft<'e>, Rule)],
    guards: &[(String, Rule)],
    cases: &[Case<'_>],
) -> Option<Draft<'e>> {
    let those = |test: &mut dyn FnMut(&Case<'_>) -> bool| {
        let mut set = FixedBitSet::with_capacity(cases.len());
        set.extend((0..cases.len()).filter(|&index| test(&cases[index])));
        set
    };
    let guards: Vec<Guard> = guards
        .iter()
        .map(|(text, rule)| (text.clone(), those(&mut |case| case.admits(rule))))
        .collect();
    let (mut search, mut best) = (Search { guards: &guards, most: 0, best: Vec::new() }, None);
    for (draft, rule) in choices {
        let mut random = Rng::with_seed(0);
        let admitted = those(&mut |case| case.admits(rule));
        let wrong =
            those(&mut |case| case.admits(rule) && !case.agrees(rule, draft.example, &mut random));
        let before = search.most;
        search.extend(&admitted, &wrong, &mut Vec::new());
        if search.most > before {
            let mut draft = draft.clone();
            draft.guards = search.best.iter().map(|&index| guards[index].0.clone()).collect();
            best = Some(draft);
        }
    }
    best
}

/// Branch and bound over sets of guards.
struct Search<'a> {
    guards: &'a [Guard],
    /// The score of `best`: the cases that it admits count first, and then how short it is.
    most: usize,
    best: Vec<usize>,
}

impl Search<'_> {
    fn extend(&mut self, admitted: &FixedBitSet, wrong: &FixedBitSet, chosen: &mut Vec<usize>) {
        let score = admitted.difference_count(wrong) * (MAX_GUARDS + 1) + MAX_GUARDS - chosen.len();
        if score <= self.most.max(MAX_GUARDS) {
            return;
        }
        let Some(flaw) = admitted.intersection(wrong).next() else {
            self.most = score;
            self.best.clone_from(chosen);
            return self.best.sort_unstable();
        };
        for (index, (_, admits)) in self.guards.iter().enumerate() {
            if chosen.len() < MAX_GUARDS && !admits.contains(flaw) {
                chosen.push(index);
                self.extend(&(admitted & admits), wrong, chosen);
                chosen.pop();
            }
        }
    }
}
