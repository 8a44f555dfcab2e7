//! Running a step that reads relations over the module, inlines, or changes symbols.

use super::round::{MOST_ROUNDS, Run};
use super::step::{Report, TextStep};
use crate::step::Context;
use cranelift_entity::{EntityRef, SecondaryMap};
use rayon::prelude::*;
use rewright_analyses::{Cfg, Edit, EditKind, ModuleFacts, ModuleInputs, StepInputs, forget};
use rewright_edits::{Bodies, apply_to_module};
use rewright_ir::{Block, Diagnostic, Function, Module, Symbol, verify};
use std::sync::Arc;

/// The place of each function among those of the module.
type Places = SecondaryMap<Symbol, Option<usize>>;

/// The place of a function, what it has become, and whether it asks for another round.
type Edited = (usize, Function, Report, bool);

impl TextStep {
    /// It is given compact functions, and leaves such.
    pub fn on_module(
        &self,
        settings: &[(String, u32)],
        context: &Context<'_, '_>,
        module: &mut Module,
    ) -> Result<Report, Diagnostic> {
        Run { step: self, settings, context }.on_module(module)
    }
}

impl Run<'_, '_> {
    fn on_module(self, module: &mut Module) -> Result<Report, Diagnostic> {
        let (mut report, pass) = (Report::default(), &self.step.pass);
        for need in &self.step.needs {
            let done = self.of_need(need).on_module(module)?;
            report += Report { changed: done.changed && need.needs_module(), ..done };
        }
        let mut budgets = SecondaryMap::new();
        module.functions.iter().for_each(|it| budgets[it.symbol] = self.budget(it));
        for round in 1..=MOST_ROUNDS {
            let (timer, mut inputs) = (self.timer(), self.inputs(round));
            if self.step.kinds().any(|kind| kind == EditKind::Inline) {
                inputs.requested = Some(Arc::new(self.context.hooks.calls_to_inline(module)));
            }
            let facts = ModuleFacts::for_step(
                self.program(),
                pass,
                inputs.clone(),
                &module.functions,
                &module.globals,
            )?;
            let mut edits = facts.edits(pass)?;
            let is_order =
                |it: &Edit| matches!(it.kind, EditKind::AgainOnModule | EditKind::WaitFor);
            let orders: Vec<Edit> = edits.extract_if(.., |it| is_order(it)).collect();
            if self.step.kinds().any(EditKind::is_of_module) {
                self.show(facts.snapshot(), None, &module.globals, &mut edits);
            }
            let reads = facts.into_inputs(self.program(), pass)?;
            drop(timer);
            let (mut done, mut again) = match self.step.kinds().all(EditKind::is_of_module) {
                true => (Report::default(), false),
                false => self.on_functions(module, reads, inputs, &orders, &budgets)?,
            };
            again |= orders.iter().any(|edit| edit.kind == EditKind::AgainOnModule);
            let monitor = self.context.monitor.filter(|_| !edits.is_empty());
            done.derived += edits.len() as u64;
            apply_to_module(module, &mut edits);
            monitor.inspect(|it| it.made(&edits, false));
            done += Report {
                changed: !edits.is_empty(),
                made: edits.len() as u64,
                ..Report::default()
            };
            if !edits.is_empty() && (self.step.is_added || self.context.is_doubted) {
                verify(module).map_err(|error| self.broke(error))?;
            }
            report += done;
            if !(again && done.changed) {
                return Ok(report);
            }
        }
        self.unsettled(report, None)
    }

    /// Gives the report, and whether any function asks for another round.
    fn on_functions(
        self,
        module: &mut Module,
        mut reads: ModuleInputs<'_>,
        mut inputs: StepInputs,
        edits: &[Edit],
        budgets: &SecondaryMap<Symbol, usize>,
    ) -> Result<(Report, bool), Diagnostic> {
        let mut places = Places::new();
        module.functions.iter().zip(0..).for_each(|(it, place)| places[it.symbol] = Some(place));
        let mut visits = vec![(0..module.functions.len()).collect::<Vec<usize>>()];
        if self.step.kinds().any(|kind| kind == EditKind::WaitFor) {
            let levels = levels(module, &places, edits);
            let all = visits.remove(0);
            visits.resize(levels.values().copied().max().unwrap_or(0) as usize, Vec::new());
            for place in all {
                let level = levels[module.functions[place].symbol].checked_sub(1);
                level.inspect(|&level| visits[level as usize].push(place));
            }
            inputs.levels = Some(Arc::new(levels));
        }
        let (mut report, mut again) = (Report::default(), false);
        for (level, visited) in visits.iter().enumerate() {
            let (globals, hooks) = (&module.globals, self.context.hooks);
            let bodies = Bodies { functions: &module.functions, places: Some(&places) };
            let visit = |&place: &usize| {
                forget();
                let function = &module.functions[place];
                let mut snapshot = reads.snapshot(function, hooks.distinct(function, globals));
                let (edits, again) =
                    self.derive(&mut snapshot, inputs.clone(), function, globals)?;
                if edits.is_empty() {
                    return Ok(None);
                }
                let (mut function, budget) = (function.clone(), budgets[function.symbol]);
                let done =
                    self.apply(&snapshot, edits, &mut function, (globals, bodies, budget))?;
                Ok(Some((place, function, done, again)))
            };
            let results: Vec<Result<Option<Edited>, Diagnostic>> =
                visited.par_iter().map(visit).collect();
            let mut changed = Vec::new();
            for result in results {
                let Some((place, function, done, asks)) = result? else { continue };
                module.functions[place] = function;
                changed.push(place);
                report += done;
                again |= asks;
            }
            if level + 1 < visits.len() {
                let _timer = self.timer();
                reads.refresh(&changed, module, &inputs)?;
            }
        }
        Ok((report, again))
    }
}

/// A function that waits for none has level 0. A search from the one with the greatest key cuts each
/// cycle, and so does that at a call of this one.
fn levels(module: &Module, places: &Places, edits: &[Edit]) -> SecondaryMap<Symbol, u32> {
    let node = |name: i64| {
        let symbol =
            u32::try_from(name).ok().filter(|&it| (it as usize) < module.globals.symbols.len())?;
        Some(Block::new(1 + places[Symbol::from_bits(symbol)]?))
    };
    let (mut awaited, mut roots) = (vec![Vec::new(); 1 + module.functions.len()], Vec::new());
    for edit in edits.iter().filter(|edit| edit.kind == EditKind::WaitFor) {
        if let Some((waiter, other)) = node(edit.columns[0]).zip(node(edit.columns[2])) {
            awaited[waiter.index()].push(other);
            roots.push((edit.columns[1], waiter));
        }
    }
    roots.sort_unstable();
    awaited[0] = roots.into_iter().map(|root| root.1).collect();
    let (graph, mut levels) = (Cfg::from_successors(awaited), SecondaryMap::new());
    let symbol = |node: Block| module.functions[node.index() - 1].symbol;
    for &waiter in graph.order()[1..].iter().rev() {
        let below = graph.successors(waiter).iter().filter(|&&it| !graph.retreats(waiter, it));
        levels[symbol(waiter)] = below.map(|&it| levels[symbol(it)] + 1).max().unwrap_or(0);
    }
    levels
}
