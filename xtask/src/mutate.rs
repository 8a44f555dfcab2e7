//! Deletes each clause of the shipped Datalog in turn, to see that a test notices.

mod steps;

use crate::{process, root};
use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

const JOBS: usize = 2;

/// A folder of text, and the tests that are to notice a change to it.
struct Suite {
    folder: &'static str,
    /// The source of a test program.
    source: &'static str,
    /// It loads the file that `MUTANT` names in the place of the shipped one, so nothing is rebuilt.
    test: &'static str,
    /// File tests, which get a library with that file if the first test notices nothing.
    files: Option<&'static str>,
}

const SUITES: [Suite; 2] = [
    Suite {
        folder: "analyses",
        source: "tests/analyses/main.rs",
        test: "expectations::a_mutant_gives_the_expected_facts",
        files: None,
    },
    Suite {
        folder: "rules/passes/machine",
        source: "targets/tests/allocated/main.rs",
        test: "a_mutant_gives_the_expected_assembly",
        files: Some("tests/files/machine"),
    },
];

/// The programs that cargo has built, by their sources.
type Programs = BTreeMap<PathBuf, PathBuf>;

#[derive(Args)]
pub struct Options {
    /// Only the files whose paths contain this
    filter: Option<String>,
    /// Use this rewright for the steps on the IR instead of building one for release
    #[arg(long, value_name = "PATH")]
    compiler: Option<PathBuf>,
}

struct Analysis {
    suite: &'static Suite,
    name: String,
    lines: Vec<String>,
}

/// An analysis, and the lines that it is to lose.
type Mutant<'a> = (&'a Analysis, Range<usize>);

pub fn run(options: &Options) -> Result<()> {
    let filter = options.filter.as_deref().unwrap_or_default();
    let (analyses, steps) = (analyses(filter)?, steps::matching(filter)?);
    ensure!(!analyses.is_empty() || !steps.is_empty(), "no file has such a path");
    let survivors = survivors(&analyses)? + steps::survivors(&steps, options.compiler.as_deref())?;
    ensure!(survivors == 0, "no test notices the loss of the {survivors} above");
    Ok(())
}

/// Prints each clause whose loss no test notices, and says how many there are.
fn survivors(analyses: &[Analysis]) -> Result<usize> {
    if analyses.is_empty() {
        return Ok(0);
    }
    let mutants: Vec<Mutant<'_>> = analyses
        .iter()
        .flat_map(|it| clauses(&it.lines).into_iter().map(move |clause| (it, clause)))
        .collect();
    let (tests, start) = (build_tests()?, Instant::now());
    // A changed file is interpreted, and that alone must not be what is noticed.
    let intact: Vec<Mutant<'_>> = analyses.iter().map(|it| (it, 0..0)).collect();
    if let Some(complaint) = try_all(&tests, &intact)?.into_iter().flatten().next() {
        bail!("the tests fail with no clause deleted: {complaint}");
    }
    let mut survivors = 0;
    for ((analysis, clause), complaint) in mutants.iter().zip(try_all(&tests, &mutants)?) {
        if complaint.is_none() {
            let (name, line) = (&analysis.name, &analysis.lines[clause.start]);
            println!("{}/{name}:{}: {line}", analysis.suite.folder, clause.start + 1);
            survivors += 1;
        }
    }
    let (all, seconds) = (mutants.len(), start.elapsed().as_secs());
    println!("{} of {all} deletions were noticed, in {seconds} s", all - survivors);
    Ok(survivors)
}

fn analyses(filter: &str) -> Result<Vec<Analysis>> {
    let mut analyses = Vec::new();
    for suite in &SUITES {
        for entry in fs::read_dir(root().join(suite.folder))? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.ends_with(".rules") && format!("{}/{name}", suite.folder).contains(filter) {
                let lines = fs::read_to_string(entry.path())?.lines().map(str::to_owned).collect();
                analyses.push(Analysis { suite, name, lines });
            }
        }
    }
    analyses.sort_by(|a, b| (a.suite.folder, &a.name).cmp(&(b.suite.folder, &b.name)));
    Ok(analyses)
}

