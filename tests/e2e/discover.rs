//! `rewright discover`

use crate::support::{REWRIGHT, Scratch, repository};
use rstest::rstest;

/// A schedule with no rules but `fold`, so that these tests do not depend on what the library knows.
const BARE: (&str, &str) = ("bare.schedule", "promote\nsimplify\nsaturate fold\ndead-code\n");

const SEEN: &str = "
unsigned sum(unsigned x, unsigned y) { return (x ^ y) + ((x & y) << 1); }
unsigned scale(unsigned x) { return x * 8; }
unsigned offset(unsigned x) { return (x + 5) + 9; }
int low(unsigned char *p) { return *p & 0x1ff; }
void often(unsigned *v, int n) { while (n--) v[0] = (v[0] ^ v[1]) ^ 3 ^ 5; }";

const UNSEEN: &str = r#"
int printf(const char *, ...);
#define KEEP __attribute__((noinline))
KEEP unsigned long sum(unsigned long x, unsigned long y) { return (x ^ y) + ((x & y) << 1); }
KEEP unsigned long scale(unsigned long x) { return x * 64; }
KEEP unsigned odd_scale(unsigned x) { return x * 24; }
KEEP int lower(unsigned char *p) { return *p & 0x7f; }
int main(void) {
    unsigned char byte = 0xff;
    printf("%lu %lu %u %d\n", sum(7, 5), scale(3), odd_scale(2), lower(&byte));
}"#;

fn discover(scratch: &Scratch, arguments: &[&str]) -> String {
    let common = ["discover", "--schedule", BARE.0, "-o", "-"];
    scratch.rewright(&[&common, arguments].concat()).succeeded()
}

/// What is discovered in one function of the IR.
fn discover_in(function: &str) -> String {
    discover(&Scratch::with(&[BARE, ("f.rw", function)]), &["f.rw"])
}

#[track_caller]
fn assert_has(rules: &str, rule: &str) {
    assert!(rules.contains(rule), "no `{rule}` in\n{rules}");
}

#[test]
fn rules_are_general_proved_and_ranked_and_keep_another_program_right() {
    let scratch = Scratch::with(&[BARE, ("seen.c", SEEN), ("unseen.c", UNSEEN)]);
    let rules = discover(&scratch, &["seen.c"]);
    assert_has(&rules, "add(xor(x, y), shl(and(x, y), 1)) => add(x, y)  // saves 3.00 in 1 place");
    assert_has(&rules, "mul(x, #a) => shl(x, log2(a))  if pow2(a)  // saves 2.00");
    assert_has(&rules, "add(add(x, #a), #b) => add(x, add(a, b))  // saves 1.00");
    assert_has(&rules, "and(x, #a) => x  if eq(or(zeros(x), a), -1)  //");
    // It saves the least at each application, but in a loop.
    let first = rules.lines().find(|line| line.starts_with("rule")).unwrap();
    assert_has(first, "xor(xor(x, #a), #b) => xor(x, xor(a, b))");

    scratch.write("found.rules", &rules);
    scratch.rewright(&["prove", "--strict", "found.rules"]).succeeded();
    let with_rules = ["unseen.c", "--schedule", BARE.0, "--rules", "found.rules", "--verify"];
    let ir =
        scratch.rewright(&[&["compile", "--emit", "ir"], &with_rules[..]].concat()).succeeded();
    assert!(ir.contains("shl.i64 v0, 6") && !ir.contains("xor"), "{ir}");
    let run = scratch.rewright(&[&["run"], &with_rules[..]].concat());
    assert_eq!(run.succeeded(), "12 192 48 127\n");
    let again = discover(&scratch, &["seen.c", "--rules", "found.rules"]);
    assert!(!again.contains("\nrule "), "{again}");
}

#[test]
fn an_operator_with_another_user_is_not_counted() {
    let function = |result: &str| {
        let body = "a = and x, y\n b = or x, y\n s = add a, b";
        format!(
            "function @f(x: i32, y: i32) -> i32 {{\n {body}\n r = udiv s, {result}\n return r\n}}"
        )
    };
    assert_has(&discover_in(&function("7")), "=> add(x, y)  // saves 2.00");
    assert_has(&discover_in(&function("a")), "=> add(x, y)  // saves 1.00");
}

#[test]
fn what_loaded_rules_or_smaller_ones_derive_is_dropped() {
    // No step saturates after the one that exposes the expression, so it survives either way.
    let source = "unsigned f(unsigned x, unsigned y) { return ((x + y) - y) * 8; }";
    let late = ("late.schedule", "saturate fold\npromote\n");
    let known = ("known.rules", "rule known: sub(add(x, y), y) => x");
    let scratch = Scratch::with(&[late, known, ("f.c", source)]);
    let count = |more: &[&str]| {
        let arguments = [&["discover", "f.c", "--schedule", late.0, "-o", "-"], more].concat();
        let rules = scratch.rewright(&arguments).succeeded();
        (rules.matches("\nrule ").count(), rules.contains("sub("))
    };
    assert_eq!(count(&[]), (2, true));
    assert_eq!(count(&["--rules", known.0]), (1, false));
}

#[test]
fn the_solver_finds_constants_that_cannot_be_guessed() {
    let body = "a = rotl x, 8\n b = and a, 0x3c0\n c = eq b, 0x140\n return c";
    let rules = discover_in(&format!("function @f(x: i32) -> i1 {{\n {body}\n}}"));
    assert_has(&rules, "=> eq(and(x, -1073741821), 1073741825)");
}

