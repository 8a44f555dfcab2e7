//! The recognizer's index of instructions, by the outermost part of each of their transfers.

use super::actions::Actions;
use super::form::{Form, FormId, Transfer};
use cranelift_entity::PrimaryMap;
use rewright_ir::{Map, Type};
use rewright_terms::{Term, TermKind, Verb};
use smallvec::SmallVec;
use std::sync::RwLock;

/// What a transfer is filed under: its kind, and the type and top verb of its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FormKey {
    Set(Type, Option<Verb>),
    Store(Type),
    Compare(Type),
    Control(Verb),
    Other,
}

/// Some effects, with the identity of their registers, constants and symbols left out.
pub type Shape = SmallVec<[u8; 48]>;

#[derive(Debug, Default)]
pub struct FormIndex {
    /// The instructions, by the key of each of their transfers.
    pub by_key: Map<FormKey, Vec<FormId>>,
    /// The instructions that could have the effects of each shape met so far. As in Fraser and
    /// Wendt's HOP, most shapes are met again and again, and most have none.
    pub by_shape: RwLock<Map<Shape, Box<[FormId]>>>,
    /// Whether some instruction accesses memory and also does a second such thing, or steps a
    /// register other than the stack pointer.
    pub has_twofold_access: bool,
    pub actions: PrimaryMap<FormId, Actions>,
}

impl FormIndex {
    pub fn new(forms: &PrimaryMap<FormId, Form>) -> FormIndex {
        let actions = forms.values().map(Actions::of).collect();
        let mut index = FormIndex { actions, ..FormIndex::default() };
        for (id, form) in forms.iter().filter(|(_, form)| !form.template.is_empty()) {
            for transfer in &form.transfers {
                let key = match transfer {
                    Transfer::Assign(_, value) | Transfer::Stack(value) => {
                        FormKey::Set(value.fixed_type(), verb_of(value))
                    }
                    Transfer::Effect(effect) => match verb_of(effect) {
                        Some(Verb::Store) => FormKey::Store(effect.args[1].fixed_type()),
                        verb => verb.map_or(FormKey::Other, FormKey::Control),
                    },
                    Transfer::Flags(left, ..) => FormKey::Compare(left.fixed_type()),
                    Transfer::Return | Transfer::Trap | Transfer::Fence => FormKey::Other,
                    Transfer::Yield(_) | Transfer::Condition(_) => continue,
                };
                index.by_key.entry(key).or_default().push(id);
            }
            let changes = |transfer: &&Transfer| {
                matches!(transfer, Transfer::Assign(..) | Transfer::Effect(_))
            };
            let accesses = |term: &Term| matches!(verb_of(term), Some(Verb::Load | Verb::Store));
            index.has_twofold_access |= form.transfers.iter().filter(changes).count() > 1
                && form
                    .transfers
                    .iter()
                    .flat_map(Transfer::terms)
                    .flat_map(Term::walk)
                    .any(accesses);
        }
        index
    }
}

pub fn verb_of(term: &Term) -> Option<Verb> {
    if let TermKind::Apply(verb) = term.kind { Some(verb) } else { None }
}
