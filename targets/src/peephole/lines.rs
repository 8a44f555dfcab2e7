//! The blocks of an allocated function as lines, each with its transfers and what is live after it.

use super::views::{View, views};
use crate::clauses::Roles;
use crate::code::footprint::{Base, Conditions, Footprint, Memory, MemoryOperand};
use crate::code::{Body, Code, Exit, Inst, Item};
use crate::machine::{Machine, Register, RegisterSet, Transfer};
use crate::target::Target;
use cranelift_entity::SecondaryMap;
use rewright_ir::{Block, Type};
use rewright_terms::{Term, TermKind, Verb};
use std::ops::Range;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Live {
    pub registers: RegisterSet,
    pub flags: Conditions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freedom {
    Free,
    /// It ends its block, so others can only join it there.
    Exit,
    /// A note to the unwinder, which must follow what it speaks of.
    Note,
    /// It stays as it is, and nothing moves past it.
    Fixed,
}

pub struct Line {
    pub item: Item,
    pub freedom: Freedom,
    pub footprint: Footprint,
    pub after: Live,
    /// Empty for a line that no rule may touch.
    pub views: Vec<View>,
}

/// What holds throughout one function.
pub struct Function<'a> {
    pub target: &'a Target<'a>,
    pub roles: Roles,
    /// The offsets of the spills from their base.
    spills: Range<i64>,
}

impl Live {
    pub fn before(self, footprint: &Footprint) -> Live {
        let flags =
            if footprint.changes_flags { footprint.tests } else { self.flags | footprint.tests };
        Live { registers: self.registers.without(footprint.writes) | footprint.reads, flags }
    }
}

impl Line {
    pub fn inst(&self) -> Option<&Inst> {
        if let Body::Inst(inst) = &self.item.body { Some(inst) } else { None }
    }
}

/// Whether all that `inst` does is to compute, load, store and branch.
pub fn is_plain(inst: &Inst, machine: &Machine) -> bool {
    let is_special =
        |term: &Term| matches!(term.kind, TermKind::Apply(Verb::CompareSwap | Verb::Call));
    machine.forms[inst.form].transfers.iter().all(|transfer| {
        matches!(transfer, Transfer::Assign(..) | Transfer::Flags(..) | Transfer::Effect(_))
            && !transfer.terms().flat_map(Term::walk).any(is_special)
    })
}

impl<'a> Function<'a> {
    pub fn new(code: &Code, target: &'a Target<'a>) -> Function<'a> {
        let first = i64::from(code.frame.locals);
        let spills = first..first + i64::from(code.frame.spills);
        Function { target, roles: Roles::new(code, target.machine), spills }
    }

    pub fn whole_type(&self, register: Register) -> Type {
        self.roles.whole_type(register, self.target.machine)
    }

    /// Whether two accesses may share a byte, given that no base changes between them.
    pub fn may_overlap(&self, first: Memory, second: Memory) -> bool {
        let is_spill = |it: MemoryOperand| {
            it.base == Base::Register(self.roles.base) && self.spills.contains(&it.offset.into())
        };
        let reaches = |a: MemoryOperand, b: MemoryOperand| {
            i64::from(b.offset) - i64::from(a.offset) < i64::from(a.ty.bytes())
        };
        match [first, second] {
            [Memory::Nothing, _] | [_, Memory::Nothing] => false,
            [Memory::Anywhere, _] | [_, Memory::Anywhere] => true,
            [Memory::At(a), Memory::At(b)] if a.base == b.base => reaches(a, b) && reaches(b, a),
            // No pointer leads to a spill.
            both => !both.iter().any(|it| matches!(*it, Memory::At(place) if is_spill(place))),
        }
    }

    pub fn line(&self, item: Item, is_exit: bool) -> Line {
        let machine = self.target.machine;
        let (freedom, footprint, views) = match &item.body {
            Body::Inst(inst) if item.is_volatile || !is_plain(inst, machine) => {
                (Freedom::Fixed, Footprint::of(inst, machine), Vec::new())
            }
            Body::Inst(inst) => (
                if is_exit { Freedom::Exit } else { Freedom::Free },
                Footprint::of(inst, machine),
                views(inst, machine, &|register| self.whole_type(register)),
            ),
            Body::Call(call) => {
                let mut footprint = Footprint::of(&call.inst, machine);
                footprint.reads =
                    footprint.reads | call.arguments.iter().map(|it| it.register).collect();
                footprint.writes = footprint.writes | self.roles.lost_in_calls;
                footprint.changes_flags = true;
                (Freedom::Fixed, footprint, Vec::new())
            }
            _ => (Freedom::Note, Footprint::default(), Vec::new()),
        };
        Line { item, freedom, footprint, after: Live::default(), views }
    }

    /// Takes the items out of each block. The instruction of its exit, if it has one, is the last.
    pub fn take_lines(&self, code: &mut Code) -> Vec<(Block, Vec<Line>)> {
        let take = |&block: &Block| {
            let data = &mut code.blocks[block];
            let exit = data.exit.inst_mut().map(|inst| Body::Inst(inst.clone()));
            let exit = exit.map(|body| self.line(Item::new(body, data.exit_location), true));
            (block, data.items.drain(..).map(|item| self.line(item, false)).chain(exit).collect())
        };
        let mut blocks: Vec<(Block, Vec<Line>)> = code.order.iter().map(take).collect();
        self.find_liveness(&mut blocks, code);
        blocks
    }

    fn find_liveness(&self, blocks: &mut [(Block, Vec<Line>)], code: &Code) {
        let (cfg, preserved) = (code.cfg(), self.target.machine.convention.preserved);
        let mut positions: SecondaryMap<Block, usize> = SecondaryMap::new();
        code.order.iter().enumerate().for_each(|(position, &block)| positions[block] = position);
        let mut entering: SecondaryMap<Block, Live> = SecondaryMap::new();
        let mut pending: std::collections::BTreeSet<usize> = (0..blocks.len()).collect();
        while let Some(position) = pending.pop_last() {
            let (block, lines) = &mut blocks[position];
            let mut live = Live::default();
            if let Exit::Return(results) | Exit::Leave(_, results) = &code.blocks[*block].exit {
                live.registers = preserved | results.iter().map(|passed| passed.register).collect();
            }
            for Live { registers, flags } in cfg.successors(*block).iter().map(|&it| entering[it]) {
                live = Live { registers: live.registers | registers, flags: live.flags | flags };
            }
            let live = self.spread(lines, live);
            if std::mem::replace(&mut entering[*block], live) != live {
                pending.extend(cfg.predecessors(*block).iter().map(|&before| positions[before]));
            }
        }
    }

    /// Works back through `lines` from what is `live` after them, to what is live before them.
    pub fn spread(&self, lines: &mut [Line], live: Live) -> Live {
        lines.iter_mut().rfold(live, |live, line| {
            line.after = self.with_reserved(live);
            live.before(&line.footprint)
        })
    }

    pub fn with_reserved(&self, live: Live) -> Live {
        Live { registers: live.registers | self.roles.reserved, ..live }
    }
}

pub fn put_back(blocks: Vec<(Block, Vec<Line>)>, code: &mut Code) {
    for (block, mut lines) in blocks {
        let data = &mut code.blocks[block];
        if let Some(exit) = data.exit.inst_mut()
            && let Some(Body::Inst(inst)) = lines.pop().map(|line| line.item.body)
        {
            *exit = inst;
        }
        data.items.extend(lines.into_iter().map(|line| line.item));
    }
}
