//! Emits single operations on operands. Each folds constants, and gives its result in a new register.

use smallvec::SmallVec;

use super::Words;
use super::builder::{Builder, Label};
use super::places::Location;
use crate::bytecode::{
    BinaryOp, Callee, Condition, Fault, Instr, Literal, Operand, Reg, Region, Routine, ShapeRequest, TaskRoutine,
    UnaryOp,
};
use crate::types::{Class, MAX_LEAVES, Mem};

pub const ZERO: Operand = Operand::Imm(0);
pub const ONE: Operand = Operand::Imm(1);

/// `count` registers from `first`.
pub fn run_of(first: Reg, count: usize) -> Words {
    let word = |position| Operand::Reg(first.plus(position));
    if count <= MAX_LEAVES {
        Words::from_buf_and_len(std::array::from_fn(word), count)
    } else {
        (0..count).map(word).collect()
    }
}

impl Builder {
    pub fn define(&mut self, instr: impl FnOnce(Reg) -> Instr) -> Reg {
        let dst = self.temp();
        self.emit(instr(dst));
        dst
    }

    pub fn assign(&mut self, dst: Reg, class: Class, src: Operand) {
        match src {
            Operand::Reg(src) if src == dst => {}
            Operand::Reg(src) => self.emit(Instr::Move { dst, class, src }),
            Operand::Imm(bits) => self.emit(Instr::Const { dst, class, bits }),
        }
    }

    /// As [`Builder::assign`], where a source at or above `mark` is not needed afterwards.
    pub fn transfer(&mut self, dst: Reg, class: Class, src: Operand, mark: Reg) {
        if !matches!(src, Operand::Reg(src) if src >= mark && src != dst && self.retarget(src, dst)) {
            self.assign(dst, class, src);
        }
    }

    /// Copies an operand into a new register.
    pub fn push(&mut self, class: Class, src: impl Into<Operand>) -> Reg {
        let dst = self.temp();
        self.assign(dst, class, src.into());
        dst
    }

    /// Copies words of class `Int` into new consecutive registers.
    pub fn push_all(&mut self, words: &[Operand]) -> Reg {
        let first = self.top();
        for &word in words {
            self.push(Class::Int, word);
        }
        first
    }

    /// Moves a word to `mark`, and frees the registers above.
    pub fn settle(&mut self, mark: Reg, src: impl Into<Operand>) -> Reg {
        self.transfer(mark, Class::Int, src.into(), mark);
        self.keep(mark, 1);
        mark
    }

    pub fn register(&mut self, class: Class, operand: Operand) -> Reg {
        match operand {
            Operand::Reg(reg) => reg,
            Operand::Imm(_) => self.push(class, operand),
        }
    }

    pub fn unary(&mut self, op: UnaryOp, src: Operand) -> Operand {
        if let Operand::Imm(x) = src
            && let Ok(folded) = op.apply(x)
        {
            return folded.into();
        }
        let src = self.register(op.operand_class(), src);
        self.define(|dst| Instr::Unary { op, dst, src }).into()
    }

    pub fn binary(&mut self, op: BinaryOp, lhs: impl Into<Operand>, rhs: impl Into<Operand>) -> Operand {
        let (lhs, rhs) = (lhs.into(), rhs.into());
        if let (Operand::Imm(x), Operand::Imm(y)) = (lhs, rhs)
            && let Ok(folded) = op.apply(x, y)
        {
            return folded.into();
        }
        let (lhs, rhs) = if matches!(lhs, Operand::Imm(_)) && op.is_commutative() { (rhs, lhs) } else { (lhs, rhs) };
        if let (BinaryOp::Add | BinaryOp::Sub, ZERO) | (BinaryOp::Mul, ONE) = (op, rhs) {
            return lhs;
        }
        let lhs = self.register(op.class(), lhs);
        self.define(|dst| Instr::Binary { op, dst, lhs, rhs }).into()
    }

    pub fn compare(&mut self, condition: Condition, lhs: impl Into<Operand>, rhs: impl Into<Operand>) -> Operand {
        match arrange(condition, lhs.into(), rhs.into()) {
            Ok((condition, lhs, rhs)) => self.define(|dst| Instr::Compare { condition, dst, lhs, rhs }).into(),
            Err(holds) => i64::from(holds).into(),
        }
    }

