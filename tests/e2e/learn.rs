//! `rewright learn`

use crate::support::{REWRIGHT, Scratch, repository};

const SEEN: &str = "
unsigned scale(unsigned x) { return x * 8; }
unsigned twice(unsigned x) { return (x >> 3) >> 4; }
unsigned offset(unsigned x) { return (x + 5) + 9; }
int is_seven(unsigned char c) { return c == 7; }";

/// Other constants and widths, and near misses on which a rule without its guard would be wrong.
const UNSEEN: &str = r#"
int printf(const char *, ...);
#define KEEP __attribute__((noinline))
KEEP unsigned long scale(unsigned long x) { return x * 64; }
KEEP unsigned long twice(unsigned long x) { return (x >> 30) >> 11; }
KEEP unsigned long offset(unsigned long x) { return (x + 100) + 23; }
KEEP int is_many(unsigned short c) { return c == 999; }
KEEP unsigned odd_scale(unsigned x) { return x * 24; }
KEEP unsigned too_far(unsigned x) { return (x >> 20) >> 20; }
int main(void) {
    printf("%lu %lu %lu %d %u %u\n", scale(3), twice(1ul << 43), offset(1), is_many(999), odd_scale(2), too_far(-1));
}"#;

fn learned() -> Scratch {
    let scratch = Scratch::with(&[("seen.c", SEEN), ("unseen.c", UNSEEN)]);
    scratch
        .rewright(&["learn", "seen.c", "-o", "l.rules", "--greedy-schedule", "l.schedule"])
        .succeeded();
    scratch
}

#[test]
fn constants_become_variables_with_the_guards_that_they_need() {
    let scratch = learned();
    let rules = scratch.read("l.rules");
    for rule in [
        "mul(x, #a) => shl(x, log2(a))  if pow2(a)  //",
        "add(add(x, #a), #b) => add(x, add(a, b))  //",
        "eq(zext(x.U), #a) => eq(x, trunc(a))  if unsigned(a, bits(U))  //",
    ] {
        assert!(rules.contains(rule), "{rules}");
    }
    let count = rules.matches("\nrule ").count();
    assert!(
        scratch.rewright(&["prove", "l.rules"]).succeeded().contains(&format!("{count} proved"))
    );
    scratch.rewright(&["learn", "seen.c", "-o", "again.rules", "-j", "1"]).succeeded();
    assert_eq!(scratch.read("again.rules"), rules);
}

#[test]
fn the_rules_carry_over_to_another_program_and_keep_it_right() {
    let scratch = learned();
    let report = scratch.rewright(&["learn", "unseen.c", "--measure", "l.rules"]).succeeded();
    assert!(report.contains("missed: ") && !report.contains("reductions: 0 "), "{report}");
    let greedily = ["unseen.c", "--rules", "l.rules", "--schedule", "l.schedule", "--verify"];
    let ir = scratch.rewright(&[&["compile", "--emit", "ir"], &greedily[..]].concat()).succeeded();
    for form in ["shl.i64 v0, 6", "eq.i16 v0, 999", "add.i64 v0, 123"] {
        assert!(ir.contains(form), "{ir}");
    }
    assert_eq!(
        scratch.rewright(&[&["run"], &greedily[..]].concat()).succeeded(),
        "192 4 124 1 48 0\n"
    );
}

#[test]
fn the_measure_counts_what_a_file_of_rules_makes() {
    let program = "function @f(x: i32) -> i32 {\n y = mul x, 8\n z = xor y, 0\n return z\n}";
    let shift = "rule shift: mul(x, 8) => shl(x, 3)";
    let scratch = Scratch::with(&[("f.rw", program), ("none.rules", ""), ("one.rules", shift)]);
    let measure =
        |rules| scratch.rewright(&["learn", "f.rw", "-O1", "--measure", rules]).succeeded();
    assert!(measure("none.rules").contains("reductions: 0 of saturation's 2 (0.0%)"));
    assert_eq!(
        measure("one.rules"),
        "one.rules: 1 rule\nreductions: 1 of saturation's 2 (50.0%)\n\
         cost saved: 2 of saturation's 3 (66.7%)\nmissed: 1 xor\n"
    );
}

#[test]
fn a_wrong_rule_of_saturation_is_not_learned() {
    let program = "function @f(x: i32) -> i32 {\n y = sdiv x, 8\n return y\n}";
    let wrong = "rule wrong: sdiv(x, #k) => ashr(x, log2(k))  if pow2(k)";
    let scratch = Scratch::with(&[("f.rw", program), ("wrong.rules", wrong)]);
    let rules =
        scratch.rewright(&["learn", "f.rw", "--rules", "wrong.rules", "-o", "-"]).succeeded();
    assert!(!rules.contains("sdiv"), "{rules}");
}

#[test]
fn nothing_is_written_without_the_solver_or_over_an_input() {
    let scratch = Scratch::with(&[("seen.c", SEEN)]);
    let unsolved = ["REWRIGHT_Z3=./missing", REWRIGHT, "learn", "seen.c", "-o", "l.rules"];
    assert!(scratch.run("env", &unsolved).failed(1).contains("install z3"));
    assert!(!scratch.path("l.rules").exists());
    scratch.rewright(&["learn", "seen.c", "-o", "seen.c"]).failed(1);
    scratch.rewright(&["learn", &repository("examples/sum.rw")]).failed(2);
}
