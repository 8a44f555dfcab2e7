//! Running programs in a scratch directory.

use std::path::{Path, PathBuf};
use std::process::Command;

pub const REWRIGHT: &str = env!("CARGO_BIN_EXE_rewright");

/// The absolute path of a file in the repository.
pub fn repository(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// A directory that is removed when the test ends.
pub struct Scratch(tempfile::TempDir);

#[derive(Debug)]
pub struct Finished {
    /// None if a signal ended the program.
    pub status: Option<i32>,
    pub output: String,
    pub errors: String,
}

impl Scratch {
    /// A directory with these files, each a name and a text.
    pub fn with(files: &[(&str, &str)]) -> Scratch {
        let scratch = Scratch(tempfile::tempdir().expect("a temporary directory"));
        files.iter().for_each(|(name, text)| scratch.write(name, text));
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap_or(Path::new("."))).expect(name);
        std::fs::write(path, text).expect(name);
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).expect(name)
    }

    pub fn run(&self, program: &str, arguments: &[&str]) -> Finished {
        let output = Command::new(program).args(arguments).current_dir(self.0.path()).output();
        let output = output.unwrap_or_else(|error| panic!("cannot run {program}: {error}"));
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let (status, errors) = (output.status.code(), text(&output.stderr));
        Finished { status, output: text(&output.stdout), errors }
    }

    pub fn rewright(&self, arguments: &[&str]) -> Finished {
        self.run(REWRIGHT, arguments)
    }
}

impl Finished {
    /// The output of a program that must have succeeded.
    #[track_caller]
    pub fn succeeded(self) -> String {
        assert_eq!(self.status, Some(0), "\n{}\n{}", self.output, self.errors);
        self.output
    }

    /// All that a program wrote, which must have exited with `status`.
    #[track_caller]
    pub fn failed(self, status: i32) -> String {
        assert_eq!(self.status, Some(status), "\n{}\n{}", self.output, self.errors);
        self.output + &self.errors
    }
}
