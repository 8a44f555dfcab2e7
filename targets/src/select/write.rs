//! Turning the chosen cover into machine code over virtual registers.

use super::block_order::nested_order;
use super::lower::Lowered;
use super::tiles::Tile;
use crate::code::{Body, Call, Code, CodeBlock, Exit, Frame, Inst, Item, Operand, Passed, Virtual};
use crate::machine::{Register, Role, Transfer};
use crate::target::Target;
use crate::transfer::Effect;
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use rewright_ir::{
    self as ir, AccessKind, Block, Diagnostic, Function, Location, Op, Operator, Type, Value,
};
use rewright_rewriting::Id;
use rewright_rewriting::egraph::{Flow, Graph};
use rewright_rewriting::extract::{Choice, Cover, Need, floats};
use rewright_terms::Terms;
use smallvec::smallvec;

/// How many constants and addresses are remembered for reuse within a block.
const MAX_RECENT: usize = 4;

struct Writer<'a> {
    function: &'a Function,
    lowered: &'a Lowered,
    graph: &'a Graph<'a>,
    cover: &'a Cover<Tile>,
    target: &'a Target<'a>,
    virtuals: PrimaryMap<Virtual, Type>,
    given: SecondaryMap<Value, PackedOption<Virtual>>,
    met: SecondaryMap<Need, PackedOption<Virtual>>,
    /// The last ground values made since the start of the block or a call.
    recent: Vec<(Id, Virtual)>,
    /// Those of the last call.
    results: Vec<Passed>,
    /// The items of the current block so far.
    items: Vec<Item>,
    location: Location,
}

/// The code, and the registers in it that the calling convention delivers extended.
pub(super) fn write(
    function: &Function,
    lowered: &Lowered,
    graph: &Graph<'_>,
    flow: &Flow,
    cover: &Cover<Tile>,
    target: &Target<'_>,
) -> Result<(Code, Vec<(Virtual, Operator)>), Diagnostic> {
    let (virtuals, recent, results, items) = Default::default();
    let (given, met) =
        (rewright_ir::table(function.values.len()), rewright_ir::table(cover.need_count()));
    let mut writer = Writer {
        function,
        lowered,
        graph,
        cover,
        target,
        virtuals,
        given,
        met,
        recent,
        results,
        items,
        location: function.location,
    };
    let mut blocks: PrimaryMap<Block, CodeBlock> = PrimaryMap::with_capacity(function.blocks.len());
    for block in function.blocks.keys() {
        blocks.push(writer.write_block(block, flow)?);
    }
    for block in function.blocks.values() {
        if let ir::Exit::Indirect(labels) = &block.terminator.exit {
            labels
                .iter()
                .zip(block.terminator.successors())
                .for_each(|(&label, target)| blocks[target].labels.push(label));
        }
    }
    let delivered =
        |&(value, operator): &(Value, Operator)| Some((writer.given[value].expand()?, operator));
    let extended = lowered.extended.iter().filter_map(delivered).collect();
    let (symbol, location, virtuals) = (function.symbol, function.location, writer.virtuals);
    let parameters = lowered.parameters.iter().flatten().copied().collect();
    let frame = Frame { parameters, ..lowered.frame };
    let mut code = Code {
        is_allocated: false,
        symbol,
        location,
        blocks,
        order: Vec::new(),
        virtuals,
        frame,
        unwinding: Default::default(),
        merged: Vec::new(),
    };
    code.order = nested_order(&code.cfg(), &flow.loops);
    Ok((code, extended))
}

