//! All that machine code knows of the runtime, and all that the runtime knows of the JIT.
//!
//! Code never unwinds. What fails leaves a failure pending and returns [`Status::FAILED`]. Each script frame that the
//! failure reaches, inlined or not, calls [`note_frame`] and then goes to its handler or fails in turn. A frame need
//! not tell limits from exceptions: `Catch` fails for a limit, and that failure is treated like any other.
//! The runtime itself drops the second note of a frame whose `Catch` failed or that rethrew.
//!
//! The collector scans the native stack and the registers that C preserves. Every function here may collect.

use std::cell::Cell;
use std::mem::offset_of;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

pub use super::jit::{CompiledLoop, CompiledProcedure, DumpStage, Jit, JitStats, SiteFacts};
pub use super::link::{Link, Linked};
pub use super::methods::{NEAR_SLOTS, method_in, method_path};
pub use super::native::{Direct, Native};
pub use super::profile::{Counter, Profile, SiteProfile, Target};
pub use super::routines::{CallPlan, DynamicCache, PlannedResult, PlannedWord, Shortcut, burn, routine};
use super::{Failed, Outcome, Runtime};
use crate::bytecode::{Fault, Pc};
pub use crate::heap::{CELL_SIZES, CLASS_COUNT, Run, Shape, size_class};
use crate::program::ProcId;

/// How a call ended: 32 bits, zero for success.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
#[must_use]
pub struct Status(pub u32);

impl Status {
    pub const OK: Status = Status(0);
    pub const FAILED: Status = Status(1);

    #[inline]
    pub fn outcome(self) -> Outcome {
        if self == Status::OK { Ok(()) } else { Err(Failed(())) }
    }
}

impl From<Outcome> for Status {
    #[inline]
    fn from(outcome: Outcome) -> Status {
        if outcome.is_ok() { Status::OK } else { Status::FAILED }
    }
}

/// The window ABI. The arguments lie in `window`, a word each, and the results replace them from its start. It has
/// room for the longer of the two, and lies on one of the running fiber's stacks. Only that of
/// [`Runtime::call_with_scalars`] may lie on the host's.
pub type WindowFn = unsafe extern "C" fn(context: *const Context, window: *mut u64, data: usize) -> Status;

/// What both tiers keep at hand. It stays at one address for as long as its engine lives.
#[repr(C)]
pub struct Context {
    /// A prologue or a loop calls [`poll`] if the stack pointer is below this, without sign. There is room below it for
    /// natives and for 64 KiB of frames that do not check.
    pub(crate) stack_limit: AtomicUsize,
    /// Subtract one for each unit, and call [`out_of_fuel`] if that leaves less than zero.
    pub(crate) fuel: Cell<i64>,
    /// One byte, not zero while a failure is pending.
    pub(crate) has_failed: Cell<bool>,
    /// Where the interpreter goes on after a compiled loop: a `u32`.
    pub(crate) resume_pc: Cell<Pc>,
    pub(super) runtime: Cell<*mut Runtime>,
    /// For each size class: if `cursor < limit`, a zeroed cell is at `cursor`. Add the class's cell size to `cursor`
    /// and store the shape in the cell's first word. Otherwise call [`allocate`].
    pub(crate) runs: [Cell<Run>; CLASS_COUNT],
    /// The end of the interpreter slots that are in use, whenever anything but the interpreter runs.
    pub(crate) slot_top: Cell<*mut u64>,
    pub(crate) slot_limit: Cell<usize>,
    pub(super) interrupted: AtomicBool,
    /// Odd during a call from the host that has a timeout.
    pub(super) call_number: AtomicU64,
    pub(super) overdue_call: AtomicU64,
}

impl Context {
    pub const STACK_LIMIT: i32 = offset_of!(Context, stack_limit) as i32;
    pub const FUEL: i32 = offset_of!(Context, fuel) as i32;
    pub const HAS_FAILED: i32 = offset_of!(Context, has_failed) as i32;
    pub const RESUME_PC: i32 = offset_of!(Context, resume_pc) as i32;

    pub const fn run_cursor(class: usize) -> i32 {
        (offset_of!(Context, runs) + class * size_of::<Run>() + offset_of!(Run, cursor)) as i32
    }

    pub const fn run_limit(class: usize) -> i32 {
        (offset_of!(Context, runs) + class * size_of::<Run>() + offset_of!(Run, limit)) as i32
    }

    pub(super) fn new() -> Context {
        Context {
            stack_limit: AtomicUsize::new(0),
            fuel: Cell::new(i64::MAX),
            has_failed: Cell::new(false),
            resume_pc: Cell::new(0),
            runtime: Cell::new(std::ptr::null_mut()),
            runs: Default::default(),
            slot_top: Cell::new(std::ptr::null_mut()),
            slot_limit: Cell::new(0),
            interrupted: AtomicBool::new(false),
            call_number: AtomicU64::new(0),
            overdue_call: AtomicU64::new(0),
        }
    }

