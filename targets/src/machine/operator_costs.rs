//! What single operators cost on a machine, for comparison with the table of costs.

use super::cost::Aim;
use super::description::Machine;
use rewright_ir::{Map, Operator, Type};
use rewright_terms::Verb;

impl Machine {
    /// For each operator, the types at which an instruction computes just that, and what the cheapest
    /// costs, counted in additions.
    pub fn operator_costs(&self, aim: Aim) -> Map<Verb, Vec<(Type, f32)>> {
        let mut costs: Map<Verb, Vec<(Type, f32)>> = Map::default();
        let patterns = self.patterns.all.values();
        for pattern in patterns.filter(|it| it.result.is_some() && it.matcher.height == 1) {
            let (Some(verb), Some(term)) = (pattern.matcher.root, pattern.term(&self.forms)) else {
                continue;
            };
            let (ty, cost) = (term.fixed_type(), pattern.cost.toward(aim));
            let by_type = costs.entry(verb).or_default();
            match by_type.iter_mut().find(|known| known.0 == ty) {
                Some(known) => known.1 = known.1.min(cost),
                None => by_type.push((ty, cost)),
            }
        }
        let mut sums = costs.get(&Verb::Pure(Operator::Add)).into_iter().flatten();
        let Some(&(_, unit)) = sums.find(|it| it.0 == self.layout.pointer && it.1 > 0.0) else {
            return Map::default();
        };
        costs.values_mut().flatten().for_each(|known| known.1 /= unit);
        costs
    }
}
