//! The prover's verdicts, on the shipped rules and on wrong ones.

use crate::support::{POINTERS, load, shipped};
use rewright_ir::{Scalar, Source};
use rewright_prove::{Counterexample, Flaw, Options, Outcome, Proof, Unproved, Verdict, prove};
use rewright_ruleset::Provenance;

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
    // What the C library computes is not stated.
    let is_open = |proof: &&Proof<'_>| proof.rule.matched_calls().next().is_none();
    let count = unproved.iter().copied().filter(is_open).count();
    assert!(50 * count <= proofs.iter().filter(is_open).count(), "{list}");
}

#[test]
fn few_shipped_rules_are_taken_for_refinements() {
    let rules = shipped(POINTERS[0]);
    let library = rules.find_group("library");
    let refining = rules
        .rules
        .values()
        .filter(|rule| rule.may_refine() && !rule.is_ordered && Some(rule.group) != library);
    let mut names: Vec<&str> = refining.map(|rule| rule.name.as_str()).collect();
    names.sort_unstable();
    names.dedup();
    let expected =
        "fadd-minus-zero fmul-minus-one fmul-one fptoui-by-offset fptrunc-of-fpext fsub-zero";
    assert_eq!(names.join(" "), expected);
}

/// Whether the loader takes a right rule for a refinement, and whether the prover does.
#[track_caller]
fn refines(rule: &str) -> [bool; 2] {
    let rules = load(&format!("rule test: {rule}")).unwrap();
    let proof = prove(rules.rules.values(), &Options::default()).remove(0);
    assert_eq!(proof.verdict, Verdict::Proved, "{rule}");
    [proof.rule.is_directed(), proof.one_way.is_some()]
}

#[test]
fn refinements_are_directed_and_reported() {
    for rule in [
        "fptosi.i32(x) => select(folt(x, 2147483648.0), fptosi.i32(x), 2147483647)",
        "fptoui.i8(x.f32) => fptoui(fabs(x))",
        "fptoui.i8(x.f32) => trunc(fptosi.i32(x))",
        "fptosi.i32(#k.f32) => 0  if fogt(k, 1.0e30)",
        "fmul.f32(x, -1.0) => fneg(x)",
        "fneg(fsub.f32(x, 0.0)) => fneg(x)",
        "fptrunc.f32(fpext.f64(x.f32)) => x",
        "v @ fadd.f32(x, y) => select(funo(x, x), x, v)",
        "fadd.f32(_, #k) => k  if funo(k, k)",
        "load.i1(a) => trunc(load.i8(a))",
        "load.i1(a, store(a, v.i8)) => trunc(v)",
    ] {
        assert_eq!(refines(rule), [true, true], "{rule}");
    }
}

/// The prover takes a result that is left open inside a pattern as given, so it refutes these.
#[test]
fn refinements_within_a_pattern_are_directed() {
    for rule in [
        "zext.i64(fptoui.i32(x)) => fptosi(x)",
        "store(a, fptoui.i8(x)) => store(a, trunc.i8(fptosi.i32(x)))",
        "br(slt(fptosi.i32(x), 0), t, f) => br(fole(x, -1.0), t, f)",
        "bitcast.i32(fmul(x, 1.0)) => bitcast(x)",
        "copysign(y, fmul(x, 1.0)) => copysign(y, x)",
        "select(c, fmul(x, 1.0), y) => select(c, x, y)",
        "zext.i8(load.i1(a)) => load(a)",
    ] {
        let rules = load(&format!("rule test: {rule}")).unwrap();
        assert!(rules.rules.values().all(|rule| rule.is_directed()), "{rule}");
    }
}

