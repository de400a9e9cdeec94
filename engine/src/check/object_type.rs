//! Record and object types, with their fields and methods.

use std::sync::Arc;

use super::Checker;
use super::body::BodyWork;
use super::member::Found;
use super::report::cut_short;
use super::signature::Receiver;
use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::name::Name;
use crate::program::ProcId;
use crate::source::Span;
use crate::syntax::ast::{self, Body, Ident, ProcedureKind};
use crate::types::{
    self, Field, Member, MemberKind, Method, MethodRef, Mode, Object, ObjectKind, Override, Record, Revelations, Type,
    TypeId,
};

const MOST_SUPERTYPES: usize = 200;
/// The name of each method repeats that of its type, up to here.
const LONGEST_OWNER: usize = 1000;

impl<'a> Checker<'a, '_> {
    pub(super) fn fields(&mut self, group: &ast::Variables<'a>) -> Vec<Field> {
        let (ty, default) = self.type_and_default(group);
        let ty = self.storable(ty, group.span, "a field");
        self.types().budget.spend_on(group.names.len(), size_of::<Field>() as u64);
        if let (Some(Const::OutOfRange(..)), Some(written)) = (&default, group.value) {
            self.error(written.span, "a part of this default is out of range");
        }
        group
            .names
            .iter()
            .map(|name| Field { name: name.name, ty, default: default.clone(), span: name.span })
            .collect()
    }

    fn check_distinct_members(&mut self, members: &[ast::Member<'a>]) {
        let (mut own, mut overridden) = (Vec::new(), Vec::new());
        for member in members {
            match member.kind {
                ast::MemberKind::Fields(group) => own.extend(group.names),
                ast::MemberKind::Procedure(procedure) => own.extend(procedure.name),
                ast::MemberKind::Property { name, .. } => own.push(name),
                ast::MemberKind::Override { name, .. } => overridden.push(name),
            }
        }
        self.check_distinct(own.into_iter());
        self.check_distinct(overridden.into_iter());
    }

    /// A node for a type whose methods will need its id and its name.
    fn reserve_type(&mut self, name: Option<Name>) -> TypeId {
        let ty = self.program.types.add(Type::Error);
        name.inspect(|&name| self.program.types.suggest_name(ty, name));
        ty
    }

    pub(super) fn record_type(&mut self, name: Option<Name>, members: &'a [ast::Member<'a>], span: Span) -> TypeId {
        let ty = self.reserve_type(name);
        let mut record = Record { brand: (!self.is_modula3()).then(|| self.unique_brand(ty)), ..Record::default() };
        self.check_distinct_members(members);
        for member in members {
            match member.kind {
                ast::MemberKind::Fields(group) => record.fields.extend(self.fields(&group)),
                _ => record.members.extend(self.direct_member(ty, member, true)),
            }
        }
        self.program.types.define(ty, Type::Record(Arc::new(record)));
        self.within_limits(ty, span)
    }

    /// `Type.member`, as traces show it.
    pub(super) fn member_name(&mut self, owner: TypeId, member: Ident, suffix: &str) -> Ident {
        let owner = cut_short(self.types().name(owner).map_or("object", |name| self.text(name)), LONGEST_OWNER);
        let name = format!("{owner}.{}{suffix}", self.text(member.name));
        Ident { name: self.program.names.intern(&name), ..member }
    }

    fn method_procedure(
        &mut self,
        name: Ident,
        syntax: &'a ast::Procedure<'a>,
        owner: TypeId,
        mode: Option<Mode>,
    ) -> ProcId {
        if let Some(parameter) = syntax.type_parameters.first() {
            self.error(parameter.span, "a method cannot have type formals; write a top-level procedure instead");
        }
        let name = self.member_name(owner, name, "");
        let id = self.new_procedure(name, syntax, mode.map(|mode| Receiver { ty: owner, mode }));
        self.schedule(BodyWork { id, syntax, place: self.place });
        id
    }

    /// A member of a record or of a host object.
    fn direct_member(&mut self, owner: TypeId, member: &'a ast::Member<'a>, is_record: bool) -> Option<Member> {
        let mode = |writes| match (is_record, writes) {
            (false, _) => Mode::Value,
            (true, false) => Mode::Readonly,
            (true, true) => Mode::Var,
        };
        let (name, kind) = match member.kind {
            ast::MemberKind::Procedure(syntax @ &ast::Procedure { name: Some(name), kind, .. })
                if matches!(kind, ProcedureKind::Method | ProcedureKind::VarMethod) =>
            {
                let mode = mode(kind == ProcedureKind::VarMethod);
                (name, MemberKind::Method(self.method_procedure(name, syntax, owner, Some(mode))))
            }
            ast::MemberKind::Procedure(
                syntax @ &ast::Procedure { name: Some(name), kind: ProcedureKind::Procedure, .. },
            ) if self.is_declarations() => (name, MemberKind::Static(self.method_procedure(name, syntax, owner, None))),
            ast::MemberKind::Property { name, ty, is_writable } => {
                let get = self.accessor(name, ty, Receiver { ty: owner, mode: mode(false) }, false);
                let set = is_writable.then(|| self.accessor(name, ty, Receiver { ty: owner, mode: mode(true) }, true));
                (name, MemberKind::Property { get, set })
            }
            _ => {
                let has = if is_record {
                    "a record has only fields and methods"
                } else {
                    "a host object has only methods and properties"
                };
                self.error(member.span, has);
                return None;
            }
        };
        Some(Member { name: name.name, kind })
    }

    pub(super) fn object_type(&mut self, name: Option<Name>, syntax: &'a ast::ObjectType<'a>, span: Span) -> TypeId {
        let kind = match (self.is_declarations(), syntax.is_shared) {
            (true, _) => ObjectKind::Host,
            (false, true) => ObjectKind::Shared,
            (false, false) => ObjectKind::Plain,
        };
        let supertype = syntax.supertype.map_or(TypeId::ROOT, |written| self.supertype(written, kind));
        if supertype == TypeId::ERROR {
            return supertype;
        }
        let is_traced = self.types().ancestry(supertype, self.known()).contains(&TypeId::REFANY);
        let ty = self.reserve_type(name);
        let mut object = Object { kind, brand: Some(self.unique_brand(ty)), ..Object::new(Some(supertype), is_traced) };
        self.program.types.define(ty, Type::Object(Arc::new(object.clone())));
        self.check_distinct_members(syntax.members);
        self.defer(ty, span, move |this| {
            if this.is_modula3() {
                object.brand = this.brand(syntax.brand, ty);
            }
            this.check_supertype(supertype, syntax.supertype.map_or(span, |written| written.span));
            for member in syntax.members {
                this.object_member(ty, &mut object, member);
            }
            this.check_instance_size(ty, &object, span);
            this.program.types.define(ty, Type::Object(Arc::new(object)));
        });
        ty
    }

    fn supertype(&mut self, written: &'a ast::Expr<'a>, kind: ObjectKind) -> TypeId {
        let ty = self.type_of(written);
        let types = self.types();
        let fault = match &types[ty] {
            Type::Error => return ty,
            _ if types.ancestry(ty, Revelations::All).len() > MOST_SUPERTYPES + 1 => {
                format!("an object type may have {MOST_SUPERTYPES} supertypes at most")
            }
            Type::Object(_) if ty == TypeId::ROOT => return ty,
            Type::Object(parent) if parent.kind == ObjectKind::Host || kind == ObjectKind::Host => {
                "a type of the host cannot be extended, nor extend another".to_owned()
            }
            Type::Object(parent) if parent.kind != kind => {
                "a shared object type and a plain one cannot extend each other".to_owned()
            }
            Type::Object(_) => return ty,
            Type::Opaque { .. } if kind == ObjectKind::Plain => return ty,
            _ => format!("only an object type can be extended, and {} is not one", self.quoted(ty)),
        };
        self.error(written.span, fault);
        TypeId::ERROR
    }

    /// Whether an opaque type is an object type shows only after the scope's revelations.
    fn check_supertype(&mut self, supertype: TypeId, span: Span) {
        if !self.is_object(supertype) {
            self.error(span, format!("{} is not known to be an object type here", self.quoted(supertype)));
        }
    }

    pub(super) fn is_object(&self, ty: TypeId) -> bool {
        self.types()
            .ancestry(ty, self.known())
            .iter()
            .any(|&ancestor| matches!(self.types()[ancestor], Type::Object(_)))
    }

    fn object_member(&mut self, ty: TypeId, object: &mut Object, member: &'a ast::Member<'a>) {
        let supertype = object.supertype.unwrap_or(TypeId::ROOT);
        match member.kind {
            _ if object.kind == ObjectKind::Host => object.members.extend(self.direct_member(ty, member, false)),
            ast::MemberKind::Fields(group) => {
                let fields = self.fields(&group);
                if let Some(&Field { ty, span, .. }) = fields.first().filter(|_| !object.is_traced) {
                    self.postpone(move |this| this.check_untraced(ty, span));
                }
                object.fields.extend(fields);
            }
            ast::MemberKind::Override { name, value } => {
                object.overrides.extend(self.override_with(ty, supertype, name, value))
            }
            ast::MemberKind::Procedure(syntax @ &ast::Procedure { name: Some(name), kind, .. }) => {
                match (kind, object.kind) {
                    (ProcedureKind::Method, ObjectKind::Plain) | (ProcedureKind::Operation, ObjectKind::Shared) => {
                        object.methods.push(self.new_method(ty, supertype, name, syntax));
                    }
                    (ProcedureKind::Override, ObjectKind::Plain) => {
                        object.overrides.extend(self.override_in_place(ty, supertype, name, syntax))
                    }
                    (_, ObjectKind::Shared) => {
                        self.error(name.span, "a shared object has operations, not methods: write `operation`")
                    }
                    (ProcedureKind::Operation, _) => {
                        self.error(name.span, "only a `shared object` has operations; write `method`")
                    }
                    _ => self.error(name.span, "write just `method`: an object's method may always change its fields"),
                }
            }
            _ => self.error(member.span, "an object has only fields and methods"),
        }
    }

    fn new_method(&mut self, ty: TypeId, supertype: TypeId, name: Ident, syntax: &'a ast::Procedure<'a>) -> Method {
        if !self.is_modula3() && matches!(self.find_in_object(supertype, name.name), Some(Found::Method(_))) {
            let message =
                format!("this hides the inherited method `{}`, and does not replace it", self.text(name.name));
            self.report(Diagnostic::warning(name.span, message).help("write `override` to replace it"));
        }
        let (signature, default) = match syntax.body {
            Body::None | Body::Default(_) => {
                let receiver = Receiver { ty, mode: Mode::Value };
                let signature = self.procedure_type(&syntax.signature, types::ProcedureKind::Procedure, Some(receiver));
                let default =
                    if let Body::Default(value) = syntax.body { self.version(value, signature, ty) } else { None };
                (signature, default)
            }
            _ => {
                let id = self.method_procedure(name, syntax, ty, Some(Mode::Value));
                (self.program.procedures[id].signature, Some(id))
            }
        };
        Method { name: name.name, signature, default, span: name.span }
    }

    fn overridden(&mut self, supertype: TypeId, name: Ident) -> Option<MethodRef> {
        if let Some(Found::Method(method)) = self.find_in_object(supertype, name.name) {
            return Some(method);
        }
        let members = self.member_symbols(supertype);
        let hint = self.nearest_member(name.name, &members);
        let message = format!("{} has no method `{}` to override{hint}", self.quoted(supertype), self.text(name.name));
        self.error(name.span, message);
        None
    }

    pub(super) fn override_with(
        &mut self,
        ty: TypeId,
        supertype: TypeId,
        name: Ident,
        value: &'a ast::Expr<'a>,
    ) -> Option<Override> {
        let method = self.overridden(supertype, name)?;
        Some(Override { method, procedure: self.version(value, self.method(method).signature, ty) })
    }

    fn override_in_place(
        &mut self,
        ty: TypeId,
        supertype: TypeId,
        name: Ident,
        syntax: &'a ast::Procedure<'a>,
    ) -> Option<Override> {
        if let Body::Default(value) = syntax.body {
            return self.override_with(ty, supertype, name, value);
        }
        let id = self.method_procedure(name, syntax, ty, Some(Mode::Value));
        let method = self.overridden(supertype, name)?;
        let inherited = self.method(method).signature;
        self.check_version(id, inherited, ty, name.span);
        self.postpone(move |this| this.warn_of_other_defaults(id, inherited));
        Some(Override { method, procedure: Some(id) })
    }

    fn warn_of_other_defaults(&mut self, version: ProcId, method: TypeId) {
        let Some(method) = self.types().signature(method).cloned() else { return };
        for (own, inherited) in self.program.signature(version).clone().formals.iter().zip(&method.formals) {
            if own.default.is_some() && own.default != inherited.default {
                let message = format!(
                    "calls take the default of `{}` from the method, not from its override",
                    self.text(own.name)
                );
                let diagnostic = Diagnostic::warning(own.span, message).also(inherited.span, "the method's formal");
                self.report(diagnostic.help("leave the default out here, or give both the same"));
            }
        }
    }

    pub(super) fn method(&self, method: MethodRef) -> &Method {
        &self.types().object(method.owner).expect("a method belongs to an object type").methods[method.index as usize]
    }

    /// The procedure, or nil, that `class` names for a method.
    fn version(&mut self, value: &'a ast::Expr<'a>, method: TypeId, class: TypeId) -> Option<ProcId> {
        match self.named_constant(value, None)?.0 {
            Const::Procedure(id) => {
                self.check_version(id, method, class, value.span);
                return Some(id);
            }
            Const::Nil => {}
            _ => self.error(value.span, format!("a method must be a top-level procedure or `{}`", self.word("nil"))),
        }
        None
    }

    fn check_version(&mut self, procedure: ProcId, method: TypeId, class: TypeId, span: Span) {
        self.postpone(move |this| {
            let types = this.types();
            let (own, Some(wanted)) = (this.program.signature(procedure), types.signature(method)) else { return };
            let takes_class =
                |first: &types::Formal| first.mode == Mode::Value && types.is_subtype(class, first.ty, this.known());
            if own.formals.first().is_some_and(takes_class) && types.covers(wanted, own, 1)
                || this.is_faulty(own)
                || this.is_faulty(wanted)
            {
                return;
            }
            let describe = |signature| this.program.describe_signature(signature, this.place.spelling);
            let diagnostic = Diagnostic::error(span, "this procedure does not fit the method's signature")
                .note(format!("the method is `{}`", describe(wanted)))
                .note(format!("the procedure is `{}`", describe(own)))
                .help("the formals must agree in number, mode and type, and so must the result");
            this.report(diagnostic);
        });
    }
}
