//! `cargo xtask saturation`: executed instructions with saturation, against the same rules applied greedily.

use super::build::Compiler;
use super::programs::{self, Program, Sources, Suite};
use super::{RUN_SECONDS, SMALL_SCALE};
use crate::target::Target;
use crate::{packages, process, root};
use anyhow::{Context, Result, ensure};
use clap::Args;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

const MACHINES: [(&str, Option<Target>); 3] =
    [("x86_64", None), ("aarch64", Some(Target::Aarch64)), ("riscv64", Some(Target::Riscv64))];

#[derive(Args)]
pub struct Options {
    /// Use this rewright instead of building one for release
    #[arg(long, value_name = "PATH")]
    compiler: Option<PathBuf>,
}

struct Bench {
    rewright: PathBuf,
    scratch: PathBuf,
}

pub fn run(options: &Options) -> Result<()> {
    packages::install(&["binutils", "clang-19", "gcc", "libc6-dev"])?;
    MACHINES.iter().filter_map(|machine| machine.1).try_for_each(Target::install)?;
    let scratch = tempfile::tempdir()?;
    let rewright = options.compiler.clone().map_or_else(process::build_rewright, Ok)?;
    let bench = Bench { rewright, scratch: scratch.path().to_owned() };
    bench.prepare()?;
    let five: Vec<Program> =
        programs::ALL.into_iter().filter(|it| it.suite == Suite::Programs).collect();
    let names: Vec<&str> = five.iter().map(|program| program.name).collect();
    println!("| Saturation / greedy | {} | Mean |", names.join(" | "));
    println!("|---|{}", "--:|".repeat(names.len() + 1));
    for machine in MACHINES {
        let ratios = five.iter().map(|program| bench.ratio(program, machine));
        println!("{}", row(machine.0, &ratios.collect::<Result<Vec<f64>>>()?));
    }
    Ok(())
}

impl Bench {
    /// Builds the plugin that counts, and writes both schedules.
    fn prepare(&self) -> Result<()> {
        let mut gcc = Command::new("gcc");
        gcc.args(["-O2", "-shared", "-fPIC"]).arg(root().join("xtask/qemu/count.c"));
        process::output(gcc.arg("-o").arg(self.scratch.join("count.so")))?;
        let library = self.scratch.join("library");
        process::output(Command::new(&self.rewright).arg("export").arg(&library))?;
        let shipped = fs::read_to_string(library.join("schedules/O2.schedule"))?;
        fs::write(self.scratch.join("greedy.schedule"), greedy(&shipped))?;
        Ok(fs::write(self.scratch.join("saturation.schedule"), shipped)?)
    }

    fn ratio(&self, program: &Program, machine: (&str, Option<Target>)) -> Result<f64> {
        let sources = &program.sources()?;
        let (saturated, greedy) = std::thread::scope(|scope| {
            let other = scope.spawn(|| self.count("greedy", sources, machine));
            (self.count("saturation", sources, machine), other.join())
        });
        let (saturated, greedy) = (saturated?, greedy.ok().context("a build panicked")??);
        let (name, machine) = (program.name, machine.0);
        ensure!(
            saturated.1 == greedy.1,
            "the two builds of {name} for {machine} print different things"
        );
        eprintln!("{name} on {machine}: {} against {}", saturated.0, greedy.0);
        Ok(saturated.0 as f64 / greedy.0 as f64)
    }

    /// How many instructions the program runs when built with `schedule`, and what it prints.
    fn count(
        &self,
        schedule: &str,
        sources: &Sources,
        (name, target): (&str, Option<Target>),
    ) -> Result<(u64, String)> {
        let file = self.scratch.join(schedule).with_extension("schedule");
        let mut arguments: Vec<String> = ["cc", "-O2", "--target", name].map(String::from).into();
        arguments.push(format!("--schedule={}", file.display()));
        let compiler =
            Compiler { label: schedule.to_owned(), program: self.rewright.clone(), arguments };
        let directory = self.scratch.join(schedule);
        compiler.build(sources, &directory.join("program"))?;
        let mut command = Command::new("timeout");
        command.args([RUN_SECONDS.to_string(), format!("qemu-{name}")]);
        command
            .args(target.iter().flat_map(|_| ["-L".to_owned(), format!("/usr/{name}-linux-gnu")]));
        // Both builds get the same name, which start-up reads.
        command.arg("-plugin").arg(self.scratch.join("count.so")).current_dir(directory);
        command.arg("./program").arg(SMALL_SCALE.to_string());
        let (output, _) = process::measure(command.args(&sources.script))?;
        let (printed, count) =
            output.rsplit_once("executed ").context("the plugin gave no count")?;
        Ok((count.trim().parse()?, printed.to_owned()))
    }
}

/// `schedule`, with each saturation's rules applied greedily.
fn greedy(schedule: &str) -> String {
    let line = |line: &str| match line.trim_start().strip_prefix("saturate ") {
        Some(rules) => format!("greedy {rules}\n"),
        None => format!("{line}\n"),
    };
    schedule.lines().map(line).collect()
}

fn row(machine: &str, ratios: &[f64]) -> String {
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    let cells: String = ratios.iter().map(|ratio| format!(" {ratio:.3} |")).collect();
    format!("| {machine} |{cells} **{mean:.3}** |")
}

#[test]
fn only_saturations_become_greedy_and_the_mean_is_geometric() {
    let schedule = "// saturate twice\nrepeat 2 {\n    saturate fold bits\n}\nselect\n";
    assert_eq!(greedy(schedule), "// saturate twice\nrepeat 2 {\ngreedy fold bits\n}\nselect\n");
    assert_eq!(row("vax", &[0.25, 1.0]), "| vax | 0.250 | 1.000 | **0.500** |");
}
