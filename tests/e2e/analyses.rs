//! Changing the analyses in an exported library, and seeing how their facts come about.

use crate::support::{Finished, Scratch, repository};
use rstest::rstest;

/// The store is on one side of a branch, so only unavailability keeps the second load.
const DIAMOND: &str = "int g;
__attribute__((noinline)) int f(int c, int *p) {
    int first = *p;
    if (c) g = 5;
    return first + *p;
}
int main(int count, char **arguments) { return f(count, &g) != 5; }
";

fn exported() -> Scratch {
    let scratch = Scratch::with(&[("p.c", DIAMOND)]);
    scratch.rewright(&["export", "lib"]).succeeded();
    scratch
}

fn with_library(scratch: &Scratch, arguments: &[&str]) -> Finished {
    scratch.rewright(&[arguments, &["--library", "lib"]].concat())
}

/// Deletes the clause that follows a comment.
fn remove_clause(scratch: &Scratch, file: &str, comment: &str) {
    let text = scratch.read(file);
    let (before, after) = text.split_once(comment).expect("the comment is there");
    let mut lines = after.lines().skip(1).skip_while(|line| line.starts_with("//"));
    lines.find(|line| line.ends_with('.'));
    scratch.write(file, &format!("{before}\n{}\n", lines.collect::<Vec<_>>().join("\n")));
}

fn replace(scratch: &Scratch, file: &str, old: &str, new: &str) {
    let text = scratch.read(file);
    assert!(text.contains(old), "{old}");
    scratch.write(file, &text.replacen(old, new, 1));
}

#[test]
fn without_the_clause_on_types_a_field_is_loaded_again() {
    let (scratch, program) = (exported(), repository("tests/files/derivations/memory.c"));
    let loads = || {
        let ir = with_library(&scratch, &["compile", &program, "--emit", "ir"]).succeeded();
        ir.split("function @").find(|it| it.starts_with("mult")).unwrap().matches("= load").count()
    };
    assert_eq!(loads(), 7);
    remove_clause(&scratch, "lib/analyses/alias.rules", "// By type");
    assert_eq!(loads(), 8);
}

#[test]
fn without_the_clause_that_carries_unavailability_a_false_fact_is_named() {
    let scratch = exported();
    with_library(&scratch, &["run", "p.c", "--check"]).succeeded();
    remove_clause(
        &scratch,
        "lib/analyses/availability.rules",
        "// This carries unavailability onward",
    );
    with_library(&scratch, &["run", "p.c"]).failed(1);
    let report = with_library(&scratch, &["run", "p.c", "--check"]).failed(1);
    assert!(
        report.contains("`available") && report.contains("lib/analyses/availability.rules:"),
        "{report}"
    );
}

#[rstest]
#[case("alias", "apart(k, _, _, _) :- pointer(k, p), symbol(p, _).", "!may_alias(")]
#[case("known-bits", "transfer(v, 1, 0, 64) :- add(v, _, _).", "known_bits(")]
#[case("dominance", "dominates(a, b) :- edge(b, a).", "dominates(")]
fn a_wrong_clause_is_named_by_a_run(#[case] file: &str, #[case] clause: &str, #[case] fact: &str) {
    let (scratch, file) = (exported(), format!("lib/analyses/{file}.rules"));
    let text = scratch.read(&file);
    scratch.write(&file, &format!("{text}{clause}\n"));
    let report = with_library(&scratch, &["run", "p.c", "--check"]).failed(1);
    assert!(
        report.contains(fact) && report.contains(&format!("{file}:{}", text.lines().count() + 1)),
        "{report}"
    );
}

#[rstest]
#[case("dominance", "passed(b, empty()) :- entry(b).", "", "`idom` gives b1 no earlier block")]
#[case("dominance", "idom(-Block, +Block)", "idom(+Block, +Block)", "must keep its declaration")]
#[case(
    "dominance",
    "idom(greatest(s), b) :- passed(b, s).",
    "idom(a, b) :- number(b, n), number(a, n - 1).",
    "does not hold by way of"
)]
#[case(
    "loops",
    "enclosing(b, greatest(s)) :- goes_back(b, s).",
    "enclosing(b, b).",
    "names no earlier header"
)]
#[case(
    "alias",
    "query may_change(",
    "query may_alter(",
    "steps or other analyses read `may_change`"
)]
#[case(
    "alias",
    "enum Trips = \"same\", \"any\"",
    "enum Trips = \"any\", \"same\"",
    "must keep its declaration"
)]
#[case("escape", "format 1", "format 1\nrule r: add(x, 0) => x", "an analysis holds only clauses")]
#[case(
    "frequencies",
    "share(b, one()) :- entry(b).",
    "share(b, 1) :- entry(b). share(b, n + 1) :- share(b, n).",
    "reached the limit"
)]
fn a_broken_library_is_an_error(
    #[case] file: &str,
    #[case] old: &str,
    #[case] new: &str,
    #[case] cause: &str,
) {
    let (scratch, file) = (exported(), format!("lib/analyses/{file}.rules"));
    replace(&scratch, &file, old, new);
    let report = with_library(&scratch, &["compile", &repository("examples/gcd.rw")]).failed(1);
    assert!(report.contains(cause) && report.contains(&file), "{report}");
}

