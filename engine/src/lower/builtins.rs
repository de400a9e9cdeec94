//! The built-in operations on texts, lists and maps, and input and output.

use super::Lowerer;
use super::operations::{ONE, ZERO, run_of};
use super::places::{Location, Place};
use super::values::single;
use crate::bytecode::{
    BinaryOp, Condition, Fault, Float, LIST_CAPACITY, LIST_LENGTH, MAP_LENGTH, Operand, Reg, Region, Routine,
    TEXT_BYTES, TEXT_LENGTH, TEXT_SIZE, TaskRoutine, UnaryOp,
};
use crate::constant::Const;
use crate::source::Span;
use crate::typed::{Builtin, Expr, ExprKind, Piece};
use crate::types::{Class, Mem, Type, TypeId};

/// Longer runs of texts are joined a part at a time, so that they fit a frame.
const MAX_JOINED: usize = 1024;

impl Lowerer<'_> {
    pub fn builtin(&mut self, builtin: Builtin, operands: &[Expr<'_>], ty: TypeId) -> Place {
        let is_map = operands.first().is_some_and(|first| matches!(self.kind(first.ty), Type::Map { .. }));
        let word = match (builtin, operands) {
            (Builtin::Length, [collection]) => self.length(collection),
            (Builtin::FirstIndex, [array]) => self.view(array).first,
            (Builtin::Contains, [member, collection]) => self.contains(member, collection),
            (Builtin::Push, [list, value]) => self.push_element(list, value),
            (Builtin::Pop, [list]) => return self.pop(list),
            (Builtin::Insert, [list, index, value]) => self.insert(list, index, value),
            (Builtin::Remove, [map, key]) if is_map => self.map_routine(Routine::MapRemove, map, key).into(),
            (Builtin::Remove, [list, index]) => return self.remove(list, index),
            (Builtin::Clear, [collection]) => {
                let collection = self.register(collection);
                if is_map {
                    self.code.routine(Routine::MapClear, &[collection.into()], 0);
                } else {
                    self.code.store(Mem::I64, ZERO, Location::header(collection, LIST_LENGTH));
                }
                ZERO
            }
            (Builtin::Get, [map, key, default]) => return self.get(map, key, default),
            (Builtin::Write, values) => self.write(values),
            (Builtin::Read, _) => {
                let word = self.code.routine(Routine::Read, &[self.type_word(ty)], 1);
                return self.unboxed(word.into(), ty, Region::Unknown);
            }
            (Builtin::Wait, [milliseconds]) => {
                let milliseconds = self.scalar(milliseconds);
                let bits = self.code.unary(UnaryOp::ToBits(Float::F64), milliseconds);
                self.code.task_routine(TaskRoutine::Wait, &[bits], 0);
                ZERO
            }
            (Builtin::IsType(target), [value]) => {
                let words = self.value(value, value.ty);
                self.truth(|this, no| this.branch_on_type(&words, value.ty, target, false, no)).into()
            }
            (Builtin::TypeCode, [reference]) => {
                let window = self.push_value(reference, TypeId::REFANY);
                self.code.routine_at(window, Routine::TypeCode, 1).into()
            }
            (Builtin::TypeCodeOf(of), _) => self.type_word(of),
            _ => unreachable!("the checker gives each built-in its operands"),
        };
        Place::Words(single(word))
    }

    fn length(&mut self, collection: &Expr<'_>) -> Operand {
        match self.kind(collection.ty) {
            Type::Text => {
                let text = self.object(collection, Fault::NilText);
                self.code.load_immutable(Mem::I64, text, TEXT_LENGTH).into()
            }
            Type::List(_) => {
                let list = self.register(collection);
                self.list_length(list).into()
            }
            Type::Map { .. } => {
                let map = self.register(collection);
                self.code.load(Mem::I64, Location::header(map, MAP_LENGTH)).into()
            }
            _ => self.view(collection).lengths[0],
        }
    }

    fn contains(&mut self, member: &Expr<'_>, collection: &Expr<'_>) -> Operand {
        let may_change = !self.in_registers(member.ty) && self.has_effects(collection);
        match *self.kind(collection.ty) {
            Type::Set(_) => self.set_contains(member, collection),
            Type::Text => {
                let window = self.push_value(member, TypeId::TEXT);
                self.push_value(collection, TypeId::TEXT);
                self.code.routine_at(window, Routine::TextContains, 1).into()
            }
            Type::Map { key, .. } => {
                let (key, map) = (self.word_form_of(member, key, may_change), self.scalar(collection));
                let entry = self.code.routine(Routine::MapFind, &[map, key], 1);
                self.code.compare(Condition::NE, entry, ZERO)
            }
            _ => {
                let element = self.element_of(collection.ty);
                let (word, view) = (self.word_form_of(member, element, may_change), self.view(collection));
                let start = self.code.address_of(view.start);
                let arguments = [self.type_word(element), start.into(), view.lengths[0], word];
                self.code.routine(Routine::ElementsContain, &arguments, 1).into()
            }
        }
    }

    pub fn text_element(&mut self, text: &Expr<'_>, index: &Expr<'_>) -> Reg {
        let (text, index) = (self.object(text, Fault::NilText), self.scalar(index));
        self.char_at(text, index)
    }

    /// In a text that is all ASCII, a char is a byte.
    pub fn char_at(&mut self, text: Reg, index: Operand) -> Reg {
        let (result, is_wide, end) = (self.code.top(), self.code.label(), self.code.label());
        let length = self.code.load_immutable(Mem::I64, text, TEXT_LENGTH);
        let size = self.code.load_immutable(Mem::I64, text, TEXT_SIZE);
        self.code.branch(Condition::NE, length, size, is_wide);
        self.code.check(Condition::BELOW, index, length, Fault::Index);
        let byte = self.index_from(Location::at(text, TEXT_BYTES, Region::Immutable), TypeId::BYTE_CHAR, index, 0);
        let byte = self.code.load(Mem::U8, byte);
        self.code.settle(result, byte);
        self.code.jump(end);
        self.code.bind(is_wide);
        self.code.release(result);
        self.code.routine(Routine::TextIndex, &[text.into(), index], 1);
        self.code.bind(end);
        result
    }

    pub fn concat(&mut self, parts: &[Expr<'_>]) -> Reg {
        let window = self.code.top();
        for (position, run) in parts.chunks(MAX_JOINED).enumerate() {
            let earlier = position.min(1);
            if position > 0 {
                // What is joined so far moves up, to be the first text.
                self.code.push(Class::Int, window);
            }
            self.code.assign(window, Class::Int, Operand::Imm((earlier + run.len()) as i64));
            self.code.keep(window, 1 + earlier);
            for part in run {
                self.push_value(part, TypeId::TEXT);
            }
            if !self.is_script() {
                self.check_later_texts(parts[0].span, run, window.plus(1 + earlier));
            }
            self.code.routine_at(window, Routine::TextConcat, 1);
        }
        window
    }

    /// The routine blames a nil on the start of the chain, so texts that reach a later line get checks of their own.
    fn check_later_texts(&mut self, start: Span, parts: &[Expr<'_>], first: Reg) {
        let (source, outer) = (&self.program.sources[start.source], self.code.span);
        if parts.last().is_none_or(|last| !source.slice(start.to(last.span)).contains('\n')) {
            return;
        }
        for (position, part) in parts.iter().enumerate() {
            if !matches!(part.kind, ExprKind::Constant(id) if self.tree.constants[id] != Const::Nil) {
                self.code.span = part.span;
                self.code.check_not_nil(first.plus(position), Fault::NilText);
            }
        }
        self.code.span = outer;
    }

    /// Evaluates values that a routine is to show, and gives their word forms.
    fn shown(&mut self, values: &[&Expr<'_>]) -> Vec<Operand> {
        let last_effect = values
            .iter()
            .any(|value| !self.in_registers(value.ty))
            .then(|| values.iter().rposition(|value| self.has_effects(value)).unwrap_or(0));
        let word = |(position, value): (usize, &&Expr<'_>)| {
            self.word_form_of(value, value.ty, last_effect.is_some_and(|last| position < last))
        };
        values.iter().enumerate().map(word).collect()
    }

    pub fn interpolate(&mut self, pieces: &[Piece<'_>]) -> Reg {
        let words = self.shown(&pieces.iter().map(|piece| &piece.value).collect::<Vec<_>>());
        let window = self.code.push(Class::Int, pieces.len() as i64);
        for (piece, word) in pieces.iter().zip(words) {
            let format = piece.format.to_word() as i64;
            self.code.push_all(&[self.type_word(piece.value.ty), word, format.into()]);
        }
        self.code.routine_at(window, Routine::Interpolate, 1)
    }

    fn write(&mut self, values: &[Expr<'_>]) -> Operand {
        let values: Vec<_> = values.iter().collect();
        let remembered = self.frame.evaluated.len();
        self.evaluate_side_by_side(values.iter().copied(), |_, _| false);
        let words = self.shown(&values);
        self.frame.evaluated.truncate(remembered);
        let window = self.code.push_all(&[ZERO, Operand::Imm(values.len() as i64)]);
        for (value, word) in values.iter().zip(words) {
            self.code.push_all(&[self.type_word(value.ty), word]);
        }
        self.code.routine_at(window, Routine::Write, 0);
        ZERO
    }

    fn push_element(&mut self, list: &Expr<'_>, value: &Expr<'_>) -> Operand {
        let (element, list) = (self.element_of(list.ty), self.register(list));
        let (value, has_room) = (self.snapshot(value, element, false), self.code.label());
        let length = self.list_length(list);
        let longer = self.code.binary(BinaryOp::Add, length, ONE);
        let capacity = self.code.load(Mem::I64, Location::header(list, LIST_CAPACITY));
        self.code.branch(Condition::LT, length, capacity, has_room);
        self.reserve(list, element, longer);
        self.code.bind(has_room);
        let start = self.list_start(list, element);
        let end = self.index_from(start, element, length.into(), 0);
        self.copy(end, element, value);
        self.code.store(Mem::I64, longer, Location::header(list, LIST_LENGTH));
        ZERO
    }

    fn pop(&mut self, list: &Expr<'_>) -> Place {
        let (element, list) = (self.element_of(list.ty), self.register(list));
        let length = self.list_length(list);
        self.code.check(Condition::GT, length, ZERO, Fault::EmptyList);
        let last = self.code.binary(BinaryOp::Sub, length, ONE);
        self.code.store(Mem::I64, last, Location::header(list, LIST_LENGTH));
        let start = self.list_start(list, element);
        Place::Memory(self.index_from(start, element, last, 0))
    }

    fn insert(&mut self, list: &Expr<'_>, index: &Expr<'_>, value: &Expr<'_>) -> Operand {
        let (element, list, index) = (self.element_of(list.ty), self.register(list), self.scalar(index));
        let value = self.fresh_place(value, element);
        let length = self.list_length(list);
        self.code.check(Condition::BELOW_EQ, index, length, Fault::InsertIndex);
        let shape = self.buffer_shape(element);
        let gap = self.code.routine(Routine::ListInsert, &[list.into(), shape.into(), index], 1);
        self.copy(Location::at(gap, 0, self.element_region(element)), element, value);
        ZERO
    }

    fn remove(&mut self, list_expr: &Expr<'_>, index: &Expr<'_>) -> Place {
        let (list, index) = (self.register(list_expr), self.scalar(index));
        let view = self.list_view(list, list_expr.ty);
        self.code.check(Condition::BELOW, index, view.lengths[0], Fault::Index);
        let at = self.row(&view, index).start;
        let removed = self.private_copy(Place::Memory(at), view.element);
        let shape = self.buffer_shape(view.element);
        self.code.routine(Routine::ListRemove, &[list.into(), shape.into(), index], 0);
        removed
    }

    pub fn private_copy(&mut self, place: Place, ty: TypeId) -> Place {
        if self.in_registers(ty) {
            return Place::Words(self.read(place, ty));
        }
        let copy = self.temporary(ty);
        self.copy(copy, ty, place);
        Place::Memory(copy)
    }

    pub fn map_types(&self, map: TypeId) -> (TypeId, TypeId) {
        let &Type::Map { key, value } = self.kind(map) else { unreachable!("the type is a map") };
        (key, value)
    }

    /// The value of an entry, at an address that a routine gave.
    pub fn map_value(&self, entry: Reg, map: TypeId) -> Location {
        Location::at(entry, 0, Region::Element { element: self.canonical(map), offset: 1 << 31 })
    }

    fn map_routine(&mut self, routine: Routine, map: &Expr<'_>, key: &Expr<'_>) -> Reg {
        let key_type = self.map_types(map.ty).0;
        if self.types().layout(key_type).only_leaf().is_some_and(|mem| mem.class() == Class::Int) {
            let window = self.push_value(map, map.ty);
            self.push_value(key, key_type);
            return self.code.routine_at(window, routine, 1);
        }
        let arguments = [self.scalar(map), self.word_form_of(key, key_type, false)];
        self.code.routine(routine, &arguments, 1)
    }

    pub fn map_entry(&mut self, routine: Routine, map: &Expr<'_>, key: &Expr<'_>) -> Location {
        let entry = self.map_routine(routine, map, key);
        self.map_value(entry, map.ty)
    }

    fn get(&mut self, map_expr: &Expr<'_>, key: &Expr<'_>, default: &Expr<'_>) -> Place {
        let (key_type, ty) = self.map_types(map_expr.ty);
        let result = self.code.temps(self.leaf_count(ty));
        let (map, key) = (self.scalar(map_expr), self.word_form_of(key, key_type, true));
        let place = match self.fresh_place(default, ty) {
            Place::Words(words) => {
                let targets = run_of(result, words.len());
                self.assign_registers(&targets, ty, words, self.code.top());
                Place::Words(targets)
            }
            memory => memory,
        };
        let (entry, is_missing) = (self.code.routine(Routine::MapFind, &[map, key], 1), self.code.label());
        self.code.branch(Condition::EQ, entry, ZERO, is_missing);
        self.assign_place(&place, ty, Place::Memory(self.map_value(entry, map_expr.ty)), self.code.top());
        self.code.bind(is_missing);
        place
    }
}
