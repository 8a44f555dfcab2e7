//! Numbers as text.

use super::fault::{Fault, Result};
use super::lexer::{Kind, Lexer};
use super::types::{Form, Held, TypeId, Types};
use crate::Type;

/// Takes the next token if it is a literal, and gives its bits as a value of type `ty`.
pub fn literal(lexer: &mut Lexer<'_>, types: &Types<'_>, ty: TypeId) -> Result<Option<u128>> {
    let token = lexer.token;
    let bits = match (token.kind, token.text) {
        (Kind::Number, text) => match *types.form(ty) {
            Form::Int(bits @ ..=128) => integer(text, Held::int(bits)),
            Form::Float(float_type) => float(text, float_type),
            Form::Int(_) | Form::Foreign { .. } => return Err(types.refusal(ty)),
            _ => None,
        },
        (Kind::Word, "null") => (ty == TypeId::POINTER).then_some(0),
        (Kind::Word, "false") => (ty == TypeId::I1).then_some(0),
        (Kind::Word, "true") => (ty == TypeId::I1).then_some(1),
        _ => return Ok(None),
    };
    if bits.is_none() {
        let cause = format!("`{:.40}` is not a value of type `{}`", token.text, types.name(ty));
        return Err(Fault::malformed(cause).at(token.span));
    }
    lexer.advance();
    Ok(bits)
}

fn integer(text: &str, held: Held) -> Option<u128> {
    match text.strip_prefix('-') {
        Some(digits) => {
            let magnitude = digits.parse::<u128>().ok().filter(|&n| n <= 1 << (held.bits - 1))?;
            Some(magnitude.wrapping_neg() & held.mask())
        }
        None => text.parse().ok().filter(|&number| number <= held.mask()),
    }
}

fn float(text: &str, ty: Type) -> Option<u128> {
    let hex = |prefix: &str, length: usize| {
        let digits = text.strip_prefix(prefix).filter(|digits| digits.len() == length)?;
        u128::from_str_radix(digits, 16).ok()
    };
    let double = || match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok(),
        None => text.parse().ok().map(f64::to_bits),
    };
    match ty {
        Type::F80 => hex("0xK", 20),
        // The low half is written first.
        Type::F128 => hex("0xL", 32).map(|bits| bits.rotate_left(64)),
        Type::F64 => double().map(u128::from),
        _ => double().and_then(single).map(u128::from),
    }
}

/// A `float` is written as the `double` of the same value, or for a NaN, of the same payload.
fn single(double: u64) -> Option<u32> {
    let number = f64::from_bits(double);
    if number.is_nan() {
        let (sign, payload) = ((double >> 63) as u32, (double >> 29) as u32 & 0x7f_ffff);
        return (payload != 0).then_some(sign << 31 | 0x7f80_0000 | payload);
    }
    (f64::from(number as f32) == number).then_some((number as f32).to_bits())
}
