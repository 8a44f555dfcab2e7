//! Reading schedules. What the names in one mean is up to whoever runs it.

use crate::{Name, Parser};
use rewright_ir::{Diagnostic, Source};

/// How deeply `repeat` may nest.
const MAX_NESTING: usize = 4;

/// One line of a schedule, such as `saturate fold algebra rounds=4`.
#[derive(Clone, Debug)]
pub struct Line<'a> {
    pub step: Name<'a>,
    /// The groups and rules that follow the step's name.
    pub rules: Vec<Name<'a>>,
    pub settings: Vec<(Name<'a>, u32)>,
    /// For `repeat`, the count and the lines in its braces.
    pub repeated: Option<(u32, Vec<Line<'a>>)>,
}

pub fn parse(source: &Source) -> Result<Vec<Line<'_>>, Diagnostic> {
    let mut parser = Parser::new(source)?;
    let lines = lines(&mut parser, 0)?;
    if parser.at_end() {
        Ok(lines)
    } else {
        Err(parser.expected("a step", "remove the brace, or open a `repeat`"))
    }
}

fn lines<'a>(parser: &mut Parser<'a>, nesting: usize) -> Result<Vec<Line<'a>>, Diagnostic> {
    let mut all = Vec::new();
    while !parser.at_end() && !parser.at("}") {
        let mut line = Line {
            step: parser.hyphenated("a step")?,
            rules: Vec::new(),
            settings: Vec::new(),
            repeated: None,
        };
        if line.step.text == "repeat" {
            if nesting == MAX_NESTING {
                let cause = format!("`repeat` nests more than {MAX_NESTING} deep");
                return Err(parser.source.error(line.step.span, cause, "flatten the schedule"));
            }
            let remedy = "write `repeat 2 { … }`, with a step on each line";
            let count = parser.count()?;
            parser.expect("{", remedy)?;
            line.repeated = Some((count, lines(parser, nesting + 1)?));
            parser.expect("}", remedy)?;
        }
        while line.repeated.is_none() && parser.on_line() && !parser.at("}") {
            let name = parser.rule_name("a group, a rule or a setting")?;
            if parser.eat("=") {
                line.settings.push((name, parser.count()?));
            } else {
                line.rules.push(name);
            }
            parser.eat(",");
        }
        all.push(line);
    }
    Ok(all)
}
