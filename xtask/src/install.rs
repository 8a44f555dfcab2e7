//! `cargo xtask install-check`: installs Rewright as users do, and uses it away from the checkout.

use crate::{packages, process, root};
use anyhow::{Result, ensure};
use std::fs;
use std::path::Path;
use std::process::Command;

const PROGRAM: &str =
    "#include <stdio.h>\nint main(int count, char **words) { printf(\"%d\\n\", count * 42); }\n";

pub fn run() -> Result<()> {
    packages::install(&["clang-19", "gcc", "git", "libc6-dev"])?;
    let scratch = tempfile::tempdir()?;
    let url = format!("file://{}", root().display());
    install(scratch.path(), "git", &["--locked", "--git", &url, "rewright"])?;
    let source = unpack_packages(scratch.path())?;
    install(scratch.path(), "package", &source.iter().map(String::as_str).collect::<Vec<_>>())?;
    println!("2 passed, 0 failed");
    Ok(())
}

/// Unpacks what `cargo package` builds. It gives the arguments that install the main package, with
/// the others standing in for the registry's.
fn unpack_packages(scratch: &Path) -> Result<Vec<String>> {
    let mut package = process::cargo();
    package.args(["package", "--workspace", "--exclude=xtask", "--no-verify", "--allow-dirty"]);
    process::run(package.arg("--target-dir").arg(scratch))?;
    let (mut arguments, suffix) = (Vec::new(), concat!("-", env!("CARGO_PKG_VERSION"), ".crate"));
    for entry in scratch.join("package").read_dir()? {
        let (archive, file) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        let Some(name) = file.to_str().and_then(|file| file.strip_suffix(suffix)) else { continue };
        process::run(Command::new("tar").arg("-xf").arg(&archive).current_dir(scratch))?;
        let path = scratch.join(&file).with_extension("").display().to_string();
        arguments.push(match name {
            "rewright" => format!("--path={path}"),
            _ => format!("--config=patch.crates-io.{name}.path={path:?}"),
        });
    }
    Ok(arguments)
}

fn install(scratch: &Path, name: &str, source: &[&str]) -> Result<()> {
    let home = scratch.join(format!("from {name}"));
    let mut cargo = process::cargo();
    // The two share the build of what they depend on.
    cargo.args(["install", "--quiet", "--target-dir=build", "--root"]).arg(&home);
    process::run(cargo.args(source).current_dir(scratch))?;
    fs::write(home.join("answer.c"), PROGRAM)?;
    let run = |program: &str, arguments: &[&str]| {
        process::output(Command::new(home.join(program)).args(arguments).current_dir(&home))
    };
    run("bin/rewright", &["cc", "answer.c", "-o", "answer"])?;
    let simulated = run("bin/rewright", &["run", "--target", std::env::consts::ARCH, "answer.c"])?;
    for printed in [run("answer", &[])?, simulated] {
        ensure!(printed == "42\n", "installed from {name}, it makes a program print {printed:?}");
    }
    println!("installed from {name}, it compiles and runs C");
    Ok(())
}
