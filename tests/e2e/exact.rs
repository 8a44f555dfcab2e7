//! `--exact-extraction`

use crate::support::{REWRIGHT, Scratch, repository};

/// Each of two values is cheaper alone by its own operator, and both together by a shared one. No
/// change of one choice shows that.
const SHARING: &str = "
cost ctlz, cttz = 3
cost ctpop = 4
cost bswap, abs = 0.5
rule first: ctlz(x) => bswap(ctpop(x))
rule second: cttz(x) => abs(ctpop(x))";

const PROGRAM: &str = "function @f(x: i32) -> i32 {\n unused = ctpop x\n a = ctlz x\n b = cttz x\n c = sub a, b\n return c\n}";

#[test]
fn the_solver_finds_sharing_that_the_default_misses() {
    let files = [("f.rw", PROGRAM), ("sharing.rules", SHARING), ("s.schedule", "saturate user")];
    let scratch = Scratch::with(&files);
    let compile =
        ["compile", "f.rw", "--emit", "ir", "--rules", "sharing.rules", "--schedule", "s.schedule"];
    assert!(!scratch.rewright(&compile).succeeded().contains("ctpop"));
    let exact = scratch
        .rewright(&[&compile[..], &["--exact-extraction=600", "--stats", "s.json"]].concat());
    let says = |text: &str| exact.errors.contains(text);
    assert!(says("costs 7.00, 1") && says("% above 6.0") && says(", the optimum"), "{exact:?}");
    assert_eq!(exact.succeeded().matches("ctpop").count(), 1);
    let stats: serde_json::Value = serde_json::from_str(&scratch.read("s.json")).unwrap();
    assert_eq!(stats["steps"][0]["exact"]["exact_cost"].as_f64().map(f64::round), Some(6.0));

    let hurried = scratch.rewright(&[&compile[..], &["--exact-extraction=0.000001"]].concat());
    assert!(hurried.errors.contains("ran out of time in 1 of 1"), "{hurried:?}");
    assert!(!hurried.succeeded().contains("ctpop"));
    let unsolved =
        [&["REWRIGHT_Z3=./missing", REWRIGHT], &compile[..], &["--exact-extraction"]].concat();
    assert!(scratch.run("env", &unsolved).failed(1).contains("install z3"));
    scratch.rewright(&["compile", "f.rw", "--exact-extraction=-1"]).failed(2);
}

#[test]
fn an_exactly_extracted_program_is_right() {
    let (scratch, kernel) = (Scratch::with(&[]), repository("xtask/kernels/queen.c"));
    scratch.rewright(&["cc", &kernel, "-o", "default"]).succeeded();
    let built = scratch.rewright(&["cc", &kernel, "-o", "exact", "--verify", "--exact-extraction"]);
    assert!(built.errors.contains("note: `select`"), "{built:?}");
    assert_eq!(scratch.run("./exact", &[]).succeeded(), scratch.run("./default", &[]).succeeded());
}
