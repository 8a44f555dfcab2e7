//! What each line is, and where it stands.

use super::subject::{Subject, cost_datum};
use crate::clauses::data::{BlockNumber, Decode, Kind, Line};
use crate::code::{Body, Call, Operand};
use crate::machine::{Action, Form, Role};
use crate::merge::mnemonic;
use rewright_datalog::Datum;
use std::ops::Range;

#[inline(always)]
fn lines(numbers: Range<u32>) -> impl DoubleEndedIterator<Item = Line> {
    numbers.map(Line::from_bits)
}

fn count(number: i64) -> u32 {
    number.clamp(0, u32::MAX.into()) as u32
}

impl<'a> Subject<'a> {
    #[inline(always)]
    pub(super) fn call(&self, line: Line) -> Option<&'a Call> {
        let entry = Some(self.listing.entry(line)).filter(|entry| entry.kind == Kind::Call)?;
        if let Body::Call(call) = &entry.item?.body { Some(call) } else { None }
    }

    fn form(&self, line: Line) -> Option<&'a Form> {
        Some(&self.listing.target.machine.forms[self.listing.inst(line)?.form])
    }

    #[inline(always)]
    fn own_span(&self, line: Line) -> Range<u32> {
        self.listing.span(self.listing.entry(line).block)
    }

    #[inline(always)]
    pub fn kind(&self, line: Line) -> Option<Kind> {
        Some(self.listing.entry(line).kind)
    }

    pub fn mnemonic(&self, line: Line) -> Option<Datum> {
        Some(self.name(&mnemonic(self.listing.inst(line)?, self.listing.target.machine)))
    }

    pub fn callee(&self, line: Line) -> Option<Datum> {
        let (inst, mut callee) = (&self.call(line)?.inst, None);
        inst.visit(self.listing.target.machine, &mut |_, operand| {
            if let Operand::Symbol(symbol) = operand {
                callee = Some(symbol.as_u32().into());
            }
        });
        callee.filter(|_| !self.does(line, Action::Load))
    }

    pub fn cost(&self, line: Line) -> Option<i64> {
        Some(cost_datum(self.listing.inst(line).map_or(0.0, |inst| self.listing.target.cost(inst))))
    }

    #[inline(always)]
    pub fn actions(&self, line: Line) -> impl Iterator<Item = Action> + use<> {
        self.listing.actions(line).iter()
    }

    #[inline(always)]
    pub fn does(&self, line: Line, action: Action) -> bool {
        self.listing.actions(line).has(action)
    }

    #[inline(always)]
    pub fn volatile(&self, line: Line) -> bool {
        self.listing.entry(line).is_volatile
    }

    #[inline(always)]
    pub fn returns_twice(&self, line: Line) -> bool {
        self.call(line).is_some_and(|call| call.returns_twice)
    }

    pub fn sequence(&self, line: Line) -> bool {
        self.call(line).is_some() || self.form(line).is_some_and(Form::is_sequence)
    }

    pub fn extends(&self, line: Line) -> bool {
        self.form(line).is_some_and(|form| form.traits.gives.is_some())
    }

    pub fn named_registers(&self, line: Line) -> Option<i64> {
        let (Some(inst), machine) = (self.listing.inst(line), self.listing.target.machine) else {
            return Some(0);
        };
        let mut named = machine.forms[inst.form].clobbers;
        inst.visit(machine, &mut |variable, _| {
            if let Role::Register { fixed: Some(register), .. } = variable.role {
                named.insert(register);
            }
        });
        Some(named.to_bits())
    }

    #[inline(always)]
    pub fn in_block(&self, line: Line) -> Option<BlockNumber> {
        Some(self.listing.entry(line).block)
    }

    #[inline(always)]
    pub fn contents(&self, block: BlockNumber) -> impl Iterator<Item = Line> + use<> {
        lines(self.listing.span(block))
    }

    #[inline(always)]
    pub fn position(&self, line: Line) -> Option<i64> {
        Some(line.as_u32().into())
    }

    pub fn positioned(&self, position: i64) -> Option<Line> {
        Line::decode(position, self.bounds())
    }

    #[inline(always)]
    pub fn next(&self, line: Line) -> Option<Line> {
        self.listing.entry(line).item.map(|_| Line::from_bits(line.as_u32() + 1))
    }

    #[inline(always)]
    pub fn previous(&self, line: Line) -> Option<Line> {
        let before = Line::from_bits(line.as_u32().checked_sub(1)?);
        self.listing.entry(before).item.map(|_| before)
    }

    #[inline(always)]
    pub fn first(&self, block: BlockNumber) -> Option<Line> {
        Some(Line::from_bits(self.listing.span(block).start))
    }

    #[inline(always)]
    pub fn started_by(&self, line: Line) -> Option<BlockNumber> {
        self.in_block(line).filter(|_| self.previous(line).is_none())
    }

    #[inline(always)]
    pub fn last(&self, block: BlockNumber) -> Option<Line> {
        Some(Line::from_bits(self.listing.span(block).end - 1))
    }

    #[inline(always)]
    pub fn ended_by(&self, line: Line) -> Option<BlockNumber> {
        self.in_block(line).filter(|_| self.next(line).is_none())
    }

    #[inline(always)]
    pub fn above(&self, line: Line, most: i64) -> impl Iterator<Item = Line> + use<> {
        let start = self.own_span(line).start.max(line.as_u32().saturating_sub(count(most)));
        lines(start..line.as_u32()).rev()
    }

    pub fn below(&self, line: Line, most: i64) -> impl Iterator<Item = Line> + use<> {
        let start = line.as_u32() + 1;
        lines(start..self.own_span(line).end.min(start.saturating_add(count(most))))
    }

    #[inline(always)]
    pub fn between(&self, first: Line, last: Line) -> impl Iterator<Item = Line> + use<> {
        lines(first.as_u32() + 1..last.as_u32())
    }
}
