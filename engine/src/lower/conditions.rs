//! Conditions as jumps, and the comparison of values of every type.

use super::Lowerer;
use super::builder::Label;
use super::operations::ZERO;
use super::places::Place;
use crate::bytecode::{Condition, Fault, Float, FloatTest, IntTest, Operand, Routine, TEXT_SIZE};
use crate::constant::Const;
use crate::typed::{self, Comparison, Expr, ExprKind, UnaryOp};
use crate::types::{Class, Conversion, Mem, Type, TypeId};

fn test_for(comparison: Comparison) -> (IntTest, FloatTest) {
    match comparison {
        Comparison::Equal => (IntTest::Eq, FloatTest::Eq),
        Comparison::NotEqual => (IntTest::Ne, FloatTest::Ne),
        Comparison::Less => (IntTest::Lt, FloatTest::Lt),
        Comparison::LessEqual => (IntTest::Le, FloatTest::Le),
        Comparison::Greater => (IntTest::Gt, FloatTest::Gt),
        Comparison::GreaterEqual => (IntTest::Ge, FloatTest::Ge),
    }
}

impl Lowerer<'_> {
    /// Jumps if the condition does not hold. A variable that it binds stays in the topmost registers.
    pub fn unless(&mut self, condition: &typed::Condition<'_>, otherwise: Label) {
        let (variable, value) = match *condition {
            typed::Condition::True(test) => return self.branch(test, false, otherwise),
            typed::Condition::Present { variable, value } => (variable, value),
        };
        let whole = self.snapshot(value, value.ty, false);
        let is_optional = matches!(self.kind(value.ty), Type::Optional(_));
        let flag = self.first_leaf(&whole, value.ty);
        self.code.branch(Condition::EQ, flag, ZERO, otherwise);
        self.declare_copy(variable, if is_optional { self.field_of(&whole, value.ty, 1) } else { whole });
    }

    /// The word that is zero exactly if the value is nil; also the variant of a union.
    pub fn first_leaf(&mut self, place: &Place, ty: TypeId) -> Operand {
        match *place {
            Place::Words(ref words) => words[0],
            Place::Memory(location) => {
                let mem = self.leaves(ty).first().map_or(Mem::U8, |leaf| leaf.mem);
                self.code.load(mem, location).into()
            }
        }
    }

    /// Jumps if the truth of the expression is `when`.
    pub fn branch(&mut self, test: &Expr<'_>, when: bool, target: Label) {
        let mark = self.code.top();
        let outer = std::mem::replace(&mut self.code.span, test.span);
        match test.kind {
            ExprKind::Unary(UnaryOp::Not, operand) => self.branch(operand, !when, target),
            ExprKind::And(parts) | ExprKind::Or(parts) => {
                let decisive = matches!(test.kind, ExprKind::Or(_));
                self.branch_on_all(decisive, when, target, |this, decided| {
                    let (last, earlier) = parts.split_last().expect("`and` and `or` have operands");
                    earlier.iter().for_each(|part| this.branch(part, decisive, decided));
                    this.branch(last, when, target);
                });
            }
            ExprKind::Compare(comparison, lhs, rhs) if !self.has_halting_operands(test) => {
                self.branch_on_comparison(comparison, lhs, rhs, when, target);
            }
            _ => {
                let value = self.scalar(test);
                self.branch_on_word(value, when, target);
            }
        }
        self.code.span = outer;
        self.code.release(mark);
    }

    pub fn branch_on_word(&mut self, truth: impl Into<Operand>, when: bool, target: Label) {
        self.branch_if(Condition::NE, truth.into(), ZERO, when, target);
    }

    pub fn branch_if(&mut self, condition: Condition, lhs: Operand, rhs: Operand, when: bool, target: Label) {
        self.code.branch(if when { condition } else { condition.negated() }, lhs, rhs, target);
    }

    /// Gives `emit` the label to jump to as soon as the outcome is known to be `decisive`.
    pub fn branch_on_all(&mut self, decisive: bool, when: bool, target: Label, emit: impl FnOnce(&mut Self, Label)) {
        let past = self.code.label();
        emit(self, if decisive == when { target } else { past });
        self.code.bind(past);
    }

    /// The first word of nil or of a variant without fields, which is all that there is to compare.
    fn plain_constant(&self, expr: &Expr<'_>) -> Option<Operand> {
        let is_bare = |payload: TypeId| self.size(payload) == 0;
        match expr.kind {
            ExprKind::Convert(Conversion::Nil, inner) if !self.has_effects(inner) => Some(ZERO),
            ExprKind::Convert(Conversion::None, inner) => self.plain_constant(inner),
            ExprKind::Variant { index, payload } if is_bare(payload.ty) && !self.has_effects(payload) => {
                Some(i64::from(index).into())
            }
            ExprKind::Constant(constant) => match (&self.tree.constants[constant], self.kind(expr.ty)) {
                (Const::Nil, _) => Some(ZERO),
                (&Const::Variant(index, _), Type::Union(union)) if is_bare(union.variants[index as usize].payload) => {
                    Some(i64::from(index).into())
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// The instruction's condition, if one instruction compares the two.
    fn simple_condition(&self, comparison: Comparison, lhs: &Expr<'_>, rhs: &Expr<'_>) -> Option<Condition> {
        let ty = if lhs.ty == TypeId::NEVER || lhs.ty == TypeId::NULL { rhs.ty } else { lhs.ty };
        let (int, float) = test_for(comparison);
        let is_equality = matches!(int, IntTest::Eq | IntTest::Ne);
        match self.kind(ty) {
            Type::Real | Type::Real32 | Type::Extended => Some(Condition::Float(self.float_of(ty), float)),
            Type::Text if self.is_script() && self.types().concrete(rhs.ty) == TypeId::TEXT => None,
            Type::Set(_) if !is_equality || !self.in_registers(ty) => None,
            Type::Record(_) | Type::Union(_) | Type::Optional(_) | Type::Any | Type::Procedure(_) => None,
            _ if self.types().is_array(ty) => None,
            _ => Some(Condition::Int(int)),
        }
    }

    pub fn comparison_value(&mut self, comparison: Comparison, lhs: &Expr<'_>, rhs: &Expr<'_>) -> Operand {
        let Some(condition) = self.simple_condition(comparison, lhs, rhs) else {
            return self.truth(|this, no| this.branch_on_comparison(comparison, lhs, rhs, false, no)).into();
        };
        let (lhs, rhs) = (self.scalar(lhs), self.scalar(rhs));
        self.code.compare(condition, lhs, rhs)
    }

    fn branch_on_comparison(&mut self, comparison: Comparison, lhs: &Expr<'_>, rhs: &Expr<'_>, when: bool, to: Label) {
        if let Some(condition) = self.simple_condition(comparison, lhs, rhs) {
            let (lhs, rhs) = (self.scalar(lhs), self.scalar(rhs));
            return self.branch_if(condition, lhs, rhs, when, to);
        }
        if lhs.ty == TypeId::NEVER || rhs.ty == TypeId::NEVER {
            self.evaluate(lhs);
            return self.evaluate(rhs);
        }
        match (comparison, self.kind(lhs.ty)) {
            (Comparison::Equal, _) => self.branch_on_equality(lhs, rhs, when, to),
            (Comparison::NotEqual, _) => self.branch_on_equality(lhs, rhs, !when, to),
            (_, Type::Set(_)) => self.branch_on_inclusion(comparison, lhs, rhs, when, to),
            _ => {
                let window = self.push_value(lhs, TypeId::TEXT);
                self.push_value(rhs, TypeId::TEXT);
                let order = self.code.routine_at(window, Routine::TextCompare, 1);
                self.branch_if(Condition::Int(test_for(comparison).0), order.into(), ZERO, when, to);
            }
        }
    }

    fn branch_on_equality(&mut self, lhs: &Expr<'_>, rhs: &Expr<'_>, when: bool, target: Label) {
        for (one, other) in [(lhs, rhs), (rhs, lhs)] {
            if let Some(expected) = self.plain_constant(other) {
                let place = self.place(one);
                let actual = self.first_leaf(&place, one.ty);
                return self.branch_if(Condition::EQ, actual, expected, when, target);
            }
        }
        let may_change = !self.in_registers(lhs.ty) && self.has_effects(rhs);
        if self.types().is_array(lhs.ty) {
            return self.branch_on_equal_arrays(lhs, rhs, may_change, when, target);
        }
        let (left, right) = (self.snapshot(lhs, lhs.ty, may_change), self.snapshot(rhs, rhs.ty, false));
        self.branch_on_equal(lhs.ty, left, right, when, target);
    }

    /// Compares two values of a type that is not an open array.
    pub fn branch_on_equal(&mut self, ty: TypeId, left: Place, right: Place, when: bool, target: Label) {
        if !self.in_registers(ty) || self.needs_routine_to_compare(ty) {
            let arguments = [self.type_word(ty), self.word_form(left, ty), self.word_form(right, ty)];
            let is_equal = self.code.routine(Routine::Equal, &arguments, 1);
            return self.branch_on_word(is_equal, when, target);
        }
        let (left, right) = (self.read(left, ty), self.read(right, ty));
        if self.is_script() && matches!(self.kind(ty), Type::Text) {
            return self.branch_on_equal_texts(left[0], right[0], when, target);
        }
        let leaves = self.leaves(ty);
        self.branch_on_all(false, when, target, |this, differ| {
            for ((leaf, &left), &right) in leaves.iter().zip(&left).zip(&right) {
                let condition = match leaf.mem.class() {
                    Class::Int => Condition::NE,
                    Class::F32 => Condition::Float(Float::F32, FloatTest::Ne),
                    Class::F64 => Condition::Float(Float::F64, FloatTest::Ne),
                };
                this.code.branch(condition, left, right, differ);
            }
            if when {
                this.code.jump(target);
            }
        });
    }

    /// Most texts that differ do so in size, which spares the call.
    fn branch_on_equal_texts(&mut self, left: Operand, right: Operand, when: bool, target: Label) {
        let sizes = [left, right].map(|text| {
            let text = self.code.register(Class::Int, text);
            self.code.check_not_nil(text, Fault::NilText);
            self.code.load_immutable(Mem::I64, text, TEXT_SIZE)
        });
        self.branch_on_all(false, when, target, |this, differ| {
            this.code.branch(Condition::NE, sizes[0], sizes[1], differ);
            let is_equal = this.code.routine(Routine::TextEqual, &[left, right], 1);
            this.branch_on_word(is_equal, when, target);
        });
    }

    fn needs_routine_to_compare(&self, ty: TypeId) -> bool {
        let is_deep = |part: TypeId| {
            self.needs_routine_to_compare(part) || self.is_script() && matches!(self.kind(part), Type::Text)
        };
        match self.kind(ty) {
            Type::Union(_) | Type::Any | Type::Procedure(_) => true,
            Type::Record(record) => record.fields.iter().any(|field| is_deep(field.ty)),
            &Type::Optional(value) => is_deep(value),
            _ => false,
        }
    }

    fn branch_on_equal_arrays(&mut self, lhs: &Expr<'_>, rhs: &Expr<'_>, may_change: bool, when: bool, target: Label) {
        let mut left = self.view(lhs);
        if may_change {
            left = self.copy_to_heap(&left).1;
        }
        let mut right = self.view(rhs);
        let dimensions = left.lengths.len().max(right.lengths.len());
        self.deepen(&mut left, dimensions);
        self.deepen(&mut right, dimensions);
        self.branch_on_all(false, when, target, |this, differ| {
            for (&one, &other) in left.lengths.iter().zip(&right.lengths) {
                this.code.branch(Condition::NE, one, other, differ);
            }
            let count = this.product(&left.lengths);
            let (one, other) = (this.code.address_of(left.start), this.code.address_of(right.start));
            let by_reference = !this.is_script() && matches!(this.kind(left.element), Type::Text);
            let element = this.type_word(if by_reference { TypeId::ADDRESS } else { left.element });
            let are_equal = this.code.routine(Routine::ElementsEqual, &[element, one.into(), other.into(), count], 1);
            this.branch_on_word(are_equal, when, target);
        });
    }
}
