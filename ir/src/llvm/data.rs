//! Initializers, aliases, and the tables of constructors and of retained symbols.

use super::body::Body;
use super::fault::{Fault, Locate, Result, deeper, require};
use super::lexer::{Kind, Lexer};
use super::literals::literal;
use super::operands::{member_type, open_aggregate};
use super::symbols::{Variable, internal, placement};
use super::types::{Form, TypeId};
use super::unit::Unit;
use crate::{
    Behaviour, Chunk, Data, Definition, Function, Globals, Linkage, Op, Operator, Scalar,
    Signature, Symbol, Type, Value,
};
use cranelift_entity::{EntityRef, SecondaryMap};
use std::collections::BTreeMap;

/// No variable is larger than two to this power.
const MAX_SIZE_LOG2: u32 = 40;

/// The priority of a constructor that states none.
const LAST_PRIORITY: u16 = u16::MAX;

/// Shorter runs of zeros join the bytes before them.
const MIN_ZERO_RUN: u64 = 16;

/// A constant as the linker can compute it: `plus - minus + offset`.
#[derive(Clone, Copy, Default)]
struct Linear {
    plus: Option<Symbol>,
    minus: Option<Symbol>,
    offset: Scalar,
}

struct Initializer<'u, 'a> {
    unit: &'u mut Unit<'a>,
    globals: &'u mut Globals,
    lexer: Lexer<'a>,
    chunks: Vec<Chunk>,
    size: u64,
}

pub fn variable<'a>(
    unit: &mut Unit<'a>,
    globals: &mut Globals,
    variable: Variable<'a>,
) -> Result<()> {
    let Variable { symbol, external, read_only, rest } = variable;
    let mut reader = Initializer::new(unit, globals, rest);
    let ty = reader.ty()?;
    if !external {
        let extent = reader.unit.types.extent(ty)?;
        let limit = MAX_SIZE_LOG2.min(reader.globals.layout.pointer.bits());
        if extent.size >> limit != 0 {
            let cause =
                format!("the variable has {} bytes, and the limit is 2^{limit}", extent.size);
            return Err(Fault::new(cause, "make it smaller"));
        }
        reader.value(ty, 0)?;
        let chunks = std::mem::take(&mut reader.chunks);
        let data = &mut reader.globals.symbols[symbol];
        let is_zero = chunks.iter().all(|chunk| matches!(chunk, Chunk::Zeros(_)));
        require(is_zero || data.linkage != Linkage::Common, "common data must be zero")?;
        (data.align, data.definition) =
            (extent.align, Definition::Data(Data { read_only, chunks }));
    }
    reader.properties(symbol)
}

pub fn alias<'a>(
    unit: &mut Unit<'a>,
    globals: &mut Globals,
    symbol: Symbol,
    line: Lexer<'a>,
) -> Result<()> {
    let mut reader = Initializer::new(unit, globals, line);
    reader.ty()?;
    reader.lexer.expect(b',')?;
    // An expression stands here without its type.
    if !matches!(reader.lexer.word(), "bitcast" | "getelementptr") {
        reader.ty()?;
    }
    let Linear { plus: Some(target), minus: None, offset } = reader.scalar(TypeId::POINTER)? else {
        return Err(Fault::malformed("an alias must be of a symbol"));
    };
    let offset = offset.signed() as i64;
    reader.globals.symbols[symbol].definition = Definition::Alias { target, offset };
    reader.properties(symbol)
}

pub fn table<'a>(
    unit: &mut Unit<'a>,
    globals: &mut Globals,
    name: &str,
    line: Lexer<'a>,
) -> Result<()> {
    let mut reader = Initializer::new(unit, globals, line);
    match name {
        "llvm.used" | "llvm.compiler.used" => reader.entries(|reader| {
            if let Some(symbol) = reader.typed_scalar()?.plus {
                reader.globals.symbols[symbol].retained = true;
            }
            Ok(())
        }),
        "llvm.global_ctors" => reader.start_up_table(".init_array"),
        "llvm.global_dtors" => reader.start_up_table(".fini_array"),
        "llvm.global.annotations" => Ok(()),
        _ => Err(Fault::unsupported(format_args!("the variable `{name}`"), "remove it")),
    }
}

impl<'u, 'a> Initializer<'u, 'a> {
    fn new(unit: &'u mut Unit<'a>, globals: &'u mut Globals, lexer: Lexer<'a>) -> Self {
        Initializer { unit, globals, lexer, chunks: Vec::new(), size: 0 }
    }

