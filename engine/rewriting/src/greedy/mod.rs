//! Greedy rewriting, as in Fraser and Wendt: operands first, and the first rule that matches an
//! instruction replaces it for good.

mod addresses;
mod build;
mod definitions;
mod joins;
mod obstacles;
mod strings;
mod view;

pub(crate) use strings::constant_bytes;
pub use strings::define_string;

use crate::budget::{Budget, Claim, Meter, Stop};
use crate::tally::Tally;
use crate::trace::{Applied, Site, Tracer};
use crate::uses::count_uses;
use crate::value_numbering::Numbering;
use crate::viewed::{Rebuilt, Viewed};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use definitions::Definitions;
use egg::Id;
use joins::Joins;
use obstacles::{NO_STRING, independent_loads};
use rewright_analyses::{Cfg, Dominators, FunctionFacts, Hooks, Loops};
use rewright_datalog::{Column, Datum, Question};
use rewright_ir::{
    Block, Diagnostic, Exit, Function, Globals, Location, Op, Set, Terminator, Value,
};
use rewright_ruleset::{Part, Plan, Rule, RuleId, RuleIndex};
use rewright_terms::{Shapes, Terms, Verb, Visit};
use std::ops::ControlFlow;
use view::{Handle, Oracle, View};

/// How deeply replacements may be rewritten in their turn.
const MAX_NESTING: u32 = 100;

/// What the rules must leave undone, for the sake of a user's.
#[derive(Default)]
pub(crate) struct Restraint {
    /// The instructions at which only a user's rules are tried.
    pub spared: EntitySet<Value>,
    /// Whether a user's refining rules have just had their turn.
    pub has_refined: bool,
}

struct Rewriter<'a, 'r> {
    view: View<'a>,
    rules: &'r RuleIndex<'r>,
    restraint: &'a Restraint,
    tally: Tally,
    tracer: &'a mut Tracer,
    meter: Meter,
    /// The refining rules whose replacements are being built. Such a replacement often holds the
    /// pattern, so they are not applied within it.
    refining: Vec<RuleId>,
    /// Whether an instruction has given way to an equal one.
    has_shared: bool,
    depth: u32,
    location: Location,
}

/// Rewrites a compact function, and says whether it changed. What is replaced may be left dead.
/// The library functions that the rules call must have been declared.
pub fn rewrite_greedily(
    function: &mut Function,
    globals: &Globals,
    rules: &RuleIndex<'_>,
    budget: Budget,
    tally: &mut Tally,
) -> bool {
    rewrite(
        function,
        globals,
        rules,
        budget,
        tally,
        &Hooks::default(),
        (None, &Restraint::default()),
    )
}

/// The same, but with the `no_alias` hook, and with answers for guards that ask relations. It fails
/// if a clause reaches a limit.
pub fn rewrite_with_facts(
    function: &mut Function,
    globals: &Globals,
    rules: &RuleIndex<'_>,
    budget: Budget,
    tally: &mut Tally,
) -> Result<bool, Diagnostic> {
    rewrite_restrained(function, globals, rules, budget, tally, &Restraint::default())
}

/// The strings that must be defined for `rules` to get further with `function`.
pub fn missing_strings(
    function: &Function,
    globals: &Globals,
    rules: &RuleIndex<'_>,
    budget: Budget,
) -> Result<Vec<Vec<u8>>, Diagnostic> {
    let mut tally = Tally::default();
    if has_candidates(function, globals, rules) {
        rewrite_with_facts(&mut function.clone(), globals, rules, budget, &mut tally)?;
    }
    Ok(tally.missing_strings)
}

pub(crate) fn rewrite_restrained(
    function: &mut Function,
    globals: &Globals,
    rules: &RuleIndex<'_>,
    budget: Budget,
    tally: &mut Tally,
    restraint: &Restraint,
) -> Result<bool, Diagnostic> {
    let hooks = Hooks::new(&rules.set.relations);
    let changed = if rules.questions.is_empty() {
        rewrite(function, globals, rules, budget, tally, &hooks, (None, restraint))
    } else {
        let (program, asked) = (rules.set.relations.program(), rules.asked());
        FunctionFacts::read(program, &asked, &function.clone(), globals, |database| {
            let oracle = |question: &Question, given: &[Datum], visit: Visit<'_>| {
                question.search(database, given, visit)
            };
            rewrite(function, globals, rules, budget, tally, &hooks, (Some(&oracle), restraint))
        })?
    };
    hooks.finish().map(|()| changed)
}

