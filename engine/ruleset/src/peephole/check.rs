//! Giving the names of a peephole their meaning, and its terms their types.

use super::{Destination, Instruction, Leaf, OperandVar, Peephole, Test, Transfer};
use super::{RegisterKind, RegisterVar, RegisterVariable};
use crate::{Group, Provenance, Rule, RuleSet};
use rewright_ir::{Diagnostic, Map, Operator, Source, Span, Type};
use rewright_syntax::{Expr, ExprKind, Infix, Name};
use rewright_terms::{Binding, Role, Scope, Term, TermKind, TypeRef, TypeSet, TypeVar, Verb};
use std::sync::Arc;

const TRANSFER_FORM: &str =
    "write `r <- value`, `store(a, v)`, `flags <- compare(a, b)`, `br(c, L, _)` or `goto(a)`";

/// The prover goes through every choice of types, and every way in which registers may coincide.
const MAX_TYPES: usize = 6;
const MAX_REGISTERS: usize = 8;

/// One copy of a declaration, as written.
pub(super) struct Copy<'a> {
    pub name: Name<'a>,
    pub pattern: Vec<Written<'a>>,
    pub replacement: Vec<Written<'a>>,
    pub guards: Vec<Expr<'a>>,
    pub conditions: Option<Vec<Operator>>,
}

/// One instruction.
#[derive(Clone)]
pub(super) struct Written<'a> {
    pub statements: Vec<Statement<'a>>,
    pub span: Span,
}

/// `target <- value`, or an effect alone.
#[derive(Clone)]
pub(super) struct Statement<'a> {
    pub target: Option<Expr<'a>>,
    pub value: Expr<'a>,
}

struct Checker<'a> {
    source: &'a Source,
    pointer: Type,
    scope: Scope<'a>,
    peephole: Peephole,
    role: Role,
    /// Names for leaves, which no source can spell.
    unused_names: std::slice::Iter<'a, String>,
    /// The pattern's constants and symbols.
    constants: Vec<&'a str>,
    operand_types: Map<OperandVar, TypeVar>,
    /// The type at which each register is first read, and that of its last assignment on this side.
    initial: Map<RegisterVar, TypeVar>,
    assigned: Map<RegisterVar, TypeVar>,
    /// The address and the type of each load and store.
    accesses: Vec<(&'a Expr<'a>, TypeVar)>,
    /// Types that are the same, unless the rule says otherwise.
    alike: Vec<(TypeVar, TypeVar)>,
}

pub(super) fn check(
    copy: &Copy<'_>,
    source: &Arc<Source>,
    set: &RuleSet,
    group: Group,
    provenance: Provenance,
) -> Result<Rule, Diagnostic> {
    let parts = exprs(&copy.pattern).chain(exprs(&copy.replacement)).chain(&copy.guards);
    let names: Vec<String> = (0..parts.map(Expr::size).sum()).map(|n| format!("<{n}>")).collect();
    let (constants, operand_types, initial, assigned, accesses, alike) = Default::default();
    let mut checker = Checker {
        source,
        pointer: set.pointer,
        scope: Scope::new(source, set.pointer),
        peephole: Peephole { file: Arc::clone(&set.registers), ..Peephole::default() },
        role: Role::Pattern,
        unused_names: names.iter(),
        constants,
        operand_types,
        initial,
        assigned,
        accesses,
        alike,
    };
    (checker.scope.hosts, checker.scope.operators) = (&set.hosts, &set.operators);
    checker.declare(copy)?;
    checker.check_sides(copy)?;
    let mut guards = checker.check_guards(&copy.guards)?;
    let Checker { scope, mut peephole, .. } = checker;
    let (typing, renumber) = scope.finish();
    let sides = peephole.pattern.iter_mut().chain(&mut peephole.replacement);
    let values = sides.flat_map(|inst| &mut inst.transfers).flat_map(|it| &mut it.values);
    let addresses = peephole.leaves.values_mut().filter_map(|leaf| match leaf {
        Leaf::Load(address) => Some(address),
        _ => None,
    });
    values.chain(addresses).chain(&mut guards).for_each(|term| term.map_types(&renumber));
    peephole.conditions.clone_from(&copy.conditions);
    let variables = scope.variables.values().map(|it| (it.name.text.to_owned(), it.binding));
    let rule = Rule {
        variables: variables.collect(),
        typing,
        guards,
        ..Rule::blank(source, copy.name, group, provenance, set.pointer)
    };
    check_types(&rule, &peephole)?;
    Ok(Rule { peephole: Some(Box::new(peephole)), ..rule })
}

