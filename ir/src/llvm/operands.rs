//! Operands: names, literals, aggregate constants and constant expressions.

use super::body::Body;
use super::fault::{Fault, Locate, Result, deeper, require};
use super::lexer::{Kind, Lexer};
use super::literals::literal;
use super::types::{Form, Held, TypeId, Types};
use crate::{Value, Values};

/// A value of LLVM's, flattened to scalars.
#[derive(Clone)]
pub struct Typed {
    pub ty: TypeId,
    pub parts: Values,
}

impl Typed {
    #[inline]
    pub fn scalar(ty: TypeId, value: Value) -> Typed {
        Typed { ty, parts: Values::from_buf_and_len([value; 4], 1) }
    }

    pub fn void() -> Typed {
        Typed { ty: TypeId::VOID, parts: Values::new() }
    }

    /// The one part of a value whose type is known to be a scalar.
    #[inline]
    pub fn value(&self) -> Value {
        self.parts[0]
    }
}

impl Body<'_, '_> {
    #[inline]
    pub fn ty(&mut self) -> Result<TypeId> {
        self.unit.types.parse(&mut self.lexer)
    }

    /// An operand with its type before it.
    pub fn typed(&mut self) -> Result<Typed> {
        let ty = self.ty()?;
        self.operand(ty)
    }

    /// An operand with its type before it, which must be `wanted`.
    pub fn typed_as(&mut self, wanted: TypeId) -> Result<Typed> {
        let span = self.lexer.token.span;
        let ty = self.ty()?;
        self.unit.types.check(ty, wanted).at(span)?;
        self.operand(ty)
    }

    pub fn pointer(&mut self) -> Result<Value> {
        Ok(self.typed_as(TypeId::POINTER)?.value())
    }

    pub fn integer(&mut self) -> Result<(Value, Held)> {
        let span = self.lexer.token.span;
        let operand = self.typed()?;
        let held = self.unit.types.held(operand.ty).at(span)?;
        require(self.unit.types.is_int(operand.ty), "expected an integer").at(span)?;
        Ok((operand.value(), held))
    }

    pub fn operand(&mut self, ty: TypeId) -> Result<Typed> {
        let token = self.lexer.token;
        require(ty != TypeId::VOID, "an operand cannot be void").at(token.span)?;
        if matches!(token.kind, Kind::Local) {
            self.lexer.advance();
            require(self.depth == 0, "a constant cannot use a local value").at(token.span)?;
            let (block, function) = (self.build.block, &mut self.build.function);
            let parts = self.locals.value(token, ty, block, function, &mut self.unit.types)?;
            return Ok(Typed { ty, parts });
        }
        if matches!(token.kind, Kind::Number)
            && let Some(bits) = self.limbed(ty)
        {
            return self.limbed_literal(ty, bits).at(token.span);
        }
        if let Some(bits) = literal(&mut self.lexer, &self.unit.types, ty).at(token.span)? {
            let held = self.unit.types.held(ty)?;
            return Ok(Typed::scalar(ty, self.build.constant(held.ty, bits)));
        }
        self.depth = deeper(self.depth, "the constant").at(token.span)?;
        let constant = self.constant(ty).at(token.span)?;
        self.depth -= 1;
        self.unit.types.check(constant.ty, ty).at(token.span)?;
        Ok(constant)
    }

    fn constant(&mut self, ty: TypeId) -> Result<Typed> {
        match (self.lexer.token.kind, self.lexer.token.text) {
            (Kind::Global, _) => {
                let symbol = self.unit.symbol(self.lexer.take())?;
                Ok(Typed::scalar(TypeId::POINTER, self.build.address(symbol)))
            }
            (Kind::Mark(b'[' | b'{' | b'<'), _) => self.aggregate(ty),
            (Kind::Word, "c") => {
                self.unit.types.parts(ty)?;
                let bytes = string(&mut self.lexer, &self.unit.types, ty)?;
                let parts =
                    bytes.iter().map(|&byte| self.build.constant(crate::Type::I8, byte.into()));
                Ok(Typed { ty, parts: parts.collect() })
            }
            (Kind::Word, word) => {
                self.lexer.advance();
                self.named_constant(word, ty)
            }
            _ => Err(self.lexer.expected("a value")),
        }
    }

