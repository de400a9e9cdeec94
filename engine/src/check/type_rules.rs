//! What a type must be like to be used in some way, and how big it may be.

use std::cell::RefCell;

use hashbrown::{HashMap, HashSet};
use smallvec::{SmallVec, smallvec};

use super::Checker;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast;
use crate::types::{Object, ObjectKind, Revelations, Type, TypeId};

const LARGEST_TYPE: u64 = 1 << 30;
/// Later stages walk the parts of a value, so these bound their stack and their time.
const DEEPEST_TYPE: u32 = 200;
const MOST_PARTS: u32 = 100_000;

/// How deeply records, arrays and optionals nest in a type, and how many fields they have in all.
#[derive(Clone, Copy, Default)]
struct Bulk {
    depth: u32,
    parts: u32,
}

type Parts = SmallVec<[TypeId; 4]>;

/// What looking at one part of a type spends.
const STEP: u64 = 4;

/// What a search through the parts of a type looks for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Sought {
    EmptyRange,
    SharedObject,
    TracedReference,
    /// A union whose first variant leads back to it.
    Cycle,
}

#[derive(Default)]
pub(super) struct TypeFacts {
    bulk: HashMap<TypeId, Bulk>,
    /// The sum of the sizes of an object type's own fields.
    field_bytes: HashMap<TypeId, u64>,
    /// The types that are known not to lead to what is sought.
    cleared: RefCell<HashSet<(Sought, TypeId)>>,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn new_type(&mut self, kind: Type, span: Span) -> TypeId {
        let ty = self.program.types.add(kind);
        self.within_limits(ty, span)
    }

    pub(super) fn interned_type(&mut self, kind: Type, span: Span) -> TypeId {
        let ty = self.program.types.intern(kind);
        self.within_limits(ty, span)
    }

    pub(super) fn within_limits(&mut self, ty: TypeId, span: Span) -> TypeId {
        let mut bulk = Bulk::default();
        for part in self.inline_parts(ty) {
            let part = self.type_facts.bulk.get(&self.types().unpacked(part)).copied().unwrap_or_default();
            bulk = Bulk { depth: bulk.depth.max(part.depth + 1), parts: bulk.parts.saturating_add(part.parts + 1) };
        }
        let excess = if bulk.depth > DEEPEST_TYPE {
            format!("this type nests more than {DEEPEST_TYPE} deep")
        } else if bulk.parts > MOST_PARTS {
            format!("this type has more than {MOST_PARTS} fields, counting those of its parts")
        } else if self.types().layout(ty).size > LARGEST_TYPE {
            "this type is larger than 1 GiB".to_owned()
        } else {
            self.type_facts.bulk.insert(ty, bulk);
            return ty;
        };
        self.report(Diagnostic::error(span, excess).help("keep the big parts behind references or in lists"));
        TypeId::ERROR
    }

    /// The fields of an object and its supertypes are limited as those of one record are.
    pub(super) fn check_instance_size(&mut self, ty: TypeId, object: &Object, span: Span) {
        let (types, known) = (&self.program.types, &mut self.type_facts.field_bytes);
        let bytes = |object: &Object| object.fields.iter().map(|field| types.layout(field.ty).size).sum();
        known.insert(ty, bytes(object));
        let ancestors = types.ancestry(object.supertype.unwrap_or(TypeId::ROOT), Revelations::All);
        let sizes = ancestors.into_iter().chain([ty]).map(|class| match &types[class] {
            Type::Object(object) => *known.entry(class).or_insert_with(|| bytes(object)),
            _ => 0,
        });
        if sizes.sum::<u64>() > LARGEST_TYPE {
            self.error(span, "this type is larger than 1 GiB");
        }
    }

    /// The types whose values lie inside a value of `ty`.
    fn inline_parts(&self, ty: TypeId) -> Parts {
        match &self.types()[ty] {
            Type::Record(record) => record.fields.iter().map(|field| field.ty).collect(),
            &(Type::Array { element: part, .. }
            | Type::OpenArray(part)
            | Type::BoundedArray(part)
            | Type::Optional(part)
            | Type::Packed { base: part, .. }) => smallvec![part],
            _ => Parts::new(),
        }
    }

    /// Whether `is_wanted` holds of `start` or of a type that `parts` leads to.
    fn reaches(
        &self,
        sought: Sought,
        start: Parts,
        parts: impl Fn(TypeId) -> Parts,
        is_wanted: impl Fn(TypeId) -> bool,
    ) -> bool {
        let mut cleared = self.type_facts.cleared.borrow_mut();
        let (mut open, mut seen) = (start, HashSet::new());
        while let Some(ty) = open.pop() {
            self.types().budget.spend(STEP);
            if is_wanted(ty) {
                return true;
            }
            if ty > TypeId::MUTEX && !cleared.contains(&(sought, ty)) && seen.insert(ty) {
                open.extend(parts(ty));
            }
        }
        // A cycle through one union says nothing of the others, and a type that is incomplete may yet gain parts.
        if sought != Sought::Cycle && (sought == Sought::EmptyRange || !self.is_unsettled()) {
            cleared
                .extend(seen.into_iter().filter(|&ty| !matches!(self.types()[ty], Type::Error)).map(|ty| (sought, ty)));
        }
        false
    }

