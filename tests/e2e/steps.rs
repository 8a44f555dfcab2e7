//! Users' steps in `run --check`, `explain`, `facts`, `sweep` and `--stats`.

use crate::support::{Scratch, repository};
use rstest::rstest;
use serde_json::Value;

const PROGRAM: &str = r#"int printf(const char *, ...);
int total;
__attribute__((noinline)) void trace(int n) { total += n; }
__attribute__((noinline)) int identity(int n) { return n; }
__attribute__((noinline)) int distance(int a, int b) { if (a < b) return b - a; trace(0); return a - b; }
int main(int argc, char **argv) {
    trace(0);
    trace(3);
    for (int i = 0; i < argc + 2; i++) trace(identity(i));
    printf("%d %d\n", total, distance(argc, 5));
}
"#;

const SOUND: &str = r#"step drop-traces  most = 0
relation small(Value)
small(c) :- callee(c, "trace"), argument(c, 0, k), const(k, n), n <= most.
delete(c) :- small(c).
replace(c, add(x, 0)) :- callee(c, "identity"), argument(c, 0, x).
"#;

fn scratch(rules: &str) -> Scratch {
    Scratch::with(&[("p.c", PROGRAM), ("my.rules", rules)])
}

fn wrong() -> String {
    SOUND.replace("most = 0", "most = 3")
}

fn command<'a>(name: &'a str, options: &[&'a str]) -> Vec<&'a str> {
    [&[name, "p.c", "--rules", "my.rules"], options].concat()
}

#[track_caller]
fn has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no `{part}` in\n{text}"));
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn a_sound_step_passes_the_check() {
    assert_eq!(scratch(SOUND).rewright(&command("run", &["--check"])).failed(0), "6 4\n");
}

#[rstest]
#[case::output(&wrong(), &[
    "my.rules:4: error: step `drop-traces` changes what the program does",
    r#"line 1 of its output is "3 4\n", and was "6 4\n""#,
    "in `main` (", "p.c:8), by the edit delete(v", "call @trace(i32 3)",
    "or the program's behaviour is undefined",
])]
#[case::status(
    "step s\ninsert(leaving(b), return(7)) :- function(\"main\"), returns(b, _).",
    &["my.rules:2: error", "it exits with 7, and did with 0", "insert(leaving(b", "return(7))"]
)]
#[case::fault(
    "step s\ninsert(before(c), trap()) :- callee(c, \"printf\").",
    &["my.rules:2: error", "it now stops at a fault"]
)]
#[case::endless(
    "step s\ninsert(leaving(b), jump(b)) :- function(\"trace\"), terminator(b, \"return\").
     pass(leaving(b), p, p) :- function(\"trace\"), parameter(p, _), terminator(b, \"return\").",
    &["it has not ended after", "in `trace`", "jump(b0))", "with pass("]
)]
#[case::whole_round(
    "step s\nset_operand(c, 1, 1) :- callee(c, \"trace\"), argument(c, 0, 3).
     replace(c, 9) :- callee(c, \"distance\").",
    &["my.rules:1: error", "of one round as a whole", "(my.rules:2)", "(my.rules:3)"]
)]
#[case::needed(
    "step s needs t\nstep t\nreplace(c, 9) :- callee(c, \"distance\").",
    &["my.rules:3: error: step `s` changes", "replace(v"]
)]
#[case::module(
    "step s\nremove(\"total\").",
    &["my.rules:2: error", "in the module", "remove(\"total\")"]
)]
#[case::rule(
    "rule backwards: call(\"distance\", x, y) => sub(x, y)",
    &["my.rules:1: error: step `greedy`", "by rule `backwards`"]
)]
fn the_check_names_what_changes_behaviour(#[case] rules: &str, #[case] parts: &[&str]) {
    has(&scratch(rules).rewright(&command("run", &["--check"])).failed(1), parts);
}

const UNSTABLE: &str = r#"int printf(const char *, ...);
__attribute__((noinline)) void leave(int n) { volatile int x = n; }
__attribute__((noinline)) int find(int n) { int x; return x; }
__attribute__((noinline)) int five(void) { return 5; }
int main(int argc, char **argv) {
    int local = argc, other = 2;
    printf("%p\n", (void *)&local);
    leave(42);
    printf("%d\n", find(other));
    printf("%d\n", five());
}
"#;

