use super::{parse, print};
use crate::{Chunk, Definition, Diagnostic, Layout, Module, Source, Type, verify};
use proptest::prelude::*;
use std::fmt::Write;

/// Every feature of the format, spelled as the printer spells it.
const EVERYTHING: &str = include_str!("everything.rw");

fn read(text: &str) -> Result<Module, Diagnostic> {
    let layout = Layout { pointer: Type::I64, unaligned_access: true, va_list_bytes: 8 };
    parse(&Source::new("test.rw", text.to_owned()), layout)
}

fn reprint(text: &str) -> String {
    let module = read(text).unwrap();
    verify(&module).unwrap();
    print(&module)
}

#[test]
fn everything_round_trips() {
    assert_eq!(reprint(EVERYTHING), EVERYTHING);
}

#[test]
fn source_lines_round_trip_with_line_tables() {
    let text = reprint("line_tables\nfunction @f() at \"a b.c\":7 {\nfence at none\nreturn\n}");
    let body = "@f() at \"a b.c\":7 {\n    fence at none\n    return at \"test.rw\":4\n}";
    assert!(text.contains(body), "{text}");
    assert_eq!(reprint(&text), text);
}

#[test]
fn what_is_left_unsaid_is_inferred() {
    let text = reprint(
        "extern @pair(i8 signext, ...) -> (i32, f32)
         function @f(x: i8) -> f32 {
         top:
             jump first
         second:                             // listed before its dominator
             twice = fmul 2, b
             call @printf(@format, 1, 2.5)
             return twice
         first:
             a, b = call @pair(255,
                               x)
             again = eq a, 0
             branch again, top, second
         }",
    );
    for expected in [
        "{\n    jump b1\nb1:",
        "call @pair(i8 -1 signext, ..., v0) -> (i32, f32)",
        "= result.f32 v3, 1",
        "= fmul.f32 2.0, v4",
        "call @printf(@format, ..., i64 1, f64 2.5) -> ()",
    ] {
        assert!(text.contains(expected), "{expected} in {text}");
    }
}

#[test]
fn numbers_in_data_are_little_endian() {
    let module = read("data @d = i16 1, -2, f32 1.0").unwrap();
    let data = &module.globals.symbols[module.globals.find("d").unwrap()];
    let Definition::Data(contents) = &data.definition else { panic!("{data:?}") };
    assert_eq!(contents.chunks, [Chunk::Bytes(vec![1, 0, 0xfe, 0xff, 0, 0, 0x80, 0x3f])]);
    assert_eq!(data.align, 4);
}

fn assert_refused(text: &str, line: u32, cause: &str) {
    let error = read(text).expect_err(text);
    assert!(error.cause.contains(cause) && error.line == line, "{text}\n{error}");
    assert!(error.column > 0 && !error.remedy.is_empty(), "{error}");
}

#[test]
fn mistakes_in_a_body_are_located() {
    for (body, line, cause) in [
        ("y = add x, z\nreturn y", 2, "no value `z`"),
        ("y = add y, 1\nreturn y", 2, "`y` is not defined on every path"),
        ("branch c, a, b\na:\ny = add x, 1\njump b\nb:\nreturn y", 7, "`y` is not defined on"),
        ("y = add x, p\nreturn y", 2, "cannot give i32 from (i32, i64)"),
        ("y = add 1, 2\nreturn y", 2, "nothing tells the type"),
        ("y = add x\nreturn y", 2, "takes 2 operands, not 1"),
        ("y = and x, 1 nsw\nreturn y", 2, "cannot be marked"),
        ("y = zext.i8 x\nreturn x", 2, "cannot give i8"),
        ("y = load.i32 x\nreturn y", 2, "`load` takes (i64)"),
        ("y = load.i32 p align 3\nreturn y", 2, "no alignment"),
        ("y = store p, x\nreturn x", 2, "no result"),
        ("y = frob x\nreturn y", 2, "unknown instruction"),
        ("x = add x, 1\nreturn x", 2, "defined twice"),
        ("y = call @f(x)\nreturn y", 2, "takes 3 arguments"),
        ("y = call @f(p, p, c)\nreturn y", 2, "argument 1 is i64"),
        ("y = call @g()\nreturn y", 2, "no result"),
        ("va_start p\nreturn x", 2, "not variadic"),
        ("return 4294967296", 2, "not a value of type i32"),
        ("return", 2, "`return` takes (i32)"),
        ("return %x", 2, "unexpected character"),
        ("return x\nreturn x", 3, "follows the end"),
        ("fence", 3, "no terminator"),
        ("jump nowhere", 2, "no block"),
        ("jump a\na(y: i32):\nreturn y", 2, "`a` takes (i32)"),
        ("jump a(x\na(y: i32):\nreturn y", 2, "not closed"),
        ("branch x, a, a\na:\ntrap", 2, "`branch` takes (i1)"),
        ("switch x, a, [1: a, 1: a]\na:\ntrap", 2, "listed twice"),
        ("indirect p, [@f: a]\na:\ntrap", 2, "not a label"),
    ] {
        let text = format!("function @f(x: i32, p: ptr, c: i1) -> i32 {{\n{body}\n}}");
        assert_refused(&text, line, cause);
    }
}

#[test]
fn mistakes_at_the_top_level_are_located() {
    for (text, line, cause) in [
        ("version 2", 1, "format 2"),
        ("pointer i16", 1, "pointers are i16"),
        ("extern @a\ndata @a = zeros 1", 2, "already on line 1"),
        ("extern @a weak internal", 1, "contradicts"),
        ("data @a = \"\\q\"", 1, "unknown escape"),
        ("data @a = 1", 1, "expected data"),
        ("data @a align 3 = i8 1", 1, "alignment of 3"),
        ("data @a common = i8 1", 1, "has contents"),
        ("alias @a = @b\nalias @b = @a", 1, "leads back"),
        ("alias_type a [0: a]", 1, "unknown alias type"),
        ("function @f() {\nreturn\nfunction @g() {\nreturn\n}", 1, "not closed"),
        ("}", 1, "starts no item"),
    ] {
        assert_refused(text, line, cause);
    }
}

#[test]
fn long_chains_of_blocks_are_read_and_verified() {
    let mut text = String::from("function @f(c: i1) {\n");
    for block in 0..50_000 {
        writeln!(text, "branch c, b{block}, out\nb{block}:").unwrap();
    }
    let module = read(&(text + "jump b0\nout:\nreturn\n}")).unwrap();
    assert_eq!(module.functions[0].blocks.len(), 50_002);
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(2000))]

    #[test]
    fn damaged_text_is_refused_or_round_trips(from: prop::sample::Index, to: prop::sample::Index, cut: bool) {
        let mut words: Vec<&str> = EVERYTHING.split_inclusive([' ', '\n', '(', '.', ',']).collect();
        let (word, place) = (*from.get(&words), to.index(words.len()));
        words[place] = if cut { "" } else { word };
        match read(&words.concat()) {
            Ok(module) => {
                let text = reprint(&print(&module));
                prop_assert_eq!(reprint(&text), text);
            }
            Err(error) => prop_assert!(error.line > 0),
        }
    }
}
