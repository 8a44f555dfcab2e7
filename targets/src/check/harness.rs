//! The test harness: the program around the cases, made of the description's own loads, stores and
//! branches.
//!
//! One function loads every register, goes to a case, and saves every register. No instruction can
//! be trusted to read the flags without changing something, so a tree of branches tests them, and
//! each leaf records its own number.

use super::case::{Address, Case, Content};
use super::fixture::{Fixture, MAX_CONDITIONS, Slot, data, define, zeros};
use super::values::COLUMNS;
use crate::code::{Body, Code, CodeBlock, Exit, Frame, Inst, Item};
use crate::emit::{emit_function, emit_module, list_function};
use crate::machine::{FormId, Register};
use crate::transfer::{Effect, Rtl};
use cranelift_entity::PrimaryMap;
use rewright_ir::{
    Block, Chunk, Definition, Diagnostic, Globals, Location, Map, Operator, Scalar, Shape, Symbol,
    Type,
};
use std::collections::BTreeSet;

/// The way that control took after an instruction.
#[derive(Clone, Copy, Debug)]
pub struct Path {
    pub is_taken: bool,
    /// A bit for each condition that held.
    conditions: u32,
}

/// The bits above a path, which tell a record from whatever else a dying program writes.
const PATH_MARK: u32 = 0x1d;

pub struct Harness {
    pub assembly: String,
    /// The forms that it uses itself.
    pub forms: BTreeSet<FormId>,
}

struct Builder<'a> {
    fixture: &'a Fixture<'a>,
    globals: Globals,
    blocks: PrimaryMap<Block, CodeBlock>,
    items: Vec<Item>,
    forms: BTreeSet<FormId>,
    constants: Map<Address, Symbol>,
    /// The trees, by their kind of condition and whether the instruction has jumped.
    trees: Vec<((Option<Shape>, bool), Block)>,
    pointer: Type,
    /// The register through which words are moved.
    carrier: Slot,
    row: Symbol,
    background: Symbol,
}

impl Path {
    pub fn read(word: u128) -> Option<Path> {
        let (rest, conditions) = (word >> MAX_CONDITIONS, word as u32 % (1 << MAX_CONDITIONS));
        (rest >> 1 == PATH_MARK.into()).then_some(Path { is_taken: rest & 1 != 0, conditions })
    }

    pub fn holds(self, condition: usize) -> bool {
        self.conditions >> condition & 1 != 0
    }

    fn word(self) -> i64 {
        ((PATH_MARK << 1 | u32::from(self.is_taken)) << MAX_CONDITIONS | self.conditions).into()
    }
}

/// The size of a row: the address of the next, and the columns of each type.
fn row_bytes(fixture: &Fixture<'_>) -> u32 {
    (1 + (fixture.rows.types.len() * COLUMNS) as u32) * fixture.cell_bytes
}

fn function(symbol: Symbol, blocks: PrimaryMap<Block, CodeBlock>, order: Vec<Block>) -> Code {
    Code {
        is_allocated: false,
        symbol,
        location: Location::default(),
        blocks,
        order,
        virtuals: PrimaryMap::new(),
        frame: Frame::default(),
        unwinding: Default::default(),
        merged: Vec::new(),
    }
}

/// The text of an instruction.
pub fn text(inst: &Inst, fixture: &Fixture<'_>) -> String {
    let mut blocks: PrimaryMap<Block, CodeBlock> = PrimaryMap::new();
    let block = blocks.next_key();
    let exit =
        Exit::Branch { inst: inst.clone(), taken: block, otherwise: block, probability: 0.5 };
    blocks.push(CodeBlock { exit, ..CodeBlock::default() });
    let listing = list_function(
        &function(fixture.landings[0], blocks, vec![block]),
        &[],
        &fixture.target(&fixture.globals),
    );
    listing
        .into_iter()
        .flatten()
        .find(|line| line.inst.is_some())
        .map(|line| line.text)
        .unwrap_or_default()
}

/// The IR that runs each case on its rows. It follows lists, so as to need no arithmetic.
pub fn driver(fixture: &Fixture<'_>) -> String {
    let pointer = fixture.machine.layout.pointer;
    let has_system = fixture.machine.toolchain.runtime.is_none();
    let text = [include_str!("driver.rw"), if has_system { "" } else { include_str!("write.rw") }]
        .concat();
    let sizes = [
        ("ADDRESSES", 4 * pointer.bytes()),
        ("ROW", row_bytes(fixture)),
        ("ARENA", fixture.arena_bytes),
        ("RECORD", fixture.background.len() as u32),
    ];
    sizes.into_iter().fold(text, |text, (name, bytes)| text.replace(name, &bytes.to_string()))
}

