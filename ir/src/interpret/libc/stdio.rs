//! The three standard streams, and the `printf` family.

use super::format::format;
use super::{Answer, Body, Call, Fault};
use std::io::{self, Read, Write};

// What the program holds in place of a `FILE *`. Nothing can be read at these addresses.
const STDIN: u64 = 0x10;
const STDOUT: u64 = 0x20;
const STDERR: u64 = 0x30;
const EOF: i32 = -1;

/// What a program's standard streams are joined to.
pub struct Streams<'a> {
    /// With none, input is empty.
    pub input: Option<&'a mut dyn Read>,
    pub output: &'a mut dyn Write,
    /// With none, errors go to `output`.
    pub errors: Option<&'a mut dyn Write>,
}

impl<'a> Streams<'a> {
    /// No input, and one place for output and errors.
    pub fn to(output: &'a mut dyn Write) -> Streams<'a> {
        Streams { input: None, output, errors: None }
    }
}

/// The value of the library's pointer-sized variable called `name`.
pub fn variable(name: &str) -> Option<u64> {
    match name {
        "stdin" => Some(STDIN),
        "stdout" => Some(STDOUT),
        "stderr" => Some(STDERR),
        _ => None,
    }
}

pub(super) struct Files<'a> {
    streams: Streams<'a>,
    /// What `ungetc` has given back.
    unread: Vec<u8>,
    at_end: bool,
}

fn broken(error: io::Error) -> Fault {
    Fault::new(format!("a standard stream fails: {error}"), "check what it is joined to")
}

fn wrong_stream(file: u64, purpose: &str) -> Fault {
    Fault::new(format!("{file:#x} is not a stream for {purpose}"), "use stdin, stdout or stderr")
}

