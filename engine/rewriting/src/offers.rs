//! Forms that equal one instruction, because of its operands' `nsw` and `nuw` marks.
//!
//! The same term may overflow elsewhere, so such a form joins no class. It has a class of its own,
//! which extraction may take in place of the instruction's, where that instruction stands.

use crate::applied::Applied;
use crate::egraph::{Graph, Head, Node};
use crate::tally::Tally;
use cranelift_entity::EntityRef;
use egg::Id;
use rewright_ir::{Function, Globals, KnownBits, NoWrap, Op, Scalar, Symbol, Type, Value};
use rewright_ruleset::{Part, Plan, Rule, RuleId, RuleIndex};
use rewright_terms::{Builtin, Shapes, Term, TermKind, Terms, Verb};
use smallvec::SmallVec;
use std::ops::ControlFlow;

/// How many nodes the search for one pattern at one instruction may visit.
const MAX_VISITS: u64 = 128;

/// Instructions, each with the class of another form.
#[derive(Debug, Default)]
pub struct Offered(Vec<(Value, Id)>);

/// Whether `rule` is directed, and only for its marks.
pub fn can_be_offered(rule: &Rule) -> bool {
    let is_plain = |part: &Term| match part.kind {
        TermKind::Apply(verb) => matches!(verb, Verb::Pure(_)),
        TermKind::Builtin(builtin) => builtin != Builtin::UsedOnce,
        TermKind::Library(_) | TermKind::Text(_) | TermKind::String | TermKind::Prefix => false,
        TermKind::Function(_) | TermKind::Relation(_) | TermKind::View(_) => false,
        _ => true,
    };
    let mut parts =
        rule.guards.iter().chain([&rule.pattern, &rule.replacement]).flat_map(Term::walk);
    rule.is_directed() && !rule.may_refine() && parts.all(is_plain)
}

/// A graph that no rule has changed, with the marks of the instructions that `root` is made from.
struct Marked<'a> {
    graph: &'a Graph<'a>,
    function: &'a Function,
    root: Value,
    height: usize,
}

impl Marked<'_> {
    fn instruction(&self, class: Id, from: Value, height: usize) -> Option<Value> {
        let data = &self.function[from];
        if height == 0 || !matches!(data.op, Op::Pure(_)) {
            None
        } else if self.graph.class(from) == class {
            Some(from)
        } else {
            data.args.iter().find_map(|&arg| self.instruction(class, arg, height - 1))
        }
    }
}

impl Terms for Marked<'_> {
    fn globals(&self) -> &Globals {
        self.graph.globals()
    }

    fn ty(&self, id: Id) -> Type {
        self.graph.ty(id)
    }

    fn constant(&self, id: Id) -> Option<Scalar> {
        self.graph.constant(id)
    }

    fn symbol(&self, id: Id) -> Option<Symbol> {
        self.graph.symbol(id)
    }

    fn known_bits(&self, id: Id) -> KnownBits {
        self.graph.known_bits(id)
    }

    fn loop_depth(&self, id: Id) -> u32 {
        self.graph.loop_depth(id)
    }

    fn shapes(&self, id: Id) -> Shapes {
        self.graph.shapes(id)
    }

    fn applications(&self, id: Id) -> impl Iterator<Item = (Verb, [Id; 3])> {
        self.graph.applications(id)
    }

    fn no_wrap(&self, id: Id) -> NoWrap {
        let inst = self.instruction(id, self.root, self.height);
        inst.map(|inst| self.function[inst].no_wrap).unwrap_or_default()
    }
}

impl Offered {
    /// Applies `rules` once to each instruction of `function`, whose new graph this is.
    pub(crate) fn new(
        function: &Function,
        graph: &mut Graph<'_>,
        rules: &RuleIndex<'_>,
        tally: &mut Tally,
    ) -> Offered {
        let mut offered = Offered::default();
        for (_, inst) in function.insts() {
            let Op::Pure(operator) = function[inst].op else { continue };
            if !rules.plain_roots.meets(Shapes::verb(Verb::Pure(operator))) {
                continue;
            }
            let marked = Marked { graph, function, root: inst, height: rules.height };
            for (rule, plan) in matches(&marked, rules, tally) {
                if tally.tracer.admits(rule) {
                    let (before, built) = (graph.size(), build(graph, &plan, rule));
                    tally.tracer.built(graph, rule, &plan, built);
                    let counts = tally.of(rule);
                    counts.applications += 1;
                    counts.nodes += (graph.size() - before) as u64;
                    offered.0.push((inst, built));
                }
            }
        }
        offered
    }

    pub fn iter(&self) -> impl Iterator<Item = (Value, Id)> {
        self.0.iter().copied()
    }
}

fn matches<'r>(
    marked: &Marked<'_>,
    rules: &RuleIndex<'r>,
    tally: &mut Tally,
) -> Vec<(RuleId, Plan<'r>)> {
    let (class, mut plans) = (marked.graph.class(marked.root), Vec::new());
    for (verb, operands) in marked.applications(class) {
        let _ = rules.patterns.at_application(marked, verb, operands, |id, operands| {
            let (rule, visits) = (&rules.set.rules[id], &mut { MAX_VISITS });
            let _ = rule.matcher.search_within(marked, class, operands, visits, &mut |found| {
                tally.tracer.sighted(|| Applied::all(&found));
                let Some(plan) = rule.plan(found) else { return ControlFlow::Continue(()) };
                tally.of(id).matches += 1;
                tally.tracer.queued(marked.graph);
                plans.push((id, plan));
                ControlFlow::Break(())
            });
            ControlFlow::Continue(())
        });
    }
    plans
}

fn build(graph: &mut Graph<'_>, plan: &Plan<'_>, rule: RuleId) -> Id {
    let mut built: SmallVec<[Id; 8]> = SmallVec::new();
    for part in plan.parts.values() {
        let operands: SmallVec<[Id; 3]> =
            part.operands().iter().map(|it| built[it.index()]).collect();
        let mut add =
            |head, ty| graph.add(Node { rule: rule.into(), ..Node::new(head, ty, &operands) });
        built.push(match *part {
            Part::Existing(id) => id,
            Part::Constant(value) => add(Head::Constant(value.unsigned() as u64), value.ty()),
            Part::Apply { verb, ty, .. } => add(Head::Apply(verb, None.into()), ty),
            _ => unreachable!("only rules about pure operators are offered"),
        });
    }
    built[built.len() - 1]
}