fn exprs<'a>(side: &'a [Written<'a>]) -> impl Iterator<Item = &'a Expr<'a>> {
    let statements = side.iter().flat_map(|inst| &inst.statements);
    statements.flat_map(|statement| statement.target.iter().chain([&statement.value]))
}

/// `roots` and everything inside them.
fn parts<'a>(roots: impl IntoIterator<Item = &'a Expr<'a>>) -> Vec<&'a Expr<'a>> {
    roots.into_iter().flat_map(|root| [root].into_iter().chain(parts(&root.args))).collect()
}

fn is_same_text(a: &Expr<'_>, b: &Expr<'_>) -> bool {
    use ExprKind::{Call, Constant, Name, Symbol};
    let heads_agree = match (a.kind, b.kind) {
        (Name(a) | Constant(a) | Symbol(a), Name(b) | Constant(b) | Symbol(b)) => a == b,
        (Call(a), Call(b)) => a.text == b.text,
        (a, b) => a == b,
    };
    heads_agree && a.args.iter().zip(&b.args).all(|(a, b)| is_same_text(a, b))
}

/// The operands that must be registers, if `guard` is a test of some.
fn tested_registers<'a>(guard: &'a Expr<'a>) -> &'a [Expr<'a>] {
    match guard.kind {
        ExprKind::Call(Name { text: "dead" | "register", .. }) => &guard.args,
        ExprKind::Call(Name { text: "mentions", .. }) => guard.args.get(1..).unwrap_or_default(),
        ExprKind::Infix(Infix::Equal | Infix::NotEqual)
            if guard.args.iter().all(|arg| arg.as_name().is_some()) =>
        {
            &guard.args
        }
        _ => &[],
    }
}

