//! Parsing the attributes of functions and parameters. One that is not listed here is refused,
//! since it may change what the program means.

use super::lexer::{Kind, Lexer};
use super::types::{self, is_type_keyword};
use crate::error::{Error, Locate, Result};
use crate::syntax::{Lexeme, ParamAttributes, TypeTable, hint_inlining, unsupported_convention};
use rewright_ir::{Behaviour, Extension, Inlining, Map, MemoryUse};

/// The `attributes #N` of a module.
pub type Groups<'a> = Map<&'a str, Behaviour>;

/// Promises, hints and requests for hardening: a correct program runs the same without them.
#[rustfmt::skip]
const IGNORED_ON_FUNCTIONS: &[&str] = &[
    "allockind", "argmemonly", "builtin", "convergent", "denormal_fpenv",
    "disable_sanitizer_instrumentation", "hot", "inaccessiblemem_or_argmemonly",
    "inaccessiblememonly", "minsize", "mustprogress", "nocallback", "nocf_check",
    "nocreateundeforpoison", "nodivergencesource", "noduplicate", "nofree", "nomerge",
    "nonlazybind", "noprofile", "norecurse", "nosanitize_bounds", "nosanitize_coverage", "nosync",
    "nounwind", "null_pointer_is_valid", "optdebug", "optnone", "optsize", "skipprofile",
    "speculatable", "ssp", "sspreq", "sspstrong", "uwtable", "vscale_range", "writeonly",
];

/// The same among quoted attributes, by how their names start.
#[rustfmt::skip]
const IGNORED_QUOTED: &[&str] = &[
    "alloc-", "approx-func-fp-math", "branch-protection-", "branch-target-enforcement",
    "correctly-rounded-divide-sqrt-fp-math", "denormal-fp-math", "disable-tail-calls", "dontcall-",
    "frame-pointer", "guarded-control-stack", "less-precise-fpmad", "min-legal-vector-width",
    "modular-format", "no-infs-fp-math", "no-inline-line-tables", "no-jump-tables",
    "no-nans-fp-math", "no-signed-zeros-fp-math", "no-trapping-math", "prefer-vector-width",
    "probe-stack", "reciprocal-estimates", "sign-return-address", "stack-probe-size",
    "stack-protector-", "target-abi", "target-cpu", "target-features", "tune-cpu",
    "unsafe-fp-math", "warn-stack-size",
];

#[rustfmt::skip]
const IGNORED_ON_PARAMETERS: &[&str] = &[
    "noundef", "nocapture", "nonnull", "readonly", "writeonly", "readnone", "dereferenceable",
    "dereferenceable_or_null", "captures", "range", "allocalign", "allocptr", "dead_on_return",
    "dead_on_unwind", "immarg", "initializes", "noext", "nofpclass", "nofree",
    "returned", "writable",
];

#[rustfmt::skip]
const REFUSED_ON_PARAMETERS: &[&str] = &[
    "inreg", "nest", "byref", "inalloca", "preallocated", "swiftself", "swiftasync", "swifterror",
];

pub fn refuse(attribute: Lexeme<'_>) -> Error {
    let what = format!("the attribute `{}`", attribute.text);
    Error::unsupported(what, "remove it, or the compiler option that adds it").at(attribute.span)
}

fn skip_arguments(lexer: &mut Lexer<'_>) -> Result<()> {
    if lexer.is(b'(') { lexer.skip_brackets() } else { Ok(()) }
}

/// Parses a calling convention, and gives it if it is one that leaves the choice to the compiler,
/// which must then see both caller and callee. Any other must be C's.
pub fn private_convention<'a>(lexer: &mut Lexer<'a>) -> Result<Option<Lexeme<'a>>> {
    match lexer.word() {
        "ccc" => lexer.advance(),
        "fastcc" | "coldcc" => return Ok(Some(lexer.take())),
        word if word.ends_with("cc") || word.starts_with("cc") || word.ends_with("_pcs") => {
            return Err(unsupported_convention(lexer.take()));
        }
        _ => {}
    }
    Ok(None)
}

/// Parses the attributes of a parameter or result, up to the first word that is not one.
pub fn parameter<'a>(lexer: &mut Lexer<'a>, table: &mut TypeTable<'a>) -> Result<ParamAttributes> {
    let mut attributes = ParamAttributes::default();
    loop {
        let word = lexer.word();
        match word {
            "" if lexer.token.kind == Kind::String => return Err(refuse(lexer.take())),
            "" => return Ok(attributes),
            "signext" => attributes.extension = Extension::Sign,
            "zeroext" => attributes.extension = Extension::Zero,
            "noalias" => attributes.noalias = true,
            "sret" => attributes.result_address = true,
            "align" => {
                lexer.advance();
                attributes.align = Some(lexer.alignment()?);
                continue;
            }
            "byval" | "elementtype" | "alignstack" => {
                lexer.advance();
                lexer.expect(b'(')?;
                match word {
                    "byval" => attributes.by_value = Some(types::parse(lexer, table)?),
                    "elementtype" => attributes.element = Some(types::parse(lexer, table)?),
                    _ => attributes.stack_align = Some(lexer.alignment()?),
                }
                lexer.expect(b')')?;
                continue;
            }
            _ if IGNORED_ON_PARAMETERS.contains(&word) => {}
            _ if REFUSED_ON_PARAMETERS.contains(&word) => return Err(refuse(lexer.take())),
            _ => return Ok(attributes),
        }
        lexer.advance();
        skip_arguments(lexer)?;
    }
}

