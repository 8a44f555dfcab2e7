//! Primitives about what the running step is told.

use super::cells::kinds::ClassKind;
use super::inputs::StepInputs;
use super::subject::Subject;
use rewright_ir::{Symbol, Type, Value};

impl<'a> Subject<'a> {
    #[inline(always)]
    fn step(&self) -> Option<&'a StepInputs> {
        self.indexes.step.as_ref()
    }

    #[inline]
    pub fn setting(&self, name: &str) -> Option<u32> {
        self.step()?.settings.iter().find(|it| it.0 == name).map(|it| it.1)
    }

    pub fn round(&self) -> Option<u32> {
        Some(self.step()?.round)
    }

    #[inline]
    pub fn operator_cost(&self, opcode: usize) -> Option<u32> {
        self.step()?.resources.costs.get(opcode).copied()
    }

    pub fn registers(&self, class: ClassKind) -> Option<(u32, u32)> {
        let resources = &self.step()?.resources;
        Some((resources.registers[class as usize], resources.preserved[class as usize]))
    }

    pub fn index_scale(&self, factor: u64) -> bool {
        self.step().is_some_and(|it| it.resources.index_scales.contains(&factor))
    }

    pub fn can_select(&self, ty: Type) -> bool {
        self.step().is_some_and(|it| it.resources.selects.contains(&ty))
    }

    pub fn has_extremes(&self) -> bool {
        self.step().is_some_and(|it| it.resources.has_extremes)
    }

    pub fn requested(&self, call: Value) -> bool {
        let requested = self.step().and_then(|it| it.requested.as_ref());
        requested.is_some_and(|it| it.contains(&(self.function.symbol, call)))
    }

    pub fn finished(&self, symbol: Symbol) -> bool {
        let levels = self.step().and_then(|it| it.levels.as_ref());
        levels.is_some_and(|it| it[symbol] < it[self.function.symbol])
    }
}
