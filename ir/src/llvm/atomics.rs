//! Atomic operations, as volatile accesses, fences and compare-and-swap.

use super::body::Body;
use super::builder::Builder;
use super::computations::Class;
use super::fault::{Fault, Result, require};
use super::lexer::Kind;
use super::operands::Typed;
use super::types::{Form, Held, TypeId};
use crate::Operator::{self, *};
use crate::{Access, Edge, Op, Terminator, Type, Value};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
enum Ordering {
    Relaxed,
    /// Acquire for a load, and release for a store.
    OneWay,
    Sequential,
}

/// What `atomicrmw` makes of the old value and its operand.
#[derive(Clone, Copy)]
enum Update {
    Exchange,
    Apply(Operator),
    Nand,
    Library(&'static str),
    IncrementWrapping,
    DecrementWrapping,
}

impl Body<'_, '_> {
    /// The ordering, and the instruction that enforces it in the scope given.
    fn ordering(&mut self) -> Result<(Ordering, Op)> {
        let mut fence = Op::Fence;
        if self.lexer.eat_word("syncscope") {
            self.lexer.expect(b'(')?;
            if self.lexer.expect_kind(Kind::String, "a scope")?.text == "singlethread" {
                fence = Op::Barrier;
            }
            self.lexer.expect(b')')?;
        }
        let ordering = match self.lexer.word() {
            "unordered" | "monotonic" => Ordering::Relaxed,
            "acquire" | "release" | "acq_rel" => Ordering::OneWay,
            "seq_cst" => Ordering::Sequential,
            _ => return Err(self.lexer.expected("an atomic ordering")),
        };
        self.lexer.advance();
        Ok((ordering, fence))
    }

    /// Reads the end of an atomic instruction, and gives the integer that it moves.
    fn atomic_access(&mut self, ty: TypeId) -> Result<(Held, Access)> {
        let access = self.access(ty, true)?;
        let bits = Held::int(self.unit.types.held(ty)?.bits);
        if bits.spare() != 0 || !(Type::I8..=self.build.pointer).contains(&bits.ty) {
            let what = format!("an atomic operation on `{}`", self.unit.types.name(ty));
            return Err(Fault::unsupported(what, "use a lock, or a type no wider than a pointer"));
        }
        if access.align() < bits.bytes() {
            return Err(Fault::unsupported(
                "a misaligned atomic operation",
                "align it to its size",
            ));
        }
        Ok((bits, Access { tag: None.into(), ..access }))
    }

    fn fence_if(&mut self, is_needed: bool, fence: Op) {
        if is_needed {
            self.build.effect(fence, &[]);
        }
    }

    pub fn fence(&mut self) -> Result<Typed> {
        let (_, fence) = self.ordering()?;
        self.build.effect(fence, &[]);
        Ok(Typed::void())
    }

    // A sequential access is fenced on both sides, whichever side other compilers choose.
    pub fn atomic_load(&mut self, ty: TypeId, address: Value) -> Result<Typed> {
        let (ordering, fence) = self.ordering()?;
        let (bits, access) = self.atomic_access(ty)?;
        self.fence_if(ordering == Ordering::Sequential, fence);
        let value = self.build.load(bits, access, address);
        self.fence_if(ordering >= Ordering::OneWay, fence);
        Ok(Typed::scalar(ty, self.build.reinterpret(value, self.unit.types.held(ty)?)))
    }

    pub fn atomic_store(&mut self, value: &Typed, address: Value) -> Result<()> {
        let (ordering, fence) = self.ordering()?;
        let (bits, access) = self.atomic_access(value.ty)?;
        let value = self.build.reinterpret(value.value(), bits);
        self.fence_if(ordering >= Ordering::OneWay, fence);
        self.build.store(bits, access, address, value);
        self.fence_if(ordering == Ordering::Sequential, fence);
        Ok(())
    }

