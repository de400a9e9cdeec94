//! Selecting, indexing and dereferencing.

use super::Checker;
use super::value::{Access, Denotation, Member, Value, node};
use crate::compile::SymbolKind;
use crate::constant::Const;
use crate::diagnostic::{Diagnostic, Hint};
use crate::name::Name;
use crate::program::ProcId;
use crate::source::Span;
use crate::syntax::ast::{self, Ident};
use crate::typed::{Expr, ExprKind};
use crate::types::{self, MemberKind, MethodRef, Namespace, ObjectKind, Revelations, Type, TypeId};

/// What a name is in an object type.
#[derive(Clone, Copy)]
pub(super) enum Found {
    Field { owner: TypeId, index: u32, ty: TypeId },
    Method(MethodRef),
    Direct(MemberKind),
}

impl<'a> Checker<'a, '_> {
    /// `next` is the link after this one, which a hint may take in.
    pub(super) fn select(
        &mut self,
        denotation: Denotation<'a>,
        base: Span,
        name: Ident,
        span: Span,
        next: Option<&ast::Expr<'a>>,
    ) -> Denotation<'a> {
        match denotation {
            Denotation::Module(module) => {
                let meaning = self.exported(module, name);
                self.denotation_of(meaning, name, span)
            }
            Denotation::Type(TypeId::ERROR) => Value::wrong(span).into(),
            Denotation::Type(ty) => {
                self.offer_type_members(ty, name);
                self.type_member(ty, name, span).unwrap_or_else(|| self.no_type_member(ty, base, name, next).into())
            }
            other => {
                let value = self.as_value(other, None, base);
                let value = self.dereference_for_link(value, span);
                self.offer_members(value.ty(), name);
                self.member(value, name, span).unwrap_or_else(|| self.no_member(value, base, name, next).into())
            }
        }
    }

    pub(super) fn member(&mut self, value: Value<'a>, name: Ident, span: Span) -> Option<Denotation<'a>> {
        let ty = self.types().unpacked(value.ty());
        self.complete(ty);
        let member = match &self.types()[ty] {
            Type::Record(record) => match self.types().position(ty, Namespace::Fields, name.name) {
                Some(index) => {
                    let (ty, declared) = (record.fields[index].ty, record.fields[index].span);
                    self.mention(name, SymbolKind::Field, Some(ty), Some(declared));
                    let field =
                        value.part(ExprKind::Field { record: self.boxed(value.expr), index: index as u32 }, ty, span);
                    return Some(self.folded_part(value, field).into());
                }
                None => self.bound_member(self.direct(ty, &record.members, name.name)?, name)?,
            },
            Type::Text | Type::List(_) | Type::Map { .. } if !self.is_modula3() => self.collection_member(ty, name)?,
            _ => match self.find_in_object(ty, name.name)? {
                Found::Field { owner, index, ty } => {
                    return Some(self.object_field(value, owner, index, ty, name, span).into());
                }
                Found::Direct(kind) => self.bound_member(kind, name)?,
                Found::Method(method) => {
                    let (signature, declared) = (self.method(method).signature, self.method(method).span);
                    self.mention(name, SymbolKind::Method, Some(signature), Some(declared));
                    Member::Dispatched(method)
                }
            },
        };
        Some(Denotation::Bound(self.boxed(value), member))
    }

    fn direct(&self, owner: TypeId, members: &[types::Member], name: Name) -> Option<MemberKind> {
        Some(members[self.types().position(owner, Namespace::Members, name)?].kind)
    }

    fn bound_member(&mut self, kind: MemberKind, name: Ident) -> Option<Member> {
        let (id, member) = match kind {
            MemberKind::Method(id) => (id, Member::Direct(id)),
            MemberKind::Property { get, set } => (get, Member::Property { get, set }),
            MemberKind::Static(_) => return None,
        };
        self.mention_procedure(name, id);
        Some(member)
    }

    fn object_field(
        &mut self,
        object: Value<'a>,
        owner: TypeId,
        index: u32,
        ty: TypeId,
        name: Ident,
        span: Span,
    ) -> Value<'a> {
        let declaration = self.types().object(owner).map(|owner| (owner.kind, owner.fields[index as usize].span));
        self.mention(name, SymbolKind::Field, Some(ty), declaration.map(|declaration| declaration.1));
        let is_inside = self.frame().operation_of.is_some_and(|own| self.types().is_subtype(own, owner, self.known()));
        let is_shared = declaration.is_some_and(|declaration| declaration.0 == ObjectKind::Shared);
        if is_shared && is_inside {
            // A closure that outlived its operation could change the object behind the guards' back.
            let closures = self.unit.frames.iter().filter(|frame| frame.operation_of.is_some()).skip(1);
            self.local_procedures.extend(closures.map(|frame| (frame.procedure, name.name)));
        } else if is_shared {
            let message =
                format!("only the operations of {} see its field `{}`", self.quoted(owner), self.text(name.name));
            return self.fail(Diagnostic::error(name.span, message).help("add an operation that does this"));
        }
        Value::writable(ExprKind::ObjectField { object: self.boxed(object.expr), owner, index }, ty, span)
    }

    /// The nearest declaration of `name` that this scope can see.
    pub(super) fn find_in_object(&mut self, ty: TypeId, name: Name) -> Option<Found> {
        for owner in self.types().ancestry(ty, self.known()) {
            self.complete(owner);
            let Type::Object(object) = &self.types()[owner] else { continue };
            if let Some(index) = self.types().position(owner, Namespace::Methods, name) {
                return Some(Found::Method(MethodRef { owner, index: index as u32 }));
            }
            let is_hidden = owner == TypeId::MUTEX && !self.place.is_library;
            if let Some(index) = self.types().position(owner, Namespace::Fields, name).filter(|_| !is_hidden) {
                return Some(Found::Field { owner, index: index as u32, ty: object.fields[index].ty });
            }
            if let Some(kind) = self.direct(owner, &object.members, name) {
                return Some(Found::Direct(kind));
            }
        }
        None
    }

    #[cold]
    fn no_member(&mut self, value: Value<'a>, base: Span, name: Ident, next: Option<&ast::Expr<'a>>) -> Value<'a> {
        if value.is_wrong() || name.is_missing() || self.is_unread(name.name, name.span) {
            return Value::wrong(name.span);
        }
        let members = self.member_symbols(value.ty());
        let foreign = self.foreign_member(value.ty(), base, name, next);
        let near = if foreign.is_some() { String::new() } else { self.nearest_member(name.name, &members) };
        let (text, base) = (self.text(name.name), self.excerpt(base));
        let help = match &self.types()[value.ty()] {
            Type::Optional(_) => Some(format!("it may be nil: take it apart with `if var v := {base} then`")),
            Type::Any | Type::RefAny => Some(format!("find its type first, with `{}`", self.word("typecase"))),
            Type::Union(_) => Some("take a union apart with `case`".to_owned()),
            Type::Object(_) if near.is_empty() && !self.is_modula3() => {
                Some(format!("if a subtype has it, convert first: `Subtype({base})`"))
            }
            _ => None,
        };
        let message = format!("{} has no field or method `{text}`{near}", self.quoted(value.ty()));
        self.fail(Diagnostic::error(name.span, message).hint(foreign.or(help.map(Hint::words))))
    }

    pub(super) fn type_member(&mut self, ty: TypeId, name: Ident, span: Span) -> Option<Denotation<'a>> {
        let base = self.types().base(ty);
        self.complete(base);
        let kind = match &self.types()[base] {
            Type::Enum(_) => {
                let index = self.types().position(base, Namespace::Choices, name.name)?;
                self.mention(name, SymbolKind::Variant, Some(base), None);
                return Some(Value::new(ExprKind::Int(index as i64), base, span).into());
            }
            Type::Boolean if self.is_modula3() => {
                let index = ["FALSE", "TRUE"].iter().position(|&value| value == self.text(name.name))?;
                return Some(Value::new(ExprKind::Int(index as i64), base, span).into());
            }
            Type::Union(union) => {
                let index = self.types().position(base, Namespace::Choices, name.name)?;
                let payload = union.variants[index].payload;
                self.mention(name, SymbolKind::Variant, Some(base), None);
                if self.types().record(payload).is_some_and(|payload| !payload.fields.is_empty()) {
                    return Some(Denotation::Variant(base, index as u32));
                }
                return Some(self.variant(base, index as u32, node(ExprKind::Record(&[]), payload, span)).into());
            }
            Type::Record(record) => self.direct(base, &record.members, name.name)?,
            _ => match self.find_in_object(base, name.name)? {
                Found::Method(method) => return Some(self.own_version(base, method, name, span).into()),
                Found::Direct(kind) => kind,
                Found::Field { .. } => return None,
            },
        };
        let (MemberKind::Method(id) | MemberKind::Static(id)) = kind else { return None };
        self.mention_procedure(name, id);
        Some(Value::from(self.procedure_constant(id, span)).into())
    }

    pub(super) fn procedure_constant(&mut self, id: ProcId, span: Span) -> Expr<'a> {
        self.constant_expr(Const::Procedure(id), self.program.procedures[id].signature, span)
    }

    /// `C.m`: a constant, unless a type that is not revealed yet may override it.
    fn own_version(&mut self, class: TypeId, method: MethodRef, name: Ident, span: Span) -> Value<'a> {
        let (declared, declaration) = (self.method(method).signature, self.method(method).span);
        self.look_inside(declared);
        let Some(mut signature) = self.types().signature(declared).map(|signature| (**signature).clone()) else {
            return Value::wrong(span);
        };
        signature.formals.iter_mut().take(1).for_each(|receiver| receiver.ty = class);
        let ty = self.program.types.add(Type::Procedure(signature.into()));
        self.mention(name, SymbolKind::Method, Some(ty), Some(declaration));
        for ancestor in self.types().ancestry(class, Revelations::All) {
            self.complete(ancestor);
            let procedure = match &self.types()[ancestor] {
                Type::Opaque { revealed: None, .. } => break,
                _ if ancestor == method.owner => Some(self.method(method).default),
                Type::Object(object) => {
                    object.overrides.iter().rfind(|own| own.method == method).map(|own| own.procedure)
                }
                _ => None,
            };
            if let Some(procedure) = procedure {
                return self.constant_expr(procedure.map_or(Const::Nil, Const::Procedure), ty, span).into();
            }
        }
        Value::new(ExprKind::Version { class, method }, ty, span)
    }

    #[cold]
    fn no_type_member(&mut self, ty: TypeId, base: Span, name: Ident, next: Option<&ast::Expr<'a>>) -> Value<'a> {
        if name.is_missing() {
            return Value::wrong(name.span);
        }
        let noun = match self.types()[self.types().base(ty)] {
            Type::Enum(_) => "value",
            Type::Union(_) => "variant",
            _ => "method",
        };
        let members = self.type_member_symbols(ty);
        let hint = self.nearest_member(name.name, &members);
        let text = self.text(name.name);
        let mut diagnostic =
            Diagnostic::error(name.span, format!("the type {} has no {noun} `{text}`{hint}", self.quoted(ty)));
        if text == "new" && self.is_object(ty) {
            let code = format!("{}({})", self.word("new"), self.code(base));
            let whole = next.filter(|next| matches!(next.kind, ast::ExprKind::Call { actuals: [], .. }));
            let hint = Hint::rewrite("write %", whole.map_or(base.to(name.span), |call| call.span), code);
            diagnostic = diagnostic.hint(if next.is_some() && whole.is_none() { Hint::words(hint.help) } else { hint });
        }
        self.fail(diagnostic)
    }

    /// What a `ref`, or an opaque type revealed as one, points at.
    pub(super) fn referent(&mut self, ty: TypeId) -> Option<TypeId> {
        let mut ty = self.types().unpacked(ty);
        if let Type::Opaque { .. } = self.types()[ty] {
            ty = self
                .types()
                .ancestry(ty, self.known())
                .into_iter()
                .find(|&ty| matches!(self.types()[ty], Type::Ref { .. }))?;
        }
        self.look_inside(ty);
        if let Type::Ref { target, .. } = self.types()[ty] { Some(target) } else { None }
    }

    pub(super) fn implicit_dereference(&mut self, value: Value<'a>) -> Value<'a> {
        match self.referent(value.ty()) {
            Some(target) => Value::writable(ExprKind::Deref(self.boxed(value.expr)), target, value.span()),
            None => value,
        }
    }

    /// As [`Checker::implicit_dereference`], for the link that ends `span`.
    fn dereference_for_link(&mut self, value: Value<'a>, span: Span) -> Value<'a> {
        match self.referent(value.ty()) {
            Some(target) => {
                Value::writable(ExprKind::Deref(self.boxed(value.expr)), target, self.blamed(value.span(), span))
            }
            None => value,
        }
    }

    fn unfit_for_link(&mut self, mut value: Value<'a>, span: Span, what: &str, wanted: &str) -> Value<'a> {
        value.expr.span = self.blamed(value.span(), span);
        self.unfit(value, what, wanted)
    }

    pub(super) fn explicit_dereference(&mut self, value: Value<'a>, span: Span) -> Value<'a> {
        match self.referent(value.ty()) {
            Some(target) => Value::writable(ExprKind::Deref(self.boxed(value.expr)), target, span),
            None => self.unfit_for_link(value, span, "`^`", &format!("a `{}`", self.word("ref"))),
        }
    }

    pub(super) fn with_type_arguments(&mut self, callee: Denotation<'a>, types: &'a [ast::Expr<'a>]) -> Denotation<'a> {
        let arguments: Vec<_> = types.iter().map(|ty| self.storable_type(ty, "a type argument")).collect();
        match callee {
            Denotation::Generic(generic, _) => Denotation::Generic(generic, self.slice(&arguments)),
            Denotation::Ruled(id, _) => Denotation::Ruled(id, self.slice(&arguments)),
            other => other,
        }
    }

    pub(super) fn element(&mut self, value: Value<'a>, index: &'a ast::Expr<'a>, span: Span) -> Value<'a> {
        let value = self.dereference_for_link(value, span);
        let (ty, sequence) = (self.types().unpacked(value.ty()), self.boxed(value.expr));
        self.complete(ty);
        let (index_type, element) = match self.types()[ty] {
            Type::Map { key, value } => {
                let key = self.stored(index, key);
                return Value {
                    expr: node(ExprKind::MapEntry { map: sequence, key: self.boxed(key) }, value, span),
                    access: Access::Entry,
                };
            }
            Type::Array { index, element } => (index, element),
            Type::OpenArray(element) | Type::BoundedArray(element) | Type::List(element) => (TypeId::INTEGER, element),
            Type::Text if self.sees_inside_texts() => (TypeId::INTEGER, TypeId::CHAR),
            _ => {
                self.denote(index, None);
                return self.unfit_for_link(
                    value,
                    span,
                    "`[...]`",
                    if self.is_modula3() { "an array" } else { "a list, an array, a map or a text" },
                );
            }
        };
        let index = self.ordinal_like(index, index_type);
        let kind = ExprKind::Element { sequence, index: self.boxed(index) };
        match self.types()[ty] {
            Type::List(_) => Value::writable(kind, element, span),
            Type::Text => Value::new(kind, element, span),
            _ => self.folded_part(value, value.part(kind, element, span)),
        }
    }

    /// An ordinal of the same base as `ty`, whose range is left for lowering to check.
    pub(super) fn ordinal_like(&mut self, syntax: &'a ast::Expr<'a>, ty: TypeId) -> Expr<'a> {
        let value = self.value(syntax, Some(self.types().base(ty))).expr;
        let types = self.types();
        let is_alike = types.same(types.base(value.ty), types.base(ty));
        if is_alike && (types.count(ty) == 0 || self.conversion_between(value.ty, ty).is_some()) {
            return value;
        }
        self.convert(value, if is_alike { ty } else { self.types().base(ty) })
    }
}
