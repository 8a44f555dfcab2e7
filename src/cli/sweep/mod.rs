//! `rewright sweep`

mod edit;
mod measure;
mod plan;
mod plot;
mod report;
mod results;

use super::common::{Common, Preprocessor};
use super::shards::Shard;
use super::{jobs, output};
use clap::Args;
use measure::Bench;
use plan::Experiments;
use results::{Metric, Plan, Results};
use rewright_ir::Diagnostic;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    /// The .c, .ll or .rw files to compile; with --merge, the JSON of each shard
    #[arg(required = true, conflicts_with = "stats")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    experiments: Experiments,
    /// Several machines, in place of --target
    #[arg(long, value_name = "NAME|PATH", value_delimiter = ',', conflicts_with = "target")]
    targets: Vec<String>,
    /// The figure that ranks schedules [default: simulated if every file is, and else static]
    #[arg(long, value_enum)]
    by: Option<Metric>,
    /// Do not simulate programs that have a `main`
    #[arg(long)]
    no_simulate: bool,
    /// Do only the Ith of N parts, counted from 1
    #[arg(long, value_name = "I/N", conflicts_with = "best")]
    shard: Option<Shard>,
    /// Compile nothing: report on the results of all shards together
    #[arg(long, conflicts_with_all = ["Experiments", "targets", "by", "no_simulate", "shard"])]
    merge: bool,
    /// Write a row for each schedule, target and file
    #[arg(long, value_name = "OUT.csv")]
    csv: Option<PathBuf>,
    /// Write all results, in the form that --merge reads
    #[arg(long, value_name = "OUT.json")]
    json: Option<PathBuf>,
    /// Draw the results
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
    /// Write the best schedule, in the form that --schedule reads
    #[arg(long, value_name = "OUT.schedule")]
    best: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    preprocessor: Preprocessor,
}

pub fn main(arguments: &Arguments) -> Result<ExitCode, Diagnostic> {
    let Arguments { files, csv, json, plot, best, common, .. } = arguments;
    let outputs = || [csv, json, plot, best].into_iter().flatten();
    for path in outputs() {
        let mut inputs = files.iter().chain(&common.rules).chain(&common.schedule);
        inputs.try_for_each(|input| output::check_distinct(Some(path), input))?;
        output::check_writable(path)?;
    }
    let mut results = if arguments.merge { Results::merge(files)? } else { arguments.run()? };
    results.rows.sort_by_key(|row| (row.variant, row.target, row.file));
    if outputs().all(|path| path != "-") {
        output::write(None, &report::table(&results))?;
    }
    type Render = fn(&Results) -> String;
    let forms: [(_, Render); 4] = [
        (csv, report::csv),
        (json, report::json),
        (plot, plot::svg),
        (best, report::best_schedule),
    ];
    for (path, form) in forms {
        path.iter().try_for_each(|path| output::write(Some(path), &form(&results)))?;
    }
    Ok(ExitCode::SUCCESS)
}

impl Arguments {
    fn run(&self) -> Result<Results, Diagnostic> {
        let host = || std::env::consts::ARCH.to_owned();
        let mut targets = self.targets.clone();
        if targets.is_empty() {
            targets.push(self.common.target.clone().unwrap_or_else(host));
        }
        let benches = targets.iter().map(|target| Bench::new(self, target));
        let benches: Vec<Bench> = benches.collect::<Result<_, _>>()?;
        let all_run = benches.iter().all(Bench::simulates_all);
        let metric = self.by.unwrap_or(if all_run { Metric::Simulated } else { Metric::Static });
        let trials = self.experiments.trials(&benches[0].compiler)?;
        let shard = self.shard.unwrap_or(Shard::WHOLE);
        let all = (0..trials.len()).flat_map(|trial| (0..benches.len()).map(move |at| (trial, at)));
        let own: Vec<(usize, usize)> = shard.take(all);
        let rows = jobs::run("sweeping", &own, self.common.threads, |&(trial, target)| {
            benches[target].rows(&trials[trial], trial, target, metric)
        })?;
        let plan = Plan {
            files: self.files.iter().map(|file| file.display().to_string()).collect(),
            targets,
            metric,
            shards: shard.count,
            variants: trials.into_iter().map(|trial| trial.variant).collect(),
        };
        Ok(Results { plan, shards: vec![shard.number], rows: rows.into_iter().flatten().collect() })
    }
}
