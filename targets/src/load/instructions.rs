//! Reading `inst` and `mode` declarations into forms.

use super::loader::Loader;
use super::template::TemplateSyntax;
use super::transfers::{Statement, TransferChecker};
use crate::machine::{Cost, Form, Mode, ModeData, RegisterSet, Role, Traits, Transfer, Variable};
use cranelift_entity::PrimaryMap;
use rewright_ir::{Diagnostic, Operator, Source, Span, Type};
use rewright_syntax::{Expr, ExprKind, Parser, Row, TokenKind, suggest};
use rewright_terms::{Binding, Scope, Term, TypeRef, Var};
use std::sync::Arc;

/// An instruction or an alternative, as written.
#[derive(Default)]
struct Declaration<'a> {
    template: TemplateSyntax<'a>,
    statements: Vec<Statement<'a>>,
    guards: Vec<Expr<'a>>,
    clobbers: RegisterSet,
    clobbers_flags: bool,
    keeps_upper: bool,
    traits: Traits,
    time: Option<Expr<'a>>,
    size: Option<Expr<'a>>,
    span: Span,
}

impl<'a> Loader<'a> {
    pub(super) fn read_inst(
        &mut self,
        source: &'a Arc<Source>,
        parser: &mut Parser<'a>,
    ) -> Result<(), Diagnostic> {
        let mut declaration = Declaration::default();
        declaration.read_template(source, parser)?;
        loop {
            self.read_statement(parser, &mut declaration)?;
            if !parser.eat(";") {
                break;
            }
        }
        declaration.read_attributes(parser)?;
        if !declaration.template.is_empty()
            && (declaration.time.is_none() || declaration.size.is_none())
        {
            return Err(
                parser.expected("the instruction's costs", "give both, as in `time 1 size 3`")
            );
        }
        for row in self.macros.rows(parser)? {
            for form in self.forms(source, &declaration, &row)? {
                self.machine.forms.push(form);
            }
        }
        Ok(())
    }

    /// A mode that is declared again gains the new alternatives.
    pub(super) fn read_mode(
        &mut self,
        source: &'a Arc<Source>,
        parser: &mut Parser<'a>,
    ) -> Result<(), Diagnostic> {
        let name = parser.word("a name for the mode")?;
        parser.expect("=", "write `mode NAME = pattern \"text\" | …`")?;
        let mut alternatives = Vec::new();
        loop {
            let declaration = self.read_alternative(source, parser)?;
            for row in self.macros.rows(parser)? {
                alternatives.extend(self.forms(source, &declaration, &row)?);
            }
            if !parser.eat("|") {
                break;
            }
        }
        let mode = self.find_mode(name.text).unwrap_or_else(|| {
            self.machine.modes.push(ModeData { name: name.text.to_owned(), ..ModeData::default() })
        });
        // Modes may use only earlier ones, so that matching one always ends.
        let mut used = alternatives.iter().flat_map(|form| form.variables.values());
        if used.any(|variable| matches!(variable.role, Role::Mode(inner) if inner >= mode)) {
            return Err(source.error(
                name.span,
                "this mode uses itself, or a mode declared after it",
                "declare the inner mode first",
            ));
        }
        let data = &mut self.machine.modes[mode];
        for form in alternatives {
            if form.traits.steps {
                data.stepping.push(form);
            } else {
                data.alternatives.push(self.machine.forms.push(form));
            }
        }
        Ok(())
    }

