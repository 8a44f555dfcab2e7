//! Reading the blocks of a function, with their operands and terminators.

use super::Parsed;
use super::cursor::{Cursor, ROUND, SQUARE};
use super::items::Reader;
use super::lexer::{Kind, Token};
use super::literal::Literal;
use super::words::CONSTANT_WORDS;
use crate::verify::{Names, Site, check_function};
use crate::{
    Block, Definition, Diagnostic, Edge, Exit, Function, Location, Map, Op, Span, Symbol,
    Terminator, Type, Value, Values,
};
use cranelift_entity::SecondaryMap;

/// A function whose body is still to be read.
pub(super) struct Header {
    pub symbol: Symbol,
    pub params: Vec<Option<Token>>,
    pub location: Location,
    pub span: Span,
    /// The position of the body's first token.
    pub start: usize,
}

pub(super) struct Body<'r, 'a> {
    pub reader: &'r mut Reader<'a>,
    pub function: Function,
    pub spans: Map<Site, Span>,
    start: usize,
    values: Map<&'a str, Value>,
    blocks: Map<&'a str, Block>,
    /// Where each block that has not been read yet starts.
    unread: SecondaryMap<Block, Option<usize>>,
}

/// An operand as written. A constant takes its type from where it stands.
#[derive(Clone, Copy)]
pub(super) enum Operand<'a> {
    Typed(Value),
    Number(Token, Literal<'a>),
    Undef(Token),
}

pub(super) fn read_body(reader: &mut Reader<'_>, header: Header) -> Parsed<Function> {
    let mut function = Function::new(header.symbol, reader.prototypes[&header.symbol].clone());
    function.location = header.location;
    let entry = function.entry();
    reader.cursor.position = header.start;
    let mut body = Body {
        reader,
        function,
        spans: Map::from_iter([(Site::Block(entry), header.span)]),
        start: header.start,
        values: Map::default(),
        blocks: Map::default(),
        unread: SecondaryMap::new(),
    };
    for (index, name) in header.params.iter().enumerate() {
        if let Some(name) = *name {
            body.define(name, body.function[entry].params[index])?;
        }
    }
    body.find_blocks()?;
    // Following edges reads a block after its dominators, so its operands' types are known.
    let mut pending: Vec<Block> = body.function.blocks.keys().rev().collect();
    while let Some(block) = pending.pop() {
        if let Some(position) = body.unread[block].take() {
            body.reader.cursor.position = position;
            body.read_block(block)?;
            pending.extend(body.function[block].terminator.edges.iter().rev().map(|e| e.target));
        }
    }
    check_function(&body.function, &body.reader.globals, &body).map_err(|(site, flaw)| {
        let span = body.spans.get(&site).copied().unwrap_or(header.span);
        body.reader.cursor.source.error(span, flaw.cause, flaw.remedy)
    })?;
    body.function.compact();
    Ok(body.function)
}

fn name_of<T: PartialEq>(names: &Map<&str, T>, wanted: T) -> String {
    names.iter().find(|entry| *entry.1 == wanted).map_or("_", |entry| entry.0).to_owned()
}

impl Names for Body<'_, '_> {
    fn value(&self, value: Value) -> String {
        name_of(&self.values, value)
    }

    fn block(&self, block: Block) -> String {
        name_of(&self.blocks, block)
    }
}