#[test]
fn rules_about_effects_and_parameters_are_proved() {
    for rule in [
        "or(zext(load.i8(a)), shl(zext(load.i8(add(a, 1))), 8)) => zext(load.i16(a))",
        "store.i8(a, x); store.i8(add(a, 1), y) => store.i16(a, or(zext(x), shl(zext(y), 8)))",
        "store.i16(a, _); store.i16(a, y) => store(a, y)",
        "store.i16(a, load(a)) => nothing",
        "memset(a, b, #n); memset(add(a, n), b, #k) => memset(a, b, add(n, k))",
        "memset(_, _, 0) => nothing",
        "memset(a, 0, 4) => store.i32(a, 0)",
        "memmove(d, s, 2) => store(d, load.i16(s))",
        "memcpy(d, s, n) => memmove(d, s, n)",
        "load.i8(a, memset(a, b, #n)) => b  if n > 0",
        "phi(add(x, k), add(y, k)) => add(phi(x, y), k)",
        "sub(phi(#a, #b), phi(#c, #d)) => phi(a - c, b - d)",
        "phi(udiv.i8(x, k), udiv(y, k)) => udiv(phi(x, y), k)",
        "mul(call(\"f\", _.i32), 0) => 0",
    ] {
        assert_eq!(verdict(rule), Verdict::Proved, "{rule}");
    }
}

#[test]
fn wrong_rules_about_effects_and_parameters_are_refuted() {
    use Flaw::{Differs, Faults};
    for (rule, flaw) in [
        (
            "or(zext(load.i8(a)), shl(zext(load.i8(add(a, 1))), 8)) => and(load.i32(a), 0xffff)",
            Faults,
        ),
        (
            "store.i8(a, x); store.i8(add(a, 1), y) => store.i16(a, or(zext(y), shl(zext(x), 8)))",
            Differs,
        ),
        ("store.i8(a, x); store.i8(b, y) => store(b, y); store(a, x)", Differs),
        ("store.i8(a, x) => store(a, x); store(add(a, 1), load.i8(add(a, 1)))", Faults),
        ("store.i8(a, load(b)) => store(b, load.i8(b)); store(a, load.i8(b))", Faults),
        ("memset(a, 1, 4) => store.i32(a, 1)", Differs),
        ("memmove(d, s, n) => memcpy(d, s, n)", Faults),
        ("load.i8(a, memset(a, b, _)) => b", Differs),
        ("add(phi(#a, #b), #k) => phi(b + k, a + k)", Differs),
        ("phi(udiv.i8(x, k), 0) => and(phi(-1, 0), udiv(x, k))", Faults),
    ] {
        assert_eq!(counterexample(rule).flaw, flaw, "{rule}");
    }
}

#[test]
fn what_a_call_does_is_assumed() {
    for (rule, function) in [
        ("call(\"pow\", x, 2.0) => fmul(x, x)", "pow"),
        ("call(\"free\", 0.ptr) => nothing", "free"),
        ("call(\"sqrt\", x.f64) => sqrt(x)", "sqrt"),
        ("eq(call.i32(\"peek\", p.ptr), 0) => eq(load.i8(p), 0)", "peek"),
        ("store.i8(a, x) => store(a, x); call(\"trace\", a)", "trace"),
    ] {
        assert_eq!(verdict(rule), Verdict::Assumed(vec![function.to_owned()]), "{rule}");
    }
}

#[test]
fn equalities_are_not_directed() {
    for rule in [
        "fptosi.i8(fpext.f64(x.f32)) => fptosi(x)",
        "fadd.f32(x, fneg(y)) => fsub(x, y)",
        "fneg(fneg(v @ fadd(x, y))) => v",
        "folt(fpext.f64(x.f32), fpext(y.f32)) => folt(x, y)",
        "fadd(#a, #b) => fadd(a, b)",
        "sdiv.i8(x, -1) => sub(0, x)",
        "load(add(a, 0)) => load(a)",
        "load.T(a, store(a, v.i16)) => trunc(v)  if bits(T) > 1 && bits(T) < 16",
    ] {
        assert_eq!(refines(rule), [false, false], "{rule}");
    }
}

