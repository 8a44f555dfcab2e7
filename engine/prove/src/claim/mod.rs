//! What one rule claims at one choice of types, stated as a circuit.

mod library;
mod memory;
mod numbers;
pub mod peephole;
mod relations;
mod unspecified;

use crate::circuit::{Circuit, Kind, Wire, rounds};
use crate::verdict::{Flaw, Obstacle};
use memory::{Memories, MemoryId};
use rewright_ir::{Map, NoWrap, Operator, Scalar, Shape, Type};
use rewright_ruleset::Rule;
use rewright_terms::{Binding, Builtin, Term, TermKind, Var, Verb};
use unspecified::Unspecified;

/// What a rule is said to rest on where it matters what is in a constant string, which is not modelled.
const STRINGS: &str = "string";

#[derive(Clone)]
pub struct Claim {
    pub circuit: Circuit,
    /// What keeps the rule from applying at these types, whatever the operands. A constant that is
    /// only too wide to be matched counts in none of the wires.
    pub obstacle: Option<Obstacle>,
    /// The pattern matches.
    pub matches: Wire,
    /// The pattern matches, and the guards hold.
    pub is_admitted: Wire,
    /// The pattern matches, the guards hold, and the replacement's constants are defined.
    pub applies: Wire,
    /// The rule applies, and has one of the flaws.
    pub fails: Wire,
    pub flaws: [(Flaw, Wire); 3],
    /// The pattern gives what the replacement cannot.
    reverse_differs: Wire,
    /// The values of the pattern and the replacement. Those of a store are one byte of memory.
    pub sides: [Wire; 2],
    /// For a peephole, the part of the machine's state that the sides are.
    pub cell: Option<String>,
    /// The name of each label, if the sides are the numbers of labels.
    pub labels: Vec<String>,
    /// What a counterexample shows.
    pub named: Vec<(String, Wire)>,
    /// The inputs that stand for the pattern's operands, rather than for what is known of them.
    pub operands: Vec<Wire>,
    /// Those of them that match only constants.
    pub constants: Vec<Wire>,
    /// The counts of its shifts and rotates, modulo the width.
    pub counts: Vec<Wire>,
    /// The guards and functions that have no stated meaning.
    pub assumptions: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Pattern,
    Replacement,
}

struct Builder<'r> {
    rule: &'r Rule,
    types: &'r [Type],
    circuit: Circuit,
    side: Side,
    values: Map<Var, Wire>,
    /// What each function such as `zeros` says of each variable.
    facts: Map<(&'static str, Option<Var>), Wire>,
    unspecified: Unspecified,
    obstacle: Option<Obstacle>,
    /// How many bits each result of arithmetic on plain numbers needs.
    sizes: Map<Wire, u32>,
    memories: Memories,
    memory_variables: Map<Var, MemoryId>,
    premises: Vec<Wire>,
    /// Whether the formula being read is evaluated at all, given the `&&` and `||` around it.
    reached: Wire,
    /// When each side faults.
    faults: [Vec<Wire>; 2],
    overflows: Vec<Wire>,
    labels: Vec<String>,
    named: Vec<(String, Wire)>,
    operands: Vec<Wire>,
    constants: Vec<Wire>,
    counts: Vec<Wire>,
    assumptions: Vec<String>,
    /// Whether a call that is taken away or added has an effect that the other side lacks.
    unknown_effects: Vec<Wire>,
    /// The number of the edge that has led to the rule's `phi`s.
    edge: Option<Wire>,
}

impl<'r> Builder<'r> {
    fn new(rule: &'r Rule, types: &'r [Type]) -> Builder<'r> {
        let mut circuit = Circuit::default();
        Builder {
            rule,
            types,
            reached: circuit.truth(true),
            circuit,
            side: Side::Pattern,
            values: Map::default(),
            facts: Map::default(),
            unspecified: Unspecified::default(),
            obstacle: None,
            sizes: Map::default(),
            memories: Memories::default(),
            memory_variables: Map::default(),
            premises: Vec::new(),
            faults: Default::default(),
            overflows: Vec::new(),
            labels: Vec::new(),
            named: Vec::new(),
            operands: Vec::new(),
            constants: Vec::new(),
            counts: Vec::new(),
            assumptions: Vec::new(),
            unknown_effects: Vec::new(),
            edge: None,
        }
    }
}

