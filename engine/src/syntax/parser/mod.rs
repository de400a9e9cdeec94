//! Recursive descent over the tokens, for every spelling.
//!
//! No function fails. After a fault the parser is *lost*: it reports nothing more, and builds `Error` nodes, until
//! [`recovery`] finds the next statement, member or closing bracket.

mod control;
mod declarations;
mod expressions;
mod list;
mod operands;
mod recovery;
mod slips;
mod statements;
mod types;
mod units;

use bumpalo::Bump;

use super::ast::{Expr, ExprKind, Ident, Unit};
use super::lexer::Lexed;
use super::token::{Kind, Token};
use super::{MAX_ERRORS, MAX_NESTING, doc_above};
use crate::diagnostic::Diagnostic;
use crate::name::{Name, Names};
use crate::source::{Source, SourceId, Span, Spelling};
use list::List;

/// Where a block that lacks its `end` is taken to close.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Blocks {
    CloseAtEnd,
    CloseAtOutdent,
}

/// A place where the parser could not tell what was meant.
pub(super) struct Fault {
    /// The start of the token that it had come to.
    pub offset: u32,
    /// What it would say, whether or not it did.
    pub diagnostic: Diagnostic,
}

pub(super) struct Parsed<'a> {
    pub unit: Unit<'a>,
    pub diagnostics: Vec<Diagnostic>,
    pub faults: Vec<Fault>,
    pub has_given_up: bool,
    /// How many of the faults are of a block that lacks its `end`.
    pub missing_ends: usize,
    /// How many blocks lack their `end`. Those that are open at one place are one fault.
    pub open_blocks: usize,
    /// The first fault is the end of the source.
    pub ends_too_soon: bool,
}

/// What the constructs around an expression make of its tokens.
#[derive(Clone, Copy, Default)]
struct Context {
    /// The end of a line ends it: a script, outside brackets.
    ends_with_line: bool,
    allows_flows: bool,
    /// A `|` starts the next arm.
    is_in_arm: bool,
    /// A keyword follows it: a `{` may be a slip for that, and an `OBJECT` is not its own.
    is_header: bool,
    /// That keyword is `of`, so `list of` is no type.
    is_subject: bool,
    /// A `:` may follow it, as it does a map's key.
    is_in_collection: bool,
}

pub(super) struct Parser<'a, 's> {
    arena: &'a Bump,
    names: &'s mut Names,
    id: SourceId,
    source: &'s Source,
    is_script: bool,
    tokens: Vec<Token>,
    supplied: &'s [String],
    /// The index of the next token.
    at: usize,
    context: Context,
    /// How many constructs are open.
    depth: u32,
    /// The greatest depth in the operand being read. Each constructor or subtype pushes all that precedes it one further down.
    deepest: u32,
    blocks: Blocks,
    diagnostics: Vec<Diagnostic>,
    faults: Vec<Fault>,
    unread_names: Vec<Name>,
    /// The start of each statement whose blocks are in another language's style, and the index of its diagnostic.
    foreign_blocks: Vec<(u32, usize)>,
    is_lost: bool,
    /// The index of the token at the last fault that lost the parser.
    last_fault: Option<usize>,
    /// The index of the token where the last search for a closing bracket gave up.
    unclosed_until: usize,
    has_given_up: bool,
    missing_ends: usize,
    open_blocks: usize,
    ends_in_comment: bool,
    ends_too_soon: bool,
}

