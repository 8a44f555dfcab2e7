//! Peephole rules and named merges, in the commands other than `compile`.

use crate::support::{Scratch, repository};
use rstest::rstest;

const SCALE: &str = "__attribute__((noinline)) int scale(int x) { return x * 43; }
int main(int count, char **words) { return scale(count) != 43; }";

const PAIRS: &str = "struct pair { long a, b; };
long sum(struct pair *p) { return p->a + p->b; }
void set(struct pair *p, long x, long y) { p->a = x; p->b = y; }";

const TIMES: &str =
    "r <- mul(x, 43) => t <- add(x, shl(x, 2)); t <- add(x, shl(t, 2)); r <- add(x, shl(t, 1))";

fn with_rule(rule: &str) -> Scratch {
    let rules = format!("peephole mine: {rule}");
    Scratch::with(&[("scale.c", SCALE), ("pairs.c", PAIRS), ("p.rules", &rules)])
}

#[track_caller]
fn run(scratch: &Scratch, line: &str) -> String {
    scratch.rewright(&line.split(' ').collect::<Vec<_>>()).succeeded()
}

#[track_caller]
fn assert_has(text: &str, wanted: &str) {
    assert!(text.contains(wanted), "no `{wanted}` in\n{text}");
}

#[rstest]
fn the_examples_are_proved(#[values("x86_64", "aarch64", "pdp11")] target: &str) {
    let file = repository("examples/peepholes.rules");
    let report = Scratch::with(&[]).rewright(&["prove", "--strict", "--target", target, &file]);
    assert_has(&report.succeeded(), "6 proved");
}

#[rstest]
#[case::live_register("r <- x; s <- r => s <- x", "dead(r) = false")]
#[case::same_register("r <- s; r <- add(r, t) => r <- add(s, t)  if register(t)", "r == t = true")]
#[case::address("r <- x; store(a, r) => store(a, x)  if dead(r)", "mentions(a, r) = true")]
#[case::overlap("store(a, x); store(b, y) => store(b, y); store(a, x)", "differ in memory")]
#[case::width("store.i32(a, x); store.i16(a, y) => store(a, y)", "differ in memory")]
#[case::flags(
    "flags <- compare(x, 0); br(eq(flags), L, _) => br(eq(x, 0), L, _)",
    "dead(flags) = false"
)]
#[case::condition(
    "flags <- compare(sub(x, y), 0) => flags <- compare(x, y)",
    "differ in `slt(flags)`"
)]
#[case::branch("br(slt(x, 0), L, _) => br(sle(x, 0), L, _)", "differ in where they go")]
#[case::upper_bits("r <- x.i32; s <- r.i64 => s <- zext(x)  if dead(r)", "differ in `s`")]
#[case::fault("r <- load.i8(a) => r <- trunc(load.i32(a))", "may fault")]
fn a_wrong_peephole_is_refuted(#[case] rule: &str, #[case] evidence: &str) {
    let report = with_rule(rule).rewright(&["prove", "--target", "x86_64", "p.rules"]).failed(1);
    assert_has(&report, "mine: refuted");
    assert_has(&report, evidence);
}

#[test]
fn a_description_can_hold_peepholes() {
    let scratch = with_rule(TIMES);
    scratch.write("my.machine", &format!("include \"x86_64.machine\"\npeephole own: {TIMES}"));
    assert!(!run(&scratch, "compile scale.c --target my.machine").contains("imul"));
    assert_has(&run(&scratch, "prove --target my.machine --only own"), "1 proved");
}

#[rstest]
#[case::applied(TIMES, "it applied and was kept")]
#[case::guard(
    "r <- mul(x, #k) => r <- shl(x, log2(k))  if pow2(k)",
    "`pow2(k)` fails, where k is 43"
)]
#[case::no_instruction(
    "r <- mul(x, 43) => r <- add(x, mul(x, 42))",
    "the machine has no instruction for"
)]
#[case::pattern(
    "r <- load(a); s <- mul(r, 43) => s <- mul(load(a), 43)",
    "`r <- load(a)` does not match"
)]
#[case::unchanged("r <- mul(x, #k) => r <- mul(x, k)", "the same instructions")]
#[case::absent("r <- sdiv(x, 1) => r <- x", "no instruction matches `r <- sdiv(x, 1)`")]
fn why_not_says_what_became_of_a_peephole(#[case] rule: &str, #[case] finding: &str) {
    let line = "explain scale.c --target x86_64 --rules p.rules --why-not mine";
    assert_has(&run(&with_rule(rule), line), finding);
}

#[test]
fn peepholes_and_merges_are_counted_and_explained() {
    let scratch = with_rule(TIMES);
    for (arguments, name, link) in [
        ("scale.c --target x86_64 --rules p.rules", "mine", "mine (p.rules:1): "),
        ("pairs.c --target aarch64", "ldr+ldr=>ldp", "ldr+ldr=>ldp: "),
    ] {
        assert_has(&run(&scratch, &format!("explain {arguments}")), link);
        run(&scratch, &format!("compile {arguments} --stats s.json"));
        let stats: serde_json::Value = serde_json::from_str(&scratch.read("s.json")).unwrap();
        let row = stats["rules"].as_array().unwrap().iter().find(|row| row["name"] == name);
        assert_eq!(row.unwrap()["applications"], 1, "{name}");
        assert_has(
            &run(&scratch, &format!("sweep {arguments} --over {name}")),
            &format!("without {name}"),
        );
    }
    let why = "explain pairs.c --target aarch64 --why-not ldr+ldr=>ldp";
    assert_has(&run(&scratch, why), "pairs.c:2, in `sum`");
    assert_has(&run(&scratch, &format!("{why} --disable ldr+ldr=>ldp")), "turned off");
}

#[test]
fn bisection_finds_a_peephole_or_a_merge() {
    let scratch = with_rule("r <- mul(x, 43) => r <- mul(x, 42)");
    let arguments = ["explain", "scale.c", "--target", "x86_64", "--rules", "p.rules", "--bisect"];
    let found = scratch.rewright(&[&arguments[..], &["! grep -q 42, {}"]].concat()).succeeded();
    assert_has(&found, "mine (p.rules:1)");
    let arguments = ["explain", "pairs.c", "--target", "aarch64", "--bisect", "! grep -q stp {}"];
    assert_has(&scratch.rewright(&arguments).succeeded(), "str+str=>stp");
}

#[test]
fn learned_peepholes_do_the_combiners_work_on_other_registers_types_and_offsets() {
    let scratch = with_rule(TIMES);
    scratch.write("other.c", "int f(int x, int *p) { return p[7] - p[6]; }");
    scratch.write("hop.schedule", "promote\nsaturate fold\nselect\npeephole learned");
    run(&scratch, "learn --combiner pairs.c --target aarch64 -o l.rules");
    assert_has(
        &scratch.read("l.rules"),
        "peephole ldr-ldr-ldp-1: r <- load(add(b, #k)); s <- load(add(b, #j))",
    );
    assert_has(&run(&scratch, "prove --strict --target aarch64 l.rules"), "2 proved");
    let alone = "compile other.c --target aarch64 --rules l.rules --schedule hop.schedule";
    assert_has(&run(&scratch, alone), "ldp");
    let measure = "learn --combiner other.c --target aarch64 --measure";
    assert_has(&run(&scratch, &format!("{measure} l.rules")), "merges: 1 of the combiner's 1");
    assert_has(&run(&scratch, &format!("{measure} p.rules")), "missed: 1 ldr+ldr=>ldp");
}
