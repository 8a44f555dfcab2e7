//! Metadata: alias tags, source lines, branch weights and module flags. A node is read only when
//! something asks for it, so the bulk of debug information is never parsed.

use super::fault::{Fault, Locate, Result, deeper, require};
use super::lexer::{Kind, Lexer, Token};
use crate::{
    AliasTag, AliasTagData, AliasType, AliasTypeData, Globals, Location, LocationData, Map,
};

/// A node, by the offset in the text at which its contents start.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Node(u32);

#[derive(Clone, Copy)]
enum Item<'a> {
    Node(Node),
    Text(Token<'a>),
    Number(u64),
    Other,
}

#[derive(Default)]
pub struct Metadata<'a> {
    text: &'a str,
    nodes: Map<&'a str, Node>,
    tags: Map<Node, Option<AliasTag>>,
    alias_types: Map<Node, Option<AliasType>>,
    /// The index in [`Globals::files`] for each scope.
    scopes: Map<Node, u32>,
    files: Map<String, u32>,
    lines: Map<LocationData, Location>,
}

impl<'a> Metadata<'a> {
    pub fn new(text: &'a str) -> Metadata<'a> {
        Metadata { text, ..Metadata::default() }
    }

    /// Notes where the definition that `line` holds is.
    pub fn define(&mut self, mut line: Lexer<'a>) -> Result<()> {
        let name = line.take();
        line.expect(b'=')?;
        line.eat_word("distinct");
        let start = line.expect_kind(Kind::Metadata, "a metadata node")?.span.start;
        let is_new = self.nodes.insert(name.text, Node(start)).is_none();
        require(is_new, "the node is defined twice").at(name.span)
    }

    pub fn has_debug_information(&self) -> bool {
        self.nodes.contains_key("llvm.dbg.cu")
    }

    /// Reads a reference to a node, or a node written in place.
    pub fn node(&self, lexer: &mut Lexer<'a>) -> Result<Node> {
        let token = lexer.expect_kind(Kind::Metadata, "a metadata node")?;
        if !token.text.starts_with(|first: char| first.is_ascii_digit()) {
            lexer.skip_brackets()?;
            return Ok(Node(token.span.start));
        }
        let missing = || Fault::malformed(format_args!("`!{}` is not defined", token.text));
        self.nodes.get(token.text).copied().ok_or_else(missing).at(token.span)
    }

    /// The items of `!{...}`.
    fn tuple(&self, node: Node) -> Result<Vec<Item<'a>>> {
        let mut lexer = Lexer::new(self.text, node.0);
        lexer.advance();
        lexer.expect(b'{')?;
        let mut items = Vec::new();
        while lexer.list_continues(items.len(), b'}')? {
            items.push(self.item(&mut lexer)?);
        }
        Ok(items)
    }

    /// Reads up to the next comma or closing bracket.
    fn item(&self, lexer: &mut Lexer<'a>) -> Result<Item<'a>> {
        let mut item = Item::Other;
        loop {
            let mut ahead = *lexer;
            let token = ahead.take();
            match token.kind {
                Kind::Mark(b',' | b')' | b'}') | Kind::End => return Ok(item),
                Kind::Mark(b'(' | b'[' | b'{') => lexer.skip_brackets()?,
                Kind::Metadata if ahead.token.kind != Kind::String => {
                    item = Item::Node(self.node(lexer)?);
                }
                kind => {
                    item = match kind {
                        Kind::String => Item::Text(token),
                        // LLVM prints a large weight as a negative `i32`.
                        Kind::Number => token.text.parse().map_or(Item::Other, |number: i64| {
                            Item::Number(u64::try_from(number).unwrap_or((number as u32).into()))
                        }),
                        _ => Item::Other,
                    };
                    *lexer = ahead;
                }
            }
        }
    }

    /// The `wanted` fields of a node such as `!DIFile(name: value, ...)`.
    fn fields<const N: usize>(&self, node: Node, wanted: [&str; N]) -> Result<[Item<'a>; N]> {
        let mut lexer = Lexer::new(self.text, node.0);
        lexer.advance();
        lexer.expect(b'(')?;
        let (mut found, mut count) = ([Item::Other; N], 0);
        while lexer.list_continues(count, b')')? {
            let name = lexer.expect_kind(Kind::Label, "the name of a field")?.text;
            let item = self.item(&mut lexer)?;
            if let Some(index) = wanted.iter().position(|&wanted| wanted == name) {
                found[index] = item;
            }
            count += 1;
        }
        Ok(found)
    }

    /// Whether the module is position-independent, but not an executable.
    pub fn is_shared(&self) -> Result<bool> {
        let Some(&flags) = self.nodes.get("llvm.module.flags") else { return Ok(false) };
        let (mut independent, mut executable) = (false, false);
        for flag in self.tuple(flags)? {
            let Item::Node(flag) = flag else { continue };
            if let [_, Item::Text(name), Item::Number(1..)] = self.tuple(flag)?[..] {
                independent |= name.text == "PIC Level";
                executable |= name.text == "PIE Level";
            }
        }
        Ok(independent && !executable)
    }

    /// The numbers of a `!prof` node, if they are branch weights.
    pub fn weights(&self, node: Node) -> Result<Vec<u64>> {
        let items = self.tuple(node)?;
        let are_weights =
            matches!(items[..], [Item::Text(name), ..] if name.text == "branch_weights");
        let weight = |item: &Item<'_>| match *item {
            Item::Number(weight) if are_weights => Some(weight),
            _ => None,
        };
        Ok(items.iter().filter_map(weight).collect())
    }

