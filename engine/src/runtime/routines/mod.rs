//! The services that bytecode calls. `bytecode::Routine` says what each finds in its window and leaves there.

mod binding;
mod collections;
mod dynamic;
mod exceptions;
mod texts;
mod types;

pub use dynamic::{CallPlan, DynamicCache, PlannedResult, PlannedWord, Shortcut};

pub(super) use self::exceptions::failure_in;
use super::abi::{Context, Status, WindowFn};
use super::{Runtime, Window, tasks};
use crate::bytecode::{Routine, TaskRoutine};

/// Defines routines. Each body sees the runtime and the window, with the window's first words already read.
macro_rules! routines {
    ($($(#[$doc:meta])* fn $name:ident($runtime:ident, $window:ident $(, $word:ident: $ty:ty)*) $body:block)*) => {$(
        $(#[$doc])*
        pub(super) unsafe extern "C" fn $name(
            context: *const $crate::runtime::abi::Context,
            window: *mut u64,
            _data: usize,
        ) -> $crate::runtime::abi::Status {
            // SAFETY: a tier passes its context, and verified bytecode fills the window as the routine declares.
            unsafe {
                $crate::runtime::Runtime::of(context).shield(|$runtime| {
                    let $window = $crate::runtime::Window(window);
                    let _rest = $window;
                    $(let ($word, _rest) = (_rest.get::<$ty>(0), _rest.from(1));)*
                    $body
                })
            }
            .into()
        }
    )*};
}
use routines;

/// The entry of a routine, and the data to call it with.
pub fn routine(routine: Routine) -> (WindowFn, usize) {
    use Routine::*;
    let entry: WindowFn = match routine {
        NewArray => collections::new_array,
        CopyBytes => collections::copy_bytes,
        TextConcat => texts::concat,
        TextEqual => texts::equal,
        TextContains => texts::contains,
        TextCompare => texts::compare,
        TextIndex => texts::index,
        TextFromChar => texts::from_char,
        Interpolate => texts::interpolate,
        Write => texts::write,
        Read => texts::read,
        ListReserve => collections::list_reserve,
        ListInsert => collections::list_insert,
        ListRemove => collections::list_remove,
        ElementsContain => collections::elements_contain,
        ElementsEqual => collections::elements_equal,
        MapNew => collections::map_new,
        MapFind => collections::map_find,
        MapAt => collections::map_at,
        MapInsert => collections::map_insert,
        MapRemove => collections::map_remove,
        MapClear => collections::map_clear,
        MapNext => collections::map_next,
        SetUnion => collections::set_union,
        SetIntersection => collections::set_intersection,
        SetDifference => collections::set_difference,
        SetSymmetricDifference => collections::set_symmetric_difference,
        SetSubset => collections::set_subset,
        SetInclude => collections::set_include,
        Equal => types::equal,
        AnyIs => types::any_is,
        FailNarrow => types::fail_narrow,
        TypeCode => types::type_code,
        CheckIsolated => types::check_isolated,
        CheckIsolatedMethod => types::check_isolated_method,
        CallAny => dynamic::call_any,
        Raise => exceptions::raise,
        FailAssertion => exceptions::fail_assertion,
        Halt => exceptions::halt,
        Catch => exceptions::catch,
        Rethrow => exceptions::rethrow,
        AbandonCleanup => exceptions::abandon_cleanup,
        RethrowListed => exceptions::rethrow_listed,
        Task(task) => return (task_routine, task as usize),
    };
    (entry, 0)
}

unsafe extern "C" fn task_routine(context: *const Context, window: *mut u64, which: usize) -> Status {
    // SAFETY: the data's low byte is a `TaskRoutine`, and a tier passes its context and the routine's window.
    unsafe {
        let which = (&raw const which).cast::<TaskRoutine>().read();
        Runtime::of(context).shield(|runtime| tasks::routine(runtime, which, Window(window))).into()
    }
}

/// What compiled code calls for an [`Instr::Burn`](crate::bytecode::Instr::Burn).
///
/// # Safety
/// `context` must be that of the running engine.
pub unsafe extern "C" fn burn(context: *const Context, _window: *mut u64, units: usize) -> Status {
    // SAFETY: the context is the running engine's.
    unsafe { Runtime::of(context).shield(|runtime| runtime.burn(units as u64)).into() }
}
