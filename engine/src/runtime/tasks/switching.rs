//! Making tasks, passing control between them, and what happens when one ends.
//!
//! Fibers nest: one that is resumed returns to its resumer. A task resumes only its own children, and otherwise
//! suspends, so every active task is an ancestor of the running one, and a task can always resume those it must kill.

use super::table::{Role, State, Task, TaskIndex};
use super::{Scheduler, Waker};
use crate::runtime::abi::Link;
use crate::runtime::{Failure, FailureKind, Outcome, Runtime};

pub(super) const WOULD_WAIT: &str = "this call would have to wait; start it as a task with `spawn`";

impl Scheduler {
    fn add_task(&mut self, role: Role, words: &[u64]) -> TaskIndex {
        self.last_stamp += 1;
        let index = self.tasks.add(Task::new(role, self.last_stamp, words));
        self.tasks[index].root = index;
        index
    }

    #[inline]
    pub(super) fn set_active(&mut self, index: TaskIndex, is_active: bool) {
        let task = &mut self.tasks[index];
        task.is_active = is_active;
        let (root, change) = (task.root, if is_active { 1 } else { -1 });
        let root = &mut self.tasks[root];
        root.active_in_tree = root.active_in_tree.wrapping_add_signed(change);
        self.active = self.active.wrapping_add_signed(change as isize);
    }

    /// The running task. A call from the host becomes one when it first asks.
    #[inline]
    pub(super) fn running(&mut self) -> TaskIndex {
        self.current.unwrap_or_else(|| {
            let call = self.add_task(Role::Call, &[]);
            self.set_active(call, true);
            self.current = Some(call);
            call
        })
    }

    #[inline]
    pub(super) fn next_ready(&mut self) -> Option<TaskIndex> {
        while let Some(&waker) = self.ready.front() {
            if self.is_fresh(waker) {
                return Some(waker.task);
            }
            self.ready.pop_front();
        }
        None
    }

    /// Takes from the queue the task that `me` should go on with, or resume. There is none if it should suspend.
    #[inline]
    fn take_next_for(&mut self, me: TaskIndex) -> Option<TaskIndex> {
        let next = self.next_ready()?;
        let is_call = self.tasks[me].role == Role::Call;
        if next == me || self.tasks[next].parent == Some(me) || is_call && self.active == 1 {
            self.ready.pop_front();
            return Some(next);
        }
        if !is_call {
            return None;
        }
        // Inside another task, whose relatives might try to kill that one, a call runs only its own.
        let is_mine = |&waker: &Waker| self.is_fresh(waker) && self.tasks[waker.task].root == me;
        self.ready.remove(self.ready.iter().position(is_mine)?).map(|waker| waker.task)
    }

    fn leave_group(&mut self, index: TaskIndex) {
        let Task { role: Role::Part(group), previous, next, .. } = self.tasks[index] else { return };
        *previous.map_or(&mut self.groups[group].first, |previous| &mut self.tasks[previous].next) = next;
        *next.map_or(&mut self.groups[group].last, |next| &mut self.tasks[next].previous) = previous;
    }

    /// The task and all below it, each before its children, and those from left to right.
    pub(super) fn tree(&self, top: TaskIndex) -> Vec<TaskIndex> {
        let (mut found, mut open) = (Vec::new(), vec![top]);
        while let Some(task) = open.pop() {
            found.push(task);
            for &group in self.tasks[task].groups.iter().rev() {
                open.extend(std::iter::successors(self.groups[group].last, |&child| self.tasks[child].previous));
            }
        }
        found
    }

    /// Keeps the outcome of a root for the host, or else forgets the root.
    pub(super) fn retire(&mut self, root: TaskIndex, failure: Option<Box<Failure>>) {
        self.set_state(root, State::Ended);
        self.live -= 1;
        if self.tasks[root].role == Role::Spawned {
            self.tasks[root].failure = failure;
            return;
        }
        self.tasks.remove(root);
        self.report_later(failure);
    }

    /// A limit has been reported by whatever met it, and a kill was asked for.
    pub(super) fn report_later(&mut self, failure: Option<Box<Failure>>) {
        self.unreported.extend(failure.filter(|failure| failure.kind.is_catchable() && !is_kill(failure)));
    }
}

pub(super) fn is_kill(failure: &Failure) -> bool {
    matches!(failure.kind, FailureKind::Kill)
}

impl Runtime {
    /// Makes a task that will call the procedure with these words. It is in no queue yet.
    pub(super) fn new_task(&mut self, role: Role, link: &'static Link, words: &[u64]) -> Outcome<TaskIndex> {
        // The task is added first, since making a fiber may collect.
        let index = self.tasks.add_task(role, words);
        match self.start_fiber(move |runtime| runtime.task_main(index, link)) {
            Ok(fiber) => self.tasks.tasks[index].fiber = Some(fiber),
            Err(failed) => {
                self.tasks.tasks.remove(index);
                return Err(failed);
            }
        }
        if !matches!(role, Role::Part(_)) {
            self.tasks.live += 1;
        }
        Ok(index)
    }

