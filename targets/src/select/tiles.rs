//! The machine's patterns as the tiles with which extraction covers the e-graph.

use super::spellings::Spellings;
use crate::machine::{Aim, MAX_LITERALS, PatternId};
use crate::target::Target;
use rewright_ir::{Block, Operator, Type, Value};
use rewright_rewriting::egraph::{Flow, Graph, Head, Node};
use rewright_rewriting::extract::{Goal, Offer, Position, Tiler};
use rewright_rewriting::{Id, Offered};
use rewright_terms::{Matcher, Shapes, Terms, Verb};
use std::ops::ControlFlow;

/// What it costs to overwrite an operand that is not a parameter: only enough to break a tie. A
/// value that replaces a loop's parameter then tends to take over its register.
const STRANGER_COST: f32 = 0.002;

/// How much an extension counts for if it will probably be found redundant, and dropped.
const IDLE_EXTENSION_SHARE: f32 = 0.125;

#[derive(Clone, Copy, Debug)]
pub enum Tile {
    /// A pattern, with the classes of its literals.
    Pattern(PatternId, [Id; MAX_LITERALS]),
    /// The one edge that a branch can take.
    Jump(usize),
    Undefined,
}

pub struct Instructions<'a> {
    pub(super) target: &'a Target<'a>,
    pub(super) spellings: &'a Spellings,
    /// For an instruction and its class, another class that equals it there.
    pub(super) offered: Vec<(Value, Id, Id)>,
    copy_cost: f32,
    /// How a plain load extends each type.
    loads: [Option<Operator>; Type::ALL.len() + 1],
}

impl<'a> Instructions<'a> {
    pub fn new(
        target: &'a Target<'a>,
        spellings: &'a Spellings,
        graph: &Graph<'_>,
        offered: Offered,
    ) -> Instructions<'a> {
        let offered =
            offered.iter().map(|(inst, other)| (inst, graph.class(inst), graph.find(other)));
        let mut offered: Vec<_> = offered.filter(|it| it.1 != it.2).collect();
        offered.sort_unstable();
        let (machine, mut loads) = (target.machine, [None; Type::ALL.len() + 1]);
        for ty in Type::ALL {
            let form = machine.patterns.plain_load(ty);
            loads[ty as usize] = form.and_then(|form| machine.promise(&machine.forms[form], ty));
        }
        Instructions { target, spellings, offered, copy_cost: target.copy_cost(), loads }
    }

    fn offer_patterns(
        &self,
        position: &Position<'_>,
        class: Id,
        goal: Goal,
        offers: &mut Vec<Offer<Tile>>,
    ) {
        let (graph, patterns) = (position.graph, &self.target.machine.patterns);
        let (ty, shapes) = (graph.ty(class), graph.shapes(class));
        let (index, verbs) = (patterns.index(goal, ty), shapes.without(Shapes::ANYTHING));
        if index.shapes().meets(verbs) {
            for (verb, operands) in graph.applications(class) {
                let _ = index.at_application(graph, verb, operands, |id, operands| {
                    self.offer_pattern(
                        position,
                        (id, &patterns.all[id].matcher),
                        class,
                        operands,
                        offers,
                    );
                    ControlFlow::Continue(())
                });
            }
        }
        for id in index.at_leaf(shapes) {
            self.offer_pattern(
                position,
                (id, &patterns.all[id].matcher),
                class,
                [class; 3],
                offers,
            );
        }
        let Some(index) = self.spellings.index(goal, ty).filter(|it| it.shapes().meets(verbs))
        else {
            return;
        };
        for (verb, operands) in graph.applications(class) {
            let _ = index.at_application(graph, verb, operands, |id, operands| {
                let spelling = &self.spellings.all[id];
                self.offer_pattern(
                    position,
                    (spelling.pattern, &spelling.matcher),
                    class,
                    operands,
                    offers,
                );
                ControlFlow::Continue(())
            });
        }
    }

    fn offer_pattern(
        &self,
        position: &Position<'_>,
        (id, matcher): (PatternId, &Matcher),
        class: Id,
        operands: [Id; 3],
        offers: &mut Vec<Offer<Tile>>,
    ) {
        let (graph, machine) = (position.graph, self.target.machine);
        let pattern = &machine.patterns.all[id];
        let _ = matcher.search(graph, class, operands, &mut |found| {
            let holds = machine.forms[pattern.form].guards.iter().all(|guard| guard.holds(&found));
            let permitted = || {
                found
                    .applications()
                    .all(|(verb, class, operands)| position.permits(verb, class, operands))
            };
            if holds && (!pattern.may_fault || permitted()) {
                let bound = |var| found.get(var).unwrap_or(class);
                let mut literals = [class; MAX_LITERALS];
                literals
                    .iter_mut()
                    .zip(&pattern.literals)
                    .for_each(|(literal, &var)| *literal = bound(var));
                let copies: f32 = pattern
                    .overwritten
                    .iter()
                    .map(|&var| self.cost_of_overwriting(position, bound(var)))
                    .sum();
                let is_idle = pattern
                    .extends
                    .is_some_and(|(var, how)| self.arrives_extended(graph, bound(var), how));
                let share = if is_idle { IDLE_EXTENSION_SHARE } else { 1.0 };
                offers.push(Offer {
                    tile: Tile::Pattern(id, literals),
                    cost: share * (pattern.cost.toward(self.target.aim) + copies),
                    operands: pattern
                        .operands
                        .iter()
                        .map(|&(var, goal)| (bound(var), goal))
                        .collect(),
                });
            }
            ControlFlow::Continue(())
        });
    }

    /// Whether the instruction that computes `class` is likely to leave it so extended.
    fn arrives_extended(&self, graph: &Graph<'_>, class: Id, how: Operator) -> bool {
        let (machine, ty) = (self.target.machine, graph.ty(class));
        let oldest = graph.nodes(class).iter().min_by_key(|node| node.age);
        match oldest.and_then(Node::verb) {
            Some(Verb::Load) => self.loads[ty as usize] == Some(how),
            Some(Verb::Pure(Operator::Trunc)) | None => false,
            Some(_) => machine.upper == Some((ty, how)),
        }
    }

    fn cost_of_overwriting(&self, position: &Position<'_>, class: Id) -> f32 {
        match position.graph.nodes(class)[0].head {
            _ if position.is_needed_later(class) => self.copy_cost,
            Head::Given(_) => 0.0,
            _ => STRANGER_COST,
        }
    }
}

