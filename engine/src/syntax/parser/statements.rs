//! Runs of statements, and the statements that hold no others.

use super::{Context, List, Parser};
use crate::diagnostic::{Diagnostic, Edit, Hint};
use crate::syntax::ast::*;
use crate::syntax::token::{Kind, Token};

impl<'a> Parser<'a, '_> {
    /// The statements of the block that `opener` began, up to whatever closes them.
    pub(super) fn statements(&mut self, opener: Token) -> &'a [Stmt<'a>] {
        self.statements_in(opener, false)
    }

    pub(super) fn statements_in(&mut self, opener: Token, is_in_arm: bool) -> &'a [Stmt<'a>] {
        let context = Context { ends_with_line: self.is_script, is_in_arm, ..Context::default() };
        self.nested(|parser| parser.within(context, |parser| parser.statement_run(opener)))
    }

    fn statement_run(&mut self, opener: Token) -> &'a [Stmt<'a>] {
        let mut statements = self.list();
        self.is_lost = false;
        loop {
            self.skip_all_if_given_up();
            if self.kind() == Kind::Name {
                self.foreign_keyword();
            }
            let first = self.token();
            if first.kind.closes_statements() || first.kind.closes_bracket() || self.is_outdented(opener) {
                return statements.finish();
            }
            if !self.eat(Kind::Semicolon) {
                statements.push(self.statement());
                self.end_statement(first, &mut statements);
            }
        }
    }

    /// Checks that the statement that `first` began ends here, and otherwise skips to its end.
    pub(super) fn end_statement(&mut self, first: Token, statements: &mut List<'a, Stmt<'a>>) {
        let token = self.token();
        let is_ended = matches!(self.next(), Kind::LineEnd | Kind::Semicolon | Kind::AssertStart)
            || token.kind.closes_statements()
            || token.kind.closes_bracket() && !self.is_lost
            || first.kind == Kind::AssertStart;
        if !is_ended {
            self.expected(if self.is_script { "the end of the statement" } else { "`;`" });
            // What stood before the fault is not to be blamed for standing alone.
            if let Some(last) = statements.last_mut().filter(|last| last.span.start == first.start)
                && let StmtKind::Expression(Expr { kind: ExprKind::Name(_) | ExprKind::Select { .. }, .. }) = last.kind
            {
                last.kind = StmtKind::Error;
            }
        }
        if token.start == first.start {
            self.bump();
        }
        if self.is_lost {
            self.skip_rest(first);
        }
    }

    pub(super) fn is_at_keyword_statement(&self) -> bool {
        use Kind::*;
        matches!(
            self.kind(),
            If | Case | Typecase | Loop | While | Repeat | For | Try | Lock | With | Eval | Return | Raise
        )
    }

    pub(super) fn statement(&mut self) -> Stmt<'a> {
        let start = self.token().start;
        let kind = match self.kind() {
            kind if kind.is_keyword() && self.is_script && self.second() == Kind::Assign => {
                self.report_reserved();
                self.tokens[self.at].kind = Kind::Name;
                self.assignment_or_call()
            }
            Kind::If => self.if_statement(),
            Kind::Case => self.case(),
            Kind::Typecase => self.typecase(),
            Kind::Loop | Kind::While | Kind::Repeat => self.plain_loop(),
            Kind::For => self.for_loop(),
            Kind::Try => self.try_statement(),
            Kind::Lock => self.lock(),
            Kind::With => self.with(),
            Kind::Exit | Kind::Continue | Kind::Return | Kind::Raise | Kind::Eval | Kind::Run | Kind::Publish => {
                self.keyword_statement()
            }
            Kind::AssertStart => self.assertion(),
            _ if self.is_script => self.script_statement(),
            kind if kind == Kind::Begin || self.is_at_section() => {
                let block = self.block();
                StmtKind::Block(self.alloc(block))
            }
            _ => self.assignment_or_call(),
        };
        Stmt { kind, span: self.since(start) }
    }

    fn keyword_statement(&mut self) -> StmtKind<'a> {
        match self.bump().kind {
            Kind::Exit => StmtKind::Exit,
            Kind::Continue => StmtKind::Continue,
            Kind::Eval => StmtKind::Eval(self.boxed_expression()),
            Kind::Run => StmtKind::Run(self.boxed_flow()),
            Kind::Publish => StmtKind::Publish(self.boxed_flow()),
            Kind::Return => {
                let next = self.next();
                let is_bare =
                    matches!(next, Kind::LineEnd | Kind::Semicolon | Kind::AssertStart) || next.closes_statements();
                StmtKind::Return((!is_bare).then(|| self.boxed_expression()))
            }
            _ if self.kind() != Kind::Name => {
                let help = "declare one, as in `exception Failed(text)`, and raise that: `raise Failed(\"why\")`";
                let diagnostic = self.expectation("the name of an exception");
                self.fail(if self.is_script { diagnostic.help(help) } else { diagnostic });
                StmtKind::Error
            }
            _ => {
                let exception = self.qualified_name();
                let has_argument = self.next() == Kind::LeftParen;
                let argument = has_argument.then(|| self.bracketed(Kind::RightParen, Self::boxed_expression));
                StmtKind::Raise { exception: self.alloc(exception), argument }
            }
        }
    }

    fn assertion(&mut self) -> StmtKind<'a> {
        self.bracketed(Kind::AssertEnd, |parser| {
            let condition = parser.boxed_expression();
            let has_message = parser.eat(Kind::With) || parser.eat(Kind::Comma);
            StmtKind::Assert { condition, message: has_message.then(|| parser.boxed_expression()) }
        })
    }

    fn script_statement(&mut self) -> StmtKind<'a> {
        if let Some(declaration) = self.declaration() {
            return StmtKind::Declaration(declaration);
        }
        if self.is_at_import() {
            let diagnostic = Diagnostic::error(self.span(self.token()), "an import stands only at the top level");
            self.fail(diagnostic.help("move it to the start of the file"));
            return StmtKind::Error;
        }
        if self.second() == Kind::Name {
            if self.eat_word("fork") {
                return StmtKind::Fork(self.boxed_expression());
            } else if self.eat_word("future") {
                return self.future();
            } else if self.is_at_guard() {
                self.misplaced_guard();
                return StmtKind::Error;
            }
        }
        self.assignment_or_call()
    }

    fn future(&mut self) -> StmtKind<'a> {
        let name = self.name();
        let ty = self.eat(Kind::Colon).then(|| self.boxed_type());
        if !self.eat_assign() {
            self.expected("`:=`");
        }
        StmtKind::Future { name, ty, flow: self.boxed_flow() }
    }

    fn assignment_or_call(&mut self) -> StmtKind<'a> {
        if !self.starts_expression(self.kind()) {
            let token = self.token();
            let message = format!("expected a statement, found {}", self.describe(token));
            self.fail(Diagnostic::error(self.span(token), message));
            return StmtKind::Error;
        }
        let operand = self.prefixed(super::expressions::Precedence::Or);
        let is_designator = matches!(
            operand.kind,
            ExprKind::Name(_) | ExprKind::Select { .. } | ExprKind::Index { .. } | ExprKind::Dereference(_)
        );
        if is_designator && self.next() == Kind::Equal && self.text(self.token()) == "=" {
            self.respell(Kind::Assign, "assignment");
        }
        let target = self.expression_from(operand, "start the statement with `run`");
        let target = self.alloc(target);
        let operator = match self.next() {
            Kind::Assign => None,
            Kind::PlusAssign => Some(Operator::Add),
            Kind::MinusAssign => Some(Operator::Subtract),
            Kind::StarAssign => Some(Operator::Multiply),
            Kind::SlashAssign => Some(Operator::Divide),
            Kind::AmpersandAssign => Some(Operator::Concatenate),
            _ => return self.lone_expression(target),
        };
        self.bump();
        StmtKind::Assign { target, operator, value: self.boxed_expression() }
    }

    fn lone_expression(&mut self, expression: &'a Expr<'a>) -> StmtKind<'a> {
        if self.is_script || matches!(expression.kind, ExprKind::Call { .. }) {
            return StmtKind::Expression(expression);
        }
        if self.kind() == Kind::Semicolon || self.kind().closes_statements() {
            let diagnostic = Diagnostic::error(expression.span, "this is neither a call nor an assignment");
            let help = "in Modula-3 a call has parentheses even without actuals: `P()`";
            let is_name = matches!(expression.kind, ExprKind::Name(_) | ExprKind::Select { .. });
            self.doubt(diagnostic.hint(is_name.then(|| Hint::new(help, [Edit::after(expression.span, "()")]))));
        } else {
            self.expected("`:=` or `(`");
        }
        StmtKind::Error
    }
}
