//! Proving rules, or finding inputs on which they are wrong.
//!
//! Each copy of a rule, at each choice of types, becomes a [`Claim`]. The solver looks for inputs on
//! which it fails. Where it has no answer, chosen inputs are tried instead.

mod circuit;
mod claim;
mod integers;
mod samples;
mod search;
mod smt;
mod solver;
#[cfg(test)]
mod tests;
mod verdict;

pub use claim::Flaw;
pub(crate) use solver::Solver;
pub use verdict::{Counterexample, Outcome, Unproved, Verdict};

use crate::rules::Rule;
use crate::term::TypeSet;
use circuit::Wire;
use claim::Claim;
use rayon::prelude::*;
use rewright_ir::{Map, Scalar, Type};
use samples::{QUICK_SAMPLES, samples};
use search::Search;
use solver::Answer;
use std::io;
use std::path::PathBuf;

pub const NO_SOLVER_REMEDY: &str = "install z3, or set REWRIGHT_Z3";

#[derive(Clone, Debug)]
pub struct Options {
    /// The z3 program.
    pub solver: PathBuf,
    /// How many steps the solver may spend on one question.
    pub effort: u32,
}

impl Default for Options {
    fn default() -> Options {
        Options { solver: "z3".into(), effort: 2_000_000 }
    }
}

/// The verdict on one declaration.
#[derive(Clone, Debug)]
pub struct Proof<'r> {
    /// The first of its copies.
    pub rule: &'r Rule,
    pub verdict: Verdict,
}

/// Judges each declaration among `rules`, in order. Its copies may come from several loadings of one
/// file, for pointers of different widths.
pub fn prove<'r>(rules: impl IntoIterator<Item = &'r Rule>, options: &Options) -> Vec<Proof<'r>> {
    let mut declarations: Vec<Vec<&Rule>> = Vec::new();
    let mut positions = Map::default();
    for rule in rules {
        let position = *positions.entry((&rule.source.name, rule.span)).or_insert_with(|| {
            declarations.push(Vec::new());
            declarations.len() - 1
        });
        declarations[position].push(rule);
    }
    let judge = |copies: &Vec<&'r Rule>| {
        let prover = Prover { options, search: Search::new(options) };
        let verdict = prover.judge(copies);
        Proof { rule: copies[0], verdict }
    };
    declarations.par_iter().with_max_len(1).map(judge).collect()
}

struct Prover<'o> {
    options: &'o Options,
    search: Search<'o>,
}

