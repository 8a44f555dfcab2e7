//! `rewright check-target`

use crate::support::{Scratch, repository};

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

/// Each wrong instruction, and what is to be said of it.
const PLANTED: [(&str, &str); 9] = [
    (r#""sub {d}, {a}, {b}" d <- smax.i64(a, b)"#, "is stated to become 0x"),
    (r#""orr {d}, {a}, {b}" d <- or.i16(a, b) gives zext"#, "is stated to become 0x"),
    (r#""mul x30, {a}, {b}; mov {d}, x30" d <- mul.i64(a, b)"#, "x30 is stated to stay"),
    (r#""adds {d}, {a}, {b}" d <- add.i64(a, b)"#, "(flags) is stated to stay"),
    (r#""cmn {a}, {b}" flags <- compare.i64(add(a, b), 0)"#, "(flags) is stated to become"),
    (r#""str {s}, [{a}]" store.i16(a, s)"#, "memory at"),
    (r#""cbz {a}, {L}" br(slt.i64(a, 0), L, _)"#, "control is stated to"),
    (r#""eor {d}, {a}, {k}" d <- xor.i64(a, #k) if unsigned(k, 8)"#, "cannot be assembled"),
    (r#""udf 0" d <- abs.i64(a)"#, "the program stops"),
];

#[test]
fn each_planted_fault_is_found_at_its_line() {
    let lines = PLANTED.map(|(inst, _)| format!("inst {inst} time 9 size 16\n")).concat();
    let scratch =
        Scratch::with(&[("bad.machine", &format!("include \"aarch64.machine\"\n{lines}"))]);
    let said = scratch.rewright(&["check-target", "bad.machine"]).failed(1);
    for (line, (_, cause)) in (2..).zip(PLANTED) {
        let place = format!("bad.machine:{line}:");
        let is_found = said.lines().any(|error| error.starts_with(&place) && error.contains(cause));
        assert!(is_found, "{place} {cause}\n{said}");
    }
    assert!(said.contains(&format!("mismatches: {}\n", PLANTED.len())), "{said}");
}