    fn ty(&mut self) -> Result<TypeId> {
        self.unit.types.parse(&mut self.lexer)
    }

    fn properties(&mut self, symbol: Symbol) -> Result<()> {
        loop {
            if self.lexer.eat(b',') {
                placement(&mut self.lexer, &mut self.globals.symbols[symbol])?;
            } else if self.lexer.advance_if(self.lexer.token.kind == Kind::Attachment) {
                self.unit.metadata.node(&mut self.lexer)?;
            } else {
                let unused = &mut Behaviour::default();
                super::attributes::function(&mut self.lexer, &self.unit.groups, unused)?;
                return self.lexer.expect_end();
            }
        }
    }

    /// Appends a constant of type `ty`, with its padding.
    fn value(&mut self, ty: TypeId, depth: u32) -> Result<()> {
        let span = self.lexer.token.span;
        let end = self.size + self.unit.types.extent(ty)?.size;
        match self.lexer.word() {
            "zeroinitializer" | "undef" | "poison" => self.lexer.advance(),
            "c" => {
                let bytes = super::operands::string(&mut self.lexer, &self.unit.types, ty)?;
                self.bytes(&bytes);
            }
            _ if matches!(self.lexer.token.kind, Kind::Mark(_)) => {
                self.members(ty, depth).at(span)?
            }
            _ => self.number(ty).at(span)?,
        }
        self.pad_to(end);
        Ok(())
    }

    fn members(&mut self, ty: TypeId, depth: u32) -> Result<()> {
        let depth = deeper(depth, "the constant")?;
        let types = &mut self.unit.types;
        if let Form::Vector(_, lane) = *types.form(ty)
            && types.extent(lane)?.size * 8 != types.bits(lane)
        {
            return Err(Fault::unsupported("a vector of partial bytes in data", "use an array"));
        }
        let closers = open_aggregate(&mut self.lexer, types, ty)?;
        let start = self.size;
        for index in 0..self.unit.types.member_count(ty) {
            let (offset, member) = member_type(&mut self.lexer, &mut self.unit.types, ty, index)?;
            self.pad_to(start + offset);
            self.value(member, depth)?;
        }
        closers.iter().try_for_each(|&closer| self.lexer.expect(closer))
    }

    fn number(&mut self, ty: TypeId) -> Result<()> {
        let held = self.unit.types.held(ty)?;
        let Linear { plus, minus, offset } = self.scalar(ty)?;
        let is_shared = |symbol: &Symbol| !self.globals.symbols[*symbol].thread_local;
        require(plus.iter().chain(&minus).all(is_shared), "a thread's address is not a constant")?;
        let (bits, offset) = (offset.unsigned(), offset.signed() as i64);
        let pointer = self.globals.layout.pointer;
        let is_whole = held.spare() == 0 && (Type::I8..=pointer).contains(&held.ty);
        let chunk = match (plus, minus) {
            (None, None) => {
                self.bytes(&bits.to_le_bytes()[..held.bytes() as usize]);
                return Ok(());
            }
            (Some(symbol), None) if is_whole && held.ty == pointer => {
                Chunk::Address { symbol, offset }
            }
            (Some(plus), Some(minus)) if is_whole => {
                Chunk::Difference { ty: held.ty, plus, minus, offset }
            }
            _ => return Err(not_linear()),
        };
        self.chunks.push(chunk);
        self.size += u64::from(held.bytes());
        Ok(())
    }

    fn bytes(&mut self, bytes: &[u8]) {
        if bytes.iter().all(|&byte| byte == 0) {
            return self.pad_to(self.size + bytes.len() as u64);
        }
        self.size += bytes.len() as u64;
        if let [.., Chunk::Bytes(before), Chunk::Zeros(gap @ ..MIN_ZERO_RUN)] = &mut self.chunks[..]
        {
            before.resize(before.len() + *gap as usize, 0);
            self.chunks.pop();
        }
        match self.chunks.last_mut() {
            Some(Chunk::Bytes(before)) => before.extend_from_slice(bytes),
            _ => self.chunks.push(Chunk::Bytes(bytes.to_vec())),
        }
    }

    fn pad_to(&mut self, size: u64) {
        match (size - self.size, self.chunks.last_mut()) {
            (0, _) => {}
            (count, Some(Chunk::Zeros(before))) => *before += count,
            (count, _) => self.chunks.push(Chunk::Zeros(count)),
        }
        self.size = size;
    }

