//! Trees as small functions, to see what the loaded rules or a machine make of them.

use crate::cut::{Cut, Usage, is_word};
use crate::trees;
use rewright_analyses::{forget, take_failure};
use rewright_ir::{
    Access, AccessKind, Block, Diagnostic, Edge, Function, Globals, KnownBits, Map, Op, Operator,
    Scalar, Signature, Symbol, Terminator, Type, Value,
};
use rewright_learn::Tree;
use rewright_rewriting::egraph::{Flow, Graph, Purpose};
use rewright_rewriting::{Budget, Id, Tally, optimize, rewrite_with_facts, saturate};
use rewright_ruleset::RuleIndex;
use rewright_terms::Terms;

/// The most parts of what the rules make of a tree.
const MAX_READ: u32 = 64;

/// The rules that a schedule applies before selection.
pub struct Optimizer<'a> {
    pub directed: RuleIndex<'a>,
    pub equalities: RuleIndex<'a>,
    pub budget: Budget,
    pub globals: &'a Globals,
    /// The name of each function that is made.
    pub symbol: Symbol,
}

struct Builder {
    function: Function,
    block: Block,
    values: Map<Tree, Value>,
}

impl Builder {
    /// A function whose first parameters stand for the leaves, in order.
    fn new(symbol: Symbol, params: impl Iterator<Item = Type>, results: &[Type]) -> Builder {
        let types: Vec<Type> = params.collect();
        let function = Function::new(symbol, Signature::plain(&types, results));
        let block = function.entry();
        let leaves = (0..types.len()).map(Tree::Value);
        Builder { values: leaves.zip(function[block].params.clone()).collect(), function, block }
    }

    fn build(&mut self, tree: &Tree) -> Value {
        if let Some(&value) = self.values.get(tree) {
            return value;
        }
        let args: Vec<Value> = tree.operands().iter().map(|operand| self.build(operand)).collect();
        let value = match (tree, trees::operator(tree)) {
            (&Tree::Apply(_, ty, _), Some(it)) => {
                self.function.append(self.block, Op::Pure(it), ty, &args)
            }
            (&Tree::Constant(value), _) => self.function.constant(value),
            _ => unreachable!("cuts hold only leaves, constants and pure operators"),
        };
        *self.values.entry(tree.clone()).or_insert(value)
    }

    /// Goes on in a new block, whose parameters stand for these leaves from now on.
    fn enter(&mut self, passed: &[(usize, Value)]) {
        let next = self.function.add_block();
        let args: Vec<Value> = passed.iter().map(|pass| pass.1).collect();
        self.function[self.block].terminator = Terminator::jump(Edge::new(next, &args));
        for &(leaf, arg) in passed {
            let ty = self.function[arg].ty;
            self.values.insert(Tree::Value(leaf), self.function.add_param(next, ty));
        }
        self.block = next;
    }
}

/// A term of which the analysis knows `known`.
fn knowing(leaf: usize, known: KnownBits) -> Tree {
    use Operator::*;
    let repeats = u64::from(known.sign_bits) - 1;
    let steps =
        [(AShr, repeats, 0), (And, known.max(), known.ty.mask() as u64), (Or, known.ones, 0)];
    let steps = steps.into_iter().filter(|&(_, number, neutral)| number != neutral);
    steps.fold(Tree::Value(leaf), |tree, (operator, number, _)| {
        let constant = Tree::Constant(Scalar::new(known.ty, number.into()));
        trees::apply(operator, known.ty, vec![tree, constant])
    })
}

impl Optimizer<'_> {
    /// A function that returns `tree`, which has the leaves of `cut`.
    ///
    /// Those are block parameters, so that rules know their bits but cannot look into them. The
    /// tree is computed in a loop, whose own parameters are the leaves that vary.
    fn specimen(&self, cut: &Cut, tree: &Tree) -> Function {
        let params = cut.leaves.iter().map(|known| known.ty).chain([Type::I1]);
        let mut builder = Builder::new(self.symbol, params, &[tree.ty(&cut.leaves)]);
        let again = builder.function[builder.block].params[cut.leaves.len()];
        let leaves = cut.leaves.iter().enumerate();
        let passed: Vec<_> =
            leaves.map(|(at, &it)| (at, builder.build(&knowing(at, it)))).collect();
        builder.values.clear();
        builder.enter(&passed);
        let passed: Vec<_> = varying(cut).map(|at| (at, builder.build(&Tree::Value(at)))).collect();
        builder.enter(&passed);
        let result = builder.build(tree);
        let Builder { mut function, block, .. } = builder;
        let exit = function.add_block();
        let back = Edge::new(block, &function[block].params);
        function[block].terminator = Terminator::branch(again, back, Edge::new(exit, &[]));
        function[exit].terminator = Terminator::ret(&[result]);
        function.compact();
        forget();
        function
    }

    /// What the rules make of `tree`, which has the leaves of `cut`.
    pub(crate) fn simplify(&self, cut: &Cut, tree: &Tree) -> Result<Tree, Diagnostic> {
        let mut function = self.specimen(cut, tree);
        let (globals, tally) = (self.globals, &mut Tally::default());
        rewrite_with_facts(&mut function, globals, &self.directed, self.budget, tally)?;
        function.compact();
        optimize(&mut function, globals, &self.equalities, self.budget, tally)?;
        take_failure()?;
        let read = |(leaves, result)| read(&function, &leaves, result, &mut { MAX_READ });
        Ok(ends(&function, cut).and_then(read).unwrap_or_else(|| tree.clone()))
    }

    /// Whether saturation puts `new` in the class of `cut`, though extraction may not choose it.
    pub(crate) fn derives(&self, cut: &Cut, new: &Tree) -> Result<bool, Diagnostic> {
        let function = self.specimen(cut, &cut.tree);
        let flow = Flow::new(&function, self.globals);
        let mut graph = Graph::new(&function, self.globals, &flow, Purpose::Optimize);
        graph.derive_facts(&function, &self.equalities)?;
        saturate(&mut graph, &self.equalities, self.budget, &mut Tally::default())?;
        take_failure()?;
        Ok(ends(&function, cut)
            .is_some_and(|(leaves, result)| holds(&graph, &leaves, graph.class(result), new)))
    }
}

