//! Making the edits of what blocks hold, and cutting and joining them.

use super::editor::{Editor, Pseudo, Rank, Side, Spot};
use super::plan::Plan;
use crate::substitution::Substitution;
use cranelift_entity::EntityRef;
use rewright_ir::{Block, Edge, Exit, Function, NoWrap, Op, Set, Terminator, Value, Values};

type Arrivals<'a> = &'a [(Spot, Rank, Value)];

/// Moves to `insts` those at the front of `arrivals` whose spot is no later than `last`.
#[inline]
fn admit(insts: &mut Vec<Value>, arrivals: &mut Arrivals<'_>, last: Spot) {
    while let [(spot, _, value), rest @ ..] = arrivals
        && *spot <= last
    {
        insts.push(*value);
        *arrivals = rest;
    }
}

impl Editor<'_> {
    pub fn change_instructions(&mut self, plan: &Plan) {
        for (&(user, index), &operand) in &plan.operands {
            self.function[user].args[index] = operand;
        }
        // On a path that did not run it, it may overflow, and memory may have another type.
        for &(inst, _) in plan.moves.iter().filter(|it| it.1 && !plan.keeps_flags.contains(&it.0)) {
            self.function[inst].no_wrap = NoWrap::default();
            if let Op::Load(access) | Op::Store(access) = &mut self.function[inst].op {
                access.tag = None.into();
            }
        }
    }

    /// Where there are clones, the uses of a value may come to be of several, so each replacement is
    /// read in the place of what it replaces.
    pub fn replace_by_copies(&mut self) {
        self.substitution = Substitution::default();
        for (old, new) in std::mem::take(&mut self.replacements) {
            let spot = self.beside(old, Side::After).expect("the value was replaced");
            self.arrivals.push((spot, Rank::Computed, old));
            (self.function[old].args, self.pseudos[old]) = ([new][..].into(), Pseudo::Copy);
        }
    }

    /// Lists what arrives, and not what leaves. Gives what is to run at the start of the function.
    pub fn relist(&mut self) -> Vec<Value> {
        self.arrivals.sort_by_key(|it| (it.0, it.1));
        let mut rest = &self.arrivals[..];
        let mut section = |is_in: fn(Spot) -> bool| {
            rest.split_off(..rest.partition_point(|it| is_in(it.0))).unwrap_or_default()
        };
        let mut around = section(|it| matches!(it, Spot::Around(..)));
        let mut within = section(|it| matches!(it, Spot::Within(..)));
        let mut along = section(|it| matches!(it, Spot::Along(..)));
        let (function, gone, mut new) = (&mut *self.function, &self.gone, Vec::new());
        for (block, data) in &mut function.blocks {
            let last = data.insts.last().filter(|_| block.index() < self.blocks);
            let is_due =
                |some: Arrivals<'_>, last: Spot| some.first().is_some_and(|it| it.0 <= last);
            let has_around = last.is_some_and(|&it| is_due(around, Spot::Around(it, Side::After)));
            if !has_around && !is_due(within, Spot::Within(block, Side::After)) {
                data.insts.retain(|&inst| !gone.contains(inst));
            } else {
                admit(&mut new, &mut within, Spot::Within(block, Side::Before));
                for &inst in &data.insts {
                    // Nothing may come between a call and its results.
                    if has_around && !matches!(function.values[inst].op, Op::Result(_)) {
                        admit(&mut new, &mut around, Spot::Around(inst, Side::Before));
                    }
                    new.extend((!gone.contains(inst)).then_some(inst));
                }
                last.inspect(|&&last| {
                    admit(&mut new, &mut around, Spot::Around(last, Side::After))
                });
                admit(&mut new, &mut within, Spot::Within(block, Side::After));
                data.insts.clear();
                data.insts.append(&mut new);
            }
            admit(&mut data.insts, &mut along, Spot::Along(block, u32::MAX));
        }
        rest.iter().map(|it| it.2).collect()
    }

    /// Ends a block at each inserted terminator, and gives each `when` blocks of its own.
    pub fn cut_blocks(&mut self) {
        let is_control = |pseudo| matches!(pseudo, Pseudo::End(_) | Pseudo::When);
        for mut block in self.function.blocks.keys() {
            if !self.function[block].insts.iter().any(|&inst| is_control(self.pseudos[inst])) {
                continue;
            }
            let insts = std::mem::take(&mut self.function[block].insts);
            let (last, mut joins) =
                (std::mem::take(&mut self.function[block].terminator), Vec::new());
            let to = |target: Block| Edge::new(target, &[]);
            for inst in insts {
                let (terminator, next) = match self.pseudos[inst] {
                    Pseudo::End(ending) => {
                        let (spot, mut terminator) = self.endings[ending as usize].clone();
                        terminator.edges.iter_mut().for_each(|edge| self.fill(edge, spot));
                        (terminator, self.function.add_block())
                    }
                    Pseudo::When => {
                        let [then, join] = [(); 2].map(|()| self.function.add_block());
                        joins.push(join);
                        let branch =
                            Terminator::branch(self.function[inst].args[0], to(then), to(join));
                        (Terminator { location: last.location, ..branch }, then)
                    }
                    Pseudo::EndWhen if let Some(join) = joins.pop() => {
                        (Terminator::jump(to(join)), join)
                    }
                    _ => {
                        self.function[block].insts.push(inst);
                        continue;
                    }
                };
                self.function[std::mem::replace(&mut block, next)].terminator = terminator;
            }
            self.function[block].terminator = last;
        }
    }

    /// No edge may lead to the entry, so if one does, a new entry is put before it. `insts` go there.
    pub fn add_entry(&mut self, insts: Vec<Value>) {
        let (function, entry) = (&mut *self.function, Block::new(0));
        let count = function.signature.params.len();
        let is_target =
            function.blocks.values().any(|it| it.terminator.successors().any(|next| next == entry));
        if insts.is_empty() && !is_target && function[entry].params.len() == count {
            return;
        }
        let body = std::mem::take(&mut function[entry]);
        let old: Values = body.params[..count].into();
        let header = function.blocks.push(body);
        let edges = function.blocks.values_mut().flat_map(|data| &mut data.terminator.edges);
        edges.filter(|edge| edge.target == entry).for_each(|edge| edge.target = header);
        old.iter().for_each(|&param| _ = function.add_param(entry, function[param].ty));
        let mut edge = Edge::new(header, &old);
        self.fill(&mut edge, Spot::Start);
        let (params, function) = (self.function[entry].params.clone(), &mut *self.function);
        let renamed = |arg: &mut Value| *arg = old.binary_search(arg).map_or(*arg, |at| params[at]);
        edge.args.iter_mut().for_each(renamed);
        insts.iter().for_each(|&inst| function[inst].args.iter_mut().for_each(renamed));
        (function[entry].insts, function[entry].terminator) = (insts, Terminator::jump(edge));
        self.passed.iter_mut().filter(|it| it.0.0 == Spot::Start).for_each(|it| renamed(it.1));
        for (_, ending) in self.endings.iter_mut().filter(|it| it.0 == Spot::Start) {
            ending.uses_mut().for_each(renamed);
            ending
                .edges
                .iter_mut()
                .filter(|it| it.target == entry)
                .for_each(|it| it.target = header);
        }
        if self.has_pseudo_control {
            self.cut_blocks();
        }
    }
}

/// Appends each of `wanted` to the block that jumps to it, if nothing else leads there, and leaves
/// in the set those for which that is so.
pub fn join_blocks(function: &mut Function, wanted: &mut Set<Block>) {
    let (order, mut ways) =
        (function.reverse_postorder(), rewright_ir::table::<Block, u32>(function.blocks.len()));
    order
        .iter()
        .flat_map(|&block| function[block].terminator.successors())
        .for_each(|next| ways[next] += 1);
    let (mut joined, mut substitution) = (Set::default(), Substitution::default());
    for block in order {
        while let Terminator { exit: Exit::Jump, edges, .. } = &function[block].terminator
            && let target = edges[0].target
            && ways[target] == 1
            && edges[0].args.len() == function[target].params.len()
            && wanted.contains(&target)
        {
            let next = std::mem::take(&mut function[target]);
            let jump = std::mem::replace(&mut function[block].terminator, next.terminator);
            next.params
                .iter()
                .zip(&jump.edges[0].args)
                .for_each(|(&old, &new)| substitution.replace(old, new));
            function[block].insts.extend(next.insts);
            joined.insert(target);
        }
    }
    substitution.apply(function);
    *wanted = joined;
}
