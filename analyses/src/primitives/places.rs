//! Primitives about blocks, edges, and where instructions stand.

use super::cells::kinds::ExitKind;
use super::subject::Subject;
use cranelift_entity::EntityRef;
use rewright_datalog::Datum;
use rewright_ir::text::exit_name;
use rewright_ir::{Block, BlockData, Edge, Exit, Op, Scalar, Symbol, Type, Value};

impl<'a> Subject<'a> {
    /// The blocks of a bare graph have none.
    #[inline(always)]
    fn data(&self, block: Block) -> Option<&'a BlockData> {
        self.function.blocks.get(block)
    }

    #[inline(always)]
    fn edges(&self, block: Block) -> &'a [Edge] {
        self.data(block).map_or(&[], |data| &data.terminator.edges)
    }

    #[inline(always)]
    fn listed(&self, value: Value) -> Option<(&'a [Value], usize)> {
        let (block, index) = self.home(value).filter(|_| self.function[value].op != Op::Param)?;
        Some((&self.function[block].insts, index))
    }

    pub fn instruction(&self, value: Value) -> bool {
        self.listed(value).is_some()
    }

    #[inline(always)]
    pub fn in_block(&self, value: Value) -> Option<Block> {
        Some(self.home(value)?.0)
    }

    #[inline(always)]
    pub fn contents(&self, block: Block) -> impl Iterator<Item = Value> + use<'a> {
        let (params, insts) =
            self.data(block).map_or((&[][..], &[][..]), |data| (&data.params, &data.insts));
        params.iter().chain(insts).copied()
    }

    pub fn position(&self, value: Value) -> Option<usize> {
        Some(self.listed(value)?.1)
    }

    #[inline(always)]
    pub fn next(&self, value: Value) -> Option<Value> {
        self.listed(value).and_then(|(insts, index)| insts.get(index + 1)).copied()
    }

    #[inline(always)]
    pub fn previous(&self, value: Value) -> Option<Value> {
        self.listed(value).and_then(|(insts, index)| insts.get(index.checked_sub(1)?)).copied()
    }

    pub fn first(&self, block: Block) -> Option<Value> {
        self.data(block)?.insts.first().copied()
    }

    pub fn last(&self, block: Block) -> Option<Value> {
        self.data(block)?.insts.last().copied()
    }

    pub fn nsw(&self, value: Value) -> bool {
        self.function[value].no_wrap.signed
    }

    pub fn nuw(&self, value: Value) -> bool {
        self.function[value].no_wrap.unsigned
    }

    pub fn indexed(&self, value: Value) -> bool {
        self.function[value].is_indexed
    }

    pub fn block(&self, _: Block) -> bool {
        true
    }

    pub fn entry(&self) -> Option<Block> {
        (self.blocks > 0).then_some(Block::new(0))
    }

    pub fn number(&self, block: Block) -> Option<usize> {
        Some(block.index())
    }

    pub fn numbered(&self, number: usize) -> Option<Block> {
        (number < self.blocks).then(|| Block::new(number))
    }

    #[inline(always)]
    pub fn edge(&self, block: Block) -> impl Iterator<Item = Block> + use<'a> {
        self.cfg.successors(block).iter().copied()
    }

    #[inline(always)]
    pub fn predecessors(&self, block: Block) -> impl Iterator<Item = Block> + use<'a> {
        self.cfg.predecessors(block).iter().copied()
    }

    #[inline(always)]
    pub fn successors(&self, block: Block) -> impl Iterator<Item = (usize, Block)> + use<'a> {
        self.edges(block).iter().map(|edge| edge.target).enumerate()
    }

    #[inline(always)]
    pub fn successor(&self, block: Block, index: usize) -> Option<Block> {
        Some(self.edges(block).get(index)?.target)
    }

    pub fn unlikely(&self, block: Block, index: usize) -> bool {
        self.edges(block).get(index).is_some_and(|edge| edge.unlikely)
    }

    pub fn block_parameter(&self, block: Block) -> impl Iterator<Item = (usize, Value)> + use<'a> {
        self.data(block).into_iter().flat_map(|data| data.params.iter().copied().enumerate())
    }

    pub fn passes(&self, block: Block) -> impl Iterator<Item = (Value, Value)> + use<'a> {
        let function = self.function;
        self.edges(block).iter().flat_map(move |edge| {
            edge.args.iter().copied().zip(function[edge.target].params.iter().copied())
        })
    }

    #[inline(always)]
    fn as_param(&self, value: Value) -> Option<(Block, usize)> {
        (self.function[value].op == Op::Param).then(|| self.home(value))?
    }

    #[inline(always)]
    pub fn receives(&self, param: Value) -> impl Iterator<Item = (Block, u32, Value)> + use<'a> {
        let (function, home) = (self.function, self.as_param(param));
        let (mut ways, at) = (home.map(|home| self.ways_in(home.0)), home.map_or(0, |home| home.1));
        std::iter::from_fn(move || {
            let (block, index) = ways.as_mut()?.next()?;
            Some((block, index, function[block].terminator.edges[index as usize].args[at]))
        })
    }

    pub fn receives_on(&self, param: Value, block: Block, index: usize) -> Option<Value> {
        let ((home, at), edge) = self.as_param(param).zip(self.edges(block).get(index))?;
        (edge.target == home).then(|| edge.args[at])
    }

    #[inline(always)]
    pub fn incoming(&self, param: Value) -> impl Iterator<Item = Value> + use<'a> {
        self.receives(param).map(|way| way.2)
    }

    pub fn exit_name(&self, block: Block) -> Option<Datum> {
        Some(self.name(exit_name(&self.data(block)?.terminator.exit)))
    }

    #[inline(always)]
    pub fn exit_kind(&self, block: Block) -> Option<ExitKind> {
        Some(match self.data(block)?.terminator.exit {
            Exit::Jump => ExitKind::Jump,
            Exit::Branch => ExitKind::Branch,
            Exit::Switch(_) => ExitKind::Switch,
            Exit::Indirect(_) => ExitKind::Indirect,
            Exit::Return => ExitKind::Return,
            Exit::Trap => ExitKind::Trap,
            Exit::Unreachable => ExitKind::Unreachable,
        })
    }

    #[inline(always)]
    pub fn exit_operand(&self, block: Block) -> impl Iterator<Item = Value> + use<'a> {
        self.data(block).map_or(&[][..], |data| &data.terminator.args).iter().copied()
    }

    pub fn exit_label(&self, block: Block) -> impl Iterator<Item = Symbol> + use<'a> {
        let exit = self.data(block).map(|data| &data.terminator.exit);
        (if let Some(Exit::Indirect(labels)) = exit { &labels[..] } else { &[] }).iter().copied()
    }

    pub fn returns(&self, block: Block) -> impl Iterator<Item = Value> + use<'a> {
        let count = if self.exit_kind(block) == Some(ExitKind::Return) { usize::MAX } else { 0 };
        self.exit_operand(block).take(count)
    }

    #[inline(always)]
    pub fn branch(&self, block: Block) -> Option<(Value, Block, Block)> {
        let end =
            Some(&self.data(block)?.terminator).filter(|end| matches!(end.exit, Exit::Branch))?;
        Some((end.args[0], end.edges[0].target, end.edges[1].target))
    }

    /// The bit pattern of the case that takes an edge.
    pub fn case_edge(&self, block: Block, index: usize) -> Option<Datum> {
        let end = &self.data(block)?.terminator;
        let Exit::Switch(cases) = &end.exit else { return None };
        Some(
            Scalar::new(self.function[end.args[0]].ty, (*cases.get(index.checked_sub(1)?)?).into())
                .signed() as Datum,
        )
    }

    pub fn case_edges(&self, block: Block) -> impl Iterator<Item = (usize, Datum)> + use<'a> {
        let subject = *self;
        (1..).map_while(move |index| Some((index, subject.case_edge(block, index)?)))
    }

    pub fn case(&self, block: Block) -> impl Iterator<Item = (Value, Datum, Block)> + use<'a> {
        let function = self.function;
        self.case_edges(block).map(move |(index, case)| {
            let end = &function[block].terminator;
            let case = if function[end.args[0]].ty == Type::I1 { case & 1 } else { case };
            (end.args[0], case, end.edges[index].target)
        })
    }
}
