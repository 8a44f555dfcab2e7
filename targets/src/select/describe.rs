//! The names of tiles, for traces of selection.

use super::tiles::{Instructions, Tile};
use rewright_rewriting::Id;
use rewright_rewriting::egraph::Graph;
use rewright_rewriting::trace::{Applied, Describe, Sought};
use rewright_terms::{Match, Terms, Verb};
use std::ops::ControlFlow;

impl Describe for Instructions<'_> {
    const COUNTS_WINS: bool = false;

    // A tile does not keep its match, which would cost every compilation, so it is found again.
    fn covered(&self, graph: &Graph<'_>, class: Id, tile: &Tile, needs: &[Id]) -> Vec<Applied> {
        let Tile::Pattern(id, literals) = *tile else {
            let jumps = graph.applications(class).filter(|node| node.0 == Verb::Jump).take(1);
            return jumps.map(|(verb, operands)| Applied { verb, class, operands }).collect();
        };
        let pattern = &self.target.machine.patterns.all[id];
        let is_tile = |found: &Match<'_, Graph<'_>>| {
            let operands = pattern.operands.iter().map(|operand| &operand.0).zip(needs);
            let mut wanted = operands.chain(pattern.literals.iter().zip(&literals));
            wanted.all(|(&var, &id)| found.get(var).unwrap_or(class) == id)
        };
        let offered = self.offered.iter().filter(|it| it.1 == class).map(|it| it.2);
        let mut covered = Vec::new();
        for root in [class].into_iter().chain(offered) {
            for matcher in self.spellings.matchers(self.target.machine, id) {
                let orders = graph.applications(root).flat_map(|(verb, [a, b, c])| {
                    [(Some(verb), [a, b, c]), (verb.swapped(), [b, a, c])]
                });
                let mut roots = orders.filter(|order| order.0.is_some() && order.0 == matcher.root);
                let search = roots.try_for_each(|(_, operands)| {
                    matcher.search(graph, root, operands, &mut |found| {
                        if !is_tile(&found) {
                            return ControlFlow::Continue(());
                        }
                        covered = Applied::all(&found);
                        ControlFlow::Break(())
                    })
                });
                if search.is_break() {
                    return covered;
                }
            }
        }
        covered
    }

    fn patterns(&self, forms: &[u32]) -> Vec<Sought<'_>> {
        let machine = self.target.machine;
        let own = machine.patterns.all.iter().filter(|it| forms.contains(&it.1.form.as_u32()));
        own.filter_map(|(id, pattern)| {
            let (form, term) = (&machine.forms[pattern.form], pattern.term(&machine.forms)?);
            let matchers = self.spellings.matchers(machine, id).collect();
            Some(Sought { term, matchers, guards: &form.guards, source: &form.source })
        })
        .collect()
    }

    fn form(&self, tile: &Tile) -> Option<u32> {
        let Tile::Pattern(pattern, _) = *tile else { return None };
        Some(self.target.machine.patterns.all[pattern].form.as_u32())
    }
}
