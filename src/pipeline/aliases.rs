//! The names that steps go by in other compilers and in textbooks.

/// What a step works on. One name, `hoist`, stands for a step on each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Ir,
    MachineCode,
}

const ON_IR: &[(&str, &str)] = &[
    ("gvn", "saturate"),
    ("cse", "saturate"),
    ("sroa", "promote"),
    ("mem2reg", "promote"),
    ("simplifycfg", "simplify"),
    ("sccp", "propagate"),
    ("jump-threading", "thread-jumps"),
    ("dce", "dead-code"),
    ("adce", "dead-code"),
    ("dse", "dead-stores"),
    ("store-merging", "merge-accesses"),
    ("function-attrs", "summarize"),
    ("always-inline", "inline-always"),
    ("globaldce", "dead-symbols"),
    ("tailcallelim", "tail-recursion"),
    ("if-conversion", "if-convert"),
    ("loop-rotate", "rotate"),
    ("loop-unroll", "unroll"),
    ("loop-idiom", "fill-and-copy"),
    ("loop-deletion", "empty-loops"),
    ("loop-unswitch", "unswitch"),
    ("predictive-commoning", "carry-loads"),
    ("licm", "hoist"),
    ("pre", "partial-redundancy"),
    ("scalar-promotion", "sink-stores"),
    ("indvars", "widen"),
    ("loop-reduce", "reduce-strength"),
    ("lsr", "reduce-strength"),
    ("lftr", "replace-tests"),
    ("lower-switch", "lower-switches"),
];

const ON_MACHINE_CODE: &[(&str, &str)] = &[
    ("machine-cse", "share"),
    ("machine-licm", "hoist"),
    ("sibling-calls", "tail-calls"),
    ("regalloc", "allocate"),
    ("peephole", "combine"),
    ("block-placement", "layout"),
];

/// Each alias, with the step that it names and what that works on.
fn all() -> impl Iterator<Item = (&'static str, &'static str, Form)> {
    let on = |table: &'static [(&'static str, &'static str)], form: Form| {
        table.iter().map(move |&(alias, step)| (alias, step, form))
    };
    on(ON_IR, Form::Ir).chain(on(ON_MACHINE_CODE, Form::MachineCode))
}

pub fn names() -> impl Iterator<Item = &'static str> {
    all().map(|(alias, ..)| alias)
}

/// The step that `name` is an alias of.
pub fn find(name: &str) -> Option<(&'static str, Form)> {
    all().find(|&(alias, ..)| alias == name).map(|(_, step, form)| (step, form))
}

#[test]
fn the_manual_gives_each_alias_beside_its_step() {
    let manual = include_str!("../../docs/schedules.md");
    for (alias, step, _) in all() {
        let mut rows = manual.lines().filter(|row| row.starts_with(&format!("| `{step}")));
        assert!(rows.any(|row| row.contains(&format!("`{alias}`"))), "{alias}");
    }
}
