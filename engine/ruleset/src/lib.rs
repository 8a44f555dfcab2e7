//! Rewrite rules, as loaded from any number of `.rules` files.
//!
//! This crate is internal: only the `rewright` crate offers a stable API.

mod callees;
mod form;
mod load;
mod operators;
pub mod peephole;
mod plan;
mod refinement;
mod test;
mod views;

pub use callees::Callees;
pub use plan::{Part, PartId, Plan};
pub use test::RuleTest;
pub use views::{Cases, Conversion, Rebuilder, Rebuilders, ViewIndex};

use cranelift_entity::{PrimaryMap, entity_impl};
use peephole::{Peephole, RegisterFile};
use rewright_analyses::Library;
use rewright_datalog::{Question, Relation, Relations};
use rewright_ir::{Diagnostic, Map, Set, Source, Span, Type};
use rewright_solver::Exact;
use rewright_syntax::Name;
use rewright_terms::{
    Binding, Costs, HostFunction, Matcher, PatternIndex, Shapes, Term, TermKind, TypeRef, Typing,
    UserOperator, Var, Verb, View, ViewId,
};
use std::sync::{Arc, OnceLock};

/// One rule, or one of the copies that a `for` makes of it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RuleId(u32);
entity_impl!(RuleId, "rule");

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Group(u32);
entity_impl!(Group, "group");

/// Who supplied a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provenance {
    Shipped,
    Machine,
    User,
}

#[derive(Clone, Debug)]
pub struct Rule {
    /// Shared by all the copies of one declaration.
    pub name: String,
    pub group: Group,
    pub provenance: Provenance,
    /// Whether it is a user's rule in a shipped group of a changed library. It is scheduled and
    /// budgeted as the shipped ones are, so that editing one rule does not move its neighbours.
    pub replaces_shipped: bool,
    /// Whether selection tries the rule only where the machine lacks the operator at its root.
    pub is_fallback: bool,
    /// For a `case`, the view that it recognizes. That is its whole replacement, which is never built.
    pub case_of: Option<ViewId>,
    pub source: Arc<Source>,
    pub span: Span,
    pub variables: PrimaryMap<Var, (String, Binding)>,
    /// The type that `ptr` means.
    pub pointer: Type,
    pub typing: Typing,
    pub pattern: Term,
    pub guards: Vec<Term>,
    pub replacement: Term,
    pub matcher: Matcher,
    /// The sides of a rule on machine code, whose `pattern` and `replacement` are blank.
    pub peephole: Option<Box<Peephole>>,
    /// Whether a guard asks a relation that depends on where instructions stand.
    is_placed: bool,
    /// Whether it speaks of what only a function has, such as `nsw`, a call, a string or a `phi`.
    is_of_instructions: bool,
    /// See [`rewright_terms::Scope::is_ordered`].
    pub is_ordered: bool,
    /// Whether a match may be of no use where it stands: the rule is ordered, or has a `phi`, a
    /// load, a call or a literal string.
    pub depends_on_place: bool,
    may_refine: bool,
    /// Whether it asks any relation.
    has_questions: bool,
}

#[derive(Clone, Debug)]
pub struct RuleSet {
    /// The type that `ptr` means.
    pub pointer: Type,
    pub registers: Arc<RegisterFile>,
    pub rules: PrimaryMap<RuleId, Rule>,
    pub groups: PrimaryMap<Group, String>,
    pub relations: Relations,
    /// Those of steps on machine code. Without them, such steps are passed over.
    pub machine_relations: Option<Relations>,
    pub tests: Vec<RuleTest>,
    /// The functions that rules loaded from now on may call.
    pub hosts: Vec<HostFunction>,
    pub costs: Costs,
    pub operators: Vec<UserOperator>,
    pub views: Vec<Arc<View>>,
    /// All the cases so far, once a rule has needed them.
    cases: OnceLock<Arc<ViewIndex>>,
    /// The first copy of each declaration.
    by_name: rewright_ir::Map<String, RuleId>,
    /// What the macros of the files so far have made.
    expansion: usize,
}

