//! Applying the edits of a module's symbols.

use cranelift_entity::{EntityRef, EntitySet};
use rewright_analyses::{Edit, EditKind, ModeKind, PromiseKind};
use rewright_datalog::Datum;
use rewright_ir::{
    AliasTag, Base, Definition, Footprint, Map, MemoryUse, Module, Region, Symbol, SymbolData,
};
use std::mem::replace;

fn index(datum: Datum, count: usize) -> Option<usize> {
    usize::try_from(datum).ok().filter(|&it| it < count)
}

/// Leaves in `edits` those that changed something.
pub fn apply_to_module(module: &mut Module, edits: &mut Vec<Edit>) {
    let (mut footprints, mut removed) = (footprints(module, edits), EntitySet::new());
    let symbols = &mut module.globals.symbols;
    edits.retain(|edit| {
        let Some(symbol) = index(edit.columns[0], symbols.len()).map(Symbol::new) else {
            return false;
        };
        let data = &mut symbols[symbol];
        match edit.kind {
            EditKind::Remove if data.definition != Definition::External => {
                *data = SymbolData::external(std::mem::take(&mut data.name));
                removed.insert(symbol)
            }
            EditKind::Promise => {
                promise(data, edit.columns[1], || footprints.remove(&symbol).unwrap_or_default())
            }
            _ => false,
        }
    });
    module.functions.retain(|function| !removed.contains(function.symbol));
}

fn footprints(module: &Module, edits: &[Edit]) -> Map<Symbol, Footprint> {
    let (mut footprints, globals) = (Map::<Symbol, Footprint>::default(), &module.globals);
    let symbol = |datum: Datum| index(datum, globals.symbols.len()).map(Symbol::new);
    let parameter = |datum: Datum| index(datum, Footprint::PARAMETERS).map(|it| it as u8);
    for &Edit { kind, columns: [function, mode, name, number, tag], .. } in edits {
        match (kind, symbol(function)) {
            (EditKind::RecordRegion, Some(function)) => {
                let base =
                    symbol(name).map(Base::Symbol).or(parameter(number).map(Base::Parameter));
                let tag = index(tag, globals.alias_tags.len()).map(AliasTag::new);
                let Footprint { reads, writes, .. } = footprints.entry(function).or_default();
                let regions = if mode == ModeKind::Read as Datum { reads } else { writes };
                regions.push(Region { base: base.unwrap_or(Base::Anywhere), tag });
            }
            (EditKind::RecordCapture, Some(function)) => {
                footprints.entry(function).or_default().captures |=
                    parameter(mode).map_or(0, |it| 1 << it)
            }
            _ => {}
        }
    }
    for footprint in footprints.values_mut() {
        footprint.reads.sort_unstable();
        footprint.writes.sort_unstable();
    }
    footprints
}

/// Says whether it is news.
fn promise(data: &mut SymbolData, promise: Datum, footprint: impl FnOnce() -> Footprint) -> bool {
    let is = |kind: PromiseKind| promise == kind as Datum;
    let behaviour = &mut data.behaviour;
    let memory =
        [(PromiseKind::NoMemory, MemoryUse::None), (PromiseKind::NeverWrites, MemoryUse::Reads)];
    match memory.into_iter().find(|it| is(it.0)) {
        Some((_, most)) if behaviour.memory > most => replace(&mut behaviour.memory, most) != most,
        _ if is(PromiseKind::AlwaysReturns) => !replace(&mut behaviour.always_returns, true),
        _ if is(PromiseKind::NeverReturns) => !replace(&mut behaviour.never_returns, true),
        _ if is(PromiseKind::Allocates) => !replace(&mut behaviour.allocates, true),
        _ if is(PromiseKind::Footprint) => data.footprint.replace(footprint()) != data.footprint,
        _ => match &mut data.definition {
            Definition::Data(data) if is(PromiseKind::ReadOnly) => {
                !replace(&mut data.read_only, true)
            }
            _ => false,
        },
    }
}
