//! The engine, its limits, and the ways to reach it.

use std::any::TypeId;
use std::fmt;
use std::marker::PhantomData;
use std::ptr::NonNull;
use std::time::Duration;

use tercet_engine::runtime;

use crate::core::Core;
use crate::{Builder, Error, Result};

/// Compiles and runs scripts, and owns all that they hold.
///
/// `Ctx` is the host's state, which a call may lend to natives. An engine is `Send`, and shares nothing with others.
///
/// ```
/// #[derive(Default)]
/// struct World { score: i64 }
///
/// let mut engine = tercet::Engine::builder().build_for::<World>();
/// engine.register("award(points := 1)", |world: &mut World, points: i64| world.score += points)?;
/// let rules = engine.load("rules", "export procedure on_coin() award(points := 10) end")?;
/// let on_coin = engine.procedure::<(), ()>(rules, "on_coin")?;
///
/// let mut world = World::default();
/// on_coin.call_with(&mut engine, &mut world, ())?;
/// assert_eq!(world.score, 10);
/// # Ok::<(), tercet::Error>(())
/// ```
pub struct Engine<Ctx = ()> {
    pub(crate) core: Core,
    context: PhantomData<fn(&mut Ctx)>,
}

// SAFETY: an engine owns all that its core points at. Natives, hooks, futures and owned objects are `Send`, and what
// is lent is out of reach once its call has returned.
unsafe impl<Ctx> Send for Engine<Ctx> {}

impl Engine {
    /// An engine with the defaults of [`Builder`].
    pub fn new() -> Engine {
        Engine::default()
    }

    /// Starts setting up an engine.
    pub fn builder() -> Builder {
        Builder::default()
    }
}

impl<Ctx: 'static> Default for Engine<Ctx> {
    fn default() -> Self {
        Builder::default().build_for()
    }
}

impl<Ctx: 'static> Engine<Ctx> {
    pub(crate) fn bare() -> Self {
        let core = Core::create();
        core.state().registry.context = Some((TypeId::of::<Ctx>(), std::any::type_name::<Ctx>()));
        Engine { core, context: PhantomData }
    }

    /// Lends the context to whatever is called through the result.
    ///
    /// ```
    /// struct Log(Vec<String>);
    ///
    /// let mut engine = tercet::Engine::builder().build_for::<Log>();
    /// engine.register("log(line: text)", |log: &mut Log, line: String| log.0.push(line))?;
    /// let script = engine.load("script", "export procedure greet(name: text) log(name) end")?;
    ///
    /// let mut log = Log(Vec::new());
    /// script.call::<()>(&mut engine.with(&mut log), "greet", ("Ada",))?;
    /// assert_eq!(log.0, ["Ada"]);
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn with<'a>(&'a mut self, context: &'a mut Ctx) -> Caller<'a, Ctx> {
        Caller { core: self.core, context: std::ptr::from_mut(context).cast(), lent: PhantomData }
    }

    /// Sets the fuel that is left, and limits it if it was not limited.
    ///
    /// ```
    /// let mut engine = tercet::Engine::new();
    /// engine.set_fuel(1000);
    /// engine.load("count", "for i := 1 to 100 do end")?;
    /// assert!(engine.fuel().unwrap() <= 900);
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn set_fuel(&mut self, units: u64) {
        self.core.runtime().set_fuel(Some(units));
    }

    /// The fuel that is left, if it is limited.
    pub fn fuel(&self) -> Option<u64> {
        self.core.runtime().fuel()
    }

    /// Limits the real time of each `load`, `call` or `advance` from now on. One thread watches the clock for all
    /// the engines of a process, and looks only at those in use. A native that is running is not stopped.
    ///
    /// # Panics
    /// If the system cannot start that thread.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.core.runtime().set_timeout(timeout).expect("cannot start the timers' thread");
    }

    /// A way to stop this engine's scripts from another thread.
    pub fn interrupt_handle(&mut self) -> InterruptHandle {
        InterruptHandle(self.core.runtime().interrupt_handle())
    }

    /// Forgets an interrupt that came while no script ran.
    pub fn clear_interrupt(&mut self) {
        self.core.runtime().clear_interrupt();
    }

    /// Frees what scripts can no longer reach, and drops the Rust objects among it. The engine does so by itself
    /// as scripts allocate.
    pub fn collect_garbage(&mut self) {
        self.core.runtime().collect();
    }

    /// Flushes the output hooks. Dropping the engine does so too, but cannot report an error.
    pub fn flush(&mut self) -> Result<()> {
        self.core.attempt(runtime::Runtime::flush)
    }
}

