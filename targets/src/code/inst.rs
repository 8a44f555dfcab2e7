//! Machine instructions and their operands.

use crate::machine::{Actions, Cost, Form, FormId, Machine, Register, Role, Transfer, Variable};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, entity_impl};
use rewright_ir::{Globals, Scalar, Symbol, Type};
use rewright_terms::{Environment, TermKind, Var};
use smallvec::SmallVec;

/// A register of an unlimited supply, assigned once.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Virtual(u32);
entity_impl!(Virtual, "r");

/// A form with an operand for each of its variables: an instruction, or a use of a mode.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Inst {
    pub form: FormId,
    pub operands: SmallVec<[Operand; 4]>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Operand {
    /// For a variable that needs none, such as the label, which the block's exit gives.
    #[default]
    None,
    /// If it is both read and written, the two must get the same register.
    Virtual {
        read: PackedOption<Virtual>,
        written: PackedOption<Virtual>,
    },
    Register(Register),
    Constant(u64),
    Symbol(Symbol),
    /// An alternative of a mode, or the instruction that sets the flags.
    Nested(Box<Inst>),
}

impl Operand {
    pub fn read(value: Virtual) -> Operand {
        Operand::Virtual { read: value.into(), written: None.into() }
    }

    pub fn written(value: Virtual) -> Operand {
        Operand::Virtual { read: None.into(), written: value.into() }
    }

    pub fn map_reads(&mut self, rename: &impl Fn(Virtual) -> Virtual) {
        match self {
            Operand::Virtual { read, .. } => *read = read.map(rename).into(),
            Operand::Nested(inst) => {
                inst.operands.iter_mut().for_each(|operand| operand.map_reads(rename))
            }
            _ => {}
        }
    }
}

impl Inst {
    pub fn operand(&self, var: Var) -> &Operand {
        &self.operands[var.index()]
    }

    /// The operand of `var`, seen through any modes that only pass it on.
    pub fn plain_operand<'a>(&'a self, machine: &Machine, var: Var) -> &'a Operand {
        if let Operand::Nested(inner) = self.operand(var)
            && let [Transfer::Yield(value)] = &machine.forms[inner.form].transfers[..]
            && let TermKind::Var(passed) = value.kind
        {
            return inner.plain_operand(machine, passed);
        }
        self.operand(var)
    }

    /// Calls `visit` for each operand that is not nested, here and in those that are.
    pub fn visit<'a>(&'a self, machine: &Machine, visit: &mut impl FnMut(Variable, &'a Operand)) {
        for (&variable, operand) in machine.forms[self.form].variables.values().zip(&self.operands)
        {
            match operand {
                Operand::Nested(inner) => inner.visit(machine, visit),
                _ => visit(variable, operand),
            }
        }
    }

    /// The same, in the same order.
    pub fn visit_mut(&mut self, machine: &Machine, visit: &mut impl FnMut(Variable, &mut Operand)) {
        for (&variable, operand) in
            machine.forms[self.form].variables.values().zip(&mut self.operands)
        {
            match operand {
                Operand::Nested(inner) => inner.visit_mut(machine, visit),
                _ => visit(variable, operand),
            }
        }
    }

    /// Takes out the instruction that sets the flags for this one, if it still holds one.
    pub fn take_flags_setter(&mut self, machine: &Machine) -> Option<Inst> {
        let mut operands = machine.forms[self.form].variables.values().zip(&mut self.operands);
        operands.find_map(|(variable, operand)| match (variable.role, std::mem::take(operand)) {
            (Role::Flags, Operand::Nested(setter)) => Some(*setter),
            (_, kept) => {
                *operand = kept;
                if let Operand::Nested(inner) = operand {
                    inner.take_flags_setter(machine)
                } else {
                    None
                }
            }
        })
    }

    pub(crate) fn actions(&self, machine: &Machine) -> Actions {
        self.operands.iter().fold(machine.form_index.actions[self.form], |all, operand| {
            match operand {
                Operand::Nested(inner) => all | inner.actions(machine),
                _ => all,
            }
        })
    }

    pub fn cost(&self, machine: &Machine) -> Cost {
        self.operands.iter().fold(machine.forms[self.form].cost, |cost, operand| match operand {
            Operand::Nested(inner) => cost + inner.cost(machine),
            _ => cost,
        })
    }
}

/// An instruction's operands, as its guards and its template see them.
pub struct Operands<'a> {
    pub form: &'a Form,
    pub operands: &'a [Operand],
    pub globals: &'a Globals,
}

impl Environment for Operands<'_> {
    fn types(&self) -> &[Type] {
        &[]
    }

    fn globals(&self) -> &Globals {
        self.globals
    }

    fn constant(&self, var: Var) -> Option<Scalar> {
        let Operand::Constant(bits) = self.operands[var.index()] else { return None };
        Some(Scalar::new(self.form.variables[var].ty, bits.into()))
    }

    fn symbol(&self, var: Var) -> Option<Symbol> {
        let Operand::Symbol(symbol) = self.operands[var.index()] else { return None };
        Some(symbol)
    }
}
