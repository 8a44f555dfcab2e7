//! Most steps leave a function's control flow alone, so the next one asks the same of the same graph.

use crate::Cfg;
use std::cell::RefCell;

/// The last graph that one thread analysed in one way, and what it found.
pub(crate) struct Recall<T>(RefCell<Option<(Cfg, T)>>);

impl<T: Clone> Recall<T> {
    pub const fn new() -> Recall<T> {
        Recall(RefCell::new(None))
    }

    /// What `derive` gives, which must depend on `cfg` alone.
    pub fn get(&self, cfg: &Cfg, derive: impl FnOnce() -> T) -> T {
        if let Some((_, known)) = self.0.borrow().as_ref().filter(|(last, _)| last == cfg) {
            return known.clone();
        }
        let found = derive();
        self.0.replace(Some((cfg.clone(), found.clone())));
        found
    }
}
