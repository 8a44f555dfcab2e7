//! The changes that a sweep makes to a schedule.

use crate::outline::{Entry, Outline};
use clap::ValueEnum;
use rewright_ir::Set;
use rewright_ruleset::{RuleId, RuleSet};

/// The lines that no step moves past, and that code cannot do without.
const FIXED: [&str; 8] =
    ["aim", "disable", "repeat", "lower-switches", "split", "select", "allocate", "peephole"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Mode {
    /// Keep every form, and extract the cheapest
    Saturate,
    /// Let the first rule that matches have its way
    Greedy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A rule or a group.
    Rules,
    Step,
}

fn rewrites(entry: &Entry) -> bool {
    ["saturate", "greedy", "select", "peephole"].contains(&&*entry.step)
}

pub fn distinct(names: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = Set::default();
    names.into_iter().filter(|name| seen.insert(name.clone())).collect()
}

/// The names of the rules that `name` stands for.
pub fn members(rules: &RuleSet, name: &str) -> Vec<String> {
    distinct(rules.named(name).into_iter().flatten().map(|id| rules.rules[id].name.clone()))
}

/// The groups and single rules that the schedule names.
pub fn named_rules(outline: &Outline) -> Vec<String> {
    let lines = outline.entries().into_iter().filter(|entry| rewrites(entry));
    distinct(lines.flat_map(|entry| entry.names.clone()))
}

pub fn movable_steps(outline: &Outline) -> Vec<String> {
    let steps = outline.entries().into_iter().map(|entry| entry.step.clone());
    distinct(steps.filter(|step| !FIXED.contains(&&**step)))
}

pub fn set_mode(outline: &mut Outline, mode: Mode) {
    outline.replace(&mut |mut entry| match (mode, &*entry.step) {
        (Mode::Greedy, "saturate") if !entry.names.is_empty() => {
            let sharing = entry.make_greedy();
            vec![entry, sharing]
        }
        (Mode::Saturate, "greedy") => vec![Entry { step: "saturate".to_owned(), ..entry }],
        _ => vec![entry],
    });
}

/// Sets a setting of `step`, or else of every step that rewrites and has it.
pub fn set_budget(outline: &mut Outline, step: Option<&str>, name: &str, value: u32) {
    outline.replace(&mut |mut entry| {
        let has_budget = entry.step == "saturate" || entry.step == "greedy" && name != "rounds";
        if step.map_or(has_budget, |step| step == entry.step) {
            entry.settings.retain(|setting| setting.0 != name);
            entry.settings.push((name.to_owned(), value));
        }
        vec![entry]
    });
}

pub fn leave_out(outline: &mut Outline, kind: Kind, name: &String) {
    match kind {
        Kind::Rules => outline.disable(std::slice::from_ref(name)),
        Kind::Step => {
            outline.replace(&mut |entry| Vec::from_iter((entry.step != *name).then_some(entry)))
        }
    }
}

pub fn reorder(outline: &mut Outline, rules: &RuleSet, kind: Kind, order: &[String]) {
    match kind {
        Kind::Rules => outline.replace(&mut |mut entry| {
            if rewrites(&entry) {
                entry.names = reordered_rules(&entry.names, rules, order);
                // A group that has been spelled out may have held rules for other steps.
                let suits =
                    |id: &RuleId| rules.rules[*id].peephole.is_some() == (entry.step == "peephole");
                entry.names.retain(|name| {
                    rules.named(name).is_none_or(|all| all.is_empty() || all.iter().any(suits))
                });
            }
            vec![entry]
        }),
        Kind::Step => reorder_steps(outline, order),
    }
}

/// The rules of `order` are gathered where the first of them stood, so that two orders differ in
/// nothing else. A group that holds one of them is spelled out.
fn reordered_rules(names: &[String], rules: &RuleSet, order: &[String]) -> Vec<String> {
    let spelled = |name: &String| match members(rules, name) {
        all if !order.contains(name) && all.iter().any(|member| order.contains(member)) => all,
        _ => vec![name.clone()],
    };
    let mut names = distinct(names.iter().flat_map(spelled));
    let present: Vec<String> = order.iter().filter(|name| names.contains(name)).cloned().collect();
    let first = names.iter().take_while(|name| !order.contains(name)).count();
    names.retain(|name| !order.contains(name));
    names.splice(first..first, present);
    names
}

/// Steps trade places within each stretch in which none of them recurs and no line is fixed.
fn reorder_steps(outline: &mut Outline, order: &[String]) {
    let rank = |entry: &Entry| order.iter().position(|name| *name == entry.step);
    let (mut stretches, mut places) = (Vec::new(), Vec::<usize>::new());
    for (place, entry) in outline.0.iter().enumerate() {
        let recurs = places.iter().any(|&earlier| outline.0[earlier].step == entry.step);
        if recurs || FIXED.contains(&&*entry.step) {
            stretches.push(std::mem::take(&mut places));
        }
        places.extend(rank(entry).map(|_| place));
    }
    for places in stretches.into_iter().chain([places]) {
        let mut moved: Vec<Entry> = places.iter().map(|&place| outline.0[place].clone()).collect();
        moved.sort_by_key(rank);
        places.into_iter().zip(moved).for_each(|(place, entry)| outline.0[place] = entry);
    }
    for (_, body) in outline.0.iter_mut().filter_map(|entry| entry.repeated.as_mut()) {
        reorder_steps(body, order);
    }
}
