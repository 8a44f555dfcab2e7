//! `rewright learn`

mod peepholes;

use super::common::{Common, Preprocessor};
use super::{jobs, output};
use crate::outline::Outline;
use crate::pipeline::StageId;
use crate::run::Watch;
use crate::{Compiler, front_end};
use clap::Args;
use rewright_ir::{Diagnostic, Function, Globals, Map, Module, Source, Symbol};
use rewright_learn::{Learned, Learner, Survey, Teacher};
use rewright_prove::Options;
use rewright_rewriting::Budget;
use rewright_rewriting::trace::Tracer;
use rewright_ruleset::{Provenance, RuleIndex, RuleSet};
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};

const GROUP: &str = "learned";

/// How often what the rules so far have missed is studied, at most.
const ROUNDS: usize = 3;

#[derive(Args)]
pub struct Arguments {
    /// The .c, .ll or .rw files to learn from, or to measure on
    #[arg(required = true, conflicts_with = "stats")]
    files: Vec<PathBuf>,
    /// Where to write the rules
    #[arg(short, value_name = "OUT.rules", required_unless_present = "measure")]
    output: Option<PathBuf>,
    /// Learn peepholes from the combiner's merges, or measure against those
    #[arg(long, conflicts_with = "greedy_schedule")]
    combiner: bool,
    /// Also write the schedule with these rules in place of saturation
    #[arg(long, value_name = "OUT.schedule", requires = "output")]
    greedy_schedule: Option<PathBuf>,
    /// Learn nothing: say what share of saturation's reductions the rules in a file make
    #[arg(long, value_name = "RULES", conflicts_with = "output")]
    measure: Option<PathBuf>,
    /// How many steps the solver may spend on one question. A rule that needs more is not learned
    #[arg(long, value_name = "STEPS", default_value_t = Options::default().effort / 10)]
    effort: u32,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    preprocessor: Preprocessor,
}

struct Corpus<'a> {
    compiler: &'a Compiler,
    modules: Vec<Module>,
    threads: Option<usize>,
}

pub fn main(arguments: &Arguments) -> Result<ExitCode, Diagnostic> {
    let Arguments { files, common, output, greedy_schedule, .. } = arguments;
    for path in output.iter().chain(greedy_schedule) {
        let mut inputs = files.iter().chain(&common.rules).chain(&common.schedule);
        inputs.try_for_each(|input| output::check_distinct(Some(path), input))?;
        output::check_writable(path)?;
    }
    let (compiler, flags) = (common.compiler()?, arguments.preprocessor.flags());
    let read = |file: &PathBuf| front_end::read(&compiler, file, &flags);
    let modules = jobs::run("reading", files, common.threads, read)?;
    if arguments.combiner {
        let corpus =
            peepholes::Corpus { compiler: &compiler, modules: &modules, threads: common.threads };
        return arguments.of_combiner(&corpus).map(|()| ExitCode::SUCCESS);
    }
    let corpus = Corpus { compiler: &compiler, modules, threads: common.threads };
    if let Some(path) = &arguments.measure {
        let rules = corpus.load(Source::read(path)?)?;
        output::write(None, &summary(path, &rules, &corpus.survey(&rules)?))?;
        return Ok(ExitCode::SUCCESS);
    }
    let (text, path) =
        (corpus.learn(arguments.effort)?, output.as_deref().unwrap_or(Path::new("-")));
    let rules = corpus.load(Source::new(GROUP, text.clone()))?;
    let summary = summary(path, &rules, &corpus.survey(&rules)?);
    output::write(Some(path), &text)?;
    if let Some(path) = greedy_schedule {
        let mut outline = Outline::of(&compiler)?;
        outline.replace_saturation(&compiler.rules, GROUP);
        let heading = "// Learned rules in place of saturation. Pass their file with --rules.";
        output::write(Some(path), &format!("{heading}\n\n{outline}"))?;
    }
    eprint!("{summary}");
    Ok(ExitCode::SUCCESS)
}

impl Arguments {
    fn of_combiner(&self, corpus: &peepholes::Corpus<'_>) -> Result<(), Diagnostic> {
        let given = self.measure.as_deref().map(Source::read).transpose()?;
        let merges = corpus.merges(corpus.compiler)?;
        if let Some(file) = given {
            return output::write(None, &corpus.measure(&merges, file)?);
        }
        let prover = Options { solver: crate::tools::solver(), effort: self.effort };
        let text = corpus.learn(&merges, GROUP, &prover)?;
        let path = self.output.as_deref().unwrap_or(Path::new("-"));
        let summary =
            corpus.measure(&merges, Source::new(path.display().to_string(), text.clone()))?;
        output::write(Some(path), &text)?;
        eprint!("{summary}");
        Ok(())
    }
}

