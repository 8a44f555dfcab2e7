//! Where users' steps on machine code run when the schedule does not say.

use super::peepholes::{COMBINE, is_physical};
use rewright_targets::{MACHINE_STEPS, MachineLibrary};

pub const ALLOCATE: &str = "allocate";

/// The steps to add to `named`, which are those below `select`, and before which of them. They follow
/// the last `combine`, or else `allocate`, which is the first of them if it has no line.
pub fn unplaced_steps<'a>(library: &'a MachineLibrary, named: &[&str]) -> (usize, Vec<&'a str>) {
    let added = library.added_steps().map(|step| step.name.as_str());
    let is_shipped = |name: &str| MACHINE_STEPS.iter().any(|step| step.name == name);
    let mut unplaced: Vec<&str> =
        added.filter(|name| !named.contains(name) && !is_shipped(name)).collect();
    let after = |step: &str| named.iter().rposition(|name| *name == step).map(|at| at + 1);
    let place = after(COMBINE).or(after(ALLOCATE)).unwrap_or_else(|| {
        unplaced.splice(..0, (!unplaced.is_empty()).then_some(ALLOCATE));
        named.iter().position(|name| is_physical(name)).unwrap_or(named.len())
    });
    (place, unplaced)
}
