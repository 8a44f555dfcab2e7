//! Other spellings of patterns. Rules bring a program to their normal forms, so a pattern that is
//! written otherwise would never match. Saturating the pattern with the same rules finds those forms.

use crate::budget::Budget;
use crate::egraph::{Flow, Graph, Purpose};
use crate::saturation::saturate;
use crate::tally::Tally;
use egg::{Id, Language};
use rewright_ir::{
    Function, Globals, Layout, Map, Module, Op, Scalar, Signature, Terminator, Value,
};
use rewright_ruleset::RuleIndex;
use rewright_terms::{Term, TermKind, Terms, TypeRef, Verb};
use std::rc::Rc;

/// How many forms of one term are kept. They are the cheapest, as a program's own are.
const MAX_FORMS: usize = 12;

/// The most parts that a form may have, which is about what a pattern may.
const MAX_PARTS: usize = 44;

#[derive(Clone)]
struct Form {
    term: Term,
    cost: f32,
    parts: usize,
    /// Whether a rule made any of it.
    is_new: bool,
}

struct Reader<'a> {
    graph: &'a Graph<'a>,
    rules: &'a RuleIndex<'a>,
    pattern: &'a Term,
    /// The part of the pattern that each unknown stands for.
    unknowns: Map<Id, &'a Term>,
    /// Empty for a class that is being read, which ends any circle.
    forms: Map<Id, Rc<[Form]>>,
}

/// For each of `patterns`, whose types are fixed, some equal ones. Whatever is not a pure operator
/// or an integer is taken as an unknown, so the rules see nothing of it.
pub fn other_spellings(
    patterns: &[&Term],
    layout: Layout,
    rules: &RuleIndex<'_>,
    budget: Budget,
    tally: &mut Tally,
) -> Vec<Vec<Term>> {
    let mut globals: Globals = Module::new("", layout).globals;
    let mut function = Function::new(globals.declare("pattern"), Signature::plain(&[], &[]));
    let mut unknowns = vec![Vec::new(); patterns.len()];
    let entered = patterns.iter().zip(&mut unknowns);
    let roots: Vec<Value> = entered.map(|(term, own)| enter(term, &mut function, own)).collect();
    let entry = function.entry();
    function[entry].terminator = Terminator::ret(&[]);
    let flow = Flow::new(&function, &globals);
    let mut graph = Graph::new(&function, &globals, &flow, Purpose::Select);
    let written = graph.size();
    tally.tracer.entered(&function, &graph);
    // A rule that contradicts itself is reported where a program meets it.
    if saturate(&mut graph, rules, budget, tally).is_err() {
        return vec![Vec::new(); patterns.len()];
    }
    let read = |((&pattern, root), unknowns): ((&&Term, Value), Vec<(&Term, Value)>)| {
        let unknowns =
            unknowns.into_iter().map(|(term, value)| (graph.class(value), term)).collect();
        let mut reader = Reader { graph: &graph, rules, pattern, unknowns, forms: Map::default() };
        let forms = reader.read(graph.class(root), written);
        let forms = forms.iter().filter(|form| form.is_new && !form.term.args.is_empty());
        forms.map(|form| form.term.clone()).collect()
    };
    patterns.iter().zip(roots).zip(unknowns).map(read).collect()
}

fn is_same(first: &Term, second: &Term) -> bool {
    (&first.kind, first.ty) == (&second.kind, second.ty)
        && first.args.iter().zip(&second.args).all(|(a, b)| is_same(a, b))
}

fn enter<'t>(
    term: &'t Term,
    function: &mut Function,
    unknowns: &mut Vec<(&'t Term, Value)>,
) -> Value {
    let (ty, entry) = (term.fixed_type(), function.entry());
    match term.kind {
        TermKind::Integer(number) if ty.is_int() && ty.bits() <= 64 => {
            function.constant(Scalar::from_signed(ty, number))
        }
        TermKind::Apply(Verb::Pure(operator)) if !operator.is_division() => {
            let args: Vec<Value> =
                term.args.iter().map(|arg| enter(arg, function, unknowns)).collect();
            function.append(entry, Op::Pure(operator), ty, &args)
        }
        _ => unknowns.iter().find(|it| is_same(it.0, term)).map(|it| it.1).unwrap_or_else(|| {
            let value = function.add_param(entry, ty);
            unknowns.push((term, value));
            value
        }),
    }
}

impl Reader<'_> {
    /// The cheapest forms of `class`. The nodes younger than `written` are those that rules made.
    fn read(&mut self, class: Id, written: usize) -> Rc<[Form]> {
        if let Some(forms) = self.forms.get(&class) {
            return Rc::clone(forms);
        }
        let (graph, span) = (self.graph, self.pattern.span);
        let ty = TypeRef::Fixed(graph.ty(class));
        let bare = |kind| Term { kind, ty, args: Vec::new(), is_static: false, span };
        let constant = graph.constant(class).filter(|it| it.ty().is_int());
        let constant = constant.map(|it| bare(TermKind::Integer(it.signed())));
        if let Some(term) = self.unknowns.get(&class).map(|&it| it.clone()).or(constant) {
            return Rc::new([Form { term, cost: 0.0, parts: 1, is_new: false }]);
        }
        self.forms.insert(class, Rc::new([]));
        let mut all = Vec::new();
        for node in graph.useful_nodes(class) {
            let Some(verb @ Verb::Pure(operator)) = node.verb() else { continue };
            if operator.is_division() {
                continue;
            }
            let (term, cost) = (bare(TermKind::Apply(verb)), self.rules.set.cost(verb));
            let mut forms =
                vec![Form { term, cost, parts: 1, is_new: node.age as usize >= written }];
            for &operand in node.children() {
                let operands = self.read(operand, written);
                let pairs = forms.iter().flat_map(|form| operands.iter().map(|it| form.with(it)));
                forms = cheapest(pairs.collect());
            }
            all.append(&mut forms);
        }
        let forms: Rc<[Form]> = cheapest(all).into();
        self.forms.insert(class, Rc::clone(&forms));
        forms
    }
}

impl Form {
    fn with(&self, operand: &Form) -> Form {
        let mut term = self.term.clone();
        term.args.push(operand.term.clone());
        Form {
            term,
            cost: self.cost + operand.cost,
            parts: self.parts + operand.parts,
            is_new: self.is_new || operand.is_new,
        }
    }
}

fn cheapest(mut forms: Vec<Form>) -> Vec<Form> {
    forms.retain(|form| form.parts <= MAX_PARTS);
    forms.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    forms.truncate(MAX_FORMS);
    forms
}
