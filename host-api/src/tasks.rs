//! Tasks, and the engine's clock.

use std::fmt;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::sync::Arc;
use std::time::Duration;

use tercet_engine::program::ModuleId;
use tercet_engine::runtime::tasks::TaskId;
use tercet_engine::runtime::{Closure, Runtime, Word};

use crate::core::Core;
use crate::engine::Sealed;
use crate::mailbox::Mailbox;
use crate::passing::MAX_WORDS;
use crate::value::Place;
use crate::value::fit::Slot;
use crate::{AsEngine, Engine, Handle, OwnedActuals, Procedure, Result, Returned};

/// A call that goes on as [`Engine::advance`] moves the clock. Dropping this lets it run on, and `advance` then
/// gives its error if it fails.
///
/// ```
/// use std::time::Duration;
///
/// let mut engine = tercet::Engine::new();
/// let scene = engine.load("scene", r#"export procedure knock(): text wait(500); return "come in" end"#)?;
/// let mut task = engine.procedure::<(), String>(scene, "knock")?.spawn(&mut engine, ())?;
/// assert!(task.result(&mut engine).is_none());
/// engine.advance(Duration::from_millis(500))?;
/// assert_eq!(task.result(&mut engine).unwrap()?, "come in");
/// # Ok::<(), tercet::Error>(())
/// ```
pub struct Task<R> {
    /// Absent once its outcome has been taken.
    id: Option<TaskId>,
    /// Keeps the result's type, and tells the engine.
    procedure: Handle,
    result: Slot,
    /// Where a result that lives in memory is written.
    memory: Option<Handle>,
    mailbox: Arc<Mailbox>,
    returns: PhantomData<fn() -> R>,
}

impl<A: OwnedActuals, R: Returned> Procedure<A, R> {
    /// Starts it as a task, which runs at once until it ends or first waits.
    ///
    /// The error is a limit, or that of starting it. The task's own comes from [`Task::result`].
    pub fn spawn(&self, engine: &mut impl AsEngine, actuals: A::Of<'_>) -> Result<Task<R>> {
        let core = engine.lend();
        self.handle.check(&core)?;
        core.enter(|core| {
            let mut window = MaybeUninit::<[u64; MAX_WORDS]>::uninit();
            let (window, result) = (window.as_mut_ptr().cast::<u64>(), self.slots.result);
            // SAFETY: the slots were checked against the closure's type, and the window has room for any tuple.
            // Nothing is pending for actuals that are owned.
            let (id, memory) = unsafe {
                let (_, end) = A::give(actuals, core, window, self.slots.formals.as_ptr())?;
                let memory = result.by_address.then(|| result.place_for_actual(core, end)).transpose()?;
                let (closure, count) = (
                    Closure::from_word(self.closure),
                    end.offset_from_unsigned(window) + usize::from(result.by_address),
                );
                window.add(count).write(closure.environment());
                let (memory, words) = (
                    memory.map(|place| core.root_word(place.at as u64)),
                    std::slice::from_raw_parts(window, count + 1),
                );
                (core.attempt(|runtime| runtime.spawn(closure.link(), words))?, memory)
            };
            Ok(Task {
                id: Some(id),
                procedure: self.handle.clone(),
                result,
                memory,
                mailbox: core.mailbox(),
                returns: PhantomData,
            })
        })
    }

    /// Starts it as a task, and lends `context` until it first waits. [`Engine::advance_with`] lends one after that.
    pub fn spawn_with<Ctx: 'static>(
        &self,
        engine: &mut Engine<Ctx>,
        context: &mut Ctx,
        actuals: A::Of<'_>,
    ) -> Result<Task<R>> {
        self.spawn(&mut engine.with(context), actuals)
    }
}

impl<R: Returned> Task<R> {
    /// Whether it has ended, in any way.
    pub fn is_finished(&self, engine: &mut impl AsEngine) -> Result<bool> {
        let core = engine.lend();
        self.procedure.check(&core)?;
        Ok(self.id.is_none_or(|id| core.runtime().tasks.is_finished(id)))
    }

    /// Takes its result or its error, once it has ended. Before that, and after it has been taken, there is none.
    pub fn result(&mut self, engine: &mut impl AsEngine) -> Option<Result<R>> {
        let taken = engine.lend().unmetered(|core| {
            self.procedure.check(core)?;
            let Some(outcome) = self.id.and_then(|id| core.runtime().tasks.take_outcome(id)) else { return Ok(None) };
            self.id = None;
            let mut words = outcome.map_err(|failure| core.error_from(*failure))?;
            let place = match self.memory.take() {
                Some(memory) => Place::memory(memory.0.words[0] as *mut u8, self.result.ty),
                None => Place::words(words.as_mut_ptr(), self.result.ty),
            };
            // SAFETY: the result type was checked, and reading does not collect.
            unsafe { R::take(core, place) }.map(Some)
        });
        taken.transpose()
    }

