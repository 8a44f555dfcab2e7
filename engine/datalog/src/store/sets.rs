//! Sets as data: sorted lists that share their lower parts, as the paths of a tree do. Adding a
//! greatest member takes constant time, and equal sets have one number.

use crate::language::{Datum, TOP};
use rewright_ir::Map;
use smallvec::SmallVec;
use std::cell::RefCell;

const EMPTY: Datum = 0;

/// A set of one number below this is `!number`, and needs no node.
const INLINE: Datum = 1 << 62;

#[derive(Clone, Copy)]
struct Node {
    greatest: Datum,
    least: Datum,
    rest: Datum,
    /// A lower part, spaced as skew-binary numbers are, for searches in logarithmic time.
    skip: Datum,
    members: Datum,
}

#[derive(Default)]
struct Arena {
    nodes: Vec<Node>,
    numbers: Map<(Datum, Datum), Datum>,
}

/// Holds the sets of two or more. `TOP` is the set of everything, whose members cannot be listed.
#[derive(Default)]
pub struct Sets(RefCell<Arena>);

type Members = SmallVec<[Datum; 16]>;

impl Arena {
    /// The empty set has a node that comes before every other.
    #[inline]
    fn node(&self, set: Datum) -> Node {
        match set {
            EMPTY => Node { greatest: TOP, least: TOP, rest: EMPTY, skip: EMPTY, members: 0 },
            ..EMPTY => Node { greatest: !set, least: !set, rest: EMPTY, skip: EMPTY, members: 1 },
            _ => self.nodes[set as usize - 1],
        }
    }

    fn push(&mut self, rest: Datum, greatest: Datum) -> Datum {
        if rest == EMPTY && (0..INLINE).contains(&greatest) {
            return !greatest;
        }
        let new = self.nodes.len() as Datum + 1;
        let set = *self.numbers.entry((rest, greatest)).or_insert(new);
        if set == new {
            let below = self.node(rest);
            let near = self.node(below.skip);
            let is_even =
                below.members - near.members == near.members - self.node(near.skip).members;
            let skip = if is_even { near.skip } else { rest };
            let least = if rest == EMPTY { greatest } else { below.least };
            self.nodes.push(Node { greatest, least, rest, skip, members: below.members + 1 });
        }
        set
    }

    /// `set` with the falling members `above`.
    fn extend(&mut self, set: Datum, above: &[Datum]) -> Datum {
        above.iter().rev().fold(set, |set, &member| self.push(set, member))
    }

    /// The members up to `bound`.
    #[inline]
    fn up_to(&self, mut set: Datum, bound: Datum) -> Datum {
        while let node = self.node(set)
            && node.greatest > bound
        {
            set = if self.node(node.skip).greatest > bound { node.skip } else { node.rest };
        }
        set
    }

    /// The members up to `bound`, and a list of the others.
    fn split(&self, mut set: Datum, bound: Datum) -> (Datum, Members) {
        let mut above = Members::new();
        while let node = self.node(set)
            && node.greatest > bound
        {
            above.push(node.greatest);
            set = node.rest;
        }
        (set, above)
    }
}

impl Sets {
    /// None for the set of everything, as are its least and greatest member.
    #[inline(always)]
    pub fn members(&self, set: Datum) -> Option<Datum> {
        match set {
            TOP => None,
            _ if set <= EMPTY => Some((set != EMPTY).into()),
            _ => Some(self.0.borrow().node(set).members),
        }
    }

    #[inline]
    pub fn greatest(&self, set: Datum) -> Option<Datum> {
        self.each(set).next()
    }

    pub fn least(&self, set: Datum) -> Option<Datum> {
        (set != EMPTY && set != TOP).then(|| self.0.borrow().node(set).least)
    }

    /// The members that are no greater than `bound`.
    pub fn up_to(&self, set: Datum, bound: Datum) -> Datum {
        if set == TOP || bound == TOP { set } else { self.0.borrow().up_to(set, bound) }
    }

    /// From the greatest down.
    #[inline(always)]
    pub fn each(&self, mut set: Datum) -> impl Iterator<Item = Datum> {
        std::iter::from_fn(move || match set {
            EMPTY | TOP => None,
            ..EMPTY => Some(!std::mem::replace(&mut set, EMPTY)),
            _ => {
                let node = self.0.borrow().node(set);
                set = node.rest;
                Some(node.greatest)
            }
        })
    }

