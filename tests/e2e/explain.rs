//! `rewright explain`, but for its page.

use crate::support::{REWRIGHT, Scratch};
use rstest::rstest;
use serde_json::Value;

const PROGRAM: &str = "function @scale(i: i64) -> i64 internal {
    scaled = mul i, 8
    return scaled
}
function @pick(p: i64, i: i64) -> i64 {
    offset = call @scale(i)
    address = add p, offset
    element = load.i64 address
    return element
}
function @mix(x: i32, y: i32) -> i32 {
    both = xor x, y
    again = xor both, y
    nine = mul again, 9
    masked = and nine, 6
    return masked
}";

const SCHEDULE: &str = "saturate algebra\ninline\ndead-symbols\nsimplify\nselect";

fn scratch(rules: &str, schedule: &str) -> Scratch {
    Scratch::with(&[("p.rw", PROGRAM), ("my.rules", rules), ("my.schedule", schedule)])
}

fn explain(scratch: &Scratch, arguments: &[&str]) -> crate::support::Finished {
    let shared = "explain p.rw --target x86_64 --rules my.rules --schedule my.schedule";
    scratch.rewright(&shared.split(' ').chain(arguments.iter().copied()).collect::<Vec<_>>())
}

fn json(scratch: &Scratch, arguments: &[&str]) -> Value {
    serde_json::from_str(&explain(scratch, &[arguments, &["--json"]].concat()).succeeded()).unwrap()
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().unwrap().iter()
}

fn instruction(function: &str, start: &str) -> Value {
    let report = json(&scratch("", SCHEDULE), &["--function", function]);
    let mut all = items(&report["functions"][0]["instructions"]);
    let found = all.find(|one| one["text"].as_str().unwrap().starts_with(start));
    found.unwrap_or_else(|| panic!("no `{start}` in {report:#}")).clone()
}

fn rules_of(instruction: &Value) -> Vec<&str> {
    items(&instruction["chain"]).filter_map(|link| link["rule"].as_str()).collect()
}

#[test]
fn a_chain_crosses_steps_functions_and_addressing_modes() {
    let load = instruction("pick", "movq (%rdi,%rsi,8)");
    assert_eq!(rules_of(&load), ["mul-pow2"]);
    assert_eq!(load["chain"][0]["step"]["line"], 1);
    assert_eq!(load["source"]["line"], 8);
    let description = std::fs::read_to_string(crate::support::repository("targets/x86_64.machine"));
    let line = load["description"]["line"].as_u64().unwrap() as usize;
    assert!(description.unwrap().lines().nth(line - 1).unwrap().contains("d <- load"));
}

#[test]
fn a_chain_has_the_rules_that_removed_an_operand_and_no_others() {
    assert_eq!(rules_of(&instruction("mix", "leal")), ["xor-twice", "mul-shift-add"]);
    assert!(rules_of(&instruction("mix", "andl")).is_empty());
}

#[rstest]
fn a_chain_outlasts_allocation_and_combining(
    #[values("x86_64", "aarch64", "riscv64", "pdp11", "vax")] target: &str,
    #[values(
        "int f(int a, int b) { return (a & b) + (a | b); }",
        "void f(int *p, int b) { *p = (*p & b) + (*p | b); }",
        "int g(int, int); int f(int a, int b) { return g(a, (a & b) + (a | b)) + b; }",
        "void g(void); void f(int a, int b) { if ((a & b) + (a | b)) g(); }"
    )]
    program: &str,
) {
    let rule = "rule carry-and-sum: add(and(x, y), or(x, y)) => add(x, y)";
    let scratch = Scratch::with(&[("p.c", program), ("my.rules", rule)]);
    let command = ["explain", "p.c", "--rules", "my.rules", "--target", target, "--json"];
    let report: Value = serde_json::from_str(&scratch.rewright(&command).succeeded()).unwrap();
    let named = items(&report["functions"][0]["instructions"])
        .filter(|one| rules_of(one).contains(&"carry-and-sum"))
        .map(|one| one["text"].as_str().unwrap());
    let named: Vec<&str> = named.collect();
    let adds = |text: &&str| ["add", "lea", "cmn"].iter().any(|name| text.starts_with(name));
    assert!(named.iter().any(adds), "{named:?} in {report:#}");
}

