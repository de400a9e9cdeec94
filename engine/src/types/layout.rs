//! Where values lie in memory and in registers. Memory follows C, so that a `#[repr(C)]` record needs no conversion.

use smallvec::SmallVec;

use super::{MethodRef, Object, ObjectKind, Type, TypeId, Types};
use crate::program::ProcId;

/// The word before the payload of every heap object.
pub const HEADER_SIZE: u64 = 8;
/// A type with more scalars than this lives in memory.
pub const MAX_LEAVES: usize = 4;
pub const HOST_OBJECT_WORDS: u64 = 3;

/// A scalar in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mem {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    F32,
    F64,
    /// Null, or an address that may be at or inside a heap object.
    Ref,
    /// The payload of an `any` or a union, which may or may not be a reference.
    Word,
}

/// A scalar in a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Int,
    F32,
    F64,
}

impl Mem {
    pub fn size(self) -> u32 {
        match self {
            Mem::I8 | Mem::U8 => 1,
            Mem::I16 | Mem::U16 => 2,
            Mem::I32 | Mem::U32 | Mem::F32 => 4,
            Mem::I64 | Mem::F64 | Mem::Ref | Mem::Word => 8,
        }
    }

    pub fn class(self) -> Class {
        match self {
            Mem::F32 => Class::F32,
            Mem::F64 => Class::F64,
            _ => Class::Int,
        }
    }

    pub fn is_traced(self) -> bool {
        matches!(self, Mem::Ref | Mem::Word)
    }

