//! What became of the edits of a step, and how near each clause came that derived none.

use super::{Finding, MAX_ALIKE, Verdict, WhyNot};
use crate::explain::names::{Place, Step};
use crate::explain::observe::lock;
use crate::pipeline::StageId;
use crate::run::Watch;
use crate::{Compiler, Program};
use rewright_analyses::{Edit, EditKind, Speller};
use rewright_datalog::{Miss, Pass, Sort};
use rewright_ir::{Block, Diagnostic, Function, Location, Map, Set, Symbol, Value};
use rewright_passes::{Monitor, Round};
use rewright_rewriting::trace::Tracer;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

struct Inquest<'a> {
    compiler: &'a Compiler,
    program: &'a rewright_datalog::Program,
    pass: &'a Pass,
    focus: Option<Symbol>,
    state: Mutex<State>,
}

struct State {
    stage: StageId,
    /// The edits of each round that is under way. Each finding so far only spells its edit.
    open: Vec<Vec<(Edit, Finding)>>,
    findings: Vec<Finding>,
    /// The lines of the clauses that have derived an edit.
    fruitful: Set<u32>,
    /// The nearest that the clause on each line has come, with its progress.
    misses: BTreeMap<u32, (u32, Finding)>,
}

pub(super) fn why_not(
    compiler: &Compiler,
    program: &Program,
    pass: &Pass,
    focus: Option<Symbol>,
) -> Result<WhyNot, Diagnostic> {
    let (relations, pipeline) = (compiler.rules.relations.clone(), &compiler.pipeline);
    let (open, findings, fruitful, misses) = Default::default();
    let state = Mutex::new(State { stage: pipeline.emit, open, findings, fruitful, misses });
    let inquest = Inquest { compiler, program: relations.program(), pass, focus, state };
    compiler
        .run_watched(&mut program.0.clone(), Some(&inquest), |run, module| run.lower(module))?;
    let State { mut findings, fruitful, mut misses, .. } =
        inquest.state.into_inner().unwrap_or_else(PoisonError::into_inner);
    findings.sort_by_key(|it| it.verdict);
    let alike = findings.chunk_by(|a, b| a.verdict == b.verdict);
    let mut kept: Vec<Finding> = alike.flat_map(|it| it.iter().take(MAX_ALIKE)).cloned().collect();
    let omitted = findings.len() - kept.len();
    misses.retain(|line, _| !fruitful.contains(line));
    kept.extend(misses.into_values().map(|it| it.1));
    if kept.is_empty() {
        let mut on_ir = pipeline.labels.iter().take_while(|it| it.0 != pipeline.select.id);
        let (verdict, text) = if pipeline.stages().any(|it| it.runs(&pass.name)) {
            (Verdict::Absent, "it ran, and none of its clauses derived an edit")
        } else if on_ir.any(|it| it.1.0 == pass.name)
            || compiler.options.disabled.contains(&pass.name)
        {
            (Verdict::Disabled, "it is turned off by `--disable`, or by the schedule")
        } else {
            (Verdict::NotScheduled, "the schedule does not run it, nor any step that needs it")
        };
        let text = text.to_owned();
        kept.push(Finding { verdict, function: None, step: None, source: None, text });
    }
    let place = Place { file: pass.file.clone(), line: pass.line };
    Ok(WhyNot { rule: pass.name.clone(), place, findings: kept, omitted, noun: "step" })
}

impl Inquest<'_> {
    fn is_suspect(&self, pass: &Pass) -> bool {
        (&pass.name, &pass.file, pass.line) == (&self.pass.name, &self.pass.file, self.pass.line)
    }

    fn finding(&self, stage: StageId, round: Round<'_>, at: Location, text: String) -> Finding {
        Finding {
            verdict: Verdict::Applied,
            function: round.function.map(|it| round.globals.name(it.symbol).to_owned()),
            step: Some(Step::of(self.compiler, stage)),
            source: Place::of_location(round.globals, at),
            text,
        }
    }

    fn note_misses(&self, state: &mut State, round: Round<'_>, speller: Speller<'_>) {
        let program = self.program;
        for &(kind, relation) in &self.pass.edits {
            let (kind, definition) = (EditKind::ALL[kind], &program.relations[relation]);
            if matches!(kind, EditKind::Again | EditKind::AgainOnModule | EditKind::WaitFor) {
                continue;
            }
            for clause in &definition.clauses {
                let mut shared =
                    definition.share.iter().flat_map(|&it| program.code(it).all_plans());
                let reads_function =
                    !kind.is_of_module() || shared.any(|it| Arc::ptr_eq(&it.clause, clause));
                let line = clause.source.line(clause.span);
                if reads_function != round.function.is_some() || state.fruitful.contains(&line) {
                    continue;
                }
                let Some(miss) = speller.database.nearest_miss(clause) else { continue };
                if state.misses.get(&line).is_none_or(|best| miss.progress > best.0) {
                    let at = round.function.and_then(|it| location(&miss, it)).unwrap_or_default();
                    let finding = self.finding(state.stage, round, at, describe(&miss, speller));
                    let is_atom = causes(&miss).last().is_some_and(|it| it.is_atom);
                    let verdict = if is_atom { Verdict::Pattern } else { Verdict::Guard };
                    state.misses.insert(line, (miss.progress, Finding { verdict, ..finding }));
                }
            }
        }
    }
}