    #[inline(always)]
    pub(crate) fn stack_limit(&self) -> usize {
        self.stack_limit.load(Relaxed)
    }
}

/// The offset in a [`Shape`] of the address of its method table: a [`Link`] address for each slot, or 0.
pub const SHAPE_METHODS: i32 = offset_of!(Shape, methods) as i32;
/// The offset in a [`Shape`] of the address of its ancestors' shapes, from the root down to itself.
/// An object is a `T` if it has `T`'s shape, or its depth is greater than `T`'s and `ancestors[T.depth]` is `T`.
pub const SHAPE_ANCESTORS: i32 = offset_of!(Shape, ancestors) as i32;
/// The offset in a [`Shape`] of its depth, a `u32`.
pub const SHAPE_DEPTH: i32 = offset_of!(Shape, depth) as i32;
/// The offset in a [`Shape`] of its canonical type, a `u32`.
pub const SHAPE_TYPE: i32 = offset_of!(Shape, ty) as i32;

/// Finds out why the stack pointer was below the limit: the stack may grow, or overflow, or the script be interrupted.
/// `lowest` is the lowest address that the caller compared with the limit.
///
/// # Safety
/// Here and below, `context` must be the one that the running code was given.
pub unsafe extern "C" fn poll(context: *const Context, lowest: usize) -> Status {
    // SAFETY: the caller vouches for the context.
    unsafe { Runtime::of(context) }.shield(|runtime| runtime.poll_stack(lowest, 0)).into()
}

/// Fails if the engine has a fuel limit. If it has none, this refills the context's fuel and succeeds.
///
/// # Safety
/// As for [`poll`].
pub unsafe extern "C" fn out_of_fuel(context: *const Context) -> Status {
    // SAFETY: the caller vouches for the context.
    unsafe { Runtime::of(context) }.run_dry().into()
}

/// A zeroed object of a shape with a fixed size, with its shape word set; or null, with a failure pending.
///
/// # Safety
/// As for [`poll`], and the shape must be this engine's.
pub unsafe extern "C" fn allocate(context: *const Context, shape: *const Shape) -> *mut u8 {
    // SAFETY: the caller vouches for both.
    let (runtime, shape) = unsafe { (Runtime::of(context), &*shape) };
    runtime.shield(|runtime| runtime.allocate(shape)).unwrap_or(std::ptr::null_mut())
}

/// A [`WindowFn`] that always fails. `fault` is `Fault as usize`, and the window holds its three details if it
/// [has any](Fault::has_details).
///
/// # Safety
/// As for [`poll`].
pub unsafe extern "C" fn raise_fault(context: *const Context, window: *mut u64, fault: usize) -> Status {
    let fault = Fault::ALL[fault];
    // SAFETY: the caller vouches for the context and for the details.
    unsafe {
        let details = if fault.has_details() { window.cast::<[i64; 3]>().read() } else { [0; 3] };
        Err(Runtime::of(context).fault(fault, details)).into()
    }
}

/// Adds a frame to the trace of the pending failure. `procedure` is the number of a `ProcId`. It never collects.
///
/// # Safety
/// As for [`poll`].
pub unsafe extern "C" fn note_frame(context: *const Context, procedure: u32, pc: Pc) {
    // SAFETY: the caller vouches for the context.
    unsafe { Runtime::of(context) }.note_frame(ProcId(procedure), pc);
}

/// Stands for a whole procedure where the place of a loop could.
pub const WHOLE_PROCEDURE: Pc = Pc::MAX;

/// Tells that code compiled for a procedure, or for its loop at `loop_pc`, guessed wrong at a call's target. After many
/// misses, the next call or entry compiles it again. `link` is null for a call through `any`, and `shape` for all but
/// a method. It neither fails nor collects.
///
/// # Safety
/// As for [`poll`], and each address that is not null must be this engine's. `site` may be null if `link` is.
pub unsafe extern "C" fn note_miss(
    context: *const Context,
    site: *const SiteProfile,
    link: *const Link,
    shape: *const Shape,
    compiled: u32,
    loop_pc: Pc,
) {
    // SAFETY: the caller vouches for the addresses.
    unsafe {
        if let Some(link) = link.as_ref() {
            (*site).record(link, shape.as_ref());
        }
        Runtime::of(context).count_miss(ProcId(compiled), loop_pc);
    }
}

/// Whether [`note_miss`] can still lead to another compilation. If not, code need not call it.
pub fn may_recompile(runtime: &mut Runtime, procedure: ProcId, loop_pc: Pc) -> bool {
    runtime.link(procedure).linked().is_some_and(|linked| linked.profile.counter(loop_pc).may_recompile())
}
