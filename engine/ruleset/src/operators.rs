//! Reading `operator` declarations, in `.rules` files and descriptions alike.

use crate::RuleSet;
use rewright_ir::{Diagnostic, Source};
use rewright_syntax::{Macros, Parser, Row, TokenKind, plain};
use rewright_terms::Scope;

const OPERATOR_FORM: &str = "write `operator NAME(a, b) = MEANING`";

impl RuleSet {
    /// Reads what follows the word `operator`. A declaration may be repeated, so that one file can
    /// serve a description and `--rules`.
    pub fn read_operator<'a>(
        &mut self,
        parser: &mut Parser<'a>,
        macros: &Macros<'a>,
    ) -> Result<(), Diagnostic> {
        let (source, name) = (parser.source, parser.word("a name for the operator")?);
        let operands = parser.parenthesized(Parser::expr)?;
        parser.expect("=", OPERATOR_FORM)?;
        let meaning = macros.expand(source, &parser.expr()?, &Row::default())?;
        let mut scope = Scope::new(source, self.pointer);
        scope.operators = &self.operators;
        let operator = scope.declare_operator(name, &operands, &meaning)?;
        match self.operators.iter().find(|earlier| earlier.name == name.text) {
            None => self.operators.push(operator),
            Some(earlier) if earlier.means_the_same(&operator) => {}
            Some(_) => {
                let cause = format!("operator `{}` already has another meaning", name.text);
                return Err(source.error(name.span, cause, "give one of the two another name"));
            }
        }
        Ok(())
    }

    /// Takes in the operators of a file that is yet to be loaded, for the sake of a description.
    /// Gives the name and the error of each that cannot be had, as one that needs the description's.
    pub fn preview_operators(&mut self, source: &Source) -> Vec<(String, Diagnostic)> {
        if !source.text.contains("operator") {
            return Vec::new();
        }
        let (source, mut failures) = (plain(source.clone()), Vec::new());
        let (Ok(mut parser), mut macros) = (Parser::new(&source), Macros::default()) else {
            return failures;
        };
        while !parser.at_end() {
            let is_declaration = !parser.on_line() && parser.ahead(1).kind == TokenKind::Word;
            if is_declaration && parser.eat("operator") {
                let name = parser.text_ahead(0).to_owned();
                failures
                    .extend(self.read_operator(&mut parser, &macros).err().map(|it| (name, it)));
            } else if !is_declaration || !macros.declaration(&mut parser).unwrap_or(true) {
                parser.take();
            }
        }
        failures
    }
}
