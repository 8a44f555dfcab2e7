//! Where the instructions of a match can be brought together: at the last, or at the first.

use super::lines::{Freedom, Function, Line, Live};
use super::matcher::Match;
use crate::code::footprint::Footprint;
use crate::transfer::Effect;

/// The line whose place the replacement takes.
#[derive(Clone, Copy)]
pub struct Home {
    pub at: usize,
    /// What is live after the replacement.
    pub live: Live,
}

/// Moves each of `members` down to the last. The error is a line that is in the way.
pub fn sink(function: &Function<'_>, found: &Match<'_>, members: &[usize]) -> Result<Home, usize> {
    let (lines, last) = (found.lines, found.lines.len() - 1);
    for &member in members {
        let blocks = |&other: &usize| {
            lines[other].freedom == Freedom::Note || !can_pass(function, found, member, other)
        };
        (member + 1..last)
            .filter(|other| !members.contains(other))
            .find(blocks)
            .map_or(Ok(()), Err)?;
    }
    Ok(Home { at: last, live: lines[last].after })
}

/// Moves each of `members` up to the first, if that is another place.
pub fn raise(function: &Function<'_>, found: &Match<'_>, members: &[usize]) -> Option<Home> {
    let (lines, first, last) = (found.lines, members[0], found.lines.len() - 1);
    let others = |end: usize| (first..end).filter(|other| !members.contains(other));
    let can_rise = |&member: &usize| {
        lines[member].freedom == Freedom::Free
            && others(member).all(|other| can_pass(function, found, member, other))
    };
    (others(last).next().is_some() && members.iter().all(can_rise)).then(|| {
        let live =
            others(last).rfold(lines[last].after, |live, it| live.before(&lines[it].footprint));
        Home { at: first, live: function.with_reserved(live) }
    })
}

/// Whether the lines `member` and `other` mean the same in either order. Flags that the rule does
/// not speak of are dead, and its replacement is held to what is live, so they do not count.
fn can_pass(function: &Function<'_>, found: &Match<'_>, member: usize, other: usize) -> bool {
    let [Line { footprint: own, .. }, Line { footprint: passed, .. }] =
        [&found.lines[member], &found.lines[other]];
    let sets_flags = found.stated(member).any(|view| matches!(view.effect, Effect::Compare(..)));
    let spoils = |a: &Footprint, b: &Footprint| {
        !(a.writes & (b.reads | b.writes)).is_empty()
            || [b.loads, b.stores].into_iter().any(|it| function.may_overlap(a.stores, it))
    };
    !(spoils(own, passed)
        || spoils(passed, own)
        || passed.changes_flags && (sets_flags || !own.tests.is_empty())
        || sets_flags && !passed.tests.is_empty())
}
