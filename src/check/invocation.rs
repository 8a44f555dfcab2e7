//! Running a program again and again, always in the same way.

use super::behaviour::{Behaviour, Ending};
use super::recording::Recording;
use rewright_ir::interpret::libc::Streams;
use rewright_ir::interpret::{Interpreter, Options};
use rewright_ir::{Diagnostic, Module};

/// What every run is given.
pub struct Invocation<'a> {
    pub argv: &'a [&'a str],
    pub options: Options,
    pub input: &'a mut Recording,
}

impl Invocation<'_> {
    /// `main` gets the loaded module and the arguments, and runs it.
    pub(super) fn run(
        &mut self,
        module: &Module,
        step_limit: Option<u64>,
        main: impl FnOnce(&mut Interpreter<'_>, &[&str]) -> Result<i32, Diagnostic>,
    ) -> Behaviour {
        let (mut input, mut output, mut steps) = (self.input.replay(), Vec::new(), 0);
        let streams = Streams { input: Some(&mut input), output: &mut output, errors: None };
        let options = Options { step_limit, ..self.options.clone() };
        let ended = Interpreter::new(module, options, streams).and_then(|mut interpreter| {
            let ended = main(&mut interpreter, self.argv);
            steps = interpreter.steps();
            ended
        });
        let ending = Ending::new(ended, step_limit.is_some_and(|limit| steps >= limit));
        Behaviour { output, ending, steps }
    }
}
