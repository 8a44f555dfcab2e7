//! Checking the application of a verb: the types of its operands and of its result.

use super::{Checked, Role, Scope};
use crate::typing::Link;
use crate::{Binding, TermKind, TypeRef, TypeSet, TypeVar, Verb};
use rewright_ir::{Diagnostic, Operator, Shape, Type};
use rewright_syntax::{Expr, ExprKind, Name};

/// The variable that `load(a)` takes as its memory. No source can spell this name.
const MEMORY: &str = "<memory>";

impl<'a> Scope<'a> {
    pub(super) fn apply(
        &mut self,
        expr: &Expr<'a>,
        verb: Verb,
        place: Role,
        ty: TypeVar,
    ) -> Checked {
        let name = Name { text: verb.name(), span: expr.span };
        let least = if verb == Verb::Load { 1 } else { verb.arity() };
        self.arity(expr, name, least..=verb.arity())?;
        if place == Role::Formula && !matches!(verb, Verb::Pure(_)) {
            return Err(self.error(
                expr,
                format!("`{}` cannot be evaluated here", name.text),
                "match it in the pattern",
            ));
        }
        let (mut operands, pinned) = self.operand_types(expr, verb, place, ty)?;
        if verb == Verb::Load && place == Role::Replacement && self.is_ordered {
            if let Some(memory) = expr.args.get(1) {
                let cause = "in this rule, a new load reads memory as it is where the load stands";
                return Err(self.error(memory, cause, "remove this operand"));
            }
            operands.truncate(1);
        }
        self.apply_suffix(expr, pinned)?;
        let memory = Expr::new(ExprKind::Name(MEMORY), Vec::new(), expr.span);
        if expr.args.len() < operands.len() && place != Role::Pattern && self.find(MEMORY).is_none()
        {
            let remedy = "a replacement can only load from the memory that its pattern loads from";
            return Err(self.error(expr, "this load has no memory to read", remedy));
        }
        let mut args = Vec::with_capacity(operands.len());
        for (arg, operand) in expr.args.iter().chain([&memory]).zip(operands) {
            let is_value = self.types.range(operand) != TypeSet::VOID;
            let term = self.check(arg, place, operand)?;
            if let (TermKind::Var(var), false, Role::Pattern) = (&term.kind, is_value, place) {
                self.variables[*var].binding =
                    if verb == Verb::Load { Binding::Memory } else { Binding::Label };
            }
            args.push(term);
        }
        Ok((TermKind::Apply(verb), args))
    }

    /// The types of `verb`'s operands given that its result is `ty`, and the type that a suffix pins.
    fn operand_types(
        &mut self,
        expr: &Expr<'a>,
        verb: Verb,
        place: Role,
        ty: TypeVar,
    ) -> Result<(Vec<TypeVar>, TypeVar), Diagnostic> {
        let Verb::Pure(operator) = verb else {
            let (address, void) = (self.fixed_type(self.pointer), self.fixed_type(Type::Void));
            let result = if matches!(verb, Verb::Load | Verb::CompareSwap) {
                TypeSet::VALUES
            } else {
                TypeSet::VOID
            };
            self.restrict(
                expr.span,
                ty,
                result,
                "an effect has no value, and can only replace an effect",
            )?;
            return Ok(match verb {
                Verb::Load => (vec![address, void], ty),
                Verb::CompareSwap => (vec![address, ty, ty], ty),
                Verb::Store => {
                    let value = self.types.fresh(TypeSet::VALUES);
                    (vec![address, value], value)
                }
                Verb::Copy | Verb::Move => (vec![address; 3], ty),
                Verb::Fill => (vec![address, self.fixed_type(Type::I8), address], ty),
                Verb::Branch => (vec![self.fixed_type(Type::I1), void, void], ty),
                Verb::Jump => (vec![void], ty),
                _ => (vec![address], ty),
            });
        };
        let (from, to) = domain_and_range(operator);
        self.restrict(expr.span, ty, to, "convert it, or use the operator for that type")?;
        let operand = match operator.shape() {
            Shape::IntCompare | Shape::FloatCompare | Shape::Convert | Shape::Pair => {
                self.types.fresh(from)
            }
            _ => ty,
        };
        let logical = matches!(
            operator,
            Operator::And | Operator::Or | Operator::Xor | Operator::Eq | Operator::Ne
        );
        if matches!(operator.shape(), Shape::IntUnary | Shape::IntBinary | Shape::IntCompare)
            && !logical
        {
            self.types.avoid(operand, TypeSet::of(&[Type::I1]));
        }
        if matches!(operator.shape(), Shape::Convert | Shape::Pair) {
            let may_vanish = place != Role::Pattern && operator != Operator::Pair;
            self.types.links.push(Link {
                operator,
                from: TypeRef::Var(operand),
                to: TypeRef::Var(ty),
                may_vanish,
            });
        }
        let mut operands = vec![operand; operator.arity()];
        if operator == Operator::Select {
            operands[0] = self.fixed_type(Type::I1);
        }
        Ok((operands, if operator.is_comparison() { operand } else { ty }))
    }
}

fn domain_and_range(operator: Operator) -> (TypeSet, TypeSet) {
    use Operator::*;
    let (integers, floats, truth) = (TypeSet::INTEGERS, TypeSet::FLOATS, TypeSet::of(&[Type::I1]));
    match (operator.shape(), operator) {
        (Shape::IntCompare, _) => (integers, truth),
        (Shape::FloatCompare, _) => (floats, truth),
        (Shape::FloatUnary | Shape::FloatBinary, _) | (_, FpTrunc | FpExt) => (floats, floats),
        (_, FpToSi | FpToUi) => (floats, integers),
        (_, SiToFp | UiToFp) => (integers, floats),
        (_, Bitcast | Select) => (TypeSet::VALUES, TypeSet::VALUES),
        _ => (integers, integers),
    }
}
