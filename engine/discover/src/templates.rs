//! Trying what a machine's instructions compute as replacements.

use crate::constants::wide_pool;
use crate::cut::Cut;
use crate::samples::{LANES, Samples, Vector};
use crate::trees::{self, evaluate};
use rewright_ir::{Map, Scalar, Type};
use rewright_learn::Tree;
use smallvec::SmallVec;

/// How many choices of operands are tried for one template.
const MAX_CHOICES: usize = 4000;

/// What one instruction computes. Each leaf of the tree is one of the operands.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Template {
    pub tree: Tree,
    pub operands: Vec<Operand>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operand {
    Register(Type),
    Constant(Type),
}

/// A value that may stand for an operand, with what it is in each lane.
struct Choice {
    tree: Tree,
    support: u8,
    lanes: Vec<Scalar>,
}

/// The ways to fill the templates with `atoms` and constants that agree with the cut in all lanes.
pub fn instances(
    templates: &[Template],
    cut: &Cut,
    samples: &Samples<'_>,
    atoms: &[Tree],
) -> Vec<Tree> {
    let choice = |tree: Tree| {
        let lanes = samples.vectors[..LANES].iter().map(|vector| evaluate(&tree, vector));
        Some(Choice { lanes: lanes.collect::<Option<_>>()?, support: trees::support(&tree), tree })
    };
    let (own, essential) = (cut.tree.constants(), samples.essential_leaves());
    let mut choices: Map<(Type, bool), Vec<Choice>> = Map::default();
    let mut found = Vec::new();
    for template in templates.iter().filter(|it| it.tree.ty(&[]) == cut.ty()) {
        let keys = template.operands.iter().map(|operand| match *operand {
            Operand::Register(ty) => (ty, false),
            Operand::Constant(ty) => (ty, true),
        });
        for key @ (ty, is_constant) in keys.clone() {
            choices.entry(key).or_insert_with(|| {
                let trees: Vec<Tree> = match is_constant {
                    true => wide_pool(&own, ty).into_iter().map(Tree::Constant).collect(),
                    false => atoms.iter().filter(|it| it.ty(&cut.leaves) == ty).cloned().collect(),
                };
                trees.into_iter().filter_map(choice).collect()
            });
        }
        let lists: Vec<&[Choice]> = keys.map(|key| &choices[&key][..]).collect();
        let count = lists.iter().map(|list| list.len()).fold(1, usize::saturating_mul);
        for mut number in 0..count.min(MAX_CHOICES) {
            let mut picked: SmallVec<[&Choice; 4]> = SmallVec::new();
            for list in lists.iter().rev() {
                picked.push(&list[number % list.len()]);
                number /= list.len();
            }
            picked.reverse();
            let agrees = |lane: usize| {
                let operands: Vector = picked.iter().map(|it| it.lanes[lane]).collect();
                evaluate(&template.tree, &operands) == Some(samples.results[lane])
            };
            let support = picked.iter().fold(0, |all, it| all | it.support);
            if essential & !support == 0 && (0..LANES).all(agrees) {
                let operands: Vec<&Tree> = picked.iter().map(|it| &it.tree).collect();
                found.push(trees::substitute(&template.tree, &operands));
            }
        }
    }
    found
}
