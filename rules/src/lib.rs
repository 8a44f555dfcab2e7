//! The rules and schedules that ship with Rewright, as text. They are loaded like any user's.
//!
//! This crate is internal: only the `rewright` crate offers a stable API.

macro_rules! files {
    ($($folder:literal $name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../", $folder, $name)))),*]
    };
}

macro_rules! rules {
    ($($folder:literal $name:literal),* $(,)?) => {
        /// Each rule file's name and text, in the order of loading.
        pub const RULES: &[(&str, &str)] = files![$($folder $name),*];
        /// The folder of each of [`RULES`], with its slash.
        pub const RULE_FOLDERS: &[&str] = &[$($folder),*];
    };
}

rules![
    "" "costs.rules",
    "rewrite/" "fold.rules",
    "rewrite/" "algebra.rules",
    "rewrite/" "compare.rules",
    "rewrite/" "extend.rules",
    "rewrite/" "bits.rules",
    "rewrite/" "logic.rules",
    "rewrite/" "inversion.rules",
    "rewrite/" "shapes.rules",
    "rewrite/" "demanded.rules",
    "rewrite/" "shifts.rules",
    "rewrite/" "widths.rules",
    "rewrite/" "ranges.rules",
    "rewrite/" "orders.rules",
    "rewrite/" "masks.rules",
    "rewrite/" "equations.rules",
    "rewrite/" "selects.rules",
    "rewrite/" "implications.rules",
    "rewrite/" "extremes.rules",
    "rewrite/" "reassociate.rules",
    "rewrite/" "memory.rules",
    "rewrite/" "float.rules",
    "rewrite/" "divide.rules",
    "rewrite/" "no-wrap.rules",
    "rewrite/" "idioms.rules",
    "rewrite/" "phi.rules",
    "rewrite/" "libc.rules",
    "rewrite/" "libm.rules",
    "legalize/" "expand.rules",
    "legalize/" "multiply.rules",
    "legalize/" "alternatives.rules",
    "legalize/" "library.rules",
    "legalize/" "wide.rules",
];

/// The path within the library, and the text, of each step and analysis on machine code.
pub const MACHINE_PASSES: &[(&str, &str)] = files![
    "" "passes/machine/available.rules",
    "" "passes/machine/combine.rules",
    "" "passes/machine/dependence.rules",
    "" "passes/machine/hoist.rules",
    "" "passes/machine/layout.rules",
    "" "passes/machine/liveness.rules",
    "" "passes/machine/purity.rules",
    "" "passes/machine/share.rules",
    "" "passes/machine/tail-calls.rules",
];

/// The name and text of the table of costs.
pub const COSTS: (&str, &str) = RULES[0];

/// The name and text of the schedule for `-O0`.
pub const O0: (&str, &str) = files!["schedules/" "O0.schedule"][0];
/// The same for `-O1`.
pub const O1: (&str, &str) = files!["schedules/" "O1.schedule"][0];
/// The same for `-O2`.
pub const O2: (&str, &str) = files!["schedules/" "O2.schedule"][0];
/// The same for `-Os`.
pub const OS: (&str, &str) = files!["schedules/" "Os.schedule"][0];
