//! Reporting a fault once, and finding the way on from it.

use super::{Blocks, Context, Fault, Parser};
use crate::diagnostic::{Diagnostic, Edit};
use crate::source::Span;
use crate::syntax::MAX_ERRORS;
use crate::syntax::ast::{Expr, ExprKind, Ident};
use crate::syntax::token::{Kind, Token};

impl<'a> Parser<'a, '_> {
    /// Reports a fault that leaves the parser sure of its place.
    #[cold]
    pub(super) fn report(&mut self, diagnostic: Diagnostic) {
        if self.is_lost || self.has_given_up {
            return;
        }
        self.diagnostics.push(diagnostic);
        // The rule that reports may have looked ahead, so the rest is skipped only between statements.
        self.has_given_up = self.diagnostics.len() >= MAX_ERRORS;
    }

    pub(super) fn skip_all_if_given_up(&mut self) {
        if self.has_given_up {
            self.at = self.tokens.len() - 1;
        }
    }

    /// Reports a fault that leaves the parser sure of its place, but not of what was meant.
    #[cold]
    pub(super) fn doubt(&mut self, diagnostic: Diagnostic) {
        if !self.is_lost && !self.has_given_up {
            self.note_fault(&diagnostic);
            self.report(diagnostic);
        }
    }

    /// Reports a fault that loses the parser, unless it follows from another: one line has one at most.
    #[cold]
    pub(super) fn fail(&mut self, diagnostic: Diagnostic) {
        let is_at_end = self.kind() == Kind::EndOfFile;
        if !self.is_lost && !self.has_given_up && self.last_fault != Some(self.at) {
            let line = self.source.line(diagnostic.span.start);
            let mut earlier = self.faults.iter().rev().take(MAX_ERRORS);
            let follows = self.kind() == Kind::Error
                || is_at_end && self.ends_in_comment
                || earlier.any(|fault| self.source.line(fault.diagnostic.span.start) == line);
            self.note_fault(&diagnostic);
            if !follows {
                self.ends_too_soon |= is_at_end && self.diagnostics.is_empty();
                self.report(diagnostic);
            }
        }
        self.last_fault = Some(self.at);
        self.is_lost = true;
    }

    fn note_fault(&mut self, diagnostic: &Diagnostic) {
        self.faults.push(Fault { offset: self.token().start, diagnostic: diagnostic.clone() });
        if self.faults.len() <= MAX_ERRORS
            && self.source.line(diagnostic.span.start) == self.source.line(self.gap().end)
        {
            self.leave_unread(self.tokens[..self.at].iter().rposition(|token| token.starts_line).unwrap_or(0));
        }
    }

    /// Notes the names from the token at `start` up to here as unread.
    fn leave_unread(&mut self, start: usize) {
        for token in self.tokens[start..self.at].iter().filter(|token| token.kind == Kind::Name) {
            self.unread_names.push(self.names.intern(self.text(*token)));
        }
    }

    #[cold]
    pub(super) fn expected(&mut self, what: &str) {
        self.fail(self.expectation(what));
    }

    /// What is missing at the end of a line is reported there, and not at whatever the next line starts with.
    pub(super) fn expectation(&self, what: &str) -> Diagnostic {
        let token = self.token();
        let (span, found) = match token.kind {
            Kind::EndOfFile => (self.gap(), "the end of the file".to_owned()),
            _ if token.starts_line && self.is_script => (self.gap(), "the end of the line".to_owned()),
            _ if token.starts_line && self.at > 0 => (self.gap(), self.describe(token)),
            _ => (self.span(token), self.describe(token)),
        };
        let mut diagnostic = Diagnostic::error(span, format!("expected {what}, found {found}"));
        diagnostic.helps.extend(self.hint());
        diagnostic
    }

    pub(super) fn describe(&self, token: Token) -> String {
        match token.kind {
            Kind::Text | Kind::InterpolationStart => "a text".to_owned(),
            _ if token.end - token.start > 40 => "a long word".to_owned(),
            _ => format!("`{}`", self.text(token)),
        }
    }

    #[cold]
    pub(super) fn not_an_operand(&mut self, what: &str) -> Expr<'a> {
        self.expected(what);
        let start = self.token().start;
        self.eat(Kind::Error);
        self.node(start, ExprKind::Error)
    }

    #[cold]
    pub(super) fn not_a_name(&mut self) -> Ident {
        use Kind::*;
        let is_meant_as_name = matches!(self.ahead(1).kind, Assign | Colon | Comma | Equal | LeftParen | RightParen);
        if self.kind().is_keyword() && is_meant_as_name {
            self.report_reserved();
            return self.take_name();
        }
        self.expected("a name");
        self.missing_name()
    }

    /// The keyword here is used as a name. It is read as one from here on, so that its uses are not reported too.
    pub(super) fn report_reserved(&mut self) {
        if self.is_lost || self.has_given_up {
            return;
        }
        let (token, word) = (self.token(), self.text(self.token()));
        let message = format!("`{word}` is a keyword, so it cannot be a name");
        let mut diagnostic = Diagnostic::error(self.span(token), message)
            .fix(format!("choose another name, such as `{word}_`"), format!("{word}_"));
        for at in self.at + 1..self.tokens.len() - 1 {
            let (before, after) = (self.tokens[at - 1].kind, self.tokens[at + 1]);
            let is_operand = before.opens_bracket() || (Kind::Assign..=Kind::Coalesce).contains(&before);
            let is_alone = after.starts_line || !after.kind.is_word() && !after.kind.opens_bracket();
            let is_target = (Kind::Assign..=Kind::AmpersandAssign).contains(&after.kind);
            if self.tokens[at].kind == token.kind && (is_target || is_alone && (is_operand || before == Kind::Comma)) {
                self.tokens[at].kind = Kind::Name;
                diagnostic.edits.push(Edit::after(self.span(self.tokens[at]), "_"));
            }
        }
        self.report(diagnostic);
    }

    /// The bracket `open` is not closed here: moves past its partner, if it has one.
    #[cold]
    pub(super) fn close_bracket(&mut self, open: Token, close: Kind) {
        let partner = self.find_partner(open).filter(|&at| self.tokens[at].kind == close);
        let (opener, closer) = (self.text(open), self.quote(close));
        let diagnostic = match partner {
            Some(_) if close == Kind::HoleEnd || close == Kind::AssertEnd => self.expectation(&closer),
            Some(_) => {
                let wanted = if self.kind() == Kind::Comma { closer } else { format!("`,` or {closer}") };
                self.within(Context::default(), |parser| parser.expectation(&wanted))
            }
            None => self.expectation(&closer).also(self.span(open), format!("this `{opener}` is not closed")),
        };
        self.fail(diagnostic);
        if let Some(partner) = partner {
            let start = std::mem::replace(&mut self.at, partner + 1);
            self.leave_unread(start);
        }
    }

    /// The first unmatched closing bracket ahead, before any line that is indented no deeper than `open`'s.
    fn find_partner(&mut self, open: Token) -> Option<usize> {
        // A search for each of many open brackets would take quadratic time.
        if self.is_lost && self.at < self.unclosed_until {
            return None;
        }
        let mut depth = 0_usize;
        for (at, token) in self.tokens.iter().enumerate().skip(self.at) {
            let is_closer = token.kind.closes_bracket();
            if token.starts_line && token.indent <= open.indent && !is_closer && token.kind != Kind::End {
                self.unclosed_until = at;
                break;
            } else if is_closer && depth == 0 {
                return Some(at);
            }
            depth = depth + usize::from(token.kind.opens_bracket()) - usize::from(is_closer);
        }
        None
    }

    /// Takes the keyword that ends a header, such as `then`, or else the rest of the header's line.
    pub(super) fn open_block(&mut self, opener: Token, keyword: Kind) {
        if self.eat(keyword) || self.foreign_block(opener, Some(keyword)) {
            return;
        }
        self.expected(&self.quote(keyword));
        let start = self.at;
        while !self.token().starts_line && !self.kind().closes_statements() {
            if self.foreign_block(opener, None) || matches!(self.bump().kind, Kind::Then | Kind::Do | Kind::Of) {
                break;
            }
        }
        self.leave_unread(start);
    }

    /// Whether the line here is indented too little to be part of the block that `opener` began.
    pub(super) fn is_outdented(&self, opener: Token) -> bool {
        let token = self.token();
        self.blocks == Blocks::CloseAtOutdent
            && token.starts_line
            && (token.indent < opener.indent || token.indent == opener.indent && !token.kind.closes_statements())
    }

    /// Takes a keyword that carries on the block that `opener` began, such as `else`.
    pub(super) fn eat_in_block(&mut self, opener: Token, keyword: Kind) -> bool {
        !self.is_outdented(opener) && self.eat(keyword)
    }

    /// Takes the `end` of the block that `opener` began, and gives its span.
    pub(super) fn close_block(&mut self, opener: Token, keyword: Kind) -> Span {
        let token = self.token();
        let is_units_end = self.is_at_named_end()
            && !matches!(opener.kind, Kind::Begin | Kind::Module | Kind::Interface | Kind::Generic | Kind::Unsafe);
        if !is_units_end && self.eat_in_block(opener, keyword) {
            return self.span(token);
        }
        self.open_blocks += 1;
        let reported = self.faults.len();
        let (opening, closing) = (self.describe(opener), self.quote(keyword));
        if token.kind == Kind::EndOfFile || self.is_outdented(opener) || token.kind.closes_bracket() || is_units_end {
            let mut diagnostic = Diagnostic::error(self.span(opener), format!("this {opening} has no {closing}"))
                .also(self.gap(), format!("expected {closing} after this"));
            diagnostic.edits.extend((keyword == Kind::End).then(|| self.end_edit(opener, self.gap())));
            self.fail(diagnostic);
            self.missing_ends += self.faults.len() - reported;
        } else {
            let message = format!("expected {closing}, found {}", self.describe(token));
            self.fail(Diagnostic::error(self.span(token), message).also(self.span(opener), "to close this"));
            self.missing_ends += self.faults.len() - reported;
            if token.kind.closes_statements() && token.indent >= opener.indent {
                self.skip_block(keyword);
            }
        }
        self.gap()
    }

    /// Whether this is the `END P;` or `END M.` of a procedure or a unit in Modula-3.
    fn is_at_named_end(&self) -> bool {
        let (name, sign) = (self.ahead(1), self.ahead(2).kind);
        !self.is_script
            && (self.kind(), name.kind, name.starts_line) == (Kind::End, Kind::Name, false)
            && (sign == Kind::Semicolon || sign == Kind::Dot && self.ahead(3).kind == Kind::EndOfFile)
    }

    /// Closes the block that `opener` began on a new line, after that of `last`.
    pub(super) fn end_edit(&self, opener: Token, last: Span) -> Edit {
        let end = self.source.line_range(self.source.line(last.end)).end as u32;
        let (indent, word) = (" ".repeat(opener.indent.into()), if self.is_script { "end" } else { "END;" });
        Edit::after(Span { end, ..last }, format!("\n{indent}{word}"))
    }

    /// Skips parts that do not belong in a block, such as a second `else`.
    fn skip_block(&mut self, keyword: Kind) {
        while self.kind() != Kind::EndOfFile && !self.eat(keyword) && !self.eat(Kind::End) {
            let opener = self.bump();
            if self.line_has(Kind::FatArrow) {
                while self.bump().kind != Kind::FatArrow {}
            }
            self.statements(opener);
        }
    }

    /// Skips the rest of the broken statement or member that `first` began, with any block that it seems to open.
    pub(super) fn skip_rest(&mut self, first: Token) {
        let (mut open_blocks, mut has_skipped_lines) = (usize::from(first.kind == Kind::Do), false);
        let mut start = self.at;
        while start > 0 && !self.tokens[start].starts_line && self.tokens[start].start > first.start {
            start -= 1;
        }
        loop {
            let token = self.token();
            let is_inside = token.indent > first.indent;
            let is_its_own = has_skipped_lines && token.indent == first.indent;
            match token.kind {
                Kind::EndOfFile => break,
                _ if token.starts_line && is_inside => has_skipped_lines = true,
                kind if token.starts_line && kind.closes_bracket() && token.indent == first.indent => {}
                Kind::End | Kind::Else | Kind::Elsif if token.starts_line && is_its_own => open_blocks = 1,
                _ if token.starts_line => break,
                Kind::Semicolon if open_blocks == 0 && !has_skipped_lines => break,
                kind if kind.closes_statements() && open_blocks == 0 && !has_skipped_lines => break,
                Kind::Then | Kind::Do | Kind::Record | Kind::Object | Kind::Loop => open_blocks += 1,
                _ => {}
            }
            if self.bump().kind == Kind::End {
                open_blocks = open_blocks.saturating_sub(1);
                has_skipped_lines &= !(token.starts_line && is_its_own);
            }
        }
        self.leave_unread(start);
        self.is_lost = false;
    }
}