impl<Ctx> Drop for Engine<Ctx> {
    fn drop(&mut self) {
        // SAFETY: every other copy of the core borrows the engine or is owned by it.
        unsafe { self.core.destroy() }
    }
}

impl<Ctx> fmt::Debug for Engine<Ctx> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine").finish_non_exhaustive()
    }
}

/// Stops an engine's script from any thread, with an [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted).
///
/// ```
/// let mut engine = tercet::Engine::new();
/// let handle = engine.interrupt_handle();
/// std::thread::spawn(move || handle.interrupt());
/// assert_eq!(engine.load("spin", "loop end").unwrap_err().kind(), tercet::ErrorKind::Interrupted);
/// ```
#[derive(Clone)]
pub struct InterruptHandle(runtime::InterruptHandle);

impl InterruptHandle {
    /// Stops the running script or, if there is none, the next one.
    pub fn interrupt(&self) {
        self.0.interrupt();
    }
}

impl fmt::Debug for InterruptHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("InterruptHandle").finish_non_exhaustive()
    }
}

/// An engine together with the context that was lent to it. A native takes `&mut Caller` first to call back into
/// scripts, and [`Engine::with`] makes one for the host.
///
/// ```
/// use tercet::{Caller, Engine, Procedure};
///
/// let mut engine = Engine::new();
/// engine.register(
///     "twice(f: procedure(n: integer): integer, n: integer): integer",
///     |caller: &mut Caller, f: Procedure<(i64,), i64>, n: i64| {
///         let once = f.call(caller, (n,))?;
///         f.call(caller, (once,))
///     },
/// )?;
/// engine.load("script", "assert(twice(procedure(n: integer): integer = n * 3, 2) = 18)")?;
/// # Ok::<(), tercet::Error>(())
/// ```
pub struct Caller<'a, Ctx = ()> {
    core: Core,
    /// Null if none was lent.
    context: *mut (),
    lent: PhantomData<&'a mut &'a mut Ctx>,
}

impl<Ctx: 'static> Caller<'_, Ctx> {
    /// For a native, whose context type has been checked against its engine's.
    #[inline(always)]
    pub(crate) fn of_native(core: Core) -> Self {
        Caller { core, context: core.runtime().host, lent: PhantomData }
    }

    /// The context, or an error if the host's call lent none.
    #[inline(always)]
    pub fn context(&mut self) -> Result<&mut Ctx> {
        let unit = (TypeId::of::<Ctx>() == TypeId::of::<()>()).then(NonNull::dangling);
        match unit.or(NonNull::new(self.context.cast::<Ctx>())) {
            // SAFETY: the host's call has it borrowed, and nothing else can run while the caller is borrowed.
            Some(mut context) => Ok(unsafe { context.as_mut() }),
            None => Err(no_context(std::any::type_name::<Ctx>())),
        }
    }
}

#[cold]
fn no_context(name: &str) -> Error {
    Error::usage(format!(
        "this native needs the host's `{name}`: lend it with `call_with`, `load_with` or `advance_with`"
    ))
}

impl<Ctx> fmt::Debug for Caller<'_, Ctx> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Caller").finish_non_exhaustive()
    }
}

/// An [`Engine`] or a [`Caller`]: what handles need to do their work.
///
/// ```
/// use tercet::{AsEngine, Module};
///
/// fn score(engine: &mut impl AsEngine, game: Module) -> tercet::Result<i64> {
///     game.get(engine, "score")
/// }
/// let mut engine = tercet::Engine::new();
/// let game = engine.load("game", "export var score := 7")?;
/// assert_eq!(score(&mut engine, game)?, 7);
/// # Ok::<(), tercet::Error>(())
/// ```
pub trait AsEngine: Sealed {}

pub trait Sealed {
    /// The core, with the context that natives will find until the next use of this.
    fn lend(&mut self) -> Core;
}

impl<Ctx> AsEngine for Engine<Ctx> {}
impl<Ctx> AsEngine for Caller<'_, Ctx> {}

impl<Ctx> Sealed for Engine<Ctx> {
    #[inline(always)]
    fn lend(&mut self) -> Core {
        self.core.runtime().host = std::ptr::null_mut();
        self.core
    }
}

impl<Ctx> Sealed for Caller<'_, Ctx> {
    #[inline(always)]
    fn lend(&mut self) -> Core {
        self.core.runtime().host = self.context;
        self.core
    }
}
