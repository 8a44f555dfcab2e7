//! Why a rule did not change the code.

mod instruction;
mod machine_step;
mod merge;
mod step;

use super::names::{Place, Step, focus};
use super::observe::{RuleStage, Seen, observe, rule_stages};
use crate::{Compiler, Emit, Error, Program};
use rewright_ir::{Diagnostic, Location, Map, Set, Symbol};
use rewright_rewriting::trace::{
    Application, ApplicationId, Decision, Miss, Outcome, Reason, Wish,
};
use rewright_rewriting::{Budget, Stop};
use rewright_ruleset::{Rule, RuleId};
use rewright_syntax::suggest;
use rewright_targets::Merge;
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

/// The most findings that are kept with any one verdict.
const MAX_ALIKE: usize = 4;

/// What became of a rule in one compilation.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct WhyNot {
    /// The rule's name.
    pub rule: String,
    /// Where it is written.
    pub place: Place,
    /// How near it came on each line of the program, the nearest first. There is at least one.
    pub findings: Vec<Finding>,
    /// How many more findings there are like these.
    pub omitted: usize,
    #[serde(skip)]
    noun: &'static str,
}

/// One reason for a rule's fate.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The kind of reason.
    pub verdict: Verdict,
    /// The function, unless the reason holds everywhere.
    pub function: Option<String>,
    /// The step, unless the reason holds in all.
    pub step: Option<Step>,
    /// The line of the program.
    pub source: Option<Place>,
    /// The reason, as a sentence.
    pub text: String,
}

/// The kinds of [`Finding`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// The rule is turned off.
    Disabled,
    /// No step lists the rule.
    NotScheduled,
    /// It was applied, and the step's result rests on it.
    Applied,
    /// It was applied, but extraction chose another form.
    Lost,
    /// It matches, but a budget ran out first.
    Budget,
    /// It matches, but another rule replaced the instruction first.
    Preempted,
    /// It matches, but has nothing to add.
    Redundant,
    /// It matches in a step that does not apply it.
    Elsewhere,
    /// A peephole matches, but the machine has no instruction for its replacement.
    NoInstruction,
    /// A peephole matches, but the code around it forbids the replacement.
    Blocked,
    /// The pattern matches, but a guard fails, a constant is undefined, or the replacement cannot
    /// stand there.
    Guard,
    /// A part of the pattern does not match.
    Pattern,
    /// A step that applies it stopped early, so what it needs may never have been made.
    CutShort,
    /// The operator at its root never occurs.
    Absent,
}

struct Inquest<'a> {
    compiler: &'a Compiler,
    suspects: &'a [RuleId],
    /// The steps that apply it, with their budgets.
    stages: Vec<(&'a RuleStage, Budget)>,
    /// The best finding for each line of each function, with its progress.
    findings: BTreeMap<(Option<Symbol>, Option<Place>), (Finding, u32)>,
}

impl Compiler {
    /// Compiles `program`, and says what became of `rule`, which may be a step or the mnemonic of an
    /// instruction: in one function, or in all.
    pub fn why_not(
        &self,
        program: &Program,
        rule: &str,
        function: Option<&str>,
    ) -> Result<WhyNot, Error> {
        let focus = focus(program, function)?;
        if Merge::is_name(rule) {
            return Ok(merge::why_not(self, program, rule, focus)?);
        }
        let named = self.rules.rules.iter().filter(|(_, found)| found.name == rule);
        let suspects: Vec<RuleId> = named.map(|(id, _)| id).collect();
        if let Some(step) =
            self.steps.iter().rfind(|it| it.pass.name == rule && suspects.is_empty())
        {
            return Ok(step::why_not(self, program, &step.pass, focus)?);
        } else if let Some(pass) = self.machine_steps.step(rule).filter(|_| suspects.is_empty()) {
            return Ok(machine_step::why_not(self, program, pass, focus)?);
        }
        if suspects.is_empty()
            && let Some(answer) = instruction::why_not(self, program, rule, focus)?
        {
            return Ok(answer);
        }
        let last = suspects.last().map(|&id| &self.rules.rules[id]).ok_or_else(|| {
            let names = self.rules.rules.values().map(|rule| rule.name.as_str());
            let names = names.chain(self.steps.iter().map(|it| it.pass.name.as_str()));
            let mut mnemonics = Vec::from_iter(self.machine.mnemonics());
            mnemonics.sort_unstable();
            let names = names.chain(mnemonics.iter().map(String::as_str));
            let remedy = suggest(
                rule,
                names,
                "name one rule, step or instruction, and load its file with --rules",
            );
            Diagnostic::in_file("--why-not", format!("there is no rule called `{rule}`"), remedy)
        })?;
        let all = rule_stages(self);
        let stages = all.iter().filter_map(|stage| Some((stage, self.budget(stage, &suspects)?)));
        let (stages, findings) = (stages.collect(), BTreeMap::new());
        let mut inquest = Inquest { compiler: self, suspects: &suspects, stages, findings };
        let wish = |stage, function: Option<Symbol>| {
            let on_code = self.pipeline.peepholes.iter().any(|step| step.1 == stage);
            let suits = |id: &RuleId| self.rules.rules[*id].peephole.is_some() == on_code;
            let wish = Wish { applications: true, decisions: true, ..Wish::default() };
            (focus.is_none() || focus == function).then(|| Wish {
                suspects: suspects.iter().copied().filter(suits).collect(),
                ..wish
            })
        };
        observe(self, program, Emit::Assembly, wish, |seen| inquest.examine(&seen))?;
        Ok(inquest.conclude(last))
    }

