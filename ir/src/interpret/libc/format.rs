//! The formats of `printf`.

use super::{Call, Fault};
use crate::{Scalar, Type};

/// The greatest width or precision.
const FIELD_LIMIT: usize = 60_000;

/// One `%` directive.
struct Directive {
    flags: Vec<u8>,
    width: usize,
    precision: Option<usize>,
    /// The type that the length modifier gives an integer.
    integer: Type,
    conversion: u8,
}

/// A converted value. Zeros that fill the field go between the two parts.
struct Field {
    prefix: String,
    body: Vec<u8>,
    zeros_allowed: bool,
}

pub(super) fn format(call: &mut Call<'_, '_>, mut template: &[u8]) -> Result<Vec<u8>, Fault> {
    let mut text = Vec::new();
    while let Some(&byte) = template.split_off_first() {
        if byte != b'%' {
            text.push(byte);
            continue;
        }
        let directive = Directive::read(call, &mut template)?;
        if directive.conversion == b'n' {
            let place = call.word()?;
            call.memory.store(place, Scalar::new(directive.integer, text.len() as u128))?;
        } else {
            directive.pad(directive.convert(call)?, &mut text);
        }
    }
    Ok(text)
}

fn take_while<'a>(rest: &mut &'a [u8], set: &[u8]) -> &'a [u8] {
    let taken;
    (taken, *rest) = rest.split_at(rest.iter().take_while(|byte| set.contains(byte)).count());
    taken
}

/// A width or a precision: digits, or `*` for an argument.
fn amount(call: &mut Call<'_, '_>, rest: &mut &[u8]) -> Result<i32, Fault> {
    let amount = match take_while(rest, b"*") {
        [] => take_while(rest, b"0123456789").iter().fold(0i32, |number, digit| {
            number.saturating_mul(10).saturating_add((digit - b'0').into())
        }),
        _ => call.int()?,
    };
    if amount.unsigned_abs() as usize > FIELD_LIMIT {
        return Err(Fault::unsupported(format!("a `printf` field wider than {FIELD_LIMIT}")));
    }
    Ok(amount)
}

impl Field {
    fn text(body: &[u8]) -> Field {
        Field { prefix: String::new(), body: body.to_vec(), zeros_allowed: false }
    }
}

impl Directive {
    fn read(call: &mut Call<'_, '_>, rest: &mut &[u8]) -> Result<Directive, Fault> {
        let mut flags = take_while(rest, b"-+ #0'").to_vec();
        let width = amount(call, rest)?;
        flags.extend((width < 0).then_some(b'-'));
        let precise = !take_while(rest, b".").is_empty();
        let precision = if precise { amount(call, rest)?.try_into().ok() } else { None };
        let modifier = take_while(rest, b"hljztqL");
        let conversion = rest.split_off_first().copied().unwrap_or(b'?');
        let integer = match (modifier, conversion) {
            (b"L", _) | (b"l", b'c' | b's') => {
                return Err(Fault::unsupported("printing `long double` or wide characters"));
            }
            (b"hh", _) => Type::I8,
            (b"h", _) => Type::I16,
            (b"l", _) => call.libc.long(),
            (b"z" | b"t", _) | (_, b'p') => call.libc.pointer,
            (b"", _) => call.libc.int(),
            _ => Type::I64,
        };
        Ok(Directive {
            flags,
            width: width.unsigned_abs() as usize,
            precision,
            integer,
            conversion,
        })
    }

    fn has(&self, flag: u8) -> bool {
        self.flags.contains(&flag)
    }

    fn pad(&self, field: Field, text: &mut Vec<u8>) {
        let spare = self.width.saturating_sub(field.prefix.len() + field.body.len());
        let (before, zeros, after) = match (self.has(b'-'), self.has(b'0') && field.zeros_allowed) {
            (true, _) => (0, 0, spare),
            (false, true) => (0, spare, 0),
            (false, false) => (spare, 0, 0),
        };
        text.extend(std::iter::repeat_n(b' ', before).chain(field.prefix.bytes()));
        text.extend(std::iter::repeat_n(b'0', zeros).chain(field.body));
        text.extend(std::iter::repeat_n(b' ', after));
    }

