//! Which schedules a sweep tries.

use super::edit::{self, Kind, Mode};
use super::results::Variant;
use crate::Compiler;
use crate::outline::Outline;
use crate::pipeline::{Pipeline, aliases};
use clap::{Args, ValueEnum};
use rewright_ir::{Diagnostic, Source};
use rewright_ruleset::RuleSet;
use rewright_syntax::suggest;
use rewright_targets::Merge;

/// Seven names have 5,040 orders.
const MAX_PERMUTED: usize = 7;

#[derive(Args)]
pub struct Experiments {
    /// What to reorder or leave out: `rules`, `groups`, `steps`, or the names of some
    #[arg(long, value_name = "NAME", value_delimiter = ',', default_value = "groups")]
    over: Vec<String>,
    /// Try every order
    #[arg(long)]
    permute: bool,
    /// Try so many random orders
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    shuffle: Option<u32>,
    /// Decides the random orders
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Try without each in turn. This is the default, if nothing else is varied
    #[arg(long)]
    leave_one_out: bool,
    /// Apply all rules in each of these ways [default: as the schedule says]
    #[arg(long, value_enum, value_delimiter = ',')]
    mode: Vec<Mode>,
    /// Try each value of a setting, as in `nodes=50,300` or `inline.budget=0,40`
    #[arg(long, value_name = "[STEP.]NAME=N,...", value_parser = budget)]
    budget: Vec<Budgets>,
}

#[derive(Clone)]
struct Budgets {
    /// The step and the setting, as they were written.
    key: String,
    values: Vec<u32>,
}

fn budget(text: &str) -> Result<Budgets, &'static str> {
    let read = |(key, values): (&str, &str)| {
        let values = values.split(',').map(|value| value.parse().ok()).collect::<Option<_>>()?;
        Some(Budgets { key: key.to_owned(), values })
    };
    text.split_once('=').and_then(read).ok_or("write it like nodes=50,300")
}

/// A schedule to try.
pub struct Trial {
    pub variant: Variant,
    /// For a shuffle, what is needed to try the orders between it and the given one.
    pub shuffled: Option<Ordering>,
}

/// A schedule, and the names in it that are reordered.
#[derive(Clone)]
pub struct Ordering {
    outline: Outline,
    kind: Kind,
    pub names: Vec<String>,
}

impl Ordering {
    pub fn schedule(&self, rules: &RuleSet, order: &[String]) -> String {
        let mut outline = self.outline.clone();
        edit::reorder(&mut outline, rules, self.kind, order);
        outline.to_string()
    }
}

impl Experiments {
    /// The schedule as it was given, and then each variation under each mode and budget.
    pub fn trials(&self, compiler: &Compiler) -> Result<Vec<Trial>, Diagnostic> {
        let (given, rules) = (Outline::of(compiler)?, &compiler.rules);
        let reorders = self.permute || self.shuffle.is_some();
        let leaves_out =
            self.leave_one_out || !reorders && self.mode.is_empty() && self.budget.is_empty();
        let subjects = self.subjects(&given, rules)?;
        let names: Vec<String> = subjects.iter().map(|subject| subject.1.clone()).collect();
        let orders = if reorders { self.orders(&subjects, &given, rules)? } else { Vec::new() };
        let plain = |setting: &str, change: String, outline: &Outline| {
            let (setting, schedule) = (setting.to_owned(), outline.to_string());
            Trial {
                variant: Variant { setting, change, order: Vec::new(), schedule },
                shuffled: None,
            }
        };
        let mut trials = vec![plain("", String::new(), &given)];
        for (setting, outline) in self.settings(given, compiler)? {
            trials.extend((!setting.is_empty()).then(|| plain(&setting, String::new(), &outline)));
            for (change, order, is_shuffle) in &orders {
                let ordering = Ordering {
                    outline: outline.clone(),
                    kind: subjects[0].0,
                    names: names.clone(),
                };
                let (schedule, order) = (ordering.schedule(rules, order), order.clone());
                let variant =
                    Variant { setting: setting.clone(), change: change.clone(), order, schedule };
                trials.push(Trial { variant, shuffled: is_shuffle.then_some(ordering) });
            }
            for (kind, name) in subjects.iter().filter(|_| leaves_out) {
                let mut outline = outline.clone();
                edit::leave_out(&mut outline, *kind, name);
                // A user's step would run even with no line of its own.
                let on_ir = compiler.steps.iter().filter(|it| it.is_added).map(|it| &it.pass);
                let mut added = on_ir.chain(compiler.machine_steps.added_steps());
                if *kind == Kind::Step && added.any(|it| it.name == *name) {
                    outline.disable(std::slice::from_ref(name));
                }
                trials.push(plain(&setting, format!("without {name}"), &outline));
            }
        }
        Ok(trials)
    }

