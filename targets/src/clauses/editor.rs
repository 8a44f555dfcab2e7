//! Applying the edits of one round. One that conflicts with an earlier one is dropped.

use super::compose::Instruction;
use super::data::Line;
use super::edit::{At, Change, Edit};
use super::listing::{Graph, History, Round};
use crate::code::{Body, Code, Exit, Inst, Item, Operand, Virtual};
use crate::machine::{Register, Role};
use crate::merge::{Merge, mnemonic, spell};
use crate::target::Target;
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, SecondaryMap};
use rewright_ir::{Block, Location};
use smallvec::SmallVec;

/// What the edits so far have done to a line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    Untouched,
    /// It does another's work, so it must stay.
    ReliedOn,
    /// It reads other registers.
    Renamed,
    /// It lies among the lines of a merge, whose facts would not survive a change to it.
    Passed,
    Rewritten,
    Moved,
    Deleted,
}

pub struct Editor<'a> {
    code: &'a mut Code,
    target: &'a Target<'a>,
    history: &'a mut History,
    round: Round,
    states: Vec<State>,
    /// The items that go before each line.
    added: Vec<(Line, Item)>,
    stand_ins: SecondaryMap<Virtual, PackedOption<Virtual>>,
    bypassed: SecondaryMap<Block, PackedOption<Block>>,
    changes_graph: bool,
}

fn is_free_to_read(role: Role) -> bool {
    matches!(role, Role::Register { fixed: None, written: false, .. })
}

