//! The facts of every derived relation, spelled, since the handles of sets differ between evaluators.

use crate::answers::is_of_module;
use fastrand::Rng;
use rewright_analyses::{FunctionFacts, ModuleFacts, Speller};
use rewright_datalog::{Datum, Kind, Known, Program, Relation, Sort, TOP};
use rewright_ir::Module;
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// By the name of the relation and then that of the function, which is empty for the module.
pub type Survey = BTreeMap<(String, String), BTreeSet<String>>;

/// A query with more combinations of inputs than this is asked about so many, chosen at random.
const MOST_QUESTIONS: usize = 150;

const NUMBERS: [Datum; 7] = [-1, 0, 1, 2, 4, 8, 32];

/// The library's, but for each function's share of a relation over the module.
pub fn derived(program: &Program) -> Vec<Relation> {
    let is_derived = |&it: &Relation| {
        program.is_library(it)
            && program[it].is_derived()
            && program.relations[it]
                .origin
                .as_ref()
                .is_some_and(|it| !it.0.name.starts_with("passes/"))
            && program.relations[it].share_of.is_none()
    };
    program.relations.keys().filter(is_derived).collect()
}

pub fn survey(program: &Program, module: &Module, seed: u64) -> Survey {
    let (globals, all, mut survey) = (&module.globals, derived(program), Survey::new());
    let mut record = |speller: Speller<'_>, relations: &[Relation]| {
        let subject = speller.function.map_or("", |it| globals.name(it.symbol));
        for (relation, facts) in Surveyor::new(speller, seed).facts(relations) {
            survey.insert((program[relation].name.clone(), subject.to_owned()), facts);
        }
    };
    let (mut whole, mut local) = (all.clone(), all);
    whole.retain(|&it| !program.reads(it).needs_function());
    local.retain(|&it| !is_of_module(program, it));
    ModuleFacts::new(program, &whole, &module.functions, globals)
        .and_then(|it| {
            it.with(|database| record(Speller { database, function: None, globals }, &whole))
        })
        .unwrap_or_else(|error| panic!("{error}"));
    for function in &module.functions {
        FunctionFacts::read(program, &local, function, globals, |database| {
            record(Speller { database, function: Some(function), globals }, &local)
        })
        .unwrap_or_else(|error| panic!("{error}"));
    }
    survey
}

struct Surveyor<'a> {
    speller: Speller<'a>,
    dice: Rng,
    /// What the facts so far have held, by spelling, to give to queries.
    seen: HashMap<Sort, BTreeMap<String, Datum>>,
    /// The instructions that touch memory. Most questions about two values are about two of these.
    touching: Vec<Datum>,
}

impl<'a> Surveyor<'a> {
    fn new(speller: Speller<'a>, seed: u64) -> Surveyor<'a> {
        let touches = speller.database.program.find("touches").unwrap();
        let facts = speller.function.map(|_| speller.database.facts(touches)).unwrap_or_default();
        let mut touching: Vec<Datum> = facts.iter().map(|fact| fact[0]).collect();
        touching.dedup();
        Surveyor { speller, dice: Rng::with_seed(seed), seen: HashMap::new(), touching }
    }

    fn facts(mut self, relations: &[Relation]) -> Vec<(Relation, BTreeSet<String>)> {
        let program = self.speller.database.program;
        let inputs = |relation: Relation| match program[relation].kind {
            Kind::Query(inputs) => inputs,
            _ => Known::default(),
        };
        // All the facts are listed where that takes no more than one pass over the function.
        let (listed, asked): (Vec<Relation>, Vec<Relation>) = relations.iter().partition(|&&it| {
            let dense = inputs(it).pick(program[it].sorts()).filter(|sort| sort.is_dense());
            program.can_search(it, Known::default()) && dense.count() <= 1
        });
        let mut all: Vec<_> =
            listed.iter().map(|&it| (it, self.spelled(it, Known::default(), &[vec![]]))).collect();
        for relation in asked {
            let keys = self.keys(inputs(relation).pick(program[relation].sorts()).collect());
            all.push((relation, self.spelled(relation, inputs(relation), &keys)));
        }
        all
    }

    fn spelled(
        &mut self,
        relation: Relation,
        known: Known,
        keys: &[Vec<Datum>],
    ) -> BTreeSet<String> {
        let Speller { database, .. } = self.speller;
        let sorts = || database.program[relation].sorts();
        let mut facts = BTreeSet::new();
        for key in keys {
            for answer in database.answers(relation, known, key) {
                let given = known.pick(sorts()).zip(key);
                let cells = given.chain(known.rest(sorts()).zip(&answer));
                let cells: Vec<String> = cells.map(|(sort, &it)| self.cell(sort, it)).collect();
                facts.insert(cells.join(", "));
            }
        }
        facts
    }

    fn cell(&mut self, sort: Sort, datum: Datum) -> String {
        if sort.is_ordered() && !sort.is_set {
            return datum.to_string();
        }
        let text = self.speller.cell(sort, datum);
        if datum != TOP || sort.is_set {
            self.seen.entry(sort).or_default().entry(text.clone()).or_insert(datum);
        }
        text
    }

    fn candidates(&self, sort: Sort) -> Vec<Datum> {
        let Speller { database, globals, .. } = self.speller;
        let count = match database.program.sort_name(sort).as_str() {
            "Int" => return NUMBERS.to_vec(),
            "Name" => return database.host.symbols(),
            "Value" => database.host.values(),
            "Block" => database.host.blocks(),
            "Tag" => globals.alias_tags.len(),
            "AliasType" => globals.alias_types.len(),
            _ if self.seen.contains_key(&sort) => {
                return self.seen[&sort].values().copied().collect();
            }
            _ => database.program.members(sort).len(),
        };
        (0..count as Datum).collect()
    }

    fn keys(&mut self, sorts: Vec<Sort>) -> Vec<Vec<Datum>> {
        let columns: Vec<Vec<Datum>> = sorts.iter().map(|&sort| self.candidates(sort)).collect();
        let count = columns.iter().map(Vec::len).fold(1, usize::saturating_mul);
        let key = |mut number: usize| -> Vec<Datum> {
            let is_about_memory = number % 2 == 1 && !self.touching.is_empty();
            let cell = |(column, &sort): (&Vec<Datum>, &Sort)| {
                if count <= MOST_QUESTIONS {
                    let at = number % column.len();
                    number /= column.len();
                    return column[at];
                }
                let from =
                    if is_about_memory && sort == Sort::VALUE { &self.touching } else { column };
                from[self.dice.usize(..from.len())]
            };
            columns.iter().zip(&sorts).map(cell).collect()
        };
        (0..count.min(MOST_QUESTIONS)).map(key).collect()
    }
}
