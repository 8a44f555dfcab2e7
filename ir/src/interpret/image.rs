//! Giving every symbol an address, and laying out the data.

use super::memory::Memory;
use super::{Fault, libc};
use crate::{Chunk, Data, Definition, Globals, Linkage, Map, Scalar, Symbol};
use cranelift_entity::SecondaryMap;

/// The priority of a constructor that states none.
const LAST_PRIORITY: u32 = 65535;

/// Where a module's symbols are.
pub struct Image {
    addresses: SecondaryMap<Symbol, Option<u64>>,
    code: Map<u64, Symbol>,
    /// The functions to call before `main`, in order.
    pub constructors: Vec<u64>,
    /// The functions to call when the program exits, in order.
    pub destructors: Vec<u64>,
}

impl Image {
    /// Loads the module's data into a `memory` that holds none yet. Each function, label and
    /// external gets an address of its own, at which nothing can be read.
    pub fn load(globals: &Globals, memory: &mut Memory) -> Result<Image, Fault> {
        let (addresses, code, constructors, destructors) = Default::default();
        let mut image = Image { addresses, code, constructors, destructors };
        image.place_code(globals, memory)?;
        image.place_data(globals, memory, true)?;
        let constants_end = memory.data_end();
        image.place_data(globals, memory, false)?;
        globals.symbols.keys().for_each(|symbol| image.place_alias(globals, symbol));
        for (symbol, data) in &globals.symbols {
            if let Definition::Data(contents) = &data.definition {
                image.initialize(globals, memory, image.address(symbol), contents)?;
            }
        }
        memory.protect(constants_end);
        image.constructors = image.listed_functions(globals, memory, ".init_array")?;
        image.destructors = image.listed_functions(globals, memory, ".fini_array")?;
        image.destructors.reverse();
        Ok(image)
    }

    /// A weak symbol that nothing defines is at 0.
    pub fn address(&self, symbol: Symbol) -> u64 {
        self.addresses[symbol].unwrap_or(0)
    }

    /// The function, label or external at `address`.
    pub fn code_at(&self, address: u64) -> Option<Symbol> {
        self.code.get(&address).copied()
    }

    fn place_code(&mut self, globals: &Globals, memory: &mut Memory) -> Result<(), Fault> {
        let spacing = u64::from(memory.pointer().bytes());
        for (symbol, data) in &globals.symbols {
            let is_code = match data.definition {
                Definition::Function | Definition::Label { .. } => true,
                Definition::External if libc::variable(&data.name).is_some() => false,
                Definition::External => {
                    data.linkage != Linkage::Weak || libc::routine(&data.name).is_some()
                }
                Definition::Data(_) | Definition::Alias { .. } => false,
            };
            if is_code {
                let align = spacing.max(data.align.into());
                let full = || Fault::new("memory has no room for the code", "use fewer symbols");
                let address = memory.reserve_code(align).ok_or_else(full)?.next_multiple_of(align);
                self.addresses[symbol] = Some(address);
                self.code.insert(address, symbol);
            }
        }
        Ok(())
    }

    fn place_data(
        &mut self,
        globals: &Globals,
        memory: &mut Memory,
        read_only: bool,
    ) -> Result<(), Fault> {
        let word = u64::from(memory.pointer().bytes());
        for (symbol, data) in &globals.symbols {
            let align = if data.align == 0 { word } else { data.align.into() };
            match (&data.definition, libc::variable(&data.name)) {
                (Definition::Data(contents), _) if contents.read_only == read_only => {
                    let size = contents.size(globals.layout);
                    self.addresses[symbol] = Some(memory.allocate_static(size, align)?);
                }
                (Definition::External, Some(value)) if !read_only => {
                    let address = memory.allocate_static(word, word)?;
                    memory.store_pointer(address, value)?;
                    self.addresses[symbol] = Some(address);
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn place_alias(&mut self, globals: &Globals, mut symbol: Symbol) {
        let mut chain = Vec::new();
        while self.addresses[symbol].is_none()
            && let Definition::Alias { target, offset } = globals.symbols[symbol].definition
        {
            chain.push((symbol, offset));
            symbol = target;
        }
        let mut address = self.address(symbol);
        for (alias, offset) in chain.into_iter().rev() {
            address = address.wrapping_add_signed(offset) & globals.layout.pointer.mask() as u64;
            self.addresses[alias] = Some(address);
        }
    }

    fn initialize(
        &self,
        globals: &Globals,
        memory: &mut Memory,
        mut address: u64,
        contents: &Data,
    ) -> Result<(), Fault> {
        for chunk in &contents.chunks {
            match *chunk {
                Chunk::Bytes(ref bytes) => memory.write(address, bytes)?,
                Chunk::Zeros(_) => {}
                Chunk::Address { symbol, offset } => memory
                    .store_pointer(address, self.address(symbol).wrapping_add_signed(offset))?,
                Chunk::Difference { ty, plus, minus, offset } => {
                    let difference =
                        i128::from(self.address(plus)) - i128::from(self.address(minus));
                    memory
                        .store(address, Scalar::from_signed(ty, difference + i128::from(offset)))?
                }
            }
            address += chunk.size(globals.layout);
        }
        Ok(())
    }

    /// The pointers in `section` and in `section.PRIORITY`, as a linker would order them.
    fn listed_functions(
        &self,
        globals: &Globals,
        memory: &Memory,
        section: &str,
    ) -> Result<Vec<u64>, Fault> {
        let mut listed = Vec::new();
        for (symbol, data) in &globals.symbols {
            let suffix = data.section.as_deref().and_then(|name| name.strip_prefix(section));
            let (Some(suffix), Definition::Data(contents)) = (suffix, &data.definition) else {
                continue;
            };
            let priority = suffix.trim_start_matches('.').parse().unwrap_or(LAST_PRIORITY);
            for offset in
                (0..contents.size(globals.layout)).step_by(memory.pointer().bytes() as usize)
            {
                listed.push((priority, memory.load_pointer(self.address(symbol) + offset)?));
            }
        }
        listed.sort_by_key(|&(priority, _)| priority);
        Ok(listed.into_iter().map(|(_, function)| function).collect())
    }
}
