//! The `datalayout` string: how scalars are aligned on the module's target.

use super::fault::{Fault, Result};
use crate::{Layout, Map, Type};
use std::collections::BTreeMap;

/// Alignments in bytes, by width in bits.
pub struct DataLayout {
    pub pointer: Type,
    pub pointer_align: u32,
    pub aggregate_align: u32,
    integers: BTreeMap<u64, u32>,
    floats: Map<u64, u32>,
    vectors: Map<u64, u32>,
}

impl DataLayout {
    /// For a module that states none: scalars are aligned to their size, up to a pointer's.
    pub fn natural(layout: Layout) -> DataLayout {
        let most = layout.pointer.bytes();
        let capped = |bits: u64| (bits, most.min(bits as u32 / 8));
        DataLayout {
            pointer: layout.pointer,
            pointer_align: most,
            aggregate_align: 1,
            integers: [8, 16, 32, 64].map(capped).into(),
            floats: [32, 64].map(capped).into_iter().collect(),
            vectors: Map::default(),
        }
    }

    /// Reads `text` over LLVM's defaults, and checks it against the target's `layout`.
    pub fn parse(text: &str, layout: Layout) -> Result<DataLayout> {
        if text.is_empty() {
            return Ok(DataLayout::natural(layout));
        }
        let mut parsed = DataLayout::natural(Layout { pointer: Type::I64, ..layout });
        parsed.integers.insert(64, 4);
        let mut pointer_bits = 64;
        let retarget = "generate the file for this target, or choose its own with --target";
        for item in text.split('-') {
            let bad = || Fault::malformed(format_args!("`{item}` is not part of a data layout"));
            let (letter, rest) = item.split_at_checked(1).ok_or_else(bad)?;
            let field = |index: usize| match rest.split(':').nth(index) {
                Some("") if index == 0 => Ok(0),
                field => field.and_then(|field| field.parse::<u16>().ok()).ok_or_else(bad),
            };
            let align = |index: usize| {
                let bytes = u32::from(field(index)? / 8).max(1);
                if bytes.is_power_of_two() { Ok(bytes) } else { Err(bad()) }
            };
            match letter {
                "E" => {
                    let cause = "the module is big-endian, but the target is little-endian";
                    return Err(Fault::new(cause, retarget));
                }
                "p" if field(0)? == 0 => {
                    (pointer_bits, parsed.pointer_align) = (field(1)?, align(2)?)
                }
                "i" => _ = parsed.integers.insert(field(0)?.into(), align(1)?),
                "f" => _ = parsed.floats.insert(field(0)?.into(), align(1)?),
                "v" => _ = parsed.vectors.insert(field(0)?.into(), align(1)?),
                "a" => parsed.aggregate_align = align(1)?,
                "e" | "p" | "m" | "n" | "s" | "S" | "F" | "P" | "A" | "G" => {}
                _ => return Err(bad()),
            }
        }
        let wanted = layout.pointer.bits();
        if u32::from(pointer_bits) != wanted {
            let cause = format!(
                "the module has {pointer_bits}-bit pointers, but the target has {wanted}-bit ones"
            );
            return Err(Fault::new(cause, retarget));
        }
        Ok(DataLayout { pointer: layout.pointer, ..parsed })
    }

    /// An unlisted width takes the alignment of the next wider, or else of the widest.
    pub fn integer_align(&self, bits: u64) -> u32 {
        let listed = self.integers.range(bits..).next().or(self.integers.last_key_value());
        listed.map_or(1, |(_, &align)| align)
    }

    pub fn float_align(&self, bits: u64) -> u32 {
        self.floats.get(&bits).copied().unwrap_or_else(|| natural_align(bits))
    }

    pub fn vector_align(&self, bits: u64) -> u32 {
        self.vectors.get(&bits).copied().unwrap_or_else(|| natural_align(bits))
    }

    /// Whether the target has the x87 format, which is then its `long double`.
    pub fn has_f80(&self) -> bool {
        self.floats.contains_key(&80)
    }
}

fn natural_align(bits: u64) -> u32 {
    bits.div_ceil(8).min(1 << 28).next_power_of_two() as u32
}
