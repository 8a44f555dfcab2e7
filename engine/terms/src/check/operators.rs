//! Operators that a user declares by their meaning. A use is typed on its own, and then stands for
//! that meaning, so matching, proving and selection need know nothing more of them.

use super::sides::FORMS;
use super::{Checked, Role, Scope};
use crate::typing::Link;
use crate::view::substitute;
use crate::{
    Binding, Matcher, Shapes, Term, TermKind, TypeRef, TypeSet, TypeVar, Typing, Verb, is_function,
};
use cranelift_entity::EntityRef;
use rewright_ir::{Diagnostic, Type};
use rewright_syntax::{Expr, Name};
use smallvec::SmallVec;

/// The most parts that one use may stand for.
const MAX_UNFOLDED: usize = 1600;

#[derive(Clone, Debug)]
pub struct UserOperator {
    pub name: String,
    /// The type of each operand. The variables of the meaning are the operands, in order.
    pub operands: Vec<TypeRef>,
    pub meaning: Term,
    pub typing: Typing,
    pub matcher: Matcher,
    /// What it costs before a machine is chosen.
    pub cost: f32,
}

impl UserOperator {
    pub fn means_the_same(&self, other: &UserOperator) -> bool {
        fn parts(operator: &UserOperator) -> impl Iterator<Item = (&TermKind, TypeRef)> {
            operator.meaning.walk().map(|term| (&term.kind, term.ty))
        }
        parts(self).eq(parts(other))
    }
}

