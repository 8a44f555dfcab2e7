//! The analysis-driven steps: what each does to small examples, and that none changes a result.

mod control;
mod memory;
mod modules;
mod random;
mod sizes;

use rewright_analyses::Library;
use rewright_ir::{Function, Layout, Module, Source, Type, text, verify};
use rewright_passes::{Context, MachineFacts, Runner, STEPS, Settings, TextStep};
use rewright_ruleset::{Provenance, RuleSet};
use std::sync::Arc;

const LAYOUT: Layout = Layout { pointer: Type::I64, unaligned_access: true, va_list_bytes: 8 };

fn parse(source: &str, layout: Layout) -> Module {
    text::parse(&Source::new("test.rw", source.to_owned()), layout)
        .unwrap_or_else(|error| panic!("{error}\n{source}"))
}

/// Runs the steps that `names` lists. As a schedule does, it compacts only what is reported changed.
fn run_steps(module: &mut Module, names: &str) {
    let machine = MachineFacts {
        int_registers: 14,
        float_registers: 16,
        preserved_registers: [6, 0],
        index_scales: vec![1],
        selects: vec![Type::I1, Type::I8, Type::I16, Type::I32, Type::I64],
        has_extremes: false,
        jump_table: None,
    };
    let (mut rules, (name, text)) = (RuleSet::new(Type::I64), rewright_rules::COSTS);
    rules.load(Source::new(name, text), Provenance::Shipped).unwrap();
    let (resources, hooks) = (&Arc::new(machine.resources(&rules.costs)), &Default::default());
    let context = Context {
        resources,
        program: None,
        hooks,
        verifies: true,
        is_doubted: false,
        monitor: None,
    };
    let in_text = TextStep::all(&Library::default(), None).unwrap();
    for name in names.split_whitespace() {
        let in_rust = STEPS.iter().find(|step| step.name == name).map(|step| step.runner);
        match (in_rust, in_text.iter().find(|step| step.pass.name == name)) {
            (Some(Runner::Function(run)), _) => module
                .functions
                .iter_mut()
                .filter_map(|it| run(it).then_some(it))
                .for_each(Function::compact),
            (Some(Runner::Module(run)), _) => {
                run(module, &Settings::default(), &machine);
                module.functions.iter_mut().for_each(Function::compact)
            }
            (None, Some(step)) if step.needs_module() => {
                _ = step.on_module(&[], &context, module).unwrap()
            }
            (None, Some(step)) => module.functions.iter_mut().for_each(|function| {
                step.on_function(&[], &context, function, &module.globals, &mut Default::default())
                    .unwrap();
            }),
            (None, None) => panic!("there is no step `{name}`"),
        }
        verify(module).unwrap_or_else(|error| panic!("after {name}: {error}"));
    }
}

/// Checks how often each piece of text occurs in the module after the steps.
#[track_caller]
fn check(steps: &str, source: &str, expected: &[(&str, usize)]) {
    let mut module = parse(source, LAYOUT);
    run_steps(&mut module, steps);
    let printed = text::print(&module);
    for &(piece, count) in expected {
        assert_eq!(printed.matches(piece).count(), count, "`{piece}` in\n{printed}");
    }
}
