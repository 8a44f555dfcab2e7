//! Saturation for `select`: first the equalities, then what lowers their forms to a machine's.

use crate::budget::{Budget, Stop};
use crate::egraph::Graph;
use crate::offers::Offered;
use crate::saturation::{saturate, saturate_from};
use crate::tally::Tally;
use rewright_ir::{Diagnostic, Function};
use rewright_ruleset::RuleIndex;

#[derive(Clone, Copy)]
pub struct SelectionRules<'r> {
    /// The equalities that are tried everywhere. The rest are tried only on what these lead to.
    pub opening: &'r RuleIndex<'r>,
    pub equalities: &'r RuleIndex<'r>,
    /// That of the equalities. It is their own, so that they cannot starve lowering.
    pub budget: Budget,
    pub offered: &'r RuleIndex<'r>,
    pub lowering: &'r RuleIndex<'r>,
}

impl SelectionRules<'_> {
    /// Adds the forms that are equal to those of `function`, whose new graph this is.
    pub fn add_equals(
        &self,
        function: &Function,
        graph: &mut Graph<'_>,
        tally: &mut Tally,
    ) -> Result<Offered, Diagnostic> {
        let offered = Offered::new(function, graph, self.offered, tally);
        if !self.opening.is_empty() {
            let stop = saturate_from(graph, [self.opening, self.equalities], self.budget, tally)?;
            // The step is not over, and counts as saturated only once.
            if stop == Stop::Saturated {
                tally.stops.entry(stop).and_modify(|count| *count -= 1);
                tally.stops.retain(|_, count| *count > 0);
            }
        }
        Ok(offered)
    }

    pub fn lower(&self, graph: &mut Graph<'_>, tally: &mut Tally) -> Result<(), Diagnostic> {
        saturate(graph, self.lowering, Budget::LOWERING, tally).map(drop)
    }
}
