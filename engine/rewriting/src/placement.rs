//! Placement: writing the extracted e-nodes back into the function's blocks.

use crate::egraph::{Graph, Head, Node};
use crate::extract::{Choice, Cover, Need, floats};
use crate::indexing::Indexing;
use crate::operator_tiles::Tile;
use crate::tally::Tally;
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, SecondaryMap};
use egg::Language;
use rewright_ir::{
    Access, Block, Exit, Function, Globals, Location, Op, Scalar, Type, Value, ValueData, Values,
};
use rewright_terms::{Term, TermKind, UserOperator, Verb};

/// Replaces the values of `function` by those of `cover`, and says whether that differs.
pub(crate) fn place(
    function: &mut Function,
    globals: &Globals,
    graph: &Graph<'_>,
    cover: &Cover<Tile>,
    operators: &[UserOperator],
    tally: &mut Tally,
) -> bool {
    let mut placer = Placer {
        indexing: Indexing::new(function, graph, globals.layout.pointer),
        function,
        graph,
        cover,
        operators,
        tally,
        placed: rewright_ir::table(cover.need_count()),
        insts: Vec::new(),
        location: Location::default(),
        changed: false,
    };
    for block in placer.function.blocks.keys() {
        placer.place_block(block);
    }
    placer.indexing.mark(placer.function);
    placer.changed
}

struct Placer<'a> {
    function: &'a mut Function,
    graph: &'a Graph<'a>,
    cover: &'a Cover<Tile>,
    operators: &'a [UserOperator],
    tally: &'a mut Tally,
    indexing: Indexing,
    placed: SecondaryMap<Need, PackedOption<Value>>,
    /// The instructions of the current block so far.
    insts: Vec<Value>,
    location: Location,
    changed: bool,
}

impl<'a> Placer<'a> {
    fn place_block(&mut self, block: Block) {
        let old = std::mem::take(&mut self.function[block].insts);
        for &inst in &old {
            self.location = self.function[inst].location;
            if !floats(self.function[inst].op) {
                self.place_skeleton(inst);
            } else if let Some(need) = self.cover.anchored_at(inst) {
                self.place(need, Some(inst));
            }
        }
        self.place_exit(block);
        self.changed |= old != self.insts;
        self.function[block].insts = std::mem::replace(&mut self.insts, old);
        self.insts.clear();
    }

    fn place_skeleton(&mut self, inst: Value) {
        let mut needs = self.cover.inst_needs(inst);
        if self.graph.effect(inst).is_some() {
            needs = self.chosen_effect(needs[0]).1;
        }
        if !matches!(self.function[inst].op, Op::Result(_)) {
            let args = self.place_all(needs);
            self.changed |= args != self.function[inst].args;
            self.function[inst].args = args;
        }
        self.insts.push(inst);
    }

    fn place_exit(&mut self, block: Block) {
        let mut terminator = std::mem::take(&mut self.function[block].terminator);
        self.location = terminator.location;
        let needs = self.cover.exit_needs(block);
        let effect = self.graph.exit(block).map(|_| self.chosen_effect(needs[0]));
        let covered = effect.map_or(0, |_| terminator.args.len());
        for (arg, &need) in
            terminator.uses_mut().skip(covered).zip(&needs[usize::from(effect.is_some())..])
        {
            let value = self.place(need, None);
            self.changed |= std::mem::replace(arg, value) != value;
        }
        if let Some((node, condition)) = effect {
            let args = self.place_all(condition);
            self.changed |= args != terminator.args || node.rule.is_some();
            terminator.exit = if args.is_empty() { Exit::Jump } else { Exit::Branch };
            terminator.args = args;
            let edges = node.children().iter().filter_map(|&operand| self.graph.label(operand));
            terminator.edges = edges.map(|edge| terminator.edges[edge].clone()).collect();
        }
        self.function[block].terminator = terminator;
    }

    fn chosen_effect(&mut self, need: Need) -> (Node, &'a [Need]) {
        let Choice::Tile(tile, operands) = self.cover.choice(need) else {
            unreachable!("an effect is never given")
        };
        self.credit(&tile.node);
        (tile.node, operands)
    }

    fn credit(&mut self, node: &Node) {
        if let Some(rule) = node.rule.expand() {
            self.tally.of(rule).wins += 1;
        }
    }

    fn place_all(&mut self, needs: &[Need]) -> Values {
        needs.iter().map(|&need| self.place(need, None)).collect()
    }

