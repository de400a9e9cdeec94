//! What the scheduler knows of each task and each group.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::{Instant, Waker};
use crate::runtime::{Failure, FiberId};
use crate::table_id;

table_id!(TaskIndex);
table_id!(GroupIndex);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A call from the host. It has no fiber of its own, so it runs other tasks where they would suspend.
    Call,
    /// A root whose outcome the host will ask for.
    Spawned,
    /// A process, or a spawned task that the host has let go.
    Detached,
    Part(GroupIndex),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Running,
    Ready,
    Sleeping(Instant),
    /// Waits for the future or the shared object at this address.
    Watching(usize),
    /// Waits for a native's answer.
    Parked,
    /// Waits for the group's tasks to end.
    Joining(GroupIndex),
    /// Waits for the group's tasks to send or to end.
    Receiving(GroupIndex),
    Sending,
    Ended,
}

/// How far the kill of a task, or of a group, has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Live,
    /// The task, or the group's owner, has not noticed yet.
    Doomed,
    /// The kill is unwinding the stack, and ends here.
    Dying,
    /// The group is ending for another reason, so there is nothing left to cancel.
    Closing,
}

pub struct Task {
    pub role: Role,
    pub state: State,
    /// Changes with each change of state.
    pub stamp: u64,
    /// Tells it from the other tasks that have had its index.
    pub serial: u64,
    pub fiber: Option<FiberId>,
    pub root: TaskIndex,
    /// The task that owns its group.
    pub parent: Option<TaskIndex>,
    /// Its neighbours in its group.
    pub previous: Option<TaskIndex>,
    pub next: Option<TaskIndex>,
    /// Those that it has open, outermost first.
    pub groups: SmallVec<[GroupIndex; 4]>,
    pub fate: Fate,
    /// It or one of its groups may be doomed.
    pub has_news: bool,
    /// How many kills it is running `finally` blocks for; one more if such a block started it.
    pub cleanups: u32,
    /// It is running, or has resumed a task that is.
    pub is_active: bool,
    /// For a root, how many tasks of its tree are active.
    pub active_in_tree: u32,
    /// Its arguments. A spawned task that has returned has its results after them.
    pub words: SmallVec<[u64; 2]>,
    pub arguments: usize,
    /// What it ended with.
    pub failure: Option<Box<Failure>>,
}

impl Task {
    pub fn new(role: Role, serial: u64, words: &[u64]) -> Task {
        Task {
            role,
            state: State::Running,
            stamp: serial,
            serial,
            fiber: None,
            root: TaskIndex(0),
            parent: None,
            previous: None,
            next: None,
            groups: SmallVec::new(),
            fate: Fate::Live,
            has_news: false,
            cleanups: 0,
            is_active: false,
            active_in_tree: 0,
            words: SmallVec::from_slice(words),
            arguments: words.len(),
            failure: None,
        }
    }
}

pub struct Group {
    pub owner: TaskIndex,
    /// Its tasks, in the order in which they started.
    pub first: Option<TaskIndex>,
    pub last: Option<TaskIndex>,
    pub fate: Fate,
    /// A kill is on its way past, to an outer group or to the end of the task.
    pub is_overtaken: bool,
    /// It was opened by a `finally` block during a kill.
    pub is_in_cleanup: bool,
    /// The first failure of its tasks or sinks.
    pub failure: Option<Box<Failure>>,
    /// The tasks that wait to hand the owner a word.
    pub senders: VecDeque<(Waker, u64)>,
    /// The sender whose word the owner is working on.
    pub served: Option<Waker>,
    /// The addresses of the futures whose halt cancels it.
    pub watched: Vec<usize>,
}

impl Group {
    pub fn new(owner: TaskIndex, is_in_cleanup: bool) -> Group {
        Group {
            owner,
            first: None,
            last: None,
            fate: Fate::Live,
            is_overtaken: false,
            is_in_cleanup,
            failure: None,
            senders: VecDeque::new(),
            served: None,
            watched: Vec::new(),
        }
    }
}
