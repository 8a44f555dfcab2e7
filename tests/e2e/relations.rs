//! Users' relations: `rewright facts`, and the notes' inference rules as the oracle for the analyses.

use crate::support::{Scratch, repository};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rewright_analyses::FunctionFacts;
use rewright_ir::{Layout, Source, Type, text};
use rewright_ruleset::{Provenance, RuleSet};
use rstest::rstest;
use std::collections::BTreeSet;

const PROGRAM: &str = "
data @total = i32 0
function @peek() -> i32 internal footprint [reads @total] {
    x = load.i32 @total
    return x
}
function @f(p: i64, n: i32) -> i32 {
    cell = slot 4
    store.i32 cell, n
    jump head(0)
head(i: i32):
    more = sgt n, i
    branch more, body, done
body:
    q = add p, 8
    x = load.i32 q
    low = and 15, x
    store @total, low
    next = add i, 1 nsw
    jump head(next)
done:
    last = call @peek()
    return last
}";

/// The facts of `@f`, with `; ` between them.
fn facts(rules: &str, relation: &str) -> String {
    let scratch = Scratch::with(&[("p.rw", PROGRAM), ("r.rules", rules), ("none.schedule", "")]);
    let options = "facts p.rw --rules r.rules --schedule none.schedule --function f --relation";
    let arguments: Vec<&str> = options.split(' ').chain([relation]).collect();
    let table = scratch.rewright(&arguments).succeeded();
    let row = |line: &str| line.split_whitespace().skip(1).collect::<Vec<_>>().join(" ");
    table.lines().skip(1).map(row).collect::<Vec<_>>().join("; ")
}

#[rstest]
#[case("slt", "v6 v5 v1")]
#[case("and", "v11 v9 i32 15; v11 i32 15 v9")]
#[case("edge", "b0 b1; b1 b2; b1 b3; b2 b1")]
#[case("idom", "b0 b1; b1 b2; b1 b3")]
#[case("post_dominates", "b0 b0; b1 b0; b1 b1; b1 b2; b2 b2; b3 b0; b3 b1; b3 b2; b3 b3")]
#[case("in_loop", "b1 b1; b2 b1")]
#[case("live_in", "v0 b1; v0 b2; v1 b1; v1 b2; v5 b2")]
#[case("based_on", "v0 v0; slot0 slot0; v8 v0; @total @total; @peek @peek")]
#[case("escapes", "v0; @total; @peek")]
#[case("reads_symbol", "peek total")]
#[case("dead_store", "v3 (store.i32 slot0, v1)")]
#[case("available", "v9 v11; v9 v13 (store.i32 @total, v11)")]
fn shipped_relations(#[case] relation: &str, #[case] expected: &str) {
    assert_eq!(facts("", relation), expected);
}

