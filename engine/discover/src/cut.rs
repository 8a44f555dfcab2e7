//! Cuts: a value with some of the operators beneath it, and what is known of the rest.

use crate::trees;
use rewright_analyses::transfer;
use rewright_ir::{KnownBits, Operator, Scalar, Shape, Type};
use rewright_learn::{Example, Tree};
use smallvec::{SmallVec, smallvec};

/// The most operators in a cut.
pub const MAX_OPERATORS: usize = 6;

/// The most that are no conversions, unless some value is used twice. A longer chain can nearly
/// always be improved piece by piece, if at all.
const MAX_CHAIN: usize = 3;

/// The most that are no conversions, in a cut that is told the known bits of its leaves. What follows
/// from those in a larger one is seldom of use anywhere else.
const MAX_INFORMED: usize = 2;

const MAX_LEAVES: usize = 4;

/// The most cuts of one value. The smallest come first.
const MAX_CUTS: usize = 40;

/// The most parts of a cut, where a shared one counts at each use.
const MAX_PARTS: usize = 32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cut {
    pub tree: Tree,
    pub leaves: Vec<KnownBits>,
    /// A bit for each leaf that the loop around the value does not change. Some other leaf varies.
    pub invariants: u8,
    pub usage: Usage,
}

/// What all users of a value take it for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Usage {
    Value,
    Address,
    Condition,
}

pub enum Node<Id> {
    Constant(Scalar),
    Apply(Operator, Type, SmallVec<[Id; 3]>),
    Opaque,
}

/// The operators of a cut. The first is its root.
pub type Interior<Id> = SmallVec<[Id; MAX_OPERATORS]>;

/// A graph of values, from which cuts are taken.
pub trait Dag {
    type Id: Copy + Ord;

    fn node(&self, id: Self::Id) -> Node<Self::Id>;
    fn known_bits(&self, id: Self::Id) -> KnownBits;
    fn is_invariant(&self, id: Self::Id, root: Self::Id) -> bool;

    fn operands(&self, id: Self::Id) -> SmallVec<[Self::Id; 3]> {
        if let Node::Apply(_, _, operands) = self.node(id) { operands } else { SmallVec::new() }
    }
}

/// A cut, with its place in a graph.
pub struct Placed<Id> {
    pub cut: Cut,
    pub leaves: Vec<Id>,
    /// Each operator, with what it has become. The root is last.
    pub interior: Vec<(Id, Tree)>,
}

/// Whether values of the type are searched.
pub fn is_word(ty: Type) -> bool {
    ty.is_int() && ty.bits() <= 64
}

/// Whether the operator is one that cuts hold.
pub fn is_searchable(operator: Operator) -> bool {
    use Shape::*;
    matches!(operator.shape(), IntUnary | IntBinary | IntCompare | Select)
        || matches!(operator, Operator::Trunc | Operator::ZExt | Operator::SExt)
}

/// The cuts of `root`, the smallest first.
pub fn cuts<D: Dag>(dag: &D, root: D::Id, usage: Usage) -> Vec<Placed<D::Id>> {
    let mut all: Vec<Interior<D::Id>> = vec![smallvec![root]];
    let mut next = 0;
    while let Some(interior) = all.get(next).filter(|it| it.len() < MAX_OPERATORS).cloned() {
        for operand in interior.iter().flat_map(|&id| dag.operands(id)) {
            if !interior.contains(&operand) && matches!(dag.node(operand), Node::Apply(..)) {
                let mut grown = interior.clone();
                grown.push(operand);
                grown[1..].sort_unstable();
                if all.len() < MAX_CUTS && !all.contains(&grown) {
                    all.push(grown);
                }
            }
        }
        next += 1;
    }
    all.retain(|interior| is_promising(dag, interior));
    all.iter().filter_map(|interior| place(dag, interior, usage)).collect()
}

/// How many of the operators are no conversions.
fn length<D: Dag>(dag: &D, interior: &[D::Id]) -> usize {
    let converts = |id| matches!(dag.node(id), Node::Apply(it, ..) if it.shape() == Shape::Convert);
    interior.iter().filter(|&&id| !converts(id)).count()
}

fn is_promising<D: Dag>(dag: &D, interior: &[D::Id]) -> bool {
    let mut operands: Vec<D::Id> = interior.iter().flat_map(|&id| dag.operands(id)).collect();
    operands.retain(|&id| !matches!(dag.node(id), Node::Constant(_)));
    operands.sort_unstable();
    length(dag, interior) <= MAX_CHAIN || operands.windows(2).any(|pair| pair[0] == pair[1])
}