fn varying(cut: &Cut) -> impl Iterator<Item = usize> {
    (0..cut.leaves.len()).filter(|leaf| cut.invariants >> leaf & 1 == 0)
}

/// The leaf that each parameter of a specimen stands for, and its result.
fn ends(function: &Function, cut: &Cut) -> Option<(Map<Value, usize>, Value)> {
    let blocks: Vec<_> = function.blocks.values().collect();
    let [_, before, inside, exit] = blocks[..] else { return None };
    let leaves = before.params.iter().copied().zip(0..);
    let leaves = leaves.chain(inside.params.iter().copied().zip(varying(cut)));
    Some((leaves.collect(), *exit.terminator.args.first()?))
}

/// Whether `tree` is among the terms of `class`.
fn holds(graph: &Graph<'_>, leaves: &Map<Value, usize>, class: Id, tree: &Tree) -> bool {
    match tree {
        Tree::Apply(verb, _, operands) => {
            let orders = graph.nodes(class).iter().flat_map(|node| [Some(*node), node.swapped()]);
            orders.flatten().filter(|node| node.verb() == Some(*verb)).any(|node| {
                node.operands
                    .iter()
                    .zip(operands)
                    .all(|(&id, it)| holds(graph, leaves, graph.find(id), it))
            })
        }
        Tree::Constant(value) => graph.constant(class) == Some(*value),
        _ => leaves
            .iter()
            .any(|(&value, &leaf)| *tree == Tree::Value(leaf) && graph.class(value) == class),
    }
}

/// `value` as a tree of at most `room` parts.
fn read(
    function: &Function,
    leaves: &Map<Value, usize>,
    value: Value,
    room: &mut u32,
) -> Option<Tree> {
    *room = room.checked_sub(1)?;
    let data = &function[value];
    is_word(data.ty).then_some(())?;
    match data.op {
        Op::Pure(operator) => {
            let operands = data.args.iter().map(|&arg| read(function, leaves, arg, room));
            Some(trees::apply(operator, data.ty, operands.collect::<Option<_>>()?))
        }
        Op::Param => leaves.get(&value).copied().map(Tree::Value),
        _ => function.as_constant(value).map(Tree::Constant),
    }
}

/// A function that uses `tree` as the cut is used, and needs each of `kept` as well.
pub fn for_selection(
    symbol: Symbol,
    pointer: Type,
    cut: &Cut,
    tree: &Tree,
    kept: &[&Tree],
) -> Function {
    let result = if cut.usage == Usage::Value { cut.ty() } else { pointer };
    // A truth value nearly always comes from a comparison, and not from a register.
    let is_truth = |leaf: usize| cut.leaves[leaf].ty == Type::I1;
    let params =
        (0..cut.leaves.len()).map(|at| if is_truth(at) { pointer } else { cut.leaves[at].ty });
    let mut builder = Builder::new(symbol, params.chain([pointer]), &[result]);
    for leaf in (0..cut.leaves.len()).filter(|&leaf| is_truth(leaf)) {
        let operands = vec![Tree::Value(leaf), Tree::Constant(Scalar::new(pointer, 0))];
        let truth = builder.build(&trees::apply(Operator::Ne, Type::I1, operands));
        builder.values.insert(Tree::Value(leaf), truth);
    }
    let (entry, mut value) = (builder.block, builder.build(tree));
    let kept: Vec<Value> = kept.iter().map(|tree| builder.build(tree)).collect();
    let mut function = builder.function;
    let (sink, access) =
        (function[entry].params[cut.leaves.len()], Access::aligned(pointer.bytes()));
    for value in kept {
        let store = Op::Store(Access { kind: AccessKind::Volatile, ..Access::aligned(8) });
        function.append(entry, store, Type::Void, &[sink, value]);
    }
    if cut.usage == Usage::Address {
        value = function.append(entry, Op::Load(access), pointer, &[value]);
    }
    function[entry].terminator = if cut.usage == Usage::Condition {
        let [then, otherwise] = [(); 2].map(|()| {
            let arm = function.add_block();
            function[arm].terminator = Terminator::ret(&[sink]);
            Edge::new(arm, &[])
        });
        Terminator::branch(value, then, otherwise)
    } else {
        Terminator::ret(&[value])
    };
    function.compact();
    function
}
