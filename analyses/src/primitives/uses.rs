//! Primitives that search from a value to what uses it.

use super::subject::Subject;
use crate::containers::lists::Lists;
use rewright_ir::{Block, Value};

impl<'a> Subject<'a> {
    #[inline]
    fn operand_uses(&self, value: Value) -> &'a [(Value, u32)] {
        let values = &self.function.values;
        let all = self.indexes.operand_uses.get_or_init(|| {
            let mut uses = Vec::with_capacity(2 * values.len());
            for (user, data) in values {
                uses.extend(data.args.iter().zip(0..).map(|(&arg, at)| (arg, (user, at))));
            }
            Lists::new(values.len(), &uses)
        });
        &all[value]
    }

    #[inline]
    pub fn users(&self, value: Value) -> impl Iterator<Item = (Value, u32)> + use<'a> {
        self.operand_uses(value).iter().copied()
    }

    pub fn use_count(&self, value: Value) -> Option<usize> {
        Some(self.operand_uses(value).len() + self.exit_uses(value).len())
    }

    #[inline]
    fn exit_uses(&self, value: Value) -> &'a [(Block, Option<Value>)] {
        &self.indexes.exit_uses.get_or_init(|| {
            let mut uses = Vec::with_capacity(2 * self.blocks);
            for block in self.function.blocks.keys() {
                uses.extend(self.exit_operand(block).map(|arg| (arg, (block, None))));
                uses.extend(self.passes(block).map(|(arg, param)| (arg, (block, Some(param)))));
            }
            Lists::new(self.function.values.len(), &uses)
        })[value]
    }

    #[inline]
    pub fn exit_users(&self, value: Value) -> impl Iterator<Item = Block> + use<'a> {
        self.exit_uses(value).iter().filter(|it| it.1.is_none()).map(|it| it.0)
    }

    #[inline]
    pub fn passers(&self, value: Value) -> impl Iterator<Item = (Block, Value)> + use<'a> {
        self.exit_uses(value).iter().filter_map(|it| Some((it.0, it.1?)))
    }
}
