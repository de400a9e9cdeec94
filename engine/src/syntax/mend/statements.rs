//! Statements and blocks as other languages write them.

use super::Mend;
use super::site::{Extent, Site};
use crate::diagnostic::Edit;
use crate::source::Span;
use crate::syntax::token::Kind;

impl Site<'_> {
    pub(super) fn statement_mends(&self) -> Vec<Mend> {
        let shared = [
            Self::named_end,
            Self::else_if,
            Self::needless_begin,
            Self::needless_opener,
            Self::downward_loop,
            Self::repeat_while,
            Self::update,
        ];
        let own = [
            Self::floor_division,
            Self::loop_in_parentheses,
            Self::counting_loop,
            Self::range_loop,
            Self::do_while,
            Self::binding_condition,
            Self::body_in_line,
            Self::needless_statement,
            Self::command,
            Self::foreign_import,
        ];
        shared.iter().chain(own.iter().filter(|_| self.is_script())).filter_map(|rule| rule(self)).collect()
    }

    /// `end if`.
    fn named_end(&self) -> Option<Mend> {
        let at = self.at;
        (self.before(at) == Kind::End && self.kind(at).is_word() && !self.starts_line(at)).then_some(())?;
        let is_block = self.kind(at).is_keyword() && !self.kind(at).closes_statements()
            || matches!(self.word(at), "function" | "def" | "method" | "sub");
        let message = format!("a block closes with a bare `{}`", self.spelt("end"));
        is_block.then(|| {
            self.saying(format!("leave out `{}`", self.word(at)), [self.remove(at, at)]).because(self, at, message)
        })
    }

    /// `else if`, where the last of a run has the only `end`.
    fn else_if(&self) -> Option<Mend> {
        let is_slip = |&index: &usize| {
            self.kind(index) == Kind::Else && self.kind(index + 1) == Kind::If && !self.starts_line(index + 1)
        };
        let is_closed_twice = |&index: &usize| {
            let ends = (index..self.count())
                .filter(|&end| self.kind(end) == Kind::End && self.indent(end) <= self.indent(index));
            ends.take(1).any(|end| self.kind(end + 1) == Kind::End && self.indent(end + 1) == self.indent(index))
        };
        let last = (0..self.at).rev().filter(is_slip).take(8).find(|index| !is_closed_twice(index))?;
        let run = (0..=last).rev().take_while(|&index| {
            self.kind(index) != Kind::If || self.before(index) == Kind::Else || self.indent(index) > self.indent(last)
        });
        let slips: Vec<_> = run.filter(is_slip).filter(|&index| self.indent(index) == self.indent(last)).collect();
        let (first, [elsif, else_if, opener, end]) =
            (*slips.last()?, ["elsif", "else if", "if", "end"].map(|word| self.spelt(word)));
        let mend =
            self.saying(format!("write `{elsif}`"), slips.iter().map(|&index| self.replace(index, index + 1, &elsif)));
        let message = format!("`{else_if}` opens a second `{opener}`, which needs an `{end}` of its own");
        Some(Mend { mistake: Some((self.span(first, first + 1), message)), ..mend.unlikely() })
    }

    /// Pascal's `then begin`.
    fn needless_begin(&self) -> Option<Mend> {
        let is_slip = |&index: &usize| {
            self.kind(index) == Kind::Begin && (self.is_script() || matches!(self.before(index), Kind::Then | Kind::Do))
        };
        let begin = (if self.is_script() { self.at } else { 0 }..=self.at).rfind(is_slip)?;
        let mut edits = vec![self.remove(begin, begin)];
        let rest =
            (begin..self.count()).find(|&end| self.kind(end) == Kind::End && self.indent(end) <= self.indent(begin));
        if let Some(end) = rest.filter(|&end| self.kind(end + 1) == Kind::Else) {
            edits.push(self.remove(end, end));
            edits.extend((self.kind(end + 2) == Kind::Begin).then(|| self.remove(end + 2, end + 2)));
        }
        let mend = self.saying(
            format!("leave it out: the statements follow at once, and `{}` closes them", self.spelt("end")),
            edits,
        );
        let mend = mend.because(self, begin, format!("a block is not written with `{}`", self.spelt("begin")));
        Some(if self.is_script() { mend } else { mend.unlikely() })
    }

    /// `else then`, `loop do`, and `for each`.
    fn needless_opener(&self) -> Option<Mend> {
        let word = match self.kind(self.at) {
            Kind::Then | Kind::Do if !self.starts_line(self.at) => self.at,
            _ => self.at.checked_sub(1).filter(|&each| self.before(each) == Kind::For && self.word(each) == "each")?,
        };
        let mend = self.saying("leave it out", [self.remove(word, word)]);
        Some(mend.because(self, word, format!("no `{}` is written here", self.word(word))).unlikely())
    }

    fn downward_loop(&self) -> Option<Mend> {
        let at = self.at;
        let end = self.right_of(at, Extent::Sum).filter(|_| self.word(at).eq_ignore_ascii_case("downto"))?;
        let edits = [self.replace(at, at, self.spelt("to")), self.suffix(end, self.spelt(" by -1"))];
        Some(self.showing(at, end, edits).because(self, at, "a loop counts down by a negative step"))
    }

    fn repeat_while(&self) -> Option<Mend> {
        let word = (self.first..=self.at).rfind(|&index| self.kind(index) == Kind::While)?;
        let end = self.right_of(word, Extent::Condition)?;
        let edits = [
            Edit::new(Span { end: self.span(word + 1, end).start, ..self.span(word, word) }, self.spelt("until not (")),
            self.suffix(end, ")"),
        ];
        let message = format!("`{}` ends with `{}`", self.spelt("repeat"), self.spelt("until"));
        Some(self.showing(word, end, edits).because(self, word, message).unlikely())
    }

    /// `n++`, `n %= 2`, and in Modula-3 `n += 1`.
    fn update(&self) -> Option<Mend> {
        let sign = if self.is_script() { self.at } else { self.at.checked_sub(1)? };
        let start = self.left_of(sign, Extent::Operand).filter(|&start| self.starts_statement(start))?;
        let (target, written) = (self.code(start, sign - 1), self.code(sign, self.at));
        let end = if matches!(written, "++" | "--") { self.at } else { self.right_of(self.at, Extent::Sum)? };
        let edits = match (written, self.is_script()) {
            ("++" | "--", true) => vec![self.replace(sign, sign, format!(" {}= 1", &written[1..]))],
            ("%=", true) if end == sign + 1 => vec![self.replace(sign, sign, format!(":= {target} mod"))],
            ("%=", true) => {
                vec![self.between(sign - 1, sign + 1, format!(" := {target} mod (")), self.suffix(end, ")")]
            }
            ("+=" | "-=", false) => {
                let call = if written == "+=" { "INC(" } else { "DEC(" };
                let edits =
                    [self.prefix(start, call), self.between(sign - 1, self.at + 1, ", "), self.suffix(end, ")")];
                return Some(self.showing(start, end, edits).because(self, sign, format!("there is no `{written}`")));
            }
            _ => return None,
        };
        Some(self.showing(start, end, edits))
    }

    /// `writeln(total // 2)`, where the comment swallows the rest of the line.
    fn floor_division(&self) -> Option<Mend> {
        let last = self.at.checked_sub(1).filter(|_| self.starts_line(self.at))?;
        let operand = self.span(last, last);
        let rest = &self.source.text[operand.end as usize..];
        let gap = u32::from(rest.starts_with(' '));
        let is_operand = matches!(self.kind(last), Kind::Name | Kind::Number | Kind::RightParen | Kind::RightBracket);
        (is_operand && rest[gap as usize..].starts_with("//")).then_some(())?;
        let span = Span { start: operand.end + gap, end: operand.end + gap + 2, ..operand };
        let mend = self.saying(
            "floor division is `div`",
            [Edit::new(span, if gap == 1 && rest.starts_with(" // ") { "div" } else { " div " })],
        );
        Some(Mend {
            mistake: Some((span, "`//` starts a comment, which hides the rest of this line".to_owned())),
            ..mend
        })
    }

    /// The brackets of `for (...)`, and the first token in them that is not a declaring word.
    fn loop_header(&self) -> Option<(usize, usize)> {
        let close = self.closer(self.at).filter(|_| self.before(self.at) == Kind::For)?;
        Some((self.at + 1 + usize::from(self.kind(self.at + 2) == Kind::Name && self.word(self.at + 2) != "of"), close))
    }

    /// Edits that open the body of a loop whose header ends at `close`, if braces enclose it.
    fn loop_body(&self, close: usize) -> Vec<Edit> {
        match self.closer(close + 1).filter(|_| self.kind(close + 1) == Kind::LeftBrace) {
            Some(end) => vec![self.replace(close + 1, close + 1, "do "), self.replace(end, end, "end")],
            None => Vec::new(),
        }
    }

    /// `for (const x of xs)`.
    fn loop_in_parentheses(&self) -> Option<Mend> {
        let (name, close) = self.loop_header()?;
        matches!(self.kind(name + 1), Kind::Of | Kind::In | Kind::Colon).then_some(())?;
        let edits = [
            self.between(self.at - 1, name, " "),
            self.between(name, name + 2, " in "),
            self.replace(close, close, ""),
        ];
        let mend = self.showing(self.at - 1, close + 1, edits.into_iter().chain(self.loop_body(close)));
        Some(mend.because(self, self.at, "a loop's header has no parentheses"))
    }

    /// `for (int i = 0; i < n; i++)`.
    fn counting_loop(&self) -> Option<Mend> {
        let (name, close) = self.loop_header()?;
        let mut semicolons = self.outermost(name, close).filter(|&index| self.kind(index) == Kind::Semicolon);
        let (test, step) = (semicolons.next()? + 1, semicolons.next()? + 1);
        let ending = match (self.word(test + 1), self.code(step, close - 1).replace(self.word(name), "").trim()) {
            ("<", "++" | "+= 1") => " - 1",
            ("<=", "++" | "+= 1") => "",
            (">", "--" | "-= 1") => " + 1 by -1",
            (">=", "--" | "-= 1") => " by -1",
            _ => return None,
        };
        let edits = [
            self.between(self.at - 1, name, " "),
            self.replace(name + 1, name + 1, ":="),
            self.between(test - 2, test + 2, " to "),
            self.replace(step - 1, close, ending),
        ];
        let mend = self.showing(self.at - 1, close + 1, edits.into_iter().chain(self.loop_body(close)));
        Some(mend.because(self, self.at, "a loop counts from its first value to its last"))
    }

    /// `for i in 0..n`.
    fn range_loop(&self) -> Option<Mend> {
        let (first, at) = (self.first, self.at);
        ((self.kind(first), self.kind(first + 2), self.kind(at)) == (Kind::For, Kind::In, Kind::DotDot))
            .then_some(())?;
        let sign = at + usize::from(self.kind(at + 1) == Kind::Equal);
        let end = self.right_of(sign, Extent::Sum)?;
        let edits = [self.replace(first + 2, first + 2, ":="), self.between(at - 1, sign + 1, " to ")];
        let mut mend =
            self.showing(first, end, edits.into_iter().chain((sign == at).then(|| self.suffix(end, " - 1"))));
        mend.hint.help += "; the value after `to` is included";
        Some(mend)
    }

    fn do_while(&self) -> Option<Mend> {
        let close = self
            .closer(self.at + 1)
            .filter(|&close| self.kind(self.at) == Kind::Do && self.kind(close + 1) == Kind::While)?;
        let edits = [self.replace(self.at, self.at + 1, "repeat "), self.replace(close, close + 1, "until not")];
        let mend = self.saying("write `repeat ... until not condition`", edits);
        Some(mend.because(self, self.at, "there is no `do ... while`"))
    }

    /// `if let v = x`, and `if x := 1`.
    fn binding_condition(&self) -> Option<Mend> {
        let (first, at) = (self.first, self.at);
        matches!(self.kind(first), Kind::If | Kind::Elsif | Kind::While | Kind::Until).then_some(())?;
        if self.kind(at) == Kind::Assign {
            let mend = self.saying("compare with `=`", [self.replace(at, at, "=")]);
            return Some(mend.because(self, at, "`:=` assigns, and only as a statement"));
        }
        (self.word(first + 1) == "let").then_some(())?;
        let (name, sign) = if self.word(at) == "Some" { (at + 2, at + 4) } else { (at, at + 1) };
        let edits = [self.between(first, name, " var "), self.between(name, sign + 1, " := ")];
        let mend = self.showing(first, self.right_of(sign, Extent::Sum)?, edits);
        Some(mend.because(self, first + 1, "a condition binds a value with `var`, not `let`"))
    }

    /// `if (c) f();`, and `while c: f()`.
    fn body_in_line(&self) -> Option<Mend> {
        let keyword = match self.kind(self.first) {
            Kind::If => " then ",
            Kind::While | Kind::For => " do ",
            _ => return None,
        };
        let (at, has_colon) = (self.at, self.kind(self.at) == Kind::Colon);
        let is_statement = matches!(self.kind(at), Kind::Return | Kind::Exit | Kind::Continue | Kind::Raise)
            || self.kind(at) == Kind::Name && self.before(at) == Kind::RightParen;
        ((has_colon || is_statement) && !self.starts_line(at)).then_some(())?;
        let edits = [self.between(at - 1, at + usize::from(has_colon), keyword), self.suffix(self.last, " end")];
        Some(self.showing(self.first, self.last, edits).unlikely())
    }

    fn needless_statement(&self) -> Option<Mend> {
        let why = match self.word(self.first) {
            "global" | "nonlocal" => "a procedure may assign to any variable that it sees",
            "program" | "package" => "a script is named after its file",
            _ => return None,
        };
        let mend = self.saying(format!("leave this line out: {why}"), [self.remove(self.first, self.last)]);
        (self.at == self.first + 1)
            .then(|| mend.because(self, self.first, format!("there is no `{}`", self.word(self.first))))
    }

    /// `print "hello"`, and `del m[key]`.
    fn command(&self) -> Option<Mend> {
        let (first, at) = (self.first, self.at);
        let mut end = self.right_of(first, Extent::Condition).filter(|_| at == first + 1)?;
        while self.kind(end + 1) == Kind::Comma {
            end = self.right_of(end + 1, Extent::Condition)?;
        }
        let callee = match self.word(first) {
            "del" | "delete" => {
                let open = self.opener(end).filter(|_| self.kind(end) == Kind::RightBracket)?;
                let edits =
                    [self.remove(first, first), self.replace(open, open, ".remove("), self.replace(end, end, ")")];
                return Some(self.showing(first, end, edits).because(
                    self,
                    first,
                    format!("there is no `{}`", self.word(first)),
                ));
            }
            word @ ("print" | "puts" | "echo") if !self.declared.contains(word) => "writeln",
            word @ ("assert" | "write" | "writeln") => word,
            word if self.declared.contains(word)
                && self.kind(first) == Kind::Name
                && self.type_named(first).is_none() =>
            {
                word
            }
            _ => return None,
        };
        let edits = [self.replace(first, first, callee), self.between(first, at, "("), self.suffix(end, ")")];
        Some(self.showing(first, end, edits).because(self, at, "the actuals of a call stand in parentheses").unlikely())
    }

    /// `import "math"`, `import { sqrt } from "math"`, `import math.sqrt` and `from math import *`.
    fn foreign_import(&self) -> Option<Mend> {
        let (first, at, last) = (self.first, self.at, self.last - usize::from(self.kind(self.last) == Kind::Semicolon));
        let module =
            |index: usize| self.word(index).trim_matches(['"', '\'']).trim_start_matches("./").trim_end_matches(".tct");
        let code = match (self.word(first), self.kind(at)) {
            ("import", Kind::Text | Kind::Char) => format!("import {}", module(at)),
            ("import", Kind::LeftBrace) => {
                format!("from {} import {}", module(last), self.code(at + 1, self.closer(at)? - 1))
            }
            ("import", Kind::Dot) => format!("from {} import {}", module(at - 1), self.word(last)),
            ("from", Kind::Star) => {
                let mut mend =
                    self.showing(first, last, [self.replace(first, last, format!("import {}", module(first + 1)))]);
                mend.hint.help += &format!(" and then `{}.name`, or list the names", module(first + 1));
                return Some(mend.because(self, at, "an import has no `*`"));
            }
            _ => return None,
        };
        Some(self.showing(first, last, [self.replace(first, last, code)]))
    }
}
