//! Building and running programs for a 64-bit machine that need not be the host.

use crate::support::Scratch;

pub struct Cross<'a> {
    scratch: &'a Scratch,
    /// What `--target` is given.
    pub target: &'a str,
    architecture: &'a str,
}

impl<'a> Cross<'a> {
    /// For a shipped description, whose name starts with its architecture.
    pub fn new(scratch: &'a Scratch, target: &'a str) -> Cross<'a> {
        Cross { scratch, target, architecture: target.split('-').next().unwrap_or(target) }
    }

    #[track_caller]
    pub fn gcc(&self, arguments: &[&str]) {
        self.scratch.run(&format!("{}-linux-gnu-gcc", self.architecture), arguments).succeeded();
    }

    /// The output of `a.out`.
    #[track_caller]
    pub fn run(&self) -> String {
        let (emulator, root) = (
            format!("qemu-{}", self.architecture),
            format!("/usr/{}-linux-gnu", self.architecture),
        );
        self.scratch.run(&emulator, &["-cpu", self.processor(), "-L", &root, "a.out"]).succeeded()
    }

    #[track_caller]
    pub fn build_and_run(&self, arguments: &[&str]) -> String {
        let command = [&["cc", "--verify", "--target", self.target], arguments].concat();
        self.scratch.rewright(&command).succeeded();
        self.run()
    }

    fn processor(&self) -> &'static str {
        if self.architecture == "riscv64" { "rv64" } else { "max" }
    }
}
