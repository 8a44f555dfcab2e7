//! `cargo xtask torture`: GCC's `gcc.c-torture/execute`, from Debian's source package.

use crate::trial::{self, Subject, Verdict};
use crate::{packages, process, root};
use anyhow::Result;
use clap::Args;
use std::path::{Path, PathBuf};
use std::process::Command;

const ARCHIVE: &str = "/usr/src/gcc-12/gcc-12.2.0-dfsg.tar.xz";
const SUITE: &str = "gcc-12.2.0/gcc/testsuite/gcc.c-torture/execute";

/// The tests are older than C99.
const FLAGS: [&str; 6] = [
    "-w",
    "-Wno-implicit-int",
    "-Wno-implicit-function-declaration",
    "-Wno-int-conversion",
    "-Wno-incompatible-function-pointer-types",
    "-Wno-return-mismatch",
];

#[derive(Args)]
pub struct Options {
    /// Run only the tests whose names hold one of these
    filters: Vec<String>,
    /// Run only every Nth test
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    every: u32,
    #[command(flatten)]
    subject: Subject,
}

/// A test that Rewright does not pass counts only if clang passes it at both -O0 and -O2.
pub fn run(options: &Options) -> Result<()> {
    let (rewright, suite) = (options.subject.prepare()?, unpack()?);
    let mut names = Vec::new();
    for entry in suite.read_dir()? {
        names.extend(entry?.file_name().into_string().ok().filter(|name| name.ends_with(".c")));
    }
    names.retain(|name| {
        options.filters.is_empty() || options.filters.iter().any(|part| name.contains(part))
    });
    names.sort();
    trial::judge_all(
        names.into_iter().step_by(options.every as usize).collect(),
        |name, scratch| {
            let (source, program) = (suite.join(name), scratch.join("program"));
            Ok(match options.subject.judge(&rewright, &source, &FLAGS, &program, None)? {
                Verdict::Passed => Verdict::Passed,
                other if clang_passes(&options.subject, &source, &program) => other,
                _ => Verdict::Skipped,
            })
        },
    )
}

fn clang_passes(subject: &Subject, source: &Path, program: &Path) -> bool {
    ["-O0", "-O2"].into_iter().all(|level| {
        let mut clang = Command::new("clang-19");
        clang.args(subject.target.map(|target| format!("--target={}-linux-gnu", target.name())));
        clang.arg(level).args(FLAGS).arg(source).arg("-lm").arg("-o").arg(program);
        process::output(&mut clang).is_ok() && trial::output(subject.target, program, 10.0).is_ok()
    })
}

fn unpack() -> Result<PathBuf> {
    let suite = root().join("target/torture");
    if !suite.exists() {
        packages::install(&["gcc-12-source", "xz-utils"])?;
        std::fs::create_dir_all(root().join("target"))?;
        let scratch = tempfile::tempdir_in(root().join("target"))?;
        process::run(
            Command::new("tar").args(["-xf", ARCHIVE, "-C"]).arg(scratch.path()).arg(SUITE),
        )?;
        std::fs::rename(scratch.path().join(SUITE), &suite)?;
    }
    Ok(suite)
}
