//! Addresses as linear sums, to tell how far apart two are before saturation has normalized them.

use rewright_ir::{Function, Op, Operator, Symbol, Value};
use smallvec::SmallVec;

/// How deeply an address is taken apart, and how deeply two of its terms are compared.
const MAX_DEPTH: u32 = 6;

/// Multiples of values, and a constant. The arithmetic wraps, as that of addresses does.
pub(super) struct Sum<'f> {
    function: &'f Function,
    terms: SmallVec<[(Value, i64); 4]>,
    constant: i64,
}

impl<'f> Sum<'f> {
    pub fn of(function: &'f Function, value: Value) -> Sum<'f> {
        let mut sum = Sum { function, terms: SmallVec::new(), constant: 0 };
        sum.add(value, 1, MAX_DEPTH);
        sum
    }

    pub fn less(mut self, value: Value) -> Sum<'f> {
        self.add(value, -1, MAX_DEPTH);
        self
    }

    pub fn constant(&self) -> Option<i64> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// The symbol that this is a fixed distance past, and that distance.
    pub fn in_symbol(&self) -> Option<(Symbol, u64)> {
        let [(base, 1)] = self.terms[..] else { return None };
        let Op::Symbol(symbol) = self.function[base].op else { return None };
        Some((symbol, self.constant.try_into().ok()?))
    }

    fn add(&mut self, value: Value, factor: i64, depth: u32) {
        let (function, data) = (self.function, &self.function[value]);
        let number = |value: Value| function.as_constant(value).map(|it| it.signed() as i64);
        if let Some(number) = number(value) {
            self.constant = self.constant.wrapping_add(number.wrapping_mul(factor));
            return;
        }
        match (data.op, &data.args[..]) {
            (_, _) if depth == 0 => self.add_term(value, factor),
            (Op::Pure(operator @ (Operator::Add | Operator::Sub)), &[a, b]) => {
                self.add(a, factor, depth - 1);
                let sign = if operator == Operator::Sub { -1 } else { 1 };
                self.add(b, factor.wrapping_mul(sign), depth - 1);
            }
            (Op::Pure(Operator::Mul), &[a, b]) if let Some(scale) = number(b) => {
                self.add(a, factor.wrapping_mul(scale), depth - 1);
            }
            (Op::Pure(Operator::Shl), &[a, b]) if let Some(count) = number(b) => {
                self.add(a, factor << (count as u32 % data.ty.bits()).min(63), depth - 1);
            }
            _ => self.add_term(value, factor),
        }
    }

    fn add_term(&mut self, value: Value, factor: i64) {
        let function = self.function;
        match self.terms.iter_mut().find(|term| are_equal(function, term.0, value, MAX_DEPTH)) {
            Some(term) => term.1 = term.1.wrapping_add(factor),
            None => self.terms.push((value, factor)),
        }
        self.terms.retain(|term| term.1 != 0);
    }
}

fn are_equal(function: &Function, a: Value, b: Value, depth: u32) -> bool {
    let (one, other) = (&function[a], &function[b]);
    a == b
        || depth > 0
            && matches!(one.op, Op::Pure(_))
            && (one.op, one.ty) == (other.op, other.ty)
            && one.args.iter().zip(&other.args).all(|(&a, &b)| are_equal(function, a, b, depth - 1))
}
