//! `cargo xtask instcombine`: how many of LLVM's InstCombine tests Rewright simplifies as far.

mod cases;

use crate::process;
use anyhow::{Result, ensure};
use cases::{Case, Definition, Reader};
use clap::{Args, ValueEnum};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

/// How many of the files with the most misses are named.
const NAMED_FILES: usize = 12;

/// A file's half is the parity of the CRC-32 of its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Half {
    Even,
    Odd,
    All,
}

#[derive(Args)]
pub struct Options {
    /// Which files. Write rules by the even half, and leave the odd one to judge them
    #[arg(long, value_enum, default_value_t = Half::Even)]
    half: Half,
    /// Fail below this share
    #[arg(long, value_name = "SHARE", default_value_t = 0.75)]
    need: f64,
    /// Write each missed function there, with InstCombine's result
    #[arg(long, value_name = "FILE")]
    misses: Option<PathBuf>,
    /// Use this rewright instead of building one for release
    #[arg(long, value_name = "PATH")]
    compiler: Option<PathBuf>,
}

impl Half {
    fn has(self, file: &Path) -> bool {
        let name = file.file_name().unwrap_or_default().as_encoded_bytes();
        self == Half::All || (self == Half::Even) == crc32fast::hash(name).is_multiple_of(2)
    }
}

/// A case is met if Rewright's IR for it is no longer than its IR for InstCombine's result.
pub fn run(options: &Options) -> Result<()> {
    let rewright = options.compiler.clone().map_or_else(process::build_rewright, Ok)?;
    let (reader, mut cases) = (Reader::new()?, Vec::new());
    for file in cases::files()?.iter().filter(|file| options.half.has(file)) {
        cases.extend(reader.cases(file)?);
    }
    let measure = |side: fn(&Case) -> &Definition| {
        lengths(&rewright, &cases.iter().map(side).collect::<Vec<_>>())
    };
    let (ours, theirs) = (measure(|case| &case.before)?, measure(|case| &case.after)?);
    let judged = theirs.iter().flatten().count();
    ensure!(judged > 0, "{} compiles none of the tests", rewright.display());
    let is_missed = |at: usize| theirs[at].is_some_and(|goal| ours[at].is_none_or(|it| it > goal));
    let missed: Vec<&Case> =
        (0..cases.len()).filter(|&at| is_missed(at)).map(|at| &cases[at]).collect();
    if let Some(path) = &options.misses {
        let show = |Case { file, before, after }: &Case| {
            format!("; {file} {}\n{}{}\n", before.name, before.text("f"), after.text("f"))
        };
        std::fs::write(path, missed.iter().copied().map(show).collect::<String>())?;
    }
    println!("most missed: {}", most_missed(&missed));
    let (met, need) = (judged - missed.len(), options.need);
    let share = met as f64 / judged as f64;
    println!("{met} of {judged} simplified as far as InstCombine: {:.1}%", 100.0 * share);
    ensure!(share >= need, "that is less than {:.1}%", 100.0 * need);
    Ok(())
}

fn most_missed(missed: &[&Case]) -> String {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    missed.iter().for_each(|case| *counts.entry(&case.file).or_default() += 1);
    let mut counts: Vec<(&str, usize)> = counts.into_iter().collect();
    counts.sort_by_key(|it| std::cmp::Reverse(it.1));
    let named = counts.iter().take(NAMED_FILES).map(|(file, count)| format!("{file} {count}"));
    named.collect::<Vec<_>>().join(", ")
}

/// The instructions in Rewright's IR of each, or none where it refuses.
fn lengths(rewright: &Path, all: &[&Definition]) -> Result<Vec<Option<usize>>> {
    let module = tempfile::Builder::new().suffix(".ll").tempfile()?;
    let text = all.iter().enumerate().map(|(index, it)| it.text(&format!("f{index}")));
    std::fs::write(&module, text.collect::<String>())?;
    let mut compile = Command::new(rewright);
    let output = compile.args(["compile", "--emit", "ir"]).arg(module.path()).output()?;
    if !output.status.success() && all.len() > 1 {
        let (first, second) = all.split_at(all.len() / 2);
        return Ok([lengths(rewright, first)?, lengths(rewright, second)?].concat());
    }
    let mut found = vec![None; all.len()];
    for function in String::from_utf8_lossy(&output.stdout).split("\nfunction @f").skip(1) {
        let index = function.split('(').next().and_then(|it| it.parse::<usize>().ok());
        let body = function.split("\n}").next().unwrap_or_default();
        if let Some(length) = index.and_then(|index| found.get_mut(index)) {
            *length = Some(body.matches(" = ").count());
        }
    }
    Ok(found)
}
