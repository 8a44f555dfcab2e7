//! Bottom-up enumeration of the terms that may stand beneath the root of a replacement. Of terms
//! that are alike in all lanes, only the cheapest is kept.

use crate::constants::{is_shift, pool};
use crate::cut::Cut;
use crate::prices::Prices;
use crate::samples::{LANES, Samples};
use crate::trees;
use rewright_ir::Operator::{self, *};
use rewright_ir::{Map, Scalar, Shape, Type};
use rewright_learn::Tree;
use smallvec::SmallVec;

const MAX_TERMS: usize = 1200;

/// The operators that are tried beneath the root whether or not the pattern has them.
const USUAL: [Operator; 7] = [Add, Sub, And, Or, Xor, Shl, LShr];

pub type Lanes = [u64; LANES];

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TermId(usize);

#[derive(Clone, Copy)]
pub enum Operand {
    Term(TermId),
    Constant(Scalar),
}

enum Origin {
    Given(Tree),
    Made(Operator, SmallVec<[Operand; 2]>),
}

pub struct Term {
    origin: Origin,
    pub ty: Type,
    pub cost: f32,
    /// A bit for each leaf in it.
    pub support: u8,
    pub lanes: Lanes,
}

pub struct Bank<'a> {
    cut: &'a Cut,
    prices: &'a Prices<'a>,
    /// What a whole replacement may cost, and the leaves that it must have.
    bound: f32,
    essential: u8,
    terms: Vec<Term>,
    cheapest: Map<(Type, Lanes), f32>,
    /// How many of the terms are leaves, conversions of them, and parts of the pattern.
    atoms: usize,
    /// The pattern's operators, outermost first.
    pub own: Vec<Operator>,
    types: Vec<Type>,
}

impl std::ops::Index<TermId> for Bank<'_> {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.terms[id.0]
    }
}

impl Term {
    pub fn at(&self, lane: usize) -> Scalar {
        Scalar::new(self.ty, self.lanes[lane].into())
    }
}

/// Whether rules apply the operator to values of the type. Truth values have only logic.
pub fn suits(operator: Operator, ty: Type) -> bool {
    ty != Type::I1 || matches!(operator, And | Or | Xor)
}

/// The conversions from one type to another.
pub fn conversions(from: Type, to: Type) -> impl Iterator<Item = Operator> {
    [Trunc, ZExt, SExt].into_iter().filter(move |operator| operator.accepts(to, &[from]))
}

impl<'a> Bank<'a> {
    pub fn new(
        cut: &'a Cut,
        prices: &'a Prices<'a>,
        samples: &Samples<'_>,
        bound: f32,
        essential: u8,
    ) -> Bank<'a> {
        let (terms, cheapest, own, types) = Default::default();
        let mut bank =
            Bank { cut, prices, bound, essential, terms, cheapest, atoms: 0, own, types };
        for part in cut.tree.walk() {
            bank.own.extend(trees::operator(part).filter(|it| !bank.own.contains(it)));
            bank.types.extend(Some(part.ty(&cut.leaves)).filter(|it| !bank.types.contains(it)));
        }
        (0..cut.leaves.len()).for_each(|leaf| bank.give(Tree::Value(leaf), samples));
        let leaves: Vec<TermId> = bank.ids().collect();
        let parts = trees::applications(cut.tree.operands());
        parts.into_iter().for_each(|part| bank.give(part.clone(), samples));
        leaves.iter().for_each(|&leaf| bank.convert(leaf));
        bank.atoms = bank.terms.len();