/// The cut with these operators, unless it is too large for a rule.
pub fn place<D: Dag>(dag: &D, interior: &[D::Id], usage: Usage) -> Option<Placed<D::Id>> {
    let cut = Cut { tree: Tree::Value(0), leaves: Vec::new(), invariants: 0, usage };
    let mut placed = Placed { cut, leaves: Vec::new(), interior: Vec::new() };
    placed.cut.tree = placed.read(dag, interior, interior[0]);
    let Placed { cut, leaves, .. } = &mut placed;
    ((1..=MAX_LEAVES).contains(&leaves.len()) && cut.tree.walk().len() <= MAX_PARTS)
        .then_some(())?;
    cut.leaves = leaves.iter().map(|&leaf| dag.known_bits(leaf)).collect();
    cut.leaves.iter().all(|known| known.constant().is_none()).then_some(())?;
    if length(dag, interior) > MAX_INFORMED {
        cut.leaves.iter_mut().for_each(|known| *known = KnownBits::unknown(known.ty));
    }
    let is_invariant = |&at: &usize| dag.is_invariant(leaves[at], interior[0]);
    cut.invariants = (0..leaves.len()).filter(is_invariant).map(|at| 1 << at).sum();
    if cut.invariants == trees::support(&cut.tree) {
        cut.invariants = 0;
    }
    cut.example(Tree::Value(0)).is_small().then_some(placed)
}

impl<Id: Copy + Ord> Placed<Id> {
    fn read(&mut self, dag: &impl Dag<Id = Id>, interior: &[Id], id: Id) -> Tree {
        match dag.node(id) {
            Node::Constant(value) => Tree::Constant(value),
            Node::Apply(mut operator, ty, mut operands) if interior.contains(&id) => {
                // Operators go left and constants right, so that both orders are one shape.
                let rank = |id: Id| match dag.node(id) {
                    Node::Apply(inner, ..) if interior.contains(&id) => (0, Some(inner)),
                    Node::Constant(_) => (2, None),
                    _ => (1, None),
                };
                if let Some(mirror) = operator.swapped()
                    && rank(operands[0]) > rank(operands[1])
                {
                    operands.reverse();
                    operator = mirror;
                }
                let operands = operands.into_iter().map(|it| self.read(dag, interior, it));
                let tree = trees::apply(operator, ty, operands.collect());
                self.interior.push((id, tree.clone()));
                tree
            }
            _ => {
                if !self.leaves.contains(&id) {
                    self.leaves.push(id);
                }
                Tree::Value(self.leaves.iter().take_while(|&&leaf| leaf != id).count())
            }
        }
    }
}

impl Cut {
    pub fn ty(&self) -> Type {
        self.tree.ty(&self.leaves)
    }

    pub fn example(&self, replacement: Tree) -> Example {
        Example { pattern: self.tree.clone(), replacement, values: self.leaves.clone() }
    }

    /// Whether the loop does not change what has only these leaves.
    pub fn is_hoistable(&self, support: u8) -> bool {
        self.invariants != 0 && support & !self.invariants == 0
    }
}

/// Trees over the leaves of a cut.
impl<'c> Dag for &'c Cut {
    type Id = &'c Tree;

    fn node(&self, id: &'c Tree) -> Node<&'c Tree> {
        match (id, trees::operator(id)) {
            (Tree::Constant(value), _) => Node::Constant(*value),
            (Tree::Apply(_, ty, operands), Some(it)) => {
                Node::Apply(it, *ty, operands.iter().collect())
            }
            _ => Node::Opaque,
        }
    }

    fn known_bits(&self, id: &'c Tree) -> KnownBits {
        match (self.node(id), id) {
            (Node::Constant(value), _) => KnownBits::exactly(value),
            (Node::Apply(operator, ty, operands), _) => {
                let known: Vec<KnownBits> = operands.iter().map(|it| self.known_bits(it)).collect();
                transfer(operator, ty, &known)
            }
            (Node::Opaque, Tree::Value(index)) => self.leaves[*index],
            (Node::Opaque, _) => KnownBits::unknown(Type::Void),
        }
    }

    fn is_invariant(&self, id: &'c Tree, _: &'c Tree) -> bool {
        self.is_hoistable(trees::support(id))
    }
}
