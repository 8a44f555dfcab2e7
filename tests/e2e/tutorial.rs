//! The tutorial, run as a reader would.

use crate::support::{REWRIGHT, Scratch, repository};
use regex_lite::Regex;
use std::path::Path;

/// A block that names a file after its language is saved, and the commands of a `console` are run.
#[test]
fn the_commands_print_what_the_page_shows() {
    let page = std::fs::read_to_string(repository("docs/tutorial.md")).unwrap();
    let (scratch, mut commands) = (Scratch::with(&[]), 0);
    for block in page.split("```").skip(1).step_by(2) {
        let (heading, body) = block.split_once('\n').unwrap();
        if let Some((_, file)) = heading.split_once(' ') {
            scratch.write(file, body);
            continue;
        }
        assert_eq!(heading, "console");
        for exchange in format!("\n{body}").split("\n$ ").skip(1) {
            let (command, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
            check(&scratch, command, shown);
            commands += 1;
        }
    }
    assert!(commands >= 7);
}

fn check(scratch: &Scratch, command: &str, shown: &str) {
    let directory = Path::new(REWRIGHT).parent().unwrap().to_str().unwrap();
    let script = format!("PATH=\"$0:$PATH\"; {command} 2>&1");
    let finished = scratch.run("sh", &["-c", &script, directory]);
    let (shown, status) = shown.split_once("[exit status 1]").map_or((shown, 0), |it| (it.0, 1));
    let output = finished.failed(status);
    let mut lines = output.lines();
    for expected in shown.lines() {
        let parts: Vec<String> =
            expected.split('…').map(|it| regex_lite::escape(it.trim())).collect();
        let pattern = Regex::new(&format!("^{}$", parts.join(".*"))).unwrap();
        assert!(
            lines.any(|line| pattern.is_match(line.trim())),
            "{command}: no `{expected}` in\n{output}"
        );
    }
}
