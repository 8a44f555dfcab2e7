//! The whole pipeline as one list: a schedule with its names resolved.

pub mod aliases;
mod machine_steps;
mod peepholes;
mod resolve;

pub use machine_steps::unplaced_steps;
pub use peepholes::{COMBINE, PEEPHOLE, peephole_places, unplaced_peepholes};
pub use resolve::{Steps, check_merge, place_added_steps, read_schedule, unplaced_rules};

use cranelift_entity::{PrimaryMap, entity_impl};
use rewright_ir::Set;
use rewright_passes::{Settings, Step, TextStep};
use rewright_rewriting::Budget;
use rewright_ruleset::RuleId;
use rewright_targets::Aim;
use std::sync::Arc;

/// One line of the schedule, for statistics.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct StageId(u32);
entity_impl!(StageId, "stage");

/// A list of rules that some step applies.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct RuleList(u32);
entity_impl!(RuleList, "list");

/// The name of a step on machine code, with the settings that the schedule gives.
pub type MachineStage = (StageId, String, Vec<(String, u32)>);

#[derive(Debug)]
pub struct Pipeline {
    pub aim: Aim,
    /// The steps on the IR that the schedule lists.
    pub optimizing: Vec<Stage>,
    /// The steps on the IR that selection cannot do without.
    pub lowering: Vec<Stage>,
    pub select: Selection,
    pub machine: Vec<MachineStage>,
    /// The steps on machine code that would run, but are turned off.
    pub disabled_machine_steps: Vec<String>,
    /// Cases serve every step without being listed.
    pub disabled_cases: rewright_ir::Set<RuleId>,
    /// The steps that apply peepholes, each with how many of `machine` run before it.
    pub peepholes: Vec<(usize, StageId, RuleList)>,
    /// The names of the merges that are not to be made.
    pub disabled_merges: Set<String>,
    pub emit: StageId,
    pub rule_lists: PrimaryMap<RuleList, Vec<RuleId>>,
    /// The name and line of each stage.
    pub labels: PrimaryMap<StageId, (String, u32)>,
}

/// The rules of `select`.
#[derive(Clone, Copy, Debug)]
pub struct Selection {
    pub id: StageId,
    /// Those of the equalities that are tried on the function as it arrives.
    pub opening: RuleList,
    /// What the schedule's saturations apply, and the group `alternatives`.
    pub equalities: Rewriting,
    /// Directed rules whose replacements compete with the instructions that they match.
    pub offered: RuleList,
    /// What there may be no code without, and again the user's equalities.
    pub lowering: Rewriting,
}

#[derive(Debug)]
pub struct Stage {
    pub id: StageId,
    pub action: Action,
}

#[derive(Debug)]
pub enum Action {
    /// Directed rules, which cannot join classes, are applied greedily first.
    Saturate {
        directed: Rewriting,
        equalities: Rewriting,
    },
    Greedy(Rewriting),
    /// Library calls for what the machine lacks, and pairs for wide integers.
    Split {
        library: Rewriting,
        wide: Rewriting,
    },
    Step(&'static Step, Settings),
    /// With the settings that the schedule gives.
    Text(Arc<TextStep>, Vec<(String, u32)>),
    /// Until nothing changes, or this many times.
    Repeat(u32, Vec<Stage>),
}

#[derive(Clone, Copy, Debug)]
pub struct Rewriting {
    pub rules: RuleList,
    pub budget: Budget,
}

impl Pipeline {
    /// Every step on the IR, with those inside each `repeat`.
    pub fn stages(&self) -> impl Iterator<Item = &Stage> {
        let mut pending: Vec<&Stage> = self.optimizing.iter().chain(&self.lowering).collect();
        std::iter::from_fn(move || {
            let stage = pending.pop()?;
            if let Action::Repeat(_, body) = &stage.action {
                pending.extend(body);
            }
            Some(stage)
        })
    }
}

impl Stage {
    /// Whether it is this step that is text, or needs it or repeats it.
    pub fn runs(&self, name: &str) -> bool {
        fn leads_to(step: &TextStep, name: &str) -> bool {
            step.pass.name == name || step.needs.iter().any(|it| leads_to(it, name))
        }
        match &self.action {
            Action::Text(step, _) => leads_to(step, name),
            Action::Repeat(_, body) => body.iter().any(|it| it.runs(name)),
            _ => false,
        }
    }
}
