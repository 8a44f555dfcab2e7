//! Reading and printing `footprint [reads param 0 tag int, writes @count, captures 1]`.

use super::Parsed;
use super::cursor::SQUARE;
use super::items::Reader;
use super::literal::symbol;
use super::print_items::list;
use crate::{Base, Footprint, Globals, Region};
use std::fmt::{self, Formatter};

const FORM: &str = "write `reads PLACE`, `writes PLACE` or `captures N`, where a place is `any`, `param N` or a symbol";

impl Reader<'_> {
    pub fn footprint(&mut self) -> Parsed<Footprint> {
        let mut footprint = Footprint::default();
        let mut first = true;
        while self.cursor.list_continues(SQUARE, std::mem::take(&mut first))? {
            if self.cursor.eat("captures") {
                footprint.captures |= 1 << self.parameter_number()?;
            } else if self.cursor.eat("reads") {
                footprint.reads.push(self.region()?);
            } else {
                self.cursor.expect("writes", FORM)?;
                footprint.writes.push(self.region()?);
            }
        }
        Ok(footprint)
    }

    fn region(&mut self) -> Parsed<Region> {
        let base = match () {
            () if self.cursor.eat("any") => Base::Anywhere,
            () if self.cursor.eat("param") => Base::Parameter(self.parameter_number()?),
            () => Base::Symbol(self.symbol()?),
        };
        let tag = self.cursor.eat("tag").then(|| self.known_alias_tag()).transpose()?;
        Ok(Region { base, tag })
    }

    fn parameter_number(&mut self) -> Parsed<u8> {
        let (token, number) = (self.cursor.peek(), self.cursor.count::<u8>()?);
        if usize::from(number) < Footprint::PARAMETERS {
            return Ok(number);
        }
        let cause = format!("a footprint speaks of the first {} parameters", Footprint::PARAMETERS);
        self.cursor.fail(token, cause, "write `any` for what later ones point to")
    }
}

pub(super) fn print(
    out: &mut Formatter<'_>,
    footprint: &Footprint,
    globals: &Globals,
) -> fmt::Result {
    let entry = |verb: &str, region: &Region| {
        let tag = region.tag.map_or(String::new(), |tag| format!(" tag {tag}"));
        match region.base {
            Base::Anywhere => format!("{verb} any{tag}"),
            Base::Symbol(name) => format!("{verb} {}{tag}", symbol(globals.name(name))),
            Base::Parameter(number) => format!("{verb} param {number}{tag}"),
        }
    };
    let reads = footprint.reads.iter().map(|region| entry("reads", region));
    let writes = footprint.writes.iter().map(|region| entry("writes", region));
    let captured = (0..Footprint::PARAMETERS).filter(|&number| footprint.captures(number));
    write!(out, " footprint [")?;
    list(out, reads.chain(writes).chain(captured.map(|number| format!("captures {number}"))))?;
    write!(out, "]")
}
