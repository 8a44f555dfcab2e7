//! Every shipped rule fires: on its own pattern, with operands drawn until its guards hold. A view in
//! the pattern is spelled as one of its cases.

use crate::support::{Mode, POINTERS, parse, rewrite, shipped};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use rewright_ir::{
    Access, Block, Edge, Function, Map, Module, Op, Operator, Scalar, Terminator, Type, Value,
};
use rewright_rewriting::Viewed;
use rewright_rewriting::egraph::{Flow, Graph, Purpose};
use rewright_ruleset::{Rule, RuleId, RuleIndex, RuleSet};
use rewright_terms::{Binding, Term, TermKind, Terms, TypeSet, Var, Verb, View, ViewId};
use std::collections::BTreeSet;

/// For all the copies of a rule together.
const TRIES: usize = 12_000;

/// The pattern goes in `body`, so that its operands can vary in a loop or not.
const HOST: &str = "data @g = zeros 8\nfunction @f(again: i1) {\njump body\nbody:\nbranch again, body, done\ndone:\nreturn\n}";

struct Instance<'a> {
    rules: &'a RuleSet,
    rule: &'a Rule,
    types: &'a [Type],
    /// How many views are being spelled around this.
    depth: u32,
    /// The constants so far, which guards often want another to be like.
    drawn: &'a mut Vec<i128>,
    function: &'a mut Function,
    random: &'a mut TestRng,
    /// The address of the host's data.
    global: Value,
    bound: Map<Var, Value>,
}

