//! Evaluating formulas. Arithmetic is exact, in 128 bits.

use super::host::Host;
use crate::language::{Datum, Formula, Function, TOP};
use cranelift_entity::EntityRef;
use rewright_syntax::Infix;

/// None if it is undefined, or does not fit a column.
#[inline(always)]
pub fn datum(host: &dyn Host, formula: &Formula, variables: &[Datum]) -> Option<Datum> {
    number(host, formula, variables)?.try_into().ok()
}

#[inline(always)]
pub fn number(host: &dyn Host, formula: &Formula, variables: &[Datum]) -> Option<i128> {
    match formula {
        Formula::Variable(variable, _) => Some(variables[variable.index()].into()),
        Formula::Number(number, _) => Some((*number).into()),
        _ => compound(host, formula, variables),
    }
}

fn compound(host: &dyn Host, formula: &Formula, variables: &[Datum]) -> Option<i128> {
    let number = |formula: &Formula| number(host, formula, variables);
    let datum = |formula: &Formula| datum(host, formula, variables);
    let sets = || &host.store().sets;
    match formula {
        Formula::Infix(infix, sides) => match (infix, number(&sides[0])?) {
            (Infix::And, 0) => Some(0),
            (Infix::Or, left) if left != 0 => Some(1),
            (_, left) => infix.apply(left, number(&sides[1])?),
        },
        Formula::Function(function, args, _) => Some(i128::from(match function {
            Function::Top => TOP,
            Function::Empty => 0,
            Function::Choose => return number(&args[if number(&args[0])? != 0 { 1 } else { 2 }]),
            Function::With => sets().with(datum(&args[0])?, datum(&args[1])?),
            Function::Without => sets().without(datum(&args[0])?, datum(&args[1])?),
            Function::UpTo => sets().up_to(datum(&args[0])?, datum(&args[1])?),
            Function::Members => sets().members(datum(&args[0])?)?,
            Function::Least => sets().least(datum(&args[0])?)?,
            Function::Greatest => sets().greatest(datum(&args[0])?)?,
            _ => {
                return function
                    .of_numbers(number(&args[0])?, args.get(1).map_or(Some(0), number)?);
            }
        })),
        Formula::Name(_, member, _) if formula.is_member() => Some((*member).into()),
        Formula::Name(text, otherwise, _) => Some(host.symbol(text).unwrap_or(*otherwise).into()),
        Formula::Setting(name, default, _) => {
            Some(host.setting(name).map_or(*default, Datum::from).into())
        }
        Formula::Variable(..) | Formula::Number(..) => number(formula),
    }
}
