//! Constants.

use smallvec::smallvec;

use super::arrays::View;
use super::operations::{ONE, ZERO};
use super::places::{Location, Place};
use super::templates::Template;
use super::values::single;
use super::{Lowerer, Words};
use crate::bytecode::{BinaryOp, Fault, Instr, Literal, Operand, Region};
use crate::constant::Const;
use crate::program::{Global, GlobalId};
use crate::typed::ConstId;
use crate::types::{Type, TypeId};

/// An array constant that repeats its last element over more bytes than this is filled by a loop.
const MAX_REPEATED_BYTES: u64 = 256;
/// A longer text lies in read-only memory, so that linking looks it up once and not for each use.
const LONGEST_LITERAL: usize = 1024;

impl Lowerer<'_> {
    /// The leaves of a constant whose type lives in registers.
    pub fn constant_words(&mut self, constant: &Const, ty: TypeId) -> Words {
        match constant {
            &Const::Int(value) => single(value),
            &Const::Real(value) => single(self.float_of(ty).encode(value)),
            Const::Text(text) if text.len() > LONGEST_LITERAL => self.read_constant(constant, ty),
            _ if !constant.is_small() && !constant.is_fresh() => self.read_constant(constant, ty),
            Const::Record(_) if !constant.is_small() => {
                let slots = self.code.variable_slots();
                let location = self.temporary(ty);
                self.store_by_template(location, constant, ty);
                let words = self.read(Place::Memory(location), ty);
                self.code.release_variables(slots);
                words
            }
            Const::Text(text) => single(self.code.text(text)),
            Const::Nil => self.zeros(ty),
            &Const::Procedure(procedure) => single(self.code.literal(Literal::Closure(procedure))),
            Const::Set(set) => single(set.word(0) as i64),
            Const::Record(fields) => {
                let field_words = |(field, index)| self.constant_words(field, self.field_type(ty, index));
                fields.iter().zip(0..).flat_map(field_words).collect()
            }
            Const::Present(value) => {
                [ONE].into_iter().chain(self.constant_words(value, self.field_type(ty, 1))).collect()
            }
            &Const::Variant(index, ref payload) => {
                let Type::Union(union) = self.kind(ty) else { unreachable!("a variant is of a union") };
                smallvec![i64::from(index).into(), self.boxed_constant(payload, union.variants[index as usize].payload)]
            }
            &Const::Any(held, ref value) => smallvec![self.any_tag(held), self.boxed_constant(value, held)],
            Const::Empty if matches!(self.kind(ty), Type::List(_)) => single(self.new_list(ty, &[])),
            Const::Empty => single(self.new_map(ty, &[])),
            &Const::OutOfRange(value, part) => {
                self.code.check_range(value.into(), self.bounds(part), Fault::Range);
                self.zeros(ty)
            }
            Const::Array(_) => unreachable!("an array lives in memory"),
        }
    }

    fn read_constant(&mut self, constant: &Const, ty: TypeId) -> Words {
        let global = self.constant_global(constant, ty);
        self.read(Place::Memory(Location::of_global(global, Region::Immutable)), ty)
    }

    fn boxed_constant(&mut self, constant: &Const, ty: TypeId) -> Operand {
        let slots = self.code.variable_slots();
        let place = if self.in_registers(ty) {
            Place::Words(self.constant_words(constant, ty))
        } else {
            let location = self.temporary(ty);
            self.store_constant(location, constant, ty);
            Place::Memory(location)
        };
        let word = self.box_place(place, ty);
        self.code.release_variables(slots);
        word
    }

    pub fn store_constant(&mut self, to: Location, constant: &Const, ty: TypeId) {
        let mark = self.code.top();
        match constant {
            _ if self.in_registers(ty) => {
                let words = self.constant_words(constant, ty);
                self.copy(to, ty, Place::Words(words));
            }
            Const::OutOfRange(..) => drop(self.constant_words(constant, ty)),
            _ if constant.is_zero() => self.clear(to, self.size(ty)),
            _ if !constant.is_fresh() && !self.is_mostly_repeated(constant, ty) => {
                let global = self.constant_global(constant, ty);
                self.copy(to, ty, Place::Memory(Location::of_global(global, Region::Immutable)));
            }
            _ if constant.is_small() => self.store_parts(to, constant, ty),
            _ => self.store_by_template(to, constant, ty),
        }
        self.code.release(mark);
    }

    fn store_by_template(&mut self, to: Location, constant: &Const, ty: TypeId) {
        self.scoped(|this| {
            let address = this.code.address_of(to);
            this.call_template(Template::Value(constant.clone(), ty), address);
        });
    }

    /// Stores a record, an array or an `optional` part by part.
    pub fn store_parts(&mut self, to: Location, constant: &Const, ty: TypeId) {
        match constant {
            Const::Record(fields) => {
                for (field, index) in fields.iter().zip(0..) {
                    self.store_constant(self.field_location(to, ty, index), field, self.field_type(ty, index));
                }
            }
            Const::Present(value) => {
                self.store_constant(to, &Const::Int(1), TypeId::BOOLEAN);
                self.store_constant(self.field_location(to, ty, 1), value, self.field_type(ty, 1));
            }
            Const::Array(elements) => {
                let (mark, view) = (self.code.top(), self.fixed_view(to, ty));
                let (last, earlier) = elements.split_last().expect("an empty constant is zero");
                for (element, position) in earlier.iter().zip(0..) {
                    let at = self.index_from(to, view.element, Operand::Imm(position), 0);
                    self.store_constant(at, element, view.element);
                    self.code.release(mark);
                }
                let rest = self.elements_from(&view, earlier.len());
                self.for_elements(&rest, |this, at| this.store_constant(at, last, view.element));
            }
            _ => unreachable!("the other constants have no parts in place"),
        }
    }

    /// Whether writing it out in read-only memory would waste much of that.
    fn is_mostly_repeated(&mut self, constant: &Const, ty: TypeId) -> bool {
        let key = (!constant.is_small()).then(|| (constant.hash(), ty));
        if let Some(&known) = key.and_then(|key| self.repeated.get(&key)) {
            return known;
        }
        let is_repeated = match (constant, self.kind(ty)) {
            (Const::Array(elements), &Type::Array { index, element }) => {
                let repeats = self.types().count(index).saturating_sub(elements.len() as u64);
                repeats.saturating_mul(self.size(element).into()) > MAX_REPEATED_BYTES
                    || matches!(&elements[..], [only] if self.is_mostly_repeated(only, element))
            }
            (Const::Record(parts), _) => {
                parts.iter().zip(0..).any(|(part, index)| self.is_mostly_repeated(part, self.field_type(ty, index)))
            }
            _ => return false,
        };
        self.repeated.extend(key.map(|key| (key, is_repeated)));
        is_repeated
    }

    pub fn clear(&mut self, location: Location, bytes: u32) {
        if bytes > 0 {
            let to = self.code.address_of(location);
            self.code.emit(Instr::Zero { to, bytes });
        }
    }

    pub fn constant_global(&mut self, constant: &Const, ty: TypeId) -> GlobalId {
        let key @ (.., module) = (constant.hash(), ty, self.module());
        let holds_it =
            |&global: &GlobalId| self.program.globals[global].constant.iter().any(|it| it.is_identical(constant));
        self.constant_globals.get(&key).copied().filter(holds_it).unwrap_or_else(|| {
            let name = self.program.names.intern("");
            let global = self.program.globals.add(Global { name, module, ty, constant: Some(constant.clone()) });
            self.constant_globals.insert(key, global);
            global
        })
    }

    /// The read-only memory of a constant, if it can have any.
    pub fn constant_location(&mut self, id: ConstId, ty: TypeId) -> Option<Location> {
        let constant = &self.tree.constants[id];
        let can_be_shared = !constant.is_fresh() && !matches!(constant, Const::OutOfRange(..));
        can_be_shared.then(|| Location::of_global(self.constant_global(constant, ty), Region::Immutable))
    }

    pub fn array_type(&mut self, length: usize, element: TypeId) -> TypeId {
        let types = &mut self.program.types;
        let index = types.intern(Type::Subrange { base: TypeId::INTEGER, first: 0, last: length as i64 - 1 });
        types.intern(Type::Array { index, element })
    }

    /// The elements of a fixed array past the first `skipped`.
    pub fn elements_from(&mut self, view: &View, skipped: usize) -> View {
        let skipped = Operand::Imm(skipped as i64);
        let length = self.code.binary(BinaryOp::Sub, view.lengths[0], skipped);
        let start = self.index_from(view.start, view.element, skipped, 0);
        View { start, lengths: smallvec![length], element: view.element, first: ZERO }
    }
}
