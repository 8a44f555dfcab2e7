//! Translates the shipped analyses and passes to Rust.

use rewright_datalog::{Kind, generate};
use rewright_ir::Source;
use std::path::PathBuf;
use std::sync::Arc;

/// The relations that the Rust in `src/` reads. A changed library must keep their declarations.
const READ_BY_STEPS: &str = "idom loop enclosing runs chance state derived_bits known_here may_change \
    available_since available";

/// Each folder of text here, and its path in the library. `passes` is a link to `rules/passes`.
const FOLDERS: [(&str, &str); 3] =
    [(".", "analyses"), ("passes/shared", "passes/shared"), ("passes", "passes")];

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=src/primitives.rules");
    let mut sources = vec![Arc::new(Source::new(
        "primitives.rules",
        std::fs::read_to_string("src/primitives.rules")?,
    ))];
    let mut files = String::new();
    for (folder, place) in FOLDERS {
        let mut names = Vec::new();
        for entry in std::fs::read_dir(folder)? {
            names.extend(entry?.file_name().into_string().ok().filter(|it| it.ends_with(".rules")));
        }
        names.sort();
        for name in names {
            let (file, path) = (format!("{folder}/{name}"), format!("{place}/{name}"));
            println!("cargo::rerun-if-changed={file}");
            files += &format!(
                "({path:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/{file}\"))),\n"
            );
            sources.push(Arc::new(Source::new(path, std::fs::read_to_string(file)?)));
        }
    }
    let program = generate::program(&sources, false);
    // Those of the analyses come first, so that a store needs room for the passes' only in a step.
    let by_analyses = program.relations.values().take_while(|it| {
        it.declaration.kind == Kind::Stored
            && it.origin.as_ref().is_some_and(|it| it.0.name.starts_with("analyses/"))
    });
    let by_analyses = by_analyses.count();
    let out = PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets it"));
    std::fs::write(out.join("files.rs"), format!("&[\n{files}]"))?;
    std::fs::write(out.join("enumerations.rs"), generate::enumerations(&program))?;
    let read_by_steps: Vec<&str> = READ_BY_STEPS.split_whitespace().collect();
    let [constants, code] = generate::code(&program, &read_by_steps);
    let constants = format!("{constants}pub const STORED_BY_ANALYSES: usize = {by_analyses};\n");
    std::fs::write(out.join("shipped.rs"), constants)?;
    std::fs::write(out.join("steps.rs"), generate::steps(&program))?;
    std::fs::write(out.join("compiled.rs"), code)
}
