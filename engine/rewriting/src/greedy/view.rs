//! The function that is being rewritten, as patterns and guards see it.

use super::addresses::Sum;
use super::definitions::Definitions;
use super::joins::Joins;
use super::strings::constant_bytes;
use crate::value_numbering::Numbering;
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, SecondaryMap};
use egg::Id;
use rewright_analyses::transfer;
use rewright_datalog::{Column, Datum, Question, Tuple};
use rewright_ir::{
    AccessKind, Block, Definition, Function, Globals, KnownBits, Linkage, MemoryUse, NoWrap, Op,
    Passing, Scalar, Set, Symbol, Type, Value,
};
use rewright_ruleset::Callees;
use rewright_terms::{FunctionGuard, Ids, Shapes, Terms, Verb, Visit};
use smallvec::SmallVec;
use std::borrow::Cow;
use std::ops::ControlFlow;

/// What an [`Id`] stands for here.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Handle {
    Value(Value),
    /// The edge of this index.
    Label(usize),
    /// Memory as a block finds it, or the block's branch.
    Block(Block),
}

impl From<Handle> for Id {
    fn from(handle: Handle) -> Id {
        Id::from(match handle {
            Handle::Value(value) => 3 * value.index(),
            Handle::Label(edge) => 3 * edge + 1,
            Handle::Block(block) => 3 * block.index() + 2,
        })
    }
}

impl From<Id> for Handle {
    fn from(id: Id) -> Handle {
        let index = usize::from(id) / 3;
        match usize::from(id) % 3 {
            0 => Handle::Value(Value::new(index)),
            1 => Handle::Label(index),
            _ => Handle::Block(Block::new(index)),
        }
    }
}

/// The function, as patterns see it.
pub(super) struct View<'a> {
    pub function: &'a mut Function,
    pub globals: &'a Globals,
    pub callees: &'a Callees,
    /// The block being rewritten, and its instructions so far.
    pub block: Block,
    pub insts: Vec<Value>,
    /// The last effect among those, or the block.
    pub memory: Id,
    pub known: SecondaryMap<Value, Option<KnownBits>>,
    pub depths: SecondaryMap<Value, u32>,
    /// How many operands each value is. Those of instructions that were left dead still count.
    pub uses: SecondaryMap<Value, u32>,
    /// For each load, its store if it has one, and else the last effect in its block, or the block.
    /// For an effect, it is the latter.
    pub memories: SecondaryMap<Value, Id>,
    /// Only where rules look at loads.
    pub numbering: Option<Numbering>,
    /// Answers for the function as it was, whose values are those below `first_new`.
    pub oracle: Option<Oracle<'a>>,
    pub first_new: Value,
    /// The old value that a new one has replaced, and whose facts it has.
    pub predecessors: SecondaryMap<Value, PackedOption<Value>>,
    /// Only where guards bind values.
    pub definitions: Option<Definitions>,
    /// Only where rules look at block parameters.
    pub joins: Option<Joins<'a>>,
    /// Only where patterns are sequences: the loads that do not read what an earlier effect writes.
    pub independent: Set<(Value, Value)>,
    /// The new calls whose results will have no use.
    pub discarded: Set<Value>,
}

