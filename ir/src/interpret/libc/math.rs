//! `<math.h>`, for `double` and `float`.
//!
//! The host's own functions are used where Rust offers them, so that a program prints the same here
//! as when compiled. The `float` forms round the `double` result.

use super::{Answer, Body, Call, Fault, give};
use crate::{Scalar, Type};

/// Makes `find`, which knows each function by its name for `double`, and with an `f` for `float`.
macro_rules! functions {
    ($($name:literal $kind:ident $function:expr,)*) => {
        pub(super) fn find(name: &str) -> Option<Body> {
            match name {
                $($name => Some(|call| $kind(call, Type::F64, $function)),
                concat!($name, "f") => Some(|call| $kind(call, Type::F32, $function)),)*
                _ => None,
            }
        }
    };
}

functions! {
    "sqrt" unary f64::sqrt, "cbrt" unary f64::cbrt, "fabs" unary f64::abs,
    "floor" unary f64::floor, "ceil" unary f64::ceil, "trunc" unary f64::trunc,
    "round" unary f64::round, "rint" unary f64::round_ties_even,
    "nearbyint" unary f64::round_ties_even,
    "sin" unary f64::sin, "cos" unary f64::cos, "tan" unary f64::tan,
    "asin" unary f64::asin, "acos" unary f64::acos, "atan" unary f64::atan,
    "sinh" unary f64::sinh, "cosh" unary f64::cosh, "tanh" unary f64::tanh,
    "asinh" unary libm::asinh, "acosh" unary libm::acosh, "atanh" unary libm::atanh,
    "exp" unary f64::exp, "exp2" unary f64::exp2, "expm1" unary f64::exp_m1,
    "log" unary f64::ln, "log2" unary f64::log2, "log10" unary f64::log10,
    "log1p" unary f64::ln_1p, "erf" unary libm::erf,
    "tgamma" unary libm::tgamma, "lgamma" unary libm::lgamma,
    "pow" binary f64::powf, "atan2" binary f64::atan2, "hypot" binary f64::hypot,
    "fmod" binary libm::fmod, "remainder" binary libm::remainder,
    "fmin" binary f64::min, "fmax" binary f64::max, "copysign" binary f64::copysign,
    "lround" to_long f64::round, "lrint" to_long f64::round_ties_even,
    "ldexp" scale libm::ldexp, "scalbn" scale libm::ldexp,
    "frexp" split_exponent libm::frexp, "modf" split_fraction libm::modf,
    "fma" fused (f32::mul_add, f64::mul_add),
}

impl Call<'_, '_> {
    fn float(&mut self, ty: Type) -> Result<f64, Fault> {
        self.take(ty)?.float().map_err(|_| Fault::unsupported("`long double`"))
    }
}

fn rounded(ty: Type, number: f64) -> Scalar {
    Scalar::from_float(ty, number).expect("the type is `f32` or `f64`")
}

fn unary(call: &mut Call<'_, '_>, ty: Type, function: fn(f64) -> f64) -> Answer {
    give(rounded(ty, function(call.float(ty)?)))
}

fn binary(call: &mut Call<'_, '_>, ty: Type, function: fn(f64, f64) -> f64) -> Answer {
    give(rounded(ty, function(call.float(ty)?, call.float(ty)?)))
}

type Ternary<T> = fn(T, T, T) -> T;

fn fused(
    call: &mut Call<'_, '_>,
    ty: Type,
    (single, double): (Ternary<f32>, Ternary<f64>),
) -> Answer {
    let (a, b, c) = (call.float(ty)?, call.float(ty)?, call.float(ty)?);
    let result =
        if ty == Type::F32 { single(a as f32, b as f32, c as f32).into() } else { double(a, b, c) };
    give(rounded(ty, result))
}

fn to_long(call: &mut Call<'_, '_>, ty: Type, function: fn(f64) -> f64) -> Answer {
    give(Scalar::from_signed(call.libc.long(), function(call.float(ty)?) as i128))
}

fn scale(call: &mut Call<'_, '_>, ty: Type, function: fn(f64, i32) -> f64) -> Answer {
    give(rounded(ty, function(call.float(ty)?, call.int()?)))
}

fn split_exponent(call: &mut Call<'_, '_>, ty: Type, function: fn(f64) -> (f64, i32)) -> Answer {
    let ((fraction, exponent), place) = (function(call.float(ty)?), call.word()?);
    call.memory.store(place, Scalar::from_signed(call.libc.int(), exponent.into()))?;
    give(rounded(ty, fraction))
}

fn split_fraction(call: &mut Call<'_, '_>, ty: Type, function: fn(f64) -> (f64, f64)) -> Answer {
    let ((fraction, whole), place) = (function(call.float(ty)?), call.word()?);
    call.memory.store(place, rounded(ty, whole)).and(give(rounded(ty, fraction)))
}
