//! Errors, and how they are shown.

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, Severity,
    SourceCode, SourceSpan, SpanContents,
};
use rewright_ir::Diagnostic;
use std::fmt;

/// Why some input was refused: where, what is wrong, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(pub(crate) Diagnostic);

impl Error {
    /// The file at fault.
    pub fn file(&self) -> &str {
        &self.0.file
    }

    /// The line at fault, counted from 1, unless the error concerns the whole file.
    pub fn line(&self) -> Option<u32> {
        Some(self.0.line).filter(|&line| line != 0)
    }

    /// What is wrong.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    /// What to do about it.
    pub fn remedy(&self) -> &str {
        &self.0.remedy
    }

    /// The error as a terminal shows it, with the text at fault underlined.
    pub(crate) fn render(&self, severity: Severity) -> String {
        let positions: String = [self.0.line, self.0.column]
            .iter()
            .filter(|&&at| at != 0)
            .map(|at| format!(":{at}"))
            .collect();
        let kind = if severity == Severity::Error { "error" } else { "warning" };
        let mut text = format!("{}{positions}: {kind}: {}\n", self.0.file, self.0.cause);
        if self.0.excerpt.is_some() {
            let mut drawn = String::new();
            let handler =
                GraphicalReportHandler::new_themed(GraphicalTheme::none()).with_context_lines(0);
            let _ = handler.render_report(&mut drawn, &Excerpt(&self.0));
            // Only the numbered line and the marks beneath it; the rest is said above.
            text.extend(
                drawn
                    .lines()
                    .skip_while(|line| !line.contains(",-"))
                    .skip(1)
                    .take(2)
                    .flat_map(|line| [line.trim_end(), "\n"]),
            );
        }
        text + "  help: " + &self.0.remedy + "\n"
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Error {
        Error(diagnostic)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl std::error::Error for Error {}

/// The one line that a diagnostic keeps, under its number in the file.
#[derive(Debug)]
struct Excerpt<'a>(&'a Diagnostic);

impl fmt::Display for Excerpt<'_> {
    fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        Ok(())
    }
}

impl std::error::Error for Excerpt<'_> {}

impl miette::Diagnostic for Excerpt<'_> {
    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(
            self.0.excerpt.iter().map(|(_, fault)| LabeledSpan::underline(fault.clone())),
        ))
    }
}

impl SourceCode for Excerpt<'_> {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let (text, _) = self.0.excerpt.as_ref().ok_or(MietteError::OutOfBounds)?;
        let line = self.0.line.saturating_sub(1) as usize;
        Ok(Box::new(MietteSpanContents::new(text.as_bytes(), (0, text.len()).into(), line, 0, 1)))
    }
}
