//! The operators on `f80` and `f128`, which [`Operator::apply`] leaves to the machine.

use rewright_ir::{Operator, Scalar, Shape, Type, Undefined};
use rustc_apfloat::ieee::{Double, Quad, Single, X87DoubleExtended};
use rustc_apfloat::{Float, FloatConvert, Status};

/// [`Operator::apply`] at every type. Only the square root of an extended float has no result.
#[inline]
pub fn apply(operator: Operator, ty: Type, operands: &[Scalar]) -> Result<Scalar, Undefined> {
    match operator.apply(ty, operands) {
        Err(Undefined::ExtendedFloat) => extended(operator, ty, operands),
        result => result,
    }
}

#[cold]
fn extended(operator: Operator, ty: Type, operands: &[Scalar]) -> Result<Scalar, Undefined> {
    let (a, b) = (operands[0], operands[operands.len() - 1]);
    if operator.shape() == Shape::FloatCompare {
        // Two doubles that are ordered alike have the same answer.
        let order = widen(a).partial_cmp(&widen(b)).map_or(f64::NAN, |order| (order as i8).into());
        let doubles = [Scalar::from_float(Type::F64, order)?, Scalar::new(Type::F64, 0)];
        return operator.apply(ty, &doubles);
    }
    let bits = match ty {
        Type::F32 => float::<Single>(operator, a, b)?,
        Type::F64 => float::<Double>(operator, a, b)?,
        Type::F80 => float::<X87DoubleExtended>(operator, a, b)?,
        Type::F128 => float::<Quad>(operator, a, b)?,
        _ => {
            let width = ty.bits() as usize;
            let whole = match operator {
                Operator::FpToSi => widen(a).to_i128(width).map(|whole| whole as u128),
                _ => widen(a).to_u128(width),
            };
            (!whole.status.contains(Status::INVALID_OP))
                .then_some(whole.value)
                .ok_or(Undefined::OutOfRange)?
        }
    };
    Ok(Scalar::new(ty, bits))
}

fn float<F: Float>(operator: Operator, a: Scalar, b: Scalar) -> Result<u128, Undefined>
where
    Quad: FloatConvert<F>,
{
    let own = |value: Scalar| F::from_bits(value.unsigned());
    let result = match operator {
        Operator::FAdd => own(a) + own(b),
        Operator::FSub => own(a) - own(b),
        Operator::FMul => own(a) * own(b),
        Operator::FDiv => own(a) / own(b),
        Operator::FpExt | Operator::FpTrunc => widen(a).convert(&mut false),
        Operator::SiToFp => F::from_i128(a.signed()),
        Operator::UiToFp => F::from_u128(a.unsigned()),
        _ => return Err(Undefined::ExtendedFloat),
    };
    Ok(result.value.to_bits())
}

/// Any float, exactly.
fn widen(value: Scalar) -> Quad {
    let (bits, loses) = (value.unsigned(), &mut false);
    match value.ty() {
        Type::F32 => Single::from_bits(bits).convert(loses).value,
        Type::F64 => Double::from_bits(bits).convert(loses).value,
        Type::F80 => X87DoubleExtended::from_bits(bits).convert(loses).value,
        _ => Quad::from_bits(bits),
    }
}
