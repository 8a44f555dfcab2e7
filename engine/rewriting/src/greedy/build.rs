//! Making the instructions of a replacement.

use super::Rewriter;
use super::strings::find_string;
use super::view::Handle;
use cranelift_entity::EntityRef;
use egg::Id;
use rewright_ir::{Access, Block, Op, Signature, Type, Value, ValueData, Values};
use rewright_ruleset::{Part, PartId, Plan, Rule};
use rewright_terms::{Callee, Terms, Verb};
use smallvec::SmallVec;

fn values(built: &[Handle], operands: &[PartId]) -> Values {
    let value = |operand: &PartId| match built[operand.index()] {
        Handle::Value(value) => Some(value),
        _ => None,
    };
    operands.iter().filter_map(value).collect()
}

impl Rewriter<'_, '_> {
    /// Builds every part but a branch, which is left to the caller. Unless the rule is ordered, a
    /// store stands for the `root` alone, and so has its alignment and its tag.
    pub(super) fn build(
        &mut self,
        plan: &Plan<'_>,
        root: Option<(Value, &Rule)>,
        nesting: u32,
    ) -> SmallVec<[Handle; 8]> {
        let mut built: SmallVec<[Handle; 8]> = SmallVec::new();
        let mut listed_root = None;
        let (pointer, plain) = (self.view.globals.layout.pointer, Access::aligned(1));
        for part in plan.parts.values() {
            let (function, mut args) = (&mut *self.view.function, values(&built, part.operands()));
            let value = match *part {
                Part::Existing(id) => match Handle::from(id) {
                    Handle::Value(value) if root.is_some_and(|root| root.0 == value) => {
                        // It will be released as replaced, and yet it stays.
                        function[value].args.iter().for_each(|&arg| self.view.uses[arg] += 1);
                        *listed_root.get_or_insert_with(|| self.list(value))
                    }
                    handle => {
                        built.push(handle);
                        continue;
                    }
                },
                Part::Constant(value) => function.constant(value),
                Part::Nothing => function.leaf(Op::Undef, Type::I1),
                Part::String(ref text) => {
                    let symbol = find_string(self.view.globals, text).expect("it is no obstacle");
                    function.leaf(Op::Symbol(symbol), pointer)
                }
                Part::Apply { verb, ty, no_wrap, .. } => {
                    let op = match (verb, root) {
                        (Verb::Pure(operator), _) => Op::Pure(operator),
                        (Verb::Load, _) => {
                            args.truncate(1);
                            Op::Load(plain)
                        }
                        (Verb::Store, Some((store, rule))) if !rule.is_ordered => {
                            function[store].op
                        }
                        (Verb::Store, _) => Op::Store(plain),
                        (Verb::Copy, _) => Op::MemCopy(plain),
                        (Verb::Move, _) => Op::MemMove(plain),
                        (Verb::Fill, _) => Op::MemSet(plain),
                        _ => break,
                    };
                    self.create(ValueData { no_wrap, ..ValueData::new(op, ty, &args) }, nesting)
                }
                Part::Library { callee, ty, is_unused, .. } => {
                    let call = self.call(callee, ty, args);
                    self.view
                        .discarded
                        .extend(is_unused.then(|| self.view.function.values.next_key()));
                    self.create(call, nesting)
                }
                Part::Parameter { like, ty, ref arms } => self.parameter(like, ty, arms),
            };
            built.push(Handle::Value(value));
        }
        built
    }

    fn call(&mut self, callee: &Callee, ty: Type, mut args: Values) -> ValueData {
        let view = &mut self.view;
        let types: Vec<Type> = args.iter().map(|&arg| view.function[arg].ty).collect();
        let signature = view.known_signature(callee, &types, ty).unwrap_or_else(|| {
            let results = if ty == Type::Void { &[] } else { std::slice::from_ref(&ty) };
            Signature { fixed: callee.fixed, ..Signature::plain(&types, results) }
        });
        let symbol = view.globals.find(&callee.name).expect("library functions are declared");
        args.insert(0, view.function.leaf(Op::Symbol(symbol), view.globals.layout.pointer));
        let ty = signature.call_type();
        ValueData::new(Op::Call(view.function.calls.push(signature)), ty, &args)
    }

    fn parameter(&mut self, like: Id, ty: Type, arms: &[Plan<'_>]) -> Value {
        let (block, _) = self.view.incoming(like).expect("the pattern has matched it");
        let (index, param) =
            (self.view.function[block].params.len(), self.view.function.add_param(block, ty));
        let joins = self.view.joins.as_mut().expect("the pattern has a phi");
        joins.define(param, block, index);
        for (&(from, edge), arm) in joins.ways(block).to_vec().iter().zip(arms) {
            let argument = self.at_end_of(from, arm);
            self.view.uses[argument] += 1;
            self.view.function[from].terminator.edges[edge as usize].args.push(argument);
        }
        self.view.depths[param] = self.view.loop_depth(like);
        self.view.function[param].location = self.location;
        param
    }

    /// Computes `arm` in a block that has been rewritten already.
    fn at_end_of(&mut self, block: Block, arm: &Plan<'_>) -> Value {
        let mut built: Values = Values::new();
        for part in arm.parts.values() {
            let view = &mut self.view;
            let args: Values = part.operands().iter().map(|it| built[it.index()]).collect();
            built.push(match *part {
                Part::Constant(value) => view.function.constant(value),
                Part::Existing(id) if let Some(value) = view.value(id) => value,
                Part::Apply { verb: Verb::Pure(operator), ty, .. } => {
                    let value = view.function.append(block, Op::Pure(operator), ty, &args);
                    view.function[value].location = self.location;
                    args.iter().for_each(|&arg| view.uses[arg] += 1);
                    view.joins.iter_mut().for_each(|joins| joins.define(value, block, 0));
                    view.learn(value, self.depth);
                    value
                }
                _ => unreachable!("loading allows nothing else in a phi"),
            });
        }
        built[built.len() - 1]
    }

    fn create(&mut self, data: ValueData, nesting: u32) -> Value {
        data.args.iter().for_each(|&arg| self.view.uses[arg] += 1);
        let value = self.view.function.values.push(ValueData { location: self.location, ..data });
        let settled = self.settle(value, nesting);
        if settled != value {
            self.view.release(value);
        }
        settled
    }
}
