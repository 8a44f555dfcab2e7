//! Files as editors save them give the same code as clean ones.

use crate::support::{Scratch, repository};
use rstest::rstest;

const LLVM: &str = "define i32 @twice(i32 %x) {\n  %y = add i32 %x, %x\n  ret i32 %y\n}\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(unit).collect()
}

#[rstest]
#[case::c("examples/small.c", None)]
#[case::llvm("twice.ll", None)]
#[case::ir("examples/gcd.rw", None)]
#[case::rules("examples/small.rules", Some("--rules"))]
#[case::machine("examples/tiny.machine", Some("--target"))]
#[case::schedule("rules/O1.schedule", Some("--schedule"))]
fn the_way_of_saving_makes_no_difference(#[case] sample: &str, #[case] option: Option<&str>) {
    let (clean, comment) = match sample {
        "twice.ll" => (LLVM.to_owned(), ";"),
        _ => (std::fs::read_to_string(repository(sample)).unwrap(), "//"),
    };
    let (scratch, program) = (Scratch::with(&[]), repository("examples/gcd.rw"));
    let name = format!("./my files/{}", sample.replace('/', " "));
    scratch.write(&name, "");
    let compile = |bytes: &[u8]| {
        std::fs::write(scratch.path(&name), bytes).unwrap();
        let before = option.into_iter().flat_map(|option| [&program, option]);
        let arguments: Vec<&str> = ["compile"].into_iter().chain(before).chain([&*name]).collect();
        scratch.rewright(&arguments).succeeded()
    };
    let expected = compile(clean.as_bytes());
    let variants = [
        format!("\u{feff}{clean}").into_bytes(),
        utf16(&clean, u16::to_le_bytes),
        utf16(&clean, u16::to_be_bytes),
        clean.replace('\n', "\r\n").into_bytes(),
        clean.replace("  ", "\t").into_bytes(),
        clean.trim_end().into(),
        format!("{comment} größer, 大きい\n{clean}").into_bytes(),
    ];
    for (index, variant) in variants.iter().enumerate() {
        assert_eq!(compile(variant), expected, "variant {index}");
    }
}
