//! What a function takes and returns, with the marks that calling conventions need.

use crate::Type;

/// The parameters and results of a function, or the arguments and results of one call.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature {
    /// For a call, this lists the variadic arguments too.
    pub params: Vec<Param>,
    pub results: Vec<Param>,
    /// If the function is variadic, how many of `params` come before the `...`.
    pub fixed: Option<usize>,
}

/// One parameter or result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Param {
    pub ty: Type,
    pub extension: Extension,
    pub passing: Passing,
    /// Set on the first of several values that are the parts of one in the source.
    pub group: Option<Group>,
    /// C's `restrict` on a parameter. On a result, the pointer is to a fresh allocation.
    pub noalias: bool,
}

/// How a narrow integer is widened for the other side of a call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Extension {
    #[default]
    None,
    Sign,
    Zero,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Passing {
    #[default]
    Direct,
    /// The value is the address of an object, and the callee gets a copy on the stack.
    ByValue { size: u32, align: u32 },
    /// The value is the address at which the callee leaves its result.
    ResultAddress,
}

/// The parts of an array or a wide integer, which a convention may keep together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Group {
    pub parts: u8,
    /// The alignment of the whole, in bytes.
    pub align: u8,
}

impl Param {
    pub fn new(ty: Type) -> Param {
        Param { ty, ..Param::default() }
    }
}

impl Signature {
    /// A signature with no marks.
    pub fn plain(params: &[Type], results: &[Type]) -> Signature {
        let plain = |types: &[Type]| types.iter().copied().map(Param::new).collect();
        Signature { params: plain(params), results: plain(results), fixed: None }
    }

    /// The type of a call instruction: that of its first result.
    pub fn call_type(&self) -> Type {
        self.results.first().map_or(Type::Void, |result| result.ty)
    }
}