    /// The tag for a `!tbaa` node. One of an unfamiliar form gives none, which is always safe.
    pub fn tag(&mut self, node: Node, globals: &mut Globals) -> Result<Option<AliasTag>> {
        if let Some(&tag) = self.tags.get(&node) {
            return Ok(tag);
        }
        let mut tag = None;
        if let [Item::Node(base), Item::Node(access), Item::Number(offset), ..] =
            self.tuple(node)?[..]
            && let Some(base) = self.alias_type(base, globals, 0)?
            && let Some(access) = self.alias_type(access, globals, 0)?
        {
            tag = Some(globals.alias_tags.push(AliasTagData { base, access, offset }));
        }
        self.tags.insert(node, tag);
        Ok(tag)
    }

    fn alias_type(
        &mut self,
        node: Node,
        globals: &mut Globals,
        depth: u32,
    ) -> Result<Option<AliasType>> {
        if let Some(&known) = self.alias_types.get(&node) {
            return Ok(known);
        }
        let depth = deeper(depth, "the alias type")?;
        let items = self.tuple(node)?;
        let [Item::Text(name), ref rest @ ..] = items[..] else { return Ok(None) };
        let mut members = Vec::new();
        for pair in rest.chunks(2) {
            let (member, offset) = match *pair {
                [Item::Node(member)] => (self.alias_type(member, globals, depth)?, 0),
                [Item::Node(member), Item::Number(offset)] => {
                    (self.alias_type(member, globals, depth)?, offset)
                }
                _ => (None, 0),
            };
            members.push(member.map(|member| (offset, member)));
        }
        let name = String::from_utf8_lossy(&name.bytes()?).into_owned();
        let ty = members.into_iter().collect::<Option<Vec<_>>>().map(|mut members| {
            members.sort_by_key(|member| member.0);
            globals.alias_types.push(AliasTypeData { name, members })
        });
        self.alias_types.insert(node, ty);
        Ok(ty)
    }

    /// The line of a `!DILocation` or a `!DISubprogram`, if it has one.
    pub fn location(&mut self, node: Node, globals: &mut Globals) -> Result<Option<Location>> {
        let (line, scope) = match self.fields(node, ["line", "scope", "file"])? {
            [Item::Number(line @ 1..), _, Item::Node(_)] => (line, node),
            [Item::Number(line @ 1..), Item::Node(scope), _] => (line, scope),
            _ => return Ok(None),
        };
        let data = LocationData { file: self.file(scope, globals)?, line: line as u32 };
        Ok(Some(*self.lines.entry(data).or_insert_with(|| globals.locations.push(data))))
    }

    fn file(&mut self, scope: Node, globals: &mut Globals) -> Result<u32> {
        if let Some(&file) = self.scopes.get(&scope) {
            return Ok(file);
        }
        let mut index = 0;
        if let [Item::Node(file)] = self.fields(scope, ["file"])?
            && let [Item::Text(name), Item::Text(directory)] =
                self.fields(file, ["filename", "directory"])?
        {
            let mut path = name.bytes()?;
            if !path.starts_with(b"/") && !directory.text.is_empty() {
                path = [directory.bytes()?, path].join(&b'/');
            }
            let path = String::from_utf8_lossy(&path).into_owned();
            index = *self.files.entry(path).or_insert_with_key(|path| {
                globals.files.push(path.clone());
                globals.files.len() as u32 - 1
            });
        }
        self.scopes.insert(scope, index);
        Ok(index)
    }
}
