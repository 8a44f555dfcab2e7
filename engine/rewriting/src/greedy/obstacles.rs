//! Whether a replacement can stand where its pattern has matched.

use super::strings::find_string;
use super::view::{Handle, View};
use crate::trace::Applied;
use egg::Id;
use rewright_analyses::{Aliases, Iterations};
use rewright_ir::{
    AccessKind, Function, MemoryUse, Op, Param, Passing, Set, Signature, Type, Value,
};
use rewright_ruleset::{Part, PartId, Plan, Rule};
use rewright_terms::{Callee, Terms, Verb};
use smallvec::SmallVec;

/// How many instructions may lie between the first that a pattern matches and its root, where they
/// have to be looked at.
const REACH: usize = 64;

/// The one obstacle that the driver can remove, by defining the string.
pub(super) const NO_STRING: &str = "its new string could not be defined in this step";

/// The pairs of an effect and a load soon after it that cannot read what it writes.
pub(super) fn independent_loads(function: &Function, aliases: &Aliases<'_>) -> Set<(Value, Value)> {
    let mut pairs = Set::default();
    for insts in function.blocks.values().map(|block| &block.insts) {
        for (index, &effect) in
            insts.iter().enumerate().filter(|it| function[*it.1].op.has_effect())
        {
            let later = insts[index + 1..].iter().take(REACH);
            let loads = later.filter(|&&inst| is_plain_load(function[inst].op));
            let apart = loads.filter(|&&load| !aliases.may_write(effect, load, Iterations::Same));
            pairs.extend(apart.map(|&load| (effect, load)));
        }
    }
    pairs
}

fn is_plain_load(op: Op) -> bool {
    matches!(op, Op::Load(access) if access.kind == AccessKind::Plain)
}

