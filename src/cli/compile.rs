//! `rewright compile`

use super::common::{Common, Preprocessor};
use super::output;
use crate::{Emit, front_end};
use clap::{Args, ValueEnum};
use rewright_ir::Diagnostic;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    /// A .c, .ll or .rw file
    file: PathBuf,
    /// Where to write [default: standard output]
    #[arg(short, value_name = "OUT")]
    output: Option<PathBuf>,
    /// What to write
    #[arg(long, value_enum, default_value_t = Form::Asm)]
    emit: Form,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    preprocessor: Preprocessor,
}

#[derive(Clone, Copy, ValueEnum)]
enum Form {
    /// Assembly for the target
    Asm,
    /// The optimized IR, as .rw
    Ir,
}

pub fn main(arguments: &Arguments) -> Result<ExitCode, Diagnostic> {
    let Arguments { file, common, .. } = arguments;
    let (compiler, flags) = (common.compiler()?, arguments.preprocessor.flags());
    let emit = match arguments.emit {
        Form::Asm => Emit::Assembly,
        Form::Ir => Emit::Ir,
    };
    output::check_distinct(arguments.output.as_deref(), file)?;
    let text =
        common.compile(&compiler, front_end::read(&compiler, file, &flags)?, file, &flags, emit)?;
    output::write(arguments.output.as_deref(), &text)?;
    // The process ends here, so freeing the rules and the machine would only waste time.
    std::mem::forget(compiler);
    Ok(ExitCode::SUCCESS)
}
