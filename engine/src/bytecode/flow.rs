//! What each instruction reads and writes, and where control goes from it.

use super::{Address, Base, Callee, Code, Instr, Operand, Pc, Reg};
use crate::types::Class;

impl Instr {
    /// Whether it can end with a failure pending, a limit included.
    pub fn may_fail(&self) -> bool {
        matches!(
            self,
            Instr::Loop | Instr::Burn { .. } | Instr::New { .. } | Instr::NewClosure { .. } | Instr::Call { .. }
        ) && !matches!(self, Instr::Call { callee: Callee::Routine(routine), .. } if !routine.effects().fails)
            || self.may_raise()
    }

    /// Whether it can fail in a way that a handler sees. A limit passes all handlers by.
    pub fn may_raise(&self) -> bool {
        match self {
            Instr::Unary { op, .. } => op.may_fail(),
            Instr::Binary { op, .. } => op.may_fail(),
            Instr::Check { .. } | Instr::CheckRange { .. } | Instr::Fail { .. } => true,
            Instr::Call { callee: Callee::Routine(routine), .. } => routine.effects().raises,
            Instr::Call { .. } => true,
            _ => false,
        }
    }

    /// Whether the next instruction can run after this one.
    pub fn falls_through(&self) -> bool {
        match self {
            Instr::Jump { .. } | Instr::Switch { .. } | Instr::Return { .. } | Instr::Fail { .. } => false,
            Instr::Call { callee: Callee::Routine(routine), .. } => routine.effects().returns,
            _ => true,
        }
    }

    /// Gives each register that it names a new number. The slots of a frame variable are not registers.
    pub fn rename(&mut self, new: impl Fn(Reg) -> Reg) {
        let reg = |reg: &mut Reg| *reg = new(*reg);
        let operand = |operand: &mut Operand| {
            if let Operand::Reg(named) = operand {
                reg(named);
            }
        };
        let address = |address: &mut Address| {
            if let Base::Reg(base) = &mut address.base {
                reg(base);
            }
            address.index.iter_mut().for_each(|index| reg(&mut index.reg));
        };
        match self {
            Instr::Const { dst: only, .. }
            | Instr::Literal { dst: only, .. }
            | Instr::Alloca { dst: only, .. }
            | Instr::New { dst: only, .. }
            | Instr::Zero { to: only, .. }
            | Instr::CheckRange { value: only, .. }
            | Instr::Switch { value: only, .. }
            | Instr::Return { first: only } => reg(only),
            Instr::Move { dst: one, src: other, .. }
            | Instr::Unary { dst: one, src: other, .. }
            | Instr::Copy { to: one, from: other, .. }
            | Instr::IsSubtype { dst: one, object: other, .. }
            | Instr::Call { callee: Callee::Closure(one), window: other, .. } => [one, other].into_iter().for_each(reg),
            Instr::Call { window, .. } => reg(window),
            Instr::Binary { dst, lhs, rhs, .. }
            | Instr::Compare { dst, lhs, rhs, .. }
            | Instr::NewClosure { dst, environment: lhs, is_local: rhs, .. } => {
                [dst, lhs].into_iter().for_each(reg);
                operand(rhs);
            }
            Instr::Check { lhs, rhs, .. }
            | Instr::Branch { lhs, rhs, .. }
            | Instr::Step { counter: lhs, limit: rhs, .. } => {
                reg(lhs);
                operand(rhs);
            }
            Instr::AddressOf { dst, address: at } | Instr::Load { dst, address: at, .. } => {
                reg(dst);
                address(at);
            }
            Instr::Store { src, address: at, .. } => {
                operand(src);
                address(at);
            }
            Instr::Fail { .. } | Instr::Jump { .. } | Instr::Loop | Instr::Burn { .. } => {}
        }
    }

    /// The first of the registers that it leaves undefined, apart from those that it defines.
    pub fn clobbers_from(&self) -> Option<Reg> {
        match self {
            Instr::Call { window, .. } => Some(*window),
            _ => None,
        }
    }
}

impl Code {
    /// Where a failure of the instruction at `pc` goes. With no handler, the procedure fails.
    pub fn handler(&self, pc: Pc) -> Option<Pc> {
        let handler = self.handlers.get(self.handlers.partition_point(|handler| handler.end <= pc))?;
        (handler.start <= pc && self.instrs[pc as usize].may_raise()).then_some(handler.target)
    }

    /// Visits where the instruction at `pc` may jump. A target may come more than once.
    pub fn jump_targets(&self, pc: Pc, mut visit: impl FnMut(Pc)) {
        match self.instrs[pc as usize] {
            Instr::Jump { target } | Instr::Branch { target, .. } | Instr::Step { target, .. } => visit(target),
            Instr::Switch { table, .. } => {
                self[table].targets.iter().copied().for_each(&mut visit);
                visit(self[table].default);
            }
            _ => {}
        }
    }

