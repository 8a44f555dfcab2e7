//! Keeping count of what each stage did.

use super::limits::Runaway;
use crate::pipeline::{COMBINE, StageId};
use crate::{Compiler, Error, ExactStats, RelationStats, RuleStats, Stats, StepStats};
use cranelift_entity::SecondaryMap;
use rewright_analyses::clock::Readings;
use rewright_datalog::Relation;
use rewright_ir::Diagnostic;
use rewright_rewriting::Tally;
use rewright_rewriting::extract::Distance;
use rewright_ruleset::Provenance;
use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

/// Keys of `--stats` whose time is now part of the steps that need these analyses.
const MERGED_ANALYSES: [&str; 4] = ["copies", "counters", "liveness", "post_dominators"];

/// The group under which steps are listed among the rules.
pub const STEPS_GROUP: &str = "steps";

#[derive(Clone, Debug, Default)]
pub struct Record {
    /// Each function has a record of its own, in which most stages never run.
    stages: SecondaryMap<StageId, Option<Box<StageRecord>>>,
    pub analyses: BTreeMap<&'static str, Duration>,
    pub relations: BTreeMap<Relation, (u64, Duration)>,
}

#[derive(Clone, Debug, Default)]
struct StageRecord {
    time: Duration,
    runs: u64,
    tally: Tally,
    /// Of a `repeat`, each reason for which it was cut short.
    runaways: BTreeSet<Runaway>,
}

impl Record {
    pub fn new(stages: usize) -> Record {
        Record { stages: rewright_ir::table(stages), ..Record::default() }
    }

    fn stage(&mut self, stage: StageId) -> &mut StageRecord {
        self.stages[stage].get_or_insert_default()
    }