impl Instance<'_> {
    fn body(&self) -> Block {
        self.function[self.function.entry()].terminator.edges[0].target
    }

    fn constant(&mut self, ty: Type) -> Value {
        let (bits, random) = (ty.bits().min(64), &mut *self.random);
        let (power, small) =
            (1i128 << random.random_range(0..bits), random.random_range(0..bits).into());
        let numbers = [
            0,
            1,
            2,
            3,
            8,
            -1,
            small,
            small,
            bits as i128 - 1,
            bits as i128 / 2,
            bits as i128 - 8,
            power,
            power - 1,
            power + 1,
            -power,
            1 << (bits - 1),
            (1 << (bits - 1)) - 1,
        ];
        let number = match self.drawn.len() {
            count @ 1.. if random.random_range(0..3) == 0 => {
                let earlier = self.drawn[random.random_range(0..count)];
                [earlier, earlier, earlier + 1, earlier - 1, -earlier, !earlier]
                    [random.random_range(0..6)]
            }
            _ => numbers[random.random_range(0..numbers.len())],
        };
        self.drawn.push(number);
        self.literal(Scalar::from_signed(ty, number))
    }

    fn literal(&mut self, value: Scalar) -> Value {
        match value.ty() {
            Type::I128 => {
                let halves = [0, 64].map(|shift| {
                    self.function.constant(Scalar::new(Type::I64, value.unsigned() >> shift))
                });
                self.function.append(self.body(), Op::Pure(Operator::Pair), Type::I128, &halves)
            }
            ty if ty.bits() > 64 => self.operand(ty),
            _ => self.function.constant(value),
        }
    }

    /// A value of which little is known: perhaps some bits, or that the loop does not change it.
    fn operand(&mut self, ty: Type) -> Value {
        let block = if self.random.random() { self.body() } else { self.function.entry() };
        let volatile = Access { kind: rewright_ir::AccessKind::Volatile, ..Access::aligned(1) };
        let unknown = self.function.create(Op::Load(volatile), ty, &[self.global]);
        self.function[block].insts.insert(0, unknown);
        let shapes = [Operator::And, Operator::And, Operator::Or, Operator::Shl, Operator::AShr];
        match shapes.get(self.random.random_range(0..2 * shapes.len())).filter(|_| ty.is_int()) {
            Some(&operator) => {
                let operands = [unknown, self.constant(ty)];
                self.function.append(self.body(), Op::Pure(operator), ty, &operands)
            }
            None => unknown,
        }
    }

    /// Builds the pattern of some case of `view`, with the values that `term` has for its operands.
    fn spell(&mut self, term: &Term, view: &View) -> Option<Value> {
        let wanted: Vec<Type> =
            term.args.iter().chain([term]).map(|it| it.ty.resolve(self.types)).collect();
        let is_plain = self.depth > 1 || self.depth > 0 && self.random.random();
        let suits = |case: &&Rule| {
            case.case_of == Some(view.id)
                && (!is_plain || case.matcher.views().all(|it| it < view.id))
        };
        let cases: Vec<&Rule> = self.rules.rules.values().filter(suits).collect();
        let rule = cases[self.random.random_range(0..cases.len())];
        let given = || rule.replacement.args.iter().chain([&rule.replacement]);
        let fits =
            |types: &[Type]| given().map(|it| it.ty.resolve(types)).eq(wanted.iter().copied());
        let instances: Vec<_> =
            rule.typing.instances(TypeSet::VALUES).filter(|it| fits(it)).collect();
        let types = instances.get(self.random.random_range(0..instances.len().max(1)))?;
        let mut bound = Map::default();
        for ((own, given), operand) in term.args.iter().zip(given()).zip(&view.operands) {
            // What the case itself names cannot be chosen for it.
            let is_free = |var| rule.pattern.walk().all(|it| it.kind != TermKind::Bind(var));
            if let TermKind::Var(var) = given.kind
                && is_free(var)
                && (operand.is_constant || rule.variables[var].1 != Binding::Constant)
            {
                bound.insert(var, self.build(own)?);
            }
        }
        let Instance { rules, function, random, global, drawn, depth, .. } = self;
        let (global, depth) = (*global, *depth + 1);
        Instance { rules, rule, types, depth, drawn, function, random, global, bound }
            .build(&rule.pattern)
    }

    /// Builds `term`, and gives its value if it has one.
    fn build(&mut self, term: &Term) -> Option<Value> {
        let ty = term.ty.resolve(self.types);
        match &term.kind {
            TermKind::View(view) => {
                return self.spell(term, view).or_else(|| Some(self.operand(ty)));
            }
            TermKind::Bind(var) if self.bound.contains_key(var) => return Some(self.bound[var]),
            _ => {}
        }
        let args: Vec<Value> = term.args.iter().filter_map(|arg| self.build(arg)).collect();
        let (body, access) = (self.body(), Access::aligned(1));
        let value = match term.kind {
            TermKind::Apply(Verb::Store) => {
                self.function.append(body, Op::Store(access), ty, &args)
            }
            TermKind::Apply(Verb::Branch) => {
                let done = self.function[body].terminator.edges[1].target;
                self.function[body].terminator =
                    Terminator::branch(args[0], Edge::new(body, &[]), Edge::new(done, &[]));
                return None;
            }
            _ if ty == Type::Void => return None,
            TermKind::Apply(Verb::Load) => {
                self.function.append(body, Op::Load(access), ty, &args[..1])
            }
            TermKind::Apply(Verb::Pure(operator)) => {
                self.function.append(body, Op::Pure(operator), ty, &args)
            }
            TermKind::NoWrap(flags) => {
                self.function[args[0]].no_wrap = flags;
                args[0]
            }
            TermKind::Bind(var) => *self.bound.entry(var).or_insert(args[0]),
            TermKind::Var(var) if self.bound.contains_key(&var) => self.bound[&var],
            TermKind::Var(var) => {
                let value = match self.rule.variables[var].1 {
                    Binding::Constant if ty.is_float() => self.float(ty, 4.0),
                    Binding::Constant => self.constant(ty),
                    Binding::Symbol => self.global,
                    _ => self.operand(ty),
                };
                *self.bound.entry(var).or_insert(value)
            }
            TermKind::Integer(number) => self.literal(Scalar::from_signed(ty, number)),
            TermKind::Float(number) => self.float(ty, number),
            _ => self.operand(ty),
        };
        Some(value)
    }

    fn float(&mut self, ty: Type, number: f64) -> Value {
        self.literal(Scalar::from_float(ty, number).unwrap_or(Scalar::new(ty, 0)))
    }
}

