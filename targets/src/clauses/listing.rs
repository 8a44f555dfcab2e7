//! A snapshot of a function as numbered lines, with indexes that are made when they are first needed.

use super::data::{BlockNumber, Bounds, Kind, Line};
use super::def_use::DefUse;
use super::summary::{Roles, Summary};
use crate::code::{Body, Code, CodeBlock, Exit, Inst, Item};
use crate::machine::{Action, Actions};
use crate::target::Target;
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, SecondaryMap};
use rewright_analyses::{Cfg, Dominators, Loops};
use rewright_ir::{Block, Set};
use std::cell::OnceCell;
use std::ops::Range;

/// One application of a step's clauses. Both count from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Round {
    pub phase: u32,
    pub number: u32,
}

/// What is derived from the control-flow graph.
#[derive(Default)]
pub struct Graph {
    cfg: OnceCell<Cfg>,
    dominators: OnceCell<Dominators>,
    loops: OnceCell<Option<Loops>>,
}

/// What lasts from one snapshot of a function to the next, while a step runs.
#[derive(Default)]
pub struct History {
    pub graph: Graph,
    roles: OnceCell<Roles>,
    pub copy_cost: OnceCell<f32>,
    /// Those of the last snapshot.
    pub summaries: Vec<Summary>,
    /// For each line, the one that it was there, unless it has changed.
    pub origins: Vec<PackedOption<Line>>,
    /// The last round that changed each block, or would have but for a conflict.
    pub edited: SecondaryMap<Block, Round>,
    /// The merges that the referee has refused.
    pub refused: Set<(Vec<Inst>, Option<Inst>)>,
}

#[derive(Clone, Copy)]
pub struct Entry<'a> {
    /// None for an exit.
    pub item: Option<&'a Item>,
    pub block: BlockNumber,
    pub kind: Kind,
    pub is_volatile: bool,
}

pub struct Listing<'a> {
    pub code: &'a Code,
    pub target: &'a Target<'a>,
    pub history: &'a History,
    pub lines: Vec<Entry<'a>>,
    /// The first line of each block, and the end of the last.
    starts: Vec<u32>,
    numbers: Vec<BlockNumber>,
    def_use: OnceCell<DefUse>,
    previous_alike: OnceCell<Vec<PackedOption<Line>>>,
    pub summaries: OnceCell<Vec<Summary>>,
}

fn item_kind(item: &Item) -> Kind {
    match item.body {
        Body::Inst(_) => Kind::Instruction,
        Body::Call(_) => Kind::Call,
        Body::Enter(_) => Kind::Enter,
        Body::Undefined(_) => Kind::Undefined,
        Body::Incoming(_) => Kind::Incoming,
        Body::SetStack(_) => Kind::SetStack,
        Body::Unwind(_) => Kind::Note,
        Body::Spill(..) | Body::Reload(..) => unreachable!("these last only within `allocate`"),
    }
}

fn exit_kind(exit: &Exit) -> Kind {
    match exit {
        Exit::Jump(..) => Kind::Jump,
        Exit::Branch { .. } => Kind::Branch,
        Exit::Goto(..) => Kind::Goto,
        Exit::Return(_) => Kind::Return,
        Exit::Leave(..) => Kind::Leave,
        Exit::Stop => Kind::Stop,
    }
}

