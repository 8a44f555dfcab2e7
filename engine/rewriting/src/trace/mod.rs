//! An account of one rewriting step on one function, kept only on request.
//!
//! Instructions are named by their [`Location`], which is all that outlasts a step. Whoever wants
//! them told apart gives each a location of its own beforehand.

mod decisions;
mod hooks;
mod instructions;
mod lineage;
mod machine_code;
mod miss;
mod picture;
mod spell;

pub use crate::applied::Applied;
pub use decisions::{Decision, Describe, Outcome};
pub use instructions::{InstructionMiss, Sought};
pub use machine_code::Merged;
pub use miss::{Miss, Reason};
pub use picture::{Picture, PictureClass, PictureNode};
pub(crate) use spell::Site;

use cranelift_entity::{PrimaryMap, entity_impl};
use egg::Id;
use rewright_ir::{Location, Map, Set};
use rewright_ruleset::RuleId;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

/// Where a step reports to. The default keeps nothing, and costs a step one test for each hook.
#[derive(Clone, Debug, Default)]
pub struct Tracer(Option<Box<Tracing>>);

#[derive(Clone, Debug)]
struct Tracing {
    wish: Wish,
    trace: Trace,
    lineage: lineage::Lineage,
    /// The match that is being considered.
    sighted: Vec<Applied>,
    /// The ordinal that the gate last gave.
    ordinal: Option<u64>,
}

/// What a trace is to hold.
#[derive(Clone, Debug, Default)]
pub struct Wish {
    pub times: bool,
    pub applications: bool,
    /// What extraction chose, and from what. This needs `applications`.
    pub decisions: bool,
    /// The e-graph. This needs `decisions`.
    pub picture: bool,
    /// The rules whose nearest matches are wanted, whether or not the step lists them.
    pub suspects: Vec<RuleId>,
    /// The same for the forms of the description with these numbers. This needs `decisions`.
    pub forms: Vec<u32>,
    pub gate: Option<Arc<Gate>>,
    /// The same for the combiner's merges. This needs `applications`.
    pub merge_gate: Option<Arc<Gate>>,
}

/// Lets only the first so many applications happen, over any number of steps.
#[derive(Debug)]
pub struct Gate {
    /// The rules whose applications count; if none, all rules.
    rules: Option<Set<RuleId>>,
    /// The rules that are never applied.
    withheld: Set<RuleId>,
    limit: u64,
    count: AtomicU64,
}

#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// The time spent matching each rule and evaluating its guards.
    pub times: Map<RuleId, Duration>,
    pub applications: PrimaryMap<ApplicationId, Application>,
    /// The applications that lead from each instruction to what stands for it afterwards.
    pub uses: Vec<(Location, ApplicationId)>,
    /// Operands come before their users.
    pub decisions: Vec<Decision>,
    pub misses: Vec<Miss>,
    pub instruction_misses: Vec<InstructionMiss>,
    pub merges: Vec<Merged>,
    pub picture: Option<Picture>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ApplicationId(u32);
entity_impl!(ApplicationId, "application");

/// One change that a rule made.
#[derive(Clone, Debug)]
pub struct Application {
    pub rule: RuleId,
    pub location: Location,
    pub before: String,
    pub after: String,
    /// The class that it added to; none if it replaced an instruction.
    pub class: Option<Id>,
    /// Its place among those that the gate counted, from 1.
    pub ordinal: Option<u64>,
    /// The earlier applications that made what it matched.
    pub premises: Vec<ApplicationId>,
    /// The other instructions that it matched.
    pub inputs: Vec<Location>,
}

impl Tracer {
    pub fn new(wish: Wish) -> Tracer {
        let (trace, lineage, sighted) = Default::default();
        Tracer(Some(Box::new(Tracing { wish, trace, lineage, sighted, ordinal: None })))
    }

    /// Ends the tracing, and gives what it found.
    pub fn finish(&mut self) -> Trace {
        self.0.take().map(|tracing| tracing.trace).unwrap_or_default()
    }
}

impl Gate {
    pub fn new(rules: Option<Set<RuleId>>, withheld: Set<RuleId>, limit: u64) -> Gate {
        Gate { rules, withheld, limit, count: AtomicU64::new(0) }
    }

    /// How many applications have come to the gate.
    pub fn count(&self) -> u64 {
        self.count.load(Ordering::Relaxed)
    }

    /// The ordinal of this application of `rule`, if it counts.
    fn number(&self, rule: RuleId) -> Option<u64> {
        let counts = self.rules.as_ref().is_none_or(|rules| rules.contains(&rule));
        counts.then(|| self.count.fetch_add(1, Ordering::Relaxed) + 1)
    }
}

impl Trace {
    /// `applications` with all that they rest on, in the order in which they happened.
    pub fn with_premises(
        &self,
        applications: impl IntoIterator<Item = ApplicationId>,
    ) -> Vec<ApplicationId> {
        let mut pending: Vec<ApplicationId> = applications.into_iter().collect();
        let mut all = std::collections::BTreeSet::new();
        while let Some(next) = pending.pop() {
            if all.insert(next) {
                pending.extend(&self.applications[next].premises);
            }
        }
        all.into_iter().collect()
    }
}
