//! Calls, returns and long jumps. Frames live in a vector, so the host's stack never grows.

use super::libc::{self, Arguments, Callback, Reply, Routine};
use super::memory::Memory;
use super::variadic::{Packed, pack};
use super::{Fault, Interpreter, Outcome, VaField, VaValue};
use crate::{Block, Function, Layout, Op, Passing, Scalar, Signature, Type};
use smallvec::SmallVec;

/// How many values all frames together may hold.
const VALUE_LIMIT: usize = 1 << 25;

pub(super) type Scalars = SmallVec<[Scalar; 6]>;

#[derive(Clone, Copy, Default)]
pub(super) enum Callee<'a> {
    Defined(&'a Function),
    Library(Routine),
    SetJump,
    LongJump,
    #[default]
    Missing,
}

impl Callee<'_> {
    pub fn in_library(name: &str) -> Self {
        match name.trim_start_matches('_') {
            "setjmp" | "sigsetjmp" => Callee::SetJump,
            "longjmp" | "siglongjmp" | "longjmp_chk" => Callee::LongJump,
            _ => libc::routine(name).map_or(Callee::Missing, Callee::Library),
        }
    }
}

pub(super) struct Frame<'a> {
    pub function: &'a Function,
    pub block: Block,
    /// The index in `block` of the instruction to run next.
    pub next: usize,
    /// Where the frame's values start. The addresses of its slots follow them.
    pub base: usize,
    /// The address of the variadic arguments.
    pub variadic: u64,
    /// Tells this call from others that have had the same depth.
    serial: u32,
    caller_stack: u64,
    /// The library function that made this call, and goes on when it returns.
    callback: Option<Box<Callback>>,
    landings: Vec<Landing>,
}

/// A call of `setjmp`.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Landing {
    block: Block,
    next: usize,
    stack_pointer: u64,
}

/// The arguments of a call into the library.
struct Listed<'a> {
    rest: &'a [Scalar],
    va_list: &'a [VaField],
    layout: Layout,
}

impl Arguments for Listed<'_> {
    fn next(&mut self, ty: Type, _: &Memory) -> Result<Scalar, Fault> {
        let remedy = "check the call's arguments against the function or its format";
        let mut take = || {
            self.rest.split_off_first().ok_or_else(|| Fault::new("an argument is missing", remedy))
        };
        let mut value = *take()?;
        if value.ty().is_float() != ty.is_float() || ty.is_float() && value.ty() != ty {
            return Err(Fault::new(format!("an argument is {}, not {ty}", value.ty()), remedy));
        }
        // An integer wider than a register may come in parts.
        if value.ty() >= self.layout.pointer && value.ty() < ty {
            let (mut bits, mut width) = (value.unsigned(), value.ty().bits());
            while width < ty.bits() {
                let part = take()?;
                bits |= part.unsigned() << width;
                width += part.ty().bits();
            }
            value = Scalar::new(ty, bits);
        }
        Ok(Scalar::from_signed(ty, value.signed()))
    }

    fn list(&mut self, memory: &Memory) -> Result<Box<dyn Arguments>, Fault> {
        let list = self.next(self.layout.pointer, memory)?.unsigned() as u64;
        // A list that fits a register is passed in one, and any other by its address.
        if self.layout.va_list_bytes <= self.layout.pointer.bytes() {
            return Ok(Box::new(Packed(list)));
        }
        let field = self.va_list.iter().find(|field| field.value == VaValue::Arguments);
        let field = field.ok_or_else(|| Fault::unsupported("this target's `va_list`"))?;
        Ok(Box::new(Packed(memory.load_pointer(list.wrapping_add(field.offset.into()))?)))
    }
}

fn overflow(cause: String) -> Fault {
    Fault::new(cause, "look for endless recursion or a huge local array")
}

impl<'a> Interpreter<'a> {
    /// Takes `size` bytes of stack.
    pub(super) fn push(&mut self, size: u64, align: u64) -> Result<u64, Fault> {
        let address = self.stack_pointer.saturating_sub(size) & !(align.max(1) - 1);
        if address < self.memory.stack().start {
            return Err(overflow("the stack overflows".to_owned()));
        }
        self.stack_pointer = address;
        Ok(address)
    }

