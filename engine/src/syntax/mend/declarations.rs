//! Declarations and types as other languages write them.

use hashbrown::HashSet;

use super::Mend;
use super::site::Site;
use crate::diagnostic::Edit;
use crate::spelling_hint::built_in_type;
use crate::syntax::token::Kind;

impl Site<'_> {
    pub(super) fn declaration_mends(&self) -> Vec<Mend> {
        let own = [
            Self::type_first,
            Self::needless_word,
            Self::undeclared_variable,
            Self::foreign_type_declaration,
            Self::foreign_type_word,
            Self::generic_type,
            Self::type_suffix,
            Self::type_sign,
            Self::enumeration_in_parentheses,
        ];
        let own = own.iter().filter(|_| self.is_script()).filter_map(|rule| rule(self));
        own.chain(self.missing_colons()).chain(self.missing_result_colon()).collect()
    }

    /// C's `int total = 0` and `int twice(int n)`.
    fn type_first(&self) -> Option<Mend> {
        let (first, name) = (self.first, self.at);
        (name == first + 1 && self.kind(name) == Kind::Name && !self.starts_line(name)).then_some(())?;
        let ty = self.type_named(first);
        let mend = if let Some(close) = self.closer(name + 1).filter(|_| self.kind(name + 1) == Kind::LeftParen) {
            let mut edits = vec![self.replace(first, first, "procedure")];
            edits.extend(self.typed_names(name + 2, close));
            if self.word(first) != "void" {
                edits.push(self.suffix(close, format!(": {}", ty?)));
            }
            if let Some(end) = self.closer(close + 1).filter(|_| self.kind(close + 1) == Kind::LeftBrace) {
                edits.extend([self.replace(close + 1, close + 1, ""), self.replace(end, end, "end")]);
            }
            self.showing(first, close, edits).because(self, first, "a procedure's declaration starts with `procedure`")
        } else {
            let sign = (self.kind(name + 1) == Kind::Equal).then(|| self.replace(name + 1, name + 1, ":="));
            let edits = [self.replace(first, first, "var"), self.suffix(name, format!(": {}", ty?))];
            let mend = self.showing(first, self.last, edits.into_iter().chain(sign));
            mend.because(self, first, "a variable's declaration starts with `var`, and its type follows the name")
        };
        Some(mend)
    }

    /// Edits for each `name Type` and `Type name` from `first` up to `end`.
    fn typed_names(&self, first: usize, end: usize) -> Vec<Edit> {
        let is_pair = |&name: &usize| {
            use Kind::*;
            let is_mode = matches!(self.word(name), "out" | "shared" | "value");
            let starts = name == first || matches!(self.before(name), Comma | Semicolon | Var | Readonly);
            let is_type = matches!(self.kind(name + 1), Name | Array | Ref) && !self.starts_line(name + 1);
            starts && self.kind(name) == Name && is_type && !is_mode
        };
        let edit = |name: usize| match (self.type_named(name), self.type_named(name + 1)) {
            (Some(ty), None) if self.kind(name + 2) != Kind::Of => {
                self.replace(name, name + 1, format!("{}: {ty}", self.word(name + 1)))
            }
            (_, Some(ty)) => self.replace(name, name + 1, format!("{}: {ty}", self.word(name))),
            _ => self.suffix(name, ":"),
        };
        self.outermost(first, end.saturating_sub(1)).filter(is_pair).map(edit).collect()
    }

    /// `count integer` or `integer count`, as a variable, a field or each of some formals.
    fn missing_colons(&self) -> Option<Mend> {
        let name = self.at.checked_sub(1)?;
        let mut rest = self.outermost(name, self.last);
        let end = rest.find(|&index| {
            self.kind(index).closes_bracket() || matches!(self.kind(index), Kind::Assign | Kind::Equal | Kind::End)
        });
        let end = end.unwrap_or(self.last + 1);
        let edits = Some(self.typed_names(name, end)).filter(|edits| !edits.is_empty())?;
        let mend = self.showing(name, end - 1, edits).because(self, name, "a type follows its name, after a `:`");
        Some(if self.type_named(name).or(self.type_named(self.at)).is_some() { mend } else { mend.unlikely() })
    }

    fn missing_result_colon(&self) -> Option<Mend> {
        let open = self.opener(self.at.checked_sub(1)?).filter(|_| self.kind(self.at) == Kind::Name)?;
        let is_heading = (open.saturating_sub(2)..open)
            .any(|word| matches!(self.word(word), "procedure" | "PROCEDURE" | "method" | "def"));
        is_heading.then(|| {
            self.saying(format!("write `: {}`", self.word(self.at)), [self.suffix(self.at - 1, ":")]).unlikely()
        })
    }

    /// `var mut x`, and `method m(self)`.
    fn needless_word(&self) -> Option<Mend> {
        let mut words =
            [self.at.checked_sub(1)?, self.at, self.at + 1, self.at + 2].into_iter().chain(self.first..self.at);
        if self.word(self.at - 1) == "mut" {
            let mend = self.saying("leave it out: every variable can change", [self.remove(self.at - 1, self.at - 1)]);
            return Some(mend.because(self, self.at - 1, "there is no `mut`"));
        }
        let own = words
            .find(|&own| self.word(own) == "self" && matches!(self.kind(own + 1), Kind::Comma | Kind::RightParen))?;
        let open = (own.saturating_sub(3)..own).rfind(|&open| self.kind(open) == Kind::LeftParen)?;
        let edit = self.between(open, own + 1 + usize::from(self.kind(own + 1) == Kind::Comma), "");
        Some(self.saying("leave it out: every method has a `self`", [edit]).because(
            self,
            own,
            "`self` is not declared as a formal",
        ))
    }

    /// `total: integer = 0`.
    fn undeclared_variable(&self) -> Option<Mend> {
        let (first, colon) = (self.first, self.at);
        (colon == first + 1 && self.kind(colon) == Kind::Colon && self.kind(colon + 2) != Kind::LeftParen)
            .then_some(())?;
        let sign = self.outermost(colon, self.last).find(|&sign| self.kind(sign) == Kind::Equal);
        let ty = self.type_named(colon + 1).map(|ty| self.replace(colon + 1, colon + 1, ty));
        let edits =
            [self.prefix(first, "var ")].into_iter().chain(ty).chain(sign.map(|sign| self.replace(sign, sign, ":=")));
        Some(
            self.showing(first, self.last, edits)
                .because(self, first, "a variable's declaration starts with `var`")
                .unlikely(),
        )
    }

    /// `struct P { ... }`, `class C extends P:` and `enum E { ... }`.
    fn foreign_type_declaration(&self) -> Option<Mend> {
        let (first, name) = (self.first, self.at);
        (name == first + 1 && self.kind(name) == Kind::Name).then_some(())?;
        let (parent, open) = match self.word(name + 1) {
            "extends" => (format!("{} ", self.word(name + 2)), name + 3),
            "(" => (format!("{} ", self.word(name + 2)), name + 4),
            _ => (String::new(), name + 1),
        };
        let keyword = match self.word(first) {
            "struct" => "record",
            "class" => "object",
            "enum" => "{",
            _ => return None,
        };
        let mut edits = vec![self.replace(first, first, "type"), self.between(name, open, format!(" = {parent}"))];
        if keyword != "{" && self.kind(open).is_word() {
            edits[1] = self.between(name, open, format!(" = {parent}{keyword}{}", self.gap_before(open)));
        } else if keyword != "{" {
            edits.push(self.replace(open, open, keyword));
            edits.push(match self.kind(open) {
                Kind::Colon => self.close_indented(first),
                _ => self.closer(open).map(|close| self.replace(close, close, "end"))?,
            });
        }
        let help = format!(
            "write `type {} = {parent}{keyword} ... {}`",
            self.word(name),
            if keyword == "{" { "}" } else { "end" }
        );
        Some(
            self.saying(help, edits)
                .because(self, first, format!("a type is declared with `type`, not `{}`", self.word(first)))
                .unlikely(),
        )
    }

    /// `object extends Parent`, and `enum {A, B}`.
    fn foreign_type_word(&self) -> Option<Mend> {
        let (at, word) = (self.at, self.at.checked_sub(1)?);
        match (self.before(word), self.word(word)) {
            (Kind::Object, "extends") => {
                let mend =
                    self.showing(word - 1, at, [self.replace(word - 1, at, format!("{} object", self.word(at)))]);
                Some(mend.because(self, word, "an object's parent stands before `object`"))
            }
            (Kind::Equal, "enum") => {
                let mend = self.saying("leave it out: the braces make the enumeration", [self.replace(word, at, "{")]);
                Some(mend.because(self, word, "there is no `enum`"))
            }
            _ => None,
        }
    }

    /// `Vec<T>`, `dict[K, V]` and the like.
    fn generic_type(&self) -> Option<Mend> {
        let first = self.at.checked_sub(1).filter(|_| matches!(self.kind(self.at), Kind::Less | Kind::LeftBracket))?;
        let (ty, last) = self.translated_type(first, 0).filter(|&(_, last)| last > first)?;
        Some(self.showing(first, last, [self.replace(first, last, ty)]).because(
            self,
            self.at,
            "a type takes no arguments in brackets",
        ))
    }

    /// How a script writes the type that starts at `first`, and its last token.
    fn translated_type(&self, first: usize, depth: u32) -> Option<(String, usize)> {
        (self.kind(first).is_word() && depth < 8).then_some(())?;
        if !matches!(self.kind(first + 1), Kind::Less | Kind::LeftBracket) {
            return Some((self.type_named(first).unwrap_or(self.word(first)).to_owned(), first));
        }
        let (argument, last) = self.translated_type(first + 2, depth + 1)?;
        Some(match self.word(first).to_lowercase().as_str() {
            "list" | "vec" | "array" | "vector" | "arraylist" => (format!("list of {argument}"), last + 1),
            "option" | "optional" => (format!("optional {argument}"), last + 1),
            "map" | "dict" | "hashmap" | "dictionary" => {
                let (value, last) = self.translated_type(last + 2, depth + 1)?;
                (format!("map {argument} to {value}"), last + 1)
            }
            _ => return None,
        })
    }

    /// `^T`, `*T` and `map K, V`.
    fn type_sign(&self) -> Option<Mend> {
        let at = self.at;
        let is_type = matches!(self.before(at), Kind::Colon | Kind::Of) || self.kind(self.first) == Kind::Type;
        let (first, edit) = match self.kind(at) {
            Kind::Caret | Kind::Star if is_type => (at, self.replace(at, at, "ref ")),
            Kind::Comma if self.word(at.checked_sub(2)?) == "map" => (at - 2, self.between(at - 1, at + 1, " to ")),
            _ => return None,
        };
        Some(self.showing(first, at + 1, [edit]))
    }

    /// Pascal's `type Colour = (Red, Green)`.
    fn enumeration_in_parentheses(&self) -> Option<Mend> {
        let open = self.at.checked_sub(2).filter(|&open| self.before(open) == Kind::Equal)?;
        let close = self.closer(open).filter(|_| self.kind(open) == Kind::LeftParen)?;
        let is_declared = open >= 3 && self.kind(open - 3) == Kind::Type;
        // In a tuple the names are those of types.
        let types: HashSet<_> =
            (0..self.count()).filter(|&name| self.before(name) == Kind::Type).map(|name| self.word(name)).collect();
        let is_type = |name| types.contains(self.word(name)) || built_in_type(self.word(name)).is_some();
        (is_declared && !(open..close).any(is_type)).then_some(())?;
        let mend = self.showing(open, close, [self.replace(open, open, "{"), self.replace(close, close, "}")]);
        Some(mend.because(self, open, "an enumeration is written in braces"))
    }

    /// `T[]`, `T[10]`, `T?`, `[T]` and `array [10] of T`.
    fn type_suffix(&self) -> Option<Mend> {
        let (at, name) = (self.at, self.at.checked_sub(1).filter(|&name| name > 1)?);
        let ty = self.type_named(name).unwrap_or(self.word(name));
        let range = |count: usize| Some(format!("[0..{}]", self.word(count).parse::<u32>().ok()?.checked_sub(1)?));
        let (first, last, code) = match (self.before(name), self.word(at), self.kind(at + 1)) {
            (Kind::Colon, "[", Kind::RightBracket) => (name, at + 1, format!("list of {ty}")),
            (Kind::Colon, "[", Kind::Number) => (name, at + 2, format!("array {} of {ty}", range(at + 1)?)),
            (Kind::Colon, "?", _) => (name, at, format!("optional {ty}")),
            (Kind::LeftBracket, "]", Kind::Of) => (name - 1, at, range(name)?),
            (Kind::LeftBracket, "]", _) if self.kind(name) == Kind::Name => (name - 1, at, format!("list of {ty}")),
            _ => return None,
        };
        Some(self.showing(first, last, [self.replace(first, last, code)]))
    }
}
