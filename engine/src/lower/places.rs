//! Where values are, and how they move between registers and memory.

use super::operations::{ZERO, run_of};
use super::variables::Form;
use super::{Lowerer, NodeId, Words};
use crate::bytecode::{Address, Base, Fault, Instr, Operand, Reg, Region, Routine, ShapeRequest};
use crate::program::GlobalId;
use crate::typed::{Expr, ExprKind};
use crate::types::{Class, Conversion, HEADER_SIZE, Type, TypeId};

pub const HEADER: i32 = HEADER_SIZE as i32;

/// The largest variable in a frame, in bytes. Larger ones go to the heap, so that a task's stack stays small.
const MAX_FRAME_VARIABLE: u32 = 4096;
/// All but small variables go to the heap once a frame has this many slots, which leaves the rest for registers.
const MAX_SLOTS_FOR_VARIABLES: u32 = 8192;

#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub address: Address,
    pub region: Region,
}

impl Location {
    pub fn at(base: Reg, offset: i32, region: Region) -> Location {
        Location { address: Address::at(base, offset), region }
    }

    pub fn of_global(global: GlobalId, region: Region) -> Location {
        Location { address: Address { base: Base::Global(global), index: None, offset: 0 }, region }
    }

    /// A word of the header of a list or a map.
    pub fn header(collection: Reg, offset: i32) -> Location {
        Location::at(collection, offset, Region::Header { offset: offset as u32 })
    }

    /// A field, or a leaf, that lies `bytes` further on.
    pub fn plus(mut self, bytes: u32) -> Location {
        if let Region::Field { offset, .. } | Region::Element { offset, .. } | Region::Captured { offset, .. } =
            &mut self.region
        {
            *offset = offset.wrapping_add(bytes);
        }
        self.displaced(bytes as i32)
    }

    /// Another element of the same array, which is in the same region.
    pub fn displaced(mut self, bytes: i32) -> Location {
        self.address.offset += bytes;
        self
    }