    /// Reads the value of an alternative, any side effects, its text and its attributes.
    fn read_alternative(
        &self,
        source: &'a Source,
        parser: &mut Parser<'a>,
    ) -> Result<Declaration<'a>, Diagnostic> {
        let value = parser.expr()?;
        let is_condition = value.args.iter().any(|arg| arg.kind == ExprKind::Name("flags"));
        let mut declaration = Declaration::default();
        declaration.statements.push(Statement::Yield(value));
        while parser.eat(";") {
            let register = parser.expr()?;
            if is_condition || register.as_name().is_none() || !parser.eat("<-") {
                let remedy = "write it like `load(r); r <- add(r, 2)`";
                return Err(source.error(
                    register.span,
                    "a mode cannot have this side effect",
                    remedy,
                ));
            }
            declaration.statements.push(Statement::Assign(register, parser.expr()?));
            declaration.traits.steps = true;
        }
        declaration.read_template(source, parser)?;
        declaration.read_attributes(parser)?;
        Ok(declaration)
    }

    fn find_mode(&self, name: &str) -> Option<Mode> {
        self.machine.modes.iter().find(|(_, mode)| mode.name == name).map(|(mode, _)| mode)
    }

    fn read_statement(
        &self,
        parser: &mut Parser<'a>,
        declaration: &mut Declaration<'a>,
    ) -> Result<(), Diagnostic> {
        let plain =
            [("return", Transfer::Return), ("trap", Transfer::Trap), ("fence", Transfer::Fence)];
        if let Some((_, transfer)) = plain.into_iter().find(|plain| parser.eat(plain.0)) {
            declaration.statements.push(Statement::Plain(transfer));
        } else if parser.eat("clobber") {
            for name in parser.separated(|parser| parser.word("a register or `flags`"))? {
                match name.text {
                    "flags" => declaration.clobbers_flags = true,
                    text => declaration.clobbers.insert(self.find_register(parser, text, name)?),
                }
            }
        } else if parser.eat("temp") {
            declaration
                .statements
                .extend(parser.separated(Parser::expr)?.into_iter().map(Statement::Temporary));
        } else {
            let first = parser.expr()?;
            declaration.statements.push(match (first.kind, parser.eat("<-")) {
                (ExprKind::Name("flags"), true) => {
                    Statement::Flags(parser.expr()?, self.read_conditions(parser)?)
                }
                (_, true) => Statement::Assign(first, parser.expr()?),
                (_, false) => Statement::Effect(first),
            });
        }
        Ok(())
    }

    /// Reads `only` and the comparisons after it, which may be those of a table.
    fn read_conditions(
        &self,
        parser: &mut Parser<'a>,
    ) -> Result<Option<Vec<Operator>>, Diagnostic> {
        if !parser.eat("only") {
            return Ok(None);
        }
        let start = parser.last();
        let rows = self.macros.table_rows(parser)?;
        let comparison = |expr: &Expr<'_>| {
            Operator::from_name(expr.as_name()?.text).filter(|operator| operator.is_comparison())
        };
        let comparisons: Option<Vec<Operator>> = rows.iter().flatten().map(comparison).collect();
        comparisons.map(Some).ok_or_else(|| {
            parser.source.error(
                start.to(parser.last()),
                "expected a comparison, or a table of them",
                "write `only eq, ne`",
            )
        })
    }

    /// The forms for each choice of types at which `declaration`, with `row` filled in, applies.
    fn forms(
        &self,
        source: &'a Arc<Source>,
        declaration: &Declaration<'a>,
        row: &Row<'a>,
    ) -> Result<Vec<Form>, Diagnostic> {
        let registers = &self.machine.registers;
        let stack = &registers[self.machine.convention.stack].name;
        let mut checker = TransferChecker {
            source,
            scope: Scope::new(source, self.machine.layout.pointer),
            transfers: Vec::new(),
            temporaries: Vec::new(),
            result: None,
        };
        checker.scope.stack = Some(stack.clone());
        checker.scope.operators = &self.rules.operators;
        let expand = |expr: &Expr<'a>| self.macros.expand(source, expr, row);
        let statements = declaration
            .statements
            .iter()
            .map(|statement| statement.try_map(expand))
            .collect::<Result<Vec<_>, _>>()?;
        checker.check(&statements)?;
        let guards = declaration
            .guards
            .iter()
            .map(|guard| checker.scope.number(&expand(guard)?))
            .collect::<Result<Vec<_>, _>>()?;
        let template = declaration.template.check(source, &self.macros, row, &mut checker.scope)?;
        let cost_of = |expr: &Option<Expr<'a>>| {
            expr.as_ref().map_or(Ok(0.0), |expr| cost(source, &expand(expr)?))
        };
        let cost = Cost { time: cost_of(&declaration.time)?, size: cost_of(&declaration.size)? };
        let roles = checker
            .scope
            .variables
            .iter()
            .map(|(var, variable)| self.role(&checker, var, variable))
            .collect::<Result<Vec<_>, _>>()?;
        let (typing, renumber) = checker.scope.finish();
        let instantiate = |types: &[Type]| {
            let fix = |ty: TypeRef| TypeRef::Fixed(renumber(ty).resolve(types));
            let fixed = |term: &Term| {
                let mut term = term.clone();
                term.map_types(&fix);
                term
            };
            let types = checker
                .scope
                .variables
                .values()
                .map(|variable| fix(TypeRef::Var(variable.ty)).resolve(&[]));
            let variables: PrimaryMap<Var, Variable> =
                roles.iter().zip(types).map(|(&role, ty)| Variable { role, ty }).collect();
            Form {
                template: template.map_types(&fix),
                variables,
                transfers: checker
                    .transfers
                    .iter()
                    .map(|transfer| transfer.map_terms(fixed))
                    .collect(),
                guards: guards.iter().map(fixed).collect(),
                clobbers: declaration.clobbers,
                clobbers_flags: declaration.clobbers_flags,
                keeps_upper: declaration.keeps_upper,
                traits: declaration.traits,
                cost,
                source: Arc::clone(source),
                span: declaration.span,
            }
        };
        let forms = typing
            .instances(registers.held_types())
            .take(MAX_INSTANCES + 1)
            .map(|types| instantiate(&types));
        let forms: Vec<Form> = forms.filter(|form| self.fits_registers(form)).collect();
        if forms.is_empty() || forms.len() > MAX_INSTANCES {
            let cause = if forms.is_empty() {
                "this applies at no types that the machine's registers hold"
            } else {
                "this applies at too many types"
            };
            return Err(source.error(
                declaration.span,
                cause,
                "check its type suffixes and conversions",
            ));
        }
        let mut unfolded = Vec::new();
        for form in forms {
            let forms = self.machine.unfold(form)?;
            let terms = forms.iter().flat_map(|form| {
                form.transfers.iter().flat_map(Transfer::terms).chain(&form.guards)
            });
            let parts = PARTS_PER_FORM * forms.len() + terms.flat_map(Term::walk).count();
            self.macros.charge(source, declaration.span, parts)?;
            unfolded.extend(forms);
        }
        Ok(unfolded)
    }

    fn fits_registers(&self, form: &Form) -> bool {
        let registers = &self.machine.registers;
        let fits = |role: Role, ty: Type| match role {
            Role::Register { fixed: Some(register), .. } => registers.holds(register, ty),
            Role::Register { .. } | Role::Temporary => registers.class_for(ty).is_some(),
            _ => true,
        };
        form.variables.values().all(|variable| fits(variable.role, variable.ty))
            && form.transfers.iter().all(|transfer| match transfer {
                Transfer::Assign(var, value) => {
                    registers.class_for(value.fixed_type())
                        == registers.class_for(form.variables[*var].ty)
                }
                _ => true,
            })
    }

    fn role(
        &self,
        checker: &TransferChecker<'a>,
        var: Var,
        variable: &rewright_terms::Variable<'a>,
    ) -> Result<Role, Diagnostic> {
        Ok(match (variable.binding, variable.mode) {
            (Binding::Constant, _) => Role::Constant,
            (Binding::Symbol, _) => Role::Symbol,
            (Binding::Label, _) => Role::Label,
            (Binding::Memory, _) => Role::Memory,
            (Binding::Value, Some(name)) => {
                Role::Mode(self.find_mode(name.text).ok_or_else(|| {
                    let known = self.machine.modes.values().map(|mode| mode.name.as_str());
                    checker.source.error(
                        name.span,
                        format!("unknown mode `{}`", name.text),
                        suggest(name.text, known, "declare it first, with `mode`"),
                    )
                })?)
            }
            _ if variable.name.text == "flags"
                && matches!(checker.transfers[..], [Transfer::Condition(_)]) =>
            {
                Role::Flags
            }
            _ if variable.name.text == "flags" => {
                let remedy =
                    "test them in a mode, as in `mode cond = eq(flags) \"e\"`, and use that";
                return Err(checker.source.error(
                    variable.name.span,
                    "the flags cannot be read here",
                    remedy,
                ));
            }
            _ if checker.temporaries.contains(&var) => Role::Temporary,
            _ => Role::Register {
                fixed: self.machine.registers.find(variable.name.text),
                read: checker
                    .transfers
                    .iter()
                    .flat_map(Transfer::terms)
                    .any(|term| term.mentions(var)),
                written: checker
                    .transfers
                    .iter()
                    .any(|transfer| matches!(transfer, Transfer::Assign(to, _) if *to == var)),
            },
        })
    }
}

