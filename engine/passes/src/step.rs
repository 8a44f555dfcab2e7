//! What a step is, and what it is given.

use crate::monitor::Monitor;
use rewright_analyses::{Hooks, Resources};
use rewright_datalog::Program;
use rewright_ir::{Function, Module, Op, Type};
use rewright_terms::{Costs, Verb};
use std::sync::Arc;

/// No cost counts for more than this.
const MOST_COST: f32 = 1000.0;

/// A step that is written in Rust.
///
/// A step is given [compact](Function::compact) functions and reports whether it changed anything.
/// If so its caller compacts them again, so it may leave unreachable blocks and unlisted values.
#[derive(Debug)]
pub struct Step {
    pub name: &'static str,
    pub settings: &'static [Setting],
    pub runner: Runner,
}

#[derive(Clone, Copy, Debug)]
pub enum Runner {
    /// Runs on each function, in parallel.
    Function(fn(&mut Function) -> bool),
    Module(fn(&mut Module, &Settings, &MachineFacts) -> bool),
}

/// A number that a schedule can give to a step, as in `inline budget=40`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setting {
    pub name: &'static str,
    pub default: u32,
}

/// The settings that one line of a schedule gives.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings(pub Vec<(Setting, u32)>);

impl Settings {
    pub fn get(&self, setting: Setting) -> u32 {
        self.0.iter().find(|given| given.0 == setting).map_or(setting.default, |given| given.1)
    }
}

/// What a step may know of the machine. All of it is derived from the description.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MachineFacts {
    /// How many registers can be allocated to integers.
    pub int_registers: u32,
    pub float_registers: u32,
    /// How many of the registers for integers, and of those for floats, a call preserves.
    pub preserved_registers: [u32; 2],
    /// The factors by which an address can scale an index register at no cost, such as 1, 2, 4, 8.
    pub index_scales: Vec<u64>,
    /// The types of which an instruction selects between any two values.
    pub selects: Vec<Type>,
    /// Whether some instruction takes a minimum, a maximum or an absolute value of integers.
    pub has_extremes: bool,
    /// The type of a jump table's entries, if they are distances from the table and not addresses.
    pub jump_table: Option<Type>,
}

/// What the steps that are text are given.
#[derive(Clone, Copy)]
pub struct Context<'a, 'p> {
    pub resources: &'a Arc<Resources>,
    /// The library with users' relations, if there are any.
    pub program: Option<&'p Program>,
    pub hooks: &'a Hooks<'a>,
    /// Whether the library's steps are verified too, and whether that is because it has been changed.
    pub verifies: bool,
    pub is_doubted: bool,
    pub monitor: Option<&'p dyn Monitor>,
}

impl MachineFacts {
    /// With each cost rounded to a whole number.
    pub fn resources(&self, costs: &Costs) -> Resources {
        let cost = |(code, name): (usize, &str)| {
            let verb = Op::operator_with(code).map(Verb::Pure);
            let verb = verb.or([Verb::Load, Verb::Store].into_iter().find(|it| it.name() == name));
            verb.map_or(1, |verb| costs.of(verb).min(MOST_COST).round() as u32)
        };
        Resources {
            registers: [self.int_registers, self.float_registers],
            preserved: self.preserved_registers,
            index_scales: self.index_scales.clone(),
            selects: self.selects.clone(),
            has_extremes: self.has_extremes,
            costs: Op::names().enumerate().map(cost).collect(),
        }
    }
}
