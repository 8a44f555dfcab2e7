//! What a sweep found, and what follows from it.

use crate::cli::shards::{self, Sharded};
use clap::ValueEnum;
use rewright_ir::Map;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Metric {
    /// The description's times, weighted by estimated frequency
    Static,
    /// The description's times, over a run of `main`
    Simulated,
    /// The bytes of code
    Size,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Variant {
    /// The mode and budgets, unless they are the schedule's own.
    pub setting: String,
    /// The order, or what is left out.
    pub change: String,
    pub order: Vec<String>,
    pub schedule: String,
}

/// What all shards of one sweep have in common. The first variant is the schedule as it was given.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub files: Vec<String>,
    pub targets: Vec<String>,
    pub metric: Metric,
    pub shards: usize,
    pub variants: Vec<Variant>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Figures {
    pub static_cost: f64,
    pub simulated_cost: Option<f64>,
    pub size: u64,
    pub compile_seconds: f64,
}

/// One compilation. The first three fields index the plan's lists.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Row {
    pub variant: usize,
    pub target: usize,
    pub file: usize,
    pub figures: Option<Figures>,
    /// Why there are no figures.
    pub error: Option<String>,
    /// For a shuffle that changed the cost, two names that are to blame.
    pub swap: Option<Swap>,
}

/// Two neighbours in some order, which costs more once they are exchanged.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Swap {
    pub first: String,
    pub second: String,
    pub cost: f64,
    pub exchanged_cost: f64,
}

/// The greatest effect of one such exchange under one setting.
#[derive(Debug, Serialize)]
pub struct Pair<'r> {
    pub setting: &'r str,
    pub target: &'r str,
    pub file: &'r str,
    #[serde(flatten)]
    pub swap: Swap,
}

pub type Results = Sharded<Plan, Row>;

/// The sums over all files, or why one of them has no figures.
pub type Total<'r> = Result<Figures, &'r str>;

impl Metric {
    pub fn of(self, figures: &Figures) -> Option<f64> {
        match self {
            Metric::Static => Some(figures.static_cost),
            Metric::Simulated => figures.simulated_cost,
            Metric::Size => Some(figures.size as f64),
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Metric::Static => "static cost",
            Metric::Simulated => "simulated cost",
            Metric::Size => "size",
        }
    }
}

impl Figures {
    pub const TITLES: [&str; 4] = ["static cost", "simulated cost", "size", "compile time"];

    pub fn all(&self) -> [Option<f64>; 4] {
        [
            Some(self.static_cost),
            self.simulated_cost,
            Some(self.size as f64),
            Some(self.compile_seconds),
        ]
    }
}

impl Variant {
    pub fn name(&self) -> String {
        match (&*self.setting, &*self.change) {
            ("", "") => "as given".to_owned(),
            (one, "") | ("", one) => one.to_owned(),
            (setting, change) => format!("{setting}: {change}"),
        }
    }

    /// The order, where the name does not spell it out.
    pub fn shuffled(&self) -> Option<String> {
        Some(self.order.join(" ")).filter(|order| !order.is_empty() && *order != self.change)
    }
}

impl Swap {
    /// What two orders show that differ in the neighbours at `place`, if their costs differ.
    pub fn between(order: &[String], place: usize, cost: f64, other_cost: f64) -> Option<Swap> {
        let (first, second) = (order[place].clone(), order[place + 1].clone());
        match cost.total_cmp(&other_cost) {
            std::cmp::Ordering::Less => {
                Some(Swap { first, second, cost, exchanged_cost: other_cost })
            }
            std::cmp::Ordering::Equal => None,
            std::cmp::Ordering::Greater => {
                Some(Swap { first: second, second: first, cost: other_cost, exchanged_cost: cost })
            }
        }
    }

    pub fn ratio(&self) -> f64 {
        ratio(self.exchanged_cost, self.cost)
    }
}

pub fn ratio(cost: f64, base: f64) -> f64 {
    if cost == base { 1.0 } else { cost / base.max(1e-3) }
}

impl shards::Plan for Plan {
    type Row = Row;

    const COMMAND: &'static str = "sweep";
    const NOUN: &'static str = "sweep";

    fn shards(&self) -> usize {
        self.shards
    }

