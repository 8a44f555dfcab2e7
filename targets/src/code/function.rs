//! A function as blocks of machine instructions, with what it needs of its frame.

use super::inst::{Inst, Operand, Virtual};
use crate::machine::{Class, Machine, Register, RegisterSet};
use cranelift_entity::PrimaryMap;
use rewright_analyses::Cfg;
use rewright_ir::{Block, Location, Symbol, Type};
use rewright_terms::TypeSet;
use smallvec::SmallVec;

#[derive(Clone, Debug)]
pub struct Code {
    pub symbol: Symbol,
    pub location: Location,
    pub blocks: PrimaryMap<Block, CodeBlock>,
    /// The blocks that are reachable, in the order of emission. The entry is first.
    pub order: Vec<Block>,
    /// The type with which each is defined.
    pub virtuals: PrimaryMap<Virtual, Type>,
    /// Whether the machine's registers have taken the place of those.
    pub is_allocated: bool,
    pub frame: Frame,
    /// The notes that tell the unwinder that there is no frame, and those that describe a whole one.
    /// They stand between blocks that differ in that.
    pub unwinding: [Vec<Unwind>; 2],
    /// For explanations: the location of each instruction that has taken over another's work, and
    /// that of the other, in order.
    pub merged: Vec<(Location, Location)>,
}

/// What a function needs of its frame, in bytes. From the stack pointer up, a frame holds outgoing
/// arguments and slots, then spills, saved registers, and a variadic function's register arguments.
#[derive(Clone, Copy, Debug, Default)]
pub struct Frame {
    /// Outgoing arguments and slots. They lie lowest so that selection knows their offsets.
    pub locals: u32,
    pub spills: u32,
    pub variadic: u32,
    pub makes_calls: bool,
    /// The registers in which parameters arrive.
    pub parameters: RegisterSet,
    /// Whether the frame may be built only on the ways that need it.
    pub may_be_late: bool,
    /// Whether the stack pointer moves after the prologue.
    pub is_dynamic: bool,
}

#[derive(Clone, Debug, Default)]
pub struct CodeBlock {
    pub params: Vec<Virtual>,
    pub items: Vec<Item>,
    pub exit: Exit,
    pub exit_location: Location,
    /// The symbols whose address this is.
    pub labels: Vec<Symbol>,
    /// How often the block runs, for each call of the function.
    pub frequency: f32,
    /// Whether it heads a loop that is worth aligning.
    pub is_aligned: bool,
    /// Whether it starts without the frame that other blocks have.
    pub is_bare: bool,
}

#[derive(Clone, Debug)]
pub struct Item {
    pub body: Body,
    pub location: Location,
    /// Whether its accesses to memory must stay exactly as they are, and in order.
    pub is_volatile: bool,
}

#[derive(Clone, Debug)]
pub enum Body {
    Inst(Inst),
    Call(Box<Call>),
    Unwind(Unwind),
    /// The function's parameters arrive. This and the kinds below last only until `allocate`.
    Enter(Vec<Passed>),
    /// The register gets no value in particular.
    Undefined(Operand),
    /// The register gets the address of the arguments on the stack.
    Incoming(Operand),
    /// The stack pointer gets the register's value.
    SetStack(Operand),
    /// A register is stored to, or loaded from, this offset among the spills.
    Spill(Register, u32),
    Reload(Register, u32),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub inst: Inst,
    pub arguments: Vec<Passed>,
    pub results: Vec<Passed>,
    pub returns_twice: bool,
    /// Whether the caller only returns afterwards, and has nothing in its frame for the callee.
    pub is_last: bool,
}

/// A value that the convention puts in a register. After allocation only the register counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Passed {
    pub register: Register,
    pub value: Virtual,
}

/// A note to the unwinder; see the directives of the same names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unwind {
    Base(Register, u32),
    Saved(Register, i64),
    Restored(Register),
    /// An epilogue starts; the block's return ends it.
    Remember,
}

/// How a block ends. Until allocation, only a jump has arguments, and no edge of another kind of
/// exit leads to a block with several predecessors.
#[derive(Clone, Debug, Default)]
pub enum Exit {
    Jump(Block, Vec<Virtual>),
    Branch {
        inst: Inst,
        taken: Block,
        otherwise: Block,
        probability: f32,
    },
    /// Goes to a computed address, which is that of one of the blocks.
    Goto(Inst, Vec<Block>),
    Return(Vec<Passed>),
    /// Goes to another function with these arguments, in place of a return. Only allocated code has it.
    Leave(Inst, Vec<Passed>),
    /// Control does not get here.
    #[default]
    Stop,
}

impl Code {
    pub fn cfg(&self) -> Cfg {
        Cfg::from_successors(self.blocks.values().map(|block| block.exit.targets()))
    }

