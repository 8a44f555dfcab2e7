//! `cargo xtask bench`: rewright beside gcc and clang.

mod build;
pub mod chow;
pub mod overheads;
pub mod peepholes;
mod programs;
pub mod rediscover;
mod report;
pub mod saturation;

use crate::target::{self, Target};
use crate::{packages, process, root};
use anyhow::{Context, Result, bail, ensure};
use build::Compiler;
use clap::Args;
use programs::{Program, Sources, Suite};
use report::{Figures, Report, Row};
use std::fs;
use std::path::{Path, PathBuf};

/// The scale at which output alone is compared.
const SMALL_SCALE: u32 = 5;

const RUN_SECONDS: f64 = 120.0;

#[derive(Args)]
pub struct Options {
    #[arg(long, value_enum, default_value_t = Suite::Programs)]
    suite: Suite,
    /// Measure only these programs, of either suite
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    only: Vec<String>,
    /// How often to run each program; the median ratio of a round counts
    #[arg(long, default_value_t = 15, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Rewright's level; its peers are at -O2, or at -Os if it is
    #[arg(long, default_value = "O2", value_parser = ["O0", "O1", "O2", "Os"])]
    opt: String,
    /// A further flag for `rewright cc`, such as --regalloc=lru
    #[arg(long, allow_hyphen_values = true)]
    flag: Vec<String>,
    /// Cross-compile, and compare output and size under qemu-user
    #[arg(long, value_enum)]
    target: Option<Target>,
    /// Only check the output, at a small scale, against a kept native build by gcc
    #[arg(long)]
    check: bool,
    /// Keep the peers' programs and compile figures from an earlier run
    #[arg(long)]
    reuse_peers: bool,
    /// Use this rewright instead of building one for release
    #[arg(long, value_name = "PATH")]
    compiler: Option<PathBuf>,
    /// Where the peers' programs are kept; checkouts may share it [default: target/bench]
    #[arg(long)]
    dir: Option<PathBuf>,
    /// Write every figure to this file
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

/// A built program, and the machine that it is for if that is not this one.
struct Executable {
    path: PathBuf,
    target: Option<Target>,
}

pub fn run(options: &Options) -> Result<()> {
    let programs = options.programs()?;
    packages::install(&["binutils", "clang-19", "gcc", "libc6-dev"])?;
    options.target.map_or(Ok(()), Target::install)?;
    let rewright = options.rewright()?;
    let (mut rows, mut failed) = (Vec::new(), Vec::new());
    for program in programs {
        eprintln!("{}", program.name);
        match options.measure(&program, &rewright) {
            Ok(row) => rows.push(row),
            Err(error) => {
                eprintln!("  FAILED: {error:#}");
                failed.push(program.name);
            }
        }
    }
    let report = Report::new(rows, failed);
    if !options.check {
        println!("{}", report.tables());
    }
    if let Some(path) = &options.json {
        fs::write(path, serde_json::to_string_pretty(&report)? + "\n")
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    eprintln!("Rewright's programs are in {}", options.own_directory().display());
    println!("{} passed, {} failed", report.rows.len(), report.failed.len());
    ensure!(report.failed.is_empty(), "failed: {}", report.failed.join(", "));
    Ok(())
}

impl Options {
    fn programs(&self) -> Result<Vec<Program>> {
        if self.only.is_empty() {
            return Ok(programs::ALL
                .into_iter()
                .filter(|program| program.suite == self.suite)
                .collect());
        }
        let named = |name: &String| {
            programs::ALL.into_iter().find(|program| program.name == name).with_context(|| {
                let names = programs::ALL.map(|program| program.name).join(", ");
                format!("there is no program `{name}`; choose from {names}")
            })
        };
        self.only.iter().map(named).collect()
    }

    fn rewright(&self) -> Result<Compiler> {
        let program = self.compiler.clone().map_or_else(process::build_rewright, Ok)?;
        let mut arguments = vec!["cc".to_owned(), format!("-{}", self.opt)];
        arguments.extend(target::flags(self.target));
        arguments.extend_from_slice(&self.flag);
        Ok(Compiler { label: format!("rewright -{}", self.opt), program, arguments })
    }

    /// The compilers to compare with. The first one's output is taken to be right.
    fn peers(&self) -> Vec<Compiler> {
        let opt = if self.opt == "Os" { "Os" } else { "O2" };
        match self.target {
            _ if self.check => vec![Compiler::peer("gcc", "O2")],
            Some(_) => vec![Compiler::peer(&target::gcc(self.target), opt)],
            None => vec![Compiler::peer("gcc", opt), Compiler::peer("clang-19", opt)],
        }
    }

    fn own_directory(&self) -> PathBuf {
        let target = self.target.map_or("host", Target::name);
        root().join(format!("target/bench/rewright-{target}-{}", self.opt))
    }

    fn measure(&self, program: &Program, rewright: &Compiler) -> Result<Row> {
        let sources = program.sources()?;
        let figure = |compiler: &Compiler, built| Figures {
            compiler: compiler.label.clone(),
            built,
            run_seconds: Vec::new(),
        };
        let path = self.own_directory().join(program.name);
        let mut figures = vec![figure(rewright, rewright.build(&sources, &path)?)];
        let mut executables = vec![Executable { path, target: self.target }];
        let shared = self.dir.clone().unwrap_or_else(|| root().join("target/bench"));
        for peer in self.peers() {
            let name = format!("{}-{:016x}", program.name, sources.fingerprint);
            let path = shared.join(peer.label.replace(' ', "")).join(name);
            let built = peer.build_shared(&sources, &path, self.reuse_peers || self.check)?;
            figures.push(figure(&peer, built));
            executables.push(Executable { path, target: self.target.filter(|_| !self.check) });
        }
        let timed = !self.check && self.target.is_none();
        let scale = if timed { program.scale } else { SMALL_SCALE };
        // Taking turns spreads any change in the machine's load over all the compilers.
        for _ in 0..if timed { self.runs } else { 1 } {
            let runs = executables.iter().map(|executable| executable.run(&sources, scale));
            let runs = runs.collect::<Result<Vec<_>>>()?;
            for ((output, usage), (figures, executable)) in
                runs.iter().zip(figures.iter_mut().zip(&executables))
            {
                compare(output, &runs[1].0, &executable.path)?;
                figures.run_seconds.extend(timed.then_some(usage.cpu_seconds));
            }
        }
        Ok(Row { program: program.name, scale, figures })
    }
}

impl Executable {
    fn run(&self, sources: &Sources, scale: u32) -> Result<(String, process::Usage)> {
        let mut command = target::running(self.target, &self.path, RUN_SECONDS);
        process::measure(command.arg(scale.to_string()).args(&sources.script))
    }
}

fn compare(output: &str, expected: &str, executable: &Path) -> Result<()> {
    ensure!(!expected.is_empty(), "gcc's build prints nothing");
    if output == expected {
        return Ok(());
    }
    let line = output.lines().zip(expected.lines()).take_while(|(a, b)| a == b).count();
    let [found, expected] = [output, expected].map(|text| text.lines().nth(line).unwrap_or(""));
    bail!(
        "{} prints {found:?} on line {}, where gcc's build prints {expected:?}",
        executable.display(),
        line + 1
    )
}

#[test]
fn a_difference_in_output_is_reported_by_line() {
    assert!(compare("a\nb\n", "a\nb\n", Path::new("p")).is_ok());
    let error = compare("a\n", "a\nb\n", Path::new("p")).unwrap_err().to_string();
    assert_eq!(error, r#"p prints "" on line 2, where gcc's build prints "b""#);
}
