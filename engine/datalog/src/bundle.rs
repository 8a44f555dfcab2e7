//! The text that a host ships with generated code for it, and loading that with a user's changes.

use crate::language::{Kind, Program, Relation, Strategy};
use cranelift_entity::EntityRef;
use rewright_ir::{Diagnostic, Source};
use std::sync::Arc;

/// What the generated code assumes of one derived relation.
pub struct Shipped {
    pub name: &'static str,
    pub file: &'static str,
    /// Its declaration, if a step or another file reads it.
    pub interface: Option<&'static str>,
    /// Whether its facts depend on the control-flow graph alone.
    pub is_of_graph: bool,
    /// The stored relations that are derived together with it.
    pub stratum: &'static [u32],
    /// Whether it is a function's share of a relation over the module.
    pub is_share: bool,
}

pub struct Bundle {
    pub primitives: &'static str,
    /// The path and text of each.
    pub files: &'static [(&'static str, &'static str)],
    pub relations: &'static [Shipped],
    /// See [`Program::is_machine`].
    pub is_machine: bool,
}

impl Bundle {
    /// `changed` has files that are new or replace the shipped one of their path. Those are
    /// interpreted, and with `interprets_all`, so is the rest.
    pub fn load(
        &self,
        changed: Vec<(String, Source)>,
        interprets_all: bool,
    ) -> Result<Program, Diagnostic> {
        let changed: Vec<(String, Arc<Source>)> = changed
            .into_iter()
            .map(|(path, source)| (path, Arc::new(rewright_syntax::plain(source))))
            .collect();
        let replacement =
            |path: &str| changed.iter().find(|it| it.0 == path).map(|it| Arc::clone(&it.1));
        let mut sources = vec![Arc::new(Source::new("primitives.rules", self.primitives))];
        sources.extend(self.files.iter().map(|&(path, text)| {
            replacement(path).unwrap_or_else(|| Arc::new(Source::new(path, text)))
        }));
        sources.extend(
            changed
                .iter()
                .filter(|it| self.files.iter().all(|file| file.0 != it.0))
                .map(|it| Arc::clone(&it.1)),
        );
        let names: Vec<&str> = self.relations.iter().map(|it| it.name).collect();
        let mut program = Program::new(&names, self.is_machine);
        program.declare_together(&sources)?;
        for (relation, shipped) in program.relations.keys().zip(self.relations) {
            if let Some(expected) = shipped.interface
                && (!program[relation].is_derived() || program.interface(relation) != expected)
            {
                let cause = format!(
                    "steps or other analyses read `{}`, so it must keep its declaration",
                    shipped.name
                );
                let remedy = format!("declare `{expected}`; its clauses may be changed or removed");
                return Err(match &program.relations[relation].origin {
                    Some((source, span)) => source.error(*span, cause, remedy),
                    None => Diagnostic::in_file(
                        &replacement(shipped.file)
                            .map_or(shipped.file.to_owned(), |it| it.name.clone()),
                        cause,
                        remedy,
                    ),
                });
            }
        }
        program.define_together(&sources)?;
        if !interprets_all {
            let is_new = |source: &Arc<Source>| changed.iter().any(|it| Arc::ptr_eq(&it.1, source));
            self.mark_compiled(
                &mut program,
                changed.iter().map(|it| it.0.as_str()).collect(),
                is_new,
            );
        }
        Ok(program)
    }

    /// Generated code serves for a relation whose file is as shipped, unless a changed one has a part in
    /// its fixed point in a way that generated code did not foresee.
    fn mark_compiled(
        &self,
        program: &mut Program,
        mut changed: Vec<&str>,
        is_new: impl Fn(&Arc<Source>) -> bool,
    ) {
        let all = || {
            self.relations
                .iter()
                .enumerate()
                .map(|(number, shipped)| (Relation::new(number), shipped))
        };
        for (relation, shipped) in all() {
            if program.relations[relation].clauses.iter().any(|clause| is_new(&clause.source)) {
                changed.push(shipped.file);
            }
        }
        let is_intact = |relation: &Relation| {
            self.relations.get(relation.index()).is_some_and(|it| !changed.contains(&it.file))
        };
        for (relation, shipped) in all().filter(|it| is_intact(&it.0)) {
            let stratum = program.stratum(relation);
            let is_foreseen =
                stratum.stored.iter().map(|it| it.as_u32()).eq(shipped.stratum.iter().copied())
                    && stratum.stored.iter().all(is_intact)
                    && (stratum.strategy == Strategy::Keyed
                        || stratum.queries.iter().all(is_intact));
            program.relations[relation].code.is_compiled = match program[relation].kind {
                Kind::Stored => is_foreseen,
                _ => {
                    shipped.interface.is_some()
                        && (is_foreseen || stratum.strategy == Strategy::Keyed)
                }
            };
        }
    }
}
