//! Doing many compilations at once.

use rewright_ir::Diagnostic;
use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

const BAR_WIDTH: usize = 30;

pub fn pool(threads: Option<usize>) -> Result<rayon::ThreadPool, Diagnostic> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0));
    builder.build().map_err(|error| {
        Diagnostic::in_file("-j", format!("cannot start threads: {error}"), "ask for fewer")
    })
}

/// Does `work` on each job, and gives the results in order, or the first error in that order. A
/// terminal is shown the progress.
///
/// Each thread takes one job at a time. A parallel iterator would start further jobs on a thread
/// that waits for a compiler's own pool, without bound.
pub fn run<J: Sync, R: Send>(
    title: &str,
    jobs: &[J],
    threads: Option<usize>,
    work: impl Fn(&J) -> Result<R, Diagnostic> + Sync,
) -> Result<Vec<R>, Diagnostic> {
    let (next, done, failed) = (AtomicUsize::new(0), AtomicUsize::new(0), AtomicBool::new(false));
    let show = |text: String| {
        if std::io::stderr().is_terminal() {
            let _ = write!(std::io::stderr(), "\r\x1b[K{text}");
        }
    };
    let bar = |done: usize| {
        let filled = "#".repeat(BAR_WIDTH * done / jobs.len().max(1));
        format!("{title} [{filled:BAR_WIDTH$}] {done}/{}", jobs.len())
    };
    show(bar(0));
    let results = pool(threads)?.broadcast(|_| {
        let mut results = Vec::new();
        while !failed.load(Ordering::Relaxed) {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(result) = jobs.get(index).map(&work) else { break };
            failed.fetch_or(result.is_err(), Ordering::Relaxed);
            results.push((index, result));
            show(bar(done.fetch_add(1, Ordering::Relaxed) + 1));
        }
        results
    });
    show(String::new());
    let mut results: Vec<_> = results.into_iter().flatten().collect();
    results.sort_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}
