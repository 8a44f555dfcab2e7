//! Reading the declarations of types and relations.

use super::sections::read_step;
use crate::language::{Declaration, Element, Entry, Field, Function, Kind, Known, Merge, Mode};
use crate::language::{Opcodes, Program, Reads, Relation, Sort, TypeData};
use crate::store::MOST_GOALS;
use cranelift_entity::EntityRef;
use rewright_ir::{Diagnostic, Map, Op, Source, Span};
use rewright_syntax::{Name, Parser, TokenKind, suggest};
use std::sync::Arc;

/// The name of the file that alone may declare primitives and opaque types.
const PRIMITIVES: &str = "primitives.rules";

struct Column<'a> {
    /// `+` or `-`.
    is_input: Option<bool>,
    merge: Option<Merge>,
    element: Name<'a>,
    is_set: bool,
}

/// A declaration of a relation, whose types are still names.
struct Written<'a> {
    keyword: &'a str,
    name: Name<'a>,
    columns: Vec<Column<'a>>,
    flags: Declaration,
    /// For a primitive.
    mode: Mode,
    reads: Reads,
    opcodes: Opcodes,
}

/// Whether `KEYWORD NAME` comes `distance` tokens ahead, and then `mark`. Files that are older than
/// a keyword may use it as a name.
fn is_ahead(parser: &Parser<'_>, distance: usize, keywords: &[&str], mark: &str) -> bool {
    let (keyword, name) = (parser.text_ahead(distance), parser.ahead(distance + 1));
    keywords.contains(&keyword)
        && name.kind == TokenKind::Word
        && !name.starts_line
        && (keyword == "relation"
            || parser.text_ahead(distance + 2) == mark
                && !["if", "for", "in"].contains(&parser.text_ahead(distance + 1)))
}

/// Passes over a declaration of a type, a relation or a step, if one comes next.
pub fn skip_declaration(parser: &mut Parser<'_>) -> Result<bool, Diagnostic> {
    Ok(read_type(parser)?.is_some()
        || read_relation(parser)?.is_some()
        || read_step(parser)?.is_some())
}

fn read_type<'a>(parser: &mut Parser<'a>) -> Result<Option<(Name<'a>, TypeData)>, Diagnostic> {
    let data = |name: Name<'a>, members, narrower| {
        Some((name, TypeData { name: name.text.to_owned(), members, narrower }))
    };
    if parser.source.name == PRIMITIVES && parser.eat("opaque") {
        let name = parser.word("a name for the type")?;
        let narrower = match parser.eat("includes").then(|| parser.take().text) {
            Some("Block") => Some(Sort::BLOCK),
            other => other.map(|_| Sort::VALUE),
        };
        return Ok(data(name, Vec::new(), narrower));
    }
    if !is_ahead(parser, 0, &["enum"], "=") {
        return Ok(None);
    }
    let [_, name, _] = [(); 3].map(|()| parser.take());
    let members = parser.separated(|parser| parser.text("the name of a member"))?;
    Ok(data(name, members.iter().map(|member| member.text.to_owned()).collect(), None))
}

fn read_relation<'a>(parser: &mut Parser<'a>) -> Result<Option<Written<'a>>, Diagnostic> {
    let keywords = ["relation", "lattice", "query", "primitive", "constructor", "edit"];
    let keywords = &keywords[..if parser.source.name == PRIMITIVES { 6 } else { 3 }];
    let is_prefix =
        |at: usize, word| parser.text_ahead(at) == word && !parser.ahead(at + 1).starts_line;
    let is_public = is_prefix(0, "public");
    let is_module = is_prefix(is_public.into(), "module");
    let prefixes = usize::from(is_public) + usize::from(is_module);
    if !is_ahead(parser, prefixes, keywords, "(") {
        return Ok(None);
    }
    (0..prefixes).for_each(|_| _ = parser.take());
    let (keyword, name) = (parser.take().text, parser.take());
    if !parser.at("(") {
        let remedy = "write `relation NAME(Value, Int)`, with no hyphen in the name";
        return Err(parser.expected("`(`", remedy));
    }
    let columns = parser.parenthesized(read_column)?;
    let inputs =
        Known::of(columns.iter().take(Known::MOST_COLUMNS).map(|it| it.is_input == Some(true)));
    let mut written = Written {
        keyword,
        name,
        columns,
        flags: Declaration { is_public, is_module, ..Declaration::default() },
        mode: Mode { inputs, is_many: false, entry: Entry::new(0), method: name.text.to_owned() },
        reads: Reads::default(),
        opcodes: Opcodes::ALL,
    };
    while parser.on_line() && parser.text_ahead(1) != "(" && written.read_modifier(parser)? {}
    parser.eat(".");
    Ok(Some(written))
}

