//! The functions of LLVM's InstCombine tests that count, each with what InstCombine makes of it.

use crate::{packages, process, root};
use anyhow::{Context, Result};
use regex_lite::Regex;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

const PACKAGE: &str = "llvm-toolchain-19";
const VERSION: &str = "19.1.7";
const SUITE: &str = "llvm/test/Transforms/InstCombine";

/// Without it, InstCombine does not know which widths a machine has.
const LAYOUT: &str = "target datalayout = \"e-n8:16:32:64\"\n";

#[derive(Clone)]
pub struct Definition {
    pub name: String,
    result: String,
    parameters: String,
    /// Without comments and labels.
    body: Vec<String>,
}

pub struct Case {
    pub file: String,
    pub before: Definition,
    pub after: Definition,
}

pub struct Reader {
    definition: Regex,
    parameter: Regex,
    instruction: Regex,
    width: Regex,
    promise: Regex,
}

impl Definition {
    pub fn text(&self, name: &str) -> String {
        let Definition { result, parameters, body, .. } = self;
        format!("define {result} @{name}({parameters}) {{\n{}\n}}\n", body.join("\n"))
    }
}

impl Reader {
    pub fn new() -> Result<Reader> {
        let operators =
            "add|sub|mul|[su]div|[su]rem|and|or|xor|shl|[al]shr|icmp|select|[sz]ext|trunc";
        let intrinsics = "[su]min|[su]max|abs|ctpop|ct[lt]z|bswap|fsh[lr]";
        Ok(Reader {
            definition: Regex::new(r"^define (i\d+) @([\w.]+)\(([^)]*)\) *\{\n")?,
            parameter: Regex::new(r"^\s*i\d+ %[\w.]+\s*$")?,
            instruction: Regex::new(&format!(
                r"^(ret |%[\w.]+ = (({operators}) |(tail )?call i\d+ @llvm\.({intrinsics})\.))"
            ))?,
            width: Regex::new(r"\bi(\d+)\b")?,
            promise: Regex::new(
                r"\b(nsw|nuw|exact|disjoint|nneg|undef|poison|ptr|range)\b|[<!#]|, i1 true\)",
            )?,
        })
    }

    /// The plain functions of a file that InstCombine shortens, and leaves fully defined.
    pub fn cases(&self, path: &Path) -> Result<Vec<Case>> {
        let mut plain = self.definitions(&String::from_utf8_lossy(&std::fs::read(path)?));
        plain.retain(|definition| self.is_plain(definition));
        if plain.is_empty() {
            return Ok(Vec::new());
        }
        let module = tempfile::Builder::new().suffix(".ll").tempfile()?;
        let text: String = plain.iter().map(|it| it.text(&it.name)).collect();
        std::fs::write(&module, [LAYOUT, &text].concat())?;
        // A few files are not valid once their other functions and declarations are gone.
        let after = |passes: &str| -> Result<HashMap<String, Definition>> {
            let mut opt = Command::new("opt-19");
            let output = opt.args(["-S", "-passes", passes]).arg(module.path()).output()?;
            let all = self.definitions(&String::from_utf8_lossy(&output.stdout));
            Ok(all.into_iter().map(|it| (it.name.clone(), it)).collect())
        };
        let (live, mut combined) = (after("dce")?, after("instcombine<no-verify-fixpoint>")?);
        let file = path.file_name().context("a test has no name")?.to_string_lossy();
        let case = |before: Definition| {
            let after = combined.remove(&before.name)?;
            let is_open =
                |line: &String| ["poison", "undef", "freeze"].iter().any(|it| line.contains(it));
            let counts = after.body.len() < live.get(&before.name)?.body.len()
                && !after.body.iter().any(is_open);
            counts.then(|| Case { file: file.to_string(), before, after })
        };
        Ok(plain.into_iter().filter_map(case).collect())
    }

    fn definitions(&self, text: &str) -> Vec<Definition> {
        let read = |(start, _): (usize, &str)| {
            let (whole, _) = text[start + 1..].split_once("\n}")?;
            let head = self.definition.captures(whole)?;
            let lines = whole[head[0].len()..].lines();
            let lines = lines.filter_map(|line| line.split(';').next()).map(str::trim);
            let body = lines.filter(|it| !it.is_empty() && !it.ends_with(':')).map(str::to_owned);
            let [result, name, parameters] = [1, 2, 3].map(|group| head[group].to_owned());
            Some(Definition { name, result, parameters, body: body.collect() })
        };
        text.match_indices("\ndefine ").filter_map(read).collect()
    }

    /// One block of integer arithmetic at the usual widths, with no flag that promises anything.
    fn is_plain(&self, definition: &Definition) -> bool {
        let text = [&definition.parameters[..], &definition.body.join("\n")].concat();
        let is_usual =
            |it: regex_lite::Captures<'_>| ["1", "8", "16", "32", "64"].contains(&&it[1]);
        definition.parameters.split(',').all(|it| self.parameter.is_match(it))
            && definition.body.iter().all(|line| self.instruction.is_match(line))
            && self.width.captures_iter(&text).all(is_usual)
            && !self.promise.is_match(&text)
            && text.split('@').skip(1).all(|name| name.starts_with("llvm"))
    }
}

/// The files of the suite, in order.
pub fn files() -> Result<Vec<PathBuf>> {
    let suite = root().join("target/instcombine");
    packages::install(&["llvm-19", "xz-utils"])?;
    if !suite.exists() {
        std::fs::create_dir_all(root().join("target"))?;
        let scratch = tempfile::tempdir_in(root().join("target"))?;
        packages::download_source(PACKAGE, scratch.path())?;
        let archive = scratch.path().join(format!("{PACKAGE}_{VERSION}.orig.tar.xz"));
        let mut tar = Command::new("tar");
        tar.arg("-xf").arg(archive).arg("-C").arg(scratch.path());
        process::run(tar.args(["--strip-components=1", "--wildcards", &format!("*/{SUITE}/*")]))
            .with_context(|| format!("the suite is that of LLVM {VERSION}"))?;
        std::fs::rename(scratch.path().join(SUITE), &suite)?;
    }
    let mut paths: Vec<PathBuf> =
        suite.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    paths.retain(|path| path.extension().is_some_and(|it| it == "ll"));
    paths.sort();
    Ok(paths)
}
