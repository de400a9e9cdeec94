//! The tokens around a fault, as the rules see and edit them. A token is named by its index.

use hashbrown::HashSet;

use super::{Mend, Trial};
use crate::diagnostic::{Edit, Hint, quoted_code};
use crate::source::{Source, SourceId, Span, Spelling};
use crate::spelling_hint::built_in_type;
use crate::syntax::parser::Fault;
use crate::syntax::token::{Kind, Token};

pub(super) struct Site<'s> {
    id: SourceId,
    pub source: &'s Source,
    tokens: &'s [Token],
    supplied: &'s [String],
    /// The words that the source seems to declare, which are therefore no slips.
    pub declared: HashSet<&'s str>,
    /// Where the parser stopped.
    pub at: usize,
    /// The start of the statement that it was reading.
    pub first: usize,
    /// The end of that statement's line.
    pub last: usize,
}

/// The loosest operators that a stretch of an expression takes in.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Extent {
    Operand,
    Sum,
    Condition,
}

impl<'s> Site<'s> {
    pub fn new(id: SourceId, source: &'s Source, trial: &'s Trial, fault: &Fault) -> Self {
        use Kind::*;
        let tokens = &trial.tokens[..];
        let at = tokens.partition_point(|token| token.start < fault.offset).min(tokens.len() - 1);
        let mut site =
            Site { id, source, tokens, supplied: &trial.supplied, declared: HashSet::new(), at, first: at, last: at };
        for name in (0..tokens.len()).filter(|&name| tokens[name].kind == Name) {
            let is_introduced = matches!(site.before(name), Var | Const | Type | Procedure | Exception | Import | Dot)
                || name > 0 && matches!(site.word(name - 1), "def" | "process");
            if is_introduced && !tokens[name].starts_line || matches!(site.kind(name + 1), Assign) {
                site.declared.insert(site.word(name));
            }
        }
        let is_in_earlier_line = site.starts_line(at) && fault.diagnostic.span.start < fault.offset;
        site.first = at.saturating_sub(is_in_earlier_line.into());
        site.last = site.line_end(site.first);
        while !site.starts_statement(site.first) {
            site.first -= 1;
        }
        site
    }

    /// Every guess at what was meant, the most particular first. The blindest yield to the parser's own help.
    pub fn mends(&self, is_explained: bool) -> Vec<Mend> {
        let mut mends = Vec::from_iter(self.wrong_case());
        mends.extend(self.statement_mends().into_iter().chain(self.arms()));
        mends.extend(self.declaration_mends().into_iter().chain(self.expression_mends()));
        mends.extend(self.word_mends().into_iter().chain(self.omissions()));
        mends.extend(self.stray_sign().filter(|_| !is_explained));
        mends
    }

    pub fn is_script(&self) -> bool {
        self.source.spelling != Spelling::Modula3
    }

    /// Keywords, as this spelling writes them.
    pub fn spelt(&self, words: &str) -> String {
        if self.is_script() { words.to_owned() } else { words.to_uppercase() }
    }

    pub fn count(&self) -> usize {
        self.tokens.len()
    }

    fn token(&self, index: usize) -> Token {
        self.tokens[index.min(self.tokens.len() - 1)]
    }

    pub fn kind(&self, index: usize) -> Kind {
        self.token(index).kind
    }

    pub fn before(&self, index: usize) -> Kind {
        index.checked_sub(1).map_or(Kind::LineEnd, |before| self.kind(before))
    }