/// Whether any of `copies` fires.
fn fires(rules: &RuleSet, copies: &[RuleId], host: &Module, random: &mut TestRng) -> bool {
    let instances = copies.iter().flat_map(|&id| {
        rules.rules[id].typing.instances(TypeSet::VALUES).map(move |types| (id, types))
    });
    let instances: Vec<_> = instances.collect();
    // Any rule with a view brings all the cases.
    let has_view =
        |it: &(RuleId, &Rule)| it.1.case_of.is_none() && it.1.matcher.root_view().is_some();
    let index = match rules.rules[copies[0]].case_of {
        Some(_) => rules.index(rules.rules.iter().find(has_view).map(|it| it.0)),
        None => rules.index(copies.iter().copied()),
    };
    (0..TRIES).take_while(|_| !instances.is_empty()).any(|_| {
        let mut module = host.clone();
        let function = &mut module.functions[0];
        let global = function.leaf(Op::Symbol(module.globals.find("g").unwrap()), rules.pointer);
        let (id, types) = &instances[random.random_range(0..instances.len())];
        let (rule, drawn, bound) = (&rules.rules[*id], &mut Vec::new(), Map::default());
        let mut instance =
            Instance { rules, rule, types, depth: 0, drawn, function, random, global, bound };
        // A constant that nothing uses would not be there.
        if let Some(value) = instance.build(&rule.pattern).filter(|_| rule.case_of.is_some()) {
            let (body, store) = (instance.body(), Op::Store(Access::aligned(1)));
            function.append(body, store, Type::Void, &[global, value]);
        }
        match rule.case_of {
            Some(view) => recognized(&mut module, &index, view).contains(id),
            None => rewrite(&mut module, &index, Mode::Greedy).of(*id).applications > 0,
        }
    })
}

/// The cases by which any value is `view`.
fn recognized(module: &mut Module, index: &RuleIndex<'_>, view: ViewId) -> Vec<RuleId> {
    let (function, globals) = (&mut module.functions[0], &module.globals);
    function.compact();
    let graph = Graph::new(function, globals, &Flow::new(function, globals), Purpose::Optimize);
    let viewed = Viewed::new(&graph, index, false);
    graph.classes().for_each(|class| _ = viewed.spellings(view, class));
    viewed.into_cases()
}

#[test]
fn every_shipped_rule_fires() {
    let mut random = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    // A call or a `phi` needs more of a host than this. Such rules have `test` lines, or file tests.
    let is_plain = |rule: &&Rule| {
        !rule.is_ordered && rule.pattern.walk().all(|term| term.verb() != Some(Verb::Phi))
    };
    let mut silent: BTreeSet<String> =
        shipped(Type::I64).rules.values().filter(is_plain).map(|rule| rule.name.clone()).collect();
    assert!(silent.len() > 600);
    // Where chance would take too long, a `test` line shows the rule firing. Another test runs those.
    for (_, text) in rewright_rules::RULES {
        let mut name = "";
        for line in text.lines() {
            match line.split_once(' ') {
                Some(("rule" | "fallback", rest)) => name = rest.split(':').next().unwrap(),
                Some(("test", rest)) if rest.contains("=>") => _ = silent.remove(name),
                _ => {}
            }
        }
    }
    for pointer in POINTERS {
        let (rules, host) = (shipped(pointer), parse(HOST, pointer));
        silent.retain(|name| {
            let copies = rules.rules.iter().filter(|(_, rule)| rule.name == *name);
            !fires(&rules, &copies.map(|it| it.0).collect::<Vec<_>>(), &host, &mut random)
        });
    }
    assert!(silent.is_empty(), "these never fire: {silent:?}");
}
