//! Reading rules, and what the engine does with a user's.

use crate::support::{BUDGET, Mode, index, load, parse, rewrite};
use rewright_ir::{Type, text};
use rewright_rewriting::{Stop, Tally, optimize};
use rewright_terms::TypeSet;

#[test]
fn mistakes_are_located() {
    for (line, fault, cause) in [
        ("rule r: addd(x, 0) => x", "addd(x, 0)", "unknown operator"),
        ("rule r: add(x) => x", "add(x)", "takes 2 operands"),
        ("rule r: add(x, 0) => y", "y", "not bound"),
        ("rule r: add(x, y) => x if y > 0", "y", "not a constant"),
        ("rule r: add(x, 1.0) => x", "1.0", "type mismatch"),
        ("rule r: add.i32(x, y.i64) => x", "y.i64", "type mismatch"),
        ("rule r: add.i33(x, 0) => x", "i33", "unknown type"),
        ("rule r: add(x, 1 + 1) => x", "1 + 1", "cannot compute"),
        ("rule r: add(x, 0) => trunc(zext(x))", "zext(x)", "does not decide"),
        ("rule r: zext.i8(x.i32) => 0", "r", "no types"),
        ("rule r: x => x", "x", "cannot rewrite"),
        ("rule r: br(c, t, _) => t", "t", "cannot replace"),
        ("rule r: add(x, 0) => load(x)", "load(x)", "no memory"),
        ("rule r: nsw(and(x, x)) => x", "nsw(and(x, x))", "marks an add"),
        ("rule r: add(x, 0) x", "x", "expected `=>`"),
        ("rule r: op(x, 0) => x for (op, y) in add", "for (op, y) in add", "2 parts"),
        ("rule first: add(x, 0) => x", "first", "already defined"),
        ("rul r: add(x, 0) => x", "rul", "expected a declaration"),
        ("rule r: call(f, x) => x", "call(f, x)", "must name the function"),
        ("rule r: add(x, 0); store(a, x) => nothing", "add(x, 0)", "not an effect"),
        ("rule r: add(x, 0) => store(x, x); x", "store(x, x); x", "cannot replace"),
        ("rule r: s @ store(a, load(b, m)) => m", "m", "cannot replace"),
        ("rule r: store(a, x) => a", "a", "type mismatch"),
        ("rule r: unused(add(x, 0)) => nothing", "unused(add(x, 0))", "takes one call"),
        ("rule r: load(a, call(\"f\")) => 0", "call(\"f\")", "leaves in memory"),
        ("rule r: call(\"f\", s) => length(s)", "length(s)", "needs a constant string"),
        ("rule r: call(\"f\", \"\\q\") => 0", "\"\\q\"", "unknown escape"),
        ("rule r: call(\"f\", x) => call(\"g\", 1)", "1", "does not decide"),
        ("rule r: add(x, 0) => phi(x, x)", "phi(x, x)", "one block"),
        ("rule r: add(phi(x, load(a)), 0) => x", "load(a)", "cannot stand in a `phi`"),
        (
            "rule r: udiv(phi(x, y), z) => phi(udiv(x, z), y)",
            "udiv(x, z)",
            "cannot stand in a `phi`",
        ),
        ("operator add(a, b) = sub(a, b)", "add", "already means"),
        ("operator f(a, b) = add(a, 1)", "b", "does not use"),
        ("operator f(a) = add(a, b)", "b", "cannot be an operator's meaning"),
        ("operator f(a) = load(a)", "load(a)", "cannot be an operator's meaning"),
        ("operator f(a) = abs(a) operator f(a) = ctlz(a)", "f", "another meaning"),
        ("operator f(a.i8) = abs(a) rule r: f(x.i16) => x", "x.i16", "type mismatch"),
        ("view add(x) = x", "add", "already means"),
        ("view v(x, x) = x", "x", "cannot name an operand"),
        ("view v(a, b, c, d, e) = a", "v", "takes 4 operands"),
        ("view v(x, #k) = udiv(x, k)", "udiv(x, k)", "cannot be a view's meaning"),
        ("view v(x) = add(x, y)", "y", "not bound"),
        ("view v(x) = ne(zext(x), 0)", "zext(x)", "do not decide"),
        ("view v(x, #k) = add(x, k) rule r: v(x, abs(k)) => x", "abs(k)", "is a constant"),
        ("case c: add(x, 0) => x", "x", "must give a view"),
        ("view v(x, #k) = add(x, k) case c: add(x, y) => v(x, y)", "y", "must be a constant"),
        ("view v(x) = x case c: abs(x) => v(abs(x))", "abs(x)", "no new value"),
        ("view v(x) = x case c: nsw(add(x, 0)) => v(x)", "c", "not about values alone"),
        ("view v(x) = x case c: add(x, 0) => v(x) test add(a, 0) stays", "test", "cannot have"),
        ("cost mull = 3", "mull", "unknown operator"),
        ("rule r: add(x, $) => x", "$", "unexpected character"),
    ] {
        let error = load(&format!("rule first: sub(x, x) => 0\n{line}")).expect_err(line);
        let (excerpt, range) = error.excerpt.clone().unwrap();
        let is_located = error.line == 2 && excerpt[range] == *fault;
        assert!(is_located && error.cause.contains(cause), "{line}: {error}");
    }
}