impl<'a> Editor<'a> {
    pub fn new(
        code: &'a mut Code,
        target: &'a Target<'a>,
        history: &'a mut History,
        round: Round,
    ) -> Editor<'a> {
        let lines = code.order.iter().map(|&block| code.blocks[block].items.len() + 1).sum();
        let (states, (added, stand_ins, bypassed, changes_graph)) =
            (vec![State::Untouched; lines], Default::default());
        Editor { code, target, history, round, states, added, stand_ins, bypassed, changes_graph }
    }

    fn state(&self, at: At) -> State {
        self.states[at.line.index()]
    }

    fn mark(&mut self, at: At, state: State) {
        self.states[at.line.index()] = state;
        self.history.edited[at.block] = self.round;
    }

    fn item(&mut self, at: At) -> &mut Item {
        &mut self.code.blocks[at.block].items[at.index]
    }

    pub fn location(&self, at: At) -> Location {
        let block = &self.code.blocks[at.block];
        block.items.get(at.index).map_or(block.exit_location, |item| item.location)
    }

    /// The line that `edit` changes, and what becomes of it.
    pub fn sides(&self, edit: &Edit) -> [String; 2] {
        let machine = self.target.machine;
        let spell = |inst: &Inst| {
            if self.code.is_allocated { spell([inst], machine) } else { mnemonic(inst, machine) }
        };
        let line = |at: At| {
            self.code.blocks[at.block]
                .inst(at.index)
                .map_or(format!("a line of {}", at.block), spell)
        };
        let name = |register: Register| &machine.registers[register].name;
        let after = match &edit.change {
            Change::Delete => "nothing".to_owned(),
            Change::MoveBefore(next) => format!("the same, before {}", line(*next)),
            Change::Replace { by, .. } => format!("what {} gave", line(*by)),
            Change::RepeatBefore(user) => format!("the same, and again before {}", line(*user)),
            Change::Merge { new, .. } | Change::Rewrite(new) => {
                new.inst.as_ref().map_or("nothing".to_owned(), spell)
            }
            Change::Coalesce { to, from, .. } => {
                format!("nothing, with {} for {}", name(*to), name(*from))
            }
            Change::Rename { old, new } => {
                format!("the same, with {} for {}", name(*new), name(*old))
            }
            Change::TailCall => "a tail call".to_owned(),
            Change::Jump(to) => format!("a jump to {to}"),
            Change::Bypass(to) => format!("nothing, with {to} for {}", edit.at.block),
        };
        [line(edit.at), after]
    }

    /// Whether `edit` conflicts with none that has been made. In any case its block counts as edited,
    /// so that a step knows to look there again.
    pub fn allows(&mut self, edit: &Edit) -> bool {
        use State::*;
        self.history.edited[edit.at.block] = self.round;
        let (own, is_untouched) = (self.state(edit.at), |at: &At| self.state(*at) == Untouched);
        let is_clear = |first: At, last: At| {
            self.states[first.line.index()..=last.line.index()]
                .iter()
                .rev()
                .all(|it| matches!(it, Untouched | Deleted))
        };
        match &edit.change {
            Change::Replace { by, mirrored, .. } => {
                own == Untouched
                    && matches!(self.state(*by), Untouched | ReliedOn | Moved)
                    && mirrored.iter().all(|test| is_untouched(&test.0))
            }
            Change::RepeatBefore(user) => matches!(self.state(*user), Untouched | ReliedOn),
            Change::Merge { group, .. } => {
                group.iter().all(is_untouched) && is_clear(group[0], group[group.len() - 1])
            }
            Change::Coalesce { origin, .. } => {
                own == Untouched && is_untouched(origin) && is_clear(*origin, edit.at)
            }
            Change::Rename { old, .. } => {
                let mut may_choose = false;
                if let Some(inst) = self.code.blocks[edit.at.block].inst(edit.at.index) {
                    inst.visit(self.target.machine, &mut |variable, operand| {
                        may_choose |=
                            *operand == Operand::Register(*old) && is_free_to_read(variable.role)
                    });
                }
                may_choose && matches!(own, Untouched | ReliedOn | Renamed)
            }
            Change::Bypass(to) => {
                *to != edit.at.block
                    && self.bypassed[edit.at.block].is_none()
                    && self.bypassed[*to].is_none()
            }
            _ => own == Untouched,
        }
    }

    /// Makes an edit that it [allows](Editor::allows), and says whether that changed anything.
    pub fn apply(&mut self, Edit { at, change, .. }: Edit) -> bool {
        match change {
            Change::Delete => self.mark(at, State::Deleted),
            Change::MoveBefore(next) => {
                let item = self.item(at).clone();
                self.add(next, item);
                self.mark(at, State::Moved);
            }
            Change::Replace { by, results, mirrored } => {
                results.into_iter().for_each(|(own, other)| self.stand_ins[own] = other.into());
                mirrored.into_iter().for_each(|(test, inst)| self.rewrite(test, Some(inst)));
                self.absorb(by, at);
                if self.state(by) == State::Untouched {
                    self.states[by.line.index()] = State::ReliedOn;
                }
            }
            Change::RepeatBefore(user) => self.repeat(at, user),
            Change::Merge { group, new } => return self.merge(at, &group, new),
            Change::Coalesce { origin, to, from } => {
                for (line, index) in (origin.line.index()..).zip(origin.index..at.index) {
                    let at = At { line: Line::new(line), index, ..at };
                    if self.state(at) != State::Deleted {
                        self.rename(at, from, to, |_| true);
                        self.mark(at, State::Rewritten);
                    }
                }
                self.absorb(origin, at);
            }
            Change::Rewrite(new) => self.rewrite(at, new.inst),
            Change::Rename { old, new } => {
                self.rename(at, old, new, is_free_to_read);
                self.mark(at, State::Renamed);
            }
            Change::TailCall => {
                let Body::Call(call) = &mut self.item(at).body else { return false };
                call.is_last = true;
                let results = call.results.clone();
                self.mark(at, State::Rewritten);
                if !self.code.blocks[at.block].exit.returns() {
                    (self.code.blocks[at.block].exit, self.changes_graph) =
                        (Exit::Return(results), true);
                }
            }
            Change::Jump(to) => {
                (self.code.blocks[at.block].exit, self.changes_graph) =
                    (Exit::Jump(to, Vec::new()), true);
                self.mark(at, State::Rewritten);
            }
            Change::Bypass(to) => {
                let labels = std::mem::take(&mut self.code.blocks[at.block].labels);
                self.code.blocks[to].labels.extend(labels);
                (self.bypassed[at.block], self.changes_graph) = (to.into(), true);
            }
        }
        true
    }

    fn add(&mut self, next: At, item: Item) {
        self.added.push((next.line, item));
        self.history.edited[next.block] = self.round;
    }

    fn rewrite(&mut self, at: At, new: Option<Inst>) {
        self.mark(at, if new.is_some() { State::Rewritten } else { State::Deleted });
        if let Some((old, new)) = self.code.blocks[at.block].inst_mut(at.index).zip(new) {
            *old = new;
        }
    }

    /// Deletes the line `at`, whose work `home` now does.
    fn absorb(&mut self, home: At, at: At) {
        self.code.merged.push((self.location(home), self.location(at)));
        self.mark(at, State::Deleted);
    }

    /// Gives `user` a copy of the line `at`, with results of its own.
    fn repeat(&mut self, at: At, user: At) {
        let mut item = Item { location: self.location(user), ..self.item(at).clone() };
        let mut fresh: SmallVec<[(Virtual, Virtual); 2]> = SmallVec::new();
        let (virtuals, machine) = (&mut self.code.virtuals, self.target.machine);
        let mut renew = |operand: &mut Operand| {
            if let Operand::Virtual { written, .. } = operand
                && let Some(old) = written.expand()
            {
                let new = virtuals.push(virtuals[old]);
                *written = new.into();
                fresh.push((old, new));
            }
        };
        match &mut item.body {
            Body::Inst(inst) => inst.visit_mut(machine, &mut |_, operand| renew(operand)),
            Body::Incoming(operand) | Body::Undefined(operand) => renew(operand),
            _ => {}
        }
        let rename =
            |value: Virtual| fresh.iter().find(|it| it.0 == value).map_or(value, |it| it.1);
        let operands =
            self.item(user).body.inst_mut().into_iter().flat_map(|inst| &mut inst.operands);
        operands.for_each(|operand| operand.map_reads(&rename));
        self.add(user, item);
    }

    fn merge(&mut self, home: At, group: &[At], Instruction { inst, live }: Instruction) -> bool {
        let block = &self.code.blocks[home.block];
        let before: SmallVec<[&Inst; 3]> =
            group.iter().filter_map(|at| block.inst(at.index)).collect();
        if !self.target.admits(&Merge {
            before: &before,
            after: inst.as_slice(),
            location: self.location(home),
            live_registers: live.registers,
            are_flags_live: live.flags,
        }) {
            self.history.refused.insert((before.into_iter().cloned().collect(), inst));
            return false;
        }
        drop(before);
        let span = &mut self.states[group[0].line.index()..group[group.len() - 1].line.index()];
        span.iter_mut().filter(|it| **it == State::Untouched).for_each(|it| *it = State::Passed);
        for &other in group.iter().filter(|&&other| other != home) {
            if inst.is_some() { self.absorb(home, other) } else { self.mark(other, State::Deleted) }
        }
        self.rewrite(home, inst);
        true
    }

    fn rename(&mut self, at: At, old: Register, new: Register, applies: fn(Role) -> bool) {
        let Some(inst) = self.code.blocks[at.block].inst_mut(at.index) else { return };
        inst.visit_mut(self.target.machine, &mut |variable, operand| {
            if *operand == Operand::Register(old) && applies(variable.role) {
                *operand = Operand::Register(new);
            }
        });
    }

    /// Does what would have changed the numbers of lines and blocks.
    pub fn finish(mut self) {
        self.rebuild_blocks();
        let Editor { code, history, stand_ins, bypassed, .. } = self;
        if stand_ins.values().next().is_some() {
            code.map_reads(|value| stand_ins[value].expand().unwrap_or(value));
        }
        if bypassed.values().next().is_some() {
            for target in code.blocks.values_mut().flat_map(|block| block.exit.successors_mut()) {
                *target = bypassed[*target].expand().unwrap_or(*target);
            }
        }
        if self.changes_graph {
            code.drop_unreachable();
            (history.graph, history.origins) = (Graph::default(), Vec::new());
        }
    }

    fn rebuild_blocks(&mut self) {
        self.added.sort_by_key(|added| added.0);
        let (mut added, mut start) = (std::mem::take(&mut self.added).into_iter().peekable(), 0);
        let origins = &mut self.history.origins;
        origins.clear();
        for &block in &self.code.order {
            let items = &mut self.code.blocks[block].items;
            let lines = start..start + items.len() + 1;
            start = lines.end;
            let is_gone = |line: usize| matches!(self.states[line], State::Moved | State::Deleted);
            let origin = |line: usize| {
                let is_same =
                    matches!(self.states[line], State::Untouched | State::ReliedOn | State::Passed);
                PackedOption::from(is_same.then(|| Line::new(line)))
            };
            if added.peek().is_none_or(|next| next.0.index() >= lines.end) {
                let mut numbers = lines.clone();
                if self.history.edited[block] == self.round {
                    items.retain(|_| !numbers.next().is_some_and(is_gone));
                }
                origins.extend(lines.filter(|&line| !is_gone(line)).map(origin));
                continue;
            }
            let mut old = std::mem::take(items).into_iter();
            for line in lines {
                while let Some((_, item)) = added.next_if(|next| next.0.index() == line) {
                    items.push(item);
                    origins.push(None.into());
                }
                items.extend(old.next().filter(|_| !is_gone(line)));
                origins.extend((!is_gone(line)).then(|| origin(line)));
            }
        }
    }
}
