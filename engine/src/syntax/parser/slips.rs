//! Constructs from other languages: each is reported with its fix and, where that is plain, read as what was meant.

use super::Parser;
use crate::diagnostic::{Diagnostic, Edit, Hint, quoted_code};
use crate::source::Span;
use crate::syntax::token::{Kind, Token};

pub(super) const FIELD_WIDTH: &str = "a width is given in an interpolated text";
const PROCEDURE_LITERAL: &str = "a procedure literal is `procedure(x: integer): integer = x + 1`";

impl Parser<'_, '_> {
    /// Reports the next token as a slip for `meant`, which it becomes.
    #[cold]
    pub(super) fn respell(&mut self, meant: Kind, meaning: &str) {
        let (written, right) = (self.text(self.token()), self.quote(meant));
        let message = format!("{meaning} is written {right}, not `{written}`");
        let (span, word) = (self.span(self.token()), self.spelt(meant));
        let is_spaced = meant.is_keyword() || matches!(meant, Kind::Assign | Kind::FatArrow | Kind::Equal);
        let gap = |touches: bool| if touches && is_spaced { " " } else { "" };
        let before = gap(self.gap().end == span.start && !self.kind().is_word());
        let edit = match meant {
            Kind::Colon | Kind::Comma => Edit::new(self.gap().to(span), word),
            _ => {
                Edit::new(span, format!("{before}{word}{}", gap(self.ahead(1).start == span.end && meant.is_keyword())))
            }
        };
        self.report(
            Diagnostic::error(span, message).hint(Hint::new(format!("replace `{written}` with {right}"), [edit])),
        );
        self.tokens[self.at].kind = meant;
    }

    /// Makes one of the slips reported from the index `first` on, whose help then shows all of `span` mended.
    pub(super) fn join_slips(&mut self, first: usize, span: Span) {
        let Some(slips @ [_, _, ..]) = self.diagnostics.get(first..) else { return };
        let mut edits: Vec<_> = slips.iter().flat_map(|slip| slip.edits.clone()).collect();
        let mended = Edit::apply(&mut edits, &self.source.text, span);
        if let Some(mended) = mended.filter(|_| slips.iter().all(|slip| !slip.edits.is_empty())) {
            self.diagnostics.truncate(first + 1);
            self.foreign_blocks.retain(|&(_, index)| index < first);
            let joined = &mut self.diagnostics[first];
            (joined.helps, joined.edits) = (vec![format!("write {}", quoted_code(&mended))], edits);
        }
    }

    /// Adds to the edits of the diagnostic at `index`, if that has been reported.
    fn propose(&mut self, index: usize, edit: Edit) {
        if let Some(diagnostic) = self.diagnostics.get_mut(index) {
            diagnostic.edits.push(edit);
        }
    }

    /// Takes `:=`, or the `=` that was meant for it.
    pub(super) fn eat_assign(&mut self) -> bool {
        if self.next() == Kind::Equal {
            self.respell(Kind::Assign, "assignment");
        }
        self.eat(Kind::Assign)
    }

    /// Takes the `=` of a definition, or the `:=` that was meant for it.
    pub(super) fn eat_equal(&mut self) -> bool {
        if self.kind() == Kind::Assign {
            self.respell(Kind::Equal, "a definition");
        }
        self.eat(Kind::Equal)
    }

