//! Putting together what is known of each emitted instruction.

use super::history::{Change, Clause, EventId, History, Mark};
use super::names::{Place, Places, Step};
use super::report::{Alternative, Instruction, Link};
use super::snapshot::template;
use crate::Compiler;
use crate::pipeline::StageId;
use rewright_ir::{Globals, Location, Map, Set};
use rewright_rewriting::trace::{Decision, Outcome, Trace};
use rewright_targets::Listed;
use rewright_targets::machine::{FormId, Transfer};

/// How many marks of absorbed instructions one chain is gathered from.
const MAX_ABSORBED: usize = 400;

pub struct Lister<'a> {
    compiler: &'a Compiler,
    places: Places,
    /// What lost to the instruction with each mark.
    losers: Map<Mark, Vec<Alternative>>,
}

impl<'a> Lister<'a> {
    pub fn new(compiler: &'a Compiler) -> Lister<'a> {
        Lister { compiler, places: Places::new(compiler), losers: Map::default() }
    }

    /// Keeps the forms that a step on the IR passed over.
    pub fn note_losers(&mut self, history: &History, stage: StageId, trace: &Trace) {
        for decision in trace.decisions.iter().filter(|decision| !decision.losers.is_empty()) {
            if let Some(mark) = history.mark(decision.location) {
                let losers = self.alternatives(stage, trace, decision);
                self.losers.entry(mark).or_default().extend(losers);
            }
        }
    }

    /// Pairs each selected instruction with the decision that chose its form at its location.
    pub fn note_selection(&mut self, selected: &[(Location, FormId, Mark)], trace: &Trace) {
        let mut decisions: Map<(Location, Option<u32>), Vec<&Decision>> = Map::default();
        for decision in trace.decisions.iter().rev() {
            decisions.entry((decision.location, decision.chosen.form)).or_default().push(decision);
        }
        for &(location, form, mark) in selected {
            let own = decisions.get_mut(&(location, Some(form.as_u32()))).and_then(Vec::pop);
            let mut pending: Vec<&Decision> = own.into_iter().collect();
            let mut losers = Vec::new();
            while let Some(decision) = pending.pop() {
                losers.extend(self.alternatives(self.compiler.pipeline.select.id, trace, decision));
                let operands = decision.operands.iter().map(|&index| &trace.decisions[index]);
                pending.extend(operands.filter(|operand| self.is_mode(&operand.chosen)));
            }
            self.losers.insert(mark, losers);
        }
    }

    /// Whether the outcome is part of its user's instruction.
    fn is_mode(&self, outcome: &Outcome) -> bool {
        outcome.form.is_some_and(|form| {
            let transfers = &self.compiler.machine.forms[FormId::from_u32(form)].transfers;
            matches!(transfers[..], [Transfer::Yield(_) | Transfer::Flags(..)])
        })
    }

    /// Those that differ only by the order of operands or by a mode are given once.
    fn alternatives(&self, stage: StageId, trace: &Trace, decision: &Decision) -> Vec<Alternative> {
        let Compiler { machine, rules, .. } = self.compiler;
        let key = |outcome: &Outcome| {
            let mut parts: Vec<&str> = outcome.term.split(['(', ')', ',', ' ']).collect();
            parts.sort_unstable();
            (parts.concat(), outcome.form)
        };
        let mut seen: Set<_> = [key(&decision.chosen)].into_iter().collect();
        let shared = trace.with_premises(decision.chosen.applications.iter().copied());
        let alternative = |loser: &Outcome| {
            let form = loser.form.map(FormId::from_u32);
            let mut made = trace.with_premises(loser.applications.iter().copied());
            made.retain(|id| !shared.contains(id));
            let mut names: Vec<String> = made
                .iter()
                .map(|&id| rules.rules[trace.applications[id].rule].name.clone())
                .collect();
            names.dedup();
            Alternative {
                step: Step::of(self.compiler, stage),
                term: loser.term.clone(),
                instruction: form.map(|form| template(&machine.forms[form])),
                description: form.map(|form| self.places.forms[form].clone()),
                rules: names,
                cost: loser.cost,
                winner: decision.chosen.term.clone(),
                winner_cost: decision.chosen.cost,
            }
        };
        decision.losers.iter().filter(|loser| seen.insert(key(loser))).map(alternative).collect()
    }

    pub fn instructions(
        &self,
        history: &History,
        globals: &Globals,
        listing: Vec<Listed>,
    ) -> Vec<Instruction> {
        let (mut instructions, mut label) = (Vec::new(), None);
        for Listed { text, inst } in listing {
            let Some((inst, location)) = inst else {
                label = Some(label.map_or(text.clone(), |earlier| format!("{earlier} {text}")));
                continue;
            };
            let (mark, cost) = (history.mark(location), inst.cost(&self.compiler.machine));
            let (events, is_chain_cut) =
                mark.map(|mark| history.events_behind(mark, MAX_ABSORBED)).unwrap_or_default();
            let lineage = mark.into_iter().flat_map(|mark| history.lineage(mark));
            let location = mark.map_or(location, |mark| history.marks[mark].location);
            instructions.push(Instruction {
                label: label.take(),
                text: text.replace('\t', " "),
                source: Place::of_location(globals, location),
                description: self.places.forms[inst.form].clone(),
                time: cost.time,
                size: cost.size,
                chain: events.into_iter().map(|event| self.link(history, globals, event)).collect(),
                is_chain_cut,
                alternatives: self.lost_to(lineage),
                mark,
            });
        }
        instructions
    }

    /// A form that loses in every step is given for the last, as only its values' numbers differ.
    fn lost_to(&self, lineage: impl Iterator<Item = Mark>) -> Vec<Alternative> {
        let all = lineage.filter_map(|mark| self.losers.get(&mark)).flatten();
        let mut seen = Set::default();
        let mut is_new = |loser: &Alternative| {
            let shape: String = loser.term.chars().filter(|c| !c.is_ascii_digit()).collect();
            loser.instruction.is_some() || seen.insert(shape)
        };
        all.filter(|loser| is_new(loser)).cloned().collect()
    }

    fn link(&self, history: &History, globals: &Globals, event: EventId) -> Link {
        let event = &history.events[event];
        let of_clause = |it: &Clause| (Some(it.step.clone()), Some(it.place.clone()));
        let ((rule, place), change) = match &event.change {
            Change::Rule { rule, before, after } => {
                let name = self.compiler.rules.rules[*rule].name.clone();
                (
                    (Some(name), Some(self.places.rules[*rule].clone())),
                    format!("{before} => {after}"),
                )
            }
            Change::Merge { name, before, after } => {
                ((Some(name.clone()), None), format!("{before} => {after}"))
            }
            Change::Edit(clause, edit) => (of_clause(clause), edit.clone()),
            Change::Added => ((None, None), "added by this step".to_owned()),
            Change::Rewritten => ((None, None), "rewritten by this step".to_owned()),
            Change::CopiedFrom(callee, clause) => (
                clause.as_ref().map(of_clause).unwrap_or_default(),
                format!("copied from {}", globals.name(*callee)),
            ),
        };
        Link { step: Step::of(self.compiler, event.stage), rule, place, change }
    }
}
