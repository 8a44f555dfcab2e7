//! Proving rules, or finding inputs on which they are wrong.
//!
//! Each copy of a rule, at each choice of types, becomes a [`Claim`]. The solver looks for inputs on
//! which it fails. Where it has no answer, chosen inputs are tried instead.
//!
//! This crate is internal: only the `rewright` crate offers a stable API.

mod circuit;
mod claim;
mod diagram;
mod integers;
mod samples;
mod search;
mod smt;
#[cfg(test)]
mod tests;
mod verdict;

pub use verdict::{Counterexample, Flaw, Obstacle, Outcome, Unproved, Verdict};

use circuit::{Circuit, Wire};
use claim::{Claim, peephole};
use rayon::prelude::*;
use rewright_ir::{Map, Scalar, Type};
use rewright_ruleset::Rule;
use rewright_solver::Answer;
use rewright_terms::TypeSet;
use samples::{QUICK_SAMPLES, samples};
use search::Search;
use std::io;
use std::path::PathBuf;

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
    /// Inputs on which the pattern cannot stand for the replacement, if it is only a refinement.
    pub one_way: Option<Counterexample>,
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
        let mut prover = Prover { options, search: Search::new(options) };
        let verdict = prover.judge(copies);
        let may_hold = !matches!(verdict, Verdict::Refuted(_) | Verdict::NeverApplies(_));
        let one_way = may_hold.then(|| prover.refute_reverse(copies)).flatten();
        Proof { rule: copies[0], verdict, one_way }
    };
    declarations.par_iter().with_max_len(1).map(judge).collect()
}

struct Prover<'o> {
    options: &'o Options,
    search: Search<'o>,
}

impl Prover<'_> {
    fn judge(&mut self, copies: &[&Rule]) -> Verdict {
        // A rule that joins classes must hold in both directions.
        let both_ways = |rule: &Rule, claim: Claim| {
            let reverse = (!rule.is_directed()).then(|| claim.reversed()).flatten();
            [Some(claim), reverse]
        };
        let (claims, blocked): (Vec<Claim>, Vec<Claim>) =
            claims_of(copies, both_ways).into_iter().partition(|claim| claim.obstacle.is_none());
        let (mut unproved, mut assumptions) = (Vec::new(), Vec::new());
        let mut why = Unproved::TooHard;
        let mut open: Vec<&Claim> = claims.iter().collect();
        self.search.sift(&mut open);
        if self.search.proves_all(&open) {
            open.clear();
        }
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
        if copies.iter().any(|rule| peephole::has_too_many_cases(rule)) {
            unproved.extend(claims.iter().map(widest));
        }
        if !self.may_hold(&claims, |claim| claim.applies) {
            self.explain_idleness(&claims, &blocked)
        } else if !assumptions.is_empty() {
            let refuted = copies.iter().find_map(|rule| self.refute_everywhere(rule));
            refuted.map_or(Verdict::Assumed(distinct(assumptions)), Verdict::Refuted)
        } else if !unproved.is_empty() {
            Verdict::Tested { types: distinct(unproved), reason: why }
        } else {
            Verdict::Proved
        }
    }

    fn check(&mut self, claim: &Claim, answer: io::Result<Answer>) -> Verdict {
        let found = match &answer {
            Ok(Answer::Impossible) => return Verdict::Proved,
            _ if !claim.assumptions.is_empty() => {
                return Verdict::Assumed(claim.assumptions.clone());
            }
            Ok(Answer::Possible(bits)) => Some(typed(claim, &claim.circuit.inputs, bits)),
            _ => None,
        };
        let is_refuted = found.is_some();
        let confirmed =
            found.into_iter().chain(samples(claim)).find_map(|inputs| confirm(claim, &inputs));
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

    /// Looks for inputs on which the pattern of a directed rule cannot stand for its replacement.
    fn refute_reverse(&mut self, copies: &[&Rule]) -> Option<Counterexample> {
        let reverse = |rule: &Rule, claim: Claim| {
            let is_stated = claim.obstacle.is_none() && claim.assumptions.is_empty();
            [(rule.may_refine() && is_stated).then(|| claim.reversed()).flatten(), None]
        };
        let claims = claims_of(copies, reverse);
        let sampled = |claim: &Claim| {
            samples(claim).take(QUICK_SAMPLES).find_map(|inputs| confirm(claim, &inputs))
        };
        claims.iter().find_map(sampled).or_else(|| self.refute_any(&claims))
    }

    fn refute_any(&mut self, claims: &[Claim]) -> Option<Counterexample> {
        claims.iter().find_map(|claim| {
            let answer = self.search.refute(claim);
            if let Verdict::Refuted(found) = self.check(claim, answer) { Some(found) } else { None }
        })
    }

    /// A counterexample to a rule that is right for no operands, whatever it assumes.
    fn refute_everywhere(&mut self, rule: &Rule) -> Option<Counterexample> {
        let mut claims = claims_of(&[rule], |_, claim| [Some(claim), None]);
        claims.retain(|claim| claim.obstacle.is_none());
        // At a single bit, constants that differ at every other type can be alike.
        if claims.iter().any(|claim| widest(claim) != Type::I1) {
            claims.retain(|claim| widest(claim) != Type::I1);
        }
        for claim in &claims {
            let mut circuit = claim.circuit.clone();
            let is_right = circuit.not(claim.fails);
            let works = circuit.all(&[claim.applies, is_right]);
            if self.may_be(claim, &circuit, works) {
                return None;
            }
        }
        claims.iter_mut().for_each(|claim| claim.assumptions.clear());
        Some(Counterexample { is_universal: true, ..self.refute_any(&claims)? })
    }

    /// The verdict on a rule that never applies. `blocked` are the claims that have an obstacle.
    fn explain_idleness(&mut self, claims: &[Claim], blocked: &[Claim]) -> Verdict {
        // Mending how its constants are written would not help a rule that is wrong.
        if let Some(found) = claims.is_empty().then(|| self.refute_any(blocked)).flatten() {
            return Verdict::Refuted(found);
        }
        // A guard that asks for a type at which the rule is blocked is not itself to blame.
        let admitted = blocked.iter().filter(|&claim| {
            claims.is_empty() || self.may_be(claim, &claim.circuit, claim.is_admitted)
        });
        let blamed = admitted.max_by_key(|claim| widest(claim));
        Verdict::NeverApplies(match blamed.and_then(|claim| claim.obstacle.clone()) {
            Some(obstacle) => obstacle,
            None if claims.is_empty() => Obstacle::Types,
            None if self.may_hold(claims, |claim| claim.is_admitted) => Obstacle::Replacement,
            None if self.may_hold(claims, |claim| claim.matches) => Obstacle::Guards,
            None => Obstacle::Pattern,
        })
    }

    /// False only if it is certain that `condition` holds in none of `claims`.
    fn may_hold(&mut self, claims: &[Claim], condition: fn(&Claim) -> Wire) -> bool {
        claims.iter().any(|claim| is_seen(claim, &claim.circuit, condition(claim)))
            || claims.iter().any(|claim| self.may_be(claim, &claim.circuit, condition(claim)))
    }

    /// False only if `goal` certainly never holds. `circuit` has the inputs of `claim`.
    fn may_be(&mut self, claim: &Claim, circuit: &Circuit, goal: Wire) -> bool {
        let effort = self.options.effort;
        is_seen(claim, circuit, goal)
            || !matches!(self.search.solve(circuit, goal, &[], effort), Ok(Answer::Impossible))
    }
}