impl Corpus<'_> {
    fn load(&self, source: Source) -> Result<RuleSet, Diagnostic> {
        let mut rules = RuleSet::new(self.compiler.rules.pointer);
        rules.registers.clone_from(&self.compiler.rules.registers);
        rules.load(source, Provenance::User).map(|()| rules)
    }

    /// The text of the learned rules.
    fn learn(&self, effort: u32) -> Result<String, Diagnostic> {
        let prover = Options { solver: crate::tools::solver(), effort };
        let globals = &self.modules[0].globals;
        let teacher = Teacher { costs: &self.compiler.rules, globals, prover: &prover };
        let (mut learner, pool) = (Learner::default(), jobs::pool(self.threads)?);
        let mut rounds = 0..ROUNDS;
        loop {
            let listed = learner.rules().into_iter().map(|rule| (rule, 0));
            let rules = self.load(Source::new(GROUP, self.file(listed)))?;
            let mut survey = self.survey(&rules)?;
            let tally = std::mem::take(&mut survey.tally);
            if rounds.next().is_none() || !pool.install(|| learner.study(survey, &teacher))? {
                // A rule that others forestall is left out, and so is one that does not settle.
                let counts = rules.rules.keys().map(|id| tally.rules.get(&id));
                let counts = counts.map(|counts| counts.filter(|counts| counts.overruns == 0));
                let used = learner.rules().into_iter().zip(counts);
                return Ok(
                    self.file(used.filter_map(|(rule, counts)| Some((rule, counts?.applications))))
                );
            }
        }
    }

    fn file<'r>(&self, rules: impl Iterator<Item = (Learned<'r>, u64)>) -> String {
        let mut text = format!(
            "// Learned by `rewright learn` and proved, for pointers of type {}. A greedy step tries the\n\
             // rules in this order. Each comment says how often the rule applied where it was learned.\n\
             group {GROUP}\n\n",
            self.compiler.rules.pointer
        );
        let mut namesakes: Map<&str, u32> = Map::default();
        for (Learned { stem, text: rule }, count) in rules {
            let number = namesakes.entry(stem).and_modify(|number| *number += 1).or_insert(1);
            let _ = writeln!(text, "rule {stem}-{number}: {rule}  // {count}");
        }
        text
    }

    /// Compiles each module, and wherever the schedule saturates, tries `rules` instead on a copy.
    fn survey(&self, rules: &RuleSet) -> Result<Survey, Diagnostic> {
        let pass = rules.index(rules.rules.keys());
        let surveys = jobs::run("saturating", &self.modules, self.threads, |module| {
            let mut module = module.clone();
            rules.library_functions().for_each(|name| _ = module.globals.declare(name));
            let surveyor = Surveyor { pass: &pass, survey: Mutex::default() };
            self.compiler.run_watched(&mut module, Some(&surveyor), |_, _| Ok(()))?;
            Ok(surveyor.survey.into_inner().unwrap_or_else(PoisonError::into_inner))
        })?;
        let mut all = Survey::default();
        surveys.into_iter().for_each(|survey| all.absorb(survey));
        Ok(all)
    }
}

fn summary(path: &Path, rules: &RuleSet, survey: &Survey) -> String {
    let mut declarations: Vec<_> = rules.rules.values().map(|rule| rule.span).collect();
    declarations.dedup();
    let count = declarations.len();
    let mut text =
        format!("{}: {count} rule{}\n", path.display(), if count == 1 { "" } else { "s" });
    let Survey { reductions, saturation_saves, pass_saves, .. } = *survey;
    if reductions == 0 {
        return text + "saturation makes no reductions in these files under this schedule\n";
    }
    let made = reductions.saturating_sub(survey.missed.values().sum());
    let share = 100.0 * made as f64 / reductions as f64;
    let _ = writeln!(text, "reductions: {made} of saturation's {reductions} ({share:.1}%)");
    let _ = write!(text, "cost saved: {pass_saves:.0} of saturation's {saturation_saves:.0}");
    if saturation_saves > 0.0 {
        let _ = write!(text, " ({:.1}%)", 100.0 * pass_saves / saturation_saves);
    }
    let mut missed: Vec<_> = survey.missed.iter().collect();
    missed.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
    let missed: Vec<String> =
        missed.iter().map(|(verb, count)| format!("{count} {}", verb.name())).collect();
    if !missed.is_empty() {
        let _ = write!(text, "\nmissed: {}", missed.join(", "));
    }
    text + "\n"
}

struct Surveyor<'a> {
    pass: &'a RuleIndex<'a>,
    survey: Mutex<Survey>,
}

impl Watch for Surveyor<'_> {
    fn before_saturating(
        &self,
        function: &Function,
        globals: &Globals,
        rules: &RuleIndex<'_>,
        budget: Budget,
    ) -> Result<(), Diagnostic> {
        if !rules.is_empty() {
            let survey = Survey::new(function, globals, (rules, budget), self.pass)?;
            self.survey.lock().unwrap_or_else(PoisonError::into_inner).absorb(survey);
        }
        Ok(())
    }

    fn start(&self, _: StageId, _: Option<Symbol>) -> Tracer {
        Tracer::default()
    }
}