#[test]
fn a_rule_that_folds_what_another_made_is_kept() {
    let rules = "rule outer: mul(x, 9) => add(x, udiv(x, x))\nrule inner: udiv(x, x) => 77";
    let answer = json(&scratch(rules, "saturate"), &["--why-not", "inner"]);
    assert_eq!(answer["findings"][0]["verdict"], "applied", "{answer}");
}

#[test]
fn alternatives_have_their_costs() {
    let lea = instruction("mix", "leal");
    let is_multiply = |one: &&Value| one["instruction"].as_str().unwrap().starts_with("imul");
    let multiply = items(&lea["alternatives"]).find(is_multiply).unwrap();
    assert!(multiply["cost"].as_f64() >= Some(3.0));
    assert!(multiply["winner_cost"].as_f64() < Some(2.0));
    let text = explain(&scratch("", SCHEDULE), &[]).succeeded();
    assert!(text.contains("xor-twice (algebra.rules:") && text.contains("as `imull"), "{text}");
}

#[rstest]
#[case("rule r: and(x, 6) => x", "applied", "and.i32(v5, 6) => v5")]
#[case("rule r: and(x, 6) => mul(udiv(x, 5), 7)", "lost", "and(v5, 6) was cheaper: cost 1.00")]
#[case("rule r: and(x, #k) => x if k > 0, pow2(k)", "guard", "`pow2(k)` fails, where k is 6")]
#[case("rule r: and(x, #k) => and(x, 1 / (k - 6))", "guard", "the replacement is undefined")]
#[case("rule r: and(mul(x, 10), #k) => x", "pattern", "`10` does not match 9")]
#[case("rule r: and(or(x, y), #k) => x", "pattern", "`or(x, y)` does not match")]
#[case("rule r: and.i64(x, 6) => x", "pattern", "needs i64, but the type is i32")]
#[case("rule r: and(x, x) => x", "pattern", "`x` would have to be both")]
#[case("rule r: udiv(x, x) => 1", "absent", "there is no `udiv`")]
fn why_not(#[case] rule: &str, #[case] verdict: &str, #[case] text: &str) {
    let found = &json(&scratch(rule, "saturate"), &["--why-not", "r"])["findings"][0];
    assert_eq!(found["verdict"], verdict, "{found}");
    assert!(found["text"].as_str().unwrap().contains(text), "{found}");
    assert!(verdict == "absent" || found["source"]["line"] == 15, "{found}");
}

#[rstest]
#[case("and.i32(mul(a, 9), 6)  time 1", "applied", "it was selected for and(mul(v0, 9), 6)")]
#[case("and.i32(mul(a, 9), 6)  time 50", "lost", "was cheaper: cost")]
#[case("and.i32(mul(a, 9), #k)  if pow2(k)  time 1", "guard", "the guard `pow2(k)` fails")]
#[case("and.i32(mul(a, 10), 6)  time 1", "pattern", "`10` does not match 9")]
#[case("ctpop.i32(a)  time 1", "absent", "none of its spellings")]
fn why_not_an_instruction(#[case] rest: &str, #[case] verdict: &str, #[case] text: &str) {
    let scratch = scratch("", SCHEDULE);
    let line = format!("inst \"mine {{d}}, {{a}}\"  d <- {rest} size 4");
    let line = if rest.contains("#k") { line.replace("{a}", "{a}, {k}") } else { line };
    scratch.write("my.machine", &format!("include \"riscv64.machine\"\n{line}"));
    let command = "explain p.rw --target my.machine --schedule my.schedule --json --why-not mine";
    let answer = scratch.rewright(&command.split(' ').collect::<Vec<_>>()).succeeded();
    let answer: Value = serde_json::from_str(&answer).unwrap();
    let found = &answer["findings"][0];
    assert_eq!(
        (&found["verdict"], &answer["place"]["line"]),
        (&verdict.into(), &2.into()),
        "{answer}"
    );
    assert!(found["text"].as_str().unwrap().contains(text), "{found}");
}