    fn callee(&self, address: u64) -> Result<Callee<'a>, Fault> {
        let Some(symbol) = self.image.code_at(address) else {
            let cause = format!("a call to {address:#x}, where there is no function");
            return Err(Fault::new(cause, "look for a null or damaged function pointer"));
        };
        match self.callees[symbol] {
            Callee::Missing => {
                Err(Fault::unsupported(format!("`{}`", self.module.globals.name(symbol))))
            }
            callee => Ok(callee),
        }
    }

    /// Starts a call. There is an outcome if that ends the run.
    pub(super) fn call_address(
        &mut self,
        address: u64,
        signature: &Signature,
        arguments: &[Scalar],
    ) -> Result<Option<Outcome>, Fault> {
        let layout = self.module.globals.layout;
        let mut listed = Listed { rest: arguments, va_list: &[], layout };
        match self.callee(address)? {
            Callee::Defined(function) => self.enter(function, signature, arguments).map(|()| None),
            Callee::Library(routine) => {
                listed.va_list = &self.options.va_list;
                let reply = self.libc.call(routine, &mut listed, &mut self.memory)?;
                self.obey(reply)
            }
            _ if self.frames.is_empty() => Err(Fault::unsupported("a jump outside any function")),
            jump => {
                let buffer = listed.next(layout.pointer, &self.memory)?.unsigned() as u64;
                let result = match jump {
                    Callee::SetJump => self.set_jump(buffer).map(|()| 0)?,
                    _ => {
                        let value = listed.next(self.libc.int(), &self.memory)?.signed();
                        self.long_jump(buffer)?;
                        if value == 0 { 1 } else { value }
                    }
                };
                Ok(self.deliver(&[Scalar::from_signed(self.libc.int(), result)]))
            }
        }
    }

    fn obey(&mut self, mut reply: Reply) -> Result<Option<Outcome>, Fault> {
        loop {
            let callback = match reply {
                Reply::Return(result) => return Ok(self.deliver(result.as_slice())),
                Reply::Exit(status) => return Ok(Some(Outcome::Exited(status))),
                Reply::Callback(callback) => callback,
            };
            let arguments = callback.arguments();
            match self.callee(callback.function())? {
                Callee::Defined(function) => {
                    self.enter(function, &Signature::default(), &arguments)?;
                    self.frame().callback = Some(callback);
                    return Ok(None);
                }
                Callee::Library(routine) => {
                    let layout = self.module.globals.layout;
                    let mut listed = Listed { rest: &arguments, va_list: &[], layout };
                    reply = match self.libc.call(routine, &mut listed, &mut self.memory)? {
                        Reply::Return(result) => {
                            callback.resume(result.unwrap_or_default(), &mut self.memory)?
                        }
                        other => other,
                    };
                }
                _ => return Err(Fault::unsupported("a jump as a comparison function")),
            }
        }
    }

    // C lets a call disagree with its callee, so missing arguments are zero and others are dropped.
    fn enter(
        &mut self,
        function: &'a Function,
        call: &Signature,
        arguments: &[Scalar],
    ) -> Result<(), Fault> {
        let (base, caller_stack) = (self.values.len(), self.stack_pointer);
        if self.frames.len() >= self.options.depth_limit || base > VALUE_LIMIT {
            return Err(overflow(format!("calls are nested {} deep", self.frames.len())));
        }
        self.values.resize(base + function.values.len(), 0);
        for slot in function.slots.values() {
            let address = self.push(slot.size.max(1), slot.align.into())?;
            self.values.push(address.into());
        }
        let mut variadic = 0;
        if function.signature.fixed.is_some() {
            let fixed = function.signature.params.len().min(call.params.len());
            let (bytes, align) = pack(&call.params[fixed..], &arguments[fixed..], &self.memory)?;
            variadic = self.push(bytes.len() as u64, align)?;
            self.memory.write(variadic, &bytes)?;
        }
        let (block, serial) = (function.entry(), self.steps as u32);
        let (callback, landings) = Default::default();
        self.frames.push(Frame {
            function,
            block,
            next: 0,
            base,
            variadic,
            serial,
            caller_stack,
            callback,
            landings,
        });
        let params = function[block].params.iter().zip(&function.signature.params);
        for ((&value, param), argument) in params.zip(arguments) {
            let mut bits = argument.unsigned();
            if let Passing::ByValue { size, align } = param.passing {
                let copy = self.push(size.into(), align.into())?;
                self.memory.copy(copy, bits as u64, size.into())?;
                bits = copy.into();
            }
            self.set(value, bits);
        }
        Ok(())
    }

    pub(super) fn leave(&mut self, results: &[Scalar]) -> Result<Option<Outcome>, Fault> {
        let frame = self.frames.pop().expect("a return runs in a frame");
        self.values.truncate(frame.base);
        self.stack_pointer = frame.caller_stack;
        let Some(callback) = frame.callback else { return Ok(self.deliver(results)) };
        let reply =
            callback.resume(results.first().copied().unwrap_or_default(), &mut self.memory)?;
        self.obey(reply)
    }

    /// Gives `results` to the call that the top frame has just made, or else ends the run.
    fn deliver(&mut self, results: &[Scalar]) -> Option<Outcome> {
        let Some(&Frame { function, block, next, .. }) = self.frames.last() else {
            return Some(Outcome::Returned(results.to_vec()));
        };
        let result = |index: usize| results.get(index).map_or(0, |result| result.signed() as u128);
        let insts = &function[block].insts;
        self.set(insts[next - 1], result(0));
        for &inst in &insts[next..] {
            let Op::Result(index) = function[inst].op else { break };
            self.set(inst, result(index.into()));
        }
        None
    }

    /// The buffer gets the frame's serial number and the index of a landing in it.
    fn set_jump(&mut self, buffer: u64) -> Result<(), Fault> {
        let stack_pointer = self.stack_pointer;
        let frame = self.frame();
        let landing = Landing { block: frame.block, next: frame.next, stack_pointer };
        let index =
            frame.landings.iter().position(|&known| known == landing).unwrap_or_else(|| {
                frame.landings.push(landing);
                frame.landings.len() - 1
            });
        let ticket = u128::from(frame.serial) << 32 | (index as u128 + 1);
        self.memory.store(buffer, Scalar::new(Type::I64, ticket))
    }

    fn long_jump(&mut self, buffer: u64) -> Result<(), Fault> {
        let ticket = self.memory.load(buffer, Type::I64)?.unsigned();
        let (serial, index) = ((ticket >> 32) as u32, (ticket as u32).wrapping_sub(1) as usize);
        let is_target = |frame: &Frame| frame.serial == serial && index < frame.landings.len();
        let Some(depth) = self.frames.iter().rposition(is_target) else {
            let remedy = "jump only while the function that called `setjmp` is running";
            return Err(Fault::new("`longjmp` has no live `setjmp` to return to", remedy));
        };
        if let Some(above) = self.frames.get(depth + 1) {
            self.values.truncate(above.base);
        }
        self.frames.truncate(depth + 1);
        let frame = self.frame();
        let Landing { block, next, stack_pointer } = frame.landings[index];
        (frame.block, frame.next) = (block, next);
        self.stack_pointer = stack_pointer;
        Ok(())
    }
}
