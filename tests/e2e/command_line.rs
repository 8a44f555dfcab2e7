//! Exit statuses, output files, and the options that commands share.

use crate::support::{Scratch, repository};
use rewright_passes::STEPS;
use rewright_targets::{MACHINE_STEPS, MachineLibrary};
use rstest::rstest;
use std::collections::BTreeMap;

const NINE: &str = "function @nine(x: i32) -> i32 {\n y = mul x, 9\n return y\n}\n";

#[rstest]
#[case::mistyped_rule(&["nine.rw", "--rules", "bad.rules"], "bad.rules:2:")]
#[case::malformed_llvm(&["bad.ll"], "bad.ll:2:")]
#[case::unsupported_c(&["bad.c"], "bad.c:3:")]
#[case::bad_schedule(&["nine.rw", "--schedule", "bad.schedule"], "bad.schedule:2:")]
fn bad_input_is_located_and_spares_the_output(
    #[case] arguments: &[&str],
    #[case] place: &str,
    #[values(&["compile"][..], &["cc", "-c"][..], &["cc"][..])] command: &[&str],
) {
    let scratch = Scratch::with(&[
        ("nine.rw", NINE),
        ("bad.rules", "// Floats have fadd.\nrule wrong: add(x, 0) => fadd(x, x)\n"),
        ("bad.ll", "define i32 @f(i32 %x) {\n  %y = add i32 %x,, 1\n  ret i32 %y\n}\n"),
        (
            "bad.c",
            "int main(void) {\n  int x;\n  __asm__(\"rdrand %0\" : \"=r\"(x));\n  return x;\n}\n",
        ),
        ("bad.schedule", "promote\nsimplfy\n"),
        ("old", "precious"),
    ]);
    for output in ["new", "old"] {
        let report = scratch.rewright(&[command, arguments, &["-o", output]].concat()).failed(1);
        assert!(report.contains(place) && report.contains("help: "), "{report}");
    }
    assert_eq!(scratch.read("old"), "precious");
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 6, "a file was left behind");
}

#[rstest]
#[case(&[])]
#[case(&["frobnicate"])]
#[case(&["compile"])]
#[case(&["compile", "nine.rw", "-O7"])]
#[case(&["compile", "nine.rw", "--emit", "object"])]
#[case(&["compile", "nine.rw", "-j", "many"])]
#[case(&["test"])]
#[case(&["cc"])]
#[case(&["cc", "nine.rw", "-o"])]
#[case(&["cc", "-c", "nine.rw", "nine.rw", "-o", "both.o"])]
fn bad_usage_exits_with_2(#[case] arguments: &[&str]) {
    let report = Scratch::with(&[("nine.rw", NINE)]).rewright(arguments).failed(2);
    assert!(report.contains("--help"), "{report}");
}

#[test]
fn a_cost_changed_in_a_copy_of_the_description_changes_the_code() {
    let read = |name: &str| std::fs::read_to_string(repository(name)).unwrap();
    let description = read("targets/x86_64.machine");
    let scratch = Scratch::with(&[
        (
            "add.rw",
            "data @i = i32 0\nfunction @f() {\nx = load.i32 @i\ny = add x, 7\nstore @i, y\nreturn\n}",
        ),
        ("copy.machine", &description),
    ]);
    let compile =
        || scratch.rewright(&["compile", "add.rw", "--target", "copy.machine"]).succeeded();
    assert!(compile().contains("addl $7, i(%rip)"));
    let form = description.find("store.T(a: addr, OP(load(a)").expect("load, operate and store");
    let (before, after) = description.split_at(form);
    scratch.write("copy.machine", &(before.to_owned() + &after.replacen("time ", "time 9", 1)));
    assert!(!compile().contains("addl $7, i(%rip)"));
}

#[test]
fn an_extension_may_be_in_capitals() {
    let scratch = Scratch::with(&[("NINE.RW", NINE)]);
    for command in [&["compile"][..], &["cc", "-S", "-o", "-"]] {
        assert!(scratch.rewright(&[command, &["NINE.RW"]].concat()).succeeded().contains("nine:"));
    }
}

#[test]
fn output_is_the_same_for_every_count_of_threads() {
    let (scratch, program) = (Scratch::with(&[]), repository("tests/programs/hazards.c"));
    let compile =
        |threads: &str| scratch.rewright(&["compile", &program, "-j", threads]).succeeded();
    let single = compile("1");
    for threads in ["2", "3", "16"] {
        assert!(compile(threads) == single, "-j {threads} differs");
    }
}

#[test]
fn repeat_ends_when_nothing_changes() {
    let rules = "rule down: mul(x, #k) => add(mul(x, k - 1), x) if k == 9";
    let schedule = "repeat 50 {\n greedy down\n dead-code\n}\n";
    let scratch = Scratch::with(&[("nine.rw", NINE), ("r.rules", rules), ("s.schedule", schedule)]);
    let options = ["--rules", "r.rules", "--schedule", "s.schedule", "--stats", "stats.json"];
    scratch.rewright(&[&["compile", "nine.rw"][..], &options].concat()).succeeded();
    let stats: serde_json::Value = serde_json::from_str(&scratch.read("stats.json")).unwrap();
    assert_eq!(stats["steps"][0]["name"], "greedy down");
    assert_eq!(stats["steps"][0]["runs"], 2);
}

#[test]
fn the_manual_lists_every_step_with_its_settings() {
    let manual = std::fs::read_to_string(repository("docs/schedules.md")).unwrap();
    let section = manual.split("\n## ").filter(|section| section.starts_with("Steps on"));
    let rows = section.flat_map(str::lines).filter_map(|line| line.strip_prefix("| `"));
    let listed: BTreeMap<&str, Vec<String>> = rows
        .filter(|row| !row.starts_with("peephole NAMES"))
        .map(|row| {
            let mut quoted = row.split('`').step_by(2);
            let name = quoted.next().unwrap();
            (name, quoted.filter(|word| word.contains('=')).map(str::to_owned).collect())
        })
        .collect();
    let in_rust = STEPS.iter().map(|step| (step.name, step.settings));
    let in_text = rewright_analyses::Library::default().steps();
    let in_text = in_text.iter().map(|step| {
        (step.name.as_str(), step.settings.iter().map(|s| format!("{}={}", s.0, s.1)).collect())
    });
    let on_code = MACHINE_STEPS.iter().map(|step| {
        let text = MachineLibrary::SHIPPED.step(step.name).cloned().unwrap_or_default();
        (step.name, text.settings.iter().map(|s| format!("{}={}", s.0, s.1)).collect())
    });
    let in_rust = in_rust.map(|(name, settings)| {
        (name, settings.iter().map(|s| format!("{}={}", s.name, s.default)).collect())
    });
    let actual: BTreeMap<&str, Vec<String>> = in_text.chain(in_rust).chain(on_code).collect();
    assert_eq!(listed, actual, "docs/schedules.md needs a row for each step");
}
