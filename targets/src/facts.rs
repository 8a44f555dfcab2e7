//! What the steps on the IR may know of a machine, derived from its description.

use crate::machine::{Machine, Pattern, RegisterSet};
use crate::transfer::{Effect, Rtl};
use rewright_ir::{Globals, Operator, Type};
use rewright_passes::MachineFacts;
use rewright_terms::{Term, Verb};

/// The largest factor by which any machine is asked whether it scales an index.
const MAX_SCALE_LOG2: i64 = 4;

impl Machine {
    /// What the steps before selection may know.
    pub fn facts(&self, globals: &Globals) -> MachineFacts {
        let pointer = self.layout.pointer;
        let count = |registers: RegisterSet, ty: Type| {
            let class = self.registers.class_for(ty);
            registers
                .iter()
                .filter(|&register| Some(self.registers[register].class) == class)
                .count() as u32
        };
        let scales = |&log2: &i64| {
            let Some(register) =
                self.allocatable().iter().find(|&register| self.registers.holds(register, pointer))
            else {
                return false;
            };
            let (base, ty) = (
                Rtl::Register(register, pointer),
                Type::int(8 << log2.min(2)).unwrap_or(pointer).min(pointer),
            );
            let index = if log2 == 0 {
                base.clone()
            } else {
                Rtl::pure(Operator::Shl, pointer, [base.clone(), Rtl::int(pointer, log2)])
            };
            let address = Rtl::pure(Operator::Add, pointer, [base, index]);
            let widths = [ty, pointer]
                .map(|ty| Effect::Set(register, Rtl::Apply(Verb::Load, ty, vec![address.clone()])));
            widths.into_iter().any(|load| self.recognize(&[load], globals).is_some())
        };
        let native = self.native();
        let selects = |&ty: &Type| match ty.is_int() {
            true => ty <= pointer && self.patterns.has_root(Verb::Pure(Operator::Select)),
            false => native.contains(&(Verb::Pure(Operator::Select), ty, Type::I1)),
        };
        // A select that the rules leave is made from the value of its comparison.
        let compares = native.contains(&(Verb::Pure(Operator::Slt), Type::I1, pointer));
        let has_extreme = |pattern: &Pattern| {
            use Operator::{Abs, SMax, SMin, UMax, UMin};
            let is_extreme = |part: &Term| {
                matches!(part.verb(), Some(Verb::Pure(SMin | SMax | UMin | UMax | Abs)))
            };
            pattern.result.is_some()
                && pattern.term(&self.forms).is_some_and(|it| it.walk().any(is_extreme))
        };
        MachineFacts {
            int_registers: count(self.allocatable(), pointer),
            float_registers: count(self.allocatable(), Type::F64),
            preserved_registers: [pointer, Type::F64]
                .map(|ty| count(self.allocatable() & self.convention.preserved, ty)),
            index_scales: (0..=MAX_SCALE_LOG2).filter(scales).map(|log2| 1 << log2).collect(),
            selects: Type::ALL.into_iter().filter(selects).collect(),
            has_extremes: compares && self.patterns.all.values().any(has_extreme),
            jump_table: self.jump_table,
        }
    }
}