    fn convert(&self, call: &mut Call<'_, '_>) -> Result<Field, Fault> {
        let mut field = match self.conversion {
            b'%' => Field::text(b"%"),
            b'c' => Field::text(&[call.int()? as u8]),
            b's' => match call.word()? {
                0 => Field::text(b"(null)"),
                text => {
                    let limit = self.precision.map_or(u64::MAX, |limit| limit as u64);
                    Field::text(call.memory.until(text, 0, limit)?)
                }
            },
            b'd' | b'i' | b'u' | b'o' | b'x' | b'X' | b'p' => {
                let promoted = call.take(self.integer.max(call.libc.int()))?;
                self.integer(Scalar::new(self.integer, promoted.unsigned()))
            }
            b'f' | b'F' | b'e' | b'E' | b'g' | b'G' | b'a' | b'A' => {
                self.float(f64::from_bits(call.take(Type::F64)?.unsigned() as u64))
            }
            other => {
                return Err(Fault::unsupported(format!("`%{}` in a format", other.escape_ascii())));
            }
        };
        if self.conversion.is_ascii_uppercase() {
            field.prefix.make_ascii_uppercase();
            field.body.make_ascii_uppercase();
        }
        Ok(field)
    }

    fn sign(&self, negative: bool) -> String {
        let signs = [(negative, "-"), (self.has(b'+'), "+"), (self.has(b' '), " ")];
        signs.into_iter().find(|sign| sign.0).map_or("", |sign| sign.1).to_owned()
    }

    fn integer(&self, value: Scalar) -> Field {
        let (bits, precision) = (value.unsigned(), self.precision.unwrap_or(1));
        let (prefix, digits) = match self.conversion {
            b'd' | b'i' => {
                (self.sign(value.signed() < 0), value.signed().unsigned_abs().to_string())
            }
            b'u' => (String::new(), bits.to_string()),
            b'o' => (String::new(), format!("{bits:o}")),
            b'p' if bits == 0 => return Field::text(b"(nil)"),
            conversion => {
                let marked = conversion == b'p' || self.has(b'#') && bits != 0;
                (if marked { "0x" } else { "" }.to_owned(), format!("{bits:x}"))
            }
        };
        let mut body = format!("{:0>precision$}", digits.trim_start_matches('0'));
        if self.conversion == b'o' && self.has(b'#') && !body.starts_with('0') {
            body.insert(0, '0');
        }
        Field { prefix, body: body.into_bytes(), zeros_allowed: self.precision.is_none() }
    }

    fn float(&self, number: f64) -> Field {
        let mut prefix = self.sign(number.is_sign_negative());
        let (number, precision) = (number.abs(), self.precision.unwrap_or(6));
        if !number.is_finite() {
            return Field { prefix, ..Field::text(if number.is_nan() { b"nan" } else { b"inf" }) };
        }
        let (mut digits, suffix) = match self.conversion.to_ascii_lowercase() {
            b'f' => (format!("{number:.precision$}"), String::new()),
            b'e' => scientific(number, precision),
            b'g' => self.general(number, precision.max(1)),
            _ => {
                prefix += "0x";
                hexadecimal(number, self.precision)
            }
        };
        if self.has(b'#') && !digits.contains('.') {
            digits.push('.');
        }
        Field { prefix, body: (digits + &suffix).into_bytes(), zeros_allowed: true }
    }

    fn general(&self, number: f64, significant: usize) -> (String, String) {
        let (mut digits, mut suffix) = scientific(number, significant - 1);
        let exponent: isize = suffix[1..].parse().unwrap_or(0);
        if (-4..significant as isize).contains(&exponent) {
            let places = (significant as isize - 1 - exponent) as usize;
            (digits, suffix) = (format!("{number:.places$}"), String::new());
        }
        (if self.has(b'#') { digits } else { without_trailing_zeros(&digits) }, suffix)
    }
}

fn without_trailing_zeros(digits: &str) -> String {
    if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
        .to_owned()
}

/// The digits and the exponent of `%e`.
fn scientific(number: f64, places: usize) -> (String, String) {
    let text = format!("{number:.places$e}");
    let (digits, exponent) = text.split_once('e').unwrap_or_default();
    (digits.to_owned(), format!("e{:+03}", exponent.parse::<i32>().unwrap_or(0)))
}

/// The digits and the exponent of `%a`.
fn hexadecimal(number: f64, places: Option<usize>) -> (String, String) {
    const PLACES: usize = 13;
    let (biased, fraction) = (number.to_bits() >> 52, number.to_bits() & ((1 << 52) - 1));
    let exponent = if number == 0.0 { 0 } else { biased.max(1) as i32 - 1023 };
    let significand = fraction | u64::from(biased != 0) << 52;
    let kept = places.map_or(PLACES, |places| places.min(PLACES));
    let rounded =
        (significand as f64 / (1u64 << (4 * (PLACES - kept))) as f64).round_ties_even() as u64;
    let mut digits = format!("{rounded:00$x}", kept + 1);
    digits.insert(1, '.');
    let digits = match places {
        None | Some(0) => without_trailing_zeros(&digits),
        Some(places) => digits + &"0".repeat(places - kept),
    };
    (digits, format!("p{exponent:+}"))
}