impl<'a, 's> Parser<'a, 's> {
    pub fn new(
        arena: &'a Bump,
        names: &'s mut Names,
        id: SourceId,
        source: &'s Source,
        (lexed, supplied): (Lexed, &'s [String]),
        blocks: Blocks,
    ) -> Self {
        Parser {
            arena,
            names,
            id,
            source,
            is_script: source.spelling != Spelling::Modula3,
            tokens: lexed.tokens,
            supplied,
            at: 0,
            context: Context::default(),
            depth: 0,
            deepest: 0,
            blocks,
            faults: Vec::new(),
            unread_names: Vec::new(),
            foreign_blocks: Vec::new(),
            is_lost: false,
            last_fault: None,
            unclosed_until: 0,
            has_given_up: lexed.diagnostics.len() >= MAX_ERRORS,
            missing_ends: 0,
            open_blocks: 0,
            ends_in_comment: lexed.ends_in_comment,
            ends_too_soon: lexed.ends_in_comment && lexed.diagnostics.len() == 1,
            diagnostics: lexed.diagnostics,
        }
    }

    pub fn finish(mut self) -> Parsed<'a> {
        let mut unit = if self.is_script { self.script() } else { self.modula3_unit() };
        if self.has_given_up {
            // Checking half a file would blame it for what the other half declares.
            (unit.body.declarations, unit.body.statements) = (&[], &[]);
        }
        if let Some(last) = self.diagnostics.get_mut(MAX_ERRORS - 1) {
            last.notes.push(format!("the rest of the file is not read after {MAX_ERRORS} syntax errors"));
            self.diagnostics.truncate(MAX_ERRORS);
        }
        Parsed {
            unit,
            diagnostics: self.diagnostics,
            faults: self.faults,
            has_given_up: self.has_given_up,
            missing_ends: self.missing_ends,
            open_blocks: self.open_blocks,
            ends_too_soon: self.ends_too_soon,
        }
    }

    fn token(&self) -> Token {
        self.tokens[self.at]
    }

    fn ahead(&self, count: usize) -> Token {
        self.tokens[(self.at + count).min(self.tokens.len() - 1)]
    }

    /// The next token, on whatever line: for what must come.
    fn kind(&self) -> Kind {
        self.tokens[self.at].kind
    }

    /// The next token unless the line ends first: for what may come.
    fn next(&self) -> Kind {
        self.kind_in_line(self.token())
    }

    fn kind_in_line(&self, token: Token) -> Kind {
        if token.starts_line && self.context.ends_with_line { Kind::LineEnd } else { token.kind }
    }

    /// The token after the next, unless the line ends first.
    fn second(&self) -> Kind {
        self.kind_in_line(self.ahead(1))
    }

