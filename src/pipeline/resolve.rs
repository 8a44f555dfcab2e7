//! Giving the names in a schedule their meaning.

use super::aliases::{self, Form};
use super::machine_steps::{ALLOCATE, unplaced_steps};
use super::peepholes::{PEEPHOLE, peephole_places, unplaced_peepholes};
use super::{Action, MachineStage, Pipeline, Rewriting, RuleList, Stage, StageId};
use cranelift_entity::PrimaryMap;
use rewright_ir::{Diagnostic, Set, Source, Span};
use rewright_passes::{LOWER_SWITCHES, STEPS, Setting, Settings, TextStep};
use rewright_rewriting::Budget;
use rewright_ruleset::{RuleId, RuleSet};
use rewright_syntax::schedule::{self, Line};
use rewright_syntax::{Name, suggest};
use rewright_targets::{Aim, MACHINE_STEPS, Machine, MachineLibrary, Merge, Phase};
use rewright_terms::Verb;
use std::sync::Arc;

const NODES: Setting = Setting { name: "nodes", default: 300 };
const MATCHES: Setting = Setting { name: "matches", default: 400 };
const ROUNDS: Setting = Setting { name: "rounds", default: 8 };

/// The groups that every `select` saturates with, and those of `split`.
const SELECT_GROUPS: [&str; 3] = ["fold", "expand", "machine"];
const LIBRARY_GROUP: &str = "library";
const WIDE_GROUP: &str = "wide";

/// There is no code without it, so it always runs before selection.
const ANSWER_QUERIES: &str = "answer-queries";

const KEYWORDS: [&str; 7] = ["saturate", "greedy", "repeat", "split", "select", "aim", "disable"];

struct Resolver<'a> {
    source: &'a Source,
    rules: &'a RuleSet,
    steps: Steps<'a>,
    disabled_rules: Set<RuleId>,
    disabled_steps: &'a [String],
    /// Users' rules that the schedule does not place. They join every `saturate`.
    unplaced: Vec<RuleId>,
    has_saturated: bool,
    disabled_machine_steps: Vec<String>,
    unplaced_peepholes: Vec<RuleId>,
    peepholes: Vec<(usize, StageId, RuleList)>,
    rule_lists: PrimaryMap<RuleList, Vec<RuleId>>,
    labels: PrimaryMap<StageId, (String, u32)>,
}

/// The steps that are text.
#[derive(Clone, Copy)]
pub struct Steps<'a> {
    pub on_ir: &'a [Arc<TextStep>],
    pub on_code: &'a MachineLibrary,
}

fn step_names(text: Steps<'_>) -> impl Iterator<Item = &str> {
    let on_machine_code = MACHINE_STEPS.iter().map(|step| step.name);
    let in_rust = STEPS.iter().map(|step| step.name).chain(on_machine_code).chain(aliases::names());
    let passes = text.on_ir.iter().map(|step| &step.pass).chain(text.on_code.steps());
    passes.map(|pass| pass.name.as_str()).chain(in_rust.map(|name| name as &str))
}

/// The lines of a schedule, with each alias replaced by the name of its step.
pub fn read_schedule(source: &Source) -> Result<Vec<Line<'_>>, Diagnostic> {
    let (mut lines, mut form) = (schedule::parse(source)?, Form::Ir);
    for line in &mut lines {
        replace_aliases(source, line, form)?;
        if line.step.text == "select" {
            form = Form::MachineCode;
        }
    }
    Ok(lines)
}

fn replace_aliases(source: &Source, line: &mut Line<'_>, form: Form) -> Result<(), Diagnostic> {
    let Name { text: name, span } = line.step;
    match aliases::find(name) {
        Some((_, own)) if own == form && name == PEEPHOLE && !line.rules.is_empty() => {}
        Some((step, own)) if own == form => line.step.text = step,
        Some((_, Form::Ir)) => {
            return Err(source.error(
                span,
                format!("`{name}` works on the IR"),
                "move it above `select`",
            ));
        }
        Some((_, Form::MachineCode)) => {
            let cause = format!("`{name}` works on machine code");
            return Err(source.error(span, cause, "move it below `select`"));
        }
        None => {}
    }
    let mut repeated = line.repeated.iter_mut().flat_map(|repeated| &mut repeated.1);
    repeated.try_for_each(|line| replace_aliases(source, line, form))
}