#[rstest]
#[case::recursion("relation r(Block) r(b) :- loop(b). r(c) :- r(b), edge(b, c).", "b1; b2; b3")]
#[case::negation("relation r(Block) r(b) :- !in_loop(b, _), block(b).", "b0; b3")]
#[case::arithmetic("relation r(Int) r(3). r(n * n - 1) :- r(n), n < 60.", "3; 8; 63")]
#[case::undefined("relation r(Int) r(6 / n) :- const(_, n), n < 2.", "6")]
#[case::repeated("relation r(Block) r(b) :- in_loop(b, b).", "b1")]
#[case::literal("relation r(Value) r(v) :- add(v, _, 8).", "v8")]
#[case::suffix("relation r(Value) r(v) :- add.i32(v, _, _).", "v15")]
#[case::range("relation r(Int, Int) r(a, b) :- and(v, _, _), range(v, a, b).", "0 15")]
#[case::query("relation r(Value) r(l) :- store(s, @total, _), load(l, _), may_write(s, l).", "v9")]
#[case::hiding("relation loop(Int) loop(7). relation r(Int) r(n) :- loop(n).", "7")]
#[case::mutual(
    "relation r(Int) relation s(Int) r(0). s(n + 1) :- r(n), n < 4. r(n + 1) :- s(n).",
    "0; 2; 4"
)]
#[case::doubly_recursive(
    "relation r(Int, Int) r(n, n + 1) for n in 0, 1, 2. r(a, c) :- r(a, b), r(b, c).",
    "0 1; 0 2; 0 3; 1 2; 1 3; 2 3"
)]
#[case::count(
    "relation r(Value, Int) r(v, n) :- parameter(v, _), n = count { u : operand(u, _, v) }.",
    "v0 1; v1 2"
)]
#[case::count_of_nothing("relation r(Int) r(n) :- n = count { v : volatile(v) }.", "0")]
#[case::sum("relation r(Int) r(n) :- n = sum { w : load(v, _), width(v, w) }.", "32")]
#[case::sum_of_equals("relation r(Int) r(n) :- n = sum { 1 : edge(_, _) }.", "4")]
#[case::least_and_most(
    "relation r(Int, Block) r(n, b) :- n = min { k : const(_, k) }, b = max { c : loop(c) }.",
    "0 b1"
)]
#[case::least_of_nothing("relation r(Int) r(n) :- n = min { k : const(v, k), volatile(v) }.", "")]
#[case::lattice(
    "lattice r(Block, min Int) r(b, 0) :- entry(b). r(c, n + 1) :- r(b, n), edge(b, c).",
    "b0 0; b1 1; b2 2; b3 2"
)]
#[case::lattice_of_pairs(
    "lattice d(Block, Block, min Int) d(b, c, 1) :- edge(b, c). d(a, c, m + n) :- d(a, b, m), d(b, c, n).
     relation r(Block, Int) r(b, n) :- entry(a), d(a, b, n).",
    "b1 1; b2 2; b3 2"
)]
#[case::flat("lattice r(Block, flat Block) r(c, b) :- edge(b, c).", "b1 top(); b2 b1; b3 b1")]
#[case::bounded(
    "lattice r(Block, union {Block}) limit 1 r(c, with(empty(), b)) :- edge(b, c).",
    "b1 top(); b2 {b1}; b3 {b1}"
)]
#[case::sum_in_a_lattice(
    "lattice r(Block, max Int) r(b, 1) :- entry(b). r(c, n) :- block(c), n = sum { k : edge(b, c), b < c, r(b, k) }.",
    "b0 1; b1 1; b2 1; b3 1"
)]
#[case::query_round_a_cycle(
    "query q(+Block, +Block) limit 9 else true q(a, b) :- edge(a, b). q(a, c) :- edge(a, b), q(b, c).
     relation r(Block) r(b) :- block(b), q(b, b).",
    "b1; b2"
)]
#[case::query_at_its_limit(
    "query q(+Int) limit 5 else true q(n) :- n > 0, q(n - 1). relation r(Int) r(n) :- q(n) for n in 4, 5.",
    "5"
)]
#[case::query_with_outputs(
    "query q(+Block, -Block) limit 9 else false q(a, c) :- q(a, b), edge(b, c). q(a, b) :- edge(a, b).
     relation r(Block) r(c) :- loop(b), q(b, c).",
    "b1; b2; b3"
)]
#[case::first("query r(+Block, -Int) first r(b, 1) :- loop(b). r(_, 0).", "b0 0; b1 1; b2 0; b3 0")]
#[case::merging_query("query r(+Block, -max Block) r(b, c) :- edge(b, c).", "b0 b1; b1 b3; b2 b1")]
#[case::query_in_a_recursion(
    "query q(+Block) q(c) :- edge(b, c), r(b, _). relation r(Block, Int) r(b, 0) :- loop(b). r(c, 1) :- block(c), q(c).",
    "b1 0; b1 1; b2 1; b3 1"
)]
#[case::enumeration("enum Side = \"in\", \"out\" relation r(Side) r(s) :- s = \"out\".", "out")]
#[case::over_the_module(
    "module relation r(Name, Int) r(f, n) :- function(f), n = count { b : block(b) }.",
    "f 4; peek 1"
)]
#[case::older_names(
    "relation top(Int) relation query(Int) query(1). top(n) :- query(n). relation r(Int) r(n) :- top(n).",
    "1"
)]
fn derived_relations(#[case] rules: &str, #[case] expected: &str) {
    assert_eq!(facts(rules, "r"), expected);
}

