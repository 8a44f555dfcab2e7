//! A cursor over tokens that reads names, numbers and expressions.

use crate::expr::INFIXES;
use crate::lexer::tokenize;
use crate::{Expr, ExprKind, Infix, Name, Token, TokenKind};
use rewright_ir::{Diagnostic, Source, Span};

/// The most parts that one expression may have. This bounds all recursion over expressions.
pub(super) const MAX_EXPRESSION: usize = 400;

/// The newest version of the rule, schedule and machine formats.
const FORMAT_VERSION: u32 = 1;

pub struct Parser<'a> {
    pub source: &'a Source,
    tokens: Vec<Token>,
    next: usize,
    parts: usize,
    /// Whether `x: mode` is one expression.
    has_modes: bool,
}

impl<'a> Parser<'a> {
    /// A parser for a whole file, past its optional `format` line.
    pub fn new(source: &'a Source) -> Result<Parser<'a>, Diagnostic> {
        let mut parser = Parser::within(source, Span::new(0, source.text.len()))?;
        if parser.ahead(1).kind == TokenKind::Integer && parser.eat("format") {
            let version = parser.count()?;
            if version != FORMAT_VERSION {
                let cause = format!(
                    "this file is in format {version}, and this release reads format {FORMAT_VERSION}"
                );
                return Err(source.error(parser.last(), cause, "use a newer Rewright"));
            }
        }
        Ok(parser)
    }

    /// A parser for part of a file.
    pub fn within(source: &'a Source, range: Span) -> Result<Parser<'a>, Diagnostic> {
        Ok(Parser { source, tokens: tokenize(source, range)?, next: 0, parts: 0, has_modes: true })
    }

    pub fn ahead(&self, distance: usize) -> Token {
        self.tokens[(self.next + distance).min(self.tokens.len() - 1)]
    }

    pub fn peek(&self) -> Token {
        self.ahead(0)
    }

    /// The text of the token `distance` places ahead.
    pub fn text_ahead(&self, distance: usize) -> &'a str {
        self.source.slice(self.ahead(distance).span)
    }

    /// The span of the token last taken.
    pub fn last(&self) -> Span {
        self.tokens[self.next.saturating_sub(1)].span
    }

    pub fn at_end(&self) -> bool {
        self.peek().kind == TokenKind::End
    }

    pub fn at(&self, text: &str) -> bool {
        let Span { start, end } = self.peek().span;
        (end - start) as usize == text.len() && self.text_ahead(0) == text
    }

    /// Whether the next token is on the same line as the last.
    pub fn on_line(&self) -> bool {
        !self.peek().starts_line
    }

    fn touches_last(&self) -> bool {
        self.peek().span.start == self.last().end && !self.at_end()
    }

    pub fn take(&mut self) -> Name<'a> {
        let name = Name { text: self.text_ahead(0), span: self.peek().span };
        self.next = (self.next + 1).min(self.tokens.len() - 1);
        name
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        self.next += usize::from(found);
        found
    }

    /// An error saying that `wanted` should come next.
    pub fn expected(&self, wanted: &str, remedy: &str) -> Diagnostic {
        let found = match self.peek().kind {
            TokenKind::End => "nothing more".to_owned(),
            _ => format!("`{}`", self.text_ahead(0)),
        };
        self.source.error(self.peek().span, format!("expected {wanted}, found {found}"), remedy)
    }

