//! One procedure's code as it grows: registers, labels and handlers.
//!
//! Instructions that nothing can reach are dropped, so lowering never has to ask whether it is in dead code.
//!
//! ```text
//! | parameters | frame variables | registers and windows |
//! ```
//!
//! Frame variables and registers are two stacks. How many slots the first needs is known only at the end, so until
//! then registers are numbered as if it were empty.

use hashbrown::HashMap;

use crate::bytecode::{
    Binding, CallSite, Callee, Code, Condition, DynamicSite, DynamicSiteId, Fault, Handler, Instr, Operand, Pc, Reg,
    ShapeId, ShapeRequest, SiteId, SwitchTable, TableId, TextId,
};
use crate::source::Span;
use crate::types::Class;

/// Until [`Builder::finish`], the target of a jump is the number of its label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(Pc);

struct LabelState {
    pc: Pc,
    is_used: bool,
    /// What holds at all the jumps to it so far.
    not_nil: RegisterSet,
}

/// Bit `i` stands for register `i`. Nothing is known of the higher ones.
type RegisterSet = u64;

fn only(reg: Reg) -> RegisterSet {
    1u64.checked_shl(reg.0.into()).unwrap_or(0)
}

fn below(reg: Reg) -> RegisterSet {
    only(reg).wrapping_sub(1)
}

/// The most slots that a frame can have.
pub const MAX_FRAME: u32 = u16::MAX as u32;

const MOST_COPIED: usize = 1 << 16;

/// Empty, but with the room that an earlier procedure needed.
#[derive(Default)]
pub struct Buffers {
    instrs: Vec<Instr>,
    spans: Vec<Span>,
    labels: Vec<LabelState>,
}

#[derive(Default)]
pub struct Builder {
    code: Code,
    labels: Vec<LabelState>,
    shapes: HashMap<ShapeRequest, ShapeId>,
    /// The first free slot.
    top: u32,
    /// How many slots the frame variables take now, and the most that they have taken.
    variable_slots: u32,
    most_variable_slots: u32,
    is_dead: bool,
    /// Where the latest label stands. The instructions from there on run only one after the other.
    block_start: usize,
    /// Whether the last instruction that may raise is covered by the last of the code's handlers.
    is_covered: bool,
    not_nil: RegisterSet,
    /// The variables that are never assigned, so that what is known of them holds inside a loop too.
    unchanging: RegisterSet,
    /// The most instructions that it may have. Those beyond are dropped, and then the code must be.
    pub room: usize,
    is_full: bool,
    /// The place in the source of what is emitted.
    pub span: Span,
    /// Where failures of what is emitted go.
    pub handler: Option<Label>,
}

impl Builder {
    pub fn new(parameters: Vec<Class>, results: Vec<Class>, span: Span, buffers: Buffers) -> Builder {
        let top = parameters.len() as u32;
        let frame_size = top.max(results.len() as u32);
        let Buffers { instrs, spans, labels } = buffers;
        let code = Code { instrs, spans, parameters, results, frame_size, ..Code::default() };
        Builder { code, labels, top, span, ..Builder::default() }
    }

    /// The first free register. Code that has run out of them goes on with wrong ones, and is refused at the end.
    pub fn top(&self) -> Reg {
        Reg(self.top.min(MAX_FRAME) as u16)
    }

    pub fn temp(&mut self) -> Reg {
        self.temps(1)
    }

    pub fn temps(&mut self, count: usize) -> Reg {
        let first = self.top();
        self.top += count as u32;
        self.code.frame_size = self.code.frame_size.max(self.top);
        first
    }

    /// Frees the registers from `mark` up.
    pub fn release(&mut self, mark: Reg) {
        self.top = mark.0.into();
        self.unchanging &= below(mark);
    }

    /// Keeps `count` registers from `mark` and frees the rest.
    pub fn keep(&mut self, mark: Reg, count: usize) {
        self.release(mark);
        self.temps(count);
    }

    pub fn variable_slots(&self) -> u32 {
        self.variable_slots
    }

    /// Ends the frame variables that were begun since they took this many slots.
    pub fn release_variables(&mut self, slots: u32) {
        self.variable_slots = slots;
    }

    /// The address of a new frame variable, in a new register.
    pub fn alloca(&mut self, bytes: u32) -> Reg {
        let words = bytes.div_ceil(8).max(1);
        let slot = Reg(self.code.parameters.len() as u16).plus(self.variable_slots as usize);
        self.variable_slots += words;
        self.most_variable_slots = self.most_variable_slots.max(self.variable_slots);
        self.define(|dst| Instr::Alloca { dst, slot, words: words as u16 })
    }

    /// Whether these are registers that will still follow one another in the finished code.
    pub fn are_consecutive(&self, words: &[Operand]) -> bool {
        let continues = |pair: &[Operand]| match *pair {
            [Operand::Reg(one), Operand::Reg(next)] => {
                next == one.plus(1) && next.index() != self.code.parameters.len()
            }
            _ => false,
        };
        matches!(words.first(), Some(Operand::Reg(_))) && words.windows(2).all(continues)
    }