/// The miss, and what it comes down to.
fn causes(miss: &Miss) -> impl Iterator<Item = &Miss> {
    std::iter::successors(Some(miss), |it| it.cause.as_deref())
}

fn describe(miss: &Miss, speller: Speller<'_>) -> String {
    let one = |miss: &Miss| {
        let (source, clause) = (&miss.clause.source, &miss.clause);
        let bindings = miss.bindings.iter();
        let bindings: Vec<String> = bindings
            .map(|(name, sort, datum)| format!("{name} is {}", speller.argument(*sort, *datum)))
            .collect();
        format!(
            "the clause for `{}` ({}) fails at `{}`{}{}",
            speller.database.program[clause.head.relation].name.rsplit('/').next().unwrap_or(""),
            Place::of_span(source, clause.span),
            miss.condition,
            if bindings.is_empty() { "" } else { ", where " },
            bindings.join(", ")
        )
    };
    causes(miss).map(one).collect::<Vec<_>>().join("\n          since ")
}

/// That of the first instruction or block that the attempt had found.
fn location(miss: &Miss, function: &Function) -> Option<Location> {
    let found = |(_, sort, datum): &(String, Sort, i64)| {
        let number = u32::try_from(*datum).ok()?;
        match *sort {
            Sort::VALUE => Some(function.values.get(Value::from_bits(number))?.location),
            Sort::BLOCK => Some(function.blocks.get(Block::from_bits(number))?.terminator.location),
            _ => None,
        }
    };
    let mut all = causes(miss).flat_map(|it| &it.bindings).filter_map(found);
    all.find(|&it| it != Location::default())
}

/// What two edits have in common if only one of them can be made.
fn claim(edit: &Edit) -> (EditKind, i64, i64) {
    let [first, second, ..] = edit.columns;
    match edit.kind {
        EditKind::Delete | EditKind::Replace | EditKind::Move => (EditKind::Delete, first, 0),
        EditKind::TakeEdge | EditKind::DropCase => (EditKind::TakeEdge, first, 0),
        kind => (kind, first, second),
    }
}

impl Monitor for Inquest<'_> {
    fn program_for(&self, pass: &Pass) -> Option<&rewright_datalog::Program> {
        self.is_suspect(pass).then_some(self.program)
    }

    fn derived(&self, round: Round<'_>, edits: &mut Vec<Edit>) {
        let (state, mut spelled) = (&mut *lock(&self.state), Vec::new());
        let is_in_focus = self.focus.zip(round.function).is_none_or(|it| it.0 == it.1.symbol);
        if is_in_focus && self.is_suspect(round.pass) {
            state.fruitful.extend(edits.iter().map(|edit| edit.line));
            round.spell(self.program, |speller| {
                for edit in edits.iter() {
                    let text = format!("{} ({}:{})", speller.edit(edit), self.pass.file, edit.line);
                    spelled.push((
                        *edit,
                        self.finding(state.stage, round, round.location(edit), text),
                    ));
                }
                self.note_misses(state, round, speller);
            });
        }
        state.open.extend((!edits.is_empty()).then_some(spelled));
    }

    fn made(&self, edits: &[Edit], is_capped: bool) {
        let state = &mut *lock(&self.state);
        let (derived, made) = (state.open.pop().unwrap_or_default(), Set::from_iter(edits));
        let winners = derived.iter().filter(|it| made.contains(&it.0));
        let winners: Map<_, &str> = winners.map(|it| (claim(&it.0), &*it.1.text)).collect();
        for (edit, finding) in &derived {
            let own = &finding.text;
            let (verdict, text) = match winners.get(&claim(edit)) {
                _ if made.contains(edit) => (Verdict::Applied, format!("it made the edit {own}")),
                _ if is_capped => (
                    Verdict::Budget,
                    format!("{own} was dropped: the function would grow too large"),
                ),
                Some(rival) => {
                    (Verdict::Preempted, format!("{own} was dropped: it conflicts with {rival}"))
                }
                None => (
                    Verdict::Redundant,
                    format!("{own} was dropped: it would change nothing, or cannot be made there"),
                ),
            };
            state.findings.push(Finding { verdict, text, ..finding.clone() });
        }
    }
}

impl Watch for Inquest<'_> {
    fn start(&self, stage: StageId, _: Option<Symbol>) -> Tracer {
        lock(&self.state).stage = stage;
        Tracer::default()
    }

    fn monitor(&self) -> Option<&dyn Monitor> {
        Some(self)
    }
}
