//! Instruction combining (Davidson's Combiner): replaces one, two or three instructions by a
//! cheaper one.

use super::listing::{Line, Listing, Live};
use crate::code::footprint::{Footprint, Freedom, Memory};
use crate::code::{Inst, Operand};
use crate::machine::{RegisterSet, Role};
use crate::merge::Merge;
use rewright_ir::Block;
use smallvec::SmallVec;

/// A replacement must save this much, so that rounding decides nothing.
pub const LEAST_GAIN: f32 = 1e-3;

/// A line that gives a register to a later one.
#[derive(Clone, Copy)]
struct Link {
    from: usize,
    /// Whether the later one is the only reader of that value.
    is_only: bool,
}

impl Listing<'_> {
    pub fn merge_in(&mut self, block: Block) {
        let span = self.spans[block].clone();
        for mut at in span.clone() {
            while let Some(merged) = self.merge_at(span.start, at) {
                at = merged;
            }
        }
    }

    /// Makes one improvement that ends at the line `at`, and says which line holds the result.
    fn merge_at(&mut self, start: usize, at: usize) -> Option<usize> {
        let footprint = self.lines[at].footprint;
        if !matches!(footprint.freedom, Freedom::Free | Freedom::Exit) {
            return None;
        }
        let is_twofold = self.machine.form_index.has_twofold_access;
        let links = self.links(start, at);
        for &Link { from, is_only } in &links {
            // The value may also be kept: by an instruction that sets the flags or steps a pointer.
            let may_keep = footprint.only_compares() || is_twofold && footprint.accesses_memory();
            if (is_only || may_keep)
                && let Some(merged) = self.merge_pair(from, at)
            {
                return Some(merged);
            }
        }
        if let Some(renamed) = self.rename_source(start, at) {
            return Some(renamed);
        }
        let only = |links: SmallVec<[Link; 3]>| {
            links.into_iter().filter(|link| link.is_only).map(|link| link.from)
        };
        for second in only(links.clone()) {
            let siblings = only(links.clone()).filter(|&first| first < second);
            for first in only(self.links(start, second)).chain(siblings) {
                if self.sink(&[first, second, at]) {
                    return Some(at);
                }
            }
        }
        if is_twofold
            && let Some(partner) = self.partner(start, at)
            && let Some(merged) = self.merge_pair(partner, at)
        {
            return Some(merged);
        }
        (self.has_slack(at) && self.sink(&[at])).then_some(at)
    }

    fn links(&self, start: usize, at: usize) -> SmallVec<[Link; 3]> {
        let Line { footprint, after, .. } = &self.lines[at];
        let mut sought = footprint.reads.without(self.pinned);
        let mut shared = after.registers.without(footprint.writes);
        let mut links = SmallVec::new();
        for (from, earlier) in self.window(start, at) {
            if sought.is_empty() {
                break;
            }
            let given = earlier.writes & sought;
            if !given.is_empty() {
                links.push(Link { from, is_only: (given & shared).is_empty() });
            }
            (sought, shared) = (sought.without(given), shared | earlier.reads);
        }
        links
    }

    /// An earlier line that gives this one nothing, but that one instruction might do as well: an
    /// access next to this one's, the difference of what this one compares, or an access through
    /// the register that this one steps.
    fn partner(&self, start: usize, at: usize) -> Option<usize> {
        let footprint = &self.lines[at].footprint;
        let adjoin = |a: Memory, b: Memory| matches!((a, b), (Memory::At(a), Memory::At(b)) if a.precedes(b) || b.precedes(a));
        let is_step = !footprint.accesses_memory() && footprint.reads == footprint.writes;
        let suits = |earlier: &Footprint| {
            adjoin(earlier.loads, footprint.loads)
                || adjoin(earlier.stores, footprint.stores)
                || footprint.only_compares()
                    && !earlier.writes.is_empty()
                    && earlier.reads == footprint.reads
                || is_step
                    && earlier.accesses_memory()
                    && !(earlier.reads & footprint.writes).is_empty()
        };
        self.window(start, at).find(|line| suits(line.1)).map(|line| line.0)
    }

    /// Whether a line could have a cheaper form of its own, now that its registers are known: it
    /// has a result that is dead, or one that replaces an operand without having to.
    fn has_slack(&self, at: usize) -> bool {
        let Line { footprint, after, .. } = &self.lines[at];
        if footprint.moves.is_some() || footprint.writes.is_empty() {
            return false;
        }
        let mut separate = RegisterSet::default();
        if let Some(inst) = self.lines[at].inst() {
            inst.visit(self.machine, &mut |variable, operand| {
                if let (Role::Register { read: false, .. }, Operand::Register(register)) =
                    (variable.role, operand)
                {
                    separate.insert(*register);
                }
            });
        }
        !separate.without(after.registers).is_empty() || !(separate & footprint.reads).is_empty()
    }

    fn merge_pair(&mut self, first: usize, second: usize) -> Option<usize> {
        if self.can_sink(&[first, second]) {
            self.sink(&[first, second]).then_some(second)
        } else {
            self.raise(first, second).then_some(first)
        }
    }

    /// Whether the lines of `group` can all be moved down to the last.
    fn can_sink(&self, group: &[usize]) -> bool {
        let last = group[group.len() - 1];
        group[..group.len() - 1].iter().all(|&member| {
            (member + 1..last).filter(|other| !group.contains(other)).all(|other| {
                let passed = &self.lines[other].footprint;
                passed.freedom != Freedom::Note && self.can_pass(&self.lines[member], passed)
            })
        })
    }

    /// Whether `moved` means the same on either side of `passed`, and leaves its meaning alone.
    /// Flags that it changes to no purpose do not count: its replacement is held to what is live.
    fn can_pass(&self, moved: &Line, passed: &Footprint) -> bool {
        let own = &moved.footprint;
        let uses_flags = passed.changes_flags || !passed.tests.is_empty();
        passed.freedom != Freedom::Fixed
            && (own.writes & (passed.reads | passed.writes)).is_empty()
            && (own.reads & passed.writes).is_empty()
            && (own.tests.is_empty() || !passed.changes_flags)
            && !(moved.flags_matter() && uses_flags)
            && !self.spills.may_overlap(own.loads, passed.stores)
            && !self.spills.may_overlap(own.stores, passed.loads)
            && !self.spills.may_overlap(own.stores, passed.stores)
    }

    /// Tries to put one instruction for all of `group` where its last line is.
    fn sink(&mut self, group: &[usize]) -> bool {
        let last = group[group.len() - 1];
        self.can_sink(group) && self.merge(group, last, self.lines[last].after)
    }

    /// Tries to put one instruction for both lines where the first is.
    fn raise(&mut self, first: usize, second: usize) -> bool {
        let (moved, between) = (&self.lines[second], &self.lines[first + 1..second]);
        if moved.footprint.freedom != Freedom::Free
            || !between.iter().all(|line| self.can_pass(moved, &line.footprint))
            // The second line's change of the flags would seem to end a value that is still needed.
            || moved.footprint.changes_flags && self.lines[first].flags_matter()
        {
            return false;
        }
        let read =
            between.iter().fold(RegisterSet::default(), |all, line| all | line.footprint.reads);
        let flags = if moved.flags_matter() { moved.after } else { self.lines[first].after }.flags;
        self.merge(&[first, second], first, Live { registers: moved.after.registers | read, flags })
    }

    /// Replaces `group` by one instruction at the line `home`, after which `live` is live.
    fn merge(&mut self, group: &[usize], home: usize, live: Live) -> bool {
        let Some(replacement) = self.replacement(group, live) else { return false };
        if !self.is_admitted(group, home, replacement.as_slice(), live) {
            return false;
        }
        let last = group[group.len() - 1];
        match replacement {
            Some(inst) => {
                self.replace(home, inst);
                let others = group.iter().filter(|&&member| member != home);
                others.for_each(|&member| self.absorb(home, member));
            }
            None => group.iter().for_each(|&member| self.lines[member].delete()),
        }
        self.spread(group[0]..last + 1, self.lines[last].after);
        true
    }

    fn is_admitted(&self, group: &[usize], home: usize, after: &[Inst], live: Live) -> bool {
        let before: SmallVec<[&Inst; 3]> =
            group.iter().filter_map(|&member| self.lines[member].inst()).collect();
        self.target.admits(&Merge {
            before: &before,
            after,
            location: self.lines[home].item.location,
            live_registers: live.registers,
            are_flags_live: !live.flags.is_empty(),
        })
    }

    /// Something cheaper than `group`: an instruction, or none at all.
    fn replacement(&self, group: &[usize], live: Live) -> Option<Option<Inst>> {
        let mut effects = self.compose(group)?;
        self.drop_dead(&mut effects, live);
        if effects.is_empty() {
            return Some(None);
        }
        let keeps_upper = |&at: &usize| {
            let form = self.lines[at].inst().map(|inst| &self.machine.forms[inst.form]);
            form.is_some_and(|form| form.keeps_upper) || self.copy(at).is_some()
        };
        let inst = self.realize(effects, live, group.iter().all(keeps_upper))?;
        let before: f32 = group.iter().map(|&at| self.cost(at)).sum();
        (self.target.cost(&inst) < before - LEAST_GAIN).then_some(Some(inst))
    }
}