impl<'a> Scope<'a> {
    /// Checks `operator NAME(OPERANDS) = MEANING`.
    pub fn declare_operator(
        mut self,
        name: Name<'a>,
        operands: &[Expr<'a>],
        meaning: &Expr<'a>,
    ) -> Result<UserOperator, Diagnostic> {
        self.check_free(name, "give the operator another name")?;
        for operand in operands {
            let own = operand.as_name().filter(|it| it.text != "_" && self.find(it.text).is_none());
            if own.is_none() {
                let remedy = "give each a name of its own, and perhaps a type, as in `x.i32`";
                return Err(self.error(operand, "this cannot name an operand", remedy));
            }
            let ty = self.fresh_type(TypeSet::VALUES);
            self.check(operand, Role::Pattern, ty)?;
        }
        let ty = self.fresh_type(TypeSet::VALUES);
        let mut meaning = self.check(meaning, Role::Pattern, ty)?;
        let is_stray = |term: &&Term| match term.kind {
            TermKind::Var(var) => {
                self.variables[var].binding != Binding::Value
                    || self.variables[var].mode.is_some()
                    || var.index() >= operands.len()
            }
            TermKind::Integer(_) | TermKind::Float(_) | TermKind::Apply(Verb::Pure(_)) => false,
            _ => true,
        };
        let stray = meaning.walk().find(is_stray).or(meaning.args.is_empty().then_some(&meaning));
        if let Some(term) = stray {
            let remedy = "apply the IR's pure operators, or earlier ones of yours, to the operands and to numbers";
            return Err(self.source.error(
                term.span,
                "this cannot be an operator's meaning",
                remedy,
            ));
        }
        if let Some((_, idle)) = self.variables.iter().find(|(var, _)| !meaning.mentions(*var)) {
            let cause = format!("the meaning does not use `{}`", idle.name.text);
            return Err(self.source.error(idle.name.span, cause, "use the operand, or remove it"));
        }
        let (typing, renumber) = self.finish();
        meaning.map_types(&renumber);
        if !typing.is_satisfiable() {
            let remedy = "zext, sext and fpext must widen; trunc and fptrunc must narrow";
            return Err(self.source.error(name.span, "no types suit this operator", remedy));
        }
        let matcher = Matcher::new(&meaning, &vec![Shapes::ANYTHING; operands.len()], &typing)
            .ok_or_else(|| {
                self.source.error(meaning.span, "this meaning is too large", "split the operator")
            })?;
        let operands = self.variables.values().map(|it| renumber(TypeRef::Var(it.ty))).collect();
        Ok(UserOperator {
            name: name.text.to_owned(),
            operands,
            meaning,
            typing,
            matcher,
            cost: 1.0,
        })
    }

    pub(super) fn check_free(&self, name: Name<'a>, remedy: &str) -> Result<(), Diagnostic> {
        if is_function(name.text) || FORMS.contains(&name.text) {
            let cause = format!("`{}` already means something in rules", name.text);
            return Err(self.source.error(name.span, cause, remedy));
        }
        Ok(())
    }

    pub(super) fn user_operator(
        &mut self,
        expr: &Expr<'a>,
        name: Name<'a>,
        operator: &UserOperator,
        place: Role,
        ty: TypeVar,
    ) -> Checked {
        self.arity(expr, name, operator.operands.len()..=operator.operands.len())?;
        let (args, renumber) = self.instance(
            expr,
            (&operator.typing, &operator.operands, operator.meaning.ty),
            place,
            ty,
        )?;
        let whole = substitute(&operator.meaning, &args, &renumber, expr.span);
        if whole.walk().nth(MAX_UNFOLDED).is_some() {
            let cause = format!("this unfolds to more than {MAX_UNFOLDED} parts");
            return Err(self.error(expr, cause, "nest fewer operators"));
        }
        Ok((whole.kind, whole.args))
    }

    /// The operands of one use of something that was declared with these types, and the types that
    /// stand for the declaration's in it.
    pub(super) fn instance(
        &mut self,
        expr: &Expr<'a>,
        (typing, operands, result): (&Typing, &[TypeRef], TypeRef),
        place: Role,
        ty: TypeVar,
    ) -> Result<(Vec<Term>, impl Fn(TypeRef) -> TypeRef + use<>), Diagnostic> {
        let ends = typing.links.iter().flat_map(|link| [link.from, link.to]);
        let variables = typing.ranges.keys().map(TypeRef::Var);
        let mut own: SmallVec<[(TypeRef, TypeVar); 8]> = SmallVec::new();
        for declared in operands.iter().copied().chain([result]).chain(variables).chain(ends) {
            if own.iter().all(|known| known.0 != declared) {
                let range = match declared {
                    TypeRef::Var(var) => typing.ranges[var],
                    TypeRef::Fixed(ty) => TypeSet::of(&[ty]),
                };
                own.push((declared, self.fresh_type(range)));
            }
        }
        let var = |own: &[(TypeRef, TypeVar)], ty: TypeRef| {
            own.iter().find(|known| known.0 == ty).map(|known| known.1)
        };
        let needed = |ty: TypeRef| var(&own, ty).expect("each has been given a variable");
        let link = |it: &Link| Link {
            from: TypeRef::Var(needed(it.from)),
            to: TypeRef::Var(needed(it.to)),
            ..*it
        };
        self.types.links.extend(typing.links.iter().map(link));
        self.unify(expr.span, ty, needed(result))?;
        let is_test = result == TypeRef::Fixed(Type::I1);
        self.apply_suffix(expr, if is_test { needed(operands[0]) } else { ty })?;
        let mut args = Vec::new();
        for (arg, &ty) in expr.args.iter().zip(operands) {
            let mut arg = self.check(arg, place, needed(ty))?;
            self.make_repeatable(&mut arg)?;
            args.push(arg);
        }
        Ok((args, move |ty: TypeRef| var(&own, ty).map_or(ty, TypeRef::Var)))
    }

    /// A meaning may use an operand several times, and each must then be the same value.
    fn make_repeatable(&mut self, term: &mut Term) -> Result<(), Diagnostic> {
        match (&term.kind, term.ty) {
            (TermKind::Anything, TypeRef::Var(ty)) if self.is_rule => {
                term.kind = TermKind::Var(self.hidden_variable(term.span, ty));
            }
            (TermKind::Library(_), _) => {
                let remedy = "rewrite the call with a rule of its own";
                let cause = "a call cannot be the operand of a declared operator";
                return Err(self.source.error(term.span, cause, remedy));
            }
            _ => {}
        }
        term.args.iter_mut().try_for_each(|arg| self.make_repeatable(arg))
    }
}
