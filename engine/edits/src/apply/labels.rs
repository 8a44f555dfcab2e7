//! The blocks, edges and spots that labels and points stand for.

use super::editor::{Editor, Outcome, Side, Spot, fault};
use cranelift_entity::EntityRef;
use rewright_analyses::{Head, Position};
use rewright_datalog::Datum;
use rewright_ir::{Block, BlockData, Edge, Exit, Op, Terminator, Type, Value};

impl Editor<'_> {
    pub fn spot(&mut self, point: Datum) -> Outcome<Spot> {
        let Some(position) = self.terms.position(point) else {
            return fault("`top()` is no point", "add a condition that rules it out");
        };
        Ok(match position {
            Position::Start => Spot::Start,
            Position::Entering(block) => Spot::Within(block, Side::Before),
            Position::Before(value) => self.beside(value, Side::Before)?,
            Position::After(value) => self.beside(value, Side::After)?,
            Position::Leaving(label) => Spot::Within(self.block(label)?, Side::After),
            Position::Along(label, index) => {
                let (block, index) = self.way(label, index.into())?;
                Spot::Along(block, index as u32)
            }
        })
    }

    pub fn beside(&mut self, value: Value, side: Side) -> Outcome<Spot> {
        Ok(match self.function[self.listed(value.as_u32().into())?].op {
            Op::Param => Spot::Within(self.home(value), Side::Before),
            _ => Spot::Around(value, side),
        })
    }

    /// An edge that the block has.
    pub fn way(&mut self, label: Datum, index: Datum) -> Outcome<(Block, usize)> {
        let block = self.block(label)?;
        match usize::try_from(index) {
            Ok(index) if index < self.function[block].terminator.edges.len() => Ok((block, index)),
            _ => fault(
                format!("{} has no edge {index}", self.original(block)),
                "take the index from `successor`",
            ),
        }
    }

    /// A new block is made when it is first named.
    pub fn block(&mut self, label: Datum) -> Outcome<Block> {
        if let Some(block) = usize::try_from(label).ok().filter(|&it| it < self.blocks) {
            return Ok(Block::new(block));
        } else if let Some(&block) = self.labels.get(&label) {
            return Ok(block);
        }
        let (data, original) = match self.terms.node(label).map(|node| (node.head, node.parts())) {
            Some((Head::Clone(original, _), _)) => (self.clone_of(original)?, Some(original)),
            Some((Head::Landing(target), _)) => (self.landing(target), Some(target)),
            Some((Head::NewBlock(_), _)) => (BlockData::default(), None),
            Some((Head::Edge(block, index), _)) => {
                return Ok(self.function[block].terminator.edges[index as usize].target);
            }
            Some((_, &[inner])) => return self.block(inner),
            _ => return fault("`top()` is no block", "add a condition that rules it out"),
        };
        let block = self.function.blocks.push(data);
        self.labels.insert(label, block);
        self.originals.extend(original.map(|original| (block, original)));
        self.check_budget().map(|()| block)
    }

    /// Its values still use the originals, until SSA form is restored.
    fn clone_of(&mut self, block: Block) -> Outcome<BlockData> {
        let mut clone = self.function[block].clone();
        if let Exit::Indirect(_) = clone.terminator.exit {
            return fault(
                format!("{block} ends in a computed goto, whose labels can stand only once"),
                "add the condition `!terminator(b, \"indirect\")`",
            );
        }
        for value in clone.params.iter_mut().chain(&mut clone.insts) {
            let copy = self.function.values.push(self.function[*value].clone());
            self.copies.extend((self.function[copy].ty != Type::Void).then_some((*value, copy)));
            *value = copy;
        }
        Ok(clone)
    }

    fn landing(&mut self, target: Block) -> BlockData {
        let types: Vec<Type> =
            self.function[target].params.iter().map(|&it| self.function[it].ty).collect();
        let params: Vec<Value> =
            types.iter().map(|&ty| self.function.create(Op::Param, ty, &[])).collect();
        let terminator = Terminator::jump(Edge::new(target, &params));
        BlockData { params, insts: Vec::new(), terminator }
    }

    /// A new edge from a spot. It starts with the arguments that the spot's block passes already.
    pub fn edge(&mut self, from: Spot, label: Datum) -> Outcome<Edge> {
        match self.terms.node(label).map(|node| (node.head, node.parts())) {
            Some((Head::Edge(block, index), _)) => {
                return Ok(self.function[block].terminator.edges[index as usize].clone());
            }
            Some((Head::Seldom, &[inner])) => {
                return Ok(Edge { unlikely: true, ..self.edge(from, inner)? });
            }
            _ => {}
        }
        let (source, target) = (self.block_of(from), self.block(label)?);
        let mut edges = self.function[source].terminator.edges.iter();
        let model = edges.find(|edge| edge.target == self.original(target));
        Ok(Edge::new(target, model.map_or(&[], |edge| &edge.args)))
    }
}
