//! Reading `.rules` files.

use crate::form::{check_effects, check_joins, makes_new_load};
use crate::refinement::may_refine;
use crate::views::check_case;
use crate::{Group, Provenance, Rule, RuleSet};
use rewright_datalog::{Program, Relations, skip_declaration};
use rewright_ir::{Diagnostic, Operator, Source};
use rewright_syntax::{Expr, Macros, Name, Parser, plain, suggest};
use rewright_terms::{Builtin, Matcher, Role, Scope, Shapes, Term, TermKind, TypeRef, Verb};
use std::slice;
use std::sync::Arc;

/// The group of the rules that come before any `group` line.
const DEFAULT_GROUP: &str = "user";

const RULE_FORM: &str = "write `rule NAME: pattern => replacement`, then perhaps `if guard, …`";

/// One copy of a rule, as written.
struct Written<'a> {
    name: Name<'a>,
    is_case: bool,
    pattern: Vec<Expr<'a>>,
    replacement: Vec<Expr<'a>>,
    guards: Vec<Expr<'a>>,
}

impl RuleSet {
    /// Adds the rules of one file.
    pub fn load(&mut self, source: Source, provenance: Provenance) -> Result<(), Diagnostic> {
        let source = Arc::new(plain(source));
        let mut parser = Parser::new(&source)?;
        let mut macros = Macros::after(self.expansion);
        let mut group = self.group(DEFAULT_GROUP);
        let mut has_clauses = Program::is_declared_in(&source)?;
        if has_clauses {
            self.relations.program_mut().declare_all(&source)?;
        }
        let has_machine_step = has_clauses && self.relations.program().has_machine_step(&source);
        if let Some(relations) = self.machine_relations.as_mut().filter(|_| has_machine_step) {
            relations.program_mut().declare_all(&source)?;
        }
        while !parser.at_end() {
            if parser.text_ahead(1) == "(" {
                let is_of_code = !self.relations.program().owns(&source, parser.peek().span);
                let relations = self.machine_relations.as_mut().filter(|_| is_of_code);
                relations.unwrap_or(&mut self.relations).program_mut().read_clause(
                    &source,
                    &mut parser,
                    &macros,
                )?;
                has_clauses = true;
            } else if parser.eat("group") {
                group = self.group(parser.hyphenated("a name for the group")?.text);
            } else if parser.eat("rule") || parser.eat("fallback") || parser.eat("case") {
                self.read_rule(&source, &mut parser, &macros, group, provenance)?;
            } else if parser.eat("peephole") {
                self.read_peephole(&source, &mut parser, &macros, group, provenance)?;
            } else if parser.eat("test") {
                self.read_test(&source, &mut parser, &macros, provenance)?;
            } else if parser.eat("operator") {
                self.read_operator(&mut parser, &macros)?;
            } else if parser.eat("view") {
                self.read_view(&mut parser, &macros)?;
            } else if parser.eat("cost") {
                self.read_cost(&mut parser)?;
            } else if !skip_declaration(&mut parser)? && !macros.declaration(&mut parser)? {
                let keywords = [
                    "rule", "fallback", "relation", "lattice", "query", "enum", "test", "group",
                    "cost", "table", "define", "operator", "step", "peephole", "view", "case",
                ];
                let otherwise = format!("start it with one of: {}", keywords.join(", "));
                return Err(parser.expected(
                    "a declaration",
                    &suggest(parser.text_ahead(0), keywords, &otherwise),
                ));
            }
        }
        self.expansion = macros.expansion();
        if let Some(relations) = self.machine_relations.as_mut().filter(|_| has_machine_step) {
            relations.program_mut().stratify()?;
        }
        if has_clauses { self.stratify() } else { Ok(()) }
    }

    /// New clauses can change what an earlier file's guards depend on.
    fn stratify(&mut self) -> Result<(), Diagnostic> {
        self.relations.program_mut().stratify()?;
        self.rules.values_mut().for_each(|rule| rule.note_placement(&self.relations));
        Ok(())
    }

    fn read_cost(&mut self, parser: &mut Parser<'_>) -> Result<(), Diagnostic> {
        let remedy = "write `cost mul, smulh = 3`";
        let names = parser.separated(|parser| parser.word("an operator"))?;
        parser.expect("=", remedy)?;
        let cost = parser.cost()?;
        for name in names {
            if let Some(own) = self.operators.iter_mut().find(|own| own.name == name.text) {
                own.cost = cost;
                continue;
            }
            let verb = Verb::from_name(name.text).ok_or_else(|| {
                let remedy = suggest(
                    name.text,
                    Verb::all().map(Verb::name).filter(|it| *it != name.text),
                    remedy,
                );
                parser.source.error(name.span, format!("unknown operator `{}`", name.text), remedy)
            })?;
            self.costs.set(verb, cost);
        }
        Ok(())
    }

