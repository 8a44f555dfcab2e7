//! Building one program with one compiler.

use super::programs::Sources;
use crate::process::{self, Usage};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Compiler {
    /// What the report calls it.
    pub label: String,
    pub program: PathBuf,
    pub arguments: Vec<String>,
}

/// What compiling cost, and what came of it. Linking is not counted.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct Built {
    pub compile: Usage,
    /// The size of the objects' `.text` sections.
    pub code_bytes: u64,
}

impl Compiler {
    /// A compiler of the system's, at the level `opt`.
    pub fn peer(program: &str, opt: &str) -> Compiler {
        let arguments = vec![format!("-{opt}"), "-w".to_owned()];
        Compiler { label: format!("{program} -{opt}"), program: program.into(), arguments }
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.arguments);
        command
    }

    /// The old `executable` is replaced only when the new one is whole, as it may be running.
    pub fn build(&self, sources: &Sources, executable: &Path) -> Result<Built> {
        let directory = executable.with_file_name("");
        fs::create_dir_all(&directory)?;
        let scratch = tempfile::tempdir_in(directory)?;
        let (mut compile, mut objects) = (Usage::default(), Vec::new());
        for (index, file) in sources.files.iter().enumerate() {
            let object = scratch.path().join(format!("{index}.o"));
            let mut command = self.command();
            command.args(&sources.flags).arg("-c").arg(file).arg("-o").arg(&object);
            let (_, usage) = process::measure(&mut command)?;
            compile.cpu_seconds += usage.cpu_seconds;
            compile.peak_bytes = compile.peak_bytes.max(usage.peak_bytes);
            objects.push(object);
        }
        let linked = scratch.path().join("program");
        process::output(self.command().args(&objects).arg("-lm").arg("-o").arg(&linked))?;
        fs::rename(linked, executable)?;
        let sections = process::output(Command::new("size").arg("-A").args(&objects))?;
        Ok(Built { compile, code_bytes: code_bytes(&sections) })
    }

    /// Builds in a directory that other runs may share, or with `reuse` takes what one has left.
    pub fn build_shared(&self, sources: &Sources, executable: &Path, reuse: bool) -> Result<Built> {
        fs::create_dir_all(executable.with_file_name(""))?;
        let lock = File::create(executable.with_extension("lock"))?;
        lock.lock()?;
        let record = executable.with_extension("json");
        let earlier = fs::read(&record).ok().and_then(|text| serde_json::from_slice(&text).ok());
        if let Some(built) = earlier.filter(|_| reuse && executable.exists()) {
            return Ok(built);
        }
        eprintln!("  building with {}", self.label);
        let built = self.build(sources, executable)?;
        fs::write(record, serde_json::to_vec(&built)?)?;
        Ok(built)
    }
}

/// Adds up the code in the output of `size -A`.
fn code_bytes(sections: &str) -> u64 {
    let code = sections.lines().filter(|line| line.starts_with(".text"));
    code.filter_map(|line| line.split_whitespace().nth(1)?.parse::<u64>().ok()).sum()
}

#[test]
fn code_size_counts_every_text_section_and_no_data() {
    let listing =
        "0.o  :\nsection size addr\n.text 100 0\n.data 8 0\n.text.startup 20 0\nTotal 128";
    assert_eq!(code_bytes(listing), 120);
}
