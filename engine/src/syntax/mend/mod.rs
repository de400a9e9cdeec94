//! Finding what a source with syntax faults was meant to say.
//!
//! At each fault the rules propose edits. One is accepted only if the edited text parses past the fault, so its hint is
//! sound, and the tree is then that of the edited text, so nothing later follows from the mistake. Its tokens keep
//! their places in the source as written.

mod arms;
mod declarations;
mod expressions;
mod site;
mod statements;
mod words;

use bumpalo::Bump;

use super::lexer::{Lexed, lex};
use super::parser::{Blocks, Fault, Parsed, Parser};
use super::token::{Kind, Token};
use crate::diagnostic::{Diagnostic, Edit, Hint};
use crate::name::Names;
use crate::source::{Source, SourceId, Span, Spelling};
use site::Site;

/// How many bytes the search may read in all. Faults that are left then are reported as the parser finds them.
const BUDGET: usize = 16 << 20;
/// What a trial costs beyond its text.
const TRIAL_COST: usize = 4096;
/// How many mistakes in one line may be mended to get past it.
const MOST_IN_LINE: usize = 3;

/// A guess at what was meant.
struct Mend {
    /// Where the mistake is and what it is, unless the parser has said that well enough.
    mistake: Option<(Span, String)>,
    hint: Hint,
    /// A module that the edited code needs.
    import: Option<&'static str>,
    /// It is worth believing even if it uncovers as many faults further on as it cures.
    is_likely: bool,
}

/// A source with some edits made.
#[derive(Clone, Default)]
pub(super) struct Mended {
    edits: Vec<Edit>,
    diagnostics: Vec<Diagnostic>,
}

/// What the parser makes of a mended source.
struct Trial {
    mended: Mended,
    tokens: Vec<Token>,
    supplied: Vec<String>,
    faults: Vec<Fault>,
    diagnostics: Vec<Diagnostic>,
    open_blocks: usize,
}

impl Mended {
    pub fn search(id: SourceId, source: &Source) -> Mended {
        let mut search = Search { id, source, budget: BUDGET };
        let Some(mut trial) = search.read(Mended::default()) else { return Mended::default() };
        let mut index = 0;
        while index < trial.faults.len() && search.can_read() {
            // A fault after one that stays in its line follows from that.
            let line = |fault: &Fault| source.line(fault.diagnostic.span.start);
            let is_own = trial.faults[..index].iter().all(|earlier| line(earlier) != line(&trial.faults[index]));
            match is_own.then(|| search.cure(&trial, index, MOST_IN_LINE)).flatten() {
                Some(better) => trial = better,
                None => index += 1,
            }
        }
        trial.mended
    }

    pub fn parse<'a>(
        &self,
        arena: &'a Bump,
        names: &mut Names,
        id: SourceId,
        source: &Source,
        blocks: Blocks,
    ) -> Parsed<'a> {
        let (mut lexed, supplied) = self.lex(id, source).expect("the search has read this");
        lexed.diagnostics.extend_from_slice(&self.diagnostics);
        Parser::new(arena, names, id, source, (lexed, &supplied), blocks).finish()
    }

    /// The tokens of the edited text, and the words that the edits supply. Nothing if the edits cannot be made.
    fn lex(&self, id: SourceId, source: &Source) -> Option<(Lexed, Vec<String>)> {
        let mut edits = self.edits.clone();
        let text = Edit::apply(&mut edits, &source.text, Span { source: id, start: 0, end: source.text.len() as u32 })?;
        let mut growth = 0_u32;
        let placed = edits.iter().map(|edit| {
            let (start, length) = (edit.span.start.wrapping_add(growth), edit.replacement.len() as u32);
            growth = growth.wrapping_add(length).wrapping_sub(edit.span.end - edit.span.start);
            (start..start + length, edit.span)
        });
        let placed: Vec<_> = placed.collect();
        // Where a stretch of the edited text was, and whether an edit has supplied it.
        let origin = |start: u32, end: u32| {
            let earlier = placed.partition_point(|(new, _)| new.end <= start);
            if let Some((new, old)) = placed.get(earlier).filter(|(new, _)| new.start < end.max(start + 1)) {
                return (new.start <= start && end <= new.end).then_some((*old, true));
            }
            let moved = |at: u32| placed[..earlier].last().map_or(at, |(new, old)| old.end + (at - new.end));
            Some((Span { source: id, start: moved(start), end: moved(end) }, false))
        };
        let (mut lexed, mut supplied) = (lex(id, &text, source.spelling), Vec::<String>::new());
        for token in &mut lexed.tokens {
            let (span, is_supplied) = origin(token.start, token.end)?;
            if is_supplied {
                // The parser looks inside these.
                if matches!(token.kind, Kind::Text | Kind::Char | Kind::Piece | Kind::Format | Kind::Sequence) {
                    return None;
                }
                let word = token.text(&text, &[]);
                let index = supplied.iter().position(|known| known == word).unwrap_or_else(|| {
                    supplied.push(word.to_owned());
                    supplied.len() - 1
                });
                token.supplied = u8::try_from(index + 1).ok()?;
            }
            (token.start, token.end) = (span.start, span.end);
        }
        for diagnostic in &mut lexed.diagnostics {
            for span in diagnostic.edits.iter_mut().map(|edit| &mut edit.span).chain([&mut diagnostic.span]) {
                *span = origin(span.start, span.end)?.0;
            }
        }
        Some((lexed, supplied))
    }
}

struct Search<'s> {
    id: SourceId,
    source: &'s Source,
    budget: usize,
}

