//! Following instructions from step to step.
//!
//! Every step passes an instruction's location on to whatever it makes of the instruction. So each
//! instruction is given a [`Mark`] in place of its location, and a new one whenever something
//! happens to it. A mark knows the marks that it came from, and the true location.

use super::names::Place;
use crate::pipeline::StageId;
use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use rewright_ir::{Function, Globals, Location, Map, Set, Symbol, text};
use rewright_rewriting::trace::{Application, ApplicationId, Merged, Trace};
use rewright_ruleset::RuleId;
use rewright_targets::code::{Code, Inst, Operand};
use rewright_targets::machine::FormId;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Mark(u32);
entity_impl!(Mark, "mark");

/// Events are numbered in the order in which they happened.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EventId(u32);
entity_impl!(EventId, "event");

#[derive(Clone, Debug)]
pub struct MarkData {
    pub location: Location,
    /// The first mark of the same instruction.
    pub origin: Mark,
    /// The instruction's mark before this one.
    pub previous: Option<Mark>,
    /// The other instructions that have become part of it.
    pub absorbed: Vec<Mark>,
    pub events: Vec<EventId>,
    function: Symbol,
    kind: Kind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Kind {
    Parameter,
    Operation(&'static str),
    /// The instruction's form, then those of its modes. Empty for an item that is no instruction.
    Code(Vec<FormId>),
}

#[derive(Clone, Debug)]
pub struct Event {
    pub stage: StageId,
    pub change: Change,
}

#[derive(Clone, Debug)]
pub enum Change {
    Rule {
        rule: RuleId,
        before: String,
        after: String,
    },
    Merge {
        name: String,
        before: String,
        after: String,
    },
    Edit(Clause, String),
    Added,
    Rewritten,
    /// With the clause that asked for it.
    CopiedFrom(Symbol, Option<Clause>),
}

/// A clause of a step.
#[derive(Clone, Debug)]
pub struct Clause {
    pub step: String,
    pub place: Place,
}

/// Locations from this one on stand for an instruction that the running step has edited.
const EDITED: usize = 1 << 31;

pub struct History {
    /// Locations from this one on are marks.
    base: usize,
    pub marks: PrimaryMap<Mark, MarkData>,
    pub events: PrimaryMap<EventId, Event>,
    /// The instructions of each function, each after its operands and with them.
    layouts: Map<Symbol, Vec<(Mark, Vec<Mark>)>>,
    /// For each location from [`EDITED`] on, the one that it took the place of, and why.
    edited: Vec<(Location, Vec<EventId>)>,
    /// For each function, the instructions that the running step has replaced.
    replaced: Map<Symbol, Vec<(Mark, EventId)>>,
    /// For each function, the callees that the running step has inlined.
    pub inlined: Map<Symbol, Vec<(Symbol, Clause)>>,
}

/// What one step has made of the marks that it was given.
#[derive(Default)]
struct Succession {
    next: Map<Mark, Mark>,
    /// The old marks of the instructions that rules changed.
    rewritten: Set<Mark>,
}

pub fn forms_of(inst: &Inst) -> Vec<FormId> {
    let nested = inst.operands.iter().flat_map(|operand| match operand {
        Operand::Nested(inner) => forms_of(inner),
        _ => Vec::new(),
    });
    [inst.form].into_iter().chain(nested).collect()
}

fn visit_function(function: &mut Function, mut visit: impl FnMut(&mut Location, Kind)) {
    for block in function.blocks.values_mut() {
        for &param in &block.params {
            visit(&mut function.values[param].location, Kind::Parameter);
        }
        for &inst in &block.insts {
            let data = &mut function.values[inst];
            visit(&mut data.location, Kind::Operation(text::op_name(data.op)));
        }
        let kind = Kind::Operation(text::exit_name(&block.terminator.exit));
        visit(&mut block.terminator.location, kind);
    }
}

fn visit_code(code: &mut Code, mut visit: impl FnMut(&mut Location, Vec<FormId>)) {
    let forms = |inst: Option<&mut Inst>| inst.map(|inst| forms_of(inst)).unwrap_or_default();
    for block in code.blocks.values_mut() {
        for item in &mut block.items {
            visit(&mut item.location, forms(item.body.inst_mut()));
        }
        visit(&mut block.exit_location, forms(block.exit.inst_mut()));
    }
}

impl History {
    pub fn new(globals: &Globals) -> History {
        let (marks, events, layouts, edited, replaced, inlined) = Default::default();
        History { base: globals.locations.len(), marks, events, layouts, edited, replaced, inlined }
    }

    pub fn mark(&self, location: Location) -> Option<Mark> {
        location.index().checked_sub(self.base).map(Mark::new)
    }

    fn disguise(&self, mark: Mark) -> Location {
        Location::new(self.base + mark.index())
    }

    /// The location for an instruction that an edit has made or changed, until its step ends.
    pub fn edit(&mut self, location: Location, event: EventId) -> Location {
        let (original, mut events) = self.unedited(location);
        events.push(event);
        self.edited.push((original, events));
        Location::new(EDITED + self.edited.len() - 1)
    }

    pub fn replace(&mut self, function: Symbol, location: Location, event: EventId) {
        let mark = self.mark(self.unedited(location).0);
        self.replaced.entry(function).or_default().extend(mark.map(|mark| (mark, event)));
    }

    fn unedited(&self, location: Location) -> (Location, Vec<EventId>) {
        let at = location.index().checked_sub(EDITED);
        at.map_or((location, Vec::new()), |at| self.edited[at].clone())
    }

    /// Marks a function anew after `stage`, or for the first time if there is none.
    pub fn follow(&mut self, function: &mut Function, stage: Option<StageId>, trace: &Trace) {
        let symbol = function.symbol;
        let (mut kept, mut edits) = (Set::default(), Vec::new());
        visit_function(function, |location, _| {
            let (original, events) = self.unedited(*location);
            *location = original;
            kept.extend(self.mark(original));
            edits.push(events);
        });
        let inlined = self.inlined.remove(&symbol).unwrap_or_default();
        // What a callee had inlined in the same step comes with it.
        let copied = |from: Symbol| {
            let call = inlined.iter().find(|it| it.0 == from).or(inlined.first());
            Change::CopiedFrom(from, call.map(|it| it.1.clone()))
        };
        let mut edits = edits.into_iter();
        let succession = self.succeed(symbol, &kept, stage, trace);
        let mut taken = Set::default();
        visit_function(function, |location, kind| {
            let edits = edits.next().unwrap_or_default();
            let mark = match self.mark(*location) {
                None => self.begin(*location, symbol, kind, stage.filter(|_| edits.is_empty())),
                Some(old) => {
                    let mark = succession.of(old);
                    let data = &self.marks[mark];
                    let is_unexplained = data.kind != kind
                        && !succession.rewritten.contains(&old)
                        && edits.is_empty();
                    let change = (data.function != symbol)
                        .then(|| copied(data.function))
                        .or(is_unexplained.then_some(Change::Rewritten));
                    if change.is_none()
                        && edits.is_empty()
                        && data.kind == kind
                        && taken.insert(mark)
                    {
                        mark
                    } else {
                        self.extend(mark, symbol, kind, stage.zip(change))
                    }
                }
            };
            self.marks[mark].events.extend(edits);
            *location = self.disguise(mark);
        });
        self.layouts.insert(symbol, self.layout(function));
    }

    fn layout(&self, function: &Function) -> Vec<(Mark, Vec<Mark>)> {
        let mark = |value| self.mark(function.values[value].location);
        let mut layout = Vec::new();
        for block in function.blocks.values() {
            for &inst in &block.insts {
                let operands = function[inst].args.iter().copied().filter_map(mark).collect();
                layout.extend(mark(inst).map(|mark| (mark, operands)));
            }
            let operands = block.terminator.uses().filter_map(mark).collect();
            layout.extend(self.mark(block.terminator.location).map(|mark| (mark, operands)));
        }
        layout
    }

    /// Marks code that has just been selected. Gives each item's old location, form and new mark.
    pub fn follow_selection(
        &mut self,
        code: &mut Code,
        stage: StageId,
        trace: &Trace,
    ) -> Vec<(Location, FormId, Mark)> {
        let symbol = code.symbol;
        let mut kept = Set::default();
        visit_code(code, |location, _| kept.extend(self.mark(*location)));
        let succession = self.succeed(symbol, &kept, Some(stage), trace);
        let mut selected = Vec::new();
        visit_code(code, |location, forms| {
            let (form, kind) = (forms.first().copied(), Kind::Code(forms));
            let mark = match self.mark(*location) {
                Some(old) => self.extend(succession.of(old), symbol, kind, None),
                None => self.begin(*location, symbol, kind, None),
            };
            selected.extend(form.map(|form| (*location, form, mark)));
            *location = self.disguise(mark);
        });
        selected
    }

    /// Marks what a step after selection has added or changed. What it adds borrows the location of
    /// a neighbour, which is then still there.
    pub fn follow_code(&mut self, code: &mut Code, stage: StageId, trace: &Trace) {
        let (symbol, mut succession) = (code.symbol, self.rewrite_code(stage, trace));
        self.merge(std::mem::take(&mut code.merged), &mut succession);
        let (mut kept, mut taken) = (Set::default(), Set::default());
        visit_code(code, |location, forms| {
            let mark = self.mark(*location).map(|mark| succession.of(mark));
            kept.extend(mark.filter(|&mark| self.is_same_item(mark, &forms)));
        });
        visit_code(code, |location, forms| {
            let is_explained =
                self.mark(*location).is_some_and(|it| succession.rewritten.contains(&it));
            let old = self.mark(*location).map(|mark| succession.of(mark));
            let mark = match old.map(|old| (old, &self.marks[old])) {
                Some((old, data)) if data.kind.covers(&forms) && taken.insert(old) => old,
                // No two items share a mark, or both would get what one absorbs.
                Some((old, data)) if data.kind.covers(&forms) || is_explained => {
                    self.extend(old, symbol, Kind::Code(forms), None)
                }
                Some((old, data))
                    if self.is_same_item(old, &forms)
                        || !kept.contains(&old) && data.kind != Kind::Code(Vec::new()) =>
                {
                    self.extend(old, symbol, Kind::Code(forms), Some((stage, Change::Rewritten)))
                }
                Some((_, data)) => {
                    self.begin(data.location, symbol, Kind::Code(forms), Some(stage))
                }
                None => self.begin(*location, symbol, Kind::Code(forms), Some(stage)),
            };
            *location = self.disguise(mark);
        });
    }

    /// Adds to each mark the peepholes and merges that put something in its instruction's place.
    fn rewrite_code(&mut self, stage: StageId, trace: &Trace) -> Succession {
        let applied = trace.applications.values().cloned();
        let applied = applied.map(|Application { rule, location, before, after, .. }| {
            (location, Change::Rule { rule, before, after })
        });
        let merged = trace.merges.iter().cloned();
        let merged = merged.map(|Merged { name, location, before, after, .. }| {
            (location, Change::Merge { name, before, after })
        });
        let mut succession = Succession::default();
        for (location, change) in applied.chain(merged) {
            let Some(mark) = self.mark(location) else { continue };
            let MarkData { function, kind, .. } = self.marks[mark].clone();
            let next = self.extend(succession.of(mark), function, kind, Some((stage, change)));
            succession.next.insert(mark, next);
            succession.rewritten.insert(mark);
        }
        succession
    }

    /// Joins the marks of instructions that have become one. The result goes on from the one that
    /// was selected, where the other is only a copy or a spill that a later step added.
    fn merge(&mut self, merged: Vec<(Location, Location)>, succession: &mut Succession) {
        for (home, other) in merged {
            let (Some(home), Some(other)) = (self.mark(home), self.mark(other)) else { continue };
            let mut both = [home, other].map(|mark| succession.of(mark));
            both.sort_by_key(|&mark| self.is_added_code(mark));
            let data = MarkData {
                previous: Some(both[0]),
                absorbed: vec![both[1]],
                events: Vec::new(),
                kind: self.marks[home].kind.clone(),
                ..self.marks[both[0]]
            };
            succession.next.insert(home, self.marks.push(data));
        }
    }

    fn is_added_code(&self, mark: Mark) -> bool {
        matches!(self.marks[self.marks[mark].origin].kind, Kind::Code(_))
    }

    fn is_same_item(&self, mark: Mark, forms: &[FormId]) -> bool {
        !forms.is_empty() && self.marks[mark].kind.covers(&forms[..1])
    }

    /// Adds to each old mark the rules that changed its instruction, and the operands that are gone.
    fn succeed(
        &mut self,
        function: Symbol,
        kept: &Set<Mark>,
        stage: Option<StageId>,
        trace: &Trace,
    ) -> Succession {
        let mut succession = Succession::default();
        let Some(stage) = stage else { return succession };
        for (mark, event) in self.replaced.remove(&function).unwrap_or_default() {
            if !kept.contains(&mark) {
                let next =
                    self.extend(succession.of(mark), function, self.marks[mark].kind.clone(), None);
                self.marks[next].events.push(event);
                succession.next.insert(mark, next);
            }
        }
        let events = self.record(stage, trace);
        let mut uses: Map<Location, Vec<ApplicationId>> = Map::default();
        let mut covered: Map<Location, Vec<Location>> = Map::default();
        for &(location, application) in &trace.uses {
            uses.entry(location).or_default().push(application);
        }
        for decision in &trace.decisions {
            covered.entry(decision.location).or_default().extend(&decision.inputs);
        }
        for (mark, operands) in self.layouts.remove(&function).unwrap_or_default() {
            let location = self.disguise(mark);
            let used = trace.with_premises(uses.remove(&location).unwrap_or_default());
            let matched = used.iter().flat_map(|&used| &trace.applications[used].inputs).copied();
            let inputs = matched.chain(covered.remove(&location).unwrap_or_default());
            let gone = operands.into_iter().filter(|operand| !kept.contains(operand));
            let others = inputs.filter_map(|input| self.mark(input)).chain(gone);
            let mut absorbed: Vec<Mark> =
                others.filter(|&other| other != mark).map(|other| succession.of(other)).collect();
            absorbed.sort_unstable();
            absorbed.dedup();
            if !absorbed.is_empty() || !used.is_empty() {
                succession.rewritten.extend((!used.is_empty()).then_some(mark));
                let events = used.iter().map(|used| events[used]).collect();
                let previous = Some(succession.of(mark));
                let data = MarkData { previous, absorbed, events, ..self.marks[mark].clone() };
                succession.next.insert(mark, self.marks.push(data));
            }
        }
        succession
    }

    /// Makes an event of each application that the step's result rests on.
    fn record(&mut self, stage: StageId, trace: &Trace) -> Map<ApplicationId, EventId> {
        let used = trace.with_premises(trace.uses.iter().map(|&(_, used)| used));
        let record = |id: ApplicationId| {
            let applied = &trace.applications[id];
            let (before, after) = (applied.before.clone(), applied.after.clone());
            let change = Change::Rule { rule: applied.rule, before, after };
            (id, self.events.push(Event { stage, change }))
        };
        used.into_iter().map(record).collect()
    }

    /// The first mark of an instruction of the source, or of one that `stage` has added.
    fn begin(
        &mut self,
        location: Location,
        function: Symbol,
        kind: Kind,
        stage: Option<StageId>,
    ) -> Mark {
        let events = self.note(stage.map(|stage| (stage, Change::Added)));
        let (origin, previous, absorbed) = (self.marks.next_key(), None, Vec::new());
        self.marks.push(MarkData { location, origin, previous, absorbed, events, function, kind })
    }

    fn extend(
        &mut self,
        mark: Mark,
        function: Symbol,
        kind: Kind,
        change: Option<(StageId, Change)>,
    ) -> Mark {
        let MarkData { location, origin, .. } = self.marks[mark];
        let (events, previous, absorbed) = (self.note(change), Some(mark), Vec::new());
        self.marks.push(MarkData { location, origin, previous, absorbed, events, function, kind })
    }

    fn note(&mut self, change: Option<(StageId, Change)>) -> Vec<EventId> {
        change
            .map(|(stage, change)| self.events.push(Event { stage, change }))
            .into_iter()
            .collect()
    }

    /// The marks that an instruction has had, the latest first.
    pub fn lineage(&self, mark: Mark) -> impl Iterator<Item = Mark> {
        std::iter::successors(Some(mark), |&mark| self.marks[mark].previous)
    }

    /// What happened to an instruction, and the rules that changed what it absorbed, in order. Of
    /// the latter, only the nearest `limit` marks are looked at; the flag says that there are more.
    pub fn events_behind(&self, mark: Mark, limit: usize) -> (Vec<EventId>, bool) {
        let mut marks: Vec<Mark> = self.lineage(mark).collect();
        let (own, mut next) = (marks.len(), 0);
        let mut seen: Set<Mark> = marks.iter().copied().collect();
        let mut events = Vec::new();
        while next < marks.len().min(own + limit) {
            let data = &self.marks[marks[next]];
            let is_rule = |event: EventId| {
                matches!(
                    self.events[event].change,
                    Change::Rule { .. } | Change::Merge { .. } | Change::Edit(..)
                )
            };
            events
                .extend(data.events.iter().copied().filter(|&event| next < own || is_rule(event)));
            marks.extend(data.absorbed.iter().chain(&data.previous).filter(|&&m| seen.insert(m)));
            next += 1;
        }
        events.sort_unstable();
        events.dedup();
        (events, next < marks.len())
    }
}

impl Kind {
    /// Whether this is machine code that has all these forms.
    fn covers(&self, forms: &[FormId]) -> bool {
        matches!(self, Kind::Code(own) if forms.iter().all(|form| own.contains(form)))
    }
}

impl Succession {
    fn of(&self, mark: Mark) -> Mark {
        self.next.get(&mark).copied().unwrap_or(mark)
    }
}
