//! The stacks that scripts run on.
//!
//! Scripts never run on the host's stack, so their depth does not depend on the thread. A call from the host borrows
//! the *home* fiber, which cannot be suspended; a task has a fiber of its own. A fiber's limits start tight and are
//! widened by [`Runtime::grow_stack`], which is how stacks come to count against the memory budget.

#[cfg(all(windows, target_arch = "aarch64"))]
compile_error!(
    "Tercet cannot switch stacks on Windows for AArch64; build for x86_64-pc-windows-msvc, which it emulates"
);

// Windows would have to be told the bounds of the new stack.
#[cfg(all(unix, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod express;
mod large_variables;
mod registers;
mod stack;

use std::ptr::NonNull;

use corosensei::stack::Stack as _;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use large_variables::LargeVariables;
pub(crate) use registers::stack_pointer;
use registers::{Registers, capture};
use stack::Stack;

use super::{FailureKind, Outcome, Runtime};

const FIRST_NATIVE: usize = 8 << 10;
const FIRST_SLOTS: usize = 4 << 10;
/// A stack that was allowed more than this is unmapped after use, which gives its pages back.
const MOST_REUSED: usize = 1 << 20;
const MOST_POOLED: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FiberId(u32);

enum Body {
    Home(Stack),
    Task(Coroutine<(), (), (), Stack>),
}

struct Fiber {
    body: Body,
    /// The native stack is `floor..base`, reserve included.
    floor: usize,
    base: usize,
    slots: usize,
    /// How many bytes of each half are paid for.
    native_allowance: usize,
    slot_allowance: usize,
    large_variables: LargeVariables,
    /// What the collector needs while another fiber runs.
    registers: Registers,
    slot_top: usize,
    /// Null for the home fiber, and until a task starts.
    yielder: *const Yielder<(), ()>,
    /// Running, or waiting for a fiber that it resumed.
    active: bool,
    abandoned: bool,
}

impl Fiber {
    fn new(stack: Stack, body: impl FnOnce(Stack) -> Body) -> NonNull<Fiber> {
        let (floor, base, slots) = (stack.limit().get(), stack.base().get(), stack.slots());
        NonNull::from(Box::leak(Box::new(Fiber {
            body: body(stack),
            floor,
            base,
            slots,
            native_allowance: FIRST_NATIVE,
            slot_allowance: FIRST_SLOTS,
            large_variables: LargeVariables::default(),
            registers: Registers { stack_pointer: base, ..Registers::default() },
            slot_top: slots,
            yielder: std::ptr::null(),
            active: false,
            abandoned: false,
        })))
    }
}

/// Fibers are reached through raw pointers, field by field: a running one's `body` is borrowed by whoever resumed it.
#[derive(Default)]
pub(super) struct Fibers {
    current: Option<NonNull<Fiber>>,
    /// While nothing runs, the context holds this fiber's limits, so that a call from the host need not set them.
    home: Option<NonNull<Fiber>>,
    /// Whether a fiber has been saved or its limits changed since the home fiber was tidied. Most calls do neither.
    is_untidy: bool,
    tasks: Vec<Option<NonNull<Fiber>>>,
    vacant: Vec<FiberId>,
    pool: Vec<Stack>,
}

impl Runtime {
    /// Runs `work` on the engine's own stack, where scripts may be called and the collector sees local variables.
    /// All work with heap values belongs inside. Nesting costs only a check of the depth.
    #[inline]
    pub fn enter<R>(&mut self, work: impl FnOnce(&mut Runtime) -> Outcome<R>) -> Outcome<R> {
        if self.fibers.current.is_some() {
            self.check_stack()?;
            return work(self);
        }
        let home = match self.fibers.home {
            Some(home) => home,
            None => self.make_home()?,
        };
        // SAFETY: the home fiber is no task, it lives until `leave_home`, and only this call uses its body.
        let Body::Home(stack) = (unsafe { &mut (*home.as_ptr()).body }) else {
            // SAFETY: as above.
            unsafe { std::hint::unreachable_unchecked() }
        };
        self.fibers.current = Some(home);
        self.start_clock();
        let mut visit = Visit { runtime: self, has_returned: false };
        let runtime = &mut *visit.runtime;
        let outcome = corosensei::on_stack(stack, move || work(runtime));
        visit.has_returned = true;
        outcome
    }

    #[cold]
    fn make_home(&mut self) -> Outcome<NonNull<Fiber>> {
        let home = Fiber::new(self.obtain_stack()?, Body::Home);
        self.fibers.home = Some(home);
        self.switch_to(home);
        Ok(home)
    }

