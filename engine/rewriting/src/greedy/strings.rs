//! Constant strings: reading the module's, and defining those that rules make.

use rewright_ir::{Chunk, Data, Definition, Globals, Linkage, Symbol};
use std::borrow::Cow;

/// The most bytes that are gathered from several pieces of an initializer.
const MAX_GATHERED: usize = 1 << 16;

/// The bytes from `offset` on, as far as they are known, if nothing can change them.
pub(crate) fn constant_bytes(
    globals: &Globals,
    symbol: Symbol,
    offset: u64,
) -> Option<Cow<'_, [u8]>> {
    let data = &globals.symbols[symbol];
    let Definition::Data(Data { read_only: true, chunks }) = &data.definition else { return None };
    let (mut bytes, mut skip) = (Cow::Borrowed(&[][..]), offset);
    for chunk in chunks {
        let (size, room) = (chunk.size(globals.layout), MAX_GATHERED.saturating_sub(bytes.len()));
        let Some(left) = size.checked_sub(skip).filter(|&left| left > 0) else {
            skip -= size;
            continue;
        };
        match chunk {
            _ if room == 0 => break,
            Chunk::Bytes(own) if bytes.is_empty() => bytes = Cow::Borrowed(&own[skip as usize..]),
            Chunk::Bytes(own) => bytes.to_mut().extend(own.iter().take(room)),
            Chunk::Zeros(_) => {
                bytes.to_mut().extend(std::iter::repeat_n(0, left.min(room as u64) as usize));
            }
            Chunk::Address { .. } | Chunk::Difference { .. } => break,
        }
        skip = 0;
    }
    (data.is_final() && !bytes.is_empty()).then_some(bytes)
}

/// A name that depends on the contents alone, so that the order of compilation does not show.
fn name(text: &[u8]) -> String {
    let fnv = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!(".Lstring.{:x}", text.iter().fold(0xcbf2_9ce4_8422_2325, fnv))
}

/// The symbol that [`define_string`] has given to `text`.
pub(super) fn find_string(globals: &Globals, text: &[u8]) -> Option<Symbol> {
    let symbol = globals.find(&name(text))?;
    (constant_bytes(globals, symbol, 0)?.split_last() == Some((&0, text))).then_some(symbol)
}

/// Defines a constant that holds `text` and a zero, unless its name is taken.
pub fn define_string(globals: &mut Globals, text: &[u8]) -> Symbol {
    let symbol = globals.declare(&name(text));
    let data = &mut globals.symbols[symbol];
    if data.definition == Definition::External {
        let chunks = vec![Chunk::Bytes([text, &[0]].concat())];
        data.definition = Definition::Data(Data { read_only: true, chunks });
        (data.linkage, data.preemptible, data.align) = (Linkage::Internal, false, 1);
    }
    symbol
}