#[test]
fn bisect_names_a_rule_that_misspells_an_instruction() {
    let scratch = scratch("rule planted: and(mul(x, 10), 6) => and(mul(x, 9), 6)", SCHEDULE);
    let line = "inst \"mine {d}, {a}\"  d <- and.i32(mul(a, 10), 6)  time 1 size 4";
    scratch.write("my.machine", &format!("include \"riscv64.machine\"\n{line}"));
    let command =
        "explain p.rw --target my.machine --schedule my.schedule --rules my.rules --bisect";
    let arguments: Vec<&str> = command.split(' ').chain(["! grep -q mine {}"]).collect();
    let answer = scratch.rewright(&arguments).succeeded();
    assert!(answer.contains("planted (my.rules:1)") && !answer.contains("function"), "{answer}");
}

#[rstest]
#[case("saturate", &["mul-pow2"], "no step of the schedule lists it or its group `algebra`")]
#[case("saturate algebra", &["mul-pow2", "--disable", "algebra"], "by `--disable algebra`")]
#[case("saturate second nodes=0", &["second"], "the budget `nodes=0` ran out")]
#[case("saturate second matches=0", &["second"], "the budget `matches=0` ran out")]
#[case("saturate first third rounds=1", &["third"], "the budget `rounds=1` ran out")]
#[case("greedy first second", &["second"], "rule `first` came first")]
#[case("greedy first\ngreedy second", &["second"], "this step does not apply the rule")]
fn why_not_under_a_schedule(#[case] schedule: &str, #[case] words: &[&str], #[case] text: &str) {
    let rules = "rule first: and(x, 6) => or(x, 6)
                 rule second: and(x, 6) => xor(x, 6)
                 rule third: or(x, 6) => x";
    let scratch = scratch(rules, schedule);
    let answer = explain(&scratch, &[&["--why-not"], words].concat()).succeeded();
    assert!(answer.contains(text), "{answer}");
}

#[test]
fn statistics_count_wins_in_selection_and_name_a_rule_that_explodes() {
    let grow = scratch("rule grow: and(x, #k) => and(add(x, k), k + 1)", "saturate rounds=999");
    let table = explain(&grow, &["--stats", "--function", "mix"]).succeeded();
    let row = |name: &str| table.lines().find(|line| line.starts_with(name)).unwrap();
    assert!(row("grow").ends_with("used up a budget 1 time"), "{table}");
    assert!(row("saturate").contains("matches 1"), "{table}");

    let stats = json(&scratch("", SCHEDULE), &["--stats"]);
    let rule = |name: &str| items(&stats["rules"]).find(|rule| rule["name"] == name).unwrap();
    assert_eq!(rule("mul-shift-add")["wins"], 3);
    assert_eq!([&rule("xor-twice")["wins"], &rule("xor-twice")["uses"]], [0, 1]);
    assert!(rule("xor-twice")["seconds"].as_f64() > Some(0.0));
}

#[test]
fn a_file_after_stats_is_the_input() {
    let scratch = scratch("", "");
    let table = scratch.rewright(&["explain", "--stats", "p.rw"]).succeeded();
    assert!(table.contains("xor-twice"));
    assert_eq!(scratch.read("p.rw"), PROGRAM);
    scratch.rewright(&["explain", "--stats"]).failed(2);
}

const HALVES: &str = "int harmless(unsigned char c) { return c / 2; }
int quarter(int x) { return x / 4; }
__attribute__((noinline)) int half(int x) {
    x -= 10;
    return x / 2;
}
int eighth(int x) { return x / 8; }
volatile int three = 3;
int main(void) { return half(three) != -3; }";

