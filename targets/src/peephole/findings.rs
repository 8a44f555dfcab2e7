//! For explanations: what a peephole matched and made, or how near it came.

use super::lines::{Function, Line};
use super::matcher::{Bound, Match, Progress, search};
use super::realize::Wanted;
use super::replacement::{Refusal, replace};
use crate::code::Inst;
use crate::merge::spell;
use crate::transfer::Effect;
use rewright_ir::Location;
use rewright_rewriting::trace::{Miss, Reason};
use rewright_ruleset::{Rule, RuleId};

/// The progress of a pattern that matches. Each later hurdle adds one.
const MATCHED: u32 = 1000;

/// The nearest that a rule came to applying at one line.
pub struct Nearest {
    location: Location,
    subject: String,
    reason: Reason,
    progress: u32,
}

/// The transfers that a pattern has matched.
pub fn matched(found: &Match<'_>) -> String {
    let line = |&at: &usize| transfers(found.stated(at).map(|view| &view.effect), found);
    found.members().iter().map(line).collect::<Vec<_>>().join("; ")
}

pub fn insts<'i>(insts: impl IntoIterator<Item = &'i Inst>, function: &Function<'_>) -> String {
    spell(insts, function.target.machine)
}

fn transfers<'e>(effects: impl Iterator<Item = &'e Effect>, found: &Match<'_>) -> String {
    effects.map(|effect| effect.show(found.target.machine)).collect::<Vec<_>>().join(", ")
}

impl Nearest {
    /// `winner` is the rule that was applied at the last of `lines`, if one was.
    pub fn of<'a>(
        function: &Function<'a>,
        rule: &'a Rule,
        lines: &'a [Line],
        winner: Option<RuleId>,
    ) -> Option<Nearest> {
        let (last, mut nearest) = (lines.last()?, None::<Nearest>);
        let location = last.item.location;
        let progress = search(rule, lines, function.target, &mut |found| {
            let (hurdles, reason) = match (replace(function, found), winner) {
                (Err(refusal), _) => reason(&refusal, found, function),
                (Ok(_), Some(winner)) => (20, Reason::Preempted(winner)),
                (Ok(made), None) => {
                    (20, Reason::Exhausted { replacement: insts(&made.insts, function) })
                }
            };
            let progress = MATCHED + hurdles;
            if nearest.as_ref().is_none_or(|nearest| nearest.progress < progress) {
                nearest = Some(Nearest {
                    location,
                    subject: format!("`{}`", matched(found)),
                    reason,
                    progress,
                });
            }
            false
        });
        nearest.or_else(|| {
            let (Progress { instructions, operators }, pattern) =
                (progress, &rule.peephole.as_ref()?.pattern);
            let missing = pattern
                .iter()
                .rev()
                .nth(instructions)
                .filter(|_| progress != Progress::default())?;
            let found = match instructions {
                0 => "this instruction",
                _ => "any instruction above it that is near enough, with the same variables",
            };
            Some(Nearest {
                location,
                subject: format!("`{}`", insts(last.inst(), function)),
                reason: Reason::Pattern {
                    part: rule.source.slice(missing.span).to_owned(),
                    found: found.to_owned(),
                },
                progress: 100 * instructions as u32 + operators.min(99),
            })
        })
    }

    pub fn into_miss(self, rule: RuleId) -> Miss {
        let Nearest { location, subject, reason, progress } = self;
        Miss { rule, location, subject, reason, progress }
    }
}

/// How many hurdles the match has cleared, and what stopped it.
fn reason(refusal: &Refusal, found: &Match<'_>, function: &Function<'_>) -> (u32, Reason) {
    let Match { rule, peephole, lines, target, .. } = found;
    let name = |register| &target.machine.registers[register].name;
    let line = |at: usize| match lines[at].inst() {
        Some(inst) => format!("`{}`", insts([inst], function)),
        None => "a note to the unwinder".to_owned(),
    };
    let blocked = |hurdles: u32, text: String| (hurdles, Reason::Blocked(text));
    let guard = |guard: String| Reason::Guard { guard, bindings: bindings(found) };
    match refusal {
        Refusal::Conversions => (0, Reason::Conversions),
        Refusal::Obstructed(at) => {
            blocked(1, format!("the instructions cannot be moved past {}", line(*at)))
        }
        Refusal::SideEffect(at, register) => {
            let cell = register.map_or("flags", |register| name(register));
            blocked(
                2,
                format!(
                    "{} also changes `{cell}`, which is live, and which the pattern does not state",
                    line(*at)
                ),
            )
        }
        Refusal::NoTemporary(var) => {
            blocked(3, format!("no register is free for `{}`", peephole.registers[*var].name))
        }
        Refusal::Guard(index) => (4, guard(rule.source.slice(rule.guards[*index].span).to_owned())),
        Refusal::Conditions => {
            blocked(5, "more is asked of the flags than `only` lists".to_owned())
        }
        Refusal::Undefined => (6, Reason::Replacement { bindings: bindings(found) }),
        Refusal::UpperBits(register) => blocked(
            7,
            format!(
                "later code may need the upper bits of `{}`, which the replacement does not set alike",
                name(*register)
            ),
        ),
        Refusal::NoInstruction(wanted) => {
            let stated = transfers(wanted.iter().map(|wanted| &wanted.effect), found);
            let extends = |wanted: &Wanted| {
                Some(format!(", with the result extended by {}", wanted.extension?))
            };
            (
                8,
                Reason::NoInstruction(format!(
                    "`{stated}`{}",
                    wanted.iter().find_map(extends).unwrap_or_default()
                )),
            )
        }
        Refusal::Unchanged => (9, Reason::Unchanged),
        Refusal::Dearer(new, old) => {
            let bindings = format!("the replacement costs {new:.2} and the pattern {old:.2}");
            (10, Reason::Guard { guard: "cheaper()".to_owned(), bindings })
        }
    }
}

fn bindings(found: &Match<'_>) -> String {
    let Match { rule, peephole, target, .. } = found;
    let binding = |bound: &Bound<'_>| match *bound {
        Bound::Type(..) => None,
        Bound::Register(var, register) => {
            Some((&peephole.registers[var].name, target.machine.registers[register].name.clone()))
        }
        Bound::Operand(var, value) => {
            Some((&peephole.operands[var], value.value().show(target.machine)))
        }
        Bound::Constant(var, value) => Some((&rule.variables[var].0, value.signed().to_string())),
        Bound::Symbol(var, symbol) => {
            Some((&rule.variables[var].0, target.globals.name(symbol).to_owned()))
        }
    };
    let mut all: Vec<String> = found
        .bound
        .iter()
        .filter_map(binding)
        .map(|(name, value)| format!("{name} is {value}"))
        .collect();
    all.sort_unstable();
    all.join(", ")
}
