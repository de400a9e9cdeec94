//! Subtypes and assignability. The checker and calls bound at run time both decide by these.

use hashbrown::HashMap;
use smallvec::{SmallVec, smallvec};

use super::{Formal, Raises, Signature, Type, TypeId, Types};

/// What a scope knows of opaque types.
#[derive(Clone, Copy)]
pub enum Revelations<'a> {
    /// Every revelation, as at run time.
    All,
    Only(&'a Revealed),
}

/// For each opaque type, the supertypes revealed for it.
#[derive(Default)]
pub struct Revealed(HashMap<TypeId, SmallVec<[TypeId; 2]>>);

impl Revealed {
    pub fn add(&mut self, opaque: TypeId, supertype: TypeId) {
        let supertypes = self.0.entry(opaque).or_default();
        if !supertypes.contains(&supertype) {
            supertypes.push(supertype);
        }
    }
}

/// What it takes to use a value of one type as another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conversion {
    /// The bits stand as they are.
    None,
    /// An ordinal that must lie in the target's range.
    Range,
    /// A reference that must be nil or of the target type, or an `any` that must hold one.
    Narrow,
    /// An array or a list seen as an array of another type, whose shape it must have. A designator stays one.
    ArrayView,
    /// A set over another range of the same base, whose members must lie in the target's.
    SetRange,
    /// An integer to a real of either size, or a real to the other size.
    Float,
    CharToText,
    /// The result is the all-zero `optional`, `any` or reference.
    Nil,
    /// Any value but an open array to `any`.
    ToAny,
    /// A value, first converted to the `optional`'s own type, becomes present.
    ToOptional,
}

impl Types {
    /// The type and all the supertypes that the scope knows of a reference type, nearest first.
    pub fn ancestry(&self, id: TypeId, known: Revelations<'_>) -> SmallVec<[TypeId; 8]> {
        let mut found: SmallVec<[TypeId; 8]> = SmallVec::new();
        let mut open: SmallVec<[TypeId; 4]> = smallvec![self.unpacked(id)];
        // Only an opaque type has several supertypes, which may lead to the same one.
        let mut may_repeat = false;
        while let Some(id) = open.pop() {
            if may_repeat && found.contains(&id) {
                continue;
            }
            found.push(id);
            match &self[id] {
                Type::Object(object) => {
                    open.push(object.supertype.unwrap_or(if object.is_traced {
                        TypeId::REFANY
                    } else {
                        TypeId::ADDRESS
                    }));
                }
                &Type::Ref { is_traced, .. } => open.push(if is_traced { TypeId::REFANY } else { TypeId::ADDRESS }),
                Type::Text => open.push(TypeId::REFANY),
                &Type::Opaque { supertype, revealed } => {
                    // The fullest knowledge goes on last, to be followed first.
                    open.push(supertype);
                    may_repeat = true;
                    match known {
                        Revelations::All => open.extend(revealed),
                        Revelations::Only(known) => {
                            let about = || known.0.get(&id).into_iter().flatten().copied();
                            open.extend(about().filter(|&other| Some(other) != revealed));
                            open.extend(about().filter(|&other| Some(other) == revealed));
                        }
                    }
                }
                _ => {}
            }
        }
        found
    }

    pub fn is_subtype(&self, sub: TypeId, sup: TypeId, known: Revelations<'_>) -> bool {
        let (sub, sup) = (self.unpacked(sub), self.unpacked(sup));
        if self.same(sub, sup) {
            return true;
        }
        if let (Some((first, last)), Some((low, high))) = (self.bounds(sub), self.bounds(sup)) {
            return self.same(self.base(sub), self.base(sup)) && (first > last || low <= first && last <= high);
        }
        match (&self[sub], &self[sup]) {
            (Type::Null, Type::Procedure(_)) => true,
            (Type::Null, _) => self.is_reference(sup),
            (Type::Procedure(value), Type::Procedure(wanted)) => self.covers(wanted, value, 0),
            _ if self.is_array(sub) => self.is_array_subtype(sub, sup),
            _ if self.is_reference(sub) && self.is_reference(sup) => {
                self.ancestry(sub, known).into_iter().any(|ancestor| self.same(ancestor, sup))
            }
            _ => false,
        }
    }

