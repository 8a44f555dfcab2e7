//! Finding the application of a rule, or the edit of a step, that makes a check fail.
//!
//! Applications are numbered in the order in which one thread makes them. A compilation that allows
//! the first N differs from one that allows one fewer by that application and its consequences.

use super::culprit::{Culprit, least};
use super::edit_search::{Outcome, find_edit};
use super::names::{Place, Step};
use super::observe::{compile_watched, observe, rule_stages};
use crate::pipeline::StageId;
use crate::{Compiler, Emit, Error, Program};
use rewright_ir::{Diagnostic, Map};
use rewright_passes::Round;
use rewright_prove::{Verdict, prove};
use rewright_rewriting::trace::{Gate, Wish};
use rewright_ruleset::{Provenance, RuleId};
use serde::Serialize;
use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

/// The result of [`Compiler::bisect`].
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Bisection {
    /// The check passes with every rule, so there is nothing to find.
    Passes,
    /// The check passes until this application is allowed.
    Found(Box<Culprit>),
    /// The check fails whichever rules are withheld.
    #[non_exhaustive]
    Blameless {
        /// The rules that could not be tried, since without them there is no code.
        needed: Vec<String>,
    },
}

/// The applications that are counted and withheld. A rule is given with all its copies.
#[derive(Clone, Copy, Default)]
struct Scope<'a> {
    /// Whether to leave alone the steps without which there is no code.
    only_optimizing: bool,
    /// The rules that are counted; if none, all.
    counted: Option<&'a [Vec<RuleId>]>,
    /// The rules that are not applied at all.
    withheld: &'a [Vec<RuleId>],
    /// Whether the combiner's merges are counted, in place of any rule.
    of_merges: bool,
}

struct Trial {
    output: Result<String, Diagnostic>,
    /// How many applications were in scope.
    count: u64,
    /// The last that was allowed.
    last: Option<Culprit>,
    /// The rules that were applied: whether each is not the user's, and its name.
    applied: BTreeSet<(bool, String)>,
}

struct Search<'a, C> {
    compiler: &'a Compiler,
    program: &'a Program,
    emit: Emit,
    optimizing: Vec<StageId>,
    check: C,
    /// Most applications change nothing in the end, and the check may be slow.
    verdicts: Map<String, bool>,
}

impl Compiler {
    /// Finds the application of a rule, or the edit of a step, that makes `check` fail. `check` gets
    /// the program as `emit` asks, and says whether it is right; a compilation that fails counts as a failed check.
    ///
    /// ```
    /// use rewright::explain::Bisection;
    /// use rewright::{Compiler, Emit};
    ///
    /// let wrong = "rule wrong: sub(x, y) => x";
    /// let compiler = Compiler::builder().target("x86_64").rules_text("my.rules", wrong).build()?;
    /// let text = "function @f(a: i32, b: i32) -> i32 {\n c = sub a, b\n return c\n }";
    /// let program = compiler.parse_ir("f.rw", text)?;
    /// let Bisection::Found(culprit) = compiler.bisect(&program, Emit::Ir, |ir| ir.contains("sub"))?
    /// else {
    ///     panic!("the rule is to blame")
    /// };
    /// assert_eq!((culprit.rule.as_str(), culprit.source.unwrap().line), ("wrong", 2));
    /// # Ok::<(), rewright::Error>(())
    /// ```
    pub fn bisect(
        &self,
        program: &Program,
        emit: Emit,
        check: impl FnMut(&str) -> bool,
    ) -> Result<Bisection, Error> {
        let optimizing = rule_stages(self).into_iter().filter(|stage| stage.is_optional);
        let (optimizing, verdicts) = (optimizing.map(|stage| stage.id).collect(), Map::default());
        Ok(Search { compiler: self, program, emit, optimizing, check, verdicts }.run()?)
    }
}