    /// Makes the home fiber as new after a call, so that the next has the whole budget and the whole stack.
    #[cold]
    fn tidy_home(&mut self) {
        self.fibers.is_untidy = false;
        let Some(mut fiber) = self.fibers.home else { return };
        // SAFETY: the home fiber is alive, and its work has ended.
        let home = unsafe { fiber.as_mut() };
        let allowed = home.native_allowance + home.slot_allowance;
        if allowed > MOST_REUSED {
            return self.leave_home();
        }
        (home.native_allowance, home.slot_allowance) = (FIRST_NATIVE, FIRST_SLOTS);
        (home.slot_top, home.registers.stack_pointer) = (home.slots, home.base);
        home.large_variables = LargeVariables::default();
        self.refund(allowed - FIRST_NATIVE - FIRST_SLOTS);
        self.switch_to(fiber);
    }

    #[cold]
    fn leave_home(&mut self) {
        if let Some(home) = self.fibers.home.take() {
            self.release(home);
        }
    }

    fn obtain_stack(&mut self) -> Outcome<Stack> {
        // Charging collects only inside a call, and without a stack there can be none.
        if self.fibers.current.is_none()
            && self.heap.held().saturating_add(FIRST_NATIVE + FIRST_SLOTS) > self.limits.memory
        {
            self.collect();
        }
        self.charge(FIRST_NATIVE + FIRST_SLOTS)?;
        let stack = self.fibers.pool.pop().or_else(|| Stack::new(self.limits.stack));
        if let Some(stack) = stack.filter(|stack| Stack::commit_slots(stack.slots(), FIRST_SLOTS)) {
            return Ok(stack);
        }
        self.refund(FIRST_NATIVE + FIRST_SLOTS);
        let tasks = self.fibers.tasks.len() - self.fibers.vacant.len();
        Err(self.raise(format!("too many tasks: the system has no room for another stack beside {tasks} others")))
    }

    /// Frees a fiber on which nothing runs.
    fn release(&mut self, fiber: NonNull<Fiber>) {
        // SAFETY: `Fiber::new` leaked the box, and the caller has removed the last pointer to it.
        let fiber = unsafe { Box::from_raw(fiber.as_ptr()) };
        let allowed = fiber.native_allowance + fiber.slot_allowance;
        self.refund(allowed);
        let stack = match fiber.body {
            Body::Home(stack) => stack,
            Body::Task(mut coroutine) => {
                // A task that never started still holds its closure.
                coroutine.force_unwind();
                coroutine.into_stack()
            }
        };
        if allowed <= MOST_REUSED && self.fibers.pool.len() < MOST_POOLED {
            self.fibers.pool.push(stack);
        }
    }

    /// Loads the context with the limits and the slot top of `fiber`.
    #[inline]
    fn switch_to(&mut self, fiber: NonNull<Fiber>) {
        let fiber = fiber.as_ptr();
        // SAFETY: callers pass a live fiber.
        unsafe {
            self.context.slot_top.set((*fiber).slot_top as *mut u64);
            let stack_limit = ((*fiber).base - (*fiber).native_allowance).max((*fiber).large_variables.stack_limit);
            self.set_limits(stack_limit, (*fiber).slots + (*fiber).slot_allowance);
        }
    }

