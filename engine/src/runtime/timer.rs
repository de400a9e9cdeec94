//! Real time. One thread serves the timers of all the engines in a process, and ends soon after the last is dropped.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Spares a host that makes one timer after another from starting a thread for each.
const LINGER: Duration = Duration::from_millis(100);

/// Gives the time at which to run it again, if any.
type Job = Box<dyn FnMut() -> Option<Instant> + Send>;

struct Schedule {
    /// Every timer by its number, with the time of its job if that is in the queue.
    timers: BTreeMap<u64, Option<Instant>>,
    queue: BTreeMap<(Instant, u64), Job>,
    last_number: u64,
    /// The id of the process in which the thread runs. A forked child inherits the schedule, but not the thread.
    served_in: Option<u32>,
}

static SCHEDULE: Mutex<Schedule> =
    Mutex::new(Schedule { timers: BTreeMap::new(), queue: BTreeMap::new(), last_number: 0, served_in: None });
static CHANGED: Condvar = Condvar::new();

fn schedule() -> MutexGuard<'static, Schedule> {
    SCHEDULE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Has at most one job, which is cancelled when it is dropped.
pub struct Timer(u64);

impl Timer {
    /// Fails if the thread cannot be started.
    pub fn new() -> io::Result<Timer> {
        let mut schedule = schedule();
        let process = Some(std::process::id());
        if schedule.served_in != process {
            std::thread::Builder::new().name("tercet-timer".into()).spawn(serve)?;
            schedule.served_in = process;
        }
        schedule.last_number += 1;
        let number = schedule.last_number;
        schedule.timers.insert(number, None);
        Ok(Timer(number))
    }

    pub fn set(&self, due: Instant, job: impl FnMut() -> Option<Instant> + Send + 'static) {
        let mut schedule = schedule();
        if schedule.queue.keys().next().is_none_or(|&(first, _)| due < first) {
            CHANGED.notify_one();
        }
        let earlier = schedule.timers.insert(self.0, Some(due)).flatten();
        let _replaced = earlier.and_then(|earlier| schedule.queue.remove(&(earlier, self.0)));
        schedule.queue.insert((due, self.0), Box::new(job));
        drop(schedule);
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        let mut schedule = schedule();
        let _cancelled =
            schedule.timers.remove(&self.0).flatten().and_then(|due| schedule.queue.remove(&(due, self.0)));
        if schedule.timers.is_empty() {
            CHANGED.notify_one();
        }
        drop(schedule);
    }
}

fn serve() {
    loop {
        let Some((number, mut job)) = next_job() else { return };
        // A job may wake a host's executor, so it runs and is dropped without the lock, and its panic ends only it.
        let again = std::panic::catch_unwind(std::panic::AssertUnwindSafe(&mut job)).unwrap_or(None);
        let mut schedule = schedule();
        if let (Some(due), Some(unset @ None)) = (again, schedule.timers.get_mut(&number)) {
            *unset = again;
            schedule.queue.insert((due, number), job);
        }
    }
}

/// Waits until a job is due. There is none if the thread should end.
fn next_job() -> Option<(u64, Job)> {
    let (mut schedule, mut has_lingered) = (schedule(), false);
    loop {
        let delay = match schedule.queue.first_entry() {
            Some(first) if first.key().0 <= Instant::now() => {
                let ((_, number), job) = first.remove_entry();
                schedule.timers.insert(number, None);
                return Some((number, job));
            }
            Some(first) => first.key().0.saturating_duration_since(Instant::now()),
            None => Duration::MAX,
        };
        let is_unused = schedule.timers.is_empty();
        if is_unused && has_lingered {
            schedule.served_in = None;
            return None;
        }
        let delay = if is_unused { LINGER } else { delay };
        let (woken, wait) = CHANGED.wait_timeout(schedule, delay).unwrap_or_else(PoisonError::into_inner);
        (schedule, has_lingered) = (woken, is_unused && wait.timed_out());
    }
}
