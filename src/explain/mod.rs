//! Why the code is as it is: what fired, what lost, what missed, and what is to blame.
//!
//! Each of these compiles the program again, on one thread, and keeps a trace. An ordinary
//! compilation keeps none. The results print as `rewright explain` prints them.
//!
//! ```
//! use rewright::Compiler;
//! use rewright::explain::Verdict;
//!
//! let compiler = Compiler::builder().target("x86_64").build()?;
//! let program = compiler.parse_ir(
//!     "f.rw",
//!     "function @f(x: i32) -> i32 {
//!          y = mul x, 1024
//!          return y
//!      }",
//! )?;
//! let explanation = compiler.explain(&program, Some("f"))?;
//! let mut links = explanation.functions[0].instructions.iter().flat_map(|inst| &inst.chain);
//! assert!(links.any(|link| link.rule.as_deref() == Some("mul-pow2")));
//!
//! let why = compiler.why_not(&program, "mul-minus-one", None)?;
//! assert_eq!(why.findings[0].verdict, Verdict::Pattern);
//! # Ok::<(), rewright::Error>(())
//! ```

mod bisect;
mod blame;
mod culprit;
mod edit_search;
mod egraph;
mod history;
mod listing;
mod names;
mod observe;
mod page;
mod profile;
mod report;
mod snapshot;
mod story;
mod text;
mod why_not;

pub use bisect::Bisection;
pub(crate) use blame::blame_stage;
pub use culprit::{Culprit, EditRound};
pub use egraph::EGraph;
pub use names::{Place, Step};
pub use page::Page;
pub use report::{Alternative, Explanation, FunctionReport, Instruction, Link};
pub(crate) use text::stats_table;
pub use why_not::{Finding, Verdict, WhyNot};
