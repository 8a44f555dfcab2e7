//! The interpreter's state, and how a run starts and ends.

use super::calls::{Callee, Frame};
use super::image::Image;
use super::libc::{self, Libc, Streams};
use super::memory::Memory;
use super::{Fault, VaField, VaValue};
use crate::{Diagnostic, Function, Linkage, Location, Map, Module, Scalar, Symbol};
use cranelift_entity::SecondaryMap;

#[derive(Clone, Debug)]
pub struct Options {
    /// How many instructions and terminators may run.
    pub step_limit: Option<u64>,
    /// How many calls may be in progress.
    pub depth_limit: usize,
    /// What `va_start` writes, which must say that no argument is left in a register. With no
    /// fields, a `va_list` is one pointer.
    pub va_list: Vec<VaField>,
}

impl Default for Options {
    fn default() -> Options {
        Options { step_limit: None, depth_limit: 1_000_000, va_list: Vec::new() }
    }
}

/// How a call ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Returned(Vec<Scalar>),
    /// The program called `exit` with this status.
    Exited(i32),
}

/// A loaded module, which must be [verified](crate::verify). Its memory lasts from call to call.
pub struct Interpreter<'a> {
    pub(super) module: &'a Module,
    pub(super) options: Options,
    pub(super) memory: Memory,
    pub(super) image: Image,
    pub(super) libc: Libc<'a>,
    pub(super) callees: SecondaryMap<Symbol, Callee<'a>>,
    /// For each `switch` that has run, by the address of its cases: the edge of each case.
    pub(super) switches: Map<*const u64, Map<u64, usize>>,
    pub(super) frames: Vec<Frame<'a>>,
    /// The values of every frame.
    pub(super) values: Vec<u128>,
    pub(super) stack_pointer: u64,
    pub(super) steps: u64,
    /// The line of the instruction that is running.
    pub(super) location: Location,
}

impl<'a> Interpreter<'a> {
    pub fn new(
        module: &'a Module,
        mut options: Options,
        streams: Streams<'a>,
    ) -> Result<Interpreter<'a>, Diagnostic> {
        let globals = &module.globals;
        let pointer = globals.layout.pointer;
        if options.va_list.is_empty() && globals.layout.va_list_bytes <= pointer.bytes() {
            options.va_list.push(VaField { offset: 0, ty: pointer, value: VaValue::Arguments });
        }
        let mut memory = Memory::new(pointer);
        let image = Image::load(globals, &mut memory)
            .map_err(|fault| Diagnostic::in_file(&globals.file, fault.cause, fault.remedy))?;
        let mut callees = SecondaryMap::new();
        for (symbol, data) in &globals.symbols {
            callees[symbol] = Callee::in_library(&data.name);
        }
        for function in &module.functions {
            // A header's inline copy of a library function may reach into the real library's data.
            let data = &globals.symbols[function.symbol];
            if data.linkage != Linkage::Borrowed || libc::routine(&data.name).is_none() {
                callees[function.symbol] = Callee::Defined(function);
            }
        }
        Ok(Interpreter {
            module,
            options,
            stack_pointer: memory.stack().end,
            memory,
            image,
            libc: Libc::new(pointer, streams),
            callees,
            switches: Map::default(),
            frames: Vec::new(),
            values: Vec::new(),
            steps: 0,
            location: Location::default(),
        })
    }

    /// Runs the constructors, `main` and the exit handlers, and gives the exit status.
    /// `arguments` is all of `argv`, from the program's name on.
    pub fn run_main(&mut self, arguments: &[&str]) -> Result<i32, Diagnostic> {
        let main = self.function("main")?;
        self.run_program(self.image.address(main.symbol), arguments)
            .map_err(|fault| self.locate(fault))
    }

    /// Calls one function. No constructor or exit handler runs.
    pub fn call(&mut self, name: &str, arguments: &[Scalar]) -> Result<Outcome, Diagnostic> {
        let function = self.function(name)?;
        let (signature, given) = (&function.signature, arguments.iter().map(|value| value.ty()));
        let fixed = signature.params.iter().map(|param| param.ty);
        if !fixed.clone().eq(given.take(signature.fixed.unwrap_or(usize::MAX))) {
            let cause = format!(
                "`{name}` takes ({})",
                fixed.map(|ty| ty.name()).collect::<Vec<_>>().join(", ")
            );
            let remedy = "give one argument of the right type for each parameter".to_owned();
            return Err(self.module.globals.error(function.location, cause, remedy));
        }
        let outcome = self.run(self.image.address(function.symbol), arguments);
        outcome.map_err(|fault| self.locate(fault))
    }

    /// How many instructions and terminators have run.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    pub fn image(&self) -> &Image {
        &self.image
    }

    pub fn memory(&mut self) -> &mut Memory {
        &mut self.memory
    }

    fn function(&self, name: &str) -> Result<&'a Function, Diagnostic> {
        self.module.function(name).ok_or_else(|| {
            let (file, cause) =
                (&self.module.globals.file, format!("there is no function `{name}`"));
            Diagnostic::in_file(file, cause, "define it, or name another function to run")
        })
    }

    fn run_program(&mut self, main: u64, arguments: &[&str]) -> Result<i32, Fault> {
        let arguments = self.libc.main_arguments(arguments, &mut self.memory)?;
        self.image.destructors.iter().rev().for_each(|&function| self.libc.at_exit(function));
        let mut outcome = Outcome::Returned(Vec::new());
        for function in self.image.constructors.clone().into_iter().chain([main]) {
            if let Outcome::Returned(_) = outcome {
                outcome = self.run(function, &arguments)?;
            }
        }
        while let Some(handler) = self.libc.next_exit_handler() {
            if let exited @ Outcome::Exited(_) = self.run(handler, &[])? {
                outcome = exited;
            }
        }
        Ok(match outcome {
            Outcome::Returned(results) => {
                results.first().map_or(0, |status| status.signed() as i32)
            }
            Outcome::Exited(status) => status,
        })
    }

    fn locate(&self, fault: Fault) -> Diagnostic {
        let globals = &self.module.globals;
        let (mut location, mut cause) = (self.location, fault.cause);
        if let Some(Frame { function, .. }) = self.frames.last() {
            cause = format!("in `{}`: {cause}", globals.name(function.symbol));
            if globals.locations[location].line == 0 {
                location = function.location;
            }
        }
        globals.error(location, cause, fault.remedy.to_owned())
    }
}