    /// Respells the name that starts a statement if it is another language's keyword, or ours in the wrong case.
    pub(super) fn foreign_keyword(&mut self) {
        let (word, second) = (self.text(self.token()), self.second());
        let starts_operand = matches!(second, Kind::Name | Kind::Not | Kind::Number | Kind::Text);
        if !starts_operand && !second.is_keyword() {
            return;
        }
        let reported = self.diagnostics.len();
        match word {
            "elseif" | "elif" | "ELSEIF" if starts_operand => self.respell(Kind::Elsif, "a further condition"),
            _ if !self.is_script => {}
            "function" | "fn" | "func" | "fun" | "proc" if second == Kind::Name => {
                self.respell(Kind::Procedure, "a procedure's declaration");
            }
            "local" if self.text(self.ahead(1)) == "function" => {
                let local = Span { end: self.ahead(1).start, ..self.span(self.token()) };
                self.bump();
                self.respell(Kind::Procedure, "a procedure's declaration");
                self.propose(reported, Edit::new(local, ""));
                if let Some(diagnostic) = self.diagnostics.get_mut(reported) {
                    diagnostic.helps = vec!["replace `local function` with `procedure`".to_owned()];
                }
            }
            "let" | "local" if second == Kind::Name => self.foreign_variable(),
            "match" | "switch" if starts_operand && self.line_has(Kind::Of) => self.respell(Kind::Case, "a selection"),
            "throw" if second == Kind::Name => self.respell(Kind::Raise, "raising an exception"),
            "yield" if starts_operand => self.respell(Kind::Publish, "giving a value from a `def`"),
            "use" | "require" if second == Kind::Name => self.respell(Kind::Import, "an import"),
            _ => {}
        }
    }

    /// One message is enough for `let mut x = 1`.
    fn foreign_variable(&mut self) {
        let reported = self.diagnostics.len();
        self.respell(Kind::Var, "a variable's declaration");
        if self.text(self.ahead(1)) == "mut" {
            self.bump();
            self.propose(reported, Edit::new(self.gap().to(self.span(self.token())), ""));
            self.tokens[self.at].kind = Kind::Var;
        }
        let mut rest = self.tokens[self.at + 1..].iter().take_while(|token| !token.starts_line);
        let sign = rest.position(|token| matches!(token.kind, Kind::Equal | Kind::Assign | Kind::Semicolon));
        let Some(sign) = sign.map(|distance| self.at + 1 + distance).filter(|&at| self.tokens[at].kind == Kind::Equal)
        else {
            return;
        };
        self.tokens[sign].kind = Kind::Assign;
        self.propose(reported, Edit::new(self.span(self.tokens[sign]), ":="));
        let declared = self.source.slice(self.span(self.ahead(1)).to(self.span(self.tokens[sign - 1])));
        if let Some(diagnostic) = self.diagnostics.get_mut(reported) {
            diagnostic.helps = vec![format!("write {}", quoted_code(&format!("var {declared} := ...")))];
        }
    }

    /// Takes Pascal's `:width` or `:width:precision` after `value`, and gives the span of both.
    #[cold]
    pub(super) fn field_width(&mut self, value: Span) -> Span {
        let (colon, mut numbers) = (self.span(self.token()), Vec::new());
        while numbers.len() < 2 && (self.kind(), self.ahead(1).kind) == (Kind::Colon, Kind::Number) {
            numbers.push(self.text(self.ahead(1)));
            self.at += 2;
        }
        let (whole, code) = (self.since(value.start), self.source.slice(value));
        let code = format!("$\"{{{code}:>{}}}\"", numbers.join("."));
        self.report(Diagnostic::error(colon, FIELD_WIDTH).hint(Hint::rewrite("write %", whole, code)));
        whole
    }

    pub(super) fn line_has(&self, kind: Kind) -> bool {
        self.tokens[self.at + 1..].iter().take_while(|token| !token.starts_line).any(|token| token.kind == kind)
    }

