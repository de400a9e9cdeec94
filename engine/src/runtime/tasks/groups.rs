//! Groups of tasks, and killing.
//!
//! A kill is aimed at a task or at a group. The task concerned notices when it next runs. It first kills its children,
//! one at a time from left to right, and then fails with [`FailureKind::Kill`], which runs its `finally` blocks.

use super::switching::is_kill;
use super::table::{Fate, Group, GroupIndex, Role, State, TaskIndex};
use super::{Scheduler, Waker};
use crate::runtime::{Closure, Failed, Failure, FailureKind, Outcome, Runtime};

impl Scheduler {
    /// Tells whether that is news.
    pub(super) fn doom(&mut self, task: TaskIndex) -> bool {
        let task = &mut self.tasks[task];
        let is_live = task.fate == Fate::Live;
        if is_live {
            (task.fate, task.has_news) = (Fate::Doomed, true);
        }
        is_live
    }

    fn cancel_group(&mut self, group: GroupIndex, failure: Option<Box<Failure>>) {
        let group = &mut self.groups[group];
        group.failure = group.failure.take().or(failure);
        if group.fate == Fate::Live && !group.is_overtaken {
            group.fate = Fate::Doomed;
            let owner = group.owner;
            self.tasks[owner].has_news = true;
            if self.tasks[owner].state != State::Running {
                self.run_next(owner);
            }
        }
    }

    pub(super) fn remove_group(&mut self, index: GroupIndex) -> Group {
        let group = self.groups.remove(index).expect("a group is closed once");
        group.watched.iter().for_each(|&cell| self.stop_watching_cell(index, cell));
        group
    }

    pub(super) fn part_ended(&mut self, group: GroupIndex, failure: Option<Box<Failure>>) {
        if failure.is_some() {
            self.cancel_group(group, failure);
        }
        let Group { owner, first, .. } = self.groups[group];
        if first.is_none() && [State::Joining(group), State::Receiving(group)].contains(&self.tasks[owner].state) {
            self.run_next(owner);
        }
    }

    /// Starts on the outermost kill that is aimed at the task, and tells which of its groups is the first to go.
    fn begin_kill(&mut self, task: TaskIndex) -> Option<usize> {
        let task = &mut self.tasks[task];
        task.has_news = false;
        let (first, overtaken) = if task.fate == Fate::Doomed {
            task.fate = Fate::Dying;
            (0, 0)
        } else {
            let position = task.groups.iter().position(|&group| self.groups[group].fate == Fate::Doomed)?;
            self.groups[task.groups[position]].fate = Fate::Dying;
            (position, position + 1)
        };
        task.cleanups += 1;
        for &group in &task.groups[overtaken..] {
            let group = &mut self.groups[group];
            group.is_overtaken = true;
            if group.fate == Fate::Doomed {
                group.fate = Fate::Closing;
            }
        }
        Some(first)
    }
}

impl Runtime {
    pub(super) fn open_group(&mut self) -> Outcome<GroupIndex> {
        let me = self.tasks.running();
        let task = &mut self.tasks.tasks[me];
        let group = self.tasks.groups.add(Group::new(me, task.cleanups > 0));
        task.groups.push(group);
        Ok(group)
    }

    pub(super) fn start_part(&mut self, group: GroupIndex, closure: Closure, word: u64) -> Outcome {
        let (me, link) = (self.tasks.running(), closure.link());
        let words = [word, closure.environment()];
        let child = self.new_task(Role::Part(group), link, &words[2 - link.parameters.len()..])?;
        let Scheduler { tasks, groups, .. } = &mut self.tasks;
        let (root, is_cleanup, group) = (tasks[me].root, tasks[me].cleanups > 0, &mut groups[group]);
        let previous = group.last.replace(child);
        *previous.map_or(&mut group.first, |previous| &mut tasks[previous].next) = Some(child);
        let task = &mut tasks[child];
        (task.root, task.parent, task.previous, task.cleanups) = (root, Some(group.owner), previous, is_cleanup.into());
        self.run_first(child, me)?;
        self.notice_kill(me)
    }

    /// Runs another task now, and goes on as soon as that has nothing more to do at once.
    fn run_first(&mut self, other: TaskIndex, me: TaskIndex) -> Outcome {
        self.tasks.run_next(me);
        self.tasks.run_next(other);
        self.switch(me)
    }

    /// Waits in some state until another task or the clock ends that.
    #[inline]
    pub(super) fn block(&mut self, me: TaskIndex, state: State, enlist: impl FnOnce(&mut Scheduler, Waker)) -> Outcome {
        self.notice_kill(me)?;
        let waker = self.tasks.set_state(me, state);
        enlist(&mut self.tasks, waker);
        self.switch(me)?;
        self.notice_kill(me)
    }

