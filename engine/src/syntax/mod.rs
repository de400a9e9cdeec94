//! Text to tree.
//!
//! On entry a source is valid UTF-8 whose lines end in `\n`. On exit there is always a tree, of bounded depth, and a
//! diagnostic for each fault. A slip whose meaning is plain, such as `==`, is reported and read as what was meant;
//! so is a fault that `mend` finds an edit for. Anything else leaves an `Error` node.

#![forbid(unsafe_code)]

pub mod ast;
mod doc;
mod lexer;
mod literal;
mod mend;
mod parser;
mod token;

use bumpalo::Bump;

pub use doc::{doc_above, doc_text};
pub use mend::{import_edit, keyword_meant};
pub use token::{is_name, script_keywords};

use crate::diagnostic::Diagnostic;
use crate::name::Names;
use crate::source::{Source, SourceId, Spelling};
use lexer::lex;
use mend::Mended;
use parser::{Blocks, Parsed, Parser};

/// How deeply expressions, types and statements may nest.
pub const MAX_NESTING: u32 = 200;

/// How many syntax errors one source may have before the rest of it is left unread.
pub const MAX_ERRORS: usize = 100;

/// Reads a source in its own spelling, and adds its faults to `diagnostics` in the order of their places.
pub fn parse<'a>(
    arena: &'a Bump,
    names: &mut Names,
    id: SourceId,
    source: &Source,
    diagnostics: &mut Vec<Diagnostic>,
) -> ast::Unit<'a> {
    let lexed = lex(id, &source.text, source.spelling);
    let mut parsed = Parser::new(arena, names, id, source, (lexed, &[]), Blocks::CloseAtEnd).finish();
    if !parsed.faults.is_empty() && !parsed.has_given_up {
        let mended = Mended::search(id, source);
        let mut read = |blocks| mended.parse(arena, names, id, source, blocks);
        parsed = read(Blocks::CloseAtEnd);
        if parsed.missing_ends > 0 {
            // A missing `end` shows only at the end of the file, but the indentation usually tells where it belongs.
            let indented = read(Blocks::CloseAtOutdent);
            let other_faults = |parsed: &Parsed<'_>| parsed.faults.len().saturating_sub(parsed.missing_ends);
            let is_indented = source.spelling != Spelling::Modula3 || indented.faults.len() <= parsed.faults.len();
            if is_indented && other_faults(&indented) <= other_faults(&parsed) {
                parsed = indented;
            }
        }
    }
    parsed.diagnostics.sort_by_key(|diagnostic| diagnostic.span.start);
    diagnostics.append(&mut parsed.diagnostics);
    parsed.unit
}

/// Whether more lines could complete a source: its first fault is that it ends too soon.
pub fn is_unfinished(source: &Source) -> bool {
    let (arena, mut names) = (Bump::new(), Names::default());
    let id = SourceId::default();
    Parser::new(&arena, &mut names, id, source, (lex(id, &source.text, source.spelling), &[]), Blocks::CloseAtEnd)
        .finish()
        .ends_too_soon
}
