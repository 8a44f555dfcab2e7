//! Putting a function's body in the place of a call.

use crate::builder::Builder;
use crate::substitution::Substitution;
use cranelift_entity::{EntityRef, SecondaryMap};
use rewright_ir::{
    Access, Block, BlockData, Edge, Exit, Function, Map, Op, Overlay, Param, Passing, Slot,
    SlotData, Symbol, Terminator, Type, Value, Values,
};
use std::cmp::Reverse;

/// The functions that may be inlined. The default has none.
#[derive(Clone, Copy, Default)]
pub struct Bodies<'a> {
    pub functions: &'a [Function],
    /// The place of each among those.
    pub places: Option<&'a SecondaryMap<Symbol, Option<usize>>>,
}

impl<'a> Bodies<'a> {
    /// The body of the callee, if it takes what the call passes and can stand anywhere.
    pub(crate) fn for_call(self, caller: &Function, call: Value) -> Option<&'a Function> {
        let Op::Call(signature) = caller.values.get(call)?.op else { return None };
        let (signature, body) =
            (&caller.calls[signature], &self.functions[self.places?[caller.callee(call)?]?]);
        let shape = |param: &Param| (param.ty, param.passing);
        let given = body.signature.results.iter().take(signature.results.len());
        let agrees = signature.params.iter().map(shape).eq(body.signature.params.iter().map(shape))
            && signature.results.iter().map(shape).eq(given.map(shape));
        let has_labels =
            body.blocks.values().any(|it| matches!(it.terminator.exit, Exit::Indirect(_)));
        (agrees && body.signature.fixed.is_none() && !has_labels).then_some(body)
    }
}

/// Inlines those of `calls` that are still listed.
pub(crate) fn inline_calls(function: &mut Function, calls: &[Value], bodies: Bodies<'_>) {
    let chosen: Map<Value, &Function> =
        calls.iter().filter_map(|&call| Some((call, bodies.for_call(function, call)?))).collect();
    if chosen.is_empty() {
        return;
    }
    let overlays = function.slots.values().filter_map(|slot| slot.overlay);
    let first_free = overlays.max().map_or(0, |last| last.index() + 1);
    let (mut builder, mut substitution) = (Builder::new(function), Substitution::default());
    for mut block in builder.function.blocks.keys() {
        let is_chosen = |inst: &Value| {
            matches!(builder.function[*inst].op, Op::Call(_)) && chosen.contains_key(inst)
        };
        if !builder.function[block].insts.iter().any(is_chosen) {
            continue;
        }
        let insts = std::mem::take(&mut builder.function[block].insts);
        let (terminator, mut results) =
            (std::mem::take(&mut builder.function[block].terminator), Vec::new());
        for inst in insts {
            match (chosen.get(&inst), &builder.function[inst]) {
                (Some(body), _) => {
                    let first_slot = builder.function.slots.len();
                    block = splice(&mut builder, block, inst, body);
                    overlay_slots(builder.function, first_slot, first_free);
                    results.clone_from(&builder.function[block].params);
                    results.first().inspect(|&&first| substitution.replace(inst, first));
                }
                (_, data)
                    if let Op::Result(index) = data.op
                        && chosen.contains_key(&data.args[0]) =>
                {
                    results.get(usize::from(index)).inspect(|&&it| substitution.replace(inst, it));
                }
                _ => builder.insts.push(inst),
            }
        }
        builder.function[block].insts = std::mem::take(&mut builder.insts);
        builder.function[block].terminator = terminator;
    }
    substitution.apply(function);
}

/// Has the slots of one inlined call, which are the last, share bytes with those of the others:
/// the largest with the largest, and so on. No two of the calls are ever under way together.
fn overlay_slots(function: &mut Function, first_slot: usize, first_free: usize) {
    let mut slots: Vec<&mut SlotData> = function.slots.values_mut().skip(first_slot).collect();
    slots.sort_by_key(|slot| Reverse(slot.size));
    let (mut fresh, mut renamed) = ((first_free..).map(Overlay::new), Map::default());
    for slot in slots {
        slot.overlay = match slot.overlay {
            Some(own) => *renamed.entry(own).or_insert_with(|| fresh.next()),
            None => fresh.next(),
        };
    }
}

/// Ends `block` with a jump to a copy of `callee`, and returns the block that the copy returns to.
fn splice(builder: &mut Builder<'_>, block: Block, call: Value, callee: &Function) -> Block {
    builder.location = builder.function[call].location;
    let pointer = builder.function[builder.function[call].args[0]].ty;
    let mut args: Values = builder.function[call].args[1..].into();
    for (arg, param) in args.iter_mut().zip(&callee.signature.params) {
        if let Passing::ByValue { size, align } = param.passing {
            let slot = builder.function.slots.push(SlotData::new(size.into(), align));
            let operands = [
                builder.function.leaf(Op::Slot(slot), pointer),
                *arg,
                builder.int(pointer, size.into()),
            ];
            builder.emit(Op::MemCopy(Access::aligned(align)), Type::Void, &operands);
            *arg = operands[0];
        }
    }
    let grows_stack = callee.values.values().any(|value| matches!(value.op, Op::Alloca { .. }));
    let saved = grows_stack.then(|| builder.emit(Op::StackSave, pointer, &[]));
    let function = &mut *builder.function;
    let after = function.add_block();
    for result in &callee.signature.results {
        function.add_param(after, result.ty);
    }
    let entry = copy_body(function, callee, &args, after);
    function[block].insts = std::mem::take(&mut builder.insts);
    function[block].terminator = Terminator::jump(Edge::new(entry, &[]));
    if let Some(saved) = saved {
        builder.emit(Op::StackRestore, Type::Void, &[saved]);
    }
    after
}

/// Adds the blocks of `callee` to `function`, and returns the first.
fn copy_body(function: &mut Function, callee: &Function, args: &[Value], after: Block) -> Block {
    let (first_block, first_slot) = (function.blocks.len(), function.slots.len());
    function.slots.extend(callee.slots.values().copied());
    let mut copies = SecondaryMap::<Value, Option<Value>>::new();
    for (&param, &arg) in callee[callee.entry()].params.iter().zip(args) {
        copies[param] = Some(arg);
    }
    for (value, data) in &callee.values {
        copies[value] = copies[value].or_else(|| {
            Some(match data.op {
                Op::Slot(slot) => {
                    function.leaf(Op::Slot(Slot::new(first_slot + slot.index())), data.ty)
                }
                op if op.is_leaf() => function.leaf(op, data.ty),
                _ => {
                    let mut copy = data.clone();
                    copy.args
                        .iter_mut()
                        .for_each(|arg| *arg = copies[*arg].expect("operands come first"));
                    if let Op::Call(call) = &mut copy.op {
                        *call = function.calls.push(callee.calls[*call].clone());
                    }
                    function.values.push(copy)
                }
            })
        });
    }
    for data in callee.blocks.values() {
        let BlockData { mut params, mut insts, mut terminator } = data.clone();
        for value in params.iter_mut().chain(&mut insts).chain(terminator.uses_mut()) {
            *value = copies[*value].expect("every value is copied");
        }
        terminator
            .edges
            .iter_mut()
            .for_each(|edge| edge.target = Block::new(first_block + edge.target.index()));
        if terminator.exit == Exit::Return {
            terminator = Terminator {
                location: terminator.location,
                ..Terminator::jump(Edge::new(after, &terminator.args))
            };
        }
        function.blocks.push(BlockData { params, insts, terminator });
    }
    function[Block::new(first_block)].params.clear();
    Block::new(first_block)
}
