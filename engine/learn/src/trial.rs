//! Trying a rule on chosen types and constants, to find out cheaply where it holds.

use crate::example::{Example, Tree, value_index};
use crate::vocabulary::says_something;
use cranelift_entity::{EntityRef, SecondaryMap};
use fastrand::Rng;
use rewright_ir::{Globals, KnownBits, Scalar, Shape, Symbol, Type};
use rewright_ruleset::Rule;
use rewright_terms::{Binding, Environment, Term, TermKind, TypeRef, Var, Verb};
use smallvec::{SmallVec, smallvec};

/// On how many operands both sides are compared.
const TRIALS: usize = 48;

pub type Types = SmallVec<[Type; 8]>;

/// What guards can see of one match. Rules with the same pattern number their variables alike.
#[derive(Clone)]
pub struct Case<'g> {
    globals: &'g Globals,
    types: Types,
    values: SecondaryMap<Var, Scalar>,
    known: SecondaryMap<Var, Option<KnownBits>>,
}

impl Environment for Case<'_> {
    fn types(&self) -> &[Type] {
        &self.types
    }

    fn globals(&self) -> &Globals {
        self.globals
    }

    fn constant(&self, var: Var) -> Option<Scalar> {
        Some(self.values[var])
    }

    fn symbol(&self, _: Var) -> Option<Symbol> {
        None
    }

    fn known_bits(&self, var: Var) -> Option<KnownBits> {
        self.known[var]
    }
}

fn variables(rule: &Rule) -> impl Iterator<Item = (Var, TypeRef)> {
    let variable =
        |term: &Term| if let TermKind::Var(var) = term.kind { Some((var, term.ty)) } else { None };
    rule.pattern.walk().filter_map(variable)
}

impl<'g> Case<'g> {
    /// The match that `example` is of `rule`, which was spelled from its shape.
    pub fn seen(rule: &Rule, example: &Example, globals: &'g Globals) -> Case<'g> {
        let types = smallvec![Type::Void; rule.typing.ranges.len()];
        let mut case =
            Case { globals, types, values: Default::default(), known: Default::default() };
        for (term, tree) in rule.pattern.walk().zip(example.pattern.walk()) {
            let ty = match (&term.kind, tree) {
                (&TermKind::Var(var), &Tree::Value(index)) => {
                    case.known[var].insert(example.values[index]).ty
                }
                (&TermKind::Var(var), &Tree::Constant(value)) => {
                    case.values[var] = value;
                    value.ty()
                }
                (&TermKind::Var(var), &Tree::Label(edge)) => {
                    case.values[var] = Scalar::new(Type::I8, edge as u128);
                    Type::Void
                }
                (_, &Tree::Apply(_, ty, _)) => ty,
                _ => Type::Void,
            };
            if let TypeRef::Var(var) = term.ty {
                case.types[var.index()] = ty;
            }
        }
        case
    }

    /// The case at `types` in which all is known of the values of a counterexample, if they fit.
    pub fn refuting(
        &self,
        rule: &Rule,
        types: &Types,
        inputs: &[(String, Scalar)],
    ) -> Option<Self> {
        let mut case = Case { types: types.clone(), ..self.clone() };
        for (var, ty) in variables(rule).filter(|(_, ty)| *ty != TypeRef::Fixed(Type::Void)) {
            let ty = ty.resolve(types);
            let input = inputs.iter().find(|input| input.0 == rule.variables[var].0);
            let value = input.map_or(Scalar::new(ty, 0), |input| input.1);
            case.values[var] = Some(value).filter(|value| value.ty() == ty)?;
            case.known[var] = case.known[var].map(|_| KnownBits::exactly(value));
        }
        Some(case)
    }

    /// A case near this one.
    pub fn vary(&self, rule: &Rule, instances: &[Types], random: &mut Rng) -> Case<'g> {
        let mut case = self.clone();
        if let Some(types) = random.choice(instances).filter(|_| random.bool()) {
            case.types = types.clone();
        }
        for (var, ty) in variables(rule) {
            let ty = ty.resolve(&case.types);
            if rule.variables[var].1 == Binding::Constant {
                let others: Vec<Scalar> =
                    self.constants(rule).chain(case.constants(rule)).collect();
                let kept = resize(self.values[var], ty);
                case.values[var] = if random.bool() { kept } else { notable(ty, &others, random) };
            } else {
                case.known[var] = self.known[var].map(|known| vary_known(known, ty, random));
            }
        }
        case
    }

    fn constants(&self, rule: &Rule) -> impl Iterator<Item = Scalar> {
        let constants = rule.variables.iter().filter(|(_, entry)| entry.1 == Binding::Constant);
        constants.map(|(var, _)| self.values[var])
    }

    /// Whether the rule's types fit and its guards hold.
    pub fn admits(&self, rule: &Rule) -> bool {
        rule.typing.complete(&mut self.types.clone())
            && rule.guards.iter().all(|guard| guard.holds(self))
    }

    /// The constants of the rule's replacement here, in the order of writing.
    pub fn results(&self, rule: &Rule, example: &Example) -> Vec<Option<Scalar>> {
        let mut results = Vec::new();
        let mut pending = vec![(&rule.replacement, &example.replacement)];
        while let Some((term, tree)) = pending.pop() {
            results.extend(matches!(tree, Tree::Constant(_)).then(|| term.evaluate(self)));
            pending.extend(term.args.iter().zip(tree.operands()).rev());
        }
        results
    }

