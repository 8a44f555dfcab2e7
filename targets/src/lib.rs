//! Machine descriptions, and the code generator that works from them alone.
//!
//! This crate is internal: only the `rewright` crate offers a stable API. Its Rust knows no
//! particular machine.

mod allocate;
pub mod check;
pub mod code;
mod combine;
mod emit;
mod frame;
mod layout;
mod lower;
pub mod machine;
mod recognize;
mod select;
pub mod simulate;
mod steps;
pub mod transfer;

pub use allocate::Allocator;
pub use emit::{Assembly, Listed, emit_function, emit_module, list_function};
pub use lower::declare_support;
pub use machine::Machine;
pub use select::select;
pub use steps::{Aim, MACHINE_STEPS, MachineStep, Phase, Target};

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../", $name)))),*]
    };
}

/// The name and text of each shipped description.
pub const MACHINES: &[(&str, &str)] = files![
    "x86_64.machine",
    "x86_64-bmi.machine",
    "aarch64.machine",
    "riscv64.machine",
    "riscv64-zb.machine",
    "pdp11.machine",
    "vax.machine",
];

/// The shipped files that descriptions include, but that are not machines themselves.
pub const FRAGMENTS: &[(&str, &str)] = files!["elf.machine"];

/// The shipped files that a description may name as its `driver`, in Python, or as its `runtime`.
pub const SUPPORT: &[(&str, &str)] = files!["simh/link.py", "simh/runtime.c"];
