//! Finding, among many patterns, the few that may match a node.

use crate::{Matcher, Shapes, Terms, TypeSet, Verb};
use egg::Id;
use rewright_ir::Type;
use std::ops::ControlFlow;
use std::sync::OnceLock;

/// So many patterns of one verb are simply tried in turn.
const FEW: usize = 8;

/// Patterns that are taller count as this tall.
const MAX_HEIGHT: usize = 15;

/// Patterns by the verb at their root and the shapes of its operands. `K` names a pattern.
#[derive(Clone, Debug)]
pub struct PatternIndex<K> {
    /// Grown on demand, since most indices of a machine hold few verbs.
    by_verb: Vec<Entries<K>>,
    leaves: Vec<Entry<K>>,
    shapes: Shapes,
}

#[derive(Clone, Debug)]
struct Entries<K> {
    all: Vec<Entry<K>>,
    /// One for each 64 entries, made when first needed.
    sieves: OnceLock<Vec<Sieve>>,
}

/// For each thing that can be so of an application, the set of entries that it lets through.
#[derive(Clone, Debug)]
struct Sieve {
    by_shape: [[u64; Shapes::COUNT]; 2],
    by_type: [u64; Type::ALL.len() + 1],
    by_height: [u64; MAX_HEIGHT + 1],
    /// Those that want one value for both operands.
    twins: u64,
}

#[derive(Clone, Copy, Debug)]
struct Entry<K> {
    key: K,
    needs: [Shapes; 2],
    /// Those of the first operand.
    types: TypeSet,
    has_twins: bool,
    swapped: bool,
    height: u8,
}

impl<K> Default for PatternIndex<K> {
    fn default() -> Self {
        PatternIndex { by_verb: Vec::new(), leaves: Vec::new(), shapes: Shapes::default() }
    }
}

impl Sieve {
    fn new<K>(entries: &[Entry<K>]) -> Sieve {
        let (by_type, by_height) = Default::default();
        let mut sieve = Sieve { by_shape: [[0; Shapes::COUNT]; 2], by_type, by_height, twins: 0 };
        for (entry, bit) in entries.iter().zip((0..64).map(|index| 1u64 << index)) {
            for (sets, needs) in sieve.by_shape.iter_mut().zip(entry.needs) {
                needs.indices().for_each(|shape| sets[shape] |= bit);
            }
            sieve.twins |= if entry.has_twins { bit } else { 0 };
            entry.types.iter().for_each(|ty| sieve.by_type[ty as usize] |= bit);
            sieve
                .by_height
                .iter_mut()
                .take(usize::from(entry.height) + 1)
                .for_each(|it| *it |= bit);
        }
        sieve
    }

    fn sift(&self, height: u8, ty: Type, [first, second]: [Shapes; 2]) -> u64 {
        let passing = |side: usize, shapes: Shapes| {
            shapes.indices().fold(0, |set, shape| set | self.by_shape[side][shape])
        };
        match self.by_height[usize::from(height).min(MAX_HEIGHT)] & self.by_type[ty as usize] {
            0 => 0,
            set => set & passing(0, first) & passing(1, second),
        }
    }
}

impl<K: Copy> PatternIndex<K> {
    pub fn insert(&mut self, key: K, matcher: &Matcher) {
        self.insert_needing(key, matcher, matcher.needs);
    }

    /// The same, where more is known than the pattern's own [needs](Matcher::needs).
    pub fn insert_needing(&mut self, key: K, matcher: &Matcher, [first, second]: [Shapes; 2]) {
        self.shapes = self.shapes | if matcher.root.is_some() { matcher.shapes() } else { first };
        let direct = Entry {
            key,
            needs: [first, second],
            types: matcher.first_types,
            has_twins: matcher.has_twins,
            swapped: false,
            height: matcher.height as u8,
        };
        let Some(verb) = matcher.root else { return self.leaves.push(direct) };
        self.entries(verb).push(direct);
        if let Some(mirror) = verb.swapped() {
            self.entries(mirror).push(Entry { needs: [second, first], swapped: true, ..direct });
        }
    }

    fn entries(&mut self, verb: Verb) -> &mut Vec<Entry<K>> {
        if self.by_verb.len() <= verb.index() {
            let none = Entries { all: Vec::new(), sieves: OnceLock::new() };
            self.by_verb.resize(verb.index() + 1, none);
        }
        let entries = &mut self.by_verb[verb.index()];
        entries.sieves.take();
        &mut entries.all
    }

    /// Calls `visit`, in order of insertion, with each pattern that may match the application, and
    /// with the operands in the order that the pattern wants.
    pub fn at_application(
        &self,
        terms: &impl Terms,
        verb: Verb,
        operands: [Id; 3],
        visit: impl FnMut(K, [Id; 3]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.reaching(0, terms, verb, operands, visit)
    }

    /// The same, for only the patterns with at least `height` levels of verbs.
    pub fn reaching(
        &self,
        height: u8,
        terms: &impl Terms,
        verb: Verb,
        operands: [Id; 3],
        mut visit: impl FnMut(K, [Id; 3]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let Some(entries) = self.by_verb.get(verb.index()).filter(|it| !it.all.is_empty()) else {
            return ControlFlow::Continue(());
        };
        let [a, b, c] = operands;
        let shapes =
            [terms.shapes(a), if verb.arity() > 1 { terms.shapes(b) } else { Shapes::ANYTHING }];
        let mut visit =
            |entry: &Entry<K>| visit(entry.key, if entry.swapped { [b, a, c] } else { operands });
        if entries.all.len() <= FEW {
            let passes = |it: &&Entry<K>| {
                it.height >= height && shapes[0].meets(it.needs[0]) && shapes[1].meets(it.needs[1])
            };
            return entries.all.iter().filter(passes).try_for_each(visit);
        }
        let sieves =
            entries.sieves.get_or_init(|| entries.all.chunks(64).map(Sieve::new).collect());
        let ty = terms.ty(a);
        for (sieve, chunk) in sieves.iter().zip(entries.all.chunks(64)) {
            let mut set = sieve.sift(height, ty, shapes) & if a == b { !0 } else { !sieve.twins };
            while set != 0 {
                visit(&chunk[set.trailing_zeros() as usize])?;
                set &= set - 1;
            }
        }
        ControlFlow::Continue(())
    }

    /// The patterns with no verb that may match something of these shapes.
    pub fn at_leaf(&self, shapes: Shapes) -> impl Iterator<Item = K> {
        self.leaves.iter().filter(move |entry| shapes.meets(entry.needs[0])).map(|entry| entry.key)
    }

    /// What something must look like for any of the patterns to match it.
    pub fn shapes(&self) -> Shapes {
        self.shapes
    }
}
