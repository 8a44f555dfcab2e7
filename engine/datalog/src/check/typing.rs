//! Inferring and checking the types of a clause's variables and formulas.

use crate::language::{
    Aggregator, Clause, Condition, Datum, Formula, Function, Kind, Program, Sort,
};
use crate::language::{Atom, Term, Variable, VariableData};
use cranelift_entity::PrimaryMap;
use rewright_ir::{Diagnostic, Source, Span};
use rewright_syntax::{Infix, suggest};

struct Typer<'c> {
    program: &'c Program,
    source: &'c Source,
    variables: &'c mut PrimaryMap<Variable, VariableData>,
    /// Whether what could be of several types now takes the plainest.
    settles: bool,
}

pub fn check(program: &Program, clause: &mut Clause) -> Result<(), Diagnostic> {
    let Clause { source, body, variables, .. } = clause;
    let mut typer = Typer { program, source, variables, settles: false };
    for settles in [false, true] {
        typer.settles = settles;
        let mut untyped = usize::MAX;
        while let left = typer.variables.values().filter(|it| it.sort.is_none()).count()
            && std::mem::replace(&mut untyped, left) > left
        {
            body.iter_mut().try_for_each(|condition| typer.condition(condition))?;
        }
    }
    body.iter_mut().for_each(|condition| resolve_members(program, typer.variables, condition));
    body.iter_mut().try_for_each(|condition| typer.resolve_widening(condition))
}

pub fn require(
    program: &Program,
    source: &Source,
    span: Span,
    found: Sort,
    needed: Sort,
) -> Result<(), Diagnostic> {
    let remedy = match (found, needed) {
        _ if found == needed => return Ok(()),
        (Sort::VALUE, Sort::INT) | (Sort::INT, Sort::VALUE) => {
            "`const(v, n)` gives the number `n` of a constant `v`"
        }
        (Sort::VALUE, Sort::BLOCK) => "`in_block(v, b)` gives the block of a value",
        _ if program.narrower(found) == Some(needed) => {
            "what a step makes is not in the program yet: ask about its parts instead"
        }
        _ if needed == found.set() => "`with(empty(), x)` is the set of `x` alone",
        _ if found == needed.set() => "`x in s` gives each member of a set",
        _ => "compare it with the relation's declaration",
    };
    let (text, found, needed) =
        (source.slice(span), program.sort_name(found), program.sort_name(needed));
    Err(source.error(
        span,
        format!("type mismatch: `{text}` is of type {found}, but {needed} is needed"),
        remedy,
    ))
}

/// The number of a member of an enumeration.
pub fn member(
    program: &Program,
    source: &Source,
    span: Span,
    text: &str,
    sort: Sort,
) -> Result<Datum, Diagnostic> {
    let members = program.members(sort);
    members.iter().position(|member| member == text).map(|at| at as Datum).ok_or_else(|| {
        let remedy = suggest(
            text,
            members.iter().map(String::as_str),
            &format!("use one of: {}", members.join(", ")),
        );
        source.error(span, format!("`{text}` is no member of {}", program.sort_name(sort)), remedy)
    })
}

/// Gives each atom of a primitive with a twin the one that suits its last argument.
fn resolve_members(
    program: &Program,
    variables: &PrimaryMap<Variable, VariableData>,
    condition: &mut Condition,
) {
    match condition {
        Condition::Holds(atom) | Condition::Lacks(atom) => {
            if let Kind::Primitive { twin: Some(twin), .. } = program[atom.relation].kind
                && let Some(&Term::Variable(last)) = atom.args.last()
                && variables[last].sort == program[twin].sorts().last()
            {
                atom.relation = twin;
            }
        }
        Condition::Aggregate(inner) => {
            inner.body.iter_mut().for_each(|it| resolve_members(program, variables, it))
        }
        _ => {}
    }
}