    /// Makes a fiber that will run `work` when it is first resumed. The collector sees what `work` captures directly.
    pub fn start_fiber<F: FnOnce(&mut Runtime) + 'static>(&mut self, work: F) -> Outcome<FiberId> {
        if self.fibers.current.is_none() && self.fibers.pool.is_empty() {
            self.leave_home();
        }
        let stack = self.obtain_stack()?;
        let context = self.context();
        let fiber = Fiber::new(stack, |stack| {
            Body::Task(Coroutine::with_stack(stack, move |yielder: &Yielder<(), ()>, ()| {
                // SAFETY: the context outlives its fibers, and `resume` lends the runtime to the one that it makes
                // current, which is this one.
                unsafe {
                    let runtime = Runtime::of(context);
                    if let Some(fiber) = runtime.fibers.current {
                        (*fiber.as_ptr()).yielder = yielder;
                    }
                    let _ = runtime.shield(|runtime| {
                        work(runtime);
                        Ok(())
                    });
                }
            }))
        });
        // SAFETY: the fiber was just made. Its closure lies at the top of its stack, under a few words of linkage.
        unsafe { (*fiber.as_ptr()).registers.stack_pointer -= size_of::<F>().next_multiple_of(8) + 128 };
        let id = self.fibers.vacant.pop().unwrap_or_else(|| {
            self.fibers.tasks.push(None);
            FiberId(self.fibers.tasks.len() as u32 - 1)
        });
        self.fibers.tasks[id.0 as usize] = Some(fiber);
        Ok(id)
    }

    /// Runs a fiber until it suspends or ends, and tells whether it ended, which frees it and its id.
    /// One fiber may resume another. If the work panicked, that is the pending failure.
    ///
    /// # Panics
    /// If the fiber has ended or is running.
    #[inline]
    pub fn resume(&mut self, id: FiberId) -> bool {
        let fiber = self.fibers.tasks[id.0 as usize].expect("the fiber has not ended");
        let resumer = self.fibers.current;
        // SAFETY: both fibers are alive until they are released, which needs them inactive. Being inactive, the
        // resumed one's body is not borrowed.
        let ended = unsafe {
            assert!(!(*fiber.as_ptr()).active, "the fiber is not running");
            let Body::Task(coroutine) = &mut (*fiber.as_ptr()).body else { unreachable!("a task is not home") };
            match resumer {
                Some(resumer) => self.save(resumer),
                None => self.start_clock(),
            }
            (*fiber.as_ptr()).active = true;
            self.fibers.current = Some(fiber);
            self.switch_to(fiber);
            self.context();
            let result = coroutine.resume(());
            (*fiber.as_ptr()).active = false;
            result == CoroutineResult::Return(())
        };
        self.fibers.current = resumer;
        if resumer.is_none() {
            self.stop_clock();
        }
        if let Some(next) = resumer.or(self.fibers.home) {
            self.switch_to(next);
        }
        if ended {
            self.forget(id, fiber);
        }
        ended
    }

    fn forget(&mut self, id: FiberId, fiber: NonNull<Fiber>) {
        self.fibers.tasks[id.0 as usize] = None;
        self.fibers.vacant.push(id);
        self.release(fiber);
    }

    #[inline(always)]
    unsafe fn save(&mut self, fiber: NonNull<Fiber>) {
        self.fibers.is_untidy = true;
        // SAFETY: the caller passes the current fiber, which is alive.
        unsafe {
            (*fiber.as_ptr()).slot_top = self.context.slot_top.get() as usize;
            capture(&raw mut (*fiber.as_ptr()).registers);
        }
    }

    /// Whether the running code is on a fiber of its own, and so may [`suspend`](Self::suspend).
    pub fn can_suspend(&self) -> bool {
        // SAFETY: the current fiber is alive.
        self.fibers.current.is_some_and(|fiber| unsafe { !(*fiber.as_ptr()).yielder.is_null() })
    }

    /// Returns to whoever resumed the running fiber. Fails if the fiber is being dropped, or is not a task's.
    #[inline]
    pub fn suspend(&mut self) -> Outcome {
        let Some(fiber) = self.fibers.current.filter(|_| self.can_suspend() && self.is_entered()) else {
            return Err(self.raise("this call would have to wait; start it as a task with `spawn`"));
        };
        // SAFETY: the fiber is the one that this code runs on, so it and its yielder are alive.
        let abandoned = unsafe {
            if !(*fiber.as_ptr()).abandoned {
                self.save(fiber);
                // Publishing `self` tells the optimiser that others may change the runtime meanwhile.
                self.context();
                (*(*fiber.as_ptr()).yielder).suspend(());
            }
            (*fiber.as_ptr()).abandoned
        };
        if abandoned { Err(self.fail(FailureKind::Abandoned)) } else { Ok(()) }
    }

    /// Ends a suspended fiber. Its `suspend` fails in a way that no script can catch, so that the natives on its
    /// stack return and drop what they hold; no script code runs. Does nothing to a fiber that is running.
    pub fn drop_fiber(&mut self, id: FiberId) {
        let Some(fiber) = self.fibers.tasks.get(id.0 as usize).copied().flatten() else { return };
        // SAFETY: a fiber in the table is alive.
        let (active, started) = unsafe { ((*fiber.as_ptr()).active, !(*fiber.as_ptr()).yielder.is_null()) };
        if active {
            return;
        }
        if !started {
            return self.forget(id, fiber);
        }
        // SAFETY: as above.
        unsafe { (*fiber.as_ptr()).abandoned = true };
        let pending = self.take_failure();
        self.resume(id);
        self.take_failure();
        pending.map(|failure| self.throw(failure));
    }

    pub(super) fn drop_all_fibers(&mut self) {
        for index in 0..self.fibers.tasks.len() {
            self.drop_fiber(FiberId(index as u32));
        }
        self.leave_home();
    }

    /// Whether any script frame exists, running or suspended.
    pub fn has_frames(&self) -> bool {
        self.fibers.current.is_some() || self.fibers.vacant.len() < self.fibers.tasks.len()
    }

    /// Whether this code runs on one of the engine's stacks. A native could move to another thread or stack.
    #[inline]
    pub fn is_entered(&self) -> bool {
        // SAFETY: the current fiber is alive.
        let bounds = self.fibers.current.map(|fiber| unsafe { (*fiber.as_ptr()).floor..(*fiber.as_ptr()).base });
        bounds.is_some_and(|bounds| bounds.contains(&stack_pointer()))
    }

    /// Fails with a stack overflow if the native stack is used up. Recursive routines and natives call it.
    #[inline]
    pub fn check_stack(&mut self) -> Outcome {
        if !self.is_entered() {
            return Err(self.raise("a native may call the engine only from the stack on which it was called"));
        }
        match stack_pointer() < self.context.stack_limit() {
            true => self.poll_stack(stack_pointer(), 0),
            false => Ok(()),
        }
    }

    /// Widens the current fiber's limits to take in `lowest` and `slot_end`, and puts them back in the context.
    pub(super) fn grow_stack(&mut self, lowest: usize, slot_end: usize) -> Outcome {
        let Some(fiber) = self.fibers.current else { return Ok(()) };
        let state = fiber.as_ptr();
        self.fibers.is_untidy = true;
        let most = self.limits.stack;
        let widen = |allowance: usize, needed: usize| match needed > allowance {
            true => (needed <= most).then(|| (needed + needed / 2).min(most)),
            false => Some(allowance),
        };
        // SAFETY: the current fiber is alive.
        unsafe {
            (*state).slot_top = self.context.slot_top.get() as usize;
            let is_too_deep = (*state).large_variables.overflows_at(lowest);
            self.switch_to(fiber);
            let native = widen((*state).native_allowance, (*state).base.saturating_sub(lowest));
            let slots = widen((*state).slot_allowance, slot_end.saturating_sub((*state).slots));
            let (Some(native), Some(slots), false) = (native, slots, is_too_deep) else {
                return Err(self.raise("stack overflow"));
            };
            let more = native + slots - (*state).native_allowance - (*state).slot_allowance;
            if more > 0 {
                if !Stack::commit_slots((*state).slots, slots) {
                    return Err(self.out_of_memory());
                }
                self.charge(more)?;
                ((*state).native_allowance, (*state).slot_allowance) = (native, slots);
                self.switch_to(fiber);
            }
        }
        Ok(())
    }

    /// Counts a variable that is too large for the running procedure's frame against the stack all the same.
    #[cold]
    pub(super) fn count_large_variable(&mut self, bytes: usize) {
        if let Some(fiber) = self.fibers.current {
            self.fibers.is_untidy = true;
            // SAFETY: the current fiber is alive.
            unsafe {
                (*fiber.as_ptr()).large_variables.add(stack_pointer(), bytes);
                (*fiber.as_ptr()).slot_top = self.context.slot_top.get() as usize;
            }
            self.switch_to(fiber);
        }
    }

    /// Runs `collect` with every fiber's state saved, the current one's included.
    #[inline(never)]
    pub(super) fn with_fibers_saved(&mut self, collect: fn(&mut Runtime)) {
        if let Some(current) = self.fibers.current {
            // SAFETY: it is the current fiber.
            unsafe { self.save(current) };
        }
        collect(self);
        // A tail call would pop this frame, and with it the registers that its prologue saved.
        std::hint::black_box(self);
    }
}

