//! `<string.h>` and `<ctype.h>`, in the C locale.

use super::{Answer, Body, Call, Fault, NOTHING};
use crate::{Scalar, Type};

pub(super) fn find(name: &str) -> Option<Body> {
    copying(name)
        .or_else(|| comparing(name))
        .or_else(|| searching(name))
        .or_else(|| characters(name))
}

fn copying(name: &str) -> Option<Body> {
    Some(match name {
        "memcpy" | "memmove" => |call| {
            let [to, from, length] = call.words()?;
            call.memory.copy(to, from, length).and(call.give_word(to))
        },
        "mempcpy" => |call| {
            let [to, from, length] = call.words()?;
            call.memory.copy(to, from, length).and_then(|()| call.give_word(to + length))
        },
        "memset" => |call| {
            let (to, byte, length) = (call.word()?, call.int()?, call.word()?);
            call.memory.fill(to, byte as u8, length).and(call.give_word(to))
        },
        "bzero" => |call| {
            let [to, length] = call.words()?;
            call.memory.fill(to, 0, length).and(NOTHING)
        },
        "strcpy" => |call| {
            let (to, text) = (call.word()?, call.string()?);
            call.memory.write_string(to, &text).and(call.give_word(to))
        },
        "stpcpy" => |call| {
            let (to, text) = (call.word()?, call.string()?);
            call.memory
                .write_string(to, &text)
                .and_then(|()| call.give_word(to + text.len() as u64))
        },
        "strncpy" => |call| {
            let [to, from, limit] = call.words()?;
            let text = call.memory.until(from, 0, limit)?.to_vec();
            call.memory.fill(to, 0, limit)?;
            call.memory.write(to, &text).and(call.give_word(to))
        },
        "strcat" => |call| {
            let [to, from] = call.words()?;
            append(call, [to, from, u64::MAX])
        },
        "strncat" => |call| call.words().and_then(|words| append(call, words)),
        _ => return None,
    })
}

fn append(call: &mut Call<'_, '_>, [to, from, limit]: [u64; 3]) -> Answer {
    let text = call.memory.until(from, 0, limit)?.to_vec();
    let end = to + call.memory.string(to)?.len() as u64;
    call.memory.write_string(end, &text).and(call.give_word(to))
}

fn comparing(name: &str) -> Option<Body> {
    Some(match name {
        "memcmp" | "bcmp" => |call| {
            let [a, b, length] = call.words()?;
            let mut pairs = call.memory.bytes(a, length)?.iter().zip(call.memory.bytes(b, length)?);
            call.give_int(
                pairs.find(|(a, b)| a != b).map_or(0, |(&a, &b)| i32::from(a) - i32::from(b)),
            )
        },
        "strcmp" | "strcoll" => |call| compare(call, false, |byte| *byte),
        "strncmp" => |call| compare(call, true, |byte| *byte),
        "strcasecmp" => |call| compare(call, false, u8::to_ascii_lowercase),
        "strncasecmp" => |call| compare(call, true, u8::to_ascii_lowercase),
        _ => return None,
    })
}

fn compare(call: &mut Call<'_, '_>, limited: bool, fold: fn(&u8) -> u8) -> Answer {
    let [a, b] = call.words()?;
    for index in 0..if limited { call.word()? } else { u64::MAX } {
        let byte =
            |text: u64| call.memory.bytes(text + index, 1).map(|bytes| i32::from(fold(&bytes[0])));
        let (a, b) = (byte(a)?, byte(b)?);
        if a != b || a == 0 {
            return call.give_int(a - b);
        }
    }
    call.give_int(0)
}

fn searching(name: &str) -> Option<Body> {
    Some(match name {
        "strlen" => |call| {
            let text = call.word()?;
            call.give_word(call.memory.string(text)?.len() as u64)
        },
        "strnlen" => |call| {
            let [text, limit] = call.words()?;
            call.give_word(call.memory.until(text, 0, limit)?.len() as u64)
        },
        "memchr" => |call| {
            let (start, byte, limit) = (call.word()?, call.int()?, call.word()?);
            let length = call.memory.until(start, byte as u8, limit)?.len();
            give_place(call, start, Some(length).filter(|&length| (length as u64) < limit))
        },
        "strchr" => |call| find_byte(call, |text, byte| text.iter().position(|&at| at == byte)),
        "strrchr" => |call| find_byte(call, |text, byte| text.iter().rposition(|&at| at == byte)),
        "strstr" => |call| {
            let (start, wanted) = (call.word()?, call.string()?);
            let text = call.memory.string(start)?;
            give_place(call, start, (0..=text.len()).find(|&at| text[at..].starts_with(&wanted)))
        },
        "strspn" => |call| {
            let (start, set) = (call.word()?, call.string()?);
            call.give_word(skip(call, start, &set, true)? - start)
        },
        "strcspn" => |call| {
            let (start, set) = (call.word()?, call.string()?);
            call.give_word(skip(call, start, &set, false)? - start)
        },
        "strpbrk" => |call| {
            let (start, set) = (call.word()?, call.string()?);
            let found = skip(call, start, &set, false)?;
            call.give_word(if call.memory.bytes(found, 1)? == [0] { 0 } else { found })
        },
        "strtok" => next_token,
        _ => return None,
    })
}