impl Tiler for Instructions<'_> {
    type Tile = Tile;

    fn offer(&self, position: &Position<'_>, class: Id, goal: Goal, offers: &mut Vec<Offer<Tile>>) {
        let graph = position.graph;
        let (ty, shapes) = (graph.ty(class), graph.shapes(class));
        let free = |tile: Tile| Offer { tile, cost: 0.0, operands: Default::default() };
        if goal == Goal::VALUE && graph.leaf(class).is_some_and(|leaf| leaf.head == Head::Undef) {
            return offers.extend(
                self.target.machine.registers.class_for(ty).map(|_| free(Tile::Undefined)),
            );
        }
        if shapes.meets(Shapes::verb(Verb::Jump)) {
            let jumps = graph.nodes(class).iter().filter_map(|node| graph.label(node.operands[0]));
            return offers.extend(jumps.map(|edge| free(Tile::Jump(edge))));
        }
        // An effect that gives a value, such as a volatile load, is an instruction for that value.
        let goal = if goal == Goal::EFFECT && ty != Type::Void { Goal::VALUE } else { goal };
        self.offer_patterns(position, class, goal, offers);
        let first = self.offered.partition_point(|it| Some(it.0) < position.inst);
        let here = self.offered[first..].iter().take_while(|it| Some(it.0) == position.inst);
        for &(_, _, other) in here.filter(|it| it.1 == class) {
            self.offer_patterns(position, other, goal, offers);
        }
    }

    // Davidson's annotation: keeping such a value in a register costs more than making it again.
    fn rematerializes(&self, graph: &Graph<'_>, class: Id) -> bool {
        let is_leaf = |&operand: &Id| graph.leaf(operand).is_some();
        let is_simple =
            |(verb, operands): (Verb, [Id; 3])| operands[..verb.arity()].iter().all(is_leaf);
        let facts = graph.facts(class);
        facts.is_ground
            && (facts.constant.is_some()
                || is_leaf(&class)
                || graph.applications(class).any(is_simple))
    }

    // Each result is selected as an instruction of its own, and `share` then makes them one.
    fn joint(&self, tile: &Tile) -> Option<u32> {
        let Tile::Pattern(pattern, _) = *tile else { return None };
        let pattern = &self.target.machine.patterns.all[pattern];
        pattern.is_joint.then(|| pattern.form.as_u32())
    }

    fn weight(&self, _: &Graph<'_>, flow: &Flow, block: Block, _: Id) -> f32 {
        if self.target.aim == Aim::Size { 1.0 } else { flow.weight(block) }
    }
}
