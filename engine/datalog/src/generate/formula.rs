//! Formulas as Rust. Arithmetic is exact, and is done in 64 bits where that cannot lose anything.

use crate::language::{Formula, Function, Term, Variable};
use cranelift_entity::EntityRef;
use rewright_syntax::Infix;

/// An expression, which may use `?`.
enum Rust {
    Truth(String),
    Narrow(String),
    Wide(String),
}

impl Rust {
    fn wide(self) -> String {
        match self {
            Rust::Truth(text) | Rust::Narrow(text) => format!("i128::from({text})"),
            Rust::Wide(text) => text,
        }
    }

    fn narrow(self) -> String {
        match self {
            Rust::Truth(text) => format!("i64::from({text})"),
            Rust::Narrow(text) => text,
            Rust::Wide(text) => format!("i64::try_from({text}).ok()?"),
        }
    }

    fn truth(self) -> String {
        match self {
            Rust::Truth(text) => text,
            Rust::Narrow(text) | Rust::Wide(text) => format!("({text} != 0)"),
        }
    }

    fn is_wide(&self) -> bool {
        matches!(self, Rust::Wide(_))
    }
}

pub fn variable(variable: Variable) -> String {
    format!("v{}", variable.index())
}

pub fn term(term: Term) -> String {
    match term {
        Term::Variable(it) => variable(it),
        Term::Constant(constant) => format!("({constant}i64)"),
    }
}

/// An `Option<i64>`.
pub fn datum(formula: &Formula) -> String {
    optional(translate(formula).narrow())
}

/// A `bool`.
pub fn holds(formula: &Formula) -> String {
    format!("{} == Some(true)", optional(translate(formula).truth()))
}

fn optional(text: String) -> String {
    if text.contains('?') {
        format!("now(#[inline(always)] || Some({text}))")
    } else {
        format!("Some({text})")
    }
}

fn translate(formula: &Formula) -> Rust {
    match formula {
        Formula::Variable(it, _) => Rust::Narrow(variable(*it)),
        Formula::Number(number, _) => Rust::Narrow(term(Term::Constant(*number))),
        Formula::Name(_, member, _) if formula.is_member() => {
            Rust::Narrow(term(Term::Constant(*member)))
        }
        Formula::Name(text, otherwise, _) => {
            Rust::Narrow(format!("Host::symbol(db, {text:?}).unwrap_or({otherwise})"))
        }
        Formula::Setting(name, default, _) => {
            Rust::Narrow(format!("Host::setting(db, {name:?}).map_or({default}, Datum::from)"))
        }
        Formula::Infix(infix, sides) => {
            infix_operator(*infix, translate(&sides[0]), translate(&sides[1]))
        }
        Formula::Function(function, args, _) => {
            call(*function, args.iter().map(translate).collect())
        }
    }
}

fn infix_operator(infix: Infix, a: Rust, b: Rust) -> Rust {
    use Infix::*;
    let (mark, is_wide) = (infix.mark(), a.is_wide() || b.is_wide());
    match infix {
        Or | And => Rust::Truth(format!("({} {mark} {})", a.truth(), b.truth())),
        Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual => {
            Rust::Truth(match is_wide {
                true => format!("({} {mark} {})", a.wide(), b.wide()),
                false => format!("({} {mark} {})", a.narrow(), b.narrow()),
            })
        }
        BitOr | BitXor | BitAnd if !is_wide => {
            Rust::Narrow(format!("({} {mark} {})", a.narrow(), b.narrow()))
        }
        Plus | Minus | Times if !is_wide => {
            Rust::Wide(format!("({} {mark} {})", a.wide(), b.wide()))
        }
        _ => Rust::Wide(format!("Infix::{infix:?}.apply({}, {})?", a.wide(), b.wide())),
    }
}

fn call(function: Function, args: Vec<Rust>) -> Rust {
    let (is_wide, mut args) = (
        args.iter().skip(usize::from(function == Function::Choose)).any(Rust::is_wide),
        args.into_iter(),
    );
    let mut next = || args.next().unwrap_or(Rust::Narrow("0i64".to_owned()));
    let method = Function::ALL[function as usize].1;
    Rust::Narrow(match function {
        Function::Top => "TOP".to_owned(),
        Function::Empty => "0i64".to_owned(),
        Function::Choose if is_wide => {
            return Rust::Wide(format!(
                "(if {} {{ {} }} else {{ {} }})",
                next().truth(),
                next().wide(),
                next().wide()
            ));
        }
        Function::Choose => format!(
            "(if {} {{ {} }} else {{ {} }})",
            next().truth(),
            next().narrow(),
            next().narrow()
        ),
        Function::With | Function::Without | Function::UpTo => {
            format!("db.store.sets.{method}({}, {})", next().narrow(), next().narrow())
        }
        Function::Members | Function::Least | Function::Greatest => {
            format!("db.store.sets.{method}({})?", next().narrow())
        }
        Function::Min | Function::Max if !is_wide => {
            format!("i64::{method}({}, {})", next().narrow(), next().narrow())
        }
        _ => {
            let result =
                format!("Function::{function:?}.of_numbers({}, {})?", next().wide(), next().wide());
            if matches!(function, Function::Min | Function::Max | Function::Unsigned) {
                return Rust::Wide(result);
            }
            format!("({result} as i64)")
        }
    })
}
