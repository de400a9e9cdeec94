//! Signs from other languages and from word processors.

use super::Lexer;
use crate::diagnostic::quoted_code;
use crate::syntax::token::Kind;

impl Lexer<'_> {
    /// Reports and reads the sign here if it is another language's.
    #[inline]
    pub(super) fn slip(&mut self) -> bool {
        let is_script = self.is_script();
        let equality = if self.byte(2) == b'=' { 3 } else { 2 };
        match (self.byte(0), self.byte(1)) {
            (b'=', b'=') => self.respell(equality, Kind::Equal, "equality"),
            (b'!', b'=') if is_script && equality == 2 => return false,
            (b'!', b'=') => self.respell(equality, Kind::NotEqual, "inequality"),
            (b'~', b'=') | (b'<', b'>') => self.respell(2, Kind::NotEqual, "inequality"),
            (b'&', b'&') => self.respell(2, Kind::And, "logical and"),
            (b'|', b'|') => self.respell(2, Kind::Or, "logical or"),
            (b'!', _) if self.touches_operand() && is_script && matches!(self.byte(1), b'(' | b'[') => {
                self.macro_call();
            }
            (b'!', _) => self.respell(1, Kind::Not, "negation"),
            (b'%', b'=') => self.refuse(2, "there is no `%=`", "write `x := x mod y`"),
            (b'%', _) if is_script && self.out.tokens.last().is_some_and(|last| last.kind == Kind::Text) => {
                self.refuse(1, "a text is not formatted with `%`", "a text with values in it is `$\"hp {hp}\"`");
            }
            (b'%', _) => self.respell(1, Kind::Mod, "the remainder"),
            (b':', b':') => self.respell(2, Kind::Dot, "selection"),
            (b'/', b'/') => self.foreign_comment(2, "\n"),
            (b'/', b'*') => self.foreign_comment(2, "*/"),
            _ if !is_script => return false,
            (b'*', b'*') => self.refuse(2, "there is no `**`", "`import math` and write `math.pow(x, y)`"),
            (b'~', _) => self.refuse(1, "there is no `~`", "negation is `not x`, and for bits `bits.not(x)`"),
            (b'|', b'=') if self.byte(2) != b'>' => {
                self.refuse(2, "there is no `|=`", "write `x := x or y`, or for bits `x := bits.or(x, y)`");
            }
            (b'<', b'<') => self.refuse(2, "there is no `<<`", "shifts are in the module `bits`"),
            (b'+', b'+') if self.ends_statement(2) => self.refuse(2, "there is no `++`", "write `+= 1`"),
            (b'-', b'-') if self.ends_statement(2) => self.refuse(2, "there is no `--`", "write `-= 1`"),
            (b'-', b'-') if self.rest().starts_with("--[[") => self.foreign_comment(4, "]]"),
            (b'-', b'-') if self.starts_line && self.is_lone_variable(2) => {
                self.refuse(
                    2,
                    "there is no `--`",
                    "to subtract, write `-= 1` after the variable; a comment is `// ...`",
                );
            }
            (b'-', b'-') if self.starts_line || b" -\n".contains(&self.byte(2)) => self.foreign_comment(2, "\n"),
            (b'#', _) if self.rest().starts_with("#include") => {
                self.report(8, "there is no `#include`", "a module is brought in by its name, as in `import math`");
                self.skip_line();
            }
            (b'#', next) if self.starts_line || next == b' ' && !self.is_in_condition() => {
                self.foreign_comment(1, "\n");
            }
            (b'#', b' ') => self.respell(1, Kind::NotEqual, "inequality"),
            (b'#', _) => self.refuse(1, "there is no `#`", "a length is `len(x)`, and inequality is `!=`"),
            (b'?', b'.') => self.refuse(1, "there is no `?.`", "test for nil first, as in `if var v := x then`"),
            (b'?', next) if next != b'?' => {
                self.refuse(1, "there is no `?`", "write `if c then a else b end`, or `optional T` for a type");
            }
            (b'.', b'0'..=b'9') if !self.touches_operand() => {
                let start = self.at;
                self.at += 1;
                self.skip_name();
                self.push(Kind::Number, start);
            }
            _ => return false,
        }
        true
    }

    #[cold]
    fn macro_call(&mut self) {
        let start = self.out.tokens.last().map_or(self.at, |token| token.start as usize);
        let is_formatted =
            self.rest().starts_with("!(\"") && self.rest().split('"').nth(1).is_some_and(|text| text.contains('{'));
        let (help, own) = match &self.text[start..self.at] {
            _ if is_formatted => ("a text with values in it needs none: `writeln($\"hp {hp}\")`", None),
            "println" => ("write `writeln`", Some("writeln")),
            "print" => ("write `write`", Some("write")),
            "format" => ("a text with values in it is `$\"hp {hp}\"`", None),
            "vec" => ("a list needs only its brackets", Some("")),
            name => ("leave out the `!`", Some(name)),
        };
        self.report(1, "there are no macros", help);
        if let Some(own) = own {
            self.propose(start, self.at + 1 - start, own);
        }
        self.at += 1;
    }

    fn touches_operand(&self) -> bool {
        self.out.tokens.last().is_some_and(|token| {
            token.end as usize == self.at && (token.kind == Kind::Name || token.kind.closes_bracket())
        })
    }

    /// Whether the next `length` bytes stand between an operand and a gap, as in `i++`.
    fn ends_statement(&self, length: usize) -> bool {
        self.touches_operand() && b" ;)\n".contains(&self.byte(length))
    }

    /// Whether all the statement after the next `length` bytes could be a variable, as in `--i`.
    fn is_lone_variable(&self, length: usize) -> bool {
        let rest = &self.rest()[length..];
        let after = rest.trim_start_matches(|letter: char| letter.is_alphanumeric() || "_.[]".contains(letter));
        let after = after.trim_start_matches(' ');
        rest.starts_with(char::is_alphabetic) && (after.is_empty() || after.starts_with(['\n', ';', '/']))
    }

    /// Whether this line has begun a condition or opened a bracket, where a comment is unlikely.
    fn is_in_condition(&self) -> bool {
        let mut closed = 0;
        for token in self.out.tokens.iter().rev() {
            match token.kind {
                Kind::If | Kind::Elsif | Kind::While | Kind::Until => return true,
                Kind::Then | Kind::Do => break,
                Kind::RightParen => closed += 1,
                Kind::LeftParen if closed == 0 => return true,
                Kind::LeftParen => closed -= 1,
                _ => {}
            }
            if token.starts_line {
                break;
            }
        }
        false
    }

    /// Reads the next `length` bytes as the token that was meant.
    #[cold]
    fn respell(&mut self, length: usize, meant: Kind, meaning: &str) {
        let written = &self.rest()[..length];
        let right = match meant {
            _ if self.is_script() => meant.text().to_owned(),
            Kind::NotEqual => "#".to_owned(),
            _ => meant.text().to_uppercase(),
        };
        let message = format!("{meaning} is written `{right}`, not `{written}`");
        self.report(length, message, format!("replace `{written}` with `{right}`"));
        let needs_gap = |byte: u8| meant.is_keyword() && !b" \t\n([".contains(&byte);
        let before = self.text.as_bytes()[..self.at].last().is_some_and(|&byte| needs_gap(byte));
        let after = meant.is_keyword() && !self.byte(length).is_ascii_whitespace();
        self.propose(self.at, length, format!("{}{right}{}", " ".repeat(before.into()), " ".repeat(after.into())));
        self.take(meant, length);
    }

    #[cold]
    fn refuse(&mut self, length: usize, message: &str, help: &str) {
        self.report(length, message, help);
        self.take(Kind::Error, length);
    }

    #[cold]
    pub(super) fn foreign_comment(&mut self, length: usize, close: &str) {
        let (start, open) = (self.at, &self.rest()[..length]);
        let is_line = close == "\n" && self.is_script();
        let right = if is_line { "// ..." } else { "(* ... *)" };
        let message = format!("a comment is written `{right}`, not with `{open}`");
        // The lines of one comment are one mistake.
        let last = self.out.diagnostics.last().filter(|last| last.message == message && close == "\n");
        let last_edit = last.and_then(|last| last.edits.last()).map(|edit| edit.span.end as usize);
        if !self.starts_line || last_edit.is_none_or(|end| self.text[end..start].matches('\n').nth(1).is_some()) {
            self.report(length, message, format!("write `{right}`"));
        }
        self.propose(start, length, &right[..2]);
        self.at += length;
        match self.rest().find(close) {
            Some(end) if close != "\n" => {
                self.propose(self.at + end, close.len(), "*)");
                self.at += end + close.len();
            }
            _ => {
                self.skip_line();
                if !is_line {
                    self.propose(self.at, 0, " *)");
                }
            }
        }
    }

    /// Reports a character that begins no token.
    #[cold]
    pub(super) fn stray_character(&mut self) {
        let Some(stray) = self.rest().chars().next() else { return };
        let (length, code) = (stray.len_utf8(), format!("U+{:04X}", u32::from(stray)));
        let mut gap = |what: &str, help: &str| {
            self.report(length, format!("{what} ({code}) cannot stand outside a text or comment"), help);
            let run = self.rest().len() - self.rest().trim_start_matches(stray).len();
            self.propose(self.at, run, if stray.is_whitespace() { " " } else { "" });
            self.at += run;
        };
        match stray {
            '\u{a0}' | '\u{202f}' => gap("a no-break space", "replace it with an ordinary space"),
            '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}' => {
                gap("an invisible character", "delete it");
            }
            _ if stray.is_whitespace() => gap("a typographic space", "replace it with an ordinary space"),
            _ if stray.is_control() => gap("a control character", "delete it, and check that this is a text file"),
            '“' | '”' | '„' => self.foreign_quotes(length, "curly quotes", &['”', '“', '"'], '"'),
            '‘' | '’' => self.foreign_quotes(length, "curly quotes", &['’', '‘', '\''], '\''),
            '`' => self.foreign_quotes(length, "backquotes", &['`'], '"'),
            '–' | '—' | '−' => self.respell(length, Kind::Minus, "minus"),
            '×' => self.respell(length, Kind::Star, "multiplication"),
            '≠' => self.respell(length, Kind::NotEqual, "inequality"),
            '≤' => self.respell(length, Kind::LessEqual, "this comparison"),
            '≥' => self.respell(length, Kind::GreaterEqual, "this comparison"),
            _ => {
                let message = format!("`{stray}` ({code}) has no meaning outside a text or comment");
                self.report(length, message, "delete it, or put it in double quotes");
                self.take(Kind::Error, length);
            }
        }
    }

    /// Reads Python's text of several lines, or the rest of this line if nothing closes it.
    #[cold]
    pub(super) fn triple_quoted(&mut self) {
        let content = self.rest()[3..].split_once("\"\"\"").map(|(content, _)| content);
        let length =
            content.map_or_else(|| self.rest().lines().next().map_or(3, str::len), |content| content.len() + 6);
        self.report(
            3,
            "triple quotes cannot enclose a text",
            "write it on one line, between `\"`, with `\\n` for each line break",
        );
        if let Some(content) = content.filter(|content| !content.contains('\\')) {
            self.propose(self.at, length, format!("\"{}\"", content.replace('"', "\\\"").replace('\n', "\\n")));
        }
        self.take(Kind::Error, length);
    }

    #[cold]
    fn foreign_quotes(&mut self, length: usize, what: &str, closers: &[char], straight: char) {
        let mut inside = self.rest()[length..].char_indices().take_while(|&(_, letter)| letter != '\n');
        let closer = inside.find(|(_, letter)| closers.contains(letter));
        let content = closer.map(|(at, _)| &self.rest()[length..length + at]);
        let length = length + closer.map_or(0, |(at, closer)| at + closer.len_utf8());
        let right = content.map(|content| match self.is_script() && content.contains("${") {
            true => format!("$\"{}\"", content.replace("${", "{")),
            false if content.chars().count() == 1 => format!("{straight}{content}{straight}"),
            false => format!("\"{}\"", content.replace('"', "\\\"")),
        });
        let shown = right.as_deref().map_or(format!("`{straight}`"), quoted_code);
        self.report(length, format!("{what} cannot enclose a text"), format!("write straight quotes: {shown}"));
        if let Some(right) = right {
            self.propose(self.at, length, right);
        }
        self.take(Kind::Error, length);
    }
}
