//! Natives that answer later, and all else that another thread may have to tell the scheduler.

use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

use tercet_engine::runtime::tasks::{self, TaskId};
use tercet_engine::runtime::timer::Timer;

use crate::core::Core;
use crate::{Engine, Result};

#[derive(Default)]
pub(crate) struct Mailbox(Mutex<Mail>);

#[derive(Default)]
struct Mail {
    rung: Vec<Arc<Alarm>>,
    /// The tasks whose handles have been dropped.
    dropped: Vec<TaskId>,
    /// The executor's task that is waiting in [`Engine::woken`].
    executor: Option<Waker>,
    /// When the host began to wait there, if a task was waiting for the clock and there has been no `advance` since.
    waiting_since: Option<Instant>,
    /// How much of such waiting the clock has moved by since the host last moved it.
    lead: Duration,
}

/// What a native's future is given to wake its task with.
struct Alarm {
    mailbox: Weak<Mailbox>,
    /// A future may ring before its task has been parked, but that is always before the mail is read.
    parked: Mutex<Option<tasks::Waker>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs the host's code in a frame of its own. A task may wake on another thread, and the compiler assumes that the
/// address of a thread-local stays the same throughout one function.
#[inline(never)]
pub(crate) fn apart<R>(work: impl FnOnce() -> R) -> R {
    work()
}

impl Mailbox {
    pub fn detach(&self, task: TaskId) {
        lock(&self.0).dropped.push(task);
    }

    /// How far the clock moves when the host asks for `time`: for the wait in `woken`, and after that. No stretch of
    /// real time counts twice, but a host that asks for as much as `next_due` gave gets that far.
    pub fn clock_steps(&self, time: Duration, next_due: impl FnOnce() -> Option<Duration>) -> (Duration, Duration) {
        let mut mail = lock(&self.0);
        let waited = mail.waiting_since.take().map_or(Duration::ZERO, |since| since.elapsed());
        if time.is_zero() {
            mail.lead += waited;
            return (waited, time);
        }
        if mail.lead.is_zero() {
            return (Duration::ZERO, time);
        }
        let rest = time.saturating_sub(mail.lead);
        let step = next_due().filter(|&due| due <= time).map_or(rest, |due| due.max(rest));
        mail.lead = step - rest;
        (Duration::ZERO, step)
    }

    fn wake_executor(&self) {
        let executor = lock(&self.0).executor.take();
        executor.into_iter().for_each(Waker::wake);
    }
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        let Some(mailbox) = self.mailbox.upgrade() else { return };
        lock(&mailbox.0).rung.push(self);
        mailbox.wake_executor();
    }
}

impl Core {
    pub(crate) fn mailbox(&self) -> Arc<Mailbox> {
        self.state().mailbox.get_or_insert_default().clone()
    }

    pub(crate) fn read_mail(&self) {
        let Some(mailbox) = &self.state().mailbox else { return };
        let (mut mail, tasks) = (lock(&mailbox.0), &mut self.runtime().tasks);
        let (rung, dropped) = (std::mem::take(&mut mail.rung), std::mem::take(&mut mail.dropped));
        drop(mail);
        rung.iter().filter_map(|alarm| *lock(&alarm.parked)).for_each(|waker| tasks.wake(waker));
        dropped.into_iter().for_each(|task| tasks.detach(task));
    }

    /// Parks the running task until the future is ready. If the task is killed meanwhile, the future is dropped.
    pub(crate) fn await_in_task<F: Future>(self, future: F) -> Result<F::Output> {
        let alarm = Arc::new(Alarm { mailbox: Arc::downgrade(&self.mailbox()), parked: Mutex::new(None) });
        let (mut future, waker) = (pin!(future), Waker::from(alarm.clone()));
        loop {
            if let Poll::Ready(output) = apart(|| future.as_mut().poll(&mut Context::from_waker(&waker))) {
                return Ok(output);
            }
            self.attempt(|runtime| runtime.park(|parked| *lock(&alarm.parked) = Some(parked)))?;
        }
    }
}

impl<Ctx: 'static> Engine<Ctx> {
    /// Is ready when a task can go on, which it does in the next [`advance`](Self::advance): the future of a native has
    /// woken, or a `wait` has passed in real time.
    ///
    /// A native that returns a future parks its task, and others run meanwhile. The engine polls the future itself, so
    /// any executor will do. A host that calls `advance` every frame needs none.
    ///
    /// While a task is in a `wait`, the time from this call to the next `advance(Duration::ZERO)` moves the clock. It is
    /// taken off the next `advance` that is not zero, so a host that also counts frames keeps its pace. To keep the
    /// clock still, as in a paused game, call `advance(Duration::ZERO)` without awaiting this.
    ///
    /// The end of a `wait` is signalled from the thread that watches all timeouts, so the executor's waker must not block.
    ///
    /// # Panics
    /// If a task is in a `wait` and the system cannot start a thread.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// async fn serve(engine: &mut tercet::Engine) -> tercet::Result<String> {
    ///     engine.register("fetch(key: text): text", |key: String| async move { key + "!" })?;
    ///     let script = engine.load("script", r#"export procedure main(): text = fetch("a") & fetch("b")"#)?;
    ///     let mut task = engine.procedure::<(), String>(script, "main")?.spawn(engine, ())?;
    ///     loop {
    ///         if let Some(result) = task.result(engine) {
    ///             return result;
    ///         }
    ///         engine.woken().await;
    ///         engine.advance(Duration::ZERO)?;
    ///     }
    /// }
    /// # let mut engine = tercet::Engine::new();
    /// # let polled = std::pin::pin!(serve(&mut engine)).poll(&mut std::task::Context::from_waker(std::task::Waker::noop()));
    /// # assert!(matches!(polled, std::task::Poll::Ready(Ok(text)) if text == "a!b!"));
    /// ```
    pub fn woken(&self) -> impl Future<Output = ()> + Send + use<Ctx> {
        let (mailbox, delay) = (self.core.mailbox(), self.core.runtime().tasks.next_due());
        let is_due = delay.is_some_and(|delay| delay.is_zero());
        let since = || *lock(&mailbox.0).waiting_since.get_or_insert_with(Instant::now);
        let due = delay.filter(|_| !is_due).and_then(|delay| since().checked_add(delay));
        let mut timer = None;
        std::future::poll_fn(move |context| {
            let mut mail = lock(&mailbox.0);
            if is_due || !mail.rung.is_empty() || due.is_some_and(|due| due <= Instant::now()) {
                return Poll::Ready(());
            }
            mail.executor = Some(context.waker().clone());
            drop(mail);
            if let (Some(due), None) = (due, &timer) {
                let mailbox = Arc::clone(&mailbox);
                timer.insert(Timer::new().expect("cannot start the timers' thread")).set(due, move || {
                    mailbox.wake_executor();
                    None
                });
            }
            Poll::Pending
        })
    }
}
