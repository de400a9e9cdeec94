//! Constructors of records, arrays, lists and maps, and `new`.

use smallvec::SmallVec;

use super::arrays::View;
use super::places::{Location, Place};
use super::{Lowerer, Words};
use crate::bytecode::{LIST_LENGTH, Operand, Reg, Region, Routine, ShapeRequest};
use crate::constant::Const;
use crate::typed::{Expr, ExprKind, FieldValue};
use crate::types::{Class, Mem, Type, TypeId};

/// This many constants or more are copied from read-only memory, and not stored one by one.
const MANY_CONSTANTS: usize = 8;
/// The most fields that are evaluated into registers before their object is made.
const MAX_HELD_FIELDS: usize = 16;

impl Lowerer<'_> {
    pub fn record_words(&mut self, ty: TypeId, fields: &[(u32, Expr<'_>)]) -> Words {
        let mut words = self.zeros(ty);
        for (index, value) in fields {
            let leaves = self.value(value, self.field_type(ty, *index));
            words[self.field_leaves(ty, *index)].copy_from_slice(&leaves);
        }
        words
    }

    fn as_constant(&self, expr: &Expr<'_>) -> Option<Const> {
        match expr.kind {
            ExprKind::Int(value) => Some(Const::Int(value)),
            ExprKind::Real(value) => Some(Const::Real(value)),
            ExprKind::Constant(id) => Some(self.tree.constants[id].clone())
                .filter(|constant| !constant.is_fresh() && !matches!(constant, Const::OutOfRange(..))),
            _ => None,
        }
    }

    fn store_elements(&mut self, start: Location, element: TypeId, elements: &[Expr<'_>]) {
        if elements.len() >= MANY_CONSTANTS
            && let Some(constants) = elements.iter().map(|element| self.as_constant(element)).collect()
        {
            let ty = self.array_type(elements.len(), element);
            let global = self.constant_global(&Const::Array(constants), ty);
            return self.copy(start, ty, Place::Memory(Location::of_global(global, Region::Immutable)));
        }
        let mark = self.code.top();
        for (value, position) in elements.iter().zip(0..) {
            let at = self.index_from(start, element, Operand::Imm(position), 0);
            self.initialise(at, element, value);
            self.code.release(mark);
        }
    }

    pub fn store_array(&mut self, to: Location, ty: TypeId, elements: &[Expr<'_>]) {
        let view = self.fixed_view(to, ty);
        match elements.split_last() {
            Some((last, earlier)) if view.lengths[0] != Operand::Imm(elements.len() as i64) => {
                self.store_elements(to, view.element, earlier);
                let (repeated, rest) = (self.fresh_place(last, view.element), self.elements_from(&view, earlier.len()));
                self.for_elements(&rest, |this, at| this.copy(at, view.element, repeated));
            }
            _ => self.store_elements(to, view.element, elements),
        }
    }

    pub fn buffer_shape(&mut self, element: TypeId) -> Reg {
        self.code.shape(ShapeRequest::Buffer(self.canonical(element)))
    }

    pub fn reserve(&mut self, list: Reg, element: TypeId, capacity: Operand) {
        let window = self.code.push(Class::Int, list);
        self.buffer_shape(element);
        self.code.push(Class::Int, capacity);
        self.code.routine_at(window, Routine::ListReserve, 0);
    }

    pub fn new_list(&mut self, ty: TypeId, elements: &[Expr<'_>]) -> Reg {
        let list = self.code.allocate(ShapeRequest::List(self.canonical(ty)), 0);
        if !elements.is_empty() {
            let (element, length) = (self.element_of(ty), Operand::Imm(elements.len() as i64));
            self.reserve(list, element, length);
            let start = self.list_start(list, element);
            self.store_elements(start, element, elements);
            self.code.store(Mem::I64, length, Location::header(list, LIST_LENGTH));
            self.code.keep(list, 1);
        }
        list
    }

    pub fn new_map(&mut self, ty: TypeId, entries: &[(Expr<'_>, Expr<'_>)]) -> Reg {
        let map = self.code.routine(Routine::MapNew, &[self.type_word(ty)], 1);
        let (key_type, value_type) = self.map_types(ty);
        for (key, value) in entries {
            self.scoped(|this| {
                let key = this.word_form_of(key, key_type, true);
                let value = this.fresh_place(value, value_type);
                let entry = this.code.routine(Routine::MapInsert, &[map.into(), key], 1);
                this.copy(this.map_value(entry, ty), value_type, value);
            });
        }
        map
    }

    /// Small values are evaluated first, so that nothing comes between the allocation and its stores.
    pub fn new_object(&mut self, ty: TypeId, fields: &[FieldValue<'_>]) -> Reg {
        let type_of = |this: &Self, owner: TypeId, index: u32| {
            this.types().object(owner).expect("a field's owner is an object type").fields[index as usize].ty
        };
        let is_small = |field: &&FieldValue<'_>| self.in_registers(type_of(self, field.owner, field.index));
        let (early, late) = fields.split_at(fields.iter().take(MAX_HELD_FIELDS).take_while(is_small).count());
        let held: SmallVec<[Words; 4]> =
            early.iter().map(|field| self.value(&field.value, type_of(self, field.owner, field.index))).collect();
        let bytes = self.types().instance(self.types().concrete(ty)).size as u32;
        let object = self.code.allocate(ShapeRequest::Referent(self.canonical(ty)), bytes);
        let is_filled = self.store_many_initial_fields(object, ty);
        for (field, words) in early.iter().zip(held) {
            if is_filled || words.iter().any(|&word| word != Operand::Imm(0)) {
                let to = self.object_field(object, field.owner, field.index);
                self.copy(to, type_of(self, field.owner, field.index), Place::Words(words));
            }
        }
        for field in late {
            let to = self.object_field(object, field.owner, field.index);
            self.initialise(to, type_of(self, field.owner, field.index), &field.value);
        }
        if !is_filled {
            self.store_initial_fields(object, ty, fields);
        }
        object
    }

    fn store_in_zeroed(&mut self, to: Location, constant: &Const, ty: TypeId) {
        if !constant.is_zero() {
            self.store_constant(to, constant, ty);
        }
    }

    fn target_of(&self, reference: TypeId) -> TypeId {
        let &Type::Ref { target, .. } = self.kind(reference) else { unreachable!("`new` makes a reference") };
        target
    }

    pub fn new_ref(&mut self, ty: TypeId, value: &Expr<'_>) -> Reg {
        let target = self.target_of(ty);
        let is_initial = matches!(value.kind, ExprKind::Initial);
        let held = (self.in_registers(target) && !is_initial).then(|| self.value(value, target));
        let object = self.code.allocate(ShapeRequest::Referent(self.canonical(ty)), self.size(target));
        let to = self.referent(object, target);
        match held {
            Some(words) => self.copy(to, target, Place::Words(words)),
            None if is_initial => {
                let initial = self.initial_value(target);
                self.store_in_zeroed(to, &initial, target);
            }
            None => self.initialise(to, target, value),
        }
        object
    }

    pub fn new_array(&mut self, ty: TypeId, lengths: &[Expr<'_>]) -> Reg {
        let lengths: SmallVec<[Operand; 2]> = lengths.iter().map(|length| self.scalar(length)).collect();
        let window = self.code.shape(ShapeRequest::Referent(self.canonical(ty)));
        self.code.push_all(&lengths);
        let array = self.code.routine_at(window, Routine::NewArray, 1);
        let element = self.types().open_dimensions(self.target_of(ty)).1;
        self.initialise_zeroed(&self.heap_view(array, lengths, element));
        array
    }

    /// Gives the elements of a new heap array their initial values.
    pub fn initialise_zeroed(&mut self, view: &View) {
        let initial = self.initial_value(view.element);
        if !initial.is_zero() {
            self.for_elements(view, |this, at| this.store_constant(at, &initial, view.element));
        }
    }
}