fn read_column<'a>(parser: &mut Parser<'a>) -> Result<Column<'a>, Diagnostic> {
    let is_input = if parser.eat("+") { Some(true) } else { parser.eat("-").then_some(false) };
    let merge = Merge::ALL.into_iter().find(|merge| parser.eat(merge.name()));
    let is_set = parser.eat("{");
    let element = parser.word("the type of a column")?;
    if is_set {
        parser.expect("}", "write a set as `{Block}`")?;
    } else if parser.peek().kind == TokenKind::Word {
        let remedy = "use min, max, and, or, flat, union, intersect or running";
        return Err(parser.source.error(
            element.span,
            format!("unknown merge `{}`", element.text),
            remedy,
        ));
    }
    Ok(Column { is_input, merge, element, is_set })
}

impl Written<'_> {
    fn read_modifier(&mut self, parser: &mut Parser<'_>) -> Result<bool, Diagnostic> {
        match (parser.text_ahead(0), ["primitive", "constructor"].contains(&self.keyword)) {
            ("first", false) => self.flags.is_first = true,
            ("backward", false) => self.flags.is_backward = true,
            ("universal", false) => self.flags.is_universal = true,
            ("limit", false) => return self.read_limit(parser).map(|()| true),
            ("many", true) => self.mode.is_many = true,
            ("symbols", true) => self.reads = self.reads | Reads::SYMBOLS,
            ("values", true) => self.reads = self.reads | Reads::VALUES,
            ("places", true) => self.reads = self.reads | Reads::PLACES,
            ("graph", true) => self.reads = self.reads | Reads::GRAPH,
            ("=", true) => {
                parser.take();
                self.mode.method = parser.text_ahead(0).to_owned();
            }
            ("on", true) => {
                parser.take();
                let names = parser.separated(|parser| parser.text("an opcode"))?;
                let code = |name: &Name<'_>| Op::names().position(|it| it == name.text);
                self.opcodes = Opcodes(names.iter().filter_map(code).map(|it| 1 << it).sum());
                return Ok(true);
            }
            _ => return Ok(false),
        }
        parser.take();
        Ok(true)
    }

    fn read_limit(&mut self, parser: &mut Parser<'_>) -> Result<(), Diagnostic> {
        parser.take();
        let is_named =
            self.keyword == "query" && parser.peek().kind == TokenKind::Word && !parser.at("else");
        self.flags.limit_setting = is_named.then(|| parser.take().text.to_owned());
        let limit = *self.flags.limit.insert(if is_named { 1 } else { parser.count()? });
        if !(1..=MOST_GOALS).contains(&limit) {
            let remedy = format!("give a number from 1 to {MOST_GOALS}");
            return Err(parser.source.error(parser.last(), "this limit is out of range", remedy));
        }
        if self.keyword == "query" {
            let remedy = "state the safe answer at the limit: `else true` or `else false`";
            parser.expect("else", remedy)?;
            self.flags.otherwise = parser.eat("true");
            if !self.flags.otherwise && !parser.eat("false") {
                return Err(parser.expected("`true` or `false`", remedy));
            }
        }
        Ok(())
    }

    /// The first mistake in it, and the remedy.
    fn mistake(&self, fields: &[Field]) -> Option<(&'static str, &'static str)> {
        let (columns, flags, is_query) = (&self.columns, &self.flags, self.keyword == "query");
        let merged = fields.iter().filter(|field| field.merge.is_some()).count();
        let outputs = columns.iter().filter(|column| column.is_input == Some(false)).count();
        let is_of_function = |field: &Field| field.sort.member().is_dense();
        let merges_wrongly = |it: &Column<'_>| it.merge.is_some() != (it.is_input == Some(false));
        Some(match self.keyword {
            _ if fields.len() > Known::MOST_COLUMNS => {
                ("this relation has more than 14 columns", "split it into several")
            }
            "primitive" | "constructor" | "edit" => return None,
            _ if fields.iter().any(|it| it.merge == Some(Merge::Running))
                && (is_query || merged > 1 || fields.len() < 3) =>
            {
                (
                    "a running total needs a group, an order and one amount",
                    "write `lattice NAME(Block, Value, running Int)`",
                )
            }
            _ if fields.iter().any(|it| it.merge.is_some_and(|merge| !merge.suits(it.sort))) => (
                "a column of this type cannot merge in that way",
                "min and max take Int, Value or Block; and and or take Int; union and intersect take a set",
            ),
            _ if columns.iter().any(|column| column.is_input.is_some() != is_query) => (
                "every column of a query has a mode, and no other column does",
                "write `query NAME(+Value, -Int)`, with + for what is given",
            ),
            "relation" if merged > 0 => {
                ("a column merges only in a lattice", "declare it with `lattice`")
            }
            "lattice"
                if merged == 0
                    || fields[fields.len() - merged..].iter().any(|it| it.merge.is_none()) =>
            {
                (
                    "a lattice ends with the columns that merge",
                    "write `lattice NAME(Block, min Int)`",
                )
            }
            "query" if merged > 0 && (flags.is_first || columns.iter().any(merges_wrongly)) => (
                "a query merges all of its outputs or none, and then cannot be `first`",
                "write `query NAME(+Value, -min Int, -max Int)`",
            ),
            "query" if flags.otherwise && outputs > 0 => (
                "`else true` gives no value to an output",
                "write `else false`, and give the safe answer in a last clause",
            ),
            "query" if flags.is_module || flags.is_backward => {
                ("a query is not stored", "remove `module` and `backward`")
            }
            _ if !is_query && flags.is_first => ("only a query can be `first`", "remove the word"),
            _ if !is_query
                && flags.limit.is_some()
                && !fields.iter().any(|it| it.merge == Some(Merge::Union)) =>
            {
                (
                    "this limit bounds nothing",
                    "a limit is for a recursive query, or for a lattice with a `union` column",
                )
            }
            _ if flags.is_module && fields.iter().any(is_of_function) => (
                "a value or a block belongs to one function",
                "give a relation over the module columns of names and numbers",
            ),
            _ => return None,
        })
    }
}

