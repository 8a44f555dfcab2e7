//! A Datalog program: the types and relations that files declare, and the clauses of each.

use super::{Clause, Code, Datum, Declaration, Element, Field, Formula, Kind, Reads};
use super::{Relation, Section, Sort, Stratum, StratumId, TypeId};
use cranelift_entity::{EntityRef, EntitySet, PrimaryMap};
use rewright_ir::{Diagnostic, Map, Op, Operator, Source, Span};
use rewright_syntax::suggest;
use std::sync::Arc;

/// A relation that users' clauses extend to tell the steps more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hook {
    NoAlias,
    Inline,
}

/// In the order of [`Hook`].
const HOOKS: [(&str, &[Sort]); 2] =
    [("no_alias", &[Sort::VALUE, Sort::VALUE]), ("inline", &[Sort::VALUE])];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TypeData {
    pub name: String,
    /// Empty for an opaque type.
    pub members: Vec<String>,
    /// The type whose members are also its own, as values are terms.
    pub narrower: Option<Sort>,
}

#[derive(Clone, Debug, Default)]
pub struct Definition {
    pub declaration: Declaration,
    /// Where its name is declared.
    pub origin: Option<(Arc<Source>, Span)>,
    pub clauses: Vec<Arc<Clause>>,
    /// For a relation over the module, the one that holds each function's share of it.
    pub share: Option<Relation>,
    /// The reverse.
    pub share_of: Option<Relation>,
    pub code: Code,
}

/// The relations and clauses of the library, and then of users' files.
#[derive(Clone, Debug)]
pub struct Program {
    pub types: PrimaryMap<TypeId, TypeData>,
    pub relations: PrimaryMap<Relation, Definition>,
    pub strata: PrimaryMap<StratumId, Stratum>,
    pub warnings: Vec<Diagnostic>,
    /// Whether it is about machine code, and so takes `machine step`s and not the others.
    pub is_machine: bool,
    /// The edits that steps can derive.
    pub edits: Vec<Declaration>,
    pub(crate) sections: Vec<Section>,
    /// How many of those are the library's.
    pub(crate) library_sections: usize,
    pub(crate) by_name: Map<String, Relation>,
    /// The library's relations, whatever users' files declare.
    pub(crate) library: Map<String, Relation>,
    /// How many relations, strata and types are the library's. Users cannot extend those.
    pub(crate) sealed: (usize, usize, usize),
    pub(crate) entries: usize,
    pub(crate) is_reserved: fn(&str) -> bool,
}

impl Program {
    /// The type of opcodes.
    pub const OPCODE: Sort = Sort::of(Element::Declared(TypeId::FIRST));

    /// The relations called `numbered` will have the first numbers, in that order.
    pub fn new(numbered: &[&str], is_machine: bool) -> Program {
        let (types, relations, strata, warnings, by_name, library) = Default::default();
        let (sealed, entries, is_reserved) = ((0, 0, 0), 0, |_: &str| false);
        let mut program = Program {
            types,
            relations,
            strata,
            warnings,
            is_machine,
            edits: Vec::new(),
            sections: Vec::new(),
            library_sections: 0,
            by_name,
            library,
            sealed,
            entries,
            is_reserved,
        };
        let members = Op::names().map(str::to_owned).collect();
        program.types.push(TypeData { name: "Opcode".to_owned(), members, narrower: None });
        for &name in numbered {
            program.add(Declaration { name: name.to_owned(), ..Declaration::default() });
        }
        for &operator in Operator::ALL.iter().filter(|_| !is_machine) {
            let fields = vec![Field { sort: Sort::VALUE, merge: None }; 1 + operator.arity()];
            let (name, kind) = (operator.name().to_owned(), Kind::Operator(operator));
            program.add(Declaration { name, fields, kind, ..Declaration::default() });
        }
        program
    }