    /// Reads what follows the word `rule`, `fallback` or `case`.
    pub fn read_rule<'a>(
        &mut self,
        source: &'a Arc<Source>,
        parser: &mut Parser<'a>,
        macros: &Macros<'a>,
        group: Group,
        provenance: Provenance,
    ) -> Result<(), Diagnostic> {
        let is_fallback = source.slice(parser.last()) == "fallback";
        let is_case = source.slice(parser.last()) == "case";
        let name = parser.hyphenated("a name for the rule")?;
        parser.expect(":", RULE_FORM)?;
        let pattern = parser.sequence()?;
        parser.expect("=>", RULE_FORM)?;
        let replacement = parser.sequence()?;
        let guards = parser.guards()?;
        self.claim(source, name, provenance)?;
        for row in macros.rows(parser)? {
            let written = Written {
                name,
                is_case,
                pattern: macros.expand_all(source, &pattern, &row)?,
                replacement: macros.expand_all(source, &replacement, &row)?,
                guards: macros.expand_all(source, &guards, &row)?,
            };
            let mut rule = written.check(source, self, group, provenance)?;
            rule.note_placement(&self.relations);
            let case_of = is_case.then(|| check_case(&rule)).transpose()?;
            self.rules.push(Rule { is_fallback, case_of, ..rule });
            self.cases.take();
        }
        Ok(())
    }

    // A user's rule may share its name with a shipped one, or a release that adds rules would break
    // users' files. The name then stands for both.
    pub(super) fn claim(
        &mut self,
        source: &Source,
        name: Name<'_>,
        provenance: Provenance,
    ) -> Result<(), Diagnostic> {
        let earlier = self.by_name.insert(name.text.to_owned(), self.rules.next_key());
        match earlier.and_then(|id| self.rules.get(id)) {
            Some(rule)
                if rule.provenance == provenance
                    && rule.source.name == source.name
                    && rule.span != name.span =>
            {
                let cause = format!(
                    "rule `{}` is already defined, on line {}",
                    name.text,
                    source.line(rule.span)
                );
                Err(source.error(name.span, cause, "give one of the two another name"))
            }
            _ => Ok(()),
        }
    }
}

impl Rule {
    fn note_placement(&mut self, relations: &Relations) {
        let is_placed =
            self.questions().any(|question| relations.program().is_placed(question.relation));
        self.is_placed = is_placed;
    }
}

