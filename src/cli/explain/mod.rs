//! `rewright explain`

mod check;

use super::common::{Common, Preprocessor};
use super::output;
use crate::explain::{Bisection, EGraph, Page, stats_table};
use crate::{Compiler, Error, Program, front_end};
use check::Check;
use clap::error::ErrorKind;
use clap::{ArgGroup, Args};
use rewright_ir::{Diagnostic, Source};
use serde::Serialize;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

#[derive(Args)]
#[command(
    group(ArgGroup::new("question").args(["why_not", "bisect", "html", "egraph", "stats"])),
    mut_arg("stats", |stats| stats
        .num_args(0..=1)
        .default_missing_value("-")
        .help("Print what each rule and step did and cost, or write that as JSON")),
)]
pub struct Arguments {
    /// A .c, .ll or .rw file
    #[arg(required_unless_present = "stats")]
    file: Option<PathBuf>,
    /// Explain only this function
    #[arg(long, value_name = "NAME", conflicts_with = "bisect")]
    function: Option<String>,
    /// Say why a rule, a step or an instruction did not change the code
    #[arg(long, value_name = "RULE")]
    why_not: Option<String>,
    /// Find the application of a rule, or the edit of a step, that makes a shell command fail. In it,
    /// {exe} is the linked program, {ir} the optimized IR, and {} the assembly, which is otherwise its last argument
    #[arg(long, value_name = "COMMAND")]
    bisect: Option<String>,
    /// With --bisect: a command that takes longer than this has failed
    #[arg(long, value_name = "SECONDS", default_value_t = 60, requires = "bisect")]
    timeout: u64,
    /// Write a page that shows each step. --target may list several machines, with commas
    #[arg(long, value_name = "OUT.html")]
    html: Option<PathBuf>,
    /// Write an e-graph, as egraph-serialize's JSON or as dot
    #[arg(long, value_name = "OUT.json|OUT.dot")]
    egraph: Option<PathBuf>,
    /// With --egraph: the last step so called, such as `saturate` or `saturate:8` [default: the last]
    #[arg(long, value_name = "STEP", requires = "egraph")]
    step: Option<String>,
    /// Print JSON instead of text
    #[arg(long, conflicts_with_all = ["html", "egraph"])]
    json: bool,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    preprocessor: Preprocessor,
}

pub fn main(mut arguments: Arguments) -> Result<ExitCode, Diagnostic> {
    // In `--stats FILE`, the file is the input.
    let file = arguments.file.take().or_else(|| arguments.common.stats.replace("-".into()));
    let file = file.filter(|file| *file != *"-").unwrap_or_else(|| {
        clap::Error::raw(ErrorKind::MissingRequiredArgument, "no input file\n").exit();
    });
    for written in [&arguments.html, &arguments.egraph, &arguments.common.stats] {
        output::check_distinct(written.as_deref(), &file)?;
    }
    arguments.answer(&file).map_err(|error| error.0)
}

impl Arguments {
    fn answer(&self, file: &Path) -> Result<ExitCode, Error> {
        if let Some(path) = &self.html {
            output::write(Some(path), &self.page(file)?.to_string())?;
            return Ok(ExitCode::SUCCESS);
        }
        let (compiler, program) = self.load(file, self.common.target.clone())?;
        let function = self.function.as_deref();
        if let Some(command) = &self.bisect {
            let mut check = Check::new(&compiler, command, Duration::from_secs(self.timeout))?;
            let found = compiler.bisect(&program, check.emit(), |output| check.passes(output))?;
            check.finish()?;
            self.print(&found)?;
            return Ok(ExitCode::from(u8::from(!matches!(found, Bisection::Found(_)))));
        } else if let Some(rule) = &self.why_not {
            self.print(&compiler.why_not(&program, rule, function)?)?;
        } else if let Some(path) = &self.egraph {
            self.export(&compiler, &program, path)?;
        } else {
            let explanation = compiler.explain(&program, function)?;
            match self.common.stats.as_deref() {
                None => self.print(&explanation)?,
                Some(path) if path == "-" && !self.json => {
                    output::write(None, &stats_table(&explanation.stats))?
                }
                path => output::write(path, &json(&explanation.stats))?,
            }
        }
        Ok(ExitCode::SUCCESS)
    }

