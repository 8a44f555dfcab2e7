//! `cargo xtask fuzz`: Csmith's random programs, against gcc.

use crate::trial::{self, Subject, Verdict};
use crate::{packages, process, root, target};
use anyhow::Result;
use clap::Args;
use std::process::Command;

const FLAGS: [&str; 2] = ["-w", "-I/usr/include/csmith"];

/// Many of Csmith's programs never end.
const REFERENCE_SECONDS: u32 = 1;

#[derive(Args)]
pub struct Options {
    /// How many programs to generate
    #[arg(long, default_value_t = 100)]
    count: u64,
    /// The seed of the first
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    subject: Subject,
}

/// A program that shows a difference is kept in `target/fuzz`.
pub fn run(options: &Options) -> Result<()> {
    packages::install(&["csmith", "libcsmith-dev"])?;
    let (subject, kept) = (&options.subject, root().join("target/fuzz"));
    let rewright = subject.prepare()?;
    let seeds = (options.seed..).take(options.count as usize).map(|seed| seed.to_string());
    trial::judge_all(seeds.collect(), |seed, scratch| {
        let (source, program) = (scratch.join(format!("{seed}.c")), scratch.join("program"));
        process::output(
            Command::new("csmith").args(["--seed", seed, "-o"]).arg(&source).current_dir(scratch),
        )?;
        process::output(
            Command::new(target::gcc(subject.target))
                .args(FLAGS)
                .arg(&source)
                .arg("-o")
                .arg(&program),
        )?;
        let Ok(expected) = trial::output(subject.target, &program, REFERENCE_SECONDS) else {
            return Ok(Verdict::Skipped);
        };
        let verdict = subject.judge(&rewright, &source, &FLAGS, &program, Some(&expected))?;
        if matches!(verdict, Verdict::Failed(_)) {
            std::fs::create_dir_all(&kept)?;
            std::fs::copy(&source, kept.join(format!("{seed}.c")))?;
        }
        Ok(verdict)
    })
}
