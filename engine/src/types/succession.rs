//! How a reloaded type takes over from its earlier version, and how unused types are removed.
//!
//! Objects, `any`s and running code know a type by its first id, its *origin*. So a new version whose values look the
//! same becomes that type, and gives it its methods and defaults. A method keeps its slot for life, and a new one gets
//! a slot that no subtype uses, so old and new code can call the same object.

use std::sync::Arc;

use super::{Brand, Field, Namespace, Object, Type, TypeId, Types};
use crate::name::Name;
use crate::program::ProcId;
use crate::table::IdSet;

/// What a type was before its successor took over.
pub struct Superseded {
    origin: TypeId,
    kind: Type,
    slots: Box<[u32]>,
}

impl Types {
    #[inline]
    pub fn origin(&self, id: TypeId) -> TypeId {
        self.entries[id].origin.unwrap_or(id)
    }

    pub fn ids(&self) -> impl Iterator<Item = TypeId> {
        self.entries.iter().map(|(id, _)| id)
    }

    /// Makes each type of `new` the same as one of `old` if it can be, and gives those of `old` that are left.
    /// `known` are the types that there were before `new` was checked. Their instances must have been laid out.
    pub fn succeed(
        &mut self,
        old: &[TypeId],
        new: &[TypeId],
        known: &IdSet<TypeId>,
        undo: &mut Vec<Superseded>,
    ) -> Vec<TypeId> {
        let mut left: Vec<_> = old.iter().map(|&old| (self.origin(old), self.outline(old))).collect();
        let mut pairs = Vec::new();
        for &new in new {
            let outline = self.outline(new);
            if let Some(found) = left.iter().position(|(_, old)| *old == outline) {
                let (origin, _) = left.remove(found);
                self.entries[new].origin = Some(origin);
                pairs.push((origin, new));
            }
        }
        let mut left: Vec<_> = left.into_iter().map(|(origin, _)| origin).collect();
        self.comparisons.take();
        // Each pair was assumed for the others' sake, so one that fails may bring down more.
        while let Some(unfit) = pairs.iter().position(|&(origin, new)| !self.has_same_values(origin, new)) {
            let (origin, new) = pairs.remove(unfit);
            self.entries[new].origin = None;
            self.comparisons.take();
            left.push(origin);
        }
        self.forget_identities(|id| !known.contains(id));

        let succeeded: IdSet<_> = pairs.iter().map(|&(origin, _)| origin).collect();
        let has_successor = |id| succeeded.contains(id);
        let heirs = self.classes().filter(|&id| known.contains(id) && self.supertypes(id).any(has_successor));
        let mut free_slot = heirs.map(|id| self.instance(id).slot_count).max().unwrap_or(0);
        let changes = pairs.iter().map(|&(origin, new)| {
            let slots = self.object(new).map(|object| self.kept_slots(origin, object, &mut free_slot));
            Superseded { origin, kind: self[new].clone(), slots: slots.unwrap_or_default() }
        });
        let changes = changes.collect();
        undo.extend(self.redefine(changes));
        left
    }

    /// Lays out every class that has not been, as one must be before its supertypes change.
    pub fn lay_out_classes(&self) {
        self.classes().for_each(|id| _ = self.instance(id));
    }

    /// Gives types other definitions and slots, and gives back those that they had.
    pub fn redefine(&mut self, changes: Vec<Superseded>) -> Vec<Superseded> {
        let (mut replaced, mut changed) = (Vec::new(), IdSet::default());
        self.comparisons.take();
        for Superseded { origin, mut kind, mut slots } in changes {
            let brand = Brand::Unique(origin);
            match &mut kind {
                Type::Record(record) => Arc::make_mut(record).brand = Some(brand),
                Type::Object(object) => Arc::make_mut(object).brand = Some(brand),
                Type::Union(union) => Arc::make_mut(union).brand = brand,
                Type::Ref { brand: own, .. } => *own = Some(brand),
                _ => {}
            }
            let entry = &mut self.entries[origin];
            entry.instance.get_mut().into_iter().for_each(|instance| std::mem::swap(&mut instance.slots, &mut slots));
            replaced.push(Superseded { origin, kind: std::mem::replace(&mut entry.kind, kind), slots });
            entry.positions.take();
            changed.insert(origin);
        }
        let versions: Vec<_> =
            self.ids().filter(|&id| self.origin(id) != id && changed.contains(self.origin(id))).collect();
        versions.into_iter().for_each(|id| {
            self.entries[id].kind = self[self.origin(id)].clone();
            self.entries[id].positions.take();
        });

        let mut classes: Vec<_> = self.classes().filter(|&id| self.entries[id].instance.get().is_some()).collect();
        classes.retain(|&id| self.supertypes(id).any(|supertype| changed.contains(supertype)));
        classes.sort_by_key(|&id| self.instance(id).depth);
        for id in classes {
            let (object, mut instance) = (self.object(id).expect("it is a class"), self.instance(id).clone());
            if changed.contains(id) {
                instance.versions = self.versions(object, &instance.slots);
            }
            instance.inherit(object.supertype.map_or(0, |supertype| self.instance(supertype).slot_count));
            self.entries[id].instance = Box::new(instance).into();
        }
        replaced
    }

