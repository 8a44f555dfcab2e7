//! Writing terms the way that rules do.

use crate::applied::Applied;
use cranelift_entity::EntityRef;
use egg::Id;
use rewright_ir::{Function, Location, Op, Scalar, Type, Value};
use rewright_ruleset::{Part, PartId, Plan};
use rewright_terms::{Terms, Verb, quote};

/// How deeply a value with no name is written out.
const MAX_DEPTH: u32 = 3;

/// The longest constant that is shown as a string.
const MAX_TEXT: usize = 80;

/// A value of the function that the step was given.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub value: Value,
    pub op: Op,
    pub location: Location,
}

pub(super) struct Speller<'a, T> {
    pub terms: &'a T,
    pub site: &'a dyn Fn(Id) -> Option<Site>,
}

impl Site {
    pub fn of(function: &Function, value: Value) -> Site {
        Site { value, op: function[value].op, location: function[value].location }
    }

    pub(super) fn name(&self) -> String {
        match self.op {
            Op::Slot(slot) => slot.to_string(),
            Op::Undef => "undef".to_owned(),
            _ => self.value.to_string(),
        }
    }
}

pub(super) fn number(value: Scalar) -> String {
    match (value.ty(), value.float()) {
        (Type::I1, _) => (value.unsigned() != 0).to_string(),
        (ty, Ok(float)) if !ty.is_int() => format!("{float:?}"),
        _ => value.signed().to_string(),
    }
}

impl<T: Terms> Speller<'_, T> {
    /// A constant, a symbol or a value's name; failing those, a way to compute it.
    pub fn name(&self, id: Id) -> String {
        self.name_within(id, MAX_DEPTH)
    }

    fn name_within(&self, id: Id, depth: u32) -> String {
        let constant = self.terms.constant(id).map(number);
        let symbol = || Some(format!("@{}", self.terms.globals().name(self.terms.symbol(id)?)));
        let computed = || {
            let (verb, operands) = self.terms.applications(id).next().filter(|_| depth > 0)?;
            let applied = Applied { verb, class: id, operands };
            Some(self.call(applied, false, |operand| self.name_within(operand, depth - 1)))
        };
        let named = constant.or_else(symbol).or_else(|| Some((self.site)(id)?.name()));
        named.or_else(computed).unwrap_or_else(|| "…".to_owned())
    }

    /// The name of `id`, with how it is computed.
    pub fn definition(&self, id: Id) -> String {
        match (self.terms.applications(id).next(), (self.site)(id)) {
            (Some((verb, operands)), Some(site)) => {
                let applied = Applied { verb, class: id, operands };
                format!("{} = {}", site.name(), self.call(applied, false, |id| self.name(id)))
            }
            _ => self.name(id),
        }
    }

    /// A short constant string, in quotes.
    pub fn text(&self, id: Id) -> Option<String> {
        let bytes = self.terms.bytes(id).filter(|bytes| bytes.len() <= MAX_TEXT)?;
        Some(quote(bytes.strip_suffix(&[0]).filter(|text| !text.contains(&0))?))
    }

    pub fn matched(&self, applied: &[Applied]) -> String {
        let mut items = vec![self.tree(applied, true, &|id| self.name(id))];
        let mut rest = applied;
        while let Some(earlier) = rest.first().and_then(|it| self.terms.previous_effect(it.class))
            && let Some(index) = rest.iter().position(|it| it.class == earlier)
            && self.terms.is_unused(earlier)
        {
            rest = &rest[index..];
            items.insert(0, self.tree(rest, true, &|id| self.name(id)));
        }
        items.join("; ")
    }

    /// The first of `applied`, with the others in their places and `leaf` for the remaining operands.
    pub fn tree(&self, applied: &[Applied], typed: bool, leaf: &dyn Fn(Id) -> String) -> String {
        let [root, rest @ ..] = applied else { return String::new() };
        self.call(*root, typed, |operand| {
            let inner = rest.iter().position(|inner| inner.class == operand);
            inner.map_or_else(|| leaf(operand), |index| self.tree(&rest[index..], false, leaf))
        })
    }

    /// Labels and memory are left out, unless a store that the pattern matched stands for memory.
    fn call(&self, applied: Applied, typed: bool, operand: impl Fn(Id) -> String) -> String {
        let shown = |&id: &Id| {
            let text = operand(id);
            let is_write = ["store(", "mem"].iter().any(|start| text.starts_with(start));
            (self.terms.ty(id) != Type::Void || is_write).then_some(text)
        };
        let (terms, id) = (self.terms, applied.class);
        let operands: Vec<String> = if let Some((callee, args)) = terms.call(id) {
            let args = args.iter().map(|&arg| self.text(arg).unwrap_or_else(|| operand(arg)));
            [quote(terms.globals().name(callee).as_bytes())].into_iter().chain(args).collect()
        } else if let Some((_, args)) = terms.incoming(id) {
            args.into_iter().map(&operand).collect()
        } else {
            applied.operands().iter().filter_map(shown).collect()
        };
        let ty = match applied.verb {
            _ if !typed => Type::Void,
            Verb::Store => self.terms.ty(applied.operands[1]),
            Verb::Pure(operator) if operator.is_comparison() => self.terms.ty(applied.operands[0]),
            _ => self.terms.ty(applied.class),
        };
        let suffix = if ty == Type::Void { String::new() } else { format!(".{ty}") };
        format!("{}{suffix}({})", applied.verb.name(), operands.join(", "))
    }

    pub fn plan(&self, plan: &Plan<'_>) -> String {
        let mut items: Vec<Option<PartId>> = plan.parts.keys().map(Some).collect();
        plan.parts.values().flat_map(Part::operands).for_each(|it| items[it.index()] = None);
        let items = items.into_iter().filter_map(|item| self.part(plan, item?));
        items.collect::<Vec<String>>().join("; ")
    }

    fn part(&self, plan: &Plan<'_>, part: PartId) -> Option<String> {
        let (name, operands) = match &plan.parts[part] {
            Part::Existing(id) => {
                return (self.terms.ty(*id) != Type::Void).then(|| self.name(*id));
            }
            Part::Constant(value) => return Some(number(*value)),
            Part::Apply { verb, operands, .. } => (verb.name(), operands),
            Part::Library { callee, operands, .. } => (callee.name.as_str(), operands),
            Part::String(text) => return Some(quote(text)),
            Part::Nothing => return Some("nothing".to_owned()),
            Part::Parameter { arms, .. } => {
                let arms: Vec<String> = arms.iter().map(|arm| self.plan(arm)).collect();
                return Some(format!("phi({})", arms.join(", ")));
            }
        };
        let operands: Vec<String> = operands.iter().filter_map(|&id| self.part(plan, id)).collect();
        Some(format!("{name}({})", operands.join(", ")))
    }
}
