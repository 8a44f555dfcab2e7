//! An example as a rule of its own, with the types and constants that were seen.

use crate::example::{Draft, Example, Widths, literal, value_name};
use crate::generalize::{Lesson, Teacher};
use crate::vocabulary::{pin, says_something};
use rewright_ir::{Diagnostic, KnownBits, Scalar};
use rewright_prove::Verdict;

/// Whether the rewrite of an example is right.
#[derive(Clone, Debug)]
pub enum Checked {
    Right,
    /// It is wrong where the example's values are these.
    Wrong(Vec<Scalar>),
    Undecided,
}

impl Teacher<'_> {
    /// Asks the solver about `example`, given all that is known of its values.
    pub fn check(&self, example: &Example) -> Result<Checked, Diagnostic> {
        let mut draft = Draft::new(example, Widths::Seen);
        draft.constants = example.pattern.constants().into_iter().map(literal).collect();
        let known = example.values.iter().enumerate().filter(|(_, known)| says_something(**known));
        for (index, known) in known {
            let (name, KnownBits { zeros, ones, sign_bits, .. }) = (value_name(index), known);
            draft
                .guards
                .push(format!("eq(zeros({name}), {zeros:#x}), eq(ones({name}), {ones:#x})"));
            draft.guards.push(format!("sign_bits({name}) == {sign_bits}"));
        }
        let Some(rule) = self.load(&draft.text()) else { return Ok(Checked::Undecided) };
        Ok(match self.prove(&rule)? {
            Verdict::Proved => Checked::Right,
            Verdict::Refuted(found) => {
                let value = |(index, known): (usize, &KnownBits)| {
                    let input = found.inputs.iter().find(|input| input.0 == value_name(index));
                    input.map_or(Scalar::new(known.ty, known.ones.into()), |input| input.1)
                };
                Checked::Wrong(example.values.iter().enumerate().map(value).collect())
            }
            _ => Checked::Undecided,
        })
    }

    /// The narrowest rule that makes the rewrite of `example`, if that needs no known bits.
    pub fn memorize(&self, example: &Example) -> Result<Option<Lesson>, Diagnostic> {
        let mut draft = Draft::new(example, Widths::Seen);
        let constants = example.pattern.constants().into_iter().enumerate();
        draft.guards = constants.map(|(index, value)| pin(index, value)).collect();
        let polished = self.polish(&draft).and_then(|text| Some((self.load(&text)?, text)));
        let (Some(rule), Some((polished, text))) = (self.load(&draft.text()), polished) else {
            return Ok(None);
        };
        let shape = (Widths::Seen, example.shape(Widths::Seen));
        let is_proved = self.prove(&polished)? == Verdict::Proved;
        Ok(is_proved.then(|| self.lesson(&draft, text, shape, rule)))
    }
}
