//! The small vectors that calling conventions bring. One is held as a single scalar, since it is
//! mostly just loaded, passed and stored; an operation on its lanes takes it apart.

use super::body::Body;
use super::builder::Builder;
use super::fault::{Result, require};
use super::operands::Typed;
use super::types::{Form, Held, TypeId};
use crate::{Operator, Type, Value, Values};

impl Body<'_, '_> {
    /// Makes a value of type `ty` by applying `each` to scalars, or lane by lane to vectors.
    pub fn lanewise<const N: usize>(
        &mut self,
        ty: TypeId,
        args: &[Typed; N],
        mut each: impl FnMut(&mut Builder<'_>, [Value; N]) -> Value,
    ) -> Result<Typed> {
        let count = self.unit.types.lanes(ty).0;
        for arg in args {
            self.unit.types.held(arg.ty)?;
            require(self.unit.types.lanes(arg.ty).0 == count, "the numbers of lanes differ")?;
        }
        if count == 1 {
            return Ok(Typed::scalar(ty, each(&mut self.build, args.each_ref().map(Typed::value))));
        }
        let lanes = args.iter().map(|arg| self.unpack(arg)).collect::<Result<Vec<_>>>()?;
        let results: Values = (0..count as usize)
            .map(|lane| each(&mut self.build, std::array::from_fn(|arg| lanes[arg][lane])))
            .collect();
        self.pack(ty, &results)
    }

    /// How a vector and each of its lanes are held.
    fn vector(&self, ty: TypeId) -> Result<(Held, Held)> {
        let types = &self.unit.types;
        require(matches!(types.form(ty), Form::Vector(..)), "expected a vector")?;
        Ok((types.held(ty)?, types.held(types.lanes(ty).1)?))
    }

    fn unpack(&mut self, vector: &Typed) -> Result<Values> {
        let (whole, lane) = self.vector(vector.ty)?;
        let bits = self.build.reinterpret(vector.value(), Held::int(whole.bits));
        let lanes = (0..whole.bits / lane.bits).map(|index| {
            let low = self.build.shift(Operator::LShr, bits, index * lane.bits);
            let low = self.build.fit(low, Held::int(lane.bits));
            self.build.reinterpret(low, lane)
        });
        Ok(lanes.collect())
    }

    pub fn pack(&mut self, ty: TypeId, lanes: &[Value]) -> Result<Typed> {
        let (whole, lane) = self.vector(ty)?;
        let holder = Held::int(whole.bits).ty;
        let mut bits = self.build.constant(holder, 0);
        for (index, &value) in (0..).zip(lanes) {
            let value = self.build.reinterpret(value, Held::int(lane.bits));
            let value = self.build.resize_unsigned(value, holder);
            let value = self.build.shift(Operator::Shl, value, index * lane.bits);
            bits = if index == 0 { value } else { self.build.binary(Operator::Or, bits, value) };
        }
        Ok(Typed::scalar(ty, self.build.reinterpret(bits, whole)))
    }

    /// `then` if `index` is `number`, and else `otherwise`.
    fn choose(&mut self, index: Value, number: u32, then: Value, otherwise: Value) -> Value {
        let index = self.build.resize_unsigned(index, Type::I32);
        let is_chosen = self.build.with(Operator::Eq, index, number);
        match self.build.function.as_constant(is_chosen) {
            Some(truth) if truth.unsigned() != 0 => then,
            Some(_) => otherwise,
            None => self.build.select(is_chosen, then, otherwise),
        }
    }

    fn pick(&mut self, lanes: &[Value], index: Value) -> Value {
        (1..)
            .zip(&lanes[1..])
            .fold(lanes[0], |found, (number, &lane)| self.choose(index, number, lane, found))
    }

    pub fn extract_element(&mut self) -> Result<Typed> {
        let vector = self.typed()?;
        self.lexer.expect(b',')?;
        let (index, _) = self.integer()?;
        let lanes = self.unpack(&vector)?;
        Ok(Typed::scalar(self.unit.types.lanes(vector.ty).1, self.pick(&lanes, index)))
    }

    pub fn insert_element(&mut self) -> Result<Typed> {
        let vector = self.typed()?;
        let mut lanes = self.unpack(&vector)?;
        self.lexer.expect(b',')?;
        let element = self.typed_as(self.unit.types.lanes(vector.ty).1)?.value();
        self.lexer.expect(b',')?;
        let (index, _) = self.integer()?;
        for (number, lane) in (0..).zip(&mut lanes) {
            *lane = self.choose(index, number, element, *lane);
        }
        self.pack(vector.ty, &lanes)
    }

    pub fn shuffle(&mut self) -> Result<Typed> {
        let first = self.typed()?;
        self.lexer.expect(b',')?;
        let second = self.typed_as(first.ty)?;
        self.lexer.expect(b',')?;
        let mask = self.typed()?;
        let (count, index_type) = self.unit.types.lanes(mask.ty);
        self.unit.types.check(index_type, TypeId::I32)?;
        let lanes = [self.unpack(&first)?, self.unpack(&second)?].concat();
        let picked: Values =
            self.unpack(&mask)?.iter().map(|&index| self.pick(&lanes, index)).collect();
        let ty = self.unit.types.intern(Form::Vector(count, self.unit.types.lanes(first.ty).1));
        self.pack(ty, &picked)
    }
}
