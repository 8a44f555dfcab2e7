//! Reading programs: `.rw` and `.ll` directly, and C through clang's parser.

use crate::{Compiler, Level, tools};
use rewright_ir::{Diagnostic, Module, Source, text};
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use tempfile::NamedTempFile;

/// The most scopes that are searched for the file of a source location.
const MAX_SCOPES: usize = 1000;

/// With more addresses of labels than this in its data, a file is quicker to parse a second time.
const MAX_UNNAMED_LABELS: usize = 100;

/// The extension of `path`. That of one of our own formats is known in any case, but `.C` is C++.
pub fn extension(path: &Path) -> Option<&str> {
    let written = path.extension().and_then(OsStr::to_str)?;
    ["ll", "rw", "rules"]
        .into_iter()
        .find(|own| own.eq_ignore_ascii_case(written))
        .or(Some(written))
}

/// Reads a file of the kind that its extension says. `flags` are for clang.
pub fn read(compiler: &Compiler, path: &Path, flags: &[OsString]) -> Result<Module, Diagnostic> {
    match extension(path) {
        Some("rw") => text::parse(&Source::read(path)?, compiler.machine.layout),
        Some("ll") => import(compiler, &Source::read(path)?),
        Some("c" | "i") => read_c(compiler, path, flags),
        _ => Err(Diagnostic::in_file(
            &path.display().to_string(),
            "cannot tell what kind of file this is",
            "give a .c, .ll or .rw file",
        )),
    }
}

/// The same, but the instructions of a C program know their lines.
pub fn read_with_lines(
    compiler: &Compiler,
    path: &Path,
    flags: &[OsString],
) -> Result<Module, Diagnostic> {
    if !matches!(path.extension().and_then(OsStr::to_str), Some("c" | "i")) {
        return read(compiler, path, flags);
    }
    import_c(compiler, path, flags, true)
}

/// Imports LLVM IR, unless it was made for another machine.
pub fn import(compiler: &Compiler, source: &Source) -> Result<Module, Diagnostic> {
    let machine = &compiler.machine;
    let architecture = |triple: &str| triple.split('-').next().unwrap_or_default().to_owned();
    let wanted = &machine.toolchain.triple;
    if let Some((triple, span)) = rewright_llvm::triple(source)
        && !wanted.is_empty()
        && architecture(triple) != architecture(wanted)
    {
        let cause = format!(
            "this module was made for {triple}, but {} needs one made for {wanted}",
            machine.file
        );
        return Err(source.error(
            span,
            cause,
            format!("choose its machine with --target, or make it again with --target={wanted}"),
        ));
    }
    rewright_llvm::import(source, machine.layout)
}

/// Reads C. Only what clang's parser makes is used: it runs none of LLVM's passes.
pub fn read_c(compiler: &Compiler, path: &Path, flags: &[OsString]) -> Result<Module, Diagnostic> {
    import_c(compiler, path, flags, false)
}

fn import_c(
    compiler: &Compiler,
    path: &Path,
    flags: &[OsString],
    for_lines: bool,
) -> Result<Module, Diagnostic> {
    let source = parse(compiler, path, flags, for_lines)?;
    let mut module =
        import(compiler, &source).map_err(|error| locate_in_c(compiler, path, flags, error))?;
    module.globals.file = path.display().to_string();
    // clang passes this flag on only for the functions that it knows, and `puts` is none of them.
    let symbols = &module.globals.symbols;
    let is_hosted = module.functions.iter().any(|it| !symbols[it.symbol].behaviour.no_builtins);
    let names = flags.iter().filter_map(|flag| flag.to_str()?.strip_prefix("-fno-builtin-"));
    for name in names.filter(|_| is_hosted) {
        let symbol = module.globals.declare(name);
        module.globals.symbols[symbol].behaviour.no_builtins = true;
    }
    Ok(module)
}

/// Whether `error` points into clang's output, which the user has never seen.
pub fn is_unlocated(error: &Diagnostic) -> bool {
    error.file.ends_with(OUTPUT_SUFFIX)
}

const OUTPUT_SUFFIX: &str = " (as LLVM IR)";

/// Reads C again, with the source line of each instruction, for the sake of an error.
pub fn read_c_with_lines(
    compiler: &Compiler,
    path: &Path,
    flags: &[OsString],
) -> Result<Module, Diagnostic> {
    import(compiler, &parse(compiler, path, flags, true)?)
}

/// The compiler's level, as a C driver takes it.
pub fn level_flag(compiler: &Compiler) -> &'static str {
    match compiler.options.level {
        Level::O0 => "-O0",
        Level::O1 => "-O1",
        Level::O2 => "-O2",
        Level::Os => "-Os",
    }
}

