//! A place in the source, and what may safely be computed there.

use crate::graph::Graph;
use crate::term::{Terms, Verb};
use egg::Id;
use rewright_ir::{Map, Operator, Type, Value};

/// Where the walk over the function has got to.
pub struct Position<'a> {
    pub graph: &'a Graph<'a>,
    /// Counts instructions in the order of their blocks.
    pub(super) ordinal: u32,
    pub(super) loop_depth: u32,
    /// For each class, the ordinal of its last use in the source.
    pub(super) last_uses: Vec<u32>,
    /// The loads that the source has run since its last write in this block, with their widths, by
    /// address and memory.
    pub(super) loads: Map<(Id, Id), (Value, u32)>,
    /// The divisor of the source's instruction here, if that is a division.
    pub(super) divisor: Option<Id>,
}

impl Position<'_> {
    /// The load of the source that shows a load of `ty` to be safe and up to date here.
    pub fn source_load(&self, ty: Type, operands: &[Id]) -> Option<Value> {
        let &(load, bytes) = self.loads.get(&(operands[0], operands[1]))?;
        (ty.bytes() <= bytes).then_some(load)
    }

    /// Whether `verb` may run here: what can fault runs only where the source ran it.
    pub fn permits(&self, verb: Verb, class: Id, operands: &[Id]) -> bool {
        match verb {
            Verb::Load => self.source_load(self.graph.ty(class), operands).is_some(),
            Verb::Pure(operator) if operator.is_division() => {
                self.is_source_divisor(operands[1])
                    || !operator.may_fault(self.graph.constant(operands[1]))
            }
            _ => true,
        }
    }

    /// Whether `class` is what the source divides by here, or an extension of that.
    fn is_source_divisor(&self, class: Id) -> bool {
        let extends = |(verb, operands): (Verb, [Id; 3])| {
            matches!(verb, Verb::Pure(Operator::ZExt | Operator::SExt))
                && self.divisor == Some(operands[0])
        };
        self.divisor == Some(class) || self.graph.applications(class).any(extends)
    }

    /// Whether the source still needs `class` after this place, so that overwriting it costs a copy.
    pub fn is_needed_later(&self, class: Id) -> bool {
        let facts = self.graph.facts(class);
        !facts.is_ground
            && (self.last_uses[usize::from(class)] > self.ordinal || facts.depth < self.loop_depth)
    }

    /// Whether the source has finished with `class` before this place.
    pub(super) fn is_finished_with(&self, class: Id) -> bool {
        self.last_uses[usize::from(class)] < self.ordinal
    }
}
