//! A schedule that can be edited and written out again.

use crate::Compiler;
use crate::pipeline::{
    PEEPHOLE, peephole_places, place_added_steps, read_schedule, unplaced_peepholes,
    unplaced_rules, unplaced_steps,
};
use rewright_ir::{Diagnostic, Set};
use rewright_ruleset::{RuleId, RuleSet};
use rewright_syntax::schedule::Line;
use std::fmt;

#[derive(Clone, Debug)]
pub struct Outline(pub Vec<Entry>);

/// One line.
#[derive(Clone, Debug, Default)]
pub struct Entry {
    pub step: String,
    pub names: Vec<String>,
    pub settings: Vec<(String, u32)>,
    pub repeated: Option<(u32, Outline)>,
}

impl Entry {
    pub fn new(step: &str, names: Vec<String>) -> Entry {
        Entry { step: step.to_owned(), names, ..Entry::default() }
    }

    /// Turns a `saturate` into a `greedy`, and gives the line that still shares common subexpressions.
    pub fn make_greedy(&mut self) -> Entry {
        self.step = "greedy".to_owned();
        self.settings.retain(|setting| setting.0 != "rounds");
        Entry::new("saturate", Vec::new())
    }
}

impl Outline {
    /// The compiler's schedule, with what its options add spelled out: the users' steps, their rules that join
    /// each `saturate`, and what is disabled.
    pub fn of(compiler: &Compiler) -> Result<Outline, Diagnostic> {
        let mut lines = read_schedule(&compiler.schedule)?;
        place_added_steps(&compiler.schedule, &compiler.steps, &mut lines)?;
        let unplaced = briefly(&compiler.rules, &unplaced_rules(&compiler.rules, &lines));
        let mut outline = Outline::from(&lines[..]);
        if !unplaced.is_empty() && outline.entries().iter().all(|entry| entry.step != "saturate") {
            let above = outline.0.iter().take_while(|entry| entry.step != "select").count();
            outline.0.insert(above, Entry::new("saturate", Vec::new()));
        }
        outline.replace(&mut |mut entry| {
            if entry.step == "saturate" {
                entry.names.splice(..0, unplaced.clone());
            }
            vec![entry]
        });
        outline.place_machine_steps(compiler);
        outline.place(briefly(&compiler.rules, &unplaced_peepholes(&compiler.rules, &lines)));
        outline.disable(&compiler.options.disabled);
        Ok(outline)
    }

    /// The place of the `select` line, which is added if it is missing.
    fn select(&mut self) -> usize {
        self.0.iter().position(|entry| entry.step == "select").unwrap_or_else(|| {
            self.0.push(Entry::new("select", Vec::new()));
            self.0.len() - 1
        })
    }

    /// Adds a line for each of the users' steps on machine code that has none.
    fn place_machine_steps(&mut self, compiler: &Compiler) {
        if compiler.machine_steps.added_steps().next().is_some() {
            let start = self.select() + 1;
            let named: Vec<&str> = self.0[start..].iter().map(|entry| &*entry.step).collect();
            let (at, added) = unplaced_steps(&compiler.machine_steps, &named);
            self.0.splice(
                start + at..start + at,
                added.iter().map(|step| Entry::new(step, Vec::new())),
            );
        }
    }

    /// Adds the lines on which `peepholes` run if no line names them.
    fn place(&mut self, peepholes: Vec<String>) {
        if peepholes.is_empty() {
            return;
        }
        let select = self.select();
        let steps: Vec<&str> = self.0[select + 1..].iter().map(|entry| &*entry.step).collect();
        for at in peephole_places(&steps) {
            self.0.insert(select + 1 + at, Entry::new(PEEPHOLE, peepholes.clone()));
        }
    }

    pub fn disable(&mut self, names: &[String]) {
        if !names.is_empty() {
            self.0.insert(0, Entry::new("disable", names.to_vec()));
        }
    }

    /// Every line but those that repeat others, in order.
    pub fn entries(&self) -> Vec<&Entry> {
        fn within(entry: &Entry) -> Vec<&Entry> {
            entry.repeated.as_ref().map_or(vec![entry], |(_, body)| body.entries())
        }
        self.0.iter().flat_map(within).collect()
    }

    /// Puts what `change` makes of each of those lines in its place.
    pub fn replace(&mut self, change: &mut impl FnMut(Entry) -> Vec<Entry>) {
        for mut entry in std::mem::take(&mut self.0) {
            if let Some((_, body)) = &mut entry.repeated {
                body.replace(change);
                self.0.push(entry);
            } else {
                self.0.extend(change(entry));
            }
        }
    }

    /// Has the rules called `name` applied greedily in place of each saturation. Directed rules were
    /// never part of that, and stay.
    pub fn replace_saturation(&mut self, rules: &RuleSet, name: &str) {
        self.replace(&mut |mut entry| {
            if entry.step != "saturate" || entry.names.is_empty() {
                return vec![entry];
            }
            let named = entry.names.iter().filter_map(|name| rules.named(name)).flatten();
            let directed: Vec<RuleId> = named
                .filter(|&rule| {
                    rules.rules[rule].is_directed() && rules.rules[rule].peephole.is_none()
                })
                .collect();
            let sharing = entry.make_greedy();
            let first = Entry { names: briefly(rules, &directed), ..entry.clone() };
            let first = Some(first).filter(|first| !first.names.is_empty());
            first
                .into_iter()
                .chain([Entry { names: vec![name.to_owned()], ..entry }, sharing])
                .collect()
        });
    }
}

/// Names for `some` rules: that of a group where they hold all of it.
fn briefly(rules: &RuleSet, some: &[RuleId]) -> Vec<String> {
    let chosen: Set<RuleId> = some.iter().copied().collect();
    let is_peephole = |id: &RuleId| rules.rules[*id].peephole.is_some();
    // A step takes only its own kind of rule from a group.
    let is_alike = |id: &RuleId| some.first().is_some_and(|it| is_peephole(it) == is_peephole(id));
    let others = rules.rules.iter().filter(|(id, _)| !chosen.contains(id) && is_alike(id));
    let divided: Set<_> = others.map(|(_, rule)| rule.group).collect();
    let name = |&id: &RuleId| match &rules.rules[id] {
        rule if divided.contains(&rule.group) => &rule.name,
        rule => &rules.groups[rule.group],
    };
    let mut seen = Set::default();
    some.iter().map(name).filter(|name| seen.insert(*name)).cloned().collect()
}

impl From<&[Line<'_>]> for Outline {
    fn from(lines: &[Line<'_>]) -> Outline {
        let entry = |line: &Line<'_>| Entry {
            step: line.step.text.to_owned(),
            names: line.rules.iter().map(|name| name.text.to_owned()).collect(),
            settings: line
                .settings
                .iter()
                .map(|(name, value)| (name.text.into(), *value))
                .collect(),
            repeated: line.repeated.as_ref().map(|(count, body)| (*count, body[..].into())),
        };
        Outline(lines.iter().map(entry).collect())
    }
}

impl fmt::Display for Outline {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for entry in &self.0 {
            out.write_str(&entry.step)?;
            entry.names.iter().try_for_each(|name| write!(out, " {name}"))?;
            entry.settings.iter().try_for_each(|(name, value)| write!(out, " {name}={value}"))?;
            if let Some((count, body)) = &entry.repeated {
                writeln!(out, " {count} {{")?;
                body.to_string().lines().try_for_each(|line| writeln!(out, "    {line}"))?;
                out.write_str("}")?;
            }
            writeln!(out)?;
        }
        Ok(())
    }
}
