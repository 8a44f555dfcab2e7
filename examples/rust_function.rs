//! Gives a rule a constant that Rust computes, and asks how the code came about.
//!
//!     cargo run --example rust_function

use rewright::{Compiler, Error};

/// Multiplying by an odd number can be undone, so the comparison need not multiply.
const RULES: &str = "rule unmultiply: eq(mul(x, #a), #b) => eq(x, mul(b, inverse(a)))";

const PROGRAM: &str = "function @is_seven(x: i32) -> i32 {
    product = mul x, 1234567
    same = eq product, 8641969
    result = zext.i32 same
    return result
}";

/// The inverse of an odd number modulo 2^128, and so at every narrower width, by Newton's method.
fn inverse([odd]: [i128; 1]) -> Option<i128> {
    let improve = |guess: i128, _| guess.wrapping_mul(2_i128.wrapping_sub(odd.wrapping_mul(guess)));
    (odd % 2 != 0).then(|| (0..6).fold(odd, improve))
}

pub fn explanation() -> Result<String, Error> {
    let compiler = Compiler::builder()
        .target("x86_64")
        .function("inverse", inverse)
        .rules_text("unmultiply.rules", RULES)
        .build()?;
    let program = compiler.parse_ir("is_seven.rw", PROGRAM)?;
    Ok(compiler.explain(&program, None)?.to_string())
}

pub fn main() -> Result<(), Error> {
    print!("{}", explanation()?);
    Ok(())
}