    pub fn mark_unchanging(&mut self, variable: Reg) {
        self.unchanging |= only(variable);
    }

    /// Whether it is full for want of memory.
    pub fn is_starved(&self) -> bool {
        self.is_full && self.code.instrs.len() < self.room
    }

    pub fn is_full(&self) -> bool {
        self.is_full
    }

    pub fn is_reachable(&self) -> bool {
        !self.is_dead
    }

    pub fn emit(&mut self, instr: Instr) {
        if self.is_full
            || self.code.instrs.len() >= self.room
            || self.code.instrs.try_reserve(2).is_err()
            || self.code.spans.try_reserve(2).is_err()
        {
            (self.is_full, self.is_dead) = (true, true);
        }
        if self.is_dead {
            return;
        }
        if let Instr::Copy { bytes, .. } | Instr::Zero { bytes, .. } = instr {
            self.burn_for_value(bytes);
        }
        if self.not_nil != 0 {
            let mut kept = instr.clobbers_from().map_or(!0, below);
            self.code.defs(&instr, |reg, _| kept &= !only(reg));
            self.not_nil = match instr {
                Instr::Move { dst, src, .. } if self.not_nil & only(src) != 0 => self.not_nil | only(dst),
                _ => self.not_nil & kept,
            };
        }
        if instr.may_raise() {
            self.cover();
        }
        if let Instr::New { dst, .. } | Instr::NewClosure { dst, .. } | Instr::Literal { dst, .. } = instr {
            self.not_nil |= only(dst);
        }
        self.is_dead = !instr.falls_through();
        self.code.instrs.push(instr);
        self.code.spans.push(self.span);
    }

    /// Sends failures of the next instruction to the handler.
    fn cover(&mut self) {
        let pc = self.code.instrs.len() as Pc;
        let was_covered = std::mem::replace(&mut self.is_covered, self.handler.is_some());
        let Some(handler) = self.handler else { return };
        let target = self.refer(handler);
        match self.code.handlers.last_mut() {
            Some(last) if was_covered && last.target == target => last.end = pc + 1,
            _ => self.code.handlers.push(Handler { start: pc, end: pc + 1, target }),
        }
    }

    /// Makes the last instruction write to `to` in place of `from`, which nothing else reads, if it can.
    pub fn retarget(&mut self, from: Reg, to: Reg) -> bool {
        let Some(
            Instr::Const { dst, .. }
            | Instr::Move { dst, .. }
            | Instr::Literal { dst, .. }
            | Instr::Unary { dst, .. }
            | Instr::Binary { dst, .. }
            | Instr::Compare { dst, .. }
            | Instr::AddressOf { dst, .. }
            | Instr::Load { dst, .. }
            | Instr::New { dst, .. }
            | Instr::NewClosure { dst, .. }
            | Instr::IsSubtype { dst, .. },
        ) = self.code.instrs[self.block_start..].last_mut()
        else {
            return false;
        };
        if *dst != from || self.is_dead {
            return false;
        }
        *dst = to;
        let gained = if self.not_nil & only(from) != 0 { only(to) } else { 0 };
        self.not_nil = self.not_nil & !only(from) & !only(to) | gained;
        true
    }

    /// Says that a register is not nil, because a copy of it has been checked.
    pub fn assume_not_nil(&mut self, reference: Reg) {
        self.not_nil |= only(reference);
    }

    pub fn check_not_nil(&mut self, reference: Reg, fault: Fault) {
        if self.not_nil & only(reference) == 0 {
            self.emit(Instr::Check { condition: Condition::NE, lhs: reference, rhs: Operand::Imm(0), fault });
            self.not_nil |= only(reference);
        }
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(LabelState { pc: 0, is_used: false, not_nil: !0 });
        Label(self.labels.len() as Pc - 1)
    }

    pub fn is_used(&self, label: Label) -> bool {
        self.labels[label.0 as usize].is_used
    }

    /// The target for an instruction that is about to jump to `label`.
    pub fn refer(&mut self, label: Label) -> Pc {
        if !self.is_dead {
            let state = &mut self.labels[label.0 as usize];
            state.is_used = true;
            state.not_nil &= self.not_nil;
        }
        label.0
    }

    /// Places a label that all jumps to it have been emitted for.
    pub fn bind(&mut self, label: Label) {
        if !self.is_used(label) {
            return;
        }
        self.drop_jump_to(label);
        self.block_start = self.code.instrs.len();
        let state = &mut self.labels[label.0 as usize];
        state.pc = self.block_start as Pc;
        self.not_nil = state.not_nil & if self.is_dead { !0 } else { self.not_nil };
        self.is_dead = false;
    }

    /// Removes a jump to the next instruction, or one that a branch merely skips.
    fn drop_jump_to(&mut self, Label(next): Label) {
        match &mut self.code.instrs[self.block_start..] {
            [.., Instr::Jump { target }] if *target == next => {}
            [.., Instr::Branch { condition, target, .. }, Instr::Jump { target: beyond }] if *target == next => {
                (*condition, *target) = (condition.negated(), *beyond);
            }
            _ => return,
        }
        self.code.instrs.pop();
        self.code.spans.pop();
    }

