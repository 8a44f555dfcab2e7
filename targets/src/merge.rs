//! Merges, in which a few instructions become fewer or cheaper ones, and their names.
//!
//! Whatever finds a merge puts it to [`Target::admits`]. That is how it comes to be counted,
//! explained, disabled and learned.
//!
//! [`Target::admits`]: crate::Target::admits

use crate::code::{Inst, Operand};
use crate::machine::{Form, FormId, Machine, Piece, RegisterSet, Role};
use rewright_datalog::Pass;
use rewright_ir::{Location, Set};

/// What a name has for a side with no instruction.
const NOTHING: &str = "nothing";

/// Stands in an instruction's text for an operand that is no part of a mnemonic.
const OPERAND: char = ' ';

/// Instructions that are about to be replaced.
#[derive(Clone, Copy, Debug)]
pub struct Merge<'a> {
    /// In the order in which they run.
    pub before: &'a [&'a Inst],
    pub after: &'a [Inst],
    /// That of the instruction whose place the replacement takes.
    pub location: Location,
    /// What is live after the replacement.
    pub live_registers: RegisterSet,
    pub are_flags_live: bool,
}

/// An edit that is about to be made, for explanations.
#[derive(Clone, Copy)]
pub struct EditAccount<'a> {
    pub step: &'a Pass,
    /// The line of its clause.
    pub clause: u32,
    /// That of the instruction that it changes.
    pub location: Location,
    /// Spells that instruction, and what becomes of it.
    pub sides: &'a dyn Fn() -> [String; 2],
}

/// Has the last word on each merge, and so hears of all that are made.
pub trait Referee: Sync {
    fn admits(&self, merge: &Merge<'_>) -> bool;

    /// The same for any other edit of a step that is text. Only a user's come with an account.
    fn admits_edit(&self, account: Option<EditAccount<'_>>) -> bool;
}

impl Merge<'_> {
    /// The mnemonics of both sides, as in `ldr+ldr=>ldp`.
    pub fn name(&self, machine: &Machine) -> String {
        let before = side(self.before.iter().copied(), machine);
        format!("{before}=>{}", side(self.after.iter(), machine))
    }

    /// The register transfers of both sides.
    pub fn sides(&self, machine: &Machine) -> [String; 2] {
        [spell(self.before.iter().copied(), machine), spell(self.after, machine)]
    }

    /// Whether `text` has the form of a merge's name, which no rule's has.
    pub fn is_name(text: &str) -> bool {
        text.contains("=>")
    }

    /// A word of the merge's `name` that is not among `mnemonics`.
    pub fn unknown_word<'n>(name: &'n str, mnemonics: &Set<String>) -> Option<&'n str> {
        let mut words = name.splitn(2, "=>").flat_map(|side| side.split('+'));
        words.find(|&word| word != NOTHING && !mnemonics.contains(word))
    }
}

/// The register transfers of `insts`, as a peephole would state them.
pub(crate) fn spell<'i>(insts: impl IntoIterator<Item = &'i Inst>, machine: &Machine) -> String {
    let transfers = |inst: &Inst| {
        inst.effects(machine)
            .iter()
            .map(|effect| effect.show(machine))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let each: Vec<String> = insts.into_iter().map(transfers).collect();
    if each.is_empty() { NOTHING.to_owned() } else { each.join("; ") }
}

fn side<'i>(insts: impl Iterator<Item = &'i Inst>, machine: &Machine) -> String {
    let mut text = String::new();
    for inst in insts {
        sketch(inst, machine, &mut text);
        text.push(';');
    }
    let words: Vec<&str> = mnemonics(&text).collect();
    if words.is_empty() { NOTHING.to_owned() } else { words.join("+") }
}

/// The mnemonic of `inst`, or those of a sequence with `+` between them.
pub(crate) fn mnemonic(inst: &Inst, machine: &Machine) -> String {
    side([inst].into_iter(), machine)
}

/// Writes the text of `inst` without its operands.
fn sketch(inst: &Inst, machine: &Machine, text: &mut String) {
    for piece in &machine.forms[inst.form].template.pieces {
        match piece {
            Piece::Text(words) => text.push_str(words),
            Piece::Operand(var, _) if let Operand::Nested(mode) = inst.operand(*var) => {
                sketch(mode, machine, text)
            }
            _ => text.push(OPERAND),
        }
    }
}

/// The first word of each line, after any label.
fn mnemonics(text: &str) -> impl Iterator<Item = &str> {
    text.split(';').filter_map(|line| line.split_whitespace().find(|word| !word.ends_with(':')))
}

impl Machine {
    /// Every word that the name of a merge can hold.
    pub fn mnemonics(&self) -> Set<String> {
        self.forms_with_mnemonics().map(|it| it.1).collect()
    }

    /// The instructions whose text can have this mnemonic. A number may be a part of one.
    pub fn forms_named(&self, name: &str) -> Vec<FormId> {
        let fits = |word: &str| match word.split_once(OPERAND) {
            Some((head, tail)) => {
                let middle = name.strip_prefix(head).and_then(|rest| rest.strip_suffix(tail));
                middle.is_some_and(|it| it.parse::<i64>().is_ok())
            }
            None => word == name,
        };
        let mut forms: Vec<FormId> =
            self.forms_with_mnemonics().filter(|it| fits(&it.1)).map(|it| it.0).collect();
        forms.dedup();
        forms
    }

    fn forms_with_mnemonics(&self) -> impl Iterator<Item = (FormId, String)> {
        let modes: Set<_> = self.modes.values().flat_map(|mode| &mode.alternatives).collect();
        let insts = self.forms.iter().filter(move |(id, _)| !modes.contains(id));
        insts.flat_map(|(id, form)| {
            let texts = self.sketches(form);
            texts
                .iter()
                .flat_map(|text| mnemonics(text))
                .map(|word| (id, word.to_owned()))
                .collect::<Vec<_>>()
        })
    }

    /// Texts of `form` in which every alternative of a mode that may hold a mnemonic occurs.
    fn sketches(&self, form: &Form) -> Vec<String> {
        let mut texts = vec![String::new()];
        for piece in &form.template.pieces {
            let line = texts[0].rsplit(';').next().unwrap_or_default().trim_start();
            let is_in_mnemonic = !line.contains(char::is_whitespace);
            let parts: Vec<String> = match piece {
                Piece::Text(words) => vec![words.to_string()],
                Piece::Operand(var, _)
                    if let (Role::Mode(mode), true) =
                        (form.variables[*var].role, is_in_mnemonic) =>
                {
                    let alternatives = self.modes[mode].alternatives.iter();
                    alternatives.flat_map(|&id| self.sketches(&self.forms[id])).collect()
                }
                _ => Vec::new(),
            };
            let parts = if parts.is_empty() { vec![OPERAND.to_string()] } else { parts };
            let extended = |text: &String| parts.iter().map(|part| text.clone() + part).collect();
            texts = texts.iter().flat_map::<Vec<String>, _>(extended).collect();
            texts.sort_unstable();
            texts.dedup();
        }
        texts
    }
}