    /// The budget under which `stage` applies any of `rules`.
    fn budget(&self, stage: &RuleStage, rules: &[RuleId]) -> Option<Budget> {
        let lists = &self.pipeline.rule_lists;
        let mut rewritings = stage.rewritings.iter();
        let found = rewritings.find(|one| rules.iter().any(|rule| lists[one.rules].contains(rule)));
        found.map(|rewriting| rewriting.budget)
    }
}

impl Inquest<'_> {
    fn examine(&mut self, seen: &Seen<'_>) {
        let trace = &seen.trace;
        let budget = self.stages.iter().find(|stage| stage.0.id == seen.stage).map(|stage| stage.1);
        let used: Set<ApplicationId> =
            trace.with_premises(trace.uses.iter().map(|&(_, used)| used)).into_iter().collect();
        let defeats = defeats(seen);
        for (id, applied) in trace.applications.iter() {
            if self.suspects.contains(&applied.rule) {
                let change = format!("{} => {}", applied.before, applied.after);
                let (verdict, text) = match used.contains(&id) {
                    true => (Verdict::Applied, format!("it applied and was kept: {change}")),
                    false => {
                        let fate = self.defeat(seen, applied, defeats.get(&id).copied());
                        (Verdict::Lost, format!("it applied, {change}, but {fate}"))
                    }
                };
                self.add(
                    seen,
                    applied.location,
                    verdict,
                    u32::from(defeats.contains_key(&id)),
                    text,
                );
            }
        }
        for miss in &trace.misses {
            let (verdict, text) = self.judge(seen, miss, budget);
            if budget.is_some() || self.stages.is_empty() || verdict == Verdict::Elsewhere {
                self.add(seen, miss.location, verdict, miss.progress, text);
            }
        }
        if let Some(limit) = budget.and_then(|budget| exhausted(seen, budget, None)) {
            let text = format!("{limit} ran out, so what the rule needs may never have been made");
            self.add(seen, Location::default(), Verdict::CutShort, 0, text);
        }
    }

    fn defeat(
        &self,
        seen: &Seen<'_>,
        applied: &Application,
        defeat: Option<(&Decision, &Outcome)>,
    ) -> String {
        let decided = || seen.trace.decisions.iter().find(|one| Some(one.class) == applied.class);
        let is_selection = seen.stage == self.compiler.pipeline.select.id;
        match defeat {
            Some((decision, loser)) => comparison(&decision.chosen, loser),
            // The search is long, and only the first few findings are shown.
            None if self.findings.len() > 100 => "another form was chosen".to_owned(),
            None => match decided() {
                Some(decision) if decision.chosen.cost == 0.0 => {
                    format!("the value is simply {}", decision.chosen.term)
                }
                Some(_) if is_selection => "no instructions can compute that form there".to_owned(),
                Some(_) => "that form cannot safely be computed there".to_owned(),
                None => "the chosen code does not need to compute that value".to_owned(),
            },
        }
    }

    fn judge(&self, seen: &Seen<'_>, miss: &Miss, budget: Option<Budget>) -> (Verdict, String) {
        let given = |bindings: &str| match bindings {
            "" => String::new(),
            _ => format!(", where {bindings}"),
        };
        let (verdict, text) = match &miss.reason {
            Reason::Pattern { .. }
            | Reason::Type { .. }
            | Reason::Differs { .. }
            | Reason::Unfit { .. } => (Verdict::Pattern, mismatch(&miss.reason)),
            Reason::Obstructed { replacement, cause } => {
                (Verdict::Guard, format!("it would give {replacement}, but {cause}"))
            }
            Reason::Conversions => {
                (Verdict::Pattern, "the rule's conversions do not fit these types".to_owned())
            }
            Reason::Guard { guard, bindings } => {
                (Verdict::Guard, format!("the guard `{guard}` fails{}", given(bindings)))
            }
            Reason::Replacement { bindings } => {
                (Verdict::Guard, format!("the replacement is undefined{}", given(bindings)))
            }
            Reason::Constant => (Verdict::Redundant, "the value is already a constant".to_owned()),
            Reason::Native => (
                Verdict::Redundant,
                "it is a fallback, and the machine has the operator".to_owned(),
            ),
            Reason::Blocked(text) => (Verdict::Blocked, text.clone()),
            Reason::NoInstruction(transfers) => (
                Verdict::NoInstruction,
                format!(
                    "the machine has no instruction for {transfers} that changes nothing else live"
                ),
            ),
            Reason::Unchanged => {
                (Verdict::Redundant, "the replacement is the same instructions".to_owned())
            }
            Reason::Preempted(rival) => (
                Verdict::Preempted,
                format!("peephole `{}` came first", self.compiler.rules.rules[*rival].name),
            ),
            Reason::Exhausted { replacement } => (
                Verdict::Budget,
                format!("it would give `{replacement}`, but peepholes have applied here too often"),
            ),
            Reason::Matches { replacement } => {
                let (verdict, obstacle) = self.obstacle(seen, miss, budget);
                (verdict, format!("it would give {replacement}, but {obstacle}"))
            }
        };
        (verdict, format!("at {}, {text}", miss.subject))
    }

    /// What kept a rule that matches from being applied.
    fn obstacle(&self, seen: &Seen<'_>, miss: &Miss, budget: Option<Budget>) -> (Verdict, String) {
        let Some(budget) = budget else {
            return (Verdict::Elsewhere, "this step does not apply the rule".to_owned());
        };
        let operator = |term: &str| term.split('(').next().map(str::to_owned);
        let rival = seen.trace.applications.values().find(|applied| {
            (applied.class, applied.location) == (None, miss.location)
                && operator(&applied.before) == operator(&miss.subject)
                && !self.suspects.contains(&applied.rule)
        });
        match (exhausted(seen, budget, Some(miss.rule)), rival) {
            (_, Some(rival)) => {
                let name = &self.compiler.rules.rules[rival.rule].name;
                (Verdict::Preempted, format!("rule `{name}` came first, and gave {}", rival.after))
            }
            (Some(limit), _) => (Verdict::Budget, format!("{limit} ran out")),
            _ => (Verdict::Redundant, "that was known already".to_owned()),
        }
    }

    fn add(
        &mut self,
        seen: &Seen<'_>,
        at: Location,
        verdict: Verdict,
        progress: u32,
        text: String,
    ) {
        let source = Place::of_location(seen.globals, at);
        let key = (seen.function, source.clone());
        let is_nearer = |(best, most): &(Finding, u32)| {
            (verdict, Reverse(progress)) < (best.verdict, Reverse(*most))
        };
        if self.findings.get(&key).is_none_or(is_nearer) {
            let function = seen.function.map(|symbol| seen.globals.name(symbol).to_owned());
            let step = Some(Step::of(self.compiler, seen.stage));
            self.findings
                .insert(key, (Finding { verdict, function, step, source, text }, progress));
        }
    }

    /// What holds of the rule wherever it is tried.
    fn in_general(&self, rule: &Rule) -> Option<(Verdict, String)> {
        let group = &self.compiler.rules.groups[rule.group];
        let mut disabled = self.compiler.options.disabled.iter();
        if let Some(name) = disabled.find(|&name| name == group || *name == rule.name) {
            Some((Verdict::Disabled, format!("it is turned off by `--disable {name}`")))
        } else if self.stages.is_empty() {
            let text = format!("no step of the schedule lists it or its group `{group}`");
            Some((Verdict::NotScheduled, text))
        } else {
            let verb = rule.matcher.root.map_or("match", |verb| verb.name());
            let text = match rule.pattern.bare().callee() {
                Some(it) => {
                    format!("there is no call of `{}` in any step that applies it", it.name)
                }
                None if let Some(last) =
                    rule.peephole.as_ref().and_then(|it| it.pattern.last()) =>
                {
                    format!("no instruction matches `{}`", rule.source.slice(last.span))
                }
                None => format!("there is no `{verb}` in any step that applies it"),
            };
            let is_met = |(found, _): &(Finding, u32)| found.verdict != Verdict::CutShort;
            (!self.findings.values().any(is_met)).then_some((Verdict::Absent, text))
        }
    }

    fn conclude(self, rule: &Rule) -> WhyNot {
        let general = self.in_general(rule).map(|(verdict, text)| {
            (Finding { verdict, function: None, step: None, source: None, text }, 0)
        });
        let (findings, omitted) = nearest(self.findings.into_values().chain(general).collect());
        let place = Place::of_span(&rule.source, rule.span);
        WhyNot { rule: rule.name.clone(), place, findings, omitted, noun: "rule" }
    }
}

