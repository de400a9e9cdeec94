//! `new`.

use std::sync::Arc;

use super::Checker;
use super::call::Invocation;
use super::member::Found;
use super::report::counted;
use super::value::{Operand, Value, node};
use crate::compile::SymbolKind;
use crate::diagnostic::{Diagnostic, Edit, Hint};
use crate::typed::{ExprKind, FieldValue};
use crate::types::{MemberKind, Object, ObjectKind, Type, TypeId};

impl<'a> Checker<'a, '_> {
    pub(super) fn allocate(&mut self, call: Invocation<'a>) -> Option<Value<'a>> {
        let Some((first, actuals)) = call.actuals.split_first().filter(|(first, _)| first.keyword.is_none()) else {
            return Some(self.refuse(call.span, format!("`{}` needs a type first", self.word("new"))));
        };
        let (ty, callee) = self.type_operand(first.operand);
        let (ty, call) = (self.types().unpacked(ty), Invocation { callee, actuals, ..call });
        if self.is_object(ty) {
            return Some(self.new_object(ty, call));
        }
        if let Some(target) = self.referent(ty) {
            return Some(self.new_referent(ty, target, call));
        }
        let name = self.excerpt(callee);
        let diagnostic = Diagnostic::error(
            callee,
            format!("`{}` makes objects and references, and {} is neither", self.word("new"), self.quoted(ty)),
        );
        match self.types()[ty] {
            Type::Error => {}
            Type::Record(_) => {
                let fields = self.actuals_code(actuals);
                let has_defaults = self
                    .types()
                    .record(ty)
                    .is_some_and(|record| record.fields.iter().all(|field| field.default.is_some()));
                self.report(match fields.is_empty() && !has_defaults {
                    true => diagnostic.help(format!("a record is a value: write `{name}{{...}}` with its fields")),
                    false => diagnostic.hint(Hint::rewrite(
                        "a record is a value: write %",
                        call.span,
                        format!("{name}{{{fields}}}"),
                    )),
                })
            }
            Type::List(_) | Type::Map { .. } => {
                self.report(diagnostic.help(format!("a variable starts empty: declare `var name: {name}`")))
            }
            _ if self.types().is_reference(ty) => {
                self.error(callee, format!("it is not known here what a new {} would hold", self.quoted(ty)))
            }
            _ => {
                let help = format!("write `{}({} {name})`", self.word("new"), self.word("ref"));
                self.report(diagnostic.hint(Hint::new(help, [Edit::before(callee, self.word("ref "))])))
            }
        }
        Some(self.abandon(call))
    }

    /// Proposes a `new` in place of the call, giving its positional actuals to the fields in their order.
    pub(super) fn new_hint(&mut self, ty: TypeId, call: Invocation<'a>) -> Hint {
        let target = self.referent(ty).unwrap_or(ty);
        self.complete(target);
        let mut fields = self.member_symbols(target);
        fields.retain(|member| member.kind == SymbolKind::Field);
        fields.sort_by_key(|field| field.definition);
        let actuals = call.actuals.iter().enumerate().map(|(position, given)| match given.keyword {
            Some(_) => Some(format!(", {}", self.code(given.span))),
            None => Some(format!(", {} := {}", self.text(fields.get(position)?.name), self.code(given.span))),
        });
        let start = format!("{}({}", self.word("new"), self.code(call.callee));
        match actuals.collect::<Option<String>>() {
            Some(actuals) => Hint::rewrite("make one with %", call.span, format!("{start}{actuals})")),
            None => Hint::words(format!("make one with `{start})`, and give each field by its name")),
        }
    }

    /// Says whether all the actuals have keywords.
    fn check_keywords(&mut self, ty: TypeId, call: Invocation<'a>) -> bool {
        let positional = call.actuals.iter().find(|given| given.keyword.is_none());
        if let Some(given) = positional {
            let diagnostic = Diagnostic::error(given.span, format!("`{}` sets fields by name", self.word("new")));
            let hint = self.new_hint(ty, call);
            self.report(diagnostic.hint(hint));
            self.abandon(call);
        }
        positional.is_none()
    }

    fn new_referent(&mut self, ty: TypeId, target: TypeId, call: Invocation<'a>) -> Value<'a> {
        self.check_inhabited(target, call.callee);
        let dimensions = self.types().open_dimensions(target).0 as usize;
        let kind = if self.types().record(target).is_some() && !call.actuals.is_empty() {
            if !self.check_keywords(ty, call) {
                return Value::wrong(call.span);
            }
            let record = self.record_value(self.types().unpacked(target), call, true);
            ExprKind::NewRef(self.boxed(record))
        } else if call.actuals.len() != dimensions {
            if target != TypeId::ERROR {
                self.error(
                    call.span,
                    format!(
                        "a new {} takes {}, not {}",
                        self.quoted(ty),
                        counted(dimensions, "length"),
                        call.actuals.len()
                    ),
                );
            }
            return self.abandon(call);
        } else if dimensions == 0 {
            ExprKind::NewRef(self.boxed(node(ExprKind::Initial, target, call.span)))
        } else {
            let lengths: Vec<_> = self.positional(call).map(|length| self.converted(length, TypeId::INTEGER)).collect();
            ExprKind::NewArray(self.slice(&lengths))
        };
        Value::new(kind, ty, call.span)
    }

    fn new_object(&mut self, ty: TypeId, call: Invocation<'a>) -> Value<'a> {
        self.complete(ty);
        if self.types().object(ty).is_some_and(|object| object.kind == ObjectKind::Host) {
            return self.new_host_object(ty, call);
        }
        if !self.check_keywords(ty, call) {
            return Value::wrong(call.span);
        }
        self.check_distinct(call.actuals.iter().filter_map(|given| given.keyword));
        let (mut fields, mut overrides) = (Vec::new(), Vec::new());
        for (given, name) in call.actuals.iter().filter_map(|given| Some((given, given.keyword?))) {
            match (self.find_in_object(ty, name.name), given.operand) {
                (Some(Found::Field { owner, index, ty }), operand) => {
                    let value = self.converted(operand, ty);
                    fields.push(FieldValue { owner, index, value: self.escaping(value) });
                }
                (Some(Found::Method(_)), Operand::Syntax(procedure)) if !self.is_shared_object(ty) => {
                    overrides.push((name, procedure));
                }
                _ => {
                    let members = self.member_symbols(ty);
                    let hint = self.nearest_member(name.name, &members);
                    self.error(name.span, format!("{} has no field `{}`{hint}", self.quoted(ty), self.text(name.name)));
                }
            }
        }
        let kind = ExprKind::NewObject(self.slice(&fields));
        if overrides.is_empty() {
            return Value::new(kind, ty, call.span);
        }
        let is_traced = self.types().is_subtype(ty, TypeId::REFANY, self.known());
        let object = |overrides| Type::Object(Arc::new(Object { overrides, ..Object::new(Some(ty), is_traced) }));
        let subtype = self.program.types.add(object(Vec::new()));
        // A procedure may take the very subtype that it helps to make, so it is judged when that is complete.
        self.declaring(|this| {
            let overrides = overrides.iter().filter_map(|&(name, value)| this.override_with(subtype, ty, name, value));
            let complete = object(overrides.collect());
            this.program.types.define(subtype, complete);
        });
        self.retyped(node(kind, subtype, call.span), ty).into()
    }

    fn new_host_object(&mut self, ty: TypeId, call: Invocation<'a>) -> Value<'a> {
        let name = self.program.names.intern("new");
        if let Some(Found::Direct(MemberKind::Static(id))) = self.find_in_object(ty, name) {
            return self.invoke(self.direct_target(id, None), call);
        }
        self.error(call.callee, format!("only the host can make a {}: the type has no `new`", self.quoted(ty)));
        self.abandon(call)
    }
}
