//! `cargo xtask rediscover`: how much of what a group of rules saves `rewright discover` wins back.

use super::SMALL_SCALE;
use super::programs::{self, Sources, Suite};
use crate::{packages, process};
use anyhow::{Context, Result, ensure};
use clap::Args;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

/// The percentage of the group's saving in executed instructions that must be won back.
const LEAST_SHARE: f64 = 90.0;

#[derive(Args)]
pub struct Options {
    /// The groups to turn off, one at a time
    #[arg(long, value_name = "NAME", value_delimiter = ',', default_value = "compare")]
    group: Vec<String>,
    /// Use this rewright instead of building one for release
    #[arg(long, value_name = "PATH")]
    compiler: Option<PathBuf>,
}

/// The instructions of all programs together, and what those print.
#[derive(Default)]
struct Counts {
    executed: u64,
    written: u64,
    output: String,
}

struct Bench {
    rewright: PathBuf,
    programs: Vec<Sources>,
    scratch: tempfile::TempDir,
}

pub fn run(options: &Options) -> Result<()> {
    packages::install(&["clang-19", "gcc", "libc6-dev", "valgrind", "z3"])?;
    let programs = programs::ALL.iter().filter(|program| program.suite == Suite::Programs);
    let bench = Bench {
        rewright: options.compiler.clone().map_or_else(process::build_rewright, Ok)?,
        programs: programs.map(|program| program.sources()).collect::<Result<_>>()?,
        scratch: tempfile::tempdir()?,
    };
    let whole = bench.count(&[])?;
    let mut failed = Vec::new();
    for group in &options.group {
        if !bench.wins_back(group, &whole)? {
            failed.push(group.as_str());
        }
    }
    let failed = failed.join(", ");
    ensure!(failed.is_empty(), "less than {LEAST_SHARE}% of the saving is won back for: {failed}");
    Ok(())
}

impl Bench {
    fn wins_back(&self, group: &str, whole: &Counts) -> Result<bool> {
        let path = crate::root().join(format!("target/rediscover/{group}.rules"));
        let (disable, add) = (format!("--disable={group}"), format!("--rules={}", path.display()));
        let without = self.count(&[&disable])?;
        fs::create_dir_all(path.with_file_name(""))?;
        let mut discover = Command::new(&self.rewright);
        discover.args(["discover", &disable, "-o"]).arg(&path);
        for sources in &self.programs {
            discover.args(&sources.flags).args(&sources.files);
        }
        let start = Instant::now();
        let (summary, usage) = process::measure(&mut discover)?;
        let (seconds, processor) = (start.elapsed().as_secs_f64(), usage.cpu_seconds);
        print!("{}: {summary}", path.display());
        println!("  in {seconds:.0} s, and {processor:.0} s of processor time");
        process::output(Command::new(&self.rewright).args(["prove", "--strict"]).arg(&path))?;
        let (found, both) = (self.count(&[&disable, &add])?, self.count(&[&add])?);
        let all = [whole, &without, &found, &both];
        ensure!(all.iter().all(|it| it.output == whole.output), "the programs' output changes");
        let executed = all.map(|counts| counts.executed);
        println!("  executed: {}", report(executed));
        println!("  static:   {}", report(all.map(|counts| counts.written)));
        Ok(shares(executed).is_some_and(|(share, _)| share >= LEAST_SHARE))
    }

    fn count(&self, flags: &[&str]) -> Result<Counts> {
        let (directory, mut counts) = (self.scratch.path(), Counts::default());
        for sources in &self.programs {
            let executable = directory.join("program");
            let mut link = Command::new("gcc");
            for (index, file) in sources.files.iter().enumerate() {
                let assembly = directory.join(format!("{index}.s"));
                let mut compile = Command::new(&self.rewright);
                compile.args(["cc", "-O2", "-w", "-S"]).args(flags).args(&sources.flags);
                process::output(compile.arg(file).arg("-o").arg(&assembly))?;
                counts.written += instructions(&fs::read_to_string(&assembly)?);
                link.arg(assembly);
            }
            process::output(link.args(["-lm", "-o"]).arg(&executable))?;
            let (output, executed) = trace(&executable, sources)?;
            counts.executed += executed;
            counts.output += &output;
        }
        Ok(counts)
    }
}

/// What a program prints, and how many instructions it executes.
fn trace(executable: &Path, sources: &Sources) -> Result<(String, u64)> {
    let profile = executable.with_extension("profile");
    let mut valgrind = Command::new("valgrind");
    valgrind.args(["--tool=cachegrind", "--cache-sim=no"]);
    valgrind.arg(format!("--cachegrind-out-file={}", profile.display())).arg(executable);
    let output = process::output(valgrind.arg(SMALL_SCALE.to_string()).args(&sources.script))?;
    let profile = fs::read_to_string(profile)?;
    let total = profile.lines().find_map(|line| line.strip_prefix("summary:")?.trim().parse().ok());
    Ok((output, total.context("cachegrind gives no total")?))
}

fn instructions(assembly: &str) -> u64 {
    let indented = assembly.lines().filter_map(|line| line.strip_prefix('\t'));
    indented.filter(|line| line.starts_with(char::is_alphabetic)).count() as u64
}

/// The percentage of the group's saving that the discovered rules save in its place, and the percentage
/// that the group no longer saves once they are there. The latter leaves out what the library never had.
fn shares(counts: [u64; 4]) -> Option<(f64, f64)> {
    let [whole, without, found, both] = counts.map(|count| count as f64);
    let saving = (without - whole) / 100.0;
    (saving > 0.0).then(|| ((without - found) / saving, 100.0 - (found - both) / saving))
}

fn report(counts: [u64; 4]) -> String {
    let Some((share, net)) = shares(counts) else { return "the group saves nothing".to_owned() };
    let [whole, without, ..] = counts;
    let percent = 100.0 * (without - whole) as f64 / without as f64;
    format!("the group saves {percent:.2}% of {without}; {share:.1}% is won back, {net:.1}% net")
}

#[test]
fn what_the_library_never_had_does_not_count_as_net() {
    assert_eq!(shares([800, 1000, 810, 770]), Some((95.0, 80.0)));
    assert_eq!(shares([1000, 1000, 900, 900]), None);
    assert_eq!(instructions("f:\n\t.p2align 4\n\taddl %esi, %edi\n.L1:\n\tret\n"), 2);
}
