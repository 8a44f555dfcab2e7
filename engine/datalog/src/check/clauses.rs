//! Reading a clause.

use super::planner::Planner;
use super::reader::{CLAUSE_FORM, Reader, Written};
use crate::language::{Kind, Known, Program, Relation};
use rewright_ir::{Diagnostic, Source};
use rewright_syntax::{Expr, ExprKind, Infix, Macros, Name, Parser};
use std::sync::Arc;

const AGGREGATE_FORM: &str = "write `n = count { u : atom(u, v) }`";

/// The most conditions of one clause, which bounds the depth of its joins.
const MAX_CONDITIONS: usize = 64;

/// `left` counts down the conditions that the clause may yet have.
fn read_condition<'a>(
    parser: &mut Parser<'a>,
    left: &mut usize,
) -> Result<Written<'a>, Diagnostic> {
    let first = parser.expr()?;
    *left = left.checked_sub(1).ok_or_else(|| {
        let cause = format!("this clause has more than {MAX_CONDITIONS} conditions");
        parser.source.error(first.span, cause, "give some of them a relation of their own")
    })?;
    if parser.eat("in") {
        return Ok(Written::Member([first, parser.expr()?]));
    }
    if !parser.eat("=") {
        return Ok(Written::Plain(first));
    }
    if parser.text_ahead(1) == "{" {
        let [word, _] = [(); 2].map(|()| parser.take());
        let terms = parser.separated(Parser::expr_before_colon)?;
        parser.expect(":", AGGREGATE_FORM)?;
        let body = parser.separated(|parser| read_condition(parser, left))?;
        parser.expect("}", AGGREGATE_FORM)?;
        return Ok(Written::Aggregate { result: first, word, terms, body });
    }
    let second = parser.expr()?;
    let span = first.span.to(second.span);
    Ok(Written::Plain(Expr::new(ExprKind::Infix(Infix::Equal), vec![first, second], span)))
}

impl Program {
    /// Reads `head :- condition, ….` or `head.`
    pub fn read_clause<'a>(
        &mut self,
        source: &'a Arc<Source>,
        parser: &mut Parser<'a>,
        macros: &Macros<'a>,
    ) -> Result<(), Diagnostic> {
        let (head, mut left) = (parser.expr()?, MAX_CONDITIONS);
        let body = match parser.eat(":-") {
            true => parser.separated(|parser| read_condition(parser, &mut left))?,
            false => Vec::new(),
        };
        let rows = macros.rows(parser)?;
        if !parser.eat(".") {
            let place = if parser.on_line() { parser.peek().span } else { parser.last() };
            return Err(source.error(place, "expected `,` or `.` in this clause", CLAUSE_FORM));
        }
        if !self.owns(source, head.span) {
            return Ok(());
        }
        for row in &rows {
            let reader = Reader::new(self, source, macros, row);
            let clause = reader.clause(&head, &body, head.span.to(parser.last()))?;
            let relation = clause.head.relation;
            if self.is_library(relation) || !self[relation].is_derived() {
                let remedy = "declare a relation of your own, extend `no_alias` or `inline`, or edit the library: see `rewright export`";
                return Err(source.error(
                    head.span,
                    "a shipped relation cannot be extended",
                    remedy,
                ));
            }
            let clause = Arc::new(clause);
            let given = if let Kind::Query(inputs) = self[relation].kind {
                inputs
            } else {
                Known::default()
            };
            if !self.is_sealing() {
                Planner::new(self, &clause).plan(given, None)?;
            }
            self.relations[relation].clauses.push(clause);
        }
        Ok(())
    }

    /// Whether it is the library that is being read. Its mistakes can wait until it is planned.
    fn is_sealing(&self) -> bool {
        self.sealed.0 == 0
    }

    /// The relation that `atom` calls `name`, which must have a column for each argument.
    pub fn resolve(
        &self,
        source: &Source,
        name: Name<'_>,
        atom: &Expr<'_>,
    ) -> Result<Relation, Diagnostic> {
        let relation = self.find_at(source, name.span, name.text).ok_or_else(|| {
            let remedy = match self.edits.iter().any(|edit| edit.name == name.text) {
                true => "it is an edit: put a line `step NAME` above its clauses".to_owned(),
                false => {
                    self.suggest(name.text, &format!("declare it: `relation {}(…)`", name.text))
                }
            };
            source.error(name.span, format!("unknown relation `{}`", name.text), remedy)
        })?;
        let (wanted, given) = (self[relation].written_fields().len(), atom.args.len());
        if wanted != given {
            let plural = if wanted == 1 { "" } else { "s" };
            let cause = format!("`{}` has {wanted} column{plural}, not {given}", name.text);
            return Err(source.error(
                atom.span,
                cause,
                format!("it is `{}`", self.signature(relation)),
            ));
        }
        Ok(relation)
    }
}
