//! Types as text.

use super::fault::{Fault, Locate, Result, deeper, require};
use super::lexer::{Kind, Lexer};
use super::types::{Form, TypeId, Types};
use crate::Type;
use std::rc::Rc;

const FLOATS: [(&str, Type); 4] =
    [("double", Type::F64), ("float", Type::F32), ("x86_fp80", Type::F80), ("fp128", Type::F128)];

/// The widest integer that LLVM has.
const MAX_INT_BITS: u32 = 1 << 23;

/// The type that a keyword names.
fn keyword(word: &str) -> Option<Form<'_>> {
    Some(match word {
        "void" => Form::Void,
        "ptr" => Form::Pointer,
        "half" | "bfloat" => Form::Foreign { name: word, bits: 16 },
        "ppc_fp128" => Form::Foreign { name: word, bits: 128 },
        "metadata" => Form::Named(word),
        _ => match word.strip_prefix('i').and_then(|digits| digits.parse().ok()) {
            Some(bits @ 1..=MAX_INT_BITS) => Form::Int(bits),
            _ => Form::Float(FLOATS.iter().find(|float| float.0 == word)?.1),
        },
    })
}

pub fn is_type_keyword(word: &str) -> bool {
    keyword(word).is_some()
}

/// Takes `addrspace(0)` if it comes next, and refuses any other.
pub fn address_space(lexer: &mut Lexer<'_>) -> Result<()> {
    let span = lexer.token.span;
    if lexer.eat_word("addrspace") {
        lexer.expect(b'(')?;
        if lexer.number::<u32>()? != 0 {
            return Err(Fault::unsupported("`addrspace`", "use ordinary pointers").at(span));
        }
        lexer.expect(b')')?;
    }
    Ok(())
}

impl<'a> Types<'a> {
    #[inline]
    pub fn parse(&mut self, lexer: &mut Lexer<'a>) -> Result<TypeId> {
        self.parse_nested(lexer, 0)
    }

    fn parse_nested(&mut self, lexer: &mut Lexer<'a>, depth: u32) -> Result<TypeId> {
        let common = match lexer.word().as_bytes() {
            [b'p', b't', b'r'] => Some(TypeId::POINTER),
            [b'i', b'3', b'2'] => Some(TypeId::I32),
            [b'i', b'6', b'4'] => Some(TypeId::I64),
            [b'i', b'1', b'6'] => Some(TypeId::I16),
            [b'i', b'8'] => Some(TypeId::I8),
            [b'i', b'1'] => Some(TypeId::I1),
            _ => None,
        };
        let mut ty = match common {
            Some(ty) => {
                lexer.advance();
                ty
            }
            None => {
                let span = lexer.token.span;
                let form = self.parse_form(lexer, depth).at(span)?;
                self.intern(form)
            }
        };
        loop {
            match lexer.token.kind {
                Kind::Mark(b'*') => {
                    lexer.advance();
                    ty = TypeId::POINTER;
                }
                Kind::Mark(b'(') => ty = self.parse_function(lexer, ty, depth)?,
                Kind::Word if lexer.token.text == "addrspace" => address_space(lexer)?,
                _ => return Ok(ty),
            }
        }
    }

    fn parse_form(&mut self, lexer: &mut Lexer<'a>, depth: u32) -> Result<Form<'a>> {
        let depth = deeper(depth, "the type")?;
        if let Some(form) = keyword(lexer.word()) {
            lexer.advance();
            Ok(form)
        } else if lexer.token.kind == Kind::Local {
            let name = lexer.take().text;
            match self.find(&Form::Named(name)) {
                Some(_) => Ok(Form::Named(name)),
                None => Err(Fault::malformed(format_args!("the type `%{name}` is not defined"))),
            }
        } else if lexer.eat(b'{') {
            Ok(Form::Struct { fields: self.parse_fields(lexer, depth)?, packed: false })
        } else if lexer.eat(b'[') {
            let count = lexer.number()?;
            Ok(Form::Array(count, self.parse_element(lexer, b']', depth)?))
        } else if !lexer.eat(b'<') {
            Err(lexer.expected("a type"))
        } else if lexer.eat(b'{') {
            let fields = self.parse_fields(lexer, depth)?;
            lexer.expect(b'>')?;
            Ok(Form::Struct { fields, packed: true })
        } else if lexer.word() == "vscale" {
            Err(Fault::unsupported("a scalable vector", "use scalars"))
        } else {
            let count = lexer.number()?;
            let lane = self.parse_element(lexer, b'>', depth)?;
            require(count != 0 && self.bits(lane) != 0, "a vector must have scalar lanes")?;
            Ok(Form::Vector(count, lane))
        }
    }

    fn parse_element(&mut self, lexer: &mut Lexer<'a>, close: u8, depth: u32) -> Result<TypeId> {
        lexer.expect_word("x")?;
        let element = self.parse_nested(lexer, depth)?;
        lexer.expect(close)?;
        Ok(element)
    }

    fn parse_fields(&mut self, lexer: &mut Lexer<'a>, depth: u32) -> Result<Rc<[TypeId]>> {
        let mut fields = Vec::new();
        while lexer.list_continues(fields.len(), b'}')? {
            fields.push(self.parse_nested(lexer, depth)?);
        }
        Ok(fields.into())
    }

    fn parse_function(
        &mut self,
        lexer: &mut Lexer<'a>,
        result: TypeId,
        depth: u32,
    ) -> Result<TypeId> {
        let depth = deeper(depth, "the type").at(lexer.take().span)?;
        let (mut params, mut variadic) = (Vec::new(), false);
        while lexer.list_continues(params.len(), b')')? {
            if lexer.eat_word("...") {
                variadic = true;
                lexer.expect(b')')?;
                break;
            }
            params.push(self.parse_nested(lexer, depth)?);
        }
        Ok(self.intern(Form::Function { result, params: params.into(), variadic }))
    }

    /// The type as an error shows it.
    pub fn name(&self, ty: TypeId) -> String {
        self.abridged(ty, 3)
    }

    fn abridged(&self, ty: TypeId, levels: u32) -> String {
        const SHOWN: usize = 6;
        let Some(levels) = levels.checked_sub(1) else { return "...".to_owned() };
        let inner = |ty: &TypeId| self.abridged(*ty, levels);
        let list = |types: &[TypeId]| {
            let more = (types.len() > SHOWN).then(|| "...".to_owned());
            types.iter().take(SHOWN).map(inner).chain(more).collect::<Vec<_>>().join(", ")
        };
        match self.form(ty) {
            Form::Void => "void".to_owned(),
            Form::Pointer => "ptr".to_owned(),
            Form::Int(bits) => format!("i{bits}"),
            Form::Float(ty) => FLOATS.iter().filter(|f| f.1 == *ty).map(|f| f.0).collect(),
            Form::Foreign { name, .. } => (*name).to_owned(),
            Form::Named(name) => format!("%{name}"),
            Form::Array(count, element) => format!("[{count} x {}]", inner(element)),
            Form::Vector(count, lane) => format!("<{count} x {}>", inner(lane)),
            Form::Struct { fields, packed: false } => format!("{{ {} }}", list(fields)),
            Form::Struct { fields, packed: true } => format!("<{{ {} }}>", list(fields)),
            Form::Function { result, params, .. } => {
                format!("{} ({})", inner(result), list(params))
            }
        }
    }
}
