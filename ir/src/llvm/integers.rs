//! Integer operations at any width up to 128 bits, in terms of the IR's operators and widths.

use super::builder::Builder;
use super::types::Held;
use crate::Operator::{self, *};
use crate::{NoWrap, Op, Type, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    Signed,
    Unsigned,
}

impl Held {
    /// The same integer in a holder that machines can do arithmetic on.
    fn roomy(self) -> Held {
        Held { ty: self.ty.max(Type::I8), ..self }
    }
}

impl Builder<'_> {
    /// Clears the spare bits.
    pub fn wrap(&mut self, value: Value, held: Held) -> Value {
        if held.spare() == 0 { value } else { self.with(And, value, held.mask()) }
    }

    /// Fills the spare bits with the sign.
    pub fn signed(&mut self, value: Value, held: Held) -> Value {
        let top = self.shift(Shl, value, held.spare());
        self.shift(AShr, top, held.spare())
    }

    /// The same number in a holder of type `to`, modulo its width.
    pub fn extend(&mut self, value: Value, from: Held, to: Type, sign: Sign) -> Value {
        match sign {
            Sign::Unsigned => self.resize(value, to, ZExt),
            Sign::Signed => {
                let value = self.signed(value, from);
                self.resize(value, to, SExt)
            }
        }
    }

    /// An integer of any type, cut or zero-extended to `held`.
    pub fn fit(&mut self, value: Value, held: Held) -> Value {
        let value = self.resize_unsigned(value, held.ty);
        self.wrap(value, held)
    }

    /// Any operator on two integers of the same width.
    pub fn arithmetic(
        &mut self,
        operator: Operator,
        held: Held,
        args: [Value; 2],
        no_wrap: NoWrap,
    ) -> Value {
        let is_bitwise = matches!(operator, And | Or | Xor | Eq | Ne);
        if is_bitwise || held.roomy().spare() == 0 {
            let ty = if operator.is_comparison() { Type::I1 } else { held.ty };
            let value = self.emit(Op::Pure(operator), ty, &args);
            if matches!(operator, Add | Sub | Mul | Shl) {
                self.function[value].no_wrap = no_wrap;
            }
            return value;
        }
        let sign = match operator {
            SDiv | SRem | AShr | SMin | SMax | Slt | Sle | Sgt | Sge => Sign::Signed,
            _ => Sign::Unsigned,
        };
        let [a, b] = args.map(|arg| self.extend(arg, held, held.roomy().ty, sign));
        let value = self.binary(operator, a, b);
        if operator.is_comparison() { value } else { self.fit(value, held) }
    }

    /// `abs`, `ctlz`, `cttz`, `ctpop` or `bswap`.
    pub fn integer_unary(&mut self, operator: Operator, held: Held, value: Value) -> Value {
        let room = held.roomy();
        if room.spare() == 0 {
            return self.unary(operator, value);
        }
        let sign = if operator == Abs { Sign::Signed } else { Sign::Unsigned };
        let mut value = self.extend(value, held, room.ty, sign);
        if operator == Cttz {
            value = self.with(Or, value, !room.mask());
        }
        value = self.unary(operator, value);
        value = match operator {
            Ctlz => self.with(Sub, value, room.spare()),
            Bswap => self.shift(LShr, value, room.spare()),
            _ => value,
        };
        self.fit(value, held)
    }

    pub fn reverse_bits(&mut self, held: Held, value: Value) -> Value {
        let mut value = self.raise(value, held);
        if held.ty > Type::I8 {
            value = self.unary(Bswap, value);
        }
        for (distance, pattern) in [(4, 0x0f), (2, 0x33), (1, 0x55)] {
            let mask = u128::from_le_bytes([pattern; 16]);
            let (low, high) = (self.with(And, value, mask), self.shift(LShr, value, distance));
            let (low, high) = (self.shift(Shl, low, distance), self.with(And, high, mask));
            value = self.binary(Or, low, high);
        }
        self.resize_unsigned(value, held.ty)
    }

    /// Shifts `high:low` as one number in the direction of `rotate`, and keeps that end's half.
    pub fn funnel_shift(&mut self, rotate: Operator, held: Held, args: [Value; 3]) -> Value {
        let room = held.roomy();
        let [high, low, count] = args.map(|arg| self.resize_unsigned(arg, room.ty));
        if high == low && room.spare() == 0 {
            return self.binary(rotate, high, count);
        }
        let (kept, toward, other, away) = match rotate {
            RotL => (high, Shl, low, LShr),
            _ => (low, LShr, high, Shl),
        };
        let count = self.with(URem, count, held.bits);
        // In two steps, since a shift by the whole width would be no shift at all.
        let last = self.constant(room.ty, (held.bits - 1).into());
        let (other, rest) = (self.shift(away, other, 1), self.binary(Sub, last, count));
        let (kept, other) = (self.binary(toward, kept, count), self.binary(away, other, rest));
        let value = self.binary(Or, kept, other);
        self.fit(value, held)
    }

    /// The wrapped result of `add`, `sub` or `mul`, and whether it overflowed.
    pub fn checked(
        &mut self,
        operator: Operator,
        sign: Sign,
        held: Held,
        args: [Value; 2],
    ) -> [Value; 2] {
        let a = self.raise(args[0], held);
        let b = match operator {
            Mul => self.extend(args[1], held, held.roomy().ty, sign),
            _ => self.raise(args[1], held),
        };
        let result = self.binary(operator, a, b);
        let overflow = self.overflow(operator, sign, [a, b], result);
        [self.lower(result, held), overflow]
    }

    fn overflow(
        &mut self,
        operator: Operator,
        sign: Sign,
        [a, b]: [Value; 2],
        result: Value,
    ) -> Value {
        match (operator, sign) {
            (Add, Sign::Unsigned) => self.binary(Ult, result, a),
            (Sub, Sign::Unsigned) => self.binary(Ult, a, b),
            (Add | Sub, Sign::Signed) => {
                let changed = self.binary(Xor, a, result);
                let differs = self.binary(Xor, b, if operator == Add { result } else { a });
                let both = self.binary(And, changed, differs);
                self.with(Slt, both, 0u8)
            }
            (_, Sign::Unsigned) => {
                let high = self.binary(UMulH, a, b);
                self.with(Ne, high, 0u8)
            }
            (_, Sign::Signed) => {
                let high = self.binary(SMulH, a, b);
                let sign = self.shift(AShr, result, self.ty(result).bits() - 1);
                self.binary(Ne, high, sign)
            }
        }
    }

    /// `add`, `sub` or `shl`, held at the nearest limit if it overflows.
    pub fn saturating(
        &mut self,
        operator: Operator,
        sign: Sign,
        held: Held,
        args: [Value; 2],
    ) -> Value {
        let ty = held.roomy().ty;
        let a = self.raise(args[0], held);
        let b = if operator == Shl {
            self.resize_unsigned(args[1], ty)
        } else {
            self.raise(args[1], held)
        };
        let result = self.binary(operator, a, b);
        let overflow = if operator == Shl {
            let back = self.binary(if sign == Sign::Signed { AShr } else { LShr }, result, b);
            self.binary(Ne, back, a)
        } else {
            self.overflow(operator, sign, [a, b], result)
        };
        let limit = match sign {
            Sign::Unsigned => self.constant(ty, if operator == Sub { 0 } else { u128::MAX }),
            Sign::Signed => {
                let negative = self.shift(AShr, a, ty.bits() - 1);
                self.with(Xor, negative, ty.mask() >> 1)
            }
        };
        let value = self.select(overflow, limit, result);
        self.lower(value, held)
    }

    /// -1, 0 or 1, as the first operand is `less` than the second, equal or greater.
    pub fn three_way(&mut self, less: Operator, from: Held, to: Held, [a, b]: [Value; 2]) -> Value {
        let [below, above] = [[a, b], [b, a]].map(|args| {
            let holds = self.arithmetic(less, from, args, NoWrap::default());
            self.resize_unsigned(holds, to.ty)
        });
        self.arithmetic(Sub, to, [above, below], NoWrap::default())
    }

    /// Moves a number to the top of its holder, where it overflows when the holder does.
    fn raise(&mut self, value: Value, held: Held) -> Value {
        let value = self.resize_unsigned(value, held.roomy().ty);
        self.shift(Shl, value, held.roomy().spare())
    }

    fn lower(&mut self, value: Value, held: Held) -> Value {
        let value = self.shift(LShr, value, held.roomy().spare());
        self.resize_unsigned(value, held.ty)
    }
}
