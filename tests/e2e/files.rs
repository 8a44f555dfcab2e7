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

/// The runner passes over a file without directives, which would hide a mistyped mark.
#[test]
fn every_program_among_the_files_is_a_test() {
    let entries = walkdir::WalkDir::new(repository("tests/files")).into_iter();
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
