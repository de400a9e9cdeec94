//! The statements that hold others.

use super::{Context, Parser};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::*;
use crate::syntax::token::{Kind, Token};

type Statements<'a> = &'a [Stmt<'a>];

impl<'a> Parser<'a, '_> {
    /// An expression that a keyword ends.
    pub(super) fn header(&mut self) -> Expr<'a> {
        self.within(Context { is_header: true, is_in_arm: false, ..self.context }, Self::expression)
    }

    fn rest_of_block(&mut self, opener: Token) -> Statements<'a> {
        let body = self.statements(opener);
        self.close_block(opener, Kind::End);
        body
    }

    pub(super) fn do_block(&mut self, opener: Token) -> Statements<'a> {
        self.open_block(opener, Kind::Do);
        self.rest_of_block(opener)
    }

    /// The statements after `keyword`, if that comes next.
    fn part(&mut self, opener: Token, keyword: Kind) -> Option<Statements<'a>> {
        self.eat_in_block(opener, keyword).then(|| {
            self.foreign_block(opener, None);
            self.statements(opener)
        })
    }

    /// The `if` and each `elsif`, of a statement or an expression, from just after the `if`.
    pub(super) fn branches<T: Copy>(&mut self, opener: Token, body: impl Fn(&mut Self) -> T) -> &'a [Branch<'a, T>] {
        let mut branches = self.list();
        loop {
            let start = self.tokens[self.at - 1].start;
            let binding = (self.is_script && self.eat(Kind::Var)).then(|| self.name());
            if binding.is_some() && !self.eat_assign() {
                self.expected("`:=`");
            }
            let condition = self.header();
            self.open_block(opener, Kind::Then);
            let body = body(self);
            branches.push(Branch { binding, condition, body, span: self.since(start) });
            if !self.eat_in_block(opener, Kind::Elsif) {
                return branches.finish();
            }
        }
    }

    pub(super) fn if_statement(&mut self) -> StmtKind<'a> {
        let opener = self.bump();
        let branches = self.branches(opener, |parser| parser.statements(opener));
        let otherwise = self.part(opener, Kind::Else);
        self.close_block(opener, Kind::End);
        StmtKind::If { branches, otherwise }
    }

    pub(super) fn plain_loop(&mut self) -> StmtKind<'a> {
        let opener = self.bump();
        if opener.kind == Kind::While {
            let condition = self.header();
            return StmtKind::While { condition: self.alloc(condition), body: self.do_block(opener) };
        }
        self.foreign_block(opener, None);
        if opener.kind == Kind::Loop {
            return StmtKind::Loop(self.rest_of_block(opener));
        }
        let body = self.statements(opener);
        let end = self.close_block(opener, Kind::Until);
        let until = if end.range().is_empty() { Expr { kind: ExprKind::Error, span: end } } else { self.expression() };
        StmtKind::Repeat { body, until: self.alloc(until) }
    }

    pub(super) fn for_loop(&mut self) -> StmtKind<'a> {
        let opener = self.bump();
        if self.kind() != Kind::Name && self.is_script && !self.kind().is_keyword() {
            self.fail(self.expectation("a name").help("write `for i := 1 to 10 do` or `for x in xs do`"));
            self.do_block(opener);
            return StmtKind::Error;
        }
        let (variable, reported) = (self.name(), self.diagnostics.len());
        if self.is_script && matches!(self.kind(), Kind::In | Kind::Comma) {
            return self.for_in(opener, variable);
        }
        if !self.eat_assign() {
            self.expected(if self.is_script { "`:=` or `in`" } else { "`:=`" });
            self.do_block(opener);
            return StmtKind::Error;
        }
        let from = self.header();
        if matches!(self.kind(), Kind::Comma | Kind::DotDot) {
            self.respell(Kind::To, "the word before a loop's last value");
        }
        let to = if self.expect(Kind::To) { self.header() } else { Expr { kind: ExprKind::Error, span: self.gap() } };
        if self.kind() == Kind::Comma || self.is_at_word("step") && !self.token().starts_line {
            self.respell(Kind::By, "the word before a loop's step");
        }
        let by = self.eat(Kind::By).then(|| self.header()).map(|by| self.alloc(by));
        self.join_slips(reported, self.since(opener.start));
        let body = self.do_block(opener);
        StmtKind::For(self.alloc(For { variable, from, to, by, body }))
    }

    fn for_in(&mut self, opener: Token, first: Ident) -> StmtKind<'a> {
        let second = self.eat(Kind::Comma).then(|| self.name());
        self.expect(Kind::In);
        let context = Context { allows_flows: true, is_header: true, is_in_arm: false, ..self.context };
        let mut source = self.within(context, Self::expression);
        if self.kind() == Kind::DotDot {
            let name = self.source.slice(first.span);
            let help = format!("write `for {name} := first to last do`, which includes `last`");
            self.fail(
                Diagnostic::error(self.span(self.token()), "a loop over a range is not written with `..`").help(help),
            );
            source.kind = ExprKind::Error;
        }
        let body = self.do_block(opener);
        StmtKind::ForIn(self.alloc(ForIn { first, second, source, body }))
    }

    pub(super) fn lock(&mut self) -> StmtKind<'a> {
        let opener = self.bump();
        let mutex = self.header();
        StmtKind::Lock { mutex: self.alloc(mutex), body: self.do_block(opener) }
    }

    pub(super) fn with(&mut self) -> StmtKind<'a> {
        let opener = self.bump();
        let mut bindings = self.list();
        while bindings.is_empty() || self.eat(Kind::Comma) {
            let name = self.name();
            if !self.eat_equal() {
                self.expected("`=`");
            }
            bindings.push(Binding { name, value: self.header() });
        }
        StmtKind::With { bindings: bindings.finish(), body: self.do_block(opener) }
    }

    pub(super) fn case(&mut self) -> StmtKind<'a> {
        StmtKind::Case(self.selection(false, |parser| {
            let low = parser.operators();
            let high = parser.eat(Kind::DotDot).then(|| parser.operators()).map(|high| parser.alloc(high));
            Label { low, high, span: parser.since(low.span.start) }
        }))
    }

    pub(super) fn typecase(&mut self) -> StmtKind<'a> {
        StmtKind::Typecase(self.selection(true, Self::ty))
    }

    fn selection<L: Copy>(&mut self, binds: bool, label: fn(&mut Self) -> L) -> &'a Selection<'a, L> {
        let opener = self.bump();
        let subject = self.within(Context { is_subject: true, ..self.context }, Self::header);
        self.open_block(opener, Kind::Of);
        let arms = self.arms(opener, binds, label);
        let otherwise = self.part(opener, Kind::Else);
        self.close_block(opener, Kind::End);
        self.alloc(Selection { subject, arms, otherwise })
    }

    fn arms<L: Copy>(&mut self, opener: Token, binds: bool, label: fn(&mut Self) -> L) -> &'a [Arm<'a, L>] {
        let mut arms = self.list();
        loop {
            let first = self.token();
            let may_lack_bar = arms.is_empty() && !first.kind.closes_statements();
            if !self.eat_in_block(opener, Kind::Bar) && !may_lack_bar {
                return arms.finish();
            }
            let mut labels = self.list();
            while labels.is_empty() || self.eat(Kind::Comma) {
                labels.push(label(self));
                if self.next() == Kind::Bar && !self.is_lost {
                    self.respell(Kind::Comma, "the separator of labels");
                }
            }
            let has_binding = binds && self.next() == Kind::LeftParen;
            let binding = has_binding.then(|| self.bracketed(Kind::RightParen, Self::name));
            if matches!(self.kind(), Kind::Colon | Kind::Then | Kind::Do) && self.foreign_diagnostic(opener).is_none() {
                self.respell(Kind::FatArrow, "the start of an arm's statements");
            }
            self.open_block(opener, Kind::FatArrow);
            let body = self.statements_in(opener, true);
            arms.push(Arm { labels: labels.finish(), binding, body, span: self.since(first.start) });
        }
    }

    pub(super) fn try_statement(&mut self) -> StmtKind<'a> {
        let opener = self.bump();
        self.foreign_block(opener, None);
        let mut body = self.statements(opener);
        let mut kind = None;
        if self.eat_in_block(opener, Kind::Except) {
            let handlers = self.arms(opener, true, Self::qualified_name);
            let otherwise = self.part(opener, Kind::Else);
            kind = Some(StmtKind::TryExcept(self.alloc(TryExcept { body, handlers, otherwise })));
        }
        let span = self.since(opener.start);
        if (self.is_script || kind.is_none())
            && let Some(finally) = self.part(opener, Kind::Finally)
        {
            if let Some(kind) = kind {
                body = std::slice::from_ref(self.alloc(Stmt { kind, span }));
            }
            kind = Some(StmtKind::TryFinally { body, finally });
        }
        if kind.is_none()
            && self.kind() == Kind::End
            && self.last_fault.is_none_or(|at| self.tokens[at].start < opener.start)
        {
            let message = format!(
                "this {} has no {} or {}",
                self.describe(opener),
                self.quote(Kind::Except),
                self.quote(Kind::Finally)
            );
            self.doubt(Diagnostic::error(self.span(opener), message).help("add one before its end"));
        }
        self.close_block(opener, Kind::End);
        kind.unwrap_or(StmtKind::TryFinally { body, finally: &[] })
    }
}
