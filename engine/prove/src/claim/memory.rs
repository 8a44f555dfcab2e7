//! Loads, stores, fills and copies, byte by byte. A byte that the rule has not written is an input.

use super::{Builder, Side};
use crate::circuit::{Kind, Wire};
use cranelift_entity::{PrimaryMap, entity_impl};
use rewright_ir::Operator::*;
use rewright_ir::Type;
use rewright_terms::{Term, TermKind, Verb};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct MemoryId(u32);
entity_impl!(MemoryId, "memory");

#[derive(Clone, Copy)]
enum Write {
    Store { to: Wire, value: Wire },
    Fill { to: Wire, byte: Wire, length: Wire },
    Copy { to: Wire, from: Wire, length: Wire },
}

/// Some bytes that a side touches.
#[derive(Clone, Copy)]
struct Span {
    start: Wire,
    length: Wire,
    is_written: bool,
}

/// A state of memory.
#[derive(Default)]
struct Memory {
    /// The write that made it and the state before, if the rule shows that.
    origin: Option<(Write, MemoryId)>,
    /// Otherwise, the address and the value of each byte that has been read.
    bytes: Vec<(Wire, Wire)>,
}

#[derive(Default)]
pub struct Memories {
    states: PrimaryMap<MemoryId, Memory>,
    /// The pattern's accesses.
    touched: Vec<Span>,
    /// Whether the pattern also has a call, which may touch anything.
    pub has_unknown_reach: bool,
    /// For an ordered rule: the state before either side, and that after its effects so far.
    course: Option<(MemoryId, MemoryId)>,
    /// For a rule that rewrites a store: the address at which the two sides are compared, and the
    /// byte that was there.
    probe: Option<(Wire, Wire)>,
}