/// Each thing that `read` finds, anywhere in the file.
fn all<'a, T>(
    source: &'a Source,
    read: fn(&mut Parser<'a>) -> Result<Option<T>, Diagnostic>,
) -> Result<Vec<T>, Diagnostic> {
    let (mut parser, mut found) = (Parser::new(source)?, Vec::new());
    while !parser.at_end() {
        match read(&mut parser)? {
            Some(item) => found.push(item),
            None => _ = parser.take(),
        }
    }
    Ok(found)
}

impl Program {
    /// Whether a file declares a type, a relation or a step. This needs no program.
    pub fn is_declared_in(source: &Source) -> Result<bool, Diagnostic> {
        let is_keyword =
            |word: &str| source.text.split(word).skip(1).any(|it| it.starts_with([' ', '\t']));
        let may_be = ["relation", "lattice", "query", "enum", "step"].into_iter().any(is_keyword);
        Ok(may_be && !all(source, |parser| Ok(skip_declaration(parser)?.then_some(())))?.is_empty())
    }

    /// Takes in all the declarations of a file, so that they may stand anywhere in it.
    pub fn declare_all(&mut self, source: &Arc<Source>) -> Result<(), Diagnostic> {
        self.declare_types(source)?;
        self.declare_relations(source)
    }

    pub(super) fn declare_types(&mut self, source: &Arc<Source>) -> Result<(), Diagnostic> {
        self.declare_steps(source)?;
        for (name, data) in all(source, read_type)? {
            match self.element(name.text) {
                Some(Element::Declared(id)) if self.types[id] == data => {}
                Some(Element::Declared(id)) if id.index() < self.sealed.2 => {
                    _ = self.types.push(data)
                }
                None => _ = self.types.push(data),
                Some(_) => {
                    let cause = format!("there is already a type `{}`", name.text);
                    return Err(source.error(name.span, cause, "give this one another name"));
                }
            }
        }
        Ok(())
    }

