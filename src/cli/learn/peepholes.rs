//! `rewright learn --combiner`

use crate::Compiler;
use crate::cli::jobs;
use crate::options::Input;
use crate::pipeline::StageId;
use crate::run::Watch;
use rayon::prelude::*;
use rewright_ir::{Diagnostic, Map, Module, Source, Symbol};
use rewright_prove::{Options, Unproved, Verdict, prove};
use rewright_rewriting::trace::Tracer;
use rewright_ruleset::{Provenance, RuleSet};
use rewright_solver::NO_SOLVER_REMEDY;
use rewright_targets::{Machine, Merge, generalize};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::{Mutex, PoisonError};

/// How many merges a rule's comment and the report of what is missed name.
const MAX_NAMED: usize = 6;

/// How often each merge was made, by name.
type Counts = BTreeMap<String, u64>;

/// The merges that were made, by the peepholes that might make them.
#[derive(Default)]
pub struct Merges(BTreeMap<Vec<String>, Counts>);

struct Recorder<'a> {
    machine: &'a Machine,
    merges: Mutex<Merges>,
}

pub struct Corpus<'a> {
    pub compiler: &'a Compiler,
    pub modules: &'a [Module],
    pub threads: Option<usize>,
}

impl Corpus<'_> {
    /// The merges that the combiner makes for `compiler`.
    pub fn merges(&self, compiler: &Compiler) -> Result<Merges, Diagnostic> {
        let each = jobs::run("combining", self.modules, self.threads, |module| {
            let recorder = Recorder { machine: &compiler.machine, merges: Mutex::default() };
            compiler.run_watched(&mut module.clone(), Some(&recorder), |run, module| {
                run.finished_code(module).map(drop)
            })?;
            Ok(recorder.merges.into_inner().unwrap_or_else(PoisonError::into_inner))
        })?;
        let mut all = Merges::default();
        for (candidates, counts) in each.into_iter().flat_map(|merges| merges.0) {
            add(all.0.entry(candidates).or_default(), &counts);
        }
        Ok(all)
    }

    /// The text of a file with the most general peephole that is proved for each of `merges`.
    pub fn learn(
        &self,
        merges: &Merges,
        group: &str,
        prover: &Options,
    ) -> Result<String, Diagnostic> {
        let mut candidates: Vec<&String> = merges.0.keys().flatten().collect();
        candidates.sort_unstable();
        candidates.dedup();
        let judge = |text: &&String| self.is_proved(text, prover);
        let verdicts: Vec<_> =
            jobs::pool(self.threads)?.install(|| candidates.par_iter().map(judge).collect());
        let verdicts: Vec<bool> = verdicts.into_iter().collect::<Result<_, _>>()?;
        let is_proved =
            |text: &&String| candidates.binary_search(text).is_ok_and(|at| verdicts[at]);
        let mut rules: BTreeMap<&String, Counts> = BTreeMap::new();
        for (candidates, counts) in &merges.0 {
            candidates
                .iter()
                .find(is_proved)
                .inspect(|&text| add(rules.entry(text).or_default(), counts));
        }
        let mut rules: Vec<(&String, Counts)> = rules.into_iter().collect();
        rules.sort_by_key(|rule| Reverse(rule.1.values().sum::<u64>()));
        let mut file = format!(
            "// Learned by `rewright learn --combiner` and proved, for {}. Each comment names the merges\n\
             // that a peephole was learned from, and says how often they were made.\n\
             group {group}\n",
            self.compiler.machine.file
        );
        let mut namesakes: Map<String, u32> = Map::default();
        for (text, counts) in rules {
            let words = commonest(&counts)[0].0.split(|it: char| !it.is_ascii_alphanumeric());
            let stem = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
            let stem =
                if stem.starts_with(char::is_alphabetic) { stem } else { format!("merge-{stem}") };
            let number = namesakes.entry(stem.clone()).and_modify(|it| *it += 1).or_insert(1);
            let _ = writeln!(file, "\n// {}\npeephole {stem}-{number}: {text}", listed(&counts));
        }
        Ok(file)
    }

    fn is_proved(&self, text: &str, prover: &Options) -> Result<bool, Diagnostic> {
        let mut set = RuleSet::new(self.compiler.rules.pointer);
        set.registers.clone_from(&self.compiler.rules.registers);
        // With its types left open, a rule may have one that nothing decides.
        if set
            .load(Source::new("candidate", format!("peephole it: {text}")), Provenance::User)
            .is_err()
        {
            return Ok(false);
        }
        match prove(set.rules.values(), prover).remove(0).verdict {
            Verdict::Tested { reason: Unproved::NoSolver(cause), .. } => {
                Err(Diagnostic::in_file("learn", cause, NO_SOLVER_REMEDY))
            }
            verdict => Ok(verdict == Verdict::Proved),
        }
    }

    /// Says how many of `merges` are no longer left to the combiner once the peepholes of `file` run.
    pub fn measure(&self, merges: &Merges, file: Source) -> Result<String, Diagnostic> {
        let (name, mut options) = (file.name.clone(), self.compiler.options.clone());
        options.rules.push(Input::Text(file));
        let compiler = Compiler::new(options)?;
        let added = compiler.rules.rules.values().skip(self.compiler.rules.rules.len());
        let mut declarations: Vec<_> =
            added.filter(|it| it.peephole.is_some()).map(|it| it.span).collect();
        declarations.dedup();
        let (count, total) = (declarations.len(), merges.counts().values().sum::<u64>());
        let mut text = format!("{name}: {count} peephole{}\n", if count == 1 { "" } else { "s" });
        if total == 0 {
            return Ok(text + "the combiner makes no merges in these files under this schedule\n");
        }
        let missed = self.merges(&compiler)?.counts();
        let made = total.saturating_sub(missed.values().sum());
        let share = 100.0 * made as f64 / total as f64;
        let _ = writeln!(text, "merges: {made} of the combiner's {total} ({share:.1}%)");
        if !missed.is_empty() {
            let _ = writeln!(text, "missed: {}", listed(&missed));
        }
        Ok(text)
    }
}

impl Merges {
    fn counts(&self) -> Counts {
        let mut all = Counts::new();
        self.0.values().for_each(|counts| add(&mut all, counts));
        all
    }
}

fn add(sum: &mut Counts, more: &Counts) {
    more.iter().for_each(|(name, count)| *sum.entry(name.clone()).or_default() += count);
}

fn commonest(counts: &Counts) -> Vec<(&String, &u64)> {
    let mut all = Vec::from_iter(counts);
    all.sort_by_key(|(_, count)| Reverse(**count));
    all
}

fn listed(counts: &Counts) -> String {
    let all = commonest(counts);
    let (named, rest) = all.split_at(all.len().min(MAX_NAMED));
    let named = named.iter().map(|(name, count)| format!("{count} {name}"));
    let rest: u64 = rest.iter().map(|it| it.1).sum();
    named.chain((rest > 0).then(|| format!("{rest} more"))).collect::<Vec<_>>().join(", ")
}

impl Watch for Recorder<'_> {
    fn merged(&self, name: &str, merge: &Merge<'_>) {
        let mut merges = self.merges.lock().unwrap_or_else(PoisonError::into_inner);
        let counts = merges.0.entry(generalize(merge, self.machine)).or_default();
        *counts.entry(name.to_owned()).or_default() += 1;
    }

    fn start(&self, _: StageId, _: Option<Symbol>) -> Tracer {
        Tracer::default()
    }
}
