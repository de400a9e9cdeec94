//! Reporting faults, and the words that messages share.

use super::Checker;
use super::scope::{Meaning, State};
use super::value::Value;
use crate::diagnostic::Diagnostic;
use crate::name::Name;
use crate::program::{Item, ModuleId};
use crate::source::Span;
use crate::spelling_hint::nearest;
use crate::types::{Type, TypeId};

/// How deeply the checker may recurse, through syntax, declarations that need others, and imports together.
const MAX_DEPTH: u32 = 700;
/// Looking for a near name costs as much as there are names, so a file with very many faults gets no more hints.
const MOST_HINTS: usize = 100;
const LONGEST_QUOTE: usize = 40;
const DEEPEST_NAMESAKE: usize = 4;

impl<'a> Checker<'a, '_> {
    pub(super) fn report(&mut self, mut diagnostic: Diagnostic) {
        if self.is_on_broken_line(diagnostic.span) || !self.admits(&diagnostic) {
            return;
        }
        diagnostic.span = self.tree.place_of(diagnostic.span);
        let diagnostic = self.within_instance(diagnostic);
        self.diagnostics.push(diagnostic);
    }

    pub(super) fn error(&mut self, span: Span, message: impl Into<String>) {
        self.report(Diagnostic::error(span, message));
    }

    /// Reports, and gives what stands for the faulty expression.
    pub(super) fn fail(&mut self, diagnostic: Diagnostic) -> Value<'a> {
        let span = diagnostic.span;
        self.report(diagnostic);
        Value::wrong(span)
    }

    pub(super) fn refuse(&mut self, span: Span, message: impl Into<String>) -> Value<'a> {
        self.fail(Diagnostic::error(span, message))
    }

    /// Reports that `what` cannot have the type of `found`, unless that is already known to be wrong.
    pub(super) fn unfit(&mut self, found: Value<'a>, what: &str, wanted: &str) -> Value<'a> {
        if found.is_wrong() {
            return Value::wrong(found.span());
        }
        let message = format!("{what} needs {wanted}, but this is {}", self.quoted(found.ty()));
        self.refuse(found.span(), message)
    }

    /// Runs `work` one level deeper, unless that is too deep.
    pub(super) fn deeper<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if self.depth >= MAX_DEPTH {
            self.too_deep(span);
            return None;
        }
        self.pay_for_node(span).then_some(())?;
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        Some(result)
    }

    #[cold]
    fn too_deep(&mut self, span: Span) {
        let message = "this depends on too long a chain of nested code, later declarations and imports";
        self.report(Diagnostic::error(span, message).help("declare things before what uses them"));
    }

    /// A type in backquotes.
    pub(super) fn quoted(&self, ty: TypeId) -> String {
        format!("`{}`", self.program.describe_type(ty, self.place.spelling))
    }

    /// Explains a message that names `first` and then `second`, if they differ but read the same.
    pub(super) fn telling_apart(&self, diagnostic: Diagnostic, mut first: TypeId, mut second: TypeId) -> Diagnostic {
        let types = self.types();
        if types.same(first, second) || self.quoted(first) != self.quoted(second) {
            return diagnostic;
        }
        let part = |ty| match types[ty] {
            _ if types.name(ty).is_some() => None,
            Type::Optional(part) | Type::Ref { target: part, .. } | Type::Map { value: part, .. } => Some(part),
            _ => types.element(ty),
        };
        // A type without a name can hold itself.
        for _ in 0..DEEPEST_NAMESAKE {
            (first, second) = part(first).zip(part(second)).unwrap_or((first, second));
        }
        let place = |ty| {
            let span = self.declaration_of(ty)?;
            let source = &self.program.sources[span.source];
            Some(format!("{}:{}", source.name, source.line(span.start)))
        };
        diagnostic.note(match place(first).zip(place(second)).filter(|(one, other)| one != other) {
            Some((one, other)) => {
                format!("the first {} is declared at {one}, and the second at {other}", self.quoted(first))
            }
            None if types.name(first).is_some() => "these are different types of the same name".to_owned(),
            None => "these are different types that read the same; declare the type once, with a name".to_owned(),
        })
    }

    /// Where a type got its name. Any other module that has it by that name imports one that does.
    fn declaration_of(&self, ty: TypeId) -> Option<Span> {
        let name = self.types().name(ty)?;
        let span_in = |module: ModuleId| {
            let declared = self.program.modules[module].scope.get(&name)?;
            matches!(declared.item, Item::Type(own) if own == ty).then_some(declared.span)
        };
        let in_modules = self.program.modules.iter().find_map(|(id, module)| {
            span_in(id).filter(|_| module.imports.iter().all(|&import| span_in(import).is_none()))
        });
        in_modules.or_else(|| {
            let mut entities = self.scopes.visible_from(self.place.scope).filter(|entity| entity.name.name == name);
            let own = entities
                .find(|entity| matches!(entity.state, State::Done(Meaning::Item(Item::Type(own))) if own == ty));
            own.map(|entity| entity.name.span)
        })
    }

    /// A keyword or built-in name as this spelling writes it.
    pub(super) fn word(&self, word: &str) -> String {
        if self.is_modula3() { word.to_uppercase() } else { word.to_owned() }
    }

    /// The source at `span`, cut short if need be. Of a chain over several lines, that is the last link.
    pub(super) fn excerpt(&self, span: Span) -> String {
        let place = self.tree.place_of(span);
        let text = cut_short(self.code(place), LONGEST_QUOTE);
        if place == span { text } else { format!("...{text}") }
    }

    pub(super) fn gives_hints(&self) -> bool {
        self.diagnostics.len() < MOST_HINTS
    }

    /// `; did you mean ...?` if one of the candidates is near, else nothing.
    pub(super) fn did_you_mean<'n>(&self, wanted: Name, candidates: impl IntoIterator<Item = &'n str>) -> String {
        let candidates = candidates.into_iter().filter(|name| !name.is_empty()).map(|name| (name, name));
        let is_hintable = self.gives_hints() && self.text(wanted).chars().nth(1).is_some();
        let found = is_hintable.then(|| nearest(self.text(wanted), candidates)).flatten();
        found.map(|name| format!("; did you mean `{name}`?")).unwrap_or_default()
    }
}

/// At most `letters` of the first line of `text`.
pub(super) fn cut_short(text: &str, letters: usize) -> String {
    let short: String = text.chars().take_while(|&letter| letter != '\n').take(letters).collect();
    if short.len() < text.len() { short + "..." } else { short }
}

/// `1 actual` or `2 actuals`.
pub(super) fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