impl Search<'_> {
    fn can_read(&self) -> bool {
        self.budget >= self.source.text.len() + TRIAL_COST
    }

    fn spend(&mut self) -> Option<()> {
        self.can_read().then(|| self.budget -= self.source.text.len() + TRIAL_COST)
    }

    fn read(&mut self, mended: Mended) -> Option<Trial> {
        self.spend()?;
        let (lexed, supplied) = mended.lex(self.id, self.source)?;
        let (tokens, arena, mut names) = (lexed.tokens.clone(), Bump::new(), Names::default());
        let Parsed { faults, diagnostics, open_blocks, has_given_up, .. } =
            Parser::new(&arena, &mut names, self.id, self.source, (lexed, &supplied), Blocks::CloseAtEnd).finish();
        (!has_given_up).then_some(Trial { mended, tokens, supplied, faults, diagnostics, open_blocks })
    }

    /// A reading without the fault at `index`, by at most `most` mends.
    fn cure(&mut self, base: &Trial, index: usize, most: usize) -> Option<Trial> {
        self.spend()?;
        let (source, fault) = (self.source, &base.faults[index]);
        let line_of = |fault: &Fault| source.line(fault.diagnostic.span.start);
        let is_explained = !fault.diagnostic.helps.is_empty();
        let (mut partial, mut uncovering) = (Vec::new(), None);
        for mend in Site::new(self.id, source, base, fault).mends(is_explained) {
            let is_likely = mend.is_likely;
            let Some(trial) = self.attempt(base, fault, mend) else { continue };
            // A blind guess that only moves the error along the line is worse than the parser's own help.
            let is_new = |said: &Diagnostic| {
                source.line(said.span.start) == line_of(fault)
                    && base.diagnostics.iter().all(|old| old.span != said.span)
            };
            if is_explained && !is_likely && trial.diagnostics.iter().any(is_new) {
                continue;
            }
            let Some(later) = trial.faults.get(index..) else { return Some(trial) };
            let is_past = later.first().is_none_or(|next| next.offset > fault.offset);
            let is_line_clear = later.iter().all(|next| line_of(next) != line_of(fault));
            let closes_block = trial.open_blocks < base.open_blocks
                && trial.faults.len() <= base.faults.len()
                && later
                    .first()
                    .is_some_and(|next| next.offset == fault.offset && next.offset as usize == source.text.len());
            if closes_block || is_past && is_line_clear && trial.faults.len() < base.faults.len() {
                return Some(trial);
            } else if is_past && is_line_clear && is_likely && trial.open_blocks <= base.open_blocks {
                uncovering.get_or_insert(trial);
            } else if is_past && !is_line_clear && is_likely && most > 1 {
                partial.push(trial);
            }
        }
        uncovering.or_else(|| partial.iter().find_map(|trial| self.cure(trial, index, most - 1)))
    }

    /// The reading with one more mend, unless the parser objects to what that supplies.
    fn attempt(&mut self, base: &Trial, fault: &Fault, mend: Mend) -> Option<Trial> {
        if !self.can_read() {
            return None;
        }
        let Mend { mistake, hint, import, .. } = mend;
        let edited: Vec<Span> = hint.edits.iter().map(|edit| edit.span).collect();
        let mut mended = base.mended.clone();
        mended.edits.extend_from_slice(&hint.edits);
        let mut trial = self.read(mended)?;
        if trial.diagnostics.iter().any(|other| edited.contains(&other.span)) {
            return None;
        }
        let diagnostic = match mistake {
            Some((span, message)) => Diagnostic::error(span, message),
            None => {
                // A sign that the lexer has refused has its own message.
                let said = base.diagnostics.iter().find(|said| said.span == fault.diagnostic.span);
                Diagnostic { helps: Vec::new(), edits: Vec::new(), ..said.unwrap_or(&fault.diagnostic).clone() }
            }
        };
        let import = import.and_then(|module| import_edit(self.id, self.source, module));
        trial.mended.diagnostics.push(diagnostic.hint(hint.and(import)));
        Some(trial)
    }
}

/// The edit that imports `module`, unless the source does so already.
pub fn import_edit(id: SourceId, source: &Source, module: &str) -> Option<Edit> {
    let tokens = lex(id, &source.text, source.spelling).tokens;
    let span = |token: &Token| Span { source: id, start: token.start, end: token.end };
    let is_import = |pair: &[Token]| {
        matches!(pair[0].kind, Kind::Import | Kind::Comma) && pair[1].text(&source.text, &[]) == module
    };
    if tokens.windows(3).any(|three| is_import(three) && three[2].kind != Kind::Dot) {
        return None;
    }
    Some(match source.spelling {
        Spelling::Modula3 => {
            Edit::after(span(tokens.iter().find(|token| token.kind == Kind::Semicolon)?), format!("\nIMPORT {module};"))
        }
        _ => Edit::before(span(tokens.first()?), format!("import {module}\n")),
    })
}

/// The keyword that the name at `span` is a slip for, if the source parses as well with that in its place.
pub fn keyword_meant(source: &Source, span: Span) -> Option<String> {
    let keywords = words::near_keywords(source.slice(span), &super::token::keywords(source.spelling));
    let mut search = Search { id: span.source, source, budget: BUDGET / 16 };
    let faults = keywords.first().and_then(|_| search.read(Mended::default()))?.diagnostics.len();
    keywords.into_iter().find(|keyword| {
        // An unreserved word parses wherever a name does.
        let is_reserved = Kind::of_word(keyword.as_bytes(), source.spelling).is_keyword();
        let is_modifier = keyword == "shared" && source.text[span.end as usize..].trim_start().starts_with("object");
        let mended = Mended { edits: vec![Edit::new(span, keyword)], ..Mended::default() };
        (is_reserved || is_modifier) && search.read(mended).is_some_and(|trial| trial.diagnostics.len() <= faults)
    })
}