/// A clause starts with `name(` in column 0, and ends with the first line that ends in a full stop.
fn clauses(lines: &[String]) -> Vec<Range<usize>> {
    let is_name = |it: &str| !it.is_empty() && it.chars().all(|c| c.is_alphanumeric() || c == '_');
    let starts = |&at: &usize| lines[at].split_once('(').is_some_and(|parts| is_name(parts.0));
    let ends = |&at: &usize| {
        lines[at].split("//").next().is_some_and(|code| code.trim_end().ends_with('.'))
    };
    let clause = |start| start..(start..lines.len()).find(ends).map_or(lines.len(), |it| it + 1);
    (0..lines.len()).filter(starts).map(clause).collect()
}

fn build_tests() -> Result<Programs> {
    // With the whole workspace, the features are those of `cargo xtask test`, and so is the build.
    let build = "test --workspace --test=analyses --test=allocated --no-run --message-format=json-render-diagnostics";
    let messages =
        process::output(process::cargo().args(build.split(' ')).stderr(Stdio::inherit()))?;
    let executable = |line: &str| {
        let message: serde_json::Value = serde_json::from_str(line).ok()?;
        Some((
            message["target"]["src_path"].as_str()?.into(),
            message["executable"].as_str()?.into(),
        ))
    };
    Ok(messages.lines().filter_map(executable).collect())
}

fn command(programs: &Programs, source: &str) -> Result<Command> {
    let program = programs.get(&root().join(source));
    program.map(Command::new).with_context(|| format!("cargo did not build {source}"))
}

/// For each mutant, the complaint of the test that noticed it.
fn try_all(tests: &Programs, mutants: &[Mutant<'_>]) -> Result<Vec<Option<String>>> {
    let next = AtomicUsize::new(0);
    let work = || -> Vec<_> {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        numbers.map_while(|at| Some((at, try_one(tests, mutants.get(at)?)))).collect()
    };
    let mut outcomes: Vec<_> = std::thread::scope(|scope| {
        let workers = [(); JOBS].map(|()| scope.spawn(work));
        workers.into_iter().flat_map(|it| it.join().expect("a worker does not panic")).collect()
    });
    outcomes.sort_by_key(|it| it.0);
    outcomes.into_iter().map(|it| it.1).collect()
}

fn try_one(tests: &Programs, (analysis, clause): &Mutant<'_>) -> Result<Option<String>> {
    let directory = tempfile::tempdir()?;
    let Suite { folder, source, test, files } = analysis.suite;
    let within = directory.path().join(folder.trim_start_matches("rules/"));
    fs::create_dir_all(&within)?;
    let path = within.join(&analysis.name);
    let mut lines = analysis.lines.clone();
    lines[clause.clone()].fill(String::new());
    fs::write(&path, lines.join("\n") + "\n")?;
    let mut own = command(tests, source)?;
    let output = own
        .args([test, "--exact", "--ignored"])
        .env("MUTANT", path)
        .env("RUST_BACKTRACE", "0")
        .output()?;
    let report = String::from_utf8_lossy(&output.stdout);
    if output.status.success() && report.contains(" 1 passed") {
        return files.map_or(Ok(None), |files| try_files(tests, directory.path(), files));
    }
    // A file that does not load, or a crash, says nothing of what the tests can notice.
    let (_, complaint) = report.split_once("noticed by ").with_context(|| {
        let (name, errors) = (&analysis.name, String::from_utf8_lossy(&output.stderr));
        format!(
            "the tests cannot run without {folder}/{name}:{}\n{report}{errors}",
            clause.start + 1
        )
    })?;
    Ok(Some(complaint.to_owned()))
}

fn try_files(tests: &Programs, library: &Path, files: &str) -> Result<Option<String>> {
    let mut rewright = command(tests, "src/main.rs")?;
    let output =
        rewright.args(["test", "--library"]).arg(library).arg(root().join(files)).output()?;
    let report = String::from_utf8_lossy(&output.stdout);
    Ok((!output.status.success()).then(|| report.into_owned()))
}

#[test]
fn clauses_are_told_from_declarations_and_comments() {
    let text = "query q(+Int)\n// q(0).\nq(1). // One\nq(n) :- r(n),\n    s(n).\ndefine d(n) = n";
    let lines: Vec<String> = text.lines().map(str::to_owned).collect();
    assert_eq!(clauses(&lines), [2..3, 3..5]);
}
