//! `rewright completions`

use super::{Cli, output};
use clap::{Args, CommandFactory};
use clap_complete::Shell;
use rewright_ir::Diagnostic;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    /// The shell to write the script for
    shell: Shell,
}

pub fn main(arguments: &Arguments) -> Result<ExitCode, Diagnostic> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut Cli::command(), "rewright", &mut script);
    output::write(None, &String::from_utf8_lossy(&script))?;
    Ok(ExitCode::SUCCESS)
}
