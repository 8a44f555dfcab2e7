//! All the facts of a relation, as a table or as JSON.

use rayon::prelude::*;
use rewright_analyses::{FunctionFacts, ModuleFacts, Speller};
use rewright_datalog::{Database, Datum, Merge, Program, Relation, Sort, TOP};
use rewright_ir::{Diagnostic, Function, Module};
use serde::Serialize;
use std::borrow::Cow;

#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub program: &'a Program,
    pub module: &'a Module,
    /// Those that were asked about.
    pub functions: &'a [Function],
    pub whole: &'a ModuleFacts<'a>,
}

impl Subject<'_> {
    /// Lets `read` search `relation` in one function.
    pub fn read<T>(
        self,
        function: &Function,
        relation: Relation,
        read: impl FnOnce(Database<'_>) -> T,
    ) -> Result<T, Diagnostic> {
        let (function, globals) = (Cow::Borrowed(function), &self.module.globals);
        let facts = FunctionFacts::new(self.program, &[relation], function, globals)?;
        let facts = facts.told_as(self.whole);
        let result = facts.with(read);
        facts.check().map(|()| result)
    }
}

#[derive(Serialize)]
struct Report<'a> {
    relation: &'a str,
    columns: Vec<String>,
    facts: Vec<Fact<'a>>,
}

#[derive(Serialize)]
struct Fact<'a> {
    /// None in a relation over the module.
    function: Option<&'a str>,
    row: Vec<Cell>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(untagged)]
enum Cell {
    Number(Datum),
    Text(String),
}

/// Whether its facts are the same whichever function asks.
pub fn is_of_module(program: &Program, relation: Relation) -> bool {
    let reads = program.reads(relation);
    reads.meets(rewright_datalog::Reads::MODULE) && !reads.needs_function()
}

pub fn print(
    subject: Subject<'_>,
    relation: Relation,
    as_json: bool,
) -> Result<String, Diagnostic> {
    let Subject { program, module, functions, whole, .. } = subject;
    let globals = &module.globals;
    let rows = |function: &Function, database: Database<'_>| {
        facts(Speller { database, function: Some(function), globals }, relation)
    };
    let of_function = |function| {
        FunctionFacts::read(program, &[relation], function, globals, |it| rows(function, it))
    };
    let each = match is_of_module(program, relation) {
        true => vec![
            whole.with(|database| facts(Speller { database, function: None, globals }, relation)),
        ],
        // What a step is told is kept with the module's facts, which stay on this thread.
        false if program[relation].is_private() => {
            functions.iter().map(|own| subject.read(own, relation, |it| rows(own, it))).collect()
        }
        false => functions.par_iter().map(of_function).collect(),
    };
    let names = functions
        .iter()
        .map(|it| Some(globals.name(it.symbol)).filter(|_| !is_of_module(program, relation)));
    let mut report = Report {
        relation: &program[relation].name,
        columns: program[relation]
            .written_fields()
            .iter()
            .map(|it| program.sort_name(it.sort))
            .collect(),
        facts: Vec::new(),
    };
    for (rows, function) in each.into_iter().zip(names.chain([None])) {
        report.facts.extend(rows?.into_iter().map(|row| Fact { function, row }));
    }
    Ok(if as_json {
        serde_json::to_string(&report).expect("facts are plain data") + "\n"
    } else {
        report.table()
    })
}

/// Numbers, values and blocks sort by number, and all else by text.
fn facts(speller: Speller<'_>, relation: Relation) -> Vec<Vec<Cell>> {
    let declaration = &speller.database.program[relation];
    let cells = |fact: &[Datum], is_number: fn(Sort, Datum) -> bool| -> Vec<Cell> {
        let cell = |(&datum, sort): (&Datum, Sort)| {
            if is_number(sort, datum) {
                Cell::Number(datum)
            } else {
                Cell::Text(speller.cell(sort, datum))
            }
        };
        fact.iter().zip(declaration.sorts()).skip(declaration.is_edit.into()).map(cell).collect()
    };
    let mut facts = speller.database.facts(relation);
    facts.sort_by_cached_key(|fact| cells(fact, |sort, _| sort.is_ordered()));
    // The least number is `top()` only where two may have met.
    let is_number: fn(Sort, Datum) -> bool = match declaration.is_module
        || declaration.fields.iter().any(|it| it.merge == Some(Merge::Flat))
    {
        true => |sort, datum| sort == Sort::INT && datum != TOP,
        false => |sort, _| sort == Sort::INT,
    };
    facts.iter().map(|fact| cells(fact, is_number)).collect()
}

impl Report<'_> {
    fn table(&self) -> String {
        let text = |cell: &Cell| match cell {
            Cell::Number(number) => number.to_string(),
            Cell::Text(text) => text.clone(),
        };
        let heading = ["function".to_owned()].into_iter().chain(self.columns.iter().cloned());
        let rows = self.facts.iter().map(|fact| {
            [fact.function.map_or("-".to_owned(), |name| format!("@{name}"))]
                .into_iter()
                .chain(fact.row.iter().map(text))
                .collect()
        });
        let rows: Vec<Vec<String>> = [heading.collect()].into_iter().chain(rows).collect();
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
        let widths: Vec<usize> = (0..=self.columns.len()).filter_map(width).collect();
        let line = |row: &Vec<String>| {
            let cells = row
                .iter()
                .zip(&widths)
                .map(|(cell, &width)| cell.clone() + &" ".repeat(width + 2 - cell.chars().count()));
            cells.collect::<String>().trim_end().to_owned() + "\n"
        };
        rows.iter().map(line).collect()
    }
}