impl Claim {
    pub fn new(rule: &Rule, types: &[Type]) -> Claim {
        let mut builder = Builder::new(rule, types);
        let pattern = builder.whole(&rule.pattern);
        let matches = builder.circuit.all(&builder.premises);
        builder.side = Side::Replacement;
        for guard in &rule.guards {
            let holds = builder.holds(guard);
            builder.premises.push(holds);
        }
        let is_admitted = builder.circuit.all(&builder.premises);
        let replacement = builder.whole(&rule.replacement);
        builder.finish([pattern, replacement], matches, is_admitted)
    }

    /// The claim that the pattern may stand for the replacement, if that says anything more.
    pub fn reversed(&self) -> Option<Claim> {
        if self.reverse_differs == self.flaws[0].1 {
            return None;
        }
        let mut claim = self.clone();
        claim.fails = claim.circuit.all(&[self.applies, self.reverse_differs]);
        claim.flaws[0].1 = self.reverse_differs;
        Some(claim)
    }
}

impl Builder<'_> {
    fn finish(mut self, sides: [Wire; 2], matches: Wire, is_admitted: Wire) -> Claim {
        let differs = self.excludes(sides[0], sides[1]);
        self.unknown_effects.push(differs);
        let differs = self.circuit.any(&self.unknown_effects);
        let reverse_differs = self.excludes(sides[1], sides[0]);
        let circuit = &mut self.circuit;
        let [old_faults, mut new_faults] = self.faults;
        new_faults.retain(|fault| !old_faults.contains(fault));
        let (old_fault, new_fault) = (circuit.any(&old_faults), circuit.any(&new_faults));
        let was_safe = circuit.not(old_fault);
        let flaws = [
            (Flaw::Differs, differs),
            (Flaw::Faults, circuit.all(&[was_safe, new_fault])),
            (Flaw::Wraps, circuit.any(&self.overflows)),
        ];
        let (applies, flawed) =
            (circuit.all(&self.premises), circuit.any(&flaws.map(|flaw| flaw.1)));
        let fails = circuit.all(&[applies, flawed]);
        let obstacle = self.obstacle;
        let Builder { circuit, labels, named, operands, constants, counts, assumptions, .. } = self;
        Claim {
            circuit,
            obstacle,
            matches,
            is_admitted,
            reverse_differs,
            applies,
            fails,
            flaws,
            sides,
            cell: None,
            labels,
            named,
            operands,
            constants,
            counts,
            assumptions,
        }
    }

    fn ty(&self, term: &Term) -> Type {
        term.ty.resolve(self.types)
    }

    /// Notes that the rule applies only if `condition` holds, should this place be reached.
    fn require(&mut self, condition: Wire) {
        let skipped = self.circuit.not(self.reached);
        let premise = self.circuit.any(&[skipped, condition]);
        self.premises.push(premise);
    }

    /// Notes that the rule cannot apply because of `term`, should this place be reached.
    fn rule_out(&mut self, term: &Term, obstacle: fn(String, Type) -> Obstacle, ty: Type) {
        let never = self.circuit.truth(false);
        self.require(never);
        if self.reached == self.circuit.truth(true) {
            self.note(term, obstacle, ty);
        }
    }

    fn note(&mut self, term: &Term, obstacle: fn(String, Type) -> Obstacle, ty: Type) {
        let text = self.rule.source.slice(term.span);
        self.obstacle.get_or_insert_with(|| obstacle(text.to_owned(), ty));
    }

    /// A value of which nothing can be said, since `what` has no stated meaning.
    fn assume(&mut self, what: &str, ty: Type) -> Wire {
        self.assumptions.push(what.to_owned());
        self.circuit.input(ty)
    }

    fn value(&mut self, term: &Term) -> Wire {
        let ty = self.ty(term);
        match term.kind {
            TermKind::Anything => self.operand("_", ty),
            TermKind::Var(var) => self.variable(term, var),
            TermKind::Bind(var) => {
                let wire = self.value(&term.args[0]);
                let earlier = *self.values.entry(var).or_insert(wire);
                let same = self.circuit.identical(earlier, wire);
                self.require(same);
                wire
            }
            TermKind::Integer(number) if self.side == Side::Pattern => {
                let value = Scalar::from_signed(ty, number);
                let fits =
                    value.signed() == number || u128::try_from(number) == Ok(value.unsigned());
                if !fits {
                    self.rule_out(term, Obstacle::DoesNotFit, ty);
                } else if ty.bits() > 64 {
                    self.note(term, Obstacle::TooWide, ty);
                }
                self.circuit.constant(value)
            }
            TermKind::Float(number) => {
                match (ty.bits() > 64, self.side) {
                    (true, Side::Pattern) => self.note(term, Obstacle::TooWide, ty),
                    (true, Side::Replacement) => self.rule_out(term, Obstacle::NotFolded, ty),
                    (false, _) => {}
                }
                self.circuit.float(ty, number)
            }
            TermKind::NoWrap(flags) => self.no_wrap(flags, &term.args[0]),
            TermKind::Apply(verb) => self.application(term, verb),
            TermKind::View(_) => {
                let mut meaning = term.clone();
                meaning.unfold_views();
                self.value(&meaning)
            }
            TermKind::Library(ref callee) => self.library_call(term, &callee.name),
            TermKind::Then | TermKind::Unused | TermKind::Nothing => {
                let nothing = self.circuit.truth(false);
                term.args.iter().fold(nothing, |_, item| self.value(item))
            }
            TermKind::String => {
                self.assumptions.push(STRINGS.to_owned());
                self.value(&term.args[0])
            }
            TermKind::Text(_) | TermKind::Prefix => self.assume(STRINGS, ty),
            TermKind::Builtin(builtin @ (Builtin::Zeros | Builtin::Ones)) => {
                self.fact(builtin, term)
            }
            _ => {
                let number = self.exact(term);
                self.circuit.resize(Operator::SExt, number, ty)
            }
        }
    }

    /// The value of a variable; for a label, its number.
    fn variable(&mut self, term: &Term, var: Var) -> Wire {
        let ty = self.ty(term);
        if let Some(&wire) = self.values.get(&var) {
            return wire;
        }
        let (name, binding) = &self.rule.variables[var];
        let wire = self.operand(name, ty);
        if *binding == Binding::Constant {
            if ty.bits() > 64 {
                self.note(term, Obstacle::TooWide, ty);
            }
            self.constants.push(wire);
        }
        self.values.insert(var, wire);
        wire
    }

    fn operand(&mut self, name: &str, ty: Type) -> Wire {
        if ty == Type::Void {
            self.labels.push(name.to_owned());
            return self.circuit.int(Type::I8, self.labels.len() as i128 - 1);
        }
        let wire = self.circuit.input(ty);
        self.named.push((name.to_owned(), wire));
        self.operands.push(wire);
        wire
    }

    fn application(&mut self, term: &Term, verb: Verb) -> Wire {
        match verb {
            Verb::Load => return self.load(term),
            Verb::Phi => return self.parameter(term),
            _ if verb.writes() && self.rule.is_ordered => return self.effect(term),
            Verb::Store => return self.stored_byte(term),
            _ => {}
        }
        let ty = self.ty(term);
        let operands: Vec<Wire> = term.args.iter().map(|arg| self.value(arg)).collect();
        match verb {
            Verb::Pure(operator) => self.operation(term, operator, &operands),
            Verb::Branch => self.circuit.select(operands[0], operands[1], operands[2]),
            Verb::Jump => operands[0],
            _ => self.assume(verb.name(), ty.max(Type::I1)),
        }
    }

    /// What holds of an arm, or faults in it, counts only if its edge is the one that was taken.
    fn parameter(&mut self, phi: &Term) -> Wire {
        let edge = self.edge.unwrap_or_else(|| self.circuit.input(Type::I8));
        let last = phi.args.len() as i128 - 1;
        let taken = self.circuit.with(Operator::UMin, edge, last);
        if self.edge.replace(edge).is_none() {
            self.named.push(("the arm of the phi, from 0".to_owned(), taken));
        }
        let (outer, mut result) = (self.reached, None);
        for (arm, index) in phi.args.iter().zip(0..) {
            self.reached = self.circuit.with(Operator::Eq, taken, index);
            let value = self.value(arm);
            result = Some(result.map_or(value, |it| self.circuit.select(self.reached, value, it)));
        }
        self.reached = outer;
        result.expect("a phi has arms")
    }

    /// An operation on constants in a replacement is evaluated when the rule is applied, which it
    /// prevents by being undefined.
    fn operation(&mut self, term: &Term, operator: Operator, operands: &[Wire]) -> Wire {
        let (ty, is_folded) = (self.ty(term), term.is_static && self.side == Side::Replacement);
        let from = self.circuit.ty(operands[0]);
        if operator.shape() == Shape::Convert && from == ty {
            return operands[0];
        }
        if matches!(
            operator,
            Operator::Shl | Operator::LShr | Operator::AShr | Operator::RotL | Operator::RotR
        ) {
            let count = self.circuit.with(Operator::And, operands[1], i128::from(ty.bits()) - 1);
            self.counts.extend(self.circuit.as_constant(count).is_none().then_some(count));
            return self.circuit.binary(operator, operands[0], count);
        }
        let result = match operator {
            // Within its range, each of these is the low part of one conversion.
            Operator::FpToSi | Operator::FpToUi if ty < Type::I128 => {
                let whole = self.circuit.apply(Operator::FpToSi, Type::I128, operands);
                self.circuit.resize(Operator::SExt, whole, ty)
            }
            _ => self.circuit.apply(operator, ty, operands),
        };
        let extended = [from, ty].into_iter().find(|ty| matches!(ty, Type::F80 | Type::F128));
        if let Some(extended) = extended
            && is_folded
            && (rounds(operator) || from.is_float())
        {
            self.rule_out(term, Obstacle::NotFolded, extended);
        }
        if operator.is_division() {
            let fault = self.division_fault(operator, operands[0], operands[1]);
            if is_folded {
                let safe = self.circuit.not(fault);
                self.require(safe);
            } else {
                let fault = self.circuit.all(&[self.reached, fault]);
                self.faults[self.side as usize].push(fault);
            }
        }
        if !matches!(operator, Operator::FpToSi | Operator::FpToUi) {
            return result;
        }
        let in_range = self.in_range(operator, operands[0], ty);
        if is_folded {
            self.require(in_range);
        }
        self.unspecified_unless(in_range, result, (Verb::Pure(operator), operands[0]))
    }

    fn division_fault(&mut self, operator: Operator, a: Wire, b: Wire) -> Wire {
        let circuit = &mut self.circuit;
        let overflow = [
            circuit.truth(matches!(operator, Operator::SDiv | Operator::SRem)),
            circuit.with(Operator::Eq, a, -1 << (circuit.ty(a).bits() - 1)),
            circuit.with(Operator::Eq, b, -1),
        ];
        let faults = [circuit.with(Operator::Eq, b, 0), circuit.all(&overflow)];
        circuit.any(&faults)
    }

    fn no_wrap(&mut self, flags: NoWrap, inner: &Term) -> Wire {
        let result = self.value(inner);
        let marked = inner.bare();
        let TermKind::Apply(Verb::Pure(operator)) = marked.kind else { return result };
        if marked.is_static && self.side == Side::Replacement {
            return result;
        }
        let [a, b] = self.operands_of(result, operator, marked);
        let overflows = overflow(&mut self.circuit, operator, flags.signed, a, b);
        match self.side {
            Side::Pattern => {
                let fits = self.circuit.not(overflows);
                self.require(fits);
            }
            Side::Replacement => self.overflows.push(overflows),
        }
        result
    }

    /// The operands of `term`, whose value is `result`. Reading them again would make each `_` anew,
    /// so that is done only if they were folded away, and so are constants.
    fn operands_of(&mut self, result: Wire, operator: Operator, term: &Term) -> [Wire; 2] {
        let gate = &self.circuit.gates[result];
        if gate.kind == Kind::Apply(operator) {
            [gate.operands[0], gate.operands[1]]
        } else {
            [self.value(&term.args[0]), self.value(&term.args[1])]
        }
    }
}

/// Whether an `add`, `sub`, `mul` or `shl` overflows.
fn overflow(circuit: &mut Circuit, operator: Operator, is_signed: bool, a: Wire, b: Wire) -> Wire {
    use Operator::*;
    let result = circuit.binary(operator, a, b);
    let (left, right) = match (operator, is_signed) {
        (Add, false) => return circuit.binary(Ult, result, a),
        (Sub, false) => return circuit.binary(Ult, a, b),
        (Add, true) => (circuit.binary(Slt, result, a), circuit.with(Slt, b, 0)),
        (Sub, true) => (circuit.binary(Sgt, result, a), circuit.with(Slt, b, 0)),
        (Mul, false) => (circuit.binary(UMulH, a, b), circuit.int(circuit.ty(a), 0)),
        (Mul, true) => (circuit.binary(SMulH, a, b), circuit.with(AShr, result, -1)),
        (_, false) => (circuit.binary(LShr, result, b), a),
        (_, true) => (circuit.binary(AShr, result, b), a),
    };
    circuit.binary(Ne, left, right)
}
