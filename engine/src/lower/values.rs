//! Expressions: the ways to ask for a value, and which part of lowering answers.

use smallvec::smallvec;

use super::analysis::Locality;
use super::builder::Label;
use super::operations::{ONE, ZERO, run_of};
use super::places::{Location, Place};
use super::{Lowerer, Words};
use crate::bytecode::{CLOSURE_IS_LOCAL, Condition, Fault, Literal, Operand, Reg};
use crate::typed::{self, Expr, ExprKind};
use crate::types::{Class, Conversion, MAX_LEAVES, Mem, TypeId};

pub fn single(word: impl Into<Operand>) -> Words {
    Words::from_buf_and_len([word.into(); MAX_LEAVES], 1)
}

impl Lowerer<'_> {
    /// Evaluates a value of type `ty`, which lives in registers. One new register stays reserved for each leaf; the
    /// leaf is in it, or is a constant, or is in a variable that no later part of the expression changes.
    pub fn value(&mut self, expr: &Expr<'_>, ty: TypeId) -> Words {
        if let Some(word) = self.at_hand(expr) {
            self.code.temp();
            return single(word);
        }
        let (mark, slots) = (self.code.top(), self.code.variable_slots());
        let outer = std::mem::replace(&mut self.code.span, expr.span);
        let mut words = self.with_operands(expr, |this| this.compute(expr));
        if expr.ty == TypeId::NEVER {
            words = self.zeros(ty);
        }
        self.gather(mark, ty, &mut words);
        self.code.release_variables(slots);
        self.code.span = outer;
        words
    }

    /// A scalar that takes no code: most operands are.
    #[inline]
    pub fn at_hand(&self, expr: &Expr<'_>) -> Option<Operand> {
        match expr.kind {
            ExprKind::Int(value) => Some(value.into()),
            ExprKind::Variable(variable) if self.frame.evaluated.is_empty() => {
                self.own_register(variable).map(Operand::Reg)
            }
            _ => None,
        }
    }

    /// Moves the leaves that are in registers from `mark` up to their own places there, and frees the rest.
    fn gather(&mut self, mark: Reg, ty: TypeId, words: &mut Words) {
        if let [word] = &mut words[..] {
            if matches!(*word, Operand::Reg(reg) if reg > mark) {
                self.code.transfer(mark, self.class_of(ty), *word, mark);
                *word = mark.into();
            }
            return self.code.keep(mark, 1);
        }
        let is_astray =
            |position: usize, word| matches!(word, Operand::Reg(reg) if reg >= mark && reg != mark.plus(position));
        if words.iter().enumerate().any(|(position, &word)| is_astray(position, word)) {
            let leaves = self.leaves(ty);
            for (position, word) in words.iter_mut().enumerate() {
                if matches!(*word, Operand::Reg(reg) if reg >= mark && reg < mark.plus(position)) {
                    self.code.temps(leaves.len());
                    *word = self.code.push(leaves[position].mem.class(), *word).into();
                }
            }
            for position in 0..words.len() {
                let (word, own, class) = (words[position], mark.plus(position), leaves[position].mem.class());
                if !is_astray(position, word) {
                    continue;
                } else if words[position + 1..].contains(&word) {
                    self.code.assign(own, class, word);
                } else {
                    self.code.transfer(own, class, word, mark);
                }
                words[position] = own.into();
            }
        }
        self.code.keep(mark, words.len());
    }

    /// Evaluates a value into new consecutive registers.
    pub fn push_value(&mut self, expr: &Expr<'_>, ty: TypeId) -> Reg {
        let first = self.code.top();
        let words = self.value(expr, ty);
        self.fill(first, ty, &words);
        first
    }

    /// Evaluates a value that has one leaf.
    pub fn scalar(&mut self, expr: &Expr<'_>) -> Operand {
        if let Some(word) = self.at_hand(expr) {
            return word;
        }
        let mark = self.code.top();
        let word = self.value(expr, expr.ty)[0];
        if word != mark.into() {
            self.code.release(mark);
        }
        word
    }

    /// As [`Lowerer::scalar`], for a word of class `Int` that must be in a register.
    pub fn register(&mut self, expr: &Expr<'_>) -> Reg {
        let word = self.scalar(expr);
        self.code.register(Class::Int, word)
    }

    /// Evaluates for the effects alone.
    pub fn evaluate(&mut self, expr: &Expr<'_>) {
        self.scoped(|this| if this.types().is_open(expr.ty) { drop(this.view(expr)) } else { drop(this.place(expr)) });
    }

    fn compute(&mut self, expr: &Expr<'_>) -> Words {
        let (ty, mark) = (expr.ty, self.code.top());
        if let (ExprKind::Chain { first, steps }, true) = (expr.kind, self.frame.evaluated.is_empty()) {
            return single(self.chain(ty, first, steps));
        }
        // The leaves are loaded straight into their places, below what the address needs.
        let count = self.leaf_count(ty);
        self.code.temps(if count > 1 && is_designator_like(expr) { count } else { 0 });
        match self.existing_place(expr) {
            Some(Place::Memory(location)) if count > 1 && is_designator_like(expr) => {
                self.code.release(mark);
                return self.read(Place::Memory(location), ty);
            }
            Some(place) => return self.read(place, ty),
            None => self.code.release(mark),
        }
        match expr.kind {
            ExprKind::Int(value) => single(value),
            ExprKind::Real(value) => single(self.float_of(ty).encode(value)),
            ExprKind::Constant(constant) => self.constant_words(&self.tree.constants[constant], ty),
            ExprKind::Initial => {
                let initial = self.initial_value(ty);
                self.constant_words(&initial, ty)
            }
            ExprKind::Nested(procedure) => single(self.nested_value(procedure)),
            ExprKind::Literal(procedure) => single(self.literal_value(procedure)),
            ExprKind::Version { class, method } => match self.types().version(class, self.types().slot(method)) {
                Some(procedure) => single(self.code.literal(Literal::Closure(procedure))),
                None => single(ZERO),
            },
            ExprKind::Element { sequence, index } => single(self.text_element(sequence, index)),
            ExprKind::Unary(op, operand) => single(self.unary(op, operand)),
            ExprKind::Chain { first, steps } => single(self.chain(ty, first, steps)),
            ExprKind::Compare(comparison, lhs, rhs) => single(self.comparison_value(comparison, lhs, rhs)),
            ExprKind::And(_) | ExprKind::Or(_) => single(self.truth(|this, no| this.branch(expr, false, no))),
            ExprKind::Concat(parts) => single(self.concat(parts)),
            ExprKind::Interpolate(pieces) => single(self.interpolate(pieces)),
            ExprKind::If { arms, otherwise } => {
                self.choose(arms, otherwise, |this, arm| {
                    let words = this.value(arm, ty);
                    this.move_result(mark, ty, words);
                });
                run_of(self.code.temps(count), count)
            }
            ExprKind::Convert(conversion, operand) => self.convert(conversion, operand, ty),
            ExprKind::Escaping(procedure) => single(self.escaping(procedure)),
            ExprKind::Record(fields) => self.record_words(ty, fields),
            ExprKind::List(elements) => single(self.new_list(ty, elements)),
            ExprKind::Map(entries) => single(self.new_map(ty, entries)),
            ExprKind::Set(members) => single(self.small_set(ty, members)),
            ExprKind::Variant { index, payload } => smallvec![i64::from(index).into(), self.boxed(payload, payload.ty)],
            ExprKind::NewObject(fields) => single(self.new_object(ty, fields)),
            ExprKind::NewRef(value) => single(self.new_ref(ty, value)),
            ExprKind::NewArray(lengths) => single(self.new_array(ty, lengths)),
            ExprKind::Call(call) => self.call(call, None),
            ExprKind::DynamicCall { callee, actuals } => self.dynamic_call(callee, actuals),
            _ => {
                let place = self.produce(expr);
                self.read(place, ty)
            }
        }
    }

    /// Moves the value of an arm down to `first`, past what the arm's condition declared.
    fn move_result(&mut self, first: Reg, ty: TypeId, mut words: Words) {
        self.gather(first, ty, &mut words);
        self.fill(first, ty, &words);
    }

    /// Evaluates those expressions whose value, of whatever type, ends up in some place of their choosing.
    fn produce(&mut self, expr: &Expr<'_>) -> Place {
        match expr.kind {
            ExprKind::Builtin(builtin, operands) => self.builtin(builtin, operands, expr.ty),
            ExprKind::Sequence(statements, value) => {
                self.statements(statements);
                self.snapshot(value, expr.ty, false)
            }
            ExprKind::Deflate(flow) => self.deflate(flow, expr.ty),
            ExprKind::Stop => {
                self.halt();
                self.nothing(expr.ty)
            }
            _ => unreachable!("the other expressions have code of their own"),
        }
    }

    /// Stands for a value in code that never runs.
    pub fn nothing(&mut self, ty: TypeId) -> Place {
        if self.in_registers(ty) { Place::Words(self.zeros(ty)) } else { Place::Memory(self.temporary(ty)) }
    }

    /// Evaluates into memory that nothing else can see yet.
    pub fn initialise(&mut self, to: Location, ty: TypeId, expr: &Expr<'_>) {
        let outer = std::mem::replace(&mut self.code.span, expr.span);
        self.scoped(|this| {
            if expr.ty == TypeId::NEVER {
                this.evaluate(expr);
            } else if this.in_registers(ty) {
                let words = this.value(expr, ty);
                this.copy(to, ty, Place::Words(words));
            } else if let Some(place) = this.with_operands(expr, |this| this.construct(to, ty, expr)) {
                this.copy(to, ty, place);
            }
        });
        self.code.span = outer;
    }

    /// Builds a value that lives in memory at `to`, or else says where it is.
    fn construct(&mut self, to: Location, ty: TypeId, expr: &Expr<'_>) -> Option<Place> {
        if let Some(place) = self.remembered(expr) {
            return Some(place);
        }
        match expr.kind {
            ExprKind::Constant(constant) => self.store_constant(to, &self.tree.constants[constant], ty),
            ExprKind::Initial => self.store_initial(to, ty),
            ExprKind::Record(fields) => {
                for (index, value) in fields {
                    self.initialise(self.field_location(to, ty, *index), self.field_type(ty, *index), value);
                }
            }
            ExprKind::Array(elements) => self.store_array(to, expr.ty, elements),
            ExprKind::Set(members) => self.store_set(to, ty, members),
            ExprKind::Chain { first, steps } => self.store_set_chain(to, ty, first, steps),
            ExprKind::If { arms, otherwise } => self.choose(arms, otherwise, |this, arm| this.initialise(to, ty, arm)),
            ExprKind::Call(call) => drop(self.call(call, Some(to))),
            ExprKind::Convert(conversion, operand) => match conversion {
                _ if operand.ty == TypeId::NEVER => self.evaluate(operand),
                Conversion::None | Conversion::ArrayView if self.types().is_open(operand.ty) => {
                    return Some(Place::Memory(self.converted_view(operand, ty).start));
                }
                Conversion::None | Conversion::ArrayView => self.initialise(to, operand.ty, operand),
                _ => return self.convert_into(to, conversion, operand, ty),
            },
            _ => return Some(self.existing_place(expr).unwrap_or_else(|| self.produce(expr))),
        }
        None
    }

    /// Emits the arm of the first condition that holds. Each starts and ends with the same registers in use.
    pub fn choose<T>(
        &mut self,
        arms: &[(typed::Condition<'_>, T)],
        otherwise: &T,
        mut emit: impl FnMut(&mut Self, &T),
    ) {
        let end = self.code.label();
        for (condition, arm) in arms {
            let next = self.code.label();
            self.scoped(|this| {
                this.unless(condition, next);
                emit(this, arm);
            });
            self.code.jump(end);
            self.code.bind(next);
        }
        self.scoped(|this| emit(this, otherwise));
        self.code.bind(end);
    }

    /// 1 if the code falls through, and 0 if it jumps to the label that it is given.
    pub fn truth(&mut self, emit: impl FnOnce(&mut Self, Label)) -> Reg {
        let (result, no, end) = (self.code.top(), self.code.label(), self.code.label());
        emit(self, no);
        self.code.settle(result, ONE);
        self.code.jump(end);
        self.code.bind(no);
        self.code.settle(result, ZERO);
        self.code.bind(end);
        result
    }

    fn escaping(&mut self, procedure: &Expr<'_>) -> Operand {
        let value = self.scalar(procedure);
        let is_free = match procedure.kind {
            ExprKind::Literal(&typed::Procedure { id, .. }) | ExprKind::Nested(id) => {
                self.analysis.nested[&id].locality == Locality::Free
            }
            ExprKind::Constant(_) | ExprKind::Global(_) | ExprKind::Call(_) => true,
            _ => false,
        };
        if let (Operand::Reg(closure), false) = (value, is_free) {
            let is_nil = self.code.label();
            self.code.branch(Condition::EQ, closure, ZERO, is_nil);
            let is_local = self.code.load_immutable(Mem::I64, closure, CLOSURE_IS_LOCAL);
            self.code.check(Condition::EQ, is_local, ZERO, Fault::LocalProcedureEscapes);
            self.code.bind(is_nil);
        }
        value
    }
}

/// Whether the value may be in memory at an address that takes registers to compute.
fn is_designator_like(expr: &Expr<'_>) -> bool {
    use ExprKind::*;
    matches!(expr.kind, Variable(_) | Field { .. } | ObjectField { .. } | Deref(_) | Element { .. } | MapEntry { .. })
}
