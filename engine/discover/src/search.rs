//! Searching for a cheaper term that agrees with a cut on test vectors.
//!
//! The root of a candidate is chosen last, against the results that are wanted. So most candidates
//! are dismissed at their first lane, and a constant at the root is solved for and not guessed.

use crate::bank::{Bank, Operand, TermId, conversions, suits};
use crate::constants::solve;
use crate::cut::{Cut, Usage};
use crate::prices::{Judge, LEAST_SAVING, Prices};
use crate::samples::{LANES, Samples, Vector};
use crate::{templates, trees};
use rewright_ir::Operator::{self, *};
use rewright_ir::{Scalar, Shape, Type};
use rewright_learn::Tree;

/// How many candidates that agree in all lanes are looked at further.
const MAX_CHECKS: usize = 400;

/// How many equals are priced on a machine, besides those of its templates.
const MAX_PRICED: usize = 10;

/// The operators at the root of a replacement, after the pattern's own. Of two that do as well, the
/// earlier is taken.
const ROOTS: [Operator; 19] =
    [And, Add, Sub, Or, Xor, Shl, LShr, AShr, Mul, Eq, Ne, Ult, Ugt, Slt, Sgt, Ule, Uge, Sle, Sge];

/// Further roots, for a pattern that has one of some operators. Anywhere else they would only fit by a
/// coincidence of known bits.
const RELATIVES: [(&[Operator], &[Operator]); 3] = [
    (&[Select, SMin, SMax, UMin, UMax, Abs], &[SMin, SMax, UMin, UMax, Abs]),
    (&[Shl, LShr, AShr, RotL, RotR], &[RotL, RotR, Bswap]),
    (&[SDiv, UDiv, SRem, URem], &[UDiv, URem]),
];

struct Search<'a> {
    cut: &'a Cut,
    prices: &'a Prices<'a>,
    samples: Samples<'a>,
    /// What the operators of a candidate may cost.
    bound: f32,
    essential: u8,
    checks: usize,
    equals: Vec<Tree>,
}

/// The cheapest term found that is cheaper than `cut`, and agrees with it on `hints` among others.
pub fn cheaper(cut: &Cut, prices: &Prices<'_>, hints: &[Vector]) -> Option<Tree> {
    let samples = Samples::new(cut, hints)?;
    let bound = prices.of_operators(cut, &cut.tree, &[]) + prices.slack(cut);
    let essential = samples.essential_leaves();
    let bank = Bank::new(cut, prices, &samples, bound + offset_cost(cut, prices), essential);
    let mut search =
        Search { cut, prices, samples, bound, essential, checks: 0, equals: Vec::new() };
    search.run(&bank);
    let Search { mut equals, mut samples, .. } = search;
    let by_operators = |tree: &Tree| prices.of_operators(cut, tree, &[]);
    equals.sort_by(|a, b| by_operators(a).total_cmp(&by_operators(b)));
    equals.truncate(MAX_PRICED);
    if prices.judge == Judge::Machine {
        let atoms: Vec<Tree> = bank.atoms().map(|atom| bank.tree(Operand::Term(atom))).collect();
        let mut instances = templates::instances(&prices.machine.templates, cut, &samples, &atoms);
        instances.sort_by(|a, b| by_operators(a).total_cmp(&by_operators(b)));
        instances.retain(|tree| !trees::is_same(tree, &cut.tree) && !equals.contains(tree));
        let instances = instances.into_iter().take(MAX_CHECKS);
        equals.extend(instances.filter(|tree| samples.accept(tree)).take(MAX_PRICED));
    }
    let savings = equals
        .into_iter()
        .filter_map(|tree| Some((prices.saving(cut, [&cut.tree, &tree], &[])?, tree)));
    let is_better = |it: &(f32, Tree), best: &(f32, Tree)| match prices.judge {
        Judge::Machine => it.0 >= best.0 + LEAST_SAVING,
        Judge::Operators => prices.saving(cut, [&best.1, &it.1], &[]).is_some(),
    };
    savings.reduce(|best, it| if is_better(&it, &best) { it } else { best }).map(|best| best.1)
}

