//! No order of steps changes what a random program computes.

use crate::{LAYOUT, parse, run_steps};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rewright_analyses::{Aliases, Library, MemoryVersions, Version};
use rewright_ir::interpret::libc::Streams;
use rewright_ir::interpret::{Interpreter, Options, Outcome};
use rewright_ir::{
    Block, Function, Globals, Layout, Map, Module, Op, Operator, Scalar, Type, Value, text,
};
use rewright_passes::STEPS;
use xtask::generate::{loop_program, memory_program};

fn results(module: &Module) -> Vec<Result<Outcome, String>> {
    let mut output = Vec::new();
    let options = Options { step_limit: Some(50_000_000), ..Options::default() };
    let mut interpreter = Interpreter::new(module, options, Streams::to(&mut output)).unwrap();
    let call = |n| {
        interpreter
            .call("test", &[Scalar::from_signed(Type::I64, n)])
            .map_err(|error| error.to_string())
    };
    [0, 1, 2, -1, 255, 77].map(call).into()
}

/// Moves each load as far up as its version says it can go. Every address in these programs is valid.
fn hoist_loads(function: &mut Function, globals: &Globals) {
    let versions = MemoryVersions::new(&Aliases::new(function, globals));
    // A point in the function: a block, and the instruction of it that has just run.
    let mut points = Map::<Value, (Block, Option<Value>)>::default();
    for (block, data) in &function.blocks {
        points.extend(data.params.iter().map(|&param| (param, (block, None))));
        points.extend(data.insts.iter().map(|&inst| (inst, (block, Some(inst)))));
    }
    let (mut added, mut moved) = (Map::<_, Vec<Value>>::default(), Map::default());
    for load in function.values.keys() {
        let Op::Load(_) = function[load].op else { continue };
        let (mut root, mut offset) = (function[load].args[0], 0);
        while function[root].op == Op::Pure(Operator::Add)
            && let Some(by) = function.as_constant(function[root].args[1])
        {
            (root, offset) = (function[root].args[0], offset + by.signed() as i64);
        }
        let version = match versions.of(load) {
            Version::After(inst) => points[&inst],
            Version::Entering(block) => (block, None),
            Version::Constant => (function.entry(), None),
        };
        let point = points.get(&root).map_or(version, |&root| root.max(version));
        let operands = [root, function.int(Type::I64, offset)];
        let sum = function.create(Op::Pure(Operator::Add), Type::I64, &operands);
        let copy = function.create(function[load].op, function[load].ty, &[sum]);
        added.entry(point).or_default().extend([sum, copy]);
        moved.insert(load, copy);
    }
    for (block, data) in function.blocks.iter_mut() {
        let points = [None].into_iter().chain(data.insts.iter().copied().map(Some));
        data.insts = points
            .flat_map(|inst| {
                inst.into_iter().chain(added.remove(&(block, inst)).unwrap_or_default())
            })
            .collect();
    }
    function.map_uses(|value| moved.get(&value).copied().unwrap_or(value));
    function.compact();
}

/// Every step, with `promote` first.
fn steps() -> Vec<String> {
    let in_text = Library::default().steps().into_iter().map(|step| step.name);
    let mut all: Vec<String> =
        in_text.chain(STEPS.iter().map(|step| step.name.to_owned())).collect();
    all.sort_by_key(|name| name != "promote");
    all
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 40, ..Config::default() })]

    #[test]
    fn steps_and_memory_versions_keep_results(
        seed: u64,
        unaligned_access: bool,
        order in prop::collection::vec(0..steps().len() + 2, 0..40),
    ) {
        let mut module = parse(&memory_program(seed), Layout { unaligned_access, ..LAYOUT });
        let expected = results(&module);
        prop_assert!(expected.iter().all(Result::is_ok), "{expected:?}");
        let steps = steps();
        for index in [0].into_iter().chain(order) {
            let before = module.clone();
            match steps.get(index) {
                Some(step) => run_steps(&mut module, step),
                None => module.functions.iter_mut().for_each(|function| hoist_loads(function, &module.globals)),
            }
            let step = steps.get(index).map_or("hoisting", String::as_str);
            prop_assert!(results(&module) == expected, "{step} made\n{}\nof\n{}", text::print(&module), text::print(&before));
        }
    }
}

const MOTION: [&str; 17] = [
    "unswitch",
    "carry-loads",
    "count-bits",
    "merge-tests",
    "if-convert",
    "rotate",
    "unroll",
    "fill-and-copy",
    "empty-loops",
    "hoist",
    "partial-redundancy",
    "sink-stores",
    "widen",
    "reduce-strength",
    "replace-tests",
    "sink",
    "order",
];

#[test]
fn motion_keeps_the_results_of_loops() {
    let mut changes = Map::<&str, usize>::default();
    for seed in 0..300 {
        let mut module = parse(&loop_program(seed), LAYOUT);
        let expected = results(&module);
        assert!(expected.iter().all(Result::is_ok), "{expected:?}");
        run_steps(
            &mut module,
            ["promote simplify", "promote simplify rotate simplify widen dead-code"]
                [usize::from(seed % 4 > 0)],
        );
        let mut dice = fastrand::Rng::with_seed(seed);
        for _ in 0..24 {
            let (name, before) = (dice.choice(MOTION).unwrap(), module.clone());
            run_steps(&mut module, name);
            let sizes = |module: &Module| {
                module.functions.last().map(|function| {
                    function
                        .blocks
                        .values()
                        .map(|block| block.insts.len())
                        .filter(|&size| size > 0)
                        .collect::<Vec<_>>()
                })
            };
            *changes.entry(name).or_default() += usize::from(sizes(&before) != sizes(&module));
            run_steps(
                &mut module,
                dice.choice(["", "dead-code", "simplify dead-code", "propagate simplify"]).unwrap(),
            );
            assert!(
                results(&module) == expected,
                "{name} made\n{}\nof\n{}",
                text::print(&module),
                text::print(&before)
            );
        }
    }
    let idle: Vec<_> = MOTION
        .iter()
        .filter(|&&name| {
            !["order", "carry-loads", "count-bits"].contains(&name) && changes[name] == 0
        })
        .collect();
    assert!(idle.is_empty(), "no program gave {idle:?} anything to do");
}
