//! Translates one instruction.

use hashbrown::HashMap;
use smallvec::smallvec;
use tercet_engine::bytecode::{self, BinaryOp, FloatTest, Instr, IntTest, Operand, Pc, Reg, SwitchTable, UnaryOp};
use tercet_engine::runtime::abi;

use super::Builder;
use super::outline::Outline;
use crate::ir::*;

impl Builder<'_> {
    pub(super) fn instruction(&mut self, outline: &Outline, instr: &Instr) {
        match *instr {
            Instr::Check { condition, lhs, rhs, fault } => {
                let (condition, _) = self.condition(condition, lhs, rhs);
                self.check(condition, fault, &[condition.a, condition.b]);
            }
            Instr::CheckRange { value, low, high, fault } => self.check_range(value, low, high, fault),
            Instr::Fail { fault } => self.fail(Some(fault), &[]),
            Instr::Store { mem, src, address, region } => {
                let (value, address) = (self.operand(src, mem.class()), self.access(address, region, mem));
                self.perform(Op::Store(mem, address, value));
            }
            Instr::Copy { to, from, bytes, has_references } => {
                let [to, from] = [to, from].map(|register| self.get(register, Class::Int));
                self.copy(to, from, bytes, has_references);
            }
            Instr::Zero { to, bytes } => {
                let to = self.get(to, Class::Int);
                self.zero(to, bytes);
            }
            Instr::IsSubtype { dst, object, shape } => self.is_subtype(dst, object, shape),
            Instr::Jump { target } => self.go_to(self.frames.len() - 1, target),
            Instr::Branch { condition, lhs, rhs, target } => {
                let (condition, agrees) = self.condition(condition, lhs, rhs);
                let next = self.frame().pc + 1;
                self.branch(outline, condition, if agrees { [target, next] } else { [next, target] });
            }
            Instr::Switch { value, table } => self.switch(value, &outline.code[table]),
            Instr::Step { counter, limit, step, target } => {
                let (old, limit) = (self.get(counter, Class::Int), self.operand(limit, Class::Int));
                let new = self.binary_with(Binary::Add, old, step.into());
                self.set(counter, new);
                let is_short = Condition::new(if step > 0 { Test::Lt } else { Test::Gt }, old, limit);
                self.branch(outline, is_short, [target, self.frame().pc + 1]);
            }
            Instr::Loop => {
                if std::mem::take(&mut self.polls_next_loop) {
                    let site = self.site();
                    self.perform(Op::Poll(site));
                }
                self.burn_fuel();
            }
            Instr::Burn { units } if self.runtime.fuel().is_some() => {
                let burn = WindowFunction { address: abi::burn as *const () as usize, data: units as usize };
                self.call(Call::new(Callee::Window(burn), "burn", smallvec![], &[], Effects::NONE), true);
            }
            Instr::Burn { .. } => {}
            Instr::Call { callee, window, site } => self.call_instruction(outline, callee, window, site),
            Instr::Return { first } => self.return_from(outline, first),
            _ => {
                let (register, value) = self.definition(instr);
                self.set(register, value);
            }
        }
    }

    /// An instruction that sets one register and goes on to the next.
    fn definition(&mut self, instr: &Instr) -> (Reg, Value) {
        match *instr {
            Instr::Const { dst, class, bits } => (dst, self.function.constant(bits, class)),
            Instr::Move { dst, class, src } => (dst, self.get(src, class)),
            Instr::Literal { dst, literal } => (dst, self.literal(literal)),
            Instr::Unary { op, dst, src } => {
                let operand = self.get(src, op.operand_class());
                (dst, self.unary_operation(op, operand))
            }
            Instr::Binary { op, dst, lhs, rhs } => {
                let (a, b) = (self.get(lhs, op.class()), self.operand(rhs, op.class()));
                (dst, self.binary_operation(op, a, b))
            }
            Instr::Compare { condition, dst, lhs, rhs } => {
                let (condition, agrees) = self.condition(condition, lhs, rhs);
                let truth = self.emit(Op::Compare(condition), Class::Int);
                (dst, self.binary_with(Binary::Xor, truth, i64::from(!agrees)))
            }
            Instr::AddressOf { dst, address } => {
                let address = self.address(address);
                (dst, self.emit(Op::Address(address), Class::Int))
            }
            Instr::Load { mem, dst, address, region } => {
                let address = self.access(address, region, mem);
                (dst, self.emit(Op::Load(mem, address), mem.class()))
            }
            Instr::Alloca { dst, slot, words } => (dst, self.variable(slot, words, false)),
            Instr::New { dst, shape } => {
                let shape = self.frame().linked.shape(shape);
                (dst, self.allocate(shape))
            }
            Instr::NewClosure { dst, procedure, environment, is_local } => {
                let (environment, is_local) = (self.get(environment, Class::Int), self.operand(is_local, Class::Int));
                (dst, self.new_closure(procedure, environment, is_local))
            }
            _ => unreachable!("{instr:?} does more than set a register"),
        }
    }

    /// The condition, or its opposite; and whether it is the condition itself.
    pub(super) fn condition(&mut self, condition: bytecode::Condition, lhs: Reg, rhs: Operand) -> (Condition, bool) {
        let (a, b) = (self.get(lhs, condition.class()), self.operand(rhs, condition.class()));
        let (test, agrees) = match condition {
            bytecode::Condition::Int(test) => (integer_test(test), true),
            bytecode::Condition::Float(_, test) => float_test(test),
        };
        (Condition::new(test, a, b), agrees)
    }

    fn check_range(&mut self, value: Reg, low: i64, high: i64, fault: Fault) {
        let value = self.get(value, Class::Int);
        let details = [value, self.int(low), self.int(high)];
        let condition = match (low, high) {
            (_, i64::MAX) => self.test_with(Test::Ge, value, low),
            (i64::MIN, _) => self.test_with(Test::Le, value, high),
            _ => {
                let above_low = self.binary_with(Binary::Sub, value, low);
                self.test_with(Test::BelowEq, above_low, high.wrapping_sub(low))
            }
        };
        self.check(condition, fault, &details);
    }

    fn unary_operation(&mut self, op: UnaryOp, a: Value) -> Value {
        let kind = match op {
            UnaryOp::NegChecked | UnaryOp::AbsChecked => {
                let fits = self.test_with(Test::Ne, a, i64::MIN);
                self.check(fits, Fault::Overflow, &[]);
                return self.unary_operation(if op == UnaryOp::NegChecked { UnaryOp::Neg } else { UnaryOp::Abs }, a);
            }
            UnaryOp::Abs => {
                let (is_negative, negated) = (self.test_with(Test::Lt, a, 0), self.unary_operation(UnaryOp::Neg, a));
                return self.emit(Op::Select(is_negative, negated, a), Class::Int);
            }
            UnaryOp::FloatToInt(float) => {
                for (test, bound) in [(Test::Ge, i64::MIN as f64), (Test::Lt, -(i64::MIN as f64))] {
                    let bound = self.function.constant(float.encode(bound), float.class());
                    self.check(Condition::new(test, a, bound), Fault::NotAnInteger, &[]);
                }
                Unary::Convert
            }
            UnaryOp::Neg | UnaryOp::FNeg(_) => Unary::Neg,
            UnaryOp::Not => Unary::Not,
            UnaryOp::FAbs(_) => Unary::Abs,
            UnaryOp::Sqrt(_) => Unary::Sqrt,
            UnaryOp::Floor(_) => Unary::Floor,
            UnaryOp::Ceil(_) => Unary::Ceil,
            UnaryOp::IntToFloat(_) | UnaryOp::Widen | UnaryOp::Narrow => Unary::Convert,
            UnaryOp::ToBits(_) | UnaryOp::FromBits(_) => Unary::Bitcast,
        };
        self.emit(Op::Unary(kind, a), op.result_class())
    }

    fn binary_operation(&mut self, op: BinaryOp, a: Value, mut b: Value) -> Value {
        use BinaryOp::*;
        if matches!(op, Div | DivChecked | Mod | UnsignedDiv | UnsignedMod) {
            let is_not_zero = self.test_with(Test::Ne, b, 0);
            self.check(is_not_zero, Fault::DivisionByZero, &[]);
        }
        let kind = match op {
            AddChecked => return self.checked(Binary::Add, a, b),
            SubChecked => return self.checked(Binary::Sub, a, b),
            MulChecked => return self.checked(Binary::Mul, a, b),
            Min => return self.emit(Op::Select(Condition::new(Test::Lt, a, b), a, b), Class::Int),
            Max => return self.emit(Op::Select(Condition::new(Test::Gt, a, b), a, b), Class::Int),
            FMin(float) => return self.real_extreme(Test::Lt, float, a, b),
            FMax(float) => return self.real_extreme(Test::Gt, float, a, b),
            FMod(float) => return self.real_mod(float, a, b),
            DivChecked => {
                let is_minus_one = self.test_with(Test::Eq, b, -1);
                let zero = self.int(0);
                let negated = self.emit(Op::Select(is_minus_one, a, zero), Class::Int);
                let fits = self.test_with(Test::Ne, negated, i64::MIN);
                self.check(fits, Fault::Overflow, &[]);
                Binary::FloorDiv
            }
            RotateLeft => {
                b = self.unary_operation(UnaryOp::Neg, b);
                Binary::RotateRight
            }
            Add | FAdd(_) => Binary::Add,
            Sub | FSub(_) => Binary::Sub,
            Mul | FMul(_) => Binary::Mul,
            FDiv(_) => Binary::Div,
            Div => Binary::FloorDiv,
            Mod => Binary::FloorMod,
            UnsignedDiv => Binary::UDiv,
            UnsignedMod => Binary::URem,
            And => Binary::And,
            Or => Binary::Or,
            Xor => Binary::Xor,
            ShiftLeft => Binary::Shl,
            ShiftRight => Binary::Shr,
            ShiftRightSigned => Binary::Sar,
            RotateRight => Binary::RotateRight,
        };
        self.binary(kind, a, b)
    }

    fn switch(&mut self, value: Reg, table: &SwitchTable) {
        let (depth, value) = (self.frames.len() - 1, self.get(value, Class::Int));
        if let Some(constant) = self.function.as_const(value) {
            return self.go_to(depth, table.target(constant));
        }
        let position = self.binary_with(Binary::Sub, value, table.low);
        let chance = 1.0 / (table.targets.len() + 1) as f32;
        let (mut arms, mut order) = (HashMap::<Pc, Block>::new(), Vec::new());
        let targets = table.targets.iter().chain([&table.default]).map(|&target| {
            *arms.entry(target).or_insert_with(|| {
                let outline = &self.frame().outline;
                let arm = self.add_block(chance, outline.blocks[outline.block_at(target)].is_rare);
                order.push((arm, target));
                arm
            })
        });
        let targets = targets.collect();
        self.end(Terminator::Switch(position, targets));
        for (arm, target) in order {
            self.begin(arm);
            self.go_to(depth, target);
        }
    }
}

fn integer_test(test: IntTest) -> Test {
    match test {
        IntTest::Eq => Test::Eq,
        IntTest::Ne => Test::Ne,
        IntTest::Lt => Test::Lt,
        IntTest::Le => Test::Le,
        IntTest::Gt => Test::Gt,
        IntTest::Ge => Test::Ge,
        IntTest::Below => Test::Below,
        IntTest::BelowEq => Test::BelowEq,
        IntTest::Above => Test::Above,
        IntTest::AboveEq => Test::AboveEq,
    }
}

fn float_test(test: FloatTest) -> (Test, bool) {
    match test {
        FloatTest::Eq => (Test::Eq, true),
        FloatTest::Ne => (Test::Ne, true),
        FloatTest::Lt => (Test::Lt, true),
        FloatTest::Le => (Test::Le, true),
        FloatTest::Gt => (Test::Gt, true),
        FloatTest::Ge => (Test::Ge, true),
        _ => (float_test(test.negated()).0, false),
    }
}
