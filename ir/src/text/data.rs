//! Reading data and its initializer.

use super::Parsed;
use super::items::Reader;
use super::lexer::Kind;
use super::words::usual_align;
use crate::{Chunk, Data, Definition, Type};

impl Reader<'_> {
    pub fn data(&mut self) -> Parsed<()> {
        let name = self.cursor.peek();
        let symbol = self.new_symbol(Definition::Data(Data::default()))?;
        let aligned = self.symbol_marks(symbol)?;
        self.cursor
            .expect("=", "give the contents, as in `data @name = i32 1, 2` or `= zeros 8`")?;
        let (chunks, align) = self.chunks()?;
        let layout = self.globals.layout;
        let size: u128 = chunks.iter().map(|chunk| u128::from(chunk.size(layout))).sum();
        if size > layout.pointer.mask() {
            let cause = format!("{size} bytes do not fit the target's memory");
            return self.cursor.fail(name, cause, "make the data smaller");
        }
        let data = &mut self.globals.symbols[symbol];
        if !aligned {
            data.align = align;
        }
        if let Definition::Data(contents) = &mut data.definition {
            contents.chunks = chunks;
        }
        Ok(())
    }

    /// The pieces, and the alignment that suits them.
    fn chunks(&mut self) -> Parsed<(Vec<Chunk>, u32)> {
        let layout = self.globals.layout;
        let mut chunks = Vec::new();
        let mut align = 1;
        // A type holds for the numbers that follow it.
        let mut ty = None;
        let mut more = !self.cursor.at_line_end();
        while more {
            let written = self.cursor.eat_type();
            ty = written.or(ty);
            let (chunk, unit) = self.chunk(ty, written)?;
            align = align.max(usual_align(unit, layout));
            match (chunks.last_mut(), chunk) {
                (Some(Chunk::Bytes(run)), Chunk::Bytes(bytes)) if ty.is_some() => run.extend(bytes),
                (_, chunk) => chunks.push(chunk),
            }
            more = self.cursor.eat(",");
        }
        Ok((chunks, align))
    }

    /// One piece, and the type whose alignment it asks for.
    fn chunk(&mut self, ty: Option<Type>, written: Option<Type>) -> Parsed<(Chunk, Type)> {
        let pointer = self.globals.layout.pointer;
        match (self.cursor.peek().kind, ty) {
            (Kind::Symbol, _) => Ok((self.address(written.unwrap_or(pointer))?, pointer)),
            (Kind::String, _) if written.is_none() => {
                Ok((Chunk::Bytes(self.cursor.bytes()?), Type::I8))
            }
            _ if written.is_none() && self.cursor.eat("zeros") => {
                Ok((Chunk::Zeros(self.cursor.count()?), pointer))
            }
            (_, Some(ty)) => {
                let literal = self.cursor.literal()?;
                let bytes = self.cursor.scalar(literal, ty)?.unsigned().to_le_bytes();
                Ok((Chunk::Bytes(bytes[..ty.bytes() as usize].to_vec()), ty))
            }
            (_, None) => {
                let remedy = "write a string, a symbol, `zeros N`, or numbers after their type";
                Err(self.cursor.expected("data", remedy))
            }
        }
    }

    fn address(&mut self, ty: Type) -> Parsed<Chunk> {
        let first = self.cursor.peek();
        let symbol = self.symbol()?;
        let is_difference = self.cursor.at("-") && self.cursor.ahead(1).kind == Kind::Symbol;
        if is_difference && matches!(ty, Type::I8 | Type::I16 | Type::I32 | Type::I64) {
            self.cursor.advance();
            let (minus, offset) = (self.symbol()?, self.cursor.offset()?);
            Ok(Chunk::Difference { ty, plus: symbol, minus, offset })
        } else if ty == self.globals.layout.pointer {
            Ok(Chunk::Address { symbol, offset: self.cursor.offset()? })
        } else {
            let remedy = "use `ptr`, or an integer of 8 to 64 bits for a difference of two";
            self.cursor.fail(first, format!("{ty} cannot hold this address"), remedy)
        }
    }
}
