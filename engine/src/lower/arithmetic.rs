//! Arithmetic on integers, reals and small sets, and the library's procedures that are single instructions.

use super::Lowerer;
use super::operations::{ONE, ZERO};
use crate::bytecode::{BinaryOp, Condition, Fault, Float, Intrinsic, Operand, UnaryOp};
use crate::typed::{self, Arithmetic, Expr, ExprKind, Step};
use crate::types::{Class, Conversion, Type, TypeId};

impl Lowerer<'_> {
    pub fn float_of(&self, ty: TypeId) -> Float {
        if self.types().concrete(ty) == TypeId::REAL32 { Float::F32 } else { Float::F64 }
    }

    pub fn unary(&mut self, op: typed::UnaryOp, operand: &Expr<'_>) -> Operand {
        use typed::UnaryOp::*;
        let (value, float) = (self.scalar(operand), self.float_of(operand.ty));
        let (is_real, checks) = (self.types().is_real(operand.ty), self.is_script());
        let (op, value) = match op {
            Not => return self.code.binary(BinaryOp::Xor, value, ONE),
            Negate if is_real => (UnaryOp::FNeg(float), value),
            Negate => (if checks { UnaryOp::NegChecked } else { UnaryOp::Neg }, value),
            Abs if is_real => (UnaryOp::FAbs(float), value),
            Abs => (if checks { UnaryOp::AbsChecked } else { UnaryOp::Abs }, value),
            _ if !is_real => return value,
            Trunc => (UnaryOp::FloatToInt(float), value),
            Floor => (UnaryOp::FloatToInt(float), self.code.unary(UnaryOp::Floor(float), value)),
            Ceiling => (UnaryOp::FloatToInt(float), self.code.unary(UnaryOp::Ceil(float), value)),
            Round => return self.round(float, value),
        };
        self.code.unary(op, value)
    }

    /// Twice the fraction, which is exact, truncates to the step away from zero. Adding a half first would round.
    fn round(&mut self, float: Float, value: Operand) -> Operand {
        let whole = self.code.unary(UnaryOp::FloatToInt(float), value);
        let back = self.code.unary(UnaryOp::IntToFloat(float), whole);
        let fraction = self.code.binary(BinaryOp::FSub(float), value, back);
        let twice = self.code.binary(BinaryOp::FAdd(float), fraction, fraction);
        let step = self.code.unary(UnaryOp::FloatToInt(float), twice);
        self.code.binary(BinaryOp::Add, whole, step)
    }

    pub fn chain(&mut self, ty: TypeId, first: &Expr<'_>, steps: &[Step<'_>]) -> Operand {
        let (mark, class) = (self.code.top(), self.class_of(ty));
        let mut total = self.scalar(first);
        for step in steps {
            let operand = self.scalar(&step.operand);
            self.code.span = step.span;
            total = self.apply(step.operator, ty, total, operand);
            if matches!(total, Operand::Reg(reg) if reg >= mark) {
                self.code.transfer(mark, class, total, mark);
                total = mark.into();
                self.code.keep(mark, 1);
            } else {
                self.code.release(mark);
            }
        }
        total
    }

    fn apply(&mut self, operator: Arithmetic, ty: TypeId, lhs: Operand, rhs: Operand) -> Operand {
        use Arithmetic::*;
        let float = self.float_of(ty);
        let op = match (self.kind(ty), operator) {
            (Type::Set(_), Add) => BinaryOp::Or,
            (Type::Set(_), Multiply) => BinaryOp::And,
            (Type::Set(_), Subtract) => {
                let others = self.code.unary(UnaryOp::Not, rhs);
                return self.code.binary(BinaryOp::And, lhs, others);
            }
            (Type::Set(_), _) => BinaryOp::Xor,
            (Type::Real | Type::Real32 | Type::Extended, _) => match operator {
                Add => BinaryOp::FAdd(float),
                Subtract => BinaryOp::FSub(float),
                Multiply => BinaryOp::FMul(float),
                Divide | Div => BinaryOp::FDiv(float),
                Min => BinaryOp::FMin(float),
                Max => BinaryOp::FMax(float),
                Mod => BinaryOp::FMod(float),
            },
            _ => match (operator, self.is_script()) {
                (Add, true) => BinaryOp::AddChecked,
                (Add, false) => BinaryOp::Add,
                (Subtract, true) => BinaryOp::SubChecked,
                (Subtract, false) => BinaryOp::Sub,
                (Multiply, true) => BinaryOp::MulChecked,
                (Multiply, false) => BinaryOp::Mul,
                (Div | Divide, true) => BinaryOp::DivChecked,
                (Div | Divide, false) => BinaryOp::Div,
                (Mod, _) => BinaryOp::Mod,
                (Min, _) => BinaryOp::Min,
                (Max, _) => BinaryOp::Max,
            },
        };
        match (op, rhs) {
            // Division floors, so by a power of two it is a shift or a mask for negative numbers too.
            (BinaryOp::Div | BinaryOp::DivChecked, Operand::Imm(divisor @ 2..)) if divisor.count_ones() == 1 => {
                self.code.binary(BinaryOp::ShiftRightSigned, lhs, i64::from(divisor.ilog2()))
            }
            (BinaryOp::Mod, Operand::Imm(divisor @ 1..)) if divisor.count_ones() == 1 => {
                self.code.binary(BinaryOp::And, lhs, divisor - 1)
            }
            _ => self.code.binary(op, lhs, rhs),
        }
    }

    /// The least and the greatest value that an ordinal expression can have, as far as a glance shows.
    fn range(&self, expr: &Expr<'_>) -> (i64, i64) {
        let known = match expr.kind {
            ExprKind::Int(value) => Some((value, value)),
            ExprKind::Variable(variable) => self.variables[variable].range,
            ExprKind::Convert(Conversion::None, inner) => Some(self.range(inner)),
            ExprKind::Chain {
                first,
                steps: [Step { operator, operand: Expr { kind: ExprKind::Int(by), .. }, .. }],
            } => {
                let (low, high) = self.range(first);
                match operator {
                    Arithmetic::Add => low.checked_add(*by).zip(high.checked_add(*by)),
                    Arithmetic::Subtract => low.checked_sub(*by).zip(high.checked_sub(*by)),
                    Arithmetic::Mod if *by > 0 => Some((0, by - 1)),
                    _ => None,
                }
            }
            _ => None,
        };
        known.unwrap_or_else(|| self.bounds(expr.ty))
    }

    /// A variable's register, and the constant that the expression adds to it.
    pub fn as_offset(&self, expr: &Expr<'_>) -> Option<(Operand, i64)> {
        let ExprKind::Chain { first, steps: [step] } = expr.kind else { return None };
        let offset = match (step.operator, step.operand.kind) {
            (Arithmetic::Add, ExprKind::Int(by)) => by,
            (Arithmetic::Subtract, ExprKind::Int(by)) => by.checked_neg()?,
            _ => return None,
        };
        // Where nothing is known of the variable, the sum may overflow.
        let (least, greatest) = self.range(first);
        least.checked_add(offset).and(greatest.checked_add(offset))?;
        Some((self.at_hand(first)?, offset))
    }

    pub fn is_within(&self, expr: &Expr<'_>, (low, high): (i64, i64)) -> bool {
        let (least, greatest) = self.range(expr);
        low <= least && greatest <= high && least <= greatest
    }

    /// Checks `value`, which `expr` gave, unless it cannot be outside the bounds.
    pub fn check_within(&mut self, expr: &Expr<'_>, value: Operand, bounds: (i64, i64), fault: Fault) {
        if !self.is_within(expr, bounds) {
            self.code.check_range(value, bounds, fault);
        }
    }

    pub fn intrinsic(&mut self, intrinsic: Intrinsic, operands: &[Operand]) -> Operand {
        match intrinsic {
            Intrinsic::Identity => operands[0],
            Intrinsic::Unary(op) => self.code.unary(op, operands[0]),
            Intrinsic::Chain(first, second) => {
                let between = self.code.unary(first, operands[0]);
                self.code.unary(second, between)
            }
            Intrinsic::Binary(op) => self.code.binary(op, operands[0], operands[1]),
            Intrinsic::Compare(condition) => self.code.compare(condition, operands[0], operands[1]),
            Intrinsic::Shift(op) => self.shift(op, operands[0], operands[1]),
        }
    }

    fn shift(&mut self, op: BinaryOp, value: Operand, count: Operand) -> Operand {
        if let Operand::Imm(0..64) = count {
            return self.code.binary(op, value, count);
        }
        let (result, end) = (self.code.top(), self.code.label());
        let shifted = self.code.binary(op, value, count);
        self.code.settle(result, shifted);
        self.code.branch(Condition::BELOW, count, 64, end);
        let emptied = if op == BinaryOp::ShiftRightSigned { self.code.binary(op, value, 63) } else { ZERO };
        self.code.transfer(result, Class::Int, emptied, result);
        self.code.bind(end);
        result.into()
    }
}