    /// The smallest that holds `first..=last`.
    fn holding(first: i64, last: i64) -> Mem {
        let choices = [
            (Mem::U8, 0, u8::MAX as i64),
            (Mem::I8, i8::MIN as i64, i8::MAX as i64),
            (Mem::U16, 0, u16::MAX as i64),
            (Mem::I16, i16::MIN as i64, i16::MAX as i64),
            (Mem::U32, 0, u32::MAX as i64),
            (Mem::I32, i32::MIN as i64, i32::MAX as i64),
        ];
        let fitting = choices.into_iter().find(|&(_, low, high)| low <= first && last <= high);
        fitting.map_or(Mem::I64, |(mem, ..)| mem)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leaf {
    pub offset: u32,
    pub mem: Mem,
}

#[derive(Clone, Debug)]
pub struct Layout {
    /// A multiple of `align`. The checker refuses types over 1 GiB, so after it this fits a `u32`.
    pub size: u64,
    pub align: u32,
    /// One register each, in order, if the type lives in registers. Arrays and open arrays never do.
    pub leaves: Option<SmallVec<[Leaf; MAX_LEAVES]>>,
    pub has_references: bool,
    /// Of a record's fields; for an `optional`, of its flag and its value.
    pub field_offsets: Box<[u64]>,
}

impl Layout {
    fn scalars(mems: &[Mem]) -> Layout {
        let size = mems[0].size();
        Layout {
            size: u64::from(size) * mems.len() as u64,
            align: size,
            leaves: Some(mems.iter().zip(0..).map(|(&mem, index)| Leaf { offset: index * size, mem }).collect()),
            has_references: mems.iter().any(|mem| mem.is_traced()),
            field_offsets: Box::new([]),
        }
    }

    fn in_memory(size: u64, align: u32, has_references: bool) -> Layout {
        Layout { size, align, leaves: None, has_references, field_offsets: Box::new([]) }
    }

    /// The scalar, if the type is exactly one: then its word form is the value and not an address.
    pub fn only_leaf(&self) -> Option<Mem> {
        match self.leaves.as_deref() {
            Some([leaf]) => Some(leaf.mem),
            _ => None,
        }
    }
}

/// The heap object of an object type.
#[derive(Clone, Debug)]
pub struct Instance {
    /// With the header and the supertypes' fields.
    pub size: u64,
    /// Of the fields that this type adds, from the object's address.
    pub field_offsets: Box<[u64]>,
    /// How many slots its method table has. That never shrinks, since code may have been compiled for any of them.
    pub slot_count: u32,
    /// The slot of each method that this type adds.
    pub slots: Box<[u32]>,
    /// What this type puts in the table that it inherits: its overrides and its own methods, sorted by slot.
    pub versions: Box<[(u32, Option<ProcId>)]>,
    /// How many supertypes it has.
    pub depth: u32,
}

impl Instance {
    /// Makes room for the slots of the supertype and for its own.
    pub(super) fn inherit(&mut self, inherited_slots: u32) {
        let own = self.versions.last().map_or(0, |&(slot, _)| slot + 1);
        self.slot_count = self.slot_count.max(inherited_slots).max(own);
    }
}

impl Types {
    /// An open array has size 0 and the alignment of its elements.
    #[inline]
    pub fn layout(&self, id: TypeId) -> &Layout {
        self.entries[id].layout.get_or_init(|| self.lay_out(id))
    }

    fn lay_out(&self, id: TypeId) -> Layout {
        match &self[id] {
            Type::Error | Type::Never | Type::Signal => Layout::scalars(&[Mem::U8]),
            Type::Integer | Type::LongInt | Type::Boolean | Type::Char | Type::Enum(_) | Type::Subrange { .. } => {
                let (first, last) = self.bounds(id).expect("an ordinal type has bounds");
                Layout::scalars(&[Mem::holding(first, last)])
            }
            Type::Real | Type::Extended => Layout::scalars(&[Mem::F64]),
            Type::Real32 => Layout::scalars(&[Mem::F32]),
            Type::Any | Type::Union(_) => Layout::scalars(&[Mem::I64, Mem::Word]),
            &Type::Packed { base, .. } => self.layout(base).clone(),
            &Type::Set(element) => match self.count(element) {
                0..=8 => Layout::scalars(&[Mem::U8]),
                9..=16 => Layout::scalars(&[Mem::U16]),
                17..=32 => Layout::scalars(&[Mem::U32]),
                33..=64 => Layout::scalars(&[Mem::I64]),
                members => Layout::in_memory(members.div_ceil(64) * 8, 8, false),
            },
            &Type::Array { index, element } => {
                let element = self.layout(element);
                Layout::in_memory(element.size.saturating_mul(self.count(index)), element.align, element.has_references)
            }
            &Type::OpenArray(element) | &Type::BoundedArray(element) => {
                let element = self.layout(element);
                Layout::in_memory(0, element.align, element.has_references)
            }
            Type::Record(record) => self.lay_out_fields(0, record.fields.iter().map(|field| field.ty)),
            &Type::Optional(value) => self.lay_out_fields(0, [TypeId::BOOLEAN, value].into_iter()),
            Type::Null
            | Type::Text
            | Type::RefAny
            | Type::Address
            | Type::List(_)
            | Type::Map { .. }
            | Type::Ref { .. }
            | Type::Object(_)
            | Type::Opaque { .. }
            | Type::Procedure(_) => Layout::scalars(&[Mem::Ref]),
        }
    }

    fn lay_out_fields(&self, start: u64, fields: impl Iterator<Item = TypeId>) -> Layout {
        let round_up = |size: u64, align: u32| size.checked_next_multiple_of(align.into()).unwrap_or(u64::MAX);
        let mut whole = Layout { leaves: Some(SmallVec::new()), ..Layout::in_memory(start, 1, false) };
        let mut offsets = Vec::new();
        for field in fields.map(|field| self.layout(field)) {
            let offset = round_up(whole.size, field.align);
            offsets.push(offset);
            whole.size = offset.saturating_add(field.size);
            whole.align = whole.align.max(field.align);
            whole.has_references |= field.has_references;
            whole.leaves = whole.leaves.zip(field.leaves.as_ref()).and_then(|(mut leaves, added)| {
                leaves.extend(added.iter().map(|leaf| Leaf { offset: leaf.offset + offset as u32, ..*leaf }));
                (leaves.len() <= MAX_LEAVES).then_some(leaves)
            });
        }
        Layout { size: round_up(whole.size, whole.align), field_offsets: offsets.into(), ..whole }
    }

    /// Only for object types, and only after checking, when opaque supertypes have been revealed.
    pub fn instance(&self, id: TypeId) -> &Instance {
        let id = self.origin(self.concrete(id));
        self.entries[id].instance.get_or_init(|| Box::new(self.lay_out_instance(id)))
    }

    fn lay_out_instance(&self, id: TypeId) -> Instance {
        let object = self.object(id).expect("only an object type has instances");
        let parent = object.supertype.map(|supertype| self.instance(supertype));
        let start = match (object.kind, parent) {
            (ObjectKind::Host, _) => HEADER_SIZE + 8 * HOST_OBJECT_WORDS,
            (ObjectKind::Shared, Some(parent)) if parent.depth == 0 => HEADER_SIZE + 8,
            (_, parent) => parent.map_or(HEADER_SIZE, |parent| parent.size),
        };
        let fields = self.lay_out_fields(start, object.fields.iter().map(|field| field.ty));
        let inherited = parent.map_or(0, |parent| parent.slot_count);
        let slots: Box<[u32]> = (inherited..).take(object.methods.len()).collect();
        let depth = parent.map_or(0, |parent| parent.depth + 1);
        let (size, field_offsets, versions) = (fields.size, fields.field_offsets, self.versions(object, &slots));
        let mut instance = Instance { size, field_offsets, slot_count: 0, slots, versions, depth };
        instance.inherit(inherited);
        instance
    }

    pub(super) fn versions(&self, object: &Object, slots: &[u32]) -> Box<[(u32, Option<ProcId>)]> {
        let overrides = object.overrides.iter().map(|replaced| (self.slot(replaced.method), replaced.procedure));
        let own = slots.iter().zip(&object.methods).map(|(&slot, method)| (slot, method.default));
        let mut versions: Box<[_]> = overrides.chain(own).collect();
        versions.sort_by_key(|version| version.0);
        versions
    }

    /// The procedure that an object of the class has in a slot.
    pub fn version(&self, class: TypeId, slot: u32) -> Option<ProcId> {
        let mut classes = std::iter::successors(Some(class), |&class| self.object(self.origin(class))?.supertype);
        classes.find_map(|class| {
            let versions = &self.instance(class).versions;
            versions.binary_search_by_key(&slot, |version| version.0).ok().map(|found| versions[found].1)
        })?
    }

    /// A method's place in the method table of its owner and of every subtype.
    pub fn slot(&self, method: MethodRef) -> u32 {
        self.instance(method.owner).slots[method.index as usize]
    }

    /// Calls `visit` with the offset of each `Ref` and `Word` in a value of the type that lies at `start`.
    pub fn visit_references(&self, id: TypeId, start: u64, visit: &mut dyn FnMut(u64)) {
        let layout = self.layout(id);
        if !layout.has_references {
            return;
        }
        if let Some(leaves) = &layout.leaves {
            leaves.iter().filter(|leaf| leaf.mem.is_traced()).for_each(|leaf| visit(start + u64::from(leaf.offset)));
            return;
        }
        match &self[self.unpacked(id)] {
            &Type::Array { index, element } => {
                let stride = self.layout(element).size;
                (0..self.count(index)).for_each(|at| self.visit_references(element, start + at * stride, visit));
            }
            Type::Record(record) => {
                for (field, offset) in record.fields.iter().zip(&layout.field_offsets) {
                    self.visit_references(field.ty, start + offset, visit);
                }
            }
            &Type::Optional(value) => self.visit_references(value, start + layout.field_offsets[1], visit),
            _ => {}
        }
    }
}