    fn load(&self, file: &Path, target: Option<String>) -> Result<(Compiler, Program), Error> {
        let compiler = Common { target, ..self.common.clone() }.compiler()?;
        let mut module = front_end::read_with_lines(&compiler, file, &self.preprocessor.flags())?;
        module.globals.line_tables = false;
        // clang gives the file's whole path.
        let real = file.canonicalize().ok();
        for name in &mut module.globals.files {
            if real.is_some() && Path::new(name).canonicalize().ok() == real {
                *name = file.display().to_string();
            }
        }
        Ok((compiler, Program(module)))
    }

    fn print(&self, answer: &(impl Display + Serialize)) -> Result<(), Diagnostic> {
        output::write(None, &if self.json { json(answer) } else { answer.to_string() })
    }

    fn page(&self, file: &Path) -> Result<Page, Error> {
        let named: Vec<&str> = match self.common.target.as_deref() {
            Some(path) if Path::new(path).exists() => vec![path],
            list => list.into_iter().flat_map(|list| list.split(',')).collect(),
        };
        let (compiler, program) = self.load(file, named.first().map(|&name| name.to_owned()))?;
        let mut page = Page::new(&compiler, &program, self.function.as_deref())?;
        page.add_source(&file.display().to_string(), &Source::read(file)?.text);
        let add = |page: &mut Page, target: &str| {
            let (compiler, program) = self.load(file, Some(target.to_owned()))?;
            page.add_target(&compiler, &program)
        };
        named.iter().skip(1).try_for_each(|target| add(&mut page, target))?;
        for target in if named.is_empty() { peers(&compiler) } else { Vec::new() } {
            if let Err(error) = add(&mut page, target) {
                page.note_omission(format!("The code for {target}: {}.", error.cause()));
            }
        }
        Ok(page)
    }

    fn export(&self, compiler: &Compiler, program: &Program, path: &Path) -> Result<(), Error> {
        let Program(module) = program;
        let refuse = |cause: &str, remedy: &str| Diagnostic::in_file("--egraph", cause, remedy);
        let write: fn(&EGraph) -> String = match path.extension().and_then(|end| end.to_str()) {
            Some("json") => EGraph::to_json,
            Some("dot" | "gv") => EGraph::to_dot,
            _ => {
                Err(refuse("cannot tell which format is wanted", "end the name in .json or .dot"))?
            }
        };
        let function = match (&self.function, &module.functions[..]) {
            (Some(name), _) => name,
            (None, [only]) => module.globals.name(only.symbol),
            _ => Err(refuse("an e-graph is of one function", "name it with --function"))?,
        };
        let graphs = compiler.egraphs(program, function)?;
        let is_wanted = |graph: &&EGraph| {
            let is_called =
                |name: &String| *name == graph.step.name || *name == graph.step.to_string();
            self.step.as_ref().is_none_or(is_called)
        };
        let graph = graphs.iter().rfind(is_wanted).ok_or_else(|| {
            let mut steps: Vec<String> =
                graphs.iter().map(|graph| graph.step.to_string()).collect();
            steps.dedup();
            let remedy = match steps.is_empty() {
                true => "name a function that gets code".to_owned(),
                false => format!("give --step one of: {}", steps.join(", ")),
            };
            refuse(&format!("no such step makes an e-graph of `{function}`"), &remedy)
        })?;
        Ok(output::write(Some(path), &write(graph))?)
    }
}

/// The library's other machines with the same width of pointer, without their variants.
fn peers(compiler: &Compiler) -> Vec<&str> {
    let catalog = compiler.library.machines();
    let is_peer = |name: &&str| {
        !name.contains('-')
            && rewright_targets::Machine::open(name, &catalog).is_ok_and(|(machine, _)| {
                machine.file != compiler.machine.file
                    && machine.layout.pointer == compiler.machine.layout.pointer
            })
    };
    catalog.targets().filter(is_peer).collect()
}

fn json(answer: &impl Serialize) -> String {
    serde_json::to_string_pretty(answer).expect("answers are plain data") + "\n"
}
