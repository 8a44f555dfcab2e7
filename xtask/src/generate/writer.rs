//! Writing IR text by the throw of dice.

use fastrand::Rng;

pub const COMPARISONS: [&str; 10] =
    ["eq", "ne", "slt", "sle", "sgt", "sge", "ult", "ule", "ugt", "uge"];

pub struct Writer {
    dice: Rng,
    pub text: String,
    names: usize,
}

impl Writer {
    pub fn new(seed: u64, prelude: &str) -> Writer {
        Writer { dice: Rng::with_seed(seed), text: prelude.to_owned(), names: 0 }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.dice.usize(..bound)
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub fn line(&mut self, line: impl AsRef<str>) {
        self.text.extend([line.as_ref(), "\n"]);
    }

    /// A new name for a value or a block.
    pub fn name(&mut self) -> String {
        self.names += 1;
        format!("t{}", self.names)
    }

    /// Writes an instruction, and gives its name.
    pub fn value(&mut self, definition: String) -> String {
        let name = self.name();
        self.line(format!("{name} = {definition}"));
        name
    }
}
