//! The order in which a module is parsed and lowered.
//!
//! Text refers forward to types, attributes, metadata and symbols. So a quick scan first finds each
//! top-level definition, then every symbol is declared, and only then come initializers and bodies.

use crate::error::{Locate, Result, require};
use crate::lower::{self, DataLayout, FunctionLowering, ModuleContext, data, inline_assembly};
use crate::parse::{self, BodyParser, Definitions, Fragment, Outline};
use crate::syntax::{Declaration, FunctionHeader, Lexeme};
use rewright_ir::{Function, Globals, Map, Module, Set, Span, Symbol};

/// What is left to translate of a definition, once every symbol is declared.
enum Contents<'a> {
    Function(Symbol, FunctionHeader<'a>),
    Variable { symbol: Symbol, external: bool, read_only: bool },
    Alias(Symbol),
    IntrinsicVariable(&'a str),
}

struct Pending<'a> {
    contents: Contents<'a>,
    /// Of the definition's first token.
    span: Span,
    rest: Fragment<'a>,
}

pub fn translate(text: &str, module: &mut Module) -> Result<()> {
    let Module { globals, functions } = module;
    let outline = Outline::scan(text)?;
    inline_assembly::module_level(&outline.assembly)?;
    lower::module_flags(&outline.metadata, globals)?;
    let data_layout = match outline.data_layout {
        Some(string) if !string.text.is_empty() => parse::data_layout(string.text)
            .and_then(|stated| DataLayout::new(&stated, globals.layout))
            .at(string.span)?,
        _ => DataLayout::natural(globals.layout),
    };
    let types = parse::named_types(&outline.types)?;
    let groups = parse::attribute_groups(&outline.groups)?;
    let definitions = Definitions { groups, metadata: outline.metadata };
    let context = ModuleContext::new(types, data_layout, &definitions.metadata);
    let mut driver = Driver { definitions: &definitions, context, globals };

    let mut pending = Vec::with_capacity(outline.symbols.len());
    for mut rest in outline.symbols {
        let span = rest.span();
        let contents = driver.declare(&mut rest).at(span)?;
        pending.extend(contents.map(|contents| Pending { contents, span, rest }));
    }
    let (mut bodies, mut aliases) = (Map::default(), Vec::new());
    for Pending { contents, span, rest } in pending {
        match contents {
            Contents::Function(symbol, _) => _ = bodies.insert(symbol, rest),
            Contents::Alias(symbol) => aliases.push((symbol, span)),
            Contents::Variable { .. } | Contents::IntrinsicVariable(_) => {}
        }
        functions.extend(driver.define(contents, rest).at(span)?);
    }
    for (symbol, span) in aliases {
        data::check_alias(driver.globals, symbol).at(span)?;
    }
    lower::forbid_recursive_builtins(driver.globals, functions);
    check_block_addresses(driver.context.symbols.addressed_blocks(), &bodies)
}

struct Driver<'a> {
    definitions: &'a Definitions<'a>,
    context: ModuleContext<'a>,
    globals: &'a mut Globals,
}

impl<'a> Driver<'a> {
    /// Declares the symbol of `line`, which is left at the symbol's contents if it has any.
    fn declare(&mut self, line: &mut Fragment<'a>) -> Result<Option<Contents<'a>>> {
        let ModuleContext { types, symbols, .. } = &mut self.context;
        let declaration = parse::declaration(&mut line.parser(&mut types.table, self.definitions))?;
        Ok(match declaration {
            Declaration::Function(properties, header) => {
                let symbol = symbols.declare_function(self.globals, &properties, &header)?;
                header.is_definition.then_some(Contents::Function(symbol, header))
            }
            Declaration::Variable { name, properties, constant } => Some(Contents::Variable {
                symbol: symbols.declare_data(self.globals, &properties, name)?,
                external: properties.external,
                read_only: constant && !properties.externally_initialized,
            }),
            Declaration::Alias { name, properties } => {
                Some(Contents::Alias(symbols.declare_data(self.globals, &properties, name)?))
            }
            Declaration::IntrinsicVariable { name, properties } => {
                symbols.note_optimization(&properties);
                Some(Contents::IntrinsicVariable(name))
            }
            Declaration::Intrinsic => None,
        })
    }

    fn define(
        &mut self,
        contents: Contents<'a>,
        mut rest: Fragment<'a>,
    ) -> Result<Option<Function>> {
        let (context, globals) = (&mut self.context, &mut *self.globals);
        let parser = &mut rest.parser(&mut context.types.table, self.definitions);
        match contents {
            Contents::Function(symbol, header) => {
                let function = self.function(symbol, &header, rest);
                return function.map(Some).map_err(|error| error.within(header.name.text));
            }
            Contents::Variable { symbol, external, read_only } => {
                let variable = parse::variable(parser, external)?;
                data::variable(context, globals, symbol, read_only, &variable)?;
            }
            Contents::Alias(symbol) => {
                let alias = parse::alias(parser)?;
                data::alias(context, globals, symbol, &alias)?;
            }
            Contents::IntrinsicVariable(name) => {
                let variable = parse::intrinsic_variable(parser, name)?;
                data::intrinsic_variable(context, globals, &variable)?;
            }
        }
        Ok(None)
    }

    /// Each instruction is lowered before the next is parsed, so errors come in the text's order.
    fn function(
        &mut self,
        symbol: Symbol,
        header: &FunctionHeader<'a>,
        body: Fragment<'a>,
    ) -> Result<Function> {
        let mut lowering =
            FunctionLowering::new(&mut self.context, self.globals, symbol, header, body.bytes())?;
        let mut parser = BodyParser::open(body, header.result.ty, self.definitions)?;
        while let Some(label) = parser.next_block()? {
            lowering.start_block(label)?;
            while parser.block_continues() {
                let instruction = parser.instruction(lowering.types())?;
                lowering.instruction(&instruction)?;
            }
        }
        lowering.finish()
    }
}

/// Checks that each block whose address is taken exists in its function.
fn check_block_addresses(
    addressed: &[(Symbol, Lexeme<'_>)],
    bodies: &Map<Symbol, Fragment<'_>>,
) -> Result<()> {
    let mut labels: Map<Symbol, Set<&str>> = Map::default();
    for &(function, block) in addressed {
        let known = labels.entry(function).or_insert_with(|| {
            bodies.get(&function).copied().map(parse::labels).unwrap_or_default()
        });
        require(known.contains(block.text), "the function has no such block").at(block.span)?;
    }
    Ok(())
}
