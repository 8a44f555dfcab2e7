//! The prover's readings of operators and formulas agree with those that the compiler acts on.

use crate::circuit::{Circuit, Kind, Wire, rounds};
use crate::claim::Claim;
use crate::samples::{boundary_values, samples};
use crate::search::{INTEGERS, Search};
use crate::{Options, diagram, integers};
use rewright_ir::{Globals, Layout, Module, Operator, Scalar, Source, Symbol, Type, Undefined};
use rewright_ruleset::{Provenance, Rule, RuleSet};
use rewright_solver::Answer;
use rewright_terms::{Environment, TypeSet, Var};

const TYPES: [Type; 8] =
    [Type::I1, Type::I8, Type::I16, Type::I32, Type::I64, Type::I128, Type::F32, Type::F64];

/// Each way to apply `operator`: the type of its result, and those of its operands.
fn signatures(operator: Operator) -> impl Iterator<Item = (Type, Vec<Type>)> {
    let all = TYPES.into_iter().flat_map(|result| TYPES.map(|from| (result, from)));
    let signature = move |(result, from): (Type, Type)| match operator {
        Operator::Select => (result, vec![Type::I1, from, from]),
        _ => (result, vec![from; operator.arity()]),
    };
    all.map(signature).filter(move |(result, operands)| operator.accepts(*result, operands))
}

/// Every combination of some special values, and a spread of others.
fn operand_lists(types: &[Type]) -> Vec<Vec<Scalar>> {
    let special = |ty: Type| match ty.is_float() {
        true => [0.0, -0.0, -1.5, f64::NAN].map(|number| Scalar::from_float(ty, number).unwrap()),
        false => [0, 3, ty.mask(), ty.mask() / 2 + 1].map(|bits| Scalar::new(ty, bits)),
    };
    let pools: Vec<Vec<Scalar>> = types.iter().map(|&ty| boundary_values(ty)).collect();
    let combined = (0..1 << (2 * types.len().min(2))).map(|digits: usize| {
        types
            .iter()
            .enumerate()
            .map(|(place, &ty)| special(ty)[digits >> (2 * place) & 3])
            .collect()
    });
    let spread = (1..12).map(|step: usize| {
        pools
            .iter()
            .zip([37, 101, 13])
            .map(|(pool, stride)| pool[step * step * stride % pool.len()])
            .collect()
    });
    combined.chain(spread).collect()
}

/// A circuit that holds if the solver reads some application of `operator` otherwise than `apply` does.
fn disagreement(operator: Operator) -> (Circuit, Wire) {
    let mut circuit = Circuit::default();
    let mut differences = Vec::new();
    for (ty, types) in signatures(operator) {
        for operands in operand_lists(&types) {
            if operator.apply(ty, &operands) == Err(Undefined::OutOfRange) {
                continue;
            }
            let wires: Vec<Wire> =
                operands.iter().map(|&operand| circuit.constant(operand)).collect();
            let (folded, unfolded) =
                (circuit.apply(operator, ty, &wires), circuit.unfolded(operator, ty, &wires));
            assert!(
                operator
                    .apply(ty, &operands)
                    .ok()
                    .is_none_or(|value| circuit.as_constant(folded) == Some(value))
            );
            let same = match rounds(operator) {
                true => circuit.gate(Kind::SameNumber, Type::I1, &[folded, unfolded]),
                false => circuit.identical(folded, unfolded),
            };
            differences.push(circuit.not(same));
        }
    }
    let any = circuit.any(&differences);
    assert_eq!(circuit.as_constant(any), None, "{operator} must be left to the solver");
    (circuit, any)
}

#[test]
fn diagrams_mean_what_operators_do() {
    for &operator in Operator::ALL {
        for (ty, types) in signatures(operator).filter(|it| it.0.is_int() && it.1[0].is_int()) {
            let (mut circuit, mut differences) = (Circuit::default(), Vec::new());
            for operands in operand_lists(&types) {
                let wires: Vec<Wire> = operands.iter().map(|&it| circuit.constant(it)).collect();
                let sides =
                    [circuit.apply(operator, ty, &wires), circuit.unfolded(operator, ty, &wires)];
                differences.push(circuit.binary(Operator::Ne, sides[0], sides[1]));
            }
            let is_unknown = operator.is_division()
                || matches!(operator, Operator::Mul | Operator::SMulH | Operator::UMulH);
            let (differs, agrees) = (circuit.any(&differences), circuit.not(differences[0]));
            let [differs, agrees] =
                [differs, agrees].map(|it| diagram::is_impossible(&circuit, it, 1000));
            assert!(is_unknown || differs == Some(true), "{operator}.{ty}");
            assert_ne!(agrees, Some(true), "{operator}.{ty}");
        }
    }
}

