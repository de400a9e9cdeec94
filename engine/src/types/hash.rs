//! A hash that all nodes of one type share.
//!
//! A brand stands for all that is inside its type, which a reload may change. So only Modula-3's types, and
//! collections of themselves, have expansions without end. The hash takes in a few levels of those, and all of others.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::discriminant;

use hashbrown::HashSet;
use smallvec::SmallVec;

use super::{Field, Raises, Type, TypeId, Types};
use crate::constant::Const;

/// How far the hash looks into an endless expansion. Any depth is right; more makes fewer collisions.
const ENDLESS_DEPTH: usize = 8;

pub(super) enum Hashes {
    Finite(u64),
    /// The hash of its outermost constructor, and then those of ever more levels, as far as they have been needed.
    Endless(Box<[std::cell::OnceCell<u64>; ENDLESS_DEPTH + 1]>),
}

type Parts = SmallVec<[TypeId; 4]>;

impl Types {
    pub(super) fn hash(&self, id: TypeId) -> u64 {
        self.classify(id);
        self.hash_to(id, ENDLESS_DEPTH)
    }

    /// Finds out for the type and all its parts whether they end. They may nest to any depth, so this does not recurse.
    fn classify(&self, id: TypeId) {
        let (mut open, mut entered) = (vec![(id, false)], HashSet::new());
        while let Some((id, has_parts_done)) = open.pop() {
            let hashes = &self.entries[id].hashes;
            if has_parts_done {
                let (mut hasher, parts) = self.outermost(id);
                // A part that has no hashes yet is one of the types around this one.
                let ends = parts.iter().all(|&part| {
                    let Some(Hashes::Finite(hash)) = self.entries[part].hashes.get() else { return false };
                    hash.hash(&mut hasher);
                    true
                });
                hashes.get_or_init(|| {
                    if ends { Hashes::Finite(hasher.finish()) } else { Hashes::Endless(Box::default()) }
                });
            } else if hashes.get().is_none() && entered.insert(id) {
                open.push((id, true));
                open.extend(self.outermost(id).1.into_iter().map(|part| (part, false)));
            }
        }
    }

    fn hash_to(&self, id: TypeId, depth: usize) -> u64 {
        match self.entries[id].hashes.get() {
            Some(Hashes::Finite(hash)) => *hash,
            Some(Hashes::Endless(levels)) => *levels[depth].get_or_init(|| {
                let (mut hasher, parts) = self.outermost(id);
                parts
                    .into_iter()
                    .filter(|_| depth > 0)
                    .for_each(|part| self.hash_to(part, depth - 1).hash(&mut hasher));
                hasher.finish()
            }),
            None => self.hash(id),
        }
    }

    /// Hashes the outermost constructor, and gives its parts.
    fn outermost(&self, id: TypeId) -> (DefaultHasher, Parts) {
        let (id, mut hasher, mut parts) = (self.revealed(id), DefaultHasher::new(), Parts::new());
        let state = &mut hasher;
        let mut hash_fields = |fields: &[Field], state: &mut DefaultHasher| {
            parts.extend(fields.iter().map(|field| field.ty));
            fields.iter().for_each(|field| (field.name, field.default.as_ref().map(Const::hash)).hash(state));
        };
        discriminant(&self[id]).hash(state);
        match &self[id] {
            Type::Record(record) if record.brand.is_some() => record.brand.hash(state),
            Type::Object(object) if object.brand.is_some() => object.brand.hash(state),
            Type::Ref { brand: Some(brand), .. } => brand.hash(state),
            Type::Union(union) => union.brand.hash(state),
            Type::Opaque { .. } => id.hash(state),
            Type::Enum(values) => values.hash(state),
            &Type::Subrange { base, first, last } => {
                (first <= last).then_some((first, last)).hash(state);
                parts.push(base);
            }
            &Type::Packed { bits, base } => {
                bits.hash(state);
                parts.push(base);
            }
            Type::Record(record) => hash_fields(&record.fields, state),
            Type::Object(object) => {
                hash_fields(&object.fields, state);
                object.methods.iter().for_each(|method| (method.name, method.default).hash(state));
                object.overrides.iter().for_each(|replaced| (replaced.method.index, replaced.procedure).hash(state));
                parts.extend(object.methods.iter().map(|method| method.signature).chain(object.supertype));
            }
            Type::Procedure(signature) => {
                for formal in &signature.formals {
                    (formal.name, formal.mode, formal.default.as_ref().map(Const::hash)).hash(state);
                }
                if let Raises::Only(raised) = &signature.raises {
                    raised.hash(state);
                }
                parts.extend(signature.formals.iter().map(|formal| formal.ty).chain(signature.result));
            }
            &Type::Array { index: first, element: second } | &Type::Map { key: first, value: second } => {
                parts.extend([first, second]);
            }
            &(Type::Ref { target: part, .. }
            | Type::Set(part)
            | Type::OpenArray(part)
            | Type::BoundedArray(part)
            | Type::Optional(part)
            | Type::List(part)) => parts.push(part),
            _ => {}
        }
        (hasher, parts)
    }
}
