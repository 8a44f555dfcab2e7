//! Running one case. It runs the same commands as a user would, each in a process of its own, so a
//! crash or an endless program fails one case and no more.

use super::check::{Cursor, evidence};
use super::directives::{Block, Case, Directive, Scope, Way};
use super::listing::Listing;
use super::pattern::Pattern;
use super::{Arguments, Failure, Verdict};
use crate::Emit;
use crate::library::Library;
use rewright_ir::{Diagnostic, Source, Span};
use rewright_targets::Machine;
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;
use wait_timeout::ChildExt;

struct Runner<'a> {
    source: &'a Source,
    /// Commands run here, so that paths in options are relative to the test.
    directory: PathBuf,
    file: PathBuf,
    scratch: tempfile::TempDir,
    options: Vec<OsString>,
    timeout: Duration,
    failures: Vec<Failure>,
}

struct Finished {
    status: ExitStatus,
    output: String,
    errors: String,
}

pub fn run(case: &Case<'_>, path: &Path, source: &Source, arguments: &Arguments) -> Verdict {
    let run = || -> Result<Vec<Failure>, Failure> {
        let mut runner = Runner {
            source,
            directory: Path::new(".").join(path.parent().unwrap_or(path)),
            file: Path::new(".").join(path.file_name().unwrap_or_default()),
            scratch: super::super::cc::scratch_directory()?,
            options: arguments.common.as_arguments(),
            timeout: Duration::from_secs(arguments.timeout),
            failures: Vec::new(),
        };
        let ended = runner.run(&case.directives);
        Ok(runner.failures.into_iter().chain(ended.err()).collect())
    };
    Verdict { name: case.name.to_owned(), failures: run().unwrap_or_else(|failure| vec![failure]) }
}

