//! Constant strings: their spelling, and what formulas can read of them.

use crate::{Environment, Term, TermKind};
use std::borrow::Cow;

/// A number that follows from the bytes between an address and the end of its constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StringFunction {
    /// `size(s)`: how many there are.
    Size,
    /// `length(s)`: how many come before the first zero.
    Length,
    /// `byte(s, i)`: one of them, without a sign.
    Byte,
    /// `find(s, c)`: how many come before the first that is `c`.
    Find,
    /// `mismatch(s, t)`: how many the two have in common at the start.
    Mismatch,
}

const ESCAPES: [(u8, u8); 5] =
    [(b'n', b'\n'), (b'r', b'\r'), (b't', b'\t'), (b'0', 0), (b'\\', b'\\')];

/// `bytes` as a rule would write them.
pub fn quote(bytes: &[u8]) -> String {
    let spell = |&byte: &u8| match ESCAPES.iter().find(|escape| escape.1 == byte) {
        Some(escape) => format!("\\{}", char::from(escape.0)),
        None if byte != b'"' && (b' '..=b'~').contains(&byte) => char::from(byte).to_string(),
        None => format!("\\x{byte:02x}"),
    };
    format!("\"{}\"", bytes.iter().map(spell).collect::<String>())
}

pub(super) fn unescape(text: &str) -> Option<Vec<u8>> {
    let (mut bytes, mut rest) = (Vec::new(), text.bytes());
    let digit = |byte: Option<u8>| char::from(byte?).to_digit(16).map(|digit| digit as u8);
    while let Some(byte) = rest.next() {
        bytes.push(match (byte == b'\\').then(|| rest.next()) {
            None => byte,
            Some(Some(b'x')) => digit(rest.next())? << 4 | digit(rest.next())?,
            Some(letter) => ESCAPES.iter().find(|escape| Some(escape.0) == letter)?.1,
        });
    }
    Some(bytes)
}

impl StringFunction {
    pub(super) fn evaluate(self, args: &[Term], env: &impl Environment) -> Option<i128> {
        let bytes = args[0].bytes(env)?;
        let find = |wanted: i128| bytes.iter().position(|&byte| i128::from(byte) == wanted);
        let count = match self {
            StringFunction::Size => bytes.len(),
            StringFunction::Length => find(0)?,
            StringFunction::Byte => {
                (*bytes.get(usize::try_from(args[1].number(env)?).ok()?)?).into()
            }
            StringFunction::Find => find(args[1].number(env)?).unwrap_or(bytes.len()),
            StringFunction::Mismatch => {
                bytes.iter().zip(&*args[1].bytes(env)?).take_while(|(a, b)| a == b).count()
            }
        };
        Some(count as i128)
    }
}

impl Term {
    fn bytes<'e>(&self, env: &'e impl Environment) -> Option<Cow<'e, [u8]>> {
        if let TermKind::Var(var) = self.kind { env.bytes(var) } else { None }
    }

    /// The new string that a replacement's term stands for, without its final zero.
    pub fn new_string(&self, env: &impl Environment) -> Option<Vec<u8>> {
        match &self.kind {
            TermKind::Text(bytes) => Some(bytes.clone()),
            TermKind::Prefix => {
                let count = usize::try_from(self.args[1].number(env)?).ok()?;
                Some(self.args[0].bytes(env)?.get(..count)?.to_vec())
            }
            _ => None,
        }
    }
}
