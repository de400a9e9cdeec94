//! How much one load may cost the compiler.
//!
//! Most work is in proportion to the source. Whatever can multiply it spends from the budget, and the checker and
//! lowering stop when that is gone. Work is counted and not timed, so the same source is refused on every machine.
//! Only a process that is short of memory refuses sooner, where it would otherwise abort.

use std::cell::Cell;

use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// A unit stands for a byte that is kept, or for about as much time as making one takes.
const UNITS_FOR_ANY_LOAD: u64 = 1_100_000_000;
/// More than flat code of any kind needs.
const UNITS_PER_SOURCE_BYTE: u64 = 200;
/// After every so many units, the allocator must still be able to give so many bytes.
const UNITS_BETWEEN_PROBES: u64 = 4 << 20;
const HEADROOM: usize = 40 << 20;

pub struct Budget {
    spent: Cell<u64>,
    limit: u64,
    source_bytes: u64,
    /// Nothing is wrong until more than this is spent.
    next_review: Cell<u64>,
    is_starved: Cell<bool>,
}

impl Budget {
    /// For the time between loads.
    pub fn unlimited() -> Budget {
        Budget { limit: u64::MAX, next_review: Cell::new(u64::MAX), ..Budget::of_load() }
    }

    pub fn of_load() -> Budget {
        Budget {
            spent: Cell::new(0),
            limit: UNITS_FOR_ANY_LOAD,
            source_bytes: 0,
            next_review: Cell::new(UNITS_BETWEEN_PROBES),
            is_starved: Cell::new(false),
        }
    }

    pub fn allow_for_source(&mut self, bytes: usize) {
        self.source_bytes += bytes as u64;
        self.limit = self.limit.max(self.source_bytes * UNITS_PER_SOURCE_BYTE);
    }

    /// Gives the next stage as much as the last one had.
    pub fn renew(&mut self) {
        self.spent.set(0);
        self.next_review.set(UNITS_BETWEEN_PROBES);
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

    pub fn left(&self) -> u64 {
        self.limit.saturating_sub(self.spent.get())
    }

    #[inline]
    pub fn is_exhausted(&self) -> bool {
        self.spent.get() > self.next_review.get() && self.review()
    }

    #[cold]
    fn review(&self) -> bool {
        if self.spent() > self.limit {
            return true;
        }
        let mut probe = Vec::<u8>::new();
        if probe.try_reserve_exact(HEADROOM).is_err() {
            self.starve();
            return true;
        }
        std::hint::black_box(probe);
        self.next_review.set(self.limit.min(self.spent() + UNITS_BETWEEN_PROBES));
        false
    }

    /// Ends the load for want of memory.
    pub fn starve(&self) {
        self.is_starved.set(true);
        self.spend(u64::MAX);
    }

    pub fn refusal(&self, span: Span) -> Diagnostic {
        let what = if self.is_starved.get() { "memory".into() } else { format!("the budget of {} units", self.limit) };
        let message = format!("this is too costly to compile: {what} ran out here");
        Diagnostic::error(span, message).note("big constants, types and generic procedures cost again at each use")
    }
}

#[cfg(test)]
mod tests {
    use super::Budget;
    use crate::compile::{Options, RuledCall, Surroundings, compile_within};
    use crate::program::{ModuleId, Program};
    use crate::source::{Source, Spelling};
    use crate::types::TypeId;

    const SCRIPT: &str = r#"
        type Shape = union Dot, Line(from, to_: list of integer) end
        type Point = record x, y := 1 end
        type Base = object name := "base"; method area(): integer = 0 end
        type Square = Base object override area(): integer = 4 end
        operator +(a, b: Point): Point = Point{a.x + b.x}
        procedure twice[T](x: T): list of T = [x, x]
        def count(n: integer): integer = n | n + 1
        var shape := Shape.Line([1], twice(2))
        for n in count(new(Square).area()) do
          try
            case shape of
            | Dot => exit
            | Line(from, _) => from.push((Point{} + Point{n}).x)
            end
          finally
            eval (procedure(): text = $"{n}")()
          end
        end"#;

    /// Leaves lowering so many units.
    struct Leaves(u64);

    fn leave(budget: &Budget, units: u64) {
        budget.spend(budget.left().saturating_sub(units));
    }

    impl Surroundings for Leaves {
        fn find(&mut self, _: &str, _: &Source) -> Result<Option<Source>, String> {
            Ok(None)
        }

        fn result_type(&mut self, _: &mut Program, _: RuledCall<'_>) -> Result<TypeId, String> {
            Err("there are no type rules".into())
        }

        fn before_lowering(&mut self, program: &mut Program, _: ModuleId) {
            leave(&program.types.budget, self.0);
        }
    }

    fn is_refused(source: Source, [checking, lowering]: [u64; 2]) -> bool {
        let budget = Budget::of_load();
        leave(&budget, checking);
        let compiled =
            compile_within(budget, &mut Program::default(), source, Options::default(), &mut Leaves(lowering));
        let messages: Vec<_> = compiled.diagnostics.iter().filter(|it| it.is_error()).map(|it| &it.message).collect();
        assert_eq!(messages.len(), usize::from(compiled.module.is_none()), "{messages:?}");
        assert!(messages.iter().all(|message| message.contains("too costly to compile")), "{messages:?}");
        compiled.module.is_none()
    }

    #[test]
    fn wherever_it_runs_out_there_is_one_error() {
        let source = || Source::new("script", SCRIPT, Spelling::Script);
        let checking = (0..).step_by(500).take_while(|&units| is_refused(source(), [units, u64::MAX]));
        let lowering = (0..).step_by(160).take_while(|&units| is_refused(source(), [u64::MAX, units]));
        assert!(checking.count() > 20 && lowering.count() > 20);
    }
}