#[test]
fn addresses_and_uninitialized_data_excuse_only_their_own_lines() {
    let rules = "step s\nreplace(c, 6) :- callee(c, \"five\").";
    let scratch = Scratch::with(&[("p.c", UNSTABLE), ("my.rules", rules)]);
    let warning = scratch.rewright(&["run", "p.c", "--check"]).failed(0);
    has(&warning, &["warning: after `promote`", "the cause may be undefined behaviour"]);
    let error = scratch.rewright(&command("run", &["--check", "-O0"])).failed(1);
    has(&error, &["my.rules:2: error", "line 3 of its output"]);
}

#[test]
fn a_changed_pass_of_the_library_is_run_and_checked() {
    let scratch = scratch("");
    let shipped = std::fs::read_to_string(repository("rules/passes/dead-code.rules")).unwrap();
    let line = shipped.lines().count() + 1;
    scratch
        .write("lib/passes/dead-code.rules", &(shipped + "delete(c) :- callee(c, \"trace\").\n"));
    assert_eq!(scratch.rewright(&["run", "p.c", "--library", "lib"]).succeeded(), "0 4\n");
    let error = scratch.rewright(&["run", "p.c", "--library", "lib", "--check"]).failed(1);
    has(&error, &[&format!("dead-code.rules:{line}: error: step `dead-code` (O2.schedule:")]);
}

#[test]
fn the_interpreter_gives_the_same_code() {
    let scratch = scratch(SOUND);
    let compile = |options: &[&str]| scratch.rewright(&command("compile", options)).succeeded();
    assert_eq!(compile(&[]), compile(&["--interpret"]));
    assert_ne!(compile(&[]), compile(&["--disable", "drop-traces"]));
}

#[test]
fn statistics_list_a_step_among_the_rules() {
    let scratch = scratch(&format!("{SOUND}delete(c) :- callee(c, \"trace\"), argument(c, 0, 0)."));
    for name in ["compile", "explain"] {
        scratch.rewright(&command(name, &["--stats", "s.json"])).succeeded();
        let stats = json(&scratch.read("s.json"));
        let row = |list: &str, name: &str| {
            stats[list].as_array().unwrap().iter().find(|it| it["name"] == name).unwrap().clone()
        };
        let own = row("rules", "drop-traces");
        assert_eq!((&own["group"], &own["matches"]), (&"steps".into(), &5.into()));
        assert_eq!(own["applications"], 3);
        assert_eq!(row("steps", "drop-traces")["edits"], 3);
        assert_ne!(row("rules", "summarize")["applications"], 0);
    }
}

#[test]
fn an_instruction_is_traced_to_its_clause() {
    let rules = "step s\ninsert(start(), call(@trace, mul(n, n))) :- function(\"identity\"), parameter(n, 0).
        move(c, leaving(b)) :- callee(c, \"printf\"), in_block(c, b).
        replace(v, 77) :- function(\"trace\"), load(v, _).";
    let listing = scratch(rules).rewright(&command("explain", &[])).succeeded();
    has(&listing, &["s (my.rules:2): insert(start(), call(@trace, mul(v0, v0)))"]);
    has(&listing, &["s (my.rules:3): move(v", "s (my.rules:4): replace(v", "rotate.rules:"]);
    let inlined = scratch("step s\ninline(c) :- callee(c, \"distance\").");
    has(
        &inlined.rewright(&command("explain", &[])).succeeded(),
        &["s (my.rules:2): copied from distance"],
    );
}

#[rstest]
#[case::applied(SOUND, &["drop-traces"], "applied", "it made the edit delete(v")]
#[case::disabled(SOUND, &["drop-traces", "--disable", "drop-traces"], "disabled", "turned off")]
#[case::not_scheduled(SOUND, &["rotate", "-O0"], "not-scheduled", "does not run it")]
#[case::conflict(
    &format!("{SOUND}replace(c, 1) :- callee(c, \"identity\")."),
    &["drop-traces"], "preempted", "1) (my.rules:6) was dropped: it conflicts with replace(v"
)]
#[case::guard(
    &SOUND.replace("n <= most", "n < most"),
    &["drop-traces"], "guard", "`small` (my.rules:3) fails at `n < most`, where c is v"
)]
#[case::atom(
    &SOUND.replace("argument(c, 0, x)", "argument(c, 1, x)"),
    &["drop-traces"], "pattern", "(my.rules:5) fails at `argument(c, 1, x)`, where c is v"
)]
#[case::shipped("", &["rotate"], "applied", "clone(b")]
#[case::shipped_in_vain("", &["if-convert", "--function", "distance"], "pattern", "since the clause for `converted`")]
#[case::over_the_module("", &["summarize-effects"], "applied", "promise(\"identity\"")]
fn why_not_gives_the_fate_of_edits(
    #[case] rules: &str,
    #[case] options: &[&str],
    #[case] verdict: &str,
    #[case] text: &str,
) {
    let options = [&["--json", "--why-not"], options].concat();
    let answer = json(&scratch(rules).rewright(&command("explain", &options)).succeeded());
    let is_it =
        |it: &Value| it["verdict"] == verdict && it["text"].as_str().unwrap().contains(text);
    assert!(answer["findings"].as_array().unwrap().iter().any(is_it), "{answer:#}");
}

