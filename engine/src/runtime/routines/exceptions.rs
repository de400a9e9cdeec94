//! Raising failures, catching them as heap objects, and raising those again.

use super::routines;
use crate::bytecode::{CAUGHT_HALT, CAUGHT_KILL};
use crate::heap::Shape;
use crate::program::ExceptionId;
use crate::runtime::shapes::ShapeKey;
use crate::runtime::{Failed, Failure, FailureKind, Outcome, Runtime, Text, Word};

/// About what a caught failure holds outside the heap.
const FAILURE_BYTES: usize = 256;

#[repr(C)]
struct Caught {
    shape: *const Shape,
    argument: u64,
    failure: Option<Box<Failure>>,
}

unsafe fn drop_caught(object: *mut u8) -> usize {
    // SAFETY: this is the finaliser of caught failures only.
    unsafe { (*object.cast::<Caught>()).failure = None };
    0
}

routines! {
    fn raise(runtime, _window, exception: u64, argument: u64) {
        Err(runtime.fail(FailureKind::Exception { exception: ExceptionId(exception as u32), argument }))
    }

    fn fail_assertion(runtime, _window, why: u64) {
        let why = Text::nullable(why).map_or("", |why| why.as_str());
        runtime.burn_for_value(why.len())?;
        Err(match why {
            "" => runtime.raise("assertion failed"),
            why => runtime.raise(format!("assertion failed: {why}")),
        })
    }

    fn halt(runtime, _window) {
        Err(runtime.halt())
    }

    fn catch(runtime, window) {
        let caught = runtime.without_fuel(Runtime::catch);
        // The frame noted itself before it came to its handler.
        if let Some(failure) = &mut runtime.failure {
            failure.is_noted = true;
        }
        let caught = caught?;
        window.0.cast::<[u64; 3]>().write(caught);
        // Each handler on the way copies the message.
        match (*(caught[0] as *const Caught)).failure.as_ref().map(|failure| &failure.kind) {
            Some(FailureKind::Error { message, .. }) => runtime.burn_for_value(message.len()),
            _ => Ok(()),
        }
    }

    fn rethrow(runtime, _window, caught: *mut u8) {
        Err(runtime.throw(failure_in(caught)))
    }

    fn rethrow_listed(runtime, window, caught: *mut u8, count: usize) {
        let mut failure = failure_in(caught);
        if let FailureKind::Exception { exception, argument } = failure.kind
            && !runtime.program.exceptions[exception].is_implicit
            && !(0..count).any(|at| window.get::<u64>(2 + at) == u64::from(exception.0))
        {
            let exception = runtime.describe_exception(exception, argument);
            let message = format!("the exception {exception} cannot leave a procedure whose `raises` set lacks it");
            failure.kind = FailureKind::Error { message, source: None };
        }
        Err(runtime.throw(failure))
    }

    fn abandon_cleanup(runtime, _window, cause: *mut u8, caught: *mut u8) {
        let failure = |caught: *mut u8| caught.cast::<Caught>().as_mut().and_then(|caught| caught.failure.as_deref_mut());
        if !failure(cause).is_some_and(|cause| cause.is_killing()) {
            return Ok(());
        }
        match failure(caught) {
            Some(failure) if matches!(failure.kind, FailureKind::Error { .. } | FailureKind::Exception { .. }) => {
                failure.replaces_kill = true;
                Ok(())
            }
            _ => Err(runtime.throw(failure_in(cause))),
        }
    }
}

/// A copy of a caught failure, for the frame that caught it to raise again.
pub(in crate::runtime) unsafe fn failure_in(caught: *mut u8) -> Box<Failure> {
    // SAFETY: the caller passes an object that `catch` made.
    let mut failure =
        unsafe { &(*caught.cast::<Caught>()).failure }.clone().expect("it holds a failure while it lives");
    failure.is_noted = true;
    failure
}

impl Runtime {
    /// Takes the pending failure, and gives its object, its kind and its argument.
    fn catch(&mut self) -> Outcome<[u64; 3]> {
        let (kind, argument) = match self.failure().map(|failure| &failure.kind) {
            Some(FailureKind::Error { message, .. }) => {
                (ExceptionId::RUNTIME_ERROR.0.into(), self.new_text(&message.clone())?.to_word())
            }
            Some(&FailureKind::Exception { exception, argument }) => (exception.0.into(), argument),
            Some(FailureKind::Halt) => (CAUGHT_HALT, 0),
            Some(FailureKind::Kill) => (CAUGHT_KILL, 0),
            _ => return Err(Failed(())),
        };
        let kind = if self.failure().is_some_and(Failure::is_killing) { CAUGHT_KILL } else { kind };
        let shape = self.shape_for(ShapeKey::Failure);
        let object = self.allocate(shape)?;
        let held = FAILURE_BYTES + self.failure().map_or(0, Failure::held_bytes);
        self.charge(held)?;
        // SAFETY: the object is fresh and has the size of a `Caught`.
        unsafe {
            object.cast::<Caught>().write(Caught { shape, argument, failure: self.take_failure() });
            self.finalize_later(object, drop_caught, held);
        }
        Ok([object as u64, kind as u64, argument])
    }
}
