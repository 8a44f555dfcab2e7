//! Peephole rules: a few machine instructions, stated as register transfers, and what replaces them.
//!
//! A peephole is a [`Rule`](crate::Rule) like any other, with a name, a group, types and guards. In
//! its terms, whatever is read from the machine's state is a variable of its own, a [`Leaf`], since
//! a register means another value each time that it is assigned.

mod check;
mod read;

use cranelift_entity::{PrimaryMap, entity_impl};
use rewright_ir::{Map, Operator, Span, Type};
use rewright_terms::{Term, TypeSet, Var};
use std::sync::Arc;

/// A name that stands for a register. Two may stand for the same one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RegisterVar(u32);
entity_impl!(RegisterVar, "register");

/// A name that stands for anything computed from registers, constants and symbols.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OperandVar(u32);
entity_impl!(OperandVar, "operand");

/// What peepholes know of the machine.
#[derive(Clone, Debug, Default)]
pub struct RegisterFile {
    /// The name of each register in the machine's order, and the types that its class holds.
    pub registers: Vec<(String, TypeSet)>,
}

#[derive(Clone, Debug, Default)]
pub struct Peephole {
    pub pattern: Vec<Instruction>,
    pub replacement: Vec<Instruction>,
    pub registers: PrimaryMap<RegisterVar, RegisterVariable>,
    pub operands: PrimaryMap<OperandVar, String>,
    pub leaves: Map<Var, Leaf>,
    /// From `only`: the rule applies only where nothing else is asked of the flags afterwards.
    pub conditions: Option<Vec<Operator>>,
    /// From the guard `cheaper()`.
    pub must_be_cheaper: bool,
    pub file: Arc<RegisterFile>,
}

#[derive(Clone, Debug)]
pub struct RegisterVariable {
    pub name: String,
    pub kind: RegisterKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RegisterKind {
    /// Whichever register the pattern finds.
    Matched,
    /// The register of this number, whose name it is.
    Named(u32),
    /// Only the replacement has it, and takes any register that is free.
    Temporary,
}

/// Transfers that all read the state as it was before any of them.
#[derive(Clone, Debug)]
pub struct Instruction {
    pub transfers: Vec<Transfer>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Transfer {
    pub destination: Destination,
    pub values: Vec<Term>,
}

/// What a transfer changes, which decides what its values are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Destination {
    Register(RegisterVar),
    /// An address and a value.
    Memory,
    /// The two values that are compared.
    Flags,
    /// The condition.
    Branch,
    /// The address.
    Goto,
}

#[derive(Clone, Debug)]
pub enum Leaf {
    Register(RegisterVar),
    Operand(OperandVar),
    /// A load from this address.
    Load(Term),
    /// Whether the flags say that this comparison holds.
    Condition(Operator),
    Test(Test),
}

/// What a guard may ask about the place of a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    Dead(RegisterVar),
    DeadFlags,
    Same(RegisterVar, RegisterVar),
    Mentions(OperandVar, RegisterVar),
}

impl RegisterFile {
    pub fn find(&self, name: &str) -> Option<u32> {
        (0..).zip(&self.registers).find(|(_, register)| register.0 == name).map(|found| found.0)
    }

    /// All that a register can hold if it can hold a `ty`.
    pub fn class_of(&self, ty: Type) -> Option<TypeSet> {
        self.registers.iter().map(|register| register.1).find(|held| held.contains(ty))
    }
}

impl Peephole {
    /// The transfers of both sides.
    pub fn transfers(&self) -> impl Iterator<Item = &Transfer> {
        self.pattern.iter().chain(&self.replacement).flat_map(|inst| &inst.transfers)
    }

    /// Calls `visit` for `term` and each term inside it, those in the addresses of loads too.
    pub fn walk<'p>(&'p self, term: &'p Term, visit: &mut impl FnMut(&'p Term)) {
        for part in term.walk() {
            visit(part);
            if let Some(Leaf::Load(address)) = self.leaf(part) {
                self.walk(address, visit);
            }
        }
    }

    pub fn leaf(&self, term: &Term) -> Option<&Leaf> {
        if let rewright_terms::TermKind::Var(var) = term.kind {
            self.leaves.get(&var)
        } else {
            None
        }
    }
}
