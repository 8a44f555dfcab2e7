//! Data as text.

use crate::evaluation::Edit;
use crate::primitives::{Decode, Encode, Location, OTHER_SIDE, Point};
use cranelift_entity::EntityRef;
use rewright_datalog::{Database, Datum, Element, Relation, Sort, TOP, name_of_text};
use rewright_ir::{AliasTag, AliasType, Block, Function, Globals, Op, Symbol, Type, Value, text};

/// Spells the columns of the facts of one function, or of the module.
#[derive(Clone, Copy)]
pub struct Speller<'a> {
    pub database: Database<'a>,
    pub function: Option<&'a Function>,
    pub globals: &'a Globals,
}

impl Speller<'_> {
    /// `name(a, b)`, with `_` for a column that is not given.
    pub fn fact(
        &self,
        relation: Relation,
        columns: impl IntoIterator<Item = Option<Datum>>,
    ) -> String {
        let declaration = &self.database.program[relation];
        let cell = |(datum, sort): (Option<Datum>, Sort)| {
            datum.map_or("_".to_owned(), |datum| self.argument(sort, datum))
        };
        let written = columns.into_iter().zip(declaration.sorts()).skip(declaration.is_edit.into());
        format!("{}({})", declaration.name, written.map(cell).collect::<Vec<_>>().join(", "))
    }

    /// As the head of a clause would have it.
    pub fn edit(&self, edit: &Edit) -> String {
        let program = self.database.program;
        let declaration = &program.edits[edit.kind as usize];
        let cell = |(&datum, sort): (&Datum, Sort)| {
            let made = self.database.host.spell(&program.sort_name(sort), datum);
            made.unwrap_or_else(|| self.argument(sort, datum))
        };
        let written = edit.columns.iter().zip(declaration.sorts().skip(1));
        format!("{}({})", declaration.name, written.map(cell).collect::<Vec<_>>().join(", "))
    }

    /// Like [`Speller::brief`], but a name is in quotes.
    pub fn argument(&self, sort: Sort, datum: Datum) -> String {
        let is_name = sort == Sort::NAME || !self.database.program.members(sort).is_empty();
        match is_name && datum != TOP {
            true => format!("\"{}\"", self.cell(sort, datum)),
            false => self.brief(sort, datum),
        }
    }

    /// Like [`Speller::cell`], but an instruction that has no result is only named.
    pub fn brief(&self, sort: Sort, datum: Datum) -> String {
        let text = self.cell(sort, datum);
        text.split_once(" (")
            .filter(|_| sort == Sort::VALUE)
            .map_or(&*text, |parts| parts.0)
            .to_owned()
    }

    pub fn cell(&self, sort: Sort, datum: Datum) -> String {
        let program = self.database.program;
        match (sort.element, self.function) {
            (Element::Int, _) if !sort.is_set && datum != TOP => datum.to_string(),
            _ if datum == TOP => "top()".to_owned(),
            _ if sort.is_set => {
                let members = self
                    .database
                    .host
                    .store()
                    .sets
                    .each(datum)
                    .map(|it| self.brief(sort.member(), it));
                format!(
                    "{{{}}}",
                    members.collect::<Vec<_>>().into_iter().rev().collect::<Vec<_>>().join(", ")
                )
            }
            (Element::Value, Some(function)) => {
                text::print_value(function, self.globals, Value::new(datum as usize))
            }
            (Element::Block, _) => Block::new(datum as usize).to_string(),
            (Element::Name, _) => self.name(datum).unwrap_or("?").to_owned(),
            (Element::Declared(id), _) => match program.types[id].members.get(datum as usize) {
                Some(member) => member.clone(),
                None => {
                    self.opaque(&program.types[id].name, datum).unwrap_or_else(|| datum.to_string())
                }
            },
            _ => datum.to_string(),
        }
    }

    /// The datum that is spelled so, if it can be found.
    pub fn read(&self, sort: Sort, text: &str) -> Option<Datum> {
        let among = |mut candidates: Box<dyn Iterator<Item = Datum>>| {
            candidates.find(|&it| self.brief(sort, it) == text.trim_matches('"'))
        };
        let (values, blocks) =
            (self.database.host.values() as Datum, self.database.host.blocks() as Datum);
        let value = |text: &str| self.read(Sort::VALUE, text).map(|it| Value::new(it as usize));
        match (sort.element, self.database.program.members(sort).len() as Datum) {
            _ if text == "top()" => Some(TOP),
            _ if sort.is_set => None,
            (Element::Int, _) => text.parse().ok(),
            (Element::Name, _) => {
                Some(self.database.name(text.trim_matches('"').trim_start_matches('@')))
            }
            (Element::Value, _) => among(Box::new(0..values)),
            (Element::Block, _) => among(Box::new(0..blocks)),
            (_, members @ 1..) => among(Box::new(0..members)),
            (Element::Declared(id), _) => match self.database.program.types[id].name.as_str() {
                "Tag" => among(Box::new(0..self.globals.alias_tags.len() as Datum)),
                "AliasType" => among(Box::new(0..self.globals.alias_types.len() as Datum)),
                "Point" => among(Box::new(
                    (0..values).map(|it| 2 * it).chain((0..blocks).map(|it| 2 * it + 1)),
                )),
                "Term" | "Label" => None,
                _ if text == "anywhere" => Some(Location::Anywhere(None).datum()),
                _ => {
                    let (pointer, owner) = text.strip_prefix('[')?.split_once("] of ")?;
                    Some(
                        Location::Operand { owner: value(owner)?, pointer: value(pointer)? }
                            .datum(),
                    )
                }
            },
        }
    }

    fn name(&self, datum: Datum) -> Option<&str> {
        let symbol =
            u32::try_from(datum).ok().map(|index| self.globals.name(Symbol::from_u32(index)));
        let exits = ["jump", "branch", "switch", "indirect", "return", "trap", "unreachable"];
        let built_in =
            Op::names().chain(Type::ALL.map(Type::name)).chain(exits).map(|it| it as &str);
        let mut others =
            built_in.chain(self.globals.alias_types.values().map(|it| it.name.as_str()));
        symbol
            .or_else(|| others.find(|it| name_of_text(it) == datum))
            .or_else(|| self.database.program.literal(datum))
    }

    fn opaque(&self, ty: &str, datum: Datum) -> Option<String> {
        let function = self.function.unwrap_or(crate::evaluation::no_function());
        let bounds = crate::primitives::Bounds {
            function,
            globals: self.globals,
            blocks: function.blocks.len(),
        };
        let value = |value: Value| self.brief(Sort::VALUE, value.as_u32().into());
        let type_name = |ty: AliasType| self.globals.alias_types[ty].name.replace(' ', "_");
        let tag = |tag: AliasTag| {
            let data = self.globals.alias_tags[tag];
            let (base, access) = (type_name(data.base), type_name(data.access));
            if data.base == data.access { base } else { format!("{base}+{}:{access}", data.offset) }
        };
        let tagged = |place: String, own: Option<AliasTag>| {
            own.map_or(place.clone(), |it| format!("{place} as {}", tag(it)))
        };
        Some(match ty {
            "Tag" => tag(Decode::decode(datum, bounds)?),
            "AliasType" => type_name(Decode::decode(datum, bounds)?),
            "Term" | "Label" => self.database.host.spell(ty, datum)?,
            "Point" if datum >= OTHER_SIDE => self.database.host.spell(ty, datum)?,
            "Point" => match Decode::decode(datum, bounds)? {
                Point::After(inst) => format!("after {}", value(inst)),
                Point::Entering(block) => format!("entering {block}"),
            },
            _ => match Decode::decode(datum, bounds)
                .filter(|it| self.function.is_some() || matches!(it, Location::InSymbol(..)))?
            {
                Location::Operand { owner, pointer } => {
                    format!("[{}] of {}", value(pointer), value(owner))
                }
                Location::Through(pointer, own) => tagged(format!("[{}]", value(pointer)), own),
                Location::InSymbol(symbol, own) => {
                    tagged(format!("[@{}]", self.globals.name(symbol)), own)
                }
                Location::Anywhere(own) => tagged("anywhere".to_owned(), own),
            },
        })
    }
}
