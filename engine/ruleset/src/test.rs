//! Tests written beside a rule: `test EXPRESSION => EXPRESSION` and `test EXPRESSION stays`.

use crate::{Provenance, RuleId, RuleSet};
use cranelift_entity::PrimaryMap;
use rewright_ir::{Diagnostic, Source, Span, Type};
use rewright_syntax::{Expr, Macros, Parser, Row};
use rewright_terms::{Binding, Role, Scope, Term, TypeSet, Var};
use std::sync::Arc;

const TEST_FORM: &str =
    "below a rule, write `test EXPRESSION => EXPRESSION` or `test EXPRESSION stays`";

/// Where a test leaves a type open, it takes the first of these that fits.
const USUAL_TYPES: [Type; 7] =
    [Type::I32, Type::F64, Type::I64, Type::F32, Type::I16, Type::I8, Type::I1];

/// The most choices of types that are tried.
const MAX_TRIED: usize = 10_000;

#[derive(Clone, Debug)]
pub struct RuleTest {
    /// The copies of the rule that is tested.
    pub rules: Vec<RuleId>,
    pub source: Arc<Source>,
    /// Where `=> EXPRESSION` or `stays` stands.
    pub outcome: Span,
    pub variables: PrimaryMap<Var, (String, Binding, Type)>,
    pub input: Term,
    pub expected: Term,
}

impl RuleSet {
    /// Reads what follows the word `test`. Shipped files' tests are skipped, to keep start-up short.
    pub(super) fn read_test<'a>(
        &mut self,
        source: &'a Arc<Source>,
        parser: &mut Parser<'a>,
        macros: &Macros<'a>,
        provenance: Provenance,
    ) -> Result<(), Diagnostic> {
        let latest = self.rules.last().filter(|(_, rule)| Arc::ptr_eq(&rule.source, source));
        if latest.is_some_and(|(_, rule)| rule.peephole.is_some()) {
            let remedy = "put the test below its rule, and test a peephole in a file of C or IR";
            return Err(source.error(parser.last(), "a peephole cannot have a `test`", remedy));
        }
        if latest.is_some_and(|(_, rule)| rule.case_of.is_some()) {
            let remedy = "put the test below a rule that matches its view";
            return Err(source.error(parser.last(), "a case cannot have a `test`", remedy));
        }
        let rule = latest.map(|(_, rule)| rule.span).ok_or_else(|| {
            source.error(parser.last(), "there is no rule above this test", TEST_FORM)
        })?;
        let input = parser.sequence()?;
        let start = parser.peek().span;
        let expected = if parser.eat("stays") {
            input.clone()
        } else {
            parser.expect("=>", TEST_FORM)?;
            parser.sequence()?
        };
        if provenance == Provenance::User {
            let copies = self
                .rules
                .iter()
                .rev()
                .take_while(|(_, copy)| copy.span == rule && Arc::ptr_eq(&copy.source, source));
            let mut rules: Vec<RuleId> = copies.map(|(id, _)| id).collect();
            rules.reverse();
            let expand = |side: &[Expr<'a>]| macros.expand_all(source, side, &Row::default());
            let sides = [expand(&input)?, expand(&expected)?];
            let outcome = start.to(parser.last());
            self.tests.push(RuleTest::check(source, &sides, self, rules, outcome)?);
        }
        Ok(())
    }
}

impl RuleTest {
    fn check<'a>(
        source: &'a Arc<Source>,
        sides: &[Vec<Expr<'a>>; 2],
        set: &'a RuleSet,
        rules: Vec<RuleId>,
        outcome: Span,
    ) -> Result<RuleTest, Diagnostic> {
        let mut scope = Scope::new(source, set.pointer);
        scope.operators = &set.operators;
        let input = scope.pattern(&sides[0], &sides[1])?;
        let place = if sides[0] == sides[1] { Role::Pattern } else { Role::Replacement };
        let expected = scope.counterpart(&sides[1], place, &input)?;
        let (typing, renumber) = scope.finish();
        let oddness = |ty: &Type| USUAL_TYPES.iter().position(|usual| usual == ty).unwrap_or(99);
        let types = typing.instances(TypeSet::ANY).take(MAX_TRIED);
        let types = types.min_by_key(|types| types.iter().map(oddness).sum::<usize>());
        let types = types.ok_or_else(|| {
            source.error(input.span, "no types fit this test", "pin them, as in `zext.i64(x.i8)`")
        })?;
        let [input, expected] = [input, expected].map(|mut term| {
            term.map_types(&renumber);
            term.instantiate(&types)
        });
        let variables = scope.variables.values().map(|variable| {
            let ty = renumber(rewright_terms::TypeRef::Var(variable.ty)).resolve(&types);
            (variable.name.text.to_owned(), variable.binding, ty)
        });
        let variables = variables.collect();
        Ok(RuleTest { rules, source: Arc::clone(source), outcome, variables, input, expected })
    }
}
