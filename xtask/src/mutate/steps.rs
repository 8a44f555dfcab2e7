//! Deletes each clause of the steps on the IR in turn, to see that `tests/files/passes` notices.

use super::{JOBS, clauses};
use crate::{process, root};
use anyhow::{Context, Result, bail, ensure};
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

/// A file of `rules/passes`.
pub struct Step {
    /// Its path there, without the extension.
    name: String,
    lines: Vec<String>,
    /// Each is a process, so those most likely to notice come first.
    cases: Vec<Case>,
    /// The case that noticed last. Neighbouring clauses tend to be noticed by the same one.
    lucky: AtomicUsize,
}

/// A file test, and one of its cases.
type Case = (PathBuf, String);

/// The name and the text of each file.
fn texts() -> Result<Vec<(String, String)>> {
    let mut texts = Vec::new();
    for folder in ["", "shared/"] {
        for (path, file) in files(&root().join("rules/passes").join(folder))? {
            let Some(stem) = file.strip_suffix(".rules") else { continue };
            texts.push((format!("{folder}{stem}"), fs::read_to_string(path)?));
        }
    }
    Ok(texts)
}

/// The files whose paths contain `filter`.
pub fn matching(filter: &str) -> Result<Vec<Step>> {
    let texts = texts()?;
    let mut steps = Vec::new();
    for (name, text) in
        texts.iter().filter(|it| format!("rules/passes/{}.rules", it.0).contains(filter))
    {
        let lines: Vec<String> = text.lines().map(str::to_owned).collect();
        let mut cases = cases_named_after(name)?;
        // A shared file does nothing alone, so the tests of the steps that read it count too.
        for (reader, _) in texts.iter().filter(|it| is_read(name, &lines, it)) {
            cases.extend(cases_named_after(reader)?);
        }
        ensure!(!cases.is_empty(), "tests/files/passes has no test named after {name}");
        // The first of these runs no step, and the second seldom sees what `edits` has not.
        cases.retain(|it| it.1 != "as-written");
        cases.sort_by_key(|it| it.1 == "same-results");
        steps.push(Step { name: name.clone(), lines, cases, lucky: AtomicUsize::new(0) });
    }
    Ok(steps)
}

fn is_read(name: &str, lines: &[String], (reader, text): &(String, String)) -> bool {
    let heads = clauses(lines).into_iter().filter_map(|it| lines[it.start].split('(').next());
    let is_atom =
        |head: &str| [' ', '!', '('].iter().any(|it| text.contains(&format!("{it}{head}(")));
    name.starts_with("shared/") && reader != name && heads.into_iter().any(is_atom)
}

/// Each file of a directory, in order, with its name.
fn files(directory: &Path) -> Result<Vec<(PathBuf, String)>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(directory).with_context(|| directory.display().to_string())? {
        let entry = entry?;
        files.push((entry.path(), entry.file_name().to_string_lossy().into_owned()));
    }
    files.sort_by_key(|it| (it.1.len(), it.1.clone()));
    Ok(files)
}

/// Those of `NAME.rw` and of each `NAME.VARIANT.rw`.
fn cases_named_after(name: &str) -> Result<Vec<Case>> {
    let (folder, stem) = name.rsplit_once('/').unwrap_or(("", name));
    let mut cases = Vec::new();
    for (path, file) in files(&root().join("tests/files/passes").join(folder))? {
        if file.split_once('.').is_some_and(|it| it.0 == stem) {
            let text = fs::read_to_string(&path)?;
            cases.extend(case_names(&text).into_iter().map(|it| (path.clone(), it.to_owned())));
        }
    }
    Ok(cases)
}

/// With no `case` line there is one case, which the empty name selects.
fn case_names(text: &str) -> Vec<&str> {
    let mut names = Vec::new();
    let lists = text.lines().filter_map(|line| line.strip_prefix("//> case ")?.split(':').next());
    for name in lists.flat_map(|list| list.split(',')).map(str::trim) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    if names.is_empty() { vec![""] } else { names }
}