    /// Kills it, with its flows, and runs their `finally` blocks. Its result is then an
    /// [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled), unless it had already ended.
    pub fn cancel(&self, engine: &mut impl AsEngine) -> Result<()> {
        engine.lend().enter(|core| {
            self.procedure.check(core)?;
            self.id.iter().try_for_each(|&id| core.attempt(|runtime| runtime.cancel(id)))
        })
    }
}

impl<R> Drop for Task<R> {
    fn drop(&mut self) {
        self.id.into_iter().for_each(|id| self.mailbox.detach(id));
    }
}

impl<R> fmt::Debug for Task<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Task").finish_non_exhaustive()
    }
}

impl Core {
    /// Runs a module's top level, which goes on by itself if it waits.
    pub(crate) fn spawn_body(self, module: ModuleId) -> Result<()> {
        let Some(body) = self.program().modules[module].body else { return Ok(()) };
        let link = self.runtime().link(body);
        // SAFETY: a body takes no arguments.
        let task = self.attempt(|runtime| unsafe { runtime.spawn(link, &[]) })?;
        match self.runtime().tasks.take_outcome(task) {
            Some(Err(failure)) => return Err(self.error_from(*failure)),
            Some(Ok(_)) => {}
            None => self.runtime().tasks.detach(task),
        }
        Ok(())
    }

    /// Runs a module's top level, which may not wait.
    pub(crate) fn call_body(self, module: ModuleId) -> Result<()> {
        self.enter(|core| core.as_call(|runtime| runtime.run_body(module)))
    }

    fn advance(self, time: Duration) -> Result<()> {
        let mailbox = self.state().mailbox.as_ref();
        let (waited, time) = mailbox
            .map_or((Duration::ZERO, time), |mailbox| mailbox.clock_steps(time, || self.runtime().tasks.next_due()));
        self.runtime().timed(|_| {
            // A task that a future has woken must go on at the end of the wait, or its next `wait` would be cut short.
            if !waited.is_zero() {
                self.attempt(|runtime| runtime.advance(waited))?;
            }
            self.read_mail();
            self.attempt(|runtime| runtime.advance(time))
        })
    }
}

impl<Ctx: 'static> Engine<Ctx> {
    /// Moves the clock on, and runs each task at the time when it is due. The engine itself never sleeps.
    ///
    /// It stops at a limit, and at the error of a process or of a task that no [`Task`] holds. What is still due then
    /// runs in the next `advance`. Time that has passed in [`woken`](Self::woken) is counted once.
    ///
    /// ```
    /// let mut engine = tercet::Engine::new();
    /// let bomb = engine.load("bomb", "export var ticks := 0\nfor i := 1 to 3 do wait(1000); ticks += 1 end")?;
    /// while let Some(due) = engine.next_due() {
    ///     engine.advance(due)?; // A host that runs in real time would sleep first.
    /// }
    /// engine.check_deadlock()?;
    /// assert_eq!((bomb.get::<i64>(&mut engine, "ticks")?, engine.now().as_secs()), (3, 3));
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn advance(&mut self, time: Duration) -> Result<()> {
        self.lend().advance(time)
    }

    /// Moves the clock on, and lends `context` to the tasks that run.
    pub fn advance_with(&mut self, context: &mut Ctx, time: Duration) -> Result<()> {
        self.with(context).lend().advance(time)
    }

    /// How far the clock has been moved.
    pub fn now(&self) -> Duration {
        self.core.runtime().tasks.now()
    }

    /// How long until [`advance`](Self::advance) has something to do. There is none if no task is ready or waiting for
    /// the clock, though some may be [waiting for futures](Self::woken).
    pub fn next_due(&self) -> Option<Duration> {
        self.core.read_mail();
        self.core.runtime().tasks.next_due()
    }

    /// Cancels every task and process, and runs their `finally` blocks.
    pub fn cancel_tasks(&mut self) -> Result<()> {
        self.lend().attempt(Runtime::cancel_all)
    }

    /// If tasks remain and all are waiting for each other, ends them with an error that says where each waits.
    /// Ask once the host has no more calls to make, since a call could wake one.
    pub fn check_deadlock(&mut self) -> Result<()> {
        self.lend().read_mail();
        self.core.attempt(Runtime::check_deadlock)
    }
}
