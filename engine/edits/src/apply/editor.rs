//! What the edits of one round come to, before any of it is done. Until then the function only gains
//! values and blocks that nothing leads to, so every edit sees it as the facts did.

use crate::builder::Builder;
use crate::ssa::Variables;
use crate::substitution::Substitution;
use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use rewright_analyses::{Terms, Variable};
use rewright_datalog::Datum;
use rewright_ir::{Block, Function, Globals, Location, Map, Op, Terminator, Type, Value};

/// Why an edit cannot be made.
#[derive(Debug)]
pub enum Refusal {
    /// The cause, and the remedy.
    Fault(String, &'static str),
    OverBudget,
}

pub type Outcome<T> = Result<T, Refusal>;

pub fn fault<T>(cause: impl Into<String>, remedy: &'static str) -> Outcome<T> {
    Err(Refusal::Fault(cause.into(), remedy))
}

/// A place for new instructions. Those around values are in the order of the function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Spot {
    Around(Value, Side),
    Within(Block, Side),
    Along(Block, u32),
    Start,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    Before,
    After,
}

/// The order of what arrives at one spot. Assignments there do not see each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Moved(Value),
    Computed,
    Assigned,
    Inserted,
}

/// What a value stands for while it is listed in a block, though it is no instruction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pseudo {
    #[default]
    None,
    Read(Variable),
    /// `[value]`
    Assign(Variable),
    /// `[value]`
    Copy,
    /// The block ends here, with this one of [`Editor::endings`].
    End(u32),
    /// `[condition]`: what follows runs only if it holds, as far as the matching [`Pseudo::EndWhen`].
    When,
    EndWhen,
}

pub struct Editor<'a> {
    pub function: &'a mut Function,
    pub globals: &'a Globals,
    pub terms: &'a Terms,
    /// How many the function had when the facts were derived.
    pub values: usize,
    pub blocks: usize,
    /// The most values and blocks that it may come to.
    pub budget: usize,
    pub arrivals: Vec<(Spot, Rank, Value)>,
    /// The instructions and parameters that leave their places.
    pub gone: EntitySet<Value>,
    pub replacements: Vec<(Value, Value)>,
    pub substitution: Substitution,
    pub pseudos: SecondaryMap<Value, Pseudo>,
    pub endings: Vec<(Spot, Terminator)>,
    pub has_pseudo_control: bool,
    pub variables: Variables,
    pub variable_ids: Map<Datum, Variable>,
    /// What `at` and `new_parameter` have given.
    pub placed: Map<Datum, Value>,
    pub new_params: Vec<(Block, Value)>,
    /// The argument for a parameter, on the edges that leave a spot.
    pub passed: Map<(Spot, Value), Value>,
    pub labels: Map<Datum, Block>,
    /// The block whose parameters a new one has.
    pub originals: Map<Block, Block>,
    /// Each value that is cloned, with a clone.
    pub copies: Vec<(Value, Value)>,
    homes: Vec<Block>,
    spare: Vec<Value>,
}

impl<'a> Editor<'a> {
    pub fn new(
        function: &'a mut Function,
        globals: &'a Globals,
        terms: &'a Terms,
        budget: usize,
    ) -> Editor<'a> {
        Editor {
            values: function.values.len(),
            blocks: function.blocks.len(),
            function,
            globals,
            terms,
            budget,
            arrivals: Vec::new(),
            gone: EntitySet::new(),
            replacements: Vec::new(),
            substitution: Substitution::default(),
            pseudos: SecondaryMap::new(),
            endings: Vec::new(),
            has_pseudo_control: false,
            variables: Variables::default(),
            variable_ids: Map::default(),
            placed: Map::default(),
            new_params: Vec::new(),
            passed: Map::default(),
            labels: Map::default(),
            originals: Map::default(),
            copies: Vec::new(),
            homes: Vec::new(),
            spare: Vec::new(),
        }
    }

    pub fn check_budget(&self) -> Outcome<()> {
        let size = self.function.values.len() + self.function.blocks.len();
        if size > self.budget { Err(Refusal::OverBudget) } else { Ok(()) }
    }

    /// An instruction or parameter of the program.
    pub fn listed(&self, datum: Datum) -> Outcome<Value> {
        match usize::try_from(datum).ok().filter(|&it| it < self.values).map(Value::new) {
            Some(value) if !self.function[value].op.is_leaf() => Ok(value),
            _ => fault(
                "this is no instruction or parameter of the program",
                "add the condition `in_block(v, _)`",
            ),
        }
    }

    pub fn home(&mut self, value: Value) -> Block {
        if self.homes.is_empty() {
            self.homes.resize(self.values, self.function.entry());
            for (block, data) in self.function.blocks.iter().take(self.blocks) {
                data.params.iter().chain(&data.insts).for_each(|it| self.homes[it.index()] = block);
            }
        }
        self.homes[value.index()]
    }

    /// The block that a spot is in, or that its edge leaves.
    pub fn block_of(&mut self, spot: Spot) -> Block {
        match spot {
            Spot::Around(value, _) => self.home(value),
            Spot::Within(block, _) | Spot::Along(block, _) => block,
            Spot::Start => self.function.entry(),
        }
    }

    pub fn original(&self, block: Block) -> Block {
        if block.index() < self.blocks {
            block
        } else {
            *self.originals.get(&block).unwrap_or(&block)
        }
    }

    pub fn location(&self, spot: Spot) -> Location {
        match spot {
            Spot::Around(value, _) => self.function[value].location,
            Spot::Within(block, Side::After) | Spot::Along(block, _) => {
                self.function[block].terminator.location
            }
            Spot::Within(block, Side::Before) => {
                let data = &self.function[block];
                data.insts
                    .first()
                    .map_or(data.terminator.location, |&it| self.function[it].location)
            }
            Spot::Start => self.function.location,
        }
    }

    /// Has `write` add instructions at a spot.
    pub fn write<T>(&mut self, at: (Spot, Rank), write: impl FnOnce(&mut Builder<'_>) -> T) -> T {
        let (location, insts) = (self.location(at.0), std::mem::take(&mut self.spare));
        let mut builder = Builder { function: self.function, insts, location };
        let result = write(&mut builder);
        self.spare = builder.insts;
        self.arrivals.extend(self.spare.drain(..).map(|inst| (at.0, at.1, inst)));
        result
    }

    pub fn pseudo(&mut self, at: (Spot, Rank), pseudo: Pseudo, ty: Type, args: &[Value]) -> Value {
        let value = self.function.create(Op::Param, ty, args);
        self.pseudos[value] = pseudo;
        self.arrivals.push((at.0, at.1, value));
        value
    }
}
