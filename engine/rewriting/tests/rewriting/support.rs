//! Loading rules, and running them on modules.

use rewright_ir::{Diagnostic, Layout, Module, Source, Type, text, verify};
use rewright_legalize::split_wide;
use rewright_rewriting::{Budget, Tally, optimize, rewrite_greedily};
use rewright_ruleset::{Provenance, RuleIndex, RuleSet};

pub const POINTERS: [Type; 3] = [Type::I64, Type::I32, Type::I16];
pub const BUDGET: Budget = Budget::new(2000, 2000, 8);
pub const OPTIMIZING: &str =
    "fold algebra compare extend bits logic ranges selects fields reassociate memory float divide";

#[derive(Clone, Copy, Debug)]
pub enum Mode {
    Saturate,
    Greedy,
    Split,
}

pub fn shipped(pointer: Type) -> RuleSet {
    let mut rules = RuleSet::new(pointer);
    for &(name, text) in rewright_rules::RULES {
        let loaded = rules.load(Source::new(name, text), Provenance::Shipped);
        loaded.unwrap_or_else(|error| panic!("{error}"));
    }
    rules
}

pub fn load(text: &str) -> Result<RuleSet, Diagnostic> {
    let mut rules = RuleSet::new(Type::I64);
    rules.load(Source::new("test.rules", text.to_owned()), Provenance::User)?;
    Ok(rules)
}

/// The groups and rules that `names` lists.
pub fn index<'r>(rules: &'r RuleSet, names: &str) -> RuleIndex<'r> {
    rules.index(names.split(' ').flat_map(|name| rules.named(name).expect(name)))
}

pub fn parse(text: &str, pointer: Type) -> Module {
    let layout = Layout { pointer, unaligned_access: true, va_list_bytes: 8 };
    let module = text::parse(&Source::new("test.rw", text.to_owned()), layout);
    module.unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub fn rewrite(module: &mut Module, rules: &RuleIndex<'_>, mode: Mode) -> Tally {
    let mut tally = Tally::default();
    for name in rules.set.library_functions() {
        module.globals.declare(name);
    }
    let globals = &module.globals;
    for function in &mut module.functions {
        function.compact();
        match mode {
            Mode::Saturate => optimize(function, globals, rules, BUDGET, &mut tally)
                .unwrap_or_else(|error| panic!("{error}")),
            Mode::Greedy => rewrite_greedily(function, globals, rules, BUDGET, &mut tally),
            Mode::Split => split_wide(function, globals, rules, BUDGET, &mut tally),
        };
        function.compact();
    }
    verify(module).unwrap_or_else(|error| panic!("{error}\n{}", text::print(module)));
    tally
}