impl<C: FnMut(&str) -> bool> Search<'_, C> {
    fn run(&mut self) -> Result<Bisection, Diagnostic> {
        let optimizing = Scope { only_optimizing: true, ..Scope::default() };
        let whole = self.trial(optimizing, u64::MAX);
        if self.passes(&whole) {
            return Ok(Bisection::Passes);
        }
        // A sound rule can be the one that makes the result of a wrong one the cheapest, so the
        // user's rules are suspected first.
        let mut needed = Vec::new();
        let is_changed = self.compiler.analyses.is_changed();
        let (edit, rule) =
            (self.among_steps(false), self.among_users(false).or_else(|| self.among_users(true)));
        // A sound step can likewise bring a wrong rule into play. Only a rule can be shown wrong.
        let rule = rule.filter(|rule| edit.is_none() || self.is_refuted(&rule.rule));
        let found = rule.or(edit).or_else(|| is_changed.then(|| self.among_steps(true))?);
        let found = found.or_else(|| self.among_merges()).or_else(|| {
            if self.passes(&self.trial(optimizing, 0)) {
                self.first_failure(optimizing).last
            } else {
                self.among(&whole.applied, &mut needed)
            }
        });
        match found.or_else(|| (!is_changed).then(|| self.among_steps(true))?) {
            Some(culprit) => Ok(Bisection::Found(Box::new(culprit))),
            None => whole.output.map(|_| Bisection::Blameless { needed }),
        }
    }

    /// If the check passes without the user's rules, finds a few with which it fails, and searches
    /// those. Withholding one rule at a time would cure nothing where two are wrong.
    fn among_users(&mut self, only_optimizing: bool) -> Option<Culprit> {
        let rules = &self.compiler.rules.rules;
        let users: Vec<RuleId> =
            rules.keys().filter(|&id| rules[id].provenance == Provenance::User).collect();
        let declarations = users.chunk_by(|&a, &b| rules[a].name == rules[b].name);
        let mut open: Vec<Vec<RuleId>> = declarations.map(<[RuleId]>::to_vec).collect();
        let (mut suspects, mut cleared) = (Vec::new(), Vec::new());
        let mut passes_without = |some: &[Vec<RuleId>], more: &[Vec<RuleId>]| {
            let scope =
                Scope { only_optimizing, withheld: &[some, more].concat(), ..Scope::default() };
            self.passes(&self.trial(scope, u64::MAX))
        };
        // The check fails with the suspects and the open rules together.
        while !open.is_empty() && passes_without(&cleared, &open) {
            let enough = least(open.len() as u64, |count| {
                !passes_without(&cleared, &open[count as usize..])
            });
            cleared.extend(open.drain(enough as usize..));
            suspects.extend(open.pop());
        }
        cleared.append(&mut open);
        let refuted = self.refuted(&suspects).map(std::slice::from_ref);
        let choices = refuted.into_iter().chain((!suspects.is_empty()).then_some(&suspects[..]));
        let scope = choices
            .map(|counted| Scope {
                only_optimizing,
                counted: Some(counted),
                withheld: &cleared,
                of_merges: false,
            })
            .find(|&scope| self.passes(&self.trial(scope, 0)))?;
        self.first_failure(scope).last
    }

    /// Searches the edits of users' steps, and with `of_library` those of all that code can do without.
    fn among_steps(&mut self, of_library: bool) -> Option<Culprit> {
        let Search { compiler, program, emit, .. } = *self;
        (of_library || compiler.steps.iter().any(|step| step.is_added)).then_some(())?;
        let suspects = |stage: StageId, round: &Round<'_>| {
            round.is_added
                || of_library && compiler.pipeline.lowering.iter().all(|it| it.id != stage)
        };
        find_edit(compiler, &suspects, |watch| {
            match compile_watched(compiler, program, emit, watch) {
                Ok((output, _)) if self.accepts(&output) => Outcome::Passes,
                Ok(_) => Outcome::Fails,
                Err(_) => Outcome::Broken,
            }
        })
    }

    /// A wrong line of a description may show only once the combiner makes that instruction.
    fn among_merges(&mut self) -> Option<Culprit> {
        let scope = Scope { of_merges: true, ..Scope::default() };
        let passes = self.emit == Emit::Assembly && self.passes(&self.trial(scope, 0));
        passes.then(|| self.first_failure(scope).last)?
    }

    /// Of several rules that break the program only together, one that the prover shows to be wrong.
    fn refuted<'r>(&self, suspects: &'r [Vec<RuleId>]) -> Option<&'r Vec<RuleId>> {
        let name = |copies: &[RuleId]| &self.compiler.rules.rules[copies[0]].name;
        suspects.iter().filter(|_| suspects.len() > 1).find(|copies| self.is_refuted(name(copies)))
    }

    fn is_refuted(&self, name: &str) -> bool {
        let options =
            rewright_prove::Options { solver: crate::tools::solver(), ..Default::default() };
        let users =
            self.compiler.rules.rules.values().filter(|it| it.provenance == Provenance::User);
        let proofs = prove(users.filter(|rule| rule.name == name), &options);
        proofs.iter().any(|proof| matches!(proof.verdict, Verdict::Refuted(_)))
    }

    /// Withholds each rule in turn, and searches the first without which the check passes.
    fn among(
        &mut self,
        applied: &BTreeSet<(bool, String)>,
        needed: &mut Vec<String>,
    ) -> Option<Culprit> {
        let rules = &self.compiler.rules.rules;
        for (_, name) in applied {
            let copies = [rules.keys().filter(|&id| rules[id].name == *name).collect()];
            let scope = Scope { counted: Some(&copies), ..Scope::default() };
            let without = self.trial(scope, 0);
            if self.passes(&without) {
                return self.first_failure(scope).last;
            }
            needed.extend(without.output.is_err().then(|| name.clone()));
        }
        None
    }

    /// The check passes with no application in `scope`, and fails with all of them.
    fn first_failure(&mut self, scope: Scope<'_>) -> Trial {
        let count = self.trial(scope, u64::MAX).count;
        let limit = least(count, |limit| !self.passes(&self.trial(scope, limit)));
        self.trial(scope, limit)
    }

    fn passes(&mut self, trial: &Trial) -> bool {
        trial.output.as_ref().is_ok_and(|output| self.accepts(output))
    }

    fn accepts(&mut self, output: &str) -> bool {
        *self.verdicts.entry(output.to_owned()).or_insert_with(|| (self.check)(output))
    }

    /// Compiles with only the first `limit` applications in `scope`.
    fn trial(&self, scope: Scope<'_>, limit: u64) -> Trial {
        let (compiler, rules, optimizing) = (self.compiler, &self.compiler.rules, &self.optimizing);
        let copies = |rules: &[Vec<RuleId>]| rules.iter().flatten().copied().collect();
        let gate = Arc::new(Gate::new(scope.counted.map(copies), copies(scope.withheld), limit));
        let wish = |stage: StageId, _| {
            let is_gated = !scope.only_optimizing || optimizing.contains(&stage);
            let gate = is_gated.then(|| Arc::clone(&gate));
            let (gate, merge_gate) = if scope.of_merges { (None, gate) } else { (gate, None) };
            Some(Wish { applications: true, gate, merge_gate, ..Wish::default() })
        };
        let (mut last, mut applied) = (None, BTreeSet::new());
        let output = observe(compiler, self.program, self.emit, wish, |seen| {
            applied.extend(seen.trace.applications.values().map(|one| one.rule));
            last = Culprit::of_rule(compiler, &seen).or(last.take());
            if let (Some(one), Some(function), true) =
                (seen.trace.merges.last(), seen.function, scope.of_merges)
            {
                let step = Step::of(compiler, seen.stage);
                let (file, line) = one
                    .clause
                    .clone()
                    .unwrap_or_else(|| (compiler.schedule.name.clone(), step.line));
                last = Some(Culprit {
                    rule: one.name.clone(),
                    place: Place { file, line },
                    function: seen.globals.name(function).to_owned(),
                    step,
                    source: Place::of_location(seen.globals, one.location),
                    change: format!("{} => {}", one.before, one.after),
                    round: None,
                });
            }
        });
        let applied = applied.into_iter().map(|id: RuleId| &rules.rules[id]);
        let applied =
            applied.map(|rule| (rule.provenance != Provenance::User, rule.name.clone())).collect();
        Trial { output: output.map(|(text, _)| text), count: gate.count(), last, applied }
    }
}

impl fmt::Display for Bisection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Bisection::Passes => writeln!(out, "the check passes, so no rule is to blame"),
            Bisection::Found(culprit) => {
                let Culprit { rule, place, function, step, source, change, round } = &**culprit;
                writeln!(out, "the check fails once this is applied:")?;
                let noun = if round.is_some() { "edit of" } else { "rule" };
                writeln!(out, "    {noun:<10}{rule} ({place})")?;
                if !function.is_empty() {
                    writeln!(out, "    function  {function}")?;
                }
                writeln!(out, "    step      {step}")?;
                source.iter().try_for_each(|source| writeln!(out, "    source    {source}"))?;
                writeln!(out, "    change    {change}")?;
                let mut others = round.iter().flat_map(|round| &round.others);
                others.try_for_each(|(place, edit)| writeln!(out, "    with      {edit} ({place})"))
            }
            Bisection::Blameless { needed } => {
                writeln!(out, "the check fails even when rules are withheld")?;
                if !needed.is_empty() {
                    writeln!(out, "    not tried, as the code needs them: {}", needed.join(", "))?;
                }
                writeln!(
                    out,
                    "    help: see that the check can pass, then try -O0 or --disable STEP"
                )
            }
        }
    }
}
