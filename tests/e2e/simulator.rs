//! `rewright run --target`

use crate::support::{Scratch, repository};
use rstest::rstest;

#[rstest]
fn programs_print_what_they_do_when_interpreted(
    #[values("x86_64", "x86_64-bmi", "aarch64", "riscv64", "riscv64-zb")] target: &str,
    #[values("tests/programs/hazards.c", "xtask/kernels/queen.c", "xtask/kernels/fft.c")]
    program: &str,
) {
    let (scratch, program) = (Scratch::with(&[]), repository(program));
    let run = |options: &[&str]| {
        scratch.rewright(&[&["run", "--target", target, &program], options].concat()).succeeded()
    };
    assert_eq!(run(&[]), run(&["--interpret", "-O0"]));
}

#[rstest]
fn the_library_follows_each_convention(
    #[values("x86_64", "aarch64", "riscv64", "pdp11", "vax")] target: &str,
    #[values("-O0", "-O2")] level: &str,
) {
    let program = repository("tests/programs/library_calls.c");
    let run = Scratch::with(&[]).rewright(&["run", "--target", target, level, &program, "--", "x"]);
    let floats = if target.ends_with("64") { "1:0.5 2 -666666.67 -1000000\n" } else { "" };
    let expected = format!("-3 1 5 9 x -142857 -1 8 9\n0:1 -1000000 3 4 5 6 7 end\n{floats}bye\n");
    assert_eq!((run.status, &run.output), (Some(42), &expected), "{}", run.errors);
}

#[test]
fn counts_are_those_of_the_instructions_that_ran() {
    let scratch = Scratch::with(&[("seven.rw", "function @main() -> i32 {\n return 7\n}\n")]);
    let tiny = repository("examples/tiny.machine");
    let run = scratch.rewright(&["run", "--target", &tiny, "seven.rw", "--stats", "stats.json"]);
    // They are `li` and `ret`.
    assert_eq!(run.failed(7), "executed 2 instructions, cost 3\n");
    let stats: serde_json::Value = serde_json::from_str(&scratch.read("stats.json")).unwrap();
    let sums = serde_json::json!({"instructions": 2, "cost": 3.0, "bytes": 12.0});
    assert_eq!(
        [&stats["code"], &stats["executed"], &stats["executed_by_function"]["main"]],
        [&sums; 3]
    );
}

#[rstest]
#[case::endless("jump again\nagain:\n fence\n jump again", "limit of instructions")]
#[case::null("x = load.i32 0 volatile\n return x", "bad address 0x0")]
#[case::missing("call @absent()\n return 0", "`absent` is not available")]
#[case::trap("trap", "the program traps")]
fn a_fault_is_an_error_in_its_function(#[case] body: &str, #[case] cause: &str) {
    let scratch =
        Scratch::with(&[("bad.rw", &format!("function @main() -> i32 {{\n {body}\n}}\n"))]);
    let said =
        scratch.rewright(&["run", "--target", "aarch64", "--limit", "999", "bad.rw"]).failed(1);
    assert!(said.contains("in `main`") && said.contains(cause), "{said}");
}

/// With a free extension, the code relies on bits that the description does not promise.
#[test]
fn junk_above_a_narrow_value_shows() {
    let program = "function @main(count: i32) -> i32 {
        byte = trunc.i8 count
        sum = add byte, byte
        whole = zext.i64 sum
        is_wrong = ne whole, 2
        status = zext.i32 is_wrong
        return status
    }";
    let tiny = std::fs::read_to_string(repository("examples/tiny.machine")).unwrap();
    let careless = tiny.clone() + "inst \"\" d <- zext.i64(d.i8)\n";
    let files = [("sum.rw", program), ("tiny.machine", &tiny), ("careless.machine", &careless)];
    let scratch = Scratch::with(&files);
    let status = |target| scratch.rewright(&["run", "-O0", "--target", target, "sum.rw"]);
    status("tiny.machine").succeeded();
    assert!(status("careless.machine").failed(1).starts_with("executed"));
}