pub fn harness(fixture: &Fixture<'_>, cases: &[&Case]) -> Result<Harness, Diagnostic> {
    let (machine, mut globals) = (fixture.machine, fixture.globals.clone());
    let pointer = machine.layout.pointer;
    let carrier = fixture
        .slots
        .iter()
        .find(|slot| Some(slot.register) == fixture.registers_for(pointer).next());
    let carrier = *carrier.ok_or_else(|| machine.lacks("register for a pointer"))?;
    let row = define(&mut globals, "check_row", zeros(row_bytes(fixture)));
    let background = define(
        &mut globals,
        "check_background",
        data(vec![Chunk::Bytes(fixture.background.clone())]),
    );
    let probe = define(&mut globals, "check_probe", Definition::Function);
    let (blocks, items, forms, constants, trees) = Default::default();
    let mut builder = Builder {
        fixture,
        globals,
        blocks,
        items,
        forms,
        constants,
        trees,
        pointer,
        carrier,
        row,
        background,
    };
    let (entry, finish) = builder.frame()?;
    let landing = builder.tree(Some(Shape::IntCompare), true, finish)?;
    builder.blocks[landing].labels.push(fixture.landings[0]);
    let mut labels = Vec::new();
    for (index, case) in cases.iter().enumerate() {
        labels.push(define(
            &mut builder.globals,
            &format!("case{index}"),
            Definition::Label { function: probe },
        ));
        let block = builder.case(case, finish)?;
        builder.blocks[block].labels.push(labels[index]);
    }
    builder.tables(cases, &labels);
    let Builder { mut globals, blocks, forms, .. } = builder;
    let uses_thread = |inst: &Inst| {
        inst.effects(machine)
            .iter()
            .flat_map(Effect::values)
            .any(|value| value.any(&|part| *part == Rtl::Symbol(fixture.thread)))
    };
    globals.symbols[fixture.thread].thread_local =
        cases.iter().flat_map(|case| &case.inst).any(uses_thread);
    let order = [entry].into_iter().chain(blocks.keys().filter(|&block| block != entry)).collect();
    let target = fixture.target(&globals);
    let assembly = emit_function(&function(probe, blocks, order), &[], &target)?;
    Ok(Harness { assembly: emit_module(vec![assembly], &target), forms })
}

