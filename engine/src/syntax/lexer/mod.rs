//! Text to tokens. A literal is only delimited here; the parser asks [`literal`](super::literal) for its value.

mod quoted;
mod slips;

use super::MAX_ERRORS;
use super::token::{Kind, Token, starts_name};
use crate::diagnostic::{Diagnostic, Edit};
use crate::source::{MAX_SOURCE_SIZE, SourceId, Span, Spelling};
use quoted::Hole;

/// Which ASCII bytes a name may have.
static IS_IN_NAME: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0_u8);
    while byte.is_ascii() {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
        byte += 1;
    }
    table
};

pub(super) struct Lexed {
    /// The last is `EndOfFile`.
    pub tokens: Vec<Token>,
    pub diagnostics: Vec<Diagnostic>,
    pub ends_in_comment: bool,
}

pub(super) fn lex(id: SourceId, text: &str, spelling: Spelling) -> Lexed {
    let is_too_long = text.len() > MAX_SOURCE_SIZE;
    let text = if is_too_long { "" } else { text };
    let mut lexer = Lexer {
        id,
        text,
        spelling,
        at: 0,
        starts_line: true,
        indent: 0,
        holes: Vec::new(),
        in_assert: false,
        out: Lexed { tokens: Vec::with_capacity(text.len() / 2 + 1), diagnostics: Vec::new(), ends_in_comment: false },
    };
    if is_too_long {
        lexer.report(0, format!("the source is larger than {} MiB", MAX_SOURCE_SIZE >> 20), "split it into modules");
    }
    lexer.run();
    lexer.out
}

struct Lexer<'s> {
    id: SourceId,
    text: &'s str,
    spelling: Spelling,
    at: usize,
    starts_line: bool,
    indent: u8,
    /// The `{...}` of interpolated texts that are open, outermost first.
    holes: Vec<Hole>,
    in_assert: bool,
    out: Lexed,
}

impl<'s> Lexer<'s> {
    fn run(&mut self) {
        if self.text.starts_with("#!") {
            self.skip_line();
        }
        self.measure_indent();
        let bytes = self.text.as_bytes();
        loop {
            // Most tokens follow one space, and a step over it costs less than a turn of this loop.
            let at = self.at + usize::from(bytes.get(self.at) == Some(&b' '));
            self.at = at;
            let Some(&byte) = bytes.get(at) else { break };
            match byte {
                b' ' | b'\t' | 0x0b | 0x0c | b'\r' => self.at += 1,
                b'\n' => {
                    self.abandon_holes();
                    self.at += 1;
                    self.starts_line = true;
                    self.measure_indent();
                }
                b'a'..=b'z' | b'A'..=b'Z' | b'_' => self.word(),
                b'0'..=b'9' => self.number(),
                b',' => self.take(Kind::Comma, 1),
                b')' if self.holes.is_empty() => self.take(Kind::RightParen, 1),
                _ if self.out.diagnostics.len() >= MAX_ERRORS => break,
                b'"' | b'\'' => self.quoted(self.at),
                0x80.. if self.rest().starts_with(starts_name) => self.word(),
                _ => self.sign(),
            }
        }
        self.abandon_holes();
        self.starts_line = true;
        self.indent = 0;
        self.push(Kind::EndOfFile, self.at);
    }

    fn is_script(&self) -> bool {
        self.spelling != Spelling::Modula3
    }

