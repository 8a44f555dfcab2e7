//! Translating a program to Rust: a function for each query, a loop for each keyed stratum, and an
//! `ascent` program for each other fixed point.
//!
//! The code is an `impl Facts`, and is included where these are in scope:
//!
//! | Name | Is |
//! |---|---|
//! | `Facts::store`, `Facts::subject` | The [`Store`](crate::store::Store), and what has a method for each primitive |
//! | `Facts::dense`, `Facts::rows` | A table, which is derived if it is missing |
//! | `Facts::interpreted` | The [`Database`](crate::Database) to ask, for a query whose text has changed |
//! | `Decode`, `Encode` | Conversions between data and the types of those methods |
//! | All of [`support`](crate::support) | Small helpers |
//! | `Key`, `Merged`, `dense` | The types that `ascent` keeps |

mod dispatch;
mod formula;
mod queries;
mod steps;
mod strata;

pub use dispatch::{enumerations, steps};

use crate::language::{Kind, Program, Relation};
use cranelift_entity::{EntityRef, EntitySet};
use rewright_ir::Source;
use std::fmt::Write;
use std::sync::Arc;

/// Loads shipped text, or panics as a build script may. Stored relations get the first numbers, so
/// that a store needs no room for the others.
pub fn program(sources: &[Arc<Source>], is_machine: bool) -> Program {
    let load = |numbered: &[&str]| {
        let mut program = Program::new(numbered, is_machine);
        program.load_together(sources).unwrap_or_else(|error| panic!("{error}"));
        program
    };
    let draft = load(&[]);
    let mut derived: Vec<_> =
        draft.relations.values().map(|it| &it.declaration).filter(|it| it.is_derived()).collect();
    derived.sort_by_key(|it| it.kind != Kind::Stored);
    load(&derived.iter().map(|it| it.name.as_str()).collect::<Vec<_>>())
}

/// The relations of `program` that something outside their own file reads.
pub fn interface(program: &Program, read_by_host: &[&str]) -> EntitySet<Relation> {
    let mut interface = EntitySet::new();
    for (relation, definition) in &program.relations {
        let declaration = &definition.declaration;
        if declaration.is_public || read_by_host.contains(&declaration.name.as_str()) {
            interface.insert(relation);
        }
        for clause in &definition.clauses {
            let is_foreign = |it: &Relation| {
                program.relations[*it]
                    .origin
                    .as_ref()
                    .is_some_and(|origin| origin.0.name != clause.source.name)
            };
            interface.extend(clause.atoms().map(|atom| atom.relation).filter(is_foreign));
        }
    }
    interface
}

/// The constants and the code for `program`, whose stored relations must have the first numbers. It panics, as a build
/// script may, at a plan that only the interpreter can follow.
pub fn code(program: &Program, read_by_host: &[&str]) -> [String; 2] {
    let interface = interface(program, read_by_host);
    let (mut constants, mut out) = (String::new(), String::new());
    dispatch::tables(&mut constants, program, &interface);
    out += "impl<'a> Facts<'a> {\n";
    dispatch::primitives(&mut out, program);
    for (relation, definition) in &program.relations {
        if let Kind::Query(inputs) = definition.declaration.kind {
            queries::query(&mut out, program, relation, inputs, interface.contains(relation));
        }
    }
    dispatch::queries(&mut out, program, &interface);
    let mut arms = String::new();
    for stratum in program.strata.values().filter(|it| !it.stored.is_empty()) {
        let name = steps::id(program, stratum.stored[0]).to_lowercase();
        let body = strata::stratum(program, stratum);
        _ = writeln!(out, "#[inline(never)] fn derive_{name}(&self) {{ let db = self;\n{body}}}");
        let members: Vec<String> = stratum.stored.iter().map(|it| it.index().to_string()).collect();
        _ = writeln!(arms, "{} => self.derive_{name}(),", members.join(" | "));
    }
    _ = writeln!(
        out,
        "pub fn derive_compiled(&self, relation: Relation) {{ self.store.recursion.apart(|| match relation.as_u32() {{\n{arms}_ => unreachable!() }}) }}\n}}"
    );
    [constants, out]
}
