//! Definitions and uses. Once registers are allocated, only `argument` and `result` have facts.

use super::subject::Subject;
use crate::clauses::data::{BlockNumber, Line};
use crate::clauses::def_use::{Definition, Touch};
use crate::code::{Exit, Passed, Virtual};
use crate::machine::Register;
use cranelift_entity::EntityRef;

fn pairs(passed: &[Passed]) -> impl Iterator<Item = (Register, Virtual)> {
    passed.iter().map(|passed| (passed.register, passed.value))
}

impl<'a> Subject<'a> {
    #[inline(always)]
    fn touches(&self, line: Line) -> &'a [(Virtual, Touch)] {
        self.listing.def_use().map_or(&[], |index| index.touches(line))
    }

    #[inline(always)]
    fn all_users(&self, value: Virtual) -> &'a [Line] {
        self.listing.def_use().map_or(&[], |index| &index.users[value])
    }

    #[inline(always)]
    fn origin(&self, value: Virtual) -> Definition {
        self.listing.def_use().map_or(Definition::Missing, |index| index.definitions[value.index()])
    }

    #[inline(always)]
    pub fn uses(&self, line: Line) -> impl Iterator<Item = Virtual> + use<'a> {
        self.touches(line).iter().filter(|it| it.1 != Touch::Writes).map(|it| it.0)
    }

    #[inline(always)]
    pub fn users(&self, value: Virtual) -> impl Iterator<Item = Line> + use<'a> {
        self.all_users(value).iter().copied()
    }

    pub fn takes(&self, line: Line, value: Virtual) -> bool {
        self.touches(line).contains(&(value, Touch::Takes))
    }

    #[inline(always)]
    pub fn defines(&self, line: Line) -> impl Iterator<Item = Virtual> + use<'a> {
        self.touches(line).iter().filter(|it| it.1 == Touch::Writes).map(|it| it.0)
    }

    #[inline(always)]
    pub fn definition(&self, value: Virtual) -> Option<Line> {
        if let Definition::Result(line) = self.origin(value) { Some(line) } else { None }
    }

    pub fn next_use(&self, value: Virtual, after: Line) -> Option<Line> {
        let users = self.all_users(value);
        users.get(users.partition_point(|&user| user <= after)).copied()
    }

    pub fn previous_use(&self, value: Virtual, before: Line) -> Option<Line> {
        let users = self.all_users(value);
        users[..users.partition_point(|&user| user < before)].last().copied()
    }

    #[inline(always)]
    pub fn previous_alike(&self, line: Line) -> Option<Line> {
        self.listing.previous_alike(line)
    }

    pub fn parameter(&self, block: BlockNumber) -> impl Iterator<Item = Virtual> + use<'a> {
        self.listing.data(block).params.iter().copied()
    }

    #[inline(always)]
    pub fn parameter_of(&self, value: Virtual) -> Option<BlockNumber> {
        if let Definition::Parameter(block) = self.origin(value) { Some(block) } else { None }
    }

    pub fn passes(&self, block: BlockNumber) -> impl Iterator<Item = (Virtual, Virtual)> + use<'a> {
        let (args, params) = match &self.listing.data(block).exit {
            Exit::Jump(next, args) => (&args[..], &self.listing.code.blocks[*next].params[..]),
            _ => Default::default(),
        };
        args.iter().copied().zip(params.iter().copied())
    }

    pub fn argument(&self, line: Line) -> impl Iterator<Item = (Register, Virtual)> + use<'a> {
        pairs(match self.ended_by(line).map(|block| &self.listing.data(block).exit) {
            Some(Exit::Return(passed) | Exit::Leave(_, passed)) => passed,
            _ => self.call(line).map_or(&[], |call| &call.arguments),
        })
    }

    pub fn result(&self, line: Line) -> impl Iterator<Item = (Register, Virtual)> + use<'a> {
        pairs(self.call(line).map_or(&[], |call| &call.results))
    }

    pub fn class(&self, value: Virtual) -> Option<i64> {
        let registers = &self.listing.target.machine.registers;
        Some(
            registers
                .class_for(self.listing.code.virtuals[value])
                .unwrap_or_default()
                .as_u32()
                .into(),
        )
    }

    pub fn handed_over(&self, value: Virtual) -> bool {
        let convention = &self.listing.target.machine.convention;
        convention.handed_over.contains(self.listing.code.virtuals[value])
    }
}
