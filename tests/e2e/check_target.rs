//! `rewright check-target`

use crate::support::{Scratch, repository};
use rstest::rstest;

#[test]
fn every_shipped_description_is_true() {
    std::thread::scope(|threads| {
        for (file, _) in rewright_targets::MACHINES {
            threads.spawn(|| {
                let target = file.trim_end_matches(".machine");
                let said = Scratch::with(&[]).rewright(&["check-target", target]).succeeded();
                assert!(
                    said.ends_with("mismatches: 0\n") && !said.contains("not assembled"),
                    "{said}"
                );
                assert!(said.contains("assembled but not run: it stops the program"), "{said}");
            });
        }
    });
}

#[test]
fn what_nothing_covers_is_listed() {
    let tiny = std::fs::read_to_string(repository("examples/tiny.machine")).unwrap();
    let scratch = Scratch::with(&[("less.machine", &tiny.replace(", (sdiv, \"div\", 20)", ""))]);
    let said = scratch.rewright(&["check-target", "less.machine"]).succeeded();
    assert!(said.contains("nothing covers f64: every operator"), "{said}");
    assert!(
        said.lines().any(|line| line.contains("covers i64:") && line.contains(" sdiv")),
        "{said}"
    );
}

#[rstest]
#[case::transfer(r#""sub {d}, {a}, {b}" d <- smax.i64(a, b)"#, "is stated to become 0x")]
#[case::upper(r#""orr {d}, {a}, {b}" d <- or.i16(a, b) gives zext"#, "is stated to become 0x")]
#[case::clobber(r#""mul x9, {a}, {b}; mov {d}, x9" d <- mul.i64(a, b)"#, "x9 is stated to stay")]
#[case::flags_lost(r#""adds {d}, {a}, {b}" d <- add.i64(a, b)"#, "(flags) is stated to stay")]
#[case::flags_set(
    r#""cmn {a}, {b}" flags <- compare.i64(add(a, b), 0)"#,
    "(flags) is stated to become"
)]
#[case::store(r#""str {s}, [{a}]" store.i16(a, s)"#, "memory at")]
#[case::branch(r#""cbz {a}, {L}" br(slt.i64(a, 0), L, _)"#, "as stated, but actually")]
#[case::guard(
    r#""eor {d}, {a}, {k}" d <- xor.i64(a, #k) if unsigned(k, 8)"#,
    "cannot be assembled"
)]
#[case::crash(r#""udf 0" d <- abs.i64(a)"#, "the program stops")]
fn a_planted_fault_is_found_at_its_line(#[case] planted: &str, #[case] cause: &str) {
    let description = format!("include \"aarch64.machine\"\ninst {planted} time 9 size 16\n");
    let scratch = Scratch::with(&[("bad.machine", &description)]);
    let said = scratch.rewright(&["check-target", "bad.machine"]).failed(1);
    let words: Vec<&str> =
        said.split_whitespace().filter(|word| !["|", "│"].contains(word)).collect();
    assert!(said.contains("bad.machine:2") && words.join(" ").contains(cause), "{said}");
    assert!(said.contains("mismatches: 1\n"), "{said}");
}
