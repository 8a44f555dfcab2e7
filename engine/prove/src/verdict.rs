//! What proving found, and how it reads.

use rewright_ir::{Scalar, Type};
use std::fmt;

/// A way in which a replacement can be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// It gives another value, takes another edge, or leaves other memory.
    Differs,
    /// It divides by zero, overflows a division or touches other memory, where the pattern does not.
    Faults,
    /// It overflows where it promises `nsw` or `nuw`.
    Wraps,
}

/// The worst that was found of a rule, over all its copies and types.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Proved,
    /// No input that was tried is a counterexample, but there is no proof at the types listed.
    Tested {
        types: Vec<Type>,
        reason: Unproved,
    },
    /// The rule is right only if these guards or functions, which have no stated meaning, make it so.
    Assumed(Vec<String>),
    NeverApplies(Obstacle),
    Refuted(Counterexample),
}

/// Why a rule never applies. A string is the part of the rule that is to blame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// Its conversions are not all valid at any one choice of types.
    Types,
    /// A pattern's integer is out of the range of this type.
    DoesNotFit(String, Type),
    /// A pattern's constant has this type, at which the IR has no constants.
    TooWide(String, Type),
    /// A formula computes at this type, which the compiler cannot.
    NotFolded(String, Type),
    Pattern,
    Guards,
    Replacement,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unproved {
    /// The solver reached its limit.
    TooHard,
    /// The solver could not be run, for this reason.
    NoSolver(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
    /// The pattern's variables, and what guards are told about them.
    pub inputs: Vec<(String, Scalar)>,
    pub pattern: Outcome,
    pub replacement: Outcome,
    pub flaw: Flaw,
    /// For a peephole, the part of the machine's state that the two outcomes are of.
    pub cell: Option<String>,
    /// Whether evaluating both sides showed the flaw too. Evaluation has no `f80` or `f128`, and only
    /// one NaN.
    pub is_confirmed: bool,
    /// Whether all other inputs are counterexamples too, so that no guard can help.
    pub is_universal: bool,
}

/// What one side of a rule comes to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Value(Scalar),
    Label(String),
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Verdict::Proved => write!(out, "proved"),
            Verdict::Tested { types, reason } => {
                let types: Vec<&str> = types.iter().map(|ty| ty.name()).collect();
                write!(out, "only tested at {}: ", types.join(", "))?;
                match reason {
                    Unproved::TooHard => write!(out, "the solver reached its limit"),
                    Unproved::NoSolver(why) => write!(out, "{why}"),
                }
            }
            Verdict::Assumed(names) => {
                write!(
                    out,
                    "assumed: it rests on `{}`, whose meaning is not stated",
                    names.join("` and `")
                )
            }
            Verdict::NeverApplies(obstacle) => write!(out, "never applies: {obstacle}"),
            Verdict::Refuted(counterexample) => write!(out, "refuted: {counterexample}"),
        }
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Obstacle::Types => write!(out, "no choice of types suits all its conversions"),
            Obstacle::DoesNotFit(text, ty) => write!(out, "`{text}` does not fit in {ty}"),
            Obstacle::TooWide(text, ty) if ty.is_int() => write!(
                out,
                "`{text}` cannot match at {ty}, where a constant is written `pair(low, high)`"
            ),
            Obstacle::TooWide(text, ty) => {
                write!(out, "`{text}` cannot match at {ty}, whose constants are not matched")
            }
            Obstacle::NotFolded(text, ty) => {
                write!(out, "`{text}` is a constant at {ty}, which the compiler cannot compute")
            }
            Obstacle::Pattern => write!(out, "no operands satisfy its pattern"),
            Obstacle::Guards => write!(out, "no match satisfies its guards"),
            Obstacle::Replacement => {
                write!(out, "at every match, a constant of its replacement is undefined")
            }
        }
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self.flaw {
            Flaw::Differs => "the two sides differ",
            Flaw::Faults => "the replacement may fault where the pattern does not",
            Flaw::Wraps => "the replacement overflows where it promises not to",
        })?;
        if let (Some(cell), Flaw::Differs) = (&self.cell, self.flaw) {
            write!(out, " in {cell}")?;
        }
        if self.is_universal {
            out.write_str(" for every value, whatever the guards mean")?;
        }
        if !self.is_confirmed {
            out.write_str(" (by the solver alone)")?;
        }
        for (name, value) in &self.inputs {
            write!(out, "\n    {name} = {}", Outcome::Value(*value))?;
        }
        write!(out, "\n    pattern:     {}\n    replacement: {}", self.pattern, self.replacement)
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = match self {
            Outcome::Label(name) => return write!(out, "goes to {name}"),
            Outcome::Value(value) => value,
        };
        let (ty, bits) = (value.ty(), value.unsigned());
        match (ty, value.float()) {
            (Type::I1, _) => write!(out, "{}", bits == 1),
            (Type::F32, Ok(number)) => write!(out, "{ty} {:?} ({bits:#x})", number as f32),
            (_, Ok(number)) => write!(out, "{ty} {number:?} ({bits:#x})"),
            _ if ty.is_float() => write!(out, "{ty} bits {bits:#x}"),
            _ if bits < 10 => write!(out, "{ty} {bits}"),
            _ => write!(out, "{ty} {} ({bits:#x})", value.signed()),
        }
    }
}
