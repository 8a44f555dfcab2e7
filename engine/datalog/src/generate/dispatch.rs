//! What lets the rest of the program reach generated code: constants, and calls by number.

use super::steps::id;
use crate::language::{Kind, Pass, Program, Relation};
use cranelift_entity::{EntityRef, EntitySet};
use std::fmt::Write;

fn camel_case(name: &str) -> String {
    name.split('_').map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}

pub fn tables(out: &mut String, program: &Program, interface: &EntitySet<Relation>) {
    let derived = || program.relations.iter().filter(|it| it.1.declaration.is_derived());
    assert!(
        derived().map(|it| it.0.index()).eq(0..derived().count()),
        "derived relations come first"
    );
    let (mut ids, mut rows) = (String::new(), String::new());
    for (relation, definition) in derived() {
        _ = writeln!(
            ids,
            "pub const {}: Relation = Relation::numbered({});",
            id(program, relation),
            relation.index()
        );
        let (name, file) =
            (&definition.declaration.name, definition.origin.as_ref().map_or("", |it| &it.0.name));
        let signature = interface.contains(relation).then(|| program.interface(relation));
        let stratum = program.stratum(relation);
        let numbers = |list: &[Relation]| list.iter().map(|it| it.as_u32()).collect::<Vec<_>>();
        let (is_of_graph, stored) =
            (program.reads(relation).is_of_graph_alone(), numbers(&stratum.stored));
        assert!(stratum.stage <= 1, "generated code gathers from functions only once");
        let share = definition.share_of.is_some();
        _ = writeln!(
            rows,
            "Shipped {{ name: {name:?}, file: {file:?}, interface: {signature:?}, is_of_graph: {is_of_graph}, stratum: &{stored:?}, is_share: {share} }},"
        );
    }
    let stored = derived().take_while(|it| it.1.declaration.kind == Kind::Stored).count();
    assert!(
        derived().skip(stored).all(|it| it.1.declaration.kind != Kind::Stored),
        "stored relations come first"
    );
    _ = writeln!(out, "pub mod id {{ use rewright_datalog::Relation;\n{ids}}}");
    _ = writeln!(
        out,
        "pub const STORED: usize = {stored};\npub static SHIPPED: &[Shipped] = &[\n{rows}];"
    );
}

fn list<T>(items: &[T], write: impl Fn(&T) -> String) -> String {
    format!("vec![{}]", items.iter().map(write).collect::<Vec<_>>().join(", "))
}

/// An expression that lists the program's steps, as `Pass`es.
pub fn steps(program: &Program) -> String {
    let mut out = "vec![\n".to_owned();
    for pass in program.steps() {
        let Pass { name, file, line, is_machine, .. } = pass;
        let id = |it: &Relation| format!("Relation::numbered({})", it.index());
        let settings = list(&pass.settings, |(name, n)| format!("({name:?}.into(), {n})"));
        let needs = list(&pass.needs, |name| format!("{name:?}.into()"));
        let edits = list(&pass.edits, |(kind, it)| format!("({kind}, {})", id(it)));
        let inputs = list(&pass.module_inputs, |(it, share)| {
            format!(
                "({}, {})",
                id(it),
                share.map_or("None".to_owned(), |it| format!("Some({})", id(&it)))
            )
        });
        _ = writeln!(
            out,
            "Pass {{ name: {name:?}.into(), file: {file:?}.into(), line: {line}, is_machine: {is_machine}, settings: {settings}, needs: {needs}, edits: {edits}, shares: {}, module_inputs: {inputs} }},",
            list(&pass.shares, id)
        );
    }
    out + "]"
}