/// The most forms that the type variables of one declaration may make.
const MAX_INSTANCES: usize = 100;

/// As how many parts a form counts against the limit on expansion, beside those of its terms.
const PARTS_PER_FORM: usize = 32;

/// A cost: a number, or a sum or product of them.
fn cost(source: &Source, expr: &Expr<'_>) -> Result<f32, Diagnostic> {
    use rewright_syntax::Infix::{Plus, Times};
    let value = match expr.kind {
        ExprKind::Integer(number) => number as f32,
        ExprKind::Float(number) => number as f32,
        ExprKind::Infix(Plus) => cost(source, &expr.args[0])? + cost(source, &expr.args[1])?,
        ExprKind::Infix(Times) => cost(source, &expr.args[0])? * cost(source, &expr.args[1])?,
        _ => f32::NAN,
    };
    if (0.0..=1e6).contains(&value) {
        Ok(value)
    } else {
        Err(source.error(
            expr.span,
            "this is not a cost",
            "write a number from 0 to 1000000, such as 3 or 0.5",
        ))
    }
}

impl<'a> Declaration<'a> {
    fn read_template(
        &mut self,
        source: &'a Source,
        parser: &mut Parser<'a>,
    ) -> Result<(), Diagnostic> {
        self.template = TemplateSyntax::parse(source, parser.text("assembly text")?)?;
        self.span = parser.last();
        while parser.peek().kind == TokenKind::Text {
            self.template.extend(TemplateSyntax::parse(source, parser.text("assembly text")?)?);
        }
        Ok(())
    }

    fn read_attributes(&mut self, parser: &mut Parser<'a>) -> Result<(), Diagnostic> {
        loop {
            if parser.at("if") {
                self.guards.extend(parser.guards()?);
            } else if parser.eat("time") {
                self.time = Some(parser.expr()?);
            } else if parser.eat("size") {
                self.size = Some(parser.expr()?);
            } else if parser.eat("keeps") {
                parser.expect("upper", "write `keeps upper`")?;
                self.keeps_upper = true;
            } else if parser.eat("gives") {
                self.traits.gives = Some(super::settings::extension(parser)?);
            } else if parser.eat("reach") {
                self.traits.reach = Some(parser.count()?);
            } else if parser.eat("apart") {
                self.traits.is_apart = true;
            } else {
                return Ok(());
            }
        }
    }
}
