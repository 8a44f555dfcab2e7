//! Proof by binary decision diagrams. With the bits of all words interleaved, sums and comparisons
//! stay small, where a SAT solver must find its way along every carry.

mod bits;
mod order;
mod words;

use crate::circuit::{Circuit, Gate, Kind, Wire};
use bits::{Bits, TooLarge, ZERO};
use cranelift_entity::{EntityRef, SecondaryMap};
use rewright_ir::Map;
use rewright_ir::Operator::{self, *};
use words::{Word, constant};

/// How many products and quotients may stand as unknown words.
const MAX_OPAQUE: usize = 12;

/// A product with a constant that has more bits set is taken as unknown.
const MAX_PARTIAL_PRODUCTS: u32 = 4;

/// So is one whose constant would spread its bits further than this one does.
const MAX_FACTOR: u128 = 256;

/// Operations recurse once for each variable.
const MAX_VARIABLES: u32 = 2048;

struct Diagrams<'c> {
    circuit: &'c Circuit,
    bits: Bits,
    values: SecondaryMap<Wire, Word>,
    /// The unknown words that no gate has taken yet.
    spare: Vec<Word>,
    /// What stands for each application that is not computed.
    opaque: Map<(Operator, Vec<Word>), Word>,
}

/// Whether diagrams show that `goal` never holds, or none if they need more than so many `steps`.
pub fn is_impossible(circuit: &Circuit, goal: Wire, steps: usize) -> Option<bool> {
    let needed = circuit.cone(&[goal]);
    let gates = || circuit.gates.iter().filter(|(wire, _)| needed[wire.index()]);
    // A float that is only chosen and moved is so many bits.
    let is_float_arithmetic = |gate: &Gate| match gate.kind {
        Kind::Apply(Select | Bitcast) | Kind::Input(_) | Kind::Constant(_) => false,
        _ => !gate.ty.is_int() || !circuit.ty(gate.operands[0]).is_int(),
    };
    if circuit.is_zero(goal) || gates().any(|(_, gate)| is_float_arithmetic(gate)) {
        return Some(circuit.is_zero(goal));
    }
    let mut diagrams = Diagrams::new(circuit, &needed, steps)?;
    gates().try_for_each(|(wire, _)| diagrams.compute(wire)).ok()?;
    Some(diagrams.values[goal][0] == ZERO)
}

fn is_nonlinear(operator: Operator) -> bool {
    operator.is_division() || matches!(operator, Mul | SMulH | UMulH)
}

impl<'c> Diagrams<'c> {
    fn new(circuit: &'c Circuit, needed: &[bool], steps: usize) -> Option<Diagrams<'c>> {
        let inputs: Vec<Wire> =
            circuit.inputs.iter().copied().filter(|it| needed[it.index()]).collect();
        let nonlinear = circuit.gates.iter().filter(|(wire, gate)| {
            needed[wire.index()] && matches!(gate.kind, Kind::Apply(it) if is_nonlinear(it))
        });
        let spare = (None, nonlinear.map(|(_, gate)| gate.ty.bits()).max().unwrap_or(0));
        let words = inputs.iter().map(|&it| (Some(it), circuit.ty(it).bits()));
        let words: Vec<(Option<Wire>, u32)> = words.chain([spare; MAX_OPAQUE]).collect();
        (words.iter().map(|it| it.1).sum::<u32>() <= MAX_VARIABLES).then_some(())?;
        let mut unknowns: Vec<Word> = words.iter().map(|it| constant(0, it.1 as usize)).collect();
        let mut bits = Bits::new(steps);
        for ((word, bit), level) in order::order(circuit, needed, &words).into_iter().zip(0..) {
            unknowns[word][bit as usize] = bits.variable(level);
        }
        let (spare, mut values) = (unknowns.split_off(inputs.len()), SecondaryMap::new());
        inputs.into_iter().zip(unknowns).for_each(|(wire, word)| values[wire] = word);
        Some(Diagrams { circuit, bits, values, spare, opaque: Map::default() })
    }

    fn compute(&mut self, wire: Wire) -> Result<(), TooLarge> {
        let gate = &self.circuit.gates[wire];
        let width = gate.ty.bits() as usize;
        self.values[wire] = match gate.kind {
            Kind::Input(_) => return Ok(()),
            Kind::Constant(value) => constant(value.unsigned(), width),
            Kind::Apply(operator) if is_nonlinear(operator) => {
                self.nonlinear(operator, [gate.operands[0], gate.operands[1]])?
            }
            Kind::Apply(operator) => {
                let operands: Vec<&Word> =
                    gate.operands.iter().map(|&it| &self.values[it]).collect();
                self.bits.apply(operator, width, &operands)?
            }
            Kind::SameNumber => return Err(TooLarge),
        };
        Ok(())
    }

    /// Takes the application apart where an operand is a choice, so that equal ones are seen to be.
    fn nonlinear(&mut self, operator: Operator, operands: [Wire; 2]) -> Result<Word, TooLarge> {
        for (side, wire) in operands.into_iter().enumerate() {
            let gate = &self.circuit.gates[wire];
            let (condition, arms) = match (gate.kind, &gate.operands[..]) {
                (Kind::Apply(Select), &[condition, a, b]) => (self.values[condition][0], [a, b]),
                (Kind::Apply(extreme @ (SMin | SMax | UMin | UMax)), &[a, b]) => {
                    (self.bits.compare(extreme, &self.values[a], &self.values[b])?, [a, b])
                }
                _ => continue,
            };
            let mut with = |arm: Wire| {
                let mut operands = operands;
                operands[side] = arm;
                self.bits.spend().and_then(|()| self.nonlinear(operator, operands))
            };
            let (a, b) = (with(arms[0])?, with(arms[1])?);
            return self.bits.select(condition, &a, &b);
        }
        let is_small = |&it: &u128| it < MAX_FACTOR && it.count_ones() <= MAX_PARTIAL_PRODUCTS;
        for (word, factor) in [(operands[0], operands[1]), (operands[1], operands[0])] {
            let factor = self.circuit.as_constant(factor).map(|it| it.unsigned());
            if let Some(factor) = factor.filter(|it| operator == Mul && is_small(it)) {
                return self.bits.scaled(&self.values[word], factor);
            }
        }
        let mut words: Vec<Word> = operands.iter().map(|&it| self.values[it].clone()).collect();
        let width = words[0].len();
        if operator.swapped() == Some(operator)
            && !self.opaque.contains_key(&(operator, words.clone()))
        {
            words.reverse();
        }
        if let Some(known) = self.opaque.get(&(operator, words.clone())) {
            return Ok(known.clone());
        }
        let mut unknown = self.spare.pop().ok_or(TooLarge)?;
        unknown.truncate(width);
        self.opaque.insert((operator, words), unknown.clone());
        Ok(unknown)
    }
}
