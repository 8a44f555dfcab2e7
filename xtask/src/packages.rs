//! Installing packages from Debian and PyPI.

use crate::process;
use anyhow::{Context, Result};
use std::path::Path;
use std::process::Command;

/// What `cargo test --workspace` needs.
pub const FOR_TESTS: &[&str] = &[
    "binutils",
    "chromium",
    "clang-14",
    "clang-16",
    "clang-19",
    "csmith",
    "gcc",
    "gcc-aarch64-linux-gnu",
    "gcc-riscv64-linux-gnu",
    "gdb",
    "graphviz",
    "libc6-dev",
    "libc6-dev-arm64-cross",
    "libc6-dev-riscv64-cross",
    "libcsmith-dev",
    "make",
    "python3",
    "python3-pip",
    "qemu-user",
    "simh",
    "z3",
];

const APT_SOURCES: &str = "/etc/apt/sources.list.d/debian.sources";

const PDPY11_VERSION: &str = "2.0.4";

/// Installs those of `packages` that are missing, and says so.
pub fn install(packages: &[&str]) -> Result<()> {
    let format = "${db:Status-Status} ${Package}\n";
    let Ok(listing) = process::output(Command::new("dpkg-query").args(["-W", "-f", format])) else {
        eprintln!("This is not Debian. Install the equivalents of: {}", packages.join(" "));
        return Ok(());
    };
    let installed: Vec<&str> =
        listing.lines().filter_map(|line| line.strip_prefix("installed ")).collect();
    let missing: Vec<&str> =
        packages.iter().copied().filter(|name| !installed.contains(name)).collect();
    if missing.is_empty() {
        return Ok(());
    }
    eprintln!("Installing Debian packages: {}", missing.join(" "));
    let is_root = process::output(Command::new("id").arg("-u"))?.trim() == "0";
    let apt = |arguments: &[&str]| {
        let mut command = Command::new(if is_root { "env" } else { "sudo" });
        process::run(
            command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]).args(arguments),
        )
    };
    apt(&["update"])
        .and_then(|()| apt(&[&["install", "--no-install-recommends"], &missing[..]].concat()))
        .with_context(|| format!("install these packages and try again: {}", missing.join(" ")))
}

/// Downloads the files of a Debian source package into `folder`. apt gets lists of its own there, so
/// this needs no root and changes nothing in the system.
pub fn download_source(package: &str, folder: &Path) -> Result<()> {
    let sources = std::fs::read_to_string(APT_SOURCES).with_context(|| {
        format!("cannot read {APT_SOURCES}, where Debian 12 names its archives")
    })?;
    for made in ["parts", "lists/partial", "cache"] {
        std::fs::create_dir_all(folder.join(made))?;
    }
    let sources = sources.replace("Types: deb\n", "Types: deb-src\n");
    std::fs::write(folder.join("parts/debian.sources"), sources)?;
    let apt = |arguments: &[&str]| {
        let mut command = Command::new("apt-get");
        command.current_dir(folder).args(["-qq", "-o", "Dir::Etc::SourceList=/dev/null"]);
        for (key, own) in
            [("Etc::SourceParts", "parts"), ("State::Lists", "lists"), ("Cache", "cache")]
        {
            command.arg("-o").arg(format!("Dir::{key}={}", folder.join(own).display()));
        }
        process::output(command.args(arguments)).map(drop)
    };
    apt(&["update"]).and_then(|()| apt(&["source", "--download-only", package]))
}

/// Installs the PDP-11 assembler from PyPI, unless Python has that release. It goes to the
/// directory that `.cargo/config.toml` gives as `PYTHONPATH`.
pub fn install_pdpy11() -> Result<()> {
    let ask = "import importlib.metadata as m; print(*(d.version for d in m.distributions(name='pdpy11')))";
    let versions = process::output(Command::new("python3").args(["-c", ask]))?;
    if versions.split_whitespace().next() == Some(PDPY11_VERSION) {
        return Ok(());
    }
    eprintln!("Installing pdpy11 {PDPY11_VERSION} from PyPI");
    let mut pip = Command::new("python3");
    pip.args(["-m", "pip", "install", "--quiet", "--upgrade", "--target"]);
    process::run(
        pip.arg(crate::root().join("target/python")).arg(format!("pdpy11=={PDPY11_VERSION}")),
    )
}
