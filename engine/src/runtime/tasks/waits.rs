//! What scripts wait for: the clock, futures and shared objects.

use super::switching::WOULD_WAIT;
use super::table::{Fate, GroupIndex, Role, State, TaskIndex};
use super::{Instant, Scheduler};
use crate::bytecode::{CELL_HALTED, CELL_PENDING};
use crate::runtime::{Closure, Outcome, Runtime};

/// What a guard that has asked other objects waits for in place of its own: any change to any of them.
const ANY_OBJECT: usize = 0;

/// The operations under way. No task can wait inside one, so they all belong to the running task.
#[derive(Default)]
pub(super) struct Operations {
    pub depth: u32,
    /// The outermost one has called another.
    has_nested: bool,
    /// The objects of those others, where tasks wait for them.
    touched: Vec<usize>,
}

impl Operations {
    #[inline]
    pub fn begin(&mut self) {
        self.has_nested = self.depth > 0;
        self.depth += 1;
    }
}

impl Scheduler {
    fn wake_watchers(&mut self, address: usize) {
        for task in self.waiters.remove(&address).into_iter().flatten() {
            self.run_later(task);
        }
    }

    /// # Safety
    /// The cell must be alive.
    pub(super) unsafe fn settle(&mut self, cell: *mut i64) {
        // SAFETY: the caller vouches for the cell.
        let state = unsafe { &mut *cell };
        let has_halted = *state == CELL_PENDING;
        if has_halted {
            *state = CELL_HALTED;
        }
        self.wake_watchers(cell.addr());
        if has_halted {
            for group in self.watching_groups.remove(&cell.addr()).into_iter().flatten() {
                self.cancel_for_halt(group);
            }
        }
    }

    /// # Safety
    /// The cell must be null or alive.
    pub(super) unsafe fn watch_cell(&mut self, group: GroupIndex, cell: *const i64) {
        // SAFETY: a cell that is alive starts with its state.
        if unsafe { cell.as_ref() }.is_none_or(|&state| state == CELL_HALTED) {
            return self.cancel_for_halt(group);
        }
        self.groups[group].watched.push(cell.addr());
        self.watching_groups.entry(cell.addr()).or_default().push(group);
    }

    pub(super) fn stop_watching_cell(&mut self, group: GroupIndex, cell: usize) {
        let Some(groups) = self.watching_groups.get_mut(&cell) else { return };
        groups.retain(|&other| other != group);
        if groups.is_empty() {
            self.watching_groups.remove(&cell);
        }
    }

    /// The owner wakes in its turn, as it would if it were waiting for the future itself.
    fn cancel_for_halt(&mut self, group: GroupIndex) {
        let group = &mut self.groups[group];
        if group.fate == Fate::Live && !group.is_overtaken {
            group.fate = Fate::Doomed;
            let owner = group.owner;
            self.tasks[owner].has_news = true;
            if !matches!(self.tasks[owner].state, State::Running | State::Ready) {
                self.run_later(owner);
            }
        }
    }

    #[inline]
    pub(super) fn end_operation(&mut self, object: usize) {
        let operations = &mut self.operations;
        operations.depth = operations.depth.saturating_sub(1);
        if self.waiters.is_empty() {
            return;
        }
        if operations.depth == 0 {
            for address in std::mem::take(&mut operations.touched).into_iter().chain([object, ANY_OBJECT]) {
                self.wake_watchers(address);
            }
        } else if self.waiters.contains_key(&object) && !operations.touched.contains(&object) {
            operations.touched.push(object);
        }
    }
}

impl Runtime {
    pub(super) fn refuse_while_killed(&mut self, action: &str) -> Outcome {
        match self.tasks.current.is_some_and(|me| self.tasks.tasks[me].cleanups > 0) {
            true => Err(self.raise(format!("a flow that is being killed cannot {action}: this runs for a `finally`"))),
            false => Ok(()),
        }
    }

    /// The running task, if it may wait for something outside its own flow.
    pub(super) fn waiter(&mut self) -> Outcome<TaskIndex> {
        if self.tasks.in_operation() {
            return Err(self.raise("cannot wait inside an operation of a shared object, which is indivisible"));
        }
        self.refuse_while_killed("wait")?;
        Ok(self.tasks.running())
    }

    /// As [`waiter`](Self::waiter), for something that cannot happen before the host's call has returned.
    pub(super) fn sleeper(&mut self) -> Outcome<TaskIndex> {
        let me = self.waiter()?;
        if self.tasks.tasks[me].role == Role::Call && self.tasks.tasks[me].groups.is_empty() {
            return Err(self.raise(WOULD_WAIT));
        }
        Ok(me)
    }

    pub(super) fn wait(&mut self, milliseconds: f64) -> Outcome {
        if milliseconds.is_nan() {
            return Err(self.raise("cannot wait for NaN milliseconds"));
        }
        let me = self.sleeper()?;
        let due = self.tasks.now.saturating_add(crate::real::round(milliseconds * 1e6) as Instant);
        self.block(me, State::Sleeping(due), |tasks, waker| {
            tasks.timers.insert((due, waker.stamp), me);
        })
    }

    fn watch(&mut self, address: usize) -> Outcome {
        let me = self.waiter()?;
        self.block(me, State::Watching(address), |tasks, _| tasks.waiters.entry(address).or_default().push_back(me))
    }

    /// # Safety
    /// The cell must outlive the running frame.
    pub(super) unsafe fn await_cell(&mut self, cell: *const i64) -> Outcome<i64> {
        loop {
            // SAFETY: the caller vouches for the cell.
            match unsafe { cell.read_volatile() } {
                CELL_PENDING => self.watch(cell.addr())?,
                state => return Ok(state),
            }
        }
    }

    pub(super) fn await_change(&mut self, object: usize) -> Outcome {
        // Conditions write nothing, so the operations that they called wake nobody.
        let operations = &mut self.tasks.operations;
        let (depth, address) = (operations.depth, if operations.has_nested { ANY_OBJECT } else { object });
        if depth == 1 {
            *operations = Operations::default();
        }
        let outcome = self.watch(address);
        self.tasks.operations.depth = depth;
        outcome
    }

    pub(super) fn fork(&mut self, closure: Closure) -> Outcome {
        let process = self.new_task(Role::Detached, closure.link(), &[closure.environment()])?;
        self.tasks.run_later(process);
        Ok(())
    }
}
