//! Running the tests that are written beside rules.

use crate::budget::Budget;
use crate::greedy::{constant_bytes, define_string, missing_strings, rewrite_with_facts};
use crate::tally::Tally;
use cranelift_entity::EntityRef;
use rewright_ir::{
    Access, Block, Diagnostic, Edge, Exit, Function, Globals, Layout, Module, Op, Operator, Scalar,
    Set, Shape, Signature, Terminator, Type, Value,
};
use rewright_ruleset::{RuleSet, RuleTest};
use rewright_terms::{Binding, Term, TermKind, Var, Verb, quote};

const BUDGET: Budget = Budget::new(100, 100, 1);

/// The most parts of a result that are shown.
const MAX_SHOWN: usize = 10_000;

/// How many new strings may each be made from the last.
const MAX_TRIALS: usize = 8;

struct Runner<'t>(&'t RuleTest);

/// One side of a test, as a function.
struct Subject {
    function: Function,
    /// Where all but the arms of `phi`s go. The blocks between the entry and this lead to it.
    body: Block,
    /// The effects that are only operands of the side, and so are no part of what it does.
    background: Set<Value>,
}

/// Applies the rule, alone and greedily. If the test fails, this gives the outcome that it
/// should have stated.
pub fn run_rule_test(
    test: &RuleTest,
    rules: &RuleSet,
    layout: Layout,
) -> Result<Option<String>, Diagnostic> {
    Runner(test).run(rules, layout)
}

/// Has the entry switch on its last parameter to so many blocks, and gives the one where they meet.
fn add_join(function: &mut Function, edges: usize) -> Block {
    let (entry, join) = (function.entry(), Block::new(edges + 1));
    let args = function[entry].params.last().copied().into_iter().collect();
    let exit = Exit::Switch((1..edges as u64).collect());
    function[entry].terminator = Terminator { exit, args, ..Terminator::default() };
    for _ in 0..edges {
        let arm = function.add_block();
        function[arm].terminator = Terminator::jump(Edge::new(join, &[]));
        function[entry].terminator.edges.push(Edge::new(arm, &[]));
    }
    function.add_block()
}

