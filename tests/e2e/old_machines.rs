//! The PDP-11 and the VAX in simh, and what the description language has for their sake.

use crate::support::{Scratch, repository};
use rstest::rstest;

fn run(scratch: &Scratch, arguments: &[&str]) -> crate::support::Finished {
    scratch.rewright(&[&["cc", "-o", "program"], arguments].concat()).succeeded();
    scratch.run(scratch.path("program").to_str().unwrap(), &[])
}

/// Davidson's compiler needs 110 bytes, in section 6.1.1.
#[test]
fn ctoi_is_smaller_than_davidsons() {
    let program = std::fs::read_to_string(repository("tests/files/davidson/ctoi.c")).unwrap();
    let scratch = Scratch::with(&[("ctoi.c", program.split_once("int main").unwrap().0)]);
    scratch.rewright(&["compile", "--target=pdp11", "-Os", "ctoi.c", "-o", "ctoi.mac"]).succeeded();
    scratch.run("python3", &["-m", "pdpy11", "ctoi.mac", "-o", "ctoi.raw"]).succeeded();
    let bytes = scratch.path("ctoi.raw").metadata().unwrap().len();
    assert!((30..110).contains(&bytes), "{bytes}");
}

#[rstest]
fn a_copy_of_a_description_links_several_files(#[values("pdp11", "vax")] target: &str) {
    let description =
        std::fs::read_to_string(repository(&format!("targets/{target}.machine"))).unwrap();
    assert!(description.lines().count() <= 250);
    let scratch = Scratch::with(&[
        ("mine.machine", &description),
        (
            "one.c",
            "static volatile int r0 = 30; int sum(void) { return r0; } int Sum(void) { return 2; }",
        ),
        (
            "two.c",
            "static volatile int r0 = 10; int sum(void), Sum(void), putchar(int);
             int puts(const char *own) { return putchar(own[1]); }
             int main(void) { puts(\"no\"); return r0 + sum() + Sum(); }",
        ),
    ]);
    scratch.rewright(&["cc", "--target=mine.machine", "-c", "one.c"]).succeeded();
    assert_eq!(run(&scratch, &["--target=mine.machine", "one.o", "two.c"]).failed(42), "o");
}

#[rstest]
fn branches_reach_far(#[values("pdp11", "vax")] target: &str) {
    let program = format!(
        "volatile int v, n = 6; int main(void) {{ for (int i = 0; i < n; i++) if (i & 2) {{ {} }} return v / 4; }}",
        "v++;".repeat(100)
    );
    run(&Scratch::with(&[("far.c", &program)]), &["--target", target, "far.c"]).failed(50);
}

#[rstest]
fn a_trap_is_reported(#[values("pdp11", "vax")] target: &str) {
    let program = "int puts(const char *); int main(void) { puts(\"before\"); __builtin_trap(); }";
    let finished = run(&Scratch::with(&[("trap.c", program)]), &["--target", target, "trap.c"]);
    assert_eq!(finished.output, "before\n");
    assert!(finished.failed(133).contains("trapped"));
}

#[rstest]
#[case::function(
    "int getchar(void); int main(void) { return getchar(); }",
    "nothing defines `getchar`"
)]
#[case::float("volatile float f; int main(void) { return f; }", "no instructions for `load.f32`")]
#[case::long_long(
    "volatile long long a, b; int main(void) { return a / b; }",
    "in which to return"
)]
fn what_the_pdp11_lacks_is_named(#[case] program: &str, #[case] message: &str) {
    let scratch = Scratch::with(&[("main.c", program)]);
    let said = scratch.rewright(&["cc", "--target=pdp11", "main.c"]).failed(1);
    assert!(said.contains(message), "{said}");
    assert!(!scratch.path("a.out").exists());
}

#[rstest]
#[case::constant("inst \"x {d}\" d.i16: src <- 0 time 1 size 2", "neither a register nor a load")]
#[case::two_types("inst \"x {d}\" d.i16: dst <- sext(d.i8) time 1 size 2", "at one type")]
#[case::side_effect("mode m = load.i16(r); store(r, 0) \"x\"", "cannot have this side effect")]
#[case::condition("mode m = eq(flags); r <- add.i16(r, 1) \"x\"", "cannot have this side effect")]
#[case::comparison("inst \"x\" flags <- compare.i16(a, 0) only ints time 1 size 2", "a comparison")]
fn a_bad_mode_is_an_error(#[case] line: &str, #[case] message: &str) {
    let description = format!("include \"pdp11.machine\"\n{line}\n");
    let scratch = Scratch::with(&[("bad.machine", &description), ("empty.rw", "")]);
    let said = scratch.rewright(&["compile", "--target=bad.machine", "empty.rw"]).failed(1);
    assert!(said.contains("bad.machine:2:") && said.contains(message), "{said}");
}
