//! What a peephole claims: from any state, both sides leave the same in every cell that is live.
//!
//! There is a [`Case`] for each choice of types and each way in which the rule's registers may
//! coincide, and in each a claim for every cell that either side changes.

use super::memory::MemoryId;
use super::{Builder, Claim, Side};
use crate::circuit::Wire;
use cranelift_entity::{EntityRef, PrimaryMap};
use rewright_ir::{Map, Operator, Set, Shape, Type};
use rewright_ruleset::Rule;
use rewright_ruleset::peephole::{Destination, Instruction, Leaf, OperandVar, Peephole};
use rewright_ruleset::peephole::{RegisterKind, RegisterVar, Test};
use rewright_terms::{Term, TermKind, TypeSet, Verb};
use smallvec::SmallVec;
use std::collections::BTreeMap;

/// How many cases of one copy are looked at.
const MAX_CASES: usize = 5000;

#[derive(Clone)]
struct Case {
    types: SmallVec<[Type; 8]>,
    /// For each variable, the first that is the same register, and the widest type that it holds.
    registers: PrimaryMap<RegisterVar, (RegisterVar, Type)>,
    /// The tests whose outcome the guards decide.
    known: Map<Test, bool>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Cell {
    Register(RegisterVar),
    Condition(Operator),
    Memory,
    /// Whether the branch is taken, or where the jump goes.
    Control,
}

/// What one side has done so far.
#[derive(Clone, Default)]
struct State {
    registers: BTreeMap<RegisterVar, Wire>,
    /// The values that were last compared.
    flags: Option<(Wire, Wire)>,
    /// The address and the value of each store.
    stores: Vec<(Wire, Wire)>,
    /// What those have made of memory.
    memory: Option<MemoryId>,
    control: Option<Wire>,
}

/// Symbolic execution of one case.
struct Executor<'r> {
    builder: Builder<'r>,
    peephole: &'r Peephole,
    case: &'r Case,
    memory: MemoryId,
    /// What the state was at first, by the name that a counterexample gives each part.
    initial: Map<String, Wire>,
    /// The value that each operand has had, with the registers that had been assigned by then.
    evaluations: Vec<(OperandVar, BTreeMap<RegisterVar, Wire>, Wire)>,
    /// The address and the type of each of the pattern's accesses, and whether it writes.
    accesses: Vec<(Wire, Type, bool)>,
}

/// The claims of a peephole, none twice.
pub fn claims(rule: &Rule, peephole: &Peephole) -> Vec<Claim> {
    let (mut claims, mut seen) = (Vec::new(), Set::default());
    for case in cases(rule, peephole).take(MAX_CASES) {
        let mut add = |claim: Claim| {
            let gates: Vec<_> = claim.circuit.gates.values().cloned().collect();
            claims.extend(seen.insert((claim.fails, gates)).then_some(claim));
        };
        // Two sides that cannot differ may still differ in their faults.
        let (whole, cells) = Executor::new(rule, peephole, &case).claim(None);
        cells
            .into_iter()
            .for_each(|cell| add(Executor::new(rule, peephole, &case).claim(Some(cell)).0));
        add(whole);
    }
    claims
}

/// Whether [`claims`] leaves cases out.
pub fn has_too_many_cases(rule: &Rule) -> bool {
    rule.peephole.as_ref().is_some_and(|peephole| cases(rule, peephole).nth(MAX_CASES).is_some())
}

/// The cases, but for those that the guards plainly rule out.
fn cases<'r>(rule: &'r Rule, peephole: &'r Peephole) -> impl Iterator<Item = Case> + 'r {
    let typed = rule.typing.instances(TypeSet::ANY).filter_map(|types| {
        let classes = classes(peephole, &types)?;
        Some(partitions(peephole, &classes).into_iter().map(move |firsts| {
            let widest =
                |held: &TypeSet| held.iter().max_by_key(|ty| ty.bits()).unwrap_or_default();
            let registers = firsts.into_iter().zip(classes.iter().map(widest)).collect();
            Case { types: types.clone(), registers, known: Map::default() }
        }))
    });
    typed.flatten().filter_map(|case| case.with_known_tests(rule, peephole))
}

