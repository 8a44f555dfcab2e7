//! The project's own commands, run as `cargo xtask COMMAND`.

mod bench;
mod crates;
mod cycles;
mod fuzz;
mod install;
mod instcombine;
mod mutate;
mod packages;
mod process;
mod sizes;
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
        /// Passed on to `cargo test`; with any, the short runs of `fuzz` are left out
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Fails if sibling modules of a crate depend on each other in a circle
    Cycles,
    /// Builds C programs with rewright, gcc and clang, checks their output, and compares them
    Bench(bench::Options),
    /// Leaves each phase out and limits the registers, as Chow's tables do
    Chow(bench::chow::Options),
    /// Measures start-up beside llc, and the share of time that analyses take
    Overheads(bench::overheads::Options),
    /// Learns peepholes from Lua and zlib, and measures them against the combiner on other programs
    Peepholes(bench::peepholes::Options),
    /// Counts executed instructions with saturation and with greedy rewriting, on three targets
    Saturation(bench::saturation::Options),
    /// Measures how many of LLVM's InstCombine tests the rules simplify as far
    Instcombine(instcombine::Options),
    /// Turns off a group of rules, and measures how much of its saving `rewright discover` wins back
    Rediscover(bench::rediscover::Options),
    /// Runs GCC's torture tests
    Torture(torture::Options),
    /// Tries Rewright on random programs and damaged files
    Fuzz(fuzz::Options),
    /// Deletes each clause of the analyses and steps in turn, and fails unless a test notices
    Mutate(mutate::Options),
    /// Compiles huge functions under a cap on memory, and checks how the cost grows
    Sizes(sizes::Options),
    /// Installs Rewright from git and from its packages, and compiles C with each
    InstallCheck,
}

/// The short runs that follow the tests.
const SHORT_RUNS: [&str; 11] = [
    "fuzz csmith --count=6",
    "fuzz csmith --count=2 --seed=7 --target=aarch64",
    "fuzz csmith --count=2 --seed=9 --target=riscv64",
    "fuzz ir --count=16",
    "fuzz calls --count=1",
    "fuzz calls --count=1 --target=aarch64",
    "fuzz calls --count=1 --target=riscv64",
    "fuzz pointers --count=30 --opt=O1,O2",
    "fuzz pointers --count=5 --seed=31 --target=aarch64",
    "fuzz pointers --count=5 --seed=36 --target=riscv64",
    "fuzz parsers --count=10",
];

fn main() -> ExitCode {
    let Err(error) = run(Task::parse()) else { return ExitCode::SUCCESS };
    eprintln!("error: {error:#}");
    ExitCode::FAILURE
}

fn run(task: Task) -> Result<()> {
    match task {
        Task::Test { arguments } => {
            cycles::run()?;
            packages::install(packages::FOR_TESTS)?;
            packages::install_pdpy11()?;
            process::run(process::cargo().args(["test", "--workspace"]).args(&arguments))?;
            // The tests have built it beside this program.
            let rewright = std::env::current_exe()?.with_file_name("rewright");
            SHORT_RUNS.iter().filter(|_| arguments.is_empty()).try_for_each(|line| {
                let words = ["xtask"].into_iter().chain(line.split(' ')).chain(["--compiler"]);
                run(Task::parse_from(
                    words.map(Path::new).chain([rewright.as_path()]).map(Path::as_os_str),
                ))
            })
        }
        Task::Cycles => cycles::run(),
        Task::Bench(options) => bench::run(&options),
        Task::Chow(options) => bench::chow::run(&options),
        Task::Overheads(options) => bench::overheads::run(&options),
        Task::Peepholes(options) => bench::peepholes::run(&options),
        Task::Saturation(options) => bench::saturation::run(&options),
        Task::Instcombine(options) => instcombine::run(&options),
        Task::Rediscover(options) => bench::rediscover::run(&options),
        Task::Torture(options) => torture::run(&options),
        Task::Fuzz(options) => fuzz::run(&options),
        Task::Mutate(options) => mutate::run(&options),
        Task::Sizes(options) => sizes::run(&options),
        Task::InstallCheck => install::run(),
    }
}

/// The root of the checkout.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies inside the workspace")
}