    fn text(&self, token: Token) -> &'s str {
        token.text(&self.source.text, self.supplied)
    }

    /// Whether the next token is a word that scripts do not reserve.
    fn is_at_word(&self, word: &str) -> bool {
        self.is_script && self.kind() == Kind::Name && self.text(self.token()) == word
    }

    fn bump(&mut self) -> Token {
        let token = self.token();
        if token.kind != Kind::EndOfFile {
            self.at += 1;
        }
        token
    }

    /// Takes a token that cannot start a statement, on whatever line.
    fn eat(&mut self, kind: Kind) -> bool {
        let is_there = self.kind() == kind;
        if is_there {
            self.at += 1;
        }
        is_there
    }

    fn eat_word(&mut self, word: &str) -> bool {
        let is_there = self.is_at_word(word);
        if is_there {
            self.at += 1;
        }
        is_there
    }

    fn expect(&mut self, kind: Kind) -> bool {
        let is_there = self.eat(kind);
        if !is_there {
            self.expected(&self.quote(kind));
        }
        is_there
    }

    /// A token as this spelling writes it.
    fn spelt(&self, kind: Kind) -> String {
        if self.is_script { kind.text().to_owned() } else { kind.text().to_uppercase() }
    }

    fn quote(&self, kind: Kind) -> String {
        format!("`{}`", self.spelt(kind))
    }

    fn span(&self, token: Token) -> Span {
        Span { source: self.id, start: token.start, end: token.end }
    }

    /// The empty span after the last token taken.
    fn gap(&self) -> Span {
        let end = self.at.checked_sub(1).map_or(0, |last| self.tokens[last].end);
        Span { source: self.id, start: end, end }
    }

    /// From `start` to the end of the last token taken.
    fn since(&self, start: u32) -> Span {
        let gap = self.gap();
        Span { start: start.min(gap.end), ..gap }
    }

    fn node(&self, start: u32, kind: ExprKind<'a>) -> Expr<'a> {
        Expr { kind, span: self.since(start) }
    }

    fn alloc<T>(&self, value: T) -> &'a T {
        self.arena.alloc(value)
    }

    fn list<T: Copy>(&self) -> List<'a, T> {
        List::new(self.arena)
    }

    fn list_of<T: Copy>(&self, first: T) -> List<'a, T> {
        let mut list = self.list();
        list.push(first);
        list
    }

    fn doc(&self) -> Option<Span> {
        let token = self.token();
        let has_room = token.start.saturating_sub(self.gap().end) > u32::from(token.indent) + 2;
        let doc = (token.starts_line && has_room).then(|| doc_above(self.source, self.span(token)))??;
        (doc.end > self.gap().end).then_some(doc)
    }

    /// Takes the next token, whatever it is, as a name.
    fn take_name(&mut self) -> Ident {
        let token = self.bump();
        Ident { name: self.names.intern(self.text(token)), span: self.span(token) }
    }

    fn missing_name(&mut self) -> Ident {
        Ident { name: self.names.intern(""), span: self.gap() }
    }

    fn name(&mut self) -> Ident {
        match self.kind() {
            Kind::Name => self.take_name(),
            // A host's names come from Rust, which reserves other words.
            kind if kind.is_keyword() && self.source.spelling == Spelling::Declarations => self.take_name(),
            _ => self.not_a_name(),
        }
    }

    fn name_list(&mut self) -> &'a [Ident] {
        let first = self.name();
        if self.next() != Kind::Comma {
            return std::slice::from_ref(self.alloc(first));
        }
        let mut names = self.list_of(first);
        while self.eat(Kind::Comma) {
            names.push(self.name());
        }
        names.finish()
    }

    fn within<T>(&mut self, context: Context, parse: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let parsed = parse(self);
        self.context = outer;
        parsed
    }

    /// Parses one level further down. Past the limit only the end of the file is left, which ends all recursion.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> T {
        self.depth += 1;
        self.reach(self.depth);
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// Parses an operand or a type, whose own greatest depth is then `deepest` throughout.
    fn measured(&mut self, parse: impl FnOnce(&mut Self) -> Expr<'a>) -> Expr<'a> {
        let outer = std::mem::replace(&mut self.deepest, self.depth);
        let parsed = parse(self);
        self.deepest = self.deepest.max(outer);
        parsed
    }

    #[inline]
    fn reach(&mut self, depth: u32) {
        self.deepest = self.deepest.max(depth);
        if depth > MAX_NESTING {
            self.too_deep();
        }
    }

    #[cold]
    fn too_deep(&mut self) {
        let message = format!("this is nested more than {MAX_NESTING} levels deep");
        let help = "move the inner part to a variable, type or procedure of its own";
        self.is_lost = false;
        self.report(Diagnostic::error(self.span(self.token()), message).help(help));
        self.has_given_up = true;
        self.skip_all_if_given_up();
    }

    /// Parses from the opening bracket here to its partner.
    fn bracketed<T>(&mut self, close: Kind, parse: impl FnOnce(&mut Self) -> T) -> T {
        let open = self.bump();
        let parsed = self.nested(|parser| parser.within(Context { allows_flows: true, ..Context::default() }, parse));
        if !self.eat(close) {
            self.close_bracket(open, close);
        }
        parsed
    }

    /// Items with commas between them, up to `close`. A script may end them with a comma.
    fn separated<T: Copy>(&mut self, close: Kind, mut item: impl FnMut(&mut Self) -> T) -> &'a [T] {
        let mut items = self.list();
        while self.kind() != close || !self.is_script && !items.is_empty() {
            items.push(item(self));
            if !self.eat(Kind::Comma) {
                break;
            }
        }
        items.finish()
    }
}
