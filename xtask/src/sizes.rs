//! `cargo xtask sizes`: huge functions must compile in bounded memory, in nearly linear time, and to
//! the same text on any number of threads.

use crate::process::{self, Usage};
use crate::{packages, trial};
use anyhow::{Result, ensure};
use clap::Args;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const CAP_KIBIBYTES: u64 = 2 << 20;

/// How much more ten times the input may cost.
const MOST_GROWTH: f64 = 15.0;

/// The best of so many runs counts.
const RUNS: usize = 3;

/// What is counted, how many there are at full size, and the body of `f` with so many.
type Shape = (&'static str, usize, fn(usize) -> String);

const SHAPES: [Shape; 3] = [
    ("blocks", 20_000, blocks),
    ("instructions in one block", 100_000, instructions),
    ("cases in a switch", 10_000, cases),
];

#[derive(Args)]
pub struct Options {
    /// Use this rewright instead of building one for release
    #[arg(long, value_name = "PATH")]
    compiler: Option<PathBuf>,
}

/// Branches, loops, calls and memory, with ten blocks to each piece.
fn blocks(count: usize) -> String {
    let piece = |k: usize| {
        let (i, j) = (k % 61, k % 59);
        format!(
            "if (a & {k} && m[{i}] > b) a += m[{j}] * {k}; else m[{j}] = b ^ a;\n\
             for (unsigned i = 0; i < (b & 3); i++) c += m[i + {i}] + a;\n\
             if (c % 7 == {}) b = g(b + c);\n",
            k % 7
        )
    };
    (0..count / 10).map(piece).collect()
}

/// Ten instructions to each piece, once locals are promoted.
fn instructions(count: usize) -> String {
    let piece = |k: usize| {
        format!(
            "a = (a + m[{}]) * {}; b ^= a >> {}; m[{}] = c += b;\n",
            k % 61,
            2 * k + 3,
            1 + k % 31,
            k % 59
        )
    };
    (0..count / 10).map(piece).collect()
}

/// Dense runs and gaps, with some cases that fall through.
fn cases(count: usize) -> String {
    let case = |k: usize| {
        let end = if k.is_multiple_of(5) { "" } else { "break;" };
        format!("case {}: b += m[{}] ^ {k}; m[{}] = a; {end}\n", k + k / 50 * 1000, k % 61, k % 59)
    };
    format!(
        "for (; c < 3000; c++) switch (c * 37 + a) {{\n{}}}\n",
        (0..count).map(case).collect::<String>()
    )
}

fn program(body: &str) -> String {
    format!(
        "int printf(const char *, ...);\n\
         __attribute__((noinline)) unsigned g(unsigned x) {{ return x * 2654435761u >> 3; }}\n\
         __attribute__((noinline)) unsigned f(unsigned *m, unsigned a, unsigned b) {{\n\
         unsigned c = 0;\n{body}return a + b + c; }}\n\
         int main(int count, char **words) {{ unsigned m[64] = {{5, 6, 7}};\n\
         unsigned result = f(m, count, 9); printf(\"%u %u\\n\", result, m[7]); }}\n"
    )
}

pub fn run(options: &Options) -> Result<()> {
    packages::install(&["clang-19", "gcc", "libc6-dev"])?;
    let rewright = options.compiler.clone().map_or_else(process::build_rewright, Ok)?;
    println!(
        "| Input | Seconds | MiB | Time, against a tenth | Memory, against a tenth |\n|---|--:|--:|--:|--:|"
    );
    let mut steepest: f64 = 0.0;
    for (what, count, body) in SHAPES {
        let small = measure(&rewright, &program(&body(count / 10)))?;
        let Usage { cpu_seconds, peak_bytes } = measure(&rewright, &program(&body(count)))?;
        let (time, memory) =
            (cpu_seconds / small.cpu_seconds, peak_bytes as f64 / small.peak_bytes as f64);
        let mebibytes = peak_bytes >> 20;
        println!("| {count} {what} | {cpu_seconds:.2} | {mebibytes} | {time:.1}x | {memory:.1}x |");
        steepest = steepest.max(time).max(memory);
    }
    ensure!(steepest <= MOST_GROWTH, "ten times the input costs {steepest:.1} times as much");
    Ok(())
}

/// What Rewright alone uses to compile `text`, which must then print what clang's build does.
fn measure(rewright: &Path, text: &str) -> Result<Usage> {
    let scratch = tempfile::tempdir()?;
    let shell = |line: &str| {
        let mut command = Command::new("sh");
        command.args(["-c", line]).arg(rewright).current_dir(scratch.path());
        process::measure(&mut command).map(|(_, usage)| usage)
    };
    fs::write(scratch.path().join("big.c"), text)?;
    shell(
        "clang-19 -O2 -Xclang -disable-llvm-passes -S -emit-llvm big.c && clang-19 big.c -o expected",
    )?;
    let mut best = Usage { cpu_seconds: f64::INFINITY, peak_bytes: 0 };
    for threads in 1..=RUNS {
        let compile = format!("exec \"$0\" compile big.ll -j{threads} -o {threads}.s");
        let usage = shell(&format!("ulimit -v {CAP_KIBIBYTES} && {compile}"))?;
        best = if usage.cpu_seconds < best.cpu_seconds { usage } else { best };
        shell(&format!("cmp 1.s {threads}.s"))?;
    }
    shell("\"$0\" cc 1.s -o found")?;
    let [found, expected] =
        ["found", "expected"].map(|name| trial::output(None, &scratch.path().join(name), 10.0));
    ensure!(found.is_ok() && found == expected, "it prints {found:?}, and clang's {expected:?}");
    Ok(best)
}