#[rstest]
#[case::dead_code("liveness", "needed(x) :- exit_operand(_, x).", "", "`dead-code` broke the IR")]
#[case::selection("dominance", "idom(greatest(s), b)", "idom(least(s), b)", "has no instructions")]
fn a_step_that_fails_on_false_facts_blames_the_changed_analysis(
    #[case] name: &str,
    #[case] right: &str,
    #[case] wrong: &str,
    #[case] cause: &str,
) {
    let scratch = exported();
    replace(&scratch, &format!("lib/analyses/{name}.rules"), right, wrong);
    let program = repository("tests/programs/hazards.c");
    let report = with_library(&scratch, &["compile", &program, "-o", "p.s"]).failed(1);
    let words = report.split_whitespace().collect::<Vec<&str>>().join(" ");
    assert!(words.contains(cause) && words.contains("a changed analysis"), "{report}");
}

#[test]
fn only_a_changed_file_is_interpreted() {
    let scratch = exported();
    let counted = || {
        with_library(&scratch, &["compile", "p.c", "--stats", "s.json"]).succeeded();
        let stats: serde_json::Value = serde_json::from_str(&scratch.read("s.json")).unwrap();
        assert!(
            stats["relations"]["points_to"]["facts"].as_u64() > Some(0)
                && stats["relations"]["points_to"]["seconds"].is_number()
        );
        // Generated code does not count the answers of its helpers.
        ["share_object", "classified"].map(|helper| !stats["relations"][helper].is_null())
    };
    assert_eq!(counted(), [false, false]);
    replace(&scratch, "lib/analyses/alias.rules", "// ", "// Mine. ");
    assert_eq!(counted(), [true, false]);
}

#[test]
fn hiding_a_shipped_relation_gets_a_warning() {
    let hiding = "relation may_alias(Value, Value)\nrelation weight(Int)";
    let scratch = Scratch::with(&[("p.c", DIAMOND), ("r.rules", hiding)]);
    let warnings = scratch
        .run(
            "sh",
            &["-c", "\"$0\" compile p.c --rules r.rules -o p.s 2>&1", crate::support::REWRIGHT],
        )
        .succeeded();
    assert!(
        warnings.contains("r.rules:1")
            && warnings.contains("--library")
            && !warnings.contains("weight"),
        "{warnings}"
    );
}

#[test]
fn a_derivation_goes_down_to_the_program() {
    let scratch = Scratch::with(&[("p.c", DIAMOND)]);
    let why = |fact: &str| scratch.rewright(&["facts", "p.c", "--function", "f", "--why", fact]);
    let tree = why("may_write(_, _)").succeeded();
    for part in
        ["by analyses/alias.rules:", "by analyses/effects.rules:", "!apart(", "// in the program"]
    {
        assert!(tree.contains(part), "{part} in\n{tree}");
    }
    let (file, line) = tree.split_once("by ").unwrap().1.split_once(':').unwrap();
    let line: usize = line.split(':').next().unwrap().parse().unwrap();
    assert!(
        std::fs::read_to_string(repository(file))
            .unwrap()
            .lines()
            .nth(line - 1)
            .unwrap()
            .starts_with("may_write(")
    );
    assert!(why("dominates(b1, b0)").failed(1).contains("no fact matches"));
    assert!(why("dominates(b1)").failed(1).contains("wrong number of columns"));
    assert!(why("dominates").failed(1).contains("is no fact"));
}

#[test]
fn a_derivation_never_rests_on_itself_and_crosses_functions() {
    let rules = "relation seen(Block) seen(c) :- seen(b), edge(b, c). seen(b) :- entry(b).
        module relation calls(Name, Name) calls(f, g) :- function(f), callee(_, g).
        module relation reaches(Name, Name) reaches(f, g) :- calls(f, g). reaches(f, h) :- calls(f, g), reaches(g, h).";
    let scratch = Scratch::with(&[("r.rules", rules)]);
    let why = |file: &str, fact: &str| {
        scratch
            .rewright(&["facts", &repository(file), "--rules", "r.rules", "--why", fact])
            .succeeded()
    };
    let looping = why("examples/gcd.rw", "seen(b2)");
    assert!(looping.contains("entry(b0)") && !looping.contains("see above"), "{looping}");
    let crossing = why("examples/signs.c", "reaches(@checked, @odd)");
    assert!(crossing.contains("in @checked:") && crossing.contains("in @even:"), "{crossing}");
}
