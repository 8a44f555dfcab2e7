//! Budgets for rewriting, and the count of what rules did with them.

use crate::extract::Distance;
use crate::rules::RuleId;
use crate::trace::Tracer;
use rewright_ir::Map;

/// The limits of one rewriting step on one function. They count things, never time, so that output
/// is reproducible. The first two are percentages of the function's size, counted from
/// [`Budget::LEAST_SIZE`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    /// How many nodes all rules together may add.
    pub nodes: u32,
    /// How often each rule may match.
    pub matches: u32,
    /// How many times saturation may search and apply.
    pub rounds: u32,
}

/// Why a rewriting step ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Stop {
    Saturated,
    Rounds,
    Matches,
    Nodes,
}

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
    /// How many steps ended for each reason.
    pub stops: Map<Stop, u64>,
    pub distance: Distance,
    pub tracer: Tracer,
}

impl Budget {
    /// Small functions are given the budget of one of this size.
    pub const LEAST_SIZE: usize = 100;

    /// `percent` of the budget's base for a function of `size`.
    pub(crate) fn share(percent: u32, size: usize) -> u64 {
        (size + Budget::LEAST_SIZE) as u64 * u64::from(percent) / 100
    }
}

impl Stop {
    pub fn name(self) -> &'static str {
        match self {
            Stop::Saturated => "saturated",
            Stop::Rounds => "rounds",
            Stop::Matches => "matches",
            Stop::Nodes => "nodes",
        }
    }
}

impl Tally {
    pub fn of(&mut self, rule: RuleId) -> &mut RuleCounts {
        self.rules.entry(rule).or_default()
    }

    /// Records the end of the step that this tally alone has counted, and whom to blame for it.
    pub(crate) fn stopped(&mut self, stop: Stop) {
        *self.stops.entry(stop).or_default() += 1;
        let blame =
            |counts: &RuleCounts| if stop == Stop::Nodes { counts.nodes } else { counts.matches };
        let busiest = self.rules.iter_mut().max_by_key(|(rule, counts)| (blame(counts), **rule));
        if let (Some((_, counts)), Stop::Matches | Stop::Nodes) = (busiest, stop) {
            counts.overruns += 1;
        }
    }

    pub fn absorb(&mut self, other: Tally) {
        self.distance += other.distance;
        for (rule, counts) in other.rules {
            let sum = self.of(rule);
            sum.matches += counts.matches;
            sum.applications += counts.applications;
            sum.nodes += counts.nodes;
            sum.wins += counts.wins;
            sum.overruns += counts.overruns;
        }
        for (stop, count) in other.stops {
            *self.stops.entry(stop).or_default() += count;
        }
    }
}
