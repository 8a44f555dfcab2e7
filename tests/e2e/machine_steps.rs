//! Steps on machine code, a user's and the library's, in the commands other than `compile`.

use crate::support::{Scratch, repository};
use xtask::generate::{loop_program, memory_program};

const TWICE: &str = "function @twice(p: ptr, x: i64, y: i64) {
    store p, x
    store p, y
    return
}
function @once(p: ptr, x: i64) {
    store p, x
    return
}";

const OPTIONS: &str = "twice.rw --target x86_64 -O0 --rules o.rules";

fn with_example() -> Scratch {
    let rules = std::fs::read_to_string(repository("examples/overwritten.rules")).unwrap();
    Scratch::with(&[("twice.rw", TWICE), ("o.rules", &rules)])
}

#[track_caller]
fn expect(scratch: &Scratch, line: &str, wanted: &str) {
    let said = scratch.rewright(&line.split(' ').collect::<Vec<_>>()).succeeded();
    assert!(said.contains(wanted), "no `{wanted}` in\n{said}");
}

#[test]
fn a_users_step_is_counted_and_swept() {
    let scratch = with_example();
    expect(&scratch, &format!("compile {OPTIONS} --stats s.json"), "twice:");
    let stats: serde_json::Value = serde_json::from_str(&scratch.read("s.json")).unwrap();
    let row = stats["steps"].as_array().unwrap().iter().find(|row| row["name"] == "overwritten");
    assert_eq!(row.unwrap()["edits"], 1);
    expect(&scratch, &format!("sweep {OPTIONS} --over overwritten"), "without overwritten");
}

#[test]
fn why_not_says_what_became_of_a_step() {
    let (scratch, why) = (with_example(), format!("explain {OPTIONS} --why-not overwritten"));
    expect(&scratch, &why, "store(rdi.i64, rsi.i64) => nothing");
    expect(&scratch, &format!("{why} --function once"), "none of its clauses derived an edit");
    expect(&scratch, &format!("{why} --disable overwritten"), "turned off");
    expect(&scratch, &format!("explain {OPTIONS} --why-not tail-calls"), "does not name it");
}

#[test]
fn explain_and_bisect_name_the_step_and_its_clause() {
    let scratch = with_example();
    let arguments: Vec<&str> = ["explain"].into_iter().chain(OPTIONS.split(' ')).collect();
    let check = ["--bisect", "test $(grep -c 'movq %rsi, (%rdi)' {}) = 2"];
    let found = scratch.rewright(&[&arguments[..], &check].concat()).succeeded();
    assert!(found.contains("overwritten (o.rules:4)"), "{found}");
    let rename = "machine step mine\nrename(i, r, s) :- stores(i, _), moves(i, _, c), register(c, r, _), bit(s, 1).";
    scratch.write("o.rules", rename);
    expect(&scratch, &format!("explain {OPTIONS}"), "the same, with rax for rsi");
}

#[test]
fn a_changed_library_changes_a_shipped_step() {
    let scratch = Scratch::with(&[("p.c", "int g(int); int f(int x) { return g(x); }")]);
    expect(&scratch, "export lib", "");
    expect(&scratch, "compile p.c --target x86_64 --library lib", "jmp g");
    let file = "lib/passes/machine/tail-calls.rules";
    scratch.write(file, &format!("{}keeps_frame() :- function(@f).\n", scratch.read(file)));
    expect(&scratch, "compile p.c --target x86_64 --library lib", "call g");
}

/// A changed file is interpreted, and the others still run on generated code.
#[test]
fn a_comment_in_any_one_file_leaves_the_assembly_as_it_was() {
    let scratch =
        Scratch::with(&[("loop.rw", &loop_program(1)), ("memory.rw", &memory_program(1))]);
    let assembly = |options: &[&str]| {
        [("loop.rw", "x86_64"), ("memory.rw", "aarch64")].map(|(program, target)| {
            scratch
                .rewright(&[&["compile", program, "--target", target], options].concat())
                .succeeded()
        })
    };
    let shipped = assembly(&[]);
    for (number, (path, text)) in rewright_rules::MACHINE_PASSES.iter().enumerate() {
        scratch.write(&format!("library{number}/{path}"), &format!("{text}// A comment.\n"));
        assert!(assembly(&["--library", &format!("library{number}")]) == shipped, "{path}");
    }
}