/// The nearest few findings of each verdict, by their progress, and how many are left out.
fn nearest(mut all: Vec<(Finding, u32)>) -> (Vec<Finding>, usize) {
    all.sort_by_key(|(finding, progress)| (finding.verdict, Reverse(*progress)));
    let alike = all.chunk_by(|a, b| a.0.verdict == b.0.verdict);
    let kept = alike.flat_map(|alike| alike.iter().take(MAX_ALIKE));
    let findings: Vec<Finding> = kept.map(|(finding, _)| finding.clone()).collect();
    let omitted = all.len() - findings.len();
    (findings, omitted)
}

/// Which part of a pattern fails, and how.
fn mismatch(reason: &Reason) -> String {
    match reason {
        Reason::Pattern { part, found } => format!("`{part}` does not match {found}"),
        Reason::Type { part, found, wanted } => {
            format!("`{part}` needs {wanted}, but the type is {found}")
        }
        Reason::Differs { part, first, second } => {
            format!("`{part}` would have to be both {first} and {second}")
        }
        Reason::Unfit { part, cause } => format!("`{part}` does not match, since {cause}"),
        _ => "the pattern does not match".to_owned(),
    }
}

/// How a loser's cost compares with the winner's.
fn comparison(chosen: &Outcome, loser: &Outcome) -> String {
    let fate = if loser.cost > chosen.cost + 1e-4 { "was cheaper" } else { "won the tie" };
    format!(
        "{} {fate}: cost {:.2} against {:.2} for {}",
        chosen.term, chosen.cost, loser.cost, loser.term
    )
}

