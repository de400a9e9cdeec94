//! The changes to a source that a hint proposes.

use crate::source::Span;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub span: Span,
    pub replacement: String,
}

impl Edit {
    pub fn new(span: Span, replacement: impl Into<String>) -> Edit {
        Edit { span, replacement: replacement.into() }
    }

    pub fn before(span: Span, text: impl Into<String>) -> Edit {
        Edit::new(Span { end: span.start, ..span }, text)
    }

    pub fn after(span: Span, text: impl Into<String>) -> Edit {
        Edit::new(Span { start: span.end, ..span }, text)
    }

    /// The part of `text` at `span` with `edits` made, which it sorts. Nothing if they overlap or leave that part.
    pub fn apply(edits: &mut [Edit], text: &str, span: Span) -> Option<String> {
        edits.sort_by_key(|edit| edit.span);
        let (mut edited, mut copied) = (String::new(), span.start as usize);
        for edit in edits {
            edited += text.get(copied..edit.span.start as usize)?;
            edited += &edit.replacement;
            copied = edit.span.end as usize;
        }
        Some(edited + text.get(copied..span.end as usize)?)
    }
}

/// What to do about a fault, and the edits that do it if they are plain.
#[derive(Clone, Debug, Default)]
pub struct Hint {
    pub help: String,
    pub edits: Vec<Edit>,
}

impl Hint {
    pub fn new(help: impl Into<String>, edits: impl IntoIterator<Item = Edit>) -> Hint {
        Hint { help: help.into(), edits: edits.into_iter().collect() }
    }

    pub fn words(help: impl Into<String>) -> Hint {
        Hint::new(help, [])
    }

    /// Proposes `code` in place of `span`. The help shows it where it has `%`.
    pub fn rewrite(help: &str, span: Span, code: String) -> Hint {
        Hint::new(help.replacen('%', &quoted_code(&code), 1), [Edit::new(span, code)])
    }

    pub fn and(mut self, edits: impl IntoIterator<Item = Edit>) -> Hint {
        self.edits.extend(edits);
        self
    }
}

/// Code for a message: on one line, in backquotes, and without its middle if it is long.
pub fn quoted_code(code: &str) -> String {
    const KEPT_AT_EACH_END: usize = 36;
    let letters: Vec<char> = code.lines().map(str::trim).collect::<Vec<_>>().join(" ").chars().collect();
    if letters.len() <= 2 * KEPT_AT_EACH_END + 5 {
        return format!("`{}`", String::from_iter(letters));
    }
    let (start, end) = (&letters[..KEPT_AT_EACH_END], &letters[letters.len() - KEPT_AT_EACH_END..]);
    format!("`{} ... {}`", String::from_iter(start), String::from_iter(end))
}
