//! `table`, `define` and `for`: the ways to state a thing once for many operators or types.

use crate::parser::MAX_EXPRESSION;
use crate::{Expr, ExprKind, Name, Parser, TokenKind};
use rewright_ir::{Diagnostic, Map, Source, Span};
use std::cell::Cell;

/// The most copies that the `for` clauses of one declaration may make.
const MAX_ROWS: usize = 10_000;

/// The most parts that a use of a definition may unfold to.
const MAX_UNFOLDED: usize = 4 * MAX_EXPRESSION;

/// The most parts that `table`, `define` and `for` may make in all the files that are loaded together.
const MAX_EXPANSION: usize = 10_000_000;

/// As how many parts a copy counts, beside those of its expressions.
const PARTS_PER_COPY: usize = 16;

/// The tables and definitions that a file has declared so far.
#[derive(Default)]
pub struct Macros<'a> {
    tables: Map<&'a str, Vec<Vec<Expr<'a>>>>,
    definitions: Map<&'a str, (Vec<Name<'a>>, Expr<'a>)>,
    expansion: Cell<usize>,
}

/// What each name of a declaration's `for` clauses stands for in one copy of it.
#[derive(Clone, Debug, Default)]
pub struct Row<'a>(Vec<(&'a str, Expr<'a>)>);

