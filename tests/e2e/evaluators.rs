//! The interpreter and generated code, each with a part of the library.

use crate::support::Scratch;
use rewright_analyses::FILES;
use xtask::generate::{loop_program, memory_program};

/// A changed file is interpreted, and the others still run on generated code.
#[test]
fn a_comment_in_any_one_file_leaves_the_assembly_as_it_was() {
    let scratch =
        Scratch::with(&[("loop.rw", &loop_program(1)), ("memory.rw", &memory_program(1))]);
    let assembly = |options: &[&str]| {
        ["loop.rw", "memory.rw"].map(|program| {
            let arguments = [&["compile", program, "--target", "x86_64", "-o", "-"], options];
            scratch.rewright(&arguments.concat()).succeeded()
        })
    };
    let shipped = assembly(&[]);
    assert!(shipped.iter().all(|it| it.contains("test:")), "{shipped:?}");
    for (number, (path, text)) in FILES.iter().enumerate() {
        let library = format!("library{number}");
        scratch.write(&format!("{library}/{path}"), &format!("{text}// A comment.\n"));
        assert!(assembly(&["--library", &library]) == shipped, "{path} changes the assembly");
    }
}
