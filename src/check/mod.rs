//! `rewright run --check`: holding the analyses' facts, and each step, against what a program does.
//!
//! `steps` runs the program between the steps of the schedule, and `checker` observes one run. It
//! hands each event to the check of one kind of fact: `dominance`, `values`, `aliasing` or
//! `availability`. Only `claims` knows where facts come from. `reference` compares what each run does
//! with what the first did.

mod aliasing;
mod availability;
mod behaviour;
mod checker;
mod claims;
mod dominance;
mod fact;
mod frames;
mod invocation;
mod perturb;
mod recording;
mod reference;
mod report;
mod shadow;
mod speculation;
mod steps;
#[cfg(test)]
mod tests;
mod values;

pub use invocation::Invocation;
pub use recording::Recording;
pub use steps::each_step;
