//! Instructions without effects. Each also serves as a constant expression, where its operands
//! stand in parentheses and all carry their types.

use super::body::Body;
use super::builder::Builder;
use super::fault::{Fault, Result, require};
use super::integers::Sign;
use super::lexer::Kind;
use super::operands::Typed;
use super::types::{Form, Held, TypeId};
use crate::{NoWrap, Op, Operator, Shape, Type, Value};
use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Int,
    Float,
    Pointer,
}

#[derive(Clone, Copy)]
enum Opcode {
    Address,
    Arithmetic(Operator),
    Remainder,
    Compare(Class),
    /// From one class to another.
    Cast(Operator, Class, Class),
    Bitcast,
    Select,
    Freeze,
    ExtractValue,
    InsertValue,
    ExtractElement,
    InsertElement,
    Shuffle,
}

fn opcode(name: &str) -> Option<Opcode> {
    use Class::*;
    Some(match name {
        "getelementptr" => Opcode::Address,
        "icmp" => Opcode::Compare(Int),
        "fcmp" => Opcode::Compare(Float),
        "trunc" => Opcode::Cast(Operator::Trunc, Int, Int),
        "zext" => Opcode::Cast(Operator::ZExt, Int, Int),
        "sext" => Opcode::Cast(Operator::SExt, Int, Int),
        "ptrtoint" | "ptrtoaddr" => Opcode::Cast(Operator::ZExt, Pointer, Int),
        "inttoptr" => Opcode::Cast(Operator::ZExt, Int, Pointer),
        "fptrunc" => Opcode::Cast(Operator::FpTrunc, Float, Float),
        "fpext" => Opcode::Cast(Operator::FpExt, Float, Float),
        "fptosi" => Opcode::Cast(Operator::FpToSi, Float, Int),
        "fptoui" => Opcode::Cast(Operator::FpToUi, Float, Int),
        "sitofp" => Opcode::Cast(Operator::SiToFp, Int, Float),
        "uitofp" => Opcode::Cast(Operator::UiToFp, Int, Float),
        "bitcast" => Opcode::Bitcast,
        "add" | "sub" | "mul" | "sdiv" | "udiv" | "srem" | "urem" | "and" | "or" | "xor"
        | "shl" | "lshr" | "ashr" | "fadd" | "fsub" | "fmul" | "fdiv" | "fneg" => {
            Opcode::Arithmetic(Operator::from_name(name)?)
        }
        "frem" => Opcode::Remainder,
        "select" => Opcode::Select,
        "freeze" => Opcode::Freeze,
        "extractvalue" => Opcode::ExtractValue,
        "insertvalue" => Opcode::InsertValue,
        "extractelement" => Opcode::ExtractElement,
        "insertelement" => Opcode::InsertElement,
        "shufflevector" => Opcode::Shuffle,
        _ => return None,
    })
}

impl Body<'_, '_> {
    /// Translates what follows the opcode `name`, if that is one.
    pub fn computation(&mut self, name: &str) -> Result<Option<Typed>> {
        let Some(opcode) = opcode(name) else { return Ok(None) };
        let no_wrap = self.flags()?;
        let predicate = match opcode {
            Opcode::Compare(_) => self.lexer.expect_kind(Kind::Word, "a comparison")?.text,
            _ => "",
        };
        if self.depth > 0 {
            self.lexer.expect(b'(')?;
        }
        let value = match opcode {
            Opcode::Address => self.element_address(no_wrap.signed),
            Opcode::Arithmetic(operator) => self.arithmetic(operator, no_wrap),
            Opcode::Remainder => self.pair().and_then(|args| self.remainder(args)),
            Opcode::Compare(class) => self.compare(class, predicate),
            Opcode::Cast(operator, from, to) => self.cast(operator, from, to),
            Opcode::Bitcast => self.bitcast(),
            Opcode::Select => self.select(),
            Opcode::Freeze => self.freeze(),
            Opcode::ExtractValue => self.extract_value(),
            Opcode::InsertValue => self.insert_value(),
            Opcode::ExtractElement => self.extract_element(),
            Opcode::InsertElement => self.insert_element(),
            Opcode::Shuffle => self.shuffle(),
        }?;
        if self.depth > 0 {
            self.lexer.expect(b')')?;
        }
        Ok(Some(value))
    }

