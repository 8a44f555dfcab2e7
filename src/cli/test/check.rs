//! Holding output against checks.

use super::Failure;
use super::directives::{Block, Check};
use super::listing::is_instruction;
use super::pattern::squeeze;
use rewright_ir::{Source, Span};
use std::ops::RangeInclusive;

/// The most lines of output that a failure shows.
const MAX_EVIDENCE: usize = 60;

/// The lines of one scope, and how far ordered checks have come.
pub struct Cursor<'a> {
    pub source: &'a Source,
    pub lines: Vec<String>,
    pub next: usize,
}

/// `lines`, as a failure shows them.
pub fn evidence<T: AsRef<str>>(lines: &[T]) -> String {
    let shown = lines.iter().take(MAX_EVIDENCE).map(|line| format!("  > {}\n", line.as_ref()));
    let left_out = lines.len().checked_sub(MAX_EVIDENCE + 1);
    shown.chain(left_out.map(|count| format!("  and {} more lines\n", count + 1))).collect()
}

impl Cursor<'_> {
    pub fn check(&mut self, check: &Check<'_>, span: Span) -> Result<(), Failure> {
        let rest = &self.lines[self.next..];
        match check {
            Check::Later(pattern) | Check::Next(pattern) => {
                let is_next = matches!(check, Check::Next(_));
                let found = rest.iter().position(|line| pattern.matches(line));
                let which = match (is_next, self.next) {
                    (true, _) => "the next line does not match",
                    (false, 0) => "no line matches",
                    (false, _) => "no later line matches",
                };
                let found = found.filter(|&distance| distance == 0 || !is_next);
                let cause = format!("{which} `{}`", pattern.text);
                self.next += 1 + found.ok_or_else(|| self.failure(span, cause, self.next))?;
                Ok(())
            }
            Check::Count(range, pattern) => {
                let what = format!("lines that match `{}`", pattern.text);
                self.count(span, range, &what, |line| pattern.matches(line))
            }
            Check::Instructions(range) => self.count(span, range, "instructions", is_instruction),
            Check::Expect(block) => self.compare(block, span, squeeze),
        }
    }

    /// Checks that the lines are those of `block`, once both are made `plain`.
    pub fn compare(
        &self,
        block: &Block<'_>,
        span: Span,
        plain: fn(&str) -> String,
    ) -> Result<(), Failure> {
        let differs = |&at: &usize| {
            self.lines.get(at).map(|line| plain(line))
                != block.lines.get(at).map(|line| plain(line))
        };
        let Some(at) = (0..self.lines.len().max(block.lines.len())).find(differs) else {
            return Ok(());
        };
        let wanted =
            block.lines.get(at).map_or("no more".into(), |line| format!("`{}`", plain(line)));
        let cause = format!("line {} of the output differs: expected {wanted}", at + 1);
        let error = self.source.error(span, cause, "if the output is right, run with --bless");
        let evidence = evidence(&self.lines[at..]);
        Err(Failure { error, evidence, blessing: Some(block.rewritten(&self.lines)) })
    }

    fn count(
        &self,
        span: Span,
        range: &RangeInclusive<usize>,
        what: &str,
        counts: impl Fn(&str) -> bool,
    ) -> Result<(), Failure> {
        let count = self.lines.iter().filter(|line| counts(line)).count();
        if range.contains(&count) {
            return Ok(());
        }
        Err(self.failure(span, format!("the number of {what} is {count}"), 0))
    }

    fn failure(&self, span: Span, cause: String, from: usize) -> Failure {
        let error = self.source.error(span, cause, "compare the check with this output");
        Failure { error, evidence: evidence(&self.lines[from..]), blessing: None }
    }
}
