//! Integers of more than 128 bits, as runs of bit-fields use them: 64 bits at a time, lowest first.
//! The last limb has zeros above the integer's top bit.

use super::body::Body;
use super::builder::Builder;
use super::fault::{Fault, Result, require};
use super::operands::Typed;
use super::types::{Form, Held, TypeId};
use crate::{Access, Operator, Type, Value, Values};

const LIMB: u32 = 64;

const MAX_BITS: u32 = 1 << 14;

/// How each limb lies in memory.
fn limbs(bits: u32) -> impl Iterator<Item = (u64, Held)> {
    (0..bits)
        .step_by(LIMB as usize)
        .map(move |low| (u64::from(low / 8), Held::int(LIMB.min(bits - low))))
}

impl Builder<'_> {
    /// Gives the last limb copies of the top bit, and returns a limb of them.
    fn fill_sign(&mut self, parts: &mut Values, bits: u32) -> Value {
        let (last, spare) = (parts.len() - 1, bits.wrapping_neg() % LIMB);
        let raised = self.shift(Operator::Shl, parts[last], spare);
        parts[last] = self.shift(Operator::AShr, raised, spare);
        self.shift(Operator::AShr, raised, LIMB - 1)
    }

    /// The `bits` bits from position `low` on, with zeros below `parts` and `fill` above them.
    fn window(&mut self, parts: &[Value], fill: Value, low: i64, bits: u32) -> Values {
        let zero = self.constant(Type::I64, 0);
        let limb =
            |index: i64| usize::try_from(index).map_or(zero, |at| *parts.get(at).unwrap_or(&fill));
        let (first, within) = (low.div_euclid(LIMB.into()), low.rem_euclid(LIMB.into()) as u32);
        let take = |(index, (_, held)): (i64, (u64, Held))| {
            let mut value = self.shift(Operator::LShr, limb(index), within);
            if within > 0 {
                let upper = self.shift(Operator::Shl, limb(index + 1), LIMB - within);
                value = self.binary(Operator::Or, value, upper);
            }
            if held.bits < LIMB { self.with(Operator::And, value, held.mask()) } else { value }
        };
        (first..).zip(limbs(bits)).map(take).collect()
    }
}

impl Body<'_, '_> {
    /// The width of `ty`, if it is such an integer.
    pub fn limbed(&self, ty: TypeId) -> Option<u32> {
        match *self.unit.types.form(ty) {
            Form::Int(bits @ 129..=MAX_BITS) => Some(bits),
            _ => None,
        }
    }

    pub fn limbed_literal(&mut self, ty: TypeId, bits: u32) -> Result<Typed> {
        let text = self.lexer.take().text;
        let (digits, is_negative) =
            text.strip_prefix('-').map_or((text, false), |rest| (rest, true));
        let wrong = || Fault::malformed(format!("`{text:.40}` is not a value of type `i{bits}`"));
        let mut number = vec![0u64; bits.div_ceil(LIMB) as usize];
        for digit in digits.chars() {
            let mut carry = u128::from(digit.to_digit(10).ok_or_else(wrong)?);
            for limb in &mut number {
                carry += u128::from(*limb) * 10;
                (*limb, carry) = (carry as u64, carry >> LIMB);
            }
            if carry != 0 {
                return Err(wrong());
            }
        }
        let mut borrows = false;
        let part = |(mut limb, (_, held)): (u64, (u64, Held))| {
            if is_negative {
                (limb, borrows) = 0u64.borrowing_sub(limb, borrows);
            }
            self.build.constant(Type::I64, u128::from(limb) & held.mask())
        };
        Ok(Typed { ty, parts: number.into_iter().zip(limbs(bits)).map(part).collect() })
    }

    pub fn read_limbs(&mut self, bits: u32, access: Access, address: Value) -> Values {
        let read = |(offset, held): (u64, Held)| {
            let address = self.build.offset(address, offset);
            let limb = self.build.load(held, access.part(offset), address);
            self.build.resize_unsigned(limb, Type::I64)
        };
        limbs(bits).map(read).collect()
    }

    pub fn write_limbs(&mut self, parts: &[Value], bits: u32, access: Access, address: Value) {
        for ((offset, held), &limb) in limbs(bits).zip(parts) {
            let (address, limb) =
                (self.build.offset(address, offset), self.build.resize_unsigned(limb, held.ty));
            self.build.store(held, access.part(offset), address, limb);
        }
    }

    /// Logic, and shifts by a constant.
    pub fn limbed_arithmetic(
        &mut self,
        operator: Operator,
        [mut a, b]: [Typed; 2],
        bits: u32,
    ) -> Result<Typed> {
        use Operator::*;
        let count = b.parts.iter().all(|&limb| self.build.function.as_constant(limb).is_some());
        let count = count.then(|| self.build.function.as_constant(b.parts[0])).flatten();
        let count = count.map(|count| count.unsigned().min(bits.into()) as i64);
        let zero = self.build.constant(Type::I64, 0);
        let parts = match (operator, count) {
            (And | Or | Xor, _) => a
                .parts
                .iter()
                .zip(b.parts)
                .map(|(&a, b)| self.build.binary(operator, a, b))
                .collect(),
            (Shl, Some(count)) => self.build.window(&a.parts, zero, -count, bits),
            (LShr, Some(count)) => self.build.window(&a.parts, zero, count, bits),
            (AShr, Some(count)) => {
                let sign = self.build.fill_sign(&mut a.parts, bits);
                self.build.window(&a.parts, sign, count, bits)
            }
            _ => return Err(self.unit.types.refusal(a.ty)),
        };
        Ok(Typed { ty: a.ty, parts })
    }

    /// `trunc`, `zext` or `sext`, to such an integer or from one.
    pub fn limbed_cast(
        &mut self,
        operator: Operator,
        mut operand: Typed,
        ty: TypeId,
    ) -> Result<Typed> {
        let types = &self.unit.types;
        for side in [operand.ty, ty] {
            if !types.is_int(side) || types.bits(side) > MAX_BITS.into() {
                return Err(types.refusal(if self.limbed(ty).is_some() { ty } else { operand.ty }));
            }
        }
        let (from, to) = (types.bits(operand.ty) as u32, types.bits(ty) as u32);
        let is_ordered = if operator == Operator::Trunc { to < from } else { to > from };
        require(is_ordered, "the cast does not change the width that way")?;
        if self.limbed(operand.ty).is_none() {
            let whole = operand.value();
            let limb = |(offset, _): (u64, Held)| {
                let shifted = self.build.shift(Operator::LShr, whole, 8 * offset as u32);
                self.build.resize_unsigned(shifted, Type::I64)
            };
            operand.parts = limbs(from).map(limb).collect();
        }
        let fill = match operator {
            Operator::SExt => self.build.fill_sign(&mut operand.parts, from),
            _ => self.build.constant(Type::I64, 0),
        };
        let parts = self.build.window(&operand.parts, fill, 0, to);
        Ok(match parts[..] {
            [only] => Typed::scalar(ty, self.build.resize_unsigned(only, Held::int(to).ty)),
            [low, high] => {
                Typed::scalar(ty, self.build.apply(Operator::Pair, Type::I128, &[low, high]))
            }
            _ => Typed { ty, parts },
        })
    }
}
