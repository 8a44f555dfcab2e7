//! Translates the shipped steps on machine code to Rust.

use rewright_datalog::generate;
use rewright_ir::Source;
use std::path::PathBuf;
use std::sync::Arc;

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=src/clauses/primitives.rules");
    let primitives = [("primitives.rules", include_str!("src/clauses/primitives.rules"))];
    let files = primitives.iter().chain(rewright_rules::MACHINE_PASSES);
    let sources: Vec<_> = files.map(|&(path, text)| Arc::new(Source::new(path, text))).collect();
    let program = generate::program(&sources, true);
    let [constants, code] = generate::code(&program, &[]);
    let out = PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets it"));
    let parts = [
        ("shipped", constants),
        ("compiled", code),
        ("enumerations", generate::enumerations(&program)),
        ("steps", generate::steps(&program)),
    ];
    parts.iter().try_for_each(|(name, text)| std::fs::write(out.join(format!("{name}.rs")), text))
}
