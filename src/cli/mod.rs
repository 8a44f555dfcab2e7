//! The command line. This module is public only so that the `rewright` program can call it.

mod cc;
mod cc_arguments;
mod check_target;
mod common;
mod compile;
mod completions;
mod discover;
mod doubt;
mod explain;
mod export;
mod facts;
mod jobs;
mod learn;
mod output;
mod prove;
mod run;
mod shards;
mod sweep;
mod test;

use crate::Error;
use clap::{Parser, Subcommand};
use miette::Severity;
use rewright_ir::Diagnostic;
use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

/// A compiler back end whose rewrite rules, analyses, schedules and machines are text files.
#[derive(Parser)]
#[command(name = "rewright", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compile a .c, .ll or .rw file to assembly or optimized IR
    Compile(compile::Arguments),
    /// Stand in for cc: compile, assemble and link
    #[command(disable_help_flag = true)]
    Cc {
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        arguments: Vec<OsString>,
    },
    /// Interpret a program, or with --target simulate its code, and exit with its status
    Run(run::Arguments),
    /// Print the facts of a relation
    Facts(facts::Arguments),
    /// Run file tests, and the tests beside rules
    Test(test::Arguments),
    /// Say how each instruction came about, why a rule did not fire, or which rule broke a check
    Explain(explain::Arguments),
    /// Write the shipped rules, schedules and machines to a directory, for --library
    Export(export::Arguments),
    /// Print a script that completes commands and options in a shell
    Completions(completions::Arguments),
    /// Prove rules, or print inputs on which they are wrong
    Prove(prove::Arguments),
    /// Compare orders and subsets of rules and steps
    Sweep(sweep::Arguments),
    /// Derive proved rules from what saturation finds, or measure such rules
    Learn(learn::Arguments),
    /// Search for new rules that make what survives optimization cheaper
    Discover(discover::Arguments),
    /// Check a description against the machine that it describes
    CheckTarget(check_target::Arguments),
}

/// Runs the command in the process's arguments.
pub fn main() -> ExitCode {
    let finished = match Cli::parse().command {
        Command::Compile(arguments) => compile::main(&arguments),
        Command::Cc { arguments } => cc::main(arguments),
        Command::Run(arguments) => run::main(&arguments),
        Command::Facts(arguments) => facts::main(&arguments),
        Command::Test(arguments) => test::main(&arguments),
        Command::Explain(arguments) => explain::main(arguments),
        Command::Export(arguments) => export::main(&arguments),
        Command::Completions(arguments) => completions::main(&arguments),
        Command::CheckTarget(arguments) => check_target::main(&arguments),
        Command::Prove(arguments) => prove::main(&arguments),
        Command::Sweep(arguments) => sweep::main(&arguments),
        Command::Learn(arguments) => learn::main(&arguments),
        Command::Discover(arguments) => discover::main(&arguments),
    };
    finished.unwrap_or_else(|error: Diagnostic| {
        report(&Error(error), Severity::Error);
        ExitCode::FAILURE
    })
}

fn report(error: &Error, severity: Severity) {
    let _ = std::io::stderr().write_all(error.render(severity).as_bytes());
}
