//! The e-class analysis: what is known of each e-class, kept up to date as e-classes merge.

use super::{Head, Node};
use egg::{Analysis, DidMerge, EGraph, Id, Language};
use rewright_analyses::transfer;
use rewright_ir::{KnownBits, Scalar, Type};
use rewright_terms::{Shapes, Verb};
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Facts {
    pub constant: Option<u64>,
    /// This also holds the class's type.
    pub known: KnownBits,
    pub shapes: Shapes,
    /// In how many nested loops the value varies.
    pub depth: u32,
    /// The value is made of constants and addresses alone, so it can be recomputed anywhere.
    pub is_ground: bool,
}

impl Facts {
    /// What the users of a class, and guards, can tell of it.
    pub(crate) fn inherited(&self) -> (KnownBits, u32, bool) {
        (self.known, self.depth, self.is_ground)
    }
}

/// The e-graph's analysis.
#[derive(Debug, Default)]
pub struct ClassAnalysis {
    /// The classes that are new or have changed since this was last emptied.
    pub touched: Vec<Id>,
    /// A copy of each class's facts by its id, since egg finds them by hashing.
    pub facts: Vec<Facts>,
    /// Two different constants that have been made equal, which only a wrong rule can do.
    pub contradiction: Option<(Scalar, Scalar)>,
}

impl Analysis<Node> for ClassAnalysis {
    type Data = Facts;

    fn make(egraph: &mut EGraph<Node, ClassAnalysis>, node: &Node, _: Id) -> Facts {
        let ground = |shape: Shapes| Facts {
            constant: None,
            known: KnownBits::unknown(node.ty),
            shapes: Shapes::ANYTHING | shape,
            depth: 0,
            is_ground: true,
        };
        // The depth of what the skeleton gives, or memory holds, is set where the source has it.
        let varying = |shape: Shapes| Facts { depth: u32::MAX, is_ground: false, ..ground(shape) };
        match node.head {
            Head::Constant(bits) => {
                let value = Scalar::new(node.ty, bits.into());
                let known = KnownBits::exactly(value);
                Facts { constant: Some(bits), known, ..ground(Shapes::constant(value)) }
            }
            Head::Symbol(_) => ground(Shapes::SYMBOL),
            Head::Slot(_) => ground(Shapes::SLOT),
            Head::Undef => ground(Shapes::ANYTHING),
            Head::Apply(verb @ Verb::Pure(operator), _) => {
                let mut facts =
                    Facts { is_ground: !operator.is_division(), ..ground(Shapes::verb(verb)) };
                let mut known: SmallVec<[KnownBits; 3]> = SmallVec::new();
                for &operand in node.children() {
                    let operand = &egraph.analysis.facts[usize::from(egraph.find(operand))];
                    facts.depth = facts.depth.max(operand.depth);
                    facts.is_ground &= operand.is_ground;
                    known.push(operand.known);
                }
                Facts { known: transfer(operator, node.ty, &known), ..facts }
            }
            Head::Apply(verb, _) => varying(Shapes::verb(verb)),
            Head::Given(_) | Head::Label(_) | Head::Memory(_) => varying(Shapes::ANYTHING),
        }
    }

    fn merge(&mut self, kept: &mut Facts, other: Facts) -> DidMerge {
        if let (Some(a), Some(b), true) =
            (kept.constant, other.constant, kept.constant != other.constant)
        {
            let ty: Type = kept.known.ty;
            self.contradiction
                .get_or_insert((Scalar::new(ty, a.into()), Scalar::new(ty, b.into())));
        }
        let before = *kept;
        *kept = Facts {
            constant: kept.constant.or(other.constant),
            known: kept.known.both(other.known),
            shapes: kept.shapes | other.shapes,
            depth: kept.depth.min(other.depth),
            is_ground: kept.is_ground || other.is_ground,
        };

        DidMerge(before.inherited() != kept.inherited(), other.inherited() != kept.inherited())
    }

    fn modify(egraph: &mut EGraph<Node, ClassAnalysis>, id: Id) {
        let (id, facts) = (egraph.find(id), egraph[id].data);
        let ClassAnalysis { touched, facts: copies, .. } = &mut egraph.analysis;
        touched.push(id);
        match copies.get_mut(usize::from(id)) {
            Some(copy) => *copy = facts,
            None => copies.push(facts),
        }
    }
}