/// Prints each clause whose loss no test notices, and says how many there are.
pub fn survivors(steps: &[Step], compiler: Option<&Path>) -> Result<usize> {
    if steps.is_empty() {
        return Ok(0);
    }
    let compiler = compiler.map_or_else(process::build_rewright, |it| Ok(it.canonicalize()?))?;
    let start = Instant::now();
    // A changed file is interpreted, and that alone must not be what is noticed.
    let intact: Vec<_> = steps.iter().map(|it| (it, 0..0)).collect();
    if let Some(complaint) = try_all(&compiler, &intact)?.into_iter().flatten().next() {
        bail!("the tests fail with no clause deleted:\n{complaint}");
    }
    let mutants: Vec<_> = steps
        .iter()
        .flat_map(|it| clauses(&it.lines).into_iter().map(move |clause| (it, clause)))
        .collect();
    let mut survivors = 0;
    for ((step, clause), complaint) in mutants.iter().zip(try_all(&compiler, &mutants)?) {
        if complaint.is_none() {
            let (name, line) = (&step.name, &step.lines[clause.start]);
            println!("rules/passes/{name}.rules:{}: {line}", clause.start + 1);
            survivors += 1;
        }
    }
    let (all, seconds) = (mutants.len(), start.elapsed().as_secs());
    println!("{} of {all} deletions from steps were noticed, in {seconds} s", all - survivors);
    Ok(survivors)
}

/// For each mutant, the report of the case that noticed it.
fn try_all(compiler: &Path, mutants: &[(&Step, Range<usize>)]) -> Result<Vec<Option<String>>> {
    let next = AtomicUsize::new(0);
    let work = || -> Vec<_> {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let outcome = |at| mutants.get(at).map(|it: &(_, _)| try_one(compiler, it.0, &it.1));
        numbers.map_while(|at| Some((at, outcome(at)?))).collect()
    };
    let mut outcomes: Vec<_> = std::thread::scope(|scope| {
        let workers = [(); JOBS].map(|()| scope.spawn(work));
        workers.into_iter().flat_map(|it| it.join().expect("a worker does not panic")).collect()
    });
    outcomes.sort_by_key(|it| it.0);
    outcomes.into_iter().map(|it| it.1).collect()
}

fn try_one(compiler: &Path, step: &Step, clause: &Range<usize>) -> Result<Option<String>> {
    let library = tempfile::tempdir()?;
    fs::create_dir_all(library.path().join("passes/shared"))?;
    let write = |name, text| fs::write(library.path().join(format!("passes/{name}.rules")), text);
    // The compiler may be older than the other files. Those that it has already cost nothing.
    for (name, text) in texts()? {
        write(name, text)?;
    }
    let mut lines = step.lines.clone();
    lines[clause.clone()].fill(String::new());
    write(step.name.clone(), lines.join("\n") + "\n// Changed.\n")?;
    let lucky = step.lucky.load(Ordering::Relaxed);
    for at in std::iter::once(lucky).chain((0..step.cases.len()).filter(|&it| it != lucky)) {
        let (test, case) = &step.cases[at];
        let mut command = Command::new(compiler);
        command.arg("test").arg(test).args(["--only", case, "--timeout=30", "-j1", "--library"]);
        let output = command.arg(library.path()).output()?;
        if !output.status.success() {
            let report =
                String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
            ensure!(
                output.status.code() == Some(1) && is_verdict(&report),
                "the tests cannot run without rules/passes/{}.rules:{}\n{report:.3000}",
                step.name,
                clause.start + 1
            );
            step.lucky.store(at, Ordering::Relaxed);
            return Ok(Some(report));
        }
    }
    Ok(None)
}

/// A file that does not load, or a compiler that crashes or hangs, says nothing of what the tests can
/// notice. A program that no longer ends has been noticed.
fn is_verdict(report: &str) -> bool {
    let mut endings = report.split("the compiler ended with ").skip(1);
    let hangs = report.contains("timed out") && !report.contains("| //> run");
    report.contains("FAIL ") && !hangs && endings.all(|it| it.starts_with("exit status: 1,"))
}

#[test]
fn a_crash_or_a_hang_of_the_compiler_is_no_verdict() {
    assert!(is_verdict("FAIL f.rw\nerror: the compiler ended with exit status: 1, and not with 0"));
    assert!(is_verdict("FAIL f.rw\nerror: cannot run r: timed out\n 3 | //> run interpreted"));
    assert!(!is_verdict("FAIL f.rw\nerror: cannot run r: timed out\n 3 | //> expect"));
    assert!(!is_verdict("FAIL f.rw\nerror: the compiler ended with exit status: 101, and not"));
    assert!(!is_verdict("passes/sink.rules:3:1: error: there is no relation `stays`"));
}

#[test]
fn each_case_is_named_once() {
    assert_eq!(case_names("//> case a: -O1\n//> case b, a\n// case c"), ["a", "b"]);
    assert_eq!(case_names("//> check x"), [""]);
}