impl Builder<'_> {
    /// The block that enters a case, and the one that saves all but the carrier and returns.
    fn frame(&mut self) -> Result<(Block, Block), Diagnostic> {
        let (fixture, pointer, carrier) = (self.fixture, self.pointer, self.carrier.register);
        let convention = &fixture.machine.convention;
        let kept = define(&mut self.globals, "check_kept", zeros(fixture.background.len() as u32));
        let case = define(&mut self.globals, "check_case", zeros(4 * pointer.bytes()));
        for (index, name) in (1..).zip(["check_first", "check_stop"]) {
            define(
                &mut self.globals,
                name,
                Definition::Alias { target: case, offset: index * i64::from(pointer.bytes()) },
            );
        }
        let (stack, plain): (Vec<Slot>, Vec<Slot>) =
            fixture.slots.iter().partition(|slot| slot.register == convention.stack);
        let is_owed = |slot: &&Slot| {
            convention.preserved.contains(slot.register) || Some(slot.register) == convention.link
        };
        plain.iter().filter(is_owed).try_for_each(|&slot| self.store(kept, slot))?;
        self.store_stack(kept, stack[0])?;
        self.set(convention.stack, Content::Fixed(Address::of(fixture.arena, 0)))?;
        plain.iter().try_for_each(|&slot| self.load(self.background, slot))?;
        self.load(case, Slot { register: carrier, ty: pointer, offset: 3 * pointer.bytes() })?;
        let goto = self.find(Effect::Goto(Rtl::Register(carrier, pointer)))?;
        let entry = self.end_block(Exit::Goto(goto, Vec::new()));
        plain
            .iter()
            .filter(|slot| slot.register != carrier)
            .try_for_each(|&slot| self.store(fixture.arena, slot))?;
        self.store_stack(fixture.arena, stack[0])?;
        self.load(kept, Slot { register: carrier, ..stack[0] })?;
        self.emit(Effect::Set(convention.stack, Rtl::Register(carrier, pointer)))?;
        plain.iter().filter(is_owed).try_for_each(|&slot| self.load(kept, slot))?;
        Ok((entry, self.end_block(Exit::Return(Vec::new()))))
    }

    fn case(&mut self, case: &Case, finish: Block) -> Result<Block, Diagnostic> {
        let (taken, otherwise) =
            (self.tree(case.flags, true, finish)?, self.tree(case.flags, false, finish)?);
        let (machine, carrier) = (self.fixture.machine, self.carrier.register);
        case.cells.iter().try_for_each(|&(offset, content)| self.fill_cell(offset, content))?;
        // Loading a float may use the stack, and setting the stack pointer uses the carrier.
        let mut registers = case.registers.clone();
        registers.sort_by_key(|&(register, _)| {
            (register == carrier, register == machine.convention.stack)
        });
        registers.iter().try_for_each(|&(register, content)| self.set(register, content))?;
        if registers.last().is_none_or(|last| last.0 != carrier) {
            self.load(self.background, self.carrier)?;
        }
        case.setter.iter().for_each(|setter| self.add(setter.clone()));
        self.forms.extend(case.setter.iter().map(|setter| setter.form));
        let has_label = |inst: &Inst| {
            inst.effects(machine)
                .iter()
                .any(|effect| matches!(effect, Effect::Branch(_) | Effect::Jump))
        };
        let exit = match case.inst.clone() {
            Some(inst) if has_label(&inst) => {
                Exit::Branch { inst, taken, otherwise, probability: 0.5 }
            }
            inst => {
                inst.into_iter().for_each(|inst| self.add(inst));
                Exit::Jump(otherwise, Vec::new())
            }
        };
        Ok(self.end_block(exit))
    }

    fn tree(
        &mut self,
        shape: Option<Shape>,
        is_taken: bool,
        finish: Block,
    ) -> Result<Block, Diagnostic> {
        if let Some(known) = self.trees.iter().find(|known| known.0 == (shape, is_taken)) {
            return Ok(known.1);
        }
        let fixture = self.fixture;
        let branches: Vec<&Inst> =
            fixture.conditions(shape).map(|condition| &condition.1).collect();
        let root = self.subtree(&branches, 0, Path { is_taken, conditions: 0 }, finish)?;
        self.trees.push(((shape, is_taken), root));
        Ok(root)
    }

    fn subtree(
        &mut self,
        branches: &[&Inst],
        depth: usize,
        path: Path,
        finish: Block,
    ) -> Result<Block, Diagnostic> {
        let Some(&inst) = branches.get(depth) else {
            let (fixture, register) = (self.fixture, self.carrier.register);
            self.store(fixture.arena, self.carrier)?;
            self.set(register, Content::Fixed(Address { symbol: None, offset: path.word() }))?;
            self.store(
                fixture.arena,
                Slot { register, ty: self.pointer, offset: fixture.path_offset },
            )?;
            return Ok(self.end_block(Exit::Jump(finish, Vec::new())));
        };
        let held = Path { conditions: path.conditions | 1 << depth, ..path };
        let (taken, otherwise) = (
            self.subtree(branches, depth + 1, held, finish)?,
            self.subtree(branches, depth + 1, path, finish)?,
        );
        self.forms.extend(super::instance::forms_in(inst));
        Ok(self.end_block(Exit::Branch { inst: inst.clone(), taken, otherwise, probability: 0.5 }))
    }

    /// The lists that the driver follows.
    fn tables(&mut self, cases: &[&Case], labels: &[Symbol]) {
        let (fixture, word) = (self.fixture, i64::from(self.pointer.bytes()));
        let [rows, list] = ["check_rows", "check_cases"].map(|name| self.globals.declare(name));
        let row = |index: usize| Chunk::Address {
            symbol: rows,
            offset: index as i64 * i64::from(row_bytes(fixture)),
        };
        let mut chunks = Vec::new();
        for (index, values) in fixture.rows.rows.iter().enumerate() {
            let cells = values
                .iter()
                .flatten()
                .flat_map(|bits| bits.to_le_bytes().into_iter().take(fixture.cell_bytes as usize));
            chunks.extend([
                row(index + 1),
                Chunk::Zeros(u64::from(fixture.cell_bytes) - word as u64),
                Chunk::Bytes(cells.collect()),
            ]);
        }
        define(&mut self.globals, "check_rows", data(chunks));
        let mut chunks = Vec::new();
        for (index, (case, &label)) in (1..).zip(cases.iter().zip(labels)) {
            let next = Chunk::Address { symbol: list, offset: index * 4 * word };
            chunks.extend([
                next,
                row(case.rows.start),
                row(case.rows.end),
                Chunk::Address { symbol: label, offset: 0 },
            ]);
        }
        define(&mut self.globals, "check_cases", data(chunks));
        define(
            &mut self.globals,
            "check_end",
            Definition::Alias { target: list, offset: cases.len() as i64 * 4 * word },
        );
        let addresses = fixture.reported().map(|symbol| Chunk::Address { symbol, offset: 0 });
        define(&mut self.globals, "check_addresses", data(addresses.into()));
    }

    /// The symbol and the offset at which `content` is found.
    fn source(&mut self, content: Content) -> (Symbol, u32) {
        let (fixture, pointer) = (self.fixture, self.pointer);
        let value = match content {
            Content::Column(ty, column) => {
                return (
                    self.row,
                    (1 + fixture.rows.index_of(ty) * COLUMNS + column) as u32 * fixture.cell_bytes,
                );
            }
            Content::Fixed(value) => value,
        };
        let name = format!("check_{}", self.constants.len());
        let number = Scalar::from_signed(pointer, value.offset.into());
        // An assembler may refuse a sum that is too large for a word, where one below zero serves.
        let wraps = number.signed() > fixture.background.len() as i128 && pointer != Type::I64;
        let offset = (number.signed() - if wraps { 1 << pointer.bits() } else { 0 }) as i64;
        let chunk = match value.symbol {
            Some(symbol) => Chunk::Address { symbol, offset },
            None => Chunk::Bytes(offset.to_le_bytes()[..pointer.bytes() as usize].to_vec()),
        };
        (
            *self
                .constants
                .entry(value)
                .or_insert_with(|| define(&mut self.globals, &name, data(vec![chunk]))),
            0,
        )
    }

    fn set(&mut self, register: Register, content: Content) -> Result<(), Diagnostic> {
        if register == self.fixture.machine.convention.stack {
            self.set(self.carrier.register, content)?;
            return self
                .emit(Effect::Set(register, Rtl::Register(self.carrier.register, self.pointer)));
        }
        let (symbol, offset) = self.source(content);
        let ty = match content {
            Content::Column(ty, _) if ty.is_float() => ty,
            _ => self.pointer,
        };
        self.load(symbol, Slot { register, ty, offset })
    }

    fn fill_cell(&mut self, offset: u32, content: Content) -> Result<(), Diagnostic> {
        let whole = if let Content::Column(ty, _) = content { ty } else { self.pointer }
            .bytes()
            .next_power_of_two();
        let (register, ty) =
            (self.carrier.register, Type::int(8 * whole).unwrap_or(self.pointer).min(self.pointer));
        let (symbol, from) = self.source(content);
        for done in (0..whole).step_by(ty.bytes() as usize) {
            self.load(symbol, Slot { register, ty, offset: from + done })?;
            self.store(self.fixture.arena, Slot { register, ty, offset: offset + done })?;
        }
        Ok(())
    }

    fn store_stack(&mut self, symbol: Symbol, stack: Slot) -> Result<(), Diagnostic> {
        self.emit(Effect::Set(self.carrier.register, Rtl::Register(stack.register, self.pointer)))?;
        self.store(symbol, Slot { register: self.carrier.register, ..stack })
    }

    fn load(&mut self, symbol: Symbol, slot: Slot) -> Result<(), Diagnostic> {
        self.access(symbol, slot.offset, |address| {
            Effect::Set(slot.register, Rtl::load(slot.ty, address))
        })
    }

    fn store(&mut self, symbol: Symbol, slot: Slot) -> Result<(), Diagnostic> {
        self.access(symbol, slot.offset, |address| {
            Effect::Store(address, Rtl::Register(slot.register, slot.ty))
        })
    }

    fn access(
        &mut self,
        symbol: Symbol,
        offset: u32,
        effect: impl Fn(Rtl) -> Effect,
    ) -> Result<(), Diagnostic> {
        let mut address = Rtl::pure(
            Operator::Add,
            self.pointer,
            [Rtl::Symbol(symbol), Rtl::int(self.pointer, offset.into())],
        );
        address.simplify();
        let direct = self.emit(effect(address));
        let (Err(_), Some(scratch)) = (&direct, self.fixture.machine.convention.scratch) else {
            return direct;
        };
        self.emit(Effect::Set(scratch, Rtl::Symbol(symbol)))?;
        self.emit(effect(Rtl::offset(scratch, self.pointer, offset.into())))
    }

    fn find(&mut self, effect: Effect) -> Result<Inst, Diagnostic> {
        let inst = self.fixture.find(effect, &self.globals)?;
        self.forms.insert(inst.form);
        Ok(inst)
    }

    fn emit(&mut self, effect: Effect) -> Result<(), Diagnostic> {
        self.find(effect).map(|inst| self.add(inst))
    }

    fn add(&mut self, inst: Inst) {
        self.items.push(Item::new(Body::Inst(inst), Location::default()));
    }

    fn end_block(&mut self, exit: Exit) -> Block {
        self.blocks.push(CodeBlock {
            items: std::mem::take(&mut self.items),
            exit,
            ..CodeBlock::default()
        })
    }
}