    /// The origins of the object types that scripts have declared.
    fn classes(&self) -> impl Iterator<Item = TypeId> {
        self.entries.iter().filter_map(|(id, entry)| match &entry.kind {
            Type::Object(object) if entry.origin.is_none() && object.brand == Some(Brand::Unique(id)) => Some(id),
            _ => None,
        })
    }

    /// The origins of a class and of all that it extends.
    fn supertypes(&self, class: TypeId) -> impl Iterator<Item = TypeId> {
        std::iter::successors(Some(class), |&id| self.object(id)?.supertype).map(|id| self.origin(id))
    }

    /// Its name, and those of its variants and fields.
    fn outline(&self, id: TypeId) -> (Option<Name>, Vec<Name>) {
        let variants = if let Type::Union(union) = &self[id] { &union.variants[..] } else { &[] };
        let names = variants.iter().map(|variant| variant.name).chain(self.own_fields(id).map(|field| field.name));
        (self.name(id), names.collect())
    }

    fn own_fields(&self, id: TypeId) -> Box<dyn Iterator<Item = &Field> + '_> {
        match &self[id] {
            Type::Record(record) => Box::new(record.fields.iter()),
            Type::Object(object) => Box::new(object.fields.iter()),
            Type::Union(union) => Box::new(union.variants.iter().flat_map(|variant| self.own_fields(variant.payload))),
            _ => Box::new(std::iter::empty()),
        }
    }

    /// For two types with one outline.
    fn has_same_values(&self, old: TypeId, new: TypeId) -> bool {
        let counts = |union: &super::Union| {
            union.variants.iter().map(|it| self.own_fields(it.payload).count()).collect::<Vec<_>>()
        };
        let is_same_kind = match (&self[old], &self[new]) {
            (Type::Record(_), Type::Record(_)) => true,
            (Type::Union(old), Type::Union(new)) => counts(old) == counts(new),
            (Type::Object(old), Type::Object(new)) => {
                old.kind == new.kind && old.supertype.zip(new.supertype).is_some_and(|(old, new)| self.same(old, new))
            }
            (&Type::Ref { target: old, .. }, &Type::Ref { target: new, .. }) => self.same(old, new),
            _ => false,
        };
        is_same_kind
            && self.own_fields(old).zip(self.own_fields(new)).all(|(old, new)| self.can_stand_for(old.ty, new.ty))
    }

    /// Whether every value of either type is one of the other. The formals of procedure types may have other names.
    pub fn can_stand_for(&self, a: TypeId, b: TypeId) -> bool {
        self.same(a, b)
            || self
                .signature(a)
                .zip(self.signature(b))
                .is_some_and(|(a, b)| self.covers(a, b, 0) && self.covers(b, a, 0))
    }

    fn kept_slots(&self, origin: TypeId, new: &Object, free_slot: &mut u32) -> Box<[u32]> {
        let (old, slots) = (self.object(origin).expect("it was paired with a class"), &self.instance(origin).slots);
        let slot = |new: &super::Method| {
            let namesake = self.position(origin, Namespace::Methods, new.name);
            let kept = namesake.filter(|&at| self.can_stand_for(old.methods[at].signature, new.signature));
            kept.map_or_else(|| std::mem::replace(free_slot, *free_slot + 1), |at| slots[at])
        };
        new.methods.iter().map(slot).collect()
    }

    /// Forgets which types the stale ones were found to be the same as.
    fn forget_identities(&mut self, is_stale: impl Fn(TypeId) -> bool) {
        for id in self.ids().collect::<Vec<_>>() {
            let entry = &mut self.entries[id];
            if is_stale(id) || entry.canonical.get().copied().is_some_and(&is_stale) {
                entry.canonical.take();
            }
            if is_stale(id) {
                entry.instance.take();
                entry.hashes.take();
            }
        }
        self.comparisons.take();
        self.canonical.get_mut().retain(|_, bucket| {
            bucket.retain(|&id| !is_stale(id));
            !bucket.is_empty()
        });
    }

    /// Whether the id may be the type word of an `any`.
    pub fn is_canonical(&self, id: TypeId) -> bool {
        self.entries.get(id).is_some_and(|entry| entry.canonical.get() == Some(&id))
    }

    /// The other ids that a type's row holds beside its definition: its identities, and its versions of methods.
    pub fn cached(&self, id: TypeId) -> (impl Iterator<Item = TypeId>, impl Iterator<Item = ProcId>) {
        let entry = &self.entries[id];
        let methods = entry
            .instance
            .get()
            .into_iter()
            .flat_map(|instance| instance.versions.iter().filter_map(|version| version.1));
        (entry.canonical.get().copied().into_iter().chain(entry.origin), methods)
    }

    /// Removes all other types. Those that are kept must not refer to them.
    pub fn retain(&mut self, kept: &IdSet<TypeId>) {
        let is_kept = |id| kept.contains(id);
        self.forget_identities(|id| !is_kept(id));
        self.compounds.retain(|_, id| is_kept(*id));
        self.entries.retain(|id, _| is_kept(id));
    }
}
