//! Reading the lines of a description that state registers, conventions, directives and tools.

use super::loader::Loader;
use crate::machine::{
    Class, ClassData, Directive, EvenGroups, Groups, ListField, Register, RegisterData, Registers,
};
use rewright_ir::{Diagnostic, Operator, Type};
use rewright_syntax::{Expr, ExprKind, Infix, Name, Parser, TokenKind, suggest};
use rewright_terms::TypeSet;

type Reader = for<'a> fn(&mut Loader<'a>, &mut Parser<'a>) -> Result<(), Diagnostic>;

/// A table entry that stores what `$read` gives in a field of the machine.
macro_rules! field {
    ($($field:ident).+, |$loader:pat_param, $parser:pat_param| $read:expr) => {
        |loader, parser| {
            let ($loader, $parser) = (&*loader, parser);
            loader.machine.$($field).+ = $read;
            Ok(())
        }
    };
}

const SETTINGS: &[(&str, Reader)] = &[
    ("pointer", |loader, parser| loader.read_pointer(parser)),
    ("unaligned", field!(layout.unaligned_access, |_, _| true)),
    (
        "triple",
        field!(toolchain.triple, |_, parser| parser.text("a target triple")?.text.to_owned()),
    ),
    ("clang", field!(toolchain.clang, |_, parser| command(parser)?)),
    ("driver", field!(toolchain.drivers, |_, parser| parser.separated(command)?)),
    ("emulator", field!(toolchain.emulator, |_, parser| command(parser)?)),
    (
        "runtime",
        field!(toolchain.runtime, |_, parser| Some(
            parser.text("the name of a C file")?.text.to_owned()
        )),
    ),
    ("class", |loader, parser| loader.read_class(parser)),
    ("spell", |loader, parser| loader.read_spelling(parser)),
    ("upper", field!(upper, |_, parser| Some((read_type(parser)?, extension(parser)?)))),
    ("stack", |loader, parser| loader.read_stack(parser)),
    ("frame", field!(convention.frame, |loader, parser| Some(loader.register(parser)?))),
    ("link", field!(convention.link, |loader, parser| Some(loader.register(parser)?))),
    ("scratch", field!(convention.scratch, |loader, parser| Some(loader.register(parser)?))),
    (
        "reserved",
        field!(convention.reserved, |loader, parser| loader
            .registers(parser)?
            .into_iter()
            .collect()),
    ),
    (
        "preserved",
        field!(convention.preserved, |loader, parser| loader
            .registers(parser)?
            .into_iter()
            .collect()),
    ),
    ("preserved-bytes", field!(convention.preserved_bytes, |_, parser| Some(small_count(parser)?))),
    ("arguments", field!(convention.arguments, |loader, parser| loader.registers(parser)?)),
    ("results", field!(convention.results, |loader, parser| loader.registers(parser)?)),
    ("extend", field!(convention.extend, |_, parser| int_type(parser)?)),
    (
        "always-extend",
        field!(convention.always_extend, |_, parser| Some((int_type(parser)?, extension(parser)?))),
    ),
    ("in-memory", field!(convention.in_memory, |_, parser| types(parser)?)),
    ("handed-over", field!(convention.handed_over, |_, parser| types(parser)?)),
    (
        "overflow-class",
        field!(convention.overflow_class, |loader, parser| Some(loader.class(parser)?)),
    ),
    ("groups", field!(convention.groups, |_, parser| choice(parser, Groups::NAMES)?)),
    ("even-groups", field!(convention.even_groups, |_, parser| choice(parser, EvenGroups::NAMES)?)),
    (
        "variadic-class",
        field!(convention.variadic.class, |loader, parser| Some(loader.class(parser)?)),
    ),
    (
        "result-address",
        field!(convention.result_address, |loader, parser| Some(loader.register(parser)?)),
    ),
    ("returns-result-address", field!(convention.returns_result_address, |_, _| true)),
    (
        "variadic-count",
        field!(convention.variadic.count, |loader, parser| Some((
            loader.class(parser)?,
            loader.register(parser)?
        ))),
    ),
    (
        "variadic-save",
        field!(convention.variadic.saves, |loader, parser| {
            parser.separated(|parser| {
                Ok((loader.class(parser)?, read_type(parser)?, small_count(parser)?))
            })?
        }),
    ),
    ("variadic-list", |loader, parser| loader.read_list(parser)),
    ("jump-table", field!(jump_table, |_, parser| Some(int_type(parser)?))),
    (
        "clear-cache",
        field!(clear_cache, |_, parser| {
            let (name, mut more) = (parser.text("the name of a function")?.text, Vec::new());
            while parser.eat(",") {
                more.push(parser.count()?);
            }
            Some((name.to_owned(), more))
        }),
    ),
    ("recost", |loader, parser| loader.read_recost(parser)),
    ("text", |loader, parser| loader.read_text(parser)),
];

