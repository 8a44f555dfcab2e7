//! The rules and schedules that ship with Rewright, as text. They are loaded like any user's.
//!
//! This crate is internal: only the `rewright` crate offers a stable API.

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../", $name)))),*]
    };
}

/// Each rule file's name and text, in the order of loading.
pub const RULES: &[(&str, &str)] = files![
    "costs.rules",
    "fold.rules",
    "algebra.rules",
    "compare.rules",
    "extend.rules",
    "bits.rules",
    "reassociate.rules",
    "memory.rules",
    "float.rules",
    "divide.rules",
    "no-wrap.rules",
    "expand.rules",
    "multiply.rules",
    "library.rules",
    "wide.rules",
];

/// The name and text of the schedule for `-O0`.
pub const O0: (&str, &str) = files!["O0.schedule"][0];
/// The same for `-O1`.
pub const O1: (&str, &str) = files!["O1.schedule"][0];
/// The same for `-O2`.
pub const O2: (&str, &str) = files!["O2.schedule"][0];
/// The same for `-Os`.
pub const OS: (&str, &str) = files!["Os.schedule"][0];
