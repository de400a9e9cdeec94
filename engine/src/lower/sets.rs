//! Sets. One of up to 64 members is a word, whose arithmetic is in `arithmetic.rs`; the others lie in memory.

use super::Lowerer;
use super::builder::Label;
use super::operations::{ONE, ZERO};
use super::places::{Location, Place};
use super::values::single;
use crate::bytecode::{BinaryOp, Condition, Fault, Operand, Reg, Routine, UnaryOp};
use crate::constant::Const;
use crate::typed::{Arithmetic, Comparison, Expr, ExprKind, Step};
use crate::types::{Class, Mem, Type, TypeId};

/// A constant set of more bytes is not stored for a test of membership, if it has only so many ranges.
const LARGEST_TABLE: u64 = 4096;
const MOST_TESTED_RANGES: usize = 16;

type Members<'a> = &'a [(Expr<'a>, Option<Expr<'a>>)];

impl Lowerer<'_> {
    fn member_bounds(&self, set: TypeId) -> (i64, i64) {
        let &Type::Set(element) = self.kind(set) else { unreachable!("the type is a set") };
        self.bounds(element)
    }

    fn set_words(&self, set: TypeId) -> Operand {
        i64::from(self.size(set) / 8).into()
    }

    /// Evaluates and checks the members, and gives `include` the first and last bit of each.
    fn for_members(&mut self, ty: TypeId, members: Members<'_>, mut include: impl FnMut(&mut Self, Operand, Operand)) {
        let (mark, bounds) = (self.code.top(), self.member_bounds(ty));
        for (first, last) in members {
            let (low, is_empty) = (self.scalar(first), self.code.label());
            let high = last.as_ref().map(|last| (last, self.scalar(last)));
            if let Some((last, high)) = high {
                self.code.branch(Condition::GT, low, high, is_empty);
                self.check_within(last, high, bounds, Fault::Range);
            }
            self.check_within(first, low, bounds, Fault::Range);
            let low = self.code.binary(BinaryOp::Sub, low, bounds.0);
            let high = high.map_or(low, |(_, high)| self.code.binary(BinaryOp::Sub, high, bounds.0));
            include(self, low, high);
            self.code.bind(is_empty);
            self.code.release(mark);
        }
    }

    fn include_in_word(&mut self, set: Reg, low: Operand, high: Operand) {
        let bits = if low == high {
            self.code.binary(BinaryOp::ShiftLeft, ONE, low)
        } else {
            let past_high = self.code.binary(BinaryOp::ShiftLeft, 2, high);
            let at_low = self.code.binary(BinaryOp::ShiftLeft, ONE, low);
            self.code.binary(BinaryOp::Sub, past_high, at_low)
        };
        let both = self.code.binary(BinaryOp::Or, set, bits);
        self.code.transfer(set, Class::Int, both, set);
    }

    fn include_in_memory(&mut self, set: Location, low: Operand, high: Operand) {
        let address = self.code.address_of(set);
        self.code.routine(Routine::SetInclude, &[address.into(), low, high], 0);
    }

    pub fn small_set(&mut self, ty: TypeId, members: Members<'_>) -> Reg {
        let set = self.code.push(Class::Int, ZERO);
        self.for_members(ty, members, |this, low, high| this.include_in_word(set, low, high));
        set
    }

    pub fn store_set(&mut self, to: Location, ty: TypeId, members: Members<'_>) {
        self.clear(to, self.size(ty));
        self.for_members(ty, members, |this, low, high| this.include_in_memory(to, low, high));
    }

    pub fn store_set_chain(&mut self, to: Location, ty: TypeId, first: &Expr<'_>, steps: &[Step<'_>]) {
        self.initialise(to, ty, first);
        let total = Operand::Reg(self.code.address_of(to));
        let mark = self.code.top();
        for step in steps {
            let operand = self.word_form_of(&step.operand, ty, false);
            let routine = match step.operator {
                Arithmetic::Add => Routine::SetUnion,
                Arithmetic::Subtract => Routine::SetDifference,
                Arithmetic::Multiply => Routine::SetIntersection,
                _ => Routine::SetSymmetricDifference,
            };
            self.code.routine(routine, &[total, total, operand, self.set_words(ty)], 0);
            self.code.release(mark);
        }
    }

    /// 1 if the set has the bit, which is one of its type's, else 0.
    fn test_bit(&mut self, set: Place, ty: TypeId, bit: Operand) -> Operand {
        let word = match set {
            Place::Memory(start) if !self.in_registers(ty) => {
                let index = self.code.binary(BinaryOp::ShiftRight, bit, 6);
                let word = self.index_from(start, TypeId::INTEGER, index, 0);
                self.code.load(Mem::I64, word).into()
            }
            _ => self.read(set, ty)[0],
        };
        let shifted = self.code.binary(BinaryOp::ShiftRight, word, bit);
        self.code.binary(BinaryOp::And, shifted, ONE)
    }

    pub fn set_contains(&mut self, member: &Expr<'_>, set: &Expr<'_>) -> Operand {
        let (value, (first, last)) = (self.scalar(member), self.member_bounds(set.ty));
        if let ExprKind::Constant(constant) = set.kind
            && self.types().layout(set.ty).size > LARGEST_TABLE
            && let Const::Set(members) = &self.tree.constants[constant]
            && let Some(ranges) = members.ranges(MOST_TESTED_RANGES)
        {
            return self.is_in_ranges(value, first, &ranges);
        }
        let place = self.place(set);
        let bit = self.code.binary(BinaryOp::Sub, value, first);
        if self.is_within(member, (first, last)) {
            return self.test_bit(place, set.ty, bit);
        }
        let (result, end) = (self.code.push(Class::Int, ZERO), self.code.label());
        let count = if first <= last { last - first + 1 } else { 0 };
        self.code.branch(Condition::ABOVE_EQ, bit, count, end);
        let found = self.test_bit(place, set.ty, bit);
        self.code.settle(result, found);
        self.code.bind(end);
        result.into()
    }

    /// The ranges count from `first`.
    fn is_in_ranges(&mut self, value: Operand, first: i64, ranges: &[(usize, usize)]) -> Operand {
        let (result, end) = (self.code.push(Class::Int, ONE), self.code.label());
        for &(low, high) in ranges {
            let offset = self.code.binary(BinaryOp::Sub, value, first + low as i64);
            self.code.branch(Condition::BELOW_EQ, offset, (high - low) as i64, end);
            self.code.keep(result, 1);
        }
        self.code.assign(result, Class::Int, ZERO);
        self.code.bind(end);
        result.into()
    }

    pub fn branch_on_inclusion(&mut self, how: Comparison, lhs: &Expr<'_>, rhs: &Expr<'_>, when: bool, target: Label) {
        let ty = lhs.ty;
        let (left, right) = (self.word_form_of(lhs, ty, self.has_effects(rhs)), self.word_form_of(rhs, ty, false));
        let (part, whole) =
            if matches!(how, Comparison::Less | Comparison::LessEqual) { (left, right) } else { (right, left) };
        self.branch_on_all(false, when, target, |this, fails| {
            if matches!(how, Comparison::Less | Comparison::Greater) {
                this.branch_on_subset(ty, whole, part, true, fails);
            }
            this.branch_on_subset(ty, part, whole, when, target);
        });
    }

    fn branch_on_subset(&mut self, ty: TypeId, part: Operand, whole: Operand, when: bool, target: Label) {
        if self.in_registers(ty) {
            let outside = self.code.unary(UnaryOp::Not, whole);
            let extra = self.code.binary(BinaryOp::And, part, outside);
            self.branch_on_word(extra, !when, target);
        } else {
            let is_subset = self.code.routine(Routine::SetSubset, &[part, whole, self.set_words(ty)], 1);
            self.branch_on_word(is_subset, when, target);
        }
    }

    /// The same members in a set over another range.
    pub fn convert_set(&mut self, set: &Expr<'_>, ty: TypeId) -> Place {
        let ((first, last), bounds) = (self.member_bounds(set.ty), self.member_bounds(ty));
        let source = self.place(set);
        let word = self.code.push(Class::Int, ZERO);
        let memory = (!self.in_registers(ty)).then(|| self.temporary(ty));
        if let Some(memory) = memory {
            self.clear(memory, self.size(ty));
        }
        if first <= last {
            let (bit, absent) = (self.code.push(Class::Int, ZERO), self.code.label());
            let head = self.code.loop_head();
            let is_member = self.test_bit(source, set.ty, bit.into());
            self.branch_on_word(is_member, false, absent);
            let member = self.code.binary(BinaryOp::Add, bit, first);
            self.code.check_range(member, bounds, Fault::Range);
            let new_bit = self.code.binary(BinaryOp::Sub, member, bounds.0);
            match memory {
                Some(memory) => self.include_in_memory(memory, new_bit, new_bit),
                None => self.include_in_word(word, new_bit, new_bit),
            }
            self.code.bind(absent);
            self.code.step(bit, (last - first).into(), 1, head);
        }
        memory.map_or_else(|| Place::Words(single(word)), Place::Memory)
    }
}