    fn admits(&self, rows: &[Row]) -> bool {
        let Plan { variants, targets, files, .. } = self;
        let fits = |row: &Row| {
            row.variant < variants.len() && row.target < targets.len() && row.file < files.len()
        };
        !variants.is_empty() && rows.iter().all(fits)
    }
}

impl Results {
    /// The total of each variant that this shard has, on each target.
    pub fn totals(&self) -> BTreeMap<(usize, usize), Total<'_>> {
        let mut totals = BTreeMap::new();
        for row in &self.rows {
            let total = totals.entry((row.variant, row.target)).or_insert(Ok(Figures::default()));
            match (total, &row.figures) {
                (Ok(sum), Some(figures)) => {
                    sum.static_cost += figures.static_cost;
                    sum.simulated_cost = sum
                        .simulated_cost
                        .into_iter()
                        .chain(figures.simulated_cost)
                        .reduce(|a, b| a + b);
                    sum.size += figures.size;
                    sum.compile_seconds += figures.compile_seconds;
                }
                (total @ Ok(_), None) => *total = Err(row.error.as_deref().unwrap_or_default()),
                (Err(_), _) => {}
            }
        }
        totals
    }

    fn cost(&self, row: &Row) -> Option<f64> {
        self.plan.metric.of(row.figures.as_ref()?)
    }

    /// The variants, best first, each with its cost beside the given schedule's: the geometric mean
    /// over files and targets. One that failed anywhere has none, and comes last.
    pub fn ranking(&self) -> Vec<(usize, Option<f64>)> {
        let given = self.rows.iter().filter(|row| row.variant == 0);
        let bases: Map<(usize, usize), f64> =
            given.filter_map(|row| Some(((row.target, row.file), self.cost(row)?))).collect();
        let mean = |rows: &[Row]| {
            let logarithm =
                |row: &Row| Some(ratio(self.cost(row)?, *bases.get(&(row.target, row.file))?).ln());
            let logarithms: Vec<f64> = rows.iter().filter_map(logarithm).collect();
            let is_whole = !logarithms.is_empty() && rows.iter().all(|row| row.figures.is_some());
            is_whole.then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
        };
        let variants = self.rows.chunk_by(|a, b| a.variant == b.variant);
        let mut ranking: Vec<_> = variants.map(|rows| (rows[0].variant, mean(rows))).collect();
        ranking
            .sort_by(|a, b| a.1.unwrap_or(f64::INFINITY).total_cmp(&b.1.unwrap_or(f64::INFINITY)));
        ranking
    }

    /// The best variant, once all shards are in. Of equal ones it is the earliest.
    pub fn best(&self) -> Option<(&Variant, f64)> {
        let &(variant, ratio) = self.ranking().first().filter(|_| self.is_whole())?;
        Some((&self.plan.variants[variant], ratio?))
    }

    /// The pairs whose order matters, the most telling first.
    pub fn pairs(&self) -> Vec<Pair<'_>> {
        let key = |row: &Row, order: Vec<String>| {
            (&self.plan.variants[row.variant].setting, row.target, row.file, order)
        };
        let order = |row: &Row| &self.plan.variants[row.variant].order;
        let costs: Map<_, f64> = self
            .rows
            .iter()
            .filter_map(|row| Some((key(row, order(row).clone()), self.cost(row)?)))
            .collect();
        let mut pairs = Vec::new();
        for row in &self.rows {
            let neighbour = |place: usize| {
                let mut other = order(row).clone();
                other.swap(place, place + 1);
                Swap::between(order(row), place, self.cost(row)?, *costs.get(&key(row, other))?)
            };
            let swaps = (0..order(row).len().saturating_sub(1)).filter_map(neighbour);
            pairs.extend(swaps.chain(row.swap.clone()).map(|swap| Pair {
                setting: &self.plan.variants[row.variant].setting,
                target: &self.plan.targets[row.target],
                file: &self.plan.files[row.file],
                swap,
            }));
        }
        pairs.sort_by(|a, b| b.swap.ratio().total_cmp(&a.swap.ratio()));
        let mut seen = rewright_ir::Set::default();
        pairs.retain(|pair| {
            seen.insert((pair.setting, pair.swap.first.clone(), pair.swap.second.clone()))
        });
        pairs
    }
}
