//! A small function for each operator at each type, to find those that cannot be selected.

use rewright_ir::{Operator, Shape, Type};
use std::collections::BTreeMap;

/// One operator at one choice of types.
#[derive(Clone, Debug)]
pub struct Probe {
    pub operation: &'static str,
    pub operand: Type,
    pub result: Type,
    /// The instructions that give `r` from `a`, `b`, the truth `c` and the pointer `p`.
    body: String,
}

pub fn probes() -> Vec<Probe> {
    let mut probes = Vec::new();
    for operand in Type::ALL {
        probes.push(Probe {
            operation: "load and store",
            operand,
            result: operand,
            body: format!("r = load.{operand} p"),
        });
        for (&operator, result) in
            Operator::ALL.iter().flat_map(|operator| Type::ALL.map(|result| (operator, result)))
        {
            let (types, names) = match operator.shape() {
                Shape::Pair => continue,
                Shape::Select => (vec![Type::I1, operand, operand], "c, a, b"),
                _ => (
                    vec![operand; operator.arity()],
                    if operator.arity() == 1 { "a" } else { "a, b" },
                ),
            };
            if operator.accepts(result, &types) {
                let suffix = if operator.is_comparison() { operand } else { result };
                probes.push(Probe {
                    operation: operator.name(),
                    operand,
                    result,
                    body: format!("r = {operator}.{suffix} {names}"),
                });
            }
        }
    }
    probes
}

impl Probe {
    /// The function, in the `.rw` format. Its values come from memory, which any convention allows.
    pub fn function(&self, number: usize) -> String {
        let Probe { operand, body, .. } = self;
        format!(
            "function @probe{number}(p: ptr) {{\n a = load.{operand} p volatile\n b = load.{operand} p volatile\n \
             c = load.i1 p volatile\n {body}\n store p, r volatile\n return\n}}\n"
        )
    }

    fn types(&self) -> String {
        match self.operand == self.result
            || Operator::from_name(self.operation).is_some_and(Operator::is_comparison)
        {
            true => self.operand.to_string(),
            false => format!("{} to {}", self.operand, self.result),
        }
    }
}

/// A line for the types that cannot even be loaded, and one for each other type with its operators.
pub fn describe_gaps(uncovered: &[&Probe]) -> Vec<String> {
    let is_access = |probe: &&&Probe| Operator::from_name(probe.operation).is_none();
    let absent: Vec<Type> = uncovered.iter().filter(is_access).map(|probe| probe.operand).collect();
    let mut by_types: BTreeMap<(Type, String), Vec<&str>> = BTreeMap::new();
    for probe in uncovered
        .iter()
        .filter(|probe| !absent.contains(&probe.operand) && !absent.contains(&probe.result))
    {
        by_types.entry((probe.operand, probe.types())).or_default().push(probe.operation);
    }
    let whole = absent.iter().map(|ty| format!("{ty}: every operator"));
    whole
        .chain(
            by_types
                .into_iter()
                .map(|((_, types), operations)| format!("{types}: {}", operations.join(" "))),
        )
        .collect()
}