impl Pipeline {
    pub fn resolve(
        source: &Source,
        rules: &RuleSet,
        steps: Steps<'_>,
        machine: &Machine,
        disabled: &[String],
    ) -> Result<Pipeline, Diagnostic> {
        let mut lines = read_schedule(source)?;
        place_added_steps(source, steps.on_ir, &mut lines)?;
        let (disabled, lines) = take_disabled(source, rules, steps, machine, lines, disabled)?;
        let disabled = &disabled[..];
        let (rule_lists, labels) = Default::default();
        let disabled_rules = disabled_rules(rules, steps, machine, disabled)?;
        let unplaced = unplaced_rules(rules, &lines);
        let mut resolver = Resolver {
            source,
            rules,
            steps,
            disabled_rules,
            disabled_steps: disabled,
            unplaced,
            has_saturated: false,
            disabled_machine_steps: Vec::new(),
            unplaced_peepholes: unplaced_peepholes(rules, &lines),
            peepholes: Vec::new(),
            rule_lists,
            labels,
        };
        let (aims, lines): (Vec<Line<'_>>, Vec<Line<'_>>) =
            lines.into_iter().partition(|line| line.step.text == "aim");
        let aim = aims.last().map_or(Ok(Aim::Time), |line| resolver.aim(line))?;
        let (before, after) = lines.split_at(
            lines.iter().position(|line| line.step.text == "select").unwrap_or(lines.len()),
        );

        let mut optimizing = resolver.stages(before)?;
        if !resolver.has_saturated && !resolver.unplaced.is_empty() {
            optimizing.extend(resolver.stages(&[implicit("saturate")])?);
        }
        let queries = implicit(ANSWER_QUERIES);
        let queries = Stage { id: resolver.label(&queries), action: resolver.action(&queries)? };
        let switches = Stage {
            id: resolver.label(&implicit(LOWER_SWITCHES.name)),
            action: Action::Step(&LOWER_SWITCHES, Settings::default()),
        };
        let split = Stage { id: resolver.label(&implicit("split")), action: resolver.split() };
        let directed = resolver.directed_selection(after.first())?;
        let select = resolver.select(after.first().unwrap_or(&implicit("select")))?;
        let machine = resolver.machine_steps(after.get(1..).unwrap_or_default())?;
        let emit = resolver.label(&implicit("emit"));
        let Resolver { rule_lists, labels, peepholes, disabled_machine_steps, .. } = resolver;
        Ok(Pipeline {
            aim,
            optimizing,
            lowering: directed.into_iter().chain([queries, switches, split]).collect(),
            select,
            machine,
            disabled_machine_steps,
            peepholes,
            disabled_merges: disabled.iter().filter(|name| Merge::is_name(name)).cloned().collect(),
            emit,
            rule_lists,
            labels,
        })
    }
}

/// A user's step that the schedule does not name, and that no other needs, runs before the last
/// saturation, or with none, before the code is lowered.
pub fn place_added_steps<'a>(
    source: &Source,
    steps: &'a [Arc<TextStep>],
    lines: &mut Vec<Line<'a>>,
) -> Result<(), Diagnostic> {
    fn has(line: &Line<'_>, step: &str) -> bool {
        line.step.text == step || line.repeated.iter().flat_map(|it| &it.1).any(|it| has(it, step))
    }
    let first = |steps: &[&str]| lines.iter().position(|line| steps.iter().any(|it| has(line, it)));
    let end = first(&["select"]).unwrap_or(lines.len());
    let last_saturation = lines[..end].iter().rposition(|line| has(line, "saturate"));
    let place = last_saturation.or(first(&["lower-switches", "split", "select"])).unwrap_or(end);
    let mut unplaced = Vec::new();
    for TextStep { pass, .. } in steps.iter().map(Arc::as_ref).filter(|it| it.is_added) {
        let name = pass.name.as_str();
        if KEYWORDS.contains(&name) || aliases::find(name).is_some() {
            let cause = format!("`{name}` means something else in {}", source.name);
            return Err(Diagnostic::at_line(
                &pass.file,
                pass.line,
                cause,
                "give the step another name",
            ));
        }
        let is_needed = steps.iter().any(|it| it.is_added && it.pass.needs.contains(&pass.name));
        if !is_needed && !lines[..end].iter().any(|line| has(line, name)) {
            unplaced.push(implicit(name));
        }
    }
    lines.splice(place..place, unplaced);
    Ok(())
}

