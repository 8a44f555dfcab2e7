//! `cargo xtask overheads`: what starting costs beside llc, and the analyses' share of SQLite.

use super::programs;
use super::report::quartiles;
use crate::{packages, process};
use anyhow::{Context, Result};
use clap::Args;
use std::path::{Path, PathBuf};
use std::process::Command;

const STARTS: usize = 201;
const SQLITE_RUNS: usize = 3;

const GCD_RW: &str = "\
function @gcd(first: i32, second: i32) -> i32 {
    jump test(first, second)
test(a: i32, b: i32):
    more = ne b, 0
    branch more, step, done
step:
    rest = urem a, b
    jump test(b, rest)
done:
    return a
}
";

const GCD_LL: &str = "\
define i32 @gcd(i32 %first, i32 %second) {
entry:
  br label %test
test:
  %a = phi i32 [%first, %entry], [%b, %step]
  %b = phi i32 [%second, %entry], [%rest, %step]
  %more = icmp ne i32 %b, 0
  br i1 %more, label %step, label %done
step:
  %rest = urem i32 %a, %b
  br label %test
done:
  ret i32 %a
}
";

#[derive(Args)]
pub struct Options {
    /// Use this rewright instead of building one for release
    #[arg(long, value_name = "PATH")]
    compiler: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<()> {
    packages::install(&["clang-19", "llvm-19"])?;
    let rewright = options.compiler.clone().map_or_else(process::build_rewright, Ok)?;
    let scratch = tempfile::tempdir()?;
    start_up(&rewright, scratch.path())?;
    analyses(&rewright, scratch.path())
}

fn start_up(rewright: &Path, scratch: &Path) -> Result<()> {
    std::fs::write(scratch.join("gcd.rw"), GCD_RW)?;
    std::fs::write(scratch.join("gcd.ll"), GCD_LL)?;
    let mut commands = [Command::new(rewright), Command::new("llc-19")];
    commands[0].arg("compile").arg(scratch.join("gcd.rw"));
    commands[1].args(["-O2", "-o", "-"]).arg(scratch.join("gcd.ll"));
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..STARTS {
        for (command, times) in commands.iter_mut().zip(&mut times) {
            times.push(1000.0 * process::measure(command)?.1.cpu_seconds);
        }
    }
    let [own, llc] = times.map(|times| quartiles(times).unwrap_or_default());
    let show = |[low, median, high]: [f64; 3]| format!("{median:.1} ms ({low:.1} to {high:.1})");
    println!("one function: {}, llc-19 {}: {:.2}x", show(own), show(llc), own[1] / llc[1]);
    Ok(())
}

fn analyses(rewright: &Path, scratch: &Path) -> Result<()> {
    let sqlite = programs::ALL.into_iter().find(|program| program.name == "sqlite");
    let source = sqlite.context("SQLite is a benchmark")?.sources()?.files.swap_remove(1);
    let [parsed, stats, assembly] = ["in.ll", "stats.json", "out.s"].map(|name| scratch.join(name));
    let mut clang = Command::new("clang-19");
    clang.args(["-O2", "-Xclang", "-disable-llvm-passes", "-Xclang", "-disable-lifetime-markers"]);
    process::output(clang.args(["-w", "-S", "-emit-llvm", "-o"]).args([&parsed, &source]))?;
    for _ in 0..SQLITE_RUNS {
        let mut command = Command::new(rewright);
        command
            .args(["compile", "-j1", "--stats"])
            .args([&stats, &parsed])
            .arg("-o")
            .arg(&assembly);
        let whole = process::measure(&mut command)?.1.cpu_seconds;
        let stats: serde_json::Value = serde_json::from_slice(&std::fs::read(&stats)?)?;
        let part = stats["analysis_seconds"].as_f64().context("the statistics lack a time")?;
        println!("SQLite: analyses take {part:.2} s of {whole:.2} s: {:.1}%", 100.0 * part / whole);
    }
    Ok(())
}