impl<'a> Checker<'a> {
    /// Decides which names are registers: those that are assigned, tested as such, or the machine's.
    fn declare(&mut self, copy: &'a Copy<'a>) -> Result<(), Diagnostic> {
        let (pattern, guards) = (parts(exprs(&copy.pattern)), parts(&copy.guards));
        self.constants.extend(pattern.iter().filter_map(|expr| match expr.kind {
            ExprKind::Constant(text) | ExprKind::Symbol(text) => Some(text),
            _ => None,
        }));
        let statements = copy.pattern.iter().chain(&copy.replacement).flat_map(|it| &it.statements);
        let targets: Vec<&Expr<'_>> = statements.filter_map(|it| it.target.as_ref()).collect();
        let tested: Vec<&Expr<'_>> = guards.iter().flat_map(|it| tested_registers(it)).collect();
        let replacement = parts(exprs(&copy.replacement));
        for expr in pattern.iter().chain(&replacement).chain(&tested) {
            let Some(Name { text, span }) = expr.as_name() else { continue };
            if text == "flags" || self.constants.contains(&text) || self.register(expr).is_some() {
                continue;
            }
            let is_in = |exprs: &[&Expr<'_>]| exprs.iter().any(|other| other.kind == expr.kind);
            let kind = match self.peephole.file.find(text) {
                Some(number) => RegisterKind::Named(number),
                None if is_in(&pattern) && (is_in(&targets) || is_in(&tested)) => {
                    RegisterKind::Matched
                }
                None if is_in(&targets) => RegisterKind::Temporary,
                None => continue,
            };
            if self.peephole.registers.len() == MAX_REGISTERS {
                let cause = format!("this peephole has more than {MAX_REGISTERS} registers");
                return Err(self.source.error(span, cause, "split it into several"));
            }
            self.peephole.registers.push(RegisterVariable { name: text.to_owned(), kind });
        }
        Ok(())
    }

    fn register(&self, expr: &Expr<'_>) -> Option<RegisterVar> {
        let (name, mut all) = (expr.as_name()?.text, self.peephole.registers.iter());
        all.find(|(_, register)| register.name == name).map(|found| found.0)
    }

    fn operand(&self, expr: &Expr<'_>) -> Option<OperandVar> {
        let name = expr.as_name().filter(|name| name.text != "_")?.text;
        self.peephole.operands.iter().find(|operand| operand.1 == name).map(|found| found.0)
    }

    fn check_sides(&mut self, copy: &'a Copy<'a>) -> Result<(), Diagnostic> {
        self.peephole.pattern = self.side(&copy.pattern)?;
        let results = std::mem::take(&mut self.assigned);
        self.role = Role::Replacement;
        self.peephole.replacement = self.side(&copy.replacement)?;
        for register in self.peephole.registers.keys() {
            self.alike.extend(results.get(&register).copied().zip(self.assigned.remove(&register)));
        }
        for (a, b) in std::mem::take(&mut self.alike) {
            self.scope.try_unify(a, b);
        }
        self.check_exits(copy)
    }

    /// A peephole leaves the control-flow graph as it is.
    fn check_exits(&self, copy: &'a Copy<'a>) -> Result<(), Diagnostic> {
        let exit = |side: &'a [Written<'a>]| {
            let is_exit = |expr: &&Expr<'_>| expr.calls("br") || expr.calls("goto");
            let (above, last) = side.split_at(side.len().saturating_sub(1));
            match exprs(above).chain(exprs(last).filter(is_exit).skip(1)).find(is_exit) {
                Some(early) => Err(self.error(early, "nothing can follow a branch", "put it last")),
                None => Ok(exprs(last).find(is_exit)),
            }
        };
        let label = |exit: &Expr<'a>| (exit.calls("br"), exit.args.get(1).map(|label| label.kind));
        match (exit(&copy.pattern)?, exit(&copy.replacement)?) {
            (old, new) if old.map(label) == new.map(label) => Ok(()),
            (old, new) => Err(self.source.error(
                new.or(old).map_or(copy.name.span, |exit| exit.span),
                "the two sides do not end in the same kind of branch",
                "end both in `br` with the same label, both in `goto`, or neither",
            )),
        }
    }

