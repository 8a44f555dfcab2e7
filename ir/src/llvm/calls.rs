//! Calls, and how values of LLVM's types cross them.

use super::attributes::{self, Convention, ParamAttributes};
use super::body::Body;
use super::fault::{Fault, Locate, Result, require};
use super::lexer::Kind;
use super::operands::Typed;
use super::types::{Form, TypeId, Types};
use crate::{
    Behaviour, Extension, Group, Inlining, Linkage, Op, Param, Passing, Signature, Symbol, Value,
    Values,
};

/// No argument that is passed by value is larger than this many bytes.
const MAX_BY_VALUE: u64 = 1 << 30;

pub struct Argument {
    pub value: Typed,
    pub attributes: ParamAttributes,
}

/// Appends the scalars that carry a value across a call, with the marks that both sides share.
pub fn flatten_result(
    types: &mut Types<'_>,
    ty: TypeId,
    attributes: ParamAttributes,
    params: &mut Vec<Param>,
) -> Result<()> {
    let ParamAttributes { extension, noalias, .. } = attributes;
    require(extension == Extension::None || types.is_int(ty), "only an integer can be extended")?;
    let parts = types.parts(ty)?;
    // Conventions put any vector in a floating-point register.
    if let Some(part) =
        parts.iter().find(|part| part.held.ty.is_int() && types.lanes(part.ty).0 > 1)
    {
        return Err(types.refusal(part.ty));
    }
    params.extend(parts.iter().map(|part| Param {
        extension,
        noalias,
        ..Param::new(part.held.ty)
    }));
    Ok(())
}

/// As [`flatten_result`], with the marks that only arguments have.
pub fn flatten_argument(
    types: &mut Types<'_>,
    ty: TypeId,
    attributes: ParamAttributes,
    params: &mut Vec<Param>,
) -> Result<()> {
    require(ty != TypeId::VOID, "a parameter cannot be void")?;
    let before = params.len();
    flatten_result(types, ty, attributes, params)?;
    let parts = (params.len() - before) as u8;
    let Some(first) = params.get_mut(before) else { return Ok(()) };
    if let Form::Array(..) = types.form(ty) {
        let align = attributes.stack_align.unwrap_or(types.extent(ty)?.align);
        let too_much = |_| Fault::unsupported("an argument aligned beyond 128", "pass its address");
        first.group = Some(Group { parts, align: align.try_into().map_err(too_much)? });
    }
    if let Some(object) = attributes.by_value {
        let extent = types.extent(object)?;
        if extent.size > MAX_BY_VALUE {
            return Err(Fault::unsupported("an argument of more than 1 GiB", "pass its address"));
        }
        let align = attributes.stack_align.or(attributes.align).unwrap_or(extent.align);
        first.passing = Passing::ByValue { size: extent.size as u32, align };
    } else if attributes.result_address {
        first.passing = Passing::ResultAddress;
    }
    require(
        first.passing == Passing::Direct || ty == TypeId::POINTER,
        "`byval` and `sret` need a pointer",
    )
}

impl Body<'_, '_> {
    /// Appends the parts of `value` as the other side of a call expects them.
    pub fn send(&mut self, value: &Typed, extension: Extension, values: &mut Values) -> Result<()> {
        match extension {
            Extension::Sign => {
                values.push(self.build.signed(value.value(), self.unit.types.held(value.ty)?))
            }
            _ => values.extend_from_slice(&value.parts),
        }
        Ok(())
    }

    /// Takes a value from the other side of a call, which may have left anything in spare bits.
    pub fn received(
        &mut self,
        ty: TypeId,
        values: &mut impl Iterator<Item = Value>,
    ) -> Result<Typed> {
        let parts = self.unit.types.parts(ty)?;
        let parts = parts.iter().zip(values).map(|(part, value)| self.build.wrap(value, part.held));
        Ok(Typed { ty, parts: parts.collect() })
    }

