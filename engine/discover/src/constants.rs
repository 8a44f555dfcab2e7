//! The constants of replacements: guessed from the pattern's, or solved for on test vectors.

use rewright_ir::Operator::{self, *};
use rewright_ir::{Scalar, Type};

/// The numbers that an inner operator of a replacement is tried with.
pub fn pool(own: &[Scalar], ty: Type) -> Vec<Scalar> {
    let mut numbers: Vec<i128> = Vec::new();
    for (index, constant) in own.iter().enumerate() {
        let (a, bits) = (constant.signed(), constant.unsigned());
        numbers.extend([a, bits as i128, -a]);
        numbers.extend(bits.is_power_of_two().then(|| i128::from(bits.ilog2())));
        numbers.extend(own[..index].iter().flat_map(|b| [a + b.signed(), (a - b.signed()).abs()]));
        let counts = own[..index].iter().map(|it| it.signed()).filter(|it| (1..64).contains(it));
        numbers.extend(counts.map(|count| a << count));
    }
    distinct(numbers.into_iter().chain([-1]), ty)
}

/// More of them, for where each is tried only a few times.
pub fn wide_pool(own: &[Scalar], ty: Type) -> Vec<Scalar> {
    let near = pool(own, ty);
    let mut numbers: Vec<i128> = near.iter().map(|it| it.signed()).chain([0, 1]).collect();
    let (ones, width) = (ty.mask() as i128, i128::from(ty.bits()));
    for (index, a) in own.iter().map(|it| it.signed()).enumerate() {
        numbers.extend([!a, a + 1, a - 1, (a as u64).count_ones().into()]);
        if (1..width).contains(&a) {
            numbers.extend([1 << a, (1 << a) - 1, -1 << a, ones >> a, width - a]);
        }
        for b in own.iter().enumerate().filter(|b| b.0 != index).map(|b| b.1.signed()) {
            numbers.extend([a - b, a ^ b, a.wrapping_mul(b)]);
            numbers.extend(a.checked_div(b));
            numbers.extend((1..width).contains(&b).then(|| [a << b, a >> b]).into_iter().flatten());
        }
    }
    distinct(numbers, ty)
}

fn distinct(numbers: impl IntoIterator<Item = i128>, ty: Type) -> Vec<Scalar> {
    let mut all = Vec::new();
    for value in numbers.into_iter().map(|number| Scalar::from_signed(ty, number)) {
        if !all.contains(&value) {
            all.push(value);
        }
    }
    all
}

pub fn is_shift(operator: Operator) -> bool {
    matches!(operator, Shl | LShr | AShr | RotL | RotR)
}

/// The likeliest `k` for which `operator(a, k)` is `result` in all `cases`, or for `sub`, `sub(k, a)`.
/// It has yet to be tried on them.
pub fn solve(
    operator: Operator,
    ty: Type,
    mut cases: impl Iterator<Item = (u64, u64)> + Clone,
) -> Option<Scalar> {
    let (width, mask) = (ty.bits(), ty.mask() as u64);
    let signed = |bits: u64| Scalar::new(ty, bits.into()).signed();
    let magnitude = |bits: u64| if signed(bits) < 0 { !bits & mask } else { bits };
    let those = |truth: u64| cases.clone().filter(move |case| case.1 == truth).map(|case| case.0);
    let number = match operator {
        Add => cases.next().map(|(a, result)| result.wrapping_sub(a))?,
        Sub => cases.next().map(|(a, result)| result.wrapping_add(a))?,
        Xor => cases.next().map(|(a, result)| result ^ a)?,
        And => cases.fold(0, |all, case| all | case.1),
        UMin => cases.map(|case| case.1).max()?,
        Or => cases.fold(mask, |all, case| all & case.1),
        UMax => cases.map(|case| case.1).min()?,
        SMin => cases.map(|case| signed(case.1)).max()? as u64,
        SMax => cases.map(|case| signed(case.1)).min()? as u64,
        Mul => cases.find(|case| case.0 % 2 == 1).map(|(a, it)| it.wrapping_mul(inverse(a)))?,
        UDiv => cases.filter(|case| case.1 != 0).max().map(|(a, result)| a / result)?,
        Shl => {
            let (a, result) = cases.find(|case| case.1 != 0)?;
            result.trailing_zeros().checked_sub(a.trailing_zeros())?.into()
        }
        LShr | AShr => {
            let read = |bits: u64| if operator == AShr { magnitude(bits) } else { bits };
            let (a, result) = cases.find(|case| read(case.1) != 0)?;
            read(result).leading_zeros().checked_sub(read(a).leading_zeros())?.into()
        }
        RotL => {
            cases.clone().all(|(a, it)| a.count_ones() == it.count_ones()).then_some(())?;
            let turned = |a: u64, by: u32| (a << by | a >> (width - by)) & mask;
            (1..width).find(|&by| cases.clone().all(|(a, it)| turned(a, by) == it))?.into()
        }
        Eq => those(1).next()?,
        Ne => those(0).next()?,
        Ult => those(0).min()?,
        Ugt => those(0).max()?,
        Slt => those(0).map(signed).min()? as u64,
        Sgt => those(0).map(signed).max()? as u64,
        Ule => those(1).max()?,
        Uge => those(1).min()?,
        Sle => those(1).map(signed).max()? as u64,
        Sge => those(1).map(signed).min()? as u64,
        _ => return None,
    };
    let value = Scalar::new(ty, number.into());
    (!is_shift(operator) || value.unsigned() < width.into()).then_some(value)
}

/// The inverse of an odd number modulo 2^64, by Newton's iteration.
fn inverse(odd: u64) -> u64 {
    (0..5).fold(odd, |near, _| near.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(near))))
}

#[test]
fn solving_recovers_the_constant_of_each_operator() {
    let operands = [0u8, 1, 2, 4, 5, 6, 0x37, 0x80, 0xa9, 0xff];
    let constant = Scalar::new(Type::I8, 5);
    let arithmetic = [Add, Xor, And, Or, Mul, Shl, LShr, AShr, RotL, UMin, SMin, UMax, SMax, UDiv];
    for operator in arithmetic.into_iter().chain([Eq, Ne, Ult, Ule, Ugt, Uge, Slt, Sle, Sgt, Sge]) {
        let case = |&a: &u8| {
            let result = operator.apply(Type::I8, &[Scalar::new(Type::I8, a.into()), constant]);
            (u64::from(a), result.unwrap().unsigned() as u64)
        };
        assert_eq!(
            solve(operator, Type::I8, operands.iter().map(case)),
            Some(constant),
            "{operator}"
        );
    }
}
