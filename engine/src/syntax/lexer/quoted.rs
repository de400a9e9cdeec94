//! Characters, texts and interpolated texts, none of which may pass the end of its line.

use super::Lexer;
use crate::syntax::token::Kind;

/// An open `{` of an interpolated text.
pub(super) struct Hole {
    /// The index of the token that opens its text.
    text: usize,
    start: usize,
    open_brackets: u32,
}

impl Lexer<'_> {
    /// Moves to the first unescaped byte of `stops`, or to the end of the line.
    fn skip_to(&mut self, stops: &[u8]) {
        loop {
            match (self.byte(0), self.byte(1)) {
                (b'\n', _) => return,
                (b'\\', b'u') if self.byte(2) == b'{' => {
                    self.at += 3;
                    self.skip_while(|byte| byte.is_ascii_hexdigit());
                    self.at += usize::from(self.byte(0) == b'}');
                }
                (b'\\', next) if next != b'\n' => self.at += 2,
                (byte, _) if stops.contains(&byte) => return,
                _ => self.at += 1,
            }
        }
    }

    /// Reads from the quote here to its partner. The token starts at `start`, before any prefix.
    pub(super) fn quoted(&mut self, start: usize) {
        if self.starts_line && self.rest().starts_with("\"\"\"") {
            return self.foreign_comment(3, "\"\"\"");
        }
        if self.is_script() && self.holes.is_empty() && self.rest().starts_with("\"\"\"") {
            return self.triple_quoted();
        }
        let quote = self.byte(0);
        self.at += 1;
        self.skip_to(&[quote]);
        if self.byte(0) == quote {
            self.at += 1;
            return self.push(if quote == b'"' { Kind::Text } else { Kind::Char }, start);
        }
        if self.holes.is_empty() {
            self.report_unclosed(start, quote);
        }
        self.push(Kind::Error, start);
    }

    fn report_unclosed(&mut self, start: usize, quote: u8) {
        let what = if quote == b'"' { "text" } else { "character" };
        let help = match self.text[start..self.at].contains(['“', '”', '‘', '’']) {
            true => format!("a curly quote does not close it; write a straight `{}`", char::from(quote)),
            false => format!("close it with `{}` on the same line; a line break in it is `\\n`", char::from(quote)),
        };
        self.report_at(start, self.at - start, format!("this {what} is never closed"), help);
    }

    /// Reads on from just after the `$"` at `start`.
    pub(super) fn interpolation(&mut self, start: usize) {
        self.push(Kind::InterpolationStart, start);
        self.piece(self.out.tokens.len() - 1);
    }

    /// Reads the plain part of an interpolated text, up to its next hole or its end.
    fn piece(&mut self, text: usize) {
        let start = self.at;
        self.skip_to(b"{\"");
        while (self.byte(0), self.byte(1)) == (b'{', b'{') {
            self.at += 2;
            self.skip_to(b"{\"");
        }
        if self.at > start {
            self.push(Kind::Piece, start);
        }
        match self.byte(0) {
            b'"' => self.take(Kind::InterpolationEnd, 1),
            b'{' => {
                self.holes.push(Hole { text, start: self.at, open_brackets: 0 });
                self.take(Kind::HoleStart, 1);
            }
            _ if self.holes.is_empty() => {
                self.report_unclosed(self.out.tokens[text].start as usize, b'"');
                self.collapse(text);
            }
            _ => {}
        }
    }

    /// Reads the sign here if it ends the expression of the innermost hole.
    pub(super) fn sign_in_hole(&mut self) -> bool {
        let next = [self.byte(0), self.byte(1), self.byte(2)];
        let Some(hole) = self.holes.last_mut() else { return false };
        match (next, hole.open_brackets) {
            ([b'(', b'*', _], _) => {}
            ([b'(' | b'[' | b'{', ..], _) => hole.open_brackets += 1,
            ([b'}', ..], 0) => {
                let text = hole.text;
                self.holes.pop();
                self.take(Kind::HoleEnd, 1);
                self.piece(text);
                return true;
            }
            ([b')' | b']' | b'}', ..], 1..) => hole.open_brackets -= 1,
            ([b':', fill, alignment], 0) if fill != b'=' || b"<^>".contains(&alignment) => {
                let start = self.at;
                self.skip_while(|byte| byte != b'}' && byte != b'\n');
                self.push(Kind::Format, start);
                return true;
            }
            _ => {}
        }
        false
    }

    /// At the end of a line, reports a hole that is still open.
    pub(super) fn abandon_holes(&mut self) {
        let Some(&Hole { text, start, .. }) = self.holes.first() else { return };
        self.holes.clear();
        self.report_at(start, 1, "this `{` is never closed", "close it with `}`, or write `{{` for the brace itself");
        self.collapse(text);
    }

    /// Makes one `Error` of all the tokens from `first` on.
    fn collapse(&mut self, first: usize) {
        self.out.tokens.truncate(first + 1);
        self.out.tokens[first].kind = Kind::Error;
        self.out.tokens[first].end = self.at as u32;
    }
}