impl<'a> Macros<'a> {
    /// For a file that is loaded after others, which had this [`Macros::expansion`].
    pub fn after(expansion: usize) -> Macros<'a> {
        Macros { expansion: expansion.into(), ..Macros::default() }
    }

    /// How many parts have been made so far.
    pub fn expansion(&self) -> usize {
        self.expansion.get()
    }

    /// Counts `parts` that are about to be made for the text at `span`.
    pub fn charge(&self, source: &Source, span: Span, parts: usize) -> Result<(), Diagnostic> {
        self.expansion.set(self.expansion().saturating_add(parts));
        if self.expansion() > MAX_EXPANSION {
            let cause = format!(
                "with this, tables, definitions and `for` clauses make more than {MAX_EXPANSION} parts in all"
            );
            let remedy = "use variables and guards in place of long lists, or load fewer of them";
            return Err(source.error(span, cause, remedy));
        }
        Ok(())
    }

    /// Reads a `table` or `define` declaration, if one comes next.
    pub fn declaration(&mut self, parser: &mut Parser<'a>) -> Result<bool, Diagnostic> {
        if parser.ahead(1).kind != TokenKind::Word {
            return Ok(false);
        }
        if parser.eat("table") {
            let name = parser.word("a name for the table")?;
            parser.expect("=", "write `table NAME = (a, b), (c, d)`")?;
            let rows = self.table_rows(parser)?;
            self.tables.insert(name.text, rows);
        } else if parser.eat("define") {
            let name = parser.word("a name to define")?;
            let params = parser.parenthesized(|parser| parser.word("a parameter"))?;
            parser.expect("=", "write `define name(a, b) = expression`")?;
            let body = self.expand(parser.source, &parser.expr()?, &Row::default())?;
            self.definitions.insert(name.text, (params, body));
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// Reads any `for` clauses, and gives a row for each combination of their entries.
    pub fn rows(&self, parser: &mut Parser<'a>) -> Result<Vec<Row<'a>>, Diagnostic> {
        let mut rows = vec![Row::default()];
        while parser.eat("for") {
            let start = parser.last();
            let word = |parser: &mut Parser<'a>| parser.word("a name");
            let names =
                if parser.at("(") { parser.parenthesized(word)? } else { vec![word(parser)?] };
            parser.expect("in", "write `for NAME in a, b` or `for (A, B) in (a, b), (c, d)`")?;
            let entries = self.table_rows(parser)?;
            let span = start.to(parser.last());
            if entries.iter().any(|entry| entry.len() < names.len()) {
                let cause = format!("each entry here needs {} parts", names.len());
                return Err(parser.source.error(
                    span,
                    cause,
                    "give each name a value in every entry",
                ));
            }
            if rows.len() * entries.len() > MAX_ROWS {
                let cause = format!("this makes more than {MAX_ROWS} copies");
                return Err(parser.source.error(
                    span,
                    cause,
                    "use type variables or shorter lists",
                ));
            }
            let old: usize = rows.iter().map(|row| parts(row.0.iter().map(|entry| &entry.1))).sum();
            let new: usize = entries.iter().map(|entry| parts(&entry[..names.len()])).sum();
            let copies = rows.len() * (entries.len() - 1);
            let made = old * entries.len() + new * rows.len() + PARTS_PER_COPY * copies;
            self.charge(parser.source, span, made)?;
            let extend = |row: &Row<'a>, entry: &[Expr<'a>]| {
                let added = names.iter().map(|name| name.text).zip(entry.iter().cloned());
                Row(row.0.iter().cloned().chain(added).collect())
            };
            rows = rows
                .iter()
                .flat_map(|row| entries.iter().map(|entry| extend(row, entry)))
                .collect();
        }
        Ok(rows)
    }

    /// Reads a list of entries, in which the name of a table stands for its own.
    pub fn table_rows(&self, parser: &mut Parser<'a>) -> Result<Vec<Vec<Expr<'a>>>, Diagnostic> {
        let mut rows = Vec::new();
        loop {
            if parser.at("(") {
                rows.push(parser.parenthesized(|parser| self.entry(parser))?);
            } else if let Some(table) = self.tables.get(parser.text_ahead(0)) {
                self.charge(parser.source, parser.take().span, parts(table.iter().flatten()))?;
                rows.extend_from_slice(table);
            } else {
                rows.push(vec![self.entry(parser)?]);
            }
            if rows.len() > MAX_ROWS {
                let cause = format!("this list has more than {MAX_ROWS} entries");
                return Err(parser.source.error(parser.last(), cause, "shorten it"));
            }
            if !parser.eat(",") {
                return Ok(rows);
            }
        }
    }

    /// One part of an entry. A definition at its top is unfolded only where it is used.
    fn entry(&self, parser: &mut Parser<'a>) -> Result<Expr<'a>, Diagnostic> {
        let expr = parser.expr()?;
        Ok(Expr { args: self.expand_all(parser.source, &expr.args, &Row::default())?, ..expr })
    }

    /// `expr` with the names of `row` replaced, and every definition unfolded.
    pub fn expand(
        &self,
        source: &Source,
        expr: &Expr<'a>,
        row: &Row<'a>,
    ) -> Result<Expr<'a>, Diagnostic> {
        let args =
            expr.args.iter().map(|arg| self.expand(source, arg, row)).collect::<Result<_, _>>()?;
        if !row.0.is_empty() {
            self.charge(source, expr.span, row.size_of_top(expr))?;
        }
        let expanded = row.substitute(expr, args);
        let ExprKind::Call(name) = expanded.kind else { return Ok(expanded) };
        let Some((params, body)) = self.definitions.get(name.text) else { return Ok(expanded) };
        if params.len() != expanded.args.len() {
            let cause = format!("`{}` takes {} operands", name.text, params.len());
            return Err(source.error(expr.span, cause, "give as many as its definition has"));
        }
        let arguments = Row(params.iter().map(|param| param.text).zip(expanded.args).collect());
        let size = arguments.size_throughout(body, MAX_UNFOLDED);
        if size > MAX_UNFOLDED {
            let cause = format!("this unfolds to more than {MAX_UNFOLDED} parts");
            return Err(source.error(expr.span, cause, "simplify the definitions that it uses"));
        }
        self.charge(source, expr.span, size)?;
        let mut unfolded = arguments.substitute_throughout(body, expr);
        unfolded.suffix = expanded.suffix.or(unfolded.suffix);
        Ok(unfolded)
    }

    /// [`Macros::expand`] for each of several.
    pub fn expand_all(
        &self,
        source: &Source,
        exprs: &[Expr<'a>],
        row: &Row<'a>,
    ) -> Result<Vec<Expr<'a>>, Diagnostic> {
        exprs.iter().map(|expr| self.expand(source, expr, row)).collect()
    }
}

fn parts<'e>(exprs: impl IntoIterator<Item = &'e Expr<'e>>) -> usize {
    exprs.into_iter().map(Expr::size).sum()
}

impl<'a> Row<'a> {
    pub fn get(&self, name: &str) -> Option<&Expr<'a>> {
        self.0.iter().rev().find(|entry| entry.0 == name).map(|entry| &entry.1)
    }

    /// What `name` stands for where only a name can stand.
    pub fn rename(&self, name: Name<'a>) -> Name<'a> {
        match self.get(name.text).map(|expr| expr.kind) {
            Some(ExprKind::Name(text)) => Name { text, ..name },
            _ => name,
        }
    }

    /// How many parts the top of `expr` becomes.
    fn size_of_top(&self, expr: &Expr<'a>) -> usize {
        expr.as_name().and_then(|name| self.get(name.text)).map_or(1, Expr::size)
    }

    /// How many parts all of `body` becomes, or else some number above `most`.
    fn size_throughout(&self, body: &Expr<'a>, most: usize) -> usize {
        body.args.iter().fold(self.size_of_top(body), |size, arg| {
            most.checked_sub(size).map_or(size, |left| size + self.size_throughout(arg, left))
        })
    }

    /// The top of `expr`, substituted, over `args`. Errors point at the use, since an entry may
    /// come from another file.
    fn substitute(&self, expr: &Expr<'a>, args: Vec<Expr<'a>>) -> Expr<'a> {
        let suffix = expr.suffix.map(|suffix| self.rename(suffix));
        let kind = match expr.kind {
            ExprKind::Name(name) => match self.get(name) {
                Some(value) => {
                    return Expr {
                        suffix: suffix.or(value.suffix),
                        span: expr.span,
                        ..value.clone()
                    };
                }
                None => expr.kind,
            },
            ExprKind::Call(name) => ExprKind::Call(self.rename(name)),
            ExprKind::InMode(name, mode) => ExprKind::InMode(name, self.rename(mode)),
            other => other,
        };
        Expr { kind, suffix, args, span: expr.span }
    }

    fn substitute_throughout(&self, body: &Expr<'a>, call: &Expr<'a>) -> Expr<'a> {
        let args = body.args.iter().map(|arg| self.substitute_throughout(arg, call)).collect();
        Expr { span: call.span, ..self.substitute(body, args) }
    }
}
