//! The operations on reals that take more than one instruction.

use smallvec::smallvec;
use tercet_engine::bytecode::Float;
use tercet_engine::real;

use super::Builder;
use crate::ir::*;

impl Builder<'_> {
    /// The CPU's own minimum gives `b` if either is a NaN.
    pub(super) fn real_extreme(&mut self, test: Test, float: Float, a: Value, b: Value) -> Value {
        let extreme = self.emit(Op::Select(Condition::new(test, a, b), a, b), float.class());
        if self.function.as_const(b).is_some_and(|bits| !float.decode(bits).is_nan()) {
            return extreme;
        }
        self.emit(Op::Select(Condition::new(Test::Le, b, b), extreme, a), float.class())
    }

    /// Does what [`real::floored_mod`] does, and calls it only for a long quotient.
    pub(super) fn real_mod(&mut self, float: Float, x: Value, y: Value) -> Value {
        let [x, y] = [x, y].map(|operand| self.real_unary(Unary::Convert, operand));
        let ratio = self.binary(Binary::Div, x, y);
        let size = self.real_unary(Unary::Abs, ratio);
        let (limit, nan_unless_finite) = (self.real(real::SHORT_QUOTIENT), self.binary(Binary::Sub, y, y));
        let limit = self.binary(Binary::Add, limit, nan_unless_finite);
        let long = self.guard(Condition::new(Test::Lt, size, limit), 1.0);
        let mut rest = self.mod_by_short_quotient(x, y, ratio);
        if let Some(long) = long {
            let short = self.block;
            self.begin(long);
            let callee = Callee::C(real::floored_mod as *const () as usize);
            let called = self.call(Call::new(callee, "mod", smallvec![x, y], &[Class::F64], Effects::NONE), false)[0];
            let join = self.join([short, self.block]);
            self.begin(join);
            rest = self.function.append(join, Op::Phi([rest, called].into_iter().collect()), Some(Class::F64));
        }
        self.emit(Op::Unary(Unary::Convert, rest), float.class())
    }

    fn mod_by_short_quotient(&mut self, x: Value, y: Value, ratio: Value) -> Value {
        let quotient = self.emit(Op::Unary(Unary::Convert, ratio), Class::Int);
        let quotient = self.real_unary(Unary::Convert, quotient);
        let bits = self.emit(Op::Unary(Unary::Bitcast, y), Class::Int);
        let high = self.binary_with(Binary::And, bits, real::HIGH_PART as i64);
        let high = self.real_unary(Unary::Bitcast, high);
        let low = self.binary(Binary::Sub, y, high);
        let rest = [high, low].into_iter().fold(x, |rest, part| {
            let product = self.binary(Binary::Mul, quotient, part);
            self.binary(Binary::Sub, rest, product)
        });
        let (zero, negated) = (self.real(0.0), self.real_unary(Unary::Neg, rest));
        let along_y = self.emit(Op::Select(Condition::new(Test::Lt, y, zero), negated, rest), Class::F64);
        let correction = self.emit(Op::Select(Condition::new(Test::Lt, along_y, zero), y, zero), Class::F64);
        self.binary(Binary::Add, rest, correction)
    }

    fn real(&mut self, value: f64) -> Value {
        self.function.constant(value.to_bits() as i64, Class::F64)
    }

    fn real_unary(&mut self, kind: Unary, operand: Value) -> Value {
        self.emit(Op::Unary(kind, operand), Class::F64)
    }
}
