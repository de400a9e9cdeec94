//! Arrays of every kind, and the elements of lists, seen in one way.

use smallvec::{SmallVec, smallvec};

use super::operations::{ONE, ZERO, run_of};
use super::places::{Location, Place};
use super::{Lowerer, Words};
use crate::bytecode::{
    ARRAY_LENGTHS, BinaryOp, Condition, Fault, Index, LIST_ELEMENTS, LIST_LENGTH, Operand, Reg, Region, Routine,
    ShapeRequest,
};
use crate::typed::{Expr, ExprKind};
use crate::types::{Class, Conversion, Mem, Mode, Type, TypeId};

/// The most that a constant part of an index adds to an address, so that nested ones cannot overflow its offset.
const MAX_FOLDED_OFFSET: u64 = 1 << 20;

#[derive(Clone)]
pub struct View {
    pub start: Location,
    /// One for each dimension, outermost first.
    pub lengths: SmallVec<[Operand; 2]>,
    /// The type inside those dimensions.
    pub element: TypeId,
    /// The index of the first element.
    pub first: Operand,
}

impl Lowerer<'_> {
    /// Evaluates an array or a list. An open array gives its open dimensions, and the others give one.
    pub fn view(&mut self, expr: &Expr<'_>) -> View {
        let outer = std::mem::replace(&mut self.code.span, expr.span);
        let view = match (self.kind(expr.ty), expr.kind) {
            (_, ExprKind::Convert(Conversion::ArrayView, inner)) => self.converted_view(inner, expr.ty),
            (Type::List(_), _) => {
                let list = self.register(expr);
                self.list_view(list, expr.ty)
            }
            (Type::Array { .. }, _) => {
                let start = self.location(expr);
                self.fixed_view(start, expr.ty)
            }
            _ => self.with_operands(expr, |this| this.open_view(expr)),
        };
        self.code.span = outer;
        view
    }

    fn open_view(&mut self, expr: &Expr<'_>) -> View {
        match expr.kind {
            ExprKind::Variable(variable) => self.variable_view(variable),
            ExprKind::Convert(_, inner) => self.converted_view(inner, expr.ty),
            ExprKind::Element { sequence, index } => self.element(sequence, index),
            ExprKind::Subarray { array, from, count } => {
                let view = self.subarray(array, from, count);
                self.reshape(view, expr.ty)
            }
            ExprKind::Deref(reference) => {
                let array = self.object(reference, Fault::NilReference);
                let (dimensions, element) = self.types().open_dimensions(expr.ty);
                let length = |at| self.code.load_immutable(Mem::I64, array, ARRAY_LENGTHS + 8 * at as i32).into();
                let lengths = (0..dimensions).map(length).collect();
                self.heap_view(array, lengths, element)
            }
            ExprKind::Sequence(statements, value) => {
                self.statements(statements);
                self.converted_view(value, expr.ty)
            }
            ExprKind::If { arms, otherwise } => {
                // An arm's temporaries do not outlast it, so the result is a copy.
                let first = self.code.temps(self.passed_words(Mode::Var, expr.ty));
                self.choose(arms, otherwise, |this, arm| {
                    let view = this.converted_view(arm, expr.ty);
                    let copy = this.copy_to_heap(&view).1;
                    for (position, word) in this.view_words(&copy, expr.ty).into_iter().enumerate() {
                        this.code.assign(first.plus(position), Class::Int, word);
                    }
                });
                self.view_at(first, expr.ty, Region::Unknown)
            }
            _ => unreachable!("no other expression has an open type"),
        }
    }

    /// Evaluates an array or a list, and sees it as an array of type `ty`.
    pub fn converted_view(&mut self, array: &Expr<'_>, ty: TypeId) -> View {
        if array.ty == TypeId::NEVER {
            self.evaluate(array);
            let nowhere = self.code.temps(self.passed_words(Mode::Var, ty));
            let start = Location::at(nowhere, 0, Region::Unknown);
            let is_open = self.types().is_open(ty);
            return if is_open { self.view_at(nowhere, ty, Region::Unknown) } else { self.fixed_view(start, ty) };
        }
        let view = self.view(array);
        self.reshape(view, ty)
    }

    pub fn fixed_view(&self, start: Location, ty: TypeId) -> View {
        let &Type::Array { index, element } = self.kind(ty) else { unreachable!("the type is a fixed array") };
        let lengths = smallvec![Operand::Imm(self.types().count(index) as i64)];
        View { start, lengths, element, first: self.bounds(index).0.into() }
    }

    pub fn element_region(&self, element: TypeId) -> Region {
        Region::Element { element: self.canonical(element), offset: 0 }
    }

    pub fn list_length(&mut self, list: Reg) -> Reg {
        self.code.load(Mem::I64, Location::header(list, LIST_LENGTH))
    }

    /// Where the list's first element is now.
    pub fn list_start(&mut self, list: Reg, element: TypeId) -> Location {
        Location::at(self.code.load(Mem::Ref, Location::header(list, LIST_ELEMENTS)), 0, self.element_region(element))
    }

    pub fn list_view(&mut self, list: Reg, ty: TypeId) -> View {
        let (element, length) = (self.element_of(ty), self.list_length(list));
        View { start: self.list_start(list, element), lengths: smallvec![length.into()], element, first: ZERO }
    }

    pub fn heap_view(&self, array: Reg, lengths: SmallVec<[Operand; 2]>, element: TypeId) -> View {
        let start = Location::at(array, ARRAY_LENGTHS + 8 * lengths.len() as i32, self.element_region(element));
        View { start, lengths, element, first: ZERO }
    }

    /// The open array whose words lie from `first`.
    pub fn view_at(&self, first: Reg, ty: TypeId, region: Region) -> View {
        let (dimensions, element) = self.types().open_dimensions(ty);
        let keeps_first = matches!(self.kind(ty), Type::BoundedArray(_));
        View {
            start: Location::at(first, 0, region),
            lengths: run_of(first.plus(1), dimensions as usize).into_iter().collect(),
            element,
            first: if keeps_first { first.plus(1 + dimensions as usize).into() } else { ZERO },
        }
    }

    pub fn view_words(&mut self, view: &View, ty: TypeId) -> Words {
        let first = matches!(self.kind(ty), Type::BoundedArray(_)).then_some(view.first);
        let address = Operand::Reg(self.code.address_of(view.start));
        [address].into_iter().chain(view.lengths.iter().copied()).chain(first).collect()
    }

    /// Takes dimensions of fixed element types into the view, until it has so many.
    pub fn deepen(&self, view: &mut View, dimensions: usize) {
        while view.lengths.len() < dimensions {
            let inner = self.fixed_view(view.start, view.element);
            view.lengths.extend(inner.lengths);
            view.element = inner.element;
        }
    }

    /// Sees an array as one of type `ty`, checking the lengths that this fixes.
    fn reshape(&mut self, mut view: View, ty: TypeId) -> View {
        let (open, inside) = self.types().open_dimensions(ty);
        self.deepen(&mut view, open as usize);
        let mut fixed = inside;
        for &length in &view.lengths[open as usize..] {
            let wanted = self.fixed_view(view.start, fixed);
            self.code.check(Condition::EQ, length, wanted.lengths[0], Fault::ArrayLength);
            fixed = wanted.element;
        }
        if open == 0 {
            return self.fixed_view(view.start, ty);
        }
        view.lengths.truncate(open as usize);
        let keeps_first = matches!(self.kind(ty), Type::BoundedArray(_));
        View { element: inside, first: if keeps_first { view.first } else { ZERO }, ..view }
    }

    pub fn product(&mut self, lengths: &[Operand]) -> Operand {
        lengths.iter().fold(ONE, |product, &length| self.code.binary(BinaryOp::Mul, product, length))
    }

    pub fn byte_size(&mut self, view: &View) -> Operand {
        let count = self.product(&view.lengths);
        self.code.binary(BinaryOp::Mul, count, i64::from(self.size(view.element)))
    }

    /// The element `index - low` of those from `start`.
    pub fn index_from(&mut self, mut start: Location, element: TypeId, index: Operand, low: i64) -> Location {
        let stride = self.size(element);
        let folded =
            |count: i64| count.checked_mul(stride.into()).filter(|bytes| bytes.unsigned_abs() <= MAX_FOLDED_OFFSET);
        if let Operand::Imm(index) = index
            && let Some(bytes) = folded(index.saturating_sub(low).max(0))
        {
            return start.displaced(bytes as i32);
        }
        if stride == 0 {
            return start;
        }
        let (index, bytes) = match folded(low) {
            Some(bytes) => (index, -bytes as i32),
            None => (self.code.binary(BinaryOp::Sub, index, low), 0),
        };
        if start.address.index.is_some() {
            start = Location::at(self.code.address_of(start), 0, start.region);
        }
        start.address.index = Some(Index { reg: self.code.register(Class::Int, index), stride });
        start.displaced(bytes)
    }

    /// The outermost dimension's element `position`, counted from 0.
    pub fn row(&mut self, view: &View, position: Operand) -> View {
        let per_row = self.product(&view.lengths[1..]);
        let index = self.code.binary(BinaryOp::Mul, position, per_row);
        let start = self.index_from(view.start, view.element, index, 0);
        View { start, lengths: view.lengths[1..].into(), element: view.element, first: ZERO }
    }

    /// Evaluates an array or a list, and then some operands. Those may grow a list, so it is looked at last.
    fn view_before<const N: usize>(&mut self, array: &Expr<'_>, operands: [&Expr<'_>; N]) -> (View, [Operand; N]) {
        if let Type::List(_) = self.kind(array.ty) {
            let list = self.register(array);
            let operands = operands.map(|operand| self.scalar(operand));
            return (self.list_view(list, array.ty), operands);
        }
        let has_effects = operands.iter().any(|operand| self.has_effects(operand));
        let view = if has_effects { self.lasting_view(array) } else { self.view(array) };
        (view, operands.map(|operand| self.scalar(operand)))
    }

    /// A view that stays good while other code runs. That may remove a map's entry, so what lies in one is copied.
    pub fn lasting_view(&mut self, array: &Expr<'_>) -> View {
        if self.lies_in_map(array) { self.copied_view(array, array.ty, false) } else { self.view(array) }
    }

    fn lies_in_map(&self, part: &Expr<'_>) -> bool {
        match part.kind {
            ExprKind::MapEntry { .. } => true,
            ExprKind::Field { record: whole, .. }
            | ExprKind::Element { sequence: whole, .. }
            | ExprKind::Subarray { array: whole, .. }
            | ExprKind::Convert(_, whole) => !matches!(self.kind(whole.ty), Type::List(_)) && self.lies_in_map(whole),
            _ => false,
        }
    }

    /// One element; it has dimensions left if it is itself open.
    pub fn element(&mut self, sequence: &Expr<'_>, index_expr: &Expr<'_>) -> View {
        if let Type::Array { index, element } = *self.kind(sequence.ty)
            && let Some((variable, offset)) = self.as_offset(index_expr)
            && let Some(low) = self.bounds(index).0.checked_sub(offset)
            && self.is_within(index_expr, self.bounds(index))
        {
            let start = self.view(sequence).start;
            let start = self.index_from(start, element, variable, low);
            return View { start, lengths: SmallVec::new(), element, first: ZERO };
        }
        let (view, [index]) = self.view_before(sequence, [index_expr]);
        match *self.kind(sequence.ty) {
            Type::Array { index: index_type, element } => {
                let bounds = self.bounds(index_type);
                if bounds.0 > bounds.1 {
                    self.code.check(Condition::BELOW, index, ZERO, Fault::Index);
                } else {
                    self.check_within(index_expr, index, bounds, Fault::IndexRange);
                }
                let start = self.index_from(view.start, element, index, bounds.0);
                View { start, lengths: SmallVec::new(), element, first: ZERO }
            }
            Type::BoundedArray(_) => {
                let beyond = self.code.binary(BinaryOp::Add, view.first, view.lengths[0]);
                let last = self.code.binary(BinaryOp::Sub, beyond, ONE);
                self.code.check(Condition::GE, index, view.first, Fault::IndexTooLow);
                self.code.check(Condition::LE, index, last, Fault::IndexTooHigh);
                let position = self.code.binary(BinaryOp::Sub, index, view.first);
                self.row(&view, position)
            }
            _ => {
                self.code.check(Condition::BELOW, index, view.lengths[0], Fault::Index);
                self.row(&view, index)
            }
        }
    }

    fn subarray(&mut self, array: &Expr<'_>, from: &Expr<'_>, count: &Expr<'_>) -> View {
        let (mut view, [from, count]) = self.view_before(array, [from, count]);
        self.code.check(Condition::BELOW_EQ, from, view.lengths[0], Fault::SubarrayStart);
        let left = self.code.binary(BinaryOp::Sub, view.lengths[0], from);
        self.code.check(Condition::BELOW_EQ, count, left, Fault::SubarrayCount);
        view.start = self.row(&view, from).start;
        view.lengths[0] = count;
        View { first: ZERO, ..view }
    }

    /// A zeroed heap array of the same shape, and a view of it.
    pub fn heap_array_like(&mut self, view: &View) -> (Reg, View) {
        let (element, dimensions) = (self.canonical(view.element), view.lengths.len() as u32);
        let window = self.code.shape(ShapeRequest::OpenArray { element, dimensions });
        self.code.push_all(&view.lengths);
        let array = self.code.routine_at(window, Routine::NewArray, 1);
        (array, View { first: view.first, ..self.heap_view(array, view.lengths.clone(), view.element) })
    }

    pub fn copy_to_heap(&mut self, view: &View) -> (Reg, View) {
        let (array, copy) = self.heap_array_like(view);
        self.copy_elements(copy.start, view);
        (array, copy)
    }

    pub fn copy_elements(&mut self, to: Location, from: &View) {
        let mark = self.code.top();
        let (bytes, has_references) = (self.byte_size(from), self.types().layout(from.element).has_references);
        let (to, from) = (self.code.address_of(to), self.code.address_of(from.start));
        self.code.routine(Routine::CopyBytes, &[to.into(), from.into(), bytes, i64::from(has_references).into()], 0);
        self.code.release(mark);
    }

    /// A private copy of an open array.
    pub fn copied_view(&mut self, array: &Expr<'_>, ty: TypeId, must_be_on_heap: bool) -> View {
        if let Some(Place::Words(words)) = self.remembered(array).filter(|_| self.types().is_open(array.ty)) {
            let first = self.code.push_all(&words);
            return self.view_at(first, ty, Region::Unknown);
        }
        if array.ty == TypeId::NEVER {
            return self.converted_view(array, ty);
        }
        if let ExprKind::Convert(_, source) = array.kind
            && matches!(self.kind(source.ty), Type::Array { .. })
            && !must_be_on_heap
            && let Place::Memory(copy) = self.fresh_place(source, source.ty)
        {
            let view = self.fixed_view(copy, source.ty);
            return self.reshape(view, array.ty);
        }
        let view = self.view(array);
        self.copy_to_heap(&view).1
    }

    /// Emits `each` for every element of a view.
    pub fn for_elements(&mut self, view: &View, each: impl FnOnce(&mut Self, Location)) {
        let (mark, done) = (self.code.top(), self.code.label());
        let count = self.product(&view.lengths);
        self.code.branch(Condition::LE, count, ZERO, done);
        let last = self.code.binary(BinaryOp::Sub, count, ONE);
        let index = self.code.push(Class::Int, ZERO);
        let head = self.code.loop_head();
        let element = self.index_from(view.start, view.element, index.into(), 0);
        each(self, element);
        self.code.step(index, last, 1, head);
        self.code.bind(done);
        self.code.release(mark);
    }
}