    pub fn branch(&mut self, condition: Condition, lhs: impl Into<Operand>, rhs: impl Into<Operand>, label: Label) {
        match arrange(condition, lhs.into(), rhs.into()) {
            Ok((condition, lhs, rhs)) => self.branch_on_register(condition, lhs, rhs, label),
            Err(true) => self.jump(label),
            Err(false) => {}
        }
    }

    /// Ends a pass of a counted loop.
    pub fn step(&mut self, counter: Reg, limit: Operand, step: i32, head: Label) {
        let target = self.refer(head);
        self.emit(Instr::Step { counter, limit, step, target });
    }

    pub fn check(&mut self, condition: Condition, lhs: impl Into<Operand>, rhs: impl Into<Operand>, fault: Fault) {
        let (lhs, rhs) = (lhs.into(), rhs.into());
        if arrange(condition, lhs, rhs) != Err(true) {
            let lhs = self.register(Class::Int, lhs);
            self.emit(Instr::Check { condition, lhs, rhs, fault });
        }
    }

    pub fn check_range(&mut self, value: Operand, (low, high): (i64, i64), fault: Fault) {
        if low > high {
            self.emit(Instr::Fail { fault: Fault::EmptyRange });
        } else if !matches!(value, Operand::Imm(value) if (low..=high).contains(&value)) {
            let value = self.register(Class::Int, value);
            self.emit(Instr::CheckRange { value, low, high, fault });
        }
    }

    pub fn literal(&mut self, literal: Literal) -> Reg {
        self.define(|dst| Instr::Literal { dst, literal })
    }

    pub fn text(&mut self, text: &str) -> Reg {
        let text = self.text_id(text);
        self.literal(Literal::Text(text))
    }

    pub fn shape(&mut self, request: ShapeRequest) -> Reg {
        let shape = self.shape_id(request);
        self.literal(Literal::Shape(shape))
    }

    pub fn burn_for_value(&mut self, bytes: u32) {
        if let units @ 1.. = crate::bytecode::fuel_for_value(bytes as usize) {
            self.emit(Instr::Burn { units });
        }
    }

    /// `bytes` is the size of the object's payload.
    pub fn allocate(&mut self, request: ShapeRequest, bytes: u32) -> Reg {
        self.burn_for_value(bytes);
        let shape = self.shape_id(request);
        self.define(|dst| Instr::New { dst, shape })
    }

    pub fn address_of(&mut self, location: Location) -> Reg {
        location.as_register().unwrap_or_else(|| self.define(|dst| Instr::AddressOf { dst, address: location.address }))
    }

    pub fn load(&mut self, mem: Mem, Location { address, region }: Location) -> Reg {
        self.define(|dst| Instr::Load { mem, dst, address, region })
    }

    pub fn store(&mut self, mem: Mem, src: impl Into<Operand>, Location { address, region }: Location) {
        self.emit(Instr::Store { mem, src: src.into(), address, region });
    }

    /// A word of a built-in object that never changes.
    pub fn load_immutable(&mut self, mem: Mem, object: Reg, offset: i32) -> Reg {
        self.load(mem, Location::at(object, offset, Region::Immutable))
    }

    /// Calls a routine, and gives the first of its results, which are the topmost registers.
    pub fn routine(&mut self, routine: Routine, arguments: &[Operand], results: usize) -> Reg {
        let window = self.push_all(arguments);
        self.routine_at(window, routine, results)
    }

    /// As [`Builder::routine`], with the registers from `window` up as its arguments.
    pub fn routine_at(&mut self, window: Reg, routine: Routine, results: usize) -> Reg {
        let integers = |count| SmallVec::<[Class; 16]>::from_elem(Class::Int, count);
        let arguments = integers(self.top().index().saturating_sub(window.index()));
        self.call(Callee::Routine(routine), window, &arguments, &integers(results), &[]);
        window
    }

    pub fn task_routine(&mut self, routine: TaskRoutine, arguments: &[Operand], results: usize) -> Reg {
        self.routine(Routine::Task(routine), arguments, results)
    }
}

/// A comparison with a register on its left, or else its outcome.
fn arrange(condition: Condition, lhs: Operand, rhs: Operand) -> Result<(Condition, Reg, Operand), bool> {
    match (lhs, rhs) {
        (Operand::Reg(lhs), _) => Ok((condition, lhs, rhs)),
        (_, Operand::Reg(rhs)) => Ok((condition.swapped(), rhs, lhs)),
        (Operand::Imm(x), Operand::Imm(y)) => Err(condition.apply(x, y)),
    }
}