    /// Takes a `{`, `:` or `begin` that opens a block, or `do` for `then`. A closing brace becomes an `end`.
    /// All the blocks of the statement that `opener` began share one diagnostic.
    pub(super) fn foreign_block(&mut self, opener: Token, keyword: Option<Kind>) -> bool {
        let token = self.token();
        let written = match token.kind {
            Kind::LeftBrace => "braces",
            Kind::Colon if self.ahead(1).starts_line => "`:`",
            Kind::Begin if self.is_script => "`begin`",
            Kind::Then | Kind::Do if keyword.is_some() => {
                self.respell(keyword.unwrap_or(token.kind), "the start of this block");
                self.bump();
                return true;
            }
            _ => return false,
        };
        let end = self.quote(Kind::End);
        let help = match keyword {
            Some(keyword) => format!("open it with {} and close it with {end}", self.quote(keyword)),
            None => format!("its statements follow at once, and {end} closes it"),
        };
        let earlier = self.foreign_diagnostic(opener);
        let index = earlier.unwrap_or(self.diagnostics.len());
        if earlier.is_none() {
            self.report(
                Diagnostic::error(self.span(token), format!("a block is not written with {written}")).help(help),
            );
            self.foreign_blocks.extend((index < self.diagnostics.len()).then_some((opener.start, index)));
        }
        let word = keyword.map_or(String::new(), |keyword| format!(" {}", self.spelt(keyword)));
        let start = if token.starts_line { self.span(token) } else { self.gap() };
        let gap = if self.ahead(1).start == token.end { " " } else { "" };
        self.propose(index, Edit::new(start.to(self.span(token)), word + gap));
        self.bump();
        match token.kind {
            Kind::LeftBrace => self.respell_closing_brace(index),
            Kind::Colon => self.supply_end(token, index),
            _ => {}
        }
        true
    }

    pub(super) fn foreign_diagnostic(&self, opener: Token) -> Option<usize> {
        self.foreign_blocks.iter().rfind(|&&(start, _)| start == opener.start).map(|&(_, index)| index)
    }

    fn respell_closing_brace(&mut self, diagnostic: usize) {
        let mut depth = 1;
        let closer = self.tokens[self.at..].iter().position(|token| {
            depth += i32::from(token.kind == Kind::LeftBrace) - i32::from(token.kind == Kind::RightBrace);
            depth == 0
        });
        let Some(at) = closer.map(|distance| self.at + distance) else { return };
        let (brace, after) = (self.span(self.tokens[at]), self.tokens[at + 1]);
        if !matches!(after.kind, Kind::Else | Kind::Elsif | Kind::Except | Kind::Finally) {
            self.tokens[at].kind = Kind::End;
            let gap = if self.tokens[at - 1].end == brace.start { " " } else { "" };
            return self.propose(diagnostic, Edit::new(brace, format!("{gap}{}", self.spelt(Kind::End))));
        }
        self.tokens[at].kind = Kind::Semicolon;
        self.propose(diagnostic, Edit::new(Span { end: after.start, ..brace }, ""));
        if (after.kind, self.tokens[at + 2].kind) == (Kind::Else, Kind::If) {
            (self.tokens[at + 1].kind, self.tokens[at + 2].kind) = (Kind::Semicolon, Kind::Elsif);
            let both = self.span(after).to(self.span(self.tokens[at + 2]));
            self.propose(diagnostic, Edit::new(both, self.spelt(Kind::Elsif)));
        }
    }

    /// Closes a block written in Python's way where its indentation ends.
    fn supply_end(&mut self, colon: Token, diagnostic: usize) {
        let indent = colon.indent;
        let is_outside = |token: &Token| token.starts_line && token.indent <= indent;
        let Some(at) = self.tokens[self.at..].iter().position(is_outside).map(|distance| self.at + distance) else {
            return;
        };
        let after = self.tokens[at];
        let carries_on = after.kind.closes_statements() && after.kind != Kind::EndOfFile || self.text(after) == "elif";
        if !carries_on || after.indent < indent {
            let last = self.span(self.tokens[at - 1]);
            self.propose(diagnostic, self.end_edit(colon, last));
            self.tokens.insert(at, Token { kind: Kind::End, indent, start: last.end, end: last.end, ..after });
        }
    }