    /// Begins a loop, and gives the label that its backward jumps go to.
    pub fn loop_head(&mut self) -> Label {
        let head = self.label();
        self.block_start = self.code.instrs.len();
        self.labels[head.0 as usize].pc = self.block_start as Pc;
        self.not_nil &= self.unchanging;
        self.emit(Instr::Loop);
        head
    }

    pub fn jump(&mut self, label: Label) {
        let target = self.refer(label);
        self.emit(Instr::Jump { target });
    }

    pub fn branch_on_register(&mut self, condition: Condition, lhs: Reg, rhs: Operand, label: Label) {
        let tested = if rhs == Operand::Imm(0) { only(lhs) } else { 0 };
        let before = self.not_nil;
        self.not_nil |= if condition == Condition::NE { tested } else { 0 };
        let target = self.refer(label);
        self.not_nil = before | if condition == Condition::EQ { tested } else { 0 };
        self.emit(Instr::Branch { condition, lhs, rhs, target });
    }

    pub fn switch(&mut self, value: Reg, low: i64, targets: &[Label], default: Label) {
        if self.is_dead {
            return;
        }
        let targets = targets.iter().map(|&label| self.refer(label)).collect();
        let default = self.refer(default);
        self.code.tables.push(SwitchTable { low, targets, default });
        self.emit(Instr::Switch { value, table: TableId(self.code.tables.len() as u32 - 1) });
    }

    /// Calls with the arguments that lie from `window`, and leaves the results there as the topmost registers.
    pub fn call(&mut self, callee: Callee, window: Reg, arguments: &[Class], results: &[Class], bindings: &[Binding]) {
        if !self.is_dead {
            let site = CallSite {
                arguments: append(&mut self.code.classes, arguments),
                results: append(&mut self.code.classes, results),
                bindings: append(&mut self.code.bindings, bindings),
            };
            self.code.sites.push(site);
            self.emit(Instr::Call { callee, window, site: SiteId(self.code.sites.len() as u32 - 1) });
        }
        self.keep(window, results.len());
    }

    pub fn text_id(&mut self, text: &str) -> TextId {
        self.code.texts.push(text.into());
        TextId(self.code.texts.len() as u32 - 1)
    }

    pub fn shape_id(&mut self, request: ShapeRequest) -> ShapeId {
        *self.shapes.entry(request).or_insert_with_key(|request| {
            self.code.shapes.push(request.clone());
            ShapeId(self.code.shapes.len() as u32 - 1)
        })
    }

    pub fn dynamic_site_id(&mut self, site: DynamicSite) -> DynamicSiteId {
        self.code.dynamic_sites.push(site);
        DynamicSiteId(self.code.dynamic_sites.len() as u32 - 1)
    }

    pub fn finish(self) -> (Code, Buffers) {
        let Builder { mut code, mut labels, most_variable_slots, .. } = self;
        if most_variable_slots > 0 {
            let parameters = code.parameters.len();
            code.frame_size += most_variable_slots;
            for instr in &mut code.instrs {
                instr.rename(|reg| if reg.index() < parameters { reg } else { reg.plus(most_variable_slots as usize) });
            }
        }
        let resolve = |target: &mut Pc| *target = labels[*target as usize].pc;
        code.handlers.iter_mut().for_each(|handler| resolve(&mut handler.target));
        for table in &mut code.tables {
            table.targets.iter_mut().chain([&mut table.default]).for_each(resolve);
        }
        // Backwards, so that a jump ahead finds its target already final, and can go where that goes.
        for pc in (0..code.instrs.len()).rev() {
            let (earlier, later) = code.instrs.split_at_mut(pc + 1);
            let instr = &mut earlier[pc];
            let is_jump = matches!(instr, Instr::Jump { .. });
            let (Instr::Jump { target } | Instr::Branch { target, .. } | Instr::Step { target, .. }) = instr else {
                continue;
            };
            resolve(target);
            match (*target as usize).checked_sub(pc + 1).and_then(|ahead| later.get(ahead)) {
                Some(&Instr::Jump { target: next }) => *target = next,
                Some(&ending @ Instr::Return { .. }) if is_jump => *instr = ending,
                _ => {}
            }
        }
        labels.clear();
        let buffers = Buffers { instrs: vacate(&mut code.instrs), spans: vacate(&mut code.spans), labels };
        (code, buffers)
    }
}

/// Leaves the items no room to spare, and gives a vector with the room that they had, unless that is large.
fn vacate<T: Copy>(items: &mut Vec<T>) -> Vec<T> {
    if items.len() > MOST_COPIED {
        items.shrink_to_fit();
        return Vec::new();
    }
    let exact = items.to_vec();
    items.clear();
    std::mem::replace(items, exact)
}

fn append<T: Copy>(pool: &mut Vec<T>, items: &[T]) -> std::ops::Range<u32> {
    pool.extend_from_slice(items);
    (pool.len() - items.len()) as u32..pool.len() as u32
}
