//! `rewright run`

use super::common::{Common, Preprocessor};
use super::output;
use crate::check::{self, Invocation, Recording};
use crate::{CodeStats, Compiler, Error, Stats, front_end};
use clap::Args;
use miette::Severity;
use rewright_ir::interpret::libc::Streams;
use rewright_ir::interpret::{Interpreter, Options, VaField, VaValue};
use rewright_ir::{Diagnostic, Module};
use rewright_targets::Machine;
use rewright_targets::machine::{ListField, Placement};
use std::io::{BufWriter, Read, Write};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    /// A .c, .ll or .rw file with a `main`
    file: PathBuf,
    /// The program's own arguments
    #[arg(last = true)]
    arguments: Vec<String>,
    /// First run the program after each step, and fail if a fact is false or its behaviour changes
    #[arg(long)]
    check: bool,
    /// Stop with an error after so many instructions
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    preprocessor: Preprocessor,
}

pub fn main(arguments: &Arguments) -> Result<ExitCode, Diagnostic> {
    let compiler = arguments.common.compiler()?;
    output::check_distinct(arguments.common.stats.as_deref(), &arguments.file)?;
    let mut module = front_end::read(&compiler, &arguments.file, &arguments.preprocessor.flags())?;
    let name = arguments.file.display().to_string();
    let argv: Vec<&str> =
        [&name].into_iter().chain(&arguments.arguments).map(String::as_str).collect();
    let mut recording = Recording::new(std::io::stdin());
    let mut unfinished = None;
    let mut input: Box<dyn Read> = if arguments.check {
        // This copy knows its lines in C, and leaves the other to run as it would have.
        let flags = arguments.preprocessor.flags();
        let copy = front_end::read_with_lines(&compiler, &arguments.file, &flags)?;
        let options = options(&compiler, arguments.limit);
        let invocation = Invocation { argv: &argv, options, input: &mut recording };
        unfinished = check::each_step(&compiler, copy, invocation)?;
        Box::new(recording.replay())
    } else {
        Box::new(std::io::stdin().lock())
    };
    let (mut output, mut errors) = (BufWriter::new(std::io::stdout().lock()), std::io::stderr());
    let streams =
        Streams { input: Some(&mut input), output: &mut output, errors: Some(&mut errors) };
    let run = if arguments.common.target.is_some() && !arguments.common.interpret {
        simulate
    } else {
        interpret
    };
    let finished = run(&compiler, &mut module, &argv, streams, arguments.limit);
    let _ = output.flush();
    let (status, stats) = finished?;
    if let Some(warning) = unfinished {
        let _ = write!(errors, "{}", Error(warning).render(Severity::Warning));
    }
    if let Some(CodeStats { instructions, cost, .. }) = stats.executed {
        let _ = writeln!(errors, "executed {instructions} instructions, cost {cost}");
    }
    arguments.common.write_stats(&stats)?;
    Ok(ExitCode::from(status as u8))
}

fn interpret<'a>(
    compiler: &Compiler,
    module: &'a mut Module,
    argv: &[&str],
    streams: Streams<'a>,
    step_limit: Option<u64>,
) -> Result<(i32, Stats), Diagnostic> {
    let ((), record) = compiler.run(module, |_, _| Ok(()))?;
    let options = options(compiler, step_limit);
    Ok((Interpreter::new(module, options, streams)?.run_main(argv)?, record.stats(compiler)))
}

fn simulate<'a>(
    compiler: &Compiler,
    module: &'a mut Module,
    argv: &[&str],
    streams: Streams<'a>,
    limit: Option<u64>,
) -> Result<(i32, Stats), Diagnostic> {
    let (executable, record) = compiler.executable(module)?;
    let mut stats = Stats { code: Some(executable.size().into()), ..record.stats(compiler) };
    let execution = executable.run(argv, streams, limit)?;
    stats.executed = Some(execution.executed.into());
    for (function, totals) in execution.functions {
        stats.executed_by_function.insert(module.globals.name(function).to_owned(), totals.into());
    }
    Ok((execution.status, stats))
}

fn options(compiler: &Compiler, step_limit: Option<u64>) -> Options {
    Options { va_list: va_list(&compiler.machine), step_limit, ..Options::default() }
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
