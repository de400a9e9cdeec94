//! Operators and operands as other languages write them.

use super::Mend;
use super::site::{Extent, Site};
use crate::syntax::token::Kind;

impl Site<'_> {
    pub(super) fn expression_mends(&self) -> Vec<Mend> {
        let rules = [
            Self::identity,
            Self::not_in,
            Self::operator_as_call,
            Self::question_mark,
            Self::trailing_if,
            Self::length_sign,
            Self::bare_operand,
            Self::joining_dots,
            Self::method_colon,
            Self::cast,
            Self::new_without_parentheses,
            Self::braced_collection,
            Self::borrow,
        ];
        rules.iter().filter(|_| self.is_script()).filter_map(|rule| rule(self)).chain(self.jumbled_sign()).collect()
    }

    /// `x is nil`, `x is not None` and `x is T`.
    fn identity(&self) -> Option<Mend> {
        let at = Some(self.at).filter(|&at| matches!(self.word(at), "is" | "instanceof"))?;
        let sign = at + usize::from(self.kind(at + 1) == Kind::Not);
        let (start, end) = (self.left_of(at, Extent::Sum)?, self.right_of(sign, Extent::Sum)?);
        let edits = if self.type_named(end).is_some() {
            let call = if sign > at { "not istype(" } else { "istype(" };
            vec![self.prefix(start, call), self.between(at - 1, sign + 1, ", "), self.suffix(end, ")")]
        } else {
            let nil = matches!(self.code(sign + 1, end), "None" | "null").then(|| self.replace(end, end, "nil"));
            nil.into_iter().chain([self.replace(at, sign, if sign > at { "!=" } else { "=" })]).collect()
        };
        Some(self.showing(start, end, edits).because(self, at, format!("there is no `{}`", self.code(at, sign))))
    }

    fn not_in(&self) -> Option<Mend> {
        let at = Some(self.at).filter(|&at| (self.kind(at), self.kind(at + 1)) == (Kind::Not, Kind::In))?;
        let (start, end) = (self.left_of(at, Extent::Sum)?, self.right_of(at + 1, Extent::Sum)?);
        let edits = [self.prefix(start, "not ("), self.remove(at, at), self.suffix(end, ")")];
        Some(self.showing(start, end, edits).because(self, at, "there is no `not in`"))
    }

    /// `x ** y`, `x ^ y`, `a << n`, `a | b` and `a xor b`.
    fn operator_as_call(&self) -> Option<Mend> {
        let sign = self.at - usize::from(self.before(self.at) == Kind::Caret);
        let (module, name, extent) = match self.word(sign) {
            "**" | "^" => ("math", "pow", Extent::Operand),
            "<<" | "shl" => ("bits", "shift_left", Extent::Sum),
            "shr" => ("bits", "shift_right", Extent::Sum),
            "xor" => ("bits", "xor", Extent::Sum),
            "|" if self.kind(sign + 1) == Kind::Number && !self.starts_line(sign) => ("bits", "or", Extent::Sum),
            ">>" if self.is_shift(sign)? => ("bits", "shift_right_signed", Extent::Sum),
            _ => return None,
        };
        let (start, mut end) = (self.left_of(sign, extent)?, self.right_of(sign, extent)?);
        let call = |start: usize, sign: usize| {
            [self.prefix(start, format!("{module}.{name}(")), self.between(sign - 1, sign + 1, ", ")]
        };
        let (mut edits, mut last_sign) = (call(start, sign).to_vec(), sign);
        // Powers group from the right.
        while name == "pow" && self.word(end + 1) == self.word(sign) {
            edits.extend(call(last_sign + 1 + usize::from(self.kind(last_sign + 1) == Kind::Minus), end + 1));
            (last_sign, end) = (end + 1, self.right_of(end + 1, extent)?);
        }
        edits.push(self.suffix(end, ")".repeat(edits.len() / 2)));
        let mend = self.showing(start, end, edits).importing(module);
        Some(match self.word(sign) {
            "**" | "<<" | "|" | ">>" => mend,
            "^" => mend.because(self, sign, "`^` follows a reference, and is no operator"),
            word => mend.because(self, sign, format!("there is no `{word}`")),
        })
    }

    /// Whether the `>>` at `sign` is followed by a number, or has no call on either side as a flow would.
    fn is_shift(&self, sign: usize) -> Option<bool> {
        let (start, end) = (self.left_of(sign, Extent::Sum)?, self.right_of(sign, Extent::Sum)?);
        let is_call = |open: usize| self.kind(open) == Kind::LeftParen && self.before(open) == Kind::Name;
        Some(self.kind(sign + 1) == Kind::Number || !self.starts_statement(start) && !(start..end).any(is_call))
    }

    /// `c ? a : b`.
    fn question_mark(&self) -> Option<Mend> {
        let at = Some(self.at).filter(|&at| self.word(at) == "?")?;
        let (start, colon) = (self.left_of(at, Extent::Condition)?, self.right_of(at, Extent::Condition)? + 1);
        let end = self.right_of(colon, Extent::Condition).filter(|_| self.kind(colon) == Kind::Colon)?;
        let edits = [
            self.prefix(start, "if "),
            self.between(at - 1, at + 1, " then "),
            self.between(colon - 1, colon + 1, " else "),
            self.suffix(end, " end"),
        ];
        Some(self.showing(start, end, edits))
    }

    /// `a if c else b`.
    fn trailing_if(&self) -> Option<Mend> {
        let at = Some(self.at).filter(|&at| self.kind(at) == Kind::If)?;
        let (start, condition) = (self.left_of(at, Extent::Condition)?, self.right_of(at, Extent::Condition)?);
        let end = self.right_of(condition + 1, Extent::Condition).filter(|_| self.kind(condition + 1) == Kind::Else)?;
        let opening = format!("if {} then ", self.code(at + 1, condition));
        let edits = [self.prefix(start, opening), self.between(at - 1, condition + 1, " "), self.suffix(end, " end")];
        Some(self.showing(start, end, edits).because(self, at, "a choice of values starts with its condition"))
    }

    /// `#xs`.
    fn length_sign(&self) -> Option<Mend> {
        let end = self.right_of(self.at, Extent::Operand).filter(|_| self.word(self.at) == "#")?;
        Some(self.showing(self.at, end, [self.replace(self.at, self.at, "len("), self.suffix(end, ")")]))
    }

    /// `len xs`.
    fn bare_operand(&self) -> Option<Mend> {
        let callee =
            self.at.checked_sub(1).filter(|&callee| matches!(self.word(callee), "len" | "abs" | "ord" | "chr"))?;
        let end = self.right_of(callee, Extent::Operand)?;
        let mend = self.showing(callee, end, [self.between(callee, self.at, "("), self.suffix(end, ")")]);
        Some(mend.because(self, self.at, "the actuals of a call stand in parentheses"))
    }

    /// `=<`, `=:`, `: =`, and `=>` outside an arm.
    fn jumbled_sign(&self) -> Option<Mend> {
        let (at, before) = (self.at, self.at.checked_sub(1)?);
        let is_condition = matches!(self.kind(self.first), Kind::If | Kind::Elsif | Kind::While | Kind::Until);
        let is_key = self.is_script() && self.before(before) == Kind::LeftBracket && self.kind(before) != Kind::Name;
        let (first, last, sign) = match [before, at, at + 1].map(|index| self.word(index)) {
            ["=", "<", _] => (before, at, "<="),
            ["=", ":", _] => (before, at, ":="),
            [_, ":", "="] => (at, at + 1, ":="),
            [_, "=>", _] if is_condition => (at, at, ">="),
            [_, "=>", _] if is_key => (at, at, ":"),
            _ => return None,
        };
        let (written, mut edits) = (self.code(first, last), vec![self.replace(first, last, sign)]);
        if sign == ":" {
            let arrows =
                self.outermost(at + 1, self.closer(before - 1)?).filter(|&arrow| self.kind(arrow) == Kind::FatArrow);
            edits.extend(arrows.map(|arrow| self.replace(arrow, arrow, sign)));
        }
        let mend = self.saying(format!("replace `{written}` with `{sign}`"), edits);
        Some(mend.because(self, first, format!("`{written}` is written `{sign}` here")))
    }

    /// `a .. b .. c`.
    fn joining_dots(&self) -> Option<Mend> {
        let is_dots = |&sign: &usize| self.kind(sign) == Kind::DotDot;
        let signs = std::iter::successors(Some(self.at), |&sign| Some(self.right_of(sign, Extent::Sum)? + 1));
        let edits: Vec<_> = signs.take_while(is_dots).map(|sign| self.replace(sign, sign, "&")).collect();
        let is_range = self.before(self.at) == Kind::Number || edits.is_empty();
        (!is_range).then(|| {
            self.saying("replace `..` with `&`", edits).because(self, self.at, "texts are joined with `&`, not `..`")
        })
    }

    /// `dog:bark()`.
    fn method_colon(&self) -> Option<Mend> {
        let at = self.at;
        ([0, 1, 2].map(|ahead| self.kind(at + ahead)) == [Kind::Colon, Kind::Name, Kind::LeftParen]
            && self.code(at, at + 1).len() == self.word(at + 1).len() + 1)
            .then_some(())?;
        let mend = self.saying("replace `:` with `.`", [self.replace(at, at, ".")]);
        Some(mend.because(self, at, "the call of a method is written `.`, not `:`"))
    }

    /// `x as T`, and `(T) x`.
    fn cast(&self) -> Option<Mend> {
        let at = self.at;
        let (ty, start, end) = match self.kind(at) {
            Kind::As => (at + 1, self.left_of(at, Extent::Operand)?, at + 1),
            _ if self.before(at) == Kind::RightParen => {
                (at.checked_sub(2)?, at.checked_sub(3)?, self.right_of(at - 1, Extent::Operand)?)
            }
            _ => return None,
        };
        // The checker puts in the conversion that suits the value.
        let (open, close) = ("narrow(", format!(", {})", self.type_named(ty)?));
        let edits = match self.kind(at) {
            Kind::As => [self.prefix(start, open), self.between(at - 1, at, ""), self.replace(at, end, close)],
            _ if self.kind(start) != Kind::LeftParen => return None,
            _ => [self.replace(start, at - 1, open), self.between(at - 1, at, ""), self.suffix(end, close)],
        };
        Some(self.showing(start, end, edits).because(self, at.min(ty), "a value is converted by a call"))
    }

    /// `new Dog(...)`.
    fn new_without_parentheses(&self) -> Option<Mend> {
        let (at, new) = (self.at, self.at.checked_sub(1).filter(|&new| self.word(new) == "new")?);
        let (end, rest) = match self.closer(at + 1) {
            None => (at, self.suffix(at, ")")),
            Some(close) => (close, self.replace(at + 1, at + 1, if close == at + 2 { "" } else { ", " })),
        };
        Some(self.showing(new, end, [self.between(new, at, "("), rest]).because(
            self,
            new,
            "`new` takes its type in parentheses",
        ))
    }

    /// `{1, 2}`, `{"a": 1}` and Pascal's `{ comment }`.
    fn braced_collection(&self) -> Option<Mend> {
        let (at, close) = (self.at, self.closer(self.at).filter(|_| self.kind(self.at) == Kind::LeftBrace)?);
        if self.starts_line(at) && close == self.last && self.kind(at + 1).is_word() && self.kind(at + 2).is_word() {
            let mend = self.saying("write `(* ... *)`", [self.replace(at, at, "(*"), self.replace(close, close, "*)")]);
            return Some(mend.because(self, at, "a comment is not written with braces"));
        }
        let has_fields =
            self.kind(at + 1) == Kind::Name && matches!(self.kind(at + 2), Kind::Colon | Kind::Equal | Kind::Assign);
        (!has_fields && close > at + 1 && !self.starts_statement(at)).then_some(())?;
        let is_literal =
            |&open: &usize| self.kind(open) == Kind::LeftBrace && (open == at || self.before(open) != Kind::Name);
        let pairs = (at..close).filter(is_literal).take(100).filter_map(|open| Some((open, self.closer(open)?)));
        let edits = pairs.flat_map(|(open, close)| [self.replace(open, open, "["), self.replace(close, close, "]")]);
        Some(self.showing(at, close, edits).because(self, at, "a list or a map is written in square brackets"))
    }

    /// `&xs`.
    fn borrow(&self) -> Option<Mend> {
        let last = self.at + usize::from(self.word(self.at + 1) == "mut");
        (self.kind(self.at) == Kind::Ampersand
            && matches!(self.before(self.at), Kind::In | Kind::Colon | Kind::Assign))
        .then_some(())?;
        Some(self.saying("leave it out", [self.remove(self.at, last)]).because(
            self,
            self.at,
            "`&` joins texts, and makes no reference",
        ))
    }
}
