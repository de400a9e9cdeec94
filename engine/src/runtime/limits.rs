//! Fuel, the timeout and interrupts. The memory budget is in `memory`, and the stack limit in `fiber`.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::fence;
use std::time::{Duration, Instant};

use super::abi::Context;
use super::timer::Timer;
use super::{FailureKind, Outcome, Runtime};
use crate::bytecode::{BYTES_PER_FUEL, fuel_for_value};
use crate::hint::rarely;

/// Set in the count of calls while no timer looks at it, so that an idle engine costs nothing.
const UNWATCHED: u64 = 1 << 63;
/// How long an engine stays watched after its last call: more than a frame.
const QUIET: Duration = Duration::from_millis(50);

pub(super) struct Limits {
    pub memory: usize,
    /// Bytes for each of a fiber's halves.
    pub stack: usize,
    pub fuel_is_on: bool,
    timeout: Option<(Duration, Timer)>,
    /// How many scopes of the running timed call are open.
    timed_depth: u32,
    /// Whether another thread may write to the context.
    is_shared: bool,
}

impl Limits {
    pub fn new(stack: usize) -> Limits {
        Limits { memory: usize::MAX, stack, fuel_is_on: false, timeout: None, timed_depth: 0, is_shared: false }
    }
}

/// Stops an engine's script from any thread.
#[derive(Clone)]
pub struct InterruptHandle(Arc<Context>);

// SAFETY: a handle touches only the context's atomic fields.
unsafe impl Send for InterruptHandle {}
// SAFETY: as above.
unsafe impl Sync for InterruptHandle {}

impl InterruptHandle {
    /// Stops the running script, or if there is none, the next one.
    pub fn interrupt(&self) {
        self.0.interrupted.store(true, SeqCst);
        self.0.trip_limits();
    }

    /// Ends a call that has lasted longer than `timeout`, and tells whether to look again. Calls only count themselves,
    /// so that timing one costs no system call: a call is overdue when the count has been odd and `seen` for long enough.
    fn watch(&self, timeout: Duration, seen: &mut (u64, Instant)) -> bool {
        let call = self.0.call_number.load(Relaxed);
        if call != seen.0 {
            *seen = (call, Instant::now());
        } else if call.is_multiple_of(2) && seen.1.elapsed() >= QUIET {
            return self.0.call_number.compare_exchange(call, call | UNWATCHED, SeqCst, SeqCst).is_err();
        } else if call % 2 == 1 && seen.1.elapsed() >= timeout {
            self.0.overdue_call.store(call, SeqCst);
            self.0.trip_limits();
        }
        true
    }
}

impl Context {
    /// Makes the next check of the stack limit fail.
    fn trip_limits(&self) {
        self.stack_limit.store(usize::MAX, SeqCst);
    }

    fn is_overdue(&self) -> bool {
        let call = self.call_number.load(Relaxed);
        call % 2 == 1 && self.overdue_call.load(SeqCst) == call
    }
}

impl Runtime {
    pub fn interrupt_handle(&mut self) -> InterruptHandle {
        self.limits.is_shared = true;
        InterruptHandle(Arc::clone(&self.context))
    }

    /// Forgets an interrupt that no script has met yet.
    pub fn clear_interrupt(&mut self) {
        self.context.interrupted.store(false, SeqCst);
    }