    pub fn as_register(self) -> Option<Reg> {
        match self.address {
            Address { base: Base::Reg(base), index: None, offset: 0 } => Some(base),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Place {
    /// The leaves. For a variable that may be assigned, they are its own registers.
    Words(Words),
    Memory(Location),
}

impl Lowerer<'_> {
    pub fn fits_frame(&self, bytes: u32) -> bool {
        bytes <= MAX_FRAME_VARIABLE && (bytes <= 64 || self.code.variable_slots() < MAX_SLOTS_FOR_VARIABLES)
    }

    /// Emits code whose registers and frame variables are free again afterwards.
    #[inline]
    pub fn scoped(&mut self, emit: impl FnOnce(&mut Self)) {
        let (mark, slots) = (self.code.top(), self.code.variable_slots());
        emit(self);
        self.code.release(mark);
        self.code.release_variables(slots);
    }

    /// Memory with undefined contents. It lasts to the end of the scope, or of the value in registers, that it is
    /// part of, if its address stays in a register.
    pub fn temporary(&mut self, ty: TypeId) -> Location {
        if self.fits_frame(self.size(ty)) {
            Location::at(self.code.alloca(self.size(ty)), 0, Region::Frame)
        } else {
            self.heap_temporary(ty)
        }
    }

    pub fn heap_temporary(&mut self, ty: TypeId) -> Location {
        let object = self.code.allocate(ShapeRequest::Box(self.canonical(ty)), self.size(ty));
        self.code.emit(Instr::AddressOf { dst: object, address: Address::at(object, HEADER) });
        Location::at(object, 0, Region::Unknown)
    }

    /// The address in a new register, where no assignment to a variable can change it.
    pub fn own_address(&mut self, location: Location) -> Reg {
        let mark = self.code.top();
        let address = self.code.address_of(location);
        self.code.settle(mark, address)
    }

    /// Evaluates a reference, and checks that it is not nil.
    pub fn object(&mut self, reference: &Expr<'_>, fault: Fault) -> Reg {
        let object = self.register(reference);
        self.code.check_not_nil(object, fault);
        object
    }

    /// Where the value of an expression is: a designator's own storage, or else a temporary. Not for open arrays.
    pub fn place(&mut self, expr: &Expr<'_>) -> Place {
        let outer = std::mem::replace(&mut self.code.span, expr.span);
        let place = self.existing_place(expr).unwrap_or_else(|| self.fresh_place(expr, expr.ty));
        self.code.span = outer;
        place
    }

    /// A private copy of the value.
    pub fn fresh_place(&mut self, expr: &Expr<'_>, ty: TypeId) -> Place {
        if self.in_registers(ty) {
            return Place::Words(self.value(expr, ty));
        }
        let location = self.temporary(ty);
        self.initialise(location, ty, expr);
        Place::Memory(location)
    }

    /// The value as it is now, even if memory is going to change before it is used.
    pub fn snapshot(&mut self, expr: &Expr<'_>, ty: TypeId, memory_may_change: bool) -> Place {
        if self.in_registers(ty) || memory_may_change || expr.ty == TypeId::NEVER {
            self.fresh_place(expr, ty)
        } else {
            self.place(expr)
        }
    }

    pub fn remembered(&self, expr: &Expr<'_>) -> Option<Place> {
        self.frame.evaluated.iter().rfind(|(node, _)| *node == NodeId::of(expr)).map(|(_, place)| place.clone())
    }

    /// Evaluates only an expression whose value lies somewhere already.
    pub fn existing_place(&mut self, expr: &Expr<'_>) -> Option<Place> {
        if let Some(place) = self.remembered(expr) {
            return Some(place);
        }
        Some(Place::Memory(match expr.kind {
            ExprKind::Variable(variable) => return Some(self.variable_place(variable)),
            ExprKind::Current => return self.frame.updated.last().cloned(),
            ExprKind::Field { record, index } => return Some(self.field(record, index)),
            ExprKind::Convert(Conversion::None, inner) if self.is_stored_alike(inner.ty, expr.ty) => {
                return Some(self.place(inner));
            }
            ExprKind::Global(global) => Location::of_global(global, Region::Global(global)),
            ExprKind::Constant(constant) if !self.in_registers(expr.ty) => self.constant_location(constant, expr.ty)?,
            ExprKind::ObjectField { object, owner, index } => {
                let object = self.object(object, Fault::NilReference);
                self.object_field(object, owner, index)
            }
            ExprKind::Deref(reference) => {
                let object = self.object(reference, Fault::NilReference);
                self.referent(object, expr.ty)
            }
            ExprKind::Element { sequence, index } if !matches!(self.kind(sequence.ty), Type::Text) => {
                self.with_operands(expr, |this| this.element(sequence, index).start)
            }
            ExprKind::Convert(Conversion::ArrayView, _) => self.view(expr).start,
            ExprKind::MapEntry { map, key } => {
                self.with_operands(expr, |this| this.map_entry(Routine::MapAt, map, key))
            }
            _ => return None,
        }))
    }

    fn is_stored_alike(&self, from: TypeId, to: TypeId) -> bool {
        let (one, other) = (self.types().layout(from), self.types().layout(to));
        from != TypeId::NEVER && !self.types().is_open(from) && one.leaves == other.leaves && one.size == other.size
    }

    pub fn object_field(&self, object: Reg, owner: TypeId, index: u32) -> Location {
        let offset = self.types().instance(owner).field_offsets[index as usize] as u32;
        Location::at(object, 0, Region::Field { owner: self.canonical(owner), offset: 0 }).plus(offset)
    }

    /// What a `ref` to `target` points at.
    pub fn referent(&self, object: Reg, target: TypeId) -> Location {
        Location::at(object, HEADER, Region::Field { owner: self.canonical(target), offset: 0 })
    }

    fn field(&mut self, record: &Expr<'_>, index: u32) -> Place {
        if let ExprKind::Variable(variable) = record.kind
            && let Form::Leaves = self.variables[variable].form
        {
            let leaves = self.field_leaves(record.ty, index);
            return Place::Words(run_of(self.first_word(variable, leaves.clone()), leaves.len()));
        }
        let whole = self.place(record);
        self.field_of(&whole, record.ty, index)
    }

    /// The type of a record's field; an `optional` has its flag and then its value.
    pub fn field_type(&self, whole: TypeId, index: u32) -> TypeId {
        match self.kind(whole) {
            Type::Record(record) => record.fields[index as usize].ty,
            &Type::Optional(value) => [TypeId::BOOLEAN, value][index as usize],
            _ => unreachable!("only records and optionals have fields"),
        }
    }

    /// Which of a record's leaves are a field's.
    pub fn field_leaves(&self, whole: TypeId, index: u32) -> std::ops::Range<usize> {
        let count = |index| self.leaf_count(self.field_type(whole, index));
        let start = (0..index).map(count).sum();
        start..start + count(index)
    }

    pub fn field_location(&self, whole: Location, ty: TypeId, index: u32) -> Location {
        whole.plus(self.types().layout(ty).field_offsets[index as usize] as u32)
    }

    pub fn field_of(&self, whole: &Place, ty: TypeId, index: u32) -> Place {
        match *whole {
            Place::Words(ref words) => Place::Words(Words::from_slice(&words[self.field_leaves(ty, index)])),
            Place::Memory(location) => Place::Memory(self.field_location(location, ty, index)),
        }
    }

    /// As [`Lowerer::place`], but a value in registers is put into a temporary.
    pub fn location(&mut self, expr: &Expr<'_>) -> Location {
        let place = self.place(expr);
        self.in_memory(place, expr.ty)
    }

    pub fn in_memory(&mut self, place: Place, ty: TypeId) -> Location {
        if let Place::Memory(location) = place {
            return location;
        }
        let location = self.temporary(ty);
        self.copy(location, ty, place);
        location
    }

    /// The leaves of a value, loaded into new consecutive registers if it is in memory.
    pub fn read(&mut self, place: Place, ty: TypeId) -> Words {
        match place {
            Place::Words(words) => words,
            Place::Memory(location) => {
                let leaves = self.leaves(ty);
                leaves.iter().map(|leaf| self.code.load(leaf.mem, location.plus(leaf.offset)).into()).collect()
            }
        }
    }

    pub fn copy(&mut self, to: Location, ty: TypeId, from: Place) {
        let mark = self.code.top();
        match from {
            Place::Memory(from) if !self.in_registers(ty) => {
                let layout = self.types().layout(ty);
                let (bytes, has_references) = (layout.size as u32, layout.has_references);
                if bytes > 0 {
                    let (to, from) = (self.code.address_of(to), self.code.address_of(from));
                    self.code.emit(Instr::Copy { to, from, bytes, has_references });
                }
            }
            _ => {
                let words = self.read(from, ty);
                for (leaf, word) in self.leaves(ty).iter().zip(words) {
                    self.code.store(leaf.mem, word, to.plus(leaf.offset));
                }
            }
        }
        self.code.release(mark);
    }

    /// Puts leaves into consecutive registers from `first`, which are then the topmost. A leaf that is at or above
    /// `first` must not be below its own place there.
    pub fn fill(&mut self, first: Reg, ty: TypeId, words: &[Operand]) {
        let leaves = self.program.types.layout(ty).leaves.as_deref().unwrap_or_default();
        for (position, (leaf, &word)) in leaves.iter().zip(words).enumerate() {
            self.code.assign(first.plus(position), leaf.mem.class(), word);
        }
        self.code.keep(first, words.len());
    }

    /// Assigns to the registers of a variable. Registers from `mark` up are not needed afterwards.
    pub fn assign_registers(&mut self, targets: &[Operand], ty: TypeId, mut words: Words, mark: Reg) {
        if let (&[Operand::Reg(target)], &[word]) = (targets, &words[..]) {
            return self.code.transfer(target, self.class_of(ty), word, mark);
        }
        let leaves = self.leaves(ty);
        let classes = || leaves.iter().map(|leaf| leaf.mem.class());
        for (position, class) in classes().enumerate().skip(1) {
            if targets[..position].contains(&words[position]) {
                words[position] = self.code.push(class, words[position]).into();
            }
        }
        for ((&target, &word), class) in targets.iter().zip(&words).zip(classes()) {
            let Operand::Reg(target) = target else { unreachable!("a variable is not a constant") };
            self.code.assign(target, class, word);
        }
    }

    pub fn zeros(&self, ty: TypeId) -> Words {
        Words::from_elem(ZERO, self.leaf_count(ty))
    }

    /// How a value is passed to a value formal: its leaves, or its address.
    pub fn passed(&mut self, place: Place, ty: TypeId) -> Words {
        match place {
            Place::Memory(location) if !self.in_registers(ty) => run_of(self.code.address_of(location), 1),
            _ => self.read(place, ty),
        }
    }

    /// The value that was passed to a value formal in the registers from `first`.
    pub fn received(&self, first: Reg, ty: TypeId) -> Place {
        if self.in_registers(ty) {
            Place::Words(run_of(first, self.leaf_count(ty)))
        } else {
            Place::Memory(Location::at(first, 0, Region::Unknown))
        }
    }

    pub fn passed_classes(&self, ty: TypeId) -> crate::types::Words {
        if self.in_registers(ty) { self.types().leaf_classes(ty) } else { smallvec::smallvec![Class::Int] }
    }
}
