//! Declarations of relations.

use super::{Merge, Sort};
use cranelift_entity::entity_impl;
use rewright_ir::Operator;
use std::ops::BitOr;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Relation(u32);
entity_impl!(Relation, "relation");

impl Relation {
    pub const fn numbered(number: u32) -> Relation {
        Relation(number)
    }
}

/// One way of calling one primitive.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Entry(u32);
entity_impl!(Entry, "entry");

/// A set of columns whose contents a search is given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Known(pub u16);

/// A set of [opcodes](rewright_ir::Op::code).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Opcodes(pub u128);

/// What the facts of a relation depend on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reads(u8);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    pub sort: Sort,
    pub merge: Option<Merge>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mode {
    pub inputs: Known,
    /// Whether it may give several answers.
    pub is_many: bool,
    pub entry: Entry,
    /// The host's method.
    pub method: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// A number that is kept for a relation which has not been declared.
    #[default]
    Reserved,
    /// The result and the operands of each instruction with this operator.
    Operator(Operator),
    Primitive {
        modes: Vec<Mode>,
        /// The values in its first column have one of these.
        opcodes: Opcodes,
        /// The same, with an enumeration in the place of its last column, which is a name.
        twin: Option<Relation>,
        reads: Reads,
    },
    /// Its facts are derived together, and kept.
    Stored,
    /// It is evaluated on demand, given these columns.
    Query(Known),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Declaration {
    pub name: String,
    pub fields: Vec<Field>,
    pub kind: Kind,
    pub is_public: bool,
    /// It has one set of facts for the whole module.
    pub is_module: bool,
    /// A query that gives only the first answer that it finds.
    pub is_first: bool,
    /// Facts mostly flow against the order of the function.
    pub is_backward: bool,
    /// Its author says that its facts hold of all equal values, wherever they are computed.
    pub is_universal: bool,
    /// The most goals of a recursive query, or the most members of a stored set.
    pub limit: Option<u32>,
    /// The setting that takes the place of `limit`, if a schedule gives it.
    pub limit_setting: Option<String>,
    /// It holds the edits of one kind that one step derives.
    pub is_edit: bool,
    /// What a query answers at its limit.
    pub otherwise: bool,
}

impl Known {
    pub const MOST_COLUMNS: usize = 14;

    pub fn of(columns: impl IntoIterator<Item = bool>) -> Known {
        Known(columns.into_iter().enumerate().map(|(at, known)| u16::from(known) << at).sum())
    }

    pub fn first(count: usize) -> Known {
        Known((1 << count) - 1)
    }

    pub fn has(self, column: usize) -> bool {
        self.0 >> column & 1 == 1
    }

    pub fn covers(self, other: Known) -> bool {
        other.0 & !self.0 == 0
    }

    pub fn count(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Whether no known column follows an unknown one.
    pub fn is_prefix(self) -> bool {
        self.0 & (self.0 + 1) == 0
    }

    /// Those of `columns` that are known.
    pub fn pick<T>(self, columns: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        columns.into_iter().enumerate().filter(move |it| self.has(it.0)).map(|it| it.1)
    }

    /// Those of `columns` that are not.
    pub fn rest<T>(self, columns: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        Known(!self.0).pick(columns)
    }
}

impl Opcodes {
    pub const ALL: Opcodes = Opcodes(u128::MAX);

    pub fn only(code: usize) -> Opcodes {
        Opcodes(1 << code)
    }

    pub fn has(self, code: usize) -> bool {
        self.0 >> code & 1 == 1
    }
}

impl Reads {
    /// The module's symbols and types.
    pub const SYMBOLS: Reads = Reads(1);
    /// What one function's values compute.
    pub const VALUES: Reads = Reads(2);
    /// Where its instructions stand.
    pub const PLACES: Reads = Reads(4);
    /// Its control-flow graph.
    pub const GRAPH: Reads = Reads(8);
    /// A relation that is stored for each function.
    pub const TABLES: Reads = Reads(16);
    /// A relation over the module.
    pub const MODULE: Reads = Reads(32);
    /// A lattice of a user's.
    pub const LATTICE: Reads = Reads(64);

    pub fn meets(self, other: Reads) -> bool {
        self.0 & other.0 != 0
    }

    pub fn without(self, other: Reads) -> Reads {
        Reads(self.0 & !other.0)
    }

    pub fn needs_function(self) -> bool {
        self.meets(Reads::VALUES | Reads::PLACES | Reads::GRAPH | Reads::TABLES)
    }

    pub fn is_of_graph_alone(self) -> bool {
        self.without(Reads::TABLES) == Reads::GRAPH
    }
}

impl BitOr for Reads {
    type Output = Reads;

    fn bitor(self, other: Reads) -> Reads {
        Reads(self.0 | other.0)
    }
}

impl Declaration {
    pub fn sorts(&self) -> impl Iterator<Item = Sort> + '_ {
        self.fields.iter().map(|field| field.sort)
    }

    /// Without the line that an edit starts with.
    pub fn written_fields(&self) -> &[Field] {
        &self.fields[usize::from(self.is_edit)..]
    }

    /// Whether it belongs to a step.
    pub fn is_private(&self) -> bool {
        self.name.contains('/')
    }

    pub fn has_twin(&self) -> bool {
        matches!(self.kind, Kind::Primitive { twin: Some(_), .. })
    }

    pub fn merges(&self) -> Vec<Merge> {
        self.fields.iter().filter_map(|field| field.merge).collect()
    }

    pub fn is_merged(&self) -> bool {
        self.fields.iter().any(|field| field.merge.is_some())
    }

    /// How many columns come before those that merge.
    pub fn keys(&self) -> usize {
        self.fields.iter().take_while(|field| field.merge.is_none()).count()
    }

    /// Whether it is stored as a row for each value, or for each block.
    pub fn is_dense(&self) -> bool {
        self.kind == Kind::Stored && self.keys() == 1 && self.fields[0].sort.is_dense()
    }

    pub fn is_derived(&self) -> bool {
        matches!(self.kind, Kind::Stored | Kind::Query(_))
    }

    /// Whether it is a query that gives at most one answer.
    pub fn is_single(&self) -> bool {
        matches!(self.kind, Kind::Query(inputs)
            if self.is_first || self.is_merged() || inputs.count() == self.fields.len())
    }
}