fn implicit(step: &str) -> Line<'_> {
    Line {
        step: Name { text: step, span: Span::default() },
        rules: Vec::new(),
        settings: Vec::new(),
        repeated: None,
    }
}

/// Adds the names on the schedule's `disable` lines to `given`, and gives the other lines.
fn take_disabled<'a>(
    source: &Source,
    rules: &RuleSet,
    steps: Steps<'_>,
    machine: &Machine,
    mut lines: Vec<Line<'a>>,
    given: &[String],
) -> Result<(Vec<String>, Vec<Line<'a>>), Diagnostic> {
    let mut all = given.to_vec();
    for line in lines.extract_if(.., |line| line.step.text == "disable") {
        if let Some((name, _)) = line.settings.first() {
            return Err(source.error(name.span, "`disable` has no settings", "remove it"));
        }
        for name in line.rules {
            let text = name.text.to_owned();
            disabled_rules(rules, steps, machine, std::slice::from_ref(&text))
                .map_err(|error| source.error(name.span, &error.cause, &error.remedy))?;
            all.push(text);
        }
    }
    Ok((all, lines))
}

fn disabled_rules(
    rules: &RuleSet,
    steps: Steps<'_>,
    machine: &Machine,
    names: &[String],
) -> Result<Set<RuleId>, Diagnostic> {
    let mut disabled = Set::default();
    for name in names {
        if Merge::is_name(name) {
            check_merge("--disable", name, machine)?;
            continue;
        }
        let named = rules.named(name);
        if named.is_none()
            && !step_names(steps).chain(["saturate", "greedy"]).any(|step| step == name)
        {
            let remedy = suggest(
                name,
                rules.names().chain(step_names(steps)),
                "--stats lists the names in use",
            );
            return Err(Diagnostic::in_file(
                "--disable",
                format!("there is no rule, group or step called `{name}`"),
                remedy,
            ));
        }
        disabled.extend(named.into_iter().flatten());
    }
    Ok(disabled)
}

/// Refuses the name of a merge, given to `flag`, that no instructions of the machine could have.
pub fn check_merge(flag: &str, name: &str, machine: &Machine) -> Result<(), Diagnostic> {
    let mnemonics = machine.mnemonics();
    let Some(word) = Merge::unknown_word(name, &mnemonics) else { return Ok(()) };
    let cause = format!("there is no merge `{name}`, since {} has no `{word}`", machine.file);
    Err(Diagnostic::in_file(flag, cause, "--stats lists the merges that are made"))
}