impl Prover<'_> {
    fn judge(mut self, copies: &[&Rule]) -> Verdict {
        let mut claims: Vec<Claim> = Vec::new();
        for rule in copies {
            for types in rule.typing.instances(TypeSet::ANY) {
                let claim = Claim::new(rule, &types);
                let repeats = |other: &Claim| {
                    other.fails == claim.fails && other.circuit.gates == claim.circuit.gates
                };
                if !claims.iter().any(repeats) {
                    claims.push(claim);
                }
            }
        }
        // A counterexample is easiest to read at a narrow type, but not so at a single bit.
        claims.sort_by_key(|claim| (widest(claim) == Type::I1, widest(claim).bits()));
        let (mut unproved, mut assumptions) = (Vec::new(), Vec::new());
        let mut why = Unproved::TooHard;
        let open = if self.search.proves_all(&claims) { &[] } else { &claims[..] };
        for claim in open {
            // What is too hard at one type is seldom worth the effort at a wider one.
            let answer = if unproved.is_empty() {
                self.search.refute(claim)
            } else {
                self.search.glance(claim)
            };
            match self.check(claim, answer) {
                Verdict::Tested { types, reason } => {
                    unproved.extend(types);
                    why = reason;
                }
                Verdict::Assumed(names) => assumptions.extend(names),
                refuted @ Verdict::Refuted(_) => return refuted,
                _ => {}
            }
        }
        if !assumptions.is_empty() {
            Verdict::Assumed(distinct(assumptions))
        } else if !self.may_apply(&claims) {
            Verdict::NeverApplies
        } else if !unproved.is_empty() {
            Verdict::Tested { types: distinct(unproved), reason: why }
        } else {
            Verdict::Proved
        }
    }

    fn check(&mut self, claim: &Claim, answer: io::Result<Answer>) -> Verdict {
        let confirm = |inputs: Vec<Scalar>| {
            let signals = claim.circuit.evaluate(&inputs);
            signals
                .is_true(claim.fails)
                .then(|| counterexample(claim, |wire| signals.get(wire), true))?
        };
        let found = match &answer {
            Ok(Answer::Impossible) => return Verdict::Proved,
            _ if !claim.assumptions.is_empty() => {
                return Verdict::Assumed(claim.assumptions.clone());
            }
            Ok(Answer::Possible(bits)) => Some(typed(claim, &claim.circuit.inputs, bits)),
            _ => None,
        };
        let is_refuted = found.is_some();
        let confirmed = found.into_iter().chain(samples(claim)).find_map(confirm);
        match confirmed.or_else(|| is_refuted.then(|| self.unconfirmed(claim))?) {
            Some(counterexample) => Verdict::Refuted(counterexample),
            None => {
                let solver = self.options.solver.display();
                let failure = |error| {
                    Unproved::NoSolver(format!("cannot use the solver `{solver}`: {error}"))
                };
                Verdict::Tested {
                    types: vec![widest(claim)],
                    reason: answer.err().map_or(Unproved::TooHard, failure),
                }
            }
        }
    }

    /// A counterexample with the solver's own values for both sides.
    fn unconfirmed(&mut self, claim: &Claim) -> Option<Counterexample> {
        let named = claim.named.iter().map(|named| named.1);
        let shown: Vec<Wire> =
            named.chain(claim.sides).chain(claim.flaws.map(|flaw| flaw.1)).collect();
        let answer = self.search.solve(&claim.circuit, claim.fails, &shown, self.options.effort);
        let Ok(Answer::Possible(bits)) = answer else { return None };
        let values: Map<Wire, Scalar> =
            shown.iter().copied().zip(typed(claim, &shown, &bits)).collect();
        counterexample(claim, |wire| values.get(&wire).copied(), false)
    }

    /// False only if it is certain that the rule never applies.
    fn may_apply(&mut self, claims: &[Claim]) -> bool {
        let is_seen = |claim: &Claim| {
            samples(claim)
                .take(QUICK_SAMPLES)
                .any(|inputs| claim.circuit.evaluate(&inputs).is_true(claim.applies))
        };
        let effort = self.options.effort;
        let is_possible = |claim: &Claim| {
            !matches!(
                self.search.solve(&claim.circuit, claim.applies, &[], effort),
                Ok(Answer::Impossible)
            )
        };
        claims.iter().any(is_seen) || claims.iter().any(is_possible)
    }
}

fn distinct<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}

/// The type by which a claim is known: that of its widest operand or result.
fn widest(claim: &Claim) -> Type {
    let types = claim.operands.iter().chain(&claim.sides).map(|&wire| claim.circuit.ty(wire));
    types.max().expect("a claim has sides")
}

fn typed(claim: &Claim, wires: &[Wire], bits: &[u128]) -> Vec<Scalar> {
    wires.iter().zip(bits).map(|(&wire, &bits)| Scalar::new(claim.circuit.ty(wire), bits)).collect()
}

fn counterexample(
    claim: &Claim,
    value: impl Fn(Wire) -> Option<Scalar>,
    is_confirmed: bool,
) -> Option<Counterexample> {
    let outcome = |side: Wire| {
        let value = value(side)?;
        let label = claim.labels.get(value.unsigned() as usize);
        Some(label.map_or(Outcome::Value(value), |name| Outcome::Label(name.clone())))
    };
    let inputs = claim.named.iter().map(|(name, wire)| Some((name.clone(), value(*wire)?)));
    Some(Counterexample {
        inputs: inputs.collect::<Option<_>>()?,
        pattern: outcome(claim.sides[0])?,
        replacement: outcome(claim.sides[1])?,
        flaw: claim.flaws.iter().find(|flaw| value(flaw.1) == Some(Scalar::from_bool(true)))?.0,
        is_confirmed,
    })
}