impl Runner<'_> {
    fn run(&self, rules: &RuleSet, layout: Layout) -> Result<Option<String>, Diagnostic> {
        let mut module = Module::new(&self.0.source.name, layout);
        let expected = self.subject(&self.0.expected, &mut module.globals)?;
        let mut input = self.subject(&self.0.input, &mut module.globals)?;
        rules.declare_callees(&mut module);
        let (globals, index) = (&mut module.globals, rules.index(self.0.rules.iter().copied()));
        for _ in 0..MAX_TRIALS {
            let missing = missing_strings(&input.function, globals, &index, BUDGET)?;
            missing.iter().for_each(|text| _ = define_string(globals, text));
        }
        let before = self.show(&input, globals);
        rewrite_with_facts(&mut input.function, globals, &index, BUDGET, &mut Tally::default())?;
        let after = self.show(&input, globals);
        Ok((after != self.show(&expected, globals))
            .then(|| if after == before { "stays".to_owned() } else { format!("=> {after}") }))
    }

    /// A function that does `term`, with a parameter for each variable. A label is a block that
    /// returns its parameter.
    fn subject(&self, term: &Term, globals: &mut Globals) -> Result<Subject, Diagnostic> {
        let types = self.0.variables.values().map(|var| var.2.max(Type::I1)).chain([Type::I8]);
        let types: Vec<Type> = types.collect();
        let mut function = Function::new(globals.declare("<test>"), Signature::plain(&types, &[]));
        let phi = term.walk().find(|term| term.kind == TermKind::Apply(Verb::Phi));
        let body = phi.map_or(function.entry(), |phi| add_join(&mut function, phi.args.len()));
        let mut subject = Subject { function, body, background: Set::default() };
        let mut exit = Terminator::ret(&[]);
        if let TermKind::Apply(verb @ (Verb::Branch | Verb::Jump)) = term.kind {
            exit.exit = Exit::Jump;
            for arg in &term.args {
                let value = self.build(arg, body, &mut subject, globals)?;
                if verb == Verb::Branch && exit.args.is_empty() {
                    (exit.exit, exit.args) = (Exit::Branch, [value][..].into());
                } else {
                    let label = subject.function.add_block();
                    subject.function[label].terminator = Terminator::ret(&[value]);
                    exit.edges.push(Edge::new(label, &[]));
                }
            }
        } else {
            for item in term.items().into_iter().filter(|item| item.kind != TermKind::Nothing) {
                let call = if item.kind == TermKind::Unused { &item.args[0] } else { item };
                let value = self.build(call, body, &mut subject, globals)?;
                exit.args.extend((item.fixed_type() != Type::Void).then_some(value));
            }
        }
        subject.function[body].terminator = exit;
        Ok(subject)
    }

    fn build(
        &self,
        term: &Term,
        block: Block,
        subject: &mut Subject,
        globals: &mut Globals,
    ) -> Result<Value, Diagnostic> {
        let (ty, pointer) = (term.fixed_type(), globals.layout.pointer);
        let is_phi = term.kind == TermKind::Apply(Verb::Phi);
        let fits = !is_phi || block == subject.body && block.index() == term.args.len() + 1;
        let place = |index: usize| if is_phi && fits { Block::new(index + 1) } else { block };
        let args = term.args.iter().enumerate();
        let args = args.map(|(index, arg)| self.build(arg, place(index), subject, globals));
        let mut args: Vec<Value> = args.collect::<Result<_, _>>()?;
        subject.background.extend(&args);
        let function = &mut subject.function;
        let refused = || {
            let remedy = "write operators, numbers, `@symbols` and names for unknown values";
            self.0.source.error(term.span, "this cannot stand in a test", remedy)
        };
        let op = match &term.kind {
            TermKind::Var(var) => match &self.0.variables[*var] {
                (name, Binding::Symbol, _) => {
                    return Ok(function.leaf(Op::Symbol(globals.declare(name)), pointer));
                }
                (_, Binding::Constant, _) => return Err(refused()),
                _ => return Ok(function[function.entry()].params[var.index()]),
            },
            TermKind::Integer(number) if ty.bits() <= 64 => {
                return Ok(function.constant(Scalar::from_signed(ty, *number)));
            }
            TermKind::Integer(number) => {
                args = [*number, *number >> 64]
                    .map(|half| function.int(Type::I64, half as i64))
                    .into();
                Op::Pure(Operator::Pair)
            }
            TermKind::Float(number) if ty.bits() <= 64 => {
                return Ok(
                    function.constant(Scalar::from_float(ty, *number).map_err(|_| refused())?)
                );
            }
            TermKind::NoWrap(flags) => {
                function[args[0]].no_wrap.signed |= flags.signed;
                function[args[0]].no_wrap.unsigned |= flags.unsigned;
                return Ok(args[0]);
            }
            TermKind::Apply(Verb::Pure(operator)) => Op::Pure(*operator),
            TermKind::Apply(Verb::Store) => Op::Store(Access::aligned(1)),
            TermKind::Apply(Verb::Copy) => Op::MemCopy(Access::aligned(1)),
            TermKind::Apply(Verb::Move) => Op::MemMove(Access::aligned(1)),
            TermKind::Apply(Verb::Fill) => Op::MemSet(Access::aligned(1)),
            TermKind::Apply(Verb::Phi) if fits => {
                for (index, arg) in args.into_iter().enumerate() {
                    function[place(index)].terminator.edges[0].args.push(arg);
                }
                return Ok(function.add_param(block, ty));
            }
            TermKind::Text(text) => {
                return Ok(function.leaf(Op::Symbol(define_string(globals, text)), pointer));
            }
            TermKind::Apply(Verb::Load) => {
                args.truncate(1);
                Op::Load(Access::aligned(1))
            }
            TermKind::Library(callee) => {
                let types: Vec<Type> = args.iter().map(|&arg| function[arg].ty).collect();
                args.insert(0, function.leaf(Op::Symbol(globals.declare(&callee.name)), pointer));
                let results = if ty == Type::Void { &[][..] } else { &[ty] };
                Op::Call(function.calls.push(Signature::plain(&types, results)))
            }
            _ => return Err(refused()),
        };
        // Like terms are one value, so that `sub(f(x), f(x))` matches `sub(x, x)`.
        let is_same = |&inst: &Value| {
            let data = &function[inst];
            (data.op, data.ty, &data.args[..]) == (op, ty, &args[..])
                && (!op.has_effect() || subject.background.contains(&inst))
        };
        let known = function[block].insts.iter().copied().find(is_same);
        Ok(known.unwrap_or_else(|| function.append(block, op, ty, &args)))
    }

    /// What `subject` does, written as a test would write it.
    fn show(&self, subject: &Subject, globals: &Globals) -> String {
        let Subject { function, body, background } = subject;
        let (insts, exit) = (&function[*body].insts, &function[*body].terminator);
        let operands = insts.iter().flat_map(|&inst| &function[inst].args).chain(&exit.args);
        let operands: Set<Value> = operands.chain(background).copied().collect();
        let is_item = |inst: &Value| function[*inst].op.has_effect() && !operands.contains(inst);
        let labels = exit.edges.iter().map(|edge| function[edge.target].terminator.args[0]);
        let mut fuel = MAX_SHOWN;
        let parts = insts.iter().copied().filter(is_item).chain(exit.args.iter().copied());
        let parts = parts.chain(labels).map(|it| self.show_value(it, subject, globals, &mut fuel));
        let parts: Vec<String> = parts.collect();
        match exit.exit {
            Exit::Branch => format!("br({})", parts.join(", ")),
            Exit::Jump => format!("jump({})", parts.join(", ")),
            _ if parts.is_empty() => "nothing".to_owned(),
            _ => parts.join("; "),
        }
    }

    fn show_value(
        &self,
        value: Value,
        subject: &Subject,
        globals: &Globals,
        fuel: &mut usize,
    ) -> String {
        let (function, body) = (&subject.function, subject.body);
        let data = &function[value];
        *fuel = fuel.saturating_sub(1);
        let index = function[body].params.iter().position(|&param| param == value);
        let arms = (1..body.index())
            .filter_map(|from| Some(function[Block::new(from)].terminator.edges[0].args[index?]));
        let shown = data.args.iter().copied().chain(arms).take(*fuel);
        let mut args: Vec<String> =
            shown.map(|arg| self.show_value(arg, subject, globals, fuel)).collect();
        let name = match data.op {
            Op::Param if body != function.entry() && index.is_some() => "phi".to_owned(),
            Op::Symbol(symbol) if let Some(bytes) = constant_bytes(globals, symbol, 0) => {
                return quote(&bytes[..bytes.len() - 1]);
            }
            Op::Param => return self.0.variables[Var::new(value.index())].0.clone(),
            Op::Symbol(symbol) => return format!("@{}", globals.name(symbol)),
            Op::Const(bits) => {
                let scalar = Scalar::new(data.ty, bits.into());
                return match scalar.float() {
                    Ok(number) if data.ty.is_float() => format!("{number:?}"),
                    _ if data.ty == Type::I1 => bits.to_string(),
                    _ => scalar.signed().to_string(),
                };
            }
            Op::Pure(operator) if operator.shape() == Shape::Convert => {
                format!("{}.{}", operator.name(), data.ty)
            }
            Op::Pure(operator) => {
                let order = |at: usize| (function[data.args[at]].op.is_leaf(), &args[at]);
                match operator.swapped() {
                    Some(swapped) if args.len() == 2 && order(0) > order(1) => {
                        args.swap(0, 1);
                        swapped.name().to_owned()
                    }
                    _ => operator.name().to_owned(),
                }
            }
            Op::Load(_) => format!("load.{}", data.ty),
            Op::Store(_) => "store".to_owned(),
            Op::MemCopy(_) => "memcpy".to_owned(),
            Op::MemMove(_) => "memmove".to_owned(),
            Op::MemSet(_) => "memset".to_owned(),
            _ => {
                args.iter_mut()
                    .take(1)
                    .for_each(|callee| *callee = format!("\"{}\"", &callee[1..]));
                "call".to_owned()
            }
        };
        format!("{name}({})", args.join(", "))
    }
}