impl<'a> Listing<'a> {
    pub fn new(code: &'a Code, target: &'a Target<'a>, history: &'a History) -> Listing<'a> {
        let count = code.order.iter().map(|&block| code.blocks[block].items.len() + 1).sum();
        let (mut lines, mut starts) =
            (Vec::with_capacity(count), Vec::with_capacity(code.order.len() + 1));
        let mut numbers = vec![BlockNumber::default(); code.blocks.len()];
        for (number, &own) in code.order.iter().enumerate() {
            let (block, data) = (BlockNumber::new(number), &code.blocks[own]);
            numbers[own.index()] = block;
            starts.push(lines.len() as u32);
            lines.extend(data.items.iter().map(|item| Entry {
                item: Some(item),
                block,
                kind: item_kind(item),
                is_volatile: item.is_volatile,
            }));
            lines.push(Entry {
                item: None,
                block,
                kind: exit_kind(&data.exit),
                is_volatile: false,
            });
        }
        starts.push(count as u32);
        let (def_use, previous_alike, summaries) = Default::default();
        Listing {
            code,
            target,
            history,
            lines,
            starts,
            numbers,
            def_use,
            previous_alike,
            summaries,
        }
    }

    #[inline(always)]
    pub fn bounds(&self) -> Bounds {
        Bounds { lines: self.lines.len(), blocks: self.code.order.len() }
    }

    #[inline(always)]
    pub fn entry(&self, line: Line) -> &Entry<'a> {
        &self.lines[line.index()]
    }

    #[inline(always)]
    pub fn number(&self, block: Block) -> BlockNumber {
        self.numbers[block.index()]
    }

    #[inline(always)]
    pub fn block(&self, number: BlockNumber) -> Block {
        self.code.order[number.index()]
    }

    #[inline(always)]
    pub fn data(&self, number: BlockNumber) -> &'a CodeBlock {
        &self.code.blocks[self.block(number)]
    }

    /// The numbers of a block's lines. Its exit is the last.
    #[inline(always)]
    pub fn span(&self, number: BlockNumber) -> Range<u32> {
        self.starts[number.index()]..self.starts[number.index() + 1]
    }

    /// The place of a line in its block.
    #[inline(always)]
    pub fn index(&self, line: Line) -> usize {
        line.index() - self.starts[self.entry(line).block.index()] as usize
    }

    #[inline]
    pub fn inst(&self, line: Line) -> Option<&'a Inst> {
        match self.entry(line).item.map(|item| &item.body) {
            Some(Body::Inst(inst)) => Some(inst),
            _ => self.data(self.entry(line).block).inst(self.index(line)),
        }
    }

    pub fn cfg(&self) -> &'a Cfg {
        self.history.graph.cfg.get_or_init(|| self.code.cfg())
    }

    pub fn dominators(&self) -> &'a Dominators {
        self.history.graph.dominators.get_or_init(|| Dominators::new(self.cfg()))
    }

    /// None if no edge leads backward.
    pub fn loops(&self) -> Option<&'a Loops> {
        let goes_back = |&from: &Block| {
            self.code.blocks[from].exit.targets().any(|to| self.number(to) <= self.number(from))
        };
        let find = || self.code.order.iter().any(goes_back).then(|| Loops::new(self.cfg()));
        self.history.graph.loops.get_or_init(find).as_ref()
    }

    #[inline(always)]
    pub fn actions(&self, line: Line) -> Actions {
        if let Some(summary) = self.summary(line) {
            return summary.actions;
        }
        match (self.inst(line), self.entry(line).kind) {
            (Some(inst), _) => inst.actions(self.target.machine),
            (None, Kind::SetStack) => Actions::only(Action::Other),
            (None, _) => Actions::default(),
        }
    }

    /// None once registers are allocated.
    #[inline(always)]
    pub fn def_use(&self) -> Option<&DefUse> {
        let index = || self.def_use.get_or_init(|| DefUse::new(self.code, self.lines.len()));
        (!self.code.is_allocated).then(index)
    }

    /// Memory and the stack pointer are operands that have no name, so what uses them is like nothing else.
    #[inline(always)]
    pub fn previous_alike(&self, line: Line) -> Option<Line> {
        let node = |line: Line| {
            let is_hidden = |action: Action| match action {
                Action::Divide => false,
                Action::ReadStack => self.code.frame.is_dynamic,
                _ => true,
            };
            (!self.actions(line).iter().any(is_hidden)).then(|| self.inst(line))?
        };
        let def_use = self.def_use()?;
        self.previous_alike.get_or_init(|| def_use.previous_alike(node))[line.index()].expand()
    }

    #[inline(always)]
    pub fn roles(&self) -> &'a Roles {
        self.history.roles.get_or_init(|| Roles::new(self.code, self.target.machine))
    }

    /// None until registers are allocated.
    #[inline(always)]
    pub fn summary(&self, line: Line) -> Option<&Summary> {
        self.summaries.get_or_init(|| self.summarize()).get(line.index())
    }

    #[cold]
    fn summarize(&self) -> Vec<Summary> {
        let History { summaries, origins, .. } = self.history;
        let of_line = |line: Line| {
            let origin = origins.get(line.index()).and_then(|origin| origin.expand());
            origin.and_then(|origin| summaries.get(origin.index()).copied()).unwrap_or_else(|| {
                let block = self.data(self.entry(line).block);
                self.roles().summarize(block, self.index(line), self.target.machine)
            })
        };
        let count = if self.code.is_allocated { self.lines.len() } else { 0 };
        (0..count).map(Line::new).map(of_line).collect()
    }
}