#[rstest]
#[case("abs(x) => x if nonnegative(x)", 0, "1 proved")]
#[case("ne(x, 0) => 1 if nonzero(x)", 0, "1 proved")]
#[case("smin(x, #k) => x if range(x, _, k)", 0, "1 proved")]
#[case("and(x, #k) => 0 if known_bits(x, k, _)", 0, "1 proved")]
#[case("add(x, y) => x if const(y, 0)", 0, "1 proved")]
#[case("abs(x) => x if nonzero(x)", 1, "refuted")]
#[case("abs(x) => sub(0, x) if !nonnegative(x)", 1, "refuted")]
#[case("abs(x) => x if mine(x)", 0, "rests on `mine`")]
#[case("slt(x, #k) => 1 if range(x, _, m), m < k", 0, "1 proved")]
#[case("ult(x, #k) => 1 if range(x, l, m), l >= 0, m < k", 0, "1 proved")]
#[case("add(x, y) => add(x, n) if const(y, n)", 0, "1 proved")]
#[case("add(x, y) => add(x, n) if range(y, n, n)", 0, "1 proved")]
#[case("add(x, y) => add(x, z) if const(y, n), const(z, n)", 0, "1 proved")]
#[case("slt(x, #k) => 1 if range(x, _, m), m <= k", 1, "m = ")]
#[case("ult(x, #k) => 1 if range(x, _, m), m < k", 1, "refuted")]
#[case("ult(x, #k) => 1 if width(x, m), m < k", 0, "rests on `width`")]
#[case("add(x, y) => z if mine(z)", 0, "rests on `mine`")]
fn the_prover_knows_what_shipped_relations_mean(
    #[case] rule: &str,
    #[case] status: i32,
    #[case] verdict: &str,
) {
    let scratch = Scratch::with(&[("r.rules", &format!("relation mine(Value)\nrule r: {rule}"))]);
    let report = scratch.rewright(&["prove", "r.rules"]).failed(status);
    assert!(report.contains(verdict), "{report}");
}

