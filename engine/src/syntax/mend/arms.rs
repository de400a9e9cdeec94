//! The arms of `case` and `except` as other languages write them.

use super::Mend;
use super::site::{Extent, Site};
use crate::diagnostic::Edit;
use crate::syntax::token::Kind;

/// In tokens: of what a `case` tests, and of an arm's labels.
const LONGEST_HEADER: usize = 200;

impl Site<'_> {
    pub(super) fn arms(&self) -> impl Iterator<Item = Mend> {
        [self.missing_of(), self.handler(), self.bare_except(), self.selection()].into_iter().flatten()
    }

    fn missing_of(&self) -> Option<Mend> {
        let last = self.line_start(self.at).checked_sub(1)?;
        let is_header = matches!(self.kind(self.line_start(last)), Kind::Case | Kind::Typecase);
        (is_header && self.kind(last) != Kind::Of && self.kind(last + 1) == Kind::Bar).then_some(())?;
        let of = self.spelt("of");
        let mend = self.saying(format!("write `{of}` after it"), [self.suffix(last, format!(" {of}"))]);
        Some(mend.because(self, last, format!("expected `{of}` after the value that the arms test")))
    }

    /// `except Locked as why`, and `catch (e) {`.
    fn handler(&self) -> Option<Mend> {
        let at = self.at;
        if self.kind(at) == Kind::As && self.kind(at + 1) == Kind::Name {
            let name = self.left_of(at, Extent::Operand)?;
            let has_colon = self.kind(at + 2) == Kind::Colon;
            let bar = match self.before(name) {
                Kind::Bar => None,
                Kind::Except => Some(self.prefix(name, "| ")),
                _ => return None,
            };
            let close = if has_colon || self.kind(at + 2) == Kind::FatArrow { ")" } else { ") =>" };
            let edits = bar.into_iter().chain([self.between(at - 1, at + 1, "("), self.suffix(at + 1, close)]);
            let help = format!("write `| {}({}) =>`", self.code(name, at - 1), self.word(at + 1));
            return Some(self.saying(help, edits).because(
                self,
                at,
                "a handler names the exception's argument in parentheses",
            ));
        }
        let catch = (self.first..=at + 1).find(|&index| self.word(index) == "catch")?;
        let close = self.closer(catch + 1).filter(|&close| close == catch + 3)?;
        let arm = format!("except | RuntimeError({}) =>", self.word(catch + 2));
        let body = self.closer(close + 1).filter(|_| self.kind(close + 1) == Kind::LeftBrace);
        let mut edits = vec![self.replace(catch, close + usize::from(body.is_some()), &arm)];
        edits.extend(
            body.map(|end| self.replace(end, end, if self.kind(end + 1) == Kind::Finally { "" } else { "end" })),
        );
        Some(self.saying(format!("write `{arm}`, or name another exception"), edits).because(
            self,
            catch,
            "`catch` is written `except` here",
        ))
    }

    fn bare_except(&self) -> Option<Mend> {
        let except = [self.line_start(self.at), self.line_start(self.first), self.at]
            .into_iter()
            .find(|&next| self.before(next) == Kind::Except)?
            - 1;
        let both = self.spelt("except else");
        let mend =
            self.saying(format!("write `{both}` to catch every exception"), [self.suffix(except, self.spelt(" else"))]);
        Some(mend.because(self, except, "a handler names the exceptions that it catches").unlikely())
    }

    /// All the arms of the selection around the fault.
    fn selection(&self) -> Option<Mend> {
        let is_foreign = |index: usize| matches!(self.word(index), "match" | "switch") && self.starts_statement(index);
        let of = |index: usize| {
            let mut header = (index + 1..index + LONGEST_HEADER).take_while(|&of| !self.starts_line(of));
            header.find(|&of| self.kind(of) == Kind::Of)
        };
        let (opener, header_end) = (0..=self.at).rev().find_map(|index| match self.kind(index) {
            Kind::Case | Kind::Typecase => Some((index, of(index)?)),
            _ => (self.kind(index) == Kind::Except || is_foreign(index)).then_some((index, index)),
        })?;
        let is_opening = |&end: &usize| matches!(self.kind(end), Kind::LeftBrace | Kind::Colon);
        let header_end = if is_foreign(opener) {
            self.outermost(opener, self.line_end(opener)).find(is_opening)?
        } else {
            header_end
        };
        let (mut edits, mut last) = (Vec::new(), self.line_end(header_end));
        while self.indent(last + 1) > self.indent(opener)
            || matches!(self.kind(last + 1), Kind::Bar)
            || self.label_end(last + 1).is_some()
        {
            last = self.line_end(last + 1);
        }
        if is_foreign(opener) {
            edits.extend([
                self.replace(opener, opener, "case"),
                self.between(header_end - 1, header_end, " "),
                self.replace(header_end, header_end, "of"),
            ]);
            let close = self.closer(header_end);
            edits.push(close.map_or_else(|| self.close_indented(opener), |close| self.replace(close, close, "end")));
            last = close.map_or(last, |close| close - 1);
        }
        let header_edits = edits.len();
        self.mend_arms(header_end + 1, last, &mut edits);
        let place = edits.iter().min_by_key(|edit| edit.span)?.span.start;
        (self.at <= last + 1).then_some(())?;
        let shape = self.spelt("case x of | 1 => ... | 2 => ... else ... end").replace('X', "x");
        let message = match header_edits {
            0 => "an arm starts with `|`, has `=>` after its labels, and takes no comma".to_owned(),
            _ => format!("a selection is written `case`, not `{}`", self.word(opener)),
        };
        let token = (opener..=last).find(|&index| self.span(index, index).end > place)?;
        Some(self.saying(format!("write `{shape}`"), edits).because(self, token, message))
    }

    fn is_arm_mark(&self, index: usize) -> bool {
        matches!(self.kind(index), Kind::Bar | Kind::Case) || self.word(index) == "when"
    }

    /// The `=>`, or the like, after the labels that start at `first`, if some do.
    fn label_end(&self, first: usize) -> Option<usize> {
        use Kind::*;
        let is_marked = self.is_arm_mark(first);
        let first = first + usize::from(is_marked);
        let is_label = |&index: &usize| {
            (matches!(self.kind(index), Name | Number | Char | Text | Dot | DotDot | Minus | Comma | LeftParen | Bar)
                || is_marked && self.kind(index) == Else)
                && (index == first || !self.starts_line(index))
        };
        let end = self.outermost(first, first + LONGEST_HEADER).find(|index| !is_label(index))?;
        let is_sign = matches!(self.kind(end), FatArrow | Colon) || is_marked && matches!(self.kind(end), Arrow | Then);
        (end > first && is_sign && !self.starts_line(end)).then_some(end)
    }

    fn mend_arms(&self, first: usize, last: usize, edits: &mut Vec<Edit>) {
        let mut resume = first;
        for index in self.outermost(first, last) {
            let follows_comma = self.before(index) == Kind::Comma && self.before(index - 1) == Kind::RightParen;
            let may_start = index == first
                || self.starts_line(index)
                || self.before(index) == Kind::Semicolon
                || follows_comma
                || self.kind(index) == Kind::Bar;
            match (may_start && index >= resume).then(|| self.label_end(index)).flatten() {
                Some(sign) => {
                    resume = sign + 1;
                    self.mend_labels(index, sign, index == first, edits);
                    if let Some(close) = self.closer(sign + 1).filter(|_| self.kind(sign + 1) == Kind::LeftBrace) {
                        edits.extend([sign + 1, close].map(|brace| self.replace(brace, brace, "")));
                    }
                }
                None if index < resume => {}
                None if self.word(index) == "break" && self.kind(index + 1) == Kind::Semicolon => {
                    edits.push(self.replace(index, index + 1, ""))
                }
                None if self.kind(index) == Kind::Comma
                    && (index == last
                        || self.starts_line(index + 1)
                        || self.kind(index + 1) == Kind::Bar
                        || self.before(index) == Kind::RightParen) =>
                {
                    edits.push(self.replace(index, index, ""));
                }
                None => {}
            }
        }
    }

    fn mend_labels(&self, start: usize, sign: usize, is_first: bool, edits: &mut Vec<Edit>) {
        let label = start + usize::from(self.is_arm_mark(start));
        if label + 1 == sign && matches!(self.word(label), "_" | "default" | "else" | "ELSE") {
            return edits.push(self.replace(start, sign, self.spelt("else")));
        }
        match self.kind(start) {
            Kind::Bar => {}
            _ if label > start => edits.push(self.replace(start, start, "|")),
            // The first arm may lack its bar.
            _ if is_first && edits.is_empty() => {}
            _ => edits.push(self.prefix(start, "| ")),
        }
        edits.extend(
            (label..sign).filter(|&bar| self.kind(bar) == Kind::Bar).map(|bar| self.between(bar - 1, bar + 1, ", ")),
        );
        edits.extend(
            (self.kind(sign) != Kind::FatArrow)
                .then(|| self.replace(sign, sign, if self.kind(sign) == Kind::Colon { " =>" } else { "=>" })),
        );
    }
}
