//! `rewright facts --why`: the derivation of one fact, as a tree.

use super::table::{Subject, is_of_module};
use rewright_analyses::Speller;
use rewright_datalog::{Datum, FactId, Known, Premise, Relation, Tuple, Way};
use rewright_ir::{Diagnostic, Function, Set};
use std::fmt::Write;

/// Below this depth the tree goes on without moving further right.
const DEEPEST_INDENT: usize = 40;

/// A fact as it was given.
pub struct Pattern<'a> {
    pub name: &'a str,
    columns: Vec<&'a str>,
    text: &'a str,
}

impl<'a> Pattern<'a> {
    pub fn parse(text: &'a str) -> Result<Pattern<'a>, Diagnostic> {
        let parts = text
            .trim()
            .trim_end_matches('.')
            .strip_suffix(')')
            .and_then(|text| text.split_once('('));
        let (name, inside) = parts.ok_or_else(|| {
            Diagnostic::in_file(
                "--why",
                format!("`{text}` is no fact"),
                "write one such as `dominates(b0, b2)`, in quotes",
            )
        })?;
        let mut depth = 0;
        let is_separator = |character| {
            depth += i32::from("{(".contains(character)) - i32::from("})".contains(character));
            character == ',' && depth == 0
        };
        let columns = inside
            .split(is_separator)
            .map(str::trim)
            .filter(|_| !inside.trim().is_empty())
            .collect();
        Ok(Pattern { name: name.trim(), columns, text })
    }

    /// The first fact that it matches. None if a query needs more of its inputs.
    fn find(&self, speller: Speller<'_>, relation: Relation) -> Option<Option<Tuple>> {
        let (database, sorts) = (speller.database, || speller.database.program[relation].sorts());
        // An edit starts with the line of its clause, which is not written.
        let line = database.program[relation].is_edit.then_some("_");
        let columns: Vec<&str> = line.into_iter().chain(self.columns.iter().copied()).collect();
        let given: Vec<Option<Datum>> = columns
            .iter()
            .zip(sorts())
            .map(|(text, sort)| speller.read(sort, text).filter(|_| *text != "_"))
            .collect();
        let (known, key): (_, Tuple) = (
            Known::of(given.iter().map(Option::is_some)),
            given.iter().flatten().copied().collect(),
        );
        database.program.can_search(relation, known).then_some(())?;
        let whole = |rest: Tuple| {
            let mut rest = rest.into_iter();
            given.iter().filter_map(|datum| datum.or_else(|| rest.next())).collect::<Tuple>()
        };
        let matches = |fact: &Tuple| {
            let squeezed = |text: &str| text.replace(' ', "");
            known.rest(columns.iter().zip(fact).zip(sorts())).all(|((text, &datum), sort)| {
                *text == "_" || squeezed(text) == squeezed(&speller.brief(sort, datum))
            })
        };
        Some(database.answers(relation, known, &key).into_iter().map(whole).find(matches))
    }
}

struct Printer<'a> {
    subject: Subject<'a>,
    out: String,
    /// Each fact that has been explained, with its function.
    shown: Set<(Option<&'a str>, String)>,
}

/// The derivation of the first fact that matches, in the first function that has one.
pub fn explain(
    subject: Subject<'_>,
    relation: Relation,
    pattern: &Pattern<'_>,
) -> Result<String, Diagnostic> {
    let (program, signature) = (subject.program, subject.program.signature(relation));
    let refuse = |cause: String, remedy: String| Err(Diagnostic::in_file("--why", cause, remedy));
    if pattern.columns.len() != program[relation].written_fields().len() {
        return refuse(
            format!("`{}` has the wrong number of columns", pattern.text),
            format!("it is `{signature}`"),
        );
    }
    let places: Vec<Option<&Function>> = if is_of_module(program, relation) {
        vec![None]
    } else {
        subject.functions.iter().map(Some).collect()
    };
    let (mut printer, mut could_search) =
        (Printer { subject, out: String::new(), shown: Set::default() }, false);
    for place in places {
        let found = within(subject, place, relation, |speller| pattern.find(speller, relation))?;
        could_search |= found.is_some();
        if let Some(fact) = found.flatten() {
            place.inspect(|function| {
                _ = writeln!(printer.out, "in @{}:", subject.module.globals.name(function.symbol))
            });
            return printer.derive(place, relation, &fact, 0).map(|()| printer.out);
        }
    }
    match could_search {
        true => refuse(
            format!("no fact matches `{}`", pattern.text),
            format!("`--relation {}` lists those that hold, with the same options", pattern.name),
        ),
        false => refuse(
            format!(
                "`{}` lacks an input, or names one that the program does not have",
                pattern.text
            ),
            format!("give each + column of `{signature}`"),
        ),
    }
}

/// Lets `read` see the facts of a function, or with none, of the module.
fn within<T>(
    subject: Subject<'_>,
    function: Option<&Function>,
    relation: Relation,
    read: impl FnOnce(Speller<'_>) -> T,
) -> Result<T, Diagnostic> {
    let globals = &subject.module.globals;
    match function {
        Some(own) => {
            subject.read(own, relation, |database| read(Speller { database, function, globals }))
        }
        None => subject.whole.with(|database| read(Speller { database, function, globals })),
    }
}

/// What is yet to be printed, with its depth.
enum Line {
    Fact(FactId, usize),
    Text(String, usize),
}

impl<'a> Printer<'a> {
    fn line(&mut self, depth: usize, text: &str) {
        _ = writeln!(self.out, "{:indent$}{text}", "", indent = 2 * depth.min(DEEPEST_INDENT));
    }

    fn derive(
        &mut self,
        place: Option<&'a Function>,
        relation: Relation,
        columns: &[Datum],
        depth: usize,
    ) -> Result<(), Diagnostic> {
        let (subject, name) =
            (self.subject, place.map(|it| self.subject.module.globals.name(it.symbol)));
        within(subject, place, relation, |speller| {
            let derivation = speller.database.derivation(relation, columns);
            let mut pending =
                Vec::from_iter(derivation.keys().next().map(|root| Line::Fact(root, depth)));
            while let Some(line) = pending.pop() {
                let (fact, depth) = match line {
                    Line::Fact(id, depth) => (&derivation[id], depth),
                    Line::Text(text, depth) => {
                        self.line(depth, &text);
                        continue;
                    }
                };
                let (text, declaration) = (
                    speller.fact(fact.relation, fact.columns.iter().map(|&it| Some(it))),
                    &subject.program[fact.relation],
                );
                if !declaration.is_derived() {
                    self.line(depth, &format!("{text}  // in the program"));
                } else if declaration.is_module && fact.ways.is_empty() {
                    self.elsewhere(place, fact.relation, &fact.columns, depth)?;
                } else if !self.shown.insert((name, text.clone())) {
                    self.line(depth, &format!("{text}  // see above"));
                } else if fact.ways.is_empty() {
                    self.line(depth, &format!("{text}  // beyond a limit"));
                } else {
                    self.line(depth, &text);
                    pending.extend(
                        fact.ways.iter().flat_map(|way| lines(speller, way, depth + 1)).rev(),
                    );
                }
            }
            Ok(())
        })?
    }

    /// Goes on with a fact of the module: from a function to the module, or to the function that gave it.
    fn elsewhere(
        &mut self,
        place: Option<&Function>,
        relation: Relation,
        columns: &[Datum],
        depth: usize,
    ) -> Result<(), Diagnostic> {
        let subject = self.subject;
        if place.is_some() {
            return self.derive(None, relation, columns, depth);
        }
        let share = subject.program.relations[relation].share.expect("it is over the module");
        for function in &subject.module.functions {
            if within(subject, Some(function), share, |it| it.database.holds(share, columns))? {
                self.line(depth, &format!("in @{}:", subject.module.globals.name(function.symbol)));
                return self.derive(Some(function), relation, columns, depth);
            }
        }
        let text = within(subject, None, relation, |it| {
            it.fact(relation, columns.iter().map(|&datum| Some(datum)))
        })?;
        self.line(depth, &format!("{text}  // merged from several functions"));
        Ok(())
    }
}

fn lines(speller: Speller<'_>, way: &Way, depth: usize) -> Vec<Line> {
    let (source, span) = (&way.clause.source, way.clause.span);
    let text = source.slice(span).split_whitespace().collect::<Vec<_>>().join(" ");
    let premise = |premise: &Premise| match premise {
        Premise::Holds(fact) => Line::Fact(*fact, depth),
        Premise::Lacks(relation, columns) => {
            Line::Text(format!("!{}", speller.fact(*relation, columns.iter().copied())), depth)
        }
        Premise::Aggregate(keyword, sort, result) => Line::Text(
            format!("{} = {} {{ … }}", speller.brief(*sort, *result), source.slice(*keyword)),
            depth,
        ),
    };
    [Line::Text(format!("by {}:{}: {text}", source.name, source.line(span)), depth)]
        .into_iter()
        .chain(way.premises.iter().map(premise))
        .collect()
}