impl<'a> Loader<'a> {
    pub(super) fn read_setting(
        &mut self,
        keyword: Name<'a>,
        parser: &mut Parser<'a>,
    ) -> Result<(), Diagnostic> {
        let Some((_, read)) = SETTINGS.iter().find(|setting| setting.0 == keyword.text) else {
            let known = SETTINGS
                .iter()
                .map(|setting| setting.0)
                .chain(["inst", "mode", "operator", "rule", "table", "define"]);
            let remedy = match keyword.text {
                "include" => "move it to the top of the file".to_owned(),
                other => {
                    suggest(other, known, "the manual's page on machines lists the declarations")
                }
            };
            return Err(parser.source.error(
                keyword.span,
                format!("`{}` cannot start a declaration here", keyword.text),
                remedy,
            ));
        };
        read(self, parser)?;
        if parser.on_line() {
            Err(parser.expected("the end of the line", "put each declaration on its own line"))
        } else {
            Ok(())
        }
    }

    fn read_pointer(&mut self, parser: &mut Parser<'a>) -> Result<(), Diagnostic> {
        let pointer = read_type(parser)?;
        if !matches!(pointer, Type::I16 | Type::I32 | Type::I64) || self.has_stack {
            return Err(parser.source.error(
                parser.last(),
                "pointers cannot have this type here",
                "give i16, i32 or i64, once, before `stack`",
            ));
        }
        self.machine.layout.pointer = pointer;
        self.machine.layout.va_list_bytes = pointer.bytes();
        self.rules.pointer = pointer;
        Ok(())
    }

    fn read_class(&mut self, parser: &mut Parser<'a>) -> Result<(), Diagnostic> {
        let remedy = "write `class NAME holds TYPES = REGISTERS`";
        let name = parser.word("a name for the class")?;
        parser.expect("holds", remedy)?;
        let holds = types(parser)?;
        parser.expect("=", remedy)?;
        let names = names(parser)?;
        let registers = &mut self.machine.registers;
        let error =
            |cause: String, remedy: &str| Err(parser.source.error(name.span, cause, remedy));
        if registers.classes.len() == Registers::MAX_CLASSES
            || names.len() > Registers::MAX_IN_CLASS
        {
            let cause = format!(
                "a machine has at most {} classes of {} registers",
                Registers::MAX_CLASSES,
                Registers::MAX_IN_CLASS
            );
            return error(cause, "leave some out");
        }
        if let Some(ty) = (holds & registers.held_types()).iter().next() {
            return error(format!("another class holds {ty} already"), "give each type one class");
        }
        let class = registers.classes.push(ClassData {
            name: name.text.to_owned(),
            holds,
            members: Vec::new(),
        });
        for (number, (name, _)) in names.into_iter().enumerate() {
            if registers.find(&name).is_some() {
                return error(format!("register `{name}` is declared twice"), "remove one");
            }
            let register = registers.registers.push(RegisterData {
                name,
                class,
                number,
                spellings: Vec::new(),
            });
            registers.classes[class].members.push(register);
        }
        Ok(())
    }

    fn read_spelling(&mut self, parser: &mut Parser<'a>) -> Result<(), Diagnostic> {
        let class = self.class(parser)?;
        let types =
            if parser.peek().kind == TokenKind::Text { TypeSet::VALUES } else { types(parser)? };
        let text = parser.text("the spellings")?;
        let spellings: Vec<String> = text.text.split_whitespace().flat_map(unfold).collect();
        let registers = &mut self.machine.registers;
        let members = &registers.classes[class].members;
        if spellings.len() != members.len() {
            let cause =
                format!("there are {} spellings for {} registers", spellings.len(), members.len());
            return Err(parser.source.error(
                text.span,
                cause,
                "give one for each register of the class, in order",
            ));
        }
        for (&register, spelling) in members.iter().zip(spellings) {
            registers.registers[register].spellings.push((types, spelling));
        }
        Ok(())
    }

