//! Errors in input: where, why, and what to do.

use std::fmt;
use std::ops::{Deref, Range};

/// An error in some input. It is boxed so that results stay small.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Details {
    pub file: String,
    /// Counted from 1; 0 if the error concerns the whole file.
    pub line: u32,
    /// Counted from 1, in characters; 0 if the error concerns the whole line.
    pub column: u32,
    /// The text around the error, from one line, and the bytes of it that are at fault.
    pub excerpt: Option<(String, Range<usize>)>,
    pub cause: String,
    pub remedy: String,
}

impl Diagnostic {
    /// An error that concerns a whole file.
    pub fn in_file(file: &str, cause: impl Into<String>, remedy: impl Into<String>) -> Diagnostic {
        Diagnostic::at_line(file, 0, cause, remedy)
    }

    pub fn at_line(
        file: &str,
        line: u32,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Diagnostic {
        let (file, cause, remedy) = (file.to_owned(), cause.into(), remedy.into());
        Diagnostic(Box::new(Details { file, line, column: 0, excerpt: None, cause, remedy }))
    }

    pub(crate) fn pointing(mut self, column: u32, text: String, fault: Range<usize>) -> Diagnostic {
        self.0.column = column;
        self.0.excerpt = Some((text, fault));
        self
    }
}

impl Deref for Diagnostic {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.file)?;
        for position in [self.line, self.column].into_iter().filter(|&position| position != 0) {
            write!(out, ":{position}")?;
        }
        write!(out, ": {}; {}", self.cause, self.remedy)
    }
}

impl std::error::Error for Diagnostic {}
