//! `cargo xtask peepholes`: how many of the combiner's merges learned peepholes make on other programs.

use super::programs;
use crate::process;
use crate::target::Target;
use anyhow::{Context, Result, ensure};
use clap::Args;
use std::path::{Path, PathBuf};
use std::process::Command;

const TEACHERS: [&str; 2] = ["lua", "zlib"];

/// The percentage of the merges that must be made.
const LEAST_SHARE: f64 = 95.0;

#[derive(Args)]
pub struct Options {
    /// The programs to measure on
    #[arg(long, value_name = "NAME", value_delimiter = ',', default_value = "bzip2,lz4")]
    on: Vec<String>,
    /// Use this rewright instead of building one for release
    #[arg(long, value_name = "PATH")]
    compiler: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<()> {
    Target::Aarch64.install()?;
    let rewright = options.compiler.clone().map_or_else(process::build_rewright, Ok)?;
    let scratch = tempfile::tempdir()?;
    let mut least = f64::INFINITY;
    for target in ["x86_64", Target::Aarch64.name()] {
        let rules = scratch.path().join(format!("{target}.rules"));
        process::output(learn(&rewright, target, &TEACHERS)?.arg("-o").arg(&rules))?;
        let report =
            process::output(learn(&rewright, target, &options.on)?.arg("--measure").arg(&rules))?;
        print!("{}", report.replace(&*rules.to_string_lossy(), target));
        let share = report.split_once("%)").and_then(|it| it.0.rsplit_once('(')?.1.parse().ok());
        least = least.min(share.context("the report gives no share")?);
    }
    ensure!(least >= LEAST_SHARE, "the peepholes make less than {LEAST_SHARE}% of the merges");
    Ok(())
}

/// `rewright learn --combiner` on all the files of some programs.
fn learn(rewright: &Path, target: &str, names: &[impl AsRef<str>]) -> Result<Command> {
    let mut command = Command::new(rewright);
    command.args(["learn", "--combiner", "--target", target]);
    for name in names.iter().map(AsRef::as_ref) {
        let program = programs::ALL.into_iter().find(|program| program.name == name);
        let sources =
            program.with_context(|| format!("there is no program `{name}`"))?.sources()?;
        command.args(sources.flags).args(sources.files);
    }
    Ok(command)
}
