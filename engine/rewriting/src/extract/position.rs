//! A place in the source, and what may safely be computed there.

use crate::egraph::Graph;
use egg::Id;
use rewright_ir::{Map, Operator, Type, Value};
use rewright_terms::{Terms, Verb};

/// Where the walk over the function has got to.
pub struct Position<'a> {
    pub graph: &'a Graph<'a>,
    /// The instruction here, unless this is a terminator.
    pub inst: Option<Value>,
    /// Counts instructions in the order of their blocks.
    pub(super) ordinal: u32,
    pub(super) loop_depth: u32,
    /// For each class, the ordinal of its last use in the source.
    pub(super) last_uses: Vec<u32>,
    /// The loads that the source has run since its last write in this block, with their widths, by
    /// address and memory.
    pub(super) loads: Map<(Id, Id), (Value, u32)>,
    /// The source's instruction here, if that is a division.
    pub(super) division: Option<(Operator, [Id; 2])>,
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
                self.is_source_divisor(operands[1]) && !self.may_overflow_anew(operator, operands)
                    || !operator.may_fault(self.graph.constant(operands[1]))
            }
            _ => true,
        }
    }

    /// Whether `class` is what the source divides by here, or an extension of that.
    fn is_source_divisor(&self, class: Id) -> bool {
        let divisor = self.division.map(|(_, [_, divisor])| divisor);
        let extends = |(verb, operands): (Verb, [Id; 3])| {
            matches!(verb, Verb::Pure(Operator::ZExt | Operator::SExt))
                && divisor == Some(operands[0])
        };
        divisor == Some(class) || self.graph.applications(class).any(extends)
    }

    /// Whether a division may be of the least number by -1 where the source's is not.
    fn may_overflow_anew(&self, operator: Operator, operands: &[Id]) -> bool {
        let is_signed = |operator| matches!(operator, Operator::SDiv | Operator::SRem);
        let is_sources =
            self.division.is_some_and(|old| is_signed(old.0) && old.1 == operands[..2]);
        let [dividend, divisor] = [0, 1].map(|index| self.graph.known_bits(operands[index]));
        let sign = 1 << (dividend.ty.bits().min(64) - 1);
        let may_be_least =
            dividend.sign_bits == 1 && dividend.zeros & sign == 0 && dividend.ones & !sign == 0;
        is_signed(operator) && !is_sources && may_be_least && divisor.zeros == 0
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
