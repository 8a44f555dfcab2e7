//! Builds a loop in IR, compiles it for two machines, and prints what the rules did.
//!
//!     cargo run --example build_ir

use rewright::ir::{Function, Type};
use rewright::{Compiler, Emit, Error};

/// `int sum(int *array, size_t count)`
pub fn sum() -> Function {
    let mut f = Function::new("sum", &[Type::Ptr, Type::Ptr], &[Type::I32]);
    let (test, body, done) = (f.block(&[Type::Ptr, Type::I32]), f.block(&[]), f.block(&[]));
    let (array, count) = (f.parameters(f.entry())[0], f.parameters(f.entry())[1]);
    let (index, total) = (f.parameters(test)[0], f.parameters(test)[1]);

    let start = [f.integer(Type::Ptr, 0), f.integer(Type::I32, 0)];
    f.jump(test, &start);

    f.switch_to(test);
    let more = f.apply("ult", Type::Ptr, &[index, count]);
    f.branch(more, (body, &[]), (done, &[]));

    f.switch_to(body);
    let (one, four) = (f.integer(Type::Ptr, 1), f.integer(Type::Ptr, 4));
    let offset = f.apply("mul", Type::Ptr, &[index, four]);
    let address = f.apply("add", Type::Ptr, &[array, offset]);
    let element = f.load(Type::I32, address);
    let larger = f.apply("add", Type::I32, &[total, element]);
    let next = f.apply("add", Type::Ptr, &[index, one]);
    f.jump(test, &[next, larger]);

    f.switch_to(done);
    f.ret(&[total]);
    f
}

pub fn main() -> Result<(), Error> {
    for target in ["x86_64", "aarch64"] {
        let compiler = Compiler::builder().target(target).build()?;
        let program = compiler.parse_ir("sum.rw", &sum().to_string())?;
        let output = compiler.compile(program, Emit::Assembly)?;
        println!("{}", output.text);
        for rule in &output.stats.rules {
            println!("{}: {} matches, {} nodes", rule.name, rule.matches, rule.nodes);
        }
    }
    Ok(())
}
