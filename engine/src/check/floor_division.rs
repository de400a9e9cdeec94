//! `total // 2`, which other languages divide and a script takes for a comment.
//!
//! The comment must be nothing but a divisor, and be spaced as an operator is. A comment that could as well give the
//! value, a unit or a formula is let be.

use super::Checker;
use super::scope::{Meaning, State};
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
        let text = self.program.sources[value.span.source].text.as_bytes();
        if let Some([b' ', b'/', b'/', b' ', ..] | [b'/', b'/', ..]) = text.get(value.span.end as usize..)
            && let Some(warning) = self.floor_division(value, ty)
        {
            self.report(warning);
        }
    }

    #[cold]
    fn floor_division(&self, value: &'a ast::Expr<'a>, ty: TypeId) -> Option<Diagnostic> {
        let line = self.around(value.span).1.lines().next()?;
        let comment = line[2..].split("//").next()?;
        let (divisor, is_spaced) =
            (comment.trim(), self.code(Span { end: value.span.end + 1, ..value.span }).ends_with(' '));
        let is_like_operator = comment.len() - comment.trim_start().len() == usize::from(is_spaced);
        (is_like_operator && divisor.len() <= LONGEST_DIVISOR && self.is_number(ty) && !self.is_modula3())
            .then_some(())?;
        let dividend = self.dividend(value)?;
        let is_meant = match (divisor.split(' ').next()?.parse::<u32>().map(i64::from), dividend) {
            (Ok(number), Dividend::Plain) => number >= 2 && self.is_arithmetic(divisor),
            (Ok(number), Dividend::Formula) => matches!(number, 2 | 10 | 100 | 1000) && self.is_arithmetic(divisor),
            (Ok(number), Dividend::Number(own)) => (2..=10).contains(&number) && number < own && !divisor.contains(' '),
            (Err(_), Dividend::Number(_)) => false,
            (Err(_), _) => {
                let (before, _) = self.around(value.span);
                let target = before.strip_suffix(":=").and_then(|before| before.rsplit('\n').next());
                let statement = format!("{} {}", target.unwrap_or_default(), self.code(value.span));
                let is_label = statement
                    .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
                    .any(|word| word == divisor);
                let is_operand = !divisor.contains(' ') || divisor.starts_with('(') && divisor.ends_with(')');
                is_operand && !is_label && divisor.contains(char::is_alphabetic) && self.is_arithmetic(divisor)
            }
        };
        let start = value.span.end + u32::from(is_spaced);
        let sign = Span { start, end: start + 2, ..value.span };
        let hint = match self.types().is_integer(ty) {
            true => Hint::new("replace `//` with `div`", [Edit::new(sign, self.spaced(sign, "div"))]),
            false => Hint::new("divide reals with `/`", [Edit::new(sign, "/")]),
        };
        let message = format!("`// {divisor}` is a comment, not a division; floor division is `div`");
        is_meant
            .then(|| Diagnostic::warning(sign, message).hint(hint).help("if it is a comment, put two spaces before it"))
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
            word.parse::<u32>().is_ok()
                || !word.ends_with('.') && ty.is_some_and(|ty| self.is_number(ty) != (is_measured || root != word))
        };
        words.len() % 2 == 1
            && text.matches('(').count() == text.matches(')').count()
            && words.iter().step_by(2).all(|word| is_operand(word))
            && words.iter().skip(1).step_by(2).all(|word| matches!(*word, "+" | "-" | "*" | "div" | "mod"))
    }

    /// The type of a variable or a constant. A comment must not have a declaration checked before its time.
    fn known_type(&self, name: &str) -> Option<TypeId> {
        let name = self.program.names.find(name)?;
        let entity = self.scopes.chain(self.place.scope).find_map(|scope| self.scopes.get(scope, name))?;
        match self.scopes.entities[entity].state {
            State::Done(Meaning::Variable { id, .. }) => Some(self.tree.variables[id].ty),
            State::Done(Meaning::Item(Item::Global(id))) => Some(self.program.globals[id].ty),
            State::Done(Meaning::Item(Item::Constant(_, ty))) => Some(ty),
            _ => None,
        }
    }
}
