//! `rewright run`

use super::common::{Common, Preprocessor};
use crate::front_end;
use clap::Args;
use rewright_ir::Diagnostic;
use rewright_ir::interpret::libc::Streams;
use rewright_ir::interpret::{Interpreter, Options, VaField, VaValue};
use rewright_targets::Machine;
use rewright_targets::machine::{ListField, Placement};
use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    /// A .c, .ll or .rw file with a `main`
    file: PathBuf,
    /// The program's own arguments
    #[arg(last = true)]
    arguments: Vec<String>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    preprocessor: Preprocessor,
}

pub fn main(arguments: &Arguments) -> Result<ExitCode, Diagnostic> {
    let compiler = arguments.common.compiler()?;
    let mut module = front_end::read(&compiler, &arguments.file, &arguments.preprocessor.flags())?;
    compiler.run(&mut module, |_, _| Ok(()))?;
    let name = arguments.file.display().to_string();
    let argv: Vec<&str> =
        [&name].into_iter().chain(&arguments.arguments).map(String::as_str).collect();
    let (mut input, mut output, mut errors) =
        (std::io::stdin().lock(), BufWriter::new(std::io::stdout().lock()), std::io::stderr());
    let streams =
        Streams { input: Some(&mut input), output: &mut output, errors: Some(&mut errors) };
    let options = Options { va_list: va_list(&compiler.machine), ..Options::default() };
    let status = Interpreter::new(&module, options, streams)?.run_main(&argv);
    let _ = output.flush();
    Ok(ExitCode::from(status? as u8))
}

/// The machine's `va_list` for a function whose named parameters have used up every register.
fn va_list(machine: &Machine) -> Vec<VaField> {
    let mut named = Placement::default();
    machine
        .convention
        .arguments
        .iter()
        .for_each(|&register| named.used[machine.registers[register].class] += 1);
    let field = |field: &ListField| {
        let value = if field.is_address() {
            VaValue::Arguments
        } else {
            VaValue::Constant(machine.list_value(field, &named))
        };
        VaField { offset: field.offset, ty: field.ty, value }
    };
    machine.convention.variadic.list.iter().map(field).collect()
}