impl<'a> Runner<'a> {
    fn run(&mut self, directives: &[(Span, Directive<'_>)]) -> Result<(), Failure> {
        for (span, directive) in directives {
            match directive {
                Directive::Options(words) => self.options.extend(words.iter().map(OsString::from)),
                Directive::Rules(block) => self.add_file("rules", block, *span)?,
                Directive::Schedule(block) => self.add_file("schedule", block, *span)?,
                _ => {}
            }
        }
        let asserts = |directive: &Directive<'_>| {
            use Directive::{Check, Error, Run, Warning};
            matches!(directive, Check(_) | Error(..) | Warning(_) | Run(..))
        };
        if !directives.iter().any(|(_, directive)| asserts(directive)) {
            let remedy = "add a check, an `error` or a `run`";
            let span = directives[directives.len() - 1].0;
            return Err(self.source.error(span, "this case checks nothing", remedy).into());
        }
        self.check_compilation(directives)?;
        self.check_runs(directives)
    }

    /// Passes a block as a file of its own, whose lines have the numbers that they have in the test.
    fn add_file(&mut self, kind: &str, block: &Block<'_>, span: Span) -> Result<(), Failure> {
        let path = self.scratch.path().join(format!("{}.{kind}", self.source.line(span)));
        let text = "\n".repeat(self.source.line(span) as usize) + &block.lines.join("\n");
        super::output::write(Some(&path), &text)?;
        self.options.extend([format!("--{kind}").into(), path.into()]);
        Ok(())
    }

    fn check_compilation(&mut self, directives: &[(Span, Directive<'_>)]) -> Result<(), Failure> {
        let (mut emit, mut scope) = (Emit::Assembly, (Span::default(), Scope::File));
        let mut compiled: Option<Finished> = None;
        let mut cursor: Option<Cursor<'_>> = None;
        for &(span, ref directive) in directives {
            let finished = match directive {
                Directive::Emit(form) => {
                    (emit, compiled, cursor) = (*form, None, None);
                    continue;
                }
                Directive::Scope(new) => {
                    (scope, cursor) = ((span, *new), None);
                    continue;
                }
                Directive::Check(_) | Directive::Error(..) | Directive::Warning(_) => {
                    let finished = compiled.take().map_or_else(|| self.compile(emit, span), Ok)?;
                    &*compiled.insert(finished)
                }
                _ => continue,
            };
            let checked = match directive {
                Directive::Error(pattern, line) => self.reported(finished, 1, pattern, *line, span),
                Directive::Warning(pattern) => self.reported(finished, 0, pattern, None, span),
                Directive::Check(check) => {
                    self.require(finished, 0, "the compiler", span)?;
                    let open = || self.open(&finished.output, emit, scope);
                    let opened = cursor.take().map_or_else(open, Ok)?;
                    cursor.insert(opened).check(check, span)
                }
                _ => Ok(()),
            };
            self.failures.extend(checked.err());
        }
        Ok(())
    }

    fn open(
        &self,
        text: &str,
        emit: Emit,
        (span, scope): (Span, Scope<'_>),
    ) -> Result<Cursor<'a>, Failure> {
        let machine = (emit == Emit::Assembly).then(|| self.machine()).transpose()?;
        let listing = Listing { text, machine: machine.as_ref() };
        let lines = listing.lines(scope).ok_or_else(|| {
            let whole = match scope {
                Scope::Loop(name) => listing.lines(Scope::Function(name)),
                _ => None,
            };
            let (cause, remedy) = match whole {
                Some(_) => ("this function has no loop", "check it with `function`"),
                None => {
                    ("the output has no such function", "check its name, and that it is public")
                }
            };
            let evidence = evidence(&whole.unwrap_or_default());
            Failure { error: self.source.error(span, cause, remedy), evidence, blessing: None }
        })?;
        let lines = lines.into_iter().map(|line| line.replace('\t', "    ")).collect();
        Ok(Cursor { source: self.source, lines, next: 0 })
    }

    /// Checks that the compiler exited with `status` and said what `pattern` matches.
    fn reported(
        &self,
        finished: &Finished,
        status: u8,
        pattern: &Pattern<'_>,
        line: Option<u32>,
        span: Span,
    ) -> Result<(), Failure> {
        self.require(finished, status, "the compiler", span)?;
        let name = self.file.file_name().unwrap_or_default().display();
        let place = line.map(|line| format!("{name}:{line}:")).unwrap_or_default();
        // An error quotes the source, which holds the pattern, so numbered lines are left out.
        let is_quoted = |text: &str| {
            text.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit()).starts_with('|')
        };
        let mut said = finished.errors.lines().filter(|text| !is_quoted(text));
        if said.any(|text| text.contains(&place) && pattern.matches(text)) {
            return Ok(());
        }
        let at = line.map(|line| format!(" at line {line}")).unwrap_or_default();
        Err(self.failure(span, format!("no message{at} matches `{}`", pattern.text), finished))
    }

    fn check_runs(&mut self, directives: &[(Span, Directive<'_>)]) -> Result<(), Failure> {
        let is_run =
            |(_, directive): &(Span, Directive<'_>)| matches!(directive, Directive::Run(..));
        let mut program: Option<Vec<OsString>> = None;
        for group in directives.chunk_by(|_, next| !is_run(next)) {
            let (mut status, mut prints) = (None, None);
            for &(span, ref directive) in group {
                match directive {
                    Directive::Exit(given) => status = Some((span, *given)),
                    Directive::Prints(block) => prints = Some((span, block)),
                    _ => {}
                }
            }
            let &(span, Directive::Run(ref ways, ref arguments)) = &group[0] else {
                let Some(span) = status.map(|s| s.0).or(prints.map(|p| p.0)) else { continue };
                return Err(self.source.error(span, "nothing is run", "put `run` above").into());
            };
            for way in ways {
                let (mut command, who) = if *way == Way::Interpreted {
                    let mut command = self.rewright("run", span)?;
                    command.args(["--interpret", "--"]);
                    (command, "the interpreted program")
                } else if *way == Way::Simulated {
                    let mut command = self.rewright("run", span)?;
                    if command
                        .get_args()
                        .all(|word| !word.as_encoded_bytes().starts_with(b"--target"))
                    {
                        command.args(["--target", std::env::consts::ARCH]);
                    }
                    command.arg("--");
                    (command, "the simulated program")
                } else {
                    let words = program.take().map_or_else(|| self.link(span), Ok)?;
                    let mut command = Command::new(&words[0]);
                    command.args(&program.insert(words)[1..]);
                    (command, "the native program")
                };
                let finished = self.execute(command.args(arguments), span)?;
                self.require(&finished, status.map_or(0, |status| status.1), who, span)?;
                if let Some((span, block)) = prints {
                    let lines = finished.output.lines().map(str::to_owned).collect();
                    let cursor = Cursor { source: self.source, lines, next: 0 };
                    let compared = cursor.compare(block, span, |line| line.trim_end().to_owned());
                    self.failures.extend(compared.err().map(|failure| Failure {
                        evidence: format!("  {who} printed:\n{}", failure.evidence),
                        ..failure
                    }));
                }
            }
        }
        Ok(())
    }

    /// Builds the program, and gives the command that runs it on this host.
    fn link(&self, span: Span) -> Result<Vec<OsString>, Failure> {
        let program = self.scratch.path().join("program");
        let mut cc = self.rewright("cc", span)?;
        let linked = self.execute(cc.arg("-o").arg(&program).arg("-lm"), span)?;
        self.require(&linked, 0, "`rewright cc`", span)?;
        let machine = self.machine()?;
        let emulator = crate::tools::emulator(&machine).iter().map(OsString::from);
        Ok(emulator.chain([program.into()]).collect())
    }

    fn machine(&self) -> Result<Machine, Diagnostic> {
        let words: Vec<_> = self.options.iter().map(|word| word.to_string_lossy()).collect();
        let all = |option: &str| -> Vec<&str> {
            let value = |at: usize| match words[at].strip_prefix(option)? {
                "" => words.get(at + 1).map(|word| &**word),
                rest => rest.strip_prefix('='),
            };
            (0..words.len()).filter_map(value).collect()
        };
        let last = |option: &str| all(option).pop();
        let rules = all("--rules").into_iter().map(|path| Source::read(&self.directory.join(path)));
        let rules: Vec<Source> = rules.collect::<Result<_, _>>()?;
        let library = last("--library").map(|path| self.directory.join(path));
        let library = Library::open(library.as_deref())?;
        let target = last("--target").unwrap_or(std::env::consts::ARCH);
        let path = target.contains(['/', '.']).then(|| self.directory.join(target));
        let target = path.as_deref().and_then(Path::to_str).unwrap_or(target);
        Ok(Machine::open(target, &library.machines().beside(&rules))?.0)
    }

    fn compile(&self, emit: Emit, span: Span) -> Result<Finished, Failure> {
        let form = if emit == Emit::Ir { "ir" } else { "asm" };
        self.execute(self.rewright("compile", span)?.args(["--emit", form]), span)
    }

    fn rewright(&self, name: &str, span: Span) -> Result<Command, Diagnostic> {
        let own = std::env::current_exe().map_err(|error| {
            self.source.error(span, format!("cannot find rewright: {error}"), "reinstall it")
        })?;
        let mut command = Command::new(own);
        // `--interpret` would keep `run` from simulating, so the way of running decides on it.
        let options = self.options.iter().filter(|&word| name != "run" || word != "--interpret");
        command.arg(name).arg(&self.file).args(options).arg("--verify");
        Ok(command)
    }

    fn execute(&self, command: &mut Command, span: Span) -> Result<Finished, Failure> {
        let [output, errors] = ["output", "errors"].map(|name| self.scratch.path().join(name));
        let read = |path: &Path| -> std::io::Result<String> {
            Ok(String::from_utf8_lossy(&std::fs::read(path)?).into_owned())
        };
        let mut execute = || -> std::io::Result<Finished> {
            command.current_dir(&self.directory).stdin(Stdio::null());
            let mut child =
                command.stdout(File::create(&output)?).stderr(File::create(&errors)?).spawn()?;
            let Some(status) = child.wait_timeout(self.timeout)? else {
                child.kill().and_then(|()| child.wait())?;
                return Err(std::io::ErrorKind::TimedOut.into());
            };
            Ok(Finished { status, output: read(&output)?, errors: read(&errors)? })
        };
        execute().map_err(|error| {
            let cause = format!("cannot run {}: {error}", command.get_program().display());
            let remedy = match error.kind() {
                std::io::ErrorKind::TimedOut => "look for an endless loop, or raise --timeout",
                _ => "check that it is installed",
            };
            self.source.error(span, cause, remedy).into()
        })
    }

    fn require(
        &self,
        finished: &Finished,
        status: u8,
        who: &str,
        span: Span,
    ) -> Result<(), Failure> {
        if finished.status.code() == Some(status.into()) {
            return Ok(());
        }
        let cause = format!("{who} ended with {}, and not with {status}", finished.status);
        Err(self.failure(span, cause, finished))
    }

    fn failure(&self, span: Span, cause: String, finished: &Finished) -> Failure {
        let lines: Vec<&str> = finished.errors.lines().chain(finished.output.lines()).collect();
        let error = self.source.error(span, cause, "see what it wrote");
        Failure { error, evidence: evidence(&lines), blessing: None }
    }
}