    fn read_stack(&mut self, parser: &mut Parser<'a>) -> Result<(), Diagnostic> {
        let remedy =
            "write `stack REGISTER align BYTES`, with a power of two, after a `pointer` line";
        let stack = self.register(parser)?;
        if !self.machine.registers.holds(stack, self.machine.layout.pointer) {
            return Err(parser.source.error(
                parser.last(),
                "this register cannot hold a pointer",
                remedy,
            ));
        }
        parser.expect("align", remedy)?;
        let align = small_count(parser)?;
        if !align.is_power_of_two() {
            return Err(parser.source.error(
                parser.last(),
                "the stack cannot be aligned to this",
                remedy,
            ));
        }
        (self.machine.convention.stack, self.machine.convention.stack_align) = (stack, align);
        self.has_stack = true;
        Ok(())
    }

    fn read_list(&mut self, parser: &mut Parser<'a>) -> Result<(), Diagnostic> {
        let mut size = 0u32;
        let list = parser.separated(|parser| {
            let ty = if parser.eat("ptr") { self.machine.layout.pointer } else { int_type(parser)? };
            let mut field = ListField { offset: size.next_multiple_of(ty.bytes().max(1)), ty, ..ListField::default() };
            size = field.offset + ty.bytes();
            let sum = parser.expr()?;
            if self.add_terms(&mut field, &sum, 1).is_none() || field.is_address() && ty != self.machine.layout.pointer {
                let remedy = "add up numbers and `N * used(CLASS)`, and for a `ptr` also `overflow` or `saved(CLASS)`";
                return Err(parser.source.error(sum.span, "a field of the list cannot be this", remedy));
            }
            Ok(field)
        })?;
        self.machine.convention.variadic.list = list;
        self.machine.layout.va_list_bytes = size;
        Ok(())
    }

    fn add_terms(&self, field: &mut ListField, sum: &Expr<'_>, factor: i16) -> Option<()> {
        let class = |name: &Expr<'_>| self.machine.registers.find_class(name.as_name()?.text);
        match (sum.kind, &sum.args[..]) {
            (ExprKind::Integer(number), _) => {
                field.constant += i64::from(i16::try_from(number).ok()?.checked_mul(factor)?)
            }
            (ExprKind::Name("overflow"), _) if factor == 1 => field.overflow = true,
            (_, [name]) if sum.calls("saved") && factor == 1 => field.saved = Some(class(name)?),
            (_, [name]) if sum.calls("used") => field.used.push((class(name)?, factor.into())),
            (
                ExprKind::Infix(Infix::Times),
                [Expr { kind: ExprKind::Integer(number), .. }, right],
            ) => {
                self.add_terms(field, right, factor.checked_mul(i16::try_from(*number).ok()?)?)?;
            }
            (ExprKind::Infix(infix @ (Infix::Plus | Infix::Minus)), [left, right]) => {
                self.add_terms(field, left, factor)?;
                self.add_terms(
                    field,
                    right,
                    if infix == Infix::Plus { factor } else { factor.checked_neg()? },
                )?;
            }
            _ => return None,
        }
        Some(())
    }

    fn read_text(&mut self, parser: &mut Parser<'a>) -> Result<(), Diagnostic> {
        let name = parser.hyphenated("the name of a directive")?;
        let Some(&(directive, _, holes)) = Directive::ALL.iter().find(|entry| entry.1 == name.text)
        else {
            let remedy = suggest(
                name.text,
                Directive::ALL.iter().map(|entry| entry.1),
                "the manual's page on machines lists them",
            );
            return Err(parser.source.error(
                name.span,
                format!("unknown directive `{}`", name.text),
                remedy,
            ));
        };
        let text = parser.text("the directive's text")?;
        self.machine.directives.set(directive, text.text).map_err(|hole| {
            let remedy = if holes.is_empty() {
                "remove it".to_owned()
            } else {
                format!("use only: {}", holes.join(", "))
            };
            parser.source.error(text.span, format!("`{}` has no hole `{hole}`", name.text), remedy)
        })
    }

    fn class(&self, parser: &mut Parser<'a>) -> Result<Class, Diagnostic> {
        let name = parser.word("a class")?;
        self.machine.registers.find_class(name.text).ok_or_else(|| {
            parser.source.error(
                name.span,
                format!("unknown class `{}`", name.text),
                "declare it first, with `class`",
            )
        })
    }

    fn register(&self, parser: &mut Parser<'a>) -> Result<Register, Diagnostic> {
        let name = parser.word("a register")?;
        self.find_register(parser, name.text, name)
    }

