//! Declarations, signatures and procedure bodies.

use super::{Context, Parser};
use crate::diagnostic::Diagnostic;
use crate::source::Spelling;
use crate::spelling_hint::built_in_type;
use crate::syntax::ast::*;
use crate::syntax::token::{Kind, Token};

impl<'a> Parser<'a, '_> {
    /// Modula-3's `declarations BEGIN statements END`.
    pub(super) fn block(&mut self) -> Block<'a> {
        let declarations = self.sections();
        let opener = self.token();
        self.expect(Kind::Begin);
        let statements = self.statements(opener);
        Block { declarations, statements, end: self.close_block(opener, Kind::End) }
    }

    pub(super) fn is_at_section(&self) -> bool {
        matches!(self.kind(), Kind::Const | Kind::Type | Kind::Exception | Kind::Var | Kind::Procedure | Kind::Reveal)
    }

    /// Modula-3's declarations, where one keyword serves any number of items.
    pub(super) fn sections(&mut self) -> &'a [Declaration<'a>] {
        let mut declarations = self.list();
        let mut section = None;
        loop {
            let (first, doc) = (self.token(), self.doc());
            let kind = match (first.kind, section) {
                (Kind::Begin | Kind::End | Kind::EndOfFile, _) => return declarations.finish(),
                (Kind::AssertStart, _) => {
                    self.statement();
                    continue;
                }
                (Kind::Procedure, _) => {
                    section = None;
                    DeclarationKind::Procedure(self.procedure(ProcedureKind::Procedure, first, false))
                }
                (keyword, _) if self.is_at_section() => {
                    section = Some(keyword);
                    self.bump();
                    if self.kind() != Kind::Name {
                        continue;
                    }
                    self.item(keyword)
                }
                (Kind::Name, Some(keyword)) => self.item(keyword),
                _ => {
                    let message = format!("expected a declaration or `BEGIN`, found {}", self.describe(first));
                    self.fail(Diagnostic {
                        helps: Vec::from_iter(self.hint()),
                        ..Diagnostic::error(self.span(first), message)
                    });
                    if first.kind == Kind::Name || self.is_at_keyword_statement() {
                        return declarations.finish();
                    }
                    self.bump();
                    self.end_declaration(first);
                    continue;
                }
            };
            declarations.push(Declaration { kind, is_exported: false, doc, span: self.since(first.start) });
            self.end_declaration(first);
        }
    }

    /// Takes the `;` after a Modula-3 declaration.
    pub(super) fn end_declaration(&mut self, first: Token) {
        if self.kind() != Kind::Semicolon {
            self.expected("`;`");
            if !self.token().starts_line && !self.is_at_section() && self.kind() != Kind::Begin {
                self.skip_rest(first);
            }
        }
        self.eat(Kind::Semicolon);
        self.is_lost = false;
    }

    /// A script's declaration, if one starts here.
    pub(super) fn declaration(&mut self) -> Option<&'a Declaration<'a>> {
        let first = self.token();
        let is_modified = first.kind == Kind::Name && self.second().is_word();
        if !is_modified && !self.is_at_section() && !self.is_at_operator() {
            return None;
        }
        let (start, doc) = (self.at, self.doc());
        let is_exported = is_modified && self.eat_word("export");
        let is_isolated = self.second().is_word() && self.eat_word("isolated");
        if self.kind() == Kind::Name && self.at > start {
            self.foreign_keyword();
        }
        let kind = if let Some(kind) = self.procedure_kind() {
            DeclarationKind::Procedure(self.procedure(kind, first, is_isolated))
        } else if self.is_at_section() && self.kind() != Kind::Procedure && !is_isolated {
            let keyword = self.bump().kind;
            self.item(keyword)
        } else {
            if is_exported {
                self.expected("a declaration after `export`");
            } else {
                self.at = start;
            }
            return None;
        };
        Some(self.alloc(Declaration { kind, is_exported, doc, span: self.since(first.start) }))
    }

    fn is_at_operator(&self) -> bool {
        (Kind::Equal..=Kind::Ampersand).contains(&self.second())
            && self.ahead(2).kind == Kind::LeftParen
            && self.is_at_word("operator")
    }

    /// The kind of named procedure whose declaration starts here.
    pub(super) fn procedure_kind(&mut self) -> Option<ProcedureKind> {
        if self.is_at_operator() {
            let symbol = self.ahead(1);
            let operator = super::expressions::binary_operator(symbol.kind)?.0;
            if !matches!(operator, Operator::Add | Operator::Subtract | Operator::Multiply | Operator::Divide) {
                let message = format!("`{}` cannot be defined: only `+ - * /` can", self.text(symbol));
                self.report(Diagnostic::error(self.span(symbol), message).help("declare a procedure or a method"));
            }
            return Some(ProcedureKind::Operator(operator));
        }
        match self.text(self.token()) {
            _ if !self.second().is_word() => None,
            _ if self.kind() == Kind::Procedure => Some(ProcedureKind::Procedure),
            "def" => Some(ProcedureKind::Def),
            "process" => Some(ProcedureKind::Process),
            _ => None,
        }
    }

    /// One declaration after its keyword.
    fn item(&mut self, keyword: Kind) -> DeclarationKind<'a> {
        match keyword {
            Kind::Var => DeclarationKind::Variable(self.variables("variable")),
            Kind::Const => {
                let name = self.name();
                let ty = self.eat(Kind::Colon).then(|| self.boxed_type());
                let is_hosts = self.source.spelling == Spelling::Declarations && ty.is_some();
                let value = match self.eat_equal() {
                    true => Some(self.boxed_expression()),
                    false if is_hosts => None,
                    false => Some(self.boxed_error("`=` and the constant's value")),
                };
                DeclarationKind::Constant { name, ty, value }
            }
            Kind::Exception => {
                let name = self.name();
                let argument = (self.next() == Kind::LeftParen).then(|| {
                    self.bracketed(Kind::RightParen, |parser| {
                        if parser.is_script && parser.second() == Kind::Colon {
                            parser.at += 2;
                        }
                        parser.boxed_type()
                    })
                });
                DeclarationKind::Exception { name, argument }
            }
            Kind::Reveal => {
                let name = self.qualified_name();
                let (is_partial, ty) = self.type_definition();
                DeclarationKind::Revelation { name: self.alloc(name), is_partial, ty }
            }
            _ => {
                let name = self.name();
                let (is_opaque, ty) = self.type_definition();
                DeclarationKind::Type { name, is_opaque, ty }
            }
        }
    }

    /// `= T`, or `<: T`, which gives `true`.
    fn type_definition(&mut self) -> (bool, &'a Expr<'a>) {
        let is_subtype = self.eat(Kind::Subtype);
        let ty = if is_subtype || self.eat_equal() { self.boxed_type() } else { self.boxed_error("`=` and a type") };
        (is_subtype, ty)
    }

    fn boxed_error(&mut self, what: &str) -> &'a Expr<'a> {
        let error = self.not_an_operand(what);
        self.alloc(error)
    }

    /// `a, b: T := value`; `what` is what a message calls one.
    pub(super) fn variables(&mut self, what: &str) -> Variables<'a> {
        let start = self.token().start;
        let names = self.name_list();
        let mut ty = (self.next() == Kind::Colon && self.eat(Kind::Colon)).then(|| self.boxed_type());
        let value = self.eat_assign().then(|| self.boxed_expression());
        if ty.is_none() && value.is_none() {
            ty = Some(self.missing_type(names[names.len() - 1], what));
        }
        Variables { names, ty, value, span: self.since(start) }
    }

    #[cold]
    fn missing_type(&mut self, name: Ident, what: &str) -> &'a Expr<'a> {
        let written = self.source.slice(name.span);
        let example = if self.is_script { "integer" } else { "INTEGER" };
        let diagnostic = Diagnostic::error(name.span, format!("the {what} `{written}` needs a type or a value"));
        let help = format!("write `{written}: {example}` or `{written} := 0`, for example");
        if self.kind() == Kind::Error {
            self.fail(diagnostic);
        } else {
            self.doubt(diagnostic.help(help));
            (self.is_lost, self.last_fault) = (true, Some(self.at));
        }
        self.alloc(Expr { kind: ExprKind::Error, span: self.gap() })
    }

    /// A named procedure, from the word before its name. `first` is the first of any modifiers.
    pub(super) fn procedure(&mut self, kind: ProcedureKind, first: Token, is_isolated: bool) -> &'a Procedure<'a> {
        let opener = self.bump();
        let is_selected = !matches!(kind, ProcedureKind::Procedure | ProcedureKind::Def | ProcedureKind::Process);
        // The library's procedures are mostly called after a dot, where any word is a name.
        let is_selected = is_selected || self.source.is_library && self.is_script;
        let name = if is_selected { self.take_name() } else { self.name() };
        let type_parameters = match self.next() {
            Kind::LeftBracket if self.is_script => self.bracketed(Kind::RightBracket, Self::name_list),
            _ => &[],
        };
        let signature = self.signature();
        let body = self.body(kind, opener);
        if let Body::Block(_) | Body::Guards { .. } = body {
            self.closing_name(name);
        }
        let span = self.since(first.start);
        self.alloc(Procedure { kind, name: Some(name), is_isolated, type_parameters, signature, body, span })
    }

    pub(super) fn procedure_literal(&mut self) -> ExprKind<'a> {
        let start = self.token().start;
        let is_isolated = self.eat_word("isolated");
        let (kind, opener) = (ProcedureKind::Procedure, self.bump());
        let signature = self.signature();
        if !is_isolated && (self.kind().closes_bracket() || self.kind() == Kind::Comma) {
            return ExprKind::ProcedureType(self.alloc(signature));
        }
        let body = self.body(kind, opener);
        let span = self.since(start);
        let procedure = Procedure { kind, name: None, is_isolated, type_parameters: &[], signature, body, span };
        ExprKind::ProcedureLiteral(self.alloc(procedure))
    }

    fn body(&mut self, kind: ProcedureKind, opener: Token) -> Body<'a> {
        if !self.is_script {
            if self.kind() == Kind::Semicolon
                && self.ahead(1).kind == Kind::Begin
                && self.ahead(1).indent > opener.indent
            {
                self.respell(Kind::Equal, "the start of a procedure's body");
            }
            let lacks_equal = self.kind() == Kind::Begin && !self.expect(Kind::Equal);
            return if lacks_equal || self.eat(Kind::Equal) {
                Body::Block(self.nested(Self::block))
            } else {
                Body::None
            };
        }
        if self.source.spelling == Spelling::Declarations {
            return Body::None;
        }
        if self.eat(Kind::Assign) {
            return Body::Default(self.nested(Self::boxed_expression));
        }
        if self.eat(Kind::Equal) {
            let context =
                Context { allows_flows: self.context.allows_flows || kind == ProcedureKind::Def, ..self.context };
            return Body::Expression(self.nested(|parser| parser.within(context, Self::boxed_expression)));
        }
        if self.is_at_result_without_colon() {
            self.expected("`:` before the result's type");
        }
        self.foreign_block(opener, None);
        if kind == ProcedureKind::Operation && self.is_at_guard() {
            return self.guards(opener);
        }
        let statements = self.statements(opener);
        Body::Block(Block { declarations: &[], statements, end: self.close_block(opener, Kind::End) })
    }

    /// Whether a lone name follows the formals, in a procedure that goes on to give a value.
    fn is_at_result_without_colon(&self) -> bool {
        let is_lone_name = self.kind() == Kind::Name && !self.token().starts_line && self.ahead(1).starts_line;
        let is_in_body =
            |pair: &&[Token]| !matches!(pair[0].kind, Kind::End | Kind::Procedure | Kind::Object | Kind::Record);
        let returns_value = || {
            let mut body = self.tokens[self.at..].windows(2).take_while(is_in_body);
            body.any(|pair| {
                pair[0].kind == Kind::Return && !pair[1].starts_line && self.starts_expression(pair[1].kind)
            })
        };
        let is_type = || !self.token().starts_line && built_in_type(self.text(self.token())).is_some();
        self.tokens[self.at - 1].kind == Kind::RightParen
            && (is_lone_name && returns_value() || self.ahead(1).kind == Kind::Equal && is_type())
    }

    /// `guard` is a name unless a `do` follows its expression.
    pub(super) fn is_at_guard(&self) -> bool {
        self.is_at_word("guard")
            && match self.second() {
                Kind::LeftParen | Kind::Minus => self.line_has(Kind::Do),
                kind => matches!(kind, Kind::Name | Kind::Not | Kind::Number | Kind::Text | Kind::Char),
            }
    }

    fn guards(&mut self, operation: Token) -> Body<'a> {
        let mut guards = self.list();
        while self.is_at_guard() {
            let opener = self.bump();
            let condition = self.header();
            let body = self.do_block(opener);
            guards.push(Guard { condition, body, span: self.since(opener.start) });
            self.eat(Kind::Semicolon);
        }
        if !self.kind().closes_statements() && !self.is_outdented(operation) {
            self.misplaced_guard();
            self.statements(operation);
        }
        Body::Guards { guards: guards.finish(), end: self.close_block(operation, Kind::End) }
    }

    pub(super) fn misplaced_guard(&mut self) {
        let message = "an operation's body is either statements or `guard` clauses, and guards stand nowhere else";
        self.fail(Diagnostic::error(self.span(self.token()), message).help("put every statement inside a guard"));
    }

    pub(super) fn signature(&mut self) -> Signature<'a> {
        let start = self.token().start;
        let has_formals = self.kind() == Kind::LeftParen && !(self.is_script && self.token().starts_line);
        if !has_formals && !self.is_script {
            self.expected("`(`");
        }
        let formals = if has_formals { self.bracketed(Kind::RightParen, Self::formals) } else { &[] };
        if self.kind() == Kind::Arrow {
            self.respell(Kind::Colon, "a result's type");
        }
        let is_pythons = self.is_script && self.ahead(1).starts_line;
        let result = (!is_pythons && self.eat(Kind::Colon)).then(|| self.boxed_type());
        let raises = if !self.eat(Kind::Raises) {
            Raises::Unstated
        } else if self.eat(Kind::Any) || self.eat_word("any") {
            Raises::Any
        } else if self.kind() == Kind::LeftBrace {
            let set =
                self.bracketed(Kind::RightBrace, |parser| parser.separated(Kind::RightBrace, Self::qualified_name));
            Raises::Set(set)
        } else {
            self.fail(self.expectation("`{`").help("the exceptions stand in braces: `{A, B}`"));
            Raises::Any
        };
        Signature { formals, result, raises, span: self.since(start) }
    }

    fn formals(&mut self) -> &'a [Formal<'a>] {
        let mut formals = self.list();
        while self.kind() != Kind::RightParen {
            let start = self.token().start;
            let mode = self.mode();
            let variables = self.variables("formal");
            formals.push(Formal { mode, variables, span: self.since(start) });
            if !self.is_script && self.kind() == Kind::Comma {
                self.respell(Kind::Semicolon, "the separator of formals");
            }
            if !self.eat(Kind::Semicolon) && !self.eat(Kind::Comma) {
                break;
            }
        }
        formals.finish()
    }

    fn mode(&mut self) -> Mode {
        let mode = match self.kind() {
            _ if !self.second().is_word() => return Mode::Value,
            Kind::Var => Mode::Var,
            Kind::Readonly => Mode::Readonly,
            Kind::Value => Mode::Value,
            _ if !self.is_script => return Mode::Value,
            _ => match self.text(self.token()) {
                "value" | "in" => Mode::Value,
                "out" => Mode::Out,
                "shared" => Mode::Shared,
                _ => return Mode::Value,
            },
        };
        self.bump();
        mode
    }
}
