//! The `.rw` text form, which `docs/ir.md` describes.
//!
//! ```
//! use rewright_ir::{Layout, Source, Type, text};
//!
//! let source = Source::new(
//!     "double.rw",
//!     "function @double(x: i32) -> i32 {
//!          y = add x, x
//!          return y
//!      }",
//! );
//! let module = text::parse(&source, Layout { pointer: Type::I64, unaligned_access: true, va_list_bytes: 8 })?;
//! assert!(text::print(&module).contains("v1 = add.i32 v0, v0"));
//! # Ok::<(), rewright_ir::Diagnostic>(())
//! ```

mod body;
mod calls;
mod cursor;
mod data;
mod footprint;
mod instructions;
mod items;
mod lexer;
mod literal;
mod print_body;
mod print_items;
#[cfg(test)]
mod tests;
pub(crate) mod words;

pub use items::parse;
pub use print_body::{print_function, print_value};
pub use print_items::print;
pub use words::{exit_name, op_name};

/// The format that this module reads and writes.
const VERSION: u32 = 1;

type Parsed<T> = Result<T, crate::Diagnostic>;
