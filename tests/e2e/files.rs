//! The file tests. Directories are searched when the test runs, so a new file needs no rebuild.

use crate::support::{Scratch, repository};
use rstest::rstest;

#[rstest]
#[case::files("tests/files")]
#[case::rules("rules")]
#[case::examples("examples")]
fn pass(#[case] directory: &str) {
    Scratch::with(&[]).rewright(&["test", &repository(directory)]).succeeded();
}

/// Each case expects the same of the interpreted steps as of the generated ones.
#[test]
fn the_steps_do_the_same_when_interpreted() {
    let directory = repository("tests/files/passes");
    Scratch::with(&[]).rewright(&["test", "--interpret", &directory]).succeeded();
}

#[rstest]
fn nothing_is_miscompiled(
    #[values("x86_64", "aarch64", "riscv64")] target: &str,
    #[values("-O0", "-O1", "-O2", "-Os")] level: &str,
) {
    let directory = repository("tests/miscompiles");
    Scratch::with(&[]).rewright(&["test", "--target", target, level, &directory]).succeeded();
}

/// The runner passes over a file without directives, which would hide a mistyped mark.
#[rstest]
fn every_program_among_the_files_is_a_test(#[values("files", "miscompiles")] directory: &str) {
    let entries = walkdir::WalkDir::new(repository(&format!("tests/{directory}"))).into_iter();
    for entry in entries.filter_entry(|entry| entry.file_name() != "inputs") {
        let path = entry.unwrap().into_path();
        let mark = match path.extension().and_then(|extension| extension.to_str()) {
            Some("c" | "rw") => "//>",
            Some("ll") => ";>",
            _ => continue,
        };
        let text = std::fs::read_to_string(&path).unwrap();
        assert!(text.contains(mark), "{} has no directive: move it to inputs/", path.display());
    }
}
