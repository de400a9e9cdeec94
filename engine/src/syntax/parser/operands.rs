//! Operands: names, literals and bracketed forms, with the selectors that follow them.

use super::slips::FIELD_WIDTH;
use super::{Context, Parser};
use crate::diagnostic::{Diagnostic, Edit, Hint};
use crate::source::Span;
use crate::syntax::ast::*;
use crate::syntax::literal::{self, Escapes, Fault};
use crate::syntax::token::{Kind, Token};

const KEYWORD_SIGN: &str = "the sign between a name and its value";

impl<'a> Parser<'a, '_> {
    pub(super) fn starts_expression(&self, kind: Kind) -> bool {
        use Kind::*;
        self.starts_type(kind)
            || matches!(kind, Number | Char | Text | InterpolationStart | Stop | If | Not | Plus | Minus | Error)
    }

    pub(super) fn operand(&mut self) -> Expr<'a> {
        // Most operands are a lone name or number, which needs none of the questions below.
        if self.kind() == Kind::Name && self.ahead(1).kind.ends_operand() {
            let name = self.take_name();
            return Expr { kind: ExprKind::Name(name.name), span: name.span };
        }
        if self.kind() == Kind::Number && self.ahead(1).kind.ends_operand() {
            let span = self.span(self.token());
            return Expr { kind: self.literal(), span };
        }
        self.measured(Self::selected_primary)
    }

    fn selected_primary(&mut self) -> Expr<'a> {
        let mut operand = self.primary();
        while let Some(selector) = self.selector(operand.kind) {
            if matches!(self.kind(), Kind::LeftBrace | Kind::Object | Kind::Branded) {
                self.reach(self.deepest + 1);
            }
            let kind = selector(self, self.alloc(operand));
            operand = self.node(operand.span.start, kind);
        }
        operand
    }

    /// The parser of the selector that comes next, if one does.
    fn selector(&self, base: ExprKind<'a>) -> Option<fn(&mut Self, &'a Expr<'a>) -> ExprKind<'a>> {
        let is_name = matches!(base, ExprKind::Name(_) | ExprKind::Select { .. });
        Some(match self.next() {
            Kind::Dot | Kind::Arrow => Self::selection_of,
            Kind::LeftParen => Self::call,
            Kind::LeftBracket => Self::index,
            Kind::Caret => |parser, base| {
                parser.bump();
                ExprKind::Dereference(base)
            },
            // In `if ready {`, the brace is a slip for `then`.
            Kind::LeftBrace if self.is_script && self.context.is_header && !self.is_header_closed_later() => {
                return None;
            }
            Kind::LeftBrace => Self::constructor,
            Kind::Object | Kind::Branded if is_name && !self.context.is_header => {
                |parser, base| parser.subtypes(*base).kind
            }
            _ => return None,
        })
    }

    /// Whether a `then`, `do` or `of` follows the braces that open here, before any other statement.
    fn is_header_closed_later(&self) -> bool {
        let mut depth = 0;
        let mut outside = self.tokens[self.at..].iter().filter(|token| {
            let was_outside = depth == 0;
            depth += i32::from(token.kind == Kind::LeftBrace) - i32::from(token.kind == Kind::RightBrace);
            was_outside
        });
        outside.nth(1).is_some_and(|token| match token.kind {
            Kind::Then | Kind::Do | Kind::Of => true,
            kind => !token.starts_line && !kind.closes_statements(),
        })
    }

    pub(super) fn selection_of(&mut self, base: &'a Expr<'a>) -> ExprKind<'a> {
        let dot = self.bump();
        let token = self.token();
        let is_member =
            if self.is_script { token.kind.is_word() && !token.starts_line } else { token.kind == Kind::Name };
        if is_member {
            return ExprKind::Select { base, member: self.take_name() };
        }
        self.expected(&format!("a name after `{}`", self.text(dot)));
        ExprKind::Select { base, member: self.missing_name() }
    }

    /// The `name :=` before an actual or an element.
    fn keyword(&mut self) -> Option<Ident> {
        let is_name = self.kind() == Kind::Name || self.is_script && self.kind().is_word();
        if !is_name || !matches!(self.ahead(1).kind, Kind::Assign | Kind::Colon) {
            return None;
        }
        let is_tight = self.ahead(1).end == self.ahead(2).start;
        if self.ahead(1).kind == Kind::Colon
            && is_tight
            && (self.ahead(2).kind, self.ahead(3).kind) == (Kind::Name, Kind::LeftParen)
        {
            self.bump();
            self.respell(Kind::Dot, "the call of a method");
            self.at -= 1;
            return None;
        }
        let keyword = self.take_name();
        if self.kind() == Kind::Colon {
            self.respell(Kind::Assign, KEYWORD_SIGN);
        }
        self.bump();
        Some(keyword)
    }

    /// A `:` after each keyword of one call or constructor is one mistake.
    fn join_keyword_slips(&mut self, first: usize, head: &Expr<'a>) {
        let is_colon = |slip: &Diagnostic| slip.message.starts_with(KEYWORD_SIGN) || slip.message == FIELD_WIDTH;
        if self.diagnostics.iter().skip(first).all(is_colon) {
            self.join_slips(first, self.since(head.span.start));
        }
    }

    fn call(&mut self, callee: &'a Expr<'a>) -> ExprKind<'a> {
        let (bracket, reported) = (self.token().start, self.diagnostics.len());
        let writes = self.is_script && matches!(self.source.slice(callee.span), "write" | "writeln");
        let actual = if writes { Self::written_actual } else { Self::actual };
        let actuals = self.bracketed(Kind::RightParen, |parser| parser.separated(Kind::RightParen, actual));
        self.join_keyword_slips(reported, callee);
        ExprKind::Call { callee, bracket, actuals: if self.is_lost { self.with_unread(actuals) } else { actuals } }
    }

    /// Ends the actuals with one for those that could not be read, so that the call is not blamed for lacking them.
    #[cold]
    fn with_unread(&self, actuals: &'a [Actual<'a>]) -> &'a [Actual<'a>] {
        if actuals.last().is_some_and(|last| matches!(last.value.kind, ExprKind::Error)) {
            return actuals;
        }
        let span = self.gap();
        let unread = Actual { keyword: None, value: Expr { kind: ExprKind::Error, span }, span };
        self.arena.alloc_slice_copy(&[actuals, &[unread]].concat())
    }

    fn actual(&mut self) -> Actual<'a> {
        let first = self.token();
        let keyword = self.keyword();
        if matches!(self.kind(), Kind::Var | Kind::Ampersand) && !self.token().starts_line {
            let diagnostic = Diagnostic::error(self.span(self.token()), "an actual is not marked with its mode");
            self.report(diagnostic.fix("leave this out: the formal alone says how it is passed", ""));
            self.bump();
        }
        Actual { keyword, value: self.expression(), span: self.since(first.start) }
    }

    /// An actual of `write`, where `x:5` is Pascal's width and no keyword.
    fn written_actual(&mut self) -> Actual<'a> {
        let mut actual = match (self.ahead(1).kind, self.ahead(2).kind) {
            (Kind::Colon, Kind::Number) => {
                let value = self.expression();
                Actual { keyword: None, value, span: value.span }
            }
            _ => self.actual(),
        };
        if (self.kind(), self.ahead(1).kind) == (Kind::Colon, Kind::Number) {
            actual.span = self.field_width(actual.span);
        }
        actual
    }

    fn index(&mut self, base: &'a Expr<'a>) -> ExprKind<'a> {
        let bracket = self.token().start;
        let indices = self.bracketed(Kind::RightBracket, |parser| {
            if parser.kind() == Kind::RightBracket {
                let missing = parser.not_an_operand("an index");
                return std::slice::from_ref(parser.alloc(missing));
            }
            // In an expression `procedure` would start a literal, which is no index, and `{` would start nothing.
            let index = |parser: &mut Self| match parser.kind() {
                Kind::Procedure | Kind::LeftBrace => parser.ty(),
                _ => parser.expression(),
            };
            parser.separated(Kind::RightBracket, index)
        });
        ExprKind::Index { base, bracket, indices }
    }

    fn constructor(&mut self, ty: &'a Expr<'a>) -> ExprKind<'a> {
        let (mut elements, mut repeat, reported) = (self.list(), None, self.diagnostics.len());
        self.bracketed(Kind::RightBrace, |parser| {
            while parser.kind() != Kind::RightBrace || !parser.is_script && !elements.is_empty() {
                let first = parser.token();
                if !elements.is_empty() && parser.eat(Kind::DotDot) {
                    repeat = Some(parser.span(first));
                    break;
                }
                let (keyword, value) = (parser.keyword(), parser.expression());
                let high = parser.eat(Kind::DotDot).then(|| parser.boxed_expression());
                elements.push(Element { keyword, value, high, span: parser.since(first.start) });
                if !parser.eat(Kind::Comma) {
                    break;
                }
            }
        });
        if self.is_lost {
            return ExprKind::Error;
        }
        self.join_keyword_slips(reported, ty);
        ExprKind::Constructor(self.alloc(Constructor { ty: *ty, elements: elements.finish(), repeat }))
    }

    fn primary(&mut self) -> Expr<'a> {
        let token = self.token();
        let kind = match token.kind {
            Kind::Name if self.is_script && self.second().is_word() => match self.text(token) {
                "isolated" if self.second() == Kind::Procedure => self.procedure_literal(),
                _ if self.is_at_type_word(false) => return self.ty(),
                _ => ExprKind::Name(self.take_name().name),
            },
            Kind::Name if self.is_script && self.second().opens_bracket() && self.is_at_type_before_bracket() => {
                let ty = self.ty();
                if !matches!(ty.kind, ExprKind::DefType(_))
                    || self.kind().closes_bracket()
                    || self.kind() == Kind::Comma
                {
                    return ty;
                }
                let diagnostic = Diagnostic::error(self.span(token), "a `def` has no literal");
                self.fail(diagnostic.help("declare it with a name, here if need be, and use that"));
                while !self.token().starts_line {
                    self.bump();
                }
                ExprKind::Error
            }
            Kind::Name if self.is_at_foreign_literal() => {
                self.respell(Kind::Procedure, "a procedure literal");
                self.procedure_literal()
            }
            Kind::Name => ExprKind::Name(self.take_name().name),
            Kind::Number | Kind::Char | Kind::Text => self.literal(),
            Kind::InterpolationStart => self.interpolation(),
            Kind::LeftParen => ExprKind::Parenthesized(self.bracketed(Kind::RightParen, Self::boxed_expression)),
            Kind::LeftBracket if self.is_script => self.bracketed(Kind::RightBracket, Self::collection),
            Kind::LeftBrace if self.is_script => self.foreign_collection(),
            Kind::Procedure if self.is_script => self.procedure_literal(),
            Kind::If if self.is_script => self.nested(Self::if_expression),
            Kind::Stop => {
                self.bump();
                ExprKind::Stop
            }
            kind if self.starts_type(kind) => return self.ty(),
            _ => return self.not_an_operand("an expression"),
        };
        self.node(token.start, kind)
    }

    /// Whether this is `function(x: T)`, or `function(x)` with a statement on its line, which no call could be.
    fn is_at_foreign_literal(&self) -> bool {
        if self.second() != Kind::LeftParen || !self.is_at_word("function") && !self.is_at_word("fn") {
            return false;
        }
        let mut rest = self.tokens[self.at..].iter().take(20).skip_while(|token| token.kind != Kind::RightParen);
        self.ahead(3).kind == Kind::Colon
            || rest.nth(1).is_some_and(|after| matches!(after.kind, Kind::Return | Kind::Name) && !after.starts_line)
    }

    #[cold]
    fn foreign_collection(&mut self) -> ExprKind<'a> {
        let diagnostic = Diagnostic::error(self.span(self.token()), "braces need a type before them");
        self.fail(diagnostic.help("a list is `[1, 2]`, a map is `[\"a\": 1]` and a record is `Point{1, 2}`"));
        self.bracketed(Kind::RightBrace, |_| ExprKind::Error)
    }

    /// What stands in a script's square brackets: a list, a map or a subrange.
    fn collection(&mut self) -> ExprKind<'a> {
        self.context.is_in_collection = true;
        if self.kind() == Kind::RightBracket {
            return ExprKind::List(&[]);
        }
        let first = self.expression();
        if self.eat(Kind::DotDot) {
            return ExprKind::SubrangeType { low: self.alloc(first), high: self.boxed_expression() };
        }
        if self.eat(Kind::Colon) {
            let value = self.expression();
            let mut entries = self.list_of((first, value));
            while self.eat(Kind::Comma) && self.kind() != Kind::RightBracket {
                let key = self.expression();
                self.expect(Kind::Colon);
                entries.push((key, self.expression()));
            }
            return ExprKind::Map(entries.finish());
        }
        let mut elements = self.list_of(first);
        while self.eat(Kind::Comma) && self.kind() != Kind::RightBracket {
            elements.push(self.expression());
        }
        ExprKind::List(elements.finish())
    }

    fn if_expression(&mut self) -> ExprKind<'a> {
        self.within(Context { is_in_arm: false, is_header: false, ..self.context }, |parser| {
            let opener = parser.bump();
            let branches = parser.branches(opener, Self::expression);
            let otherwise = if parser.eat(Kind::Else) {
                parser.expression()
            } else {
                parser.fail(parser.expectation("`else`").note("an `if` that gives a value needs one for every case"));
                Expr { kind: ExprKind::Error, span: parser.gap() }
            };
            if !parser.eat(Kind::End) {
                parser.fail(parser.expectation("`end`").also(parser.span(opener), "to close this"));
            }
            ExprKind::If { branches, otherwise: parser.alloc(otherwise) }
        })
    }

    fn literal(&mut self) -> ExprKind<'a> {
        let token = self.bump();
        let written = self.text(token);
        let literal = match token.kind {
            Kind::Number if self.is_script => literal::script_number(written),
            Kind::Number => literal::modula3_number(written),
            _ => {
                let is_wide = written.starts_with(['W', 'w']);
                let escapes = match (self.is_script, is_wide) {
                    (true, _) => Escapes::Script,
                    (false, true) => Escapes::Wide,
                    (false, false) => Escapes::Modula3,
                };
                let inside = Token { start: token.start + 1 + u32::from(is_wide), end: token.end - 1, ..token };
                match self.unescaped(inside, escapes) {
                    None => return ExprKind::Error,
                    Some(text) if token.kind == Kind::Text => Ok(Literal::Text(text)),
                    Some(text) => literal::character(text, escapes),
                }
            }
        };
        self.checked(token, literal).map_or(ExprKind::Error, ExprKind::Literal)
    }

    fn unescaped(&mut self, token: Token, escapes: Escapes) -> Option<&'a str> {
        self.checked(token, literal::unescape(self.arena, self.text(token), escapes))
    }

    fn checked<T>(&mut self, token: Token, value: Result<T, Fault>) -> Option<T> {
        let report = |fault: Fault| {
            let part = fault.part.unwrap_or(0..(token.end - token.start) as usize);
            let span =
                Span { source: self.id, start: token.start + part.start as u32, end: token.start + part.end as u32 };
            let edit = fault.replacement.map(|replacement| Edit::new(span, replacement));
            self.report(Diagnostic::error(span, fault.message).hint(Hint::new(fault.help, edit)));
        };
        value.map_err(report).ok()
    }

    fn interpolation(&mut self) -> ExprKind<'a> {
        self.bump();
        let mut pieces = self.list();
        loop {
            let token = self.token();
            match token.kind {
                Kind::Piece => {
                    self.bump();
                    pieces.extend(self.unescaped(token, Escapes::Interpolated).map(Piece::Text));
                }
                Kind::HoleStart => {
                    let (value, format) =
                        self.bracketed(Kind::HoleEnd, |parser| (parser.expression(), parser.format()));
                    pieces.push(Piece::Value { value, format, span: self.since(token.start) });
                }
                _ => {
                    self.expect(Kind::InterpolationEnd);
                    return ExprKind::Interpolation(pieces.finish());
                }
            }
        }
    }

    fn format(&mut self) -> Format {
        let token = self.token();
        if !self.eat(Kind::Format) {
            return Format::default();
        }
        self.checked(token, literal::format(&self.text(token)[1..])).unwrap_or_default()
    }
}