    fn side(&mut self, side: &'a [Written<'a>]) -> Result<Vec<Instruction>, Diagnostic> {
        let instruction = |written: &'a Written<'a>| {
            let mut results = Vec::new();
            let transfers = written.statements.iter().map(|it| self.transfer(it, &mut results));
            let transfers = transfers.collect::<Result<_, _>>()?;
            self.assigned.extend(results);
            Ok(Instruction { transfers, span: written.span })
        };
        side.iter().map(instruction).collect()
    }

    fn transfer(
        &mut self,
        Statement { target, value }: &'a Statement<'a>,
        results: &mut Vec<(RegisterVar, TypeVar)>,
    ) -> Result<Transfer, Diagnostic> {
        let (destination, values) = match (target, &value.args[..]) {
            (Some(target), args) if target.kind == ExprKind::Name("flags") => {
                let ([left, right], true) = (args, value.calls("compare")) else {
                    let remedy = "write `compare(a, b)`, or leave dead flags unstated";
                    return Err(self.error(value, "the flags cannot be set to this", remedy));
                };
                let ty = self.type_of(value)?;
                (Destination::Flags, vec![self.value(left, ty)?, self.value(right, ty)?])
            }
            (Some(target), _) => {
                let cause = "only a register can be assigned to";
                let register = self
                    .register(target)
                    .ok_or_else(|| self.error(target, cause, TRANSFER_FORM))?;
                let ty = self.type_of(target)?;
                results.push((register, ty));
                (Destination::Register(register), vec![self.value(value, ty)?])
            }
            (None, [address, stored]) if value.calls("store") => {
                let ty = self.type_of(value)?;
                (Destination::Memory, vec![self.access(address, ty)?, self.value(stored, ty)?])
            }
            (None, [condition, _] | [condition, _, _]) if value.calls("br") => {
                let ty = self.scope.fixed_type(Type::I1);
                (Destination::Branch, vec![self.value(condition, ty)?])
            }
            (None, [address]) if value.calls("goto") => {
                let ty = self.scope.fixed_type(self.pointer);
                (Destination::Goto, vec![self.value(address, ty)?])
            }
            _ => return Err(self.error(value, "a peephole has no such transfer", TRANSFER_FORM)),
        };
        Ok(Transfer { destination, values })
    }

    fn type_of(&mut self, expr: &Expr<'a>) -> Result<TypeVar, Diagnostic> {
        match expr.suffix {
            Some(suffix) => self.scope.named_type(suffix),
            None => Ok(self.scope.fresh_type(TypeSet::VALUES)),
        }
    }

    /// The address of a load or store of a `ty`.
    fn access(&mut self, address: &'a Expr<'a>, ty: TypeVar) -> Result<Term, Diagnostic> {
        let earlier = self.accesses.iter().rfind(|earlier| is_same_text(earlier.0, address));
        self.alike.extend(earlier.map(|earlier| (earlier.1, ty)));
        self.accesses.push((address, ty));
        let pointer = self.scope.fixed_type(self.pointer);
        self.value(address, pointer)
    }

    fn value(&mut self, expr: &'a Expr<'a>, ty: TypeVar) -> Result<Term, Diagnostic> {
        let lifted = self.lift(expr)?;
        let term = self.scope.check(&lifted, self.role, ty)?;
        let is_foreign = |part: &&Term| {
            !part.is_static
                && !matches!(part.kind, TermKind::Var(_) | TermKind::Apply(Verb::Pure(_)))
        };
        if let Some(part) = term.walk().find(is_foreign) {
            let remedy = "state the value with operators, loads and operands";
            return Err(self.source.error(part.span, "a transfer cannot hold this", remedy));
        }
        Ok(term)
    }

    /// `expr` with a leaf in place of each thing that it reads from the machine's state.
    fn lift(&mut self, expr: &'a Expr<'a>) -> Result<Expr<'a>, Diagnostic> {
        let (leaf, ty) = match (expr.kind, &expr.args[..]) {
            (ExprKind::Call(name), [Expr { kind: ExprKind::Name("flags"), .. }])
                if let Some(comparison) =
                    Operator::from_name(name.text).filter(|it| it.is_comparison()) =>
            {
                (Leaf::Condition(comparison), self.scope.fixed_type(Type::I1))
            }
            (_, [address]) if expr.calls("load") => {
                let ty = self.type_of(expr)?;
                (Leaf::Load(self.access(address, ty)?), ty)
            }
            (ExprKind::Name(text), _) if !self.constants.contains(&text) => self.variable(expr)?,
            (ExprKind::InMode(..), _) => {
                let remedy = "remove the mode: a name alone stands for any operand";
                return Err(self.error(expr, "a peephole cannot use a mode", remedy));
            }
            (ExprKind::Call(name), _) if !self.is_operator(name.text) => {
                return self.formula(expr);
            }
            (ExprKind::Infix(_), _) => return self.formula(expr),
            _ => {
                let args = expr.args.iter().map(|arg| self.lift(arg)).collect::<Result<_, _>>()?;
                return Ok(Expr { args, ..*expr });
            }
        };
        self.leaf(expr, leaf, ty)
    }

    fn is_operator(&self, name: &str) -> bool {
        Verb::from_name(name).is_some() || self.scope.operators.iter().any(|own| own.name == name)
    }

    fn variable(&mut self, expr: &Expr<'a>) -> Result<(Leaf, TypeVar), Diagnostic> {
        let text = self.source.slice(expr.span);
        if let Some(register) = self.register(expr) {
            let ty = self.type_of(expr)?;
            let assigned = self.assigned.get(&register).copied();
            if assigned.is_none()
                && self.peephole.registers[register].kind == RegisterKind::Temporary
            {
                let cause = format!("`{text}` is not bound by the pattern");
                return Err(self.error(expr, cause, "assign to it before it is read"));
            }
            let held = assigned.unwrap_or_else(|| *self.initial.entry(register).or_insert(ty));
            let is_generic = expr.suffix.is_some_and(|it| it.text.starts_with(char::is_uppercase));
            self.alike.extend((!is_generic).then_some((held, ty)));
            return Ok((Leaf::Register(register), ty));
        }
        let operand = match (self.operand(expr), expr.kind) {
            (Some(operand), _) => operand,
            (_, ExprKind::Name("flags")) => {
                let remedy = "test them, as in `eq(flags)`";
                return Err(self.error(expr, "the flags cannot be read here", remedy));
            }
            (_, ExprKind::Name(name)) if self.role == Role::Pattern => {
                self.peephole.operands.push(name.to_owned())
            }
            _ => {
                let cause = format!("`{text}` is not bound by the pattern");
                return Err(self.error(expr, cause, "use only the pattern's variables"));
            }
        };
        let fresh = || self.scope.fresh_type(TypeSet::VALUES);
        Ok((Leaf::Operand(operand), *self.operand_types.entry(operand).or_insert_with(fresh)))
    }

    fn leaf(&mut self, expr: &Expr<'a>, leaf: Leaf, ty: TypeVar) -> Result<Expr<'a>, Diagnostic> {
        let text = self.unused_names.next().expect("there is a name for every part");
        let binding = if let Leaf::Test(_) = leaf { Binding::Constant } else { Binding::Value };
        let var = self.scope.bind(Name { text, span: expr.span }, binding, ty)?;
        self.peephole.leaves.insert(var, leaf);
        Ok(Expr { kind: ExprKind::Name(text), args: Vec::new(), ..*expr })
    }

    fn check_guards(&mut self, guards: &'a [Expr<'a>]) -> Result<Vec<Term>, Diagnostic> {
        self.role = Role::Formula;
        let mut terms = Vec::new();
        for guard in guards {
            if guard.calls("cheaper") && guard.args.is_empty() {
                self.peephole.must_be_cheaper = true;
            } else {
                let formula = self.formula(guard)?;
                terms.push(self.scope.number(&formula)?);
            }
        }
        Ok(terms)
    }

    /// A guard, or a constant that the replacement computes, with a leaf in place of each test.
    fn formula(&mut self, expr: &'a Expr<'a>) -> Result<Expr<'a>, Diagnostic> {
        if self.role == Role::Pattern {
            // The scope says why a pattern cannot compute.
            return Ok(expr.clone());
        }
        if let Some(test) = self.test(expr)? {
            let ty = self.scope.fixed_type(Type::I1);
            let leaf = self.leaf(expr, Leaf::Test(test), ty)?;
            if expr.kind != ExprKind::Infix(Infix::NotEqual) {
                return Ok(leaf);
            }
            let zero = Expr::new(ExprKind::Integer(0), Vec::new(), expr.span);
            return Ok(Expr::new(ExprKind::Infix(Infix::Equal), vec![leaf, zero], expr.span));
        }
        if let ([of], true) = (&expr.args[..], expr.calls("bits"))
            && (self.register(of).is_some() || self.operand(of).is_some())
        {
            return Ok(Expr { args: vec![self.first_leaf(of)?], ..*expr });
        }
        if self.register(expr).is_some() || self.operand(expr).is_some() {
            let name = self.source.slice(expr.span);
            let cause = format!("`{name}` is not a constant, so its value is not known here");
            return Err(self.error(expr, cause, format!("match it as `#{name}`")));
        }
        let args = expr.args.iter().map(|arg| self.formula(arg)).collect::<Result<_, _>>()?;
        Ok(Expr { args, ..*expr })
    }

    /// A leaf of the type that the register or operand `name` has.
    fn first_leaf(&mut self, name: &Expr<'a>) -> Result<Expr<'a>, Diagnostic> {
        let first = self.register(name).and_then(|register| {
            let transfers = self.peephole.transfers();
            let mut writes =
                transfers.filter(|it| it.destination == Destination::Register(register));
            let ty = match writes.next().map(|transfer| transfer.values[0].ty) {
                Some(TypeRef::Var(ty)) => Some(ty),
                _ => self.initial.get(&register).copied(),
            };
            Some((Leaf::Register(register), ty?))
        });
        let (leaf, ty) = first.map_or_else(|| self.variable(name), Ok)?;
        self.leaf(name, leaf, ty)
    }

    fn test(&self, expr: &'a Expr<'a>) -> Result<Option<Test>, Diagnostic> {
        let register = |name: &Expr<'a>| {
            self.register(name).ok_or_else(|| {
                self.error(name, "this is not a register of the peephole", "name one that is")
            })
        };
        let (ExprKind::Call(Name { text, .. }), args) = (expr.kind, &expr.args[..]) else {
            return Ok(match tested_registers(expr) {
                [a, b] => self.register(a).zip(self.register(b)).map(|(a, b)| Test::Same(a, b)),
                _ => None,
            });
        };
        Ok(Some(match (text, args) {
            ("dead", [flags]) if flags.kind == ExprKind::Name("flags") => Test::DeadFlags,
            ("dead", [name]) => Test::Dead(register(name)?),
            ("register", [name]) => Test::Same(register(name)?, register(name)?),
            ("mentions", [whole, part]) => match self.operand(whole) {
                Some(operand) => Test::Mentions(operand, register(part)?),
                None => Test::Same(register(whole)?, register(part)?),
            },
            ("dead" | "register" | "mentions" | "cheaper", _) => {
                let remedy = "write `dead(r)`, `register(r)`, `mentions(a, r)`, or `cheaper()` as a whole guard";
                return Err(self.error(expr, format!("`{text}` cannot be used like this"), remedy));
            }
            _ => return Ok(None),
        }))
    }

    fn error(
        &self,
        at: &Expr<'_>,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Diagnostic {
        self.source.error(at.span, cause, remedy)
    }
}