impl Typer<'_> {
    /// A value is a term as it stands, and a number becomes one by a constructor.
    fn resolve_widening(&self, condition: &mut Condition) -> Result<(), Diagnostic> {
        match *condition {
            Condition::Aggregate(ref mut inner) => {
                return inner.body.iter_mut().try_for_each(|it| self.resolve_widening(it));
            }
            Condition::Equal(
                [Formula::Variable(wide, span), Formula::Function(Function::Widen, ref args, _)],
            ) if let [Formula::Variable(narrow, _)] = args[..]
                && let (Some(found), Some(needed)) =
                    (self.variables[narrow].sort, self.variables[wide].sort) =>
            {
                let number = self.program.constructor("integer", 1);
                let number = number.filter(|&it| self.program[it].sorts().eq([found, needed]));
                if number.is_none() && self.program.narrower(needed) != Some(found) {
                    require(self.program, self.source, span, found, needed)?;
                }
                *condition = match number {
                    Some(relation) => Condition::Holds(Atom {
                        relation,
                        args: [narrow, wide].map(Term::Variable).into(),
                        span,
                        is_call: true,
                    }),
                    None => Condition::Equal([wide, narrow].map(|it| Formula::Variable(it, span))),
                };
            }
            _ => {}
        }
        Ok(())
    }

    fn condition(&mut self, condition: &mut Condition) -> Result<(), Diagnostic> {
        match condition {
            Condition::Holds(atom) | Condition::Lacks(atom) => {
                if let Kind::Primitive { twin: Some(twin), .. } = self.program[atom.relation].kind
                    && let Some(&Term::Variable(last)) = atom.args.last()
                    && self.settles
                    && self.variables[last].sort != self.program[twin].sorts().last()
                {
                    self.variable(last, Some(Sort::NAME))?;
                }
            }
            Condition::Test(formula) => _ = self.formula(formula, Some(Sort::INT))?,
            Condition::Equal(sides) => _ = self.alike(sides, None)?,
            Condition::Member(item, set) => {
                let member = self.set(set, self.variables[*item].sort)?;
                self.variable(*item, member)?;
            }
            Condition::Aggregate(inner) => {
                inner.body.iter_mut().try_for_each(|condition| self.condition(condition))?;
                let term = self.variables[inner.terms[0]].sort;
                let result = match inner.aggregator {
                    Aggregator::Count => Some(Sort::INT),
                    Aggregator::Min | Aggregator::Max if term.is_none_or(Sort::is_ordered) => term,
                    _ => self.variable(inner.terms[0], Some(Sort::INT))?,
                };
                self.variable(inner.result, result)?;
            }
        }
        Ok(())
    }

    fn variable(
        &mut self,
        variable: Variable,
        needed: Option<Sort>,
    ) -> Result<Option<Sort>, Diagnostic> {
        self.formula(&mut Formula::Variable(variable, self.variables[variable].span), needed)
    }

    fn alike(
        &mut self,
        sides: &mut [Formula],
        needed: Option<Sort>,
    ) -> Result<Option<Sort>, Diagnostic> {
        // A literal takes its type from the other side.
        let is_vague = matches!(sides[0], Formula::Name(..) | Formula::Function(Function::Top, ..));
        let (first, second) = (usize::from(is_vague), usize::from(!is_vague));
        let sort = self.formula(&mut sides[first], needed)?;
        let sort = self.formula(&mut sides[second], sort)?;
        self.formula(&mut sides[first], sort)
    }

    /// The type of the members of `set`.
    fn set(&mut self, set: &mut Formula, member: Option<Sort>) -> Result<Option<Sort>, Diagnostic> {
        let found = self.formula(set, member.map(Sort::set))?;
        found.map_or(Ok(()), |it| require(self.program, self.source, set.span(), it, it.set()))?;
        Ok(found.map(Sort::member))
    }

    /// The type of `formula`, if it has one yet.
    fn formula(
        &mut self,
        formula: &mut Formula,
        needed: Option<Sort>,
    ) -> Result<Option<Sort>, Diagnostic> {
        let found = match formula {
            Formula::Variable(variable, _) => {
                let own = &mut self.variables[*variable].sort;
                *own = own.or(needed);
                *own
            }
            Formula::Number(..) | Formula::Setting(..) => Some(Sort::INT),
            // Its text stays, for messages and for checking it again.
            Formula::Name(text, datum, span) => match needed {
                Some(sort) if !self.program.members(sort).is_empty() => {
                    *datum = member(self.program, self.source, *span, text, sort)?;
                    needed
                }
                _ => (needed.is_some() || self.settles).then_some(Sort::NAME),
            },
            Formula::Infix(Infix::Equal | Infix::NotEqual, sides) => {
                self.alike(&mut sides[..], None).map(|_| Some(Sort::INT))?
            }
            Formula::Infix(
                Infix::Less | Infix::LessOrEqual | Infix::Greater | Infix::GreaterOrEqual,
                sides,
            ) => {
                let sorts =
                    [self.formula(&mut sides[0], None)?, self.formula(&mut sides[1], None)?];
                let is_undecided = sorts.contains(&None) && !self.settles;
                let is_of_places = sorts[0] == sorts[1] && sorts[0].is_some_and(Sort::is_dense);
                if !is_undecided && !is_of_places {
                    self.numbers(&mut sides[..])?;
                }
                Some(Sort::INT)
            }
            Formula::Infix(_, sides) => self.numbers(&mut sides[..])?,
            Formula::Function(function, args, _) => self.function(*function, args, needed)?,
        };
        if let Some((found, needed)) = found.zip(needed) {
            require(self.program, self.source, formula.span(), found, needed)?;
        }
        Ok(found)
    }

    fn numbers(&mut self, formulas: &mut [Formula]) -> Result<Option<Sort>, Diagnostic> {
        formulas.iter_mut().try_for_each(|it| self.formula(it, Some(Sort::INT)).map(drop))?;
        Ok(Some(Sort::INT))
    }

    fn function(
        &mut self,
        function: Function,
        args: &mut [Formula],
        needed: Option<Sort>,
    ) -> Result<Option<Sort>, Diagnostic> {
        Ok(match function {
            Function::Top => needed,
            Function::Widen => {
                let is_open = self.settles && self.formula(&mut args[0], None)?.is_none();
                self.formula(&mut args[0], needed.filter(|_| is_open))?;
                needed
            }
            Function::Empty => needed.map(Sort::set),
            Function::Choose => {
                self.numbers(&mut args[..1])?;
                self.alike(&mut args[1..], needed)?
            }
            Function::With | Function::Without | Function::UpTo => {
                let member = self.set(&mut args[0], needed.map(Sort::member))?;
                let member = self.formula(&mut args[1], member)?;
                self.set(&mut args[0], member)?.map(Sort::set)
            }
            Function::Members => self.set(&mut args[0], None).map(|_| Some(Sort::INT))?,
            Function::Least | Function::Greatest => self.set(&mut args[0], needed)?,
            _ => self.numbers(args)?,
        })
    }
}
