//! What "cheaper" means: by the costs of operators, or by the instructions that a machine needs.

use crate::cut::{Cut, Usage};
use crate::specimen;
use crate::templates::Template;
use crate::trees;
use rewright_ir::{Function, Operator, Symbol};
use rewright_learn::Tree;
use rewright_ruleset::RuleSet;
use rewright_terms::Verb;

/// The share of its cost that an operator keeps if it can be hoisted out of its loop.
const HOISTED: f32 = 0.25;

/// What a machine may make up for, in the costs of operators.
const SLACK: f32 = 1.0;

/// A lesser saving is none. It is above what a machine's other cost adds to break ties.
pub const LEAST_SAVING: f32 = 0.1;

pub struct Prices<'a> {
    /// For the costs of operators.
    pub rules: &'a RuleSet,
    pub machine: Machine<'a>,
    pub judge: Judge,
}

/// Whose costs a replacement must lower.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Judge {
    /// The machine's must not rise either. A search finds every flaw in a table as rough as that of
    /// operators, such as that a bit is tested more cheaply by a shift and a truncation.
    Operators,
    Machine,
}

/// What a search needs to know of a machine.
pub struct Machine<'a> {
    /// What the instructions that selection chooses for a function cost, if it can choose any.
    pub select: &'a (dyn Fn(Function) -> Option<f32> + Sync),
    /// The name of each function that is made.
    pub symbol: Symbol,
    pub templates: Vec<Template>,
}

impl Prices<'_> {
    /// What an operator costs whose operands have the leaves in `support`.
    pub(crate) fn of_operator(&self, cut: &Cut, operator: Operator, support: u8) -> f32 {
        self.rules.cost(Verb::Pure(operator))
            * if cut.is_hoistable(support) { HOISTED } else { 1.0 }
    }

    /// The costs of the operators in `tree` and `kept`. The offset of an address is taken to be free.
    pub(crate) fn of_operators(&self, cut: &Cut, tree: &Tree, kept: &[&Tree]) -> f32 {
        let computed = match (cut.usage, trees::operator(tree), tree.operands()) {
            (Usage::Address, Some(Operator::Add), [base, Tree::Constant(_)]) => base,
            _ => tree,
        };
        let cost =
            |part: &Tree| Some(self.of_operator(cut, trees::operator(part)?, trees::support(part)));
        trees::applications(kept.iter().copied().chain([computed]))
            .into_iter()
            .filter_map(cost)
            .sum()
    }

    pub(crate) fn on_machine(&self, cut: &Cut, tree: &Tree, kept: &[&Tree]) -> Option<f32> {
        let Machine { select, symbol, .. } = self.machine;
        select(specimen::for_selection(symbol, self.rules.pointer, cut, tree, kept))
    }

    /// How much less the instructions of `new` cost than those of `old`, if the machine has them.
    pub(crate) fn gain(&self, cut: &Cut, [old, new]: [&Tree; 2], kept: &[&Tree]) -> Option<f32> {
        Some(self.on_machine(cut, old, kept)? - self.on_machine(cut, new, kept)?)
    }

    /// What using `new` for `old` in the place of `cut` saves, if that is enough to count. `kept` are
    /// computed in any case.
    pub(crate) fn saving(&self, cut: &Cut, [old, new]: [&Tree; 2], kept: &[&Tree]) -> Option<f32> {
        let gain = || self.gain(cut, [old, new], kept);
        let cost = |tree: &Tree| self.of_operators(cut, tree, kept);
        let saving = match (self.judge, cost(old) - cost(new)) {
            (Judge::Machine, _) => gain()?,
            (Judge::Operators, 0.0) if is_short(old) && (size(old) == 1 || size(new) == 1) => {
                gain()?
            }
            (Judge::Operators, ..LEAST_SAVING) => return None,
            (Judge::Operators, saving) => {
                gain().is_none_or(|it| it > -LEAST_SAVING).then_some(saving)?
            }
        };
        (saving >= LEAST_SAVING).then_some(saving)
    }

    /// By how much the operators of a replacement may cost more than those of `cut`, or of another.
    pub(crate) fn slack(&self, cut: &Cut) -> f32 {
        match self.judge {
            Judge::Machine => SLACK,
            Judge::Operators if is_short(&cut.tree) => 0.0,
            Judge::Operators => -LEAST_SAVING,
        }
    }
}

fn size(tree: &Tree) -> usize {
    trees::applications([tree]).len()
}

/// Whether the machine may break a tie between `tree` and another, if one is a single operator. Which of
/// two arrangements is better depends on their users.
fn is_short(tree: &Tree) -> bool {
    size(tree) <= 2
}
