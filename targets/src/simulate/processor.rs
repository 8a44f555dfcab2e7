//! Registers and flags, and what decoded instructions do to them.

use super::arithmetic::apply;
use super::decode::{Action, Cell, Comparisons, Fill};
use crate::machine::{Machine, Register};
use cranelift_entity::EntityRef;
use rewright_ir::interpret::Fault;
use rewright_ir::interpret::memory::Memory;
use rewright_ir::{Layout, Operator, Scalar, Type, Undefined};

/// The remedy for what only wrong code or a wrong description does.
pub const REPORT: &str = "run `rewright check-target`; if that passes, please report this";

/// The mask of each type, which is needed too often to be worked out.
static MASKS: [u128; Type::ALL.len() + 1] = {
    let (mut masks, mut index) = ([0; Type::ALL.len() + 1], 0);
    while index < Type::ALL.len() {
        masks[Type::ALL[index] as usize] = Type::ALL[index].mask();
        index += 1;
    }
    masks
};

/// What loads and stores reach.
pub trait Bus {
    fn load(&mut self, address: u64, ty: Type) -> Result<Scalar, Fault>;
    fn store(&mut self, address: u64, value: Scalar) -> Result<(), Fault>;
}

impl Bus for Memory {
    fn load(&mut self, address: u64, ty: Type) -> Result<Scalar, Fault> {
        Memory::load(self, address, ty)
    }

    fn store(&mut self, address: u64, value: Scalar) -> Result<(), Fault> {
        Memory::store(self, address, value)
    }
}

/// The bits that stand wherever a description promises nothing.
#[derive(Clone, Copy, Debug)]
pub struct Junk {
    pub bits: u128,
    /// What they grow by at each use.
    pub stride: u128,
}

impl Junk {
    pub const VARYING: Junk = Junk {
        bits: 0xa5c3_96e1_d2b4_8779_b3d5_c9e7_a1f3_8db5,
        stride: 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835,
    };
}

/// The last comparison, and which of its outcomes the flags tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags {
    operands: [Scalar; 2],
    decided: Comparisons,
}

impl Flags {
    /// Whether the comparison holds, if the flags tell.
    pub fn test(&self, operator: Operator) -> Option<bool> {
        match apply(operator, Type::I1, self.decided.contains(operator).then_some(&self.operands)?)
        {
            Ok(truth) => Some(truth.unsigned() != 0),
            Err(_) => None,
        }
    }
}

pub struct Processor {
    layout: Layout,
    cells: Vec<u128>,
    pub flags: Flags,
    junk: Junk,
}

impl Processor {
    /// `cells` are those of the decoder. Every register starts as junk.
    pub fn new(machine: &Machine, cells: Vec<u128>, junk: Junk) -> Processor {
        let mut processor =
            Processor { layout: machine.layout, cells, flags: Flags::default(), junk };
        machine.registers.all().iter().for_each(|register| processor.clobber(register, 0));
        processor
    }

    #[inline]
    pub fn get(&self, cell: Cell) -> Scalar {
        Scalar::new(cell.ty, self.cells[cell.index as usize])
    }

    #[inline]
    pub fn address(&self, cell: Cell) -> u64 {
        self.bits(cell) as u64
    }

    #[inline]
    fn bits(&self, cell: Cell) -> u128 {
        self.cells[cell.index as usize] & MASKS[cell.ty as usize]
    }

    pub fn register(&self, register: Register) -> u128 {
        self.cells[register.index()]
    }

    pub fn set_bits(&mut self, register: Register, bits: u128) {
        self.cells[register.index()] = bits;
    }

    #[inline]
    pub fn set(&mut self, register: Register, value: Scalar, fill: Fill) {
        self.cells[register.index()] = match fill {
            Fill::Whole => value.unsigned(),
            Fill::Extend(operator) => extend(value, operator),
            Fill::Keep(operator, sources)
                if sources.iter().all(|source| self.is_extended(source, value.ty(), operator)) =>
            {
                extend(value, operator)
            }
            // An `i1` fills its byte.
            _ => value.unsigned() | self.junk() & !(MASKS[value.ty() as usize] | 0xff),
        };
    }