impl Writer<'_> {
    fn write_block(&mut self, block: Block, flow: &Flow) -> Result<CodeBlock, Diagnostic> {
        let data = &self.function[block];
        self.recent.clear();
        let mut params: Vec<Virtual> = data.params.iter().map(|&param| self.given(param)).collect();
        if block == self.function.entry() {
            self.enter(&std::mem::take(&mut params));
        }
        for &inst in &data.insts {
            self.location = self.function[inst].location;
            if !floats(self.function[inst].op) {
                self.write_skeleton(inst)?;
            } else if let Some(need) = self.cover.anchored_at(inst) {
                self.value(need);
            }
        }
        self.location = data.terminator.location;
        let exit = self.write_exit(block, flow)?;
        // A barrier leaves no item, so all that is around it stays in place.
        if data.insts.iter().any(|&inst| self.function[inst].op == Op::Barrier) {
            self.items.iter_mut().for_each(|item| item.is_volatile = true);
        }
        let (items, frequency) = (std::mem::take(&mut self.items), flow.frequencies.of(block));
        Ok(CodeBlock {
            params,
            items,
            exit,
            exit_location: self.location,
            frequency,
            ..CodeBlock::default()
        })
    }

    fn enter(&mut self, params: &[Virtual]) {
        let locations = || params.iter().zip(&self.lowered.parameters);
        let passed = locations()
            .filter_map(|(&value, register)| Some(Passed { register: (*register)?, value }))
            .collect();
        let incoming = locations()
            .find(|spot| spot.1.is_none())
            .map(|spot| Body::Incoming(Operand::written(*spot.0)));
        self.push(Body::Enter(passed));
        incoming.into_iter().for_each(|body| self.push(body));
    }

    fn write_skeleton(&mut self, inst: Value) -> Result<(), Diagnostic> {
        let needs = self.cover.inst_needs(inst);
        match self.function[inst].op {
            Op::Call(_) => self.write_call(inst, needs),
            Op::Load(_) | Op::CompareSwap | Op::StackSave => {
                self.given[inst] = self.value(needs[0]).into()
            }
            Op::Store(_) => {
                let store = self.inst(needs[0]).0;
                self.push(Body::Inst(store));
            }
            Op::StackRestore => {
                let value = self.value(needs[0]);
                self.push(Body::SetStack(Operand::read(value)));
                self.recent.clear();
            }
            Op::Fence => self.push_plain(Effect::Fence, "`fence` instruction")?,
            Op::Result(index) => self.given[inst] = self.results[usize::from(index)].value.into(),
            Op::Barrier => {}
            op => unreachable!("{op:?} has been lowered"),
        }
        if let (Op::Load(access) | Op::Store(access), Some(item)) =
            (self.function[inst].op, self.items.last_mut())
        {
            item.is_volatile = access.kind == AccessKind::Volatile;
        }
        Ok(())
    }

    fn write_call(&mut self, call: Value, needs: &[Need]) {
        let (argument_registers, result_registers) = &self.lowered.calls[&call];
        let inst = self.inst(needs[0]).0;
        let arguments = self.pass(argument_registers, &needs[1..]);
        let Op::Call(signature) = self.function[call].op else { return };
        let types = self.function.calls[signature].results.iter().map(|result| result.ty);
        let results: Vec<Passed> = result_registers
            .iter()
            .zip(types)
            .map(|(&register, ty)| Passed { register, value: self.virtuals.push(ty) })
            .collect();
        self.given[call] = results.first().map(|first| first.value).into();
        self.results.clone_from(&results);
        let returns_twice = self
            .function
            .callee(call)
            .is_some_and(|callee| self.target.globals.symbols[callee].behaviour.returns_twice);
        self.push(Body::Call(Box::new(Call {
            inst,
            arguments,
            results,
            returns_twice,
            is_last: false,
        })));
        self.recent.clear();
    }

    fn write_exit(&mut self, block: Block, flow: &Flow) -> Result<Exit, Diagnostic> {
        let (terminator, needs) = (&self.function[block].terminator, self.cover.exit_needs(block));
        let target = |edge: usize| terminator.edges[edge].target;
        Ok(match terminator.exit {
            ir::Exit::Jump => {
                Exit::Jump(target(0), needs.iter().map(|&need| self.fresh_value(need)).collect())
            }
            ir::Exit::Branch => match self.cover.choice(needs[0]) {
                Choice::Tile(&Tile::Jump(edge), _) => Exit::Jump(target(edge), Vec::new()),
                Choice::Tile(Tile::Pattern(_, literals), _) => {
                    let edge = literals
                        .iter()
                        .find_map(|&literal| self.graph.label(literal))
                        .expect("a branch has a label");
                    let (taken, all) =
                        (flow.frequencies.of_edge(block, edge), flow.frequencies.of(block));
                    let probability = if all > 0.0 { (taken / all).min(1.0) } else { 0.5 };
                    Exit::Branch {
                        inst: self.inst(needs[0]).0,
                        taken: target(edge),
                        otherwise: target(1 - edge),
                        probability,
                    }
                }
                _ => unreachable!("a branch is not a value"),
            },
            ir::Exit::Indirect(_) if !terminator.edges.is_empty() => {
                Exit::Goto(self.inst(needs[0]).0, terminator.successors().collect())
            }
            ir::Exit::Return => Exit::Return(self.pass(&self.lowered.results, needs)),
            ir::Exit::Trap => {
                self.push_plain(Effect::Trap, "`trap` instruction")?;
                Exit::Stop
            }
            ir::Exit::Unreachable | ir::Exit::Indirect(_) => Exit::Stop,
            ir::Exit::Switch(_) => unreachable!("switches are lowered before selection"),
        })
    }

    fn pass(&mut self, registers: &[Register], needs: &[Need]) -> Vec<Passed> {
        registers
            .iter()
            .zip(needs)
            .map(|(&register, &need)| Passed { register, value: self.fresh_value(need) })
            .collect()
    }

    /// The same as [`Writer::value`], but a ground value is made anew. For a value that must be in
    /// a register of its own, that is cheaper than a copy.
    fn fresh_value(&mut self, need: Need) -> Virtual {
        if self.cover.is_rematerialized(need) && self.graph.facts(self.cover.class(need)).is_ground
        {
            self.compute(need)
        } else {
            self.value(need)
        }
    }

    /// The register that meets `need`, which is computed here unless it has been already.
    fn value(&mut self, need: Need) -> Virtual {
        let class = self.cover.class(need);
        let recent = || self.recent.iter().find(|recent| recent.0 == class).map(|recent| recent.1);
        if let Some(value) = self.met[need]
            .expand()
            .or_else(|| recent().filter(|_| self.cover.is_rematerialized(need)))
        {
            return value;
        }
        let value = self.compute(need);
        self.met[need] = value.into();
        if self.graph.facts(class).is_ground {
            self.recent.insert(0, (class, value));
            self.recent.truncate(MAX_RECENT);
        }
        value
    }

    fn compute(&mut self, need: Need) -> Virtual {
        let machine = self.target.machine;
        match self.cover.choice(need) {
            Choice::Given(value) => self.given(value),
            Choice::Tile(&Tile::Pattern(pattern, _), operands)
                if machine.forms[machine.patterns.all[pattern].form].template.is_empty() =>
            {
                self.value(operands[0])
            }
            Choice::Tile(Tile::Pattern(..), _) => {
                let (inst, result) = self.inst(need);
                self.push(Body::Inst(inst));
                result.expect("a pattern for a value has a result")
            }
            Choice::Tile(..) => {
                let value = self.virtuals.push(self.graph.ty(self.cover.class(need)));
                self.push(Body::Undefined(Operand::written(value)));
                value
            }
        }
    }

    /// The instruction or mode chosen for `need`, once its operands have been computed.
    fn inst(&mut self, need: Need) -> (Inst, Option<Virtual>) {
        let Choice::Tile(&Tile::Pattern(pattern, literals), needs) = self.cover.choice(need) else {
            unreachable!("only patterns meet effects and modes")
        };
        let machine = self.target.machine;
        let pattern = &machine.patterns.all[pattern];
        let form = &machine.forms[pattern.form];
        let mut inst =
            Inst { form: pattern.form, operands: smallvec![Operand::None; form.variables.len()] };
        for (&(var, _), &need) in pattern.operands.iter().zip(needs) {
            inst.operands[var.index()] = match form.variables[var].role {
                Role::Mode(_) => Operand::Nested(Box::new(self.inst(need).0)),
                Role::Register { written: true, .. } => Operand::read(self.fresh_value(need)),
                _ => Operand::read(self.value(need)),
            };
        }
        for (&var, class) in pattern.literals.iter().zip(literals) {
            inst.operands[var.index()] = match form.variables[var].role {
                Role::Constant => self
                    .graph
                    .constant(class)
                    .map(|value| Operand::Constant(value.unsigned() as u64)),
                Role::Symbol => self.graph.symbol(class).map(Operand::Symbol),
                _ => None,
            }
            .unwrap_or_default();
        }
        let mut result = None;
        for transfer in &form.transfers {
            let Transfer::Assign(var, term) = transfer else { continue };
            let value = self.virtuals.push(term.fixed_type());
            result = result.or((pattern.result == Some(*var)).then_some(value));
            match &mut inst.operands[var.index()] {
                Operand::Virtual { written, .. } => *written = value.into(),
                unread => *unread = Operand::written(value),
            }
        }
        for (var, variable) in
            form.variables.iter().filter(|(_, variable)| variable.role == Role::Temporary)
        {
            inst.operands[var.index()] = Operand::written(self.virtuals.push(variable.ty));
        }
        match pattern.condition {
            Some(form) => {
                (Inst { form, operands: smallvec![Operand::Nested(Box::new(inst))] }, None)
            }
            None => (inst, result),
        }
    }

    fn given(&mut self, value: Value) -> Virtual {
        let register = self.given[value]
            .expand()
            .unwrap_or_else(|| self.virtuals.push(self.function[value].ty));
        self.given[value] = register.into();
        register
    }

    fn push_plain(&mut self, effect: Effect, what: &str) -> Result<(), Diagnostic> {
        let machine = self.target.machine;
        let inst =
            machine.recognize(&[effect], self.target.globals).ok_or_else(|| machine.lacks(what))?;
        self.push(Body::Inst(inst));
        Ok(())
    }

    fn push(&mut self, body: Body) {
        self.items.push(Item::new(body, self.location));
    }
}
