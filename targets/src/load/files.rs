//! Reading a description and the files that it includes.

use super::loader::Loader;
use crate::catalog::Catalog;
use crate::machine::{FormIndex, Machine, Patterns, Registers};
use rewright_ir::{Diagnostic, Layout, Source, Type};
use rewright_ruleset::peephole::RegisterFile;
use rewright_ruleset::{Provenance, RuleSet};
use rewright_syntax::{Macros, Name, Parser};
use std::path::Path;
use std::sync::Arc;

/// The most files that one description may be made of. This also ends a cycle of includes.
const MAX_FILES: usize = 32;

/// The group that a description's own rules join.
const MACHINE_GROUP: &str = "machine";

impl Machine {
    /// Loads a description of `catalog` by name, or any description by path, with its rules.
    pub fn open(target: &str, catalog: &Catalog<'_>) -> Result<(Machine, RuleSet), Diagnostic> {
        let source = match catalog.target(target) {
            Some(source) => source,
            None if Path::new(target).exists() || target.contains(['/', '.']) => {
                Source::read(Path::new(target))?
            }
            None => {
                let names: Vec<&str> = catalog.targets().collect();
                let remedy =
                    format!("give the path of a .machine file, or one of: {}", names.join(", "));
                return Err(Diagnostic::in_file(target, "there is no such target", remedy));
            }
        };
        Machine::load(source, catalog)
    }

    /// Loads a description. The rule set holds its rules, and is ready for others.
    pub fn load(source: Source, catalog: &Catalog<'_>) -> Result<(Machine, RuleSet), Diagnostic> {
        let machine = Machine {
            file: source.name.clone(),
            layout: Layout { pointer: Type::Void, unaligned_access: false, va_list_bytes: 0 },
            toolchain: Default::default(),
            registers: Default::default(),
            convention: Default::default(),
            directives: Default::default(),
            upper: None,
            jump_table: None,
            clear_cache: None,
            modes: Default::default(),
            forms: Default::default(),
            patterns: Patterns::default(),
            form_index: FormIndex::default(),
        };
        let mut sources = Vec::new();
        gather(source, catalog, 1, &mut sources)?;
        let mut loader = Loader {
            machine,
            rules: RuleSet::new(Type::Void),
            macros: Macros::default(),
            has_stack: false,
        };
        loader.rules.group(MACHINE_GROUP);
        // The operators of the user's files that could not be read, with the reasons.
        let mut unread: Vec<(String, Diagnostic)> = Vec::new();
        for source in &sources {
            loader.read(source, catalog.rules, &mut unread).map_err(|error| {
                let is_about = |name: &str| error.cause.contains(&format!("`{name}`"));
                unread.drain(..).find(|it| is_about(&it.0)).map_or(error.clone(), |it| it.1)
            })?;
        }
        loader.describe_registers();
        let Loader { mut machine, rules, has_stack, .. } = loader;
        if !has_stack {
            return Err(
                machine.lacks("`stack` line, which needs `pointer` and `class` lines before it")
            );
        }
        machine.patterns = Patterns::derive(&machine.modes, &machine.forms)?;
        machine.form_index = FormIndex::new(&machine.forms);
        Ok((machine, rules))
    }
}

/// Lists the files that `source` includes, and then `source`.
fn gather(
    source: Source,
    catalog: &Catalog<'_>,
    depth: usize,
    sources: &mut Vec<Arc<Source>>,
) -> Result<(), Diagnostic> {
    let is_shipped = matches!(source.text, std::borrow::Cow::Borrowed(_));
    let source = rewright_syntax::plain(source);
    for name in includes(&mut Parser::new(&source)?)? {
        let error = |cause: String, remedy: &str| source.error(name.span, cause, remedy);
        if depth + sources.len() >= MAX_FILES {
            return Err(error(
                format!("more than {MAX_FILES} files are included"),
                "see that no file includes itself",
            ));
        }
        let path = Path::new(&source.name).with_file_name(name.text);
        let included = if !is_shipped && path.is_file() && path != Path::new(&source.name) {
            Source::read(&path)?
        } else {
            catalog.file(name.text, Some(&source)).ok_or_else(|| {
                error(
                    format!("cannot find `{}`", name.text),
                    "name a file beside this one, or a shipped description",
                )
            })?
        };
        gather(included, catalog, depth + 1, sources)?;
    }
    sources.push(Arc::new(source));
    Ok(())
}

fn includes<'a>(parser: &mut Parser<'a>) -> Result<Vec<Name<'a>>, Diagnostic> {
    let mut names = Vec::new();
    while parser.eat("include") {
        names.push(parser.text("the name of a file")?);
    }
    Ok(names)
}

impl<'a> Loader<'a> {
    /// Tells the peepholes that are read from now on what registers there are.
    fn describe_registers(&mut self) {
        let Registers { registers, classes } = &self.machine.registers;
        let registers = registers.values().map(|it| (it.name.clone(), classes[it.class].holds));
        self.rules.registers = Arc::new(RegisterFile { registers: registers.collect() });
    }

    fn read(
        &mut self,
        source: &'a Arc<Source>,
        rules: &[Source],
        unread: &mut Vec<(String, Diagnostic)>,
    ) -> Result<(), Diagnostic> {
        let mut parser = Parser::new(source)?;
        includes(&mut parser)?;
        while !parser.at_end() {
            if self.macros.declaration(&mut parser)? {
                continue;
            }
            let keyword = parser.hyphenated("a declaration")?;
            if matches!(
                keyword.text,
                "inst" | "mode" | "operator" | "rule" | "fallback" | "peephole"
            ) && !self.has_stack
            {
                let remedy = "put the `pointer`, `class` and `stack` lines first";
                return Err(source.error(
                    keyword.span,
                    "the machine's registers are not declared yet",
                    remedy,
                ));
            }
            match keyword.text {
                "inst" => self.read_inst(source, &mut parser)?,
                "operator" => self.rules.read_operator(&mut parser, &self.macros)?,
                "mode" => self.read_mode(source, &mut parser)?,
                "rule" | "fallback" => {
                    let group = self.rules.group(MACHINE_GROUP);
                    self.rules.read_rule(
                        source,
                        &mut parser,
                        &self.macros,
                        group,
                        Provenance::Machine,
                    )?;
                }
                "peephole" => {
                    self.describe_registers();
                    let group = self.rules.group(MACHINE_GROUP);
                    let macros = &self.macros;
                    self.rules.read_peephole(
                        source,
                        &mut parser,
                        macros,
                        group,
                        Provenance::Machine,
                    )?;
                }
                _ => {
                    self.read_setting(keyword, &mut parser)?;
                    if keyword.text == "pointer" {
                        unread.extend(rules.iter().flat_map(|it| self.rules.preview_operators(it)));
                    }
                }
            }
        }
        Ok(())
    }
}
