//! `total // 2`, which other languages divide and a script takes for a comment.
//!
//! The comment must be nothing but a divisor, and be spaced as an operator is. A comment that could as well give the
//! value, a unit or a formula is let be.

use super::Checker;
use super::scope::{Meaning, State};
use super::value::Operand;
use crate::diagnostic::{Diagnostic, Edit, Hint};
use crate::program::Item;
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind as Syntax, Literal, Operator};
use crate::types::TypeId;

const LONGEST_DIVISOR: usize = 60;

/// How the code before the `//` ends.
#[derive(Clone, Copy, PartialEq)]
enum Dividend {
    /// A variable, a length or something in parentheses.
    Plain,
    /// A sum or a product, whose comment is often its value.
    Formula,
    /// A literal, whose comment is often its unit or an earlier value.
    Number(i64),
}

impl<'a> Checker<'a, '_> {
    /// Warns if a division was meant by the comment after `value`, which is assigned or returned.
    #[inline]
    pub(super) fn check_floor_division(&mut self, value: &'a ast::Expr<'a>, ty: TypeId) {
        if self.has_close_comment(value.span)
            && let Some(warning) = self.floor_division(value, ty, false)
        {
            self.report(warning);
        }
    }

    /// The same for an actual, unless the call has a comment before it: those are labels.
    #[inline]
    pub(super) fn check_divided_actual(&mut self, actual: Operand<'a>, ty: TypeId, call: Span) {
        if let Operand::Syntax(value) = actual
            && self.has_close_comment(value.span)
            && value.span.end < call.end
            && !self.code(Span { end: value.span.end, ..call }).contains("//")
            && let Some(warning) = self.floor_division(value, ty, true)
        {
            self.report(warning);
        }
    }

    #[inline]
    fn has_close_comment(&self, span: Span) -> bool {
        let text = self.program.sources[span.source].text.as_bytes();
        matches!(text.get(span.end as usize..), Some([b' ', b'/', b'/', ..] | [b'/', b'/', ..]))
    }

    /// The `//` after `value`, and where the comment's text lies before any `;` at its end or further comment.
    fn sign_and_divisor(&self, value: Span, sign: &str) -> Option<(Span, Span)> {
        let after = self.around(value).1;
        let start = (self.program.sources[value.source].text.len() - after.len()) as u32;
        let sign_span = Span { start, end: start + sign.len() as u32, ..value };
        let line = after.strip_prefix(sign)?.lines().next()?;
        let comment = ["//", " # ", "(*"].iter().fold(line, |rest, next| rest.split(next).next().unwrap_or(rest));
        let comment = comment.trim_end().trim_end_matches(';');
        let end = sign_span.end + comment.len() as u32;
        let divisor = Span { start: end - comment.trim_start().len() as u32, end, ..value };
        (comment.len() <= LONGEST_DIVISOR).then_some((sign_span, divisor))
    }

    #[cold]
    fn floor_division(&self, value: &'a ast::Expr<'a>, ty: TypeId, is_actual: bool) -> Option<Diagnostic> {
        (self.is_number(ty) && !self.is_modula3()).then_some(())?;
        let (sign, span) = self.sign_and_divisor(value.span, "//")?;
        let (divisor, dividend) = (self.code(span), self.dividend(value)?);
        let (is_even, is_close) = (sign.start - value.span.end == span.start - sign.end, span.start - sign.end <= 1);
        let first = divisor.split(' ').next()?;
        let whole = first.strip_suffix(".0").filter(|_| self.types().is_real(ty)).unwrap_or(first);
        let is_meant = match (whole_number(whole), dividend) {
            (Some(number), Dividend::Plain) => is_close && number >= 2 && self.is_arithmetic(divisor),
            _ if !is_even => false,
            (Some(number), Dividend::Formula) => matches!(number, 2 | 10 | 100 | 1000) && self.is_arithmetic(divisor),
            // The comment on an actual often names its formal, or gives another value to try.
            _ if is_actual => false,
            (Some(number), Dividend::Number(own)) => (2..=10).contains(&number) && number < own && first == divisor,
            (None, Dividend::Plain) if divisor == "-2" => !self.code(value.span).starts_with('-'),
            // Any other name after a literal may be its unit or its meaning.
            (None, Dividend::Number(own)) if own < 10 || !matches!(divisor, "n" | "k") => false,
            (None, _) => {
                let (before, _) = self.around(value.span);
                let target = before.strip_suffix(":=").and_then(|before| before.rsplit('\n').next());
                let statement = format!("{} {}", target.unwrap_or_default(), self.code(value.span));
                let is_label = statement
                    .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
                    .any(|word| word == first);
                let is_operand = first == divisor || divisor.starts_with('(') && divisor.ends_with(')');
                let rounds_down = dividend == Dividend::Plain && divisor == format!("{first} * {first}");
                (is_operand || rounds_down)
                    && !is_label
                    && divisor.contains(char::is_alphabetic)
                    && self.is_arithmetic(divisor)
            }
        };
        is_meant.then(|| {
            let message = format!("`// {divisor}` is a comment, not a division; floor division is `div`");
            let hint =
                self.division_hint(ty, span, "replace `//` with `div`", [Edit::new(sign, self.spaced(sign, "div"))]);
            Diagnostic::warning(sign, message).hint(hint).help("if it is a comment, put two spaces before it")
        })
    }

    /// For `total //= 2`, of which the statement is only the `target`.
    pub(super) fn floor_update(&self, target: Span, ty: TypeId) -> Option<Diagnostic> {
        let (sign, span) = self.sign_and_divisor(target, "//=").filter(|_| self.is_number(ty))?;
        let diagnostic = Diagnostic::error(sign, "there is no `//=`: `//` starts a comment");
        if !self.is_arithmetic(self.code(span)) {
            return Some(diagnostic.help("floor division is `div`, as in `x := x div y`"));
        }
        let (name, (open, close)) =
            (self.code(target), if self.code(span).contains(' ') { ("(", ")") } else { ("", "") });
        let help = format!("write `{name} := {name} div {open}{}{close}`", self.code(span).replace('%', "mod"));
        let between = Span { start: target.end, end: span.start, ..span };
        let edits = [Edit::new(between, format!(" := {name} div {open}")), Edit::after(span, close)];
        Some(diagnostic.hint(self.division_hint(ty, span, &help, edits)))
    }

    /// Completes the `edits` that bring in `div`, by respelling what is no longer a comment.
    fn division_hint(&self, ty: TypeId, divisor: Span, help: &str, edits: impl IntoIterator<Item = Edit>) -> Hint {
        let code = self.code(divisor);
        let is_real = |word: &str| {
            let word = word.trim_matches(['(', ')']);
            word.ends_with(".0") || self.known_type(word).is_some_and(|ty| self.types().is_real(ty))
        };
        if !self.types().is_integer(ty) || code.split(' ').any(is_real) {
            return Hint::words("`div` is for integers; with a real, write `floor(x / y)`");
        }
        let mut hint = Hint::new(help, edits);
        let rest = Span { end: self.program.sources[divisor.source].text.len() as u32, ..divisor };
        let remark = self
            .code(rest)
            .find('#')
            .filter(|_| self.around(divisor).1.trim_start_matches([';', ' ']).starts_with("# "));
        let signs = code.match_indices('%').map(|(at, _)| (at, "mod")).chain(remark.map(|at| (at, " //")));
        for (at, own) in signs {
            let sign = Span { start: divisor.start + at as u32, end: divisor.start + at as u32 + 1, ..divisor };
            let clause = format!(", and `{}` with `{}`", self.code(sign), own.trim());
            if help.starts_with("replace") && !hint.help.contains(&clause) {
                hint.help += &clause;
            }
            hint.edits.push(Edit::new(sign, own));
        }
        hint
    }

    fn dividend(&self, value: &ast::Expr<'a>) -> Option<Dividend> {
        Some(match value.kind {
            Syntax::Name(_)
            | Syntax::Select { .. }
            | Syntax::Index { .. }
            | Syntax::Dereference(_)
            | Syntax::Parenthesized(_) => Dividend::Plain,
            Syntax::Call { callee, .. } => {
                let callee = self.code(callee.span);
                (matches!(callee, "len" | "abs") || callee.ends_with(".sum")).then_some(Dividend::Plain)?
            }
            Syntax::Literal(Literal::Integer(number)) => Dividend::Number(number),
            Syntax::Unary { operand, .. } => self.dividend(operand)?,
            Syntax::Chain {
                rest: [.., (Operator::Add | Operator::Subtract | Operator::Multiply, _, last)], ..
            } => {
                if let Syntax::Parenthesized(_) = last.kind {
                    Dividend::Plain
                } else {
                    self.dividend(last).map(|_| Dividend::Formula)?
                }
            }
            _ => return None,
        })
    }

    /// Whether the text is numbers and numeric variables with spaced operators between them.
    fn is_arithmetic(&self, text: &str) -> bool {
        let words: Vec<&str> = text.split(' ').collect();
        let is_operand = |word: &str| {
            let word = word.trim_start_matches('(');
            let (word, is_measured) = word.strip_prefix("len(").map_or((word, false), |inner| (inner, true));
            let word = word.trim_end_matches(')');
            let root = word.split(['.', '[']).next().unwrap_or(word);
            let ty = self.known_type(root);
            whole_number(word.trim_end_matches(".0")).is_some()
                || !word.ends_with('.') && ty.is_some_and(|ty| self.is_number(ty) != (is_measured || root != word))
        };
        words.len() % 2 == 1
            && text.matches('(').count() == text.matches(')').count()
            && words.iter().step_by(2).all(|word| is_operand(word))
            && words.iter().skip(1).step_by(2).all(|word| matches!(*word, "+" | "-" | "*" | "div" | "mod" | "%"))
    }

    /// The type of a variable or a constant. A comment must not have a declaration checked before its time.
    fn known_type(&self, name: &str) -> Option<TypeId> {
        let name = self.program.names.find(name)?;
        let entity = self.scopes.innermost(self.place.scope, name)?;
        match self.scopes.entities[entity].state {
            State::Done(Meaning::Variable { id, .. }) => Some(self.tree.variables[id].ty),
            State::Done(Meaning::Item(Item::Global(id))) => Some(self.program.globals[id].ty),
            State::Done(Meaning::Item(Item::Constant(_, ty))) => Some(ty),
            _ => None,
        }
    }
}

fn whole_number(word: &str) -> Option<i64> {
    word.starts_with(|letter: char| letter.is_ascii_digit()).then(|| word.replace('_', "").parse().ok())?
}
