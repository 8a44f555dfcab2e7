//! The time that each analysis takes, apart from those that it calls. It is only ever reported.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

#[derive(Default)]
struct Clock {
    running: Option<(&'static str, Instant)>,
    spent: BTreeMap<&'static str, Duration>,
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
    CLOCK.with_borrow_mut(|clock| std::mem::take(&mut clock.spent))
}

fn switch(next: Option<&'static str>) -> Option<&'static str> {
    let now = IS_WOUND.get().then(Instant::now)?;
    CLOCK.with_borrow_mut(|clock| {
        let (analysis, since) =
            std::mem::replace(&mut clock.running, next.map(|name| (name, now)))?;
        *clock.spent.entry(analysis).or_default() += now - since;
        Some(analysis)
    })
}

impl Drop for Timer {
    fn drop(&mut self) {
        switch(self.interrupted);
    }
}
