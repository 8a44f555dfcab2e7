//! Explanations and statistics as a terminal shows them.

use super::report::{Alternative, Explanation, Instruction, Link};
use crate::{RuleStats, Stats, StepStats};
use std::fmt::{self, Display, Formatter};

/// The most links and alternatives that are printed for one instruction.
const MAX_LINKS: usize = 16;
const MAX_ALTERNATIVES: usize = 4;

impl Display for Explanation {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        for (index, function) in self.functions.iter().enumerate() {
            writeln!(out, "{}{}:", if index == 0 { "" } else { "\n" }, function.name)?;
            let mut above = None;
            for instruction in &function.instructions {
                write_instruction(out, instruction, above.replace(instruction))?;
            }
        }
        Ok(())
    }
}

fn write_instruction(
    out: &mut Formatter<'_>,
    instruction: &Instruction,
    above: Option<&Instruction>,
) -> fmt::Result {
    let Instruction { label, text, source, description, time, size, chain, alternatives, .. } =
        instruction;
    label.iter().try_for_each(|label| writeln!(out, "{label}"))?;
    let source = source.as_ref().map(|source| format!("{source}, ")).unwrap_or_default();
    writeln!(out, "    {text:<36} {source}{description}, time {time}, size {size}")?;
    if chain.len() > 1 && above.is_some_and(|above| above.chain == *chain) {
        writeln!(out, "        from  the same {} changes", chain.len())?;
    } else {
        let skipped = chain.len().saturating_sub(MAX_LINKS);
        if skipped > 0 || instruction.is_chain_cut {
            writeln!(out, "        from  earlier changes, which are left out")?;
        }
        chain[skipped..].iter().try_for_each(|link| writeln!(out, "        from  {link}"))?;
    }
    if above.is_some_and(|above| above.alternatives == *alternatives) {
        return Ok(());
    }
    for alternative in alternatives.iter().take(MAX_ALTERNATIVES) {
        writeln!(out, "        lost  {alternative}")?;
    }
    match alternatives.len().saturating_sub(MAX_ALTERNATIVES) {
        0 => Ok(()),
        more => writeln!(out, "        lost  {more} more, which --json lists"),
    }
}

impl Display for Link {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{:<12} ", self.step.to_string())?;
        match (&self.rule, &self.place) {
            (Some(rule), Some(place)) => write!(out, "{rule} ({place}): ")?,
            (Some(merge), None) => write!(out, "{merge}: ")?,
            (None, _) => {}
        }
        out.write_str(&self.change)
    }
}

impl Display for Alternative {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{:<12} {}", self.step.to_string(), self.term)?;
        if let (Some(text), Some(place)) = (&self.instruction, &self.description) {
            match text.as_str() {
                "" => write!(out, " with no instruction ({place})")?,
                _ => write!(out, " as `{text}` ({place})")?,
            }
        }
        if !self.rules.is_empty() {
            write!(out, " by {}", self.rules.join(", "))?;
        }
        write!(out, ": cost {:.2} against {:.2}", self.cost, self.winner_cost)
    }
}

/// The rules, the slowest first, and then the steps.
pub fn stats_table(stats: &Stats) -> String {
    let mut rules: Vec<&RuleStats> = stats.rules.iter().collect();
    rules.sort_by(|a, b| b.seconds.unwrap_or(0.0).total_cmp(&a.seconds.unwrap_or(0.0)));
    let rule = |rule: &RuleStats| {
        let counts =
            [rule.matches, rule.applications, rule.nodes, rule.wins, rule.uses.unwrap_or(0)];
        let mut row = vec![rule.name.clone(), rule.group.clone()];
        row.extend(counts.map(|count| count.to_string()));
        row.push(milliseconds(rule.seconds.unwrap_or(0.0)));
        row.push(match rule.overruns {
            0 => String::new(),
            count => format!("used up a budget {count} time{}", if count == 1 { "" } else { "s" }),
        });
        row
    };
    let step = |step: &StepStats| {
        let name = step.name.split(' ').next().unwrap_or_default().to_owned();
        let line = if step.line == 0 { String::new() } else { step.line.to_string() };
        let stops: Vec<String> = step.stops.iter().map(|(why, n)| format!("{why} {n}")).collect();
        vec![name, line, step.runs.to_string(), milliseconds(step.seconds), stops.join(", ")]
    };
    let heads = ["rule", "group", "matches", "applied", "nodes", "wins", "uses", "ms", ""];
    table(&heads, 2, rules.into_iter().map(rule))
        + "\n"
        + &table(&["step", "line", "runs", "ms", "stopped"], 1, stats.steps.iter().map(step))
}

fn milliseconds(seconds: f64) -> String {
    format!("{:.3}", seconds * 1000.0)
}

/// The first `words` columns and the last are set to the left, and the others to the right.
fn table(heads: &[&str], words: usize, rows: impl Iterator<Item = Vec<String>>) -> String {
    let heads: Vec<String> = heads.iter().map(|&head| head.to_owned()).collect();
    let rows: Vec<Vec<String>> = [heads].into_iter().chain(rows).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let cell = |(column, text): (usize, &String)| match widths[column] {
        width if column < words || column + 1 == widths.len() => format!("{text:<width$}  "),
        width => format!("{text:>width$}  "),
    };
    let line = |row: &Vec<String>| row.iter().enumerate().map(cell).collect::<String>();
    rows.iter().map(|row| line(row).trim_end().to_owned() + "\n").collect()
}