    /// Reads the promises that follow an opcode. All but these two are dropped, which is safe.
    pub fn flags(&mut self) -> Result<NoWrap> {
        let mut no_wrap = NoWrap::default();
        loop {
            match self.lexer.word() {
                "nsw" | "inbounds" | "nusw" => no_wrap.signed = true,
                "nuw" => no_wrap.unsigned = true,
                "exact" | "disjoint" | "nneg" | "samesign" | "fast" | "nnan" | "ninf" | "nsz"
                | "arcp" | "contract" | "afn" | "reassoc" => {}
                "inrange" => {
                    self.lexer.advance();
                    self.lexer.skip_brackets()?;
                    continue;
                }
                // A constant has no place at which a promise could hold.
                _ => return Ok(if self.depth == 0 { no_wrap } else { NoWrap::default() }),
            }
            self.lexer.advance();
        }
    }

    /// The class of a scalar, or of a vector's lanes.
    pub fn class(&self, ty: TypeId) -> Option<Class> {
        match self.unit.types.form(self.unit.types.lanes(ty).1) {
            Form::Int(_) => Some(Class::Int),
            Form::Float(_) => Some(Class::Float),
            Form::Pointer => Some(Class::Pointer),
            _ => None,
        }
    }

    /// How a scalar of this `class`, or each lane of a vector of them, is held.
    pub fn lane(&self, ty: TypeId, class: Class) -> Result<Held> {
        let types = &self.unit.types;
        types.held(ty)?;
        if self.class(ty) != Some(class) {
            let cause = format!("the operation does not apply to `{}`", types.name(ty));
            return Err(Fault::malformed(cause));
        }
        types.held(types.lanes(ty).1)
    }

    /// Two operands of one type.
    fn pair(&mut self) -> Result<[Typed; 2]> {
        let first = self.typed()?;
        self.lexer.expect(b',')?;
        let second = if self.depth > 0 { self.typed_as(first.ty) } else { self.operand(first.ty) }?;
        Ok([first, second])
    }

    fn arithmetic(&mut self, operator: Operator, no_wrap: NoWrap) -> Result<Typed> {
        if operator.arity() == 1 {
            let operand = self.typed()?;
            self.lane(operand.ty, Class::Float)?;
            return self.lanewise(operand.ty, &[operand], |build, [a]| build.unary(operator, a));
        }
        let args = self.pair()?;
        let ty = args[0].ty;
        if let Some(bits) = self.limbed(ty) {
            return self.limbed_arithmetic(operator, args, bits);
        }
        if operator.shape() == Shape::FloatBinary {
            let lane = self.lane(ty, Class::Float)?.ty;
            return self
                .lanewise(ty, &args, |build, args| build.emit(Op::Pure(operator), lane, &args));
        }
        let held = self.lane(ty, Class::Int)?;
        self.lanewise(ty, &args, |build, args| build.arithmetic(operator, held, args, no_wrap))
    }

    fn compare(&mut self, class: Class, predicate: &str) -> Result<Typed> {
        let args = self.pair()?;
        let ty = args[0].ty;
        let held = self.lane(
            ty,
            if ty == TypeId::POINTER && class == Class::Int { Class::Pointer } else { class },
        )?;
        let result = match self.unit.types.lanes(ty).0 {
            1 => TypeId::I1,
            count => self.unit.types.intern(Form::Vector(count, TypeId::I1)),
        };
        let (operator, shape) = match (class, predicate) {
            (Class::Float, "true" | "false") => {
                let truth = (predicate == "true").into();
                return self.lanewise(result, &args, |build, _| build.constant(Type::I1, truth));
            }
            (Class::Float, _) => {
                (Operator::from_name(&format!("f{predicate}")), Shape::FloatCompare)
            }
            _ => (Operator::from_name(predicate), Shape::IntCompare),
        };
        let Some(operator) = operator.filter(|operator| operator.shape() == shape) else {
            return Err(Fault::malformed(format_args!("`{predicate}` is not a comparison")));
        };
        self.lanewise(result, &args, |build, args| match class {
            Class::Float => build.emit(Op::Pure(operator), Type::I1, &args),
            _ => build.arithmetic(operator, held, args, NoWrap::default()),
        })
    }

    fn cast_operands(&mut self) -> Result<(Typed, TypeId)> {
        let operand = self.typed()?;
        self.lexer.expect_word("to")?;
        Ok((operand, self.ty()?))
    }

