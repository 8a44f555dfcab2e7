//! The time that each analysis takes, apart from those that it calls. It is only ever reported.

use rewright_ir::Map;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

#[derive(Default)]
struct Clock {
    running: Option<(&'static str, Instant)>,
    /// By the address of the name, which is quicker to compare than its text.
    spent: Map<usize, (&'static str, Duration)>,
}

thread_local! {
    static CLOCK: RefCell<Clock> = RefCell::default();
    static IS_WOUND: Cell<bool> = const { Cell::new(false) };
}

/// Charges this thread's time to an analysis until it is dropped.
#[must_use]
pub struct Timer {
    interrupted: Option<&'static str>,
}

/// Has this thread keep time from now on, which is not free.
pub fn wind() {
    IS_WOUND.set(true);
}

pub fn start(analysis: &'static str) -> Timer {
    Timer { interrupted: switch(Some(analysis)) }
}

/// The time that this thread has spent in each analysis since it last asked.
pub fn take() -> BTreeMap<&'static str, Duration> {
    let mut all = BTreeMap::new();
    for (name, time) in
        CLOCK.with_borrow_mut(|clock| std::mem::take(&mut clock.spent)).into_values()
    {
        *all.entry(name).or_default() += time;
    }
    all
}

fn switch(next: Option<&'static str>) -> Option<&'static str> {
    let now = IS_WOUND.get().then(Instant::now)?;
    CLOCK.with_borrow_mut(|clock| {
        let (analysis, since) =
            std::mem::replace(&mut clock.running, next.map(|name| (name, now)))?;
        clock.spent.entry(analysis.as_ptr().addr()).or_insert((analysis, Duration::ZERO)).1 +=
            now - since;
        Some(analysis)
    })
}

impl Drop for Timer {
    fn drop(&mut self) {
        switch(self.interrupted);
    }
}