    fn registers(&self, parser: &mut Parser<'a>) -> Result<Vec<Register>, Diagnostic> {
        names(parser)?.iter().map(|(text, name)| self.find_register(parser, text, *name)).collect()
    }

    pub(super) fn find_register(
        &self,
        parser: &Parser<'a>,
        text: &str,
        at: Name<'a>,
    ) -> Result<Register, Diagnostic> {
        let registers = &self.machine.registers;
        registers.find(text).ok_or_else(|| {
            let known = registers.registers.values().map(|register| register.name.as_str());
            parser.source.error(
                at.span,
                format!("unknown register `{text}`"),
                suggest(text, known, "declare it first, with `class`"),
            )
        })
    }
}

pub(super) fn read_type(parser: &mut Parser<'_>) -> Result<Type, Diagnostic> {
    let ty = Type::from_name(parser.text_ahead(0))
        .ok_or_else(|| parser.expected("a type", "write one such as i32 or f64"))?;
    parser.take();
    Ok(ty)
}

fn int_type(parser: &mut Parser<'_>) -> Result<Type, Diagnostic> {
    match read_type(parser)? {
        ty @ (Type::I8 | Type::I16 | Type::I32 | Type::I64) => Ok(ty),
        _ => Err(parser.source.error(
            parser.last(),
            "this type cannot serve here",
            "give i8, i16, i32 or i64",
        )),
    }
}

fn types(parser: &mut Parser<'_>) -> Result<TypeSet, Diagnostic> {
    let mut types = vec![read_type(parser)?];
    while parser.on_line() && parser.peek().kind == TokenKind::Word {
        types.push(read_type(parser)?);
    }
    Ok(TypeSet::of(&types))
}

fn small_count(parser: &mut Parser<'_>) -> Result<u32, Diagnostic> {
    match parser.count()? {
        count @ 1..=4096 => Ok(count),
        _ => Err(parser.source.error(
            parser.last(),
            "this many bytes cannot serve here",
            "give a number from 1 to 4096",
        )),
    }
}

fn choice<T: Copy>(parser: &mut Parser<'_>, choices: &[(&str, T)]) -> Result<T, Diagnostic> {
    let names = || choices.iter().map(|choice| choice.0).collect::<Vec<_>>().join(", ");
    let chosen = choices.iter().find(|choice| parser.eat(choice.0)).map(|choice| choice.1);
    chosen.ok_or_else(|| parser.expected("a choice", &format!("write one of: {}", names())))
}

pub(super) fn extension(parser: &mut Parser<'_>) -> Result<Operator, Diagnostic> {
    let operator = Operator::from_name(parser.text_ahead(0))
        .filter(|operator| matches!(operator, Operator::ZExt | Operator::SExt));
    let operator = operator
        .ok_or_else(|| parser.expected("`zext` or `sext`", "say how the value is extended"))?;
    parser.take();
    Ok(operator)
}

fn command(parser: &mut Parser<'_>) -> Result<Vec<String>, Diagnostic> {
    Ok(parser.text("a command")?.text.split_whitespace().map(str::to_owned).collect())
}

/// The names on the rest of the line, with ranges unfolded, each with where it stands.
fn names<'a>(parser: &mut Parser<'a>) -> Result<Vec<(String, Name<'a>)>, Diagnostic> {
    let mut all = Vec::new();
    while parser.on_line() {
        let mut name = parser.word("a register")?;
        if parser.eat("..") {
            name.span = name.span.to(parser.word("the last register of the range")?.span);
        }
        all.extend(unfold(parser.source.slice(name.span)).into_iter().map(|text| (text, name)));
    }
    Ok(all)
}

/// The names that a range such as `%r8d..%r15d` stands for. Anything else stands for itself.
fn unfold(word: &str) -> Vec<String> {
    fn parts(name: &str) -> Option<(&str, u8, &str)> {
        let (prefix, rest) = name.split_at(name.find(|c: char| c.is_ascii_digit())?);
        let (digits, suffix) =
            rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
        Some((prefix, digits.parse().ok()?, suffix))
    }
    match word.split_once("..").and_then(|(first, last)| parts(first).zip(parts(last))) {
        Some(((prefix, first, suffix), (_, last, _))) => {
            (first..=last).map(|number| format!("{prefix}{number}{suffix}")).collect()
        }
        None => vec![word.to_owned()],
    }
}
