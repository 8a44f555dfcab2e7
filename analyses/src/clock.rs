//! The time that each analysis and each relation takes, apart from those that it calls. It is only
//! ever reported.

use rewright_datalog::Relation;
use rewright_ir::Map;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::hash::Hash;
use std::time::{Duration, Instant};

/// One in so many questions is timed, and stands for them all: reading the clock takes as long as
/// answering one.
const SAMPLE: u32 = 64;

/// What time is charged to, and how many times over.
type Charge<K> = (K, u32);

struct Clock<K> {
    running: Option<(Charge<K>, Instant)>,
    spent: Map<K, Duration>,
}

/// What one thread has noted.
#[derive(Default)]
pub struct Readings {
    pub analyses: BTreeMap<&'static str, Duration>,
    /// With the number of facts.
    pub relations: BTreeMap<Relation, (u64, Duration)>,
}

thread_local! {
    static ANALYSES: RefCell<Clock<&'static str>> = RefCell::new(Clock::new());
    static RELATIONS: RefCell<Clock<Relation>> = RefCell::new(Clock::new());
    static FACTS: RefCell<Map<Relation, u64>> = RefCell::default();
    static QUESTIONS: Cell<u32> = const { Cell::new(0) };
    static IS_WOUND: Cell<bool> = const { Cell::new(false) };
}

/// Charges this thread's time to an analysis until it is dropped. It holds the one that it interrupted.
#[must_use]
pub struct Timer(Option<Option<Charge<&'static str>>>);

/// The same for a relation.
#[must_use]
pub(crate) struct RelationTimer(Option<Option<Charge<Relation>>>);

impl<K: Copy + Eq + Hash> Clock<K> {
    fn new() -> Clock<K> {
        Clock { running: None, spent: Map::default() }
    }

    fn switch(&mut self, next: Option<Charge<K>>) -> Option<Charge<K>> {
        let now = Instant::now();
        let (key, since) = std::mem::replace(&mut self.running, next.map(|key| (key, now)))?;
        *self.spent.entry(key.0).or_default() += (now - since) * key.1;
        Some(key)
    }
}

/// Has this thread keep time from now on, which is not free.
pub fn wind() {
    IS_WOUND.set(true);
}

#[inline(always)]
pub(crate) fn is_wound() -> bool {
    IS_WOUND.get()
}

#[inline]
pub fn start(analysis: &'static str) -> Timer {
    Timer(is_wound().then(|| ANALYSES.with_borrow_mut(|clock| clock.switch(Some((analysis, 1))))))
}

/// The same, where the name takes time to find.
#[inline]
pub fn start_as(analysis: impl FnOnce() -> &'static str) -> Timer {
    if is_wound() { start(analysis()) } else { Timer(None) }
}

pub(crate) fn start_relation(relation: Relation) -> RelationTimer {
    RelationTimer(
        is_wound().then(|| RELATIONS.with_borrow_mut(|clock| clock.switch(Some((relation, 1))))),
    )
}

/// Is called for each question of a step.
pub(crate) fn start_question(query: Relation) -> RelationTimer {
    let is_sampled = QUESTIONS.replace(QUESTIONS.get().wrapping_add(1)).is_multiple_of(SAMPLE);
    RelationTimer(
        is_sampled.then(|| RELATIONS.with_borrow_mut(|clock| clock.switch(Some((query, SAMPLE))))),
    )
}

#[inline]
pub(crate) fn count(relation: Relation, facts: u64) {
    if is_wound() {
        FACTS.with_borrow_mut(|all| *all.entry(relation).or_default() += facts);
    }
}

/// What this thread has noted since it last asked.
pub fn take() -> Readings {
    let analyses = ANALYSES.with_borrow_mut(|clock| clock.spent.drain().collect());
    let mut times = RELATIONS.with_borrow_mut(|clock| std::mem::take(&mut clock.spent));
    let relations = FACTS
        .take()
        .into_iter()
        .map(|(relation, facts)| (relation, (facts, times.remove(&relation).unwrap_or_default())));
    Readings { analyses, relations: relations.collect() }
}

impl Drop for Timer {
    #[inline]
    fn drop(&mut self) {
        self.0.inspect(|&interrupted| {
            _ = ANALYSES.with_borrow_mut(|clock| clock.switch(interrupted))
        });
    }
}

impl Drop for RelationTimer {
    fn drop(&mut self) {
        self.0.inspect(|&interrupted| {
            _ = RELATIONS.with_borrow_mut(|clock| clock.switch(interrupted))
        });
    }
}