/// What each register can hold, if the machine has registers for the rule at these types.
fn classes(peephole: &Peephole, types: &[Type]) -> Option<Vec<TypeSet>> {
    let mut uses: Vec<(RegisterVar, Type)> = Vec::new();
    for transfer in peephole.transfers() {
        if let Destination::Register(register) = transfer.destination {
            uses.push((register, transfer.values[0].ty.resolve(types)));
        }
        for term in &transfer.values {
            peephole.walk(term, &mut |part| {
                if let Some(&Leaf::Register(register)) = peephole.leaf(part) {
                    uses.push((register, part.ty.resolve(types)));
                }
            });
        }
    }
    let class = |register: RegisterVar| {
        let mut own = uses.iter().filter(|used| used.0 == register).map(|used| used.1).peekable();
        let class = match peephole.registers[register].kind {
            RegisterKind::Named(number) => peephole.file.registers[number as usize].1,
            _ => peephole.file.class_of(*own.peek()?)?,
        };
        own.all(|ty| class.contains(ty)).then_some(class)
    };
    peephole.registers.keys().map(class).collect()
}

/// Each way in which registers may coincide, as the first that each is the same as.
fn partitions(peephole: &Peephole, classes: &[TypeSet]) -> Vec<Vec<RegisterVar>> {
    let together = |a: RegisterVar, b: RegisterVar| {
        let is_one_instruction = |inst: &Instruction| {
            let assigns =
                |it| inst.transfers.iter().any(|to| to.destination == Destination::Register(it));
            assigns(a) && assigns(b)
        };
        let kinds = [a, b].map(|register| peephole.registers[register].kind);
        classes[a.index()] == classes[b.index()]
            && !kinds.contains(&RegisterKind::Temporary)
            && kinds.contains(&RegisterKind::Matched)
            && !peephole.pattern.iter().chain(&peephole.replacement).any(is_one_instruction)
    };
    peephole.registers.keys().fold(vec![Vec::new()], |partitions, register| {
        let extended = |firsts: &Vec<RegisterVar>| {
            let members = || peephole.registers.keys().zip(firsts);
            let admits = |first: &RegisterVar| {
                firsts[first.index()] == *first
                    && members().all(|(other, of)| of != first || together(other, register))
            };
            let joined = members().map(|member| member.0).filter(admits);
            let choices = [register].into_iter().chain(joined);
            choices.map(|first| [&firsts[..], &[first]].concat()).collect::<Vec<_>>()
        };
        partitions.iter().flat_map(extended).collect()
    })
}

impl Case {
    fn first(&self, register: RegisterVar) -> RegisterVar {
        self.registers[register].0
    }

    /// The same test of the first name of its register.
    fn canonical(&self, test: Test) -> Test {
        match test {
            Test::Dead(register) => Test::Dead(self.first(register)),
            Test::Mentions(operand, register) => Test::Mentions(operand, self.first(register)),
            _ => test,
        }
    }

    /// Unit propagation. With it, the two sides of most rules are one circuit.
    fn with_known_tests(mut self, rule: &Rule, peephole: &Peephole) -> Option<Case> {
        let is_refused = |case: &Case| {
            let mut executor = Executor::new(rule, peephole, case);
            let holds = executor.guards(rule);
            executor.builder.circuit.is_zero(holds)
        };
        for var in rule.variables.keys() {
            let Some(&Leaf::Test(test)) = peephole.leaves.get(&var) else { continue };
            let test = self.canonical(test);
            if self.known.contains_key(&test) || matches!(test, Test::Same(..)) {
                continue;
            }
            let needed = [true, false].into_iter().find(|&outcome| {
                let mut otherwise = self.clone();
                otherwise.known.insert(test, !outcome);
                is_refused(&otherwise)
            });
            self.known.extend(needed.map(|outcome| (test, outcome)));
        }
        (!is_refused(&self)).then_some(self)
    }
}

