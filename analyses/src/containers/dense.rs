//! Storage for relations of one dense index, chosen with `#[ds(dense)]`: a bit set and a list, so
//! that neither a tuple nor a round of evaluation touches a hash table.

use ascent::internal::{
    RelFullIndexRead, RelFullIndexWrite, RelIndexMerge, RelIndexRead, RelIndexWrite, ToRelIndex,
};
use cranelift_entity::{EntityRef, EntitySet};
use std::iter::{Once, once};

#[doc(hidden)]
#[macro_export]
macro_rules! dense_rel {
    ($name:ident, $fields:ty, $($rest:tt)*) => { Vec<$fields> };
}

#[doc(hidden)]
#[macro_export]
macro_rules! dense_rel_ind_common {
    ($name:ident, ($field:ty,), $($rest:tt)*) => { $crate::dense::Members<$field> };
}

#[doc(hidden)]
#[macro_export]
macro_rules! dense_rel_full_ind {
    ($($any:tt)*) => {
        $crate::dense::Probe
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! dense_rel_ind {
    ($($any:tt)*) => {
        $crate::dense::Scan
    };
}

pub use ascent::rel::rel_codegen;
pub use {
    dense_rel as rel, dense_rel_full_ind as rel_full_ind, dense_rel_ind as rel_ind,
    dense_rel_ind_common as rel_ind_common,
};

pub struct Members<T: EntityRef> {
    set: EntitySet<T>,
    list: Vec<(T,)>,
}

impl<T: EntityRef> Default for Members<T> {
    fn default() -> Self {
        Members { set: EntitySet::new(), list: Vec::new() }
    }
}

impl<T: EntityRef> RelIndexMerge for Members<T> {
    fn move_index_contents(from: &mut Self, to: &mut Self) {
        for (member,) in from.list.drain(..) {
            from.set.remove(member);
            to.set.insert(member);
            to.list.push((member,));
        }
    }
}

/// The index that tests for one member.
#[derive(Default)]
pub struct Probe;

/// The index that lists all members.
#[derive(Default)]
pub struct Scan;

/// An index applied to a reference to [`Members`].
pub struct View<Index, Reference>(Index, Reference);

macro_rules! view {
    ($index:ident) => {
        impl<T: EntityRef + 'static> ToRelIndex<Members<T>> for $index {
            type RelIndex<'a> = View<$index, &'a Members<T>>;
            type RelIndexWrite<'a> = View<$index, &'a mut Members<T>>;

            fn to_rel_index<'a>(&'a self, members: &'a Members<T>) -> Self::RelIndex<'a> {
                View($index, members)
            }

            fn to_rel_index_write<'a>(
                &'a mut self,
                members: &'a mut Members<T>,
            ) -> Self::RelIndexWrite<'a> {
                View($index, members)
            }
        }
    };
}

view!(Probe);
view!(Scan);

// The members move as a whole, so an index has nothing of its own to move.
impl<Index, Reference> RelIndexMerge for View<Index, Reference> {
    fn move_index_contents(_: &mut Self, _: &mut Self) {}

    fn merge_delta_to_total_new_to_delta(_: &mut Self, _: &mut Self, _: &mut Self) {}
}

impl<T: EntityRef> RelFullIndexWrite for View<Probe, &mut Members<T>> {
    type Key = (T,);
    type Value = ();

    fn insert_if_not_present(&mut self, &tuple: &(T,), (): ()) -> bool {
        let is_new = self.1.set.insert(tuple.0);
        self.1.list.extend(is_new.then_some(tuple));
        is_new
    }
}

impl<T: EntityRef> RelIndexWrite for View<Probe, &mut Members<T>> {
    type Key = (T,);
    type Value = ();

    fn index_insert(&mut self, tuple: (T,), (): ()) {
        self.insert_if_not_present(&tuple, ());
    }
}

impl<T: EntityRef> RelIndexWrite for View<Scan, &mut Members<T>> {
    type Key = ();
    type Value = (T,);

    fn index_insert(&mut self, (): (), _: (T,)) {}
}

impl<T: EntityRef> RelFullIndexRead<'_> for View<Probe, &Members<T>> {
    type Key = (T,);

    fn contains_key(&self, tuple: &(T,)) -> bool {
        self.1.set.contains(tuple.0)
    }
}

impl<'a, T: EntityRef> RelIndexRead<'a> for View<Probe, &Members<T>> {
    type Key = (T,);
    type Value = &'a ();
    type IteratorType = Once<&'a ()>;

    fn index_get(&'a self, tuple: &(T,)) -> Option<Once<&'a ()>> {
        self.contains_key(tuple).then(|| once(&()))
    }

    fn len_estimate(&self) -> usize {
        self.1.list.len()
    }
}

impl<'a, T: EntityRef + 'a> RelIndexRead<'a> for View<Scan, &Members<T>> {
    type Key = ();
    type Value = &'a (T,);
    type IteratorType = std::slice::Iter<'a, (T,)>;

    fn index_get(&'a self, (): &()) -> Option<Self::IteratorType> {
        Some(self.1.list.iter())
    }

    fn len_estimate(&self) -> usize {
        1
    }
}