/// Ends a call from the host, even one whose work panics.
struct Visit<'a> {
    runtime: &'a mut Runtime,
    has_returned: bool,
}

impl Drop for Visit<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.runtime.stop_clock();
        self.runtime.fibers.current = None;
        if self.runtime.fibers.is_untidy || !self.has_returned {
            self.runtime.tidy_home();
        }
    }
}

impl Fibers {
    /// Visits every word on any stack. Call it inside [`Runtime::with_fibers_saved`], or while nothing runs.
    pub(super) fn for_each_word(&self, mut visit: impl FnMut(u64)) {
        for fiber in self.tasks.iter().chain([&self.home]).flatten() {
            let fiber = fiber.as_ptr();
            // SAFETY: the fiber is alive, and both ranges lie in the used part of its stack.
            unsafe {
                let registers = (*fiber).registers;
                if registers.stack_pointer < (*fiber).base {
                    registers.saved.into_iter().for_each(&mut visit);
                    let native = registers.stack_pointer.max((*fiber).floor)..(*fiber).base;
                    for address in native.step_by(8).chain(((*fiber).slots..(*fiber).slot_top).step_by(8)) {
                        // A stack has gaps that Rust thinks uninitialised. A volatile read yields what they hold.
                        visit((address as *const u64).read_volatile());
                    }
                }
            }
        }
    }
}