    /// Ends the library. `is_reserved` tells the names that no relation of a user's may take.
    pub fn seal(&mut self, is_reserved: fn(&str) -> bool) {
        self.sealed = (self.relations.len(), self.strata.len(), self.types.len());
        self.library_sections = self.sections.len();
        (self.library, self.is_reserved) = (self.by_name.clone(), is_reserved);
        for (name, sorts) in HOOKS.into_iter().take(if self.is_machine { 0 } else { HOOKS.len() }) {
            let fields = sorts.iter().map(|&sort| Field { sort, merge: None }).collect();
            let (name, kind) = (name.to_owned(), Kind::Stored);
            self.add(Declaration { name, fields, kind, ..Declaration::default() });
        }
    }

    pub(crate) fn add(&mut self, declaration: Declaration) -> Relation {
        let kept = self.by_name.get(&declaration.name).copied();
        let kept = kept.filter(|&kept| self[kept].kind == Kind::Reserved && !self.is_library(kept));
        let relation = kept.unwrap_or_else(|| self.relations.push(Definition::default()));
        self.by_name.insert(declaration.name.clone(), relation);
        self.relations[relation].declaration = declaration;
        relation
    }

    pub fn is_library(&self, relation: Relation) -> bool {
        relation.index() < self.sealed.0
    }

    /// A user's relation hides the library's, or a release that adds one would break users' files.
    pub fn find(&self, name: &str) -> Option<Relation> {
        self.by_name.get(name).copied().filter(|&found| self[found].kind != Kind::Reserved)
    }

    /// The library's relation of this name, even if a user's hides it.
    pub fn find_in_library(&self, name: &str) -> Option<Relation> {
        self.library.get(name).or(self.by_name.get(name)).copied()
    }

