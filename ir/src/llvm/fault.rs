//! Why an import fails. Code that has no text at hand leaves the place for its caller to fill in.

use crate::{Diagnostic, Source, Span};
use std::fmt::Display;

/// How deep types, constants and alias types may nest.
const MAX_DEPTH: u32 = 256;

pub type Result<T> = std::result::Result<T, Fault>;

#[derive(Debug)]
pub struct Fault(Box<Reason>);

#[derive(Debug)]
struct Reason {
    span: Option<Span>,
    cause: String,
    remedy: &'static str,
}

impl Fault {
    #[cold]
    pub fn new(cause: impl Display, remedy: &'static str) -> Fault {
        Fault(Box::new(Reason { span: None, cause: cause.to_string(), remedy }))
    }

    /// Text that is not LLVM IR.
    pub fn malformed(cause: impl Display) -> Fault {
        Fault::new(cause, "correct it, or generate the file again")
    }

    /// Valid LLVM IR that has no translation.
    pub fn unsupported(what: impl Display, remedy: &'static str) -> Fault {
        Fault::new(format_args!("{what} is not supported"), remedy)
    }

    /// Points at `span`, unless the place is already known.
    pub fn at(mut self, span: Span) -> Fault {
        self.0.span.get_or_insert(span);
        self
    }

    /// Names the function, which is how someone who wrote C finds the place.
    pub fn within(mut self, function: &str) -> Fault {
        self.0.cause = format!("{} (in `{function}`)", self.0.cause);
        self
    }

    pub fn diagnose(self, source: &Source) -> Diagnostic {
        let Reason { span, cause, remedy } = *self.0;
        source.error(span.unwrap_or_default(), cause, remedy)
    }
}

pub trait Locate {
    /// Points an error at `span`, unless its place is already known.
    fn at(self, span: Span) -> Self;
}

impl<T> Locate for Result<T> {
    #[inline]
    fn at(self, span: Span) -> Self {
        self.map_err(|fault| fault.at(span))
    }
}

/// Fails as malformed unless `holds`.
#[inline]
pub fn require(holds: bool, cause: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Fault::malformed(cause)) }
}

/// One level further into `what`, within the limit that keeps recursion off the end of the stack.
#[inline]
pub fn deeper(depth: u32, what: &str) -> Result<u32> {
    if depth < MAX_DEPTH {
        return Ok(depth + 1);
    }
    let cause = format!("{what} contains itself or nests more than {MAX_DEPTH} deep");
    Err(Fault::new(cause, "flatten it"))
}
