//! Runs a [`Program`]: links it, owns its heap and stacks, and gives both tiers their services.
//!
//! On entry a procedure has verified bytecode or a native. Nothing is linked before it is needed. On exit from any
//! call the runtime works again, whatever stopped the script.
//!
//! Heap values are bare addresses. One stays good while the collector can see it: in a variable of code that runs
//! inside [`Runtime::enter`] (natives do), in [scratch words](Runtime::with_scratch), in a [`Root`], or in an object
//! that is reachable from those. A `Vec` or `Box` is not seen. Outside `enter`, allocating never collects.
//!
//! Links and shapes are handed out as `&'static`, but end with their runtime.

pub mod abi;
mod call;
mod failure;
mod fiber;
mod input;
mod jit;
mod limits;
mod link;
mod memory;
mod methods;
mod native;
mod output;
pub(crate) mod profile;
mod references;
mod routines;
mod shapes;
pub mod tasks;
#[cfg(test)]
mod tests;
pub mod timer;
mod unlink;
mod value;

use std::any::Any;
use std::sync::Arc;

use abi::Context;
pub use failure::{Failed, Failure, FailureKind, Frame, Outcome, Report};
pub use fiber::FiberId;
pub(crate) use fiber::stack_pointer;
pub use jit::{Thresholds, Tier};
pub use limits::InterruptHandle;
pub use memory::{HostRoots, Root};
pub use native::{Direct, Native, Window, Word};
pub use output::Stream;
pub use value::{Closure, List, Map, Text, load, store};

use crate::heap::Heap;
use crate::program::Program;

/// The default for each half of a fiber's stack. Unoptimised frames of the interpreter are many times as large.
const STACK_SIZE: usize = match (cfg!(tail_calls), cfg!(target_arch = "aarch64")) {
    (true, _) => 8 << 20,
    (false, false) => 32 << 20,
    (false, true) => 64 << 20,
};

pub struct Runtime {
    pub program: Program,
    pub tasks: tasks::Scheduler,
    /// A word that only the host reads.
    pub host: *mut (),
    pub host_roots: Option<Box<dyn HostRoots>>,
    context: Arc<Context>,
    heap: Heap,
    roots: memory::Roots,
    shapes: shapes::Shapes,
    links: link::Links,
    texts: value::CommonTexts,
    hasher: hashbrown::DefaultHashBuilder,
    fibers: fiber::Fibers,
    limits: limits::Limits,
    tiers: jit::Tiers,
    failure: Option<Box<Failure>>,
    panic: Option<Box<dyn Any + Send>>,
    output: output::Output,
    input: input::Input,
    states: Vec<Box<dyn Any + Send>>,
}

// SAFETY: every address in a runtime leads to memory that it alone owns, and all that it holds for others is `Send`.
// The frames of a suspended task are the engine's own and those of natives, which keep nothing tied to a thread
// across a wait.
unsafe impl Send for Runtime {}

impl Default for Runtime {
    fn default() -> Self {
        Runtime {
            program: Program::default(),
            tasks: Default::default(),
            host: std::ptr::null_mut(),
            host_roots: None,
            #[expect(clippy::arc_with_non_send_sync, reason = "other threads touch only its atomic fields")]
            context: Arc::new(Context::new()),
            heap: Heap::default(),
            roots: Default::default(),
            shapes: Default::default(),
            links: Default::default(),
            texts: Default::default(),
            hasher: Default::default(),
            fibers: Default::default(),
            limits: limits::Limits::new(STACK_SIZE),
            tiers: jit::Tiers { tier: Tier::Interpreter, ..Default::default() },
            failure: None,
            panic: None,
            output: Default::default(),
            input: Default::default(),
            states: Vec::new(),
        }
    }
}

impl Runtime {
    /// A runtime must not move while it [has frames](Self::has_frames), so it starts in a box.
    pub fn new() -> Box<Runtime> {
        Box::default()
    }

    /// Lends the runtime to the code that is given the context.
    #[inline(always)]
    pub fn context(&mut self) -> *const Context {
        let context = Arc::as_ptr(&self.context);
        // SAFETY: the runtime keeps its context alive.
        unsafe { (*context).runtime.set(self) };
        context
    }

    /// # Safety
    /// The context must be that of a running call, and the result be dropped before the call goes on.
    #[inline(always)]
    pub unsafe fn of<'a>(context: *const Context) -> &'a mut Runtime {
        // SAFETY: whoever started the call lent the runtime through `context`.
        unsafe { &mut *(*context).runtime.get() }
    }

    /// The engine's one value of a type, made on first use: where a library module keeps its state.
    pub fn state<T: Any + Default + Send>(&mut self) -> &mut T {
        let index = self.states.iter().position(|state| state.is::<T>()).unwrap_or_else(|| {
            self.states.push(Box::<T>::default());
            self.states.len() - 1
        });
        self.states[index].downcast_mut().expect("the state was found by its type")
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        self.drop_all_fibers();
        self.heap.finalize_all();
        self.flush_quietly();
    }
}