    fn task_main(&mut self, me: TaskIndex, link: &Link) {
        let size = link.window_size().max(self.tasks.tasks[me].arguments);
        let outcome = self.notice_kill(me).and_then(|()| {
            self.with_scratch(size, |runtime, window| {
                let task = &runtime.tasks.tasks[me];
                // SAFETY: the window has room for the arguments, which suit the procedure, and for its results.
                unsafe {
                    window.0.copy_from_nonoverlapping(task.words.as_ptr(), task.arguments);
                    runtime.call(link, window)?;
                    runtime.tasks.tasks[me].words.extend((0..link.results.len()).map(|at| window.get::<u64>(at)));
                }
                Ok(())
            })
        });
        if outcome.is_err() {
            self.tasks.tasks[me].failure = self.take_failure();
        }
    }

    /// Lets other tasks run until `me`, which is running and has set its new state, is next in the queue.
    #[inline]
    pub(super) fn switch(&mut self, me: TaskIndex) -> Outcome {
        let outcome = loop {
            match self.tasks.take_next_for(me) {
                Some(next) if next == me => break Ok(()),
                Some(next) => {
                    if let Err(failed) = self.run_task(next) {
                        break Err(failed);
                    }
                }
                None if self.tasks.tasks[me].role == Role::Call => break Err(self.raise(WOULD_WAIT)),
                None => break self.suspend(),
            }
        };
        self.tasks.set_state(me, State::Running);
        outcome
    }

    /// Runs a task that has been taken from the queue, until it suspends or ends. Fails only if it met a limit.
    #[inline]
    pub(super) fn run_task(&mut self, index: TaskIndex) -> Outcome {
        let fiber = self.tasks.tasks[index].fiber.expect("a task that is ready has a fiber");
        let resumer = self.tasks.current.replace(index);
        self.tasks.set_active(index, true);
        let has_ended = self.resume(fiber);
        self.tasks.set_active(index, false);
        self.tasks.current = resumer;
        if has_ended { self.bury(index) } else { Ok(()) }
    }

    /// Runs the tasks of one tree for as long as they are at the front of the queue.
    pub(super) fn run_tree(&mut self, root: TaskIndex) -> Outcome {
        while let Some(next) = self.tasks.next_ready().filter(|&next| self.tasks.tasks[next].root == root) {
            self.tasks.ready.pop_front();
            self.run_task(next)?;
        }
        Ok(())
    }

    fn bury(&mut self, index: TaskIndex) -> Outcome {
        let task = &mut self.tasks.tasks[index];
        task.fiber = None;
        let (role, root) = (task.role, task.root);
        // A failure that is still pending is a panic in the scheduler's own code.
        match task.failure.take().or_else(|| self.take_failure()) {
            Some(limit) if !limit.kind.is_catchable() => {
                self.tasks.operations = Default::default();
                // An ancestor that is active is about to fail in the same way.
                let top = if self.tasks.tasks[root].active_in_tree > 0 { index } else { root };
                self.abandon(top, &limit);
                return Err(self.throw(limit));
            }
            failure => {
                // Only a stack that overflowed between opening a group and closing it leaves any behind.
                self.abandon_groups(index);
                let Role::Part(group) = role else {
                    self.tasks.retire(index, failure);
                    return Ok(());
                };
                self.tasks.leave_group(index);
                self.tasks.tasks.remove(index);
                self.tasks.part_ended(group, failure.filter(|failure| !is_kill(failure)));
            }
        }
        Ok(())
    }

    /// Ends a task that is not active, and all below it, without running any more of their code.
    pub(super) fn abandon(&mut self, top: TaskIndex, reason: &Failure) {
        self.abandon_groups(top);
        self.drop_task_fiber(top);
        if let Role::Part(_) = self.tasks.tasks[top].role {
            self.tasks.leave_group(top);
            self.tasks.tasks.remove(top);
        } else {
            // Whoever abandons it reports the reason.
            let is_wanted = self.tasks.tasks[top].role == Role::Spawned;
            self.tasks.retire(top, is_wanted.then(|| Box::new(reason.clone())));
        }
    }

    /// Ends the tasks below one, and forgets its groups.
    pub(super) fn abandon_groups(&mut self, top: TaskIndex) {
        if self.tasks.tasks[top].groups.is_empty() {
            return;
        }
        for task in self.tasks.tree(top).into_iter().rev() {
            if task != top {
                self.drop_task_fiber(task);
            }
            for group in std::mem::take(&mut self.tasks.tasks[task].groups) {
                self.tasks.remove_group(group);
            }
            if task != top {
                self.tasks.tasks.remove(task);
            }
        }
    }

    /// Leaves the task with a failure whose trace shows where it was.
    pub(super) fn drop_task_fiber(&mut self, task: TaskIndex) {
        if let Some(fiber) = self.tasks.tasks[task].fiber.take() {
            let operations = std::mem::take(&mut self.tasks.operations);
            let current = self.tasks.current.replace(task);
            self.drop_fiber(fiber);
            (self.tasks.current, self.tasks.operations) = (current, operations);
        }
        self.tasks.set_state(task, State::Ended);
    }
}