const BINDING: &str = "relation at_most(Value, Int)
at_most(v, n - 1) :- urem(v, _, k), const(k, n), n > 0.
rule below: ult(x, #k) => 1  if at_most(x, m), m < k
test ult(urem(a, 10), 10) => 1
test ult(urem(a, 10), 9) stays
rule later: mul(x, y) => z  if callee(z, @g), instruction(z)
";

#[rstest]
#[case::number("explain p.rw --rules r.rules --why-not below", "m is 9")]
#[case::value("explain p.rw --rules r.rules --why-not later", "which is not defined here")]
#[case::tests("test r.rules", "2 passed")]
#[case::prove("prove r.rules", "rests on `at_most`")]
#[case::learn("learn p.rw --measure r.rules", "r.rules")]
fn every_command_takes_guards_that_bind(#[case] line: &str, #[case] expected: &str) {
    let program = "extern @g(x: i32) -> i32
        function @f(x: i32, y: i32) -> i1 {
            p = mul x, y
            q = call @g(p)
            s = add q, y
            r = urem s, 10
            c = ult r, 7
            return c
        }";
    let scratch = Scratch::with(&[("r.rules", BINDING), ("p.rw", program)]);
    let said = scratch.rewright(&line.split(' ').collect::<Vec<_>>()).failed(0);
    assert!(said.contains(expected), "{said}");
}

#[test]
fn facts_as_json_name_values_as_the_ir_does() {
    let scratch = Scratch::with(&[("p.rw", PROGRAM)]);
    let json = scratch.rewright(&["facts", "p.rw", "--relation", "load", "--json"]).succeeded();
    let report: serde_json::Value = serde_json::from_str(&json).unwrap();
    let ir = scratch.rewright(&["compile", "p.rw", "--emit", "ir"]).succeeded();
    let facts = report["facts"].as_array().unwrap();
    assert_eq!(facts.len(), ir.matches("= load").count());
    for fact in facts {
        let [value, address] = [0, 1].map(|column| fact["row"][column].as_str().unwrap());
        assert!(ir.contains(&format!("{value} = load.i32 {address}")), "{fact} in\n{ir}");
    }
    let unknown = scratch.rewright(&["facts", "p.rw", "--relation", "dominate"]).failed(1);
    assert!(unknown.contains("did you mean `dominates`?"), "{unknown}");
}

#[test]
fn statistics_tell_the_time_of_analyses_and_none_is_spent_on_idle_relations() {
    let scratch = Scratch::with(&[("p.rw", PROGRAM)]);
    let stats = |more: &[&str]| -> serde_json::Value {
        scratch.rewright(&[&["compile", "p.rw", "--stats", "s.json"], more].concat()).succeeded();
        serde_json::from_str(&scratch.read("s.json")).unwrap()
    };
    let idle = stats(&["--rules", &repository("examples/pfenning.rules")]);
    assert!(idle["analyses"]["dominators"].is_number() && idle["analysis_seconds"].is_number());
    assert!(idle["analyses"]["relations"].is_null());
    for key in ["cfg", "copies", "counters", "liveness", "loops", "post_dominators", "shortcuts"] {
        assert!(idle["analyses"][key].is_number(), "{key}");
    }
    scratch.write(
        "r.rules",
        "relation low(Value) low(v) :- load(v, _). rule r: and(x, 15) => x if low(x)",
    );
    let busy = stats(&["--rules", "r.rules"]);
    assert!(busy["analyses"]["relations"].is_number());
}

#[test]
fn the_manual_lists_every_relation_and_each_can_be_printed() {
    let read = |page: &str| std::fs::read_to_string(repository(page)).unwrap();
    let manual = read("docs/relations.md") + &read("docs/passes.md");
    let relations = RuleSet::new(Type::I64).relations;
    let program = relations.program();
    let module = parse(PROGRAM);
    for name in program.names() {
        let relation = program.find(name).unwrap();
        let columns = &program[relation].fields;
        let start = format!("`{name}(");
        let documented = manual.split(&start).skip(1);
        let mut counts = documented.map(|rest| {
            rest.split(')').next().unwrap().split(',').filter(|it| !it.is_empty()).count()
        });
        assert!(counts.any(|count| count == columns.len()), "{}", program.signature(relation));
        let function = module.function("f").unwrap();
        let facts =
            FunctionFacts::read(program, &[], function, &module.globals, |all| all.facts(relation));
        assert!(facts.unwrap().iter().all(|fact| fact.len() == columns.len()), "{name}");
    }
}

fn parse(source: &str) -> rewright_ir::Module {
    let layout = Layout { pointer: Type::I64, unaligned_access: true, va_list_bytes: 8 };
    text::parse(&Source::new("test.rw", source.to_owned()), layout)
        .unwrap_or_else(|error| panic!("{error}\n{source}"))
}

/// The analyses' answers to the questions that the notes ask, and the notes' in the same terms.
const COMPARED: &str = "
relation fast_dom(Value, Value)
fast_dom(l, k) :- instruction(l), instruction(k), precedes(l, k).
relation notes_alias(Value, Value)
notes_alias(s, l) :- store(s, a, _), load(l, b), alias(a, b).
relation fast_alias(Value, Value)
fast_alias(s, l) :- store(s, _, _), load(l, _), may_alias(s, l).
";

/// A block's successors, each with what it passes for the pointers into `@a` and `@b`, and its
/// instructions, each with an address.
type RandomBlock = (Vec<(usize, usize, usize)>, Vec<(u8, usize)>);

fn blocks() -> impl Strategy<Value = Vec<RandomBlock>> {
    let step = prop_oneof![4 => 1..3usize, 1 => 0..12usize];
    let edges = prop::collection::vec((step, 0..4usize, 0..4usize), 0..4);
    prop::collection::vec((edges, prop::collection::vec((0..12u8, 0..8usize), 0..4)), 1..12)
}

fn program(blocks: &[RandomBlock]) -> String {
    let mut text = "data @a = zeros 4096\ndata @b = zeros 4096\n".to_owned();
    text += "function @f(n: i32) {\nindex = zext.i64 n\nscaled = shl index, 2\n";
    text += "a4 = add @a, 4\nb4 = add @b, 4\nai = add @a, scaled indexed\njump b0(@a, @b)\n";
    for (number, (edges, insts)) in blocks.iter().enumerate() {
        let (p, q) = (format!("p{number}"), format!("q{number}"));
        text += &format!("b{number}({p}: i64, {q}: i64):\n");
        for (index, &(kind, address)) in insts.iter().enumerate() {
            let address = [&p, &q, &p, "@a", "a4", "ai", "@b", "b4"][address];
            text += &match kind {
                0 => format!("call @g({address}) -> ()\n"),
                1..5 => format!("store.i32 {address}, n\n"),
                _ => format!("x{number}_{index} = load.i32 {address}\n"),
            };
        }
        if edges.iter().any(|edge| edge.1 == 3) {
            text += &format!("moved{number} = add {p}, 4\n");
        }
        let edges = edges.iter().map(|&(step, a, b)| {
            let moved = format!("moved{number}");
            let (a, b) = ([&p, &p, "a4", &moved][a], [&q, &q, "@b", "b4"][b]);
            format!("b{}({a}, {b})", (number + step) % blocks.len())
        });
        text += &match &edges.collect::<Vec<_>>()[..] {
            [] => "return\n".to_owned(),
            [default, cases @ ..] => {
                let cases = cases.iter().enumerate().map(|(case, edge)| format!("{case}: {edge}"));
                format!("switch n, {default}, [{}]\n", cases.collect::<Vec<_>>().join(", "))
            }
        };
    }
    text + "}\n"
}

#[test]
fn the_analyses_agree_with_the_notes_on_random_graphs() {
    let mut rules = RuleSet::new(Type::I64);
    let notes = Source::read(repository("examples/pfenning.rules").as_ref()).unwrap();
    for source in [notes, Source::new("compared.rules", COMPARED)] {
        rules.load(source, Provenance::User).unwrap_or_else(|error| panic!("{error}"));
    }
    let pairs = [["dom", "fast_dom"], ["notes_alias", "fast_alias"], ["avail", "available"]];
    let pairs = pairs.map(|names| names.map(|name| rules.relations.program().find(name).unwrap()));
    let seen = std::cell::Cell::new(0);
    let config = Config {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    proptest!(config, |(blocks in blocks())| {
        let module = parse(&program(&blocks));
        let facts = FunctionFacts::read(rules.relations.program(), &[], &module.functions[0], &module.globals, |all| {
            pairs.map(|pair| pair.map(|relation| BTreeSet::from_iter(all.facts(relation))))
        });
        for (at, [notes, fast]) in facts.unwrap().iter().enumerate() {
            let differing: Vec<_> = notes.symmetric_difference(fast).collect();
            prop_assert!(differing.is_empty(), "pair {at}: {differing:?}\n{}", text::print(&module));
            seen.set(seen.get() | u8::from(notes.len() > 20) << at);
        }
    });
    assert_eq!(seen.get(), 0b111, "some relation was never exercised");
}
