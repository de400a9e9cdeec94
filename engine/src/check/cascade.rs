//! Keeping quiet about faults that follow from one that has been reported.

use hashbrown::{HashMap, HashSet};

use super::Checker;
use crate::diagnostic::Diagnostic;
use crate::name::Name;
use crate::program::ProcId;
use crate::source::{SourceId, Span};
use crate::syntax::ast;

#[derive(Default)]
pub(super) struct Cascades {
    /// The lines with a syntax error, where the tree is only a guess.
    broken_lines: HashSet<(SourceId, u32)>,
    /// The names that code with a syntax error may have been meant to declare.
    unread_names: HashSet<(SourceId, Name)>,
    /// The procedures that give a value without declaring a result.
    lack_results: HashSet<ProcId>,
    /// The methods of records that write `self` without a `var`.
    lack_var: HashSet<ProcId>,
    /// The places that are blamed for using the result of a procedure that has none.
    uses_of_results: HashMap<Span, ProcId>,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn note_syntax_errors(&mut self, id: SourceId, unit: &ast::Unit<'a>, diagnostics: &[Diagnostic]) {
        let (source, errors) =
            (&self.program.sources[id], diagnostics.iter().filter(|diagnostic| diagnostic.is_error()));
        self.cascades.broken_lines.extend(errors.map(|error| (id, source.line(error.span.start))));
        self.cascades.unread_names.extend(unit.unread_names.iter().map(|&name| (id, name)));
    }

    pub(super) fn is_on_broken_line(&self, Span { source, start, end }: Span) -> bool {
        let lines = &self.cascades.broken_lines;
        !lines.is_empty()
            && [start, end].iter().any(|&offset| lines.contains(&(source, self.program.sources[source].line(offset))))
    }

    /// Whether code with a syntax error, in the source of `span`, has this name.
    pub(super) fn is_unread(&self, name: Name, span: Span) -> bool {
        self.cascades.unread_names.contains(&(span.source, name))
    }

    /// Whether the declaration of a name has a syntax error, so that its type is only a guess.
    #[inline]
    pub(super) fn is_misread(&self, name: Name, definition: Span) -> bool {
        !self.cascades.unread_names.is_empty() && self.is_unread(name, definition) && self.is_on_broken_line(definition)
    }

    /// Says whether this is the first write to a read-only `self` in the present method.
    pub(super) fn note_write_to_receiver(&mut self) -> bool {
        let procedure = self.frame().procedure;
        self.cascades.lack_var.insert(procedure)
    }

    /// Says whether this is the first value that the present procedure gives without declaring a result.
    pub(super) fn note_missing_result(&mut self) -> bool {
        let procedure = self.frame().procedure;
        self.cascades.lack_results.insert(procedure)
    }

    pub(super) fn note_use_of_result(&mut self, procedure: ProcId, span: Span) {
        self.cascades.uses_of_results.insert(self.tree.place_of(span), procedure);
    }

    /// A call may be checked before the body that shows its procedure to be at fault.
    pub(super) fn drop_cascades(&mut self) {
        let Cascades { lack_results, uses_of_results, .. } = &self.cascades;
        self.diagnostics.retain(|diagnostic| {
            !uses_of_results.get(&diagnostic.span).is_some_and(|used| lack_results.contains(used))
        });
    }
}