    #[inline]
    pub(super) fn notice_kill(&mut self, me: TaskIndex) -> Outcome {
        if self.tasks.tasks[me].has_news { self.die(me) } else { Ok(()) }
    }

    fn die(&mut self, me: TaskIndex) -> Outcome {
        let Some(first) = self.tasks.begin_kill(me) else { return Ok(()) };
        for position in first..self.tasks.tasks[me].groups.len() {
            self.kill_tasks(self.tasks.tasks[me].groups[position], me)?;
        }
        Err(self.fail(FailureKind::Kill))
    }

    /// Fails only for a limit.
    fn kill_tasks(&mut self, group: GroupIndex, me: TaskIndex) -> Outcome {
        while let Some(child) = self.tasks.groups[group].first {
            self.tasks.doom(child);
            self.run_first(child, me)?;
            self.poll()?;
        }
        Ok(())
    }

    pub(super) fn join_group(&mut self, group: GroupIndex) -> Outcome {
        let me = self.tasks.running();
        while self.tasks.groups[group].first.is_some() {
            self.block(me, State::Joining(group), |_, _| {})?;
        }
        Ok(())
    }

    /// Cancels a group that the running code is a part of.
    pub(super) fn cancel_from_inside(&mut self, group: GroupIndex, failure: Option<Box<Failure>>) -> Failed {
        let me = self.tasks.running();
        if !failure.as_deref().is_some_and(is_kill) {
            self.tasks.cancel_group(group, failure);
            if self.tasks.groups[group].owner != me {
                self.tasks.doom(me);
            }
        }
        self.notice_kill(me).err().unwrap_or_else(|| self.fail(FailureKind::Kill))
    }

    pub(super) fn close_group(&mut self, index: GroupIndex, failure: Option<Box<Failure>>) -> Outcome {
        let me = self.tasks.running();
        let group = &mut self.tasks.groups[index];
        let was_killing = failure.as_deref().is_some_and(Failure::is_killing);
        // A halt or a kill gives way to an exception from a `finally` block.
        let (exception, unwinding) = match failure.as_deref().map(|failure| &failure.kind) {
            Some(FailureKind::Halt | FailureKind::Kill) => (None, failure),
            _ => (failure, None),
        };
        group.failure = group.failure.take().or(exception);
        if group.fate != Fate::Dying {
            group.fate = Fate::Closing;
        }
        self.kill_tasks(index, me)?;
        let group = self.tasks.remove_group(index);
        let task = &mut self.tasks.tasks[me];
        task.groups.pop();
        if group.fate == Fate::Dying {
            task.cleanups -= 1;
        }
        let kill_ends_here = group.fate == Fate::Dying && !group.is_overtaken;
        match group.failure.or(unwinding.filter(|failure| !(kill_ends_here && is_kill(failure)))) {
            Some(mut failure) => {
                failure.replaces_kill = was_killing && !kill_ends_here;
                Err(self.rethrow_in_place(failure))
            }
            None => self.notice_kill(me),
        }
    }

    /// Throws a failure whose last frame is the running one, or a part of that.
    pub(super) fn rethrow_in_place(&mut self, mut failure: Box<Failure>) -> Failed {
        failure.is_noted = true;
        self.throw(failure)
    }

    pub(super) fn send(&mut self, group: GroupIndex, word: u64) -> Outcome {
        let me = self.tasks.running();
        if !self.tasks.groups[group].is_in_cleanup {
            self.refuse_while_killed("publish")?;
        }
        self.block(me, State::Sending, |tasks, waker| {
            let channel = &mut tasks.groups[group];
            channel.senders.push_back((waker, word));
            let owner = channel.owner;
            if tasks.tasks[owner].state == State::Receiving(group) {
                tasks.run_next(owner);
            }
        })
    }

    pub(super) fn receive(&mut self, group: GroupIndex) -> Outcome<Option<u64>> {
        let me = self.tasks.running();
        let channel = &mut self.tasks.groups[group];
        let (served, others_wait) = (channel.served.take(), !channel.senders.is_empty());
        match served.filter(|&served| self.tasks.is_fresh(served)) {
            Some(served) if others_wait => self.tasks.run_later(served.task),
            Some(served) => self.tasks.run_next(served.task),
            None => {}
        }
        loop {
            while let Some((sender, word)) = self.tasks.groups[group].senders.pop_front() {
                if self.tasks.is_fresh(sender) {
                    self.tasks.groups[group].served = Some(sender);
                    return Ok(Some(word));
                }
            }
            if self.tasks.groups[group].first.is_none() {
                return Ok(None);
            }
            self.block(me, State::Receiving(group), |_, _| {})?;
        }
    }
}