#[test]
fn wrong_reciprocals_are_refuted_without_a_solver() {
    let options = Options { solver: "no-such-solver".into(), ..Options::default() };
    for rule in [
        // Too small, so wrong at the divisor itself.
        "udiv.i64(x, 1000003) => lshr(umulh(x, 0x8637a2a24e5ace34), 19)",
        "udiv.i64(x, #k) => lshr(umulh(x, 0x8637a2a24e5ace34), 19)  if k == 1000003",
        // Too coarse, so wrong only just below large multiples.
        "udiv.i64(x, 1000003) => lshr(umulh(x, 0x8637a2a24e5ace36), 19)",
        "udiv.i64(x, 0x1234_5677) => lshr(umulh(x, (1 << 92) / 0x1234_5677 + 3), 28)",
        "sdiv.i64(x, 1000003) => sub(ashr(smulh(x, (1 << 81) / 1000003 + 3), 17), ashr(x, 63))",
        "eq(add.i64(x, 0x1234_5678_9abc), 0x7777_0000_1111) => 0",
    ] {
        let verdict = verdict_with(rule, &options);
        assert!(matches!(verdict, Verdict::Refuted(_)), "{rule}: {verdict}");
    }
}

#[test]
fn no_relation_excuses_a_rule_that_is_never_right() {
    let relation = "relation small(Value)\nsmall(v) :- and(v, _, k), const(k, 15).\n";
    let verdict = |rule: &str| {
        let mut rules = load(relation).unwrap();
        let source = Source::new("more.rules", format!("rule test: {rule}  if small(x)"));
        rules.load(source, Provenance::User).unwrap();
        prove(rules.rules.values(), &Options::default()).remove(0).verdict
    };
    for rule in ["add(x, 1) => add(x, 2)", "xor(x, 1) => xor(x, 3)"] {
        let found = verdict(rule);
        assert!(matches!(&found, Verdict::Refuted(one) if one.is_universal), "{rule}: {found}");
    }
    assert_eq!(verdict("and(x, 15) => x"), Verdict::Assumed(vec!["small".into()]));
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
        "xor.i1(load(a), load(b)) => 0",
        "trunc.i1(load.i8(a)) => load(a)",
        "lshr.i128(x, 64) => x",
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
        ("load.i8(select(c, a, b)) => select(c, load(a), load(b))", Flaw::Faults),
        ("fptosi.i8(x.f32) => udiv(fptosi(x), zext(folt(x, 1000.0)))", Flaw::Faults),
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
        "load(add(a, 0)) => load(a)",
        "load(sub(a, sub(0, b))) => load(add(a, b))",
        "select(c, load(a), load(b)) => load(select(c, a, b))",
        "zext.i64(fptosi.i32(fneg(fneg(x.f32)))) => zext(fptosi.i32(x))",
        "fptosi.i32(#k.f32) => 0  if fogt(k, 1.0e30)",
    ] {
        assert_eq!(verdict(rule), Verdict::Proved, "{rule}");
    }
}

#[test]
fn a_rule_that_never_applies_is_told_why() {
    for (rule, why) in [
        ("add(x, #k) => x  if k > 3, k < 2", "no match satisfies its guards"),
        ("and(x, 1) => 0  if (zeros(x) & ones(x)) != 0", "no match satisfies its guards"),
        ("add.i8(x, 256) => x", "`256` does not fit in i8"),
        ("add.i128(x, 0) => x", "`0` cannot match at i128, where a constant is written `pair("),
        ("or.i128(x, #k) => or(k, x)", "`#k` cannot match at i128"),
        ("folt.f80(fabs(x), 0.0) => 0", "`0.0` cannot match at f80"),
        ("fneg.f128(x) => fmul(x, -1.0)", "`-1.0` is a constant at f128"),
        ("mul(x, #k) => shl(x, log2(k))  if k == 0", "a constant of its replacement is undefined"),
        ("nuw(sub.i8(0, 1)) => 0", "no operands satisfy its pattern"),
        ("zext.T(zext(zext(zext(zext(x.i8))))) => zext(x)", "no choice of types"),
    ] {
        let said = verdict(rule).to_string();
        assert!(said.starts_with("never applies: ") && said.contains(why), "{rule}: {said}");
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
