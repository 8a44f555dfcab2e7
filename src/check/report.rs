//! Putting a false fact, or a change of behaviour, into words.

use super::fact::{Clause, Evidence, Mode, Refutation};
use crate::explain::Culprit;
use rewright_ir::text::{print_inst, print_value};
use rewright_ir::{Diagnostic, Function, Globals, Location, Op, Value};

/// The error for a false fact. `place` says where in the schedule the IR was.
pub fn false_fact(
    function: &Function,
    globals: &Globals,
    place: &str,
    Refutation { fact, evidence }: Refutation,
    clause: Option<Clause>,
) -> Diagnostic {
    let (name, happened) = (globals.name(function.symbol), describe(function, globals, evidence));
    let cause = format!("in `{name}`, {place}: the fact `{fact}` is false: {happened}");
    let clause = clause.map_or_else(
        || "that derived it".to_owned(),
        |Clause { file, line, text }| format!("`{text}` at {file}:{line}"),
    );
    let remedy =
        format!("either the clause {clause} is wrong, or the program's behaviour is undefined");
    let own = Some(location(function, evidence));
    let own = own.filter(|&location| globals.locations[location].line != 0);
    globals.error(own.unwrap_or(function.location), cause, remedy)
}

/// The error for a step after which the program does something else.
pub fn changed_behaviour(
    globals: &Globals,
    step: &str,
    difference: &str,
    culprit: Option<Culprit>,
) -> Diagnostic {
    let mut cause = format!("step {step} changes what the program does: {difference}");
    let remedy =
        |what: &str| format!("either {what} is wrong, or the program's behaviour is undefined");
    let Some(Culprit { rule, place, function, source, change, round, .. }) = culprit else {
        return Diagnostic::in_file(&globals.file, cause, remedy("the step"));
    };
    let subject =
        if function.is_empty() { "the module".to_owned() } else { format!("`{function}`") };
    let source = source.map(|it| format!(" ({it})")).unwrap_or_default();
    let (agent, suspect) = match &round {
        None => (format!("rule `{rule}`: "), "that rule"),
        Some(round) if round.is_whole => (String::new(), "one of these clauses"),
        Some(round) if round.others.is_empty() => ("the edit ".to_owned(), "its clause"),
        Some(_) => ("the edit ".to_owned(), "its clause or one that works with it"),
    };
    cause += &format!("\n  in {subject}{source}, by {agent}{change}");
    for (place, edit) in round.iter().flat_map(|round| &round.others) {
        cause += &format!("\n  with {edit} ({place})");
    }
    Diagnostic::at_line(&place.file, place.line, cause, remedy(suspect))
}

/// The warning for a change that a correct step might have made.
pub fn doubtful(globals: &Globals, step: &str, difference: &str) -> Diagnostic {
    let cause = format!(
        "after {step} the program does something else: {difference}; but that depends on addresses or uninitialized data, and is not checked"
    );
    Diagnostic::in_file(&globals.file, cause, "the cause may be undefined behaviour in the program")
}

fn describe(function: &Function, globals: &Globals, evidence: Evidence) -> String {
    let show = |value: Value| match function[value].op {
        Op::Param => format!("the parameter {value}"),
        op if op.is_leaf() => format!("{value} (`{}`)", print_value(function, globals, value)),
        // The text gives no number to an instruction with no result.
        _ => match print_inst(function, globals, value) {
            text if text.starts_with(&value.to_string()) => format!("`{text}`"),
            text => format!("{value} (`{text}`)"),
        },
    };
    let verb = |mode: Mode| if mode == Mode::Read { "read" } else { "wrote" };
    match evidence {
        Evidence::Bypassed { reached, missed } => {
            format!("a call reached {reached} without passing {missed}")
        }
        Evidence::Was { value, number } => format!("{} was {number}", show(value)),
        Evidence::Overlap { earlier, later, address } => format!(
            "{} {} the byte at {address:#x}, and then {} {} it",
            show(earlier.inst),
            verb(earlier.mode),
            show(later.inst),
            verb(later.mode)
        ),
        Evidence::Written { load, writer, address } => format!(
            "{} read the byte at {address:#x}, which {} had written since",
            show(load),
            writer.map_or("code outside this call".to_owned(), show)
        ),
        Evidence::Early { load } => format!("{} ran before that point had", show(load)),
        Evidence::Changed { load, writer, at, address } => format!(
            "{} read the byte at {address:#x}, and {} changed it before {}",
            show(load),
            show(writer),
            show(at)
        ),
    }
}

/// Where the program was when the fact failed.
fn location(function: &Function, evidence: Evidence) -> Location {
    match evidence {
        Evidence::Bypassed { reached, .. } => {
            let block = &function[reached];
            block.insts.first().map_or(block.terminator.location, |&inst| function[inst].location)
        }
        Evidence::Overlap { later, .. } => function[later.inst].location,
        Evidence::Was { value: inst, .. }
        | Evidence::Written { load: inst, .. }
        | Evidence::Early { load: inst }
        | Evidence::Changed { at: inst, .. } => function[inst].location,
    }
}
