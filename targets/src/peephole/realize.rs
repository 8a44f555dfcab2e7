//! Finding the instruction for one part of a replacement, in whichever way the machine states it.

use super::lines::{Function, Live, is_plain};
use super::matcher::Sum;
use super::views::{as_extension, extended};
use crate::code::Inst;
use crate::recognize::Dead;
use crate::transfer::{Effect, Rtl};
use rewright_ir::{Operator, Type};
use smallvec::{SmallVec, smallvec};

/// How many combinations of ways to state an instruction's transfers are tried.
const MAX_STATEMENTS: usize = 64;

/// A transfer of the replacement.
pub struct Wanted {
    pub effect: Effect,
    /// How its result must be extended to fill its register, if it must.
    pub extension: Option<Operator>,
}

/// A way to state a transfer, which serves if the instruction extends a result of this type so.
type Statement = (Effect, Option<(Type, Operator)>);

/// The cheapest instruction that has the `wanted` transfers and changes nothing else that is `live`.
/// The inner option is empty if those do nothing. `may_keep_upper` admits an instruction whose
/// result is extended only if its operands are.
pub fn realize(
    function: &Function<'_>,
    wanted: &[Wanted],
    live: Live,
    may_keep_upper: bool,
) -> Option<Option<Inst>> {
    let (target, machine) = (function.target, function.target.machine);
    let is_idle = |wanted: &Wanted| match simplified(&wanted.effect) {
        Effect::Set(to, Rtl::Register(from, _)) => to == from && wanted.extension.is_none(),
        Effect::Compare(..) => live.flags.is_empty(),
        _ => false,
    };
    let each: Vec<_> =
        wanted.iter().filter(|it| !is_idle(it)).map(|it| statements(function, it, live)).collect();
    if each.is_empty() {
        return Some(None);
    }
    let extends = |wanted: &Wanted| wanted.effect.values().any(|it| as_extension(it).is_some());
    let may_keep_upper = may_keep_upper && !wanted.iter().any(extends);
    let expendable = function.roles.expendable;
    let dead = Dead { registers: expendable.without(live.registers), flags: live.flags.is_empty() };
    let recognize = |mut number: usize| {
        let choose = |ways: &SmallVec<[Statement; 2]>| {
            let way = ways[number % ways.len()].clone();
            number /= ways.len();
            way
        };
        let (effects, promises): (Vec<Effect>, Vec<_>) = each.iter().map(choose).unzip();
        let inst = machine.recognize_where(&effects, dead, target.aim, target.globals)?;
        let form = &machine.forms[inst.form];
        let keeps = |(ty, by)| {
            machine.promise(form, ty) == Some(by) && (may_keep_upper || !form.keeps_upper)
        };
        (promises.into_iter().flatten().all(keeps)
            && is_plain(&inst, machine)
            && are_stores_disjoint(&effects, machine.layout.pointer))
        .then_some(inst)
    };
    let count = each.iter().map(|ways| ways.len()).product::<usize>().min(MAX_STATEMENTS);
    (0..count)
        .filter_map(recognize)
        .min_by(|a, b| target.cost(a).total_cmp(&target.cost(b)))
        .map(Some)
}

fn statements(function: &Function<'_>, wanted: &Wanted, live: Live) -> SmallVec<[Statement; 2]> {
    let pointer = function.target.machine.layout.pointer;
    let mut written = wanted.effect.clone();
    if let Effect::Compare(_, _, conditions) = &mut written {
        *conditions = Some(live.flags.list());
    }
    let simple = simplified(&written);
    let mut effects: SmallVec<[Effect; 2]> = smallvec![written, simple];
    effects.dedup();
    let mut ways = SmallVec::new();
    for effect in effects {
        let Effect::Set(to, value) = &effect else {
            ways.push((effect, None));
            continue;
        };
        let (ty, whole) = (value.ty(pointer), function.whole_type(*to));
        let mut add = |value: Rtl, promise| ways.push((Effect::Set(*to, value), promise));
        add(value.clone(), wanted.extension.map(|by| (ty, by)));
        match (wanted.extension, value) {
            (Some(by), _) => add(extended(by, whole, value), None),
            // Copies are described only for whole registers.
            (None, Rtl::Register(from, _)) if ty < whole => add(Rtl::Register(*from, whole), None),
            (None, _) => {}
        }
        if let Some((by, narrow)) = as_extension(value)
            && (by == Operator::ZExt || wanted.extension.is_none_or(|needed| needed == by))
        {
            add(narrow.clone(), Some((narrow.ty(pointer), by)));
        }
    }
    ways
}

fn simplified(effect: &Effect) -> Effect {
    let mut effect = effect.clone();
    effect.values_mut().for_each(simplify);
    effect
}

fn simplify(value: &mut Rtl) {
    if let Rtl::Apply(_, _, operands) = value {
        operands.iter_mut().for_each(simplify);
        value.simplify();
    }
}

/// A description does not say which of an instruction's stores is the later.
fn are_stores_disjoint(effects: &[Effect], pointer: Type) -> bool {
    let extents = effects.iter().filter_map(|effect| {
        let Effect::Store(address, value) = effect else { return None };
        let Sum { base, offset } = Sum::of(address, pointer);
        let start = offset.signed();
        Some((base, start, start + i128::from(value.ty(pointer).bytes())))
    });
    let extents: SmallVec<[_; 2]> = extents.collect();
    extents
        .iter()
        .enumerate()
        .all(|(index, a)| extents[..index].iter().all(|b| a.0 == b.0 && (a.2 <= b.1 || b.2 <= a.1)))
}