impl View<'_> {
    /// Why `plan` cannot replace what `rule` has matched, of which the first is the root.
    pub fn obstacle(
        &self,
        rule: &Rule,
        matched: &[Applied],
        plan: &Plan<'_>,
    ) -> Option<&'static str> {
        let (root, inner) = (matched[0].class, &matched[1..]);
        let is_current =
            |part: PartId| matches!(plan.parts[part], Part::Existing(id) if id == self.memory);
        let has_stale_load = plan.parts.values().any(|part| {
            matches!(part, Part::Apply { verb: Verb::Load, operands, .. } if !operands[1..].iter().all(|&it| is_current(it)))
        });
        if has_stale_load && inner.iter().any(|it| it.verb.writes()) {
            return Some("memory may have changed since the write that it matches");
        }
        if (rule.is_ordered || has_stale_load)
            && let Some(obstacle) = self.interference(&self.earlier_effects(rule, root), inner)
        {
            return Some(obstacle);
        }
        let has_join = matched.iter().any(|it| it.verb == Verb::Phi);
        let of_part = |part: &Part<'_>| match part {
            Part::Existing(id) if has_join && *id != root => {
                let (value, joins) = (self.value(*id)?, self.joins.as_ref()?);
                (!joins.reaches(self.function, value, self.block))
                    .then_some("it uses a value that only some edges have")
            }
            Part::Parameter { like, arms, .. } => (!self.can_pass(*like, arms))
                .then_some("an argument cannot be computed on its edge"),
            Part::Library { callee, .. } if callee.is_builtin && !self.is_builtin(&callee.name) => {
                Some("the module defines the new callee itself, or builtins are turned off")
            }
            Part::Library { callee, ty, operands, .. } if rule.is_ordered => {
                let types: Vec<Type> = operands.iter().map(|&it| self.type_of(plan, it)).collect();
                let globals = self.globals;
                let is_declared = |symbol| self.callees.signatures.contains_key(&symbol);
                let is_own = globals.defines(&callee.name)
                    && globals.find(&callee.name).is_some_and(is_declared);
                (is_own && self.known_signature(callee, &types, *ty).is_none())
                    .then_some("the module defines the new callee with other types")
            }
            _ => None,
        };
        let is_missing = |part: &Part<'_>| matches!(part, Part::String(text) if find_string(self.globals, text).is_none());
        let obstacle = plan.parts.values().find_map(of_part);
        obstacle.or_else(|| plan.parts.values().any(is_missing).then_some(NO_STRING))
    }

    /// The effects before `root` that the sequence of `rule` has matched, and that go with it.
    pub fn earlier_effects(&self, rule: &Rule, root: Id) -> SmallVec<[Value; 4]> {
        let count = if rule.is_ordered { rule.pattern.items().len() - 1 } else { 0 };
        let chain = std::iter::successors(Some(root), |&effect| self.previous_effect(effect));
        chain.skip(1).take(count).filter_map(|id| self.value(id)).collect()
    }

    /// What lies between the root and the rest of a match. The `removed` effects move down to the
    /// root, and the loads and calls among `inner` must give there what they gave.
    fn interference(&self, removed: &[Value], inner: &[Applied]) -> Option<&'static str> {
        let readers = inner.iter().filter(|it| matches!(it.verb, Verb::Load | Verb::Call));
        let mut readers: SmallVec<[Value; 4]> =
            readers.filter_map(|it| self.value(it.class)).collect();
        readers.retain(|it| self.memory_use(*it) != MemoryUse::None && !removed.contains(it));
        let mut moving: SmallVec<[Value; 4]> = removed.into();
        for &inst in self.insts.iter().rev().take(REACH) {
            let is_matched = readers.contains(&inst);
            readers.retain(|it| *it != inst);
            if moving.contains(&inst) {
                moving.retain(|it| *it != inst);
            } else if self.memory_use(inst) == MemoryUse::Writes {
                let is_load = |&it: &Value| is_plain_load(self.function[it].op);
                if readers.iter().any(|it| !is_matched || is_load(it)) {
                    return Some("memory may change between the instructions that it matches");
                }
            } else if is_plain_load(self.function[inst].op)
                && moving.iter().any(|&effect| !self.independent.contains(&(effect, inst)))
            {
                return Some("a load between its effects may read what the earlier one writes");
            }
            if readers.is_empty() && moving.is_empty() {
                break;
            }
        }
        (!readers.is_empty() || !moving.is_empty())
            .then_some("what it matches is in several blocks, or too far apart")
    }

    fn memory_use(&self, inst: Value) -> MemoryUse {
        match (self.function[inst].op, self.function.callee(inst)) {
            (_, Some(callee)) => self.globals.symbols[callee].behaviour.memory,
            (op, _) if op.has_effect() => MemoryUse::Writes,
            (op, _) if is_plain_load(op) => MemoryUse::Reads,
            _ => MemoryUse::None,
        }
    }

    /// Whether each of `arms` can be computed on its edge to the block that has the parameter `like`.
    fn can_pass(&self, like: Id, arms: &[Plan<'_>]) -> bool {
        let Some((joins, (block, _))) = self.joins.as_ref().zip(self.incoming(like)) else {
            return false;
        };
        joins.ways(block).iter().zip(arms).all(|(&(from, _), arm)| {
            arm.parts.values().all(|part| match (part, from < block) {
                (Part::Existing(id), is_forward) => match Handle::from(*id) {
                    Handle::Value(value) if is_forward => joins.reaches(self.function, value, from),
                    Handle::Value(value) => self.function[value].op.is_leaf(),
                    _ => false,
                },
                (part, is_forward) => is_forward || matches!(part, Part::Constant(_)),
            })
        })
    }

    fn type_of(&self, plan: &Plan<'_>, part: PartId) -> Type {
        match plan.parts[part] {
            Part::Existing(id) => self.ty(id),
            Part::Constant(value) => value.ty(),
            Part::Apply { ty, .. } | Part::Library { ty, .. } | Part::Parameter { ty, .. } => ty,
            Part::String(_) => self.globals.layout.pointer,
            Part::Nothing => Type::Void,
        }
    }

    /// The signature for a new call, with the marks that the module gives `callee`, if that takes
    /// these types. A `result` that is `void` is of no interest.
    pub fn known_signature(
        &self,
        callee: &Callee,
        types: &[Type],
        result: Type,
    ) -> Option<Signature> {
        let known = self.callees.signatures.get(&self.globals.find(&callee.name)?)?;
        let named = &known.params[..known.fixed.unwrap_or(known.params.len())];
        let (given, unnamed) = types.split_at_checked(named.len())?;
        let takes =
            |(param, &ty): (&Param, &Type)| param.ty == ty && param.passing == Passing::Direct;
        let fits = named.iter().zip(given).all(takes)
            && (known.fixed.is_some() || unnamed.is_empty())
            && callee.fixed.is_none_or(|fixed| known.fixed == Some(fixed))
            && known.results.len() <= 1
            && [Type::Void, known.call_type()].contains(&result);
        let params = named.iter().copied().chain(unnamed.iter().copied().map(Param::new));
        fits.then(|| Signature { params: params.collect(), ..known.clone() })
    }
}
