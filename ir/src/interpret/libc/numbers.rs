//! Reading numbers from strings, and `abs`.

use super::strings::is_space;
use super::{Answer, Body, Call, Fault, give};
use crate::{Scalar, Type};

const ERANGE: u128 = 34;

pub(super) fn find(name: &str) -> Option<Body> {
    Some(match name.strip_prefix("__isoc23_").unwrap_or(name) {
        "atoi" => |call| decimal(call, call.libc.int()),
        "atol" => |call| decimal(call, call.libc.long()),
        "atoll" => |call| decimal(call, Type::I64),
        "strtol" => |call| in_base(call, call.libc.long(), true),
        "strtoul" => |call| in_base(call, call.libc.long(), false),
        "strtoll" | "strtoimax" => |call| in_base(call, Type::I64, true),
        "strtoull" | "strtoumax" => |call| in_base(call, Type::I64, false),
        "atof" => |call| call.word().and_then(|text| float(call, [text, 0], Type::F64)),
        "strtod" => |call| call.words().and_then(|words| float(call, words, Type::F64)),
        "strtof" => |call| call.words().and_then(|words| float(call, words, Type::F32)),
        "abs" => |call| absolute(call, call.libc.int()),
        "labs" => |call| absolute(call, call.libc.long()),
        "llabs" | "imaxabs" => |call| absolute(call, Type::I64),
        _ => return None,
    })
}

fn absolute(call: &mut Call<'_, '_>, ty: Type) -> Answer {
    give(Scalar::new(ty, call.take(ty)?.signed().unsigned_abs()))
}

/// The value of the integer that `text` starts with, and its length. Large values saturate.
fn integer(text: &[u8], base: u32) -> (i128, usize) {
    let blank = text.iter().take_while(|byte| is_space(byte)).count();
    let sign = text.get(blank).copied().filter(|sign| matches!(sign, b'+' | b'-'));
    let start = blank + usize::from(sign.is_some());
    let (base, start) = match (base, &text[start..]) {
        (0 | 16, [b'0', b'x' | b'X', digit, ..]) if digit.is_ascii_hexdigit() => (16, start + 2),
        (0, [b'0', ..]) => (8, start),
        (0, _) => (10, start),
        (2..=36, _) => (base, start),
        _ => return (0, 0),
    };
    let digits = text[start..].iter().map_while(|&byte| char::from(byte).to_digit(base));
    let (value, length) = digits.fold((0i128, 0), |(value, length), digit| {
        (value.saturating_mul(base.into()).saturating_add(digit.into()), length + 1)
    });
    (if sign == Some(b'-') { -value } else { value }, if length == 0 { 0 } else { start + length })
}

fn decimal(call: &mut Call<'_, '_>, ty: Type) -> Answer {
    give(Scalar::from_signed(ty, integer(&call.string()?, 10).0))
}

fn in_base(call: &mut Call<'_, '_>, ty: Type, signed: bool) -> Answer {
    let ([text, end], base) = (call.words()?, call.int()?);
    let (value, length) = integer(call.memory.string(text)?, base as u32);
    let mask = ty.mask() as i128;
    let held = match signed {
        true => value.clamp(-mask / 2 - 1, mask / 2),
        false if value.abs() > mask => mask,
        false => value,
    };
    if held != value {
        let errno = call.errno()?;
        call.memory.store(errno, Scalar::new(call.libc.int(), ERANGE))?;
    }
    report_end(call, end, text + length as u64).and(give(Scalar::from_signed(ty, held)))
}

fn report_end(call: &mut Call<'_, '_>, place: u64, end: u64) -> Result<(), Fault> {
    if place == 0 { Ok(()) } else { call.memory.store_pointer(place, end) }
}

fn float(call: &mut Call<'_, '_>, [start, end]: [u64; 2], ty: Type) -> Answer {
    let text = call.memory.string(start)?;
    let blank = text.iter().take_while(|byte| is_space(byte)).count();
    let plausible = text[blank..]
        .iter()
        .take_while(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(byte));
    let word: String = plausible.map(|byte| char::from(byte.to_ascii_lowercase())).collect();
    if word.trim_start_matches(['+', '-']).starts_with("0x") {
        return Err(Fault::unsupported("reading a hexadecimal float"));
    }
    let parse = |text: &str| match ty {
        Type::F32 => text.parse::<f32>().ok().map(|number| u128::from(number.to_bits())),
        _ => text.parse::<f64>().ok().map(|number| u128::from(number.to_bits())),
    };
    let longest =
        (1..=word.len()).rev().find_map(|length| Some((parse(&word[..length])?, blank + length)));
    let (bits, length) = longest.unwrap_or_default();
    report_end(call, end, start + length as u64).and(give(Scalar::new(ty, bits)))
}
