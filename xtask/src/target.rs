//! The 64-bit machines that programs can be built for and run on.

use crate::packages;
use anyhow::Result;
use clap::ValueEnum;
use std::path::Path;
use std::process::Command;

/// A machine other than the host.
#[derive(Clone, Copy, ValueEnum)]
pub enum Target {
    Aarch64,
    Riscv64,
}

impl Target {
    pub fn name(self) -> &'static str {
        match self {
            Target::Aarch64 => "aarch64",
            Target::Riscv64 => "riscv64",
        }
    }

    /// Installs its cross compiler and emulator.
    pub fn install(self) -> Result<()> {
        packages::install(&match self {
            Target::Aarch64 => ["gcc-aarch64-linux-gnu", "libc6-dev-arm64-cross", "qemu-user"],
            Target::Riscv64 => ["gcc-riscv64-linux-gnu", "libc6-dev-riscv64-cross", "qemu-user"],
        })
    }
}

/// The name of gcc for `target`, or for the host.
pub fn gcc(target: Option<Target>) -> String {
    target.map_or("gcc".to_owned(), |target| format!("{}-linux-gnu-gcc", target.name()))
}

/// The arguments by which `rewright` is told of `target`.
pub fn flags(target: Option<Target>) -> Vec<String> {
    target.iter().flat_map(|target| ["--target", target.name()]).map(String::from).collect()
}

/// A command that runs `program` for at most `seconds`, since a wrongly compiled one may never end.
pub fn running(target: Option<Target>, program: &Path, seconds: f64) -> Command {
    let mut command = Command::new("timeout");
    command.args(["--foreground", "--kill-after=5", "--verbose", &seconds.to_string()]);
    if let Some(name) = target.map(Target::name) {
        command.args([format!("qemu-{name}"), "-L".to_owned(), format!("/usr/{name}-linux-gnu")]);
    }
    command.arg(program);
    command
}
