//! Applying the edits that a step has derived from one function.

mod blocks;
mod edges;
mod editor;
mod labels;
mod marks;
mod plan;
mod repair;
mod terms;

use crate::inline::{Bodies, inline_calls};
use crate::substitution::retain_params;
use cranelift_entity::EntityRef;
use editor::{Editor, Refusal};
pub use marks::{Effect, Relocate};
use plan::Plan;
use rewright_analyses::{Edit, EditKind, Terms};
use rewright_ir::{Block, Function, Globals, Op, Value};

/// Why none of the edits was made. The function then means what it did, but is not compact.
#[derive(Debug)]
pub enum Failure {
    Fault { edit: Edit, cause: String, remedy: &'static str },
    OverBudget,
}

/// What the edits are made to, and with.
pub struct Target<'a> {
    pub function: &'a mut Function,
    pub globals: &'a Globals,
    /// The functions that may be inlined.
    pub bodies: Bodies<'a>,
    /// The most values and blocks that the function may come to.
    pub budget: usize,
    /// For a watcher.
    pub relocate: Option<Relocate<'a>>,
}

/// Edits of one value go by their lines, and those of one line at one point by their terms.
fn sort(edits: &mut [Edit], terms: &Terms) {
    let of_values = |it: &Edit| (EditKind::Delete..=EditKind::Move).contains(&it.kind);
    for run in edits.chunk_by_mut(|a, b| of_values(a) && of_values(b)) {
        run.sort_by_key(|edit| edit.line);
    }
    let at_point =
        |it: &Edit| matches!(it.kind, EditKind::Pass | EditKind::Assign | EditKind::Insert);
    let key = |it: &Edit| (it.kind, it.line, it.columns[0]);
    for run in edits.chunk_by_mut(|a, b| at_point(a) && key(a) == key(b)) {
        run.sort_by(|a, b| terms.compare(a.columns[1], b.columns[1]));
    }
}

/// Leaves in `edits` those that were made. If there are any, the function needs compacting.
pub fn apply(target: Target<'_>, terms: &Terms, edits: &mut Vec<Edit>) -> Result<(), Failure> {
    let Target { function, globals, bodies, budget, relocate } = target;
    let mut inlined = 0;
    edits.retain(|edit| {
        let call = || u32::try_from(edit.columns[0]).ok().map(Value::from_bits);
        let body = || bodies.for_call(function, call()?);
        let size = |body: &&Function| inlined += body.values.len() + body.blocks.len();
        edit.kind != EditKind::Inline || body().inspect(size).is_some()
    });
    sort(edits, terms);
    let mut editor = Editor::new(function, globals, terms, budget.saturating_sub(inlined));
    let (mut plan, mut made, mut extents) = (Plan::default(), 0, Vec::new());
    for at in 0..edits.len() {
        let (edit, before) = (edits[at], editor.extent());
        match plan
            .add(&mut editor, &edit)
            .and_then(|is_made| editor.check_budget().map(|()| is_made))
        {
            Ok(false) => {}
            Ok(true) => {
                (edits[made], made) = (edit, made + 1);
                if relocate.is_some() {
                    extents.push((edit, [before, editor.extent()]));
                }
            }
            Err(Refusal::Fault(cause, remedy)) => {
                return Err(Failure::Fault { edit, cause, remedy });
            }
            Err(Refusal::OverBudget) => return Err(Failure::OverBudget),
        }
    }
    edits.truncate(made);
    if let Some(relocate) = relocate {
        editor.relocate(&extents, relocate);
    }
    commit(editor, &plan);
    if !plan.joins.is_empty() {
        blocks::join_blocks(function, &mut plan.joins);
        let is_joined = |edit: &Edit| plan.joins.contains(&Block::new(edit.columns[0] as usize));
        edits.retain(|edit| edit.kind != EditKind::Join || is_joined(edit));
    }
    inline_calls(function, &plan.calls, bodies);
    Ok(())
}

fn commit(mut editor: Editor<'_>, plan: &Plan) {
    if !editor.copies.is_empty() {
        editor.replace_by_copies();
    }
    editor.change_instructions(plan);
    editor.change_edges(plan);
    let at_start = editor.relist();
    if editor.has_pseudo_control {
        editor.cut_blocks();
    }
    if editor.gone.iter().any(|value| editor.function[value].op == Op::Param) {
        retain_params(editor.function, |param| !editor.gone.contains(param));
    }
    editor.add_entry(at_start);
    editor.repair_ssa();
}