    fn cast(&mut self, operator: Operator, from_class: Class, to_class: Class) -> Result<Typed> {
        let (operand, ty) = self.cast_operands()?;
        if (from_class, to_class) == (Class::Int, Class::Int)
            && self.limbed(operand.ty).or(self.limbed(ty)).is_some()
        {
            return self.limbed_cast(operator, operand, ty);
        }
        let (from, to) = (self.lane(operand.ty, from_class)?, self.lane(ty, to_class)?);
        let narrows = matches!(operator, Operator::Trunc | Operator::FpTrunc);
        let is_ordered = if narrows { to.bits < from.bits } else { to.bits > from.bits };
        require(
            is_ordered || from_class != to_class,
            "the cast does not change the width that way",
        )?;
        self.lanewise(ty, &[operand], |build, [value]| convert(build, operator, from, to, value))
    }

    fn bitcast(&mut self) -> Result<Typed> {
        let (operand, ty) = self.cast_operands()?;
        let (from, to) = (self.unit.types.held(operand.ty)?, self.unit.types.held(ty)?);
        let same_class = (operand.ty == TypeId::POINTER) == (ty == TypeId::POINTER);
        require(from.bits == to.bits && same_class, "`bitcast` cannot join these types")?;
        Ok(Typed::scalar(ty, self.build.reinterpret(operand.value(), to)))
    }

    fn select(&mut self) -> Result<Typed> {
        let condition = self.typed()?;
        self.lexer.expect(b',')?;
        let then = self.typed()?;
        self.lexer.expect(b',')?;
        let (ty, otherwise) = (then.ty, self.typed_as(then.ty)?);
        if condition.ty != TypeId::I1 {
            self.unit.types.check(self.unit.types.lanes(condition.ty).1, TypeId::I1)?;
            let args = [condition, then, otherwise];
            return self.lanewise(ty, &args, |build, [test, a, b]| build.select(test, a, b));
        }
        let pairs = then.parts.into_iter().zip(otherwise.parts);
        Ok(Typed {
            ty,
            parts: pairs.map(|(a, b)| self.build.select(condition.value(), a, b)).collect(),
        })
    }

    fn freeze(&mut self) -> Result<Typed> {
        let mut value = self.typed()?;
        for part in &mut value.parts {
            if self.build.function[*part].op == Op::Undef {
                *part = self.build.constant(self.build.ty(*part), 0);
            }
        }
        Ok(value)
    }

    fn extract_value(&mut self) -> Result<Typed> {
        let whole = self.typed()?;
        let (ty, range) = self.path(whole.ty)?;
        Ok(Typed { ty, parts: whole.parts[range].into() })
    }

    fn insert_value(&mut self) -> Result<Typed> {
        let mut whole = self.typed()?;
        self.lexer.expect(b',')?;
        let member = self.typed()?;
        let (ty, range) = self.path(whole.ty)?;
        self.unit.types.check(member.ty, ty)?;
        whole.parts[range].copy_from_slice(&member.parts);
        Ok(whole)
    }

    /// Reads indices into an aggregate, and gives the member's type and which parts are its.
    fn path(&mut self, whole: TypeId) -> Result<(TypeId, Range<usize>)> {
        let types = &mut self.unit.types;
        let (mut offset, mut ty) = (0, whole);
        self.lexer.expect(b',')?;
        loop {
            require(types.is_aggregate(ty), "only an array or a structure has members")?;
            let (within, member) = types.member(ty, self.lexer.number()?)?;
            (offset, ty) = (offset + within, member);
            if !self.lexer.eat(b',') {
                let first = types.parts(whole)?.partition_point(|part| part.offset < offset);
                return Ok((ty, first..first + types.parts(ty)?.len()));
            }
        }
    }
}

fn convert(
    build: &mut Builder<'_>,
    operator: Operator,
    from: Held,
    to: Held,
    value: Value,
) -> Value {
    match operator {
        Operator::ZExt if from.bits <= to.bits => build.resize_unsigned(value, to.ty),
        Operator::ZExt | Operator::Trunc => build.fit(value, to),
        Operator::SExt => {
            let value = build.extend(value, from, to.ty, Sign::Signed);
            build.wrap(value, to)
        }
        Operator::FpToSi => build.float_to_int(value, to, Sign::Signed),
        Operator::FpToUi => build.float_to_int(value, to, Sign::Unsigned),
        Operator::SiToFp => build.int_to_float(value, from, to.ty, Sign::Signed),
        Operator::UiToFp => build.int_to_float(value, from, to.ty, Sign::Unsigned),
        _ => build.apply(operator, to.ty, &[value]),
    }
}
