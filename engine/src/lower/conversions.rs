//! Conversions, word forms, and tests of a value's type at run time.

use smallvec::smallvec;

use super::builder::Label;
use super::operations::{ONE, ZERO, run_of};
use super::places::{HEADER, Location, Place};
use super::values::single;
use super::{Lowerer, Words};
use crate::bytecode::{BinaryOp, Condition, Fault, Float, Instr, Operand, Region, Routine, ShapeRequest, UnaryOp};
use crate::typed::Expr;
use crate::types::{Class, Conversion, LAST_CHAR, Mem, Revelations, Type, TypeId};

const FIRST_SURROGATE: i64 = 0xD800;
const SURROGATES: i64 = 0x800;

fn float_in(mem: Mem) -> Option<Float> {
    match mem {
        Mem::F32 => Some(Float::F32),
        Mem::F64 => Some(Float::F64),
        _ => None,
    }
}

impl Lowerer<'_> {
    /// Converts to a type that lives in registers.
    pub fn convert(&mut self, conversion: Conversion, operand: &Expr<'_>, ty: TypeId) -> Words {
        match conversion {
            _ if operand.ty == TypeId::NEVER => self.value(operand, ty),
            Conversion::None | Conversion::ArrayView => self.value(operand, ty),
            Conversion::Range => single(self.ordinal(operand, ty)),
            Conversion::Narrow => {
                let place = self.narrow(operand, ty);
                self.read(place, ty)
            }
            Conversion::SetRange => {
                let place = self.convert_set(operand, ty);
                self.read(place, ty)
            }
            Conversion::Float => {
                let (value, to) = (self.scalar(operand), self.float_of(ty));
                single(match (self.types().is_real(operand.ty).then(|| self.float_of(operand.ty)), to) {
                    (None, _) => self.code.unary(UnaryOp::IntToFloat(to), value),
                    (Some(Float::F32), Float::F64) => self.code.unary(UnaryOp::Widen, value),
                    (Some(Float::F64), Float::F32) => self.code.unary(UnaryOp::Narrow, value),
                    _ => value,
                })
            }
            Conversion::CharToText => {
                let window = self.push_value(operand, TypeId::CHAR);
                single(self.code.routine_at(window, Routine::TextFromChar, 1))
            }
            Conversion::Nil => {
                self.evaluate(operand);
                self.zeros(ty)
            }
            Conversion::ToAny => {
                let place = self.snapshot(operand, operand.ty, false);
                self.any_of(place, operand.ty)
            }
            Conversion::ToOptional => {
                self.code.temp();
                [ONE].into_iter().chain(self.value(operand, self.field_type(ty, 1))).collect()
            }
        }
    }

    /// Converts to a type that lives in memory: at `to`, or else in the place that it gives.
    pub fn convert_into(&mut self, to: Location, how: Conversion, operand: &Expr<'_>, ty: TypeId) -> Option<Place> {
        match how {
            Conversion::Narrow => return Some(self.narrow(operand, ty)),
            Conversion::SetRange => return Some(self.convert_set(operand, ty)),
            Conversion::ToOptional => {
                self.initialise(self.field_location(to, ty, 1), self.field_type(ty, 1), operand);
                self.code.store(Mem::U8, ONE, to);
            }
            _ => {
                self.evaluate(operand);
                self.clear(to, self.size(ty));
            }
        }
        None
    }

    fn ordinal(&mut self, operand: &Expr<'_>, ty: TypeId) -> Operand {
        let (value, bounds) = (self.scalar(operand), self.bounds(ty));
        let makes_char = self.types().base(ty) == TypeId::CHAR && self.types().base(operand.ty) != TypeId::CHAR;
        let fault = if makes_char && bounds == (0, LAST_CHAR) { Fault::NotAChar } else { Fault::Range };
        self.check_within(operand, value, bounds, fault);
        if makes_char && bounds.1 >= FIRST_SURROGATE && !self.is_within(operand, (0, FIRST_SURROGATE - 1)) {
            let fine = self.code.label();
            let beyond_first = self.code.binary(BinaryOp::Sub, value, FIRST_SURROGATE);
            self.code.branch(Condition::ABOVE_EQ, beyond_first, SURROGATES, fine);
            self.code.check(Condition::LT, value, FIRST_SURROGATE, Fault::NotAChar);
            self.code.bind(fine);
        }
        value
    }

    /// The word form of a value, borrowed: it is good while the place, and the registers now in use, are.
    pub fn word_form(&mut self, place: Place, ty: TypeId) -> Operand {
        let Some(mem) = self.types().layout(ty).only_leaf() else {
            let location = self.in_memory(place, ty);
            return self.code.address_of(location).into();
        };
        let leaf = self.read(place, ty)[0];
        float_in(mem).map_or(leaf, |float| self.code.unary(UnaryOp::ToBits(float), leaf))
    }

    /// Evaluates to a borrowed word form. An open array is copied to the heap.
    pub fn word_form_of(&mut self, expr: &Expr<'_>, ty: TypeId, memory_may_change: bool) -> Operand {
        if self.types().is_open(ty) {
            let view = self.view(expr);
            let array = self.copy_to_heap(&view).0;
            return self.code.address_of(Location::at(array, HEADER, Region::Unknown)).into();
        }
        let place = self.snapshot(expr, ty, memory_may_change);
        self.word_form(place, ty)
    }

    /// The word form of a value, to keep.
    pub fn box_place(&mut self, place: Place, ty: TypeId) -> Operand {
        if self.size(ty) == 0 {
            return ZERO;
        }
        if self.types().layout(ty).only_leaf().is_some() {
            return self.word_form(place, ty);
        }
        let object = self.code.allocate(ShapeRequest::Box(self.canonical(ty)), self.size(ty));
        let payload = Location::at(object, HEADER, Region::Immutable);
        self.copy(payload, ty, place);
        self.code.address_of(payload).into()
    }

    pub fn boxed(&mut self, expr: &Expr<'_>, ty: TypeId) -> Operand {
        let place = self.snapshot(expr, ty, false);
        self.box_place(place, ty)
    }

    /// The value whose word form this is. Memory that it points at must not change.
    pub fn unboxed(&mut self, word: Operand, ty: TypeId, region: Region) -> Place {
        match self.types().layout(ty).only_leaf() {
            Some(mem) => Place::Words(single(
                float_in(mem).map_or(word, |float| self.code.unary(UnaryOp::FromBits(float), word)),
            )),
            None => Place::Memory(Location::at(self.code.register(Class::Int, word), 0, region)),
        }
    }

    /// The type that an `any` records for a value of this static type.
    pub fn any_tag(&self, ty: TypeId) -> Operand {
        self.type_word(self.types().base(ty))
    }

    fn has_nil(&self, ty: TypeId) -> bool {
        self.types().is_reference(ty) || matches!(self.kind(ty), Type::Procedure(_))
    }

    /// An `optional` becomes nil or what it holds.
    pub fn any_of(&mut self, place: Place, ty: TypeId) -> Words {
        let &Type::Optional(inner) = self.kind(ty) else { return self.any_of_exactly(place, ty) };
        let (first, is_nil) = (self.code.push_all(&[ZERO, ZERO]), self.code.label());
        let flag = self.first_leaf(&place, ty);
        self.code.branch(Condition::EQ, flag, ZERO, is_nil);
        let present = self.any_of(self.field_of(&place, ty, 1), inner);
        self.fill(first, TypeId::ANY, &present);
        self.code.bind(is_nil);
        run_of(first, 2)
    }

    pub fn any_of_exactly(&mut self, place: Place, ty: TypeId) -> Words {
        if let Type::Any = self.kind(ty) {
            return self.read(place, ty);
        }
        let (tag, word) = (self.any_tag(ty), self.box_place(place, ty));
        if !self.has_nil(ty) || self.is_script() && ty == TypeId::TEXT {
            return smallvec![tag, word];
        }
        // Nil has one form in an `any`, whatever type it came from.
        let is_present = self.code.compare(Condition::NE, word, ZERO);
        smallvec![self.code.binary(BinaryOp::Mul, is_present, tag), word]
    }

    /// Jumps if it is `when` that a reference or an `any`, whose leaves these are, belongs to `target`.
    pub fn branch_on_type(&mut self, value: &[Operand], from: TypeId, target: TypeId, when: bool, label: Label) {
        let mark = self.code.top();
        let is_certain =
            self.types().is_subtype(from, target, Revelations::All) || self.canonical(target) == TypeId::ANY;
        self.branch_on_all(true, when, label, |this, belongs| match *value {
            _ if is_certain => this.code.jump(belongs),
            [tag, word] => this.branch_on_any(tag, word, target, (when, label), belongs),
            _ if this.canonical(target) == TypeId::NULL => this.branch_if(Condition::EQ, value[0], ZERO, when, label),
            _ => {
                let object = this.code.register(Class::Int, value[0]);
                this.code.branch(Condition::EQ, object, ZERO, belongs);
                let shape = this.code.shape_id(ShapeRequest::Referent(this.canonical(target)));
                let is_subtype = this.code.define(|dst| Instr::IsSubtype { dst, object, shape });
                this.branch_on_word(is_subtype, when, label);
            }
        });
        self.code.release(mark);
    }

    fn branch_on_any(&mut self, tag: Operand, word: Operand, target: TypeId, jump: (bool, Label), belongs: Label) {
        let ((when, label), wanted) = (jump, self.type_word(target));
        let is_exact = matches!(
            self.kind(target),
            Type::Real | Type::Real32 | Type::Record(_) | Type::Union(_) | Type::List(_) | Type::Map { .. }
        );
        if is_exact {
            return self.branch_if(Condition::EQ, tag, wanted, when, label);
        }
        self.code.branch(Condition::EQ, tag, wanted, belongs);
        if let Type::Optional(inner) = *self.kind(target) {
            self.code.branch(Condition::EQ, tag, ZERO, belongs);
            return self.branch_on_type(&[tag, word], TypeId::ANY, inner, when, label);
        }
        self.branch_on_all(false, when, label, |this, differs| {
            // The types up to `signal` have no subtypes among themselves, but for that of nil.
            if this.canonical(target) <= TypeId::SIGNAL {
                let past_nil = this.code.binary(BinaryOp::Sub, tag, ONE);
                this.code.branch(Condition::BELOW, past_nil, i64::from(TypeId::SIGNAL.0), differs);
            }
            let holds = this.code.routine(Routine::AnyIs, &[tag, word, wanted], 1);
            this.branch_on_word(holds, when, label);
        });
    }

    /// A reference or an `any` as a value of `target`, which it belongs to.
    pub fn narrowed(&mut self, value: &[Operand], target: TypeId) -> Place {
        match (value, self.kind(target)) {
            (&[tag, word], &Type::Optional(inner)) => {
                let (location, is_whole, end) = (self.temporary(target), self.code.label(), self.code.label());
                self.clear(location, self.size(target));
                self.code.branch(Condition::EQ, tag, ZERO, end);
                // The host may give an `any` that holds the `optional` itself.
                self.code.branch(Condition::EQ, tag, self.type_word(target), is_whole);
                let present = self.narrowed(value, inner);
                self.copy(self.field_location(location, target, 1), inner, present);
                self.code.store(Mem::U8, ONE, location);
                self.code.jump(end);
                self.code.bind(is_whole);
                let whole = self.unboxed(word, target, Region::Immutable);
                self.copy(location, target, whole);
                self.code.bind(end);
                Place::Memory(location)
            }
            ([_], _) | (_, Type::Any) => Place::Words(Words::from_slice(value)),
            _ => self.unboxed(value[1], target, Region::Immutable),
        }
    }

    fn narrow(&mut self, operand: &Expr<'_>, target: TypeId) -> Place {
        let (value, fits) = (self.value(operand, operand.ty), self.code.label());
        self.branch_on_type(&value, operand.ty, target, true, fits);
        let (tag, word) =
            if let [tag, word] = value[..] { (tag, word) } else { (self.type_word(operand.ty), value[0]) };
        self.code.routine(Routine::FailNarrow, &[tag, word, self.type_word(target)], 0);
        self.code.bind(fits);
        self.narrowed(&value, target)
    }
}
