//! Primitives about accesses of memory, and the making and reading of points and locations.

use super::cells::kinds::ModeKind;
use super::cells::{Location, Point};
use super::subject::Subject;
use rewright_datalog::Datum;
use rewright_ir::{Access, AccessKind, AliasTag, Base, Block, Op, Symbol, Value};

impl<'a> Subject<'a> {
    #[inline(always)]
    pub(super) fn manner(&self, value: Value) -> Option<Access> {
        match self.function[value].op {
            Op::Load(it) | Op::Store(it) | Op::MemCopy(it) | Op::MemMove(it) | Op::MemSet(it) => {
                Some(it)
            }
            _ => None,
        }
    }

    #[inline(always)]
    pub fn store(&self, value: Value) -> Option<(Value, Value)> {
        let data = &self.function[value];
        matches!(data.op, Op::Store(_)).then(|| (data.args[0], data.args[1]))
    }

    #[inline(always)]
    pub fn access(&self, value: Value) -> Option<Value> {
        self.manner(value).map(|_| self.function[value].args[0])
    }

    #[inline(always)]
    pub fn volatile(&self, value: Value) -> bool {
        self.manner(value).is_some_and(|access| access.kind == AccessKind::Volatile)
    }

    pub fn alignment(&self, value: Value) -> Option<u32> {
        Some(self.manner(value)?.align())
    }

    pub fn tag(&self, value: Value) -> Option<(Datum, u64, Datum)> {
        let tag = self.globals.alias_tags[self.manner(value)?.tag.expand()?];
        let name = |ty| self.name(&self.globals.alias_types[ty].name);
        Some((name(tag.base), tag.offset, name(tag.access)))
    }

    #[inline(always)]
    pub fn trusted(&self, a: Value, b: Value) -> bool {
        self.indexes.trusted.binary_search(&(a, b)).is_ok()
    }

    pub fn all_trusted(&self, a: Value) -> impl Iterator<Item = Value> + use<'a> {
        let pairs = &self.indexes.trusted[..];
        pairs[pairs.partition_point(|pair| pair.0 < a)..]
            .iter()
            .map_while(move |pair| (pair.0 == a).then_some(pair.1))
    }

    pub fn after(&self, value: Value) -> Option<Point> {
        Some(Point::After(value))
    }

    pub fn instruction_before(&self, point: Point) -> Option<Value> {
        if let Point::After(value) = point { Some(value) } else { None }
    }

    pub fn entering(&self, block: Block) -> Option<Point> {
        Some(Point::Entering(block))
    }

    pub fn block_entered(&self, point: Point) -> Option<Block> {
        if let Point::Entering(block) = point { Some(block) } else { None }
    }

    #[inline(always)]
    pub fn location(&self, owner: Value, pointer: Value) -> Option<Location> {
        Some(Location::Operand { owner, pointer })
    }

    pub fn anywhere(&self) -> Option<Location> {
        Some(Location::Anywhere(None))
    }

    /// The regions of the callee's footprint, with the call's arguments for its parameters.
    #[inline(always)]
    pub fn footprint(
        &self,
        call: Value,
        mode: ModeKind,
    ) -> impl Iterator<Item = Location> + use<'a> {
        let function = self.function;
        let footprint = function
            .callee(call)
            .and_then(|callee| self.globals.symbols[callee].footprint.as_ref());
        let regions = footprint
            .map_or(&[][..], |it| if mode == ModeKind::Read { &it.reads } else { &it.writes });
        regions.iter().map(move |region| match region.base {
            Base::Symbol(symbol) => Location::InSymbol(symbol, region.tag),
            Base::Parameter(index)
                if let Some(&argument) = function[call].args.get(usize::from(index) + 1) =>
            {
                Location::Through(argument, region.tag)
            }
            _ => Location::Anywhere(region.tag),
        })
    }

    #[inline(always)]
    pub fn pointer(&self, location: Location) -> Option<Value> {
        if let Location::Operand { pointer, .. } | Location::Through(pointer, _) = location {
            Some(pointer)
        } else {
            None
        }
    }

    #[inline(always)]
    pub fn owner(&self, location: Location) -> Option<Value> {
        if let Location::Operand { owner, .. } = location { Some(owner) } else { None }
    }

    #[inline(always)]
    pub fn named(&self, location: Location) -> Option<Symbol> {
        if let Location::InSymbol(symbol, _) = location { Some(symbol) } else { None }
    }

    #[inline(always)]
    pub fn location_tag(&self, location: Location) -> Option<AliasTag> {
        match location {
            Location::Operand { owner, .. } => match self.function[owner].op {
                Op::Load(access) | Op::Store(access) => access.tag.expand(),
                _ => None,
            },
            Location::Through(_, tag) | Location::InSymbol(_, tag) | Location::Anywhere(tag) => tag,
        }
    }
}
