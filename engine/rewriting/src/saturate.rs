//! The `saturate` step: into an e-graph, equality saturation, extraction, and back to the IR.

use crate::budget::Budget;
use crate::egraph::{Flow, Graph, Purpose};
use crate::extract::Cover;
use crate::operator_tiles::Operators;
use crate::placement::place;
use crate::saturation::saturate;
use crate::tally::Tally;
use rewright_analyses::Hooks;
use rewright_ir::{Diagnostic, Function, Globals};
use rewright_ruleset::RuleIndex;

/// Saturates a compact function with `rules`, replaces it by the cheapest form found, and says
/// whether that differs. Dead and repeated values go even if no rule applies.
pub fn optimize(
    function: &mut Function,
    globals: &Globals,
    rules: &RuleIndex<'_>,
    budget: Budget,
    tally: &mut Tally,
) -> Result<bool, Diagnostic> {
    let flow = Flow::new(function, globals);
    let hooks = Hooks::new(&rules.set.relations);
    let mut graph = Graph::with_hooks(function, globals, &flow, Purpose::Optimize, &hooks);
    hooks.finish()?;
    graph.derive_facts(function, rules)?;
    tally.tracer.entered(function, &graph);
    saturate(&mut graph, rules, budget, tally)?;
    // The source's own nodes are always a cover, unless a wrong rule has made a value of itself.
    let Ok(mut cover) = Cover::new(function, &graph, &flow, &Operators(rules.set)) else {
        return Ok(false);
    };
    tally.covered(&cover);
    tally.distance += cover.solve_exactly(rules.exact)?;
    tally.extracted(function, &graph, &flow, &Operators(rules.set), &mut cover);
    Ok(place(function, globals, &graph, &cover, &rules.set.operators, tally))
}