    /// Fills all but the lowest `kept` bytes of `register` with junk.
    pub fn clobber(&mut self, register: Register, kept: u32) {
        let lost = u128::MAX.checked_shl(8 * kept).unwrap_or(0);
        self.cells[register.index()] = self.register(register) & !lost | self.junk() & lost;
    }

    #[inline]
    pub fn execute(&mut self, actions: &[Action], bus: &mut impl Bus) -> Result<(), Fault> {
        for action in actions {
            match *action {
                Action::Apply(to, operator, arity, [a, b, c]) => {
                    let mut operands = [self.get(a); 3];
                    if arity > 1 {
                        operands[1] = self.get(b);
                    }
                    if arity > 2 {
                        operands[2] = self.get(c);
                    }
                    self.cells[to.index as usize] =
                        match apply(operator, to.ty, &operands[..arity.into()]) {
                            Ok(result) => result.unsigned(),
                            Err(Undefined::OutOfRange) => self.junk(),
                            Err(undefined) => return Err(no_result(operator, undefined)),
                        };
                }
                Action::Copy(to, from) => {
                    self.cells[to.index as usize] = self.cells[from.index as usize]
                }
                Action::Load(to, from) => {
                    self.cells[to.index as usize] =
                        bus.load(self.aligned(from, to.ty)?, to.ty)?.unsigned()
                }
                Action::CompareSwap(to, [place, expected, new]) => {
                    let address = self.aligned(place, to.ty)?;
                    let old = bus.load(address, to.ty)?;
                    bus.store(
                        address,
                        if old == self.get(expected) { self.get(new) } else { old },
                    )?;
                    self.cells[to.index as usize] = old.unsigned();
                }
                Action::Test(to, operator) => {
                    let truth = self.flags.test(operator).ok_or_else(|| undecided(operator))?;
                    self.cells[to.index as usize] = truth.into();
                }
                Action::Store(to, value) => {
                    bus.store(self.aligned(to, value.ty)?, self.get(value))?
                }
                Action::Compare(left, right, decided) => {
                    self.flags = Flags { operands: [self.get(left), self.get(right)], decided }
                }
                Action::Set(register, value, Fill::Whole | Fill::Extend(Operator::ZExt)) => {
                    self.cells[register.index()] = self.bits(value)
                }
                Action::Set(register, value, fill) => self.set(register, self.get(value), fill),
                Action::Clobber(register) => self.cells[register.index()] = self.junk(),
                Action::ClobberFlags => self.flags.decided = Comparisons::default(),
            }
        }
        Ok(())
    }

    #[inline]
    fn junk(&mut self) -> u128 {
        self.junk.bits = self.junk.bits.wrapping_add(self.junk.stride);
        self.junk.bits
    }

    fn is_extended(&self, register: Register, ty: Type, operator: Operator) -> bool {
        let bits = self.register(register);
        (bits ^ extend(Scalar::new(ty, bits), operator)) & self.layout.pointer.mask() == 0
    }

    #[inline]
    fn aligned(&self, cell: Cell, ty: Type) -> Result<u64, Fault> {
        let address = self.address(cell);
        if self.layout.unaligned_access
            || address.is_multiple_of(ty.bytes().min(self.layout.pointer.bytes()).into())
        {
            return Ok(address);
        }
        let cause =
            format!("an access to an {ty} at {address:#x}, which this machine needs aligned");
        Err(Fault::new(cause, "look for a cast from a less aligned pointer"))
    }
}

pub fn extend(value: Scalar, operator: Operator) -> u128 {
    if operator == Operator::SExt { value.signed() as u128 } else { value.unsigned() }
}

pub fn no_result(operator: Operator, undefined: Undefined) -> Fault {
    match undefined {
        Undefined::ExtendedFloat => Fault::unsupported(format!("`{operator}` of a `long double`")),
        _ => Fault::new("a division by zero, or one that overflows", "check the divisor first"),
    }
}

fn undecided(operator: Operator) -> Fault {
    Fault::new(format!("the code tests `{operator}(flags)` where the flags hold junk"), REPORT)
}
