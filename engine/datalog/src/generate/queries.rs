//! A query as a function. One with at most one answer returns it, and any other takes a closure.

use super::steps::{clauses, flow, id, layout};
use crate::language::{Callee, Known, Program, Relation};
use std::fmt::Write;

/// A query that comes to at most so many searches is copied into its callers.
const SMALL: usize = 12;

/// As how many searches a call counts.
const CALL: usize = 3;

/// How many searches `query` comes to, if it is small.
fn inlined_size(program: &Program, query: Relation) -> Option<usize> {
    let (code, mut total) = (Some(program.code(query)).filter(|code| code.cycle.is_none())?, 0);
    for step in code.plans.iter().flat_map(|plan| &plan.steps) {
        step.searches(&mut |callee| {
            total += if let Callee::Query(inner) = callee {
                inlined_size(program, inner).unwrap_or(CALL)
            } else {
                1
            }
        });
    }
    (total <= SMALL).then_some(total)
}

pub fn query(
    out: &mut String,
    program: &Program,
    query: Relation,
    inputs: Known,
    is_interface: bool,
) {
    let (declaration, code, id) = (&program[query], program.code(query), id(program, query));
    let (name, outputs) = (id.to_lowercase(), declaration.fields.len() - inputs.count());
    let given: String = (0..inputs.count()).map(|at| format!("i{at}, ")).collect();
    let params = given.replace(',', ": Datum,");
    // Inlining doubles the time of a build, which tests do not repay.
    let inline = if inlined_size(program, query).is_some() { "inline(always)" } else { "inline" };
    let inline = format!("#[cfg_attr(not(debug_assertions), {inline})]");
    if !declaration.is_single() {
        assert!(code.cycle.is_none(), "generated code cannot table the answers of `{name}`");
        let changed = match is_interface {
            true => format!(
                "if let Some(other) = db.interpreted(id::{id}) {{ return other.ask(id::{id}, &[{given}], &mut |it| visit(array(it))); }}\n"
            ),
            false => String::new(),
        };
        let body = clauses(program, query, &|answer| format!("visit({answer})?;"));
        _ = writeln!(
            out,
            "{inline} pub fn ask_{name}(&self, {params} visit: &mut impl FnMut([Datum; {outputs}]) -> Flow) -> Flow {{ let db = self;\n{changed}{body} Continue(()) }}"
        );
        return;
    }
    let search = if declaration.is_merged() {
        let layout = layout(program, query, None);
        clauses(program, query, &|answer| {
            format!(
                "match &mut found {{ Some(own) => _ = ({layout}).absorb(&db.store.sets, own, &{answer}), None => found = Some({answer}) }}"
            )
        })
    } else {
        clauses(program, query, &|answer| format!("found = Some({answer}); Break(())?;"))
    };
    let mut body = format!(
        "{{ let mut found: Option<[Datum; {outputs}]> = None; _ = {}; found }}",
        flow(&search)
    );
    if let Some((cycle, goals)) = code.cycle.zip(declaration.limit) {
        let (cycle, otherwise) = (super::steps::id(program, cycle), declaration.otherwise);
        let setting = declaration.limit_setting.as_ref();
        let goals =
            setting.map_or(goals.to_string(), |it| format!("Host::limit(db, {it:?}, {goals})"));
        let limit = format!(
            "Limit {{ query: id::{id}, cycle: id::{cycle}, goals: {goals}, otherwise: {otherwise} }}"
        );
        body = if declaration.is_first {
            format!(
                "db.store.recursion.depth_first({limit}, || {body}).unwrap_or({})",
                if otherwise { "Some([])" } else { "None" }
            )
        } else {
            assert!(outputs == 0, "generated code cannot table the answers of `{name}`");
            let evaluate = format!(
                "|answers| {{ let is_new = answers.is_empty() && ({body}).is_some(); answers.extend(is_new.then(Tuple::new)); is_new }}"
            );
            format!(
                "db.store.recursion.tabled({limit}, &[{given}], &{evaluate}).first().map(|_| [])"
            )
        };
    }
    let changed = match is_interface {
        true => format!(
            "if let Some(other) = db.interpreted(id::{id}) {{ return first_answer(other, id::{id}, &[{given}]); }}\n"
        ),
        false => String::new(),
    };
    _ = writeln!(
        out,
        "{inline} pub fn ask_{name}(&self, {params}) -> Option<[Datum; {outputs}]> {{ let db = self;\n{changed}{body} }}"
    );
}