    /// Open in at least the dimensions that `sub` is, and of the same length in the others.
    fn is_array_subtype(&self, mut sub: TypeId, mut sup: TypeId) -> bool {
        loop {
            (sub, sup) = match (&self[sub], &self[sup]) {
                (
                    &(Type::Array { element: inner, .. } | Type::OpenArray(inner) | Type::BoundedArray(inner)),
                    &(Type::OpenArray(outer) | Type::BoundedArray(outer)),
                ) => (inner, outer),
                (&Type::Array { index: i, element: inner }, &Type::Array { index: j, element: outer })
                    if self.count(i) == self.count(j) =>
                {
                    (inner, outer)
                }
                _ => return self.same(sub, sup),
            };
        }
    }

    /// Whether a procedure of signature `value` may stand where `wanted` is, past their first `skipped` formals.
    /// Names and defaults do not count.
    pub fn covers(&self, wanted: &Signature, value: &Signature, skipped: usize) -> bool {
        let agree = |(a, b): (&Formal, &Formal)| a.mode == b.mode && self.same(a.ty, b.ty);
        let results_agree = match (wanted.result, value.result) {
            (Some(a), Some(b)) => self.same(a, b),
            (a, b) => a == b,
        };
        let raises_fit = match (&wanted.raises, &value.raises) {
            (Raises::Any, _) => true,
            (Raises::Only(_), Raises::Any) => false,
            (Raises::Only(allowed), Raises::Only(raised)) => {
                raised.iter().all(|raised| allowed.binary_search(raised).is_ok())
            }
        };
        wanted.kind == value.kind
            && wanted.formals.len() == value.formals.len()
            && wanted.formals.iter().zip(&value.formals).skip(skipped).all(agree)
            && results_agree
            && raises_fit
    }

    /// How a value of type `from` is assigned to `to` by Modula-3's rules, if it can be.
    pub fn assignment(&self, from: TypeId, to: TypeId, known: Revelations<'_>) -> Option<Conversion> {
        let (from, to) = (self.unpacked(from), self.unpacked(to));
        if from == to
            || [TypeId::ERROR, TypeId::NEVER].contains(&from)
            || to == TypeId::ERROR
            || self.interchangeable(from, to)
        {
            return Some(Conversion::None);
        }
        let widens = self.is_subtype(from, to, known);
        if self.is_array(from) && self.is_array(to) {
            return (widens || self.is_subtype(to, from, known)).then_some(Conversion::ArrayView);
        }
        if widens {
            // A field of an empty type holds bits all the same, which must not pass for a value.
            let is_empty = self.bounds(from).is_some_and(|(first, last)| first > last);
            return Some(if is_empty { Conversion::Range } else { Conversion::None });
        }
        if let (Some((first, last)), Some((low, high))) = (self.bounds(from), self.bounds(to)) {
            let overlap = first.max(low) <= last.min(high);
            return (overlap && self.same(self.base(from), self.base(to))).then_some(Conversion::Range);
        }
        let narrows = from != TypeId::ADDRESS && self.is_reference(from) && self.is_subtype(to, from, known);
        narrows.then_some(Conversion::Narrow)
    }

    /// As [`Types::assignment`] for scripts, which convert more but never narrow a reference silently.
    pub fn script_assignment(&self, from: TypeId, to: TypeId, known: Revelations<'_>) -> Option<Conversion> {
        let (from, to) = (self.unpacked(from), self.unpacked(to));
        match (self.assignment(from, to, known), &self[from], &self[to]) {
            (_, Type::Null, Type::Text) | (Some(Conversion::Narrow), ..) => None,
            (Some(conversion), ..) => Some(conversion),
            (_, Type::Null, Type::Any | Type::Optional(_)) => Some(Conversion::Nil),
            (_, _, Type::Any) => (!self.is_open(from)).then_some(Conversion::ToAny),
            (_, _, &Type::Optional(value)) => {
                self.script_assignment(from, value, known).map(|_| Conversion::ToOptional)
            }
            (_, Type::Real32, Type::Real) => Some(Conversion::Float),
            (_, _, Type::Real) if self.is_integer(from) => Some(Conversion::Float),
            (_, _, Type::Text) if self.base(from) == TypeId::CHAR => Some(Conversion::CharToText),
            (_, &Type::List(element), &(Type::OpenArray(wanted) | Type::BoundedArray(wanted))) => {
                self.is_array_subtype(element, wanted).then_some(Conversion::ArrayView)
            }
            _ => None,
        }
    }
}