    /// Limits the real time of each call from the host. Fails if the timers' thread cannot be started.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) -> std::io::Result<()> {
        let earlier = self.limits.timeout.take();
        if let Some(timeout) = timeout {
            let timer = earlier.map_or_else(Timer::new, |(_, timer)| Ok(timer))?;
            self.context.call_number.fetch_or(UNWATCHED, SeqCst);
            (self.limits.timeout, self.limits.is_shared) = (Some((timeout, timer)), true);
        }
        Ok(())
    }

    #[cold]
    fn start_watching(&mut self) {
        let Some((timeout, ref timer)) = self.limits.timeout else { return };
        let call = self.context.call_number.fetch_and(!UNWATCHED, SeqCst) & !UNWATCHED;
        let tick = (timeout / 20).clamp(Duration::from_millis(1), Duration::from_millis(50));
        let (handle, mut seen) = (InterruptHandle(Arc::clone(&self.context)), (call, Instant::now()));
        timer.set(seen.1 + tick, move || handle.watch(timeout, &mut seen).then(|| Instant::now() + tick));
    }

    /// Counts all that `work` runs as one call for the timeout.
    pub fn timed<R>(&mut self, work: impl FnOnce(&mut Runtime) -> R) -> R {
        self.start_clock();
        self.finally(work, Runtime::stop_clock)
    }

    /// A native's panic is resumed inside the host's work, and the engine must work again afterwards.
    #[inline]
    fn finally<R>(&mut self, work: impl FnOnce(&mut Runtime) -> R, cleanup: impl FnMut(&mut Runtime)) -> R {
        struct Guard<'a, F: FnMut(&mut Runtime)>(&'a mut Runtime, F);

        impl<F: FnMut(&mut Runtime)> Drop for Guard<'_, F> {
            #[inline]
            fn drop(&mut self) {
                self.1(self.0);
            }
        }

        let guard = Guard(self, cleanup);
        work(guard.0)
    }

    #[inline]
    pub(super) fn start_clock(&mut self) {
        if self.limits.timeout.is_some() {
            rarely();
            self.limits.timed_depth += 1;
            if self.limits.timed_depth == 1 && self.context.call_number.fetch_add(1, Relaxed) & UNWATCHED != 0 {
                self.start_watching();
            }
        }
    }

    #[inline]
    pub(super) fn stop_clock(&mut self) {
        if self.limits.timed_depth > 0 {
            rarely();
            self.limits.timed_depth -= 1;
            if self.limits.timed_depth == 0 {
                // The timer writes only an even count.
                self.context.call_number.store(self.context.call_number.load(Relaxed) + 1, Relaxed);
            }
        }
    }

    /// Writes a fiber's limits to the context without losing an interrupt that arrives meanwhile.
    #[inline]
    pub(super) fn set_limits(&mut self, stack_limit: usize, slot_limit: usize) {
        let context = &*self.context;
        context.stack_limit.store(stack_limit, Relaxed);
        context.slot_limit.set(slot_limit);
        if self.limits.is_shared {
            fence(SeqCst);
            if context.interrupted.load(SeqCst) || context.is_overdue() {
                context.trip_limits();
            }
        }
    }

    /// Fails if the script has been interrupted or its time is up. Long routines call it now and then.
    #[inline]
    pub fn poll(&mut self) -> Outcome {
        if self.context.stack_limit() == usize::MAX { self.poll_stack(usize::MAX, 0) } else { Ok(()) }
    }

    /// Finds out why a check of the limits failed. `lowest` and `slot_end` are what the caller needs of each half.
    #[cold]
    pub(crate) fn poll_stack(&mut self, lowest: usize, slot_end: usize) -> Outcome {
        // The JIT's failures are dropped, so the script must be the one to meet a limit. The JIT has the reserve.
        if self.tiers.is_compiling {
            return Ok(());
        }
        if self.context.interrupted.swap(false, SeqCst) {
            return Err(self.fail(FailureKind::Interrupted));
        }
        if self.context.is_overdue() {
            return Err(self.fail(FailureKind::TimedOut));
        }
        self.grow_stack(lowest, slot_end)
    }

    /// Polls for a loop, which no handler expects to raise anything: an overflow only gives false.
    #[inline]
    pub(crate) fn has_stack_down_to(&mut self, lowest: usize) -> Outcome<bool> {
        if lowest >= self.context.stack_limit() {
            return Ok(true);
        }
        let Err(failed) = self.poll_stack(lowest, 0) else { return Ok(true) };
        if !self.failure.as_ref().is_some_and(|failure| failure.kind.is_catchable()) {
            return Err(failed);
        }
        self.take_failure();
        Ok(false)
    }

    /// Sets the fuel that is left; `None` is no limit. Switching it on or off discards compiled code.
    pub fn set_fuel(&mut self, fuel: Option<u64>) {
        self.context.fuel.set(fuel.map_or(i64::MAX, |fuel| fuel.min(i64::MAX as u64) as i64));
        if std::mem::replace(&mut self.limits.fuel_is_on, fuel.is_some()) != fuel.is_some() {
            self.discard_compiled_code();
        }
    }

    pub fn fuel(&self) -> Option<u64> {
        self.limits.fuel_is_on.then(|| self.context.fuel.get().max(0) as u64)
    }

    /// Pays for `units` of work, and polls.
    #[inline]
    pub fn burn(&mut self, units: u64) -> Outcome {
        let left = self.context.fuel.get().saturating_sub_unsigned(units);
        self.context.fuel.set(left);
        if left < 0 {
            self.run_dry()?;
        }
        self.poll()
    }

    /// Pays for work in proportion to `bytes`, and polls. A little is free.
    #[inline]
    pub fn burn_bytes(&mut self, bytes: usize) -> Outcome {
        if bytes < BYTES_PER_FUEL { Ok(()) } else { self.burn((bytes / BYTES_PER_FUEL) as u64) }
    }

    /// Pays as an instruction does for making a value of this size.
    #[inline]
    pub(crate) fn burn_for_value(&mut self, bytes: usize) -> Outcome {
        match fuel_for_value(bytes) {
            0 => Ok(()),
            units => self.burn(units.into()),
        }
    }

    /// [Enters](Self::enter) for work that is the engine's own and burns no fuel.
    pub fn unmetered<R>(&mut self, work: impl FnOnce(&mut Runtime) -> Outcome<R>) -> Outcome<R> {
        self.without_fuel(|runtime| runtime.enter(work))
    }

    pub(super) fn without_fuel<R>(&mut self, work: impl FnOnce(&mut Runtime) -> R) -> R {
        let fuel = self.context.fuel.replace(i64::MAX);
        self.finally(work, |runtime| runtime.context.fuel.set(fuel))
    }

    /// The fuel has gone below zero. Without a limit it only counts, and starts again.
    #[cold]
    pub(crate) fn run_dry(&mut self) -> Outcome {
        self.context.fuel.set(if self.limits.fuel_is_on { 0 } else { i64::MAX });
        if self.limits.fuel_is_on { Err(self.fail(FailureKind::OutOfFuel)) } else { Ok(()) }
    }
}
