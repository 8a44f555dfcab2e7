//! Boundary and seeded random values, for registers, memory and constants.

use crate::machine::Machine;
use crate::simulate::arithmetic::apply;
use rewright_ir::{Operator, Scalar, Type};

/// How many operands of one type can have independent values.
pub const COLUMNS: usize = 4;

const BOUNDARIES: usize = 6;
const RANDOM_ROWS: usize = 28;

/// SplitMix64.
pub struct Random(pub u64);

/// Sets of operand values, which all instructions share. The rows that hold an integer 0 or -1 come
/// first, so that a division can run on all the others.
pub struct Rows {
    pub types: Vec<Type>,
    /// For each row, each type and each column, the bits of a whole register.
    pub rows: Vec<Vec<[u128; COLUMNS]>>,
}

impl Random {
    pub fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.word() % count as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> Option<T> {
        (!items.is_empty()).then(|| items[self.below(items.len())])
    }

    /// A constant of a kind that guards ask for, perhaps related to an `earlier` one.
    pub fn constant(&mut self, ty: Type, earlier: &[u64]) -> u64 {
        if ty.is_float() {
            return self.value(ty).unsigned() as u64;
        }
        let bits = ty.bits() as usize;
        let (low, shift) = (u64::MAX >> (63 - self.below(bits)), self.below(bits) as u32);
        let (other, third) = (self.pick(earlier).unwrap_or(0), self.pick(earlier).unwrap_or(0));
        let number = match self.below(if earlier.is_empty() { 10 } else { 16 }) {
            0 => 4 * self.below(4) as u64,
            1 => self.below(bits + 1) as u64,
            2 => low,
            3 => low << shift,
            4 => 1 << shift,
            5 => self.word() & low,
            6 => !(self.word() & low),
            7 => (self.word() & low & 0xffff_ffff) << shift,
            8 => (self.below(129) as u64).wrapping_sub(64) << self.below(5),
            9 => (0..4).fold(0, |number, _| {
                number << 16 | [0, 0xffff, self.word() & 0xffff][self.below(3)]
            }),
            10 => !other,
            11 => other.wrapping_add(1 << self.below(5)),
            12 => (bits as u64).wrapping_sub(other),
            13 => other.trailing_zeros().into(),
            _ => !other.wrapping_shl(third as u32),
        };
        number & ty.mask() as u64
    }

    /// Any float, or an integer other than 0 and -1.
    fn value(&mut self, ty: Type) -> Scalar {
        if ty.is_float() {
            let special = [
                0.5,
                -1.0,
                2f64.powi(31),
                -2f64.powi(31),
                2f64.powi(32),
                2f64.powi(63),
                1e-40,
                1e-310,
            ];
            let numerator = float(ty, (self.word() as i64 >> self.below(63)) as f64);
            return match self.below(4) {
                0 => float(ty, special[self.below(special.len())]),
                _ => apply(Operator::FDiv, ty, &[numerator, float(ty, 7.0)]).unwrap_or(numerator),
            };
        }
        let spare = (64 - ty.bits().min(64)) as usize
            + self.below(2) * self.below(ty.bits().min(64) as usize);
        let value = Scalar::from_signed(ty, (self.word() as i64 >> spare).into());
        if ty != Type::I1 && matches!(value.signed(), 0 | -1) { Scalar::new(ty, 3) } else { value }
    }

    /// A register that holds `value`, with junk, zeros or copies of the sign above it.
    fn register(&mut self, value: Scalar, manner: usize) -> u128 {
        match manner {
            _ if value.ty().is_float() => value.unsigned(),
            0 => value.unsigned(),
            1 if value.ty() != Type::I1 => value.signed() as u128,
            _ => value.unsigned() | u128::from(self.word()) & !(value.ty().mask() | 0xff),
        }
    }
}

fn float(ty: Type, number: f64) -> Scalar {
    let double = Scalar::new(Type::F64, number.to_bits().into());
    Scalar::from_float(ty, number)
        .or_else(|_| apply(Operator::FpExt, ty, &[double]))
        .unwrap_or(double)
}

fn boundary(ty: Type, index: usize) -> Scalar {
    let least = 1 << (ty.bits() - 1);
    match ty.is_float() {
        true => float(ty, [0.0, f64::NAN, 1.0, -0.0, f64::INFINITY, -2.5][index]),
        false => Scalar::new(ty, [0, u128::MAX, 1, least, least - 1, 2][index]),
    }
}

/// The constants at which a guard is likely to stop holding, in rising order.
pub fn edges(ty: Type) -> Vec<u64> {
    let powers = (0..ty.bits().min(64)).flat_map(|log2| [1i128 << log2, -1 << log2]);
    let near = powers.flat_map(|power| [-4096, -16, -8, -4, -2, -1, 0, 1].map(|step| power + step));
    let mut edges: Vec<Scalar> = near.map(|number| Scalar::from_signed(ty, number)).collect();
    edges.sort_by_key(|edge| edge.signed());
    edges.dedup();
    edges.into_iter().map(|edge| edge.unsigned() as u64).collect()
}

impl Rows {
    pub fn new(machine: &Machine, random: &mut Random) -> Rows {
        let types: Vec<Type> = machine.registers.held_types().iter().collect();
        let mut pairs: Vec<[usize; 2]> =
            (0..BOUNDARIES * BOUNDARIES).map(|n| [n / BOUNDARIES, n % BOUNDARIES]).collect();
        pairs.sort_by_key(|pair| pair[0].min(pair[1]));
        let starts = pairs.into_iter().map(Some).chain([None; RANDOM_ROWS]);
        let mut row = |pair: Option<[usize; 2]>| {
            let manner = random.below(4);
            let columns = |&ty: &Type| {
                let mut values: Vec<Scalar> =
                    pair.iter().flatten().map(|&index| boundary(ty, index)).collect();
                while values.len() < COLUMNS {
                    let repeated = random.pick(&values).filter(|_| random.below(4) == 0);
                    values.push(repeated.unwrap_or_else(|| random.value(ty)));
                }
                std::array::from_fn(|column| random.register(values[column], manner))
            };
            types.iter().map(columns).collect()
        };
        Rows { rows: starts.map(&mut row).collect(), types }
    }

    pub fn index_of(&self, ty: Type) -> usize {
        self.types
            .iter()
            .position(|&held| held == ty)
            .expect("operands have types that registers hold")
    }

    pub fn get(&self, row: usize, ty: Type, column: usize) -> u128 {
        self.rows[row][self.index_of(ty)][column]
    }
}