    fn rest(&self) -> &'s str {
        &self.text[self.at..]
    }

    /// The byte so far ahead, or a line's end past the last.
    fn byte(&self, ahead: usize) -> u8 {
        self.text.as_bytes().get(self.at + ahead).copied().unwrap_or(b'\n')
    }

    fn skip_while(&mut self, wanted: impl Fn(u8) -> bool) {
        let (bytes, mut at) = (self.text.as_bytes(), self.at);
        while at < bytes.len() && wanted(bytes[at]) {
            at += 1;
        }
        self.at = at;
    }

    fn skip_line(&mut self) {
        self.at += self.rest().find('\n').unwrap_or(self.rest().len());
    }

    fn measure_indent(&mut self) {
        let start = self.at;
        self.skip_while(|byte| byte == b' ' || byte == b'\t');
        self.indent = (self.at - start).try_into().unwrap_or(u8::MAX);
    }

    /// Adds the token that runs from `start` to here.
    #[inline(always)]
    fn push(&mut self, kind: Kind, start: usize) {
        let starts_line =
            std::mem::take(&mut self.starts_line) && !matches!(kind, Kind::Dot | Kind::Sequence | Kind::Otherwise);
        self.out.tokens.push(Token {
            kind,
            starts_line,
            indent: self.indent,
            supplied: 0,
            start: start as u32,
            end: self.at as u32,
        });
    }

    fn take(&mut self, kind: Kind, length: usize) {
        self.at += length;
        self.push(kind, self.at - length);
    }

    /// Reports a fault in the next `length` bytes.
    fn report(&mut self, length: usize, message: impl Into<String>, help: impl Into<String>) {
        self.report_at(self.at, length, message, help);
    }

    fn report_at(&mut self, start: usize, length: usize, message: impl Into<String>, help: impl Into<String>) {
        let span = Span { source: self.id, start: start as u32, end: (start + length) as u32 };
        self.out.diagnostics.push(Diagnostic::error(span, message).help(help));
    }

    /// Adds an edit to the last report.
    fn propose(&mut self, start: usize, length: usize, replacement: impl Into<String>) {
        let edit = Edit::new(Span { source: self.id, start: start as u32, end: (start + length) as u32 }, replacement);
        if let Some(last) = self.out.diagnostics.last_mut() {
            last.edits.push(edit);
        }
    }

    #[inline(always)]
    fn skip_name(&mut self) {
        self.skip_while(|byte| IS_IN_NAME[usize::from(byte)]);
        if !self.byte(0).is_ascii() {
            self.skip_unicode_name();
        }
    }

    #[cold]
    fn skip_unicode_name(&mut self) {
        let rest = self.rest();
        self.at += rest.find(|letter| !unicode_ident::is_xid_continue(letter)).unwrap_or(rest.len());
    }

    fn word(&mut self) {
        let start = self.at;
        self.skip_name();
        let word = &self.text.as_bytes()[start..self.at];
        match (word, self.byte(0)) {
            (b"W" | b"w", b'"' | b'\'') if !self.is_script() => self.quoted(start),
            (b"f", b'"') if self.is_script() => {
                self.report_at(start, 2, "an interpolated text starts with `$\"`", "write `$` in place of `f`");
                self.propose(start, 1, "$");
                self.at += 1;
                self.interpolation(start);
            }
            _ => self.push(Kind::of_word(word, self.spelling), start),
        }
    }

    fn number(&mut self) {
        let start = self.at;
        self.skip_while(|byte| byte.is_ascii_digit() || byte == b'_');
        let is_real = self.byte(0) == b'.' && self.byte(1).is_ascii_digit();
        if is_real {
            self.at += 1;
            self.skip_while(|byte| byte.is_ascii_digit() || byte == b'_');
        }
        let has_exponent = match self.byte(0).to_ascii_lowercase() {
            b'e' => is_real || self.is_script(),
            b'd' | b'x' => is_real && !self.is_script(),
            _ => false,
        };
        if has_exponent && matches!(self.byte(1), b'+' | b'-') {
            self.at += 2;
        }
        if self.is_script() || self.text[start..self.at].contains('_') {
            self.skip_name();
        } else if has_exponent || self.byte(0).eq_ignore_ascii_case(&b'l') {
            // Modula-3 reads the longest token, so a keyword may touch a number, as in `1TO`.
            self.at += usize::from(self.byte(0).is_ascii_alphabetic());
            self.skip_while(|byte| byte.is_ascii_digit());
        }
        let lacks_fraction = self.byte(0) == b'.' && self.byte(1) != b'.' && !self.byte(1).is_ascii_alphabetic();
        self.at += usize::from(lacks_fraction);
        self.push(Kind::Number, start);
    }

    fn sign(&mut self) {
        if !self.holes.is_empty() && self.sign_in_hole() {
            return;
        }
        let is_script = self.is_script();
        let (kind, length) = match (self.byte(0), self.byte(1)) {
            (b'(', b'*') => return self.skip_nested("(*", "*)", "comment"),
            (b'/', b'/') if is_script => return self.skip_line(),
            (b'<', b'*') if !is_script => return self.pragma(),
            (b'*', b'>') if self.in_assert => {
                self.in_assert = false;
                (Kind::AssertEnd, 2)
            }
            (b'$', b'"') if is_script => {
                self.at += 2;
                return self.interpolation(self.at - 2);
            }
            (b'(', _) => (Kind::LeftParen, 1),
            (b')', _) => (Kind::RightParen, 1),
            (b'[', _) => (Kind::LeftBracket, 1),
            (b']', _) => (Kind::RightBracket, 1),
            (b'{', _) => (Kind::LeftBrace, 1),
            (b'}', _) => (Kind::RightBrace, 1),
            (b';', _) => (Kind::Semicolon, 1),
            (b':', b'=') => (Kind::Assign, 2),
            _ if self.slip() => return,
            (b':', _) => (Kind::Colon, 1),
            (b'.', b'.') => (Kind::DotDot, 2),
            (b'.', _) => (Kind::Dot, 1),
            (b'^', _) => (Kind::Caret, 1),
            (b'|', _) => (Kind::Bar, 1),
            (b'=', b'>') => (Kind::FatArrow, 2),
            (b'=', _) => (Kind::Equal, 1),
            (b'<', b':') => (Kind::Subtype, 2),
            (b'<', b'=') => (Kind::LessEqual, 2),
            (b'<', _) => (Kind::Less, 1),
            (b'>', b'=') => (Kind::GreaterEqual, 2),
            (b'>', _) => self.sequence_length().map_or((Kind::Greater, 1), |length| (Kind::Sequence, length)),
            (b'#', _) if !is_script => (Kind::NotEqual, 1),
            (b'!', b'=') => (Kind::NotEqual, 2),
            (b'?', b'?') if is_script => (Kind::Coalesce, 2),
            (b'-', b'>') if is_script => (Kind::Arrow, 2),
            (b'+', b'=') if is_script => (Kind::PlusAssign, 2),
            (b'-', b'=') if is_script => (Kind::MinusAssign, 2),
            (b'*', b'=') if is_script => (Kind::StarAssign, 2),
            (b'/', b'=') if is_script => (Kind::SlashAssign, 2),
            (b'&', b'=') if is_script => (Kind::AmpersandAssign, 2),
            (b'+', _) => (Kind::Plus, 1),
            (b'-', _) => (Kind::Minus, 1),
            (b'*', _) => (Kind::Star, 1),
            (b'/', _) => (Kind::Slash, 1),
            (b'&', _) => (Kind::Ampersand, 1),
            _ => return self.stray_character(),
        };
        self.take(kind, length);
    }

    /// The length of the `>>` or `>x>` that starts here.
    fn sequence_length(&self) -> Option<usize> {
        let rest = &self.rest()[1..];
        let name = &rest[..rest.find(|letter| !unicode_ident::is_xid_continue(letter))?];
        let is_closed = rest[name.len()..].starts_with('>');
        (self.is_script() && is_closed && (name.is_empty() || name.starts_with(starts_name))).then_some(name.len() + 2)
    }

    fn skip_nested(&mut self, open: &str, close: &str, what: &str) {
        let (start, bytes) = (self.at, self.text.as_bytes());
        let mut depth = 0;
        while let Some(pair) = bytes.get(self.at..self.at + 2) {
            if pair == open.as_bytes() {
                depth += 1;
            } else if pair == close.as_bytes() {
                depth -= 1;
            } else {
                self.starts_line |= pair[0] == b'\n';
                self.at += 1;
                continue;
            }
            self.at += 2;
            if depth == 0 {
                return;
            }
        }
        self.at = bytes.len();
        self.out.ends_in_comment = true;
        let help = format!("close it with `{close}`; each `{open}` inside it needs its own");
        self.report_at(start, 2, format!("this {what} is never closed"), help);
    }

    fn pragma(&mut self) {
        let inside = self.rest()[2..].trim_start();
        let word = &inside[..inside.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(inside.len())];
        let length = self.rest().len() - inside.len() + word.len();
        if word == "ASSERT" && !self.in_assert {
            self.in_assert = true;
            return self.take(Kind::AssertStart, length);
        }
        if word == "EXTERNAL" {
            let message = "`EXTERNAL` is not supported: Tercet runs only the safe subset of Modula-3";
            self.report(length, message, "write the procedure in Modula-3, or register it from the Rust host");
        }
        self.skip_nested("<*", "*>", "pragma");
    }
}
