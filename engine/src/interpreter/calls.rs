//! Calls and returns, and the ways into and out of the interpreter.

use super::assist::finish;
use super::machine::{Choice, Continuation, Exit, Machine, Op, Reason, Step, steps};
use super::steps::pass_gate;
use crate::heap::Shape;
use crate::hint::rarely;
use crate::runtime::abi::{Context, Link, SiteProfile, Status, WindowFn, method_in};
use crate::runtime::{Closure, Runtime, Word};

steps! { 32;
    /// Opens every procedure. `c` is the size of the frame, and `x` is the counter of calls, or 0.
    Enter |machine, op| {
        let context = machine.context();
        if machine.slot(op.c as usize) as usize > context.slot_limit.get() || !pass_gate(context, op.x) {
            return machine.trap();
        }
        Then::go(machine.next())
    }

    /// Calls the link `x` on the window `a`. `y` is the site's profile, or 0.
    CallDirect |machine, op| {
        if let Some(site) = (op.y as *const SiteProfile).as_ref() {
            site.count.set(site.count.get() + 1);
        }
        call::<Then>(machine, &*(op.x as *const Link))
    }

    /// As [`CallDirect`], for the closure in `b`.
    CallClosure |machine, op| {
        let link = Closure::from_word(machine.get(op.b) as u64).link();
        if let Some(site) = (op.y as *const SiteProfile).as_ref() {
            site.record(link, None);
        }
        call::<Then>(machine, link)
    }

    /// As [`CallDirect`], for the method in slot `c` of the first argument.
    CallMethod |machine, op| {
        let shape = Shape::of(machine.get(op.a) as *const u8);
        let Some(link) = shape.methods.add(op.c as usize).read().cast::<Link>().as_ref() else {
            return machine.trap();
        };
        if let Some(site) = (op.y as *const SiteProfile).as_ref() {
            site.record(link, Some(shape));
        }
        call::<Then>(machine, link)
    }

    /// As [`CallMethod`], for a slot that lies in a page.
    CallFarMethod |machine, op| {
        let shape = Shape::of(machine.get(op.a) as *const u8);
        let Some(link) = method_in(shape, op.c) else { return machine.trap() };
        if let Some(site) = (op.y as *const SiteProfile).as_ref() {
            site.record(link, Some(shape));
        }
        call::<Then>(machine, link)
    }

    /// Calls the window function `x` with the data `y`, on the window from `a` up to `c`.
    CallWindow |machine, op| {
        machine.context().slot_top.set(machine.slot(op.c as usize));
        let function = std::mem::transmute::<i64, WindowFn>(op.x);
        if function(machine.context, machine.slot(op.a), op.y as usize) != Status::OK {
            rarely();
            return machine.exit(Reason::Failure);
        }
        Then::go(machine.next())
    }

    /// Stands for the whole of the link `x`, which is not interpreted. Its window has `c` words.
    WayOut |machine, op| {
        machine.context().slot_top.set(machine.slot(op.c as usize));
        match (*(op.x as *const Link)).call(machine.context, machine.frame) {
            Status::OK => Exit::RETURNED,
            _ => Exit::FAILED,
        }
    }

    /// Returns with the results, if any, in place already.
    Return |_machine, _| {
        Exit::RETURNED
    }

    /// Returns the register `b`.
    ReturnOne |machine, op| {
        machine.set(0usize, machine.get(op.b));
        Exit::RETURNED
    }

    /// Returns `c` registers from `b`.
    ReturnMany |machine, op| {
        for position in 0..op.c as usize {
            // Volatile keeps so short a loop from being vectorised.
            machine.slot(position).write_volatile(machine.get(usize::from(op.b) + position) as u64);
        }
        Exit::RETURNED
    }
}

/// Runs a procedure on the frame at `window`, and tells whether it returned.
#[inline(always)]
unsafe fn run(link: &Link, window: *mut u64, context: *const Context) -> bool {
    // SAFETY: the caller vouches for the window, and a link always has a start.
    unsafe {
        let exit = Machine { ip: link.start.get(), frame: window, context }.run();
        exit == Exit::RETURNED || {
            rarely();
            finish(link, window, context, exit)
        }
    }
}

#[inline(always)]
unsafe fn call<Then: Continuation>(machine: Machine, link: &Link) -> Exit {
    // SAFETY: the promise in `machine`.
    unsafe {
        match run(link, machine.slot(machine.op().a), machine.context) {
            true => Then::go(machine.next()),
            false => machine.exit(Reason::Failure),
        }
    }
}

/// The operation through which interpreted code calls a link's entry.
pub(crate) fn way_out(link: &Link) -> Op {
    Op { c: link.window_size() as u32, x: link.address() as i64, ..Choice::of::<WayOut>().op() }
}

/// The entry of an interpreted procedure, whose data is its link. It copies the window to the slot stack and back.
pub(crate) unsafe extern "C" fn entry(context: *const Context, window: *mut u64, link: usize) -> Status {
    // SAFETY: the caller keeps the window ABI, and the slots from the top up to the limit are free.
    unsafe {
        let (link, slots) = (&*(link as *const Link), &*context);
        let frame = slots.slot_top.get();
        let end = frame.wrapping_add(link.window_size()) as usize;
        if end > slots.slot_limit.get() && Runtime::of(context).poll_stack(usize::MAX, end).is_err() {
            return Status::FAILED;
        }
        (0..link.parameters.len()).for_each(|at| frame.add(at).write_volatile(window.add(at).read()));
        let has_returned = run(link, frame, context);
        slots.slot_top.set(frame);
        if !has_returned {
            return Status::FAILED;
        }
        (0..link.results.len()).for_each(|at| window.add(at).write_volatile(frame.add(at).read()));
        Status::OK
    }
}