fn is_seen(claim: &Claim, circuit: &Circuit, goal: Wire) -> bool {
    samples(claim).take(QUICK_SAMPLES).any(|inputs| circuit.evaluate(&inputs).is_true(goal))
}

/// The claims that `state` makes of each instance of `copies`, none twice.
fn claims_of(copies: &[&Rule], state: impl Fn(&Rule, Claim) -> [Option<Claim>; 2]) -> Vec<Claim> {
    let mut claims: Vec<Claim> = Vec::new();
    for rule in copies {
        if let Some(peephole) = &rule.peephole {
            let stated =
                peephole::claims(rule, peephole).into_iter().flat_map(|it| state(rule, it));
            claims.extend(stated.flatten());
            continue;
        }
        let instances = rule.typing.instances(TypeSet::ANY);
        for claim in instances.flat_map(|types| state(rule, Claim::new(rule, &types))).flatten() {
            let repeats = |other: &Claim| {
                (other.fails, &other.obstacle) == (claim.fails, &claim.obstacle)
                    && other.circuit.gates == claim.circuit.gates
            };
            if !claims.iter().any(repeats) {
                claims.push(claim);
            }
        }
    }
    // A counterexample is easiest to read at a narrow type, but not so at a single bit.
    claims.sort_by_key(|claim| (widest(claim) == Type::I1, widest(claim).bits()));
    claims
}

/// The counterexample that `inputs` are, if evaluation shows them to be one.
fn confirm(claim: &Claim, inputs: &[Scalar]) -> Option<Counterexample> {
    let signals = claim.circuit.evaluate(inputs);
    signals.is_true(claim.fails).then(|| counterexample(claim, |wire| signals.get(wire), true))?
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
        cell: claim.cell.clone(),
        is_confirmed,
        is_universal: false,
    })
}