/// Files that are older than these forms may use their names for something else.
#[test]
fn newer_words_are_not_reserved() {
    let text = "relation length(Value, Int) relation phi(Value) relation operator(Value)
        relation is_pure(Value) relation memcpy(Value)
        operator(v) :- phi(v).
        define string(x) = abs(x)
        rule r: add(string(nothing), #k) => nothing  if length(nothing, k), phi(nothing), is_pure(k), memcpy(k)";
    let rules = load(text).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(rules.rules.values().flat_map(|rule| rule.questions()).count(), 4);
}

#[test]
fn huge_rules_are_refused() {
    let deep = format!("rule r: {}x{} => x", "abs(".repeat(100_000), ")".repeat(100_000));
    assert!(load(&deep).unwrap_err().cause.contains("parts"));
    let mut doubling = "define d0(x) = add(x, x)\n".to_owned();
    doubling.extend((1..20).map(|n| format!("define d{n}(x) = d{0}(d{0}(x))\n", n - 1)));
    assert!(load(&doubling).unwrap_err().cause.contains("parts"));
}

#[test]
fn a_rule_covers_the_types_that_suit_it() {
    let covered = |rule: &str| {
        let rules = load(&format!("rule r: {rule}")).unwrap();
        let rule = rules.rules.values().next().unwrap();
        let types =
            rule.typing.instances(TypeSet::ANY).map(|types| rule.pattern.ty.resolve(&types).name());
        types.collect::<Vec<_>>().join(" ")
    };
    assert_eq!(covered("add(x, 0) => x"), "i8 i16 i32 i64");
    assert_eq!(covered("xor(x, x) => 0"), "i1 i8 i16 i32 i64");
    assert_eq!(covered("fneg(fneg(x)) => x"), "f32 f64");
    assert_eq!(covered("add.int(x, 0) => x"), "i32");
    assert_eq!(covered("pair(x, 0) => zext(x)"), "i16 i32 i64 i128");
}

/// The body of a function of `x` and `y` after `rules`.
fn rewritten(rules: &str, body: &str, mode: Mode) -> (String, Tally) {
    let rules = load(rules).unwrap();
    let mut module =
        parse(&format!("function @f(x: i32, y: i32) -> i32 {{\n{body}\n}}"), Type::I64);
    let tally = rewrite(&mut module, &index(&rules, "user"), mode);
    (text::print(&module), tally)
}

#[test]
fn patterns_match_either_order() {
    for mode in [Mode::Saturate, Mode::Greedy] {
        let rule = "rule r: select(slt(a, add(b, #k)), _, _) => k";
        let (text, _) =
            rewritten(rule, "s = add 7, y\nc = sgt s, x\nr = select c, x, y\nreturn r", mode);
        assert!(text.contains("return 7"), "{text}");
    }
}

#[test]
fn a_constant_branch_becomes_a_jump() {
    for mode in [Mode::Saturate, Mode::Greedy] {
        let body = "branch false, a, b\na:\nreturn 11\nb:\nreturn 22";
        let (text, _) = rewritten("rule r: br(0, _, f) => jump(f)", body, mode);
        assert!(text.contains("return 22") && !text.contains("return 11"), "{text}");
    }
}

#[test]
fn an_undefined_constant_stops_a_rule() {
    let (_, tally) =
        rewritten("rule r: mul(a, #k) => shl(a, log2(k))", "r = mul x, 0\nreturn r", Mode::Greedy);
    assert!(tally.rules.is_empty());
}

#[test]
fn endless_rules_run_out_of_budget() {
    for mode in [Mode::Saturate, Mode::Greedy] {
        let (_, tally) = rewritten(
            "rule r: add(a, b) => add(add(a, 1), add(b, -1))",
            "r = add x, y\nreturn r",
            mode,
        );
        assert!(!tally.stops.is_empty() && !tally.stops.contains_key(&Stop::Saturated));
    }
}

#[test]
fn a_rule_that_equates_constants_is_named() {
    let rules = load("rule right: sub(a, a) => 0\nrule wrong: sub(a, a) => 1").unwrap();
    let mut module = parse("function @f(x: i32) -> i32 {\nr = sub x, x\nreturn r\n}", Type::I64);
    let (function, rules) = (&mut module.functions[0], index(&rules, "user"));
    let error =
        optimize(function, &module.globals, &rules, BUDGET, &mut Tally::default()).unwrap_err();
    assert!(error.cause.contains("`wrong`") && error.line == 2, "{error}");
}
