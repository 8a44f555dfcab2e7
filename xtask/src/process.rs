//! Running other programs.

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use std::io::{Read, Seek};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use wait4::Wait4;

/// What a process used, together with its children.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct Usage {
    /// User and system time.
    pub cpu_seconds: f64,
    /// The resident size of the largest process.
    pub peak_bytes: u64,
}

/// The cargo that started this program, at the root of the checkout.
pub fn cargo() -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    command.current_dir(crate::root());
    command
}

/// Builds `rewright` for release, and gives its path.
pub fn build_rewright() -> Result<PathBuf> {
    let build =
        ["build", "--release", "--package=rewright", "--message-format=json-render-diagnostics"];
    let messages = output(cargo().args(build).stderr(Stdio::inherit()))?;
    let executable = |line: &str| {
        let message: serde_json::Value = serde_json::from_str(line).ok()?;
        message["executable"].as_str().map(PathBuf::from)
    };
    messages.lines().rev().find_map(executable).context("cargo built no executable")
}

/// Runs `command` with this program's streams. It must succeed.
pub fn run(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("cannot start {command:?}"))?;
    ensure!(status.success(), "{command:?} ended with {status}");
    Ok(())
}

/// What `command` prints. It must succeed.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("cannot start {command:?}"))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} ended with {}\n{errors}", output.status);
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// What `command` prints on both streams, and what it uses. It must succeed.
pub fn measure(command: &mut Command) -> Result<(String, Usage)> {
    let mut log = tempfile::tempfile()?;
    command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log.try_clone()?);
    let ended = command.spawn().with_context(|| format!("cannot start {command:?}"))?.wait4()?;
    let mut bytes = Vec::new();
    log.rewind()?;
    log.take(1 << 20).read_to_end(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes).into_owned();
    ensure!(ended.status.success(), "{command:?} ended with {}\n{text:.4000}", ended.status);
    let cpu_seconds = (ended.rusage.utime + ended.rusage.stime).as_secs_f64();
    Ok((text, Usage { cpu_seconds, peak_bytes: ended.rusage.maxrss }))
}
