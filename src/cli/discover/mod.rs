//! `rewright discover`

mod machine;
mod results;

use super::common::{Common, Preprocessor};
use super::shards::Shard;
use super::{jobs, output};
use crate::pipeline::Action;
use crate::run::Run;
use crate::{Compiler, front_end};
use clap::Args;
use results::{Plan, Results, Row};
use rewright_analyses::{Environment, forget, take_failure};
use rewright_discover::{
    Explorer, Harvest, Judge, MAX_OPERATORS, Machine, Optimizer, Prices, Refusal, Topic,
    is_searchable,
};
use rewright_ir::{Diagnostic, Globals, Map, Module, Operator, Symbol};
use rewright_learn::Teacher;
use rewright_prove::Options;
use rewright_rewriting::Budget;
use rewright_ruleset::RuleId;
use rewright_solver::{NO_SOLVER_REMEDY, Solver};
use rewright_syntax::suggest;
use rewright_targets::Aim;
use std::hash::BuildHasher;
use std::path::PathBuf;
use std::process::ExitCode;

/// For the loaded rules, on an expression of a few operators.
const BUDGET: Budget = Budget::new(300, 400, 8);

#[derive(Args)]
pub struct Arguments {
    /// The .c, .ll or .rw files to harvest; with --merge, the JSON of each shard
    #[arg(required_unless_present = "operators")]
    files: Vec<PathBuf>,
    /// Where to write the rules
    #[arg(short, value_name = "OUT.rules", required_unless_present = "json")]
    #[arg(conflicts_with_all = ["stats", "regalloc", "exact_extraction"])]
    output: Option<PathBuf>,
    /// In place of files, enumerate the terms over these operators
    #[arg(long, value_name = "NAME", value_delimiter = ',', conflicts_with_all = ["files", "Preprocessor"])]
    operators: Vec<String>,
    /// The most operators in such a term
    #[arg(long, value_name = "N", default_value_t = 2, conflicts_with = "files")]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=MAX_OPERATORS as i64))]
    size: u8,
    /// Search only so many shapes of expression, the most often executed first
    #[arg(long, value_name = "N", default_value_t = 3000)]
    shapes: usize,
    /// How many steps the solver may spend on one question. A rule that needs more is not written
    #[arg(long, value_name = "STEPS", default_value_t = Options::default().effort / 10)]
    effort: u32,
    /// Do only the Ith of N parts, counted from 1
    #[arg(long, value_name = "I/N", requires = "json", conflicts_with = "output")]
    shard: Option<Shard>,
    /// Write all results, in the form that --merge reads
    #[arg(long, value_name = "OUT.json", conflicts_with_all = ["stats", "regalloc", "exact_extraction"])]
    json: Option<PathBuf>,
    /// Search nothing: rank the results of all shards together
    #[arg(long, conflicts_with_all = ["operators", "size", "shapes", "effort", "shard", "Common", "Preprocessor"])]
    merge: bool,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    preprocessor: Preprocessor,
}

pub fn main(arguments: &Arguments) -> Result<ExitCode, Diagnostic> {
    let Arguments { files, output, json, common, .. } = arguments;
    let description = common.target.iter().map(PathBuf::from).collect::<Vec<_>>();
    for path in output.iter().chain(json) {
        let mut inputs =
            files.iter().chain(&common.rules).chain(&common.schedule).chain(&description);
        inputs.try_for_each(|input| output::check_distinct(Some(path), input))?;
        output::check_writable(path)?;
    }
    let results = if arguments.merge { Results::merge(files)? } else { arguments.run()? };
    if let Some(path) = json {
        let text = serde_json::to_string(&results).expect("results are plain data");
        output::write(Some(path), &(text + "\n"))?;
    }
    output.iter().try_for_each(|path| output::write(Some(path), &results.rules()))?;
    eprint!("{}", results.summary());
    Ok(ExitCode::SUCCESS)
}

impl Arguments {
    fn run(&self) -> Result<Results, Diagnostic> {
        let compiler = Common { threads: Some(1), ..self.common.clone() }.compiler()?;
        let prover = Options { solver: crate::tools::solver(), effort: self.effort };
        check_solver(&prover)?;
        let harvest = if self.files.is_empty() {
            self.enumerate(&compiler)?
        } else {
            self.harvest(&compiler)?
        };
        let expressions = harvest.cut_count();
        let mut topics = harvest.topics();
        let shapes = topics.len();
        topics.truncate(self.shapes);

        let environment = Environment::new(&compiler.analyses);
        environment.enter();
        let mut module = Module::new("discover", compiler.machine.layout);
        let symbol = module.globals.declare("<specimen>");
        let (run, globals) = (Run::new(&compiler, &mut module)?, &module.globals);
        let selector = machine::Selector::new(&run, compiler.target(globals));
        let select = |function| selector.price(function);
        let machine =
            Machine { select: &select, symbol, templates: machine::templates(&compiler.machine) };
        let judge = if self.common.target.is_some() { Judge::Machine } else { Judge::Operators };
        let explorer = Explorer {
            prices: Prices { rules: &compiler.rules, machine, judge },
            optimizer: optimizer(&compiler, globals, symbol),
            teacher: Teacher { costs: &compiler.rules, globals, prover: &prover },
            shapes: topics.iter().map(|topic| topic.shape.as_str()).collect(),
        };
        let shard = self.shard.unwrap_or(Shard::WHOLE);
        let explore = |topic: &&Topic| {
            environment.enter();
            explorer.explore(topic)
        };
        let found = jobs::run("searching", &shard.take(&topics), self.common.threads, explore)?;
        let plan = Plan {
            measure: self.measure(&compiler),
            is_enumerated: self.files.is_empty(),
            expressions,
            shapes,
            searched: topics.len(),
            digest: self.digest(&compiler, &topics),
            taken: results::taken_names(&compiler.rules),
            shards: shard.count,
        };
        let rows = found.into_iter().flatten().map(Row::from).collect();
        Ok(Results { plan, shards: vec![shard.number], rows })
    }

