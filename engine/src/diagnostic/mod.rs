//! Errors and warnings, and the forms in which they are shown.

#![forbid(unsafe_code)]

mod edit;
mod human;
mod json;
mod render;

pub use edit::{Edit, Hint, quoted_code};
pub use render::{Format, Frame, render};

use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Severity {
    Error,
    Warning,
    /// A fault of a running script, shown in the same form.
    RuntimeError,
}

/// One message about a place in a source. Its texts start in lower case and have no full stop.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Diagnostic {
    pub severity: Severity,
    /// What is wrong, complete in one line: the short format shows nothing else.
    pub message: String,
    pub span: Span,
    /// A few words under the span.
    pub label: Option<String>,
    /// Other places that explain it, in any source.
    pub related: Vec<(Span, String)>,
    pub notes: Vec<String>,
    /// What to do about it.
    pub helps: Vec<String>,
    /// Together they do what the first help, or else the message, proposes.
    pub edits: Vec<Edit>,
}

impl Diagnostic {
    pub fn new(severity: Severity, span: Span, message: impl Into<String>) -> Self {
        let message = message.into();
        let (related, notes, helps, edits) = Default::default();
        Self { severity, message, span, label: None, related, notes, helps, edits }
    }

    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Self::new(Severity::Error, span, message)
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, span, message)
    }

    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.label = Some(label.into());
        self
    }

    pub fn also(mut self, span: Span, label: impl Into<String>) -> Self {
        self.related.push((span, label.into()));
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.helps.push(help.into());
        self
    }

    /// Adds a help that proposes `replacement` for the diagnostic's own span.
    pub fn fix(self, help: impl Into<String>, replacement: impl Into<String>) -> Self {
        let edit = Edit::new(self.span, replacement);
        self.hint(Hint::new(help, [edit]))
    }

    pub fn hint(mut self, hint: impl Into<Option<Hint>>) -> Self {
        if let Some(Hint { help, mut edits }) = hint.into() {
            self.helps.push(help);
            self.edits.append(&mut edits);
        }
        self
    }

    pub(crate) fn replace_hint(&mut self, hint: Option<Hint>) {
        (self.helps, self.edits) = hint.map(|hint| (vec![hint.help], hint.edits)).unwrap_or_default();
    }

    pub fn is_error(&self) -> bool {
        self.severity != Severity::Warning
    }
}
