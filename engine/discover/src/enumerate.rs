//! All small terms over some operators, in place of a program's.

use crate::cut::{Cut, Usage, is_searchable, place};
use crate::harvest::Harvest;
use crate::trees;
use rewright_ir::{KnownBits, Operator, Scalar, Type};
use rewright_learn::Tree;

/// The most terms that are made, before those that differ only in their names are taken for one.
const MAX_TERMS: usize = 2_000_000;

/// Besides those with laws of their own, a power of two and another. Generalizing makes them variables.
const CONSTANTS: [i128; 5] = [0, 1, -1, 4, 7];

/// Why terms are not enumerated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It is not an operator on integers.
    Operator(Operator),
    TooMany,
}

impl Harvest {
    /// The terms with at most `size` of `operators`. They compute at the type `word`, and convert
    /// between that, bytes and truth values.
    pub fn enumerate(operators: &[Operator], size: usize, word: Type) -> Result<Harvest, Refusal> {
        if let Some(&other) = operators.iter().find(|&&operator| !is_searchable(operator)) {
            return Err(Refusal::Operator(other));
        }
        let leaves = [word, word, word, Type::I8, Type::I8, Type::I1].map(KnownBits::unknown);
        let all =
            Cut { tree: Tree::Value(0), leaves: leaves.into(), invariants: 0, usage: Usage::Value };
        let constants = CONSTANTS.iter().map(|&number| Scalar::from_signed(word, number));
        let constants = constants.chain([Scalar::from_bool(true)]).map(Tree::Constant);
        let mut levels: Vec<Vec<Tree>> =
            vec![(0..leaves.len()).map(Tree::Value).chain(constants).collect()];
        let mut room = MAX_TERMS;
        for count in 1..=size {
            let mut level = Vec::new();
            for &operator in operators {
                let mut grower =
                    Grower { operator, word, all: &all, levels: &levels, room: &mut room };
                grower.grow(count - 1, &mut Vec::new(), &mut level)?;
            }
            levels.push(level);
        }
        let mut harvest = Harvest::default();
        for tree in levels[1..].iter().flatten() {
            let mut interior = trees::applications([tree]);
            interior.reverse();
            place(&&all, &interior, Usage::Value)
                .into_iter()
                .for_each(|it| harvest.add_term(it.cut));
        }
        Ok(harvest)
    }
}

struct Grower<'a> {
    operator: Operator,
    word: Type,
    all: &'a Cut,
    /// The terms with each number of operators.
    levels: &'a [Vec<Tree>],
    room: &'a mut usize,
}

impl<'a> Grower<'a> {
    /// Adds the terms that go on from `operands` with `spare` more operators beneath the root.
    fn grow(
        &mut self,
        spare: usize,
        operands: &mut Vec<&'a Tree>,
        terms: &mut Vec<Tree>,
    ) -> Result<(), Refusal> {
        let missing = self.operator.arity() - operands.len();
        if missing == 0 {
            *self.room = self.room.checked_sub(1).ok_or(Refusal::TooMany)?;
            terms.extend(self.applications(operands));
            return Ok(());
        }
        for size in if missing == 1 { spare } else { 0 }..=spare {
            for operand in &self.levels[size] {
                operands.push(operand);
                self.grow(spare - size, operands, terms)?;
                operands.pop();
            }
        }
        Ok(())
    }

    fn applications(&self, operands: &[&Tree]) -> Vec<Tree> {
        use Operator::*;
        let operator = self.operator;
        let types: Vec<Type> = operands.iter().map(|it| it.ty(&self.all.leaves)).collect();
        let computed = types[types.len() - 1];
        let is_usual = computed == self.word
            || matches!(operator, ZExt | SExt)
            || matches!(operator, And | Or | Xor) && computed == Type::I1;
        let is_mirror = operator.swapped() == Some(operator) && operands[0] > operands[1];
        if !is_usual || is_mirror || operands.iter().all(|it| matches!(it, Tree::Constant(_))) {
            return Vec::new();
        }
        let results = match operator {
            Trunc => &[Type::I8][..],
            _ => &[self.word, Type::I1],
        };
        let results = results.iter().filter(|&&ty| operator.accepts(ty, &types));
        let operands = || operands.iter().copied().cloned().collect();
        results.map(|&ty| trees::apply(operator, ty, operands())).collect()
    }
}
