//! Finding the edit of a step that makes a check fail.
//!
//! Each round of a step should keep a function's meaning, but a part of one need not, nor even
//! verify. So rounds are bisected first. An edit is then named only if the check passes with the
//! edits of all the other clauses, and goes on passing until that one is added.

use super::culprit::{Culprit, EditRound, least};
use super::names::{Place, Step};
use super::observe::lock;
use crate::Compiler;
use crate::pipeline::StageId;
use crate::run::Watch;
use rewright_analyses::{Edit, EditKind};
use rewright_datalog::Program;
use rewright_ir::text::print_inst;
use rewright_ir::{Op, Set, Symbol, Value};
use rewright_passes::{Monitor, Round};
use rewright_rewriting::trace::Tracer;
use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

/// How a trial ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Passes,
    Fails,
    /// There was nothing to check, since the compilation failed.
    Broken,
}

/// Whether the rounds of a step, at some line of the schedule, may be withheld.
pub type Suspects<'a> = &'a (dyn Fn(StageId, &Round<'_>) -> bool + Sync);

/// Lets only the first so many suspected rounds make their edits.
struct Gate<'a> {
    program: &'a Program,
    suspects: Suspects<'a>,
    limit: u64,
    /// Of the last round that is allowed, only these edits are.
    kept: Option<&'a Set<Edit>>,
    state: Mutex<State>,
}

struct State {
    stage: StageId,
    count: u64,
    /// For each round that is under way, whether it is the last that is allowed.
    open: Vec<bool>,
    last: Option<LastRound>,
}

struct LastRound {
    stage: StageId,
    step: String,
    place: Place,
    function: String,
    edits: Vec<Described>,
}

struct Described {
    edit: Edit,
    text: String,
    /// The instruction that it names first.
    subject: Option<String>,
    source: Option<Place>,
}

/// `trial` compiles under the watch that it is given, and checks the result.
pub fn find_edit(
    compiler: &Compiler,
    suspects: Suspects<'_>,
    mut trial: impl FnMut(&dyn Watch) -> Outcome,
) -> Option<Culprit> {
    let relations = compiler.rules.relations.clone();
    let mut attempt = |limit: u64, kept: Option<&Set<Edit>>| {
        let state = State { stage: compiler.pipeline.emit, count: 0, open: Vec::new(), last: None };
        let gate =
            Gate { program: relations.program(), suspects, limit, kept, state: Mutex::new(state) };
        (trial(&gate), gate.state.into_inner().unwrap_or_else(PoisonError::into_inner))
    };
    let (outcome, State { count, .. }) = attempt(u64::MAX, None);
    if outcome == Outcome::Passes || count == 0 || attempt(0, None).0 != Outcome::Passes {
        return None;
    }
    let limit = least(count, |limit| attempt(limit, None).0 != Outcome::Passes);
    let (failure, State { last, .. }) = attempt(limit, None);
    let round = last?;
    let pivot = narrow(&round.edits, failure, |kept| attempt(limit, Some(kept)).0);
    Some(round.blame(compiler, pivot))
}

/// The edit with which `trial` begins to end in `failure`.
fn narrow(
    edits: &[Described],
    failure: Outcome,
    mut trial: impl FnMut(&Set<Edit>) -> Outcome,
) -> Option<&Described> {
    lines(edits).into_iter().find_map(|line| {
        let (own, others): (Vec<&Described>, Vec<_>) =
            edits.iter().partition(|it| it.edit.line == line);
        let mut with_first = |count: u64| {
            trial(&others.iter().chain(&own[..count as usize]).map(|it| it.edit).collect())
        };
        (with_first(0) == Outcome::Passes).then_some(())?;
        let count = least(own.len() as u64, |count| with_first(count) != Outcome::Passes);
        (with_first(count) == failure).then(|| own[count as usize - 1])
    })
}

fn lines(edits: &[Described]) -> BTreeSet<u32> {
    edits.iter().map(|it| it.edit.line).collect()
}

impl LastRound {
    fn blame(&self, compiler: &Compiler, pivot: Option<&Described>) -> Culprit {
        let place = |line: u32| Place { file: self.place.file.clone(), line };
        let words = |it: &Described| -> Set<String> {
            it.text.split(['(', ')', ',', ' ']).map(str::to_owned).collect()
        };
        // Of each clause, the edit that names the most of the same values and blocks.
        let known = pivot.or(self.edits.first()).map(words).unwrap_or_default();
        let nearest = |line: u32| {
            let own = self.edits.iter().rev().filter(|it| it.edit.line == line);
            own.max_by_key(|it| words(it).intersection(&known).count())
                .map(|it| (place(line), it.text.clone()))
        };
        let others = lines(&self.edits).into_iter();
        let others = others.filter(|&line| pivot.is_none_or(|it| it.edit.line != line));
        let change = match pivot {
            Some(Described { text, subject: Some(subject), .. }) => format!("{text}, {subject}"),
            Some(pivot) => pivot.text.clone(),
            None => format!(
                "the {} edits of one round as a whole, of which none can be singled out",
                self.edits.len()
            ),
        };
        Culprit {
            rule: self.step.clone(),
            place: place(pivot.map_or(self.place.line, |it| it.edit.line)),
            function: self.function.clone(),
            step: Step::of(compiler, self.stage),
            source: pivot.and_then(|it| it.source.clone()),
            change,
            round: Some(EditRound {
                is_whole: pivot.is_none(),
                others: others.filter_map(nearest).collect(),
            }),
        }
    }
}

fn subject(round: Round<'_>, edit: &Edit) -> Option<String> {
    let is_of_value = (EditKind::Delete..=EditKind::SetOperand).contains(&edit.kind)
        || edit.kind == EditKind::Inline;
    let (function, value) = (round.function?, Value::from_bits(edit.columns[0].try_into().ok()?));
    let op = function.values.get(value).filter(|_| is_of_value)?.op;
    (!op.is_leaf() && op != Op::Param)
        .then(|| format!("at `{}`", print_inst(function, round.globals, value)))
}

impl Monitor for Gate<'_> {
    fn derived(&self, round: Round<'_>, edits: &mut Vec<Edit>) {
        let state = &mut *lock(&self.state);
        let counts = !edits.is_empty() && (self.suspects)(state.stage, &round);
        state.count += u64::from(counts);
        let is_last = counts && state.count == self.limit;
        if counts && state.count > self.limit {
            edits.clear();
        } else if let Some(kept) = self.kept.filter(|_| is_last) {
            edits.retain(|edit| kept.contains(edit));
        } else if is_last {
            let describe = |edit: &Edit| Described {
                edit: *edit,
                text: round.spell(self.program, |speller| speller.edit(edit)),
                subject: subject(round, edit),
                source: Place::of_location(round.globals, round.location(edit)),
            };
            state.last = Some(LastRound {
                stage: state.stage,
                step: round.pass.name.clone(),
                place: Place { file: round.pass.file.clone(), line: round.pass.line },
                function: round.function.map_or("", |it| round.globals.name(it.symbol)).to_owned(),
                edits: edits.iter().map(describe).collect(),
            });
        }
        state.open.extend((!edits.is_empty()).then_some(is_last));
    }

    /// An edit that was dropped must not come into play when its rival is withheld.
    fn made(&self, edits: &[Edit], _: bool) {
        let state = &mut *lock(&self.state);
        if let (Some(true), Some(last)) = (state.open.pop(), &mut state.last) {
            let made: Set<&Edit> = edits.iter().collect();
            last.edits.retain(|it| made.contains(&it.edit));
        }
    }
}

impl Watch for Gate<'_> {
    fn start(&self, stage: StageId, _: Option<Symbol>) -> Tracer {
        lock(&self.state).stage = stage;
        Tracer::default()
    }

    fn monitor(&self) -> Option<&dyn Monitor> {
        Some(self)
    }
}