impl<'a> Written<'a> {
    fn check(
        &self,
        source: &'a Arc<Source>,
        set: &'a RuleSet,
        group: Group,
        provenance: Provenance,
    ) -> Result<Rule, Diagnostic> {
        let mut scope = Scope::new(source, set.pointer);
        scope.relations = Some(&set.relations);
        // A user's function or operator may have a name that shipped rules use for something else.
        scope.hosts = if provenance == Provenance::Shipped { &[] } else { &set.hosts };
        scope.operators = if provenance == Provenance::Shipped { &[] } else { &set.operators };
        scope.views = &set.views;
        let mut pattern = scope.pattern(&self.pattern, &self.replacement)?;
        // Errors come in the order of the text, unless the replacement may need what guards bind.
        let check_guards = |scope: &mut Scope<'a>| scope.guards(&self.guards, &self.replacement);
        let early = scope.may_bind(&self.guards).then(|| check_guards(&mut scope)).transpose()?;
        let mut replacement = scope.counterpart(&self.replacement, Role::Replacement, &pattern)?;
        let mut guards = early.map_or_else(|| check_guards(&mut scope), Ok)?;
        if let Some(mode) = scope.variables.values().find_map(|variable| variable.mode) {
            return Err(source.error(
                mode.span,
                "a rule cannot use a mode",
                "pin a type with a dot, as in `x.i32`",
            ));
        }
        let (typing, renumber) = scope.finish();
        for term in [&mut pattern, &mut replacement].into_iter().chain(&mut guards) {
            term.map_types(&renumber);
        }
        let built = if self.is_case {
            &mut replacement.args[..]
        } else {
            slice::from_mut(&mut replacement)
        };
        built.iter_mut().chain(&mut guards).for_each(Term::unfold_views);
        // A case may recognize any value at all.
        if !self.is_case || !matches!(pattern.kind, TermKind::Var(_)) {
            check_effects(source, &pattern, &replacement)?;
        }
        check_joins(source, &pattern, &replacement)?;
        let is_ordered = scope.is_ordered();
        let moves_accesses = is_ordered || makes_new_load(&pattern, &replacement);
        let shapes: Vec<Shapes> =
            scope.variables.values().map(|variable| variable.binding.shapes()).collect();
        let compile = if moves_accesses { Matcher::displacing } else { Matcher::new };
        let matcher = compile(&pattern, &shapes, &typing).ok_or_else(|| {
            source.error(pattern.span, "this pattern is too large", "split the rule into several")
        })?;
        let variables = scope
            .variables
            .values()
            .map(|variable| (variable.name.text.to_owned(), variable.binding));
        let (mut is_of_instructions, mut has_questions) = (moves_accesses, false);
        let mut depends_on_place = is_ordered;
        for term in [&pattern, &replacement].into_iter().chain(&guards).flat_map(Term::walk) {
            use TermKind::{Apply, Function, Library, NoWrap, Prefix, Relation, String, Text};
            match term.kind {
                Library(_) | Text(_) | Prefix | Apply(Verb::Phi) => {
                    (is_of_instructions, depends_on_place) = (true, true);
                }
                NoWrap(_) | String | Function(_) | TermKind::Builtin(Builtin::UsedOnce) => {
                    is_of_instructions = true;
                }
                Apply(Verb::Copy | Verb::Move | Verb::Fill) => is_of_instructions = true,
                Apply(Verb::Load) => depends_on_place = true,
                Relation(_) => has_questions = true,
                _ => {}
            }
        }
        let rule = Rule {
            is_of_instructions,
            is_ordered,
            depends_on_place,
            has_questions,
            name: self.name.text.to_owned(),
            group,
            provenance,
            replaces_shipped: false,
            is_fallback: false,
            case_of: None,
            source: Arc::clone(source),
            span: self.name.span,
            variables: variables.collect(),
            pointer: set.pointer,
            typing,
            pattern,
            guards,
            replacement,
            matcher,
            peephole: None,
            is_placed: false,
            may_refine: false,
        };
        check_types_decided(&rule)?;
        Ok(Rule { may_refine: may_refine(&rule), ..rule })
    }
}

fn check_types_decided(rule: &Rule) -> Result<(), Diagnostic> {
    let terms =
        || rule.guards.iter().chain([&rule.replacement, &rule.pattern]).flat_map(Term::walk);
    let pairs = || terms().filter(|term| term.kind == TermKind::Apply(Verb::Pure(Operator::Pair)));
    // A value that one of the first `known` guards binds brings its type with it.
    let decided = |ty: TypeRef, known: usize| {
        let binders = || rule.guards.iter().take(known).flat_map(Term::binders);
        let is_given = |ty: TypeRef| rule.matcher.decides(ty) || binders().any(|it| it.ty == ty);
        let follows = |from: TypeRef, to: TypeRef| to == ty && is_given(from);
        is_given(ty)
            || pairs()
                .any(|pair| follows(pair.ty, pair.args[0].ty) || follows(pair.args[0].ty, pair.ty))
    };
    let undecided = || {
        let parts = rule.guards.iter().chain([&rule.replacement, &rule.pattern]);
        parts.enumerate().find_map(|(index, part)| {
            let given = &part.args[..part.args.len() - part.binders().len()];
            let mut terms = [part].into_iter().chain(given.iter().flat_map(Term::walk));
            terms.find(|term| {
                !decided(term.ty, index)
                    || matches!(term.kind, TermKind::Bits(of) if !decided(of, index))
            })
        })
    };
    // Nearly every rule's pattern decides all its types, which spares a search.
    let is_open = rule.typing.ranges.keys().any(|var| !rule.matcher.decides(TypeRef::Var(var)));
    if let Some(term) = is_open.then(undecided).flatten() {
        let remedy =
            "pin it with a suffix, as in `zext.i32(x)`, or with a type variable of the pattern";
        return Err(rule.source.error(
            term.span,
            "the pattern does not decide the type of this",
            remedy,
        ));
    }
    if !rule.typing.is_satisfiable() {
        let cause = format!("rule `{}` has no types at which its conversions are valid", rule.name);
        return Err(
            rule.error(cause, "zext, sext and fpext must widen; trunc and fptrunc must narrow")
        );
    }
    Ok(())
}