/// clang, set up for the compiler's machine and level, with the user's `flags`.
pub fn clang(compiler: &Compiler, file: &str, flags: &[OsString]) -> Result<Command, Diagnostic> {
    // Above -O0 clang keeps the type-based alias tags, and libc's headers their inline functions.
    let level = level_flag(compiler);
    let mut clang = tools::clang(&compiler.machine, file)?;
    clang.args([level, "-Wno-unknown-warning-option", "-Qunused-arguments"]).args(flags);
    Ok(clang)
}

fn parse(
    compiler: &Compiler,
    path: &Path,
    flags: &[OsString],
    for_lines: bool,
) -> Result<Source, Diagnostic> {
    let name = path.display().to_string();
    if name != "-" && !path.exists() {
        return Err(Diagnostic::in_file(&name, "there is no such file", "check the path"));
    }
    let mut clang = clang(compiler, &name, flags)?;
    clang.args(["-Xclang", "-disable-llvm-passes"]);
    // Without a sanitizer, all that this does is have lifetimes marked at -O0 too.
    clang.args(["-Xclang", "-fsanitize-address-use-after-scope"]);
    if for_lines {
        clang.args(["-gline-tables-only", "-w"]);
    }
    let recoded = recode(path)?;
    if let Some(copy) = &recoded {
        let mapping: OsString =
            [path.as_os_str(), ";".as_ref(), copy.path().as_os_str()].into_iter().collect();
        clang.args(["-Xclang", "-remap-file", "-Xclang"]).arg(mapping);
    }
    clang.args(["-S", "-emit-llvm", "-o", "-"]).arg(path).stdout(Stdio::piped());
    Source::decode(name.clone() + OUTPUT_SUFFIX, print_llvm(&mut clang, path, &name)?)
}

/// Runs `clang` and gives its output. To print the address of a block that has no name, LLVM numbers
/// the whole function afresh, so a table of labels takes quadratic time. Keeping names would slow
/// every other file, so clang is started again with them once such a table is seen.
fn print_llvm(clang: &mut Command, path: &Path, name: &str) -> Result<Vec<u8>, Diagnostic> {
    // A pipe cannot be read twice.
    if name != "-" && path.is_file() {
        let (mut addresses, mut is_in_data) = (0, true);
        let output = tools::run_while(clang, name, |piece| {
            if is_in_data {
                let piece = String::from_utf8_lossy(piece);
                addresses += piece.matches("blockaddress(").count();
                is_in_data = !piece.contains("\ndefine ");
            }
            addresses <= MAX_UNNAMED_LABELS
        })?;
        if let Some(output) = output {
            return Ok(output);
        }
        // Its warnings came before its output.
        clang.arg("-w");
    }
    tools::run(clang.arg("-fno-discard-value-names"), name)
}

/// A copy in UTF-8 of a file in UTF-16, which clang cannot read.
fn recode(path: &Path) -> Result<Option<NamedTempFile>, Diagnostic> {
    let mut mark = [0; 2];
    // Reading from a pipe would take the bytes away from clang.
    let is_read =
        path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut mark)).is_ok();
    if !is_read || !matches!(mark, [0xff, 0xfe] | [0xfe, 0xff]) {
        return Ok(None);
    }
    let Source { name, text } = Source::read(path)?;
    let copy =
        NamedTempFile::new().and_then(|mut copy| copy.write_all(text.as_bytes()).map(|()| copy));
    copy.map(Some).map_err(|error| {
        Diagnostic::in_file(
            &name,
            format!("cannot copy this file out of UTF-16: {error}"),
            "save it as UTF-8",
        )
    })
}

/// The importer's `error` again, at the line of C that gave rise to it.
fn locate_in_c(
    compiler: &Compiler,
    path: &Path,
    flags: &[OsString],
    error: Diagnostic,
) -> Diagnostic {
    let located = parse(compiler, path, flags, true).ok().and_then(|source| {
        let again = import(compiler, &source).err()?;
        let (file, line) = source_position(&source.text, again.line as usize)?;
        Some(Diagnostic::at_line(file, line, &again.cause, &again.remedy))
    });
    located.unwrap_or(error)
}

/// The file and line in the `!dbg` attachment nearest above line `number` of LLVM IR.
fn source_position(text: &str, number: usize) -> Option<(&str, u32)> {
    fn field<'t>(line: &'t str, key: &str) -> Option<&'t str> {
        line.split_once(key)?.1.split([',', ')', ' ']).next()
    }
    let lines: Vec<&str> = text.lines().collect();
    let node = |name: &str| {
        lines
            .iter()
            .rev()
            .copied()
            .find(|line| line.split_once(" = ").is_some_and(|parts| parts.0 == name))
    };
    let function = lines.get(..number)?.iter().rev().take_while(|line| **line != "}");
    let location = node(function.into_iter().find_map(|line| field(line, "!dbg "))?)?;
    let scopes = std::iter::successors(Some(location), |scope| node(field(scope, "scope: ")?));
    let file = node(scopes.take(MAX_SCOPES).find_map(|scope| field(scope, "file: "))?)?;
    Some((file.split('"').nth(1)?, field(location, "line: ")?.parse().ok()?))
}
