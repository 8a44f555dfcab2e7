//! The `rewright` crate, as a program uses it.

#[path = "../../examples/build_ir.rs"]
mod build_ir;
#[path = "../../examples/rust_function.rs"]
mod rust_function;

use crate::support::{Scratch, repository};
use rewright::ir::{Function, Type};
use rewright::{Compiler, Emit};

#[test]
fn examples_run() {
    build_ir::main().unwrap();
    rust_function::main().unwrap();
    let explanation = rust_function::explanation().unwrap();
    assert!(explanation.contains("cmpl $7,"), "{explanation}");
    assert!(explanation.contains("unmultiply (unmultiply.rules:1)"), "{explanation}");
}

#[test]
fn built_ir_computes_what_it_says() {
    let mut main = Function::new("main", &[], &[Type::I32]);
    let (slot, count) = (main.slot(4, 4), main.integer(Type::Ptr, 3));
    let (sum, data) = (main.symbol("sum"), main.symbol("odd \"name\\"));
    let total = main.call(sum, &[data, count], &[Type::I32])[0];
    main.store(slot, total);
    let total = main.load(Type::I32, slot);
    let (half, total) = (main.float(Type::F64, 0.5), main.apply("sitofp", Type::F64, &[total]));
    let halved = main.apply("fmul", Type::F64, &[total, half]);
    let (exit, status) = (main.symbol("exit"), main.apply("fptosi", Type::I32, &[halved]));
    main.call(exit, &[status], &[]);
    main.ret(&[status]);
    let data = r#"data @"odd \"name\\" = i32 10, 20, 54"#;
    let scratch = Scratch::with(&[("p.rw", &format!("{data}\n{}{main}", build_ir::sum()))]);
    scratch.rewright(&["run", "p.rw"]).failed(42);
}

#[test]
fn badly_built_ir_is_an_error() {
    let mut f = Function::new("f", &[Type::I32, Type::I64], &[]);
    let operands = f.parameters(f.entry());
    f.apply("add", Type::I32, &operands);
    f.ret(&[]);
    let compiler = Compiler::builder().target("x86_64").build().unwrap();
    assert_eq!(compiler.parse_ir("f.rw", &f.to_string()).unwrap_err().line(), Some(2));
}

#[test]
fn a_rust_function_decides_a_guard() {
    let rules = "rule drop: xor(x, #k) => x  if allowed(k)";
    let builder = Compiler::builder().target("x86_64").rules_text("r.rules", rules);
    let allowed = |[k]: [i128; 1]| (k != 3).then_some((k == -5).into());
    let compiler = builder.function("allowed", allowed).build().unwrap();
    for (k, is_dropped) in [(-5, true), (5, false), (3, false)] {
        let text = format!("function @f(x: i32) -> i32 {{\n y = xor x, {k}\n return y\n }}");
        let output = compiler.compile(compiler.parse_ir("f.rw", &text).unwrap(), Emit::Ir).unwrap();
        assert_eq!(!output.text.contains("xor"), is_dropped, "{k}");
    }
}

#[test]
fn misused_rust_functions_are_errors() {
    let refusal = |name: &str, rules: &str| {
        let builder = Compiler::builder().target("x86_64").rules_text("r.rules", rules);
        builder.function(name, |[k]| Some(k)).build().unwrap_err().cause().to_owned()
    };
    assert!(refusal("log2", "").contains("already means something"));
    assert!(refusal("f", "rule r: xor(x, #k) => x if f(k, k)").contains("takes 1 operand"));
    assert!(refusal("f", "rule r: xor(x, y) => x if f(y)").contains("not a constant"));
}

/// Tracing borrows the instructions' locations, which must not change what is made of them.
#[test]
fn the_explained_code_is_the_compiled_code() {
    for target in ["x86_64", "aarch64"] {
        let compiler = Compiler::builder().target(target).build().unwrap();
        let program = compiler.read_with_lines(repository("tests/programs/hazards.c")).unwrap();
        let explanation = compiler.explain(&program, None).unwrap();
        let assembly = compiler.compile(program, Emit::Assembly).unwrap().text.replace('\t', " ");
        let mut lines = assembly.lines().map(str::trim);
        let instructions = explanation.functions.iter().flat_map(|one| &one.instructions);
        assert!(instructions.clone().count() > 100);
        for part in instructions.flat_map(|instruction| instruction.text.split("; ")) {
            assert!(lines.any(|line| line == part.trim()), "{target} lacks `{part}`");
        }
    }
}
