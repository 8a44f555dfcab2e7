//! Rule-directed peephole optimization, after Davidson and Fraser's HOP: `peephole` rules are
//! matched against the register transfers of allocated code.
//!
//! A rule answers for the transfers that it states, and the prover can check that. This module
//! answers for the rest: what lies between the instructions, the side effects that the rule does not
//! state, the bits above a narrow result, and that the machine has the replacement.

mod findings;
mod generalize;
mod lines;
mod matcher;
mod placement;
mod realize;
mod replacement;
mod views;

pub use generalize::generalize;

use crate::code::{Body, Code, Item};
use crate::target::Target;
use findings::Nearest;
use lines::{Freedom, Function, Line};
use matcher::{Match, WINDOW, search};
use replacement::{Replacement, replace};
use rewright_ir::Location;
use rewright_rewriting::Tally;
use rewright_ruleset::{RuleId, RuleSet};

/// How many applications that leave no fewer instructions each original instruction can set off. The
/// rule that asks for one more makes none of that kind in the rest of the function.
const FUEL: u32 = 16;

struct Optimizer<'a> {
    function: Function<'a>,
    set: &'a RuleSet,
    rules: &'a [RuleId],
    tally: &'a mut Tally,
    fuel: u32,
    /// See [`Code::merged`].
    merged: Vec<(Location, Location)>,
}

/// Applies `rules`, which are peepholes, wherever they match. Of two, the earlier is tried first.
pub fn apply_peepholes(
    code: &mut Code,
    target: &Target<'_>,
    set: &RuleSet,
    rules: &[RuleId],
    tally: &mut Tally,
) {
    let function = Function::new(code, target);
    let mut blocks = function.take_lines(code);
    let mut optimizer = Optimizer { function, set, rules, tally, fuel: 0, merged: Vec::new() };
    for (_, lines) in &mut blocks {
        *lines = optimizer.optimize(std::mem::take(lines));
    }
    code.merged.append(&mut optimizer.merged);
    lines::put_back(blocks, code);
}

impl Optimizer<'_> {
    /// Takes the lines one by one, and tries the rules whose last instruction is the latest. A
    /// replacement is taken again, with whatever it has moved past.
    fn optimize(&mut self, mut pending: Vec<Line>) -> Vec<Line> {
        pending.reverse();
        let (mut done, mut unseen) = (Vec::with_capacity(pending.len()), pending.len());
        while let Some(line) = pending.pop() {
            if pending.len() < unseen {
                (unseen, self.fuel) = (pending.len(), FUEL);
            }
            done.push(line);
            if let Some(replacement) = self.choose(&done) {
                let first = replacement.members[0];
                self.substitute(&mut done, replacement);
                pending.extend(done.drain(first..).rev());
            }
        }
        done
    }

    /// What the first rule that applies makes of the last of `lines`.
    fn choose(&mut self, lines: &[Line]) -> Option<Replacement> {
        let suspects = self.tally.tracer.suspects();
        let suspects: Vec<RuleId> =
            suspects.iter().copied().filter(|rule| self.rules.contains(rule)).collect();
        let chosen = self.rules.iter().find_map(|&rule| Some((rule, self.apply(rule, lines)?)));
        let winner = chosen.as_ref().map(|chosen| chosen.0);
        for &rule in suspects.iter().filter(|_| winner.is_none_or(|it| !suspects.contains(&it))) {
            let miss = Nearest::of(&self.function, &self.set.rules[rule], lines, winner);
            miss.into_iter().for_each(|miss| self.tally.tracer.missed(miss.into_miss(rule)));
        }
        chosen.map(|chosen| chosen.1)
    }

    fn apply(&mut self, id: RuleId, lines: &[Line]) -> Option<Replacement> {
        let (function, tally, mut chosen) = (&self.function, &mut *self.tally, None);
        let start = tally.tracer.clock();
        search(&self.set.rules[id], lines, function.target, &mut |found: &Match<'_>| {
            let Ok(replacement) = replace(function, found) else { return false };
            let shrinks = replacement.insts.len() < replacement.members.len();
            let location = lines[replacement.home].item.location;
            let spell =
                || [findings::matched(found), findings::insts(&replacement.insts, function)];
            tally.of(id).matches += 1;
            if !shrinks && (self.fuel == 0 || tally.of(id).overruns > 0) {
                tally.of(id).overruns = 1;
            } else if tally.tracer.admits_peephole(id, location, spell) {
                self.fuel -= u32::from(!shrinks);
                tally.of(id).applications += 1;
                tally.of(id).wins += 1;
                chosen = Some(replacement);
            }
            true
        });
        tally.tracer.charge(id, start);
        chosen
    }

    fn substitute(&mut self, lines: &mut Vec<Line>, replacement: Replacement) {
        let Replacement { members, home, insts } = replacement;
        let (first, location) = (members[0], lines[home].item.location);
        let last = &lines[lines.len() - 1];
        let (live, exit) = (last.after, insts.len() * usize::from(last.freedom == Freedom::Exit));
        let mut new = (1..).zip(insts).map(|(number, inst)| {
            self.function.line(Item::new(Body::Inst(inst), location), number == exit)
        });
        for (at, line) in (first..).zip(lines.split_off(first)) {
            if at == home {
                lines.extend(&mut new);
            } else if members.contains(&at) {
                self.merged.push((location, line.item.location));
            } else {
                lines.push(line);
            }
        }
        self.function.spread(&mut lines[first.saturating_sub(WINDOW)..], live);
    }
}
