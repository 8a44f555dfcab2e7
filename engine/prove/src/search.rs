//! Getting an answer from the solver: at once if it can give one, and else by other routes.

use crate::circuit::{Circuit, Kind, Wire};
use crate::claim::Claim;
use crate::samples::{QUICK_SAMPLES, boundary_values, samples};
use crate::smt::{Style, is_costly, script};
use crate::{Options, diagram, integers};
use rewright_ir::Operator::*;
use rewright_ir::{Scalar, Type};
use rewright_solver::{Answer, Solver};
use std::io;

const BIT_VECTORS: &str =
    "(then simplify propagate-values solve-eqs simplify max-bv-sharing bit-blast sat)";
const FLOATS: &str = "(then simplify propagate-values fpa2bv simplify bit-blast \
                      (or-else (then (fail-if (not is-propositional)) sat) smt))";
const FUNCTIONS: &str =
    "(then simplify propagate-values fpa2bv simplify ackermannize_bv simplify bit-blast sat)";
const POLYNOMIALS: &str = "(then (using-params simplify :som true :som_blowup 1000) propagate-values \
                           (using-params simplify :som true) fail-if-undecided)";
pub const INTEGERS: &str = "(then (using-params simplify :som true) smt)";

/// An attempt that has a fallback gets this fraction of the effort.
const QUICK: u32 = 8;

/// The same for reasoning about integers, whose steps are slower.
const ARITHMETIC: u32 = 64;

/// Each step on diagrams takes memory, so no effort buys more than this.
const MAX_STEPS: u32 = 10_000_000;

/// After so many claims of a rule have outgrown their diagrams, the rest go straight to the solver.
const MAX_FAILURES: u32 = 2;

/// A claim is split into at most this many cases.
const MAX_CASES: usize = 5000;

/// The cases are put in about this many questions. Asking costs more than most cases do.
const QUESTIONS: usize = 8;

/// A way to look for a proof.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Route {
    Polynomial,
    Glance,
    Opaque,
    Integers,
    Cases,
    Bits,
}

/// Values for some of a claim's wires.
type Case = Vec<(Wire, Scalar)>;

pub struct Search<'o> {
    options: &'o Options,
    /// Started when first needed, and again after a failure.
    solver: Option<Solver>,
    /// What has worked for one of a rule's claims comes first for the next.
    routes: [Route; 6],
}

