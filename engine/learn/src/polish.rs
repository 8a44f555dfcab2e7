//! Writing a rule as a person would.

use crate::example::{CONSTANT_NAMES, Draft, VALUE_NAMES, constant_name, literal, value_name};
use crate::generalize::Teacher;
use crate::vocabulary;
use rewright_ir::{Scalar, Type};
use rewright_terms::TypeSet;

impl Teacher<'_> {
    /// The rule with literals for constants that can have only one value, one name for those that must
    /// be equal, and without the types that go without saying.
    pub(crate) fn polish(&self, draft: &Draft<'_>) -> Option<String> {
        let breadth = |text: &str| Some(self.load(text)?.typing.instances(TypeSet::ANY).count());
        let (mut draft, example) = (draft.clone(), draft.example);
        let wanted = Some(breadth(&draft.text())?);
        let saves = example.pattern.cost(self.costs) > example.replacement.cost(self.costs);
        let constants = example.pattern.constants();
        let edits = constants.iter().enumerate().flat_map(|(index, &value)| {
            let earlier = (0..index).map(move |other| Edit::Join(other, index));
            earlier.chain([Edit::Pin(index, value)])
        });
        let widenings = (0..constants.len()).filter(|_| saves).map(Edit::Widen);
        for edit in edits.chain(widenings) {
            let edited = edit.apply(&draft).filter(|edited| breadth(&edited.text()) == wanted);
            draft = edited.unwrap_or(draft);
        }
        // A rule that only rearranges must not move two constants past each other for ever.
        if example.values.len() > 1
            && example.pattern.cost(self.costs) == example.replacement.cost(self.costs)
        {
            let values =
                (0..example.values.len()).filter(|&at| example.values[at].ty != Type::Void);
            draft.guards.extend(values.map(|at| format!("!constant({})", value_name(at))));
        }
        let mut text = draft.text();
        let dots: Vec<usize> = text.rmatch_indices('.').map(|(at, _)| at).collect();
        for at in dots {
            let rest = text[at + 1..].trim_start_matches(|next: char| next.is_ascii_alphanumeric());
            let shorter = format!("{}{rest}", &text[..at]);
            if text[at + 1..].starts_with(char::is_alphabetic) && breadth(&shorter) == wanted {
                text = shorter;
            }
        }
        Some(in_order(&in_order(&text, &VALUE_NAMES), &CONSTANT_NAMES))
    }
}

/// A change to how the pattern's constants, given by index, are written.
enum Edit {
    /// The second is the first again, in place of a guard that says so.
    Join(usize, usize),
    /// It is this literal, in place of a guard that says so.
    Pin(usize, Scalar),
    /// Any value will do, since it is only passed on.
    Widen(usize),
}

impl Edit {
    fn apply<'e>(&self, before: &Draft<'e>) -> Option<Draft<'e>> {
        let mut draft = before.clone();
        let mut drop_guard = |texts: &[String]| {
            let at = draft.guards.iter().position(|guard| texts.contains(guard))?;
            Some(draft.guards.remove(at))
        };
        match *self {
            Edit::Join(first, second) => {
                let [a, b] = [first, second].map(constant_name);
                drop_guard(&[format!("{a} == {b}"), format!("{b} == {a}")])?;
                draft.constants[second] = a.to_owned();
                draft.rename(b, a);
            }
            Edit::Pin(index, value) => {
                let (name, ty) = (constant_name(index), before.type_name(value.ty()));
                drop_guard(&[
                    vocabulary::pin(index, value),
                    format!("eq(trunc.{ty}({name}), -1)"),
                ])?;
                draft.constants[index] = literal(value);
                for text in
                    draft.constants.iter_mut().chain(&mut draft.formulas).filter(|it| *it == name)
                {
                    *text = literal(value);
                }
            }
            Edit::Widen(index) => {
                let (name, text) = (constant_name(index), draft.text());
                let mut computed =
                    draft.formulas.iter().filter(|it| *it != name).chain(&draft.guards);
                let is_passed_on = !computed.any(|it| words(it).any(|word| word == name));
                (is_passed_on && draft.constants[index].starts_with('#')).then_some(())?;
                let value =
                    VALUE_NAMES.into_iter().find(|&it| words(&text).all(|word| word != it))?;
                draft.constants[index] = value.to_owned();
                draft.rename(name, value);
            }
        }
        Some(draft)
    }
}

impl Draft<'_> {
    fn rename(&mut self, old: &str, new: &str) {
        for text in self.constants.iter_mut().chain(&mut self.formulas).chain(&mut self.guards) {
            *text = words(text).map(|word| if word == old { new } else { word }).collect();
        }
    }
}

/// All of `text`, as names and numbers and the stretches between them.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    let chunks = text.as_bytes().chunk_by(move |a, b| is_word(a) == is_word(b));
    chunks.filter_map(|chunk| std::str::from_utf8(chunk).ok())
}

/// `text`, with `names` given out in the order in which they first occur.
fn in_order(text: &str, names: &[&'static str]) -> String {
    let mut seen: Vec<&str> = Vec::new();
    let renamed = words(text).map(|word| {
        seen.extend(Some(word).filter(|word| names.contains(word) && !seen.contains(word)));
        seen.iter().position(|&other| other == word).map_or(word, |at| names[at])
    });
    renamed.collect()
}
