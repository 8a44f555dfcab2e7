//! Splitting a command's jobs among several runs, and joining their results.

use rewright_ir::{Diagnostic, Source};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use std::str::FromStr;

/// The `I/N` of `--shard`.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    /// From 1.
    pub number: usize,
    pub count: usize,
}

/// What all shards of one run have in common.
pub trait Plan: PartialEq + DeserializeOwned {
    type Row: DeserializeOwned;

    const COMMAND: &'static str;
    /// What one run of the command is called.
    const NOUN: &'static str;

    fn shards(&self) -> usize;

    /// Whether a run of this plan could have given `rows`.
    fn admits(&self, rows: &[Self::Row]) -> bool;
}

/// The results of some shards, in the form that `--json` writes and `--merge` reads.
#[derive(Debug, Serialize, Deserialize)]
pub struct Sharded<P, R> {
    pub plan: P,
    /// Those that the rows cover.
    pub shards: Vec<usize>,
    pub rows: Vec<R>,
}

impl Shard {
    pub const WHOLE: Shard = Shard { number: 1, count: 1 };

    /// This shard's part of `jobs`.
    pub fn take<J>(self, jobs: impl IntoIterator<Item = J>) -> Vec<J> {
        jobs.into_iter().skip(self.number - 1).step_by(self.count).collect()
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Shard, &'static str> {
        let parse = |(number, count): (&str, &str)| {
            Some(Shard { number: number.parse().ok()?, count: count.parse().ok()? })
        };
        let shard = text.split_once('/').and_then(parse);
        let shard = shard.filter(|shard| (1..=shard.count).contains(&shard.number));
        shard.ok_or("write it like 2/8, with I from 1 to N")
    }
}

impl<P: Plan> Sharded<P, P::Row> {
    /// Joins the files, which must hold each shard of one run once. The rows are in the files' order.
    pub fn merge(paths: &[PathBuf]) -> Result<Self, Diagnostic> {
        let mut all = Self::read(&Source::read(&paths[0])?)?;
        let count = all.plan.shards();
        for path in &paths[1..] {
            let source = Source::read(path)?;
            let more = Self::read(&source)?;
            if more.plan != all.plan {
                let cause = format!("this is from another {} than {}", P::NOUN, paths[0].display());
                let remedy = "give every shard the same options and files";
                return Err(Diagnostic::in_file(&source.name, cause, remedy));
            }
            if let Some(shard) = more.shards.iter().find(|shard| all.shards.contains(shard)) {
                let cause = format!("shard {shard}/{count} is given twice");
                let remedy = "name each shard's file once";
                return Err(Diagnostic::in_file(&source.name, cause, remedy));
            }
            all.shards.extend(more.shards);
            all.rows.extend(more.rows);
        }
        if let Some(shard) = (1..=count).find(|shard| !all.shards.contains(shard)) {
            let cause = format!("shard {shard}/{count} is missing");
            return Err(Diagnostic::in_file("--merge", cause, "name the JSON of every shard"));
        }
        all.shards.sort_unstable();
        Ok(all)
    }

    fn read(source: &Source) -> Result<Self, Diagnostic> {
        let refuse = |line: usize, why: &dyn std::fmt::Display| {
            let cause = format!("these are not the results of a {}: {why}", P::NOUN);
            let remedy = format!("give what `{} --json` wrote", P::COMMAND);
            Diagnostic::at_line(&source.name, line as u32, cause, remedy)
        };
        let results: Self =
            serde_json::from_str(&source.text).map_err(|error| refuse(error.line(), &error))?;
        if !results.plan.admits(&results.rows) {
            return Err(refuse(0, &"the rows do not fit the plan"));
        }
        Ok(results)
    }

    pub fn is_whole(&self) -> bool {
        self.shards.len() == self.plan.shards()
    }
}
