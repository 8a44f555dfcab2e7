//! Improving the first choices by their exact effect on the whole, with shared values paid once.

use super::{Cover, Need};

/// How many times every need is reconsidered, at most.
const PASSES: usize = 3;

/// A change must gain this fraction of the costs that it moves, so that rounding decides nothing.
const LEAST_GAIN: f64 = 1e-5;

pub(super) fn solve<T: Copy>(cover: &mut Cover<T>, roots: &[Need]) {
    let mut pending = roots.to_vec();
    cover.count(&mut pending, Change::Add);
    for _ in 0..PASSES {
        let mut improved = false;
        for need in cover.needs.keys().rev() {
            if cover.needs[need].users > 0 && cover.needs[need].candidates.len() > 1 {
                improved |= cover.reconsider(need, &mut pending);
            }
        }
        if !improved {
            break;
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Change {
    Add,
    Remove,
}

impl<T: Copy> Cover<T> {
    fn reconsider(&mut self, need: Need, pending: &mut Vec<Need>) -> bool {
        let first_choice = self.needs[need].chosen;
        for candidate in self.needs[need].candidates.clone() {
            let current = self.needs[need].chosen;
            if candidate == current {
                continue;
            }
            // Adding before removing stops both walks at whatever the two have in common.
            let added = self.change(candidate, Change::Add, pending);
            let freed = self.change(current, Change::Remove, pending);
            if added < freed * (1.0 - LEAST_GAIN) {
                self.needs[need].chosen = candidate;
            } else {
                self.change(current, Change::Add, pending);
                self.change(candidate, Change::Remove, pending);
            }
        }
        self.needs[need].chosen != first_choice
    }

    /// Adds or removes a candidate's uses, and gives the cost of all that thereby starts or stops
    /// being needed.
    pub(super) fn change(
        &mut self,
        candidate: u32,
        change: Change,
        pending: &mut Vec<Need>,
    ) -> f64 {
        pending.extend_from_slice(self.operands_of(candidate));
        f64::from(self.candidates[candidate as usize].cost) + self.count(pending, change)
    }

    pub(super) fn count(&mut self, pending: &mut Vec<Need>, change: Change) -> f64 {
        let mut cost = 0.0;
        while let Some(need) = pending.pop() {
            let data = &mut self.needs[need];
            let before = data.users;
            data.users = if change == Change::Add { before + 1 } else { before - 1 };
            if (before == 0 || data.users == 0) && !data.candidates.is_empty() {
                let chosen = data.chosen;
                cost += f64::from(self.candidates[chosen as usize].cost);
                // There are too few for a call of `memcpy` to pay.
                self.operands_of(chosen).iter().for_each(|&operand| pending.push(operand));
            }
        }
        cost
    }
}