#[rstest]
#[case("", "{exe}", "saturate")]
#[case("", "\"$0\" run -O0 {ir}", "saturate")]
#[case("", "sh check.sh", "saturate")]
#[case("group expand", "{exe}", "select")]
fn bisect_names_a_planted_rule(#[case] group: &str, #[case] command: &str, #[case] step: &str) {
    let rules = format!("{group}\nrule planted: sdiv(x, #k) => ashr(x, log2(k)) if pow2(k)");
    let check = "gcc \"$1\" -o halves && ./halves";
    let scratch = Scratch::with(&[("h.c", HALVES), ("my.rules", &rules), ("check.sh", check)]);
    let command = command.replace("$0", REWRIGHT);
    // With optimization, no division by a power of two is left for selection.
    let level = if step == "select" { "-O0" } else { "-O2" };
    let arguments =
        ["explain", "h.c", level, "--rules", "my.rules", "--json", "--bisect", &command];
    let answer: Value = serde_json::from_str(&scratch.rewright(&arguments).succeeded()).unwrap();
    let found = &answer["found"];
    assert_eq!([&found["rule"], &found["function"]], ["planted", "half"], "{found}");
    assert_eq!([&found["place"]["line"], &found["source"]["line"]], [2, 5], "{found}");
    assert_eq!(found["step"]["name"], step);
}

#[test]
fn bisect_looks_past_the_rule_that_makes_a_wrong_form_cheapest() {
    let scratch = scratch("rule planted: and(x, 6) => mul(x, -1)", "saturate mul-minus-one");
    let answer = explain(&scratch, &["--bisect", "grep -q and.i32 {ir}"]).succeeded();
    assert!(answer.contains("planted (my.rules:1)") && answer.contains("p.rw:15"), "{answer}");
}

#[test]
fn bisect_names_one_of_two_wrong_rules() {
    let rules = "rule harmless: sub(x, x) => 0
        rule top-bit: and(lshr(x, 7), 1) => lshr(x, 7)
        rule oops: xor(xor(x, y), z) => xor(x, or(y, z))";
    let program = "typedef unsigned char byte;
        __attribute__((noinline)) byte mix(byte a, byte b, byte c) { return a ^ b ^ c; }
        __attribute__((noinline)) unsigned top(unsigned x) { return (x >> 7) & 1; }
        volatile byte one = 1;
        int main(void) { return mix(one, one, one) != 1 || top(one << 8) != 0; }";
    let scratch = Scratch::with(&[("p.c", program), ("my.rules", rules)]);
    let command = ["explain", "p.c", "--rules", "my.rules", "--json", "--bisect", "{exe}"];
    let answer: Value = serde_json::from_str(&scratch.rewright(&command).succeeded()).unwrap();
    let found = ["rule", "function"].map(|key| answer["found"][key].as_str().unwrap());
    assert!([["top-bit", "top"], ["oops", "mix"]].contains(&found), "{answer}");
}

#[test]
fn bisect_looks_past_shipped_rules_with_two_wrong_ones_of_the_users() {
    let rules = "rule first: and(x, 6) => mul(x, -1)\nrule second: and(x, 6) => mul(add(x, 1), -1)";
    let scratch = scratch(&format!("{rules}\ncost and = 2.5"), "saturate mul-minus-one");
    let answer = explain(&scratch, &["--bisect", "grep -q and.i32 {ir}"]).succeeded();
    assert!(answer.contains("first (my.rules:1)"), "{answer}");
}

#[test]
fn bisect_spares_a_right_rule_that_completes_a_wrong_one() {
    let rules = "rule right: mul(x, -1) => sub(0, x)\nrule planted: and(x, 6) => mul(x, -1)";
    let answer = explain(&scratch(rules, "saturate"), &["--bisect", "grep -q and.i32 {ir}"]);
    let answer = answer.succeeded();
    assert!(answer.contains("planted (my.rules:2)"), "{answer}");
}

#[test]
fn bisect_takes_an_endless_check_as_failed() {
    let scratch = scratch("rule planted: and(x, 6) => x", "saturate");
    let command = "grep -q and.i32 {ir} || sleep 1000";
    let finished = explain(&scratch, &["--bisect", command, "--timeout", "3"]);
    assert!(finished.errors.contains("timed out"));
    assert!(finished.succeeded().contains("planted"));
}

