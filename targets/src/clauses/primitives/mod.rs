//! The primitives of `primitives.rules`, as methods of [`Subject`]. They read, and never decide.

mod blocks;
mod cells;
mod lines;
mod subject;
mod transfers;
mod virtuals;

pub use subject::{Arena, Subject};
