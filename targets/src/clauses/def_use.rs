//! Indexes of code over virtual registers: definitions, uses, and instructions that are spelled alike.

use super::data::{BlockNumber, Line};
use crate::code::{Body, Code, Exit, Inst, Item, Operand, Passed, Virtual};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, SecondaryMap};
use rewright_analyses::Lists;
use rewright_ir::Map;
use smallvec::SmallVec;

/// How an item touches a virtual register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Touch {
    Reads,
    /// Reads it from a register that it then loses, so that keeping the value costs a copy.
    Takes,
    Writes,
}

#[derive(Clone, Copy, Debug, Default)]
pub enum Definition {
    #[default]
    Missing,
    Result(Line),
    Parameter(BlockNumber),
}

pub struct DefUse {
    touches: Vec<(Virtual, Touch)>,
    /// Where those of each line start, and where the last end.
    starts: Vec<u32>,
    pub definitions: Vec<Definition>,
    /// In order. A line is listed once for each operand.
    pub users: Lists<Virtual, Line>,
}

impl DefUse {
    pub fn new(code: &Code, lines: usize) -> DefUse {
        let (mut touches, mut uses) =
            (Vec::with_capacity(3 * lines), Vec::with_capacity(2 * lines));
        let mut starts = Vec::with_capacity(lines + 1);
        let mut definitions = vec![Definition::Missing; code.virtuals.len()];
        for (number, &block) in code.order.iter().enumerate() {
            let data = &code.blocks[block];
            for param in &data.params {
                definitions[param.index()] = Definition::Parameter(BlockNumber::new(number));
            }
            for item in data.items.iter().map(Some).chain([None]) {
                let line = Line::new(starts.len());
                starts.push(touches.len() as u32);
                let visit = &mut |value: Virtual, touch: Touch| {
                    touches.push((value, touch));
                    match touch {
                        Touch::Writes => definitions[value.index()] = Definition::Result(line),
                        _ => uses.push((value, line)),
                    }
                };
                match item {
                    Some(item) => visit_item(item, visit),
                    None => visit_exit(&data.exit, visit),
                }
            }
        }
        starts.push(touches.len() as u32);
        DefUse { touches, starts, definitions, users: Lists::new(code.virtuals.len(), &uses) }
    }

    #[inline(always)]
    pub fn touches(&self, line: Line) -> &[(Virtual, Touch)] {
        &self.touches[self.starts[line.index()] as usize..self.starts[line.index() + 1] as usize]
    }

    #[inline(always)]
    pub fn results(&self, line: Line) -> impl Iterator<Item = Virtual> {
        self.touches(line).iter().filter(|it| it.1 == Touch::Writes).map(|it| it.0)
    }

    /// For each line, the nearest earlier one with the same expression tree, found by hash-consing.
    /// The lines for which `node` gives no instruction are the leaves.
    pub fn previous_alike<'c>(
        &self,
        node: impl Fn(Line) -> Option<&'c Inst>,
    ) -> Vec<PackedOption<Line>> {
        let mut first: SecondaryMap<Virtual, PackedOption<Virtual>> = SecondaryMap::new();
        let mut latest: Map<Recipe, Line> = Map::default();
        latest.reserve(self.starts.len() / 4);
        let previous = |line: Line| {
            let recipe = Recipe::of(node(line)?, &|value| first[value].expand().unwrap_or(value));
            let earlier = latest.insert(recipe, line)?;
            for (own, same) in self.results(line).zip(self.results(earlier)) {
                first[own] = first[same].expand().unwrap_or(same).into();
            }
            Some(earlier)
        };
        (0..self.starts.len() - 1).map(Line::new).map(previous).map(Into::into).collect()
    }
}

fn visit_operands(operands: &[Operand], visit: &mut impl FnMut(Virtual, Touch)) {
    for operand in operands {
        match operand {
            Operand::Virtual { read, written } => {
                read.map(|value| {
                    visit(value, if written.is_some() { Touch::Takes } else { Touch::Reads })
                });
                written.map(|value| visit(value, Touch::Writes));
            }
            Operand::Nested(inner) => visit_operands(&inner.operands, visit),
            _ => {}
        }
    }
}

fn visit_passed(values: &[Passed], touch: Touch, visit: &mut impl FnMut(Virtual, Touch)) {
    values.iter().for_each(|passed| visit(passed.value, touch));
}

fn visit_item(item: &Item, visit: &mut impl FnMut(Virtual, Touch)) {
    match &item.body {
        Body::Inst(inst) => visit_operands(&inst.operands, visit),
        Body::Call(call) => {
            visit_operands(&call.inst.operands, visit);
            visit_passed(&call.arguments, Touch::Takes, visit);
            visit_passed(&call.results, Touch::Writes, visit);
        }
        Body::Enter(params) => visit_passed(params, Touch::Writes, visit),
        Body::Undefined(operand) | Body::Incoming(operand) | Body::SetStack(operand) => {
            visit_operands(std::slice::from_ref(operand), visit)
        }
        _ => {}
    }
}

fn visit_exit(exit: &Exit, visit: &mut impl FnMut(Virtual, Touch)) {
    match exit {
        Exit::Jump(_, args) => args.iter().for_each(|&arg| visit(arg, Touch::Takes)),
        Exit::Branch { inst, .. } | Exit::Goto(inst, _) => visit_operands(&inst.operands, visit),
        Exit::Return(results) | Exit::Leave(_, results) => {
            visit_passed(results, Touch::Takes, visit)
        }
        Exit::Stop => {}
    }
}

/// What an instruction computes: its forms and operands, without its destinations.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Recipe(SmallVec<[u32; 10]>);

impl Recipe {
    /// `number` gives the same register for registers that are known to be equal.
    fn of(inst: &Inst, number: &impl Fn(Virtual) -> Virtual) -> Recipe {
        let mut recipe = Recipe::default();
        recipe.add(inst, number);
        recipe
    }

    // A form decides the kind of each operand, so the numbers need no tags.
    fn add(&mut self, inst: &Inst, number: &impl Fn(Virtual) -> Virtual) {
        self.0.push(inst.form.as_u32());
        for operand in &inst.operands {
            match operand {
                Operand::Virtual { read, .. } => {
                    self.0.extend(read.map(|value| number(value).as_u32()))
                }
                Operand::Constant(bits) => self.0.extend([*bits as u32, (bits >> 32) as u32]),
                Operand::Symbol(symbol) => self.0.push(symbol.as_u32()),
                Operand::Register(register) => self.0.push(register.as_u32()),
                Operand::Nested(inner) => self.add(inner, number),
                Operand::None => {}
            }
        }
    }
}