#[test]
fn without_a_file_terms_are_enumerated() {
    let rules = discover(&Scratch::with(&[BARE]), &["--operators", "and,or"]);
    assert_has(&rules, "and(x, x) => x  // saves 1.00\n");
    assert_has(&rules, "and(or(x, y), x) => x  // saves 2.00\n");
    assert!(!rules.contains("and(x, 0)"), "`fold` has that:\n{rules}");
}

#[rstest]
#[case("and.i64(a, xor(b, -1))", "s = or x, y; r = xor s, y", "=> and(xor(y, -1), x)")]
#[case(
    "sub.i64(umax(a, b), umin(a, b))",
    "c = ugt x, y; s = sub x, y; t = sub y, x; r = select c, s, t",
    "=> sub(umax(x, y), umin(x, y))"
)]
#[case("and.i64(lshr(a, #b), 0x3fff)", "s = shl x, 20; r = lshr s, 50", "=> and(lshr(x, ")]
fn a_new_instruction_gets_the_rule_that_leads_to_it(
    #[case] value: &str,
    #[case] body: &str,
    #[case] replacement: &str,
) {
    let shipped = std::fs::read_to_string(repository("targets/riscv64.machine")).unwrap();
    let machine =
        format!("{shipped}\ninst \"novel {{d}}, {{a}}, {{b}}\"  d <- {value}  time 1 size 4\n");
    let body = body.replace(';', "\n");
    let function = format!("function @f(x: i64, y: i64) -> i64 {{\n{body}\nreturn r\n}}");
    let schedule = (BARE.0, "disable alternatives\nsaturate fold\n");
    let scratch = Scratch::with(&[schedule, ("new.machine", &machine), ("f.rw", &function)]);
    assert!(!discover(&scratch, &["f.rw", "--target", "riscv64"]).contains(replacement));
    let rules = discover(&scratch, &["f.rw", "--target", "new.machine"]);
    assert_has(&rules, replacement);
    scratch.write("found.rules", &rules);
    let compile = ["compile", "f.rw", "--target", "new.machine", "--schedule", BARE.0];
    assert!(!scratch.rewright(&compile).succeeded().contains("novel"));
    let with_rules = [&compile[..], &["--rules", "found.rules"]].concat();
    assert_has(&scratch.rewright(&with_rules).succeeded(), "novel");
}

#[test]
fn threads_and_shards_change_nothing() {
    let scratch = Scratch::with(&[BARE, ("seen.c", SEEN)]);
    let whole = discover(&scratch, &["seen.c", "-j", "3"]);
    for (shard, json, effort) in
        [("1/2", "1.json", "200000"), ("2/2", "2.json", "200000"), ("2/2", "other.json", "99999")]
    {
        let common = ["discover", "seen.c", "--schedule", BARE.0, "-j", "1", "--effort", effort];
        scratch.rewright(&[&common[..], &["--shard", shard, "--json", json]].concat()).succeeded();
    }
    let merge =
        |files: &[&str]| scratch.rewright(&[&["discover", "--merge", "-o", "-"], files].concat());
    assert_eq!(merge(&["2.json", "1.json"]).succeeded(), whole);
    assert_has(&merge(&["1.json"]).failed(1), "shard 2/2 is missing");
    assert_has(&merge(&["1.json", "1.json"]).failed(1), "given twice");
    assert_has(&merge(&["1.json", "other.json"]).failed(1), "from another search");
    assert_has(&merge(&["seen.c"]).failed(1), "not the results of a search");
    merge(&["1.json", "2.json", "--disable", "fold"]).failed(2);
}

#[rstest]
#[case(&["missing.c"], 1, "missing.c")]
#[case(&["old.rules"], 1, "both an input and the output")]
#[case(&["--operators", "add,xorr"], 1, "`xor`")]
#[case(&["--operators", "fadd"], 1, "no operator on integers")]
#[case(&["--operators", "add,sub,and,or,xor", "--size", "6"], 1, "too many terms")]
#[case(&["seen.c", "--disable", "algebr"], 1, "`algebra`")]
#[case(&[], 2, "FILES")]
#[case(&["seen.c", "--size", "3"], 2, "--size")]
#[case(&["seen.c", "--shard", "1/2"], 2, "--shard")]
#[case(&["seen.c", "--stats", "s.json"], 2, "--stats")]
#[case(&["--operators", "add", "-DX"], 2, "--operators")]
fn bad_input_is_refused_and_the_output_stays(
    #[case] arguments: &[&str],
    #[case] status: i32,
    #[case] message: &str,
) {
    let scratch = Scratch::with(&[("seen.c", SEEN), ("old.rules", "// old")]);
    let finished = scratch.rewright(&[&["discover", "-o", "old.rules"], arguments].concat());
    assert_has(&finished.failed(status), message);
    assert_eq!(scratch.read("old.rules"), "// old");
}

#[test]
fn nothing_is_written_without_the_solver() {
    let scratch = Scratch::with(&[("seen.c", SEEN)]);
    let unsolved = ["REWRIGHT_Z3=./missing", REWRIGHT, "discover", "seen.c", "-o", "found.rules"];
    assert_has(&scratch.run("env", &unsolved).failed(1), "install z3");
    assert!(!scratch.path("found.rules").exists());
}
