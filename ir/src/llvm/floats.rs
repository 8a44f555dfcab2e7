//! Floating-point operations that the IR has no single operator for.

use super::builder::Builder;
use super::integers::Sign;
use super::types::Held;
use crate::Operator::*;
use crate::{Type, Value};

/// The bits of the mask of `llvm.is.fpclass`. Each class but NaN has one bit for either sign.
const SIGNALLING_NAN: u32 = 1 << 0;
const QUIET_NAN: u32 = 1 << 1;
const FINITE: u32 = 0x1f8;
const CLASSES: [(Class, u32, u32); 4] = [
    (Class::Infinite, 1 << 2, 1 << 9),
    (Class::Normal, 1 << 3, 1 << 8),
    (Class::Subnormal, 1 << 4, 1 << 7),
    (Class::Zero, 1 << 5, 1 << 6),
];

#[derive(Clone, Copy)]
enum Class {
    Infinite,
    Normal,
    Subnormal,
    Zero,
}

/// The number of bits after the binary point, and the exponent's bias.
fn format(ty: Type) -> (u32, i32) {
    match ty {
        Type::F32 => (23, 127),
        Type::F64 => (52, 1023),
        Type::F80 => (63, 16383),
        _ => (112, 16383),
    }
}

impl Builder<'_> {
    /// Two to the power `exponent`, or infinity if that is too large.
    fn power_of_two(&mut self, ty: Type, exponent: i32) -> Value {
        let (fraction, bias) = format(ty);
        let field = (exponent.min(bias + 1) + bias) as u128;
        // The x87 format spells out the bit before the point.
        let bits = if ty == Type::F80 { field << 1 | 1 } else { field };
        self.constant(ty, bits << fraction)
    }

    fn infinity(&mut self, ty: Type) -> Value {
        self.power_of_two(ty, i32::MAX)
    }

    pub fn float_to_int(&mut self, value: Value, to: Held, sign: Sign) -> Value {
        let operator = if sign == Sign::Signed { FpToSi } else { FpToUi };
        let whole = self.apply(operator, to.ty.max(Type::I8), &[value]);
        self.fit(whole, to)
    }

    pub fn int_to_float(&mut self, value: Value, from: Held, to: Type, sign: Sign) -> Value {
        let value = self.extend(value, from, from.ty.max(Type::I8), sign);
        self.apply(if sign == Sign::Signed { SiToFp } else { UiToFp }, to, &[value])
    }

    /// Converts to the nearest integer in range. NaN gives zero.
    pub fn float_to_int_saturating(&mut self, value: Value, to: Held, sign: Sign) -> Value {
        let ty = self.ty(value);
        let zero = self.constant(ty, 0);
        let magnitude = to.bits - u32::from(sign == Sign::Signed);
        let upper = self.power_of_two(ty, magnitude as i32);
        let (lower, greatest) = match sign {
            Sign::Signed => (self.unary(FNeg, upper), to.mask() >> 1),
            Sign::Unsigned => (zero, to.mask()),
        };
        let too_low = self.binary(FUlt, value, lower);
        let too_high = self.binary(FOge, value, upper);
        let outside = self.binary(Or, too_low, too_high);
        let safe = self.select(outside, zero, value);
        let mut result = self.float_to_int(safe, to, sign);
        if sign == Sign::Signed {
            let (below, least) =
                (self.binary(FOlt, value, lower), self.constant(to.ty, greatest + 1));
            result = self.select(below, least, result);
        }
        let greatest = self.constant(to.ty, greatest);
        self.select(too_high, greatest, result)
    }

    /// Whether `value` is in one of the classes of `mask`.
    pub fn is_in_class(&mut self, value: Value, mut mask: u32) -> Value {
        let ty = self.ty(value);
        let magnitude = self.unary(FAbs, value);
        let mut tests = Vec::new();
        if mask & (SIGNALLING_NAN | QUIET_NAN) != 0 {
            tests.push(self.is_nan(value, mask));
        }
        if mask & FINITE == FINITE {
            let infinity = self.infinity(ty);
            tests.push(self.binary(FOlt, magnitude, infinity));
            mask &= !FINITE;
        }
        for (class, negative, positive) in CLASSES {
            let comparison = match (mask & negative != 0, mask & positive != 0) {
                (false, false) => continue,
                (true, true) => None,
                (true, false) => Some(FOlt),
                (false, true) => Some(FOgt),
            };
            let mut test = self.has_class(magnitude, class);
            if let Some(comparison) = comparison {
                let one = self.power_of_two(ty, 0);
                let unit = self.binary(CopySign, one, value);
                let has_sign = self.with(comparison, unit, 0u8);
                test = self.binary(And, test, has_sign);
            }
            tests.push(test);
        }
        let any = tests.into_iter().reduce(|a, b| self.binary(Or, a, b));
        any.unwrap_or_else(|| self.constant(Type::I1, 0))
    }

    fn is_nan(&mut self, value: Value, mask: u32) -> Value {
        let is_nan = self.binary(FUno, value, value);
        let comparison = match mask & (SIGNALLING_NAN | QUIET_NAN) {
            SIGNALLING_NAN => Eq,
            QUIET_NAN => Ne,
            _ => return is_nan,
        };
        let ty = self.ty(value);
        let bits = self.reinterpret(value, Held::int(ty.bits()));
        let quiet = self.with(And, bits, 1u128 << (format(ty).0 - 1));
        let is_wanted = self.with(comparison, quiet, 0u8);
        self.binary(And, is_nan, is_wanted)
    }

    fn has_class(&mut self, magnitude: Value, class: Class) -> Value {
        let ty = self.ty(magnitude);
        let least_normal = 1 - format(ty).1;
        let (low, high) = match class {
            Class::Zero => return self.with(FOeq, magnitude, 0u8),
            Class::Infinite => {
                let infinity = self.infinity(ty);
                return self.binary(FOeq, magnitude, infinity);
            }
            Class::Normal => (self.power_of_two(ty, least_normal), self.infinity(ty)),
            Class::Subnormal => (self.constant(ty, 1), self.power_of_two(ty, least_normal)),
        };
        let (above, below) =
            (self.binary(FOge, magnitude, low), self.binary(FOlt, magnitude, high));
        self.binary(And, above, below)
    }
}