    /// Empties the blocks that nothing leads to, and takes them out of the order.
    pub fn drop_unreachable(&mut self) {
        let cfg = self.cfg();
        for block in self.order.extract_if(.., |block| !cfg.is_reachable(*block)) {
            self.blocks[block] = CodeBlock::default();
        }
    }

    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        let items = self.blocks.values().flat_map(|block| &block.items);
        items
            .filter_map(|item| if let Body::Call(call) = &item.body { Some(&**call) } else { None })
    }

    /// The type at which registers of `class` are copied and spilled: a whole word at least, and
    /// wide enough for all that the function keeps in them.
    pub fn register_types(&self, machine: &Machine) -> PrimaryMap<Class, Type> {
        let used = self
            .virtuals
            .values()
            .fold(TypeSet::default(), |types, &ty| types | TypeSet::of(&[ty]));
        let types = used | TypeSet::of(&[machine.layout.pointer, Type::F64]);
        let registers = &machine.registers;
        let widest = |class: Class| {
            let fitting = registers.widest(class, types).filter(|ty| ty.bytes().is_power_of_two());
            fitting.or(registers.widest(class, TypeSet::VALUES))
        };
        registers.classes.keys().map(|class| widest(class).unwrap_or_default()).collect()
    }

    /// Passes every virtual register that is read through `rename`.
    pub fn map_reads(&mut self, rename: impl Fn(Virtual) -> Virtual) {
        self.blocks.values_mut().for_each(|block| block.map_reads(&rename));
    }
}

impl CodeBlock {
    /// The instruction of the item at `index`, or after the last item, of the exit.
    #[inline]
    pub fn inst(&self, index: usize) -> Option<&Inst> {
        match (self.items.get(index).map(|item| &item.body), &self.exit) {
            (Some(Body::Inst(inst)), _) => Some(inst),
            (Some(Body::Call(call)), _) => Some(&call.inst),
            (None, Exit::Branch { inst, .. } | Exit::Goto(inst, _) | Exit::Leave(inst, _)) => {
                Some(inst)
            }
            _ => None,
        }
    }

    pub fn inst_mut(&mut self, index: usize) -> Option<&mut Inst> {
        self.items.get_mut(index).map_or(self.exit.inst_mut(), |item| item.body.inst_mut())
    }

    pub fn map_reads(&mut self, rename: impl Fn(Virtual) -> Virtual) {
        let passed = |values: &mut [Passed]| {
            values.iter_mut().for_each(|passed| passed.value = rename(passed.value))
        };
        let inst = |inst: &mut Inst| {
            inst.operands.iter_mut().for_each(|operand| operand.map_reads(&rename))
        };
        for item in &mut self.items {
            match &mut item.body {
                Body::Inst(plain) => inst(plain),
                Body::Call(call) => {
                    inst(&mut call.inst);
                    passed(&mut call.arguments);
                }
                Body::SetStack(operand) => operand.map_reads(&rename),
                _ => {}
            }
        }
        match &mut self.exit {
            Exit::Jump(_, args) => args.iter_mut().for_each(|arg| *arg = rename(*arg)),
            Exit::Branch { inst: exit, .. } | Exit::Goto(exit, _) => inst(exit),
            Exit::Return(values) | Exit::Leave(_, values) => passed(values),
            Exit::Stop => {}
        }
    }
}

impl Item {
    pub fn new(body: Body, location: Location) -> Item {
        Item { body, location, is_volatile: false }
    }
}

impl Body {
    pub fn inst_mut(&mut self) -> Option<&mut Inst> {
        match self {
            Body::Inst(inst) => Some(inst),
            Body::Call(call) => Some(&mut call.inst),
            _ => None,
        }
    }
}

impl Exit {
    /// Whether the function is done, and must have given up its frame.
    pub fn returns(&self) -> bool {
        matches!(self, Exit::Return(_) | Exit::Leave(..))
    }

    pub fn successors(&self) -> SmallVec<[Block; 2]> {
        self.targets().collect()
    }

    /// The same, without a copy.
    #[inline]
    pub fn targets(&self) -> impl Iterator<Item = Block> {
        let (some, last) = match self {
            Exit::Jump(target, _) => (&[][..], Some(*target)),
            Exit::Branch { taken, otherwise, .. } => {
                (std::slice::from_ref(taken), Some(*otherwise))
            }
            Exit::Goto(_, targets) => (&targets[..], None),
            Exit::Return(_) | Exit::Leave(..) | Exit::Stop => (&[][..], None),
        };
        some.iter().copied().chain(last)
    }

    pub fn successors_mut(&mut self) -> SmallVec<[&mut Block; 2]> {
        match self {
            Exit::Jump(target, _) => [target].into_iter().collect(),
            Exit::Branch { taken, otherwise, .. } => [taken, otherwise].into(),
            Exit::Goto(_, targets) => targets.iter_mut().collect(),
            Exit::Return(_) | Exit::Leave(..) | Exit::Stop => SmallVec::new(),
        }
    }

    pub fn inst_mut(&mut self) -> Option<&mut Inst> {
        match self {
            Exit::Branch { inst, .. } | Exit::Goto(inst, _) | Exit::Leave(inst, _) => Some(inst),
            _ => None,
        }
    }
}
