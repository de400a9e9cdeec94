//! The uncommon cases: faults, handlers, limits, refilling the allocator, and moving up to compiled code.

use super::machine::{Exit, Machine, Op, Reason};
use crate::bytecode::{Fault, Instr, Operand, Pc, Reg};
use crate::runtime::abi::{CompiledLoop, Context, Link, Linked};
use crate::runtime::{Closure, Outcome, Runtime, Tier, Word, stack_pointer};

/// Sees a call to its end after its handlers have exited early, and tells whether it returned.
#[inline(never)]
pub(super) unsafe fn finish(link: &Link, frame: *mut u64, context: *const Context, mut exit: Exit) -> bool {
    while let Some((ip, reason)) = exit.place() {
        let machine = Machine { ip, frame, context };
        // SAFETY: the operation belongs to the link's procedure, which is running on this frame.
        exit = unsafe { if reason == Reason::Resume { machine.run() } else { assist(link, machine, reason) } };
    }
    exit == Exit::RETURNED
}

#[inline(never)]
unsafe fn assist(link: *const Link, machine: Machine, reason: Reason) -> Exit {
    // SAFETY: a link outlives its frames, and the handlers that had the runtime have exited.
    let (link, runtime) = unsafe { (&*link, Runtime::of(machine.context)) };
    let linked = link.linked().expect("a procedure that runs is linked");
    let first = linked.ops.get().map_or(machine.ip, |ops| ops.as_ptr());
    let call = Call { link, linked, machine, first };
    // The first operation is `Enter`, which stands for no instruction.
    let Some(pc) = ((machine.ip as usize - first as usize) / size_of::<Op>()).checked_sub(1) else {
        return call.enter(runtime);
    };
    let pc = pc as Pc;
    call.keep_slots(linked.code.frame_size as usize);
    if reason == Reason::Trap
        && let Ok(exit) = runtime.shield(|runtime| call.carry_out(runtime, pc))
    {
        return exit;
    }
    runtime.note_frame(link.procedure, pc);
    linked.code.handler(pc).map_or(Exit::FAILED, |handler| call.resume_at(handler))
}

/// An interpreted call that is waiting for assistance.
struct Call {
    link: &'static Link,
    linked: &'static Linked,
    machine: Machine,
    first: *const Op,
}

impl Call {
    fn resume_at(&self, pc: Pc) -> Exit {
        Machine { ip: self.first.wrapping_add(pc as usize + 1), ..self.machine }.exit(Reason::Resume)
    }

    /// Shows this many slots of the frame to the collector, and keeps callees off them.
    fn keep_slots(&self, count: usize) {
        // SAFETY: the machine is that of a running call.
        unsafe { self.machine.context() }.slot_top.set(self.machine.slot(count));
    }

    fn read(&self, operand: impl Into<Operand>) -> i64 {
        match operand.into() {
            // SAFETY: the register is named by the running procedure's bytecode.
            Operand::Reg(register) => unsafe { self.machine.get(register.0) },
            Operand::Imm(bits) => bits,
        }
    }

    fn write(&self, register: Reg, word: u64) {
        // SAFETY: as in `read`.
        unsafe { self.machine.set(register.0, word as i64) }
    }

    /// No handler of the procedure covers its entry.
    fn enter(&self, runtime: &mut Runtime) -> Exit {
        self.keep_slots(self.link.window_size());
        let calls = &self.linked.profile.calls;
        if runtime.tier() == Tier::Auto && !runtime.count_if_cold(calls, |thresholds| thresholds.calls) {
            if runtime.tier_up(self.link) {
                // SAFETY: the frame starts with the arguments, as a window does.
                let outcome = unsafe { self.link.call(runtime.context(), self.machine.frame) }.outcome();
                return outcome.map_or(Exit::FAILED, |()| Exit::RETURNED);
            }
            calls.turn_hot_after(u64::MAX);
        }
        let end = self.machine.slot(self.linked.code.frame_size as usize) as usize;
        if runtime.poll_stack(stack_pointer(), end).and_then(|()| runtime.burn(1)).is_ok() {
            return self.resume_at(0);
        }
        runtime.note_frame(self.link.procedure, 0);
        Exit::FAILED
    }

    /// Does what the handler of the instruction at `pc` could not.
    fn carry_out(&self, runtime: &mut Runtime, pc: Pc) -> Outcome<Exit> {
        let (dst, result) = match self.linked.code.instrs[pc as usize] {
            Instr::Loop => return self.pass_loop(runtime, pc),
            Instr::Burn { units } => return runtime.burn(units.into()).map(|()| self.resume_at(pc + 1)),
            Instr::New { dst, shape } => (dst, Ok(runtime.allocate(self.linked.shape(shape))? as i64)),
            Instr::NewClosure { dst, procedure, environment, is_local } => {
                let (link, shape) = (runtime.link(procedure), runtime.closure_shape());
                let (environment, is_local) = (self.read(environment) as u64, self.read(is_local) as u64);
                // SAFETY: the object has the closure shape.
                let closure = unsafe { Closure::fill(runtime.allocate(shape)?, link, environment, is_local) };
                (dst, Ok(closure.to_word() as i64))
            }
            Instr::Unary { op, dst, src } => (dst, op.apply(self.read(src))),
            Instr::Binary { op, dst, lhs, rhs } => (dst, op.apply(self.read(lhs), self.read(rhs))),
            Instr::Check { lhs, rhs, fault, .. } => {
                return Err(runtime.fault(fault, [self.read(lhs), self.read(rhs), 0]));
            }
            Instr::CheckRange { value, low, high, fault } => {
                return Err(runtime.fault(fault, [self.read(value), low, high]));
            }
            Instr::Fail { fault } => return Err(runtime.fault(fault, [0; 3])),
            Instr::Call { .. } => return Err(runtime.fault(Fault::NilMethod, [0; 3])),
            instr => unreachable!("{instr:?} never traps"),
        };
        self.write(dst, result.map_err(|fault| runtime.fault(fault, [0; 3]))? as u64);
        Ok(self.resume_at(pc + 1))
    }

    fn pass_loop(&self, runtime: &mut Runtime, pc: Pc) -> Outcome<Exit> {
        let profile = &self.linked.profile;
        if runtime.tier() != Tier::Interpreter
            && let Some(head) = profile.loop_at(pc)
            && (head.compiled.get().is_some() || !runtime.count_if_cold(&head.passes, |thresholds| thresholds.passes))
        {
            match head.compiled.get().or_else(|| runtime.compile_loop(self.link.procedure, pc)) {
                Some(code) => {
                    head.compiled.set(Some(code));
                    // A procedure with a hot loop is worth compiling for its next call.
                    profile.calls.turn_hot_soon();
                    if runtime.has_stack_down_to(stack_pointer().saturating_sub(code.margin as usize))? {
                        return Ok(self.run_compiled(runtime, code));
                    }
                }
                None => head.passes.turn_hot_after(u64::MAX),
            }
        }
        runtime.has_stack_down_to(stack_pointer())?;
        runtime.burn(1)?;
        Ok(self.resume_at(pc + 1))
    }

    fn run_compiled(&self, runtime: &mut Runtime, code: CompiledLoop) -> Exit {
        // SAFETY: the code was compiled for this loop, and takes the whole frame.
        match unsafe { (code.entry)(runtime.context(), self.machine.frame, 0) }.outcome() {
            // SAFETY: the machine is that of a running call.
            Ok(()) => self.resume_at(unsafe { self.machine.context() }.resume_pc.get()),
            Err(_) => Exit::FAILED,
        }
    }
}