/// Parses the attributes of a result, which a type must follow.
pub fn result<'a>(lexer: &mut Lexer<'a>, table: &mut TypeTable<'a>) -> Result<ParamAttributes> {
    let attributes = parameter(lexer, table)?;
    if !lexer.word().is_empty() && !is_type_keyword(lexer.word()) {
        let what = format!("the attribute or type `{}`", lexer.word());
        return Err(Error::unsupported(what, "remove it").at(lexer.token.span));
    }
    Ok(attributes)
}

/// Parses a function's attributes, up to the first word that is not one.
pub fn function(lexer: &mut Lexer<'_>, groups: &Groups<'_>) -> Result<Behaviour> {
    let mut behaviour = Behaviour::default();
    add_function(lexer, groups, &mut behaviour).map(|()| behaviour)
}

/// As [`function`], but adds to those in `behaviour`.
pub fn add_function(
    lexer: &mut Lexer<'_>,
    groups: &Groups<'_>,
    behaviour: &mut Behaviour,
) -> Result<()> {
    loop {
        let token = lexer.token;
        match (token.kind, token.text) {
            (Kind::Hash, name) if !name.starts_with("dbg_") => {
                let missing = || Error::malformed(format_args!("`#{name}` is not defined"));
                merge(behaviour, *groups.get(name).ok_or_else(missing).at(token.span)?);
            }
            (Kind::String, _) => {
                quoted(lexer, behaviour)?;
                continue;
            }
            (Kind::Word, "memory") => {
                behaviour.memory = behaviour.memory.min(memory(lexer)?);
                continue;
            }
            (Kind::Word, "alwaysinline") => behaviour.inlining = Inlining::Always,
            (Kind::Word, "noinline") => behaviour.inlining = Inlining::Never,
            (Kind::Word, "inlinehint") => hint_inlining(behaviour),
            (Kind::Word, "readnone") => behaviour.memory = MemoryUse::None,
            (Kind::Word, "readonly") => behaviour.memory = behaviour.memory.min(MemoryUse::Reads),
            (Kind::Word, "noreturn") => behaviour.never_returns = true,
            (Kind::Word, "returns_twice") => behaviour.returns_twice = true,
            (Kind::Word, "willreturn") => behaviour.always_returns = true,
            // Whoever knows the function's name decides whether this makes it an allocator.
            (Kind::Word, "allocsize") => behaviour.allocates = true,
            (Kind::Word, "nobuiltin") => behaviour.no_builtins = true,
            (Kind::Word, "cold") => behaviour.cold = true,
            (Kind::Word, word) if IGNORED_ON_FUNCTIONS.contains(&word) => {}
            _ => return Ok(()),
        }
        lexer.advance();
        skip_arguments(lexer)?;
    }
}

/// Adds what `more` says to `behaviour`.
fn merge(behaviour: &mut Behaviour, more: Behaviour) {
    if more.inlining != Inlining::Allowed {
        behaviour.inlining = more.inlining;
    }
    behaviour.memory = behaviour.memory.min(more.memory);
    behaviour.never_returns |= more.never_returns;
    behaviour.returns_twice |= more.returns_twice;
    behaviour.always_returns |= more.always_returns;
    behaviour.allocates |= more.allocates;
    behaviour.cold |= more.cold;
    behaviour.no_builtins |= more.no_builtins;
}

fn quoted(lexer: &mut Lexer<'_>, behaviour: &mut Behaviour) -> Result<()> {
    let name = lexer.take();
    let is_off = lexer.eat(b'=') && lexer.expect_kind(Kind::String, "a string")?.text == "false";
    // `-fno-builtin-NAME` counts as `-fno-builtin`, which only forbids more.
    if name.text.starts_with("no-builtin") {
        behaviour.no_builtins |= !is_off;
        return Ok(());
    }
    let is_ignored = IGNORED_QUOTED.iter().any(|start| name.text.starts_with(start));
    if is_off || is_ignored { Ok(()) } else { Err(refuse(name)) }
}

/// The most that `memory(...)` allows, over all the kinds of memory that it lists.
fn memory(lexer: &mut Lexer<'_>) -> Result<MemoryUse> {
    lexer.advance();
    lexer.expect(b'(')?;
    let (mut most, mut count) = (MemoryUse::None, 0);
    while lexer.list_continues(count, b')')? {
        lexer.advance_if(lexer.token.kind == Kind::Label);
        most = most.max(match lexer.word() {
            "none" => MemoryUse::None,
            "read" => MemoryUse::Reads,
            "write" | "readwrite" => MemoryUse::Writes,
            _ => return Err(lexer.expected("`none`, `read`, `write` or `readwrite`")),
        });
        lexer.advance();
        count += 1;
    }
    Ok(most)
}
