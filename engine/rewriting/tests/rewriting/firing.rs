//! Every shipped rule fires: on its own pattern, with operands drawn until its guards hold.

use crate::support::{Mode, POINTERS, parse, rewrite, shipped};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use rewright_ir::{
    Access, Block, Edge, Function, Map, Module, Op, Operator, Scalar, Terminator, Type, Value,
};
use rewright_ruleset::{Rule, RuleId, RuleSet};
use rewright_terms::{Binding, Term, TermKind, TypeSet, Var, Verb};
use std::collections::BTreeSet;

const TRIES: usize = 4000;

/// The pattern goes in `body`, so that its operands can vary in a loop or not.
const HOST: &str = "data @g = zeros 8\nfunction @f(again: i1) {\njump body\nbody:\nbranch again, body, done\ndone:\nreturn\n}";

struct Instance<'a> {
    rule: &'a Rule,
    types: &'a [Type],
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
        ];
        let number = numbers[random.random_range(0..numbers.len())];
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

    /// Builds `term`, and gives its value if it has one.
    fn build(&mut self, term: &Term) -> Option<Value> {
        let ty = term.ty.resolve(self.types);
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

fn fires(rules: &RuleSet, id: RuleId, host: &Module, random: &mut TestRng) -> bool {
    let rule = &rules.rules[id];
    let instances: Vec<_> = rule.typing.instances(TypeSet::VALUES).collect();
    let index = rules.index([id]);
    (0..TRIES).take_while(|_| !instances.is_empty()).any(|_| {
        let mut module = host.clone();
        let function = &mut module.functions[0];
        let global = function.leaf(Op::Symbol(module.globals.find("g").unwrap()), rules.pointer);
        let types = &instances[random.random_range(0..instances.len())];
        Instance { rule, types, function, random, global, bound: Map::default() }
            .build(&rule.pattern);
        rewrite(&mut module, &index, Mode::Greedy)
            .rules
            .values()
            .any(|counts| counts.applications > 0)
    })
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
    assert!(silent.len() > 300);
    for pointer in POINTERS {
        let (rules, host) = (shipped(pointer), parse(HOST, pointer));
        for (id, rule) in rules.rules.iter() {
            if silent.contains(&rule.name) && fires(&rules, id, &host, &mut random) {
                silent.remove(&rule.name);
            }
        }
    }
    assert!(silent.is_empty(), "these never fire: {silent:?}");
}