    fn named_constant(&mut self, word: &str, ty: TypeId) -> Result<Typed> {
        match word {
            // A vector's other lanes must keep their values when one is set.
            "undef" | "poison" if self.unit.types.lanes(ty).0 == 1 => {
                let parts = self.unit.types.parts(ty)?;
                Ok(Typed {
                    ty,
                    parts: parts.iter().map(|part| self.build.undefined(part.held)).collect(),
                })
            }
            "undef" | "poison" | "zeroinitializer" => self.zero(ty),
            "dso_local_equivalent" | "no_cfi" => self.operand(ty),
            "splat" => {
                let (count, lane) = self.unit.types.lanes(ty);
                self.unit.types.held(ty)?;
                self.lexer.expect(b'(')?;
                let lanes = vec![self.typed_as(lane)?.value(); count as usize];
                self.lexer.expect(b')')?;
                self.pack(ty, &lanes)
            }
            "blockaddress" => {
                self.lexer.expect(b'(')?;
                let function =
                    self.unit.symbol(self.lexer.expect_kind(Kind::Global, "a function")?)?;
                self.lexer.expect(b',')?;
                let block = self.lexer.expect_kind(Kind::Local, "a block")?;
                self.lexer.expect(b')')?;
                let label = self.unit.label(self.build.globals, function, block);
                Ok(Typed::scalar(TypeId::POINTER, self.build.address(label)))
            }
            _ => self.computation(word)?.ok_or_else(|| {
                Fault::unsupported(format_args!("the attribute or constant `{word}`"), "remove it")
            }),
        }
    }

    pub fn zero(&mut self, ty: TypeId) -> Result<Typed> {
        let parts = self.unit.types.parts(ty)?;
        Ok(Typed {
            ty,
            parts: parts.iter().map(|part| self.build.constant(part.held.ty, 0)).collect(),
        })
    }

    fn aggregate(&mut self, ty: TypeId) -> Result<Typed> {
        self.unit.types.parts(ty)?;
        let closers = open_aggregate(&mut self.lexer, &self.unit.types, ty)?;
        let mut parts = Values::new();
        for index in 0..self.unit.types.member_count(ty) {
            let (_, member) = member_type(&mut self.lexer, &mut self.unit.types, ty, index)?;
            parts.extend(self.operand(member)?.parts);
        }
        closers.iter().try_for_each(|&closer| self.lexer.expect(closer))?;
        if self.unit.types.is_aggregate(ty) {
            Ok(Typed { ty, parts })
        } else {
            self.pack(ty, &parts)
        }
    }
}

/// Takes the brackets that open a constant of type `ty`, and gives those that will close it.
pub fn open_aggregate(
    lexer: &mut Lexer<'_>,
    types: &Types<'_>,
    ty: TypeId,
) -> Result<&'static [u8]> {
    let (openers, closers): (&[u8], &[u8]) = match types.form(types.resolve(ty)) {
        Form::Array(..) => (b"[", b"]"),
        Form::Vector(..) => (b"<", b">"),
        Form::Struct { packed: false, .. } => (b"{", b"}"),
        Form::Struct { packed: true, .. } => (b"<{", b"}>"),
        _ => return Err(lexer.expected(&format!("a value of type `{}`", types.name(ty)))),
    };
    openers.iter().try_for_each(|&opener| lexer.expect(opener))?;
    Ok(closers)
}

/// Reads up to the value of member `index` of a constant, and gives the member's offset and type.
pub fn member_type<'a>(
    lexer: &mut Lexer<'a>,
    types: &mut Types<'a>,
    ty: TypeId,
    index: u64,
) -> Result<(u64, TypeId)> {
    if index > 0 {
        lexer.expect(b',')?;
    }
    let (offset, member) = types.member(ty, index)?;
    let span = lexer.token.span;
    let found = types.parse(lexer)?;
    types.check(found, member).at(span)?;
    Ok((offset, member))
}

/// Reads `c"..."`.
pub fn string(lexer: &mut Lexer<'_>, types: &Types<'_>, ty: TypeId) -> Result<Vec<u8>> {
    lexer.advance();
    let token = lexer.expect_kind(Kind::String, "a string")?;
    let bytes = token.bytes()?;
    if *types.form(ty) != Form::Array(bytes.len() as u64, TypeId::I8) {
        let cause = format!("a string of {} bytes is not a `{}`", bytes.len(), types.name(ty));
        return Err(Fault::malformed(cause).at(token.span));
    }
    Ok(bytes)
}
