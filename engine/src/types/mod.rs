//! The types of both spellings.
//!
//! A [`TypeId`] is a node of a graph that may have cycles, so two ids can be the same type: ask [`Types::same`], or
//! compare [`Types::canonical`] ids. A type that a script declares differs from all others by its [`Brand`].

#![forbid(unsafe_code)]

mod describe;
mod hash;
mod identity;
mod layout;
mod lookup;
mod members;
mod passing;
mod relations;
mod succession;

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use hashbrown::HashMap;

pub use layout::{Class, HEADER_SIZE, HOST_OBJECT_WORDS, Instance, Layout, Leaf, MAX_LEAVES, Mem};
pub use lookup::Namespace;
pub use members::{
    Brand, Field, Formal, Member, MemberKind, Method, MethodRef, Mode, Object, ObjectKind, Override, ProcedureKind,
    Raises, Record, Signature, Union, Variant,
};
pub use passing::{Passing, Words};
pub use relations::{Conversion, Revealed, Revelations};
pub use succession::Superseded;

use crate::budget::Budget;
use crate::name::{Name, Names};
use crate::table::Table;
use crate::table_id;

table_id!(TypeId);

/// The greatest `char`.
pub const LAST_CHAR: i64 = char::MAX as i64;

impl TypeId {
    /// The type of `nil`. It is zero so that an all-zero `any` is nil.
    pub const NULL: TypeId = TypeId(0);
    /// Modula-3 programs count on its `TYPECODE` being 1.
    pub const TEXT: TypeId = TypeId(1);
    pub const NEVER: TypeId = TypeId(2);
    pub const INTEGER: TypeId = TypeId(3);
    pub const LONGINT: TypeId = TypeId(4);
    pub const BOOLEAN: TypeId = TypeId(5);
    pub const CHAR: TypeId = TypeId(6);
    pub const REAL: TypeId = TypeId(7);
    pub const REAL32: TypeId = TypeId(8);
    pub const EXTENDED: TypeId = TypeId(9);
    pub const ERROR: TypeId = TypeId(10);
    pub const ANY: TypeId = TypeId(11);
    pub const SIGNAL: TypeId = TypeId(12);
    pub const REFANY: TypeId = TypeId(13);
    pub const ADDRESS: TypeId = TypeId(14);
    /// Modula-3's `CHAR`: the first 256 values of `char`.
    pub const BYTE_CHAR: TypeId = TypeId(15);
    pub const CARDINAL: TypeId = TypeId(16);
    pub const LONGCARD: TypeId = TypeId(17);
    pub const ROOT: TypeId = TypeId(18);
    pub const UNTRACED_ROOT: TypeId = TypeId(19);
    /// An object with one boolean field, `held`.
    pub const MUTEX: TypeId = TypeId(20);
}

#[derive(Clone, Debug)]
pub enum Type {
    Null,
    /// Of an expression already reported as wrong, or of a type still being declared. It fits everything.
    Error,
    /// Of `stop`.
    Never,
    Integer,
    LongInt,
    Boolean,
    Char,
    Real,
    Real32,
    /// Modula-3's `EXTENDED`: a `real` by another name.
    Extended,
    Text,
    Any,
    Signal,
    RefAny,
    Address,
    Enum(Arc<[Name]>),
    /// Empty if `first > last`. The base is never a subrange.
    Subrange {
        base: TypeId,
        first: i64,
        last: i64,
    },
    /// `BITS n FOR base`, which is stored as its base is.
    Packed {
        bits: u32,
        base: TypeId,
    },
    Set(TypeId),
    Array {
        index: TypeId,
        element: TypeId,
    },
    /// Counts from 0. Its element may be open too.
    OpenArray(TypeId),
    /// `array [..] of T`: an open array that keeps its actual's first index.
    BoundedArray(TypeId),
    Record(Arc<Record>),
    Union(Arc<Union>),
    Optional(TypeId),
    List(TypeId),
    Map {
        key: TypeId,
        value: TypeId,
    },
    /// Untraced references are collected like the others; they differ only to the checker.
    Ref {
        target: TypeId,
        brand: Option<Brand>,
        is_traced: bool,
    },
    Object(Arc<Object>),
    /// `T <: supertype`. After checking, [`Types::concrete`] sees through it.
    Opaque {
        supertype: TypeId,
        revealed: Option<TypeId>,
    },
    Procedure(Arc<Signature>),
}

