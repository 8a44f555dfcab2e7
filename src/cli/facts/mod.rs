//! `rewright facts`

mod table;
mod why;

use super::common::{Common, Preprocessor};
use super::output;
use crate::front_end;
use clap::Args;
use miette::Severity;
use rewright_analyses::{Hooks, ModuleFacts};
use rewright_datalog::{Known, Program, Relation};
use rewright_ir::{Diagnostic, Function, Module};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

#[derive(Args)]
pub struct Arguments {
    /// A .c, .ll or .rw file. The facts are of its IR as `compile --emit ir` would print it, or for a
    /// relation of a step, as that step finds it
    file: PathBuf,
    /// A shipped relation, one that --rules declares, or a step's as STEP/NAME
    #[arg(long, value_name = "NAME", required_unless_present = "why")]
    relation: Option<String>,
    /// Print how a fact such as `dominates(b0, b2)` is derived. `_` stands for anything
    #[arg(long, value_name = "FACT", conflicts_with = "json")]
    why: Option<String>,
    /// Print only the facts of this function
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    preprocessor: Preprocessor,
}

fn find(program: &Program, option: &str, name: &str) -> Result<Relation, Diagnostic> {
    let is_of_step = |it: &&str| it.split_once('/').is_some_and(|parts| parts.1 == name);
    let private: Vec<&str> = program.names().filter(is_of_step).collect();
    let outside = program.find(name);
    let name = match private[..] {
        _ if outside.is_some_and(|it| !program.is_library(it)) => name,
        [only] => only,
        [_, _, ..] if outside.is_none() => {
            let cause = format!("several steps have a relation called `{name}`");
            return Err(Diagnostic::in_file(
                option,
                cause,
                format!("write one of: {}", private.join(", ")),
            ));
        }
        _ => name,
    };
    program.find(name).ok_or_else(|| {
        let names = program.names().collect::<Vec<_>>().join(", ");
        let all = format!("load its file with --rules, or use an operator or one of: {names}");
        Diagnostic::in_file(
            option,
            format!("there is no relation called `{name}`"),
            program.suggest(name, &all),
        )
    })
}

fn chosen<'m>(module: &'m Module, name: Option<&str>) -> Result<&'m [Function], Diagnostic> {
    let Some(name) = name else { return Ok(&module.functions) };
    module.function(name).map(std::slice::from_ref).ok_or_else(|| {
        let cause = format!("the optimized program has no function `{name}`");
        Diagnostic::in_file(
            &module.globals.file,
            cause,
            "check the name; if it was inlined, try -O0",
        )
    })
}

pub fn main(arguments: &Arguments) -> Result<ExitCode, Diagnostic> {
    let compiler = arguments.common.compiler()?;
    let program = compiler.rules.relations.program();
    let pattern = arguments.why.as_deref().map(why::Pattern::parse).transpose()?;
    let relation = match (&pattern, arguments.relation.as_deref()) {
        (Some(pattern), None) => find(program, "--why", pattern.name)?,
        (Some(pattern), Some(name))
            if name != pattern.name && name.rsplit('/').next() != Some(pattern.name) =>
        {
            return Err(Diagnostic::in_file(
                "--relation",
                "--why names another relation",
                "leave out --relation",
            ));
        }
        (_, name) => find(program, "--relation", name.unwrap_or_default())?,
    };
    if pattern.is_none() && !program.can_search(relation, Known::default()) {
        let cause = format!("the facts of `{}` cannot be listed", program.signature(relation));
        return Err(Diagnostic::in_file(
            "--relation",
            cause,
            "ask it in a clause that gives its inputs, or about one fact with --why",
        ));
    }
    let mut module = front_end::read(&compiler, &arguments.file, &arguments.preprocessor.flags())?;
    let owner = program[relation].name.split_once('/').map(|parts| parts.0);
    let step = compiler.steps.iter().rfind(|it| Some(&*it.pass.name) == owner);
    let (text, record) = compiler.on_threads(&mut module, None, |run, module| {
        let mut inputs = match step {
            Some(step) => Some(run.until(&compiler.pipeline.optimizing, step, module)?),
            None => run.optimize(module).map(|()| None)?,
        };
        if let Some(inputs) = &mut inputs {
            let hooks = Hooks::new(&compiler.rules.relations);
            inputs.requested = Some(Arc::new(hooks.calls_to_inline(module)));
            hooks.finish()?;
        }
        let functions = chosen(module, arguments.function.as_deref())?;
        let whole =
            ModuleFacts::told(program, &[relation], inputs, &module.functions, &module.globals)?;
        let mut read = program.needed_by([relation]);
        read.retain(|&it| program[it].is_module && program[it].sorts().all(|sort| !sort.is_set));
        whole.publish(&read)?;
        let subject = table::Subject { program, module, functions, whole: &whole };
        match &pattern {
            Some(pattern) => why::explain(subject, relation, pattern),
            None => table::print(subject, relation, arguments.json),
        }
    })?;
    record.warnings(&compiler).iter().for_each(|warning| super::report(warning, Severity::Warning));
    arguments.common.write_stats(&record.stats(&compiler))?;
    output::write(None, &text)?;
    Ok(ExitCode::SUCCESS)
}