/// False only if no rule can match in `function`.
fn has_candidates(function: &Function, globals: &Globals, rules: &RuleIndex<'_>) -> bool {
    let has_root = |verb: Verb| rules.plain_roots.meets(Shapes::verb(verb));
    [Verb::Load, Verb::Store, Verb::Branch, Verb::Phi].into_iter().any(has_root)
        || function.values.values().any(|data| match data.op {
            Op::Pure(operator) => has_root(Verb::Pure(operator)),
            Op::MemCopy(_) => has_root(Verb::Copy),
            Op::MemMove(_) => has_root(Verb::Move),
            Op::MemSet(_) => has_root(Verb::Fill),
            Op::Symbol(symbol) => {
                !rules.calls.is_empty() && rules.calls.contains_key(globals.name(symbol))
            }
            _ => false,
        })
}

fn rewrite(
    function: &mut Function,
    globals: &Globals,
    rules: &RuleIndex<'_>,
    budget: Budget,
    tally: &mut Tally,
    hooks: &Hooks<'_>,
    (oracle, restraint): (Option<Oracle<'_>>, &Restraint),
) -> bool {
    if !has_candidates(function, globals, rules) && !tally.tracer.suspects_any() {
        return false;
    }
    let size = function.values.len();
    let cfg = Cfg::new(function);
    let loops = Loops::new(&cfg);
    let sees_loads = rules.patterns.shapes().meets(Shapes::verb(Verb::Load));
    let numbering = sees_loads.then(|| {
        Numbering::new(function, &hooks.aliases(function, globals), Dominators::new(&cfg))
    });
    let independent =
        rules.has_sequences.then(|| independent_loads(function, &hooks.aliases(function, globals)));
    let binds_values = rules.questions.iter().any(|it| it.columns.contains(&Column::BoundValue));
    let mut rewriter = Rewriter {
        view: View {
            uses: count_uses(function),
            joins: rules.has_joins.then(|| Joins::new(function, &cfg)),
            independent: independent.unwrap_or_default(),
            discarded: Set::default(),
            callees: &rules.callees,
            block: function.entry(),
            insts: Vec::new(),
            memory: Id::default(),
            function,
            globals,
            known: rewright_ir::table(size),
            depths: rewright_ir::table(size),
            memories: rewright_ir::table(size),
            numbering,
            oracle,
            first_new: Value::new(size),
            predecessors: SecondaryMap::new(),
            definitions: binds_values.then(|| Definitions::new(&cfg)),
        },
        rules,
        restraint,
        tally: Tally::default(),
        tracer: &mut tally.tracer,
        meter: Meter::new(budget, size),
        refining: Vec::new(),
        has_shared: false,
        depth: 0,
        location: Location::default(),
    };
    let mut replaced = rewright_ir::table(size);
    for block in cfg.blocks() {
        rewriter.depth = loops.depth(block);
        rewriter.rewrite_block(block, &mut replaced);
    }
    let Rewriter { tally: mut counted, meter, has_shared, .. } = rewriter;
    let changed = has_shared || counted.rules.values().any(|counts| counts.applications > 0);
    counted.stopped(&meter);
    tally.missing_strings.append(&mut counted.missing_strings);
    tally.absorb(counted);
    changed
}

impl<'r> Rewriter<'_, 'r> {
    fn rewrite_block(
        &mut self,
        block: Block,
        replaced: &mut SecondaryMap<Value, PackedOption<Value>>,
    ) {
        (self.view.block, self.view.memory) = (block, Handle::Block(block).into());
        let insts = std::mem::take(&mut self.view.function[block].insts);
        self.rewrite_params(block, replaced);
        for inst in insts {
            let data = &mut self.view.function[inst];
            data.args.iter_mut().for_each(|arg| *arg = replaced[*arg].expand().unwrap_or(*arg));
            self.location = data.location;
            let settled = self.settle(inst, 0);
            replaced[inst] = settled.into();
            self.pass(inst, settled);
        }
        let terminator = &mut self.view.function[block].terminator;
        terminator.uses_mut().for_each(|arg| *arg = replaced[*arg].expand().unwrap_or(*arg));
        self.location = terminator.location;
        while self.view.function[block].terminator.exit == Exit::Branch
            && self.rewrite_branch(block)
        {}
        self.refining.clear();
        self.view.function[block].insts = std::mem::take(&mut self.view.insts);
    }

    /// One that is replaced stays, unused.
    fn rewrite_params(
        &mut self,
        block: Block,
        replaced: &mut SecondaryMap<Value, PackedOption<Value>>,
    ) {
        let params = &self.view.function[block].params;
        for (index, &param) in params.iter().enumerate() {
            self.view.depths[param] = self.depth;
            self.view.joins.iter_mut().for_each(|joins| joins.define(param, block, index));
        }
        if let Some(definitions) = &mut self.view.definitions {
            definitions.enter(block, params);
        }
        if !self.rules.patterns.shapes().meets(Shapes::verb(Verb::Phi)) {
            return;
        }
        for param in params.clone() {
            let id = Handle::Value(param).into();
            self.location = self.view.function[param].location;
            if self.view.incoming(id).is_some()
                && let Some((_, plan)) = self.first_match(id, Verb::Phi, [id; 3])
                && let Some(&Handle::Value(settled)) = self.build(&plan, None, 1).last()
            {
                replaced[param] = settled.into();
                self.pass(param, settled);
            }
            self.refining.clear();
        }
    }

    /// Notes that `settled` stands for `old` from now on.
    fn pass(&mut self, old: Value, settled: Value) {
        if let Some(definitions) = &mut self.view.definitions {
            definitions.pass(old, settled);
        }
        if settled != old {
            self.view.uses[settled] += self.view.uses[old];
            self.view.release(old);
        }
        if settled >= self.view.first_new {
            self.view.predecessors[settled] = old.into();
        }
    }

    fn rewrite_branch(&mut self, block: Block) -> bool {
        let condition = self.view.function[block].terminator.args[0];
        let operands = [Handle::Value(condition), Handle::Label(0), Handle::Label(1)].map(Id::from);
        let Some((_, plan)) = self.first_match(Handle::Block(block).into(), Verb::Branch, operands)
        else {
            return false;
        };
        let built = self.build(&plan, None, 0);
        let Some(Part::Apply { verb, operands, .. }) = plan.parts.last().map(|last| last.1) else {
            return false;
        };
        let old = std::mem::take(&mut self.view.function[block].terminator);
        self.view.uses[condition] -= 1;
        let exit = if *verb == Verb::Jump { Exit::Jump } else { Exit::Branch };
        let mut new = Terminator { exit, location: old.location, ..Terminator::default() };
        for operand in operands {
            match built[operand.index()] {
                Handle::Label(edge) => new.edges.push(old.edges[edge].clone()),
                Handle::Value(condition) => {
                    self.view.uses[condition] += 1;
                    new.args.push(condition);
                }
                Handle::Block(_) => {}
            }
        }
        self.view.function[block].terminator = new;
        self.view.joins.iter_mut().for_each(|joins| joins.relink(self.view.function, block, &old));
        true
    }

    /// Lists `inst`, or whatever rules make of it, and gives the value that stands for it.
    fn settle(&mut self, inst: Value, nesting: u32) -> Value {
        self.view.learn(inst, self.depth);
        let id = Handle::Value(inst).into();
        let application = self.view.applications(id).next();
        let outer = self.refining.len();
        if nesting >= MAX_NESTING {
            self.meter.run_out(Stop::Matches);
        } else if let Some((rule, plan)) =
            application.and_then(|(verb, operands)| self.first_match(id, verb, operands))
        {
            self.remove_effects(&self.view.earlier_effects(rule, id));
            if let Some(&Handle::Value(value)) =
                self.build(&plan, Some((inst, rule)), nesting + 1).last()
            {
                self.refining.truncate(outer);
                return value;
            }
        }
        self.list(inst)
    }

    /// Takes back the last effects that were listed, which come latest first.
    fn remove_effects(&mut self, effects: &[Value]) {
        for &effect in effects {
            let view = &mut self.view;
            view.insts.iter().rposition(|&inst| inst == effect).map(|at| view.insts.remove(at));
            view.memory = view.memories[effect];
            view.release(effect);
        }
    }

    /// Lists `inst` as it is, unless an equal one is there, and gives the value that stands for it.
    fn list(&mut self, inst: Value) -> Value {
        if let Some(numbering) = &mut self.view.numbering
            && let Some(earlier) = numbering.earlier(self.view.function, inst, self.view.block)
        {
            self.has_shared = true;
            return earlier;
        }
        if self.view.function[inst].op.has_effect() {
            self.view.memory = Handle::Value(inst).into();
        }
        self.view.joins.iter_mut().for_each(|joins| joins.define(inst, self.view.block, 0));
        self.view.insts.push(inst);
        inst
    }

    fn first_match(
        &mut self,
        id: Id,
        verb: Verb,
        operands: [Id; 3],
    ) -> Option<(&'r Rule, Plan<'r>)> {
        let (view, rules) = (&self.view, self.rules);
        let site = |id: Id| view.value(id).map(|value| Site::of(view.function, value));
        let root = Applied { verb, class: id, operands };
        let obstacle =
            |rule: &Rule, matched: &[Applied], plan: &Plan<'_>| view.obstacle(rule, matched, plan);
        let viewed = Viewed::new(view, rules, self.tracer.is_recording());
        self.tracer.reached(&viewed, rules, root, self.location, (&site, &obstacle));
        let is_spared = view.value(id).is_some_and(|value| self.restraint.spared.contains(value));
        let is_allowed = |id: RuleId| {
            let is_restrained = match rules.set.rules[id].is_added() {
                true => self.restraint.has_refined && rules.set.rules[id].may_refine(),
                false => is_spared,
            };
            !is_restrained && !self.refining.contains(&id)
        };
        let mut chosen: Option<(RuleId, Plan<'r>, Claim)> = None;
        let mut try_rule = |rule_id: RuleId, operands: [Id; 3]| {
            let rule = &rules.set.rules[rule_id];
            let is_native = || rules.native.contains(&(verb, view.ty(id), view.ty(operands[0])));
            if !is_allowed(rule_id) || rule.is_fallback && is_native() {
                return ControlFlow::Continue(());
            }
            let start = self.tracer.clock();
            let flow = rule.matcher.search(&viewed, id, operands, &mut |found| {
                self.tracer.sighted(|| viewed.applied(&found));
                let matched = rule.depends_on_place.then(|| Applied::all(&found));
                let Some(plan) = rule.plan(found) else { return ControlFlow::Continue(()) };
                if let Some(obstacle) = matched.and_then(|all| view.obstacle(rule, &all, &plan)) {
                    let parts = plan.parts.values().filter(|_| obstacle == NO_STRING);
                    self.tally.missing_strings.extend(parts.filter_map(|part| match part {
                        Part::String(text) => Some(text.clone()),
                        _ => None,
                    }));
                    return ControlFlow::Continue(());
                }
                let claim = self.meter.claim(rule, || false);
                if !self.meter.take_match(claim, self.tally.of(rule_id).matches, &plan) {
                    return ControlFlow::Continue(());
                }
                if !self.tracer.admits(rule_id) {
                    return ControlFlow::Continue(());
                }
                chosen = Some((rule_id, plan, claim));
                ControlFlow::Break(())
            });
            self.tracer.charge(rule_id, start);
            flow
        };
        let _ = match (verb == Verb::Call).then(|| view.symbol(operands[0])).flatten() {
            Some(callee) => {
                let mut of_callee =
                    rules.calls.get(view.globals.name(callee)).into_iter().flatten();
                of_callee.try_for_each(|&rule| try_rule(rule, operands))
            }
            None => rules.patterns.at_application(view, verb, operands, try_rule),
        };
        if chosen.is_none() {
            let mut all = viewed.rebuild(rules, id, is_allowed);
            all.sort_by(|a, b| b.gain.total_cmp(&a.gain));
            chosen = all.into_iter().find_map(|Rebuilt { rule, plan, applied, .. }| {
                let (data, earlier) = (&rules.set.rules[rule], self.tally.of(rule).matches);
                let is_obstructed =
                    data.depends_on_place && view.obstacle(data, &[root], &plan).is_some();
                let claim = self.meter.claim(data, || false);
                self.tracer.sighted(|| applied);
                let is_admitted = !is_obstructed
                    && self.meter.take_match(claim, earlier, &plan)
                    && self.tracer.admits(rule);
                is_admitted.then_some((rule, plan, claim))
            });
        }
        viewed.into_cases().into_iter().for_each(|case| self.tally.of(case).matches += 1);
        let (rule, plan, claim) = chosen?;
        let nodes = plan.size();
        if !self.meter.affords_nodes(claim, nodes) {
            return None;
        }
        self.meter.take_nodes(claim, nodes);
        self.tracer.replaced(view, rule, &plan, self.location, &site);
        let counts = self.tally.of(rule);
        counts.matches += 1;
        counts.applications += 1;
        counts.wins += 1;
        counts.nodes += nodes;
        self.refining.extend(rules.set.rules[rule].may_refine().then_some(rule));
        Some((&rules.set.rules[rule], plan))
    }
}