    /// Clears the types that `parts` leads to from `start`, for as long as it meets no cycle.
    fn clear_of_cycles(&self, start: TypeId, parts: impl Fn(TypeId) -> Parts) {
        let mut cleared = self.type_facts.cleared.borrow_mut();
        let (mut open, mut entered) = (vec![(start, false)], HashSet::new());
        while let Some((ty, has_parts_done)) = open.pop() {
            self.types().budget.spend(STEP);
            if has_parts_done {
                cleared.insert((Sought::Cycle, ty));
            } else if !cleared.contains(&(Sought::Cycle, ty)) {
                if !entered.insert(ty) {
                    return;
                }
                open.push((ty, true));
                open.extend(parts(ty).into_iter().map(|part| (part, false)));
            }
        }
    }

    /// A type of known size.
    pub(super) fn storable_type(&mut self, syntax: &'a ast::Expr<'a>, what: &str) -> TypeId {
        let ty = self.type_of(syntax);
        self.storable(ty, syntax.span, what)
    }

    pub(super) fn storable(&mut self, ty: TypeId, span: Span, what: &str) -> TypeId {
        if !self.types().is_open(ty) {
            return ty;
        }
        let help =
            if self.is_modula3() { "use a fixed array or a `REF` to this" } else { "use `list of` or a fixed array" };
        self.report(Diagnostic::error(span, format!("{what} cannot be an open array")).help(help));
        TypeId::ERROR
    }

    pub(super) fn variable_type(&mut self, syntax: &'a ast::Expr<'a>) -> TypeId {
        let ty = self.storable_type(syntax, "a variable");
        self.check_inhabited(ty, syntax.span);
        ty
    }

    pub(super) fn check_inhabited(&mut self, ty: TypeId, span: Span) {
        let types = self.types();
        let parts = |ty| match types[ty] {
            Type::Array { index, .. } if types.count(index) == 0 => Parts::new(),
            Type::Optional(_) | Type::OpenArray(_) => Parts::new(),
            _ => self.inline_parts(ty),
        };
        if self.reaches(Sought::EmptyRange, smallvec![ty], parts, |ty| {
            types.bounds(ty).is_some_and(|(first, last)| first > last)
        }) {
            self.error(span, format!("{} has no values, so no variable can have that type", self.quoted(ty)));
        }
    }

    /// Whether a value of the type has a reference that Modula-3 calls traced.
    pub(super) fn is_traced(&self, ty: TypeId) -> bool {
        let is_traced = |ty| ty != TypeId::NULL && self.types().is_subtype(ty, TypeId::REFANY, self.known());
        self.reaches(Sought::TracedReference, smallvec![ty], |ty| self.inline_parts(ty), is_traced)
    }

    pub(super) fn check_untraced(&mut self, part: TypeId, span: Span) {
        if self.is_traced(part) {
            self.error(span, "an untraced reference cannot point at a traced one");
        }
    }

    pub(super) fn is_shared_object(&self, ty: TypeId) -> bool {
        self.types().object(ty).is_some_and(|object| object.kind == ObjectKind::Shared)
    }

    pub(super) fn holds_shared_object(&self, ty: TypeId) -> bool {
        let parts = |ty| match &self.types()[ty] {
            &Type::List(element) => smallvec![element],
            &Type::Map { key, value } => smallvec![key, value],
            Type::Union(union) => union.variants.iter().map(|variant| variant.payload).collect(),
            _ => self.inline_parts(ty),
        };
        self.reaches(Sought::SharedObject, smallvec![ty], parts, |ty| self.is_shared_object(ty))
    }

    /// A variable of a union starts as its first variant, which must therefore be there, and finite.
    pub(super) fn check_first_variant(&mut self, union: TypeId, span: Span) {
        let parts = |ty| match &self.types()[ty] {
            Type::Union(union) => union.variants.iter().take(1).map(|variant| variant.payload).collect(),
            Type::Optional(_) => Parts::new(),
            _ => self.inline_parts(ty),
        };
        self.clear_of_cycles(union, parts);
        if parts(union).is_empty() {
            self.error(span, "a union needs at least one variant");
        } else if self.reaches(Sought::Cycle, parts(union), parts, |ty| ty == union) {
            let diagnostic = Diagnostic::error(span, "the first variant of a union cannot hold the union itself")
                .note("a variable starts as the first variant, which would have no end");
            self.report(diagnostic.help("put a variant without it first"));
        }
    }
}
