//! Writing the instructions that take another's place.

use rewright_ir::{Access, Block, Function, Location, Op, Operator, Scalar, Type, Value};
use smallvec::SmallVec;

/// Appends to a list of instructions that will become a block's.
pub struct Builder<'a> {
    pub function: &'a mut Function,
    pub insts: Vec<Value>,
    /// Given to each new instruction.
    pub location: Location,
}

/// The integer type that takes as many bytes as `ty`.
pub fn int_like(ty: Type) -> Type {
    Type::int(8 * ty.bytes()).expect("the type has the size of an integer")
}

impl<'a> Builder<'a> {
    pub fn new(function: &'a mut Function) -> Builder<'a> {
        Builder { function, insts: Vec::new(), location: Location::default() }
    }

    pub fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        let value = self.function.create(op, ty, args);
        self.function[value].location = self.location;
        self.insts.push(value);
        value
    }

    /// Has `write` add instructions to the end of `block`.
    pub fn at_end<T>(
        function: &mut Function,
        block: Block,
        write: impl FnOnce(&mut Builder<'_>) -> T,
    ) -> T {
        let (insts, location) =
            (std::mem::take(&mut function[block].insts), function[block].terminator.location);
        let mut builder = Builder { function, insts, location };
        let result = write(&mut builder);
        builder.function[block].insts = builder.insts;
        result
    }

    /// A pure instruction, or the constant that it gives.
    pub fn compute(&mut self, operator: Operator, ty: Type, args: &[Value]) -> Value {
        let constants: Option<SmallVec<[Scalar; 3]>> =
            args.iter().map(|&arg| self.function.as_constant(arg)).collect();
        match constants.and_then(|constants| operator.apply(ty, &constants).ok()) {
            Some(result) if ty.bits() <= 64 => self.function.constant(result),
            // The start of a counter is often 0, and later steps look for what it is added to.
            _ => match (
                operator,
                args.iter()
                    .map(|&arg| self.function[arg].op)
                    .collect::<SmallVec<[Op; 3]>>()
                    .as_slice(),
            ) {
                (Operator::Add | Operator::Sub, [_, Op::Const(0)])
                | (Operator::Mul, [_, Op::Const(1)]) => args[0],
                (Operator::Add, [Op::Const(0), _]) => args[1],
                _ => self.emit(Op::Pure(operator), ty, args),
            },
        }
    }

    /// `value + amount`.
    pub fn offset(&mut self, value: Value, amount: i64) -> Value {
        let ty = self.function[value].ty;
        let by = self.function.int(ty, amount);
        if amount == 0 { value } else { self.compute(Operator::Add, ty, &[value, by]) }
    }

    pub fn int(&mut self, ty: Type, bits: u128) -> Value {
        if ty != Type::I128 {
            return self.function.constant(Scalar::new(ty, bits));
        }
        let halves = [self.int(Type::I64, bits), self.int(Type::I64, bits >> 64)];
        self.emit(Op::Pure(Operator::Pair), ty, &halves)
    }

    /// An addition or shift, which is left out if `amount` is 0.
    pub fn adjust(&mut self, operator: Operator, value: Value, amount: u64) -> Value {
        if amount == 0 {
            return value;
        }
        let ty = self.function[value].ty;
        let amount = self.int(ty, amount.into());
        self.emit(Op::Pure(operator), ty, &[value, amount])
    }

    /// The bits of `value` as a `ty`, cut short or padded with zeros.
    pub fn reinterpret(&mut self, value: Value, ty: Type) -> Value {
        let from = self.function[value].ty;
        let (operator, to) = match () {
            () if from == ty => return value,
            () if from.bits() == ty.bits() => (Operator::Bitcast, ty),
            () if from.is_float() => (Operator::Bitcast, int_like(from)),
            () => {
                let to = if ty.is_float() { int_like(ty) } else { ty };
                (if from < to { Operator::ZExt } else { Operator::Trunc }, to)
            }
        };
        let converted = self.compute(operator, to, &[value]);
        self.reinterpret(converted, ty)
    }

    /// Loads the part at `offset` of what `access` reaches at `address`.
    pub fn load_part(&mut self, access: Access, address: Value, offset: u64, ty: Type) -> Value {
        let address = self.adjust(Operator::Add, address, offset);
        self.emit(Op::Load(access.part(offset)), ty, &[address])
    }

    pub fn store_part(&mut self, access: Access, address: Value, offset: u64, value: Value) {
        let address = self.adjust(Operator::Add, address, offset);
        self.emit(Op::Store(access.part(offset)), Type::Void, &[address, value]);
    }
}
