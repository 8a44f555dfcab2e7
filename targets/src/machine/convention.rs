//! The calling convention: where arguments and results go.

use super::{Class, Machine, Register, RegisterSet, Registers};
use cranelift_entity::SecondaryMap;
use rewright_ir::{Extension, Param, Passing, Type};

#[derive(Clone, Debug, Default)]
pub struct Convention {
    pub stack: Register,
    /// What the stack pointer is a multiple of at a call.
    pub stack_align: u32,
    /// Marks the frame in a function whose stack pointer moves.
    pub frame: Option<Register>,
    /// Where a call leaves its return address; if nowhere, it pushes it.
    pub link: Option<Register>,
    /// Kept free for reaching far into a frame.
    pub scratch: Option<Register>,
    pub reserved: RegisterSet,
    pub preserved: RegisterSet,
    pub arguments: Vec<Register>,
    pub results: Vec<Register>,
    /// The type to which a narrow argument or result is extended, if its signature asks.
    pub extend: Type,
    /// The register for the address of a large result, if that is not an ordinary argument.
    pub result_address: Option<Register>,
    /// Whether that address is also returned.
    pub returns_result_address: bool,
    pub variadic: Variadic,
}

#[derive(Clone, Debug, Default)]
pub struct Variadic {
    /// A caller tells in this register how many arguments of the class are in registers.
    pub count: Option<(Class, Register)>,
    /// A callee saves each class's argument registers, as a type, so many bytes apart. The areas
    /// follow one another, and end where the return address or the stack arguments begin.
    pub saves: Vec<(Class, Type, u32)>,
    /// What `va_start` writes.
    pub list: Vec<ListField>,
}

/// A field of a `va_list`: a constant plus multiples of quantities that depend on the function. A
/// field that involves `overflow` or `saved` is an address.
#[derive(Clone, Debug, Default)]
pub struct ListField {
    pub offset: u32,
    pub ty: Type,
    pub constant: i64,
    /// The address of the first argument on the stack that no parameter names.
    pub overflow: bool,
    /// The address of this class's saved registers.
    pub saved: Option<Class>,
    /// Multiples of the number of a class's registers that named parameters use.
    pub used: Vec<(Class, i64)>,
}

/// Where one argument is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spot {
    Register(Register),
    /// So many bytes into the arguments on the stack.
    Stack(u32),
}

/// Where the arguments of a call are.
#[derive(Clone, Debug, Default)]
pub struct Placement {
    pub spots: Vec<Spot>,
    /// How many argument registers of each class are taken.
    pub used: SecondaryMap<Class, usize>,
    pub stack_bytes: u32,
}

impl Convention {
    /// The argument registers of one class, in order.
    pub fn arguments_in<'a>(
        &'a self,
        registers: &'a Registers,
        class: Class,
    ) -> impl Iterator<Item = Register> {
        self.arguments.iter().copied().filter(move |&register| registers[register].class == class)
    }

    /// The type in which `param` travels.
    pub fn carried_type(&self, param: &Param) -> Type {
        if param.extension != Extension::None && param.ty.is_int() {
            param.ty.max(self.extend)
        } else {
            param.ty
        }
    }
}

impl Machine {
    pub fn place_arguments(&self, params: &[Param]) -> Placement {
        let (convention, word) = (&self.convention, self.layout.pointer.bytes());
        let mut placement = Placement::default();
        // A group that the registers cannot take whole goes on the stack whole.
        let mut stacked_parts = 0;
        for param in params {
            let ty = convention.carried_type(param);
            let class = self.registers.class_for(ty);
            let parts = param.group.map_or(1, |group| usize::from(group.parts));
            let free = |class: Class, skip: usize| {
                convention.arguments_in(&self.registers, class).nth(placement.used[class] + skip)
            };
            let register = match (param.passing, convention.result_address, class) {
                (Passing::ResultAddress, Some(register), _) => Some(register),
                (Passing::ByValue { .. }, ..) | (.., None) => None,
                (.., Some(class)) if stacked_parts == 0 && free(class, parts - 1).is_some() => {
                    let register = free(class, 0);
                    placement.used[class] += 1;
                    register
                }
                _ => None,
            };
            placement.spots.push(register.map(Spot::Register).unwrap_or_else(|| {
                stacked_parts = stacked_parts.max(parts) - 1;
                let (size, align) = match param.passing {
                    Passing::ByValue { size, align } => (size, align),
                    _ => (
                        ty.bytes(),
                        param
                            .group
                            .map_or(ty.bytes().next_power_of_two(), |group| group.align.into()),
                    ),
                };
                let offset = placement
                    .stack_bytes
                    .next_multiple_of(align.min(convention.stack_align).max(word));
                placement.stack_bytes = offset + size.next_multiple_of(word);
                Spot::Stack(offset)
            }));
        }
        placement
    }

    /// The register of each result, unless there are too few.
    pub fn place_results(&self, results: &[Param]) -> Option<Vec<Register>> {
        let mut free = self.convention.results.clone();
        let mut take = |result: &Param| {
            let index =
                free.iter().position(|&register| self.registers.holds(register, result.ty))?;
            Some(free.remove(index))
        };
        results.iter().map(&mut take).collect()
    }

    /// The bytes that a call pushes.
    pub fn return_address_bytes(&self) -> u32 {
        if self.convention.link.is_some() { 0 } else { self.layout.pointer.bytes() }
    }

    /// The size of the areas in which a variadic function saves registers, from that of `first` on.
    pub fn saved_bytes(&self, first: Option<Class>) -> u32 {
        let saves = self
            .convention
            .variadic
            .saves
            .iter()
            .skip_while(|save| first.is_some_and(|class| class != save.0));
        saves
            .map(|&(class, _, stride)| {
                self.convention.arguments_in(&self.registers, class).count() as u32 * stride
            })
            .sum()
    }

    /// The value of `field` after named parameters are so placed. An address is given as its
    /// distance from the arguments on the stack.
    pub fn list_value(&self, field: &ListField, named: &Placement) -> i64 {
        let saved = field
            .saved
            .map_or(0, |class| self.return_address_bytes() + self.saved_bytes(Some(class)));
        let overflow = if field.overflow { named.stack_bytes } else { 0 };
        let used: i64 =
            field.used.iter().map(|&(class, factor)| factor * named.used[class] as i64).sum();
        field.constant + used + i64::from(overflow) - i64::from(saved)
    }
}

impl ListField {
    pub fn is_address(&self) -> bool {
        self.overflow || self.saved.is_some()
    }
}