/// [`Question::search`], on the facts of the function.
pub(super) type Oracle<'a> = &'a dyn Fn(&Question, &[Datum], Visit<'_>) -> ControlFlow<()>;

impl View<'_> {
    pub fn learn(&mut self, inst: Value, depth: u32) {
        let (data, memory) = (&self.function[inst], self.memory);
        self.depths[inst] = depth;
        match data.op {
            Op::Load(_) => {
                self.memories[inst] = self
                    .numbering
                    .as_ref()
                    .and_then(|all| all.store_before(self.function, inst))
                    .map_or(memory, |store| Handle::Value(store).into());
            }
            Op::Pure(operator) => {
                let known = data.args.iter().map(|&arg| self.known_bits(Handle::Value(arg).into()));
                let known: SmallVec<[KnownBits; 3]> = known.collect();
                self.known[inst] = Some(transfer(operator, data.ty, &known));
                self.depths[inst] =
                    data.args.iter().map(|&arg| self.depths[arg]).max().unwrap_or(0);
            }
            _ => self.memories[inst] = memory,
        }
    }

    /// Notes that `inst` has been replaced.
    pub fn release(&mut self, inst: Value) {
        self.function[inst].args.iter().for_each(|&arg| self.uses[arg] -= 1);
    }

    pub fn value(&self, id: Id) -> Option<Value> {
        match Handle::from(id) {
            Handle::Value(value) => Some(value),
            _ => None,
        }
    }

    /// `given`, with the values of the function as it was, if it has them all.
    fn as_it_was(&self, question: &Question, given: &[Datum]) -> Option<Tuple> {
        let old = |id: Datum| {
            let value = self.value(Id::from(id as usize))?;
            let old =
                if value < self.first_new { value } else { self.predecessors[value].expand()? };
            Some(Datum::from(old.as_u32()))
        };
        let given = question.given().zip(given);
        given
            .map(|(column, &id)| if *column == Column::Value { old(id) } else { Some(id) })
            .collect()
    }

    fn op(&self, id: Id) -> Option<Op> {
        self.value(id).map(|value| self.function[value].op)
    }

    fn application(&self, id: Id) -> Option<(Verb, [Id; 3])> {
        let value = self.value(id)?;
        let mut operands = [self.memories[value]; 3];
        for (operand, &arg) in operands.iter_mut().zip(&self.function[value].args) {
            *operand = Handle::Value(arg).into();
        }
        match self.function[value].op {
            Op::Pure(operator) => Some((Verb::Pure(operator), operands)),
            Op::Load(access) if access.kind == AccessKind::Plain => Some((Verb::Load, operands)),
            Op::Store(access) if access.kind == AccessKind::Plain => Some((Verb::Store, operands)),
            Op::MemCopy(access) if access.kind == AccessKind::Plain => Some((Verb::Copy, operands)),
            Op::MemMove(access) if access.kind == AccessKind::Plain => Some((Verb::Move, operands)),
            Op::MemSet(access) if access.kind == AccessKind::Plain => Some((Verb::Fill, operands)),
            Op::Call(_) => self.function.callee(value).map(|_| (Verb::Call, operands)),
            Op::Param => self.incoming(id).map(|_| (Verb::Phi, operands)),
            _ => None,
        }
    }

    fn has_builtins(&self) -> bool {
        !self.globals.symbols[self.function.symbol].behaviour.no_builtins
    }
}

fn ids(values: &[Value]) -> Ids {
    values.iter().map(|&value| Handle::Value(value).into()).collect()
}

