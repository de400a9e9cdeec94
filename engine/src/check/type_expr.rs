//! Type expressions, apart from records, objects and signatures.

use std::sync::Arc;

use super::Checker;
use super::value::Denotation;
use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::name::Name;
use crate::source::Span;
use crate::syntax::ast::{self, ArrayIndex, ExprKind, Ident};
use crate::types::{Brand, ProcedureKind, Record, Type, TypeId, Union, Variant};

const MOST_SET_MEMBERS: u64 = 1 << 24;
/// What a named part of a type spends.
const MEMBER: u64 = 16;

impl<'a> Checker<'a, '_> {
    pub(super) fn type_of(&mut self, syntax: &'a ast::Expr<'a>) -> TypeId {
        let denotation = self.denote(syntax, None);
        self.as_type(denotation, syntax.span)
    }

    pub(super) fn as_type(&mut self, denotation: Denotation<'a>, span: Span) -> TypeId {
        match denotation {
            Denotation::Type(ty) => return ty,
            Denotation::Value(value) if value.is_wrong() => {}
            other => {
                let message = format!("a type is needed here, but `{}` is {}", self.excerpt(span), other.noun());
                self.report(Diagnostic::error(span, message).hint(super::unknown::type_advice(self.code(span), span)));
            }
        }
        TypeId::ERROR
    }

    /// The type of a declaration, which a new type takes its name from.
    pub(super) fn named_type(&mut self, name: Name, syntax: &'a ast::Expr<'a>) -> TypeId {
        match syntax.kind {
            ExprKind::RecordType(members) => self.record_type(Some(name), members, syntax.span),
            ExprKind::ObjectType(object) => self.object_type(Some(name), object, syntax.span),
            ExprKind::Name(_) | ExprKind::Select { .. } => self.type_of(syntax),
            _ => {
                let ty = self.type_of(syntax);
                // These are shared by all that write the same, so they get a node of their own to bear the name.
                let ty = match self.types()[ty].clone() {
                    kind @ (Type::Subrange { .. } | Type::Array { .. }) => self.new_type(kind, syntax.span),
                    Type::OpenArray(_) | Type::Optional(_) | Type::List(_) | Type::Map { .. } => return ty,
                    _ => ty,
                };
                self.program.types.suggest_name(ty, name);
                ty
            }
        }
    }

    /// A type expression that is not just a name.
    pub(super) fn constructed_type(&mut self, syntax: &'a ast::Expr<'a>) -> TypeId {
        let was_settled = !self.is_unsettled();
        self.declaring(|this| this.construct(syntax, was_settled))
    }

    fn construct(&mut self, syntax: &'a ast::Expr<'a>, was_settled: bool) -> TypeId {
        let span = syntax.span;
        match syntax.kind {
            ExprKind::ArrayType { index, element } => self.array_type(index, element, span),
            ExprKind::ArrayOfConst => self.program.types.intern(Type::OpenArray(TypeId::ANY)),
            ExprKind::PackedType { bits, base } => self.packed_type(bits, base),
            ExprKind::EnumerationType(names) => {
                self.check_distinct(names.iter().copied());
                self.program.types.add(Type::Enum(names.iter().map(|name| name.name).collect()))
            }
            ExprKind::SubrangeType { low, high } => self.subrange_type(low, high, span),
            ExprKind::SetType(element) => self.set_type(element),
            ExprKind::RecordType(members) => self.record_type(None, members, span),
            ExprKind::ObjectType(object) => self.object_type(None, object, span),
            ExprKind::RefType { is_untraced, brand, referent } => self.ref_type(!is_untraced, brand, referent),
            ExprKind::UntracedRoot => TypeId::UNTRACED_ROOT,
            ExprKind::ProcedureType(signature) => self.procedure_type(signature, ProcedureKind::Procedure, None),
            ExprKind::DefType(signature) => self.procedure_type(signature, ProcedureKind::Def, None),
            ExprKind::ListType(element) => {
                let parts =
                    move |this: &mut Checker<'a, '_>| Type::List(this.storable_type(element, "a list's element"));
                self.collection_type(Type::List(TypeId::ERROR), was_settled, span, parts)
            }
            ExprKind::MapType { key, value } => {
                let parts = move |this: &mut Checker<'a, '_>| Type::Map {
                    key: this.storable_type(key, "a map's key"),
                    value: this.storable_type(value, "a map's value"),
                };
                self.collection_type(Type::Map { key: TypeId::ERROR, value: TypeId::ERROR }, was_settled, span, parts)
            }
            ExprKind::OptionalType(value) => {
                let value = self.storable_type(value, "what an `optional` holds");
                self.interned_type(Type::Optional(value), span)
            }
            ExprKind::UnionType(variants) => self.union_type(variants, span),
            _ => TypeId::ERROR,
        }
    }

    /// Only inside a declaration can a collection be part of a cycle, so only there is it deferred.
    fn collection_type(
        &mut self,
        placeholder: Type,
        was_settled: bool,
        span: Span,
        parts: impl FnOnce(&mut Checker<'a, '_>) -> Type + 'a,
    ) -> TypeId {
        if was_settled {
            let kind = parts(self);
            return self.program.types.intern(kind);
        }
        let ty = self.program.types.add(placeholder);
        self.defer(ty, span, move |this| {
            let kind = parts(this);
            this.program.types.define(ty, kind);
        });
        ty
    }

    fn array_type(&mut self, index: ArrayIndex<'a>, element: &'a ast::Expr<'a>, span: Span) -> TypeId {
        let kind = match index {
            ArrayIndex::Fixed(index) => {
                let index = self.ordinal_type(index, "an array's index");
                let element = self.storable_type(element, "the element of a fixed array");
                if index == TypeId::ERROR {
                    return TypeId::ERROR;
                }
                Type::Array { index, element }
            }
            ArrayIndex::Open => Type::OpenArray(self.referent_type(element)),
            ArrayIndex::KeepsBounds => Type::BoundedArray(self.referent_type(element)),
        };
        self.interned_type(kind, span)
    }

    /// A type that may be an open array, but not one that keeps its bounds.
    fn referent_type(&mut self, syntax: &'a ast::Expr<'a>) -> TypeId {
        let ty = self.type_of(syntax);
        if matches!(self.types()[ty], Type::BoundedArray(_)) {
            self.error(syntax.span, "`array [..] of` is only for a formal, and only for its first dimension");
            return TypeId::ERROR;
        }
        ty
    }

    fn ordinal_type(&mut self, syntax: &'a ast::Expr<'a>, what: &str) -> TypeId {
        let ty = self.type_of(syntax);
        if ty != TypeId::ERROR && self.types().bounds(ty).is_none() {
            let diagnostic = Diagnostic::error(syntax.span, format!("{what} must be ordinal, not {}", self.quoted(ty)));
            self.report(diagnostic.help("use a subrange such as `[0..9]`, or an enumeration"));
            return TypeId::ERROR;
        }
        ty
    }

    fn set_type(&mut self, element: &'a ast::Expr<'a>) -> TypeId {
        let ty = self.ordinal_type(element, "a set's element");
        if self.types().count(ty) > MOST_SET_MEMBERS {
            let message =
                format!("a set may have {MOST_SET_MEMBERS} possible members at most, and {} has more", self.quoted(ty));
            self.report(Diagnostic::error(element.span, message).help("use a subrange such as `[0..99]`"));
            return TypeId::ERROR;
        }
        if ty == TypeId::ERROR { ty } else { self.program.types.add(Type::Set(ty)) }
    }

    fn subrange_type(&mut self, low: &'a ast::Expr<'a>, high: &'a ast::Expr<'a>, span: Span) -> TypeId {
        let bounds =
            (self.ordinal_constant(low, "a subrange's bound"), self.ordinal_constant(high, "a subrange's bound"));
        let (Some((first, low)), Some((last, high))) = bounds else { return TypeId::ERROR };
        let base = self.types().base(low);
        if !self.types().same(base, self.types().base(high)) {
            self.error(
                span,
                format!("the bounds of a subrange differ in type: {} and {}", self.quoted(low), self.quoted(high)),
            );
            return TypeId::ERROR;
        }
        self.program.types.intern(Type::Subrange { base, first, last })
    }

    fn packed_type(&mut self, bits: &'a ast::Expr<'a>, base: &'a ast::Expr<'a>) -> TypeId {
        let count = self.ordinal_constant(bits, "a number of bits");
        let base = self.storable_type(base, "a packed type");
        let Some((count, ty)) = count.filter(|_| base != TypeId::ERROR) else { return TypeId::ERROR };
        match u32::try_from(count) {
            Ok(count) if self.types().is_integer(ty) && u64::from(count) >= self.least_bits(base) => {
                self.program.types.add(Type::Packed { bits: count, base })
            }
            _ => {
                self.error(bits.span, format!("{} does not fit in this number of bits", self.quoted(base)));
                base
            }
        }
    }

    fn ref_type(&mut self, is_traced: bool, brand: Option<&'a ast::Brand<'a>>, referent: &'a ast::Expr<'a>) -> TypeId {
        let ty = self.program.types.add(Type::Ref { target: TypeId::ERROR, brand: None, is_traced });
        self.defer(ty, referent.span, move |this| {
            let brand = this.brand(brand, ty);
            let target = this.referent_type(referent);
            this.program.types.define(ty, Type::Ref { target, brand, is_traced });
            if !is_traced {
                this.postpone(move |this| this.check_untraced(target, referent.span));
            }
        });
        ty
    }

    pub(super) fn brand(&mut self, brand: Option<&'a ast::Brand<'a>>, ty: TypeId) -> Option<Brand> {
        let Some(written) = brand?.text else { return Some(self.unique_brand(ty)) };
        match self.named_constant(written, Some(TypeId::TEXT)) {
            Some((Const::Text(text), _)) if self.brands.insert(Arc::clone(&text)) => return Some(Brand::Text(text)),
            Some((Const::Text(text), _)) => self.error(written.span, format!("the brand {text:?} is used twice")),
            Some(_) => self.error(written.span, "a brand must be a text"),
            None => {}
        }
        Some(Brand::Unique(ty))
    }

    fn union_type(&mut self, written: &'a [ast::Variant<'a>], span: Span) -> TypeId {
        let ty = self.program.types.add(Type::Error);
        let brand = self.unique_brand(ty);
        let union = move |variants| Type::Union(Arc::new(Union { brand: brand.clone(), variants }));
        self.program.types.define(ty, union(Vec::new()));
        self.check_distinct(written.iter().map(|variant| variant.name));
        self.defer(ty, span, move |this| {
            let variants = written.iter().map(|variant| {
                this.check_distinct(variant.fields.iter().flat_map(|group| group.names).copied());
                let fields = variant.fields.iter().flat_map(|group| this.fields(group)).collect();
                let payload = Type::Record(Arc::new(Record { fields, ..Record::default() }));
                Variant { name: variant.name.name, payload: this.new_type(payload, variant.span) }
            });
            let variants = variants.collect();
            this.program.types.define(ty, union(variants));
            this.postpone(move |this| this.check_first_variant(ty, span));
        });
        ty
    }

    pub(super) fn check_distinct(&mut self, names: impl Iterator<Item = Ident>) {
        let mut names: Vec<Ident> = names.filter(|name| !name.is_missing()).collect();
        self.types().budget.spend_on(names.len(), MEMBER);
        names.sort_by_key(|name| (name.name, name.span));
        for pair in names.windows(2).filter(|pair| pair[0].name == pair[1].name) {
            self.declared_twice(pair[1], pair[0].span);
        }
    }
}
