//! Statistics with the time of each rule.

use super::observe::observe;
use crate::run::{Record, STEPS_GROUP};
use crate::{Compiler, Emit, Program, RuleStats, Stats};
use rewright_ir::{Diagnostic, Map, Symbol};
use rewright_rewriting::trace::Wish;
use rewright_ruleset::RuleId;

/// A compilation that traced nothing but time.
pub struct Profile {
    pub stats: Stats,
    /// The functions that get code, with their sizes in instructions.
    pub emitted: Vec<(Symbol, usize)>,
    /// How much each function changed before selection: the rules applied to it, and the
    /// instructions by which each step made it grow or shrink.
    pub changes: Map<Symbol, u64>,
}

impl Profile {
    pub fn new(
        compiler: &Compiler,
        program: &Program,
        focus: Option<Symbol>,
    ) -> Result<Profile, Diagnostic> {
        let (mut record, mut emitted) = (Record::default(), Vec::new());
        let mut seconds: Map<RuleId, f64> = Map::default();
        let mut changes: Map<Symbol, u64> = Map::default();
        let functions = program.0.functions.iter();
        let mut sizes: Map<Symbol, usize> =
            functions.map(|function| (function.symbol, function.inst_count())).collect();
        let wish = |_, function: Option<Symbol>| {
            (focus.is_none() || focus == function).then(|| Wish { times: true, ..Wish::default() })
        };
        let (_, whole) = observe(compiler, program, Emit::Assembly, wish, |mut seen| {
            for (&rule, time) in &seen.trace.times {
                *seconds.entry(rule).or_default() += time.as_secs_f64();
                // A rule that is tried and never matches costs time too.
                seen.tally.of(rule);
            }
            if seen.stage == compiler.pipeline.select.id {
                emitted.extend(seen.function.map(|function| (function, seen.size)));
                seen.function.map(|function| sizes.remove(&function));
            } else if let Some(function) = seen.function
                && let Some(size) = sizes.get_mut(&function)
            {
                let applied: u64 = seen.tally.rules.values().map(|rule| rule.applications).sum();
                let resized = std::mem::replace(size, seen.size).abs_diff(seen.size);
                *changes.entry(function).or_default() += applied + resized as u64;
            }
            record.add(seen.stage, seen.time, seen.tally);
        })?;
        if focus.is_none() {
            (record.analyses, record.relations) = (whole.analyses, whole.relations);
        }
        let mut stats = record.stats(compiler);
        let on_ir = stats.steps.iter().take_while(|it| it.name.split(' ').next() != Some("select"));
        for row in stats.rules.iter_mut().filter(|row| row.group == STEPS_GROUP) {
            let own = on_ir.clone().filter(|step| step.name == row.name);
            row.seconds = Some(own.map(|step| step.seconds).sum());
        }
        for (rule, time) in seconds {
            if let Some(row) = row_of(&mut stats, compiler, rule) {
                *row.seconds.get_or_insert(0.0) += time;
            }
        }
        Ok(Profile { stats, emitted, changes })
    }
}

/// The row that the copies of a rule share.
pub fn row_of<'s>(
    stats: &'s mut Stats,
    compiler: &Compiler,
    rule: RuleId,
) -> Option<&'s mut RuleStats> {
    let rule = &compiler.rules.rules[rule];
    let key = (&rule.name, &compiler.rules.groups[rule.group]);
    let index = stats.rules.binary_search_by(|row| (&row.name, &row.group).cmp(&key)).ok()?;
    Some(&mut stats.rules[index])
}