    #[inline(always)]
    pub fn contains(&self, set: Datum, member: Datum) -> bool {
        match set {
            TOP | EMPTY => set == TOP,
            ..EMPTY => !set == member,
            _ => {
                let arena = self.0.borrow();
                // The least, such as the entry among dominators, is asked for most and found last.
                member == arena.node(set).least
                    || member != TOP && arena.node(arena.up_to(set, member)).greatest == member
            }
        }
    }

    /// A set with `TOP` is everything.
    #[inline(always)]
    pub fn with(&self, set: Datum, member: Datum) -> Datum {
        match (set, member) {
            (TOP, _) | (_, TOP) => TOP,
            (EMPTY, 0..INLINE) => !member,
            _ => self.insert(set, member),
        }
    }

    fn insert(&self, set: Datum, member: Datum) -> Datum {
        let mut arena = self.0.borrow_mut();
        let (below, above) = arena.split(set, member);
        if arena.node(below).greatest == member {
            return set;
        }
        let below = arena.push(below, member);
        arena.extend(below, &above)
    }

    pub fn without(&self, set: Datum, member: Datum) -> Datum {
        if set == TOP || !self.contains(set, member) {
            return set;
        }
        let mut arena = self.0.borrow_mut();
        let (below, above) = arena.split(set, member);
        let below = arena.node(below).rest;
        arena.extend(below, &above)
    }

    pub fn union(&self, first: Datum, second: Datum) -> Datum {
        if first == TOP || second == TOP {
            return TOP;
        }
        let (mut arena, mut above, mut a, mut b) =
            (self.0.borrow_mut(), Members::new(), first, second);
        while a != b && a != EMPTY && b != EMPTY {
            let (x, y) = (arena.node(a), arena.node(b));
            above.push(x.greatest.max(y.greatest));
            a = if x.greatest >= y.greatest { x.rest } else { a };
            b = if y.greatest >= x.greatest { y.rest } else { b };
        }
        let below = if a == EMPTY { b } else { a };
        let members = arena.node(below).members + above.len() as Datum;
        let whole = [first, second].into_iter().find(|&it| arena.node(it).members == members);
        whole.unwrap_or_else(|| arena.extend(below, &above))
    }

    pub fn intersection(&self, mut a: Datum, mut b: Datum) -> Datum {
        if a == TOP || b == TOP {
            return if a == TOP { b } else { a };
        }
        let (mut arena, mut above) = (self.0.borrow_mut(), Members::new());
        while a != b {
            let (x, y) = (arena.node(a), arena.node(b));
            match x.greatest.cmp(&y.greatest) {
                std::cmp::Ordering::Greater => a = arena.up_to(a, y.greatest),
                std::cmp::Ordering::Less => b = arena.up_to(b, x.greatest),
                std::cmp::Ordering::Equal => {
                    above.push(x.greatest);
                    (a, b) = (x.rest, y.rest);
                }
            }
        }
        arena.extend(a, &above)
    }
}

#[test]
fn sets_agree_with_the_standard_library() {
    use std::collections::BTreeSet;
    let (sets, mut random) = (Sets::default(), fastrand::Rng::with_seed(1));
    let mut made = vec![(EMPTY, BTreeSet::new())];
    for _ in 0..20_000 {
        let [(a, x), (b, y)] =
            [(); 2].map(|()| made[random.usize(made.len().saturating_sub(30)..made.len())].clone());
        let member = random.i64(-8..40);
        let (set, model): (Datum, BTreeSet<Datum>) = match random.u8(..8) {
            0 => (sets.union(a, b), &x | &y),
            1 => (sets.intersection(a, b), &x & &y),
            2..5 => (sets.without(a, member), &x - &[member].into()),
            _ => (sets.with(a, member), &x | &[member].into()),
        };
        assert!(sets.each(set).eq(model.iter().rev().copied()));
        assert_eq!(
            (sets.least(set), sets.members(set)),
            (model.first().copied(), Some(model.len() as Datum))
        );
        assert_eq!(sets.contains(set, member + 1), model.contains(&(member + 1)));
        assert_eq!(set == b, model == y);
        made.push((set, model));
    }
}
