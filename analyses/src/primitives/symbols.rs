//! Primitives about the module's symbols, data and types.

use super::cells::kinds::AttributeKind;
use super::subject::Subject;
use rewright_datalog::Datum;
use rewright_ir::{
    AliasTag, AliasType, Base, Chunk, Data, Definition, Footprint, Linkage, MemoryUse, Region,
};
use rewright_ir::{Inlining, Symbol, SymbolData, Type};

impl<'a> Subject<'a> {
    #[inline(always)]
    fn of(&self, symbol: Symbol) -> &'a SymbolData {
        &self.globals.symbols[symbol]
    }

    fn contents_of(&self, symbol: Symbol) -> Option<&'a Data> {
        if let Definition::Data(data) = &self.of(symbol).definition { Some(data) } else { None }
    }

    #[inline(always)]
    pub fn pointer_width(&self) -> Option<u32> {
        Some(self.globals.layout.pointer.bits())
    }

    #[inline(always)]
    pub fn pointer_type(&self) -> Option<usize> {
        Some(self.globals.layout.pointer as usize)
    }

    pub fn unaligned_access(&self) -> bool {
        self.globals.layout.unaligned_access
    }

    #[inline(always)]
    pub fn type_size(&self, ty: Type) -> Option<u32> {
        Some(ty.bytes())
    }

    pub fn integer_type(&self, bits: u32) -> Option<Type> {
        Type::int(bits)
    }

    #[inline(always)]
    pub fn between(&self, least: i64, most: i64) -> impl Iterator<Item = i64> + use<> {
        least..most.saturating_add(1)
    }

    pub fn data_size(&self, symbol: Symbol) -> Option<u64> {
        Some(self.contents_of(symbol)?.size(self.globals.layout))
    }

    pub fn defined(&self, symbol: Symbol) -> bool {
        self.of(symbol).definition != Definition::External
    }

    pub fn internal(&self, symbol: Symbol) -> bool {
        self.of(symbol).linkage == Linkage::Internal
    }

    pub fn read_only(&self, symbol: Symbol) -> bool {
        self.contents_of(symbol).is_some_and(|data| data.read_only)
    }

    pub fn no_memory(&self, symbol: Symbol) -> bool {
        self.of(symbol).behaviour.memory == MemoryUse::None
    }

    pub fn never_writes(&self, symbol: Symbol) -> bool {
        self.of(symbol).behaviour.memory <= MemoryUse::Reads
    }

    pub fn always_returns(&self, symbol: Symbol) -> bool {
        self.of(symbol).behaviour.always_returns
    }

    pub fn never_returns(&self, symbol: Symbol) -> bool {
        self.of(symbol).behaviour.never_returns
    }

    pub fn allocates(&self, symbol: Symbol) -> bool {
        self.of(symbol).behaviour.allocates
    }

    #[inline(always)]
    pub fn attribute(&self, symbol: Symbol, attribute: AttributeKind) -> bool {
        let data = self.of(symbol);
        match attribute {
            AttributeKind::Function => matches!(data.definition, Definition::Function),
            AttributeKind::Data => matches!(data.definition, Definition::Data(_)),
            AttributeKind::Alias => matches!(data.definition, Definition::Alias { .. }),
            AttributeKind::Final => data.is_final(),
            AttributeKind::Weak => data.linkage == Linkage::Weak,
            AttributeKind::Borrowed => data.linkage == Linkage::Borrowed,
            AttributeKind::Retained => data.retained,
            AttributeKind::ThreadLocal => data.thread_local,
            AttributeKind::Section => data.section.is_some(),
            AttributeKind::ReturnsTwice => data.behaviour.returns_twice,
            AttributeKind::Cold => data.behaviour.cold,
            AttributeKind::Footprint => data.footprint.is_some(),
            AttributeKind::Label => matches!(data.definition, Definition::Label { .. }),
            AttributeKind::Common => data.linkage == Linkage::Common,
            AttributeKind::NoBuiltins => data.behaviour.no_builtins,
            AttributeKind::AlwaysInline => data.behaviour.inlining == Inlining::Always,
            AttributeKind::NeverInline => data.behaviour.inlining == Inlining::Never,
            AttributeKind::InlineHint => data.behaviour.inlining == Inlining::Hinted,
        }
    }

    /// What a call of the symbol is recorded to write, or to read. Data does neither.
    fn bases(&self, symbol: Symbol, least: MemoryUse) -> impl Iterator<Item = Base> + use<'a> {
        let data = self.of(symbol);
        let regions = match &data.footprint {
            _ if data.behaviour.memory < least || self.contents_of(symbol).is_some() => &[],
            Some(footprint) if least == MemoryUse::Writes => &footprint.writes[..],
            Some(footprint) => &footprint.reads,
            None => &[Region::EVERYTHING],
        };
        let is_new =
            |at: &usize| regions[..*at].iter().all(|earlier| earlier.base != regions[*at].base);
        (0..regions.len()).filter(is_new).map(|at| regions[at].base).collect::<Vec<_>>().into_iter()
    }

    pub fn reads_any(&self, symbol: Symbol) -> bool {
        self.bases(symbol, MemoryUse::Reads).any(|base| base == Base::Anywhere)
    }

    pub fn writes_any(&self, symbol: Symbol) -> bool {
        self.bases(symbol, MemoryUse::Writes).any(|base| base == Base::Anywhere)
    }

    pub fn reads_symbol(&self, symbol: Symbol) -> impl Iterator<Item = Symbol> + use<'a> {
        self.bases(symbol, MemoryUse::Reads).filter_map(as_symbol)
    }

    pub fn writes_symbol(&self, symbol: Symbol) -> impl Iterator<Item = Symbol> + use<'a> {
        self.bases(symbol, MemoryUse::Writes).filter_map(as_symbol)
    }

    pub fn reads_parameter(&self, symbol: Symbol) -> impl Iterator<Item = u32> + use<'a> {
        self.bases(symbol, MemoryUse::Reads).filter_map(as_parameter)
    }

    pub fn writes_parameter(&self, symbol: Symbol) -> impl Iterator<Item = u32> + use<'a> {
        self.bases(symbol, MemoryUse::Writes).filter_map(as_parameter)
    }

    pub fn captures(&self, symbol: Symbol, index: usize) -> bool {
        index < Footprint::PARAMETERS
            && self.contents_of(symbol).is_none()
            && self.of(symbol).footprint.as_ref().is_none_or(|known| known.captures(index))
    }

    pub fn all_captured(&self, symbol: Symbol) -> impl Iterator<Item = usize> + use<'a> {
        let subject = *self;
        (0..Footprint::PARAMETERS).filter(move |&index| subject.captures(symbol, index))
    }

    pub fn mentions(&self, symbol: Symbol) -> impl Iterator<Item = Symbol> + use<> {
        let mut named = self.of(symbol).named();
        named.sort_unstable();
        named.dedup();
        named.into_iter()
    }

    /// The chunk of a symbol's initializer that holds a byte, and how far into it that is.
    fn chunk_at(&self, symbol: Symbol, offset: u64) -> Option<(&'a Chunk, u64)> {
        let (chunks, layout) = (&self.contents_of(symbol)?.chunks, self.globals.layout);
        let mut all = self.indexes.chunk_ends.borrow_mut();
        let ends = all.entry(symbol).or_insert_with(|| {
            let grow = |end: &mut u64, chunk: &Chunk| {
                *end = end.saturating_add(chunk.size(layout));
                Some(*end)
            };
            chunks.iter().scan(0, grow).collect()
        });
        let index = ends.partition_point(|&end| end <= offset);
        chunks.get(index).map(|chunk| (chunk, offset - (ends[index] - chunk.size(layout))))
    }

    /// The pattern of `width` bits at an offset, unless an address is among them.
    pub fn initial_bits(&self, symbol: Symbol, offset: u64, width: u32) -> Option<Datum> {
        let (spare, mut bits) = (64u32.checked_sub(width).filter(|&spare| spare < 64)?, 0);
        for byte in 0..u64::from(width.div_ceil(8)) {
            match self.chunk_at(symbol, offset + byte)? {
                (Chunk::Bytes(bytes), within) => {
                    bits |= u64::from(bytes[within as usize]) << (8 * byte)
                }
                (Chunk::Zeros(_), _) => {}
                _ => return None,
            }
        }
        Some((bits << spare) as Datum >> spare)
    }

    pub fn initial_address(&self, symbol: Symbol, offset: u64) -> Option<(Symbol, Datum)> {
        let (&Chunk::Address { symbol, offset }, 0) = self.chunk_at(symbol, offset)? else {
            return None;
        };
        Some((symbol, offset))
    }

    #[inline(always)]
    pub fn tag_path(&self, tag: AliasTag) -> Option<(AliasType, u64, AliasType)> {
        let data = self.globals.alias_tags[tag];
        Some((data.base, data.offset, data.access))
    }

    /// The members that start last, at or before an offset, and where.
    #[inline(always)]
    pub fn member(
        &self,
        ty: AliasType,
        offset: u64,
    ) -> impl Iterator<Item = (u64, AliasType)> + use<'a> {
        let members = &self.globals.alias_types[ty].members;
        let before = &members[..members.partition_point(|member| member.0 <= offset)];
        before.iter().rev().copied().take_while(|member| member.0 == before[before.len() - 1].0)
    }

    pub fn has_tags(&self) -> bool {
        !self.globals.alias_tags.is_empty()
    }
}

fn as_symbol(base: Base) -> Option<Symbol> {
    if let Base::Symbol(symbol) = base { Some(symbol) } else { None }
}

fn as_parameter(base: Base) -> Option<u32> {
    if let Base::Parameter(index) = base { Some(index.into()) } else { None }
}