pub fn unplaced_rules(rules: &RuleSet, lines: &[Line<'_>]) -> Vec<RuleId> {
    let mut named: Set<&str> =
        SELECT_GROUPS[1..].iter().copied().chain([LIBRARY_GROUP, WIDE_GROUP]).collect();
    let mut pending: Vec<&Line<'_>> = lines.iter().filter(|it| it.step.text != PEEPHOLE).collect();
    while let Some(line) = pending.pop() {
        named.extend(line.rules.iter().map(|name| name.text));
        pending.extend(line.repeated.iter().flat_map(|repeated| &repeated.1));
    }
    let users = rules.rules.iter().filter(|(_, rule)| rule.is_added() && rule.peephole.is_none());
    users
        .filter(|(_, rule)| {
            !named.contains(&*rules.groups[rule.group]) && !named.contains(&*rule.name)
        })
        .map(|(id, _)| id)
        .collect()
}

impl Resolver<'_> {
    fn aim(&self, line: &Line<'_>) -> Result<Aim, Diagnostic> {
        match (&line.rules[..], line.settings.is_empty()) {
            ([Name { text: "time", .. }], true) => Ok(Aim::Time),
            ([Name { text: "size", .. }], true) => Ok(Aim::Size),
            _ => Err(self.source.error(
                line.step.span,
                "cannot read this aim",
                "write `aim time` or `aim size`",
            )),
        }
    }

    fn stages(&mut self, lines: &[Line<'_>]) -> Result<Vec<Stage>, Diagnostic> {
        let mut stages = Vec::new();
        for line in lines {
            stages.extend(self.users_first(line)?);
            let id = self.label(line);
            let action = self.action(line)?;
            stages.extend((!self.is_disabled(line, Form::Ir)).then_some(Stage { id, action }));
        }
        Ok(stages)
    }

    /// A step that takes away calls, fills or copies would pre-empt the unplaced rules that match
    /// them, so those go first.
    fn users_first(&mut self, line: &Line<'_>) -> Result<Option<Stage>, Diagnostic> {
        let matches = |rule: &RuleId, verbs: &[Verb]| {
            let mut parts = self.rules.rules[*rule].pattern.walk();
            parts.any(|part| part.verb().is_some_and(|verb| verbs.contains(&verb)))
        };
        let taken: &[Verb] = match line.step.text {
            "inline" => &[Verb::Call],
            "expand-memory" => &[Verb::Copy, Verb::Move, Verb::Fill],
            "greedy" if self.listed_rules(line)?.iter().any(|it| matches(it, &[Verb::Call])) => {
                &[Verb::Call]
            }
            _ => return Ok(None),
        };
        let rules: Vec<RuleId> =
            self.unplaced.iter().copied().filter(|it| matches(it, taken)).collect();
        let line = implicit("greedy");
        if rules.is_empty() || self.is_disabled(&line, Form::Ir) {
            return Ok(None);
        }
        let rewriting = self.rewriting(rules, self.budget(&line, &[])?);
        Ok(Some(Stage { id: self.label(&line), action: Action::Greedy(rewriting) }))
    }

    fn action(&mut self, line: &Line<'_>) -> Result<Action, Diagnostic> {
        if let Some((count, body)) = &line.repeated {
            return Ok(Action::Repeat(*count, self.stages(body)?));
        }
        Ok(match line.step.text {
            "saturate" => {
                self.has_saturated = true;
                let budget = self.budget(line, &[NODES, MATCHES, ROUNDS])?;
                let all = self.unplaced.iter().copied().chain(self.listed_rules(line)?);
                let (directed, equalities): (Vec<RuleId>, Vec<RuleId>) =
                    all.partition(|&rule| self.rules.rules[rule].is_directed());
                Action::Saturate {
                    directed: self.rewriting(directed, budget),
                    equalities: self.rewriting(equalities, budget),
                }
            }
            "greedy" => {
                let (mut rules, budget) =
                    (self.listed_rules(line)?, self.budget(line, &[NODES, MATCHES])?);
                self.put_users_first(&mut rules);
                Action::Greedy(self.rewriting(rules, budget))
            }
            "split" => self.plain_settings(line, &[]).map(|_| self.split())?,
            name if let Some(step) = self.steps.on_ir.iter().rfind(|it| it.pass.name == name) => {
                Action::Text(Arc::clone(step), self.text_settings(line, &step.pass.settings)?)
            }
            name => {
                let step = STEPS
                    .iter()
                    .find(|step| step.name == name)
                    .ok_or_else(|| self.misplaced(line))?;
                Action::Step(step, self.plain_settings(line, step.settings)?)
            }
        })
    }

    fn split(&mut self) -> Action {
        // The directed rules among `expand` and a description's cannot join the saturation of `select`.
        let mut directed: Vec<RuleId> =
            SELECT_GROUPS[1..].iter().rev().flat_map(|name| self.group(name)).collect();
        directed.retain(|&rule| self.rules.rules[rule].is_directed());
        directed.extend(self.group(LIBRARY_GROUP));
        let (mut library, mut wide) = (directed, self.group(WIDE_GROUP));
        self.put_users_first(&mut library);
        self.put_users_first(&mut wide);
        Action::Split {
            library: self.rewriting(library, Budget::LOWERING),
            wide: self.rewriting(wide, Budget::LOWERING),
        }
    }

    /// The directed rules that a `select` line names cannot join its saturation, so they go first.
    fn directed_selection(&mut self, line: Option<&Line<'_>>) -> Result<Option<Stage>, Diagnostic> {
        let mut rules = line.map_or(Ok(Vec::new()), |line| self.listed_rules(line))?;
        rules.retain(|&rule| self.rules.rules[rule].is_directed());
        Ok((!rules.is_empty()).then(|| Stage {
            id: self.label(&implicit("greedy")),
            action: Action::Greedy(self.rewriting(rules, Budget::LOWERING)),
        }))
    }

    fn select(&mut self, line: &Line<'_>) -> Result<(StageId, Rewriting), Diagnostic> {
        self.settings(line, &[])?;
        let mut rules: Vec<RuleId> = SELECT_GROUPS
            .iter()
            .flat_map(|name| self.group(name))
            .chain(self.listed_rules(line)?)
            .collect();
        rules.retain(|&rule| !self.rules.rules[rule].is_directed());
        Ok((self.label(line), self.rewriting(rules, Budget::LOWERING)))
    }

    fn machine_steps(&mut self, lines: &[Line<'_>]) -> Result<Vec<MachineStage>, Diagnostic> {
        let library = self.steps.on_code;
        let is_taken = |name: &str| {
            let is_rust = MACHINE_STEPS
                .iter()
                .any(|step| step.name == name && MachineLibrary::SHIPPED.step(name).is_none());
            is_rust || KEYWORDS.contains(&name) || aliases::find(name).is_some()
        };
        if let Some(pass) = library.steps().find(|pass| is_taken(&pass.name)) {
            let cause = format!("`{}` means something else in {}", pass.name, self.source.name);
            return Err(Diagnostic::at_line(
                &pass.file,
                pass.line,
                cause,
                "give the step another name",
            ));
        }
        let mut lines = lines.to_vec();
        let (place, added) =
            unplaced_steps(library, &lines.iter().map(|line| line.step.text).collect::<Vec<_>>());
        lines.splice(place..place, added.into_iter().map(implicit));
        if !self.unplaced_peepholes.is_empty() {
            let names: Vec<&str> = lines.iter().map(|line| line.step.text).collect();
            peephole_places(&names).into_iter().for_each(|at| lines.insert(at, implicit(PEEPHOLE)));
        }
        let (mut steps, mut is_allocated) = (Vec::new(), false);
        for line in &lines {
            let (name, text) = (line.step.text, library.step(line.step.text));
            let shipped =
                MACHINE_STEPS.iter().find(|step| step.name == name).map(|step| step.phase);
            // A user's step suits either kind of register.
            let either = text.map(|_| if is_allocated { Phase::Physical } else { Phase::Virtual });
            let phase = shipped.or(either).or((name == PEEPHOLE).then_some(Phase::Physical));
            let phase = phase.ok_or_else(|| self.misplaced(line))?;
            if is_allocated && phase <= Phase::Allocation {
                let cause = format!("`{name}` cannot run once registers are allocated");
                return Err(self.source.error(line.step.span, cause, "move it up, or remove it"));
            }
            if phase == Phase::Physical && !is_allocated {
                steps.push((self.label(&implicit(ALLOCATE)), ALLOCATE.to_owned(), Vec::new()));
            }
            is_allocated |= phase >= Phase::Allocation;
            if name == PEEPHOLE {
                self.peephole_step(line, steps.len())?;
                continue;
            }
            let settings = self.text_settings(line, text.map_or(&[], |pass| &pass.settings))?;
            if phase == Phase::Allocation || !self.is_disabled(line, Form::MachineCode) {
                steps.push((self.label(line), name.to_owned(), settings));
            } else {
                self.disabled_machine_steps.push(name.to_owned());
            }
        }
        if !is_allocated {
            steps.push((self.label(&implicit(ALLOCATE)), ALLOCATE.to_owned(), Vec::new()));
        }
        Ok(steps)
    }

    /// What `line` gives the settings that a step in text has `declared`.
    fn text_settings(
        &self,
        line: &Line<'_>,
        declared: &[(String, u32)],
    ) -> Result<Vec<(String, u32)>, Diagnostic> {
        self.refuse_rules(line)?;
        let names: Vec<&str> = declared.iter().map(|it| it.0.as_str()).collect();
        let given = self.given_settings(line, &names)?.into_iter();
        Ok(given.map(|(at, n)| (names[at].to_owned(), n)).collect())
    }

    /// A line that names no peepholes is for those that the schedule does not place.
    fn peephole_step(&mut self, line: &Line<'_>, position: usize) -> Result<(), Diagnostic> {
        self.settings(line, &[])?;
        let mut rules = self.listed_rules(line)?;
        rules.extend(self.unplaced_peepholes.iter().filter(|_| line.rules.is_empty()));
        let mut seen = self.disabled_rules.clone();
        rules.retain(|&rule| seen.insert(rule));
        if !self.is_disabled(line, Form::MachineCode) {
            let stage = (position, self.label(line), self.rule_lists.push(rules));
            self.peepholes.push(stage);
        }
        Ok(())
    }

    fn misplaced(&self, line: &Line<'_>) -> Diagnostic {
        let name = line.step.text;
        let (cause, remedy) = match () {
            () if MACHINE_STEPS.iter().any(|step| step.name == name) || self.steps.on_code.step(name).is_some() => {
                (format!("`{name}` works on machine code"), "move it below `select`".to_owned())
            }
            () if step_names(self.steps).chain(KEYWORDS).any(|known| known == name) => (
                format!("`{name}` cannot stand here"),
                "`select`, `aim` and `disable` stand outside `repeat`, and steps on the IR above `select`"
                    .to_owned(),
            ),
            () if self.rules.named(name).into_iter().flatten().any(|id| self.is_peephole(id)) => (
                format!("`{name}` names peepholes, not a step"),
                format!("write `peephole {name}` below `select`"),
            ),
            () if self.rules.named(name).is_some() => (
                format!("`{name}` names rules, not a step"),
                format!("write `saturate {name}` or `greedy {name}`"),
            ),
            () => (
                format!("unknown step `{name}`"),
                suggest(
                    name,
                    step_names(self.steps).chain(KEYWORDS),
                    "the manual's page on schedules lists the steps",
                ),
            ),
        };
        self.source.error(line.step.span, cause, remedy)
    }

    fn is_disabled(&self, line: &Line<'_>, form: Form) -> bool {
        // A user's rule or group may have an alias for its name, and then the name means only that.
        let is_alias = |name: &str| {
            aliases::find(name) == Some((line.step.text, form)) && self.rules.named(name).is_none()
        };
        self.disabled_steps.iter().any(|name| name == line.step.text || is_alias(name))
    }

    /// The first rule that matches wins, so what a user adds to a shipped group leads that group.
    fn put_users_first(&self, rules: &mut [RuleId]) {
        let all = &self.rules.rules;
        let groups = rules.chunk_by_mut(|&a, &b| all[a].group == all[b].group);
        groups.for_each(|group| group.sort_by_key(|&rule| !all[rule].is_added()));
    }

    fn group(&self, name: &str) -> Vec<RuleId> {
        let group = self.rules.find_group(name);
        self.rules
            .rules
            .iter()
            .filter(|(_, rule)| Some(rule.group) == group && rule.peephole.is_none())
            .map(|(id, _)| id)
            .collect()
    }

    fn is_peephole(&self, rule: RuleId) -> bool {
        self.rules.rules[rule].peephole.is_some()
    }

    /// A group may hold both peepholes and rules on the IR, and a step takes its own kind.
    fn listed_rules(&self, line: &Line<'_>) -> Result<Vec<RuleId>, Diagnostic> {
        let mut all = Vec::new();
        for name in &line.rules {
            let named = self.rules.named(name.text).ok_or_else(|| {
                let remedy = suggest(name.text, self.rules.names(), "load its file with --rules");
                self.source.error(
                    name.span,
                    format!("there is no group or rule called `{}`", name.text),
                    remedy,
                )
            })?;
            let (wants_peepholes, count) = (line.step.text == PEEPHOLE, all.len());
            all.extend(named.iter().filter(|&&rule| self.is_peephole(rule) == wants_peepholes));
            if all.len() == count && !named.is_empty() {
                let (kind, remedy) = match wants_peepholes {
                    true => ("no peephole", "name it on a `saturate` or `greedy` line"),
                    false => ("only peepholes", "name it on a `peephole` line, below `select`"),
                };
                return Err(self.source.error(
                    name.span,
                    format!("`{}` names {kind}", name.text),
                    remedy,
                ));
            }
        }
        Ok(all)
    }

    fn rewriting(&mut self, mut rules: Vec<RuleId>, budget: Budget) -> Rewriting {
        let mut seen = self.disabled_rules.clone();
        rules.retain(|&rule| seen.insert(rule));
        let known = self.rule_lists.iter().find(|list| *list.1 == rules).map(|list| list.0);
        Rewriting { rules: known.unwrap_or_else(|| self.rule_lists.push(rules)), budget }
    }

    fn budget(&self, line: &Line<'_>, allowed: &[Setting]) -> Result<Budget, Diagnostic> {
        let settings = self.settings(line, allowed)?;
        Ok(Budget::new(settings.get(NODES), settings.get(MATCHES), settings.get(ROUNDS)))
    }

    /// The settings of a step that takes no rules.
    fn plain_settings(&self, line: &Line<'_>, allowed: &[Setting]) -> Result<Settings, Diagnostic> {
        self.refuse_rules(line).and_then(|()| self.settings(line, allowed))
    }

    fn refuse_rules(&self, line: &Line<'_>) -> Result<(), Diagnostic> {
        match line.rules.first() {
            Some(extra) => {
                let remedy =
                    "put each step on a line of its own, and write settings like `budget=40`";
                Err(self.source.error(
                    extra.span,
                    format!("`{}` takes no rules", line.step.text),
                    remedy,
                ))
            }
            None => Ok(()),
        }
    }

    fn settings(&self, line: &Line<'_>, allowed: &[Setting]) -> Result<Settings, Diagnostic> {
        let given =
            self.given_settings(line, &allowed.iter().map(|it| it.name).collect::<Vec<_>>())?;
        Ok(Settings(given.into_iter().map(|(at, value)| (allowed[at], value)).collect()))
    }

    /// Each by its place among `names`, the last first.
    fn given_settings(
        &self,
        line: &Line<'_>,
        names: &[&str],
    ) -> Result<Vec<(usize, u32)>, Diagnostic> {
        let find = |&(name, value): &(Name<'_>, u32)| {
            let setting =
                names.iter().position(|&setting| setting == name.text).ok_or_else(|| {
                    let remedy = if names.is_empty() {
                        "remove it".to_owned()
                    } else {
                        format!("use one of: {}", names.join(", "))
                    };
                    self.source.error(
                        name.span,
                        format!("`{}` has no setting `{}`", line.step.text, name.text),
                        remedy,
                    )
                })?;
            Ok((setting, value))
        };
        line.settings.iter().rev().map(find).collect()
    }

    fn label(&mut self, line: &Line<'_>) -> StageId {
        let words: Vec<&str> =
            [&line.step].into_iter().chain(&line.rules).map(|name| name.text).collect();
        let number =
            if line.step.span == Span::default() { 0 } else { self.source.line(line.step.span) };
        self.labels.push((words.join(" "), number))
    }
}