    fn element(&self, name: &str) -> Option<Element> {
        let declared = self.types.keys().rev().map(Element::Declared);
        let mut all = [Element::Value, Element::Block, Element::Int, Element::Name]
            .into_iter()
            .chain(declared);
        all.find(|&element| self.sort_name(Sort::of(element)) == name)
    }

    pub(super) fn declare_relations(&mut self, source: &Arc<Source>) -> Result<(), Diagnostic> {
        let mut seen: Map<String, Span> = Map::default();
        for written in all(source, read_relation)? {
            let name = written.name;
            if !self.owns(source, name.span) {
                continue;
            }
            let fields: Vec<Field> = written
                .columns
                .iter()
                .map(|it| self.field(source, it))
                .collect::<Result<_, _>>()?;
            if let Some((cause, remedy)) = written.mistake(&fields) {
                return Err(source.error(name.span, cause, remedy));
            }
            if self.is_machine && written.flags.is_module {
                let cause = "a step on machine code sees one function at a time";
                return Err(source.error(name.span, cause, "remove `module`"));
            }
            let mut declaration =
                Declaration { name: name.text.to_owned(), fields, ..written.flags.clone() };
            if written.keyword == "constructor" {
                declaration.name += &format!("({})", declaration.fields.len() - 1);
            }
            if written.keyword == "edit" {
                declaration.fields.insert(0, Field { sort: Sort::INT, merge: None });
                self.edits.push(Declaration { kind: Kind::Stored, is_edit: true, ..declaration });
                continue;
            } else if ["primitive", "constructor"].contains(&written.keyword) {
                self.declare_primitive(declaration, written);
                continue;
            }
            self.place_in_step(source, name, &mut declaration)?;
            if let Some(earlier) = seen.insert(declaration.name.clone(), name.span) {
                let line = source.line(earlier);
                let cause = format!("relation `{}` is already declared, on line {line}", name.text);
                return Err(source.error(name.span, cause, "give one of the two another name"));
            }
            let kind = if written.keyword == "query" {
                Kind::Query(written.mode.inputs)
            } else {
                Kind::Stored
            };
            self.declare(source, name, Declaration { kind, ..declaration })?;
        }
        self.declare_edits(source)
    }

    /// Makes a relation private if it stands in a step, and gives it the step's setting for a limit.
    fn place_in_step(
        &self,
        source: &Source,
        name: Name<'_>,
        declaration: &mut Declaration,
    ) -> Result<(), Diagnostic> {
        let section = self.section(source, name.span);
        if let Some(setting) = &declaration.limit_setting {
            let default = section.and_then(|it| it.setting(setting)).ok_or_else(|| {
                let remedy = format!("give a number, or declare it: `step NAME {setting} = 100`");
                source.error(name.span, format!("the limit `{setting}` is no setting"), remedy)
            })?;
            declaration.limit = Some(default.clamp(1, MOST_GOALS));
        }
        if let Some(section) = section.filter(|_| !declaration.is_public) {
            declaration.name = section.qualify(name.text);
        }
        Ok(())
    }

