//! The functions that formulas can use.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Min,
    Max,
    Pow2,
    Log2,
    Wrap,
    Unsigned,
    BitLength,
    TrailingZeros,
    Choose,
    Top,
    Empty,
    With,
    Without,
    Members,
    Least,
    Greatest,
    UpTo,
    /// A value as a term, or the like. It has no name, and typing removes it.
    Widen,
}

impl Function {
    /// Each with its name and arity.
    pub const ALL: [(Function, &str, usize); 17] = [
        (Function::Min, "min", 2),
        (Function::Max, "max", 2),
        (Function::Pow2, "pow2", 1),
        (Function::Log2, "log2", 1),
        (Function::Wrap, "wrap", 2),
        (Function::Unsigned, "unsigned", 2),
        (Function::BitLength, "bit_length", 1),
        (Function::TrailingZeros, "trailing_zeros", 1),
        (Function::Choose, "choose", 3),
        (Function::Top, "top", 0),
        (Function::Empty, "empty", 0),
        (Function::With, "with", 2),
        (Function::Without, "without", 2),
        (Function::Members, "members", 1),
        (Function::Least, "least", 1),
        (Function::Greatest, "greatest", 1),
        (Function::UpTo, "up_to", 2),
    ];

    pub fn named(name: &str) -> Option<Function> {
        Function::ALL.iter().find(|row| row.1 == name).map(|row| row.0)
    }

    pub fn arity(self) -> usize {
        Function::ALL[self as usize].2
    }

    /// Whether no relation may take its name. The others came after the first release, so a
    /// relation hides them.
    pub fn is_reserved(self) -> bool {
        matches!(self, Function::Min | Function::Max | Function::Pow2 | Function::Log2)
    }

    /// The result of a function of plain numbers, where it has one.
    #[inline(always)]
    pub fn of_numbers(self, a: i128, b: i128) -> Option<i128> {
        let spare = || (1..=64).contains(&b).then(|| 64 - b as u32);
        Some(match self {
            Function::Min => a.min(b),
            Function::Max => a.max(b),
            Function::Pow2 => (a > 0 && a.count_ones() == 1).into(),
            Function::Log2 => a.checked_ilog2()?.into(),
            Function::Wrap => ((a as i64) << spare()? >> spare()?).into(),
            Function::Unsigned => ((a as u64) << spare()? >> spare()?).into(),
            Function::BitLength => (128 - u128::try_from(a).ok()?.leading_zeros()).into(),
            Function::TrailingZeros => (a as u64).trailing_zeros().into(),
            _ => return None,
        })
    }
}
