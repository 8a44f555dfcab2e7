//! The behaviour that every step must keep.

use super::behaviour::{Behaviour, Doubts, Ending};
use super::invocation::Invocation;
use super::perturb::PERTURBATIONS;
use rewright_ir::Module;

/// A run is taken for endless once it is so many times as long as the reference, and so much more.
const SLOWDOWN: u64 = 10;
const SLACK: u64 = 1_000_000;

pub struct Reference {
    module: Module,
    pub behaviour: Behaviour,
    /// Found only once some run differs.
    doubts: Option<Doubts>,
}

pub enum Comparison {
    Same,
    /// It differs only where the reference depends on addresses or uninitialized data.
    Excused(String),
    Different(String),
}

impl Reference {
    pub fn new(module: &Module, behaviour: Behaviour) -> Reference {
        Reference { module: module.clone(), behaviour, doubts: None }
    }

    /// A correct step may add instructions, so the user's limit does not bind a program that has ended.
    pub fn limit(&self, invocation: &Invocation<'_>) -> Option<u64> {
        let ample = self.behaviour.steps.saturating_mul(SLOWDOWN).saturating_add(SLACK);
        match self.behaviour.ending {
            Ending::Exit(_) => Some(ample),
            Ending::Fault(_) => invocation.options.step_limit.or(Some(ample)),
            Ending::Limit(_) | Ending::Unsupported(_) => invocation.options.step_limit,
        }
    }

    pub fn compare(&mut self, found: &Behaviour, invocation: &mut Invocation<'_>) -> Comparison {
        let Some(any) = self.behaviour.difference(found, &Doubts::default()) else {
            return Comparison::Same;
        };
        let doubts = self.doubts.take().unwrap_or_else(|| self.find_doubts(invocation));
        let certain = self.behaviour.difference(found, self.doubts.insert(doubts));
        certain.map_or(Comparison::Excused(any), Comparison::Different)
    }

    fn find_doubts(&self, invocation: &mut Invocation<'_>) -> Doubts {
        let mut doubts = Doubts::default();
        for perturbation in PERTURBATIONS {
            let (module, limit) = (perturbation.apply(&self.module), self.limit(invocation));
            let variant = invocation.run(&module, limit, |interpreter, argv| {
                interpreter.memory().allocate(perturbation.gap, 16);
                interpreter.run_main(argv)
            });
            doubts.add(&self.behaviour, &variant);
        }
        doubts
    }
}