    /// Visits what may run after the instruction at `pc` has succeeded; see [`Code::handler`] for when it has not.
    pub fn successors(&self, pc: Pc, mut visit: impl FnMut(Pc)) {
        self.jump_targets(pc, &mut visit);
        if self.instrs[pc as usize].falls_through() {
            visit(pc + 1);
        }
    }

    /// Visits the registers that `instr` writes when it succeeds.
    pub fn defs(&self, instr: &Instr, mut visit: impl FnMut(Reg, Class)) {
        match *instr {
            Instr::Const { dst, class, .. } | Instr::Move { dst, class, .. } => visit(dst, class),
            Instr::Unary { op, dst, .. } => visit(dst, op.result_class()),
            Instr::Binary { op, dst, .. } => visit(dst, op.class()),
            Instr::Load { mem, dst, .. } => visit(dst, mem.class()),
            Instr::Literal { dst, .. }
            | Instr::Compare { dst, .. }
            | Instr::AddressOf { dst, .. }
            | Instr::Alloca { dst, .. }
            | Instr::New { dst, .. }
            | Instr::NewClosure { dst, .. }
            | Instr::IsSubtype { dst, .. }
            | Instr::Step { counter: dst, .. } => visit(dst, Class::Int),
            Instr::Call { window, site, .. } => consecutive(window, self.results_at(site), visit),
            Instr::Store { .. }
            | Instr::Copy { .. }
            | Instr::Zero { .. }
            | Instr::Check { .. }
            | Instr::CheckRange { .. }
            | Instr::Fail { .. }
            | Instr::Jump { .. }
            | Instr::Branch { .. }
            | Instr::Switch { .. }
            | Instr::Loop
            | Instr::Burn { .. }
            | Instr::Return { .. } => {}
        }
    }

    /// Visits the registers that `instr` reads.
    pub fn uses(&self, instr: &Instr, mut visit: impl FnMut(Reg, Class)) {
        let mut pair = |lhs: Reg, rhs: Operand, class: Class| {
            visit(lhs, class);
            if let Operand::Reg(rhs) = rhs {
                visit(rhs, class);
            }
        };
        match *instr {
            Instr::Binary { op, lhs, rhs, .. } => pair(lhs, rhs, op.class()),
            Instr::Compare { condition, lhs, rhs, .. }
            | Instr::Check { condition, lhs, rhs, .. }
            | Instr::Branch { condition, lhs, rhs, .. } => pair(lhs, rhs, condition.class()),
            Instr::Copy { to, from, .. } => pair(to, from.into(), Class::Int),
            Instr::NewClosure { environment, is_local, .. } => pair(environment, is_local, Class::Int),
            Instr::Step { counter, limit, .. } => pair(counter, limit, Class::Int),
            Instr::Move { class, src, .. } => visit(src, class),
            Instr::Unary { op, src, .. } => visit(src, op.operand_class()),
            Instr::AddressOf { address, .. } | Instr::Load { address, .. } => address_uses(address, visit),
            Instr::Store { mem, src, address, .. } => {
                if let Operand::Reg(src) = src {
                    visit(src, mem.class());
                }
                address_uses(address, visit);
            }
            Instr::Zero { to: value, .. }
            | Instr::IsSubtype { object: value, .. }
            | Instr::CheckRange { value, .. }
            | Instr::Switch { value, .. } => visit(value, Class::Int),
            Instr::Call { callee, window, site } => {
                if let Callee::Closure(closure) = callee {
                    visit(closure, Class::Int);
                }
                consecutive(window, self.arguments_at(site), visit);
            }
            Instr::Return { first } => consecutive(first, &self.results, visit),
            Instr::Const { .. }
            | Instr::Literal { .. }
            | Instr::Alloca { .. }
            | Instr::New { .. }
            | Instr::Fail { .. }
            | Instr::Jump { .. }
            | Instr::Loop
            | Instr::Burn { .. } => {}
        }
    }
}

fn consecutive(first: Reg, classes: &[Class], mut visit: impl FnMut(Reg, Class)) {
    for (position, &class) in classes.iter().enumerate() {
        visit(first.plus(position), class);
    }
}

fn address_uses(address: Address, mut visit: impl FnMut(Reg, Class)) {
    if let Base::Reg(base) = address.base {
        visit(base, Class::Int);
    }
    if let Some(index) = address.index {
        visit(index.reg, Class::Int);
    }
}