fn check_types(rule: &Rule, peephole: &Peephole) -> Result<(), Diagnostic> {
    let terms = |side: &[Instruction], guards: &[Term]| {
        let (mut types, transfers) = (Vec::new(), side.iter().flat_map(|inst| &inst.transfers));
        for term in transfers.flat_map(|transfer| &transfer.values).chain(guards) {
            peephole.walk(term, &mut |part| {
                let of = if let TermKind::Bits(of) = part.kind { Some(of) } else { None };
                types.extend(of.into_iter().chain([part.ty]).map(|ty| (ty, part.span)));
            });
        }
        types
    };
    let decided = terms(&peephole.pattern, &[]);
    let is_open =
        |ty: TypeRef| matches!(ty, TypeRef::Var(_)) && decided.iter().all(|known| known.0 != ty);
    let pin =
        "pin a type with a suffix, as in `load.i32(a)`, or with a type variable of the pattern";
    if let Some((_, span)) =
        terms(&peephole.replacement, &rule.guards).iter().find(|it| is_open(it.0))
    {
        Err(rule.source.error(*span, "the pattern does not decide the type of this", pin))
    } else if rule.typing.ranges.len() > MAX_TYPES {
        Err(rule.error(format!("this peephole leaves more than {MAX_TYPES} types open"), pin))
    } else if !rule.typing.is_satisfiable() {
        let cause = format!("`{}` has no types at which its conversions are valid", rule.name);
        Err(rule.error(cause, "zext and sext must widen, and trunc must narrow: pin their types"))
    } else {
        Ok(())
    }
}
