//! The 64-bit descriptions at work, and descriptions given by path.

use crate::cross::Cross;
use crate::support::{Scratch, repository};
use rstest::rstest;

/// The mnemonics of the function `name` in some assembly.
fn mnemonics<'a>(assembly: &'a str, name: &str) -> Vec<&'a str> {
    let body = assembly.split_once(&format!("\n{name}:\n")).expect(name).1;
    let words = body.lines().filter_map(|line| line.split_whitespace().next());
    let words = words.take_while(|&word| word != ".cfi_endproc");
    words.filter(|word| !word.starts_with('.')).collect()
}

#[rstest]
fn hazards_are_avoided(
    #[values("aarch64", "riscv64", "riscv64-zb", "x86_64-bmi")] target: &str,
    #[values("-O0", "-O2", "-Os")] level: &str,
) {
    let scratch = Scratch::with(&[]);
    let program = repository("tests/programs/hazards.c");
    assert_eq!(Cross::new(&scratch, target).build_and_run(&[level, &program, "-lm"]), "ok\n");
}

#[rstest]
fn programs_print_what_gccs_do(
    #[values("x86_64", "aarch64", "riscv64")] target: &str,
    #[values("operators.c", "long_double.c", "storage.c")] name: &str,
) {
    compare_with_gcc(target, name, &["-O0", "-O2", "-Os"]);
}

#[rstest]
fn variants_compute_the_same(#[values("x86_64-bmi", "riscv64-zb")] target: &str) {
    compare_with_gcc(target, "operators.c", &["-O2"]);
}

fn compare_with_gcc(target: &str, name: &str, levels: &[&str]) {
    let (scratch, program) = (Scratch::with(&[]), repository(&format!("tests/programs/{name}")));
    let cross = Cross::new(&scratch, target);
    cross.gcc(&["-w", "-ffp-contract=off", "-pthread", &program, "-lm"]);
    let expected = cross.run();
    assert!(expected.lines().count() > 3);
    for &level in levels {
        let output = cross.build_and_run(&[level, "-w", "-pthread", &program, "-lm"]);
        let differences: Vec<_> =
            output.lines().zip(expected.lines()).filter(|(a, b)| a != b).collect();
        assert!(output == expected, "at {level}: {differences:?}");
    }
}

/// Each kind of branch skips more than a mebibyte forward, and the loop comes as far back.
#[rstest]
fn branches_reach_far(#[values("aarch64", "riscv64")] target: &str) {
    let program = format!(
        r#"data @format internal read_only = "%d\n\0"
        function @main(count: i32) -> i32 {{
            jump top(count, 0)
        top(i: i32, total: i32):
            bit = and i, 4
            has_bit = ne bit, 0
            branch has_bit, bottom(total), second
        second:
            is_second = eq i, 2
            branch is_second, bottom(total), long
        long:
        {}
            more = add total, i
            jump bottom(more)
        bottom(sum: i32):
            next = add i, 1
            again = slt next, 10
            branch again, top(next, sum), done
        done:
            call @printf(@format, sum)
            return 0
        }}"#,
        "fence\n".repeat(270_000)
    );
    // Without `layout`, the long block stays between the branches and their labels.
    let scratch = Scratch::with(&[("far.rw", &program), ("plain.schedule", "select\nallocate\n")]);
    let output =
        Cross::new(&scratch, target).build_and_run(&["--schedule", "plain.schedule", "far.rw"]);
    assert_eq!(output, format!("{}\n", 1 + 3 + 8 + 9));
}

#[rstest]
#[case::shared_shift(
    "riscv64",
    "long f(short *v, long k) { return v[k] + k * 2; }",
    "add add lh add ret"
)]
#[case::extended_parameters("riscv64", "long f(int a, int b) { return a < b; }", "slt ret")]
#[case::scaled_sum("riscv64-zb", "long f(long *v, long k) { return v[k]; }", "sh3add ld ret")]
#[case::extended_index("aarch64", "long f(long *v, int k) { return v[k]; }", "ldr ret")]
#[case::field("aarch64", "unsigned f(unsigned x) { return x >> 5 & 63; }", "ubfx ret")]
#[case::mask("aarch64", "long f(long x) { return x ^ 0x3c3c3c3c3c3c3c3c; }", "eor ret")]
#[case::multiply_add("aarch64", "int f(int a, int b, int c) { return a * b + c; }", "madd ret")]
#[case::count("x86_64-bmi", "int f(unsigned x) { return __builtin_popcount(x); }", "popcntl ret")]
fn good_instructions_are_chosen(
    #[case] target: &str,
    #[case] program: &str,
    #[case] expected: &str,
) {
    let scratch = Scratch::with(&[("f.c", program)]);
    let assembly = scratch.rewright(&["compile", "--target", target, "f.c"]).succeeded();
    assert_eq!(mnemonics(&assembly, "f").join(" "), expected);
}

#[test]
fn a_copy_under_another_name_builds_a_program() {
    let text =
        std::fs::read_to_string(repository("targets/aarch64.machine")).expect("a description");
    let scratch = Scratch::with(&[("my machines/other.machine", &text)]);
    let mut cross = Cross::new(&scratch, "aarch64");
    cross.target = "my machines/other.machine";
    assert_eq!(cross.build_and_run(&[&repository("tests/programs/hazards.c"), "-lm"]), "ok\n");
}

#[test]
fn the_guides_machine_covers_every_integer_operator() {
    let (scratch, program) = (Scratch::with(&[]), repository("tests/programs/operators.c"));
    let (mut cross, tiny) = (Cross::new(&scratch, "riscv64"), repository("examples/tiny.machine"));
    cross.target = &tiny;
    cross.gcc(&["-w", "-DNO_FLOATS", &program]);
    let expected = cross.run();
    assert_eq!(cross.build_and_run(&["-w", "-DNO_FLOATS", &program]), expected);
}

#[test]
fn new_costs_change_the_choice() {
    let variant = |line: &str| format!("include \"aarch64.machine\"\n{line}\n");
    let scratch = Scratch::with(&[
        ("f.c", "int f(int a, int b, int c) { return a * b + c; }"),
        ("slow.machine", &variant("recost \"madd\", \"msub\" time 9")),
        ("wrong.machine", &variant("recost \"mad\" time 9")),
    ]);
    let assembly = scratch.rewright(&["compile", "--target", "slow.machine", "f.c"]).succeeded();
    assert_eq!(mnemonics(&assembly, "f"), ["mul", "add", "ret"]);
    let error = scratch.rewright(&["compile", "--target", "wrong.machine", "f.c"]).failed(1);
    assert!(error.contains("no instruction above starts with `mad`"), "{error}");
}
