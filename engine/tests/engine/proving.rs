//! The prover's verdicts, on the shipped rules and on wrong ones.

use crate::support::{POINTERS, load, shipped};
use rewright_engine::prove::{Counterexample, Flaw, Options, Outcome, Unproved, Verdict, prove};
use rewright_ir::Scalar;

fn verdict_with(rule: &str, options: &Options) -> Verdict {
    let rules = load(&format!("rule test: {rule}")).unwrap();
    prove(rules.rules.values(), options).remove(0).verdict
}

fn verdict(rule: &str) -> Verdict {
    verdict_with(rule, &Options::default())
}

#[track_caller]
fn counterexample(rule: &str) -> Counterexample {
    match verdict(rule) {
        Verdict::Refuted(counterexample) => counterexample,
        other => panic!("{rule}: {other}"),
    }
}

#[test]
fn the_shipped_rules_hold() {
    let sets = POINTERS.map(shipped);
    let proofs = prove(sets.iter().flat_map(|set| set.rules.values()), &Options::default());
    let unproved: Vec<_> = proofs.iter().filter(|proof| proof.verdict != Verdict::Proved).collect();
    let list: Vec<String> =
        unproved.iter().map(|proof| format!("{}: {}", proof.rule.name, proof.verdict)).collect();
    let list = list.join("\n");
    println!("{} of {} are not proved:\n{list}", unproved.len(), proofs.len());
    for proof in &unproved {
        assert!(
            matches!(
                proof.verdict,
                Verdict::Tested { reason: Unproved::TooHard, .. } | Verdict::Assumed(_)
            ),
            "{list}"
        );
    }
    assert!(20 * unproved.len() <= proofs.len(), "{list}");
}

#[test]
fn a_shift_is_no_signed_division() {
    let found = counterexample("sdiv(x, #k) => ashr(x, log2(k))  if pow2(k)");
    let [x, k] = [0, 1].map(|index| found.inputs[index].1);
    let expected = [x.signed() / k.signed(), x.signed() >> k.unsigned().ilog2()];
    let expected = expected.map(|number| Outcome::Value(Scalar::from_signed(x.ty(), number)));
    assert_ne!(expected[0], expected[1]);
    assert_eq!([found.pattern, found.replacement], expected);
}

#[test]
fn adding_zero_loses_the_sign_of_zero() {
    let expected = "refuted: the two sides differ
    x = f32 -0.0 (0x80000000)
    pattern:     f32 0.0 (0x0)
    replacement: f32 -0.0 (0x80000000)";
    assert_eq!(verdict("fadd(x, 0.0) => x").to_string(), expected);
}

#[test]
fn wrong_values_are_refuted() {
    for rule in [
        "udiv(x, x) => 1",
        "urem(x, x) => 1",
        "add(x, #k) => x  if k == 0 || k == 0x1234_5678_9abc",
        "shl(shl(x, #a), #b) => shl(x, a + b)",
        "sub(_, _) => 0",
        "and(x, #m) => x  if (zeros(x) & m) == 0",
        "sext.T(trunc.N(x.T)) => x  if sign_bits(x) >= bits(T) - bits(N)",
        "add(x, y) => x  if depth(x) > depth(y), constant(y)",
        "and.ptr(@s, #m) => 0  if m <= alignment(s), m > 0",
        "sext(add(x, #k)) => add(sext(x), sext(k))",
        "foeq(x, x) => 1",
        "fmul(x, 0.0) => 0.0",
        "fneg(x) => fsub(-0.0, x)",
        "fptoui.i32(x) => fptosi(x)",
        "load(a, store(b, v)) => v",
        "load.i8(add(a, 1), store(a, v.i16)) => trunc(v)",
        "sub(load(a, m), load(a, n)) => 0",
        "store(a, zext(v)) => store(a, v)",
        "br(c, t, f) => br(c, f, t)",
        "br(ult(x, y), t, f) => br(ugt(x, y), f, t)",
        "sdiv.i64(x, y) => call(\"__udivdi3\", x, y)",
    ] {
        let found = counterexample(rule);
        assert!(
            found.flaw == Flaw::Differs && found.is_confirmed && found.pattern != found.replacement,
            "{rule}: {found}"
        );
    }
}

#[test]
fn new_faults_and_false_promises_are_refuted() {
    for (rule, flaw) in [
        ("sub(x, x) => mul(udiv(x, x), 0)", Flaw::Faults),
        ("sub(0, x) => sdiv(x, -1)", Flaw::Faults),
        ("load.i8(a) => trunc(load.i16(a))", Flaw::Faults),
        ("sub(x, #k) => nsw(add(x, -k))", Flaw::Wraps),
        ("nsw(sub(x, #k)) => nsw(add(x, -k))", Flaw::Wraps),
        ("nsw(add(x, x)) => nuw(shl(x, 1))", Flaw::Wraps),
        ("nuw(mul(x, 2)) => nsw(mul(x, 2))", Flaw::Wraps),
    ] {
        assert_eq!(counterexample(rule).flaw, flaw, "{rule}");
    }
}

#[test]
fn extended_floats_are_refuted_by_the_solver_alone() {
    assert!(!counterexample("folt.f128(x, y) => slt(call.i32(\"__getf2\", x, y), 0)").is_confirmed);
}

#[test]
fn right_rules_are_proved() {
    for rule in [
        "urem(x, x) => 0",
        "sub(load(a), load(a)) => 0",
        "sub(load.i8(a), load(add(add(a, 1), -1))) => 0",
        "and.ptr(@s, #m) => 0  if m < alignment(s), m > 0",
        "ult(nuw(add(x, _)), x) => 0",
        "fmul.f32(x, 1.0) => x",
    ] {
        assert_eq!(verdict(rule), Verdict::Proved, "{rule}");
    }
}

#[test]
fn impossible_guards_are_reported() {
    for rule in [
        "add(x, #k) => x  if k > 3, k < 2",
        "and(x, 1) => 0  if (zeros(x) & ones(x)) != 0",
        "add.i8(x, 256) => x",
    ] {
        assert_eq!(verdict(rule), Verdict::NeverApplies, "{rule}");
    }
}

#[test]
fn unknown_functions_are_assumed() {
    assert_eq!(
        verdict("mul.i32(x, y) => call(\"times\", x, y)"),
        Verdict::Assumed(vec!["times".into()])
    );
    assert_eq!(
        verdict("sdiv.i64(x, y) => call(\"__divsi3\", x, y)"),
        Verdict::Assumed(vec!["__divsi3".into()])
    );
}

#[test]
fn without_a_solver_rules_are_tested() {
    let options = Options { solver: "no-such-solver".into(), ..Options::default() };
    let tested = verdict_with("sub(add(x, y), y) => x", &options);
    assert!(matches!(tested, Verdict::Tested { reason: Unproved::NoSolver(_), .. }), "{tested}");
    for rule in [
        "add.i8(x, #k) => x  if k == 0 || k == 77",
        "sdiv.i64(x, #k) => ashr(x, log2(k))  if pow2(k)",
        "udiv.i32(x, #k) => lshr(umulh(x, (1 << 32 + log2(k)) / k + 1), log2(k))  if k > 2, !pow2(k)",
        "fadd(x, 0.0) => x",
    ] {
        assert!(matches!(verdict_with(rule, &options), Verdict::Refuted(_)), "{rule}");
    }
}
