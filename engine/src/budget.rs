//! How much one load may cost the compiler.
//!
//! Most work is in proportion to the source. Whatever can multiply it spends from the budget, and the checker and
//! lowering stop when that is gone. Work is counted and not timed, so a source is refused everywhere or nowhere.

use std::cell::Cell;

use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// A unit stands for a byte that is kept, or for about as much time as filling one takes.
const UNITS_FOR_ANY_LOAD: u64 = 800_000_000;
/// More than flat code of any kind needs.
const UNITS_PER_SOURCE_BYTE: u64 = 200;

#[derive(Default)]
pub struct Budget {
    spent: Cell<u64>,
    source_bytes: u64,
}

impl Budget {
    pub fn allow_for_source(&mut self, bytes: usize) {
        self.source_bytes += bytes as u64;
    }

    #[inline]
    pub fn spend(&self, units: u64) {
        self.spent.set(self.spent.get().saturating_add(units));
    }

    /// Spends `each` for so many things.
    #[inline]
    pub fn spend_on(&self, count: usize, each: u64) {
        self.spend(count as u64 * each);
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    #[inline]
    pub fn is_exhausted(&self) -> bool {
        self.spent.get() > UNITS_FOR_ANY_LOAD && self.spent.get() > self.limit()
    }

    fn limit(&self) -> u64 {
        UNITS_FOR_ANY_LOAD.max(self.source_bytes * UNITS_PER_SOURCE_BYTE)
    }

    pub fn refusal(&self, span: Span) -> Diagnostic {
        let message = format!("this is too costly to compile: the budget of {} units ran out here", self.limit());
        Diagnostic::error(span, message).note("big constants, types and generic procedures cost again at each use")
    }
}