        let (atoms, constants): (Vec<TermId>, _) = (bank.atoms().collect(), cut.tree.constants());
        let mut usual = bank.own.clone();
        usual.extend(
            bank.own
                .iter()
                .filter_map(|it| it.negated())
                .chain(USUAL)
                .filter(|it| !bank.own.contains(it)),
        );
        for &atom in &atoms {
            bank.extend(atom, &usual, &atoms, &pool(&constants, bank[atom].ty));
        }
        let own = bank.own.clone();
        for id in (atoms.len()..bank.terms.len()).map(TermId) {
            let converted =
                constants.iter().map(|it| Scalar::from_signed(bank[id].ty, it.signed()));
            bank.extend(id, &own, &leaves, &converted.collect::<Vec<_>>());
        }
        bank
    }

    pub fn ids(&self) -> impl Iterator<Item = TermId> + use<> {
        (0..self.terms.len()).map(TermId)
    }

    pub fn atoms(&self) -> impl Iterator<Item = TermId> + use<> {
        (0..self.atoms).map(TermId)
    }

    pub fn tree(&self, operand: Operand) -> Tree {
        match operand {
            Operand::Constant(value) => Tree::Constant(value),
            Operand::Term(id) => match &self[id].origin {
                Origin::Given(tree) => tree.clone(),
                Origin::Made(operator, operands) => trees::apply(
                    *operator,
                    self[id].ty,
                    operands.iter().map(|&it| self.tree(it)).collect(),
                ),
            },
        }
    }

    pub fn value(&self, operand: Operand, lane: usize) -> Scalar {
        match operand {
            Operand::Term(id) => self[id].at(lane),
            Operand::Constant(value) => value,
        }
    }

    fn give(&mut self, tree: Tree, samples: &Samples<'_>) {
        let value = |lane: usize| trees::evaluate(&tree, &samples.vectors[lane]);
        let lanes = std::array::from_fn(|lane| value(lane).map_or(0, |it| it.unsigned() as u64));
        let (ty, support) = (tree.ty(&self.cut.leaves), trees::support(&tree));
        let cost = self.prices.of_operators(self.cut, &Tree::Value(0), &[&tree]);
        self.cheapest.entry((ty, lanes)).or_insert(cost);
        self.terms.push(Term { origin: Origin::Given(tree), ty, cost, support, lanes });
    }

    fn convert(&mut self, id: TermId) {
        for index in 0..self.types.len() {
            let to = self.types[index];
            for operator in conversions(self[id].ty, to).filter(|_| to != Type::I1) {
                self.add(operator, to, &[Operand::Term(id)]);
            }
        }
    }

    /// Adds the terms that apply one operator to `id`, with one of `others` or `constants`.
    fn extend(
        &mut self,
        id: TermId,
        operators: &[Operator],
        others: &[TermId],
        constants: &[Scalar],
    ) {
        self.convert(id);
        let (ty, this) = (self[id].ty, Operand::Term(id));
        for &operator in operators.iter().filter(|&&operator| suits(operator, ty)) {
            let result = match operator.shape() {
                Shape::IntBinary => ty,
                Shape::IntCompare => Type::I1,
                Shape::IntUnary => {
                    self.add(operator, ty, &[this]);
                    continue;
                }
                _ => continue,
            };
            for &other in others {
                if other != id && self[other].ty == ty {
                    self.add(operator, result, &[this, Operand::Term(other)]);
                    if operator.swapped() != Some(operator) {
                        self.add(operator, result, &[Operand::Term(other), this]);
                    }
                }
            }
            for &constant in constants {
                if operator == Sub {
                    self.add(Sub, ty, &[Operand::Constant(constant), this]);
                } else if !is_shift(operator) || constant.unsigned() < ty.bits().into() {
                    self.add(operator, result, &[this, Operand::Constant(constant)]);
                }
            }
        }
    }

    /// The leaves of `operands`, and what they cost with `operator` above them.
    pub fn price(&self, operator: Operator, operands: &[Operand]) -> (u8, f32) {
        let (mut support, mut cost) = (0, 0.0);
        for &operand in operands {
            if let Operand::Term(id) = operand {
                (support, cost) = (support | self[id].support, cost + self[id].cost);
            }
        }
        (support, cost + self.prices.of_operator(self.cut, operator, support))
    }

    fn add(&mut self, operator: Operator, ty: Type, operands: &[Operand]) {
        let (support, cost) = self.price(operator, operands);
        // Some operator has yet to come, and to bring in any leaves that are missing.
        let next = if self.essential & !support == 0 { Trunc } else { Add };
        let least = cost + self.prices.of_operator(self.cut, next, u8::MAX);
        if least > self.bound || self.terms.len() == MAX_TERMS {
            return;
        }
        let mut lanes = [0; LANES];
        for (lane, result) in lanes.iter_mut().enumerate() {
            let values = [operands[0], operands[operands.len() - 1]].map(|it| self.value(it, lane));
            let Ok(value) = operator.apply(ty, &values[..operands.len()]) else { return };
            *result = value.unsigned() as u64;
        }
        let is_constant = ty != Type::I1 && lanes.iter().all(|&value| value == lanes[0]);
        if !is_constant && self.cheapest.get(&(ty, lanes)).is_none_or(|&other| cost < other) {
            self.cheapest.insert((ty, lanes), cost);
            let origin = Origin::Made(operator, operands.into());
            self.terms.push(Term { origin, ty, cost, support, lanes });
        }
    }
}