/// A Rust `enum` for each of the program's, with `Kind` after its name, and `EditKind` for its edits.
pub fn enumerations(program: &Program) -> String {
    let edits: Vec<String> = program.edits.iter().map(|it| camel_case(&it.name)).collect();
    let all: String = edits.iter().map(|it| format!("EditKind::{it}, ")).collect();
    let mut out = format!(
        "#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)] pub enum EditKind {{ {} }}\nimpl EditKind {{ pub const ALL: &[EditKind] = &[{all}]; }}\n",
        edits.join(", ")
    );
    for data in program.types.values().skip(1).filter(|it| !it.members.is_empty()) {
        let (name, members) =
            (&data.name, data.members.iter().map(|it| camel_case(it)).collect::<Vec<_>>());
        let all =
            members.iter().map(|it| format!("{name}Kind::{it}")).collect::<Vec<_>>().join(", ");
        _ = writeln!(
            out,
            "#[derive(Clone, Copy, Debug, PartialEq, Eq)] pub enum {name}Kind {{ {} }}",
            members.join(", ")
        );
        _ = writeln!(
            out,
            "impl Encode for {name}Kind {{ fn datum(self) -> Datum {{ self as Datum }} }}"
        );
        _ = writeln!(
            out,
            "impl Decode for {name}Kind {{ #[inline(always)] fn decode(datum: Datum, _: Bounds) -> Option<Self> {{ [{all}].get(datum as usize).copied() }} }}"
        );
    }
    out
}

/// A function for each mode of each primitive, which decodes its inputs and encodes its answers.
pub fn primitives(out: &mut String, program: &Program) {
    let (mut ones, mut manys) = (String::new(), String::new());
    for definition in program.relations.values() {
        let Kind::Primitive { modes, .. } = &definition.declaration.kind else { continue };
        for mode in modes {
            let (entry, inputs) = (mode.entry.index(), mode.inputs.count());
            let outputs = definition.declaration.fields.len() - inputs;
            let each = |form: &dyn Fn(usize) -> String| (0..inputs).map(form).collect::<String>();
            let (params, given) =
                (each(&|at| format!("i{at}: Datum, ")), each(&|at| format!("inputs[{at}], ")));
            let call = format!(
                "self.subject.{}({})",
                mode.method,
                each(&|at| format!("Decode::decode(i{at}, self.subject.bounds())?, "))
            );
            let head = format!("#[inline(always)] fn entry_{entry}(&self, {params})");
            if mode.is_many {
                _ = writeln!(
                    out,
                    "{head} -> impl Iterator<Item = [Datum; {outputs}]> {{ or_nothing(now(#[inline(always)] || Some({call}))).map(Answer::columns) }}"
                );
                _ = writeln!(
                    manys,
                    "{entry} => self.entry_{entry}({given}).try_for_each(|it| visit(&it)),"
                );
            } else {
                _ = writeln!(
                    out,
                    "{head} -> Option<[Datum; {outputs}]> {{ Maybe::answer({call}) }}"
                );
                _ = writeln!(
                    ones,
                    "{entry} => self.entry_{entry}({given}).map(|it| outputs[..{outputs}].copy_from_slice(&it)).is_some(),"
                );
            }
        }
    }
    _ = writeln!(
        out,
        "#[inline(always)] pub fn primitive_one(&self, entry: Entry, inputs: &[Datum], outputs: &mut [Datum]) -> bool {{ match entry.as_u32() {{\n{ones}_ => unreachable!() }} }}"
    );
    _ = writeln!(
        out,
        "#[inline(always)] pub fn primitive_many(&self, entry: Entry, inputs: &[Datum], visit: &mut dyn FnMut(&[Datum]) -> Flow) -> Flow {{ match entry.as_u32() {{\n{manys}_ => unreachable!() }} }}"
    );
}

pub fn queries(out: &mut String, program: &Program, interface: &EntitySet<Relation>) {
    *out += "pub fn ask_compiled(&self, query: Relation, inputs: &[Datum], visit: &mut dyn FnMut(&[Datum]) -> Flow) -> Flow { match query.as_u32() {\n";
    for query in interface.iter() {
        let Kind::Query(inputs) = &program[query].kind else { continue };
        let name = id(program, query).to_lowercase();
        let given: String = (0..inputs.count()).map(|at| format!("inputs[{at}], ")).collect();
        _ = match program[query].is_single() {
            true => writeln!(
                out,
                "{} => self.ask_{name}({given}).map_or(Continue(()), |it| visit(&it)),",
                query.index()
            ),
            false => {
                writeln!(out, "{} => self.ask_{name}({given} &mut |it| visit(&it)),", query.index())
            }
        };
    }
    *out += "_ => unreachable!() } }\n";
}