    fn harvest(&self, compiler: &Compiler) -> Result<Harvest, Diagnostic> {
        let flags = self.preprocessor.flags();
        let of_file = |file: &PathBuf| {
            let harvested =
                compiler.run(&mut front_end::read(compiler, file, &flags)?, |_, module| {
                    let mut harvest = Harvest::default();
                    for function in &module.functions {
                        forget();
                        harvest.add_function(function, &module.globals);
                    }
                    take_failure().map(|()| harvest)
                });
            Ok(harvested?.0)
        };
        let mut all = Harvest::default();
        let each = jobs::run("harvesting", &self.files, self.common.threads, of_file)?;
        each.into_iter().for_each(|harvest| all.absorb(harvest));
        Ok(all)
    }

    fn enumerate(&self, compiler: &Compiler) -> Result<Harvest, Diagnostic> {
        let unknown = |name: &str| {
            let known = Operator::ALL.iter().filter(|&&it| is_searchable(it)).map(|it| it.name());
            let remedy = suggest(name, known, "name operators on integers, such as `add` or `ult`");
            Diagnostic::in_file(
                "--operators",
                format!("`{name}` is no operator on integers"),
                remedy,
            )
        };
        let named = |name: &String| Operator::from_name(name).ok_or_else(|| unknown(name));
        let mut operators: Vec<Operator> =
            self.operators.iter().map(named).collect::<Result<_, _>>()?;
        operators.sort_unstable();
        operators.dedup();
        let harvest = Harvest::enumerate(&operators, self.size.into(), compiler.rules.pointer);
        harvest.map_err(|refusal| match refusal {
            Refusal::Operator(operator) => unknown(operator.name()),
            Refusal::TooMany => {
                let cause = "there are too many terms to enumerate";
                Diagnostic::in_file("--size", cause, "ask for a lower size or fewer operators")
            }
        })
    }

    /// What savings are counted in.
    fn measure(&self, compiler: &Compiler) -> String {
        let aim = if compiler.pipeline.aim == Aim::Time { "time" } else { "size" };
        match self.common.target {
            Some(_) => format!("the {aim} of instructions in {}", compiler.machine.file),
            None => "the costs of operators".to_owned(),
        }
    }

    /// Tells this run from one with other files or options, wherever those files are.
    fn digest(&self, compiler: &Compiler, topics: &[Topic]) -> String {
        let Compiler { rules, pipeline, machine, .. } = compiler;
        let scheduled = pipeline.rule_lists.values().flatten().map(|&id| &rules.rules[id]);
        let scheduled: Vec<(&str, usize)> =
            scheduled.map(|rule| (&*rule.name, rule.source.text.len())).collect();
        let whole =
            (topics, scheduled, format!("{:?}", rules.costs), machine.forms.len(), self.effort);
        format!("{:016x}", Map::<(), ()>::default().hasher().hash_one(whole))
    }
}

/// Finds out before long work that there is no solver.
fn check_solver(prover: &Options) -> Result<(), Diagnostic> {
    let answer = Solver::start(&prover.solver).and_then(|mut solver| solver.ask(""));
    answer.map(drop).map_err(|error| {
        let solver = prover.solver.display().to_string();
        Diagnostic::in_file(&solver, format!("cannot use the solver: {error}"), NO_SOLVER_REMEDY)
    })
}

/// All the rules that the schedule applies to the IR.
fn optimizer<'a>(compiler: &'a Compiler, globals: &'a Globals, symbol: Symbol) -> Optimizer<'a> {
    let Compiler { rules, pipeline, .. } = compiler;
    let lists = pipeline.stages().flat_map(|stage| match stage.action {
        Action::Saturate { directed, equalities } => vec![directed.rules, equalities.rules],
        Action::Greedy(rewriting) => vec![rewriting.rules],
        _ => Vec::new(),
    });
    let mut all: Vec<RuleId> = lists.flat_map(|list| &pipeline.rule_lists[list]).copied().collect();
    all.sort_unstable();
    all.dedup();
    all.retain(|&id| !rules.rules[id].depends_on_place && !rules.rules[id].is_fallback);
    let (directed, equalities): (Vec<RuleId>, Vec<RuleId>) =
        all.into_iter().partition(|&id| rules.rules[id].is_directed());
    let [directed, equalities] = [directed, equalities].map(|ids| rules.index(ids));
    Optimizer { directed, equalities, budget: BUDGET, globals, symbol }
}