/// Some rules, in order of priority, ready to be matched.
#[derive(Clone, Debug)]
pub struct RuleIndex<'r> {
    pub set: &'r RuleSet,
    /// The rules whose root is no call.
    pub patterns: PatternIndex<RuleId>,
    /// The rules whose whole pattern is a view.
    pub rebuilders: Vec<Rebuilders>,
    pub cases: Arc<ViewIndex>,
    /// For each function that a pattern calls, the rules that have such a call for their root.
    pub calls: Map<&'r str, Vec<RuleId>>,
    /// The roots of the patterns that need no call.
    pub plain_roots: Shapes,
    /// Whether any pattern has a `phi`.
    pub has_joins: bool,
    /// Whether any pattern is a sequence.
    pub has_sequences: bool,
    /// Those of the rules that make new strings.
    pub makers_of_strings: Vec<RuleId>,
    /// Whether any of the rules is not [added](Rule::is_added).
    pub has_shipped: bool,
    /// An index of those that are, if there are any.
    pub added: Option<Box<RuleIndex<'r>>>,
    pub callees: Arc<Callees>,
    /// The greatest height of any pattern.
    pub height: usize,
    /// For each height from 0, the verbs in the patterns that are at least so tall.
    pub verbs_by_height: Vec<Shapes>,
    /// The applications at which fallbacks are not tried.
    pub native: Native,
    /// Set if what these rules make is to be extracted by the solver.
    pub exact: Option<&'r Exact>,
    /// What the guards ask of relations.
    pub questions: Vec<&'r Question>,
}

/// The applications that a machine has an instruction for, whatever the operands: each a verb, the
/// type of its result and the type of its first operand.
pub type Native = rewright_ir::Set<(Verb, Type, Type)>;

impl Rule {
    /// A directed rule with no pattern on the IR.
    fn blank(
        source: &Arc<Source>,
        name: Name<'_>,
        group: Group,
        provenance: Provenance,
        pointer: Type,
    ) -> Rule {
        let (kind, ty, typing) =
            (TermKind::Anything, TypeRef::Fixed(Type::Void), Typing::default());
        let blank = Term { kind, ty, args: Vec::new(), is_static: false, span: name.span };
        Rule {
            name: name.text.to_owned(),
            group,
            provenance,
            replaces_shipped: false,
            is_fallback: false,
            case_of: None,
            source: Arc::clone(source),
            span: name.span,
            variables: PrimaryMap::new(),
            matcher: Matcher::new(&blank, &[], &typing).expect("a blank pattern is small"),
            typing,
            pattern: blank.clone(),
            guards: Vec::new(),
            replacement: blank,
            peephole: None,
            is_placed: false,
            pointer,
            is_of_instructions: true,
            is_ordered: false,
            depends_on_place: false,
            may_refine: false,
            has_questions: false,
        }
    }

    /// Whether a user has added the rule to what the library's groups and the machine hold.
    pub fn is_added(&self) -> bool {
        self.provenance == Provenance::User && !self.replaces_shipped
    }

    /// Whether the rule holds of one instruction rather than of a value, makes a call, or may refine.
    /// Such a rule never joins classes: it is applied greedily wherever it is scheduled.
    pub fn is_directed(&self) -> bool {
        self.is_placed || self.is_of_instructions || self.may_refine
    }

    /// Whether, by its form, the replacement may fix a result that the pattern leaves open.
    pub fn may_refine(&self) -> bool {
        self.may_refine
    }

    /// The functions of which the pattern has a call.
    pub fn matched_calls(&self) -> impl Iterator<Item = &str> {
        let terms = self.is_ordered.then(|| self.pattern.walk()).into_iter().flatten();
        terms.filter_map(|term| Some(term.callee()?.name.as_str()))
    }

    /// What the rule asks of relations.
    pub fn questions(&self) -> impl Iterator<Item = &Question> {
        let terms = self
            .guards
            .iter()
            .chain([&self.replacement])
            .filter(|_| self.has_questions)
            .flat_map(Term::walk);
        terms.filter_map(|term| match &term.kind {
            TermKind::Relation(question) => Some(&**question),
            _ => None,
        })
    }

    /// An error that points at the rule.
    pub fn error(&self, cause: String, remedy: &str) -> Diagnostic {
        self.source.error(self.span, cause, remedy)
    }
}

impl RuleSet {
    pub fn new(pointer: Type) -> RuleSet {
        let (rules, groups, by_name) = Default::default();
        let relations = Library::default().relations(rewright_terms::is_function);
        RuleSet {
            pointer,
            registers: Arc::default(),
            rules,
            groups,
            relations,
            machine_relations: None,
            tests: Vec::new(),
            hosts: Vec::new(),
            costs: Costs::default(),
            operators: Vec::new(),
            views: Vec::new(),
            cases: OnceLock::new(),
            by_name,
            expansion: 0,
        }
    }

    pub fn find_group(&self, name: &str) -> Option<Group> {
        self.groups.iter().find(|(_, group)| *group == name).map(|(group, _)| group)
    }

    /// The group called `name`, which is made if it is new.
    pub fn group(&mut self, name: &str) -> Group {
        self.find_group(name).unwrap_or_else(|| self.groups.push(name.to_owned()))
    }