    pub fn compare_exchange(&mut self) -> Result<Typed> {
        self.lexer.eat_word("weak");
        self.lexer.eat_word("volatile");
        let address = self.pointer()?;
        self.lexer.expect(b',')?;
        let expected = self.typed()?;
        self.lexer.expect(b',')?;
        let (ty, new) = (expected.ty, self.typed_as(expected.ty)?);
        require(
            ty == TypeId::POINTER || self.unit.types.is_int(ty),
            "expected an integer or a pointer",
        )?;
        self.ordering()?;
        self.ordering()?;
        let (bits, _) = self.atomic_access(ty)?;
        let old =
            self.build.emit(Op::CompareSwap, bits.ty, &[address, expected.value(), new.value()]);
        let parts = [old, self.build.binary(Eq, old, expected.value())][..].into();
        let pair = Form::Struct { fields: [ty, TypeId::I1].into(), packed: false };
        Ok(Typed { ty: self.unit.types.intern(pair), parts })
    }

    pub fn read_modify_write(&mut self) -> Result<Typed> {
        self.lexer.eat_word("volatile");
        let name = self.lexer.expect_kind(Kind::Word, "an operation")?.text;
        let (update, class) = update(name)?;
        let address = self.pointer()?;
        self.lexer.expect(b',')?;
        let operand = self.typed()?;
        self.ordering()?;
        let (bits, access) = self.atomic_access(operand.ty)?;
        let held = self.unit.types.held(operand.ty)?;
        if let Some(class) = class {
            require(self.lane(operand.ty, class)? == held, "expected a scalar")?;
        }
        let build = &mut self.build;
        let guess = build.load(bits, access, address);
        let (retry, done) = (build.function.add_block(), build.function.add_block());
        build.terminate(Terminator::jump(Edge::new(retry, &[guess])));
        build.block = retry;
        let expected = build.function.add_param(retry, bits.ty);
        let old = build.reinterpret(expected, held);
        let new = updated(build, update, old, operand.value());
        let new = build.reinterpret(new, bits);
        let found = build.emit(Op::CompareSwap, bits.ty, &[address, expected, new]);
        let succeeded = build.binary(Eq, found, expected);
        let again = Edge { unlikely: true, ..Edge::new(retry, &[found]) };
        build.terminate(Terminator::branch(succeeded, Edge::new(done, &[]), again));
        build.block = done;
        Ok(Typed::scalar(operand.ty, old))
    }
}

fn update(name: &str) -> Result<(Update, Option<Class>)> {
    let update = match name {
        "xchg" => return Ok((Update::Exchange, None)),
        "add" => Update::Apply(Add),
        "sub" => Update::Apply(Sub),
        "and" => Update::Apply(And),
        "or" => Update::Apply(Or),
        "xor" => Update::Apply(Xor),
        "max" => Update::Apply(SMax),
        "min" => Update::Apply(SMin),
        "umax" => Update::Apply(UMax),
        "umin" => Update::Apply(UMin),
        "fadd" => Update::Apply(FAdd),
        "fsub" => Update::Apply(FSub),
        "fmax" => Update::Library("fmax"),
        "fmin" => Update::Library("fmin"),
        "nand" => Update::Nand,
        "uinc_wrap" => Update::IncrementWrapping,
        "udec_wrap" => Update::DecrementWrapping,
        _ => {
            let what = format!("`atomicrmw {name}`");
            return Err(Fault::unsupported(what, "write it as a compare-and-swap loop"));
        }
    };
    Ok((update, Some(if name.starts_with('f') { Class::Float } else { Class::Int })))
}

fn updated(build: &mut Builder<'_>, update: Update, old: Value, operand: Value) -> Value {
    match update {
        Update::Exchange => operand,
        Update::Apply(operator) => build.binary(operator, old, operand),
        Update::Nand => {
            let both = build.binary(And, old, operand);
            build.with(Xor, both, u128::MAX)
        }
        Update::Library(name) => {
            let ty = build.ty(old);
            build.math(name, false, ty, &[old, operand])
        }
        Update::IncrementWrapping => {
            let (wraps, next) = (build.binary(Uge, old, operand), build.with(Add, old, 1u8));
            let zero = build.constant(build.ty(old), 0);
            build.select(wraps, zero, next)
        }
        // Below zero is the greatest number, so the operand wins there too.
        Update::DecrementWrapping => {
            let previous = build.with(Sub, old, 1u8);
            build.binary(UMin, previous, operand)
        }
    }
}
