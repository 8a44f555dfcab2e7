//! Variadic arguments in memory, where the code that clang makes of `va_arg` looks for them once
//! it believes that every argument register is used up.

use super::Fault;
use super::libc::Arguments;
use super::memory::Memory;
use crate::{Param, Passing, Scalar, Type};

/// One field of a `va_list`, as `va_start` leaves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VaField {
    pub offset: u32,
    pub ty: Type,
    pub value: VaValue,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VaValue {
    Constant(i64),
    /// The address of the first variadic argument.
    Arguments,
}

/// The alignment of an argument that asks for `align`. Each starts a word, and only the 64-bit
/// conventions align any further.
fn argument_align(align: u32, pointer: Type) -> usize {
    (if pointer == Type::I64 { align.max(8) } else { pointer.bytes() }) as usize
}

/// The bytes of `arguments` in order, and the alignment that the whole needs.
pub(super) fn pack(
    params: &[Param],
    arguments: &[Scalar],
    memory: &Memory,
) -> Result<(Vec<u8>, u64), Fault> {
    let pointer = memory.pointer();
    let (mut bytes, mut widest) = (Vec::new(), argument_align(1, pointer));
    let mut parts_left = 0u8;
    for (param, argument) in params.iter().zip(arguments) {
        let bits = argument.unsigned().to_le_bytes();
        let (contents, align) = match param.passing {
            Passing::ByValue { size, align } => {
                (memory.bytes(argument.unsigned() as u64, size.into())?, align)
            }
            _ => (&bits[..param.ty.bytes() as usize], param.ty.bytes().next_power_of_two()),
        };
        if parts_left == 0 {
            let align =
                argument_align(param.group.map_or(align, |group| group.align.into()), pointer);
            bytes.resize(bytes.len().next_multiple_of(align), 0);
            widest = widest.max(align);
            parts_left = param.group.map_or(1, |group| group.parts);
        }
        bytes.extend(contents);
        parts_left = parts_left.saturating_sub(1);
    }
    Ok((bytes, widest as u64))
}

/// Reads packed arguments, from the address that it holds.
pub(super) struct Packed(pub u64);

impl Arguments for Packed {
    fn next(&mut self, ty: Type, memory: &Memory) -> Result<Scalar, Fault> {
        let align = argument_align(ty.bytes().next_power_of_two(), memory.pointer());
        let address = self.0.checked_next_multiple_of(align as u64).unwrap_or(self.0);
        self.0 = address.wrapping_add(ty.bytes().into());
        memory.load(address, ty)
    }
}