#[test]
fn bit_vectors_and_floats_mean_what_operators_do() {
    let options = Options::default();
    let mut search = Search::new(&options);
    for &operator in Operator::ALL {
        let (circuit, differs) = disagreement(operator);
        assert_eq!(
            search.solve(&circuit, differs, &[], u32::MAX).unwrap(),
            Answer::Impossible,
            "{operator}"
        );
    }
}

#[test]
fn integers_mean_what_operators_do() {
    use Operator::*;
    let options = Options::default();
    let mut search = Search::new(&options);
    let stated = [
        Add, Sub, Mul, UDiv, SDiv, URem, SRem, UMulH, SMulH, Shl, LShr, AShr, ZExt, SExt, Trunc,
        Pair,
    ];
    for operator in stated.into_iter().chain([Eq, Ne, Slt, Sle, Sgt, Sge, Ult, Ule, Ugt, Uge]) {
        let (circuit, differs) = disagreement(operator);
        let answer = search.ask(&integers::script(&circuit, differs), INTEGERS, u32::MAX, 0);
        assert_eq!(answer.unwrap(), Answer::Impossible, "{operator}");
    }
}

/// A match of a rule whose variables are all constants.
struct Constants<'a> {
    rule: &'a Rule,
    types: &'a [Type],
    globals: &'a Globals,
    values: Vec<(&'a str, Scalar)>,
}

impl Environment for Constants<'_> {
    fn types(&self) -> &[Type] {
        self.types
    }

    fn globals(&self) -> &Globals {
        self.globals
    }

    fn constant(&self, var: Var) -> Option<Scalar> {
        self.values.iter().find(|value| value.0 == self.rule.variables[var].0).map(|value| value.1)
    }

    fn symbol(&self, _: Var) -> Option<Symbol> {
        None
    }
}

#[test]
fn formulas_mean_what_the_engine_computes() {
    let text = "
        rule formula: and(#a, #b) => value  for value in
            a + b, a - b, a * b * b >> 60, a / b, a % b, a << b, a >> b, a & b, a | b, a ^ b, -a, ~a, !a,
            a < b, a <= b, a > b, a >= b, a == b, a != b, b != 0 && a / b > 1, b == 0 || a / b > 1,
            a + b + b + 1 >> 2, 3 * (a - 300) >> 7, pow2(a), pow2(-a), log2(a), log2(a + b), signed(a) >> 1,
            unsigned(a) >> 1, unsigned(a - b) >> 3, signed(a, b), unsigned(a, b), signed(a + b, 8),
            unsigned(a - b, 8), bits(a) + a, sdiv(a, b), urem(a, b), shl(a, b)";
    let mut rules = RuleSet::new(Type::I64);
    rules.load(Source::new("formulas.rules", text), Provenance::User).unwrap();
    let layout = Layout { pointer: Type::I64, unaligned_access: true, va_list_bytes: 8 };
    let globals = &Module::new("empty", layout).globals;
    for rule in rules.rules.values() {
        for types in rule.typing.instances(TypeSet::ANY) {
            let claim = Claim::new(rule, &types);
            for inputs in samples(&claim).step_by(37) {
                let signals = claim.circuit.evaluate(&inputs);
                let values =
                    claim.named.iter().map(|(name, wire)| (&name[..], signals.get(*wire).unwrap()));
                let found = Constants { rule, types: &types, globals, values: values.collect() };
                let stated = signals.get(claim.sides[1]).filter(|_| signals.is_true(claim.applies));
                assert_eq!(
                    stated,
                    rule.replacement.evaluate(&found),
                    "{:?} at {:?}",
                    rule.replacement,
                    found.values
                );
            }
        }
    }
}