impl Builder<'_> {
    /// The value of one side. If it only has effects, that is the byte left at an arbitrary address.
    pub(super) fn whole(&mut self, side: &Term) -> Wire {
        if !self.rule.is_ordered {
            return self.value(side);
        }
        let start = self.memories.course.map_or_else(|| self.unknown_memory(), |course| course.0);
        self.memories.course = Some((start, start));
        let value = self.value(side);
        if self.ty(side) != Type::Void || self.rule.pattern.verb() == Some(Verb::Branch) {
            return value;
        }
        let (address, _) = self.memories.probe.unwrap_or_else(|| {
            let address = self.operand("the address read back", self.rule.pointer);
            let old = self.read(start, address);
            self.named.push(("its old byte".to_owned(), old));
            *self.memories.probe.insert((address, old))
        });
        self.read(self.memories.course.map_or(start, |course| course.1), address)
    }

    /// Does a write of an ordered rule. It has no value.
    pub(super) fn effect(&mut self, term: &Term) -> Wire {
        let write = self.write(term);
        if let Some((_, now)) = &mut self.memories.course {
            *now = self
                .memories
                .states
                .push(Memory { origin: Some((write, *now)), bytes: Vec::new() });
        }
        self.circuit.truth(false)
    }

    pub(super) fn unknown_memory(&mut self) -> MemoryId {
        self.memories.states.push(Memory::default())
    }

    pub(super) fn after_store(&mut self, before: MemoryId, to: Wire, value: Wire) -> MemoryId {
        let origin = Some((Write::Store { to, value }, before));
        self.memories.states.push(Memory { origin, bytes: Vec::new() })
    }

    pub(super) fn load(&mut self, term: &Term) -> Wire {
        let ty = self.ty(term);
        let address = self.value(&term.args[0]);
        let memory = match (term.args.get(1), self.memories.course) {
            (Some(memory), _) => self.memory(memory),
            (None, course) => course.expect("only an ordered rule leaves it out").1,
        };
        self.touch(address, ty, false);
        let bits = self.by_cases(address, |builder, address| builder.bytes(memory, address, ty));
        let mut value = self.circuit.resize(ZExt, bits, ty);
        if ty == Type::I1 {
            let is_truth = self.circuit.with(Ule, bits, 1);
            value = self.unspecified_unless(is_truth, value, (Verb::Load, bits));
        }
        if self.side == Side::Pattern {
            self.named.push((self.rule.source.slice(term.span).to_owned(), value));
        }
        value
    }

    /// The bytes of a `ty` at `address`, as an integer.
    pub(super) fn bytes(&mut self, memory: MemoryId, address: Wire, ty: Type) -> Wire {
        let carrier = Type::int(8 * ty.bytes()).unwrap_or(Type::I128);
        let mut bits = self.circuit.int(carrier, 0);
        for offset in 0..i128::from(ty.bytes()) {
            let at = self.circuit.with(Add, address, offset);
            let byte = self.read(memory, at);
            let byte = self.circuit.resize(ZExt, byte, carrier);
            let placed = self.circuit.with(Shl, byte, 8 * offset);
            bits = self.circuit.binary(Or, bits, placed);
        }
        bits
    }

    /// `access(address)`. A select is taken apart, which spares the solver comparing its bits.
    fn by_cases(&mut self, address: Wire, access: impl Fn(&mut Self, Wire) -> Wire) -> Wire {
        let gate = self.circuit.gates[address].clone();
        let (Kind::Apply(Select), &[condition, a, b]) = (gate.kind, &gate.operands[..]) else {
            return access(self, address);
        };
        let [a, b] = [a, b].map(|arm| access(self, arm));
        self.circuit.select(condition, a, b)
    }

    /// What the store `term` leaves at an arbitrary address.
    pub(super) fn stored_byte(&mut self, term: &Term) -> Wire {
        let (start, value) = self.store(term);
        let (address, old) = self.memories.probe.unwrap_or_else(|| {
            let address = self.operand("the address read back", self.circuit.ty(start));
            (address, self.operand("its old byte", Type::I8))
        });
        self.memories.probe = Some((address, old));
        self.overlay((start, value), address, old)
    }

    fn store(&mut self, term: &Term) -> (Wire, Wire) {
        let (address, value) = (self.value(&term.args[0]), self.value(&term.args[1]));
        self.touch(address, self.circuit.ty(value), true);
        (address, value)
    }

    fn write(&mut self, term: &Term) -> Write {
        if term.verb() == Some(Verb::Store) {
            let (to, value) = self.store(term);
            return Write::Store { to, value };
        }
        let [to, from, length] = [0, 1, 2].map(|index| self.value(&term.args[index]));
        self.touch_span(Span { start: to, length, is_written: true });
        if term.verb() == Some(Verb::Fill) {
            return Write::Fill { to, byte: from, length };
        }
        self.touch_span(Span { start: from, length, is_written: false });
        if term.verb() == Some(Verb::Copy) {
            let circuit = &mut self.circuit;
            let gaps = [(to, from), (from, to)].map(|(a, b)| circuit.binary(Sub, a, b));
            let near = gaps.map(|gap| circuit.binary(Ult, gap, length));
            let both = [circuit.any(&near), circuit.binary(Ne, to, from)];
            let overlaps = circuit.all(&both);
            self.forbid(overlaps);
        }
        Write::Copy { to, from, length }
    }

    /// The source never does this, and a replacement must not.
    fn forbid(&mut self, undefined: Wire) {
        if self.side == Side::Pattern {
            let defined = self.circuit.not(undefined);
            self.require(defined);
        } else {
            self.faults[Side::Replacement as usize].push(undefined);
        }
    }

    fn memory(&mut self, term: &Term) -> MemoryId {
        match (&term.kind, self.memories.course) {
            // An ordered rule applies only where its loads read what was there before its effects.
            (TermKind::Var(_), Some((start, _))) => start,
            (&TermKind::Var(var), _) => *self
                .memory_variables
                .entry(var)
                .or_insert_with(|| self.memories.states.push(Memory::default())),
            (&TermKind::Bind(var), _) => {
                let memory = self.memory(&term.args[0]);
                self.memory_variables.insert(var, memory);
                memory
            }
            (TermKind::Apply(verb), _) if verb.writes() => {
                let origin = Some((self.write(term), self.unknown_memory()));
                self.memories.states.push(Memory { origin, bytes: Vec::new() })
            }
            _ => self.unknown_memory(),
        }
    }

    fn read(&mut self, memory: MemoryId, address: Wire) -> Wire {
        let Some((write, before)) = self.memories.states[memory].origin else {
            return self.unknown_byte(memory, address);
        };
        let old = self.read(before, address);
        let (to, length) = match write {
            Write::Store { to, value } => return self.overlay((to, value), address, old),
            Write::Fill { to, length, .. } | Write::Copy { to, length, .. } => (to, length),
        };
        let offset = self.circuit.binary(Sub, address, to);
        let new = match write {
            Write::Copy { from, .. } => {
                let source = self.circuit.binary(Add, from, offset);
                self.read(before, source)
            }
            Write::Fill { byte, .. } | Write::Store { value: byte, .. } => byte,
        };
        let is_within = self.circuit.binary(Ult, offset, length);
        self.circuit.select(is_within, new, old)
    }

    fn unknown_byte(&mut self, memory: MemoryId, address: Wire) -> Wire {
        let bytes = &mut self.memories.states[memory].bytes;
        bytes.iter().find(|byte| byte.0 == address).map(|byte| byte.1).unwrap_or_else(|| {
            let mut byte = self.circuit.input(Type::I8);
            for &(other_address, other) in bytes.iter() {
                let same_place = self.circuit.binary(Eq, address, other_address);
                byte = self.circuit.select(same_place, other, byte);
            }
            bytes.push((address, byte));
            byte
        })
    }

    /// The byte at `address`, which was `old` before `value` was stored at `start`.
    fn overlay(&mut self, (start, value): (Wire, Wire), address: Wire, old: Wire) -> Wire {
        let circuit = &mut self.circuit;
        let (size, bits) = (circuit.ty(value).bytes(), circuit.bits(value));
        let offset = circuit.binary(Sub, address, start);
        (0..i128::from(size)).fold(old, |otherwise, index| {
            let shifted = circuit.with(LShr, bits, 8 * index);
            let (is_here, byte) =
                (circuit.with(Eq, offset, index), circuit.resize(ZExt, shifted, Type::I8));
            circuit.select(is_here, byte, otherwise)
        })
    }

    pub(super) fn touch(&mut self, start: Wire, ty: Type, is_written: bool) {
        if self.side == Side::Pattern {
            let length = self.circuit.int(self.circuit.ty(start), ty.bytes().into());
            return self.memories.touched.push(Span { start, length, is_written });
        }
        for offset in 0..i128::from(ty.bytes()) {
            let fault = self.by_cases(start, |builder, address| {
                let at = builder.circuit.with(Add, address, offset);
                builder.strays(at, is_written)
            });
            self.forbid(fault);
        }
    }

    fn touch_span(&mut self, span: Span) {
        let undefined = if self.side == Side::Pattern {
            self.memories.touched.push(span);
            // No object fills half of memory.
            self.circuit.with(Slt, span.length, 0)
        } else {
            let offset = self.circuit.input(self.circuit.ty(span.length));
            let at = self.circuit.binary(Add, span.start, offset);
            let both =
                [self.circuit.binary(Ult, offset, span.length), self.strays(at, span.is_written)];
            self.circuit.all(&both)
        };
        self.forbid(undefined);
    }

    /// A replacement may fault on a byte that its pattern does not touch, or only reads.
    fn strays(&mut self, address: Wire, is_written: bool) -> Wire {
        let Builder { circuit, memories, .. } = self;
        let misses = |span: &Span| {
            let distance = circuit.binary(Sub, address, span.start);
            circuit.binary(Uge, distance, span.length)
        };
        let allowing = memories.touched.iter().filter(|span| span.is_written || !is_written);
        let mut misses: Vec<Wire> = allowing.map(misses).collect();
        misses.extend(memories.has_unknown_reach.then(|| circuit.input(Type::I1)));
        circuit.all(&misses)
    }
}