    /// The rules that `name` stands for, as a group or as a rule; none if it is neither.
    pub fn named(&self, name: &str) -> Option<Vec<RuleId>> {
        let group = self.find_group(name);
        let matching =
            self.rules.iter().filter(|(_, rule)| Some(rule.group) == group || rule.name == name);
        (group.is_some() || self.by_name.contains_key(name))
            .then(|| matching.map(|(id, _)| id).collect())
    }

    /// The name of every group and rule.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.groups.values().chain(self.by_name.keys()).map(String::as_str)
    }

    /// What one application of `verb` costs before a machine is chosen.
    pub fn cost(&self, verb: Verb) -> f32 {
        self.costs.of(verb)
    }

    /// Cases serve whichever rules have their view, so it does not matter whether they are listed.
    pub fn index(&self, rules: impl IntoIterator<Item = RuleId>) -> RuleIndex<'_> {
        self.index_without(rules, &Set::default())
    }

    /// The same, but without the cases that are `disabled`.
    pub fn index_without(
        &self,
        rules: impl IntoIterator<Item = RuleId>,
        disabled: &Set<RuleId>,
    ) -> RuleIndex<'_> {
        let mut rules: Vec<RuleId> = rules.into_iter().collect();
        rules.retain(|&id| self.rules[id].peephole.is_none() && self.rules[id].case_of.is_none());
        let cases = match rules.iter().any(|&id| self.rules[id].matcher.views().next().is_some()) {
            false => Arc::default(),
            true if disabled.is_empty() => {
                Arc::clone(self.cases.get_or_init(|| Arc::new(self.index_cases(disabled))))
            }
            true => Arc::new(self.index_cases(disabled)),
        };
        let index = self.plain_index(&rules, &cases);
        rules.retain(|&id| self.rules[id].is_added());
        let added = (!rules.is_empty()).then(|| Box::new(self.plain_index(&rules, &cases)));
        RuleIndex { added, ..index }
    }

    fn plain_index(&self, rules: &[RuleId], cases: &Arc<ViewIndex>) -> RuleIndex<'_> {
        let mut index = RuleIndex {
            set: self,
            patterns: PatternIndex::default(),
            rebuilders: Vec::new(),
            cases: Arc::clone(cases),
            calls: Map::default(),
            plain_roots: Shapes::default(),
            has_joins: false,
            has_sequences: false,
            makers_of_strings: Vec::new(),
            has_shipped: false,
            added: None,
            callees: Arc::default(),
            height: 0,
            verbs_by_height: Vec::new(),
            native: Native::default(),
            exact: None,
            questions: Vec::new(),
        };
        rules.iter().for_each(|&id| index.insert(id));
        index
    }
}

impl RuleIndex<'_> {
    fn insert(&mut self, id: RuleId) {
        let rule = &self.set.rules[id];
        match rule.pattern.bare().callee() {
            Some(callee) => self.calls.entry(&callee.name).or_default().push(id),
            None if let Some(view) = rule.matcher.root_view() => {
                Rebuilders::insert(&mut self.rebuilders, view, id, self.set, &self.cases);
                self.plain_roots = self.plain_roots | self.cases[view].shapes;
            }
            None => {
                let needs = views::needs(&rule.matcher, &self.cases);
                self.patterns.insert_needing(id, &rule.matcher, needs);
            }
        }
        if rule.matched_calls().next().is_none() {
            self.plain_roots = self.plain_roots | rule.matcher.shapes();
        }
        rule.matched_calls().for_each(|name| _ = self.calls.entry(name).or_default());
        if rule.depends_on_place {
            let is_string = |term: &Term| matches!(term.kind, TermKind::Text(_) | TermKind::Prefix);
            self.makers_of_strings.extend(rule.replacement.walk().any(is_string).then_some(id));
            self.has_joins |= rule.pattern.walk().any(|term| term.verb() == Some(Verb::Phi));
            self.has_sequences |= rule.pattern.kind == TermKind::Then;
        }
        self.has_shipped |= !rule.is_added();
        self.height = self.height.max(rule.matcher.height);
        self.verbs_by_height.resize(self.height + 1, Shapes::default());
        let verbs = rule.matcher.verbs();
        self.verbs_by_height[..=rule.matcher.height].iter_mut().for_each(|it| *it = *it | verbs);
        for question in rule.questions() {
            if !self.questions.contains(&question) {
                self.questions.push(question);
            }
        }
    }

    pub fn set_callees(&mut self, callees: &Arc<Callees>) {
        self.callees = Arc::clone(callees);
        self.added.iter_mut().for_each(|added| added.set_callees(callees));
    }

    /// The relations that the guards ask.
    pub fn asked(&self) -> Vec<Relation> {
        self.questions.iter().map(|question| question.relation).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.height == 0
    }
}
