//! Writing output files whole or not at all.

use rewright_ir::Diagnostic;
use std::io::{ErrorKind, Write};
use std::path::Path;

fn cannot_write(path: &Path, error: &std::io::Error) -> Diagnostic {
    Diagnostic::in_file(
        &path.display().to_string(),
        format!("cannot write the file: {error}"),
        "check that its directory exists and is writable",
    )
}

/// Writes `text` to a file, or to standard output if there is none or it is `-`.
pub fn write(path: Option<&Path>, text: &str) -> Result<(), Diagnostic> {
    match path.filter(|path| *path != "-") {
        Some(path) => produce(path, |draft| {
            std::fs::write(draft, text).map_err(|error| cannot_write(path, &error))
        }),
        None => match std::io::stdout().lock().write_all(text.as_bytes()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(cannot_write(Path::new("standard output"), &error))
            }
            _ => Ok(()),
        },
    }
}

/// Has `make` write a draft, which replaces the file at `path` only if all goes well.
pub fn produce(
    path: &Path,
    make: impl FnOnce(&Path) -> Result<(), Diagnostic>,
) -> Result<(), Diagnostic> {
    // A device or pipe cannot be replaced, and a link is followed to the file behind it.
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return make(path);
    }
    let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let parent = real.parent().filter(|parent| *parent != "").unwrap_or(Path::new("."));
    let directory = tempfile::Builder::new()
        .prefix(".rewright")
        .tempdir_in(parent)
        .map_err(|error| cannot_write(path, &error.kind().into()))?;
    let draft = directory.path().join(real.file_name().unwrap_or("output".as_ref()));
    make(&draft)?;
    std::fs::rename(&draft, &real).map_err(|error| cannot_write(path, &error))
}

/// Refuses, before long work, a file whose directory is missing.
pub fn check_writable(path: &Path) -> Result<(), Diagnostic> {
    let parent = path.parent().filter(|parent| *parent != "").unwrap_or(Path::new("."));
    parent.metadata().map(drop).map_err(|error| cannot_write(path, &error))
}

/// Refuses to write over an input.
pub fn check_distinct(output: Option<&Path>, input: &Path) -> Result<(), Diagnostic> {
    match (output.map(Path::canonicalize), input.canonicalize()) {
        (Some(Ok(a)), Ok(b)) if a == b && a.is_file() => Err(Diagnostic::in_file(
            &input.display().to_string(),
            "this file is both an input and the output",
            "give another name after -o",
        )),
        _ => Ok(()),
    }
}
