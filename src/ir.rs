//! Building IR from Rust.
//!
//! A [`Function`] prints in the `.rw` format, and [`Compiler::parse_ir`](crate::Compiler::parse_ir)
//! reads and verifies that. So one module can hold several, along with data written as text.
//!
//! ```
//! use rewright::ir::{Function, Type};
//! use rewright::{Compiler, Emit};
//!
//! let mut f = Function::new("scale", &[Type::I32], &[Type::I32]);
//! let x = f.parameters(f.entry())[0];
//! let eight = f.integer(Type::I32, 8);
//! let product = f.apply("mul", Type::I32, &[x, eight]);
//! f.ret(&[product]);
//!
//! let compiler = Compiler::builder().target("aarch64").build()?;
//! let program = compiler.parse_ir("scale.rw", &f.to_string())?;
//! assert!(compiler.compile(program, Emit::Assembly)?.text.contains("lsl"));
//! # Ok::<(), rewright::Error>(())
//! ```

use std::fmt::{self, Display};

/// The type of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Type {
    I1,
    I8,
    I16,
    I32,
    I64,
    I128,
    F32,
    F64,
    /// The integer type that holds an address on the target.
    Ptr,
}

/// A value of the function that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value(usize);

/// A block of the function that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Block(usize);

/// A public function in SSA form, with block parameters in place of phi nodes.
///
/// Instructions go at the end of the current block, which at first is the entry. A method may panic
/// if it is given a value or block of another function.
#[derive(Clone, Debug)]
pub struct Function {
    name: String,
    results: Vec<Type>,
    /// How each value is written as an operand.
    operands: Vec<String>,
    /// Constants and slots, which every block can use.
    prelude: Vec<String>,
    blocks: Vec<BlockText>,
    current: Block,
}

#[derive(Clone, Debug)]
struct BlockText {
    parameters: Vec<(Value, Type)>,
    lines: Vec<String>,
}

impl Function {
    /// A function with only its entry block, which has the function's parameters.
    pub fn new(name: &str, parameters: &[Type], results: &[Type]) -> Function {
        let (operands, prelude, blocks) = Default::default();
        let (name, results) = (symbol(name), results.to_vec());
        let mut function = Function { name, results, operands, prelude, blocks, current: Block(0) };
        function.block(parameters);
        function
    }

    /// The block at which the function starts.
    pub fn entry(&self) -> Block {
        Block(0)
    }

    /// Adds a block with parameters of these types.
    pub fn block(&mut self, parameters: &[Type]) -> Block {
        let parameters = parameters.iter().map(|&ty| (self.fresh(), ty)).collect();
        self.blocks.push(BlockText { parameters, lines: Vec::new() });
        Block(self.blocks.len() - 1)
    }

    /// The parameters of `block`.
    pub fn parameters(&self, block: Block) -> Vec<Value> {
        self.blocks[block.0].parameters.iter().map(|parameter| parameter.0).collect()
    }

    /// Makes `block` the current one.
    pub fn switch_to(&mut self, block: Block) {
        self.current = block;
    }

    /// An integer constant of at most 64 bits.
    pub fn integer(&mut self, ty: Type, number: i64) -> Value {
        self.everywhere(format!("{ty} {number}"))
    }

    /// A floating-point constant.
    pub fn float(&mut self, ty: Type, number: f64) -> Value {
        self.everywhere(format!("{ty} {number:?}").to_lowercase())
    }

    /// The address of a function or of data, which is external unless the module defines it.
    pub fn symbol(&mut self, name: &str) -> Value {
        self.operands.push(symbol(name));
        Value(self.operands.len() - 1)
    }

    /// The address of an object in the frame.
    pub fn slot(&mut self, bytes: u64, align: u32) -> Value {
        self.everywhere(format!("slot {bytes} align {align}"))
    }

    /// Applies a pure operator, named as in rules. `ty` is the type of the result, or for a
    /// comparison, of the operands.
    pub fn apply(&mut self, operator: &str, ty: Type, operands: &[Value]) -> Value {
        let value = self.fresh();
        self.push(format!("v{} = {operator}.{ty} {}", value.0, self.list(operands)));
        value
    }

    /// Reads a value from an address that is aligned for its type.
    pub fn load(&mut self, ty: Type, address: Value) -> Value {
        self.apply("load", ty, &[address])
    }

    /// Writes a value to an address that is aligned for its type.
    pub fn store(&mut self, address: Value, value: Value) {
        self.push(format!("store {}", self.list(&[address, value])));
    }

    /// Calls a function that is not variadic, and gives its results.
    pub fn call(&mut self, callee: Value, arguments: &[Value], results: &[Type]) -> Vec<Value> {
        let values: Vec<Value> = results.iter().map(|_| self.fresh()).collect();
        let names = if values.is_empty() { String::new() } else { self.list(&values) + " = " };
        let (callee, arguments) = (self.list(&[callee]), self.list(arguments));
        self.push(format!("{names}call {callee}({arguments}) -> ({})", joined(results)));
        values
    }

    /// Ends the current block by going to `block`, with values for its parameters.
    pub fn jump(&mut self, block: Block, arguments: &[Value]) {
        self.push(format!("jump {}", self.edge((block, arguments))));
    }

    /// Ends the current block by going one way if `condition` is true, and else the other.
    pub fn branch(
        &mut self,
        condition: Value,
        then: (Block, &[Value]),
        otherwise: (Block, &[Value]),
    ) {
        let operands = [self.list(&[condition]), self.edge(then), self.edge(otherwise)];
        self.push(format!("branch {}", joined(operands)));
    }

    /// Ends the current block by returning.
    pub fn ret(&mut self, results: &[Value]) {
        self.push(format!("return {}", self.list(results)));
    }

    fn fresh(&mut self) -> Value {
        self.operands.push(format!("v{}", self.operands.len()));
        Value(self.operands.len() - 1)
    }

    fn everywhere(&mut self, definition: String) -> Value {
        let value = self.fresh();
        self.prelude.push(format!("v{} = {definition}", value.0));
        value
    }

    fn push(&mut self, line: String) {
        self.blocks[self.current.0].lines.push(line);
    }

    fn list(&self, values: &[Value]) -> String {
        joined(values.iter().map(|value| &self.operands[value.0]))
    }

    fn edge(&self, (block, arguments): (Block, &[Value])) -> String {
        format!("b{}{}", block.0, bracketed(self.list(arguments)))
    }
}

fn joined(items: impl IntoIterator<Item: Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

fn bracketed(list: String) -> String {
    if list.is_empty() { list } else { format!("({list})") }
}

fn symbol(name: &str) -> String {
    let byte = |byte: u8| match byte {
        b' '..=b'~' if !b"\"\\".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\x{byte:02x}"),
    };
    format!("@\"{}\"", name.bytes().map(byte).collect::<String>())
}

impl Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl Display for Function {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, block) in self.blocks.iter().enumerate() {
            let parameters =
                joined(block.parameters.iter().map(|(v, ty)| format!("v{}: {ty}", v.0)));
            if index == 0 {
                writeln!(
                    out,
                    "function {}({parameters}) -> ({}) {{",
                    self.name,
                    joined(&self.results)
                )?;
                self.prelude.iter().try_for_each(|line| writeln!(out, "    {line}"))?;
            } else {
                writeln!(out, "b{index}{}:", bracketed(parameters))?;
            }
            block.lines.iter().try_for_each(|line| writeln!(out, "    {line}"))?;
        }
        writeln!(out, "}}")
    }
}
