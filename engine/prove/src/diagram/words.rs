//! The integer operators on words of diagrams, lowest bit first.

use super::bits::{Bit, Bits, ONE, TooLarge, ZERO};
use rewright_ir::Operator::{self, *};

pub type Word = Vec<Bit>;

pub fn constant(bits: u128, width: usize) -> Word {
    (0..width).map(|at| if bits >> at & 1 == 0 { ZERO } else { ONE }).collect()
}

fn shifted(operator: Operator, word: &[Bit], count: usize) -> Word {
    let width = word.len();
    let bit = |at: usize| match operator {
        Shl => at.checked_sub(count).map_or(ZERO, |from| word[from]),
        LShr => word.get(at + count).copied().unwrap_or(ZERO),
        AShr => word[(at + count).min(width - 1)],
        RotL => word[(at + width - count) % width],
        _ => word[(at + count) % width],
    };
    (0..width).map(bit).collect()
}

impl Bits {
    pub fn select(&mut self, condition: Bit, a: &[Bit], b: &[Bit]) -> Result<Word, TooLarge> {
        a.iter().zip(b).map(|(&a, &b)| self.choose(condition, a, b)).collect()
    }

    fn sum(&mut self, a: &[Bit], b: &[Bit], mut carry: Bit) -> Result<Word, TooLarge> {
        let add = |(&a, &b): (&Bit, &Bit)| {
            let differ = self.xor(a, b)?;
            let next = self.choose(differ, carry, a)?;
            self.xor(differ, std::mem::replace(&mut carry, next))
        };
        a.iter().zip(b).map(add).collect()
    }

    fn difference(&mut self, a: &[Bit], b: &[Bit]) -> Result<Word, TooLarge> {
        let inverse: Word = b.iter().map(|&it| self.not(it)).collect::<Result<_, _>>()?;
        self.sum(a, &inverse, ONE)
    }

    /// Whether the comparison holds, or for a minimum or a maximum, whether that is `a`.
    pub fn compare(&mut self, operator: Operator, a: &[Bit], b: &[Bit]) -> Result<Bit, TooLarge> {
        let is_mirrored = matches!(operator, Sgt | Sge | Ugt | Uge | SMax | UMax);
        let (lesser, greater) = if is_mirrored { (b, a) } else { (a, b) };
        let is_signed = matches!(operator, Slt | Sle | Sgt | Sge | SMin | SMax);
        let mut holds = if matches!(operator, Eq | Sle | Sge | Ule | Uge) { ONE } else { ZERO };
        for (at, (&lesser, &greater)) in lesser.iter().zip(greater).enumerate() {
            let if_unlike = match operator {
                Eq => ZERO,
                Ne => ONE,
                _ if is_signed && at + 1 == a.len() => lesser,
                _ => greater,
            };
            let differ = self.xor(lesser, greater)?;
            holds = self.choose(differ, if_unlike, holds)?;
        }
        Ok(holds)
    }

    /// How many of `bits` follow the last that is set.
    fn zeros_at_end(
        &mut self,
        bits: impl Iterator<Item = Bit>,
        width: usize,
    ) -> Result<Word, TooLarge> {
        bits.zip((0..width).rev()).try_fold(constant(width as u128, width), |count, (bit, rest)| {
            self.select(bit, &constant(rest as u128, width), &count)
        })
    }

    /// The product with a number.
    pub fn scaled(&mut self, word: &[Bit], factor: u128) -> Result<Word, TooLarge> {
        let mut counts = (0..word.len()).filter(|at| factor >> at & 1 != 0);
        counts.try_fold(constant(0, word.len()), |total, count| {
            self.sum(&total, &shifted(Shl, word, count), ZERO)
        })
    }

    /// The result, of this width. Products, quotients and floats are too large.
    pub fn apply(
        &mut self,
        operator: Operator,
        width: usize,
        operands: &[&Word],
    ) -> Result<Word, TooLarge> {
        let (a, b, zero) = (operands[0], operands[operands.len() - 1], constant(0, width));
        let pairs = a.iter().copied().zip(b.iter().copied());
        let extended = |filler: Bit| a.iter().copied().chain(std::iter::repeat(filler)).take(width);
        match operator {
            And => pairs.map(|(a, b)| self.and(a, b)).collect(),
            Or => pairs.map(|(a, b)| self.or(a, b)).collect(),
            Xor => pairs.map(|(a, b)| self.xor(a, b)).collect(),
            Add => self.sum(a, b, ZERO),
            Sub => self.difference(a, b),
            Eq | Ne | Slt | Sle | Sgt | Sge | Ult | Ule | Ugt | Uge => {
                Ok(vec![self.compare(operator, a, b)?])
            }
            SMin | SMax | UMin | UMax => {
                self.compare(operator, a, b).and_then(|it| self.select(it, a, b))
            }
            Select => self.select(a[0], operands[1], b),
            Abs => self.difference(&zero, a).and_then(|it| self.select(a[width - 1], &it, a)),
            Shl | LShr | AShr | RotL | RotR => (0..width.ilog2() as usize)
                .try_fold(a.clone(), |word, at| {
                    self.select(b[at], &shifted(operator, &word, 1 << at), &word)
                }),
            Ctlz => self.zeros_at_end(a.iter().copied(), width),
            Cttz => self.zeros_at_end(a.iter().rev().copied(), width),
            Ctpop => a.iter().try_fold(zero.clone(), |count, &bit| self.sum(&count, &zero, bit)),
            Bswap => Ok(a.chunks(8).rev().flatten().copied().collect()),
            Trunc | ZExt | Bitcast => Ok(extended(ZERO).collect()),
            SExt => Ok(extended(a[a.len() - 1]).collect()),
            Pair => Ok([&a[..], b].concat()),
            _ => Err(TooLarge),
        }
    }
}