    pub fn call(&mut self) -> Result<Typed> {
        self.flags()?;
        let convention_name = self.lexer.token;
        let convention = attributes::convention(&mut self.lexer)?;
        let result_attributes = attributes::result(&mut self.lexer, &mut self.unit.types)?;
        super::type_syntax::address_space(&mut self.lexer)?;
        let stated = self.ty()?;
        let result = match *self.unit.types.form(stated) {
            Form::Function { result, .. } => result,
            _ => stated,
        };
        let name = self.lexer.token;
        if name.kind == Kind::Global && name.text.starts_with("llvm.") {
            self.lexer.advance();
            return self.intrinsic(name.text, result).at(name.span);
        } else if self.lexer.eat_word("asm") {
            return self.assembly(result).at(name.span);
        }
        let mut values = self.operand(TypeId::POINTER)?.parts;
        let callee = match self.build.function[values[0]].op {
            Op::Symbol(symbol) => Some(symbol),
            _ => None,
        };
        let is_internal =
            |symbol: Symbol| self.build.globals.symbols[symbol].linkage == Linkage::Internal;
        if convention == Convention::Private && !callee.is_some_and(is_internal) {
            return Err(
                attributes::refuse_convention(convention_name.text).at(convention_name.span)
            );
        }
        let arguments = self.arguments()?;
        self.call_attributes(callee)?;
        let mut signature = self.pass(stated, &arguments, &mut values)?;
        flatten_result(&mut self.unit.types, result, result_attributes, &mut signature.results)?;
        let later: Vec<_> = signature.results.iter().skip(1).map(|result| result.ty).collect();
        let call = self.build.call(signature, &values);
        values.clear();
        values.push(call);
        values.extend(
            later
                .into_iter()
                .zip(1..)
                .map(|(ty, index)| self.build.emit(Op::Result(index), ty, &[call])),
        );
        self.received(result, &mut values.into_iter())
    }

    pub fn arguments(&mut self) -> Result<Vec<Argument>> {
        self.lexer.expect(b'(')?;
        let mut arguments = Vec::new();
        while self.lexer.list_continues(arguments.len(), b')')? {
            let ty = self.ty()?;
            let attributes = attributes::parameter(&mut self.lexer, &mut self.unit.types)?;
            arguments.push(Argument { value: self.operand(ty)?, attributes });
        }
        Ok(arguments)
    }

    /// Appends the arguments to `values`. `stated` is the callee's type, or just its result's.
    fn pass(
        &mut self,
        stated: TypeId,
        arguments: &[Argument],
        values: &mut Values,
    ) -> Result<Signature> {
        let mut named = None;
        if let Form::Function { params, variadic, .. } = self.unit.types.form(stated) {
            let fits =
                params.len() == arguments.len() || *variadic && params.len() < arguments.len();
            require(fits, "the number of arguments does not fit the function's type")?;
            for (&param, argument) in params.iter().zip(arguments) {
                self.unit.types.check(argument.value.ty, param)?;
            }
            named = variadic.then_some(params.len());
        }
        let mut signature = Signature::default();
        for Argument { value, attributes } in arguments {
            flatten_argument(&mut self.unit.types, value.ty, *attributes, &mut signature.params)?;
            self.send(value, attributes.extension, values)?;
        }
        let parts = |count: usize| {
            arguments[..count].iter().map(|argument| argument.value.parts.len()).sum()
        };
        signature.fixed = named.map(parts);
        Ok(signature)
    }

    /// Reads the attributes after the arguments. The IR keeps such facts on the callee.
    pub fn call_attributes(&mut self, callee: Option<Symbol>) -> Result<()> {
        let mut here = Behaviour::default();
        attributes::function(&mut self.lexer, &self.unit.groups, &mut here)?;
        if self.lexer.is(b'[') {
            return Err(
                Fault::unsupported("an operand bundle", "remove it").at(self.lexer.token.span)
            );
        }
        let Some(callee) = callee else {
            let what = "an indirect call that returns twice";
            return if here.returns_twice {
                Err(Fault::unsupported(what, "call the function by name"))
            } else {
                Ok(())
            };
        };
        let behaviour = &mut self.build.globals.symbols[callee].behaviour;
        behaviour.returns_twice |= here.returns_twice;
        if here.inlining == Inlining::Always {
            attributes::hint_inlining(behaviour);
        }
        Ok(())
    }
}
