//! A translation unit: its symbols, data, alias tags and functions.

use crate::{
    Access, AliasTag, AliasType, Diagnostic, Footprint, Function, Location, Map, Symbol, Type,
};
use cranelift_entity::PrimaryMap;

#[derive(Clone, Debug)]
pub struct Module {
    /// Kept apart from the functions so that those can change in parallel while reading it.
    pub globals: Globals,
    pub functions: Vec<Function>,
}

/// Everything in a module but the bodies of its functions.
#[derive(Clone, Debug)]
pub struct Globals {
    /// The file that the module was read from.
    pub file: String,
    pub layout: Layout,
    /// Whether the code may end up in a shared library, rather than in an executable.
    pub shared: bool,
    /// Whether locations are to be written out as line tables.
    pub line_tables: bool,
    pub symbols: PrimaryMap<Symbol, SymbolData>,
    pub alias_types: PrimaryMap<AliasType, AliasTypeData>,
    pub alias_tags: PrimaryMap<AliasTag, AliasTagData>,
    /// The names that [`LocationData::file`] indexes.
    pub files: Vec<String>,
    pub locations: PrimaryMap<Location, LocationData>,
    by_name: Map<String, Symbol>,
}

/// What the IR needs to know of its target. Every target is little-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The integer type that holds an address.
    pub pointer: Type,
    /// Whether a load or store may be less aligned than its type.
    pub unaligned_access: bool,
    /// The size of a `va_list`, which `va_copy` copies.
    pub va_list_bytes: u32,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct SymbolData {
    pub name: String,
    pub definition: Definition,
    pub linkage: Linkage,
    pub visibility: Visibility,
    /// The dynamic linker may bind the name to a definition in another object.
    pub preemptible: bool,
    pub thread_local: bool,
    /// Kept even if nothing refers to it.
    pub retained: bool,
    pub section: Option<String>,
    /// In bytes; 0 where nothing is asked for or known.
    pub align: u32,
    /// For a function, what calling it may do.
    pub behaviour: Behaviour,
    /// For a function, the memory that it uses, if more is known than [`Behaviour::memory`] says.
    pub footprint: Option<Footprint>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Definition {
    /// Defined elsewhere, or no longer needed.
    #[default]
    External,
    /// One of [`Module::functions`].
    Function,
    Data(Data),
    /// Another name for an address in this module.
    Alias {
        target: Symbol,
        offset: i64,
    },
    /// A place in `function` that its [`Exit::Indirect`](crate::Exit::Indirect) can jump to.
    Label {
        function: Symbol,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Linkage {
    #[default]
    Public,
    /// Seen only in this module.
    Internal,
    /// Gives way to another definition; if never defined, its address is null.
    Weak,
    /// Zero data that the linker merges with its namesakes.
    Common,
    /// A copy of a definition made elsewhere: it may be inlined, and is never emitted.
    Borrowed,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Visibility {
    #[default]
    Default,
    Hidden,
    Protected,
}

/// What is declared or inferred of a function. The default promises nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Behaviour {
    pub inlining: Inlining,
    pub memory: MemoryUse,
    pub never_returns: bool,
    /// Like `setjmp`.
    pub returns_twice: bool,
    /// Every call comes back, so one whose effects are unused can go.
    pub always_returns: bool,
    /// Like `malloc`: the result points to memory that nothing else does.
    pub allocates: bool,
    pub cold: bool,
    /// Its body must not come to call a library function that the source did not name, and none
    /// that it names is taken for the library's. Nor is the function itself.
    pub no_builtins: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Inlining {
    #[default]
    Allowed,
    Hinted,
    Always,
    Never,
}

/// The most that a function does to memory that its caller can see.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum MemoryUse {
    None,
    Reads,
    #[default]
    Writes,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Data {
    pub read_only: bool,
    pub chunks: Vec<Chunk>,
}

/// A piece of an initializer.
#[derive(Clone, Debug, PartialEq)]
pub enum Chunk {
    Bytes(Vec<u8>),
    Zeros(u64),
    /// A pointer.
    Address {
        symbol: Symbol,
        offset: i64,
    },
    /// The integer `plus - minus + offset`, as in a table of label offsets.
    Difference {
        ty: Type,
        plus: Symbol,
        minus: Symbol,
        offset: i64,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AliasTypeData {
    pub name: String,
    /// A struct's members by rising offset. A scalar has one, at 0: the more general type that
    /// may overlap it. A root has none. A member is always declared before its container.
    pub members: Vec<(u64, AliasType)>,
}

/// A scalar of type `access`, at `offset` in an object of type `base`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AliasTagData {
    pub base: AliasType,
    pub access: AliasType,
    pub offset: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct LocationData {
    pub file: u32,
    /// Counted from 1; 0 if unknown.
    pub line: u32,
}

impl Module {
    pub fn new(file: &str, layout: Layout) -> Module {
        let globals = Globals {
            file: file.to_owned(),
            layout,
            shared: false,
            line_tables: false,
            symbols: PrimaryMap::new(),
            alias_types: PrimaryMap::new(),
            alias_tags: PrimaryMap::new(),
            files: vec![file.to_owned()],
            locations: [LocationData::default()].into_iter().collect(),
            by_name: Map::default(),
        };
        Module { globals, functions: Vec::new() }
    }

    /// The function called `name`, if this module defines it.
    pub fn function(&self, name: &str) -> Option<&Function> {
        let symbol = self.globals.find(name)?;
        self.functions.iter().find(|function| function.symbol == symbol)
    }
}

impl Globals {
    pub fn find(&self, name: &str) -> Option<Symbol> {
        self.by_name.get(name).copied()
    }

    /// The symbol called `name`. A new one is external and preemptible.
    pub fn declare(&mut self, name: &str) -> Symbol {
        self.find(name).unwrap_or_else(|| {
            let data = SymbolData::external(name.to_owned());
            let symbol = self.symbols.push(data);
            self.by_name.insert(name.to_owned(), symbol);
            symbol
        })
    }

    /// Whether a call of the library function `name` would reach this module's own definition,
    /// which may then be written in terms of whatever is to become that call.
    pub fn defines(&self, name: &str) -> bool {
        self.find(name).map(|symbol| &self.symbols[symbol]).is_some_and(|data| {
            data.definition != Definition::External && data.linkage != Linkage::Borrowed
        })
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        &self.symbols[symbol].name
    }

    /// An error at `location`.
    pub fn error(&self, location: Location, cause: String, remedy: String) -> Diagnostic {
        let LocationData { file, line } = self.locations[location];
        Diagnostic::at_line(&self.files[file as usize], line, cause, remedy)
    }
}

impl Layout {
    /// The most bytes that one integer load or store can move at an address aligned as `access` is.
    pub fn widest_access(self, access: Access) -> u32 {
        let word = self.pointer.bytes();
        if self.unaligned_access { word } else { word.min(access.align()) }
    }
}

/// The C library's functions that return twice, less the underscores that may lead their names.
/// Declarations do not always say so: clang leaves the attribute out under `-fno-builtin`.
const RETURNING_TWICE: [&str; 6] =
    ["setjmp", "sigsetjmp", "qsetjmp", "savectx", "vfork", "getcontext"];

impl SymbolData {
    /// A symbol of which nothing is known but its name.
    pub fn external(name: String) -> SymbolData {
        let returns_twice = RETURNING_TWICE.contains(&name.trim_start_matches('_'));
        let behaviour = Behaviour { returns_twice, ..Behaviour::default() };
        SymbolData { name, preemptible: true, behaviour, ..SymbolData::default() }
    }

    /// The symbols that a definition other than a function's names.
    pub fn named(&self) -> Vec<Symbol> {
        let named = |chunk: &Chunk| match *chunk {
            Chunk::Address { symbol, .. } => [Some(symbol), None],
            Chunk::Difference { plus, minus, .. } => [Some(plus), Some(minus)],
            Chunk::Bytes(_) | Chunk::Zeros(_) => [None, None],
        };
        match self.definition {
            Definition::Data(ref data) => data.chunks.iter().flat_map(named).flatten().collect(),
            Definition::Alias { target: other, .. } | Definition::Label { function: other } => {
                vec![other]
            }
            Definition::External | Definition::Function => Vec::new(),
        }
    }

    /// Whether the definition in this module is the one that the program will run with.
    pub fn is_final(&self) -> bool {
        self.definition != Definition::External
            && match self.linkage {
                Linkage::Internal | Linkage::Borrowed => true,
                Linkage::Public => !self.preemptible,
                Linkage::Weak | Linkage::Common => false,
            }
    }
}

impl Chunk {
    pub fn size(&self, layout: Layout) -> u64 {
        match self {
            Chunk::Bytes(bytes) => bytes.len() as u64,
            Chunk::Zeros(count) => *count,
            Chunk::Address { .. } => layout.pointer.bytes().into(),
            Chunk::Difference { ty, .. } => ty.bytes().into(),
        }
    }
}

impl Data {
    pub fn size(&self, layout: Layout) -> u64 {
        self.chunks.iter().map(|chunk| chunk.size(layout)).sum()
    }
}

/// The external function that stands for `__builtin_constant_p` until a step answers it.
pub const IS_CONSTANT: &str = "rewright.is_constant";

/// The function behind `__builtin___clear_cache`. A machine may have another called in its place.
pub const CLEAR_CACHE: &str = "__clear_cache";

/// The library functions that fills and copies may become calls of.
pub const BLOCK_FUNCTIONS: [&str; 3] = ["memcpy", "memmove", "memset"];