impl<'o> Search<'o> {
    pub fn new(options: &'o Options) -> Search<'o> {
        use Route::*;
        Search {
            options,
            solver: None,
            routes: [Polynomial, Glance, Opaque, Integers, Cases, Bits],
        }
    }

    /// Takes out the claims that decision diagrams prove. It gives up after some that are too large.
    pub fn sift(&mut self, claims: &mut Vec<&Claim>) {
        // Without z3 nothing is proved, so that no file's verdicts are half there.
        if self.solver.is_none() && claims.iter().any(|it| !it.circuit.is_zero(it.fails)) {
            self.solver = Solver::start(&self.options.solver).ok();
        }
        let mut failures = 0;
        claims.retain(|claim| {
            let outcome =
                (self.solver.is_some() && failures < MAX_FAILURES).then(|| self.by_diagrams(claim));
            failures += u32::from(outcome == Some(None));
            outcome != Some(Some(true))
        });
    }

    /// Where there are shifts, each count gets an order of the variables of its own.
    fn by_diagrams(&self, claim: &Claim) -> Option<bool> {
        let (circuit, steps) = (&claim.circuit, self.options.effort.min(MAX_STEPS) as usize);
        let Some(&count) = claim.counts.first() else {
            return diagram::is_impossible(circuit, claim.fails, 2 * steps);
        };
        diagram::is_impossible(circuit, claim.fails, steps / QUICK as usize / 4).or_else(|| {
            (0..circuit.ty(count).bits()).try_fold(true, |all, value| {
                let (mut one, value) =
                    (Circuit::default(), Scalar::new(circuit.ty(count), value.into()));
                let fails = one.import(circuit, claim.fails, &[(count, value)]);
                Some(all && diagram::is_impossible(&one, fails, steps / QUICK as usize)?)
            })
        })
    }

    /// Whether a quick question settles all of `claims` together, as it does for most rules.
    pub fn proves_all(&mut self, claims: &[&Claim]) -> bool {
        let mut circuit = Circuit::default();
        let failures: Vec<Wire> =
            claims.iter().map(|claim| circuit.import(&claim.circuit, claim.fails, &[])).collect();
        let any_fails = circuit.any(&failures);
        let effort = self.options.effort / QUICK;
        let is_proof = |answer: io::Result<Answer>| matches!(answer, Ok(Answer::Impossible));
        circuit.is_zero(any_fails)
            || is_proof(self.as_polynomial(&circuit, any_fails))
            || !is_heavy(&circuit) && is_proof(self.solve(&circuit, any_fails, &[], effort))
    }

    /// Looks briefly for inputs on which the claim fails.
    pub fn glance(&mut self, claim: &Claim) -> io::Result<Answer> {
        if is_heavy(&claim.circuit) {
            self.opaquely(claim)
        } else {
            self.follow(Route::Glance, claim)
        }
    }

    /// Looks for them by every route.
    pub fn refute(&mut self, claim: &Claim) -> io::Result<Answer> {
        for (index, route) in self.routes.into_iter().enumerate() {
            let answer = self.follow(route, claim)?;
            if answer != Answer::Unknown {
                self.routes[..=index].rotate_right(usize::from(route != Route::Bits));
                return Ok(answer);
            }
        }
        Ok(Answer::Unknown)
    }

    fn follow(&mut self, route: Route, claim: &Claim) -> io::Result<Answer> {
        let (circuit, effort) = (&claim.circuit, self.options.effort);
        match route {
            Route::Polynomial => self.as_polynomial(circuit, claim.fails),
            Route::Glance if circuit.uses(claim.fails, &[FpToSi, FpToUi]) => Ok(Answer::Unknown),
            Route::Glance => self.solve(circuit, claim.fails, &circuit.inputs, effort / QUICK),
            Route::Opaque => self.opaquely(claim),
            Route::Integers if !claim.counts.is_empty() => Ok(Answer::Unknown),
            Route::Integers => self.over_integers(circuit, claim.fails),
            Route::Cases => self.by_cases(claim),
            Route::Bits => self.solve(circuit, claim.fails, &circuit.inputs, effort),
        }
    }

    /// Looks for inputs on which `goal` holds, and gives the values of `shown` there.
    pub fn solve(
        &mut self,
        circuit: &Circuit,
        goal: Wire,
        shown: &[Wire],
        effort: u32,
    ) -> io::Result<Answer> {
        if circuit.is_zero(goal) {
            return Ok(Answer::Impossible);
        }
        if divides_widely(circuit, goal) {
            return Ok(Answer::Unknown);
        }
        let tactic = if has_floats(circuit) { FLOATS } else { BIT_VECTORS };
        self.ask(&script(circuit, goal, shown, Style::Exact), tactic, effort, shown.len())
    }

    pub fn ask(
        &mut self,
        text: &str,
        tactic: &str,
        effort: u32,
        shown: usize,
    ) -> io::Result<Answer> {
        let mut solver =
            self.solver.take().map_or_else(|| Solver::start(&self.options.solver), Ok)?;
        let answer = solver.check(text, tactic, effort.max(1), shown)?;
        self.solver = Some(solver);
        Ok(answer)
    }

    fn as_polynomial(&mut self, circuit: &Circuit, fails: Wire) -> io::Result<Answer> {
        if has_floats(circuit) || !circuit.uses(fails, &[Mul, Shl, SRem, URem]) {
            return Ok(Answer::Unknown);
        }
        let text = script(circuit, fails, &[], Style::Polynomial);
        self.ask(&text, POLYNOMIALS, self.options.effort / QUICK, 0).map(only_proof)
    }

    fn opaquely(&mut self, claim: &Claim) -> io::Result<Answer> {
        let circuit = &claim.circuit;
        if !circuit.gates.values().any(|gate| is_costly(circuit, gate)) {
            return Ok(Answer::Unknown);
        }
        let text = script(circuit, claim.fails, &[], Style::Opaque);
        self.ask(&text, FUNCTIONS, self.options.effort / QUICK, 0).map(only_proof)
    }

    fn over_integers(&mut self, circuit: &Circuit, fails: Wire) -> io::Result<Answer> {
        if has_floats(circuit) || circuit.uses(fails, &[Ctlz, Cttz, Ctpop]) {
            return Ok(Answer::Unknown);
        }
        let text = integers::script(circuit, fails);
        self.ask(&text, INTEGERS, self.options.effort / ARITHMETIC, 0).map(only_proof)
    }

    fn by_cases(&mut self, claim: &Claim) -> io::Result<Answer> {
        let Some(cases) = self.cases(claim)? else { return Ok(Answer::Unknown) };
        for cases in cases.chunks((cases.len() / QUESTIONS).clamp(QUESTIONS, 128)) {
            let mut circuit = Circuit::default();
            let failures: Vec<Wire> = cases
                .iter()
                .map(|case| circuit.import(&claim.circuit, claim.fails, case))
                .collect();
            let any_fails = circuit.any(&failures);
            if circuit.uses(any_fails, &[SMulH, UMulH])
                && claim.circuit.ty(claim.sides[0]) > Type::I32
                && self.over_integers(&circuit, any_fails)? == Answer::Impossible
            {
                continue;
            }
            if self.solve(&circuit, any_fails, &[], self.options.effort.saturating_mul(2))?
                != Answer::Impossible
            {
                return Ok(Answer::Unknown);
            }
        }
        Ok(Answer::Impossible)
    }

    /// Cases that cover all in which the rule applies: the values of the constants that its guards
    /// confine, or else those of a shift's count.
    fn cases(&mut self, claim: &Claim) -> io::Result<Option<Vec<Case>>> {
        let mut cases = vec![Case::new()];
        for &constant in &claim.constants {
            let values = self.confinement(claim, constant)?;
            if let Some(values) = values.filter(|values| values.len() * cases.len() <= MAX_CASES) {
                cases = refine(claim, &cases, constant, &values);
            }
        }
        if cases.iter().all(|case| !case.is_empty()) {
            return Ok(Some(cases));
        }
        Ok(claim.counts.first().filter(|_| !claim.circuit.uses(claim.fails, &[SMulH, UMulH])).map(
            |&count| {
                let ty = claim.circuit.ty(count);
                let counts: Vec<Scalar> =
                    (0..ty.bits()).map(|count| Scalar::new(ty, count.into())).collect();
                refine(claim, &cases, count, &counts)
            },
        ))
    }

    /// The values that `constant` can have where the rule applies, if all are small or boundary values.
    fn confinement(&mut self, claim: &Claim, constant: Wire) -> io::Result<Option<Vec<Scalar>>> {
        let ty = claim.circuit.ty(constant);
        let small = (0..256).map(|number| Scalar::new(ty, number));
        let mut values: Vec<Scalar> = boundary_values(ty).into_iter().chain(small).collect();
        values.sort_unstable();
        values.dedup();
        if ty.bits() <= 8 {
            return Ok(Some(values));
        }
        let escapes = |inputs: Vec<Scalar>| {
            let signals = claim.circuit.evaluate(&inputs);
            signals.is_true(claim.applies)
                && signals.get(constant).is_some_and(|value| !values.contains(&value))
        };
        if samples(claim).take(QUICK_SAMPLES).any(escapes) {
            return Ok(None);
        }
        values.retain(|&value| may_apply(claim, &[(constant, value)]));
        let mut circuit = claim.circuit.clone();
        let mut conditions = vec![claim.applies];
        for &value in &values {
            let value = circuit.constant(value);
            let same = circuit.identical(constant, value);
            conditions.push(circuit.not(same));
        }
        let escapes = circuit.all(&conditions);
        let answer = self.solve(&circuit, escapes, &[], self.options.effort / 2)?;
        Ok((answer == Answer::Impossible).then_some(values))
    }
}

/// Each of `cases` with each of `values` for `wire`, but for those that the guards plainly rule out.
fn refine(claim: &Claim, cases: &[Case], wire: Wire, values: &[Scalar]) -> Vec<Case> {
    let all = cases
        .iter()
        .flat_map(|case| values.iter().map(move |&value| [&case[..], &[(wire, value)]].concat()));
    all.filter(|case| may_apply(claim, case)).collect()
}

fn may_apply(claim: &Claim, case: &[(Wire, Scalar)]) -> bool {
    let mut circuit = Circuit::default();
    let applies = circuit.import(&claim.circuit, claim.applies, case);
    !circuit.is_zero(applies)
}

/// Drops an example that may be an artefact of how the question was put.
fn only_proof(answer: Answer) -> Answer {
    if answer == Answer::Impossible { answer } else { Answer::Unknown }
}

fn has_floats(circuit: &Circuit) -> bool {
    circuit.gates.values().any(|gate| gate.ty.is_float())
}

/// Whether `goal` rests on a division whose bits alone would swamp the solver, beyond what its limit counts.
fn divides_widely(circuit: &Circuit, goal: Wire) -> bool {
    circuit.gates.values().zip(circuit.cone(&[goal])).any(|(gate, is_needed)| {
        let divides = matches!(gate.kind, Kind::Apply(operator) if operator.is_division());
        is_needed
            && divides
            && gate.ty == Type::I128
            && circuit.as_constant(gate.operands[1]).is_none()
    })
}

/// Whether merely turning the circuit into bits is more work than a glance is worth.
fn is_heavy(circuit: &Circuit) -> bool {
    circuit.gates.values().any(|gate| match gate.kind {
        Kind::Apply(FpToSi | FpToUi | FMul | FDiv) => true,
        Kind::Apply(Mul | SMulH | UMulH | SDiv | UDiv | SRem | URem) => {
            gate.operands.iter().all(|&operand| circuit.as_constant(operand).is_none())
        }
        _ => false,
    })
}