    pub fn expect(&mut self, text: &str, remedy: &str) -> Result<(), Diagnostic> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"), remedy)) }
    }

    pub fn word(&mut self, wanted: &str) -> Result<Name<'a>, Diagnostic> {
        match self.peek().kind {
            TokenKind::Word => Ok(self.take()),
            _ => Err(self.expected(wanted, "a name starts with a letter")),
        }
    }

    /// A name that may hold hyphens, such as `mul-pow2`.
    pub fn hyphenated(&mut self, wanted: &str) -> Result<Name<'a>, Diagnostic> {
        let mut span = self.word(wanted)?.span;
        while self.touches_last()
            && (self.at("-") || matches!(self.peek().kind, TokenKind::Word | TokenKind::Integer))
        {
            span = span.to(self.take().span);
        }
        Ok(Name { text: self.source.slice(span), span })
    }

    /// A hyphenated name, or that of a merge, such as `cmp+b.eq=>cbz`.
    pub fn rule_name(&mut self, wanted: &str) -> Result<Name<'a>, Diagnostic> {
        let mut span = self.hyphenated(wanted)?.span;
        while self.touches_last() && ["+", ".", "=>"].iter().any(|mark| self.at(mark)) {
            self.take();
            span = span.to(self.hyphenated("a mnemonic")?.span);
        }
        Ok(Name { text: self.source.slice(span), span })
    }

    /// Quoted text, without its quotes.
    pub fn text(&mut self, wanted: &str) -> Result<Name<'a>, Diagnostic> {
        if self.peek().kind != TokenKind::Text {
            return Err(self.expected(wanted, "put it in double quotes"));
        }
        let quoted = self.take().span;
        let span = Span { start: quoted.start + 1, end: quoted.end - 1 };
        Ok(Name { text: self.source.slice(span), span })
    }

    /// A whole number that is not negative.
    pub fn count(&mut self) -> Result<u32, Diagnostic> {
        if self.peek().kind != TokenKind::Integer {
            return Err(self.expected("a whole number", "write one, such as 4"));
        }
        u32::try_from(self.integer()?).map_err(|_| {
            self.source.error(self.last(), "this number is too large", "keep it below 2^32")
        })
    }

    /// A cost: a number that is not negative, perhaps with a fraction.
    pub fn cost(&mut self) -> Result<f32, Diagnostic> {
        let is_number = matches!(self.peek().kind, TokenKind::Integer | TokenKind::Float);
        match self.text_ahead(0).parse::<f32>() {
            Ok(cost) if is_number && cost <= 1e6 => {
                self.take();
                Ok(cost)
            }
            _ => Err(self.expected("a cost", "write a number from 0 to 1000000, such as 3 or 0.5")),
        }
    }

    fn integer(&mut self) -> Result<i128, Diagnostic> {
        let token = self.take();
        let digits = token.text.replace('_', "");
        let (digits, radix) = match digits.split_at_checked(2) {
            Some(("0x", rest)) => (rest, 16),
            Some(("0b", rest)) => (rest, 2),
            _ => (&digits[..], 10),
        };
        i128::from_str_radix(digits, radix).map_err(|error| {
            let remedy = "write it in decimal, or after `0x` or `0b`, in at most 127 bits";
            self.source.error(token.span, format!("cannot read this number: {error}"), remedy)
        })
    }

    /// Items that `item` reads, with commas between them.
    pub fn separated<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<Vec<T>, Diagnostic> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// The same in parentheses, perhaps none.
    pub fn parenthesized<T>(
        &mut self,
        item: impl FnMut(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<Vec<T>, Diagnostic> {
        self.expect("(", "put the list in parentheses")?;
        let items = if self.at(")") { Vec::new() } else { self.separated(item)? };
        self.expect(")", "separate operands with commas, and close each parenthesis")?;
        Ok(items)
    }

    /// The conditions after `if`, or none.
    pub fn guards(&mut self) -> Result<Vec<Expr<'a>>, Diagnostic> {
        if self.eat("if") { self.separated(Parser::expr) } else { Ok(Vec::new()) }
    }

    pub fn expr(&mut self) -> Result<Expr<'a>, Diagnostic> {
        self.parts = 0;
        self.infix(0)
    }

    /// Expressions with semicolons between them. Together they may be as large as one.
    pub fn sequence(&mut self) -> Result<Vec<Expr<'a>>, Diagnostic> {
        let mut items = vec![self.expr()?];
        while self.eat(";") {
            items.push(self.infix(0)?);
        }
        Ok(items)
    }

    /// An expression that a colon may follow.
    pub fn expr_before_colon(&mut self) -> Result<Expr<'a>, Diagnostic> {
        self.has_modes = false;
        let expr = self.expr();
        self.has_modes = true;
        expr
    }

    fn infix(&mut self, tighter_than: u8) -> Result<Expr<'a>, Diagnostic> {
        let mut left = self.prefix()?;
        // A `|` that starts a line separates a mode's alternatives.
        while self.peek().kind == TokenKind::Mark
            && !matches!(self.text_ahead(0).as_bytes(), [b',' | b')'])
            && (self.on_line() || !self.at("|"))
        {
            let Some(&(infix, _, binding)) = INFIXES.iter().find(|entry| self.at(entry.1)) else {
                break;
            };
            if binding <= tighter_than {
                break;
            }
            self.take();
            let right = self.infix(binding)?;
            let span = left.span.to(right.span);
            left = Expr::new(ExprKind::Infix(infix), vec![left, right], span);
        }
        Ok(left)
    }

    fn prefix(&mut self) -> Result<Expr<'a>, Diagnostic> {
        self.parts += 1;
        let start = self.peek().span;
        if self.parts > MAX_EXPRESSION {
            let cause = format!("this expression has more than {MAX_EXPRESSION} parts");
            return Err(self.source.error(start, cause, "split it into smaller ones"));
        }
        let (infix, left) = match self.text_ahead(0) {
            "-" => (Infix::Minus, 0),
            "~" => (Infix::BitXor, -1),
            "!" => (Infix::Equal, 0),
            _ => return self.primary(),
        };
        self.take();
        let operand = self.prefix()?;
        let span = start.to(operand.span);
        Ok(match (infix, operand.kind) {
            (Infix::Minus, ExprKind::Integer(n)) => {
                Expr { kind: ExprKind::Integer(-n), span, ..operand }
            }
            (Infix::Minus, ExprKind::Float(x)) => {
                Expr { kind: ExprKind::Float(-x), span, ..operand }
            }
            _ => {
                let left = Expr::new(ExprKind::Integer(left), Vec::new(), start);
                Expr::new(ExprKind::Infix(infix), vec![left, operand], span)
            }
        })
    }

    fn primary(&mut self) -> Result<Expr<'a>, Diagnostic> {
        let start = self.peek().span;
        let mut kind = match self.peek().kind {
            TokenKind::Integer => ExprKind::Integer(self.integer()?),
            TokenKind::Float => ExprKind::Float(self.take().text.parse().map_err(|_| {
                self.source.error(start, "cannot read this number", "write it like 1.5 or 1.0e-3")
            })?),
            TokenKind::Text => ExprKind::Text(self.text("text")?.text),
            TokenKind::Word => ExprKind::Name(self.take().text),
            _ if self.eat("#") => ExprKind::Constant(self.word("a name for the constant")?.text),
            _ if self.eat("@") => ExprKind::Symbol(self.word("a name for the symbol")?.text),
            _ if self.eat("(") => {
                let inner = self.infix(0)?;
                self.expect(")", "close each parenthesis")?;
                return Ok(inner);
            }
            _ => {
                return Err(
                    self.expected("an expression", "write a name, a number or `operator(…)`")
                );
            }
        };
        let mut suffix = self.suffix();
        let mut args = Vec::new();
        if let ExprKind::Name(text) = kind {
            if self.at("(") && self.on_line() {
                kind = ExprKind::Call(Name { text, span: start });
                args = self.parenthesized(|parser| parser.infix(0))?;
            } else if self.eat("@") {
                kind = ExprKind::Bind(text);
                args.push(self.prefix()?);
            } else if self.has_modes && self.eat(":") {
                kind = ExprKind::InMode(text, self.word("the name of a mode")?);
                suffix = suffix.or(self.suffix());
            }
        }
        Ok(Expr { kind, suffix, args, span: start.to(self.last()) })
    }

    // Only a dot with no space on either side is a suffix; another ends a clause.
    fn suffix(&mut self) -> Option<Name<'a>> {
        let after = self.ahead(1);
        let attached = after.kind == TokenKind::Word && after.span.start == self.peek().span.end;
        (attached && self.touches_last() && self.eat(".")).then(|| self.take())
    }
}
