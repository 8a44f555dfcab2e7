//! Generated calls between Rewright's code and gcc's, in both directions.

use super::Case;
use crate::trial::Verdict;
use crate::{process, target};
use anyhow::Result;
use std::fs;
use std::process::Command;
use xtask::generate::calls_program;

const MAIN: &str = "void ours(void), theirs(void); int main(void) { ours(); theirs(); }\n";

pub fn judge(case: &Case<'_>) -> Result<Verdict> {
    let [source, main, theirs, program] =
        ["calls.c", "main.c", "theirs.o", "program"].map(|name| case.scratch.join(name));
    fs::write(&source, calls_program(case.seed))?;
    fs::write(&main, MAIN)?;
    let mut gcc = Command::new(target::gcc(case.subject.target));
    gcc.args(["-O1", "-r", "-DTHIS=theirs", "-DOTHER=ours", "-o"]).args([&theirs, &source, &main]);
    process::output(&mut gcc)?;
    let flags = ["--verify", "-DTHIS=ours", "-DOTHER=theirs", &theirs.to_string_lossy()];
    case.subject.judge(case.rewright, &source, &flags, &program, Some("ours\ntheirs\n"))
}