fn give_place(call: &Call<'_, '_>, start: u64, offset: Option<usize>) -> Answer {
    call.give_word(offset.map_or(0, |offset| start + offset as u64))
}

fn find_byte(call: &mut Call<'_, '_>, search: fn(&[u8], u8) -> Option<usize>) -> Answer {
    let (start, byte) = (call.word()?, call.int()? as u8);
    let text = call.memory.string(start)?;
    give_place(call, start, if byte == 0 { Some(text.len()) } else { search(text, byte) })
}

/// The address past the characters that are in `set`, or past those that are not.
fn skip(call: &Call<'_, '_>, mut address: u64, set: &[u8], members: bool) -> Result<u64, Fault> {
    while let &[byte @ 1..=255] = call.memory.bytes(address, 1)?
        && set.contains(&byte) == members
    {
        address += 1;
    }
    Ok(address)
}

fn next_token(call: &mut Call<'_, '_>) -> Answer {
    let (text, separators) = (call.word()?, call.string()?);
    let start = skip(call, if text == 0 { call.libc.token_rest } else { text }, &separators, true)?;
    let end = skip(call, start, &separators, false)?;
    call.libc.token_rest = end;
    if call.memory.bytes(end, 1)? != [0] {
        call.memory.write(end, &[0])?;
        call.libc.token_rest += 1;
    }
    call.give_word(if start == end { 0 } else { start })
}

pub(super) fn is_space(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

type Class = fn(&u8) -> bool;

macro_rules! classes {
    ($($name:literal $bit:literal $test:expr,)*) => {
        /// Each class of characters, with its bit in the table that glibc's macros read.
        const CLASSES: &[(u16, Class)] = &[$(($bit, $test),)*];

        fn class(name: &str) -> Option<Body> {
            match name {
                $($name => Some(|call| {
                    let character = call.int()?;
                    call.give_int(class_bits(character) & $bit)
                }),)*
                _ => None,
            }
        }
    };
}

classes! {
    "isblank" 0x1 |byte| matches!(byte, b' ' | b'\t'),
    "iscntrl" 0x2 u8::is_ascii_control,
    "ispunct" 0x4 u8::is_ascii_punctuation,
    "isalnum" 0x8 u8::is_ascii_alphanumeric,
    "isupper" 0x100 u8::is_ascii_uppercase,
    "islower" 0x200 u8::is_ascii_lowercase,
    "isalpha" 0x400 u8::is_ascii_alphabetic,
    "isdigit" 0x800 u8::is_ascii_digit,
    "isxdigit" 0x1000 u8::is_ascii_hexdigit,
    "isspace" 0x2000 is_space,
    "isprint" 0x4000 |byte| matches!(byte, b' '..=b'~'),
    "isgraph" 0x8000 u8::is_ascii_graphic,
}

fn class_bits(character: i32) -> i32 {
    let Ok(byte) = u8::try_from(character) else { return 0 };
    CLASSES.iter().filter(|(_, test)| test(&byte)).map(|&(bit, _)| i32::from(bit)).sum()
}

fn lower(character: i32) -> i32 {
    u8::try_from(character).map_or(character, |byte| byte.to_ascii_lowercase().into())
}

fn upper(character: i32) -> i32 {
    u8::try_from(character).map_or(character, |byte| byte.to_ascii_uppercase().into())
}

fn characters(name: &str) -> Option<Body> {
    Some(match name {
        "tolower" => |call| call.int().and_then(|character| call.give_int(lower(character))),
        "toupper" => |call| call.int().and_then(|character| call.give_int(upper(character))),
        "__ctype_b_loc" => |call| table(call, "classes", Type::I16, class_bits),
        "__ctype_tolower_loc" => |call| table(call, "lower", Type::I32, lower),
        "__ctype_toupper_loc" => |call| table(call, "upper", Type::I32, upper),
        _ => return class(name),
    })
}

/// Gives the address of a pointer into a table that is indexed from -128 to 255.
fn table(call: &mut Call<'_, '_>, name: &'static str, ty: Type, entry: fn(i32) -> i32) -> Answer {
    let holder = call.object(name, |memory| {
        let size = u64::from(ty.bytes());
        let (holder, table) =
            (memory.allocate_static(8, 8)?, memory.allocate_static(384 * size, size)?);
        for (index, character) in (0..).zip(-128..256) {
            memory.store(table + index * size, Scalar::from_signed(ty, entry(character).into()))?;
        }
        memory.store_pointer(holder, table + 128 * size).map(|()| holder)
    })?;
    call.give_word(holder)
}
