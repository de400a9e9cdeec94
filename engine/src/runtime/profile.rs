//! What the interpreter has seen a procedure do. Under `Tier::Jit` it sees only those that were too large to
//! compile, and counts for the sake of their loops.

use std::cell::Cell;

use super::Thresholds;
use super::abi::{CompiledLoop, Link, Shape};
use crate::bytecode::{Code, Instr, Pc, SiteId};

pub struct Profile {
    pub calls: Counter,
    /// In the order of their places.
    loops: Box<[LoopProfile]>,
    sites: Box<[SiteProfile]>,
}

/// Counts calls or passes, and knows when there have been enough to compile.
pub struct Counter {
    count: Cell<u64>,
    hot_at: Cell<u64>,
    /// Of the guesses in the code that was compiled for it.
    misses: Cell<u32>,
    recompilations: Cell<u32>,
}

/// Code is compiled again after this many wrong guesses at a call's target, and each time after eight times as many.
const FIRST_MISSES: u32 = 2000;
const MOST_RECOMPILATIONS: u32 = 3;

impl Counter {
    fn new(threshold: u32) -> Counter {
        Counter {
            count: Cell::new(0),
            hot_at: Cell::new(threshold.into()),
            misses: Cell::new(0),
            recompilations: Cell::new(0),
        }
    }

    pub fn get(&self) -> u64 {
        self.count.get()
    }

    /// Counts one more, unless it is time to compile.
    #[inline(always)]
    pub(crate) fn count_if_cold(&self) -> bool {
        let is_cold = self.count.get() < self.hot_at.get();
        if is_cold {
            self.count.set(self.count.get() + 1);
        }
        is_cold
    }

    pub(super) fn may_recompile(&self) -> bool {
        self.recompilations.get() < MOST_RECOMPILATIONS
    }

    /// Counts a wrong guess, and tells whether it is time to compile again.
    pub(super) fn count_miss(&self) -> bool {
        let misses = self.misses.get().saturating_add(1);
        let is_due = self.may_recompile() && misses >= FIRST_MISSES << (3 * self.recompilations.get());
        self.misses.set(misses);
        if is_due {
            self.misses.set(0);
            self.recompilations.set(self.recompilations.get() + 1);
        }
        is_due
    }

    /// Leaves alone a counter that will never turn hot.
    pub(crate) fn turn_hot_soon(&self) {
        if self.hot_at.get() != u64::MAX {
            self.turn_hot_after(0);
        }
    }

    pub(super) fn stay_cold_until(&self, count: u64) {
        self.hot_at.set(self.hot_at.get().max(count));
    }

    pub(crate) fn turn_hot_after(&self, more: u64) {
        self.hot_at.set(self.count.get().saturating_add(more));
    }
}

pub(crate) struct LoopProfile {
    pub pc: Pc,
    pub passes: Counter,
    pub compiled: Cell<Option<CompiledLoop>>,
}

impl Profile {
    pub(super) fn new(code: &Code, thresholds: Thresholds) -> Profile {
        let heads = (0..).zip(&code.instrs).filter(|(_, instr)| matches!(instr, Instr::Loop));
        let head = |(pc, _)| LoopProfile { pc, passes: Counter::new(thresholds.passes), compiled: Cell::new(None) };
        Profile {
            calls: Counter::new(thresholds.calls),
            loops: heads.map(head).collect(),
            sites: code.sites.iter().map(|_| SiteProfile::default()).collect(),
        }
    }

    pub fn site(&self, site: SiteId) -> &SiteProfile {
        &self.sites[site.0 as usize]
    }

    /// How often the interpreter has passed the `Instr::Loop` at `pc`.
    pub fn passes(&self, pc: Pc) -> u64 {
        self.loop_at(pc).map_or(0, |head| head.passes.get())
    }

    pub(crate) fn loop_at(&self, pc: Pc) -> Option<&LoopProfile> {
        self.loops.binary_search_by_key(&pc, |head| head.pc).ok().map(|index| &self.loops[index])
    }

    /// That of the loop at `pc`, or of the procedure's calls if there is no loop there.
    pub(super) fn counter(&self, pc: Pc) -> &Counter {
        self.loop_at(pc).map_or(&self.calls, |head| &head.passes)
    }

    /// Forgets compiled loops, and drops every reference to links and shapes so that some may be freed.
    pub(super) fn cool(&self, thresholds: Thresholds) {
        self.calls.turn_hot_after(thresholds.calls.into());
        for head in &self.loops {
            head.passes.turn_hot_after(thresholds.passes.into());
            head.compiled.set(None);
        }
        self.sites.iter().for_each(SiteProfile::forget_targets);
    }
}

/// One callee of a call through a closure or a method.
#[derive(Clone, Copy)]
pub struct Target {
    pub link: &'static Link,
    /// The receiver's shape, for a method. One procedure is a target once for each shape.
    pub shape: Option<&'static Shape>,
    pub count: u64,
}

#[derive(Default)]
pub struct SiteProfile {
    /// Every call of a procedure, whatever its target. Routines are not counted; a call through `any` has its plans.
    pub count: Cell<u64>,
    /// A few: a new one takes the place of the rarest.
    targets: std::cell::OnceCell<Box<[Cell<Option<Target>>; 6]>>,
}

impl SiteProfile {
    /// The most frequent first. Their counts fall short of the site's if there were more targets than are kept.
    pub fn targets(&self) -> Vec<Target> {
        let mut targets: Vec<_> =
            self.targets.get().iter().flat_map(|kept| kept.iter()).filter_map(Cell::get).collect();
        targets.sort_by_key(|target| std::cmp::Reverse(target.count));
        targets
    }

    #[inline(never)]
    pub(crate) fn record(&self, link: &'static Link, shape: Option<&'static Shape>) {
        let address = |shape: Option<&Shape>| shape.map(std::ptr::from_ref);
        self.count.set(self.count.get() + 1);
        let kept = self.targets.get_or_init(Box::default);
        for place in kept.iter() {
            let target = place.get().unwrap_or(Target { link, shape, count: 0 });
            if std::ptr::eq(target.link, link) && address(target.shape) == address(shape) {
                return place.set(Some(Target { count: target.count + 1, ..target }));
            }
        }
        if let Some(rarest) = kept.iter().min_by_key(|place| place.get().map(|target| target.count)) {
            rarest.set(Some(Target { link, shape, count: 1 }));
        }
    }

    fn forget_targets(&self) {
        self.targets.get().iter().flat_map(|kept| kept.iter()).for_each(|place| place.set(None));
    }
}