    fn field(&self, source: &Source, column: &Column<'_>) -> Result<Field, Diagnostic> {
        let Name { text, span } = column.element;
        let element = self.element(text).ok_or_else(|| {
            let declared = self.types.values().map(|it| it.name.as_str());
            let remedy =
                suggest(text, declared, "use Value, Block, Int or Name, or declare an `enum`");
            source.error(span, format!("unknown type of column `{text}`"), remedy)
        })?;
        Ok(Field { sort: Sort { element, is_set: column.is_set }, merge: column.merge })
    }

    /// A second declaration adds a mode, or with other columns, a twin.
    fn declare_primitive(&mut self, declaration: Declaration, written: Written<'_>) {
        let Written { mode, reads, opcodes, .. } = written;
        let mode = Mode { entry: Entry::new(self.entries), ..mode };
        self.entries += 1;
        let earlier = self.find(&declaration.name);
        if let Some(earlier) = earlier.filter(|&earlier| self[earlier].fields == declaration.fields)
        {
            if let Kind::Primitive { modes, .. } = &mut self.relations[earlier].declaration.kind {
                modes.push(mode);
            }
            return;
        }
        let kind = Kind::Primitive { modes: vec![mode], opcodes, twin: None, reads };
        let added = self.add(Declaration { kind, ..declaration });
        if let Some(earlier) = earlier {
            self.by_name.insert(self[earlier].name.clone(), earlier);
            if let Kind::Primitive { twin, .. } = &mut self.relations[earlier].declaration.kind {
                *twin = Some(added);
            }
        }
    }

    fn declare(
        &mut self,
        source: &Arc<Source>,
        name: Name<'_>,
        declaration: Declaration,
    ) -> Result<(), Diagnostic> {
        let refuse =
            |cause: String| Err(source.error(name.span, cause, "give this one another name"));
        let earlier = self.find(&declaration.name);
        match earlier.filter(|&earlier| !self.is_library(earlier)) {
            // Each of several files may declare the relation that they share.
            Some(earlier) if self[earlier] == declaration => return Ok(()),
            Some(earlier) => {
                return refuse(format!(
                    "there is already a relation `{}`",
                    self.signature(earlier)
                ));
            }
            None if (self.is_reserved)(name.text)
                || Function::named(name.text).is_some_and(Function::is_reserved) =>
            {
                return refuse(format!("`{}` is the name of an operator or function", name.text));
            }
            None => {}
        }
        self.warnings.extend(earlier.and_then(|hidden| self.hiding(source, name, hidden)));
        self.add_derived(source, name.span, declaration);
        Ok(())
    }

    /// Adds a derived relation, and if it is over the module, each function's share of it.
    pub(super) fn add_derived(
        &mut self,
        source: &Arc<Source>,
        span: Span,
        declaration: Declaration,
    ) -> Relation {
        let share = declaration.is_module.then(|| {
            let fields = declaration.sorts().map(|sort| Field { sort, merge: None }).collect();
            let name = format!("{} (of one function)", declaration.name);
            self.add(Declaration { name, fields, kind: Kind::Stored, ..Declaration::default() })
        });
        let relation = self.add(declaration);
        for each in share.into_iter().chain([relation]) {
            self.relations[each].origin = Some((Arc::clone(source), span));
        }
        self.relations[relation].share = share;
        share.inspect(|&share| self.relations[share].share_of = Some(relation));
        relation
    }

    fn hiding(&self, source: &Source, name: Name<'_>, hidden: Relation) -> Option<Diagnostic> {
        let (file, _) =
            self.relations[hidden].origin.as_ref().filter(|_| self[hidden].is_public)?;
        let cause = format!(
            "this hides `{}` of {} only from --rules files: the steps go on using that one",
            name.text, file.name
        );
        let remedy = "to change what steps do, edit that file in a copy from `rewright export DIR`, and pass --library DIR; else give this relation another name";
        Some(source.error(name.span, cause, remedy))
    }
}
