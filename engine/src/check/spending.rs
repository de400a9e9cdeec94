//! When the checker stops early: its budget is gone, or it has reported enough.

use hashbrown::HashSet;

use super::Checker;
use crate::diagnostic::Diagnostic;
use crate::source::{Source, Span};

/// What an expression, a statement or a declaration spends beside its bytes in the trees.
const NODE: u64 = 8;
/// What a row in the table of constants spends, and one in those of names and variables.
const CONSTANT: u64 = 24;
const ROW: u64 = 80;
const DIAGNOSTIC: u64 = 1000;

/// A message may cost as much as the source is long, to make and to show.
const MOST_ERRORS: usize = 250;
const MOST_WARNINGS: usize = 1000;

#[derive(Default)]
pub(super) struct Spending {
    /// What has been spent on the trees and the tables.
    on_memory: u64,
    nodes: u32,
    /// The names and sizes of the sources read so far.
    sources: HashSet<(String, usize)>,
    /// The places that have an error, and those that have a warning. Instances of a generic procedure share theirs.
    errors: HashSet<Span>,
    warnings: HashSet<Span>,
    /// Why checking has stopped. From then on all is taken to be wrong without a word.
    stop: Option<Diagnostic>,
}

impl Checker<'_, '_> {
    /// A generic unit is read again for each instance, and counts once.
    pub(super) fn allow_for(&mut self, source: &Source) {
        if self.spending.sources.insert((source.name.to_string(), source.text.len())) {
            self.program.types.budget.allow_for_source(source.text.len());
        }
    }

    /// Pays for a unit that has been parsed, and tells whether checking goes on.
    pub(super) fn pay_for_unit(&mut self, span: Span) -> bool {
        self.pay_for_memory();
        self.is_within_budget(span)
    }

    /// Pays for one more node at `span`, and tells whether checking goes on.
    #[inline]
    pub(super) fn pay_for_node(&mut self, span: Span) -> bool {
        self.types().budget.spend(NODE);
        self.spending.nodes = self.spending.nodes.wrapping_add(1);
        if self.spending.nodes.is_multiple_of(16) {
            self.pay_for_memory();
        }
        self.is_within_budget(span)
    }

    fn pay_for_memory(&mut self) {
        let tree = self.arena.allocated_bytes() - self.arena.chunk_capacity();
        let rows = self.scopes.entities.id_bound() + self.tree.variables.id_bound();
        let memory = tree as u64 + self.tree.constants.id_bound() as u64 * CONSTANT + rows as u64 * ROW;
        let paid = std::mem::replace(&mut self.spending.on_memory, memory);
        self.types().budget.spend(memory.saturating_sub(paid));
    }

    #[inline]
    fn is_within_budget(&mut self, span: Span) -> bool {
        if self.types().budget.is_exhausted() {
            self.stop(|this| this.types().budget.refusal(span));
        }
        self.spending.stop.is_none()
    }

    /// Counts a diagnostic, and tells whether it is to be shown.
    pub(super) fn admits(&mut self, diagnostic: &Diagnostic) -> bool {
        let span = diagnostic.span;
        self.types().budget.spend(DIAGNOSTIC);
        if !self.is_within_budget(span) {
            return false;
        }
        if !diagnostic.is_error() {
            let has_room = self.spending.warnings.len() < MOST_WARNINGS;
            self.spending.warnings.extend(has_room.then_some(span));
            return has_room;
        }
        self.spending.errors.insert(span);
        if self.spending.errors.len() > MOST_ERRORS {
            self.stop(|_| {
                Diagnostic::error(span, format!("there are over {MOST_ERRORS} errors, so the rest is not checked"))
            });
        }
        self.spending.stop.is_none()
    }

    #[cold]
    fn stop(&mut self, why: impl FnOnce(&Self) -> Diagnostic) {
        if self.spending.stop.is_none() {
            self.spending.stop = Some(self.within_instance(why(self)));
        }
    }

    /// Comes last, so that nothing takes the error back.
    pub(super) fn report_stop(&mut self) {
        self.is_within_budget(Span { source: self.root, start: 0, end: 0 });
        self.diagnostics.extend(self.spending.stop.clone());
    }
}
