//! Statistics of rewriting: how often each rule matched and won, and why steps ended.

use crate::budget::{Meter, Stop};
use crate::egraph::{Flow, Graph};
use crate::extract::{Cover, Distance};
use crate::trace::{Describe, Tracer};
use rewright_ir::{Function, Map};
use rewright_ruleset::RuleId;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RuleCounts {
    /// How often the pattern matched and the guards held.
    pub matches: u64,
    /// How many of those matches changed something.
    pub applications: u64,
    pub nodes: u64,
    /// How many of its nodes extraction chose.
    pub wins: u64,
    /// How many steps ran out of budget chiefly through this rule.
    pub overruns: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub rules: Map<RuleId, RuleCounts>,
    /// How often the combiner made each merge, by name.
    pub merges: Map<String, u64>,
    /// How many steps ended for each reason.
    pub stops: Map<Stop, u64>,
    /// How many steps a ceiling ended, where their settings allowed more.
    pub capped: u64,
    /// How many edits a step that is text has made, and how many it derived.
    pub edits: u64,
    pub derived_edits: u64,
    pub distance: Distance,
    pub tracer: Tracer,
    /// The new strings for want of which rules did not apply. [`Tally::absorb`] leaves them.
    pub(crate) missing_strings: Vec<Vec<u8>>,
}

impl Tally {
    pub fn of(&mut self, rule: RuleId) -> &mut RuleCounts {
        self.rules.entry(rule).or_default()
    }

    pub fn matches(&self) -> u64 {
        self.rules.values().map(|counts| counts.matches).sum()
    }

    /// Records the end of the step that this tally alone has counted, and whom to blame for it.
    pub(crate) fn stopped(&mut self, meter: &Meter) {
        let stop = meter.stop;
        *self.stops.entry(stop).or_default() += 1;
        self.capped += u64::from(meter.is_capped());
        let blame =
            |counts: &RuleCounts| if stop == Stop::Nodes { counts.nodes } else { counts.matches };
        let busy = self.rules.iter_mut().filter(|(_, counts)| blame(counts) > 0);
        let busiest = busy.max_by_key(|(rule, counts)| (blame(counts), **rule));
        if let (Some((_, counts)), Stop::Matches | Stop::Nodes) = (busiest, stop) {
            counts.overruns += 1;
        }
    }

    /// Records whether extraction ran out of budget.
    pub fn covered<T>(&mut self, cover: &Cover<T>) {
        if cover.is_curtailed {
            *self.stops.entry(Stop::Extraction).or_default() += 1;
        }
    }

    /// Extraction has chosen `cover`, which is left as it is.
    #[inline]
    pub fn extracted<D: Describe>(
        &mut self,
        function: &Function,
        graph: &Graph<'_>,
        flow: &Flow,
        tiler: &D,
        cover: &mut Cover<D::Tile>,
    ) {
        let winners = self.tracer.extracted(function, graph, flow, tiler, cover);
        for rule in winners.into_iter().filter(|_| !D::COUNTS_WINS) {
            self.of(rule).wins += 1;
        }
    }

    pub fn absorb(&mut self, other: Tally) {
        self.capped += other.capped;
        self.edits += other.edits;
        self.derived_edits += other.derived_edits;
        self.distance += other.distance;
        for (rule, counts) in other.rules {
            let sum = self.of(rule);
            sum.matches += counts.matches;
            sum.applications += counts.applications;
            sum.nodes += counts.nodes;
            sum.wins += counts.wins;
            sum.overruns += counts.overruns;
        }
        for (name, count) in other.merges {
            *self.merges.entry(name).or_default() += count;
        }
        for (stop, count) in other.stops {
            *self.stops.entry(stop).or_default() += count;
        }
    }
}
