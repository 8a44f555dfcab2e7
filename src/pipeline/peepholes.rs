//! Where peephole rules run when the schedule does not say.

use rewright_ruleset::{RuleId, RuleSet};
use rewright_syntax::schedule::Line;
use rewright_targets::{MACHINE_STEPS, Phase};

/// The step that applies the peepholes named after it. With no names, the word means `combine`.
pub const PEEPHOLE: &str = "peephole";

pub const COMBINE: &str = "combine";

/// The peepholes that no `peephole` line names, by themselves or by their group.
pub fn unplaced_peepholes(rules: &RuleSet, lines: &[Line<'_>]) -> Vec<RuleId> {
    let lines = || lines.iter().filter(|line| line.step.text == PEEPHOLE);
    let is_named = |name: &str| lines().flat_map(|line| &line.rules).any(|it| it.text == name);
    let all = rules.rules.iter().filter(|(_, rule)| rule.peephole.is_some());
    let unplaced =
        all.filter(|(_, rule)| !is_named(&rule.name) && !is_named(&rules.groups[rule.group]));
    unplaced.map(|(id, _)| id).collect()
}

/// Whether the step needs the machine's own registers.
pub(super) fn is_physical(name: &str) -> bool {
    name == PEEPHOLE
        || MACHINE_STEPS.iter().any(|it| it.name == name && it.phase == Phase::Physical)
}

/// Before which of the `steps` on machine code those peepholes run, the last place first. They go
/// before `combine`, so that it cannot forestall them, and after it, to see what it has made.
pub fn peephole_places(steps: &[&str]) -> Vec<usize> {
    let combining = (0..steps.len()).rev().filter(|&at| steps[at] == COMBINE);
    let mut places: Vec<usize> = combining.flat_map(|at| [at + 1, at]).collect();
    if places.is_empty() {
        places.push(steps.iter().position(|name| is_physical(name)).unwrap_or(steps.len()));
    }
    places.dedup();
    places
}