    fn labelled<'a>(
        &'a self,
        compiler: &'a Compiler,
    ) -> impl Iterator<Item = (&'a (String, u32), &'a StageRecord)> {
        let labels = compiler.pipeline.labels.iter();
        labels.filter_map(|(stage, label)| Some((label, self.stages[stage].as_deref()?)))
    }

    pub fn add_readings(&mut self, readings: Readings) {
        readings
            .analyses
            .into_iter()
            .for_each(|(name, time)| *self.analyses.entry(name).or_default() += time);
        for (relation, (facts, time)) in readings.relations {
            let sum = self.relations.entry(relation).or_default();
            *sum = (sum.0 + facts, sum.1 + time);
        }
    }

    /// Does `work` as one run of `stage`.
    pub fn time<T>(&mut self, stage: StageId, work: impl FnOnce(&mut Tally) -> T) -> T {
        let (record, start) = (self.stage(stage), Instant::now());
        let result = work(&mut record.tally);
        record.time += start.elapsed();
        record.runs += 1;
        result
    }

    /// Counts one run of `stage` that was timed elsewhere.
    pub fn add(&mut self, stage: StageId, time: Duration, tally: Tally) {
        let record = self.stage(stage);
        record.time += time;
        record.runs += 1;
        record.tally.absorb(tally);
    }

    pub fn cut_short(&mut self, repeat: StageId, runaway: Option<Runaway>) {
        self.stage(repeat).runaways.extend(runaway);
    }

    pub fn absorb(&mut self, mut other: Record) {
        for (stage, other) in other.stages.iter_mut() {
            let Some(mut other) = other.take() else { continue };
            let record = self.stage(stage);
            record.time += other.time;
            record.runs += other.runs;
            record.runaways.append(&mut other.runaways);
            record.tally.absorb(std::mem::take(&mut other.tally));
        }
    }

    pub fn warnings(&self, compiler: &Compiler) -> Vec<Error> {
        let hiding =
            compiler.rules.relations.loaded().into_iter().flat_map(|it| it.warnings.clone());
        hiding
            .chain(self.blamed_rules(compiler))
            .chain(self.limited_steps(compiler))
            .map(Error)
            .collect()
    }

    /// A warning for each of the user's rules that used up a budget.
    fn blamed_rules(&self, compiler: &Compiler) -> impl Iterator<Item = Diagnostic> {
        let counts = self
            .stages
            .values()
            .flatten()
            .flat_map(|stage| &stage.tally.rules)
            .filter(|(_, counts)| counts.overruns > 0);
        let culprits = counts
            .map(|(&rule, _)| &compiler.rules.rules[rule])
            .filter(|rule| rule.provenance == Provenance::User);
        let by_name: BTreeMap<_, _> =
            culprits.map(|rule| ((&rule.name, &rule.source.name), rule)).collect();
        let remedy = "the code may be slower for it: guard the rule so that it settles, or see the manual's page on schedules for the budgets";
        by_name.into_values().map(move |rule| {
            let cause = format!("rule `{}` kept applying until the budget ran out", rule.name);
            rule.error(cause, remedy)
        })
    }

    /// A warning for each line of the schedule that a limit kept from doing all that it asks.
    fn limited_steps<'a>(&'a self, compiler: &'a Compiler) -> impl Iterator<Item = Diagnostic> {
        self.labelled(compiler).flat_map(
            move |((name, line), StageRecord { tally, runaways, .. })| {
                let runaways = runaways.iter().map(|runaway| match runaway {
                    Runaway::Growth => ("on growth", "lower its count, or move out what adds code"),
                    Runaway::Work => ("on work", "lower its count, or make its steps settle"),
                });
                let capped =
                    ("that no setting lifts", "lower its budgets, or make its rules settle");
                runaways.chain((tally.capped > 0).then_some(capped)).map(move |(limit, remedy)| {
                    let cause = format!("`{name}` stopped early, at a limit {limit}");
                    Diagnostic::at_line(&compiler.schedule.name, *line, cause, remedy)
                })
            },
        )
    }

    pub fn stats(&self, compiler: &Compiler) -> Stats {
        let mut stats = Stats::default();
        let mut rules: BTreeMap<(&str, &str), RuleStats> = BTreeMap::new();
        for ((name, line), record) in self.labelled(compiler).filter(|it| it.1.runs > 0) {
            let StageRecord { time, runs, tally, .. } = record;
            let stops =
                tally.stops.iter().map(|(stop, &count)| (stop.name().to_owned(), count)).collect();
            let Distance { extractions, unfinished, default_cost, exact_cost } = tally.distance;
            stats.steps.push(StepStats {
                name: name.clone(),
                line: *line,
                seconds: time.as_secs_f64(),
                runs: *runs,
                edits: tally.edits,
                stops,
                exact: (extractions > 0).then_some(ExactStats {
                    extractions,
                    unfinished,
                    default_cost,
                    exact_cost,
                }),
            });
            if tally.derived_edits > 0 {
                let sum = rules.entry((name, STEPS_GROUP)).or_default();
                (sum.name, sum.group) = (name.clone(), STEPS_GROUP.to_owned());
                sum.matches += tally.derived_edits;
                [sum.applications, sum.wins] = [sum.applications + tally.edits; 2];
            }
            for (&rule, counts) in &tally.rules {
                let rule = &compiler.rules.rules[rule];
                let (name, group) =
                    (rule.name.as_str(), compiler.rules.groups[rule.group].as_str());
                let sum = rules.entry((name, group)).or_insert_with(|| RuleStats {
                    name: name.into(),
                    group: group.into(),
                    ..Default::default()
                });
                sum.matches += counts.matches;
                sum.applications += counts.applications;
                sum.nodes += counts.nodes;
                sum.wins += counts.wins;
                sum.overruns += counts.overruns;
            }
        }
        for (name, &count) in self.stages.values().flatten().flat_map(|stage| &stage.tally.merges) {
            let sum = rules.entry((name, COMBINE)).or_default();
            (sum.name, sum.group) = (name.clone(), COMBINE.to_owned());
            [sum.matches, sum.applications, sum.wins] = [sum.applications + count; 3];
        }
        let analyses =
            self.analyses.iter().map(|(&name, time)| (name.to_owned(), time.as_secs_f64()));
        let analyses =
            MERGED_ANALYSES.map(|name| (name.to_owned(), 0.0)).into_iter().chain(analyses);
        for (&relation, &(facts, time)) in &self.relations {
            let name = compiler.analyses.name(compiler.rules.relations.loaded(), relation);
            let sum = stats.relations.entry(name.to_owned()).or_default();
            *sum = RelationStats {
                facts: sum.facts + facts,
                seconds: sum.seconds + time.as_secs_f64(),
            };
        }
        Stats {
            seconds: stats.steps.iter().map(|step| step.seconds).sum(),
            analysis_seconds: self.analyses.values().sum::<Duration>().as_secs_f64(),
            analyses: analyses.collect(),
            rules: rules.into_values().collect(),
            ..stats
        }
    }
}