impl<'r> Executor<'r> {
    fn new(rule: &'r Rule, peephole: &'r Peephole, case: &'r Case) -> Executor<'r> {
        let mut builder = Builder::new(rule, &case.types);
        let (memory, (initial, evaluations, accesses)) =
            (builder.unknown_memory(), Default::default());
        Executor { builder, peephole, case, memory, initial, evaluations, accesses }
    }

    /// The claim about `cell`, or else about faults alone, and the cells that may differ.
    fn claim(mut self, cell: Option<Cell>) -> (Claim, Vec<Cell>) {
        for (register, variable) in &self.peephole.registers {
            let first = &self.peephole.registers[self.case.first(register)].name;
            if *first != variable.name {
                let truth = self.builder.circuit.truth(true);
                self.builder.named.push((format!("{first} == {}", variable.name), truth));
            }
        }
        let old = self.run(&self.peephole.pattern);
        let matches = self.builder.circuit.all(&self.builder.premises);
        self.builder.side = Side::Replacement;
        let guards = self.guards(self.builder.rule);
        self.builder.premises.push(guards);
        let is_admitted = self.builder.circuit.all(&self.builder.premises);
        let new = self.run(&self.peephole.replacement);
        let sides = match cell {
            Some(cell) => self.contents(cell, [&old, &new]),
            None => [self.builder.circuit.int(Type::I8, 0); 2],
        };
        let (cells, place) = (self.changed(&old, &new), cell.map(|cell| self.name(cell)));
        (Claim { cell: place, ..self.builder.finish(sides, matches, is_admitted) }, cells)
    }

    fn guards(&mut self, rule: &Rule) -> Wire {
        let holds = |guard: &Term| {
            self.read_leaves(guard, &State::default());
            self.builder.holds(guard)
        };
        let each: Vec<Wire> = rule.guards.iter().map(holds).collect();
        self.builder.circuit.all(&each)
    }

    fn run(&mut self, side: &[Instruction]) -> State {
        let mut state = State::default();
        for inst in side {
            let before = state.clone();
            for transfer in &inst.transfers {
                let values: Vec<Wire> =
                    transfer.values.iter().map(|term| self.value(term, &before)).collect();
                match transfer.destination {
                    Destination::Register(register) => {
                        state.registers.insert(self.case.first(register), values[0]);
                    }
                    Destination::Memory => {
                        self.touch(values[0], self.builder.circuit.ty(values[1]), true);
                        let memory = state.memory.unwrap_or(self.memory);
                        state.memory = Some(self.builder.after_store(memory, values[0], values[1]));
                        state.stores.push((values[0], values[1]));
                    }
                    Destination::Flags => state.flags = Some((values[0], values[1])),
                    Destination::Branch | Destination::Goto => state.control = Some(values[0]),
                }
            }
        }
        state
    }

    fn value(&mut self, term: &Term, state: &State) -> Wire {
        self.read_leaves(term, state);
        self.builder.value(term)
    }

    fn read_leaves(&mut self, term: &Term, state: &State) {
        for part in term.walk() {
            let (TermKind::Var(var), Some(leaf)) = (&part.kind, self.peephole.leaf(part)) else {
                continue;
            };
            let ty = self.builder.ty(part);
            let wire = match leaf {
                Leaf::Register(register) => self.register(*register, ty, state),
                Leaf::Operand(operand) => self.operand(*operand, ty, state),
                Leaf::Load(address) => self.load(part, address, state),
                Leaf::Condition(comparison) => self.condition(*comparison, state),
                Leaf::Test(test) => self.test(*test),
            };
            self.builder.values.insert(*var, wire);
        }
    }

    /// A part of the state before either side.
    fn initial(&mut self, name: &str, ty: Type) -> Wire {
        *self.initial.entry(name.to_owned()).or_insert_with(|| self.builder.operand(name, ty))
    }

    fn register(&mut self, register: RegisterVar, ty: Type, state: &State) -> Wire {
        let (first, widest) = self.case.registers[register];
        let name = &self.peephole.registers[first].name;
        let held = state.registers.get(&first).copied();
        let held = held.unwrap_or_else(|| self.initial(name, widest));
        let (circuit, from) = (&mut self.builder.circuit, ty.bits().max(8));
        let bits = circuit.ty(held).bits();
        if circuit.ty(held) == ty {
            return held;
        }
        let (carrier, held) = (Type::int(from).unwrap_or(Type::I128), circuit.bits(held));
        let mut value = circuit.resize(Operator::ZExt, held, carrier);
        if bits.max(8) < from {
            let junk = circuit.input(carrier);
            let junk = circuit.with(Operator::Shl, junk, bits.max(8).into());
            value = circuit.binary(Operator::Or, value, junk);
        }
        self.as_type(value, ty)
    }

    /// What `bits` are when they are read as a `ty`. An `i1` must fill its byte.
    fn as_type(&mut self, bits: Wire, ty: Type) -> Wire {
        let value = self.builder.circuit.resize(Operator::ZExt, bits, ty);
        if ty != Type::I1 {
            return value;
        }
        let is_truth = self.builder.circuit.with(Operator::Ule, bits, 1);
        self.builder.unspecified_unless(is_truth, value, (Verb::Load, bits))
    }

    /// An operand is any function of the registers that it mentions.
    fn operand(&mut self, operand: OperandVar, ty: Type, state: &State) -> Wire {
        let name = &self.peephole.operands[operand];
        // Each `_` is an operand of its own.
        let name = if name == "_" { format!("_{}", operand.index()) } else { name.clone() };
        let mut earlier = vec![(BTreeMap::new(), self.initial(&name, ty))];
        let own = self.evaluations.iter().filter(|evaluation| evaluation.0 == operand);
        earlier.extend(own.map(|evaluation| (evaluation.1.clone(), evaluation.2)));
        let mut choices = Vec::new();
        for (then, value) in earlier {
            let mut changes = Vec::new();
            for register in self.peephole.registers.keys() {
                if then.get(&register) != state.registers.get(&register) {
                    changes.push(self.test(Test::Mentions(operand, register)));
                }
            }
            let is_changed = self.builder.circuit.any(&changes);
            if self.builder.circuit.is_zero(is_changed) {
                return value;
            }
            choices.push((is_changed, value));
        }
        let other = self.builder.operand(&format!("{name}, once its registers are assigned"), ty);
        let choose = |other, (is_changed, old)| self.builder.circuit.select(is_changed, other, old);
        let value = choices.into_iter().fold(other, choose);
        self.evaluations.push((operand, state.registers.clone(), value));
        value
    }

    fn load(&mut self, load: &Term, address: &Term, state: &State) -> Wire {
        let (ty, address) = (self.builder.ty(load), self.value(address, state));
        self.touch(address, ty, false);
        let bits = self.builder.bytes(state.memory.unwrap_or(self.memory), address, ty);
        let value = self.as_type(bits, ty);
        if self.builder.side == Side::Pattern {
            if ty == Type::I1 {
                let is_truth = self.builder.circuit.with(Operator::Ule, bits, 1);
                self.builder.premises.push(is_truth);
            }
            self.builder.named.push((self.builder.rule.source.slice(load.span).to_owned(), value));
        }
        value
    }

    fn touch(&mut self, address: Wire, ty: Type, is_written: bool) {
        let covers = |&(at, old, was_written): &(Wire, Type, bool)| {
            at == address && old.bytes() >= ty.bytes() && was_written >= is_written
        };
        if !self.accesses.iter().any(covers) {
            self.builder.touch(address, ty, is_written);
            let is_pattern = self.builder.side == Side::Pattern;
            self.accesses.extend(is_pattern.then_some((address, ty, is_written)));
        }
    }

    fn condition(&mut self, comparison: Operator, state: &State) -> Wire {
        let circuit = &mut self.builder.circuit;
        match (state.flags, comparison.negated()) {
            (Some((a, b)), _) if comparison.accepts(Type::I1, &[circuit.ty(a); 2]) => {
                circuit.binary(comparison, a, b)
            }
            (Some(_), _) => {
                // No code asks of integers what only floats can answer, or the reverse.
                let (answer, never) = (circuit.input(Type::I1), circuit.truth(false));
                self.builder.premises.extend((self.builder.side == Side::Pattern).then_some(never));
                answer
            }
            (None, Some(negation)) if negation < comparison => {
                let holds = self.condition(negation, state);
                self.builder.circuit.not(holds)
            }
            (None, _) => self.initial(&format!("{comparison}(flags)"), Type::I1),
        }
    }

    fn test(&mut self, test: Test) -> Wire {
        let (test, registers) = (self.case.canonical(test), &self.peephole.registers);
        let is_temporary = |register| registers[register].kind == RegisterKind::Temporary;
        let outcome = match test {
            Test::Same(a, b) => self.case.first(a) == self.case.first(b),
            Test::Dead(register) if is_temporary(register) => true,
            Test::Mentions(_, register) if is_temporary(register) => false,
            _ if let Some(&outcome) = self.case.known.get(&test) => outcome,
            Test::DeadFlags => return self.initial("dead(flags)", Type::I1),
            Test::Dead(register) => {
                return self.initial(&format!("dead({})", registers[register].name), Type::I1);
            }
            Test::Mentions(operand, register) => {
                let names = (&self.peephole.operands[operand], &registers[register].name);
                let number =
                    if names.0 == "_" { operand.index().to_string() } else { String::new() };
                return self
                    .initial(&format!("mentions({}{number}, {})", names.0, names.1), Type::I1);
            }
        };
        self.builder.circuit.truth(outcome)
    }

    /// The cells whose contents are not the same by their very form.
    fn changed(&self, old: &State, new: &State) -> Vec<Cell> {
        let differs =
            |register: &RegisterVar| old.registers.get(register) != new.registers.get(register);
        let mut cells: Vec<Cell> =
            self.peephole.registers.keys().filter(differs).map(Cell::Register).collect();
        cells.extend((old.stores != new.stores).then_some(Cell::Memory));
        cells.extend((old.control != new.control).then_some(Cell::Control));
        if let Some((compared, _)) = old.flags.or(new.flags).filter(|_| old.flags != new.flags) {
            let is_int = self.builder.circuit.ty(compared).is_int();
            let shape = if is_int { Shape::IntCompare } else { Shape::FloatCompare };
            let asked = self.peephole.conditions.as_deref().unwrap_or(Operator::ALL);
            cells.extend(
                asked.iter().filter(|it| it.shape() == shape).map(|&it| Cell::Condition(it)),
            );
        }
        cells
    }

    /// What each side leaves in `cell`. Where that is dead, both count as the pattern's.
    fn contents(&mut self, cell: Cell, sides: [&State; 2]) -> [Wire; 2] {
        let ([old, new], is_dead) = match cell {
            Cell::Register(register) => {
                let assigned = sides[0].registers.get(&register);
                let ty = assigned.map(|&value| self.builder.circuit.ty(value));
                let ty = ty.unwrap_or(self.case.registers[register].1);
                (sides.map(|side| self.register(register, ty, side)), Test::Dead(register))
            }
            Cell::Condition(it) => (sides.map(|side| self.condition(it, side)), Test::DeadFlags),
            Cell::Memory => {
                let address = self.initial("the address read back", self.builder.rule.pointer);
                let memories = sides.map(|side| side.memory.unwrap_or(self.memory));
                return memories.map(|memory| self.builder.bytes(memory, address, Type::I8));
            }
            Cell::Control => return sides.map(|side| side.control.expect("both sides branch")),
        };
        let is_dead = self.test(is_dead);
        [old, self.builder.circuit.select(is_dead, old, new)]
    }

    fn name(&self, cell: Cell) -> String {
        match cell {
            Cell::Register(register) => format!("`{}`", self.peephole.registers[register].name),
            Cell::Condition(comparison) => format!("`{comparison}(flags)`"),
            Cell::Memory => "memory".to_owned(),
            Cell::Control => "where they go".to_owned(),
        }
    }
}