impl Terms for View<'_> {
    fn globals(&self) -> &Globals {
        self.globals
    }

    fn ty(&self, id: Id) -> Type {
        self.value(id).map_or(Type::Void, |value| self.function[value].ty)
    }

    fn constant(&self, id: Id) -> Option<Scalar> {
        self.function.as_constant(self.value(id)?)
    }

    fn symbol(&self, id: Id) -> Option<Symbol> {
        if let Op::Symbol(symbol) = self.op(id)? { Some(symbol) } else { None }
    }

    fn known_bits(&self, id: Id) -> KnownBits {
        let derived = || self.known[self.value(id)?];
        self.constant(id)
            .map(KnownBits::exactly)
            .or_else(derived)
            .unwrap_or(KnownBits::unknown(self.ty(id)))
    }

    fn loop_depth(&self, id: Id) -> u32 {
        self.value(id).map_or(0, |value| self.depths[value])
    }

    fn shapes(&self, id: Id) -> Shapes {
        Shapes::ANYTHING
            | match self.op(id) {
                Some(Op::Const(_)) => self.constant(id).map_or(Shapes::CONSTANT, Shapes::constant),
                Some(Op::Symbol(_)) => Shapes::SYMBOL,
                _ => self.application(id).map_or(Shapes::ANYTHING, |(verb, _)| Shapes::verb(verb)),
            }
    }

    fn applications(&self, id: Id) -> impl Iterator<Item = (Verb, [Id; 3])> {
        self.application(id).into_iter()
    }

    fn no_wrap(&self, id: Id) -> NoWrap {
        self.value(id).map(|value| self.function[value].no_wrap).unwrap_or_default()
    }

    fn is_used_once(&self, id: Id) -> bool {
        self.value(id).is_some_and(|value| self.uses[value] == 1)
    }

    fn call(&self, id: Id) -> Option<(Symbol, Ids)> {
        let value = self.value(id)?;
        let (callee, Op::Call(call)) = (self.function.callee(value)?, self.function[value].op)
        else {
            return None;
        };
        let signature = &self.function.calls[call];
        let is_plain = signature.results.len() <= 1
            && signature.params.iter().all(|param| param.passing == Passing::Direct);
        is_plain.then(|| (callee, ids(&self.function[value].args[1..])))
    }

    fn is_builtin(&self, name: &str) -> bool {
        let is_library = |symbol: Symbol| {
            let data = &self.globals.symbols[symbol];
            let is_elsewhere = match data.linkage {
                Linkage::Borrowed => true,
                linkage => linkage == Linkage::Public && data.definition == Definition::External,
            };
            is_elsewhere && !data.behaviour.no_builtins
        };
        self.has_builtins() && self.globals.find(name).is_some_and(is_library)
    }

    fn function_is(&self, guard: &FunctionGuard) -> bool {
        let globals = self.globals;
        match guard {
            FunctionGuard::IsPure(name) => globals
                .find(name)
                .is_some_and(|symbol| globals.symbols[symbol].behaviour.memory == MemoryUse::None),
            FunctionGuard::CallsNothing(name) => {
                globals.defines(name)
                    && globals.find(name).is_some_and(|it| self.callees.leaves.contains(&it))
            }
            FunctionGuard::HasBuiltins => self.has_builtins(),
        }
    }

    /// A new call gets its uses only once it has been rewritten in its turn.
    fn is_unused(&self, id: Id) -> bool {
        self.value(id).is_some_and(|value| match value < self.first_new {
            true => self.uses[value] == 0,
            false => self.ty(id) == Type::Void || self.discarded.contains(&value),
        })
    }

    fn previous_effect(&self, id: Id) -> Option<Id> {
        let effect = self.value(id).filter(|&value| self.function[value].op.has_effect())?;
        Some(self.memories[effect]).filter(|&previous| self.value(previous).is_some())
    }

    fn incoming(&self, id: Id) -> Option<(Block, Ids)> {
        let (block, args) = self.joins.as_ref()?.incoming(self.function, self.value(id)?)?;
        Some((block, ids(&args)))
    }

    fn bytes(&self, id: Id) -> Option<Cow<'_, [u8]>> {
        let (symbol, offset) = Sum::of(self.function, self.value(id)?).in_symbol()?;
        constant_bytes(self.globals, symbol, offset)
    }

    fn distance(&self, from: Id, to: Id) -> Option<Scalar> {
        let distance =
            Sum::of(self.function, self.value(to)?).less(self.value(from)?).constant()?;
        Some(Scalar::from_signed(self.ty(from), distance.into()))
    }

    fn answer(&self, question: &Question, given: &[Datum]) -> Option<bool> {
        let given = self.as_it_was(question, given)?;
        Some(self.oracle?(question, &given, &mut |_| ControlFlow::Break(())).is_break())
    }

    /// The values that it gives are old ones, of which further guards can ask.
    fn search(&self, question: &Question, given: &[Datum], visit: Visit<'_>) -> ControlFlow<()> {
        let (Some(oracle), Some(given)) = (self.oracle, self.as_it_was(question, given)) else {
            return ControlFlow::Continue(());
        };
        let id = |value: Datum| usize::from(Id::from(Handle::Value(Value::new(value as usize))));
        oracle(question, &given, &mut |fact| {
            let cells = question.bound().zip(fact).map(|(column, &datum)| match column {
                Column::BoundValue => id(datum) as Datum,
                _ => datum,
            });
            visit(&cells.collect::<Tuple>())
        })
    }

    fn usable(&self, id: Id) -> Option<Id> {
        let old = self.value(id)?;
        match self.function[old].op {
            Op::Undef => None,
            op if op.is_leaf() => Some(id),
            _ => Some(Handle::Value(self.definitions.as_ref()?.current(old)?).into()),
        }
    }
}
