//! The primitives of `primitives.rules`, as methods of [`Subject`]. They read, and never decide.

mod cells;
mod constructors;
mod inputs;
mod locations;
mod notation;
mod places;
mod step;
mod subject;
mod symbols;
mod terms;
mod uses;
mod values;

pub use cells::{Answer, Bounds, Decode, Encode, Location, Maybe, Point, kinds};
pub use inputs::{Resources, StepInputs};
pub use notation::Notation;
pub use subject::{Indexes, Subject};
pub use terms::{Head, Node, OTHER_SIDE, Position, Term, Terms};
