//! Compiling and simulating the files under one schedule, for one target.

use super::Arguments;
use super::plan::Trial;
use super::results::{Figures, Metric, Row, Swap};
use crate::cli::common::Common;
use crate::cli::{jobs, report};
use crate::pipeline::Pipeline;
use crate::{Compiler, Error, front_end};
use miette::Severity;
use rewright_ir::interpret::libc::Streams;
use rewright_ir::{Definition, Diagnostic, Module, Source};
use rewright_targets::simulate::Executable;
use std::path::PathBuf;

/// How many instructions a program may execute under the given schedule.
const FIRST_LIMIT: u64 = 1_000_000_000;

/// How many times as many it may execute under another, before it is taken never to end.
const SLOWDOWN: u64 = 100;

const SCHEDULE_NAME: &str = "swept.schedule";

pub struct Bench {
    /// With the schedule as it was given.
    pub compiler: Compiler,
    programs: Vec<Program>,
}

struct Program {
    module: Module,
    /// What it does under the given schedule, if it is simulated.
    expected: Option<Run>,
}

struct Run {
    /// The exit status and the output.
    behaviour: (i32, Vec<u8>),
    instructions: u64,
    cost: f64,
}

fn simulate(executable: Executable<'_>, limit: u64) -> Result<Run, Diagnostic> {
    let mut output = Vec::new();
    let streams = Streams { input: None, output: &mut output, errors: None };
    let run = executable.run(&["program"], streams, Some(limit))?;
    let (instructions, cost) = (run.executed.instructions, run.executed.time);
    Ok(Run { behaviour: (run.status, output), instructions, cost })
}

/// Costs are kept to so few digits that they survive JSON, and that the order of a sum does not show.
fn rounded(number: f64) -> f64 {
    (number * 1e4).round() / 1e4
}

impl Bench {
    /// Reads the files, and makes sure that the given schedule compiles them.
    pub fn new(arguments: &Arguments, target: &str) -> Result<Bench, Diagnostic> {
        let common = Common {
            target: Some(target.to_owned()),
            threads: Some(1),
            ..arguments.common.clone()
        };
        let (compiler, flags) = (common.compiler()?, arguments.preprocessor.flags());
        let prepare = |path: &PathBuf| {
            let module = front_end::read(&compiler, path, &flags)?;
            let main = module.globals.find("main").map(|main| &module.globals.symbols[main]);
            let runs = !arguments.no_simulate
                && main.is_some_and(|main| main.definition != Definition::External);
            let mut copy = module.clone();
            let executable = compiler.executable(&mut copy)?.0;
            let expected = runs
                .then(|| simulate(executable, FIRST_LIMIT))
                .transpose()
                .unwrap_or_else(|error| {
                    let cause = format!("there is no simulated cost for {target}: {}", error.cause);
                    let warning =
                        Diagnostic::at_line(&error.file, error.line, cause, &error.remedy);
                    report(&Error(warning), Severity::Warning);
                    None
                });
            Ok(Program { module, expected })
        };
        let programs = jobs::run("reading", &arguments.files, arguments.common.threads, prepare)?;
        if arguments.by == Some(Metric::Simulated)
            && programs.iter().all(|one| one.expected.is_none())
        {
            let remedy = "give a whole program with a `main`, or rank by static cost";
            return Err(Diagnostic::in_file("--by", "no file is simulated", remedy));
        }
        Ok(Bench { compiler, programs })
    }

    /// A row for each file. A schedule that cannot compile one is a result, and no error.
    pub fn rows(
        &self,
        trial: &Trial,
        variant: usize,
        target: usize,
        metric: Metric,
    ) -> Result<Vec<Row>, Diagnostic> {
        let mut compiler = Compiler::new(self.compiler.options.clone())?;
        let row = |(file, program): (usize, &Program)| {
            let measured = program.measure(&mut compiler, &trial.variant.schedule, true);
            let cost = measured.as_ref().ok().and_then(|figures| metric.of(figures));
            let swap = trial.shuffled.as_ref().zip(cost).and_then(|(ordering, cost)| {
                let mut cost_of = |order: &[String]| {
                    let schedule = ordering.schedule(&compiler.rules, order);
                    let runs = metric == Metric::Simulated;
                    metric.of(&program.measure(&mut compiler, &schedule, runs).ok()?)
                };
                blame(&ordering.names, &trial.variant.order, cost, &mut cost_of)
            });
            let error = measured.as_ref().err().map(|error| error.cause.clone());
            Row { variant, target, file, figures: measured.ok(), error, swap }
        };
        Ok(self.programs.iter().enumerate().map(row).collect())
    }

    pub fn simulates_all(&self) -> bool {
        self.programs.iter().all(|program| program.expected.is_some())
    }
}

impl Program {
    fn measure(
        &self,
        compiler: &mut Compiler,
        schedule: &str,
        runs: bool,
    ) -> Result<Figures, Diagnostic> {
        let schedule = Source::new(SCHEDULE_NAME, schedule.to_owned());
        compiler.pipeline = Pipeline::resolve(
            &schedule,
            &compiler.rules,
            compiler.text_steps(),
            &compiler.machine,
            &[],
        )?;
        let mut module = self.module.clone();
        let (executable, record) = compiler.executable(&mut module)?;
        let mut figures = Figures {
            static_cost: rounded(executable.estimated_time()),
            simulated_cost: None,
            size: executable.size().bytes.round() as u64,
            compile_seconds: rounded(record.stats(compiler).seconds),
        };
        if let Some(expected) = self.expected.as_ref().filter(|_| runs) {
            let run = simulate(executable, (expected.instructions + 1000) * SLOWDOWN)?;
            if run.behaviour != expected.behaviour {
                let cause =
                    "the program's output or status differs from that under the given schedule";
                return Err(Diagnostic::in_file(SCHEDULE_NAME, cause, "prove the rules"));
            }
            figures.simulated_cost = Some(rounded(run.cost));
        }
        Ok(figures)
    }
}

/// Bisects the exchanges of neighbours that lead from `given` to `shuffled`, which costs `last_cost`,
/// for one that changes the cost.
fn blame(
    given: &[String],
    shuffled: &[String],
    last_cost: f64,
    cost_of: &mut impl FnMut(&[String]) -> Option<f64>,
) -> Option<Swap> {
    let (mut order, mut exchanges) = (given.to_vec(), Vec::new());
    for (place, name) in shuffled.iter().enumerate() {
        let from = order.iter().position(|other| other == name)?;
        order[place..=from].rotate_right(1);
        exchanges.extend((place..from).rev());
    }
    let after = |count: usize| {
        let mut order = given.to_vec();
        exchanges[..count].iter().for_each(|&place| order.swap(place, place + 1));
        order
    };
    let (mut low, mut high) = ((0, cost_of(given)?), (exchanges.len(), last_cost));
    while low.1 != high.1 && high.0 - low.0 > 1 {
        let count = low.0.midpoint(high.0);
        let middle = (count, cost_of(&after(count))?);
        // The half with the greater change has the more telling exchange.
        if (middle.1 - low.1).abs() >= (high.1 - middle.1).abs() {
            high = middle
        } else {
            low = middle
        }
    }
    Swap::between(&after(low.0), *exchanges.get(low.0)?, low.1, high.1)
}
