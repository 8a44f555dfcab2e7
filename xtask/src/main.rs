//! The project's own commands, run as `cargo xtask COMMAND`.

mod bench;
mod crates;
mod fuzz;
mod packages;
mod process;
mod target;
mod torture;
mod trial;

use anyhow::Result;
use clap::Parser;
use std::path::Path;
use std::process::ExitCode;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Installs the Debian packages that the tests need, and runs every test
    Test {
        /// Passed on to `cargo test`
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Builds C programs with rewright, gcc and clang, checks their output, and compares them
    Bench(bench::Options),
    /// Leaves each phase out and limits the registers, as Chow's tables do
    Chow(bench::chow::Options),
    /// Runs GCC's torture tests
    Torture(torture::Options),
    /// Compares Rewright with gcc on Csmith's random programs
    Fuzz(fuzz::Options),
}

fn main() -> ExitCode {
    let Err(error) = run(Task::parse()) else { return ExitCode::SUCCESS };
    eprintln!("error: {error:#}");
    ExitCode::FAILURE
}

fn run(task: Task) -> Result<()> {
    match task {
        Task::Test { arguments } => {
            packages::install(packages::FOR_TESTS)?;
            packages::install_pdpy11()?;
            process::run(process::cargo().args(["test", "--workspace"]).args(arguments))
        }
        Task::Bench(options) => bench::run(&options),
        Task::Chow(options) => bench::chow::run(&options),
        Task::Torture(options) => torture::run(&options),
        Task::Fuzz(options) => fuzz::run(&options),
    }
}

/// The root of the checkout.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies inside the workspace")
}