    /// The names that the manual gives, but for those of operators, and then users'.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let is_listed = |(relation, it): &(Relation, &Definition)| {
            let is_offered = it.declaration.is_public
                || matches!(it.declaration.kind, Kind::Primitive { .. })
                    && !it.declaration.name.ends_with(')')
                || !self.is_library(*relation) && it.share_of.is_none();
            is_offered && self.find(&it.declaration.name) == Some(*relation)
        };
        self.relations.iter().filter(is_listed).map(|(_, it)| it.declaration.name.as_str())
    }

    /// The remedy for an unknown relation.
    pub fn suggest(&self, name: &str, otherwise: &str) -> String {
        let operators = Operator::ALL.iter().filter(|_| !self.is_machine).map(|it| it.name());
        suggest(name, self.names().chain(operators), otherwise)
    }

    pub fn code(&self, relation: Relation) -> &Code {
        &self.relations[relation].code
    }

    pub fn stratum(&self, relation: Relation) -> &Stratum {
        &self.strata[self.code(relation).stratum]
    }

    /// Whether some relations of a keyed stratum are of values, and others of blocks.
    pub fn has_both_keys(&self, stratum: &Stratum) -> bool {
        let key = |relation: &Relation| self[*relation].fields[0].sort;
        stratum.stored.iter().any(|it| key(it) != key(&stratum.stored[0]))
    }

    pub fn reads(&self, relation: Relation) -> Reads {
        match self[relation].kind {
            Kind::Operator(_) => Reads::VALUES,
            Kind::Primitive { reads, .. } => reads,
            _ => self.code(relation).reads,
        }
    }

    /// Whether the facts may depend on where instructions stand. Those of any other relation are
    /// taken to hold of all equal values.
    pub fn is_placed(&self, relation: Relation) -> bool {
        self.reads(relation).meets(Reads::PLACES | Reads::GRAPH)
    }

    /// The relation behind `hook`, if any clause extends it.
    pub fn hook(&self, hook: Hook) -> Option<Relation> {
        let hook = Relation::new(self.sealed.0 + hook as usize);
        (!self.relations[hook].clauses.is_empty()).then_some(hook)
    }

    /// `roots`, and all that their clauses lead to.
    pub fn needed_by(&self, roots: impl IntoIterator<Item = Relation>) -> Vec<Relation> {
        let (mut seen, mut pending) = (EntitySet::new(), Vec::from_iter(roots));
        while let Some(relation) = pending.pop() {
            if seen.insert(relation) {
                let Definition { clauses, share, .. } = &self.relations[relation];
                pending.extend(clauses.iter().flat_map(|it| it.atoms()).map(|atom| atom.relation));
                pending.extend(share);
            }
        }
        seen.iter().collect()
    }

    /// The relations over the module that a function reads in deriving `roots`.
    pub fn module_inputs(&self, roots: impl IntoIterator<Item = Relation>) -> Vec<Relation> {
        let (mut seen, mut pending) = (EntitySet::new(), Vec::from_iter(roots));
        while let Some(relation) = pending.pop() {
            if seen.insert(relation) && !self[relation].is_module {
                let clauses = self.code(relation).all_plans().map(|plan| &plan.clause);
                pending.extend(clauses.flat_map(|it| it.atoms()).map(|atom| atom.relation));
            }
        }
        seen.iter().filter(|&it| self[it].is_module).collect()
    }

    pub fn members(&self, sort: Sort) -> &[String] {
        match sort {
            Sort { element: Element::Declared(id), is_set: false } => &self.types[id].members,
            _ => &[],
        }
    }

    pub(crate) fn narrower(&self, sort: Sort) -> Option<Sort> {
        let Sort { element: Element::Declared(id), is_set: false } = sort else { return None };
        self.types[id].narrower
    }

    pub fn sort_name(&self, sort: Sort) -> String {
        let element = match sort.element {
            Element::Value => "Value",
            Element::Block => "Block",
            Element::Int => "Int",
            Element::Name => "Name",
            Element::Declared(id) => &self.types[id].name,
        };
        if sort.is_set { format!("{{{element}}}") } else { element.to_owned() }
    }

    /// A relation as its declaration writes it.
    pub fn signature(&self, relation: Relation) -> String {
        let declaration = &self[relation];
        let column = |(at, field): (usize, &Field)| {
            let mode = match declaration.kind {
                Kind::Query(inputs) => {
                    if inputs.has(at) {
                        "+"
                    } else {
                        "-"
                    }
                }
                _ => "",
            };
            let merge = field.merge.map_or(String::new(), |merge| format!("{} ", merge.name()));
            format!("{mode}{merge}{}", self.sort_name(field.sort))
        };
        let columns: Vec<String> =
            declaration.written_fields().iter().enumerate().map(column).collect();
        format!("{}({})", declaration.name, columns.join(", "))
    }

    /// What other files rely on: the declaration, with the members of its enumerations.
    pub fn interface(&self, relation: Relation) -> String {
        let declaration = &self[relation];
        let keyword = match declaration.kind {
            Kind::Query(_) => "query",
            _ if declaration.is_merged() => "lattice",
            _ => "relation",
        };
        let module = if declaration.is_module { "module " } else { "" };
        let first = if declaration.is_first { " first" } else { "" };
        let mut text = format!("{module}{keyword} {}{first}", self.signature(relation));
        for sort in declaration.sorts().filter(|&sort| sort != Program::OPCODE) {
            if let members @ [_, ..] = self.members(sort) {
                text +=
                    &format!(", with {} = \"{}\"", self.sort_name(sort), members.join("\", \""));
            }
        }
        text
    }

    /// The text of a name that some clause spells.
    pub fn literal(&self, name: Datum) -> Option<&str> {
        fn search(formula: &Formula, name: Datum) -> Option<&str> {
            match formula {
                Formula::Name(text, datum, _) if *datum == name => Some(text),
                _ => formula.operands().iter().find_map(|operand| search(operand, name)),
            }
        }
        let clauses = self.relations.values().flat_map(|it| &it.clauses);
        clauses.flat_map(|it| &it.body).flat_map(|it| it.formulas()).find_map(|it| search(it, name))
    }
}

impl std::ops::Index<Relation> for Program {
    type Output = Declaration;

    fn index(&self, relation: Relation) -> &Declaration {
        &self.relations[relation].declaration
    }
}