#[rstest]
#[case(&["--bisect", "true"], "the check passes")]
#[case(&["--bisect", "false"], "fails even when rules are withheld")]
#[case(&["--bisect", "./missing"], "cannot start the command")]
#[case(&["--bisect", "cmp {} {ir}"], "asks for two things")]
#[case(&["--function", "mixx"], "`mix`")]
#[case(&["--function", "scale"], "gets no code")]
#[case(&["--why-not", "mul-pow3"], "`mul-pow2`")]
#[case(&["--egraph", "g.png", "--function", "mix"], "end the name in .json or .dot")]
#[case(&["--egraph", "g.dot"], "name it with --function")]
#[case(&["--egraph", "g.dot", "--function", "mix", "--step", "inline"], "saturate:1, select:5")]
#[case(&["--html", "p.rw"], "both an input and the output")]
fn refusals(#[case] arguments: &[&str], #[case] text: &str) {
    let said = explain(&scratch("", SCHEDULE), arguments).failed(1);
    assert!(said.contains(text), "{said}");
}

#[test]
fn egraphs_are_exported_with_odd_names_intact() {
    let scratch = scratch("", SCHEDULE);
    let name = r#"@"a\"];\\N&lt;""#;
    let body = format!("y = mul x, 8\n z = add y, {name}\n return z");
    scratch.write("p.rw", &format!("function {name}(x: i64) -> i64 {{\n {body}\n }}"));
    explain(&scratch, &["--egraph", "g.json", "--step", "saturate"]).succeeded();
    let graph: Value = serde_json::from_str(&scratch.read("g.json")).unwrap();
    let nodes = graph["nodes"].as_object().unwrap();
    let node = |op: &str| nodes.iter().find(|node| node.1["op"] == op).unwrap();
    let class = node("mul").1["eclass"].as_str().unwrap();
    assert_eq!(node("shl").1["eclass"], class);
    assert_eq!(graph["class_data"][class]["chosen"], **node("shl").0);
    assert_eq!(graph["root_eclasses"][0], node("add").1["eclass"]);
    let mut children = nodes.values().flat_map(|node| items(&node["children"]));
    assert!(children.all(|child| nodes.contains_key(child.as_str().unwrap())));
    node(r#"@a"];\N&lt;"#);

    explain(&scratch, &["--egraph", "g.dot"]).succeeded();
    let drawn = scratch.run("dot", &["-Tsvg", "g.dot"]).succeeded();
    assert!(drawn.contains(r">@a&quot;];\N&amp;lt;</text>"), "{drawn}");
}

#[test]
fn bash_completes_options() {
    let scratch = Scratch::with(&[]);
    scratch.write("script", &scratch.rewright(&["completions", "bash"]).succeeded());
    let ask = "source ./script; COMP_WORDS=(rewright explain --why); COMP_CWORD=2
               _rewright rewright --why explain; echo ${COMPREPLY[@]}";
    assert_eq!(scratch.run("bash", &["-c", ask]).succeeded(), "--why-not\n");
}

#[rstest]
#[case::used("unused(call(\"g\", _)) => nothing", "does not match, since the result is used")]
#[case::absent("call(\"h\", x) => x", "there is no call of `h`")]
#[case::write(
    "or(load.i8(a), load(add(a, 1))) => trunc(load.i16(a))",
    "but memory may change between the instructions that it matches"
)]
#[case::own("call(\"g\", x) => builtin(\"f\", x)", "but the module defines the new callee itself")]
fn why_not_says_what_is_in_the_way(#[case] rule: &str, #[case] reason: &str) {
    let program = "function @f(p: i64, q: i64) -> i8 {
        low = load.i8 p
        next = add p, 1
        high = load.i8 next
        store.i8 q, 0
        both = or low, high
        result = call @g(both) -> i8
        return result
    }";
    let rules = format!("rule mine: {rule}");
    let files = [("p.rw", program), ("my.rules", &rules), ("my.schedule", "greedy mine")];
    let report = explain(&Scratch::with(&files), &["--why-not", "mine"]).succeeded();
    assert!(report.contains(reason), "{report}");
}