    fn subjects(
        &self,
        outline: &Outline,
        rules: &RuleSet,
    ) -> Result<Vec<(Kind, String)>, Diagnostic> {
        let (named, steps) = (edit::named_rules(outline), edit::movable_steps(outline));
        let mut subjects = Vec::new();
        for name in &self.over {
            let (kind, names) = match name.as_str() {
                "groups" => (Kind::Rules, named.clone()),
                "rules" => {
                    (Kind::Rules, named.iter().flat_map(|one| edit::members(rules, one)).collect())
                }
                "steps" => (Kind::Step, steps.clone()),
                _ if steps.contains(name) => (Kind::Step, vec![name.clone()]),
                _ if rules.named(name).is_some() || Merge::is_name(name) => {
                    (Kind::Rules, vec![name.clone()])
                }
                _ if let Some((step, _)) = aliases::find(name)
                    && steps.iter().any(|listed| listed == step) =>
                {
                    (Kind::Step, vec![step.to_owned()])
                }
                _ => {
                    let known = rules.names().chain(steps.iter().map(String::as_str));
                    let remedy =
                        suggest(name, known, "write `rules`, `groups`, `steps`, or their names");
                    let cause =
                        format!("`{name}` is no rule, group or optional step of the schedule");
                    return Err(Diagnostic::in_file("--over", cause, remedy));
                }
            };
            for subject in names.into_iter().map(|name| (kind, name)) {
                subjects.extend((!subjects.contains(&subject)).then_some(subject));
            }
        }
        Ok(subjects)
    }

    /// Each order with its name, and whether it is a shuffle.
    fn orders(
        &self,
        subjects: &[(Kind, String)],
        outline: &Outline,
        rules: &RuleSet,
    ) -> Result<Vec<(String, Vec<String>, bool)>, Diagnostic> {
        self.check_orderable(subjects, outline, rules)?;
        let names: Vec<String> = subjects.iter().map(|subject| subject.1.clone()).collect();
        let all = if self.permute { permutations(&names) } else { Vec::new() };
        let mut random = fastrand::Rng::with_seed(self.seed);
        let shuffle = |number: u32| {
            let mut order = names.clone();
            random.shuffle(&mut order);
            (format!("shuffle {number}"), order, true)
        };
        let all = all.into_iter().map(|order| (order.join(" "), order, false));
        Ok(all.chain((1..=self.shuffle.unwrap_or(0)).map(shuffle)).collect())
    }

    fn check_orderable(
        &self,
        subjects: &[(Kind, String)],
        outline: &Outline,
        rules: &RuleSet,
    ) -> Result<(), Diagnostic> {
        let mut placed = edit::named_rules(outline);
        placed.extend(placed.clone().iter().flat_map(|name| edit::members(rules, name)));
        let absent =
            subjects.iter().find(|(kind, name)| *kind == Kind::Rules && !placed.contains(name));
        let count = subjects.len();
        let (cause, remedy) = if count < 2 {
            ("an order needs two things or more".to_owned(), "name more of them")
        } else if subjects.iter().any(|subject| subject.0 != subjects[0].0) {
            ("steps and rules have no order among each other".to_owned(), "sweep each kind apart")
        } else if let Some((_, name)) = absent {
            (
                format!("the schedule does not name `{name}`"),
                "add it to a `saturate` or `greedy` line",
            )
        } else if self.permute && count > MAX_PERMUTED {
            (format!("{count} things have too many orders"), "name at most 7, or use --shuffle N")
        } else {
            return Ok(());
        };
        Err(Diagnostic::in_file("--over", cause, remedy))
    }

    /// Each combination of a mode and budgets, with its name.
    fn settings(
        &self,
        given: Outline,
        compiler: &Compiler,
    ) -> Result<Vec<(String, Outline)>, Diagnostic> {
        let in_mode = |mode: &Mode| {
            let mut outline = given.clone();
            edit::set_mode(&mut outline, *mode);
            Some((mode.to_possible_value()?.get_name().to_owned(), outline))
        };
        let mut all: Vec<(String, Outline)> = self.mode.iter().filter_map(in_mode).collect();
        if all.is_empty() {
            all.push((String::new(), given));
        }
        for Budgets { key, values } in &self.budget {
            let (step, name) =
                key.split_once('.').map_or((None, &**key), |both| (Some(both.0), both.1));
            let mut is_used = false;
            for (setting, before) in std::mem::take(&mut all) {
                for &value in values {
                    let mut outline = before.clone();
                    edit::set_budget(&mut outline, step, name, value);
                    let mut settings =
                        outline.entries().into_iter().flat_map(|entry| &entry.settings);
                    is_used |= settings.any(|setting| setting.0 == name);
                    let schedule = Source::new("--budget", outline.to_string());
                    Pipeline::resolve(
                        &schedule,
                        &compiler.rules,
                        compiler.text_steps(),
                        &compiler.machine,
                        &[],
                    )
                    .map_err(|error| {
                        Diagnostic::in_file("--budget", &error.cause, &error.remedy)
                    })?;
                    all.push((format!("{setting} {key}={value}").trim().to_owned(), outline));
                }
            }
            if !is_used {
                let cause = format!("the schedule has no step that `{key}` is for");
                return Err(Diagnostic::in_file(
                    "--budget",
                    cause,
                    "name one of its steps before the dot",
                ));
            }
        }
        Ok(all)
    }
}

/// Every order of `names`, the given one first.
fn permutations(names: &[String]) -> Vec<Vec<String>> {
    if names.len() < 2 {
        return vec![names.to_vec()];
    }
    let starting_with = |first: usize| {
        let rest = [&names[..first], &names[first + 1..]].concat();
        permutations(&rest).into_iter().map(move |rest| [&names[first..=first], &rest].concat())
    };
    (0..names.len()).flat_map(starting_with).collect()
}
