//! `cargo xtask chow`: tables 6.1.4 and 6.2.1 of Chow's thesis, on his thirteen benchmarks.

use super::build::Compiler;
use super::programs::{self, Program, Suite};
use super::{Executable, compare};
use crate::{packages, process, root};
use anyhow::{Context, Result};
use clap::Args;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A label, and the flags that it stands for.
type Variant = (&'static str, &'static str);

/// The first is what every figure is a ratio to.
const PHASES: [Variant; 10] = [
    ("No optimization", "-O0"),
    ("Full optimization", "-O2"),
    ("Only local optimizations", "-O1 --regalloc=lru"),
    ("Local, with register allocation", "-O1"),
    ("All but propagation", "--disable=propagate"),
    ("All but backward code motion", "--disable=hoist,partial-redundancy"),
    ("All but store optimizations", "--disable=dead-stores,sink-stores"),
    ("All but strength reduction", "--disable=widen,reduce-strength,replace-tests"),
    ("All but procedure integration", "--disable=inline"),
    ("All but register allocation", "--regalloc=lru"),
];

const REGISTERS: [Variant; 5] = [
    ("4 registers", "--registers=4"),
    ("6 registers", "--registers=6"),
    ("8 registers", "--registers=8"),
    ("10 registers", "--registers=10"),
    ("12 registers", "--registers=12"),
];

#[derive(Args)]
pub struct Options {
    /// How often to run each program; the best time counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Use this rewright instead of building one for release
    #[arg(long, value_name = "PATH")]
    compiler: Option<PathBuf>,
}

/// One kernel, as one variant builds it.
#[derive(Clone, Copy)]
struct Cell {
    simulated_cost: f64,
    seconds: f64,
}

pub fn run(options: &Options) -> Result<()> {
    packages::install(&["binutils", "clang-19", "gcc", "libc6-dev"])?;
    let rewright = options.compiler.clone().map_or_else(process::build_rewright, Ok)?;
    let variants = [&PHASES[..], &REGISTERS].concat();
    let kernels: Vec<Program> =
        programs::ALL.into_iter().filter(|program| program.suite == Suite::Kernels).collect();
    let columns = kernels.iter().map(|kernel| measure(kernel, &variants, &rewright, options.runs));
    let columns = columns.collect::<Result<Vec<_>>>()?;
    let names: Vec<&str> = kernels.iter().map(|kernel| kernel.name).collect();
    println!(
        "{}",
        table("Simulated cost", &variants, &names, &columns, |cell| cell.simulated_cost)
    );
    println!("{}", table("Native time", &variants, &names, &columns, |cell| cell.seconds));
    Ok(())
}

fn measure(
    kernel: &Program,
    variants: &[Variant],
    rewright: &Path,
    runs: u32,
) -> Result<Vec<Cell>> {
    eprintln!("{}", kernel.name);
    let (sources, directory) = (kernel.sources()?, root().join("target/bench/chow"));
    let (mut executables, mut cells) = (Vec::new(), Vec::new());
    for (index, (label, flags)) in variants.iter().enumerate() {
        let arguments = ["cc"].into_iter().chain(flags.split(' ')).map(String::from).collect();
        let path = directory.join(format!("{}-{index}", kernel.name));
        Compiler { label: label.to_string(), program: rewright.into(), arguments }
            .build(&sources, &path)?;
        executables.push(Executable { path, target: None });
        cells.push(Cell {
            simulated_cost: simulate(rewright, flags, &sources.files[0])?,
            seconds: f64::INFINITY,
        });
    }
    for _ in 0..runs {
        let mut expected = None;
        for (executable, cell) in executables.iter().zip(&mut cells) {
            let (output, usage) = executable.run(&sources, kernel.scale / 2)?;
            compare(&output, expected.get_or_insert_with(|| output.clone()), &executable.path)?;
            cell.seconds = cell.seconds.min(usage.cpu_seconds);
        }
    }
    Ok(cells)
}

/// The cost of one round, by the host's description.
fn simulate(rewright: &Path, flags: &str, source: &Path) -> Result<f64> {
    let scratch = tempfile::tempdir()?;
    let stats = scratch.path().join("stats.json");
    let mut command = Command::new(rewright);
    command.args(["run", "--target", std::env::consts::ARCH]).args(flags.split(' '));
    process::output(command.arg(source).arg("--stats").arg(&stats))?;
    let stats: serde_json::Value = serde_json::from_slice(&std::fs::read(stats)?)?;
    stats["executed"]["cost"].as_f64().context("the simulator gave no cost")
}

/// A Markdown table of ratios to the first variant, with each row's geometric mean.
fn table(
    title: &str,
    variants: &[Variant],
    names: &[&str],
    columns: &[Vec<Cell>],
    figure: fn(&Cell) -> f64,
) -> String {
    let mut text = format!(
        "| {title} | mean | {} |\n|---|{}\n",
        names.join(" | "),
        "--:|".repeat(1 + names.len())
    );
    for (row, (label, _)) in variants.iter().enumerate() {
        let ratios: Vec<f64> =
            columns.iter().map(|cells| figure(&cells[row]) / figure(&cells[0])).collect();
        let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
        let cells: Vec<String> = ratios.iter().map(|ratio| format!("{ratio:.2}")).collect();
        text += &format!("| {label} | **{mean:.2}** | {} |\n", cells.join(" | "));
    }
    text
}

#[test]
fn rows_are_ratios_to_the_first_with_their_geometric_mean() {
    let column =
        |seconds: [f64; 2]| seconds.map(|seconds| Cell { simulated_cost: 0.0, seconds }).to_vec();
    let text =
        table("T", &PHASES[..2], &["a", "b"], &[column([2.0, 2.0]), column([4.0, 1.0])], |cell| {
            cell.seconds
        });
    assert_eq!(text.lines().last(), Some("| Full optimization | **0.50** | 1.00 | 0.25 |"));
}