struct Entry {
    kind: Type,
    /// The first name that a declaration gave it, for messages.
    name: Option<Name>,
    layout: OnceCell<Layout>,
    instance: OnceCell<Box<Instance>>,
    canonical: OnceCell<TypeId>,
    hashes: OnceCell<hash::Hashes>,
    /// Only for a type with many names in it.
    positions: OnceCell<Box<lookup::Positions>>,
    /// After a reload, the first version of the type, which all later ones are the same as.
    origin: Option<TypeId>,
}

pub struct Types {
    entries: Table<TypeId, Entry>,
    /// Types built from other ids alone, so that writing one twice adds no entry.
    compounds: HashMap<Compound, TypeId>,
    /// The canonical types, by a hash that equal types share.
    canonical: RefCell<HashMap<u64, Vec<TypeId>>>,
    /// The answers that took many steps. They hold until a type is defined anew.
    comparisons: RefCell<HashMap<(identity::Relation, TypeId, TypeId), bool>>,
    /// That of the load in progress. It lies here because comparing types spends from it too.
    pub budget: Budget,
}

#[derive(PartialEq, Eq, Hash)]
enum Compound {
    Subrange(TypeId, i64, i64),
    Array(TypeId, TypeId),
    OpenArray(TypeId),
    Optional(TypeId),
    List(TypeId),
    Map(TypeId, TypeId),
}

impl Types {
    pub fn new(names: &mut Names) -> Types {
        let mut types = Types {
            entries: Table::default(),
            compounds: HashMap::new(),
            canonical: RefCell::default(),
            comparisons: RefCell::default(),
            budget: Budget::unlimited(),
        };
        let root = |is_traced| Object::new(None, is_traced);
        let held = Field { name: names.intern("held"), ty: TypeId::BOOLEAN, default: None, span: Default::default() };
        let mutex = Object {
            brand: Some(Brand::Text("MUTEX".into())),
            fields: vec![held],
            ..Object::new(Some(TypeId::ROOT), true)
        };
        // In the order of the constants of `TypeId`.
        let built_in = [
            Type::Null,
            Type::Text,
            Type::Never,
            Type::Integer,
            Type::LongInt,
            Type::Boolean,
            Type::Char,
            Type::Real,
            Type::Real32,
            Type::Extended,
            Type::Error,
            Type::Any,
            Type::Signal,
            Type::RefAny,
            Type::Address,
            Type::Subrange { base: TypeId::CHAR, first: 0, last: 255 },
            Type::Subrange { base: TypeId::INTEGER, first: 0, last: i64::MAX },
            Type::Subrange { base: TypeId::LONGINT, first: 0, last: i64::MAX },
            Type::Object(Arc::new(root(true))),
            Type::Object(Arc::new(root(false))),
            Type::Object(Arc::new(mutex)),
        ];
        for kind in built_in {
            types.add(kind);
        }
        types
    }

    /// A new node. [`Types::intern`] may give an old one.
    pub fn add(&mut self, kind: Type) -> TypeId {
        self.budget.spend_on(3, size_of::<Entry>() as u64);
        self.entries.add(Entry {
            kind,
            name: None,
            layout: OnceCell::new(),
            instance: OnceCell::new(),
            canonical: OnceCell::new(),
            hashes: OnceCell::new(),
            positions: OnceCell::new(),
            origin: None,
        })
    }

    pub fn intern(&mut self, kind: Type) -> TypeId {
        let compound = match kind {
            Type::Subrange { base, first, last } => Compound::Subrange(base, first, last),
            Type::Array { index, element } => Compound::Array(index, element),
            Type::OpenArray(element) => Compound::OpenArray(element),
            Type::Optional(value) => Compound::Optional(value),
            Type::List(element) => Compound::List(element),
            Type::Map { key, value } => Compound::Map(key, value),
            _ => return self.add(kind),
        };
        if let Some(&id) = self.compounds.get(&compound) {
            return id;
        }
        let id = self.add(kind);
        self.compounds.insert(compound, id);
        id
    }

    /// Completes a node that was added before its parts were known, as a recursive type must be.
    pub fn define(&mut self, id: TypeId, kind: Type) {
        if let Type::Opaque { revealed: Some(concrete), .. } = kind {
            self.merge_identity(id, concrete);
        }
        let entry = &mut self.entries[id];
        entry.kind = kind;
        entry.layout.take();
        entry.instance.take();
        entry.positions.take();
        self.comparisons.take();
    }

    pub fn contains(&self, id: TypeId) -> bool {
        self.entries.get(id).is_some()
    }

    pub fn name(&self, id: TypeId) -> Option<Name> {
        self.entries[id].name
    }