/// What an address gets for nothing.
fn offset_cost(cut: &Cut, prices: &Prices<'_>) -> f32 {
    if cut.usage == Usage::Address { prices.of_operator(cut, Add, u8::MAX) } else { 0.0 }
}

impl Search<'_> {
    fn run(&mut self, bank: &Bank<'_>) {
        let (ty, first) = (self.cut.ty(), self.samples.results[0]);
        if self.samples.results.iter().all(|&result| result == first) {
            self.offer(Tree::Constant(first));
        }
        let mut roots = bank.own.clone();
        roots.extend(
            bank.own
                .iter()
                .filter_map(|it| it.negated())
                .chain(ROOTS)
                .filter(|it| !bank.own.contains(it)),
        );
        for (kin, relatives) in RELATIVES {
            let is_related = kin.iter().any(|it| bank.own.contains(it));
            roots.extend(relatives.iter().filter(|it| is_related && !bank.own.contains(it)));
        }
        for id in bank.ids() {
            let (term, this) = (&bank[id], Operand::Term(id));
            let is_whole = self.essential & !term.support == 0;
            if term.ty == ty && (0..LANES).all(|lane| term.at(lane) == self.samples.results[lane]) {
                self.offer(bank.tree(this));
                continue;
            }
            for operator in conversions(term.ty, ty).filter(|_| is_whole && ty != Type::I1) {
                self.attempt(bank, operator, &[this]);
            }
            for &operator in roots.iter().filter(|&&operator| suits(operator, term.ty)) {
                match operator.shape() {
                    Shape::IntUnary if term.ty == ty => self.attempt(bank, operator, &[this]),
                    Shape::IntBinary if term.ty == ty => self.binary(bank, operator, id),
                    Shape::IntCompare if ty == Type::I1 => self.binary(bank, operator, id),
                    _ => {}
                }
            }
            if term.ty == Type::I1 && bank.own.contains(&Select) {
                self.select(bank, id);
            }
        }
    }

    fn binary(&mut self, bank: &Bank<'_>, operator: Operator, id: TermId) {
        let this = Operand::Term(id);
        let (support, cost) = bank.price(operator, &[this]);
        let allowance = if operator == Add { offset_cost(self.cut, self.prices) } else { 0.0 };
        if self.essential & !support == 0 && cost <= self.bound + allowance {
            self.with_constant(bank, operator, id);
        }
        if cost > self.bound {
            return;
        }
        for other in bank.atoms().filter(|&other| bank[other].ty == bank[id].ty) {
            self.attempt(bank, operator, &[this, Operand::Term(other)]);
            if operator.swapped().is_none() {
                self.attempt(bank, operator, &[Operand::Term(other), this]);
            }
        }
    }

    fn with_constant(&mut self, bank: &Bank<'_>, operator: Operator, id: TermId) -> Option<()> {
        let (term, ty) = (&bank[id], self.cut.ty());
        let results = |samples: &Samples<'_>| {
            samples.results.iter().map(|it| it.unsigned() as u64).collect::<Vec<u64>>()
        };
        let in_lanes = self.samples.results.iter().map(|it| it.unsigned() as u64);
        let guess = solve(operator, term.ty, term.lanes.iter().copied().zip(in_lanes))?;
        let mut operands = [Operand::Term(id), Operand::Constant(guess)];
        if operator == Sub {
            operands.reverse();
        }
        (self.checks < MAX_CHECKS && self.agrees(bank, operator, &operands)).then_some(())?;
        // The lanes may leave a mask or a bound open, so it is solved for again on all vectors.
        let inner = bank.tree(Operand::Term(id));
        let mut candidate = None;
        for _ in 0..2 {
            let values = self
                .samples
                .vectors
                .iter()
                .map(|it| Some(trees::evaluate(&inner, it)?.unsigned() as u64));
            let (values, results) = (values.collect::<Option<Vec<u64>>>()?, results(&self.samples));
            let solved =
                solve(operator, term.ty, values.iter().copied().zip(results.iter().copied()))?;
            let holds = |constant: Scalar| {
                values.iter().zip(&self.samples.results).all(|(&value, &result)| {
                    let value = Scalar::new(term.ty, value.into());
                    let operands =
                        if operator == Sub { [constant, value] } else { [value, constant] };
                    operator.apply(ty, &operands) == Ok(result)
                })
            };
            // One of the pattern's own is easier to explain.
            let own = self.cut.tree.constants().into_iter().filter(|it| it.ty() == term.ty);
            candidate = holds(solved).then(|| own.chain([solved]).find(|&it| holds(it))).flatten();
            self.checks += 1;
            candidate?;
            self.samples.complete();
        }
        operands[usize::from(operator != Sub)] = Operand::Constant(candidate?);
        self.offer(trees::apply(operator, ty, operands.iter().map(|&it| bank.tree(it)).collect()));
        Some(())
    }

    /// Each arm is a constant, or the cheapest term that agrees where the arm is taken.
    fn select(&mut self, bank: &Bank<'_>, condition: TermId) -> Option<()> {
        let (ty, results) = (self.cut.ty(), &self.samples.results);
        let room = self.bound - bank.price(Select, &[Operand::Term(condition)]).1;
        (room >= 0.0).then_some(())?;
        let arm = |truth: u64| {
            let lanes = || (0..LANES).filter(|&lane| bank[condition].lanes[lane] == truth);
            let first = results[lanes().next()?];
            if lanes().all(|lane| results[lane] == first) {
                return Some(Operand::Constant(first));
            }
            let agrees = |&id: &TermId| {
                (bank[id].ty == ty && bank[id].cost <= room)
                    && lanes().all(|lane| bank[id].at(lane) == results[lane])
            };
            bank.ids().find(agrees).map(Operand::Term)
        };
        let operands = [Operand::Term(condition), arm(1)?, arm(0)?];
        self.attempt(bank, Select, &operands);
        Some(())
    }

    fn agrees(&self, bank: &Bank<'_>, operator: Operator, operands: &[Operand]) -> bool {
        (0..LANES).all(|lane| {
            let mut values = [Scalar::default(); 3];
            values.iter_mut().zip(operands).for_each(|(value, &it)| *value = bank.value(it, lane));
            let result = self.samples.results[lane];
            operator.apply(result.ty(), &values[..operands.len()]) == Ok(result)
        })
    }

    fn attempt(&mut self, bank: &Bank<'_>, operator: Operator, operands: &[Operand]) {
        let (support, cost) = bank.price(operator, operands);
        if self.essential & !support == 0
            && cost <= self.bound
            && self.agrees(bank, operator, operands)
        {
            let operands = operands.iter().map(|&operand| bank.tree(operand)).collect();
            self.offer(trees::apply(operator, self.cut.ty(), operands));
        }
    }

    fn offer(&mut self, tree: Tree) {
        let cost = self.prices.of_operators(self.cut, &tree, &[]);
        let is_known = |other: &Tree| trees::is_same(other, &tree);
        if self.checks >= MAX_CHECKS
            || cost > self.bound
            || tree.walk().into_iter().any(|part| trees::is_same(part, &self.cut.tree))
            || self.equals.iter().any(is_known)
        {
            return;
        }
        self.checks += 1;
        let saves = || self.prices.saving(self.cut, [&self.cut.tree, &tree], &[]).is_some();
        if self.samples.accept(&tree) && (self.prices.judge == Judge::Machine || saves()) {
            self.equals.push(tree);
            self.bound = self.bound.min(cost + self.prices.slack(self.cut));
        }
    }
}