    fn typed_scalar(&mut self) -> Result<Linear> {
        let ty = self.ty()?;
        self.scalar(ty)
    }

    /// An expression is translated as it would be in a function, and that function is evaluated.
    fn scalar(&mut self, ty: TypeId) -> Result<Linear> {
        let held = self.unit.types.held(ty)?;
        if let Some(bits) = literal(&mut self.lexer, &self.unit.types, ty)? {
            return Ok(Linear { offset: Scalar::new(held.ty, bits), ..Linear::default() });
        }
        let scratch = Function::new(Symbol::new(0), Signature::default());
        let mut body = Body::new(self.unit, self.globals, self.lexer, scratch);
        let value = body.operand(ty)?.value();
        self.lexer = body.lexer;
        evaluate(&body.build.function, value).ok_or_else(not_linear)
    }

    /// Reads an array with its type, and each element of it through `entry`.
    fn entries(&mut self, mut entry: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.ty()?;
        if self.lexer.eat_word("zeroinitializer") {
            return Ok(());
        }
        self.lexer.expect(b'[')?;
        let mut count = 0;
        while self.lexer.list_continues(count, b']')? {
            entry(self)?;
            count += 1;
        }
        Ok(())
    }

    fn start_up_table(&mut self, section: &str) -> Result<()> {
        let mut by_priority: BTreeMap<u16, Vec<Chunk>> = BTreeMap::new();
        self.entries(|reader| {
            reader.ty()?;
            reader.lexer.expect(b'{')?;
            let priority = reader.typed_scalar()?.offset.unsigned();
            reader.lexer.expect(b',')?;
            if let Linear { plus: Some(symbol), offset, .. } = reader.typed_scalar()? {
                let chunks = by_priority.entry(priority.try_into().unwrap_or(LAST_PRIORITY));
                chunks.or_default().push(Chunk::Address { symbol, offset: offset.signed() as i64 });
            }
            if reader.lexer.eat(b',') {
                reader.typed_scalar()?;
            }
            reader.lexer.expect(b'}')
        })?;
        for (priority, chunks) in by_priority {
            let section = match priority {
                LAST_PRIORITY => section.to_owned(),
                _ => format!("{section}.{priority:05}"),
            };
            let definition = Definition::Data(Data { read_only: false, chunks });
            let symbol = internal(self.globals, &format!(".Ltable{section}"), definition);
            let align = self.globals.layout.pointer.bytes();
            let data = &mut self.globals.symbols[symbol];
            (data.retained, data.section, data.align) = (true, Some(section), align);
        }
        Ok(())
    }
}

fn not_linear() -> Fault {
    let what = "a constant that is not a number, an address or a difference of addresses";
    Fault::unsupported(what, "compute it when the program starts")
}

fn evaluate(function: &Function, result: Value) -> Option<Linear> {
    let mut known: SecondaryMap<Value, Linear> = SecondaryMap::new();
    for (value, data) in function.values.iter() {
        let number =
            |bits: u64| Linear { offset: Scalar::new(data.ty, bits.into()), ..Linear::default() };
        known[value] = match data.op {
            Op::Const(bits) => number(bits),
            Op::Undef => number(0),
            Op::Symbol(symbol) => Linear { plus: Some(symbol), ..number(0) },
            Op::Pure(operator) => {
                let operands: Vec<Linear> = data.args.iter().map(|&arg| known[arg]).collect();
                combine(operator, data.ty, &operands)?
            }
            _ => return None,
        };
    }
    Some(known[result])
}

fn combine(operator: Operator, ty: Type, operands: &[Linear]) -> Option<Linear> {
    let either = |a: Option<Symbol>, b: Option<Symbol>| a.and(b).is_none().then_some(a.or(b));
    let (plus, minus) = match (operator, operands) {
        (Operator::Add, [a, b]) => (either(a.plus, b.plus)?, either(a.minus, b.minus)?),
        (Operator::Sub, [a, b]) => (either(a.plus, b.minus)?, either(a.minus, b.plus)?),
        (Operator::Trunc, [a]) => (a.plus, a.minus),
        _ if operands.iter().all(|a| a.plus.or(a.minus).is_none()) => (None, None),
        _ => return None,
    };
    let offsets: Vec<Scalar> = operands.iter().map(|operand| operand.offset).collect();
    let offset = operator.apply(ty, &offsets).ok()?;
    let (plus, minus) = if plus == minus { (None, None) } else { (plus, minus) };
    Some(Linear { plus, minus, offset })
}
