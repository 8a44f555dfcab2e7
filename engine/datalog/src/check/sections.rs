//! Reading `step` lines, and giving each step its own relations for edits.

use crate::language::{Declaration, Pass, Program, Section};
use rewright_ir::{Diagnostic, Set, Source, Span};
use rewright_syntax::{Name, Parser, TokenKind};
use std::sync::Arc;

const STEP_FORM: &str = "write `step NAME`, then perhaps `needs STEP` and settings like `size = 6`";

/// Reads `step NAME needs OTHER size = 6`, if that comes next.
pub(super) fn read_step<'a>(
    parser: &mut Parser<'a>,
) -> Result<Option<(Name<'a>, Pass)>, Diagnostic> {
    let is_machine = parser.at("machine");
    let [keyword, name] = [0, 1].map(|at| at + usize::from(is_machine));
    // Files that are older than the keyword may use it as a name.
    if !parser.peek().starts_line
        || parser.text_ahead(keyword) != "step"
        || parser.ahead(name).kind != TokenKind::Word
        || parser.ahead(name).starts_line
        || ["if", "for", "in"].contains(&parser.text_ahead(name))
            && parser.text_ahead(name + 1) != "-"
    {
        return Ok(None);
    }
    (0..name).for_each(|_| _ = parser.take());
    let name = parser.hyphenated("a name for the step")?;
    let (file, line) = (parser.source.name.clone(), parser.source.line(name.span));
    let mut pass = Pass { name: name.text.to_owned(), file, line, is_machine, ..Pass::default() };
    if parser.on_line() && parser.text_ahead(1) != "=" && parser.eat("needs") {
        let needs = parser.separated(|parser| parser.hyphenated("the name of a step"))?;
        pass.needs = needs.iter().map(|it| it.text.to_owned()).collect();
    }
    while parser.peek().kind == TokenKind::Word && parser.text_ahead(1) == "=" {
        let [setting, _] = [(); 2].map(|()| parser.take());
        if pass.settings.iter().any(|earlier| earlier.0 == setting.text) {
            let cause = format!("the setting `{}` is already declared", setting.text);
            return Err(parser.source.error(setting.span, cause, "remove one of the two"));
        }
        pass.settings.push((setting.text.to_owned(), parser.count()?));
        parser.eat(",");
    }
    parser.eat(".");
    if parser.on_line() {
        return Err(parser.expected("the end of the line", STEP_FORM));
    }
    Ok(Some((name, pass)))
}

impl Program {
    /// Notes the steps of a file, before its relations are declared.
    pub(super) fn declare_steps(&mut self, source: &Arc<Source>) -> Result<(), Diagnostic> {
        let (mut parser, first) = (Parser::new(source)?, self.sections.len());
        while !parser.at_end() {
            let Some((name, pass)) = read_step(&mut parser)? else {
                parser.take();
                continue;
            };
            let rivals = self.sections[self.library_sections..].iter().map(|it| &it.pass);
            if let Some(earlier) = rivals
                .into_iter()
                .find(|it| it.name == pass.name && it.is_machine == pass.is_machine)
            {
                let Pass { name: text, file, line, .. } = earlier;
                let cause = format!("step `{text}` is already defined, at {file}:{line}");
                return Err(source.error(name.span, cause, "give one of the two another name"));
            }
            if let Some(previous) = self.sections[first..].last_mut() {
                previous.extent.end = name.span.start;
            }
            let extent = Span { start: name.span.start, end: source.text.len() as u32 };
            self.sections.push(Section { pass, source: Arc::clone(source), extent });
        }
        Ok(())
    }

    /// Declares each edit that a step of the file mentions, unless it has a relation of that name.
    pub(super) fn declare_edits(&mut self, source: &Arc<Source>) -> Result<(), Diagnostic> {
        for at in 0..self.sections.len() {
            let section = self.sections[at].clone();
            if !Arc::ptr_eq(&section.source, source) || section.pass.is_machine != self.is_machine {
                continue;
            }
            let (mut parser, mut words) = (Parser::within(source, section.extent)?, Set::default());
            let span = parser.hyphenated("a name for the step")?.span;
            while !parser.at_end() {
                words.insert(parser.take().text);
            }
            for (kind, edit) in self.edits.clone().into_iter().enumerate() {
                let name = section.qualify(&edit.name);
                let is_taken = self.find(&name).is_some_and(|it| !self.is_library(it));
                if words.contains(edit.name.as_str()) && !is_taken {
                    let relation = self.add_derived(source, span, Declaration { name, ..edit });
                    self.sections[at].pass.edits.push((kind, relation));
                }
            }
        }
        Ok(())
    }
}