impl<'a> Body<'_, 'a> {
    pub fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.reader.cursor
    }

    pub fn pointer(&self) -> Type {
        self.reader.globals.layout.pointer
    }

    pub fn define(&mut self, name: Token, value: Value) -> Parsed<()> {
        let cursor = &self.reader.cursor;
        let text = cursor.text(name);
        if CONSTANT_WORDS.contains(&text) || cursor.type_named(name).is_some() {
            return cursor.fail(name, format!("`{text}` is reserved"), "choose another name");
        }
        cursor.defined_once(name, text == "_" || self.values.insert(text, value).is_none())
    }

    /// Whether the line is `name:` or `name(...):`.
    fn at_label(&self) -> bool {
        let cursor = &self.reader.cursor;
        let texts = cursor.tokens[cursor.position..].iter().map(|&token| cursor.text(token));
        let mut rest = texts.skip(1).take_while(|&text| text != "\n" && text != "}");
        match rest.next() {
            Some("(") => rest.any(|text| text == ":"),
            second => second == Some(":"),
        }
    }

    /// Makes every block, with its parameters. No edge may lead to the entry, so a first label
    /// that is mentioned again gets a block of its own.
    fn find_blocks(&mut self) -> Parsed<()> {
        let entry = self.function.entry();
        let first = self.cursor().peek();
        if !self.at_label() {
            self.unread[entry] = Some(self.start);
        } else if self.reader.cursor.text(self.reader.cursor.ahead(1)) == "(" {
            let remedy = "start with a jump that gives them values, or move them to the function";
            return self.cursor().fail(first, "the first block has parameters", remedy);
        } else if self.mentions(first).count() == 1 {
            self.label(entry)?;
        } else {
            let block = self.function.add_block();
            self.label(block)?;
            self.function[entry].terminator = Terminator::jump(Edge::new(block, &[]));
        }
        while !self.cursor().at("}") {
            if self.at_label() {
                let block = self.function.add_block();
                self.label(block)?;
                continue;
            }
            while !self.cursor().at_line_end() {
                self.cursor().advance();
            }
            self.cursor().eat("\n");
        }
        Ok(())
    }

    /// The positions in the body of the tokens that are spelled like `name`.
    fn mentions(&self, name: Token) -> impl Iterator<Item = usize> {
        let cursor = &self.reader.cursor;
        let text = |position: usize| cursor.text(cursor.tokens[position]);
        (self.start..)
            .take_while(move |&position| text(position) != "}")
            .filter(move |&position| text(position) == cursor.text(name))
    }

    fn label(&mut self, block: Block) -> Parsed<()> {
        let form = "write `name:` or `name(x: i32, y: ptr):`";
        let name = self.cursor().name("a block's name")?;
        let fresh = self.blocks.insert(self.reader.cursor.text(name), block).is_none();
        self.cursor().defined_once(name, fresh)?;
        if self.cursor().at("(") {
            let params = self.cursor().list(ROUND, |cursor| {
                let name = cursor.name("a parameter's name")?;
                cursor.expect(":", form)?;
                Ok((name, cursor.ty()?))
            })?;
            for (name, ty) in params {
                let param = self.function.add_param(block, ty);
                self.define(name, param)?;
            }
        }
        self.cursor().expect(":", form)?;
        self.cursor().eat("\n");
        self.spans.insert(Site::Block(block), name.span);
        self.unread[block] = Some(self.cursor().position);
        Ok(())
    }

    fn at_block_end(&self) -> bool {
        self.reader.cursor.at("}") || self.at_label()
    }

    fn read_block(&mut self, block: Block) -> Parsed<()> {
        while !self.at_block_end() {
            let first = self.cursor().peek();
            let Some(mut terminator) = self.terminator()? else {
                self.instruction(block)?;
                continue;
            };
            self.spans.insert(Site::Exit(block), self.reader.cursor.span_from(first));
            terminator.location = self.reader.location(first)?;
            self.function[block].terminator = terminator;
            self.cursor().end_line()?;
            if self.at_block_end() {
                return Ok(());
            }
            let remedy = "start a new block before it, with a line such as `next:`";
            let next = self.cursor().peek();
            return self.cursor().fail(next, "this follows the end of a block", remedy);
        }
        let remedy = "end it with jump, branch, switch, indirect, return, trap or unreachable";
        let next = self.cursor().peek();
        self.cursor().fail(next, "the block before this has no terminator", remedy)
    }

    fn terminator(&mut self) -> Parsed<Option<Terminator>> {
        let cursor = &mut self.reader.cursor;
        if matches!(cursor.text(cursor.ahead(1)), "=" | ",") {
            return Ok(None);
        }
        let word = cursor.advance();
        let bare = |exit: Exit| Terminator { exit, ..Terminator::default() };
        Ok(Some(match cursor.text(word) {
            "jump" => Terminator::jump(self.edge()?),
            "branch" => {
                let condition = self.value(Some(Type::I1))?;
                Terminator::branch(condition, self.next_edge()?, self.next_edge()?)
            }
            "switch" => self.switch()?,
            "indirect" => self.indirect()?,
            "return" => {
                let types = self.function.signature.results.iter().map(|result| result.ty);
                let types: Vec<Type> = types.collect();
                let operands = self.operands()?;
                Terminator::ret(&self.resolve_all(&operands, &types)?)
            }
            "trap" => bare(Exit::Trap),
            "unreachable" => bare(Exit::Unreachable),
            _ => {
                cursor.position -= 1;
                return Ok(None);
            }
        }))
    }

    fn switch(&mut self) -> Parsed<Terminator> {
        let value = self.value(None)?;
        let ty = Some(self.function[value].ty).filter(|ty| ty.is_int()).unwrap_or(Type::I64);
        let default = self.next_edge()?;
        let (cases, mut terminator) = self.table(value, |body| {
            let literal = body.cursor().literal()?;
            Ok(body.cursor().scalar(literal, ty)?.unsigned() as u64)
        })?;
        terminator.edges.insert(0, default);
        Ok(Terminator { exit: Exit::Switch(cases), ..terminator })
    }

    fn indirect(&mut self) -> Parsed<Terminator> {
        let address = self.value(Some(self.pointer()))?;
        let (labels, terminator) = self.table(address, |body| {
            let position = body.cursor().position;
            let label = body.reader.symbol()?;
            if body.reader.defined.contains_key(&label) {
                return Ok(label);
            }
            body.cursor().position = position;
            body.reader.new_symbol(Definition::Label { function: body.function.symbol })
        })?;
        Ok(Terminator { exit: Exit::Indirect(labels), ..terminator })
    }

    /// Reads `, [KEY: EDGE, ...]` for a terminator that chooses by `value`.
    fn table<K>(
        &mut self,
        value: Value,
        mut key: impl FnMut(&mut Self) -> Parsed<K>,
    ) -> Parsed<(Vec<K>, Terminator)> {
        let form = "write `switch x, other, [1: one, 2: two]` or `indirect p, [@label: block]`";
        self.cursor().expect(",", form)?;
        let mut keys = Vec::new();
        let mut terminator =
            Terminator { args: Values::from_slice(&[value]), ..Default::default() };
        while self.cursor().list_continues(SQUARE, keys.is_empty())? {
            keys.push(key(self)?);
            self.cursor().expect(":", form)?;
            terminator.edges.push(self.edge()?);
        }
        Ok((keys, terminator))
    }

    fn next_edge(&mut self) -> Parsed<Edge> {
        self.cursor().expect(",", "write `branch c, then, else` or `switch x, other, [1: one]`")?;
        self.edge()
    }

    fn edge(&mut self) -> Parsed<Edge> {
        let token = self.cursor().name("a block")?;
        let name = self.cursor().text(token);
        let Some(&target) = self.blocks.get(name) else {
            let remedy = format!("check the spelling, or start one with the line `{name}:`");
            return self.cursor().fail(token, format!("there is no block `{name}`"), remedy);
        };
        let mut operands = Vec::new();
        let listed = self.cursor().at("(");
        while listed && self.cursor().list_continues(ROUND, operands.is_empty())? {
            operands.push(self.operand()?);
        }
        let params = &self.function[target].params;
        let types: Vec<Type> = params.iter().map(|&param| self.function[param].ty).collect();
        let args = self.resolve_all(&operands, &types)?;
        Ok(Edge { target, args, unlikely: self.cursor().eat("unlikely") })
    }

    /// Operands parted by commas, up to the end of the line or a mark.
    pub fn operands(&mut self) -> Parsed<Vec<Operand<'a>>> {
        let mut operands = Vec::new();
        let cursor = &self.reader.cursor;
        let after = cursor.ahead(1);
        let located =
            cursor.at("at") && (after.kind == Kind::String || cursor.text(after) == "none");
        let mut more = !cursor.at_line_end() && !located;
        while more {
            operands.push(self.operand()?);
            more = self.cursor().eat(",");
        }
        Ok(operands)
    }

    pub fn operand(&mut self) -> Parsed<Operand<'a>> {
        let written = self.cursor().eat_type();
        let token = self.cursor().peek();
        let text = self.cursor().text(token);
        let operand = match token.kind {
            Kind::Symbol => {
                let symbol = self.reader.symbol()?;
                Operand::Typed(self.function.leaf(Op::Symbol(symbol), self.pointer()))
            }
            _ if text == "undef" => Operand::Undef(self.cursor().advance()),
            _ if token.kind == Kind::Number || text == "-" || CONSTANT_WORDS.contains(&text) => {
                Operand::Number(token, self.cursor().literal()?)
            }
            Kind::Word => {
                self.cursor().advance();
                Operand::Typed(*self.values.get(text).ok_or_else(|| self.undefined(token))?)
            }
            _ => {
                let remedy = match token.kind {
                    Kind::String => "define it with `data @name = \"text\\0\"`, and use `@name`",
                    _ => "write a value's name, a number or `@symbol`, as in `add x, 1`",
                };
                return Err(self.cursor().expected("an operand", remedy));
            }
        };
        let Some(ty) = written else { return Ok(operand) };
        let value = self.resolve(operand, written)?;
        if self.function[value].ty != ty {
            let cause = format!("`{text}` is {}, not {ty}", self.function[value].ty);
            return self.cursor().fail(token, cause, "convert it, or remove the type");
        }
        Ok(Operand::Typed(value))
    }

    fn undefined(&self, name: Token) -> Diagnostic {
        let cursor = &self.reader.cursor;
        let text = cursor.text(name);
        let assigned = |position: usize| cursor.text(cursor.tokens[position + 1]) == "=";
        let (cause, remedy) = if self.mentions(name).any(assigned) {
            let cause = format!("`{text}` is not defined on every path to this use");
            (cause, "define it earlier, or pass it as a block parameter".to_owned())
        } else {
            let remedy = format!("check the spelling; a global is written `@{text}`");
            (format!("there is no value `{text}`"), remedy)
        };
        cursor.source.error(name.span, cause, remedy)
    }

    pub fn value(&mut self, ty: Option<Type>) -> Parsed<Value> {
        let operand = self.operand()?;
        self.resolve(operand, ty)
    }

    /// A surplus operand is given some type, so that the verifier can report the surplus.
    pub fn resolve_all(&mut self, operands: &[Operand<'a>], types: &[Type]) -> Parsed<Values> {
        let resolve = |(index, &operand): (usize, &Operand<'a>)| {
            let ty = types.get(index).copied().unwrap_or(self.usual_type(operand));
            self.resolve(operand, Some(ty))
        };
        operands.iter().enumerate().map(resolve).collect()
    }

    /// The type of an operand that nothing constrains. A whole number is as wide as a pointer,
    /// which suits a C parameter of type `int` or `size_t` alike.
    pub fn usual_type(&self, operand: Operand<'a>) -> Type {
        match operand {
            Operand::Typed(value) => self.function[value].ty,
            Operand::Number(_, literal) => literal.evident_type().unwrap_or(self.pointer()),
            Operand::Undef(_) => self.pointer(),
        }
    }

    /// `ty` is the type that a constant is to have.
    pub fn resolve(&mut self, operand: Operand<'a>, ty: Option<Type>) -> Parsed<Value> {
        let cursor = &self.reader.cursor;
        let (token, ty) = match operand {
            Operand::Typed(value) => return Ok(value),
            Operand::Number(token, literal) => (token, ty.or(literal.evident_type())),
            Operand::Undef(token) => (token, ty),
        };
        let Some(ty) = ty else {
            let remedy = "put a type before it, as in `i32 1`";
            return cursor.fail(token, "nothing tells this constant's type", remedy);
        };
        let Operand::Number(_, literal) = operand else {
            return Ok(self.function.leaf(Op::Undef, ty));
        };
        if ty.bits() > 64 {
            let remedy = "make it with `pair`, `sext` or `fpext`, or load it from data";
            return cursor.fail(token, format!("a constant cannot be as wide as {ty}"), remedy);
        }
        Ok(self.function.constant(cursor.scalar(literal, ty)?))
    }
}