    /// Keeps an earlier name, and gives none to a built-in type.
    pub fn suggest_name(&mut self, id: TypeId, name: Name) {
        if id > TypeId::MUTEX {
            self.entries[id].name.get_or_insert(name);
        }
    }

    /// Sees through packing.
    pub fn unpacked(&self, mut id: TypeId) -> TypeId {
        while let Type::Packed { base, .. } = self[id] {
            id = base;
        }
        id
    }

    /// Sees through packing and subranges.
    pub fn base(&self, id: TypeId) -> TypeId {
        let id = self.unpacked(id);
        if let Type::Subrange { base, .. } = self[id] { base } else { id }
    }

    /// Sees through packing and opaque types: what the stages after the checker should match on.
    /// An opaque type that nothing reveals stands as its supertype.
    pub fn concrete(&self, mut id: TypeId) -> TypeId {
        loop {
            id = match self[id] {
                Type::Packed { base, .. } => base,
                Type::Opaque { supertype, revealed } => revealed.unwrap_or(supertype),
                _ => return id,
            };
        }
    }

    /// The first and last value of an ordinal type.
    pub fn bounds(&self, id: TypeId) -> Option<(i64, i64)> {
        match &self[self.unpacked(id)] {
            Type::Integer | Type::LongInt => Some((i64::MIN, i64::MAX)),
            Type::Boolean => Some((0, 1)),
            Type::Char => Some((0, LAST_CHAR)),
            Type::Enum(names) => Some((0, names.len() as i64 - 1)),
            &Type::Subrange { first, last, .. } => Some((first, last)),
            _ => None,
        }
    }

    /// How many values an ordinal type has, up to `u64::MAX`.
    pub fn count(&self, id: TypeId) -> u64 {
        match self.bounds(id) {
            Some((first, last)) if first <= last => last.abs_diff(first).saturating_add(1),
            _ => 0,
        }
    }

    /// The element of an array of any kind, or of a list.
    pub fn element(&self, id: TypeId) -> Option<TypeId> {
        match self[self.unpacked(id)] {
            Type::Array { element, .. }
            | Type::OpenArray(element)
            | Type::BoundedArray(element)
            | Type::List(element) => Some(element),
            _ => None,
        }
    }

    /// How many open dimensions the type starts with, and the type inside them.
    pub fn open_dimensions(&self, mut id: TypeId) -> (u32, TypeId) {
        let mut dimensions = 0;
        while let Type::OpenArray(element) | Type::BoundedArray(element) = self[id] {
            dimensions += 1;
            id = element;
        }
        (dimensions, id)
    }

    pub fn is_open(&self, id: TypeId) -> bool {
        matches!(self[id], Type::OpenArray(_) | Type::BoundedArray(_))
    }

    pub fn is_array(&self, id: TypeId) -> bool {
        matches!(self[self.unpacked(id)], Type::Array { .. } | Type::OpenArray(_) | Type::BoundedArray(_))
    }

    pub fn is_integer(&self, id: TypeId) -> bool {
        matches!(self.base(id), TypeId::INTEGER | TypeId::LONGINT)
    }

    pub fn is_real(&self, id: TypeId) -> bool {
        matches!(self.unpacked(id), TypeId::REAL | TypeId::REAL32 | TypeId::EXTENDED)
    }

    /// Whether it is a reference type in Modula-3's sense, which lists, maps and procedures are not.
    pub fn is_reference(&self, id: TypeId) -> bool {
        matches!(
            self[self.unpacked(id)],
            Type::Null
                | Type::Text
                | Type::RefAny
                | Type::Address
                | Type::Ref { .. }
                | Type::Object(_)
                | Type::Opaque { .. }
        )
    }

    pub fn signature(&self, id: TypeId) -> Option<&Arc<Signature>> {
        if let Type::Procedure(signature) = &self[self.unpacked(id)] { Some(signature) } else { None }
    }

    pub fn record(&self, id: TypeId) -> Option<&Arc<Record>> {
        if let Type::Record(record) = &self[self.unpacked(id)] { Some(record) } else { None }
    }

    /// Sees through opaque types, whatever the scope.
    pub fn object(&self, id: TypeId) -> Option<&Arc<Object>> {
        if let Type::Object(object) = &self[self.concrete(id)] { Some(object) } else { None }
    }
}

impl std::ops::Index<TypeId> for Types {
    type Output = Type;

    #[inline]
    fn index(&self, id: TypeId) -> &Type {
        &self.entries[id].kind
    }
}