/// For each application, the loser resting on it that came closest to winning.
fn defeats<'t>(seen: &'t Seen<'_>) -> Map<ApplicationId, (&'t Decision, &'t Outcome)> {
    let mut defeats: Map<ApplicationId, (&Decision, &Outcome)> = Map::default();
    let margin = |(decision, loser): (&Decision, &Outcome)| loser.cost - decision.chosen.cost;
    for decision in &seen.trace.decisions {
        for loser in &decision.losers {
            for id in seen.trace.with_premises(loser.applications.iter().copied()) {
                let best = defeats.entry(id).or_insert((decision, loser));
                if margin((decision, loser)) < margin(*best) {
                    *best = (decision, loser);
                }
            }
        }
    }
    defeats
}

/// The limit that ended the step. Each rule has its own of matches, so that counts against `rule`
/// only if no other matched more often.
fn exhausted(seen: &Seen<'_>, budget: Budget, rule: Option<RuleId>) -> Option<String> {
    let matches = |rule: RuleId| seen.tally.rules.get(&rule).map_or(0, |counts| counts.matches);
    let most = seen.tally.rules.values().map(|counts| counts.matches).max().unwrap_or(0);
    let stop = *seen.tally.stops.keys().max()?;
    let limit = match stop {
        Stop::Nodes => budget.nodes,
        Stop::Matches if rule.is_none_or(|rule| matches(rule) == most) => budget.matches,
        Stop::Rounds => budget.rounds,
        Stop::Matches | Stop::Saturated | Stop::Extraction => return None,
    };
    Some(format!("the budget `{}={limit}`", stop.name()))
}

impl fmt::Display for WhyNot {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{} `{}` ({})", self.noun, self.rule, self.place)?;
        for Finding { function, step, source, text, .. } in &self.findings {
            if let (Some(function), Some(step)) = (function, step) {
                let source =
                    source.as_ref().map(|source| format!("{source}, ")).unwrap_or_default();
                write!(out, "    {source}in `{function}`, at step {step}:\n    ")?;
            }
            writeln!(out, "    {text}")?;
        }
        match self.omitted {
            0 => Ok(()),
            more => writeln!(out, "    and {more} more like these; --function narrows the search"),
        }
    }
}
