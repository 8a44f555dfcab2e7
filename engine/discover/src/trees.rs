//! Expressions as trees. Equal subtrees are one value, so a tree stands for a DAG.

use rewright_ir::{Operator, Scalar, Type};
use rewright_learn::Tree;
use rewright_terms::Verb;

pub fn apply(operator: Operator, ty: Type, operands: Vec<Tree>) -> Tree {
    Tree::Apply(Verb::Pure(operator), ty, operands)
}

pub fn operator(tree: &Tree) -> Option<Operator> {
    if let Tree::Apply(Verb::Pure(operator), ..) = tree { Some(*operator) } else { None }
}

/// The distinct applications in `roots`, each after its operands.
pub fn applications<'t>(roots: impl IntoIterator<Item = &'t Tree>) -> Vec<&'t Tree> {
    fn visit<'t>(tree: &'t Tree, all: &mut Vec<&'t Tree>) {
        if !tree.operands().is_empty() && !all.contains(&tree) {
            tree.operands().iter().for_each(|operand| visit(operand, all));
            all.push(tree);
        }
    }
    let mut all = Vec::new();
    roots.into_iter().for_each(|root| visit(root, &mut all));
    all
}

/// A bit for each leaf in `tree`.
pub fn support(tree: &Tree) -> u8 {
    match tree {
        Tree::Value(index) => 1 << index,
        _ => tree.operands().iter().fold(0, |all, operand| all | support(operand)),
    }
}

/// A copy in which `change` has replaced the outermost subtrees that it has an answer for.
pub fn rewrite(tree: &Tree, change: &mut impl FnMut(&Tree) -> Option<Tree>) -> Tree {
    change(tree).unwrap_or_else(|| match tree {
        Tree::Apply(verb, ty, operands) => {
            Tree::Apply(*verb, *ty, operands.iter().map(|it| rewrite(it, change)).collect())
        }
        leaf => leaf.clone(),
    })
}

pub fn substitute(tree: &Tree, leaves: &[&Tree]) -> Tree {
    rewrite(tree, &mut |part| {
        if let Tree::Value(at) = part { Some(leaves[*at].clone()) } else { None }
    })
}

/// Whether the two differ only in the order of operands that may be exchanged.
pub fn is_same(first: &Tree, second: &Tree) -> bool {
    let (Tree::Apply(verb, ty, these), Tree::Apply(other, other_ty, those)) = (first, second)
    else {
        return first == second;
    };
    let alike = |(a, b): (&Tree, &Tree)| is_same(a, b);
    ty == other_ty
        && (verb == other && these.iter().zip(those).all(alike)
            || verb.swapped() == Some(*other) && these.iter().rev().zip(those).all(alike))
}

/// The value of `tree`, unless a division faults.
pub fn evaluate(tree: &Tree, leaves: &[Scalar]) -> Option<Scalar> {
    match tree {
        Tree::Value(index) => Some(leaves[*index]),
        Tree::Constant(value) => Some(*value),
        Tree::Apply(Verb::Pure(operator), ty, operands) => {
            let mut values = [Scalar::default(); 3];
            for (value, operand) in values.iter_mut().zip(operands) {
                *value = evaluate(operand, leaves)?;
            }
            operator.apply(*ty, &values[..operands.len()]).ok()
        }
        _ => None,
    }
}