    /// The value that meets `need`, which is computed here unless it has been already.
    fn place(&mut self, need: Need, anchor: Option<Value>) -> Value {
        let value = self.compute(need, anchor);
        self.indexing.place(self.function, value, self.cover.class(need));
        value
    }

    fn compute(&mut self, need: Need, anchor: Option<Value>) -> Value {
        let (Tile { node, load, declared }, operands) =
            match (self.placed[need].expand(), self.cover.choice(need)) {
                (Some(value), _) | (_, Choice::Given(value)) => return value,
                (None, Choice::Tile(tile, operands)) => (*tile, operands),
            };
        self.credit(&node);
        if let Some((index, types)) = declared {
            let (operands, first) = (self.place_all(operands), self.insts.len());
            let meaning = &self.operators[usize::from(index)].meaning;
            let value = self.write_out(meaning, &types, &operands, first);
            self.placed[need] = value.into();
            return value;
        }
        let op = match (node.head, load.map(|load| &self.function[load])) {
            (Head::Constant(bits), _) => Op::Const(bits),
            (Head::Symbol(symbol), _) => Op::Symbol(symbol),
            (Head::Slot(slot), _) => Op::Slot(slot),
            (Head::Apply(Verb::Pure(operator), _), _) => Op::Pure(operator),
            (_, Some(&ValueData { op: Op::Load(access), ty, .. })) => {
                Op::Load(if ty == node.ty { access } else { Access::part(access, 0) })
            }
            _ => Op::Undef,
        };
        if op.is_leaf() {
            return self.function.leaf(op, node.ty);
        }
        let args = self.place_all(operands);
        let (op, args) = self.with_constant_last(op, args);
        // The source's instruction is kept where it can be, for the sake of its no-wrap facts.
        let value = match anchor.filter(|&anchor| self.restates(anchor, &node)) {
            Some(anchor) => {
                (self.function[anchor].op, self.function[anchor].args) = (op, args);
                anchor
            }
            None => self
                .function
                .values
                .push(ValueData { location: self.location, ..ValueData::new(op, node.ty, &args) }),
        };
        self.insts.push(value);
        self.placed[need] = value.into();
        value
    }

    /// Computes a part of a declared operator's meaning. Its instructions so far start at `first`.
    fn write_out(
        &mut self,
        term: &Term,
        types: &[Type],
        operands: &[Value],
        first: usize,
    ) -> Value {
        let ty = term.ty.resolve(types);
        let args = term.args.iter().map(|arg| self.write_out(arg, types, operands, first));
        let args: Values = args.collect();
        let op = match term.kind {
            TermKind::Var(var) => return operands[var.index()],
            TermKind::Integer(number) => {
                return self.function.constant(Scalar::from_signed(ty, number));
            }
            TermKind::Float(number) if let Ok(number) = Scalar::from_float(ty, number) => {
                return self.function.constant(number);
            }
            TermKind::Apply(Verb::Pure(operator)) => Op::Pure(operator),
            _ => unreachable!("a meaning has nothing else, and this one has matched"),
        };
        let (op, args) = self.with_constant_last(op, args);
        let is_same = |&&inst: &&Value| {
            let data = &self.function[inst];
            (data.op, data.ty, &data.args) == (op, ty, &args)
        };
        self.insts[first..].iter().find(is_same).copied().unwrap_or_else(|| {
            let data = ValueData { location: self.location, ..ValueData::new(op, ty, &args) };
            self.insts.push(self.function.values.push(data));
            self.insts[self.insts.len() - 1]
        })
    }

    /// Constants go on the right, where analyses look for them.
    fn with_constant_last(&self, mut op: Op, mut args: Values) -> (Op, Values) {
        if let (Op::Pure(operator), true) = (op, self.function.as_constant(args[0]).is_some())
            && let Some(swapped) = operator.swapped()
        {
            op = Op::Pure(swapped);
            args.swap(0, 1);
        }
        (op, args)
    }

    /// Whether `node` is what the source has at `anchor`, in either operand order.
    fn restates(&self, anchor: Value, node: &Node) -> bool {
        let data = &self.function[anchor];
        let verb = if let Op::Pure(operator) = data.op { Verb::Pure(operator) } else { Verb::Load };
        let same = |node: &Node| {
            let mut operands = data.args.iter().zip(node.operands);
            node.verb() == Some(verb)
                && operands.all(|(&arg, operand)| self.graph.class(arg) == operand)
        };
        same(node) || node.swapped().is_some_and(|swapped| same(&swapped))
    }
}