#[rstest]
#[case::wrong(&wrong(), &["edit of   drop-traces (my.rules:4)", "function  main", "source    p.c:8", "delete(v"])]
#[case::broken("step s\ndelete(c) :- callee(c, \"distance\").", &["edit of   s (my.rules:2)"])]
fn bisection_finds_the_edit(#[case] rules: &str, #[case] parts: &[&str]) {
    let options = ["--bisect", "{exe} | grep -qx '6 4'"];
    has(&scratch(rules).rewright(&command("explain", &options)).succeeded(), parts);
}

#[test]
fn facts_shows_what_a_step_finds() {
    let scratch = scratch(SOUND);
    let facts = |options: &[&str]| scratch.rewright(&command("facts", options)).succeeded();
    let count = |options: &[&str]| facts(options).lines().count() - 1;
    assert_eq!(facts(&["--relation", "small"]), facts(&["--relation", "drop-traces/small"]));
    assert_eq!(count(&["--relation", "small"]), 2);
    scratch.write("s.schedule", "drop-traces most=3");
    assert_eq!(count(&["--relation", "small", "--schedule", "s.schedule"]), 3);
    let edits = json(&facts(&["--relation", "replace", "--json"]));
    assert_eq!(edits["columns"], json(r#"["Value", "Term"]"#));
    let [value, term] = [0, 1].map(|at| edits["facts"][0]["row"][at].as_str().unwrap());
    assert!(term.starts_with("add(v"), "{term}");
    let edit = format!("replace({value}, {term})");
    has(&facts(&["--why", &edit]), &[&edit, "by my.rules:5", "\"identity\")  // in the program"]);
    has(&facts(&["--relation", "rotate/redirect"]), &["@main", "clone(b"]);
    scratch.write("my.rules", "step a\nrelation told(Int, Int)\ntold(round(), operator_cost(\"add\")).\nstep b\nrelation told()");
    assert_eq!(json(&facts(&["--relation", "a/told", "--json"]))["facts"][0]["row"][0], 1);
    has(
        &scratch.rewright(&command("facts", &["--relation", "told"])).failed(1),
        &["a/told, b/told"],
    );
}

#[test]
fn a_sweep_varies_a_step_that_no_schedule_names() {
    let scratch = scratch(SOUND);
    let sweep = |options: &[&str]| {
        let options = [&["--target", "riscv64", "--csv", "-"], options].concat();
        scratch.rewright(&command("sweep", &options)).succeeded()
    };
    let best = |options: &[&str]| {
        sweep(&[options, &["--by", "size", "--no-simulate", "--best", "best"]].concat());
        scratch.read("best")
    };
    has(&best(&["--budget", "drop-traces.most=0,3"]), &["drop-traces most=3"]);
    has(&sweep(&["--over", "drop-traces,widen", "--permute"]), &["widen drop-traces"]);
    scratch.write("my.rules", "step pad\ninsert(start(), call(@trace, 0)) :- function(\"main\").");
    has(&best(&["--over", "pad"]), &["disable pad"]);
}

#[rstest]
#[case::clause("step s\n\nreplace(c, top()) :- callee(c, \"identity\").", "my.rules:3: error")]
#[case::step("\nstep s\ndelete(c) :- callee(c, \"identity\").", "my.rules:2: error")]
fn a_mistake_is_reported_at_its_line(#[case] rules: &str, #[case] start: &str) {
    let error = scratch(rules).rewright(&command("compile", &[])).failed(1);
    assert!(error.starts_with(start) && error.contains("help: "), "{error}");
}