    /// What `term`, a part of the rule's replacement, is here.
    pub fn instantiate(&self, rule: &Rule, term: &Term) -> Option<Tree> {
        let ty = term.ty.resolve(&self.types);
        match term.kind {
            _ if term.is_static => term.evaluate(self).map(Tree::Constant),
            TermKind::Var(var) => value_index(&rule.variables[var].0).map(Tree::Value),
            TermKind::Apply(verb) => {
                let operands = term.args.iter().map(|arg| self.instantiate(rule, arg));
                let mut operands: Vec<Tree> = operands.collect::<Option<_>>()?;
                let converts = matches!(verb, Verb::Pure(it) if it.shape() == Shape::Convert);
                if converts && term.args[0].ty.resolve(&self.types) == ty {
                    return operands.pop();
                }
                Some(Tree::Apply(verb, ty, operands))
            }
            _ => None,
        }
    }

    /// Whether the two sides agree on all operands that are tried, whatever the guards say.
    pub fn agrees(&self, rule: &Rule, example: &Example, random: &mut Rng) -> bool {
        let results = self.results(rule, example).into_iter().flatten();
        let landmarks: Vec<Scalar> = self.constants(rule).chain(results).collect();
        let mut case = self.clone();
        (0..TRIALS).all(|_| {
            for (var, known) in self.known.iter().filter_map(|(var, known)| Some((var, (*known)?)))
            {
                case.values[var] = conform(notable(known.ty, &landmarks, random), known);
            }
            let expected = case.outcome(&rule.pattern);
            let faults = expected.is_none() && rule.pattern.kind != TermKind::Apply(Verb::Load);
            faults || expected.is_some() && expected == case.outcome(&rule.replacement)
        })
    }

    /// A value, the label that a branch takes, or the bits that a store writes.
    fn outcome(&self, term: &Term) -> Option<Scalar> {
        let operand = |index: usize| term.args[index].evaluate(self);
        match term.kind {
            TermKind::Apply(Verb::Jump) => operand(0),
            TermKind::Apply(Verb::Branch) => operand(2 - operand(0)?.unsigned() as usize),
            TermKind::Apply(Verb::Store) => Some(Scalar::new(Type::I128, operand(1)?.unsigned())),
            TermKind::Apply(Verb::Load) => {
                let [address, value] = &term.args[1].args[..] else { return None };
                let (ty, stored) = (term.ty.resolve(&self.types), value.evaluate(self)?);
                let offset =
                    operand(0)?.unsigned().wrapping_sub(address.evaluate(self)?.unsigned());
                let spare = stored.ty().bytes().checked_sub(ty.bytes())?;
                (offset <= spare.into()).then(|| Scalar::new(ty, stored.unsigned() >> (8 * offset)))
            }
            _ => term.evaluate(self),
        }
    }
}

fn resize(value: Scalar, ty: Type) -> Scalar {
    Scalar::from_signed(ty, value.signed())
}

/// A value at which rules tend to change their behaviour, or now and then any value.
pub fn notable(ty: Type, landmarks: &[Scalar], random: &mut Rng) -> Scalar {
    let bits = ty.bits().clamp(1, 64);
    let nudge = [0, 0, 0, 1, -1][random.usize(..5)];
    let landmark = random.choice(landmarks).map_or(0, |value| value.signed());
    let number = match random.u8(..10) {
        0 => random.i128(-2..=2),
        1 | 8 | 9 => random.i128(0..=bits.into()),
        2 => (1 << random.u32(..bits)) + nudge,
        3 => (1 << ([8, 16, 32, bits][random.usize(..4)] - random.u32(..2))) + nudge,
        4 => landmark.wrapping_add(nudge),
        5 => [landmark.wrapping_neg(), !landmark, landmark, -1 << random.u32(..bits)]
            [random.usize(..4)],
        _ => random.i128(..),
    };
    Scalar::from_signed(ty, number)
}

/// Where the example knew nothing, guards cannot ask, so nothing is known in any case.
fn vary_known(known: KnownBits, ty: Type, random: &mut Rng) -> KnownBits {
    if !says_something(known) {
        return KnownBits::unknown(ty);
    }
    let widen = |bits: u64| Scalar::new(known.ty, bits.into()).signed() as u64;
    let mask = u64::MAX << random.u32(..ty.bits());
    match random.u8(..8) {
        0 => KnownBits::unknown(ty),
        1 | 2 => KnownBits::new(ty, mask, 0, 1),
        3 => KnownBits::new(ty, !mask, 0, 1),
        4 => KnownBits::new(ty, 0, 0, random.u32(1..=ty.bits())),
        _ if ty == known.ty => known,
        _ => KnownBits::new(ty, widen(known.zeros), widen(known.ones), 1),
    }
}

/// The nearest value of which `known` is true.
pub fn conform(value: Scalar, known: KnownBits) -> Scalar {
    if !says_something(known) {
        return value;
    }
    let spare = 128 - known.ty.bits() + u32::from(known.sign_bits) - 1;
    let extended = (value.unsigned() << spare) as i128 >> spare;
    Scalar::new(known.ty, extended as u128 & !u128::from(known.zeros) | u128::from(known.ones))
}
