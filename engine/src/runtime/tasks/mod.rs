//! The scheduler: cooperative tasks on one thread, in an order that depends on nothing but the program.
//!
//! Tasks form trees. A root is a process, a task that the host spawned, or a call from the host. The others belong to
//! *groups*, which a task opens and closes in nested order, and they end before their group is closed.
//!
//! The queue of ready tasks alone decides what runs next. A task that starts, kills or feeds another goes to its
//! front, which is how "at once" and "left before right" come about; a task that is woken goes to its back.

mod control;
mod deadlock;
mod groups;
mod switching;
mod table;
mod waits;

use std::collections::{BTreeMap, VecDeque};

pub use control::TaskId;
use hashbrown::HashMap;
use table::{Group, GroupIndex, State, Task, TaskIndex};

use super::{Closure, Failure, Outcome, Runtime, Window};
use crate::bytecode::{NO_GROUP, TaskRoutine};
use crate::heap::Marker;
use crate::table::Table;

/// Nanoseconds on the engine's clock.
type Instant = u64;

/// Names a task for as long as it stays in the state that it had.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Waker {
    task: TaskIndex,
    stamp: u64,
}

#[derive(Default)]
pub struct Scheduler {
    tasks: Table<TaskIndex, Task>,
    groups: Table<GroupIndex, Group>,
    /// None between calls, and in a call from the host that has not needed the scheduler yet.
    current: Option<TaskIndex>,
    /// How many tasks are running, or have resumed one that is.
    active: usize,
    /// How many roots have not ended, calls aside.
    live: usize,
    /// How many tasks natives have parked.
    parked: usize,
    /// Stale entries are skipped.
    ready: VecDeque<Waker>,
    /// By the time that they are due, and then by when they began to wait.
    timers: BTreeMap<(Instant, u64), TaskIndex>,
    /// By the address of the future or the shared object that they wait for.
    waiters: HashMap<usize, VecDeque<TaskIndex>>,
    /// By the address of the future whose halt cancels them.
    watching_groups: HashMap<usize, Vec<GroupIndex>>,
    last_stamp: u64,
    /// The time that running tasks see. It follows `horizon`, stopping wherever something is due.
    now: Instant,
    /// How far the host has moved the clock.
    horizon: Instant,
    operations: waits::Operations,
    /// Those of tasks whose outcome nobody will ask for.
    unreported: VecDeque<Box<Failure>>,
}

impl Scheduler {
    /// Marks the references that the scheduler keeps outside the heap and the fibers.
    pub(super) fn mark(&self, marker: &mut Marker) {
        for (_, task) in self.tasks.iter() {
            task.words.iter().for_each(|&word| marker.mark(word));
            task.failure.iter().for_each(|failure| marker.mark(failure.reference()));
        }
        for (_, group) in self.groups.iter() {
            group.senders.iter().for_each(|&(_, word)| marker.mark(word));
            group.failure.iter().for_each(|failure| marker.mark(failure.reference()));
        }
        self.unreported.iter().for_each(|failure| marker.mark(failure.reference()));
    }

    /// Whether a result or a failure may still be asked for.
    pub(super) fn has_outcomes(&self) -> bool {
        !self.unreported.is_empty() || self.tasks.iter().next().is_some()
    }

    /// The arguments and results that tasks keep.
    pub(super) fn words(&self) -> impl Iterator<Item = u64> {
        self.tasks.iter().flat_map(|(_, task)| task.words.iter().copied())
    }

    /// Whether the running code is inside an operation of a shared object, where `read` and `write` are errors.
    pub(super) fn in_operation(&self) -> bool {
        self.operations.depth > 0
    }

    fn is_fresh(&self, waker: Waker) -> bool {
        self.tasks.get(waker.task).is_some_and(|task| task.stamp == waker.stamp)
    }

    /// Changes a task's state, and takes it off whatever it was waiting for.
    #[inline]
    fn set_state(&mut self, index: TaskIndex, state: State) -> Waker {
        self.last_stamp += 1;
        let task = &mut self.tasks[index];
        let old_stamp = std::mem::replace(&mut task.stamp, self.last_stamp);
        match std::mem::replace(&mut task.state, state) {
            State::Sleeping(due) => drop(self.timers.remove(&(due, old_stamp))),
            State::Watching(address) => self.stop_watching(index, address),
            State::Parked => self.parked -= 1,
            _ => {}
        }
        Waker { task: index, stamp: self.last_stamp }
    }

    fn stop_watching(&mut self, task: TaskIndex, address: usize) {
        let Some(queue) = self.waiters.get_mut(&address) else { return };
        if let Some(position) = queue.iter().position(|&waiter| waiter == task) {
            queue.remove(position);
        }
        if queue.is_empty() {
            self.waiters.remove(&address);
        }
    }

    /// Makes a task the next to run.
    #[inline]
    fn run_next(&mut self, task: TaskIndex) {
        let waker = self.set_state(task, State::Ready);
        self.ready.push_front(waker);
    }

    /// Makes a task run after those that are ready already.
    fn run_later(&mut self, task: TaskIndex) {
        let waker = self.set_state(task, State::Ready);
        self.ready.push_back(waker);
    }
}

/// # Safety
/// The window must hold the routine's arguments.
#[inline]
pub(super) unsafe fn routine(runtime: &mut Runtime, routine: TaskRoutine, window: Window) -> Outcome {
    // SAFETY: the caller vouches for the words, and lowering passes only groups that are open and cells that are alive.
    unsafe {
        let group = || GroupIndex(window.get::<u64>(0) as u32);
        let failure = || (window.get::<u64>(1) != 0).then(|| super::routines::failure_in(window.get(1)));
        match routine {
            TaskRoutine::Wait => runtime.wait(window.get(0))?,
            TaskRoutine::Open => window.set(0, u64::from(runtime.open_group()?.0)),
            TaskRoutine::Start => runtime.start_part(group(), window.get::<Closure>(1), window.get(2))?,
            TaskRoutine::Join => runtime.join_group(group())?,
            TaskRoutine::Cancel => return Err(runtime.cancel_from_inside(group(), failure())),
            TaskRoutine::Close if window.get::<i64>(0) == NO_GROUP => {
                return failure().map_or(Ok(()), |failure| Err(runtime.rethrow_in_place(failure)));
            }
            TaskRoutine::Close => runtime.close_group(group(), failure())?,
            TaskRoutine::Send => runtime.send(group(), window.get(1))?,
            TaskRoutine::Receive => {
                let word = runtime.receive(group())?;
                window.set(0, word.is_some());
                window.set(1, word.unwrap_or(0));
            }
            TaskRoutine::Await => window.set(0, runtime.await_cell(window.get::<*mut u8>(0).cast())?),
            TaskRoutine::Watch => {
                let group = if window.get::<i64>(0) == NO_GROUP { runtime.open_group()? } else { group() };
                runtime.tasks.watch_cell(group, window.get::<*mut u8>(1).cast());
                window.set(0, u64::from(group.0));
            }
            TaskRoutine::Settle => runtime.tasks.settle(window.get::<*mut u8>(0).cast()),
            TaskRoutine::CheckPublish => runtime.refuse_while_killed("publish")?,
            TaskRoutine::Fork => runtime.fork(window.get(0))?,
            TaskRoutine::BeginOperation => runtime.tasks.operations.begin(),
            TaskRoutine::EndOperation => runtime.tasks.end_operation(window.get(0)),
            TaskRoutine::AwaitChange => runtime.await_change(window.get(0))?,
        }
    }
    Ok(())
}
