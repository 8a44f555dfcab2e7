//! `rewright test` itself: each kind of check can fail, and `--bless` mends what it should.

use crate::support::Scratch;
use rstest::rstest;

const PROGRAM: &str = r#"
data @text internal read_only = "hi\0"
function @main() -> i32 {
    call @puts(@text)
    return 3
}
function @twice(x: i32, y: i32) -> i32 {
    product = mul x, y
    result = xor product, 5
    return result
}
"#;

fn with_directives(directives: &str) -> Scratch {
    let lines: String = directives.split("; ").map(|line| format!("//> {line}\n")).collect();
    Scratch::with(&[("t.rw", &(lines + PROGRAM))])
}

#[rstest]
#[case("emit ir; check sdiv", "t.rw:2:5: error: no line matches `sdiv`")]
#[case("emit ir; function twice; check xor; check mul", "no later line matches `mul`")]
#[case("emit ir; function twice; check mul; next return", "the next line does not match")]
#[case("emit ir; function main; check mul", "no line matches")]
#[case("emit ir; not mul", "lines that match `mul` is 1")]
#[case("emit ir; count 3.. {{^}}return", "lines that match `{{^}}return` is 2")]
#[case("emit ir; function twice; instructions ..2", "instructions is 3")]
#[case("function absent; not x", "no such function")]
#[case("loop twice; not x", "has no loop")]
#[case("error anything", "the compiler ended with exit status: 0")]
#[case("warning anything", "no message matches")]
#[case("options --disable nothing; check ret", "no rule, group or step")]
#[case("options --disable nothing; error-below no rule", "no message at line 3")]
#[case("run interpreted", "the interpreted program ended with exit status: 3")]
#[case("run native; exit 3; prints; | ho", "expected `ho`")]
#[case("exit 3; check ret", "nothing is run")]
#[case("options -O1", "checks nothing")]
#[case("chekc ret", "did you mean `check`?")]
#[case("check {{(}}", "bad regular expression")]
#[case("case a: -O0; case b: -O1; check ret", "1 passed, 1 failed")]
fn a_wrong_expectation_fails(#[case] directives: &str, #[case] message: &str) {
    let report = with_directives(directives).rewright(&["test", "t.rw"]).failed(1);
    assert!(report.contains(message), "{report}");
}

#[test]
fn blessing_rewrites_the_expected_text_and_nothing_else() {
    let scratch = with_directives("emit ir; function twice; expect; | stale; run; exit 3; prints");
    let before = scratch.read("t.rw");
    scratch.rewright(&["test", "."]).failed(1);
    assert_eq!(scratch.read("t.rw"), before);
    scratch.rewright(&["test", "--bless", "."]).succeeded();
    let after = scratch.read("t.rw");
    assert!(after.contains("mul.i32") && !after.contains("stale"), "{after}");
    assert!(after.ends_with(&format!("//> prints\n//> | hi\n{PROGRAM}")), "{after}");
}

#[test]
fn a_test_beside_a_rule_fails_and_is_blessed() {
    let rule = "rule triple: mul(x, 3) => add(shl(x, 1), x)\n";
    let wrong = "test mul(3, a) stays\ntest mul(a, 4) => shl(a, 2) // four\n";
    let scratch = Scratch::with(&[("t.rules", &format!("{rule}{wrong}"))]);
    assert!(scratch.rewright(&["test", "t.rules"]).failed(1).contains("0 passed, 2 failed"));
    scratch.rewright(&["test", "--bless", "t.rules"]).succeeded();
    let right = "test mul(3, a) => add(a, shl(a, 1))\ntest mul(a, 4) stays // four\n";
    assert_eq!(scratch.read("t.rules"), format!("{rule}{right}"));
}

#[test]
fn an_endless_program_is_stopped() {
    let endless = "//> run native\nfunction @main() {\njump again\nagain:\njump again\n}\n";
    let report = Scratch::with(&[("t.rw", endless)]).rewright(&["test", "--timeout", "1", "t.rw"]);
    assert!(report.failed(1).contains("timed out"));
}

#[rstest]
#[case("plain.rw", "holds no tests")]
#[case(".", "no test was found")]
#[case("absent.c", "cannot read")]
fn finding_no_test_is_a_failure(#[case] path: &str, #[case] message: &str) {
    let report = Scratch::with(&[("plain.rw", PROGRAM)]).rewright(&["test", path]).failed(1);
    assert!(report.contains(message), "{report}");
}
