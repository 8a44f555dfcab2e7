//! The one table of what operators cost before a machine is chosen, which `cost` lines fill.

use crate::Verb;

#[derive(Clone, Debug)]
pub struct Costs {
    latest: [f32; Verb::COUNT],
    highest: [f32; Verb::COUNT],
}

impl Default for Costs {
    fn default() -> Costs {
        Costs { latest: [1.0; Verb::COUNT], highest: [1.0; Verb::COUNT] }
    }
}

impl Costs {
    pub fn of(&self, verb: Verb) -> f32 {
        self.latest[verb.index()]
    }

    /// The most that the default or any line has said.
    pub fn highest(&self, verb: Verb) -> f32 {
        self.highest[verb.index()]
    }

    pub fn set(&mut self, verb: Verb, cost: f32) {
        self.latest[verb.index()] = cost;
        self.highest[verb.index()] = cost.max(self.highest(verb));
    }
}
