//! Translates the shipped analyses to Rust.

use rewright_datalog::generate;
use rewright_ir::Source;
use std::path::PathBuf;
use std::sync::Arc;

/// The relations that the Rust in `src/` reads. A changed library must keep their declarations.
const READ_BY_STEPS: &str = "idom loop enclosing runs chance offset state derived_bits known_here \
    exactly address needed copy may_touch may_change exposed_access outlives_call memory_before memory_entering \
    memory_leaving version available_since available dead_store simple_loop counter loop_test guarded modest_ends \
    constant_turns distance_turns summarized region keeps sure_to_return sure_not_to_return never_written wraps_allocator";

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=src/primitives.rules");
    let mut names = Vec::new();
    for entry in std::fs::read_dir(".")? {
        names.extend(entry?.file_name().into_string().ok().filter(|name| name.ends_with(".rules")));
    }
    names.sort();
    let mut sources = vec![Arc::new(Source::new(
        "primitives.rules",
        std::fs::read_to_string("src/primitives.rules")?,
    ))];
    let mut files = String::new();
    for name in &names {
        println!("cargo::rerun-if-changed={name}");
        let path = format!("analyses/{name}");
        files += &format!(
            "({path:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/{name}\"))),\n"
        );
        sources.push(Arc::new(Source::new(path, std::fs::read_to_string(name)?)));
    }
    let program = generate::program(&sources, false);
    let out = PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets it"));
    std::fs::write(out.join("files.rs"), format!("&[\n{files}]"))?;
    std::fs::write(out.join("enumerations.rs"), generate::enumerations(&program))?;
    let read_by_steps: Vec<&str> = READ_BY_STEPS.split_whitespace().collect();
    let [constants, code] = generate::code(&program, &read_by_steps);
    std::fs::write(out.join("shipped.rs"), constants)?;
    std::fs::write(out.join("compiled.rs"), code)
}
