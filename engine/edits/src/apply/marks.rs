//! Letting a watcher tell which instructions each edit has made or changed, by their locations.

use super::editor::Editor;
use cranelift_entity::EntityRef;
use rewright_analyses::{Edit, EditKind};
use rewright_ir::{Block, Location, Op, Value};

/// What an edit has done to an instruction or terminator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Made,
    Changed,
    /// It had this operation, and is gone.
    Replaced(Op),
}

/// Gives the location that is to take the place of the old one.
pub type Relocate<'a> = &'a mut dyn FnMut(&Edit, Effect, Location) -> Location;

/// How many values, blocks and inserted terminators there are.
pub type Extent = [usize; 3];

impl Editor<'_> {
    pub fn extent(&self) -> Extent {
        [self.function.values.len(), self.function.blocks.len(), self.endings.len()]
    }

    /// Each edit comes with the extents before and after it was read.
    pub fn relocate(&mut self, edits: &[(Edit, [Extent; 2])], relocate: Relocate<'_>) {
        for (edit, [from, to]) in edits {
            let mut mark = |effect, it: &mut Location| *it = relocate(edit, effect, *it);
            for value in (from[0]..to[0]).map(Value::new) {
                let data = &mut self.function[value];
                if !data.op.is_leaf() && data.op != Op::Param {
                    mark(Effect::Made, &mut data.location);
                }
            }
            for block in (from[1]..to[1]).map(Block::new) {
                mark(Effect::Made, &mut self.function[block].terminator.location);
            }
            for (_, terminator) in &mut self.endings[from[2]..to[2]] {
                mark(Effect::Made, &mut terminator.location);
            }
            let value = || Value::new(edit.columns[0] as usize);
            match edit.kind {
                EditKind::Move | EditKind::SetOperand => {
                    mark(Effect::Changed, &mut self.function[value()].location)
                }
                EditKind::Replace => {
                    let data = &mut self.function[value()];
                    mark(Effect::Replaced(data.op), &mut data.location)
                }
                EditKind::Redirect | EditKind::TakeEdge | EditKind::DropCase => {
                    if let Ok(block) = self.block(edit.columns[0]) {
                        mark(Effect::Changed, &mut self.function[block].terminator.location)
                    }
                }
                _ => {}
            }
        }
    }
}
