//! Running instructions and terminators.

use super::calls::{Frame, Scalars};
use super::{Fault, Interpreter, Outcome, VaValue};
use crate::{Edge, Exit, Op, Scalar, Signature, Terminator, Undefined, Value, ValueData};
use cranelift_entity::EntityRef;

impl<'a> Interpreter<'a> {
    /// Calls the function at `address` on an empty stack, and runs until it is done.
    pub(super) fn run(&mut self, address: u64, arguments: &[Scalar]) -> Result<Outcome, Fault> {
        self.frames.clear();
        self.values.clear();
        self.stack_pointer = self.memory.stack().end;
        let types: Vec<_> = arguments.iter().map(|argument| argument.ty()).collect();
        let mut outcome = self.call_address(address, &Signature::plain(&types, &[]), arguments)?;
        loop {
            match outcome {
                Some(outcome) => return Ok(outcome),
                None => outcome = self.step()?,
            }
        }
    }

    pub(super) fn frame(&mut self) -> &mut Frame<'a> {
        self.frames.last_mut().expect("an instruction runs in a frame")
    }

    fn step(&mut self) -> Result<Option<Outcome>, Fault> {
        if self.options.step_limit == Some(self.steps) {
            let cause = format!("the limit of {} steps is reached", self.steps);
            return Err(Fault::new(cause, "look for an endless loop, or raise the limit"));
        }
        self.steps += 1;
        let Frame { function, block, next, .. } = *self.frame();
        let Some(&inst) = function[block].insts.get(next) else {
            return self.terminate(&function[block].terminator);
        };
        self.frame().next += 1;
        let data = &function[inst];
        self.location = data.location;
        if let Op::Call(call) = data.op {
            let operands = self.operands(&data.args);
            let callee = operands[0].unsigned() as u64;
            return self.call_address(callee, &function.calls[call], &operands[1..]);
        }
        let mut operands = [Scalar::default(); 3];
        for (operand, &arg) in operands.iter_mut().zip(&data.args) {
            *operand = self.get(arg);
        }
        if let Some(result) = self.evaluate(data, &operands[..data.args.len()])? {
            self.set(inst, result);
        }
        Ok(None)
    }

    fn get(&self, value: Value) -> Scalar {
        let frame = &self.frames[self.frames.len() - 1];
        let data = &frame.function[value];
        let bits = match data.op {
            Op::Const(bits) => bits.into(),
            Op::Undef => 0,
            Op::Symbol(symbol) => self.image.address(symbol).into(),
            Op::Slot(slot) => self.values[frame.base + frame.function.values.len() + slot.index()],
            _ => self.values[frame.base + value.index()],
        };
        Scalar::new(data.ty, bits)
    }

    pub(super) fn set(&mut self, value: Value, bits: u128) {
        let base = self.frame().base;
        self.values[base + value.index()] = bits;
    }

    fn operands(&self, values: &[Value]) -> Scalars {
        values.iter().map(|&value| self.get(value)).collect()
    }

    fn evaluate(&mut self, data: &ValueData, operands: &[Scalar]) -> Result<Option<u128>, Fault> {
        let word = |index: usize| operands[index].unsigned() as u64;
        match data.op {
            Op::Pure(operator) => {
                return match operator.apply(data.ty, operands) {
                    Ok(result) => Ok(Some(result.unsigned())),
                    // Such a conversion may run speculatively, and any result will do.
                    Err(Undefined::OutOfRange) => Ok(Some(0)),
                    Err(Undefined::Fault) => {
                        let (a, b) = (operands[0].signed(), operands[1].signed());
                        let cause = format!("`{operator}` cannot divide {a} by {b}");
                        Err(Fault::new(cause, "test the divisor first"))
                    }
                    Err(Undefined::ExtendedFloat) => {
                        Err(Fault::unsupported(format!("`{operator}` on `long double`")))
                    }
                };
            }
            Op::Load(_) => return Ok(Some(self.memory.load(word(0), data.ty)?.unsigned())),
            Op::Alloca { align } => return Ok(Some(self.push(word(0), align.into())?.into())),
            Op::StackSave => return Ok(Some(self.stack_pointer.into())),
            Op::CompareSwap => {
                let old = self.memory.load(word(0), data.ty)?;
                self.memory.store(word(0), if old == operands[1] { operands[2] } else { old })?;
                return Ok(Some(old.unsigned()));
            }
            Op::Store(_) => self.memory.store(word(0), operands[1])?,
            Op::MemCopy(_) | Op::MemMove(_) => self.memory.copy(word(0), word(1), word(2))?,
            Op::MemSet(_) => self.memory.fill(word(0), word(1) as u8, word(2))?,
            Op::StackRestore => self.stack_pointer = word(0),
            Op::VaStart => self.start_list(word(0))?,
            // A call sets its results when it returns, and one thread needs no ordering.
            Op::Result(_) | Op::Fence | Op::Barrier => {}
            op => unreachable!("{op:?} is not evaluated"),
        }
        Ok(None)
    }

    fn start_list(&mut self, list: u64) -> Result<(), Fault> {
        if self.options.va_list.is_empty() {
            return Err(Fault::unsupported("this target's `va_list`"));
        }
        let arguments = self.frame().variadic;
        self.options.va_list.iter().try_for_each(|field| {
            let value = match field.value {
                VaValue::Constant(number) => number.into(),
                VaValue::Arguments => arguments.into(),
            };
            let address = list.wrapping_add(field.offset.into());
            self.memory.store(address, Scalar::from_signed(field.ty, value))
        })
    }

    fn terminate(&mut self, terminator: &Terminator) -> Result<Option<Outcome>, Fault> {
        self.location = terminator.location;
        let key = terminator.args.first().map_or(0, |&arg| self.get(arg).unsigned() as u64);
        let edge = match &terminator.exit {
            Exit::Jump => 0,
            Exit::Branch => usize::from(key == 0),
            Exit::Switch(cases) => {
                let table = self.switches.entry(cases.as_ptr());
                let edges = table.or_insert_with(|| cases.iter().copied().zip(1..).collect());
                edges.get(&key).copied().unwrap_or(0)
            }
            Exit::Indirect(labels) => {
                let edge = labels.iter().position(|&label| self.image.address(label) == key);
                let cause = || format!("a jump to {key:#x}, which is not one of its labels");
                edge.ok_or_else(|| Fault::new(cause(), "jump only to a label's address"))?
            }
            Exit::Return => return self.leave(&self.operands(&terminator.args)),
            Exit::Trap => return Err(Fault::new("a trap is reached", "see what leads to it")),
            Exit::Unreachable => {
                return Err(Fault::new(
                    "code marked unreachable is reached",
                    "see what leads to it",
                ));
            }
        };
        self.follow(&terminator.edges[edge]);
        Ok(None)
    }

    fn follow(&mut self, edge: &Edge) {
        let frame = self.frame();
        (frame.block, frame.next) = (edge.target, 0);
        let params = &frame.function[edge.target].params;
        for (&param, argument) in params.iter().zip(&self.operands(&edge.args)) {
            self.set(param, argument.unsigned());
        }
    }
}