    pub fn word(&self, index: usize) -> &'s str {
        self.token(index).text(&self.source.text, self.supplied)
    }

    pub fn indent(&self, index: usize) -> u8 {
        self.token(index).indent
    }

    pub fn starts_line(&self, index: usize) -> bool {
        index == 0 || self.token(index).starts_line
    }

    pub fn starts_statement(&self, index: usize) -> bool {
        use Kind::*;
        self.starts_line(index)
            || matches!(self.before(index), Then | Do | Else | Semicolon | FatArrow | Loop | Repeat | Try | Begin)
    }

    pub fn line_start(&self, index: usize) -> usize {
        (0..=index).rfind(|&start| self.starts_line(start)).unwrap_or(0)
    }

    pub fn line_end(&self, index: usize) -> usize {
        (index..self.count()).find(|&end| self.starts_line(end + 1)).unwrap_or(index)
    }

    /// The last token of the lines below `header` that are indented further.
    pub fn indented_end(&self, header: usize) -> usize {
        let is_last = |&end: &usize| self.starts_line(end + 1) && self.indent(end + 1) <= self.indent(header);
        (header..self.count()).find(is_last).unwrap_or(header)
    }

    /// The bracket that closes the one at `open`.
    pub fn closer(&self, open: usize) -> Option<usize> {
        self.kind(open).opens_bracket().then(|| self.balance(open..self.count()))?
    }

    pub fn opener(&self, close: usize) -> Option<usize> {
        self.kind(close).closes_bracket().then(|| self.balance((0..=close).rev()))?
    }

    fn balance(&self, mut indices: impl Iterator<Item = usize>) -> Option<usize> {
        let mut depth = 0;
        indices.find(|&index| {
            depth += i32::from(self.kind(index).opens_bracket()) - i32::from(self.kind(index).closes_bracket());
            depth == 0
        })
    }

    /// The tokens from `first` to `last` that are in no brackets there. A closing bracket counts as inside.
    pub fn outermost(&self, first: usize, last: usize) -> impl Iterator<Item = usize> {
        let next =
            |&index: &usize| Some(if self.kind(index).opens_bracket() { self.closer(index)? } else { index } + 1);
        std::iter::successors(Some(first), next).take_while(move |&index| index <= last)
    }

    fn is_within(&self, index: usize, extent: Extent) -> bool {
        use Kind::*;
        match self.kind(index) {
            Name | Number | Char | Text | InterpolationStart | Piece | InterpolationEnd | Dot => true,
            Plus | Minus | Star | Slash | Ampersand | Div | Mod | Coalesce => extent >= Extent::Sum,
            Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual | In | Not | And | Or => {
                extent == Extent::Condition
            }
            kind => kind.is_word() && self.before(index) == Dot,
        }
    }

    /// The first token of the expression that ends just before `sign`.
    pub fn left_of(&self, sign: usize, extent: Extent) -> Option<usize> {
        let mut start = sign;
        while !self.starts_line(start) {
            start = match self.opener(start - 1) {
                Some(open) => open,
                None if self.is_within(start - 1, extent) => start - 1,
                None => break,
            };
        }
        (start < sign).then_some(start)
    }

    /// The last token of the expression that starts just after `sign`.
    pub fn right_of(&self, sign: usize, extent: Extent) -> Option<usize> {
        let mut end = sign + usize::from(self.kind(sign + 1) == Kind::Minus);
        while !self.starts_line(end + 1) {
            end = match self.closer(end + 1) {
                Some(close) if self.kind(end + 1) != Kind::LeftBrace => close,
                None if self.is_within(end + 1, extent) => end + 1,
                _ => break,
            };
        }
        (end > sign).then_some(end)
    }

    /// How a script writes the type that this word names, if it seems to name one.
    pub fn type_named(&self, index: usize) -> Option<&'s str> {
        let word = self.word(index);
        let is_own = word.starts_with(char::is_uppercase) && self.declared.contains(word);
        if is_own { Some(word) } else { built_in_type(word).filter(|_| self.is_script()) }
    }

    pub fn span(&self, first: usize, last: usize) -> Span {
        let start = self.token(first).start;
        Span { source: self.id, start, end: self.token(last).end.max(start) }
    }

    pub fn code(&self, first: usize, last: usize) -> &'s str {
        self.source.slice(self.span(first, last))
    }

    pub fn gap_before(&self, index: usize) -> &'s str {
        self.source.slice(self.between(index - 1, index, "").span)
    }

    pub fn replace(&self, first: usize, last: usize, text: impl Into<String>) -> Edit {
        Edit::new(self.span(first, last), text)
    }

    /// Replaces all that lies between two tokens.
    pub fn between(&self, earlier: usize, later: usize, text: impl Into<String>) -> Edit {
        let start = self.token(earlier).end;
        Edit::new(Span { source: self.id, start, end: self.token(later).start.max(start) }, text)
    }

    pub fn prefix(&self, index: usize, text: impl Into<String>) -> Edit {
        Edit::before(self.span(index, index), text)
    }

    pub fn suffix(&self, index: usize, text: impl Into<String>) -> Edit {
        Edit::after(self.span(index, index), text)
    }

    /// Removes tokens, with the gap on one side.
    pub fn remove(&self, first: usize, last: usize) -> Edit {
        let mut span = self.span(first, last);
        if !self.starts_line(last + 1) && self.kind(last + 1).is_word() {
            span.end = self.token(last + 1).start.max(span.end);
        } else if !self.starts_line(first) {
            span.start = self.token(first - 1).end.min(span.start);
        }
        Edit::new(span, "")
    }

    /// Closes the indented block of `header`.
    pub fn close_indented(&self, header: usize) -> Edit {
        self.suffix(
            self.indented_end(header),
            format!("\n{}{}", " ".repeat(self.indent(header).into()), self.spelt("end")),
        )
    }

    /// A mend whose help shows the tokens from `first` to `last`, with those of the edits that lie there.
    pub fn showing(&self, first: usize, last: usize, edits: impl IntoIterator<Item = Edit>) -> Mend {
        let (edits, span): (Vec<_>, _) = (edits.into_iter().collect(), self.span(first, last));
        let mut shown = edits.clone();
        shown.retain(|edit| span.start <= edit.span.start && edit.span.end <= span.end);
        let code = Edit::apply(&mut shown, &self.source.text, span).unwrap_or_default();
        self.saying(format!("write {}", quoted_code(&code)), edits)
    }

    pub fn saying(&self, help: impl Into<String>, edits: impl IntoIterator<Item = Edit>) -> Mend {
        Mend { mistake: None, hint: Hint::new(help, edits), import: None, is_likely: true }
    }
}

impl Mend {
    pub(super) fn because(self, site: &Site<'_>, token: usize, message: impl Into<String>) -> Mend {
        Mend { mistake: Some((site.span(token, token), message.into())), ..self }
    }

    pub(super) fn importing(mut self, module: &'static str) -> Mend {
        self.hint.help += &format!(", with `import {module}`");
        Mend { import: Some(module), ..self }
    }

    pub(super) fn unlikely(self) -> Mend {
        Mend { is_likely: false, ..self }
    }
}
