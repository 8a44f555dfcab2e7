//! The syntax of a `peephole` declaration.

use super::check::{Copy, Statement, Written, check};
use crate::{Group, Provenance, RuleSet};
use rewright_ir::{Diagnostic, Operator, Source};
use rewright_syntax::{Expr, ExprKind, Macros, Parser, Row};
use std::sync::Arc;

const FORM: &str =
    "write `peephole NAME: instruction; … => instruction; …`, then perhaps `if guard, …`";

/// The most instructions on one side, and the most transfers in one instruction.
const MAX_LENGTH: usize = 8;

/// Reads the two sides of one declaration.
struct Reader<'p, 'a> {
    parser: &'p mut Parser<'a>,
    /// The comparisons that every `only` lists.
    conditions: Option<Vec<Operator>>,
}

impl RuleSet {
    /// Reads what follows the word `peephole`.
    pub fn read_peephole<'a>(
        &mut self,
        source: &'a Arc<Source>,
        parser: &mut Parser<'a>,
        macros: &Macros<'a>,
        group: Group,
        provenance: Provenance,
    ) -> Result<(), Diagnostic> {
        let name = parser.hyphenated("a name for the peephole")?;
        parser.expect(":", FORM)?;
        let mut reader = Reader { parser, conditions: None };
        let pattern = reader.side()?;
        reader.parser.expect("=>", FORM)?;
        let is_empty = reader.parser.at("if") || reader.eat_word("nothing");
        let replacement = if is_empty { Vec::new() } else { reader.side()? };
        let conditions = reader.conditions;
        let guards = parser.guards()?;
        self.claim(source, name, provenance)?;
        for row in macros.rows(parser)? {
            let copy = Copy {
                name,
                pattern: expand(&pattern, source, macros, &row)?,
                replacement: expand(&replacement, source, macros, &row)?,
                guards: macros.expand_all(source, &guards, &row)?,
                conditions: conditions.clone(),
            };
            let rule = check(&copy, source, self, group, provenance)?;
            self.rules.push(rule);
        }
        Ok(())
    }
}

fn expand<'a>(
    side: &[Written<'a>],
    source: &Source,
    macros: &Macros<'a>,
    row: &Row<'a>,
) -> Result<Vec<Written<'a>>, Diagnostic> {
    let mut side = side.to_vec();
    for Statement { target, value } in side.iter_mut().flat_map(|inst| &mut inst.statements) {
        for expr in target.iter_mut().chain([value]) {
            *expr = macros.expand(source, expr, row)?;
        }
    }
    Ok(side)
}

impl<'a> Reader<'_, 'a> {
    /// Takes `word`, unless it is the name of a register that is being assigned.
    fn eat_word(&mut self, word: &str) -> bool {
        !["<-", "."].contains(&self.parser.text_ahead(1)) && self.parser.eat(word)
    }

    fn side(&mut self) -> Result<Vec<Written<'a>>, Diagnostic> {
        let (mut side, start) = (Vec::new(), self.parser.peek().span);
        loop {
            side.extend(Some(self.instruction()?).filter(|inst| !inst.statements.is_empty()));
            if !self.parser.eat(";") || self.parser.at("=>") || self.parser.at("if") {
                break;
            }
        }
        let is_long = |inst: &Written<'_>| inst.statements.len() > MAX_LENGTH;
        let (cause, remedy) = match side.len() {
            0 => ("this side has no transfer".to_owned(), FORM),
            length if length > MAX_LENGTH || side.iter().any(is_long) => (
                format!("this has more than {MAX_LENGTH} instructions, or transfers in one"),
                "split the peephole into several",
            ),
            _ => return Ok(side),
        };
        Err(self.parser.source.error(start.to(self.parser.last()), cause, remedy))
    }

    fn instruction(&mut self) -> Result<Written<'a>, Diagnostic> {
        let (mut statements, start) = (Vec::new(), self.parser.peek().span);
        loop {
            // Any instruction may change the flags where they are dead, so this adds nothing.
            if self.eat_word("clobber") {
                self.parser.expect("flags", "to change a register, assign to it")?;
            } else {
                let statement = self.statement(statements.first())?;
                statements.push(statement);
            }
            if !self.parser.eat(",") {
                return Ok(Written { statements, span: start.to(self.parser.last()) });
            }
        }
    }

    fn statement(&mut self, first: Option<&Statement<'a>>) -> Result<Statement<'a>, Diagnostic> {
        let target = self.parser.expr()?;
        if !self.parser.eat("<-") {
            return Ok(Statement { target: None, value: target });
        }
        let mut value = self.parser.expr()?;
        if value.calls("compare") {
            if let (Some(left), Some(result)) = (value.args.first_mut(), first.and_then(result))
                && left.kind == ExprKind::Name("result")
            {
                *left = result;
            }
            self.read_conditions()?;
        }
        Ok(Statement { target: Some(target), value })
    }

    fn read_conditions(&mut self) -> Result<(), Diagnostic> {
        if !self.parser.eat("only") {
            return Ok(());
        }
        let (parser, mut listed) = (&mut *self.parser, Vec::new());
        let comparison = |word: &str| Operator::from_name(word).filter(|it| it.is_comparison());
        loop {
            let next = comparison(parser.text_ahead(0));
            listed
                .push(next.ok_or_else(|| parser.expected("a comparison", "write `only eq, ne`"))?);
            parser.take();
            if comparison(parser.text_ahead(1)).is_none() || !parser.eat(",") {
                break;
            }
        }
        self.conditions.get_or_insert_with(|| listed.clone()).retain(|it| listed.contains(it));
        Ok(())
    }
}

/// The value that a transfer assigns or stores, which `result` stands for.
fn result<'a>(statement: &Statement<'a>) -> Option<Expr<'a>> {
    match statement.target {
        Some(_) => Some(statement.value.clone()),
        None => statement.value.args.get(1).cloned(),
    }
}
