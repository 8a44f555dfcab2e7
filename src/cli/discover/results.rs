//! What a search found, and the ranked file of rules that follows from it.

use crate::cli::shards::{self, Sharded};
use rewright_discover::{Discovery, WEIGHT_UNIT};
use rewright_ir::Set;
use rewright_ruleset::RuleSet;
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Write;

const GROUP: &str = "discovered";

/// What all shards of one search have in common.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// What savings are counted in.
    pub measure: String,
    pub is_enumerated: bool,
    /// How many distinct ones there are, of how many shapes, and how many of those are searched.
    pub expressions: usize,
    pub shapes: usize,
    pub searched: usize,
    pub digest: String,
    /// The names of loaded rules that a new one might otherwise be given.
    pub taken: Vec<String>,
    pub shards: usize,
}

/// A [`Discovery`]. Several rows may have the same rule.
#[derive(Debug, Serialize, Deserialize)]
pub struct Row {
    stem: String,
    text: String,
    savings: Vec<(u32, u64)>,
}

pub type Results = Sharded<Plan, Row>;

struct Ranked<'r> {
    stem: &'r str,
    text: &'r str,
    saving: u64,
    places: usize,
}

impl shards::Plan for Plan {
    type Row = Row;

    const COMMAND: &'static str = "discover";
    const NOUN: &'static str = "search";

    fn shards(&self) -> usize {
        self.shards
    }

    fn admits(&self, rows: &[Row]) -> bool {
        self.shards > 0 && rows.iter().all(|row| row.text.contains("=>"))
    }
}

impl From<Discovery> for Row {
    fn from(Discovery { stem, text, savings }: Discovery) -> Row {
        Row { stem, text, savings }
    }
}

pub fn taken_names(rules: &RuleSet) -> Vec<String> {
    let is_numbered = |name: &&str| name.ends_with(|last: char| last.is_ascii_digit());
    let mut names: Vec<String> = rules.names().filter(is_numbered).map(str::to_owned).collect();
    names.sort_unstable();
    names
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Results {
    /// The rules that save anything, the one that saves most first.
    fn ranking(&self) -> Vec<Ranked<'_>> {
        // A value can be the root of several cuts that lead to one rule. It is saved once.
        let mut rules: BTreeMap<(&str, &str), BTreeMap<u32, u64>> = BTreeMap::new();
        for Row { stem, text, savings } in &self.rows {
            for &(value, saving) in savings {
                let most = rules.entry((text, stem)).or_default().entry(value).or_default();
                *most = saving.max(*most);
            }
        }
        let ranked = rules.into_iter().map(|((text, stem), savings)| {
            let all = savings.values().copied();
            let saving = match self.plan.is_enumerated {
                true => all.max().unwrap_or(0),
                false => all.fold(0, u64::saturating_add),
            };
            Ranked { stem, text, saving, places: savings.len() }
        });
        let mut ranking: Vec<Ranked<'_>> = ranked.collect();
        ranking.sort_by_key(|rule| (Reverse(rule.saving), rule.text.len()));
        ranking
    }

    pub fn rules(&self) -> String {
        let Plan { measure, is_enumerated, taken, .. } = &self.plan;
        let weighting = match is_enumerated {
            true => "where it applies once",
            false => "over all places, each times how often it is estimated to run in one call",
        };
        let mut text = format!(
            "// Found by `rewright discover` and proved. Each comment says what the rule saves\n\
             // in {measure},\n// {weighting}.\n\
             format 1\ngroup {GROUP}\n\n"
        );
        let mut names: Set<String> = taken.iter().cloned().collect();
        for Ranked { stem, text: rule, saving, places } in self.ranking() {
            let name =
                (1..).map(|number| format!("{stem}-{number}")).find(|it| names.insert(it.clone()));
            let saving = saving as f64 / f64::from(WEIGHT_UNIT);
            let _ = write!(text, "rule {}: {rule}  // saves {saving:.2}", name.unwrap_or_default());
            let _ = match is_enumerated {
                true => writeln!(text),
                false => writeln!(text, " in {}", counted(places, "place")),
            };
        }
        text
    }

    pub fn summary(&self) -> String {
        let Plan { expressions, shapes, searched, shards, .. } = self.plan;
        let part = match self.shards[..] {
            [shard] if !self.is_whole() => format!("shard {shard}/{shards}: "),
            _ => String::new(),
        };
        let rest = match searched < shapes {
            true => format!(", of which the first {searched} were searched (--shapes)"),
            false => String::new(),
        };
        format!(
            "{part}{} from {} of {}{rest}\n",
            counted(self.ranking().len(), "rule"),
            counted(expressions, "expression"),
            counted(shapes, "shape")
        )
    }
}