impl<'a> Files<'a> {
    pub fn new(streams: Streams<'a>) -> Files<'a> {
        Files { streams, unread: Vec::new(), at_end: false }
    }

    fn write(&mut self, file: u64, bytes: &[u8]) -> Result<(), Fault> {
        let Streams { output, errors, .. } = &mut self.streams;
        match (file, errors) {
            (STDERR, Some(errors)) => errors.write_all(bytes).map_err(broken),
            (STDOUT | STDERR, _) => output.write_all(bytes).map_err(broken),
            _ => Err(wrong_stream(file, "writing")),
        }
    }

    fn read(&mut self, file: u64) -> Result<Option<u8>, Fault> {
        if file != STDIN {
            return Err(wrong_stream(file, "reading"));
        }
        let mut byte = self.unread.pop();
        if let (None, Some(input)) = (byte, &mut self.streams.input) {
            // A prompt must show before the program waits.
            self.streams.output.flush().map_err(broken)?;
            let mut buffer = [0];
            byte = (input.read(&mut buffer).map_err(broken)? == 1).then_some(buffer[0]);
        }
        self.at_end = byte.is_none();
        Ok(byte)
    }

    /// At most `limit` bytes, up to and with `end`.
    fn read_until(&mut self, file: u64, end: Option<u8>, limit: u64) -> Result<Vec<u8>, Fault> {
        let mut bytes = Vec::new();
        while (bytes.len() as u64) < limit
            && let Some(byte) = self.read(file)?
        {
            bytes.push(byte);
            if Some(byte) == end {
                break;
            }
        }
        Ok(bytes)
    }
}

pub(super) fn find(name: &str) -> Option<Body> {
    let name = name.strip_suffix("_unlocked").unwrap_or(name);
    formatted(name).or_else(|| writing(name)).or_else(|| reading(name))
}

/// Where the arguments of a format are.
#[derive(Clone, Copy)]
enum Source {
    Variadic,
    List,
}

fn formatted(name: &str) -> Option<Body> {
    use Source::*;
    Some(match name {
        "printf" => |call| print(call, STDOUT, Variadic),
        "vprintf" => |call| print(call, STDOUT, List),
        "fprintf" => |call| call.word().and_then(|file| print(call, file, Variadic)),
        "vfprintf" => |call| call.word().and_then(|file| print(call, file, List)),
        "sprintf" => |call| call.word().and_then(|to| print_into(call, [to, u64::MAX], Variadic)),
        "vsprintf" => |call| call.word().and_then(|to| print_into(call, [to, u64::MAX], List)),
        "snprintf" => |call| call.words().and_then(|buffer| print_into(call, buffer, Variadic)),
        "vsnprintf" => |call| call.words().and_then(|buffer| print_into(call, buffer, List)),
        _ => return None,
    })
}

fn render(call: &mut Call<'_, '_>, source: Source) -> Result<Vec<u8>, Fault> {
    let template = call.string()?;
    if let Source::List = source {
        let arguments = &mut *call.arguments.list(call.memory)?;
        return format(&mut Call { libc: call.libc, arguments, memory: call.memory }, &template);
    }
    call.arguments.begin_variadic();
    format(call, &template)
}

fn print(call: &mut Call<'_, '_>, file: u64, source: Source) -> Answer {
    let text = render(call, source)?;
    call.libc.files.write(file, &text).and(call.give_int(text.len() as i32))
}

fn print_into(call: &mut Call<'_, '_>, [to, room]: [u64; 2], source: Source) -> Answer {
    let text = render(call, source)?;
    if room != 0 {
        call.memory.write_string(to, &text[..(text.len() as u64).min(room - 1) as usize])?;
    }
    call.give_int(text.len() as i32)
}

fn writing(name: &str) -> Option<Body> {
    Some(match name {
        "putchar" => |call| call.int().and_then(|byte| put(call, STDOUT, byte as u8)),
        "putc" | "fputc" => |call| {
            let (byte, file) = (call.int()?, call.word()?);
            put(call, file, byte as u8)
        },
        "puts" => |call| {
            let mut line = call.string()?;
            line.push(b'\n');
            call.libc.files.write(STDOUT, &line).and(call.give_int(line.len() as i32))
        },
        "fputs" => |call| {
            let (text, file) = (call.string()?, call.word()?);
            call.libc.files.write(file, &text).and(call.give_int(1))
        },
        "fwrite" => |call| {
            let [from, size, count, file] = call.words()?;
            call.libc.files.write(file, call.memory.bytes(from, size.saturating_mul(count))?)?;
            call.give_word(if size == 0 { 0 } else { count })
        },
        "write" => |call| {
            let (descriptor, [from, length]) = (call.int()?, call.words()?);
            let file = STDIN * (u64::from(descriptor as u32) + 1);
            call.libc
                .files
                .write(file, call.memory.bytes(from, length)?)
                .and(call.give_word(length))
        },
        "fflush" => {
            |call| call.libc.files.streams.output.flush().map_err(broken).and(call.give_int(0))
        }
        // Buffering is the business of whoever made the streams, and a failure is a fault.
        "setbuf" | "setvbuf" | "ferror" => |call| call.give_int(0),
        _ => return None,
    })
}

fn put(call: &mut Call<'_, '_>, file: u64, byte: u8) -> Answer {
    call.libc.files.write(file, &[byte]).and(call.give_int(byte.into()))
}

fn reading(name: &str) -> Option<Body> {
    Some(match name {
        "getchar" => |call| get(call, STDIN),
        "getc" | "fgetc" => |call| call.word().and_then(|file| get(call, file)),
        "ungetc" => |call| {
            let character = call.int()?;
            call.libc.files.unread.extend((character != EOF).then_some(character as u8));
            call.give_int(character)
        },
        "fgets" => |call| {
            let (to, room, file) = (call.word()?, call.int()?, call.word()?);
            let line = call.libc.files.read_until(file, Some(b'\n'), room.max(1) as u64 - 1)?;
            if line.is_empty() && room != 1 {
                return call.give_word(0);
            }
            call.memory.write_string(to, &line).and(call.give_word(to))
        },
        "fread" => |call| {
            let [to, size, count, file] = call.words()?;
            let bytes = call.libc.files.read_until(file, None, size.saturating_mul(count))?;
            call.memory.write(to, &bytes).and(call.give_word(bytes.len() as u64 / size.max(1)))
        },
        "feof" => |call| {
            let file = call.word()?;
            call.give_int((file == STDIN && call.libc.files.at_end).into())
        },
        _ => return None,
    })
}

fn get(call: &mut Call<'_, '_>, file: u64) -> Answer {
    let byte = call.libc.files.read(file)?;
    call.give_int(byte.map_or(EOF, i32::from))
}