    /// What the writer probably meant by the unexpected token here.
    pub(super) fn hint(&self) -> Option<String> {
        let (token, last) = (self.token(), self.tokens[self.at.saturating_sub(1)]);
        if self.is_script && [last, token].iter().any(|&word| matches!(self.text(word), "MODULE" | "INTERFACE")) {
            return Some("Modula-3 is read from files whose names end in `.m3` or `.i3`".to_owned());
        }
        if token.starts_line {
            return None;
        }
        let hint = match (last.kind, token.kind, self.text(last)) {
            (Kind::Plus | Kind::Minus, Kind::Equal, _) if !self.is_script => "write `INC(x, n)` or `DEC(x, n)`",
            _ if !self.is_script => return None,
            _ if self.text(token) == "catch" => "write `try ... except | Name(x) => ... end`",
            _ if self.text(token) == "lambda" || self.text(last) == "lambda" => PROCEDURE_LITERAL,
            (Kind::Comma | Kind::LeftParen | Kind::LeftBracket, Kind::Comma, _) => return None,
            (_, Kind::For, _) if !self.context.ends_with_line => {
                "make the list with `xs.map(f)` or `xs.filter(f)`, or with a loop"
            }
            (_, Kind::Comma, _) if !self.context.ends_with_line => {
                "there are no tuples; use a record, or a list in square brackets"
            }
            (Kind::While, Kind::Var, _) => "write `loop`, and in it `if var x := ... then ... else exit end`",
            (_, Kind::Case | Kind::Typecase, _) => "this is a statement, so assign or `return` in each of its arms",
            (_, Kind::Comma, _) => {
                "a statement declares, assigns or returns one value; for more, use a record or `out`"
            }
            (_, Kind::LeftBracket, "list" | "map") => "a list's type is `list of T`, and a map's is `map K to V`",
            (_, Kind::LeftBracket, _) if self.tokens[self.at.saturating_sub(2)].kind == Kind::Type => {
                "only procedures have type formals; declare the type for each element type, or use `any`"
            }
            (_, Kind::Colon, _) if (1..=4).any(|count| self.ahead(count).kind == Kind::RightBracket) => {
                "a part of a list is `xs.slice(from, count)`, and of a text `s.sub(from, count)`"
            }
            (_, _, "class" | "struct") => "declare `type Name = record ... end`, or `object` for one with subtypes",
            (_, _, "enum") => "declare `type Name = {A, B}`, or `type Name = union A(x: integer), B end`",
            (_, _, "match" | "switch") => "write `case x of | 1 => ... | 2 => ... else ... end`",
            (_, _, "catch") => "write `try ... except | Name(x) => ... end`",
            (_, Kind::Name, "new") => "write `new(Type, field := value)`",
            (_, Kind::Name, "int" | "float" | "double" | "string" | "bool" | "integer" | "real" | "text") => {
                "the type follows the name: `var x: integer := 1`"
            }
            (Kind::Name, Kind::Text | Kind::InterpolationStart, _) => "a call has parentheses: `writeln(\"hello\")`",
            (Kind::Caret, ..) => "`^` follows a reference; for a power, `import math` and write `math.pow(x, y)`",
            (_, Kind::DotDot, _) => "texts are joined with `&`, and a loop over a range is `for i := 1 to 10 do`",
            (_, Kind::As, _) => "convert with `float(n)`, `trunc(x)` or `narrow(value, Type)`",
            (_, Kind::Assign, _) => "`:=` assigns, and only as a statement; compare with `=`",
            (_, Kind::FatArrow | Kind::Bar, _) if !self.context.is_in_arm && !self.context.is_header => {
                PROCEDURE_LITERAL
            }
            (_, Kind::If, _) if self.line_has(Kind::Else) && !self.line_has(Kind::Then) => {
                "a choice of values is `if condition then a else b end`"
            }
            (Kind::Name, Kind::Less, _) => "a list's type is `list of T`, and a map's is `map K to V`",
            _ => return None,
        };
        Some(hint.to_owned())
    }
}
